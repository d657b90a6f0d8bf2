//! The blocks of MDF 4 that describe groups and channels.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::block::{Block, Header, text};
use super::conversion::{Case, Conversion, Outcome};
use super::file::{MdfFile, Visited, damaged};
use super::structure::{ChannelGroup, DataGroup, Encoding, Field, Master, Signal, Storage};
use super::{HEADER_ADDRESS, Identification};
use crate::error::Result;

/// How deeply structures, and conversions that refer to others, may be nested.
const DEPTH_LIMIT: usize = 16;
const RECORD_LIMIT: usize = 64 << 20;

// The flags of a channel group.
const VARIABLE_LENGTH: u64 = 1;
const PLAIN_BUS_EVENTS: u64 = 1 << 2;
const REMOTE_MASTER: u64 = 1 << 3;
// The flags of a channel.
const ALL_INVALID: u64 = 1;
const HAS_INVALIDATION_BIT: u64 = 1 << 1;
// The types of a channel, and the kind of master that is a time.
const MASTER: u64 = 2;
const VIRTUAL_MASTER: u64 = 3;
const VIRTUAL_DATA: u64 = 6;
const TIME: u64 = 1;
/// How the standard for bus logging names the channels that hold frames.
const BUS_EVENTS: [&str; 5] = ["CAN_DataFrame", "CAN_RemoteFrame", "CAN_ErrorFrame", "LIN_Frame", "FLX_Frame"];

pub fn data_groups(file: &MdfFile, identification: &Identification) -> Result<Vec<DataGroup>> {
    let mut parser = Parser { file, identification, visited: Visited::default(), conversions: FxHashMap::default() };
    let first = Block::read(file, HEADER_ADDRESS, b"HD")?.link(0);
    parser.chain(first, b"DG", Parser::data_group)
}

struct Parser<'a> {
    file: &'a MdfFile,
    identification: &'a Identification,
    visited: Visited,
    /// By address, since channels share them.
    conversions: FxHashMap<u64, Rule>,
}

#[derive(Clone, Default)]
struct Rule {
    conversion: Rc<Conversion>,
    unit: String,
    /// How many conversions deep it goes.
    height: usize,
}

