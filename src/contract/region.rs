//! The region `W` of the decision rule: a box of output values at one slot.

use super::{Allowance, Behaviour, Contract, Criterion, Region, Slot};
use crate::format::Extent;
use crate::lang::{Interval, Number};
use crate::text::{distinguish, list, number, with_unit};
use crate::trace::Role;

fn point(value: f64) -> Interval {
    Interval(value, value)
}

impl Region {
    /// The region that holds just what `run` gave at `slot`.
    pub fn around(contract: &Contract, slot: Slot, run: &Behaviour, shown_by_standard: bool) -> Self {
        let mut sides = Vec::new();
        for term in contract.outputs.iter().filter(|term| term.applies_to(slot)) {
            for signal in term.source.signals() {
                for step in slot.step(0).saturating_sub(term.source.memory())..=slot.step(0) {
                    let value = run.series(term.on_measures, signal)[step];
                    let values = if value.is_nan() { Interval::ANYTHING } else { point(value) };
                    sides.push(Extent { signal, step, values });
                }
            }
        }
        sides.sort_by_key(|side| (side.signal, side.step));
        let strategies = if shown_by_standard { 0 } else { run.strategies.at(slot) };
        Self { slot, shown_by_standard, strategies, sides }
    }

    /// Whether `run` has every value that a stored region speaks of.
    pub fn fits(&self, run: &Behaviour) -> bool {
        let (signals, steps) = match self.slot {
            Slot::Measures => (run.measures.len(), 1),
            Slot::Step(_) => (run.outputs.width(), run.outputs.steps()),
        };
        self.slot.step(0) < steps && self.sides.iter().all(|side| side.signal < signals && side.step < steps)
    }

    fn value(&self, side: &Extent, run: &Behaviour) -> f64 {
        run.series(self.slot == Slot::Measures, side.signal)[side.step]
    }

    /// The smallest box that holds this one and `run`.
    pub fn including(&self, run: &Behaviour) -> Self {
        let widen = |side: &Extent| Extent { values: side.values.either(point(self.value(side, run))), ..*side };
        Self { sides: self.sides.iter().map(widen).collect(), ..*self }
    }

    /// The box with `slack` added at both ends of every side.
    pub fn widened(&self, slack: f64) -> Self {
        let widen = |side: &Extent| Extent { values: Interval(side.values.0 - slack, side.values.1 + slack), ..*side };
        Self { sides: self.sides.iter().map(widen).collect(), ..*self }
    }

    /// The largest value at any end of a side.
    pub fn size(&self) -> f64 {
        let ends = self.sides.iter().flat_map(|side| [side.values.0.abs(), side.values.1.abs()]);
        ends.filter(|end| end.is_finite()).fold(1.0, f64::max)
    }

    /// Opens each end that the box does not need in order to be `acceptable`.
    pub fn open_up(&mut self, acceptable: impl Fn(&Self) -> bool) {
        for index in 0..self.sides.len().min(64) {
            let kept @ Interval(low, high) = self.sides[index].values;
            let wider = [Interval::ANYTHING, Interval(low, f64::INFINITY), Interval(f64::NEG_INFINITY, high)];
            let found = wider.into_iter().find(|values| {
                self.sides[index].values = *values;
                acceptable(self)
            });
            self.sides[index].values = found.unwrap_or(kept);
        }
    }

    pub fn contains(&self, run: &Behaviour) -> bool {
        let has_strategies = self.shown_by_standard || run.strategies.at(self.slot) == self.strategies;
        has_strategies
            && self.sides.iter().all(|side| {
                side.values == Interval::ANYTHING || (side.values.0..=side.values.1).contains(&self.value(side, run))
            })
    }

    /// Whether a run of the other side may lie within the bound of some point of the region. An
    /// undefined value counts as a match, and so does whatever interval arithmetic cannot rule out.
    pub fn is_matched_by(&self, contract: &Contract, allowance: &Allowance, run: &Behaviour) -> bool {
        let strategies = if self.shown_by_standard { run.strategies.at(self.slot) } else { self.strategies };
        self.may_match(contract, allowance, strategies, |signal, step| {
            run.series(self.slot == Slot::Measures, signal)[step]
        })
    }

    /// `other(signal, step)` gives the other side's values, and `strategies` are those that apply in the test.
    fn may_match(
        &self,
        contract: &Contract,
        allowance: &Allowance,
        strategies: u64,
        other: impl Fn(usize, usize) -> f64,
    ) -> bool {
        let shown_by = if self.shown_by_standard { Role::Standard } else { Role::Test };
        let read = |role: Role, signal: usize, step: usize| {
            if role == shown_by {
                let found = self.sides.binary_search_by_key(&(signal, step), |side| (side.signal, side.step));
                return found.map_or(Interval::ANYTHING, |index| self.sides[index].values);
            }
            let value = other(signal, step);
            if value.is_nan() { Interval::ANYTHING } else { point(value) }
        };
        !contract.outputs.iter().enumerate().any(|(index, term)| {
            let Some(bound) = contract.bound_for(shown_by, index, allowance, self.slot, strategies) else {
                return false;
            };
            let criterion =
                Criterion { term: index, slot: self.slot, bound: &bound, tolerance: term.tolerance(allowance) };
            term.separates(criterion, read)
        })
    }

    /// Whether all of the region lies past a `max` or `min`, so that no run of the standard could match it.
    pub fn is_past_limit(&self, contract: &Contract, allowance: &Allowance) -> bool {
        contract.has_limits()
            && !self.shown_by_standard
            && !self.may_match(contract, allowance, self.strategies, |_, _| f64::NAN)
    }

    /// `name(signal)` gives a signal's name and unit.
    pub fn describe<'n>(&self, name: impl Fn(usize) -> (&'n str, &'n str)) -> String {
        let bounded = self.sides.iter().filter(|side| side.values != Interval::ANYTHING);
        let untold = bounded.clone().count().saturating_sub(6);
        let more = (untold > 0).then(|| format!("{untold} more such conditions"));
        let told = bounded.skip(untold).map(|side| {
            let ((name, unit), Interval(low, high)) = (name(side.signal), side.values);
            let values = match distinguish(low, high) {
                _ if low == high => format!("of {}", number(low)),
                _ if high == f64::INFINITY => format!("of at least {}", number(low)),
                _ if low == f64::NEG_INFINITY => format!("of at most {}", number(high)),
                (low, high) => format!("from {low} to {high}"),
            };
            let when = if self.slot == Slot::Measures { String::new() } else { format!(" at step {}", side.step) };
            format!("{name} {}{when}", with_unit(&values, unit))
        });
        list(told.chain(more))
    }
}
