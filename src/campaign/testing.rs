//! Running tests: each worker draws, runs and judges its own, and hands back a few figures.

use std::time::Instant;

use super::clusters::summaries;
use super::trial::{Trial, Undo};
use crate::controller::{Job, Start};
use crate::error::Result;
use crate::format::FindingKind;
use crate::progress::Event;
use crate::runner::{Baselines, Observation, Runner, Sample, Shared, Testbed, Worker, Workload, seed_of_run};
use crate::search::Round;
use crate::shrink::Trigger;
use crate::trace::{Role, Sides};

/// What tests are drawn from and judged against.
#[derive(Clone, Copy)]
pub struct Tester<'t> {
    pub round: &'t Round,
    pub baselines: &'t Baselines,
    pub triggers: &'t [Trigger],
    pub undo: Undo,
    /// Suspects keep their runs, and so do tests whose ratio is above this.
    pub keep_above: f64,
}

/// What the workers need to know of the runner.
#[derive(Clone, Copy)]
struct Conditions<'c> {
    testbed: Testbed<'c>,
    seed: u64,
    start: Start,
    is_noisy: bool,
}

impl Tester<'_> {
    /// Runs the tests up to the first that hangs, or until the time is up or the campaign is interrupted.
    /// This thread does `meanwhile` before it joins the other workers.
    pub fn run(
        self,
        runner: &mut Runner,
        indices: &[u64],
        deadline: Option<Instant>,
        meanwhile: impl FnOnce(),
    ) -> Result<Vec<Trial>> {
        let testbed = runner.testbed;
        let observer = runner.surroundings.observer;
        let conditions =
            Conditions { testbed, seed: runner.seed(), start: runner.start(), is_noisy: runner.is_noisy() };
        let samples = testbed.longest_standard() * testbed.scenario.interface.inputs.len();
        let workload = Workload { items: indices.len(), samples, threads: usize::MAX };
        runner.spread(workload, meanwhile, |worker, shared, batch, trials| {
            self.draw(testbed, worker, &indices[batch], trials);
            let hung = self.run_batch(conditions, worker, shared, trials)?;
            if self.undo == Undo::Hangs {
                observer(Event::Tests(trials.len() as u64));
            }
            Ok(!hung && deadline.is_none_or(|deadline| Instant::now() < deadline))
        })
    }

    fn draw(self, Testbed { space, .. }: Testbed, worker: &mut Worker, indices: &[u64], trials: &mut Vec<Trial>) {
        if worker.cases.len() < indices.len() {
            worker.cases.resize_with(indices.len(), Default::default);
        }
        for (&index, (case, allowance)) in indices.iter().zip(&mut worker.cases) {
            let number = self.round.campaign_index(index) + 1;
            let plan = self.round.plan(space, index);
            let trial = trials.push_mut(Trial { index, number, plan, undo: self.undo, ..Trial::default() });
            trial.undone = trial.render(space, self.triggers, &mut worker.bench, case);
            trial.plan.parameters = case.parameters;
            trial.has_own_standard = case.own_base.is_some();
            // These are quickest now, while the test is still in the processor's nearest cache.
            trial.inputs = summaries(case);
            space.allow(case, &mut worker.bench.scratch, allowance);
        }
    }

    /// Each test has four ids for its runs: for both sides, as drawn and with the known triggers taken out.
    fn id_of(self, trial: &Trial, role: Role) -> u64 {
        4 * trial.index + 2 * u64::from(self.undo == Undo::All) + u64::from(role == Role::Test) + 1
    }

    /// Runs and judges the worker's cases, drops the trials after one that hung, and says whether one did.
    fn run_batch<'c>(
        self,
        Conditions { testbed, seed, start, is_noisy }: Conditions,
        worker: &mut Worker<'c>,
        shared: &Shared<'c>,
        trials: &mut Vec<Trial>,
    ) -> Result<bool> {
        let mut jobs = Vec::with_capacity(2 * trials.len());
        let mut ids = Vec::with_capacity(2 * trials.len());
        for (trial, (case, _)) in trials.iter().zip(&worker.cases) {
            let requests = testbed.requests(case);
            for role in [Role::Standard, Role::Test].into_iter().skip(usize::from(!trial.has_own_standard)) {
                let id = self.id_of(trial, role);
                let parameters = &testbed.scenario.parameter_sets[requests[role].parameters];
                jobs.push(Job { inputs: requests[role].inputs, parameters, seed: seed_of_run(seed, id) });
                ids.push(id);
            }
        }
        let made = worker.link.run(shared, &jobs, &ids, start)?;
        let mut runs = jobs.iter().zip(&mut worker.link.runs[..made]);
        let test = &mut worker.spare;
        let mut judged = 0;
        let mut hung = false;
        for (trial, drawn) in trials.iter_mut().zip(&worker.cases) {
            let mut observe = |into: &mut Observation, variation| {
                let Some((job, run)) = runs.next() else { return false };
                trial.needed_cold_start |= run.needed_cold_start;
                into.take(testbed.contract(), (job, variation), run, &mut worker.bench.scratch);
                hung |= into.fault_kind() == Some(FindingKind::Timeout);
                true
            };
            let mut own = drawn.0.own_base.as_ref().map(|_| Observation::default());
            let was_run = own.as_mut().is_none_or(|own| observe(own, None)) && observe(test, drawn.0.variation());
            if let Some(standard) = own.take_if(|own| own.fault.is_some()) {
                trial.runs = Some(Box::new(Sides { standard, test: Observation::default() }));
            } else if was_run {
                let own = own.map(Sample::of);
                let standard = own.as_ref().or(self.baselines.of(&drawn.0)).expect("the standards have been run");
                trial.choose_pass(testbed.space, drawn, standard, test, &mut worker.bench.scratch);
                let nearest = trial.assess(testbed.space, drawn, standard, test, is_noisy);
                if trial.is_suspect() || trial.own_standard_is_past_limit || trial.ratio() > self.keep_above {
                    trial.runs = Some(Box::new(Sides { standard: standard.observation(nearest), test: test.clone() }));
                }
            } else {
                break;
            }
            judged += 1;
            if hung {
                break;
            }
        }
        trials.truncate(judged);
        Ok(hung)
    }
}
