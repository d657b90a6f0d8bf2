//! Finding the steps at which a run lies far from a sample of runs, without judging every step in full.
//!
//! The run is held against one run of the sample after the other, a whole output at a time, and a step is dropped as
//! soon as some run is near enough there. A value that seems to be past its bound is always judged in full, so these
//! scans give the steps that judging each one would.

use std::ops::Range;

use super::gap::ratio;
use super::{Allowance, Behaviour, Bound, BoundKind, Contract, Direction, Slot, Source};
use crate::trace::{Role, Sides, greater};

/// The ratio of a step at which no term has a value.
const NOT_JUDGED: f64 = -1.0;

/// One run, to be held against others step by step.
pub(super) struct Scan<'a> {
    contract: &'a Contract,
    allowance: &'a Allowance,
    run: &'a Behaviour,
    role: Role,
    terms: Vec<Term>,
}

/// A term that is judged at every step.
struct Term {
    index: usize,
    /// Its output and its bound, where that bound is the same at every step.
    fixed: Option<(usize, Bound)>,
}

/// Steps, each with the least ratio to the runs so far. That is infinite while none has a value.
struct OpenSteps {
    steps: Vec<usize>,
    least: Vec<f64>,
}

impl<'a> Scan<'a> {
    /// Only `terms` are looked at. `role` is the side of `run`.
    pub fn new(
        contract: &'a Contract,
        allowance: &'a Allowance,
        terms: Range<usize>,
        run: &'a Behaviour,
        role: Role,
    ) -> Self {
        let term = |index: usize| {
            let term = &contract.outputs[index];
            let bound = term.kappa.as_ref().and_then(|_| contract.bound_for(role, index, allowance, Slot::Step(0), 0));
            let output = if let Source::Signal(output) = term.source { Some(output) } else { None };
            Term { index, fixed: output.zip(bound) }
        };
        let is_judged = |index: &usize| allowance.stepwise && !contract.outputs[*index].on_measures;
        Self { contract, allowance, run, role, terms: terms.filter(is_judged).map(term).collect() }
    }

    /// The first of the steps at which the run lies furthest from the nearest run of `sample`.
    pub fn furthest_step(&self, sample: &[Behaviour]) -> Option<usize> {
        let steps = if self.terms.is_empty() { 0 } else { self.allowance.steps };
        let mut open = OpenSteps::new((0..steps).collect());
        let mut furthest: Option<(usize, f64)> = None;
        for (turn, other) in sample.iter().enumerate() {
            open.lower_to(&self.ratios(other, &open.steps));
            let rest = &sample[turn + 1..];
            // Following one step to the end of the sample tells which other steps cannot be the furthest.
            let is_due = (turn + 1).is_power_of_two() || rest.is_empty();
            if is_due && let Some((step, least)) = open.highest() {
                let ratios = rest.iter().map(|other| self.ratios(other, &[step])[0]);
                let least = ratios.filter(|ratio| *ratio != NOT_JUDGED).fold(least, f64::min);
                furthest = Some((step, least)).filter(|own| is_further(*own, furthest)).or(furthest);
            }
            open.retain(|step, least| is_further((step, least), furthest));
            if open.steps.is_empty() {
                break;
            }
        }
        furthest.map(|(step, _)| step)
    }

    /// Those of `steps` at which no run of `sample` is within the bound of the run, each with the least ratio.
    pub fn unmatched_steps(&self, steps: Vec<usize>, sample: &[Behaviour]) -> impl Iterator<Item = (usize, f64)> {
        let mut open = OpenSteps::new(steps);
        for other in sample {
            open.lower_to(&self.ratios(other, &open.steps));
            open.retain(|_, least| least > 1.0);
        }
        open.retain(|_, least| least.is_finite());
        open.steps.into_iter().zip(open.least)
    }

    /// At each of `steps`, the ratio of the widest term between the run and `other`.
    fn ratios(&self, other: &Behaviour, steps: &[usize]) -> Vec<f64> {
        let sides = Sides::with(self.role, self.run, other);
        let has_strategies = sides.test.strategies.in_run() != 0 && !self.allowance.ignores_declared;
        let mut widest = vec![NOT_JUDGED; steps.len()];
        for term in self.terms.iter().filter(|_| !steps.is_empty()) {
            let judge = |step: usize| {
                let gap = self.contract.term_gap_for(self.role, term.index, self.allowance, Slot::Step(step), sides);
                gap.map_or(NOT_JUDGED, |gap| gap.ratio)
            };
            let Some((output, bound)) = term.fixed.as_ref().filter(|_| !has_strategies) else {
                raise(&mut widest, steps, |_| f64::INFINITY, judge);
                continue;
            };
            let Sides { standard, test } = sides.map(|side| side.outputs.column(*output));
            if let Some(distance) = bound.plain() {
                // Under a bound of 0, every difference is judged in full.
                let factor = distance.recip().min(f64::MAX);
                raise(&mut widest, steps, |step| factor * (test[step] - standard[step]).abs(), judge);
            } else {
                raise(&mut widest, steps, |step| estimate(bound, standard[step], test[step]), judge);
            }
        }
        widest
    }
}

/// Raises the ratio of each step to its `estimate`, or to what `judge` makes of it where that is past the bound.
fn raise(ratios: &mut [f64], steps: &[usize], estimate: impl Fn(usize) -> f64, judge: impl Fn(usize) -> f64) {
    for (ratio, &step) in ratios.iter_mut().zip(steps) {
        let estimated = estimate(step);
        let own = if estimated > 1.0 { judge(step) } else { estimated };
        *ratio = greater(*ratio, own);
    }
}

