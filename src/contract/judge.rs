//! The output side of a contract: how far one run lies from another, or from a sample of runs.

use serde::{Deserialize, Serialize};

use super::tolerance::{COARSE_SHARE, coarseness, largest_difference, within};
use super::{Allowance, Contract, OutputTerm, Slot, Source};
use crate::format::Worst;
use crate::lang::{Interval, Number, Scratch};
use crate::trace::Trace;

/// What one run showed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Behaviour {
    /// NaN where a recording has no value.
    pub outputs: Trace,
    /// NaN where undefined.
    pub measures: Vec<f64>,
}

/// One term's distance between two runs at one slot.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Gap {
    pub term: usize,
    pub slot: Slot,
    pub distance: f64,
    pub bound: f64,
    /// The distance over the bound: finite, and above 1 only past the tolerance.
    pub ratio: f64,
}

/// Stands for the ratio of a distance of 1 to a bound of 0.
const RATIO_TO_ZERO: f64 = 1e12;

impl Gap {
    pub fn is_beyond(&self) -> bool {
        self.ratio > 1.0
    }

    /// The wider of two; the first if they are alike.
    pub fn wider(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        match (first, second) {
            (Some(a), Some(b)) if b.ratio > a.ratio => second,
            _ => first.or(second),
        }
    }
}

impl Behaviour {
    /// The values of a measure, or of an output at every step.
    pub fn series(&self, on_measures: bool, signal: usize) -> &[f64] {
        if on_measures { std::slice::from_ref(&self.measures[signal]) } else { self.outputs.column(signal) }
    }

    /// The value of the first signal that `term` reads.
    pub fn value(&self, term: &OutputTerm, slot: Slot) -> f64 {
        let signal = if let Source::Signal(signal) = term.source { signal } else { term.source.signals()[0] };
        self.series(term.on_measures, signal)[slot.step(0)]
    }

    pub fn defined_measures(&self) -> Vec<Option<f64>> {
        self.measures.iter().map(|value| Some(*value).filter(|value| !value.is_nan())).collect()
    }
}

impl OutputTerm {
    pub fn applies_to(&self, slot: Slot) -> bool {
        self.on_measures == (slot == Slot::Measures)
    }

    /// Infinite where the term is not judged.
    pub fn bound(&self, allowance: &Allowance, slot: Slot) -> f64 {
        match (slot, &self.kappa) {
            _ if !self.applies_to(slot) => f64::INFINITY,
            (Slot::Step(step), _) if step >= allowance.steps || !allowance.stepwise => f64::INFINITY,
            (Slot::Measures, _) if !allowance.whole => f64::INFINITY,
            (_, Some(kappa)) => kappa.to_f64(),
            (Slot::Step(step), None) => allowance.bounds[step],
            (Slot::Measures, None) => allowance.measure_bound,
        }
    }

    /// The least distance between values from two intervals; `read(side, signal, step)` gives them,
    /// the standard being side 0.
    pub(super) fn least_distance(&self, slot: Slot, read: impl Fn(usize, usize, usize) -> Interval) -> f64 {
        let step = slot.step(0);
        match &self.source {
            Source::Signal(signal) => {
                let (a, b) = (read(0, *signal, step), read(1, *signal, step));
                (a.0 - b.1).max(b.0 - a.1).max(0.0)
            }
            Source::Custom { formula, width } => {
                let distance = formula.at(step, &|variable, step| read(variable / width, variable % width, step));
                distance.map_or(0.0, |distance| distance.0)
            }
        }
    }

    /// Whether two sets of values are too far apart even when all rounding is allowed for.
    pub(super) fn separates(
        &self,
        allowance: &Allowance,
        slot: Slot,
        read: impl Fn(usize, usize, usize) -> Interval,
    ) -> bool {
        let bound = self.bound(allowance, slot);
        let most = match self.kappa {
            _ if bound == 0.0 => 0.0,
            Some(_) => COARSE_SHARE * bound,
            None => COARSE_SHARE * allowance.scale.max(bound),
        };
        let blurred = |coarse: bool| {
            self.least_distance(slot, |side, signal, step| {
                let blur = |value: f64| match value.is_finite() {
                    true => {
                        value.abs() * super::RELATIVE_TOLERANCE / 2.0 + if coarse { coarseness(value) } else { 0.0 }
                    }
                    false => 0.0,
                };
                let Interval(low, high) = read(side, signal, step);
                Interval(low - blur(low), high + blur(high))
            })
        };
        let distance = blurred(false);
        !within(distance, bound, 0.0) && (!within(distance, bound + most, 0.0) || !within(blurred(true), bound, 0.0))
    }

