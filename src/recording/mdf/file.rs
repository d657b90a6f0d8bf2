//! Access to the bytes of an MDF file, in which no offset or length is trusted.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use rustc_hash::FxHashSet;

use crate::error::{Error, Result};
use crate::recording::file_format;
use crate::text::utf8_or_western;

/// The most blocks that describe groups, channels and lists of data.
const BLOCK_LIMIT: usize = 1_000_000;

pub fn damaged(reason: impl std::fmt::Display) -> Error {
    file_format::damaged("MDF", reason)
}

pub struct MdfFile {
    file: File,
    pub length: u64,
}

impl MdfFile {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |error| Error::io("read", path, &error);
        let file = File::open(path).map_err(unreadable)?;
        Ok(Self { length: file.metadata().map_err(unreadable)?.len(), file })
    }

    /// A reader of these bytes. There may be only one at a time.
    pub fn section(&self, offset: u64, length: u64) -> Result<impl Read + '_> {
        if offset.checked_add(length).is_none_or(|end| end > self.length) {
            return Err(damaged("it is cut short, or a link points beyond its end"));
        }
        (&self.file).seek(SeekFrom::Start(offset)).map_err(damaged)?;
        Ok((&self.file).take(length))
    }

    pub fn bytes(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        let mut section = self.section(offset, length)?;
        let mut bytes = vec![0; length as usize];
        section.read_exact(&mut bytes).map_err(damaged)?;
        Ok(bytes)
    }
}

/// The blocks that were followed. Each has one parent, so meeting one again means that links run in a circle.
#[derive(Default)]
pub struct Visited(FxHashSet<u64>);

impl Visited {
    pub fn enter(&mut self, address: u64) -> Result<()> {
        if self.0.len() == BLOCK_LIMIT {
            return Err(Error::new(format!("the file has more than {BLOCK_LIMIT} channels and blocks"))
                .fix("export only the channels that the scenario needs"));
        }
        if self.0.insert(address) { Ok(()) } else { Err(damaged("its links run in a circle")) }
    }
}

/// The fields of a block. One beyond its end reads as zero, since blocks grew from version to version.
pub struct Fields {
    pub bytes: Vec<u8>,
    pub is_big_endian: bool,
}

impl Fields {
    /// The unsigned number in `size` bytes, of which there are at most 8.
    pub fn unsigned(&self, at: usize, size: usize) -> u64 {
        let bytes = self.bytes.get(at..at + size).unwrap_or_default().iter();
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) }
    }

    pub fn float(&self, at: usize) -> f64 {
        f64::from_bits(self.unsigned(at, 8))
    }

    /// As many of `count` numbers as the block holds.
    pub fn floats(&self, at: usize, count: usize) -> Vec<f64> {
        let count = count.min(self.bytes.len().saturating_sub(at) / 8);
        (0..count).map(|index| self.float(at + 8 * index)).collect()
    }

    /// Text of at most `size` bytes, which a zero ends.
    pub fn text(&self, at: usize, size: usize) -> String {
        let rest = self.bytes.get(at..).unwrap_or_default();
        let text = rest[..size.min(rest.len())].split(|byte| *byte == 0).next().unwrap_or_default();
        utf8_or_western(text).trim().to_owned()
    }
}
