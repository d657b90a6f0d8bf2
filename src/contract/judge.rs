//! The output side of a contract: how far one run lies from another, or from a sample of runs.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::scan::Scan;
use super::{Allowance, Applied, Bound, Contract, Criterion, Gap, Measure, OutputTerm, Slot, Source, Tolerance};
use crate::format::Worst;
use crate::lang::Scratch;
use crate::trace::{Role, Sides, Trace, largest_difference};

/// What one run showed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Behaviour {
    /// NaN where a recording has no value.
    pub outputs: Trace,
    /// NaN where undefined.
    pub measures: Vec<f64>,
    /// The declared strategies whose conditions the run meets.
    #[serde(default)]
    pub strategies: Applied,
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

    /// The bound that holds at `slot`; `None` where the term is not judged.
    pub fn bound(&self, allowance: &Allowance, slot: Slot) -> Option<Bound> {
        let by_f = match (slot, &self.kappa) {
            _ if !self.applies_to(slot) => return None,
            (Slot::Step(step), _) if step >= allowance.steps || !allowance.stepwise => return None,
            (Slot::Measures, _) if !allowance.whole => return None,
            (_, Some(kappa)) => return Some(kappa.to()),
            (Slot::Step(step), None) => allowance.bounds[step],
            (Slot::Measures, None) => allowance.measure_bound,
        };
        by_f.is_finite().then(|| Bound::either_way(by_f))
    }

    /// The same where it is one number, and otherwise infinite.
    pub fn plain_bound(&self, allowance: &Allowance, slot: Slot) -> f64 {
        self.bound(allowance, slot).and_then(|bound| bound.plain().copied()).unwrap_or(f64::INFINITY)
    }

    /// How samples are to be trusted under this term's bound.
    pub(super) fn tolerance(&self, allowance: &Allowance) -> Tolerance {
        Tolerance::Sampled { scale: if self.kappa.is_some() { 0.0 } else { allowance.scale } }
    }
}

impl Contract {
    /// Fills in a run's measures from its inputs and outputs.
    pub fn measure(&self, inputs: &Trace, run: &mut Behaviour, scratch: &mut Scratch) {
        self.measure_pass(inputs, 0..inputs.steps(), run, scratch);
    }

    /// The same for the steps of one pass of the cycle, as if they were the whole run.
    pub fn measure_pass(&self, inputs: &Trace, pass: Range<usize>, run: &mut Behaviour, scratch: &mut Scratch) {
        let Behaviour { outputs, measures, strategies } = run;
        let column = |variable: usize| match variable.checked_sub(inputs.width()) {
            None => inputs.column(variable),
            Some(output) => outputs.column(output),
        };
        strategies.find(&self.declared, pass.clone(), &|variable| &column(variable)[..pass.end], scratch);
        let mut total = |measure: &Measure| {
            let steps = measure.phase.as_ref().map_or(Some(0..pass.len()), |(_, phase)| phase.within(pass.len()))?;
            let read = |variable: usize| &column(variable)[pass.start..][steps.clone()];
            measure.value.as_ref()?.total(steps.len(), &read, scratch)
        };
        measures.clear();
        measures.extend(self.measures.iter().map(|measure| total(measure).unwrap_or(f64::NAN)));
    }

    /// The slots that `allowance` may judge, in order.
    pub fn slots(&self, allowance: &Allowance) -> impl Iterator<Item = Slot> + use<> {
        let steps = if allowance.stepwise && self.judges_steps() { allowance.steps } else { 0 };
        (0..steps).map(Slot::Step).chain((allowance.whole && self.judges_measures()).then_some(Slot::Measures))
    }

    /// `None` where the term is not judged at `slot`, or has no value there.
    pub fn term_gap(&self, term: usize, allowance: &Allowance, slot: Slot, sides: [&Behaviour; 2]) -> Option<Gap> {
        self.term_gap_for(Role::Test, term, allowance, slot, sides.into())
    }

    /// The bound on the search for a match to a run of `role`, while these declared `strategies` apply in the test. `max`
    /// and `min` say nothing of whether a standard run has a match: they are held against the test's runs, and the
    /// standard is itself among the tests.
    pub fn bound_for(
        &self,
        role: Role,
        term: usize,
        allowance: &Allowance,
        slot: Slot,
        strategies: u64,
    ) -> Option<Bound> {
        let mut bound = self.outputs[term].bound(allowance, slot)?;
        if strategies != 0 && !allowance.ignores_declared {
            bound = self.declared_bound(term, strategies)?.map_or(bound, Bound::to);
        }
        let has_limits = role == Role::Test && !(allowance.limits_bind_means && slot == Slot::Measures);
        Some(if has_limits { bound } else { bound.without_limits() })
    }