    fn distance(&self, slot: Slot, sides: [&Behaviour; 2]) -> f64 {
        let step = slot.step(0);
        let read = |side: usize, signal: usize, step: usize| sides[side].series(self.on_measures, signal)[step];
        match &self.source {
            Source::Signal(signal) => (read(0, *signal, step) - read(1, *signal, step)).abs(),
            Source::Custom { formula, width } => {
                let missing = std::cell::Cell::new(false);
                let distance = formula.at(step, &|variable, step| {
                    let value = read(variable / width, variable % width, step);
                    missing.set(missing.get() || value.is_nan());
                    value
                });
                distance.ok().filter(|_| !missing.get()).unwrap_or(f64::NAN)
            }
        }
    }
}

impl Contract {
    /// Fills in a run's measures from its inputs and outputs.
    pub fn measure(&self, inputs: &Trace, run: &mut Behaviour, scratch: &mut Scratch) {
        let Behaviour { outputs, measures } = run;
        let read = |variable: usize| match variable.checked_sub(inputs.width()) {
            None => inputs.column(variable),
            Some(output) => outputs.column(output),
        };
        measures.clear();
        for measure in &self.measures {
            let value = measure.value.as_ref().and_then(|value| value.total(inputs.steps(), &read, scratch));
            measures.push(value.unwrap_or(f64::NAN));
        }
    }

    /// The slots that `allowance` may judge, in order.
    pub fn slots(&self, allowance: &Allowance) -> impl Iterator<Item = Slot> + use<> {
        let steps = if allowance.stepwise && self.judges_steps() { allowance.steps } else { 0 };
        (0..steps).map(Slot::Step).chain((allowance.whole && self.judges_measures()).then_some(Slot::Measures))
    }

    /// `None` where the term is not judged at `slot`, or has no value there.
    pub fn term_gap(&self, term: usize, allowance: &Allowance, slot: Slot, sides: [&Behaviour; 2]) -> Option<Gap> {
        let judged = &self.outputs[term];
        let bound = Some(judged.bound(allowance, slot)).filter(|bound| bound.is_finite())?;
        let distance = Some(judged.distance(slot, sides)).filter(|distance| !distance.is_nan())?.min(f64::MAX);
        let point = |side: usize, signal: usize, step: usize| {
            let value = sides[side].series(judged.on_measures, signal)[step];
            Interval(value, value)
        };
        let ratio = match distance > bound && judged.separates(allowance, slot, point) {
            true if bound > 0.0 => (distance / bound).min(RATIO_TO_ZERO),
            true => (RATIO_TO_ZERO * distance).clamp(2.0, 1e30),
            false if bound > 0.0 => (distance / bound).min(1.0),
            false => 0.0,
        };
        Some(Gap { term, slot, distance, bound, ratio })
    }

    /// The widest term between a standard run and a test run, in that order, at one slot.
    pub fn gap_at(&self, allowance: &Allowance, slot: Slot, sides: [&Behaviour; 2]) -> Option<Gap> {
        (0..self.outputs.len()).map(|term| self.term_gap(term, allowance, slot, sides)).fold(None, Gap::wider)
    }

    /// One term's widest gap over a whole run.
    pub fn widest_of_term(&self, term: usize, allowance: &Allowance, sides: [&Behaviour; 2]) -> Option<Gap> {
        let at = |slot| self.term_gap(term, allowance, slot, sides);
        match &self.outputs[term] {
            OutputTerm { on_measures: true, .. } => at(Slot::Measures),
            _ if !allowance.stepwise => None,
            OutputTerm { source: Source::Signal(signal), kappa: Some(_), .. } => {
                let [standard, test] = sides.map(|side| &side.outputs.column(*signal)[..allowance.steps]);
                at(Slot::Step(largest_difference(standard, test)?.0))
            }
            _ => (0..allowance.steps).map(|step| at(Slot::Step(step))).fold(None, Gap::wider),
        }
    }

