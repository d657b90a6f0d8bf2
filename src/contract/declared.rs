//! Declared strategies: conditions under which the manufacturer says that it reduces emission control.

use serde::{Deserialize, Serialize};

use super::{Bound, Contract, Slot};
use crate::exact::Exact;
use crate::lang::{Formula, Scratch};

/// Strategies are told apart by one bit each.
pub const STRATEGY_LIMIT: usize = u64::BITS as usize;

#[derive(Debug, Clone)]
pub struct Strategy {
    pub name: String,
    /// Reads the inputs, then the outputs of a run, of which only the plant's signals.
    pub when: Formula,
    /// The steps for which it may stay on after its condition has ceased to hold.
    pub lasts: usize,
    /// For each judged signal, the bound that holds while it applies, where that is not the contract's. `None` if no
    /// effect was declared, so that nothing is judged.
    pub effect: Option<Vec<Option<Bound<Exact>>>>,
    pub reference: Option<String>,
}

/// The strategies that apply in one run, one bit each.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Applied {
    /// Empty if none ever does.
    at_step: Vec<u64>,
    in_run: u64,
}

impl Applied {
    /// At any step of the judged pass.
    pub fn in_run(&self) -> u64 {
        self.in_run
    }

    /// The same without the steps.
    pub fn in_whole_run(&self) -> Self {
        Self { at_step: Vec::new(), in_run: self.in_run }
    }

    pub fn at(&self, slot: Slot) -> u64 {
        match slot {
            Slot::Step(step) => self.at_step.get(step).copied().unwrap_or(0),
            Slot::Measures => self.in_run,
        }
    }

    /// Works out which of `strategies` apply up to the end of the judged `pass` of a run, whose signals `read` gives.
    pub(super) fn find<'s>(
        &mut self,
        strategies: &[Strategy],
        pass: std::ops::Range<usize>,
        read: &impl Fn(usize) -> &'s [f64],
        scratch: &mut Scratch,
    ) {
        let steps = pass.end;
        self.at_step.clear();
        self.in_run = 0;
        for (index, strategy) in strategies.iter().enumerate() {
            let mut truths = vec![0.0; steps];
            strategy.when.series(read, scratch, &mut truths);
            let mut last_held = None;
            for (step, truth) in truths.into_iter().enumerate() {
                if truth != 0.0 && !truth.is_nan() {
                    last_held = Some(step);
                }
                if last_held.is_some_and(|held| step - held <= strategy.lasts) {
                    self.at_step.resize(steps, 0);
                    self.at_step[step] |= 1 << index;
                    self.in_run |= u64::from(pass.contains(&step)) << index;
                }
            }
        }
    }
}

impl Contract {
    /// The strategies whose bits are set.
    pub fn strategies(&self, bits: u64) -> impl Iterator<Item = (usize, &Strategy)> {
        self.declared.iter().enumerate().filter(move |(index, _)| bits >> index & 1 == 1)
    }

    /// What these `strategies` make of one judged signal's bound: `None` if it is not judged, and `Some(None)` if the
    /// contract's own bound holds. Nothing says how the effects of several add up, so they are not judged together.
    pub(super) fn declared_bound(&self, term: usize, strategies: u64) -> Option<Option<&Bound<Exact>>> {
        let mut bounds = Vec::new();
        for (_, strategy) in self.strategies(strategies) {
            bounds.extend(&strategy.effect.as_ref()?[term]);
        }
        (bounds.len() <= 1).then(|| bounds.pop())
    }

    /// A signal's `kappa_o` while these `strategies` apply.
    pub(super) fn kappa_under(&self, term: usize, strategies: u64) -> Option<&Bound<Exact>> {
        self.declared_bound(term, strategies)?.or(self.outputs[term].kappa.as_ref())
    }
}
