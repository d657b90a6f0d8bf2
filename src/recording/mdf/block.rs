//! A block of MDF 4: `##` and two letters, its length, its links, and then its fields.

use super::file::{Fields, MdfFile, damaged};
use crate::error::Result;

pub const HEADER_BYTES: u64 = 24;
/// The most bytes of a block that describes something. A list of a million data blocks fits.
const DESCRIPTION_LIMIT: u64 = 32 << 20;
/// Only so much of a name, a unit or a formula is read.
const TEXT_BYTES: u64 = 2048;

pub struct Header {
    pub id: [u8; 2],
    address: u64,
    /// The bytes after the header.
    pub length: u64,
    links: u64,
}

pub struct Block {
    pub address: u64,
    pub links: Vec<u64>,
    pub fields: Fields,
}

pub fn fields(file: &MdfFile, offset: u64, length: u64) -> Result<Fields> {
    Ok(Fields { bytes: file.bytes(offset, length)?, is_big_endian: false })
}

impl Header {
    pub fn read(file: &MdfFile, address: u64) -> Result<Self> {
        let header = fields(file, address, HEADER_BYTES)?;
        let [b'#', b'#', first, second, ..] = header.bytes[..] else {
            return Err(damaged(format!("there is no block at byte {address}")));
        };
        let length = header.unsigned(8, 8).saturating_sub(HEADER_BYTES);
        Ok(Self { id: [first, second], address, length, links: header.unsigned(16, 8) })
    }

    pub fn block(&self, file: &MdfFile) -> Result<Block> {
        if self.length > DESCRIPTION_LIMIT || self.links > self.length / 8 {
            return Err(damaged(format!("the block at byte {} has an impossible length", self.address)));
        }
        let mut fields = fields(file, self.address + HEADER_BYTES, self.length)?;
        let links: Vec<u64> = (0..self.links as usize).map(|link| fields.unsigned(8 * link, 8)).collect();
        fields.bytes.drain(..8 * links.len());
        Ok(Block { address: self.address, links, fields })
    }
}

impl Block {
    pub fn read(file: &MdfFile, address: u64, id: &[u8; 2]) -> Result<Self> {
        let header = Header::read(file, address)?;
        if header.id != *id {
            return Err(damaged(format!("there is no {} block at byte {address}", id.escape_ascii())));
        }
        header.block(file)
    }

    /// 0 where there is none.
    pub fn link(&self, index: usize) -> u64 {
        self.links.get(index).copied().unwrap_or(0)
    }
}

/// The text of a TX block, or of the `TX` element in the XML of an MD block.
pub fn text(file: &MdfFile, address: u64) -> Result<String> {
    if address == 0 {
        return Ok(String::new());
    }
    let header = Header::read(file, address)?;
    let text = fields(file, address + HEADER_BYTES, header.length.min(TEXT_BYTES))?.text(0, TEXT_BYTES as usize);
    if header.id != *b"MD" || !text.starts_with('<') {
        return Ok(text);
    }
    let element = |document: roxmltree::Document| {
        let element = document.descendants().find(|node| node.tag_name().name() == "TX")?;
        Some(element.text()?.trim().to_owned())
    };
    Ok(roxmltree::Document::parse(&text).ok().and_then(element).unwrap_or_default())
}
