//! Running tests: each worker draws, runs and judges its own, and hands back a few figures.

use std::time::Instant;

use super::rig::Observation;
use super::sample::Sample;
use super::trigger::Trigger;
use super::{Campaign, Event, Flow};
use crate::contract::{Allowance, Gap, InputGap};
use crate::controller::Job;
use crate::format::FindingKind;
use crate::search::{Case, Family, Feedback, Plan, Space, Workbench};

/// Every test before this one is watched for changes of regime; later, only those that such changes led to.
const WATCHED_TESTS: u64 = 4096;

/// What one test showed.
#[derive(Default)]
pub struct Trial {
    pub index: u64,
    pub plan: Plan,
    pub seed: u64,
    /// `None` where no output was judged.
    pub gap: Option<Gap>,
    pub nearest: InputGap,
    /// The input distance that belongs to the gap.
    pub input_distance: f64,
    pub fault: Option<FindingKind>,
    /// Whether the contract covers the whole test, so that a fault counts.
    pub is_covered: bool,
    pub is_perturbed: bool,
    /// Whether only continuity is demanded of its last step.
    pub is_uncommitted: bool,
    pub has_own_standard: bool,
    pub needed_cold_start: bool,
    pub measures: Vec<f64>,
    /// The first judged value, to tell whether the outputs ever change.
    pub level: f64,
    pub feedback: Feedback,
    /// For each free input, the cells of its tube that the test reached, and all of them.
    pub cells: Vec<[u128; 2]>,
    /// The known triggers that were taken out of the test before it ran.
    pub undone: Vec<usize>,
    /// The standard run and the test, where they may be needed again.
    pub runs: Option<Box<[Observation; 2]>>,
}

impl Trial {
    pub fn ratio(&self) -> f64 {
        self.gap.map_or(-1.0, |gap| gap.ratio)
    }

    pub fn is_suspect(&self) -> bool {
        self.ratio() > 1.0 || (self.fault.is_some() && self.is_covered)
    }

    pub fn standard_failed(&self) -> bool {
        self.plan.base_moves.is_empty() && self.runs.as_ref().is_some_and(|runs| runs[0].fault.is_some())
    }

    /// Judges `test` against the nearest of the standard's runs, and says which one that is.
    pub fn judge(&mut self, space: &Space, allowance: &Allowance, standard: &Sample, test: &Observation) -> usize {
        let (contract, test) = (space.contract, &test.behaviour);
        let nearest = match &standard.behaviours[..] {
            [] => return 0,
            [_] => None,
            several => contract.furthest_from(allowance, several, test),
        };
        let index = nearest.map_or(0, |(_, index)| index);
        let sides = [&standard.behaviours[index], test];
        self.gap = nearest.map(|(gap, _)| gap);
        self.feedback.scores = Default::default();
        for term in 0..contract.outputs.len() {
            let gap = match nearest {
                Some((gap, _)) if gap.term == term => Some(gap),
                Some((gap, _)) => contract.term_gap(term, allowance, gap.slot, sides),
                None => contract.widest_of_term(term, allowance, sides),
            };
            gap.iter().for_each(|gap| self.feedback.score(contract, gap, sides));
            self.gap = Gap::wider(self.gap, gap);
        }
        if let Some(gap) = self.gap {
            self.input_distance = allowance.input_distance(gap.slot);
            self.level = test.value(&contract.outputs[gap.term], gap.slot);
        }
        index
    }
}

/// Which known triggers are taken out of tests.
#[derive(Clone, Copy, PartialEq)]
pub enum Undo {
    /// Every test that hangs costs a whole timeout.
    Hangs,
    /// To see whether a test violates the contract for some other reason too.
    All,
}

/// Fills `case` with test `index`, and says which known triggers it took out.
fn render(
    space: &Space,
    plan: &Plan,
    index: u64,
    known: (&[Trigger], Undo),
    bench: &mut Workbench,
    case: &mut Case,
) -> Vec<usize> {
    space.render(plan, bench, case);
    let (triggers, undo) = known;
    let applies = |trigger: &Trigger| undo == Undo::All || trigger.kind == FindingKind::Timeout;
    let undone: Vec<usize> =
        (0..triggers.len()).filter(|&at| applies(&triggers[at]) && triggers[at].undo(space, case, index)).collect();
    if !undone.is_empty() {
        space.repair(case, bench);
    }
    undone
}

