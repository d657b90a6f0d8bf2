//! The bytes of a data group's records, piece by piece, out of whichever blocks hold them.

use std::io::{BufReader, Read};

use super::block::{self, Block, HEADER_BYTES, Header};
use super::file::{MdfFile, Visited, damaged};
use super::structure::{ChannelGroup, DataGroup, Storage};
use crate::error::{Error, Result};

const PIECE_BYTES: usize = 1 << 20;
/// The most bytes of a block that must be unpacked whole. Tools write blocks of about 4 MiB.
const UNPACKED_LIMIT: u64 = 256 << 20;
/// The fields of a compressed block, before its data.
const ZIP_FIELDS: u64 = 24;
/// The flag of a list of value blocks that says that each has a block of invalidation bits.
const HAS_INVALIDATION_BLOCKS: u64 = 1 << 31;
/// Rows that are transposed together, so that they stay in the processor's cache.
const TILE_ROWS: usize = 64;

/// Takes the next bytes, which may end within a record, and says whether it wants more.
pub type Consumer<'a> = &'a mut dyn FnMut(&[u8]) -> Result<bool>;

pub fn stream(file: &MdfFile, data_group: &DataGroup, consume: Consumer) -> Result<()> {
    match data_group.storage {
        Storage::Plain { offset, length } => pour(file.section(offset, length)?, consume).map(drop),
        Storage::Blocks { address, is_open } => {
            let parts = parts(file, address)?;
            for (index, part) in parts.iter().enumerate() {
                let wants_more = match (part.invalidation, &data_group.groups[..]) {
                    (Some(bits), [group]) if group.invalidation_bytes > 0 => {
                        pour_interleaved(file, part.values, bits, group, consume)?
                    }
                    _ => pour_block(file, part.values, is_open && index + 1 == parts.len(), consume)?,
                };
                if !wants_more {
                    break;
                }
            }
            Ok(())
        }
    }
}

/// The addresses of one block of data.
struct Part {
    values: u64,
    /// Set where invalidation bits are stored apart from the values; 0 if all values are valid.
    invalidation: Option<u64>,
}

fn parts(file: &MdfFile, mut address: u64) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    let mut visited = Visited::default();
    while address != 0 {
        visited.enter(address)?;
        let header = Header::read(file, address)?;
        if ![b"HL", b"DL", b"LD"].contains(&&header.id) {
            parts.push(Part { values: address, invalidation: (header.id == *b"DV").then_some(0) });
            break;
        }
        let list: Block = header.block(file)?;
        let count = if header.id == *b"HL" { 0 } else { list.fields.unsigned(4, 4) as usize };
        let has_bits = list.fields.unsigned(0, 4) & HAS_INVALIDATION_BLOCKS != 0;
        for index in (1..list.links.len().min(count + 1)).filter(|index| list.link(*index) != 0) {
            visited.enter(list.link(index))?;
            let invalidation = (header.id == *b"LD").then(|| if has_bits { list.link(index + count) } else { 0 });
            parts.push(Part { values: list.link(index), invalidation });
        }
        address = list.link(0);
    }
    Ok(parts)
}

fn pour(mut reader: impl Read, consume: Consumer) -> Result<bool> {
    let mut piece = Vec::new();
    loop {
        piece.clear();
        if (&mut reader).take(PIECE_BYTES as u64).read_to_end(&mut piece).map_err(damaged)? == 0 {
            return Ok(true);
        }
        if !consume(&piece)? {
            return Ok(false);
        }
    }
}

/// A block that `is_open` runs to the end of the file.
fn pour_block(file: &MdfFile, address: u64, is_open: bool, consume: Consumer) -> Result<bool> {
    let header = Header::read(file, address)?;
    let start = address + HEADER_BYTES;
    match &header.id {
        b"DT" | b"DV" | b"DI" => {
            let end = start.saturating_add(header.length).checked_next_multiple_of(8);
            let is_last = is_open && end.is_none_or(|end| Header::read(file, end).is_err());
            pour(file.section(start, if is_last { file.length - start } else { header.length })?, consume)
        }
        b"DZ" => pour_compressed(file, start, consume),
        id => Err(damaged(format!("it has a {} block where data belong", id.escape_ascii()))),
    }
}

