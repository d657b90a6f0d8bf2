//! The distance between two rows of outputs, held against the bound that a demand sets.

use super::demand::{Bound, Demand};
use super::store::{Row, Store};
use crate::contract::{self, Contract, Criterion, OutputTerm, Slot, Source, Tolerance};
use crate::exact::Exact;
use crate::trace::Sides;

pub type Gap = contract::Gap<Exact>;

/// Judges one term alone, with `slack` in place of its `kappa_o`, or added to `f`.
#[derive(Debug, Clone)]
pub struct Probe {
    pub term: usize,
    pub slack: Exact,
}

/// The bounds on the outputs of one step, or on the measures of one run.
pub struct OutputBounds<'c> {
    /// The terms that are judged, each with its place in the contract and its bound.
    terms: Vec<(usize, &'c OutputTerm, contract::Bound<Exact>)>,
    tolerance: Tolerance,
}

impl<'c> OutputBounds<'c> {
    pub fn new(contract: &'c Contract, demand: Demand, probe: Option<&Probe>, store: &Store) -> Self {
        let bounded = |(index, term): (usize, &'c OutputTerm)| {
            let bound = match (demand.bound, probe) {
                _ if term.on_measures != demand.on_measures || probe.is_some_and(|probe| probe.term != index) => None,
                (Bound::Kappa, Some(probe)) => Some(probe.slack.clone()),
                (Bound::Kappa, None) => return Some((index, term, term.kappa.clone()?)),
                (Bound::F(bound), Some(probe)) => Some(store.exact(bound) + &probe.slack),
                (Bound::F(bound) | Bound::Slope(bound), _) => Some(store.exact(bound).clone()),
                (Bound::Equal, _) => Some(Exact::ZERO),
                (Bound::Continuous | Bound::Free, _) => None,
            };
            Some((index, term, contract::Bound::either_way(bound?)))
        };
        let terms = contract.outputs.iter().enumerate().filter_map(bounded).collect();
        let tolerance = match probe {
            None if store.fidelity.sampled => Tolerance::Sampled { scale: 0.0 },
            None if store.fidelity.floating => Tolerance::Floating,
            _ => Tolerance::Exact,
        };
        Self { terms, tolerance }
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// The output whose plain difference is all that is judged. Matches then lie side by side.
    pub fn only_output(&self) -> Option<usize> {
        match &self.terms[..] {
            [(_, OutputTerm { source: Source::Signal(output), on_measures: false, .. }, bound)]
                if bound.plain().is_some() =>
            {
                Some(*output)
            }
            _ => None,
        }
    }

    /// The bound on that one output, in floating point.
    pub fn rough_bound(&self) -> f64 {
        self.terms.first().and_then(|(_, _, bound)| bound.plain()).map_or(f64::INFINITY, Exact::to_f64)
    }

    /// Whether a distance that is past its bound is so without any tolerance.
    pub fn is_exact(&self) -> bool {
        self.tolerance == Tolerance::Exact
    }

    /// The widest term between the standard's row and the test's; `None` where no term has a value.
    pub fn gap(&self, rows: Sides<Row>, store: &Store) -> Option<Gap> {
        let gap = |(index, term, bound): &(usize, &OutputTerm, contract::Bound<Exact>)| {
            // A row holds the present values, and then those of each earlier step in the window of `d_out`.
            let (now, width) = match &term.source {
                Source::Signal(_) => (0, 0),
                Source::Custom { formula, width } => {
                    (formula.memory().min(store.rows[rows.test].len() / width - 1), *width)
                }
            };
            let digits = match term.source {
                Source::Signal(output) if !term.on_measures && !self.is_exact() => store.fidelity.digits.get(output),
                _ => None,
            };
            let tolerance = digits.map_or(self.tolerance, |digits| Tolerance::Printed(*digits));
            let criterion = Criterion { term: *index, slot: Slot::Step(now), bound, tolerance };
            term.judge(criterion, |role, signal, step| {
                store.defined(store.rows[rows[role]][(now - step) * width + signal]).cloned()
            })
        };
        self.terms.iter().filter_map(gap).max_by(Gap::compare)
    }
}
