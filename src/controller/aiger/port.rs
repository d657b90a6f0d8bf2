//! A signal as some of a circuit's bits.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::text::count;
use crate::trace::{Range, Signal};

/// The bits, read as one number, are the port's *code*. They count steps of the grid.
#[derive(Debug)]
pub struct Port {
    pub name: String,
    pub grid: Exact,
    range: Option<Range>,
    /// The bits are in two's complement.
    is_signed: bool,
    /// Lowest first: leaves for an input, places among the roots for an output.
    pub(super) bits: Vec<usize>,
}

impl Port {
    /// AIGER does not say which signals are signed, so the scenario's range must.
    pub(super) fn new(signal: &Signal, bits: Vec<usize>) -> Self {
        let grid = signal.grid.clone().unwrap_or(Exact::ONE);
        let first_negative = -&grid;
        let is_negative = |range: &Range| range.low < first_negative || range.contains(&first_negative);
        let is_signed = signal.range.as_ref().is_some_and(is_negative);
        Self { name: signal.name.clone(), grid, range: signal.range.clone(), is_signed, bits }
    }

    /// The numbers of steps that the bits can hold.
    pub(super) fn counts(&self) -> RangeInclusive<i64> {
        let codes = 1 << self.bits.len();
        if self.is_signed { -codes / 2..=codes / 2 - 1 } else { 0..=codes - 1 }
    }

    pub(super) fn steps(&self, count: i64) -> Exact {
        &Exact::whole(count) * &self.grid
    }

    fn lowest(&self) -> Exact {
        self.steps(*self.counts().start())
    }

    pub fn highest(&self) -> Exact {
        self.steps(*self.counts().end())
    }

    pub fn value(&self, code: u64) -> Exact {
        let is_negative = code as i64 > *self.counts().end();
        self.steps(code as i64 - (i64::from(is_negative) << self.bits.len()))
    }

    /// The code of the nearest value on the grid, as a converter would give it.
    pub fn code(&self, value: &Exact) -> Result<u64> {
        let nearest = value.checked_div(&self.grid).and_then(|steps| steps.round().to_i64());
        let count = nearest.filter(|count| self.counts().contains(count));
        let mask = (1 << self.bits.len()) - 1;
        count.map(|count| count as u64 & mask).ok_or_else(|| self.cannot_hold(&value.to_string()))
    }

    /// Completes "the circuit ..." where an output's value lies outside its range. The bits may then mean something
    /// else than the scenario says, so the value must not be judged.
    pub fn misfit(&self, value: &Exact) -> Option<String> {
        let range = self.range.as_ref().filter(|range| !range.contains(value))?;
        let reading = if self.is_signed { "in two's complement" } else { "without a sign" };
        Some(format!("gives {} = {value} (read {reading}), outside its range {range}", self.name))
    }

    /// For an input: the bits must be able to take every value of the range.
    pub(super) fn holds_range(&self) -> Result<()> {
        let Some(range) = &self.range else { return Ok(()) };
        let below = &self.lowest() - &self.grid;
        let above = &self.highest() + &self.grid;
        match range.contains(&below) || range.contains(&above) || range.high < below || range.low > above {
            true => Err(self.cannot_hold(&format!("the range {range}"))),
            false => Ok(()),
        }
    }

    pub(super) fn cannot_hold(&self, what: &str) -> Error {
        let (name, bits) = (&self.name, count(self.bits.len() as u64, "bit"));
        let (lowest, highest) = (self.lowest(), self.highest());
        Error::new(format!("with {bits}, the circuit's `{name}` holds {lowest} to {highest}, and not {what}")).fix(
            "keep the scenario's values within that, or fix the signal's `grid`, which is the worth of bit 0. A \
             signal is signed if its `range` reaches below 0",
        )
    }

    /// The value of each of an input's leaves.
    pub(super) fn spread(&self, code: u64) -> impl Iterator<Item = (usize, bool)> {
        self.bits.iter().enumerate().map(move |(bit, &leaf)| (leaf, code >> bit & 1 == 1))
    }
}
