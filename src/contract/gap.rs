//! One term of a contract, judged between two runs. Sampling, the monitor, the checker and the prover all judge
//! here, each with its own kind of number.

use std::cell::Cell;
use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::{OutputTerm, Slot, Source, Tolerance};
use crate::format::Worst;
use crate::lang::{Interval, Scalar};
use crate::trace::{Role, Sides};

/// Stands for the ratio of a distance of 1 to a bound of 0.
const RATIO_TO_ZERO: f64 = 1e12;
/// Keeps a ratio finite, also in single precision.
const LARGEST_RATIO: f64 = 1e30;

/// One term's distance between two runs, and its bound.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Gap<N = f64> {
    pub term: usize,
    pub slot: Slot,
    pub distance: N,
    pub bound: N,
    /// The distance over the bound. It is finite, and above 1 exactly where the bound is broken.
    pub ratio: f64,
}

/// Where and how a term is judged.
#[derive(Clone, Copy)]
pub struct Criterion<'a, N> {
    /// The term's place in the contract.
    pub term: usize,
    pub slot: Slot,
    pub bound: &'a N,
    pub tolerance: Tolerance,
}

impl<N> Gap<N> {
    pub fn is_beyond(&self) -> bool {
        self.ratio > 1.0
    }

    /// The wider of two; the first if they are alike.
    pub fn wider(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        match (&first, &second) {
            (Some(a), Some(b)) if b.ratio > a.ratio => second,
            _ => first.or(second),
        }
    }
}

impl<N: Scalar> Gap<N> {
    /// How far it lies past its bound; negative within it.
    pub fn excess(&self) -> N {
        self.distance.minus(&self.bound)
    }

    /// Orders gaps from the closest match to the gravest violation. Ratios are capped, so distances break their ties.
    pub fn compare(&self, other: &Self) -> Ordering {
        let by_distance = || self.distance.partial_cmp(&other.distance).unwrap_or(Ordering::Equal);
        self.ratio.total_cmp(&other.ratio).then_with(by_distance)
    }
}

impl Source {
    /// The distance between two runs at `step`, or `None` where it has no value. `read(role, signal, step)` gives a
    /// sample, if there is one.
    pub fn distance<N: Scalar>(&self, step: usize, read: &impl Fn(Role, usize, usize) -> Option<N>) -> Option<N> {
        match self {
            Self::Signal(signal) => {
                Some(read(Role::Standard, *signal, step)?.minus(&read(Role::Test, *signal, step)?).abs())
            }
            Self::Custom { formula, width } => {
                let is_missing = Cell::new(false);
                let distance = formula.at(step, &|variable, step| {
                    read(Role::BOTH[variable / width], variable % width, step).unwrap_or_else(|| {
                        is_missing.set(true);
                        N::from_truth(false)
                    })
                });
                distance.ok().filter(|_| !is_missing.get())
            }
        }
    }

    /// The least distance between values from two sets, each given as an interval.
    fn least_distance(&self, step: usize, read: impl Fn(Role, usize, usize) -> Interval) -> f64 {
        match self {
            Self::Signal(signal) => {
                let (a, b) = (read(Role::Standard, *signal, step), read(Role::Test, *signal, step));
                (a.0 - b.1).max(b.0 - a.1).max(0.0)
            }
            Self::Custom { formula, width } => {
                let distance =
                    formula.at(step, &|variable, step| read(Role::BOTH[variable / width], variable % width, step));
                distance.map_or(0.0, |distance| distance.0)
            }
        }
    }
}

impl OutputTerm {
    /// Holds two runs against a bound; `None` where the term has no value. `read` is as for [`Source::distance`].
    pub fn judge<N: Scalar>(
        &self,
        criterion: Criterion<N>,
        read: impl Fn(Role, usize, usize) -> Option<N>,
    ) -> Option<Gap<N>> {
        let Criterion { term, slot, bound, tolerance } = criterion;
        let distance = self.source.distance(slot.step(0), &read)?;
        let point = |role: Role, signal: usize, step: usize| {
            read(role, signal, step).map_or(Interval::ANYTHING, |value| Interval(value.to_f64(), value.to_f64()))
        };
        let is_beyond = distance.partial_cmp(bound)?.is_gt()
            && (tolerance == Tolerance::Exact
                || self.separates(Criterion { term, slot, bound: &bound.to_f64(), tolerance }, point));
        let ratio = ratio(distance.to_f64(), bound.to_f64(), is_beyond);
        Some(Gap { term, slot, distance, bound: bound.clone(), ratio })
    }

    /// Whether every value of one set is too far from every value of another, rounding allowed for.
    pub(super) fn separates(&self, criterion: Criterion<f64>, read: impl Fn(Role, usize, usize) -> Interval) -> bool {
        criterion.tolerance.separates(*criterion.bound, |blur| {
            self.source.least_distance(criterion.slot.step(0), |role, signal, step| blur(read(role, signal, step)))
        })
    }

    /// Puts a gap into the figures of a result. `read(role, signal)` gives the values that were judged.
    pub fn record<N: Scalar>(&self, gap: &Gap<N>, read: impl Fn(Role, usize) -> Option<f64>, figures: &mut Worst) {
        let values = match self.source.signals()[..] {
            [signal] => Sides::from_fn(|role| read(role, signal).filter(|value| value.is_finite())),
            _ => Sides::default(),
        };
        figures.output_distance = Some(gap.distance.to_f64().min(f64::MAX));
        figures.bound = Some(gap.bound.to_f64().min(f64::MAX));
        figures.output.clone_from(&self.name);
        figures.output_unit.clone_from(&self.unit);
        figures.standard_value = values.standard;
        figures.test_value = values.test;
    }
}

fn ratio(distance: f64, bound: f64, is_beyond: bool) -> f64 {
    match (is_beyond, bound != 0.0) {
        // An exact excess may be too small to show in floating point.
        (true, true) => (distance / bound.abs()).min(RATIO_TO_ZERO).max(1f64.next_up()),
        (true, false) => (RATIO_TO_ZERO * distance).clamp(2.0, LARGEST_RATIO),
        (false, true) => (distance / bound.abs()).min(1.0),
        (false, false) => 0.0,
    }
}
