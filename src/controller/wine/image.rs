//! What a Windows program or DLL exports and needs, read from its file without running any of it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use object::read::pe::{ExportTarget, PeFile64};
use object::{Architecture, FileKind, LittleEndian, Object, ObjectKind, ObjectSection, pe};

const MAGIC: &[u8] = b"MZ";
const FILE_LIMIT: u64 = 2 << 30;
const DAMAGED: &str = "a Windows binary that is cut short or damaged";

pub struct Image {
    pub is_dll: bool,
    /// Each name, and whether it is that of a function.
    pub exports: Vec<(String, bool)>,
    /// The names of the DLLs that it is linked to.
    imports: Vec<String>,
}

pub fn is_windows(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

pub fn is_windows_file(path: &Path) -> bool {
    let mut head = [0; MAGIC.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok() && is_windows(&head)
}

impl Image {
    pub fn read(path: &Path) -> Result<Self, &'static str> {
        let mut bytes = Vec::new();
        File::open(path).and_then(|file| file.take(FILE_LIMIT).read_to_end(&mut bytes)).map_err(|_| "not readable")?;
        Self::parse(&bytes)
    }

    /// The error says what the file is, where it cannot be run.
    pub fn parse(bytes: &[u8]) -> Result<Self, &'static str> {
        if FileKind::parse(bytes) == Ok(FileKind::Pe32) {
            return Err("a 32-bit Windows binary");
        }
        let file = PeFile64::parse(bytes).map_err(|_| DAMAGED)?;
        if file.architecture() != Architecture::X86_64 {
            return Err("a Windows binary for another processor than x86-64");
        }
        Self::of(&file).map_err(|_| DAMAGED)
    }

    fn of(file: &PeFile64) -> object::Result<Self> {
        file.sections().try_for_each(|section| section.data().map(drop))?;
        let text = |name: &[u8]| String::from_utf8_lossy(name).into_owned();
        let is_code = |address: u32| {
            let section = file.section_table().section_containing(address);
            section.is_some_and(|it| it.characteristics.get(LittleEndian) & pe::IMAGE_SCN_MEM_EXECUTE != 0)
        };
        let mut exports = Vec::new();
        if let Some(table) = file.export_table()? {
            // Several names may stand for one address.
            for (pointer, index) in table.name_iter() {
                let is_function = match table.target_by_index(index.into())? {
                    ExportTarget::Address(address) => is_code(address),
                    _ => true,
                };
                exports.push((text(table.name_from_pointer(pointer)?), is_function));
            }
        }
        let mut imports = Vec::new();
        if let Some(table) = file.import_table()? {
            let mut descriptors = table.descriptors()?;
            while let Some(descriptor) = descriptors.next()? {
                // A packed file may keep these names elsewhere, which need not stop it from running.
                imports.extend(table.name(descriptor.name.get(LittleEndian)).map(text));
            }
        }
        Ok(Self { is_dll: file.kind() == ObjectKind::Dynamic, exports, imports })
    }
}

/// The DLLs beside `binary` that it needs, directly or not. Windows ignores the case of their names.
pub fn neighbours(binary: &Path) -> Vec<PathBuf> {
    let entries = binary.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    let beside: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    let mut found = vec![binary.to_owned()];
    let mut next = 0;
    while let Some(path) = found.get(next) {
        for name in Image::read(path).map(|image| image.imports).unwrap_or_default() {
            let is_named = |path: &&PathBuf| path.file_name().is_some_and(|it| it.eq_ignore_ascii_case(&name));
            if let Some(path) = beside.iter().find(is_named).filter(|path| !found.contains(path)) {
                found.push(path.clone());
            }
        }
        next += 1;
    }
    found.split_off(1)
}
