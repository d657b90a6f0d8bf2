//! The smallest violating case so far, and the edits that may make it smaller.

use std::ops::Range;

use crate::decide::Reading;
use crate::format::FindingKind;
use crate::runner::Flow;
use crate::search::{Case, Space, Variation, Workbench};
use crate::trace::Signal;

/// A violation is clear at this many times its bound, or at what it was if that is less.
pub const CLEAR: f64 = 1.25;
/// Under noise a clear violation keeps between these shares of how far it passes its bound.
const CLEAR_SHARES_UNDER_NOISE: (f64, f64) = (0.5, 0.8);
/// A shorter stretch must keep this share of how far the violation passes its bound.
const KEPT_EXCESS: f64 = 0.8;
const KEPT_EXCESS_UNDER_NOISE: f64 = 0.65;

/// What is to be shrunk.
#[derive(Clone, Copy)]
pub struct Problem<'p> {
    pub space: &'p Space<'p>,
    pub inputs: &'p [Signal],
    pub case: &'p Case,
    /// The fault that the case shows; `None` where its outputs are past the bound.
    pub fault: Option<FindingKind>,
    /// Whether readings are estimates, which differ from one time to the next.
    pub is_noisy: bool,
    /// Whether a fall of the judged signal is to be traded for a rise, the harmful direction, where there is one.
    pub prefers_rise: bool,
}

pub type Evaluate<'e> = &'e mut dyn FnMut(&Case) -> Flow<Reading>;

pub struct Shrinker<'s> {
    pub problem: Problem<'s>,
    evaluate: Evaluate<'s>,
    bench: Workbench,
    best: Best,
    /// What each case so far gave, unless readings vary. A case is not run twice.
    readings: Vec<(Identity, Reading)>,
}

/// What tells two cases of one problem apart.
#[derive(PartialEq)]
struct Identity {
    inputs: u64,
    parameters: [usize; 2],
    variation: Option<Variation>,
}

impl Identity {
    fn of(case: &Case) -> Self {
        Self { inputs: case.test.fingerprint(), parameters: case.parameters, variation: case.variation() }
    }
}

/// A case that violates the contract, and its distance over its bound.
#[derive(Clone)]
pub struct Best {
    pub case: Case,
    ratio: f64,
}

impl<'s> Shrinker<'s> {
    /// `None` if the case does not violate the contract again.
    pub fn new(problem: Problem<'s>, evaluate: Evaluate<'s>) -> Flow<Option<Self>> {
        let reading = if problem.fault.is_some() { Reading::FAULT } else { evaluate(problem.case)? };
        let best = Best { case: problem.case.clone(), ratio: reading.ratio };
        let readings = vec![(Identity::of(problem.case), reading)];
        Ok(reading.violates().then(|| Self { problem, evaluate, bench: Workbench::default(), best, readings }))
    }

    pub fn case(&self) -> &Case {
        &self.best.case
    }

    pub fn best(&self) -> Best {
        self.best.clone()
    }

    /// Goes back to what was the best case earlier.
    pub fn restore(&mut self, best: Best) {
        self.best = best;
    }

    /// All steps of the test.
    pub fn whole(&self) -> Range<usize> {
        0..self.case().test.steps()
    }

    /// The standard's values of one input, which the test's offsets are counted from.
    pub fn reference(&self, input: usize) -> &[f64] {
        self.problem.space.reference(self.case()).column(input)
    }

    /// The ratio from which a violation is clear.
    pub fn clear(&self) -> f64 {
        let excess = self.best.ratio - 1.0;
        let (least, most) = CLEAR_SHARES_UNDER_NOISE;
        match self.problem.is_noisy {
            true => CLEAR.max(1.0 + least * excess).min(1.0 + most * excess),
            false => CLEAR.min(self.best.ratio),
        }
    }

    /// The ratio at which a case keeps most of the effect.
    pub fn most_of_effect(&self) -> f64 {
        let share = if self.problem.is_noisy { KEPT_EXCESS_UNDER_NOISE } else { KEPT_EXCESS };
        1.0 + share * (self.best.ratio - 1.0)
    }

    /// `case` with new offsets for one input, from each step and the offset that it had.
    pub fn edit(&self, case: &Case, input: usize, offset: impl Fn(usize, f64) -> f64) -> Case {
        let mut edited = case.clone();
        let standard = self.problem.space.reference(case).column(input);
        for (step, (value, standard)) in edited.test.column_mut(input).iter_mut().zip(standard).enumerate() {
            let before = *value - standard;
            let after = offset(step, before);
            // Adding back what was just subtracted need not give the same number.
            if after != before {
                *value = add_offset(*standard, after);
            }
        }
        edited
    }

    /// The best case with one input at `offset` from its standard within `span`, and at its standard elsewhere.
    pub fn hold(&self, input: usize, span: &Range<usize>, offset: f64) -> Case {
        self.edit(self.case(), input, |step, _| if span.contains(&step) { offset } else { 0.0 })
    }

    /// The best case with each of `inputs` at `offset(input)` from its standard throughout.
    pub fn hold_all(&self, inputs: &[usize], offset: impl Fn(usize) -> f64) -> Case {
        let mut case = self.case().clone();
        for &input in inputs {
            let offset = offset(input);
            let samples = case.test.column_mut(input).iter_mut().zip(self.reference(input));
            samples.for_each(|(value, standard)| *value = add_offset(*standard, offset));
        }
        case
    }

    /// Brings an edited case back within the contract.
    pub fn repaired(&mut self, mut case: Case) -> Case {
        self.problem.space.repair(&mut case, &mut self.bench);
        case
    }

    pub fn read(&mut self, case: &Case) -> Flow<Reading> {
        if self.problem.is_noisy {
            return (self.evaluate)(case);
        }
        let identity = Identity::of(case);
        if let Some((_, reading)) = self.readings.iter().find(|(known, _)| *known == identity) {
            return Ok(*reading);
        }
        let reading = (self.evaluate)(case)?;
        self.readings.push((identity, reading));
        Ok(reading)
    }

    /// Takes `case` as the best if it still reaches the ratio `wanted`.
    pub fn attempt(&mut self, case: Case, wanted: f64) -> Flow<bool> {
        let case = self.repaired(case);
        let best = self.case();
        let is_same =
            case.test == best.test && case.parameters == best.parameters && case.variation() == best.variation();
        let ratio = if is_same { self.best.ratio } else { self.read(&case)?.ratio };
        let is_taken = ratio > 1.0 && ratio >= wanted * (1.0 - 1e-9);
        if is_taken {
            self.best = Best { case, ratio };
        }
        Ok(is_taken)
    }
}

/// The sum, rounded to thirteen digits so that it is as round as its parts.
fn add_offset(standard: f64, offset: f64) -> f64 {
    if offset == 0.0 {
        return standard;
    }
    let scale = 10f64.powi(12 - offset.abs().max(standard.abs()).max(1e-200).log10().floor() as i32);
    ((standard + offset) * scale).round() / scale
}
