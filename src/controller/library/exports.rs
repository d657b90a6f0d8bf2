//! What a shared library exports, read from its file without running any of it.

use std::io::Read;
use std::path::Path;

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

/// `None` inside where the format is not one that we read; the loader then has the last word.
pub struct Exports(Option<Vec<Export>>);

impl Exports {
    /// Refuses a file that this machine cannot load.
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        std::fs::File::open(path).and_then(|file| file.take(FILE_LIMIT).read_to_end(&mut bytes)).map_err(|error| {
            Error::io("read the library", path, &error).fix("build it first; paths are relative to the scenario")
        })?;
        Self::parse(&bytes).map_err(|what| {
            let (system, processor) = (std::env::consts::OS, std::env::consts::ARCH);
            Error::new(format!("`{}` is {what}", path.display()))
                .fix(format!("a shared library for {system} on {processor} is needed, as `cc -shared -fPIC` makes"))
        })
    }

    /// The error says what the file is instead.
    pub fn parse(bytes: &[u8]) -> Result<Self, &'static str> {
        let our_machine = match std::env::consts::ARCH {
            "x86_64" => Some(62),
            "aarch64" => Some(183),
            _ => None,
        };
        match bytes {
            [b'M', b'Z', ..] => Err("a Windows library"),
            [b'!', b'<', b'a', b'r', b'c', b'h', b'>', ..] => Err("a static library"),
            _ if cfg!(target_vendor = "apple") || our_machine.is_none() => Ok(Self(None)),
            [0xcf, 0xfa, 0xed, 0xfe, ..] | [0xca, 0xfe, 0xba, 0xbe, ..] => Err("a macOS library"),
            [0x7f, b'E', b'L', b'F', 1, ..] => Err("a 32-bit library"),
            [0x7f, b'E', b'L', b'F', ..] => match (field::<2>(bytes, 16), field::<2>(bytes, 18)) {
                (_, machine) if machine != our_machine => Err("built for another processor"),
                (Some(3), _) if is_whole(bytes) => Ok(Self(dynamic_symbols(bytes))),
                (Some(3), _) => Err("cut short"),
                _ => Err("a program or an object file, not a shared library"),
            },
            _ => Err("not a shared library"),
        }
    }

    pub fn find(&self, name: &str) -> Option<&Export> {
        self.0.as_ref()?.iter().find(|export| export.name == name)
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
                let mangled = names.iter().find(|it| it.starts_with("_Z") && it.contains(name));
                let fix = match (mangled, suggest(name, &names)) {
                    (Some(it), _) => format!("`{it}` is its C++ name: bind that, or declare it `extern \"C\"`"),
                    (_, nearest) if nearest.starts_with("did you mean") => nearest,
                    _ => "name the library's own functions and variables in [controller.bind]".to_owned(),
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

/// A little-endian number of `N` bytes.
fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<usize> {
    let bytes = bytes.get(offset..)?.first_chunk::<N>()?;
    Some(bytes.iter().rev().fold(0, |value, byte| value << 8 | usize::from(*byte)))
}

/// The table of sections comes last. Loading a file that lacks its end kills the process with SIGBUS.
fn is_whole(file: &[u8]) -> bool {
    field::<8>(file, 40).is_some_and(|sections| sections <= file.len())
}

fn dynamic_symbols(file: &[u8]) -> Option<Vec<Export>> {
    const SECTION_BYTES: usize = 64;
    const SYMBOL_BYTES: usize = 24;
    const DYNAMIC_SYMBOLS: usize = 11;
    const ABSOLUTE: usize = 0xfff1;
    let sections = file.get(field::<8>(file, 40)?..)?.chunks_exact(SECTION_BYTES).take(field::<2>(file, 60)?);
    let contents = |section: &[u8]| file.get(field::<8>(section, 24)?..)?.get(..field::<8>(section, 32)?);
    let table = sections.clone().find(|section| field::<4>(section, 4) == Some(DYNAMIC_SYMBOLS))?;
    let names = contents(sections.clone().nth(field::<4>(table, 40)?)?)?;
    let export = |symbol: &[u8]| {
        let (is_local, section) = (symbol[4] >> 4 == 0, field::<2>(symbol, 6)?);
        let name = names.get(field::<4>(symbol, 0)?..)?;
        let name = &name[..memchr::memchr(0, &name[..name.len().min(NAME_LIMIT)])?];
        (!is_local && section != 0 && section != ABSOLUTE).then_some(Export {
            name: String::from_utf8_lossy(name).into_owned(),
            // Data, common and thread-local symbols; hand-written assembly often leaves functions untyped.
            is_function: !matches!(symbol[4] & 0xf, 1 | 5 | 6),
            size: field::<8>(symbol, 16)? as u64,
        })
    };
    Some(contents(table)?.chunks_exact(SYMBOL_BYTES).filter_map(export).collect())
}
