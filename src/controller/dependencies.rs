//! The shared libraries that a program or a library is linked to, found without running any of it.

use std::ffi::{OsStr, OsString};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use object::elf::{DT_NEEDED, DT_RPATH, DT_RUNPATH, DT_SONAME};
use object::read::elf::{Dyn, ElfFile64};
use tempfile::TempDir;

use super::files::SourceFile;
use super::options::Options;
use super::process::loaded::is_system_library;
use super::process::scratch::private_folder;
use super::wine::image;
use crate::error::{Error, Result};

const FILE_LIMIT: u64 = 2 << 30;

/// A library that is no part of the system.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Dependency {
    path: PathBuf,
    /// It lies beside the controller, where the system's loader does not look.
    is_hidden: bool,
    /// It states the name under which it is asked for, so the loader knows it again once it is loaded by its path.
    has_soname: bool,
}

impl Dependency {
    pub fn hashed(&self) -> SourceFile {
        SourceFile::dependency(&self.path)
    }

    pub fn has_soname(&self) -> bool {
        self.has_soname
    }
}

/// What an ELF file tells the loader. It is empty for any other file.
#[derive(Default)]
struct DynamicSection {
    soname: Option<OsString>,
    needed: Vec<OsString>,
    /// Searched before `LD_LIBRARY_PATH`, and for the libraries' own needs too.
    rpath: Vec<PathBuf>,
    /// Searched after `LD_LIBRARY_PATH`.
    runpath: Vec<PathBuf>,
}

impl DynamicSection {
    fn read(path: &Path) -> Option<Self> {
        let mut file = std::fs::File::open(path).ok()?;
        let mut bytes = vec![0; object::elf::ELFMAG.len()];
        file.read_exact(&mut bytes).ok().filter(|()| bytes == object::elf::ELFMAG)?;
        file.take(FILE_LIMIT).read_to_end(&mut bytes).ok()?;
        let elf: ElfFile64 = ElfFile64::parse(&bytes[..]).ok()?;
        let endian = elf.endian();
        let sections = elf.elf_section_table();
        let (entries, strings) = sections.dynamic(endian, &bytes[..]).ok()??;
        let strings = sections.strings(endian, &bytes[..], strings).ok()?;
        let origin = path.parent()?.to_string_lossy();
        let folders = |text: &OsStr| -> Vec<PathBuf> {
            let text = text.to_string_lossy().replace("${ORIGIN}", &origin).replace("$ORIGIN", &origin);
            std::env::split_paths(&text).collect()
        };
        let mut section = Self::default();
        for entry in entries.iter().filter(|entry| entry.is_string(endian)) {
            let text = OsStr::from_bytes(entry.string(endian, strings).ok()?);
            match entry.tag(endian) {
                DT_SONAME => section.soname = Some(text.to_owned()),
                DT_NEEDED => section.needed.push(text.to_owned()),
                DT_RPATH => section.rpath = folders(text),
                DT_RUNPATH => section.runpath = folders(text),
                _ => {}
            }
        }
        Some(section)
    }
}

/// Every library outside the system's that `binary` needs, directly or not, as the loader will find it.
pub fn find(binary: &Path, options: &Options) -> Vec<Dependency> {
    if image::is_windows_file(binary) {
        // Wine looks beside the binary by itself.
        let dependency = |path| Dependency { path, is_hidden: false, has_soname: false };
        return image::neighbours(binary).into_iter().map(dependency).collect();
    }
    let library_path = options.library_path();
    let library_path: Vec<PathBuf> = library_path.iter().flat_map(std::env::split_paths).collect();
    let first = DynamicSection::read(binary).unwrap_or_default();
    let inherited = first.rpath.clone();
    let mut pending = vec![first];
    let mut seen: Vec<OsString> = Vec::new();
    let mut found = Vec::new();
    while let Some(section) = pending.pop() {
        for name in &section.needed {
            if seen.contains(name) {
                continue;
            }
            seen.push(name.clone());
            let folders = [&section.rpath, &inherited, &library_path, &section.runpath].into_iter().flatten();
            let Some((path, is_hidden)) = locate(name, folders, binary, &options.folder) else { continue };
            let its_section = DynamicSection::read(&path).unwrap_or_default();
            found.push(Dependency { path, is_hidden, has_soname: its_section.soname.as_ref() == Some(name) });
            pending.push(its_section);
        }
    }
    found
}

/// The library `name`, unless it is the system's, and whether it was found only beside `binary`.
fn locate<'a>(
    name: &OsStr,
    folders: impl Iterator<Item = &'a PathBuf>,
    binary: &Path,
    working_folder: &Path,
) -> Option<(PathBuf, bool)> {
    let candidates: Vec<PathBuf> = match name.as_bytes().contains(&b'/') {
        true => vec![name.into()],
        false => folders.cloned().chain(system_folders()).map(|folder| folder.join(name)).collect(),
    };
    match candidates.iter().map(|path| working_folder.join(path)).find(|path| path.is_file()) {
        Some(path) if is_system_library(&path) => None,
        Some(path) => Some((path.components().collect(), false)),
        None => Some((binary.with_file_name(name), true)).filter(|(beside, _)| beside.is_file()),
    }
}

fn system_folders() -> impl Iterator<Item = PathBuf> {
    let multiarch = format!("{}-linux-gnu", std::env::consts::ARCH);
    let parents = ["/usr/local/lib", "/lib64", "/usr/lib64", "/lib", "/usr/lib"].map(PathBuf::from);
    parents.into_iter().flat_map(move |parent| [parent.join(&multiarch), parent])
}

/// Makes a folder with a link to each of these libraries that the loader would miss, and lets the loader look there.
///
/// The vendor's own folder cannot go on `LD_LIBRARY_PATH`: the supervisor, which is not confined, would then load
/// the vendor's copy of a system library.
pub fn link_hidden<'a>(
    dependencies: impl Iterator<Item = &'a Dependency>,
    options: &mut Options,
) -> Result<Option<TempDir>> {
    let hidden: Vec<&Path> = dependencies.filter(|it| it.is_hidden).map(|it| it.path.as_path()).collect();
    if hidden.is_empty() {
        return Ok(None);
    }
    let folder = private_folder("dopetest-libraries-")?;
    for path in hidden {
        let link = folder.path().join(path.file_name().unwrap_or_default());
        if link.exists() {
            continue;
        }
        std::path::absolute(path)
            .and_then(|target| std::os::unix::fs::symlink(target, &link))
            .map_err(|error| Error::io("create", &link, &error).fix("set TMPDIR to a writable folder"))?;
    }
    options.add_library_folder(folder.path());
    Ok(Some(folder))
}
