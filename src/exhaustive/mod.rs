//! The exhaustive checker: decides a contract on a finite machine, for inputs of any length.
//!
//! A `source` is unfolded into a `machine`, whose equivalent states are merged (`quotient`). The
//! `search` runs two copies of it on every pair of `inputs` that the contract covers, and follows
//! the sets of states that each can be in. `conclude` puts what it found into words.

mod alphabet;
mod budget;
mod compare;
mod conclude;
mod conform;
mod decide;
mod demand;
mod finding;
mod formula;
mod inputs;
mod intern;
mod least;
mod machine;
mod neighbours;
mod output_bounds;
mod quotient;
mod search;
mod source;
mod standards;
mod store;
mod subject;
#[cfg(test)]
mod tests;
mod witness;

pub use budget::Limits;
pub use conform::{Fit, fits};
pub use subject::Subject;

use std::sync::atomic::Ordering;

use self::store::Store;
use crate::contract::{Digits, Semantics, Slot};
use crate::error::{Error, Result};
use crate::finding::Conclusion;
use crate::format::Exploration;
use crate::progress::{self, Observer};
use crate::scenario::Scenario;
use crate::trace::Trace;

pub struct Request<'a> {
    pub scenario: &'a Scenario,
    pub subject: Subject<'a>,
    pub semantics: Semantics,
    pub limits: &'a Limits,
    /// Asks about one pair of runs, in place of all that the contract covers.
    pub only: Option<OnePair<'a>>,
    /// How a black box rounds each of its outputs; empty unless that is known.
    pub digits: &'a [Digits],
    /// Is told how many states were met.
    pub observer: Observer<'a>,
}

impl<'a> Request<'a> {
    /// About all that the contract covers, under its own semantics, and with nobody watching.
    pub fn new(scenario: &'a Scenario, subject: Subject<'a>, limits: &'a Limits) -> Self {
        let semantics = scenario.contract.semantics;
        Self { scenario, subject, semantics, limits, only: None, digits: &[], observer: &|_| {} }
    }
}

/// The standard's side first. The inputs are of one length, and need not lie on the grid. A table or a circuit
/// takes the nearest values that it has.
#[derive(Clone, Copy)]
pub struct OnePair<'a> {
    pub parameter_sets: [usize; 2],
    pub inputs: [&'a Trace; 2],
}

pub struct Checked {
    pub conclusion: Conclusion,
    pub exploration: Exploration,
    /// Where the conclusion's finding lies.
    pub counterexample: Option<Counterexample>,
    /// Whether a grid stood for an interval, or a state was rounded to one.
    pub is_approximate: bool,
    /// Whether the deciding outputs lie so near their bound that the grid may have made the verdict.
    pub is_marginal: bool,
}

#[derive(Clone, Copy)]
pub struct Counterexample {
    pub slot: Slot,
    /// Whether it is the standard's output that the test cannot match, and not the reverse.
    pub shown_by_standard: bool,
}

/// A limit that is hit gives `inconclusive`. `Err` means that the scenario cannot be checked as it is.
pub fn check(request: &Request) -> Result<Checked> {
    // A pair that is asked about keeps `drivable` already, and is one pass.
    if let Some(key) =
        request.scenario.contract.driving_key().filter(|key| request.only.is_none() || *key == "per_phase")
    {
        let error = Error::new(format!("the exhaustive checker does not support `{key}`"));
        return Err(error.fix(format!("remove `{key}`, or use `dopetest run`")).in_file(&request.scenario.path));
    }
    let mut store = Store::new(request.limits);
    let levels = request.subject.levels(request.scenario);
    store.fidelity.digits = request.digits.to_vec();
    let states_met = store.budget.states_met.clone();
    let count = || states_met.load(Ordering::Relaxed);
    let decided =
        progress::watch(request.observer, request.limits.time, count, || decide::decide(request, &levels, &mut store));
    let checked = decided.map(|decision| conclude::conclude(request, &levels, decision, &store));
    checked.map_err(|error| error.in_file(&request.scenario.path))
}
