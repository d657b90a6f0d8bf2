//! One pass over the records of a data group, which gathers the values of some of its channels.

use rustc_hash::FxHashMap;

use super::conversion::Conversion;
use super::data;
use super::file::{MdfFile, damaged};
use super::structure::{DataGroup, Encoding, Field, Signal};
use crate::error::{Error, Result};
use crate::recording::cell::widen;
use crate::text::grouped;

/// The most samples of one channel.
const SAMPLE_LIMIT: u64 = 50_000_000;
/// The bytes in which a record of variable length states that length.
const LENGTH_BYTES: usize = 4;

/// The physical values of `signals`, each of which comes with the place of its channel group. NaN is no value.
pub fn read(file: &MdfFile, data_group: &DataGroup, signals: &[(usize, &Signal)]) -> Result<Vec<Vec<f64>>> {
    let mut pass = Pass::new(data_group, signals)?;
    data::stream(file, data_group, &mut |bytes| pass.take(bytes))?;
    for (group, _) in signals {
        let found = pass.counts[*group];
        if let Some(stated) = data_group.groups[*group].records.filter(|stated| found < *stated) {
            return Err(damaged(format!("a group has {} of its {} records", grouped(found), grouped(stated))));
        }
    }
    let mut columns = pass.columns;
    columns.iter_mut().zip(signals).for_each(|(values, (_, signal))| convert(values, signal));
    Ok(columns)
}

fn convert(values: &mut [f64], signal: &Signal) {
    let bits = if let Field::Bits(bits) = signal.field { Some(bits) } else { None };
    let is_whole = bits.is_none_or(|bits| bits.encoding != Encoding::Float);
    let is_bare_single =
        bits.is_some_and(|bits| bits.is_single_precision()) && matches!(*signal.conversion, Conversion::Identity);
    for value in values.iter_mut().filter(|value| !value.is_nan()) {
        let physical = if is_bare_single { widen(*value as f32) } else { signal.conversion.apply(*value, is_whole) };
        *value = if physical.is_finite() { physical } else { f64::NAN };
    }
}

struct Pass<'a> {
    data_group: &'a DataGroup,
    group_of_id: FxHashMap<u64, usize>,
    /// For each channel group: its signals that are read, with their places in `columns`, and its records so far.
    wanted: Vec<Vec<(usize, &'a Signal)>>,
    counts: Vec<u64>,
    /// How many of the groups with such signals have records to come.
    unfinished: usize,
    columns: Vec<Vec<f64>>,
    /// The beginning of a record whose end is yet to come.
    pending: Vec<u8>,
    /// The bytes to come of a record that is passed over.
    to_skip: usize,
}

impl<'a> Pass<'a> {
    fn new(data_group: &'a DataGroup, signals: &[(usize, &'a Signal)]) -> Result<Self> {
        let groups = &data_group.groups;
        if data_group.id_before == 0 && groups.len() > 1 {
            return Err(damaged("the records of several groups are mixed, and have no IDs"));
        }
        let mut wanted = vec![Vec::new(); groups.len()];
        for (column, (group, signal)) in signals.iter().enumerate() {
            wanted[*group].push((column, *signal));
        }
        let expects_records = |at: &usize| !wanted[*at].is_empty() && groups[*at].records != Some(0);
        Ok(Self {
            data_group,
            group_of_id: groups.iter().enumerate().map(|(at, group)| (group.record_id, at)).collect(),
            unfinished: (0..groups.len()).filter(expects_records).count(),
            wanted,
            counts: vec![0; groups.len()],
            columns: vec![Vec::new(); signals.len()],
            pending: Vec::new(),
            to_skip: 0,
        })
    }

    /// Whether more bytes are wanted.
    fn take(&mut self, bytes: &[u8]) -> Result<bool> {
        let skipped = self.to_skip.min(bytes.len());
        self.to_skip -= skipped;
        let mut pending = std::mem::take(&mut self.pending);
        if pending.is_empty() {
            let rest = self.take_records(&bytes[skipped..])?;
            pending.extend_from_slice(rest);
        } else {
            pending.extend_from_slice(bytes);
            let rest = self.take_records(&pending)?.len();
            pending.drain(..pending.len() - rest);
        }
        self.pending = pending;
        Ok(self.unfinished > 0)
    }

    /// Returns the bytes after the last whole record.
    fn take_records<'b>(&mut self, mut bytes: &'b [u8]) -> Result<&'b [u8]> {
        let DataGroup { id_before, id_after, groups, .. } = self.data_group;
        let little_endian = |bytes: &[u8]| bytes.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte));
        while self.unfinished > 0
            && let Some((id, rest)) = bytes.split_at_checked(*id_before)
        {
            let at = if id.is_empty() { Some(&0) } else { self.group_of_id.get(&little_endian(id)) };
            let Some(&at) = at else { return self.end_at_unknown_id(little_endian(id)) };
            let length = match groups[at].has_variable_length {
                false => groups[at].record_bytes() + id_after,
                true if rest.len() < LENGTH_BYTES => break,
                true => LENGTH_BYTES + little_endian(&rest[..LENGTH_BYTES]) as usize,
            };
            if id.len() + length == 0 {
                return Err(damaged("its records have no length"));
            }
            if self.wanted[at].is_empty() {
                self.to_skip = length.saturating_sub(rest.len());
                bytes = &rest[length.min(rest.len())..];
                if bytes.is_empty() {
                    break;
                }
                continue;
            }
            let Some((record, rest)) = rest.split_at_checked(length) else { break };
            self.take_record(at, record)?;
            bytes = rest;
        }
        Ok(bytes)
    }

    /// A logger that loses power leaves zeros after its last record.
    fn end_at_unknown_id(&mut self, id: u64) -> Result<&'static [u8]> {
        if id != 0 || self.data_group.groups.iter().any(|group| group.records.is_some()) {
            return Err(damaged(format!("a record has the unknown ID {id}")));
        }
        self.unfinished = 0;
        Ok(&[])
    }

    fn take_record(&mut self, group: usize, record: &[u8]) -> Result<()> {
        let index = self.counts[group];
        let stated = self.data_group.groups[group].records;
        if stated == Some(index) {
            return Ok(());
        }
        if stated.unwrap_or(index) > SAMPLE_LIMIT {
            return Err(Error::new(format!("a channel has more than {} samples", grouped(SAMPLE_LIMIT)))
                .fix("export only the test, or at a lower rate"));
        }
        for (column, signal) in &self.wanted[group] {
            let is_invalid = signal.invalidation_bit.is_some_and(|bit| record[bit / 8] >> (bit % 8) & 1 == 1);
            self.columns[*column].push(match signal.field {
                Field::Bits(bits) if !is_invalid => bits.read(record),
                Field::RecordIndex if !is_invalid => index as f64,
                _ => f64::NAN,
            });
        }
        self.counts[group] += 1;
        self.unfinished -= usize::from(stated == Some(index + 1));
        Ok(())
    }
}