    /// The widest gap between two runs; `None` if nothing was judged.
    pub fn widest(&self, allowance: &Allowance, sides: [&Behaviour; 2]) -> Option<Gap> {
        (0..self.outputs.len()).map(|term| self.widest_of_term(term, allowance, sides)).fold(None, Gap::wider)
    }

    /// The largest distance between two runs, whatever its bound.
    pub fn highest(&self, allowance: &Allowance, sides: [&Behaviour; 2]) -> Option<Gap> {
        let gaps = (0..self.outputs.len()).filter_map(|term| self.widest_of_term(term, allowance, sides));
        gaps.max_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// The gap from `run` to the nearest of `sample` at one slot, and that one's index. The search
    /// ends at the first whose ratio is `enough` or less.
    pub fn nearest_at(
        &self,
        allowance: &Allowance,
        slot: Slot,
        (run, run_is_standard): (&Behaviour, bool),
        sample: &[Behaviour],
        enough: f64,
    ) -> Option<(Gap, usize)> {
        let mut nearest: Option<(Gap, usize)> = None;
        for (index, other) in sample.iter().enumerate() {
            let sides = if run_is_standard { [run, other] } else { [other, run] };
            let Some(gap) = self.gap_at(allowance, slot, sides) else { continue };
            if nearest.is_none_or(|(nearest, _)| gap.ratio < nearest.ratio) {
                nearest = Some((gap, index));
            }
            if gap.ratio <= enough {
                break;
            }
        }
        nearest
    }

    /// The slot at which a test run lies furthest from all of the standard's runs, with the nearest
    /// of those there.
    pub fn furthest_from(
        &self,
        allowance: &Allowance,
        standard: &[Behaviour],
        test: &Behaviour,
    ) -> Option<(Gap, usize)> {
        if let [only] = standard {
            return Some((self.widest(allowance, [only, test])?, 0));
        }
        let mut furthest: Option<(Gap, usize)> = None;
        for slot in self.slots(allowance) {
            let enough = furthest.map_or(0.0, |(gap, _)| gap.ratio);
            let nearest = self.nearest_at(allowance, slot, (test, false), standard, enough);
            if nearest.is_some_and(|(gap, _)| furthest.is_none() || gap.ratio > enough) {
                furthest = nearest;
            }
        }
        furthest
    }

    /// The figures of a pair for the result. `steps` is the length of the test.
    pub fn figures(&self, allowance: &Allowance, steps: usize, judged: Option<(Gap, [&Behaviour; 2])>) -> Worst {
        let input = &self.inputs[allowance.nearest.term];
        let mut figures = Worst {
            input_distance: allowance.nearest.distance,
            input: input.name.clone(),
            input_unit: input.unit.clone(),
            step: allowance.nearest.step,
            ..Worst::default()
        };
        if let Some((gap, sides)) = judged {
            let term = &self.outputs[gap.term];
            let is_one_signal = term.source.signals().len() == 1;
            let [standard, test] =
                sides.map(|side| Some(side.value(term, gap.slot)).filter(|v| is_one_signal && v.is_finite()));
            figures = Worst {
                input_distance: allowance.input_distance(gap.slot).min(f64::MAX),
                output_distance: Some(gap.distance),
                bound: Some(gap.bound),
                output: term.name.clone(),
                output_unit: term.unit.clone(),
                step: gap.slot.step(steps),
                standard_value: standard,
                test_value: test,
                ..figures
            };
        }
        figures
    }

    /// For each of `width` outputs, its bound at each step, as `Pair::allowed` holds it.
    pub fn allowed(&self, allowance: &Allowance, width: usize, steps: usize) -> Trace {
        let mut allowed = Trace::zeros(width, steps);
        allowed.samples_mut().fill(f64::INFINITY);
        for term in self.outputs.iter().filter(|term| !term.on_measures) {
            if let Source::Signal(output) = term.source {
                (0..steps).for_each(|step| allowed.set(output, step, term.bound(allowance, Slot::Step(step))));
            }
        }
        allowed
    }
}

impl Interval {
    pub(super) fn including(self, value: f64) -> Self {
        self.either(Self(value, value))
    }
}