/// The ratio of two values, with no allowance for rounding. It is infinite where one of them is missing.
#[inline]
fn estimate(bound: &Bound, standard: f64, test: f64) -> f64 {
    if standard.is_nan() || test.is_nan() {
        return f64::INFINITY;
    }
    let mut widest = NOT_JUDGED;
    for direction in Direction::BOTH {
        if let Some(margin) = bound.margin(direction) {
            let distance = direction.distance(&standard, &test);
            let allowed = margin.beside(&standard);
            widest = ratio(BoundKind::Change, distance, allowed, distance > allowed).max(widest);
        }
        if let Some(limit) = bound.limit(direction) {
            widest = ratio(direction.limit_kind(), test, *limit, direction.distance(limit, &test) > 0.0).max(widest);
        }
    }
    widest
}

/// Whether a step with its ratio comes before the `furthest` so far. Of two that are as far, the earlier does.
fn is_further((step, ratio): (usize, f64), furthest: Option<(usize, f64)>) -> bool {
    furthest.is_none_or(|(other, most)| ratio > most || (ratio == most && step < other))
}

impl OpenSteps {
    fn new(steps: Vec<usize>) -> Self {
        Self { least: vec![f64::INFINITY; steps.len()], steps }
    }

    /// Takes in the ratios to one more run.
    fn lower_to(&mut self, ratios: &[f64]) {
        for (least, ratio) in self.least.iter_mut().zip(ratios) {
            *least = if *ratio != NOT_JUDGED && *ratio < *least { *ratio } else { *least };
        }
    }

    /// The first of the steps with the highest ratio.
    fn highest(&self) -> Option<(usize, f64)> {
        let judged = self.steps.iter().copied().zip(self.least.iter().copied()).filter(|(_, least)| least.is_finite());
        judged.reduce(|highest, next| if next.1 > highest.1 { next } else { highest })
    }

    fn retain(&mut self, keeps: impl Fn(usize, f64) -> bool) {
        let mut kept = 0;
        for at in 0..self.steps.len() {
            let is_kept = keeps(self.steps[at], self.least[at]);
            self.steps[kept] = self.steps[at];
            self.least[kept] = self.least[at];
            kept += usize::from(is_kept);
        }
        self.steps.truncate(kept);
        self.least.truncate(kept);
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::contract::Standing;
    use crate::lang::Scratch;
    use crate::scenario::Scenario;
    use crate::search::rng;
    use crate::trace::Trace;

    const STEPS: usize = 40;
    const CONTRACTS: [&str; 5] = [
        "kind = 'robust', kappa_i = { x = 1 }, kappa_o = { a = 2, b = 0.5 }",
        "kind = 'robust', kappa_i = { x = 1 }, kappa_o = { a = 0, b = 4 }",
        "kind = 'robust', kappa_i = { x = 1 }, kappa_o = { a = { rise = '50%' }, b = { fall = 1, max = 2 } }",
        "kind = 'robust', kappa_i = { x = 1 }, kappa_o = { a = { min = -2 } }",
        "kind = 'f', f = '1 + x', d_out = \"abs(a - a') + abs(b - b')\"",
    ];

    /// Values are few, so that there are ties, and some are missing.
    fn random_run(rng: &mut crate::search::Rng) -> Behaviour {
        let mut outputs = Trace::zeros(2, STEPS);
        for value in outputs.samples_mut() {
            *value = if rng.random_bool(0.1) { f64::NAN } else { f64::from(rng.random_range(-12..=12)) / 4.0 };
        }
        Behaviour { outputs, ..Behaviour::default() }
    }

    #[test]
    fn a_scan_gives_the_steps_that_judging_each_one_does() {
        let rng = &mut rng(1, 0);
        for contract in CONTRACTS {
            let scenario = Scenario::from_toml(&format!(
                "steps = {STEPS}\ninput = [{{ name = 'x', range = [0, 1] }}]\noutput = [{{ name = 'a' }}, {{ name = 'b' }}]\n\
                 standard = [{{ inputs = {{ x = 0 }} }}]\ncontract = {{ {contract} }}"
            ));
            let contract = &scenario.unwrap().contract;
            let (inputs, allowance) = (&Trace::zeros(1, STEPS), &mut Allowance::default());
            contract.allow(inputs, inputs, Standing::PLAIN, &mut Scratch::default(), allowance);
            for (size, role) in (1..40).flat_map(|size| Role::BOTH.map(|role| (size, role))) {
                let run = &random_run(rng);
                let sample: Vec<Behaviour> = (0..size).map(|_| random_run(rng)).collect();
                let judged = (0..STEPS).filter_map(|step| {
                    Some((step, contract.nearest_at(allowance, Slot::Step(step), (run, role), &sample, -1.0)?.0.ratio))
                });
                let scan = Scan::new(contract, allowance, 0..contract.outputs.len(), run, role);
                let furthest = judged.clone().reduce(|most, next| if next.1 > most.1 { next } else { most });
                assert_eq!(scan.furthest_step(&sample), furthest.map(|(step, _)| step), "{contract:?}");
                let unmatched = judged.filter(|(_, ratio)| *ratio > 1.0);
                assert!(scan.unmatched_steps((0..STEPS).collect(), &sample).eq(unmatched), "{contract:?}");
            }
        }
    }
}
