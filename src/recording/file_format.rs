//! A file's format, told from its content since extensions mislead.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::can;
use crate::error::{Error, Result};

/// The extensions by which the recordings in a folder are known.
pub const EXTENSIONS: [&str; 14] =
    ["csv", "tsv", "txt", "dat", "asc", "log", "xlsx", "xlsm", "xlsb", "xls", "ods", "parquet", "mf4", "mdf"];
/// Enough for the header of a bus trace and its first frames.
const START_BYTES: u64 = 8192;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileFormat {
    Text,
    Spreadsheet,
    Parquet,
    Mdf,
}

impl FileFormat {
    pub fn of(path: &Path) -> Result<Self> {
        let unreadable = |error| crate::text::unreadable("read", path, &error);
        if !std::fs::metadata(path).map_err(unreadable)?.is_file() {
            let error = Error::new("this is not a file").fix("name a saved file, not a folder or a pipe");
            return Err(error.in_file(path));
        }
        let mut start = Vec::new();
        File::open(path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start)).map_err(unreadable)?;
        Self::beginning_with(&start).map_err(|error| error.in_file(path))
    }

    fn beginning_with(start: &[u8]) -> Result<Self> {
        let has = |marks: &[&[u8]]| marks.iter().any(|mark| start.starts_with(mark));
        if has(&[b"PAR1"]) {
            Ok(Self::Parquet)
        } else if has(&[b"PK\x03\x04", b"\xd0\xcf\x11\xe0"]) {
            Ok(Self::Spreadsheet)
        } else if has(&[b"MDF     ", b"UnFinMF "]) {
            Ok(Self::Mdf)
        } else if has(&[b"\x1f\x8b", b"\x28\xb5\x2f\xfd"]) {
            Err(Error::new("the file is compressed").fix("unpack it first"))
        } else {
            can::trace_format(start).map_or(Ok(Self::Text), |format| Err(can::undecoded(format)))
        }
    }
}

pub fn damaged(what: &str, reason: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read this as {what}: {reason}")).fix("copy the file again, or export it as CSV")
}