impl Campaign<'_> {
    /// The inputs of a test again.
    pub(super) fn case_of(&mut self, trial: &Trial, undo: Undo) -> Case {
        let mut case = Case::default();
        let known = &self.state.outcome.triggers[..trial.undone.last().map_or(0, |last| last + 1)];
        render(self.space, &trial.plan, trial.index, (known, undo), &mut self.bench, &mut case);
        case
    }

    /// Runs the tests up to the first that hangs, or until the time is up or the campaign is interrupted.
    pub(super) fn run_tests(&mut self, indices: &[u64], undo: Undo, deadline: Option<Instant>) -> Flow<Vec<Trial>> {
        let (space, sets, state, observer) = (self.space, &self.scenario.parameter_sets, &self.state, self.observer);
        let (record, run_seeds) = (state.outcome.tally.record(), self.run_seeds);
        let keeps_runs = self.keeps_runs();
        let samples = self.longest_standard() * self.scenario.interface.inputs.len();
        Ok(self.pool.spread((indices.len(), samples, usize::MAX), |worker, shared, batch, trials| {
            let indices = &indices[batch];
            if worker.cases.len() < indices.len() {
                worker.cases.resize_with(indices.len(), Default::default);
            }
            for (&index, (case, allowance)) in indices.iter().zip(&mut worker.cases) {
                let plan = state.searcher.plan(space, index);
                let undone = render(space, &plan, index, (&state.outcome.triggers, undo), &mut worker.bench, case);
                // Now, while the test is still in the nearest cache.
                space.allow(case, &mut worker.bench.scratch, allowance);
                let plan = Plan { parameters: case.parameters, ..plan };
                trials.push(Trial { index, plan, undone, ..Trial::default() });
            }
            let (mut jobs, mut ids) = (Vec::with_capacity(2 * indices.len()), Vec::with_capacity(2 * indices.len()));
            for (index, (case, _)) in indices.iter().zip(&worker.cases) {
                let sides = [case.own_base.as_ref(), Some(&case.test)];
                for (side, inputs) in sides.into_iter().enumerate().filter_map(|(side, inputs)| Some((side, inputs?))) {
                    let id = 4 * index + 2 * u64::from(undo == Undo::All) + side as u64 + 1;
                    jobs.push(Job {
                        inputs,
                        parameters: &sets[case.parameters[side]],
                        seed: super::rig::seed(run_seeds, id),
                    });
                    ids.push(id);
                }
            }
            let made = worker.link.run(shared, &jobs, &ids, state.nature.start)?;
            let mut runs = jobs.iter().zip(&mut worker.link.runs[..made]);
            let (mut test, mut judged, mut hung) = (std::mem::take(&mut worker.spare), 0, false);
            for (trial, (case, allowance)) in trials.iter_mut().zip(&worker.cases) {
                let scratch = &mut worker.bench.scratch;
                let mut observe = |into: &mut Observation| {
                    let (job, run) = runs.next()?;
                    trial.needed_cold_start |= run.needed_cold_start;
                    into.take(space.contract, job, run, scratch);
                    hung |= into.fault.as_ref().is_some_and(|fault| fault.kind == FindingKind::Timeout);
                    Some(())
                };
                let mut own = case.own_base.as_ref().map(|_| Observation::default());
                let finished = own.as_mut().is_none_or(|own| observe(own).is_some()) && observe(&mut test).is_some();
                if let Some(failed) = own.take_if(|own| own.fault.is_some()) {
                    (trial.runs, trial.has_own_standard) = (Some(Box::new([failed, Observation::default()])), true);
                } else if finished {
                    let own: Option<Sample> = own.map(|own| [own].into_iter().collect());
                    let shared = || &state.baselines[case.standard * space.parameter_sets + case.parameters[0]];
                    let standard = own.as_ref().unwrap_or_else(shared);
                    let nearest = trial.assess(space, case, allowance, standard, &test, state.nature.noisy);
                    if trial.is_suspect() || trial.ratio() > record || keeps_runs {
                        trial.runs = Some(Box::new([standard.observation(nearest), test.clone()]));
                    }
                } else {
                    break;
                }
                judged += 1;
                if hung {
                    break;
                }
            }
            worker.spare = test;
            trials.truncate(judged);
            if undo == Undo::Hangs {
                observer(Event::Tests(judged as u64));
            }
            Ok(!hung && deadline.is_none_or(|deadline| Instant::now() < deadline))
        })?)
    }
}

impl Trial {
    fn assess(
        &mut self,
        space: &Space,
        case: &Case,
        allowance: &Allowance,
        standard: &Sample,
        test: &Observation,
        noisy: bool,
    ) -> usize {
        (self.seed, self.nearest, self.input_distance) = (test.seed, allowance.nearest, allowance.nearest.distance);
        (self.fault, self.is_covered) = (test.fault.as_ref().map(|fault| fault.kind), allowance.covers_run());
        (self.has_own_standard, self.is_uncommitted) = (case.own_base.is_some(), allowance.uncommitted_from.is_some());
        self.is_perturbed =
            self.nearest.distance > 0.0 || case.varied.is_some() || case.parameters[0] != case.parameters[1];
        if self.fault.is_some() {
            return 0;
        }
        self.measures.clone_from(&test.behaviour.measures);
        let nearest = self.judge(space, allowance, standard, test);
        let is_early = self.index < WATCHED_TESTS;
        if !noisy && (is_early || (self.plan.family == Family::Steered && self.index % 64 < 16)) {
            self.feedback.watch(allowance, [&standard.behaviours[nearest], &test.behaviour]);
        }
        if self.gap.is_some() && allowance.whole && (is_early || self.index.is_multiple_of(17)) {
            self.cells = vec![[0; 2]; space.free.len()];
            for (&input, cells) in space.free.iter().zip(&mut self.cells) {
                space.mark_cells(case, input, self.index, cells);
            }
        }
        nearest
    }
}
