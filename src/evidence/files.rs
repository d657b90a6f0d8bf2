//! Writing files so that they are whole or absent.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Ends the name of a file that is still being written.
pub(super) const PARTIAL: &str = ".partial";

/// Writes a file, and any folders above it. Whatever happens, `path` has its old content or all of the new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

pub fn write_with(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let partial = path.with_added_extension(&PARTIAL[1..]);
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(Path::new(".")))?;
        let mut file = BufWriter::with_capacity(1 << 16, File::create(&partial)?);
        fill(&mut file)?;
        file.into_inner()?.sync_data()?;
        fs::rename(&partial, path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&partial);
        cannot("write", path, &error)
    })
}

/// Finds out, before the work, whether a file could be written at `path`. Nothing is left behind.
pub fn check_writable(path: &Path) -> Result<()> {
    let whole = Path::new(".").join(path);
    let nearest_folder = whole.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(Path::new("."));
    let probe = tempfile::NamedTempFile::new_in(nearest_folder);
    probe.map(drop).map_err(|error| cannot("write", path, &error.kind().into()))
}

/// A failure to change a result folder.
pub(super) fn cannot(action: &str, path: &Path, error: &io::Error) -> Error {
    Error::io(action, path, error).fix(match error.kind() {
        ErrorKind::FileTooLarge => "choose a disk that takes larger files, or raise `ulimit -f`",
        _ => "choose a place that you may write to",
    })
}

/// Removes a file or a folder, if it is there.
pub(super) fn remove(path: &Path) -> Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(cannot("remove", path, &error)),
        _ => Ok(()),
    }
}