fn pour_compressed(file: &MdfFile, start: u64, consume: Consumer) -> Result<bool> {
    let fields = block::fields(file, start, ZIP_FIELDS)?;
    let method = fields.unsigned(2, 1);
    let columns = fields.unsigned(4, 4) as usize;
    let length = fields.unsigned(8, 8);
    let packed = BufReader::with_capacity(1 << 16, file.section(start + ZIP_FIELDS, fields.unsigned(16, 8))?);
    // Each odd method is the one before it, applied to transposed records.
    let unpacked: Box<dyn Read> = match method / 2 {
        0 => Box::new(flate2::bufread::ZlibDecoder::new(packed)),
        1 => Box::new(zstd::Decoder::with_buffer(packed).map_err(damaged)?),
        2 => Box::new(lz4::Decoder::new(packed).map_err(damaged)?),
        _ => return Err(damaged(format!("its data are compressed by the unknown method {method}"))),
    };
    // One byte more than is due, so that the decoder reaches its checksum.
    let mut unpacked = unpacked.take(length.saturating_add(1));
    let is_transposed = method % 2 == 1 && columns > 1;
    if !is_transposed && length > UNPACKED_LIMIT {
        return pour(unpacked, consume);
    }
    check_size(length)?;
    let mut bytes = Vec::with_capacity((length as usize + 1).min(8 * PIECE_BYTES));
    unpacked.read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() as u64 != length {
        return Err(damaged("a compressed block does not have the length that it states"));
    }
    if is_transposed { pour_transposed(&bytes, columns, consume) } else { consume(&bytes) }
}

fn check_size(length: u64) -> Result<()> {
    match length > UNPACKED_LIMIT {
        true => Err(Error::new(format!("one block of data unpacks to more than {} MiB", UNPACKED_LIMIT >> 20))
            .fix("save the file again without compression")),
        false => Ok(()),
    }
}

/// `bytes` hold the first byte of every row, then the second, and so on. What fills no row follows as it is.
fn pour_transposed(bytes: &[u8], columns: usize, consume: Consumer) -> Result<bool> {
    let rows = bytes.len() / columns;
    let mut tile = Vec::new();
    for first in (0..rows).step_by(TILE_ROWS) {
        let height = TILE_ROWS.min(rows - first);
        tile.resize(height * columns, 0);
        for column in 0..columns {
            for (row, byte) in bytes[column * rows + first..][..height].iter().enumerate() {
                tile[row * columns + column] = *byte;
            }
        }
        if !consume(&tile)? {
            return Ok(false);
        }
    }
    consume(&bytes[rows * columns..])
}

/// Joins values and invalidation bits that are stored apart into whole records.
fn pour_interleaved(file: &MdfFile, values: u64, bits: u64, group: &ChannelGroup, consume: Consumer) -> Result<bool> {
    let whole = |address: u64| {
        let mut bytes = Vec::new();
        if address != 0 {
            pour_block(file, address, false, &mut |piece| {
                bytes.extend_from_slice(piece);
                check_size(bytes.len() as u64).map(|()| true)
            })?;
        }
        Ok(bytes)
    };
    let values: Vec<u8> = whole(values)?;
    let bits = whole(bits)?;
    let mut bits = bits.chunks(group.invalidation_bytes);
    let mut record = Vec::new();
    for value in values.chunks_exact(group.data_bytes.max(1)) {
        record.clear();
        record.extend_from_slice(value);
        record.extend_from_slice(bits.next().unwrap_or_default());
        record.resize(group.record_bytes(), 0);
        if !consume(&record)? {
            return Ok(false);
        }
    }
    Ok(true)
}
