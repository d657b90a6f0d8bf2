//! The distance between two rows of outputs, held against the bound that a demand sets.

use std::cmp::Ordering;

use super::demand::{Bound, Demand};
use super::store::{Row, Store};
use crate::contract::{COARSE_SHARE, Contract, OutputTerm, Source, coarseness, within};
use crate::exact::Exact;

/// Stands for the ratio of a distance of 1 to a bound of 0.
const RATIO_TO_ZERO: f64 = 1e12;

/// Judges one term alone, with `slack` in place of its `kappa_o`, or added to `f`.
#[derive(Debug, Clone)]
pub struct Probe {
    pub term: usize,
    pub slack: Exact,
}

/// One term's distance between two rows.
#[derive(Debug, Clone)]
pub struct Gap {
    pub term: usize,
    pub distance: Exact,
    pub bound: Exact,
    pub is_beyond: bool,
    ratio: f64,
}

impl Gap {
    pub fn excess(&self) -> Exact {
        &self.distance - &self.bound
    }

    /// Orders gaps from the closest match to the gravest violation.
    pub fn compare(&self, other: &Self) -> Ordering {
        let by_ratio = self.is_beyond.cmp(&other.is_beyond).then(self.ratio.total_cmp(&other.ratio));
        by_ratio.then_with(|| self.distance.cmp(&other.distance))
    }
}

pub struct Yardstick<'c> {
    /// The terms that are judged, each with its place in the contract and its bound.
    terms: Vec<(usize, &'c OutputTerm, Exact)>,
    is_exact: bool,
}

impl<'c> Yardstick<'c> {
    pub fn new(contract: &'c Contract, demand: Demand, probe: Option<&Probe>, store: &Store) -> Self {
        let bounded = |(index, term): (usize, &'c OutputTerm)| {
            let bound = match (demand.bound, probe) {
                _ if term.on_measures != demand.on_measures || probe.is_some_and(|probe| probe.term != index) => None,
                (Bound::Kappa, Some(probe)) => Some(probe.slack.clone()),
                (Bound::Kappa, None) => term.kappa.clone(),
                (Bound::F(bound), Some(probe)) => Some(store.exact(bound) + &probe.slack),
                (Bound::F(bound) | Bound::Slope(bound), _) => Some(store.exact(bound).clone()),
                (Bound::Equal, _) => Some(Exact::ZERO),
                (Bound::Continuous | Bound::Free, _) => None,
            };
            Some((index, term, bound?))
        };
        let terms = contract.outputs.iter().enumerate().filter_map(bounded).collect();
        Self { terms, is_exact: probe.is_some() || !(store.fidelity.floating || store.fidelity.sampled) }
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// The output whose plain difference is all that is judged. Matches then lie side by side.
    pub fn only_output(&self) -> Option<usize> {
        match self.terms[..] {
            [(_, OutputTerm { source: Source::Signal(output), on_measures: false, .. }, _)] => Some(*output),
            _ => None,
        }
    }

    /// The bound on that one output, in floating point.
    pub fn rough_bound(&self) -> f64 {
        self.terms.first().map_or(f64::INFINITY, |(_, _, bound)| bound.to_f64())
    }

    /// Whether a distance that is past its bound is so without any tolerance.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The widest term between the standard's row and the test's; `None` where no term has a value.
    pub fn gap(&self, rows: [Row; 2], store: &Store) -> Option<Gap> {
        let gap = |(index, term, bound): &(usize, &OutputTerm, Exact)| {
            let distance = distance(&term.source, rows, store)?;
            let is_beyond = distance > *bound && (self.is_exact || !is_rounding(term, &distance, bound, rows, store));
            let ratio = distance.to_f64() / if bound.is_zero() { 1.0 / RATIO_TO_ZERO } else { bound.to_f64().abs() };
            let ratio = if is_beyond || !bound.is_zero() { ratio } else { 0.0 };
            Some(Gap { term: *index, distance, bound: bound.clone(), is_beyond, ratio })
        };
        self.terms.iter().filter_map(gap).max_by(Gap::compare)
    }
}

/// A row holds the present values, and then those of each earlier step in the window.
fn distance(source: &Source, rows: [Row; 2], store: &Store) -> Option<Exact> {
    let read = |side: usize, place: usize| store.defined(store.rows[rows[side]][place]);
    match source {
        Source::Signal(signal) => Some((read(0, *signal)? - read(1, *signal)?).abs()),
        Source::Custom { formula, width } => {
            let now = formula.memory().min(store.rows[rows[0]].len() / width - 1);
            let is_missing = std::cell::Cell::new(false);
            let distance = formula.at(now, &|variable, at| {
                let value = read(variable / width, (now - at) * width + variable % width);
                is_missing.set(is_missing.get() || value.is_none());
                value.cloned().unwrap_or(Exact::ZERO)
            });
            distance.ok().filter(|_| !is_missing.get())
        }
    }
}

/// Whether the tolerance for samples explains why `distance` is past `bound`.
fn is_rounding(term: &OutputTerm, distance: &Exact, bound: &Exact, rows: [Row; 2], store: &Store) -> bool {
    let signals = term.source.signals();
    let values =
        || rows.iter().flat_map(|&row| signals.iter().map(move |&signal| store.float(store.rows[row][signal])));
    let (magnitude, bound) = (values().fold(0.0, |most, value| value.abs().max(most)), bound.to_f64());
    let printed = if store.fidelity.sampled { values().map(coarseness).sum::<f64>() } else { 0.0 };
    within(distance.to_f64(), bound + printed.min(COARSE_SHARE * bound), magnitude)
}
