//! The blocks of MDF 2 and 3. Each begins with two letters and its length, and links are 32-bit offsets.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::conversion::{Case, Conversion, Outcome};
use super::file::{Fields, MdfFile, Visited, damaged};
use super::structure::{ChannelGroup, DataGroup, Encoding, Field, Master, Signal, Storage};
use super::{HEADER_ADDRESS, Identification};
use crate::error::Result;

/// Where the parameters of a conversion block begin.
const PARAMETERS: usize = 46;

pub fn data_groups(file: &MdfFile, identification: &Identification) -> Result<Vec<DataGroup>> {
    let mut parser = Parser { file, identification, visited: Visited::default(), conversions: FxHashMap::default() };
    let first = parser.block(HEADER_ADDRESS, b"HD")?.unsigned(4, 4);
    parser.chain(first, b"DG", Parser::data_group)
}

struct Parser<'a> {
    file: &'a MdfFile,
    identification: &'a Identification,
    visited: Visited,
    /// Each conversion with its unit, by address, since channels share them.
    conversions: FxHashMap<u64, (Rc<Conversion>, String)>,
}

impl Parser<'_> {
    fn fields(&self, address: u64, length: u64) -> Result<Fields> {
        Ok(Fields { bytes: self.file.bytes(address, length)?, is_big_endian: self.identification.is_big_endian })
    }

    fn block(&self, address: u64, id: &[u8; 2]) -> Result<Fields> {
        let header = self.fields(address, 4)?;
        if !header.bytes.starts_with(id) {
            return Err(damaged(format!("there is no {} block at byte {address}", id.escape_ascii())));
        }
        self.fields(address, header.unsigned(2, 2))
    }

    /// Follows blocks whose first link is to the next of their kind.
    fn chain<T>(
        &mut self,
        mut address: u64,
        id: &[u8; 2],
        mut parse: impl FnMut(&mut Self, &Fields) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while address != 0 {
            self.visited.enter(address)?;
            let block = self.block(address, id)?;
            items.push(parse(self, &block)?);
            address = block.unsigned(4, 4);
        }
        Ok(items)
    }

    fn text(&self, address: u64) -> Result<String> {
        if address == 0 { Ok(String::new()) } else { Ok(self.block(address, b"TX")?.text(4, 1024)) }
    }

    fn data_group(&mut self, block: &Fields) -> Result<DataGroup> {
        let groups = self.chain(block.unsigned(8, 4), b"CG", Self::channel_group)?;
        let ids = block.unsigned(22, 2).min(2) as usize;
        let offset = block.unsigned(16, 4);
        let size = |group: &ChannelGroup| Some(group.records? * (group.data_bytes + ids) as u64);
        let stated = groups.iter().try_fold(0, |sum: u64, group| Some(sum.saturating_add(size(group)?)));
        let length = if offset == 0 { 0 } else { stated.unwrap_or(self.file.length.saturating_sub(offset)) };
        Ok(DataGroup { storage: Storage::Plain { offset, length }, id_before: ids.min(1), id_after: ids / 2, groups })
    }

    fn channel_group(&mut self, block: &Fields) -> Result<ChannelGroup> {
        let records = block.unsigned(22, 4);
        let mut group = ChannelGroup {
            record_id: block.unsigned(16, 2),
            data_bytes: block.unsigned(20, 2) as usize,
            records: (records > 0 || self.identification.is_finalised).then_some(records),
            ..ChannelGroup::default()
        };
        self.chain(block.unsigned(8, 4), b"CN", |parser, channel| {
            let signal = parser.signal(channel, group.data_bytes)?;
            match channel.unsigned(24, 2) {
                1 => group.master = Master::Time(signal),
                _ => group.signals.push(signal),
            }
            Ok(())
        })?;
        Ok(group)
    }

    fn signal(&mut self, block: &Fields, record_bytes: usize) -> Result<Signal> {
        let long_name = self.text(block.unsigned(218, 4))?;
        let (mut conversion, unit) = self.conversion(block.unsigned(8, 4))?;
        let first_bit = block.unsigned(186, 2) + 8 * block.unsigned(226, 2);
        let bits = block.unsigned(188, 2);
        let number = |encoding, is_big_endian| Field::number(first_bit, bits, encoding, is_big_endian, record_bytes);
        let encoding = |code: u64| [Encoding::Unsigned, Encoding::Signed, Encoding::Float][code.min(2) as usize];
        let sampling_period = block.float(210);
        let field = match block.unsigned(190, 2) {
            _ if bits == 0 && block.unsigned(24, 2) == 1 && sampling_period > 0.0 => {
                conversion = Rc::new(Conversion::Linear { factor: sampling_period, offset: 0.0 });
                Field::RecordIndex
            }
            code @ 0..=3 => number(encoding(code), block.is_big_endian),
            code @ 9..=12 => number(encoding(code - 9), true),
            code @ 13..=16 => number(encoding(code - 13), false),
            7 => Field::Unreadable("text"),
            _ => Field::Unreadable("raw bytes"),
        };
        Ok(Signal {
            name: if long_name.is_empty() { block.text(26, 32) } else { long_name },
            sources: self.sources(block.unsigned(12, 4))?,
            unit,
            field,
            conversion,
            invalidation_bit: None,
        })
    }

    fn sources(&self, address: u64) -> Result<Vec<String>> {
        if address == 0 {
            return Ok(Vec::new());
        }
        let block = self.block(address, b"CE")?;
        Ok(match block.unsigned(4, 2) {
            // An ECU and its description; or a CAN message's sender and name.
            2 => vec![block.text(92, 32), block.text(12, 80)],
            19 => vec![block.text(50, 36), block.text(14, 36)],
            _ => Vec::new(),
        })
    }

    fn conversion(&mut self, address: u64) -> Result<(Rc<Conversion>, String)> {
        if address == 0 {
            return Ok(Default::default());
        }
        if !self.conversions.contains_key(&address) {
            let block = self.block(address, b"CC")?;
            self.conversions.insert(address, (Rc::new(self.rule(&block)?), block.text(22, 20)));
        }
        Ok(self.conversions[&address].clone())
    }

    fn rule(&self, block: &Fields) -> Result<Conversion> {
        let count = block.unsigned(44, 2) as usize;
        let kind = block.unsigned(42, 2);
        // The place of each entry of a table, which must lie within the block.
        let entries = |size: usize| {
            let end = PARAMETERS + count * size;
            (end <= block.bytes.len()).then(|| (PARAMETERS..end).step_by(size))
        };
        Ok(match kind {
            0 => Conversion::linear(&block.floats(PARAMETERS, 2)),
            1 | 2 if entries(16).is_some() => Conversion::table(&block.floats(PARAMETERS, 2 * count), kind == 1),
            6 => match block.floats(PARAMETERS, 6)[..] {
                // (p2 - p4 (x - p5 - p6)) / (p3 (x - p5 - p6) - p1)
                [p1, p2, p3, p4, p5, p6] => {
                    Conversion::Rational([0.0, -p4, p2 + p4 * (p5 + p6), 0.0, p3, -p3 * (p5 + p6) - p1])
                }
                _ => Conversion::incomplete(),
            },
            9 => Conversion::rational(&block.floats(PARAMETERS, 6)),
            10 => Conversion::formula(&block.text(PARAMETERS, 256)),
            11 => {
                let case = |at: usize| {
                    let outcome = Outcome::of_label(&block.text(at + 8, 32));
                    Case { low: block.float(at), high: block.float(at), outcome }
                };
                Conversion::cases(entries(40).into_iter().flatten().map(case).collect(), Outcome::Label)
            }
            12 => {
                let case = |at: usize| {
                    let outcome = self.labelled(block.unsigned(at + 16, 4))?;
                    Ok(Case { low: block.float(at), high: block.float(at + 8), outcome })
                };
                let mut cases = entries(20).into_iter().flatten().map(case).collect::<Result<Vec<_>>>()?;
                let default = if cases.is_empty() { Outcome::Label } else { cases.remove(0).outcome };
                Conversion::cases(cases, default)
            }
            65_535 => Conversion::Identity,
            1 | 2 => Conversion::incomplete(),
            7 | 8 => Conversion::Unsupported("an exponential or logarithmic conversion".to_owned()),
            _ => Conversion::Unsupported(format!("a conversion of type {kind}")),
        })
    }

    /// In place of a label, some tools write a scale as a formula in `{X}`.
    fn labelled(&self, address: u64) -> Result<Outcome> {
        let label = self.text(address)?;
        if !label.contains("{X}") {
            return Ok(Outcome::of_label(&label));
        }
        let formula = label.replace("{X}", "X");
        Ok(Outcome::Scaled(Rc::new(Conversion::formula(formula.split('"').next().unwrap_or_default()))))
    }
}