impl Parser<'_> {
    /// Follows blocks whose first link is to the next of their kind.
    fn chain<T>(
        &mut self,
        mut address: u64,
        id: &[u8; 2],
        mut parse: impl FnMut(&mut Self, &Block) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while address != 0 {
            self.visited.enter(address)?;
            let block = Block::read(self.file, address, id)?;
            items.push(parse(self, &block)?);
            address = block.link(0);
        }
        Ok(items)
    }

    fn data_group(&mut self, block: &Block) -> Result<DataGroup> {
        let id_before = block.fields.unsigned(0, 1) as usize;
        if id_before > 8 {
            return Err(damaged(format!("its record IDs have {id_before} bytes")));
        }
        Ok(DataGroup {
            storage: Storage::Blocks { address: block.link(2), is_open: self.identification.has_open_block },
            id_before,
            id_after: 0,
            groups: self.chain(block.link(1), b"CG", Self::channel_group)?,
        })
    }

    fn channel_group(&mut self, block: &Block) -> Result<ChannelGroup> {
        let flags = block.fields.unsigned(16, 2);
        let mut group = ChannelGroup {
            address: block.address,
            record_id: block.fields.unsigned(0, 8),
            records: self.identification.is_finalised.then(|| block.fields.unsigned(8, 8)),
            has_variable_length: flags & VARIABLE_LENGTH != 0,
            has_bus_frames: flags & PLAIN_BUS_EVENTS != 0,
            ..ChannelGroup::default()
        };
        if group.has_variable_length {
            return Ok(group);
        }
        group.data_bytes = block.fields.unsigned(24, 4) as usize;
        group.invalidation_bytes = block.fields.unsigned(28, 4) as usize;
        if group.record_bytes() > RECORD_LIMIT {
            return Err(damaged(format!("a record is larger than {} MiB", RECORD_LIMIT >> 20)));
        }
        if flags & PLAIN_BUS_EVENTS == 0 {
            let sources = [self.sources(block.link(3))?, vec![text(self.file, block.link(2))?]].concat();
            self.add_channels(block.link(1), &mut group, &sources, 0)?;
        }
        if flags & REMOTE_MASTER != 0 {
            group.master = Master::Remote(block.link(6));
        }
        Ok(group)
    }

    /// The members of a structure are added in its place.
    fn add_channels(&mut self, first: u64, group: &mut ChannelGroup, sources: &[String], depth: usize) -> Result<()> {
        if depth > DEPTH_LIMIT {
            return Err(damaged(format!("its structures are nested more than {DEPTH_LIMIT} deep")));
        }
        let add = |parser: &mut Self, block: &Block| {
            let mut signal = parser.signal(block, group)?;
            signal.sources.extend_from_slice(sources);
            if BUS_EVENTS.iter().any(|event| signal.name.starts_with(event)) {
                group.has_bus_frames = true;
                return Ok(());
            }
            let composition = block.link(1);
            if composition != 0 {
                if Header::read(parser.file, composition)?.id == *b"CN" {
                    return parser.add_channels(composition, group, &signal.sources, depth + 1);
                }
                signal.field = Field::Unreadable("arrays");
            }
            let is_master = matches!(block.fields.unsigned(0, 1), MASTER | VIRTUAL_MASTER);
            match is_master && block.fields.unsigned(1, 1) == TIME {
                true => group.master = Master::Time(signal),
                false => group.signals.push(signal),
            }
            Ok(())
        };
        self.chain(first, b"CN", add).map(drop)
    }

    fn signal(&mut self, block: &Block, group: &ChannelGroup) -> Result<Signal> {
        let fields = &block.fields;
        let flags = fields.unsigned(12, 4);
        let field = match (fields.unsigned(0, 1), fields.unsigned(2, 1)) {
            _ if flags & ALL_INVALID != 0 => Field::Invalid,
            (VIRTUAL_MASTER | VIRTUAL_DATA, _) => Field::RecordIndex,
            (0 | MASTER | 4, data_type @ 0..=5) => {
                let encoding = [Encoding::Unsigned, Encoding::Signed, Encoding::Float][data_type as usize / 2];
                let first_bit = 8 * fields.unsigned(4, 4) + fields.unsigned(3, 1);
                Field::number(first_bit, fields.unsigned(8, 4), encoding, data_type % 2 == 1, group.data_bytes)
            }
            (_, 6..=9) => Field::Unreadable("text"),
            _ => Field::Unreadable("raw bytes"),
        };
        let bit = fields.unsigned(16, 4) as usize;
        let has_bit = flags & HAS_INVALIDATION_BIT != 0 && bit < 8 * group.invalidation_bytes;
        let rule = self.rule(block.link(4), 0)?;
        let unit = text(self.file, block.link(6))?;
        Ok(Signal {
            name: text(self.file, block.link(2))?,
            sources: self.sources(block.link(3))?,
            unit: if unit.is_empty() { rule.unit } else { unit },
            field,
            conversion: rule.conversion,
            invalidation_bit: has_bit.then_some(8 * group.data_bytes + bit),
        })
    }

    /// The name and the path of a source.
    fn sources(&self, address: u64) -> Result<Vec<String>> {
        if address == 0 {
            return Ok(Vec::new());
        }
        let block = Block::read(self.file, address, b"SI")?;
        Ok(vec![text(self.file, block.link(0))?, text(self.file, block.link(1))?])
    }

    fn rule(&mut self, address: u64, depth: usize) -> Result<Rule> {
        let known = if address == 0 { Some(Rule::default()) } else { self.conversions.get(&address).cloned() };
        if depth + known.as_ref().map_or(0, |rule| rule.height) > DEPTH_LIMIT {
            return Err(damaged(format!("its conversions are nested more than {DEPTH_LIMIT} deep")));
        }
        if let Some(rule) = known {
            return Ok(rule);
        }
        let block = Block::read(self.file, address, b"CC")?;
        let mut rule = Rule { unit: text(self.file, block.link(1))?, ..Rule::default() };
        let values = block.fields.floats(24, block.fields.unsigned(6, 2) as usize);
        let references = block.links.get(4..).unwrap_or_default();
        rule.conversion = Rc::new(match block.fields.unsigned(0, 1) {
            // The last is a table of names for the bits of a status word.
            0 | 11 => Conversion::Identity,
            1 => Conversion::linear(&values),
            2 => Conversion::rational(&values),
            3 => Conversion::formula(&text(self.file, block.link(4))?),
            kind @ (4 | 5) => Conversion::table(&values, kind == 4),
            6 => match values.as_chunks() {
                (ranges, [default]) => {
                    let case = |&[low, high, value]: &[f64; 3]| Case { low, high, outcome: Outcome::Value(value) };
                    Conversion::cases(ranges.iter().map(case).collect(), Outcome::Value(*default))
                }
                _ => Conversion::incomplete(),
            },
            kind @ (7 | 8) => {
                let keys = values.chunks_exact(if kind == 7 { 1 } else { 2 });
                let default = references.get(keys.len()).copied().unwrap_or(0);
                let mut cases = Vec::new();
                for (key, reference) in keys.zip(references) {
                    let outcome = self.outcome(*reference, &mut rule, depth)?;
                    cases.push(Case { low: key[0], high: key[key.len() - 1], outcome });
                }
                Conversion::cases(cases, self.outcome(default, &mut rule, depth)?)
            }
            kind => Conversion::Unsupported(format!("a conversion of type {kind}")),
        });
        self.conversions.insert(address, rule.clone());
        Ok(rule)
    }

    /// A label or a further conversion, whose unit `parent` takes if it has none.
    fn outcome(&mut self, address: u64, parent: &mut Rule, depth: usize) -> Result<Outcome> {
        if address == 0 || Header::read(self.file, address)?.id != *b"CC" {
            return Ok(Outcome::of_label(&text(self.file, address)?));
        }
        let rule = self.rule(address, depth + 1)?;
        parent.height = parent.height.max(rule.height + 1);
        if parent.unit.is_empty() {
            parent.unit = rule.unit;
        }
        Ok(Outcome::Scaled(rule.conversion))
    }
}
