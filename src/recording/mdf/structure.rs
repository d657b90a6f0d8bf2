//! What the blocks of either version of MDF describe: groups of records, and the channels within a record.

use std::rc::Rc;

use super::conversion::Conversion;

/// Records that are stored together. They are sorted if there is only one channel group.
pub struct DataGroup {
    pub storage: Storage,
    /// The bytes before and after each record that say which group it belongs to.
    pub id_before: usize,
    pub id_after: usize,
    pub groups: Vec<ChannelGroup>,
}

pub enum Storage {
    /// MDF 3: one stretch of the file.
    Plain { offset: u64, length: u64 },
    /// MDF 4: a block, or a list of blocks. If it `is_open`, the logger stopped before it wrote the last one's length.
    Blocks { address: u64, is_open: bool },
}

/// Channels that are sampled together, in one record.
#[derive(Default)]
pub struct ChannelGroup {
    pub address: u64,
    pub record_id: u64,
    /// `None` where the logger stopped before it wrote the number.
    pub records: Option<u64>,
    pub data_bytes: usize,
    pub invalidation_bytes: usize,
    /// Each record begins with its own length. Such a group holds texts or frames for another.
    pub has_variable_length: bool,
    pub has_bus_frames: bool,
    pub master: Master,
    pub signals: Vec<Signal>,
}

impl ChannelGroup {
    pub fn record_bytes(&self) -> usize {
        self.data_bytes + self.invalidation_bytes
    }
}

/// What the records of a group are ordered by.
#[derive(Default)]
pub enum Master {
    Time(Signal),
    /// The time of the group at this address.
    Remote(u64),
    /// An angle, a distance, or nothing.
    #[default]
    Other,
}

pub struct Signal {
    pub name: String,
    pub sources: Vec<String>,
    pub unit: String,
    pub field: Field,
    pub conversion: Rc<Conversion>,
    /// The bit of the record that is set where the value is invalid.
    pub invalidation_bit: Option<usize>,
}

/// Where a channel's raw value is.
#[derive(Clone, Copy)]
pub enum Field {
    Bits(Bits),
    /// It is not stored: it is the number of the record.
    RecordIndex,
    /// The channel is marked as having no valid value.
    Invalid,
    /// It holds something that is not one number, as these words say.
    Unreadable(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy)]
pub struct Bits {
    first_byte: usize,
    /// The bits below the value, in the least significant of its bytes.
    shift: u32,
    count: u32,
    pub encoding: Encoding,
    is_big_endian: bool,
}

impl Field {
    /// The value of `count` bits that begins at `first_bit` of a record of `record_bytes`.
    pub fn number(first_bit: u64, count: u64, encoding: Encoding, is_big_endian: bool, record_bytes: usize) -> Self {
        if !(1..=64).contains(&count) || (encoding == Encoding::Float && ![16, 32, 64].contains(&count)) {
            return Self::Unreadable("numbers of an unknown size");
        }
        if (first_bit + count).div_ceil(8) > record_bytes as u64 {
            return Self::Unreadable("values that lie outside its record");
        }
        let (first_byte, shift) = ((first_bit / 8) as usize, (first_bit % 8) as u32);
        Self::Bits(Bits { first_byte, shift, count: count as u32, encoding, is_big_endian })
    }
}

impl Bits {
    pub fn is_single_precision(self) -> bool {
        self.encoding == Encoding::Float && self.count == 32
    }

    pub fn read(self, record: &[u8]) -> f64 {
        let bytes = record[self.first_byte..][..(self.shift + self.count).div_ceil(8) as usize].iter();
        let append = |number: u128, byte: &u8| number << 8 | u128::from(*byte);
        let stored = if self.is_big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) };
        let unused = 64 - self.count;
        let at_top = ((stored >> self.shift) as u64) << unused;
        let bits = at_top >> unused;
        match (self.encoding, self.count) {
            (Encoding::Unsigned, _) => bits as f64,
            (Encoding::Signed, _) => (at_top as i64 >> unused) as f64,
            (Encoding::Float, 16) => half::f16::from_bits(bits as u16).to_f64(),
            (Encoding::Float, 32) => f64::from(f32::from_bits(bits as u32)),
            (Encoding::Float, _) => f64::from_bits(bits),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_are_read_at_any_offset_in_either_byte_order() {
        let record = [0b1010_0000, 0b1111_0101, 0x12, 0x34];
        let cases = [
            (5, 7, Encoding::Unsigned, false, 45.0),
            (12, 4, Encoding::Signed, false, -1.0),
            (16, 16, Encoding::Unsigned, true, 4660.0),
            (20, 8, Encoding::Unsigned, true, 35.0),
        ];
        for (first_bit, count, encoding, is_big_endian, value) in cases {
            let Field::Bits(bits) = Field::number(first_bit, count, encoding, is_big_endian, 4) else { panic!() };
            assert_eq!(bits.read(&record), value);
        }
        assert!(matches!(Field::number(25, 8, Encoding::Unsigned, false, 4), Field::Unreadable(_)));
    }
}
