//! What a shared library exports, read from its file without running any of it.

use std::io::Read;
use std::path::Path;

use object::read::elf::{ElfFile64, ElfSymbol64};
use object::{Architecture, Object, ObjectKind, ObjectSymbol, SymbolKind, SymbolSection};

use crate::controller::wine::image::{self, Image};
use crate::error::{Error, Result};
use crate::text::{list, suggest};

const FILE_LIMIT: u64 = 2 << 30;
const NAME_LIMIT: usize = 4096;
const NAMES_SHOWN: usize = 40;

#[derive(Debug, Clone, PartialEq)]
pub struct Export {
    pub name: String,
    pub is_function: bool,
    /// Bytes; 0 where the library does not say.
    pub size: u64,
}

/// `None` inside where the format is not one that we read; then only loading it shows what is missing.
pub struct Exports(Option<Vec<Export>>);

impl Exports {
    /// Refuses a file that this machine cannot load.
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(FILE_LIMIT).read_to_end(&mut bytes))
            .map_err(|error| crate::text::unreadable("read the library", path, &error))?;
        Self::parse(&bytes).map_err(|what| {
            let (system, processor) = (std::env::consts::OS, std::env::consts::ARCH);
            Error::new(format!("`{}` is {what}", path.display())).fix(format!(
                "a shared library for {system} on {processor} is needed, as `cc -shared -fPIC` makes, or \
                    a DLL for 64-bit Windows"
            ))
        })
    }

    /// The error says what the file is instead.
    pub fn parse(bytes: &[u8]) -> Result<Self, &'static str> {
        let our_machine = match std::env::consts::ARCH {
            "x86_64" => Some(Architecture::X86_64),
            "aarch64" => Some(Architecture::Aarch64),
            _ => None,
        };
        match bytes {
            _ if image::is_windows(bytes) => match Image::parse(bytes)? {
                Image { is_dll: false, .. } => Err("a Windows program, not a DLL"),
                Image { exports, .. } => {
                    let export = |(name, is_function)| Export { name, is_function, size: 0 };
                    Ok(Self(Some(exports.into_iter().map(export).collect())))
                }
            },
            [b'!', b'<', b'a', b'r', b'c', b'h', b'>', ..] => Err("a static library"),
            _ if cfg!(target_vendor = "apple") || our_machine.is_none() => Ok(Self(None)),
            [0xcf, 0xfa, 0xed, 0xfe, ..] | [0xca, 0xfe, 0xba, 0xbe, ..] => Err("a macOS library"),
            [0x7f, b'E', b'L', b'F', 1, ..] => Err("a 32-bit library"),
            [0x7f, b'E', b'L', b'F', ..] => match ElfFile64::parse(bytes) {
                // Loading a file that lacks its end would kill the process with SIGBUS.
                Err(_) => Err("cut short or damaged"),
                Ok(file) if Some(file.architecture()) != our_machine => Err("built for another processor"),
                Ok(file) if file.kind() == ObjectKind::Dynamic => Ok(Self(dynamic_symbols(&file))),
                Ok(_) => Err("a program or an object file, not a shared library"),
            },
            _ => Err("not a shared library"),
        }
    }

    pub fn find(&self, name: &str) -> Option<&Export> {
        self.0.as_ref()?.iter().find(|export| export.name == name)
    }

    /// True too where the exports could not be read.
    pub fn may_have(&self, name: &str) -> bool {
        self.0.is_none() || self.find(name).is_some()
    }

    /// What stands before `name` in the shortest export that ends with it.
    pub fn prefix_of(&self, name: &str) -> Option<String> {
        let prefixes = self.0.iter().flatten().filter_map(|export| export.name.strip_suffix(name));
        prefixes.min_by_key(|prefix| prefix.len()).map(str::to_owned)
    }

    /// Without those that the linker adds.
    pub fn variables(&self) -> Vec<&str> {
        let variables = self.0.iter().flatten().filter(|export| !export.is_function && !export.name.starts_with('_'));
        variables.map(|export| export.name.as_str()).collect()
    }

    /// An error that lists what there is, if `name` is certainly not there as a function or as a variable.
    pub fn require(&self, name: &str, is_function: bool) -> Result<()> {
        let Some(exports) = &self.0 else { return Ok(()) };
        let sort = |is_function| if is_function { "function" } else { "variable" };
        match self.find(name) {
            Some(export) if export.is_function == is_function => Ok(()),
            Some(_) => Err(Error::new(format!("the library's `{name}` is not a {}", sort(is_function)))
                .fix(format!("it is a {}; check the binding against the vendor's header", sort(!is_function)))),
            None => {
                let mut names: Vec<&str> = exports.iter().map(|export| export.name.as_str()).collect();
                names.sort_by_key(|name| (name.starts_with('_'), *name));
                let mangled =
                    names.iter().find(|it| (it.starts_with("_Z") || it.starts_with('?')) && it.contains(name));
                let fix = match (mangled, suggest(name, &names)) {
                    (Some(it), _) => format!("`{it}` is its C++ name: bind that, or declare it `extern \"C\"`"),
                    (_, nearest) if nearest.starts_with("did you mean") => nearest,
                    _ => "name the library's own functions and variables in [controller.bind]; `dopetest init \
                        --library FILE --header FILE` writes that table"
                        .to_owned(),
                };
                let more = (names.len() > NAMES_SHOWN).then(|| format!("{} more", names.len() - NAMES_SHOWN));
                let shown = list(names.iter().take(NAMES_SHOWN).map(|name| format!("`{name}`")).chain(more));
                let shown = if shown.is_empty() { "nothing" } else { &shown };
                Err(Error::new(format!("the library has no {} `{name}`; it exports {shown}", sort(is_function)))
                    .fix(fix))
            }
        }
    }
}

/// `None` where the table of sections has been stripped.
fn dynamic_symbols(file: &ElfFile64) -> Option<Vec<Export>> {
    file.dynamic_symbol_table()?;
    let is_exported = |symbol: &ElfSymbol64| {
        !symbol.is_local() && !matches!(symbol.section(), SymbolSection::Undefined | SymbolSection::Absolute)
    };
    let export = |symbol: ElfSymbol64| {
        Some(Export {
            name: String::from_utf8_lossy(symbol.name_bytes().ok().filter(|name| name.len() < NAME_LIMIT)?)
                .into_owned(),
            // Hand-written assembly often leaves functions untyped.
            is_function: !matches!(symbol.kind(), SymbolKind::Data | SymbolKind::Tls),
            size: symbol.size(),
        })
    };
    Some(file.dynamic_symbols().filter(is_exported).filter_map(export).collect())
}