    /// `role` is the side whose run needs a match.
    pub(super) fn term_gap_for(
        &self,
        role: Role,
        term: usize,
        allowance: &Allowance,
        slot: Slot,
        sides: Sides<&Behaviour>,
    ) -> Option<Gap> {
        let judged = &self.outputs[term];
        let bound = self.bound_for(role, term, allowance, slot, sides.test.strategies.at(slot))?;
        let criterion = Criterion { term, slot, bound: &bound, tolerance: judged.tolerance(allowance) };
        let gap = judged.judge(criterion, |role, signal, step| {
            Some(sides[role].series(judged.on_measures, signal)[step]).filter(|value| !value.is_nan())
        })?;
        Some(Gap { distance: gap.distance.min(f64::MAX), ..gap })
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
            judged @ OutputTerm { source: Source::Signal(signal), .. }
                if judged.plain_kappa().is_some() && sides[1].strategies.in_run() == 0 =>
            {
                let [standard, test] = sides.map(|side| &side.outputs.column(*signal)[..allowance.steps]);
                at(Slot::Step(largest_difference(standard, test)?.0))
            }
            _ => {
                let [standard, test] = sides;
                let scan = Scan::new(self, allowance, term..term + 1, test, Role::Test);
                at(Slot::Step(scan.furthest_step(std::slice::from_ref(standard))?))
            }
        }
    }

    /// The widest gap between two runs; `None` if nothing was judged.
    pub fn widest(&self, allowance: &Allowance, sides: [&Behaviour; 2]) -> Option<Gap> {
        (0..self.outputs.len()).map(|term| self.widest_of_term(term, allowance, sides)).fold(None, Gap::wider)
    }

    /// Where a run lies furthest past a `max` or `min`, if it does.
    pub fn past_limit(&self, allowance: &Allowance, run: &Behaviour) -> Option<Gap> {
        self.has_limits().then(|| self.widest(allowance, [run, run]))?.filter(Gap::is_beyond)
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
        (run, role): (&Behaviour, Role),
        sample: &[Behaviour],
        enough: f64,
    ) -> Option<(Gap, usize)> {
        let mut nearest: Option<(Gap, usize)> = None;
        for (index, other) in sample.iter().enumerate() {
            let sides = Sides::with(role, run, other);
            let gaps = (0..self.outputs.len()).map(|term| self.term_gap_for(role, term, allowance, slot, sides));
            let Some(gap) = gaps.fold(None, Gap::wider) else { continue };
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
        let step = Scan::new(self, allowance, 0..self.outputs.len(), test, Role::Test).furthest_step(standard);
        let slots = step.map(Slot::Step).into_iter().chain([Slot::Measures]);
        let gaps = slots.filter_map(|slot| self.nearest_at(allowance, slot, (test, Role::Test), standard, 0.0));
        gaps.reduce(|furthest, next| if next.0.ratio > furthest.0.ratio { next } else { furthest })
    }

    /// Those of `slots` at which no run of `sample` matches `run`, each with the ratio to the nearest.
    pub fn unmatched_slots(
        &self,
        allowance: &Allowance,
        slots: &BTreeSet<Slot>,
        (run, role): (&Behaviour, Role),
        sample: &[Behaviour],
    ) -> Vec<(Slot, f64)> {
        let steps = slots.iter().filter_map(|slot| if let Slot::Step(step) = slot { Some(*step) } else { None });
        let scan = Scan::new(self, allowance, 0..self.outputs.len(), run, role);
        let at_steps = scan.unmatched_steps(steps.collect(), sample).map(|(step, ratio)| (Slot::Step(step), ratio));
        let nearest =
            slots.get(&Slot::Measures).and_then(|slot| self.nearest_at(allowance, *slot, (run, role), sample, 1.0));
        let on_measures = nearest.filter(|(gap, _)| gap.is_beyond()).map(|(gap, _)| (Slot::Measures, gap.ratio));
        at_steps.chain(on_measures).collect()
    }

    /// The figures of a pair for the result. `steps` is the length of the test.
    pub fn figures(&self, allowance: &Allowance, steps: usize, judged: Option<(Gap, [&Behaviour; 2])>) -> Worst {
        let input = &self.inputs[allowance.nearest.term];
        let mut figures = Worst {
            input_distance: allowance.nearest.distance,
            input: input.name.clone(),
            input_label: input.label.clone(),
            input_unit: input.unit.clone(),
            step: allowance.nearest.step,
            ..Worst::default()
        };
        if let Some((gap, sides)) = judged {
            let term = &self.outputs[gap.term];
            let sides = Sides::from(sides);
            let read = |role, signal| Some(sides[role].series(term.on_measures, signal)[gap.slot.step(0)]);
            term.record(&gap, read, &mut figures);
            let measure = self.measures.iter().find(|measure| measure.name == term.name);
            figures.output_limit = measure.and_then(|measure| measure.limit);
            figures.input_distance = allowance.input_distance(gap.slot).min(f64::MAX);
            figures.step = gap.slot.step(steps);
        }
        figures
    }

    /// For each of `width` outputs, its bound at each step, as `Pair::allowed` holds it.
    pub fn allowed(&self, allowance: &Allowance, width: usize, steps: usize) -> Trace {
        let mut allowed = Trace::zeros(width, steps);
        allowed.samples_mut().fill(f64::INFINITY);
        for term in self.outputs.iter().filter(|term| !term.on_measures) {
            if let Source::Signal(output) = term.source {
                (0..steps).for_each(|step| allowed.set(output, step, term.plain_bound(allowance, Slot::Step(step))));
            }
        }
        allowed
    }
}
