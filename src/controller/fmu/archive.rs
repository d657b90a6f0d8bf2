//! The ZIP file that an FMU is: reading its description, and unpacking it without trusting it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufReader, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use super::description::ModelDescription;
use crate::controller::process::wording::bytes;
use crate::error::{Error, Result};
use crate::text::grouped;

const DESCRIPTION: &str = "modelDescription.xml";
const DESCRIPTION_LIMIT: u64 = 128 << 20;
const SIZE_LIMIT: u64 = 2 << 30;
const FILE_LIMIT: usize = 200_000;

pub struct Archive {
    path: PathBuf,
    zip: ZipArchive<BufReader<File>>,
    /// Where each entry belongs, inside the folder that it is unpacked to.
    names: Vec<String>,
}

impl Archive {
    /// Refuses an archive that could not be unpacked safely.
    pub fn open(path: &Path) -> Result<Self> {
        let refusal = |what: String, fix: &str| Error::new(format!("`{}` {what}", path.display())).fix(fix);
        if path.is_dir() {
            return Err(refusal("is a folder".to_owned(), "name the .fmu file, as it was before it was unpacked"));
        }
        let file = File::open(path).map_err(|error| crate::text::unreadable("read the FMU", path, &error))?;
        let zip = ZipArchive::new(BufReader::new(file)).map_err(|error| {
            refusal(format!("is not an FMU: {error}"), "an FMU is a ZIP file; check that it was copied whole")
        })?;
        let unsafe_to_unpack = |what: String| refusal(what, "it was not unpacked; ask its vendor for a regular FMU");
        if zip.len() > FILE_LIMIT {
            return Err(unsafe_to_unpack(format!("holds more than {} files", grouped(FILE_LIMIT as u64))));
        }
        let (mut names, mut size) = (Vec::new(), 0u64);
        for index in 0..zip.len() {
            let entry = zip.by_index_data(index).map_err(|error| damaged(path, &error))?;
            let written = entry.name().map_err(|error| damaged(path, &error))?;
            let Some(name) = enclosed(&written) else {
                return Err(unsafe_to_unpack(format!("holds the path `{written}`, which leads outside its folder")));
            };
            if entry.is_symlink() {
                return Err(unsafe_to_unpack(format!("holds the link `{written}`, which FMI forbids")));
            }
            size = size.saturating_add(entry.size());
            names.push(name);
        }
        if size > SIZE_LIMIT {
            return Err(unsafe_to_unpack(format!("unpacks to {}; the limit is {}", bytes(size), bytes(SIZE_LIMIT))));
        }
        Ok(Self { path: path.to_owned(), zip, names })
    }

    pub fn description(&mut self) -> Result<ModelDescription> {
        let Some(index) = self.names.iter().position(|name| name == DESCRIPTION) else {
            let fix = match self.names.iter().find(|name| name.ends_with(DESCRIPTION)) {
                Some(nested) => format!("it has `{nested}`; pack the contents of that folder, not the folder"),
                None => "check that this is the right file".to_owned(),
            };
            let cause = format!("`{}` is not an FMU: it has no {DESCRIPTION}", self.path.display());
            return Err(Error::new(cause).fix(fix));
        };
        let mut text = Vec::new();
        self.copy(index, DESCRIPTION_LIMIT, &mut text)?;
        ModelDescription::parse(&text)
    }

    /// The paths of its files and folders.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// `folder` must be new and private, so that nothing in it is a link.
    pub fn unpack(&mut self, folder: &Path) -> Result<()> {
        for index in 0..self.names.len() {
            let name = &self.names[index];
            let target = folder.join(name);
            let failed = |error| Error::io("unpack the FMU to", &target, &error).fix("check the space in TMPDIR");
            if name.is_empty() || name.ends_with('/') {
                fs::create_dir_all(&target).map_err(failed)?;
                continue;
            }
            fs::create_dir_all(target.parent().unwrap_or(folder)).map_err(failed)?;
            // Some FMUs start programs from their resources, and archives from Windows mark none as such.
            let file = OpenOptions::new().write(true).create(true).truncate(true).mode(0o700).open(&target);
            self.copy(index, SIZE_LIMIT, &mut file.map_err(failed)?)?;
        }
        Ok(())
    }

    /// Writes no more than the size that the entry declares, which `open` has added up.
    fn copy(&mut self, index: usize, limit: u64, target: &mut impl io::Write) -> Result<()> {
        let (path, name) = (&self.path, &self.names[index]);
        let entry = self.zip.by_index(index).map_err(|error| damaged(path, &error))?;
        let size = entry.size();
        if size > limit {
            let cause = format!("the FMU's `{name}` is larger than {}", bytes(limit));
            return Err(Error::new(cause).fix("export it without its internal variables"));
        }
        match io::copy(&mut entry.take(size + 1), target) {
            Ok(copied) if copied == size => Ok(()),
            Ok(_) => Err(damaged(path, &format!("`{name}` does not have the size that it declares"))),
            Err(error) => Err(damaged(path, &format!("`{name}`: {error}"))),
        }
    }
}

fn damaged(path: &Path, reason: &dyn std::fmt::Display) -> Error {
    Error::new(format!("cannot unpack `{}`: {reason}", path.display()))
        .fix("check that it was copied whole, and that there is space in TMPDIR")
}

/// The name with forward slashes and no `.` parts; a folder ends in a slash. `None` if it could leave the folder.
fn enclosed(name: &str) -> Option<String> {
    let name = name.replace('\\', "/");
    let has_drive = name.as_bytes().get(1) == Some(&b':');
    if name.starts_with('/') || has_drive || name.contains('\0') || name.split('/').any(|part| part == "..") {
        return None;
    }
    let parts: Vec<&str> = name.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    Some(parts.join("/") + if name.ends_with('/') && !parts.is_empty() { "/" } else { "" })
}

/// The folders under `binaries/` that suit this machine. Exporters use either version's name in both.
pub fn own_platforms() -> Vec<String> {
    let system = if cfg!(target_vendor = "apple") { "darwin" } else { std::env::consts::OS };
    let tuple = format!("{}-{system}", std::env::consts::ARCH);
    vec![tuple, format!("{system}{}", usize::BITS)]
}
