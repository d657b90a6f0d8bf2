//! The runner, through which every run of a controller is made and counted.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::halt::{Flow, Halt};
use super::journal::Journal;
use super::observation::{Observation, RunRequest};
use super::pool::{Pool, Shared, Worker, Workload};
use super::testbed::Testbed;
use crate::controller::{Job, Start, portable_seed};
use crate::error::Result;
use crate::format::{Fault, Runs, Warning};
use crate::progress::{Event, Observer};
use crate::search::mix;
use crate::stop;

/// Every run has an id, from which its seed is made. Tests take the ids below this one.
const FIRST_OTHER_ID: u64 = 1 << 63;
/// Work that will take longer is announced.
const LONG: Duration = Duration::from_secs(5);

/// Where runs are made. None of it changes the tests or the verdict.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub jobs: usize,
    pub observer: Observer<'a>,
    /// An existing folder for checkpoints. One that holds any is resumed.
    pub work: &'a Path,
}

/// Under which heading a run that is no test is counted.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Standard,
    Confirming,
    Shrinking,
    Diagnostic,
}

/// What is known of how the controller repeats itself.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Repeatability {
    /// Every run gets a new process, because state leaks between runs or might.
    is_cold: bool,
    /// Equal inputs were seen to give different outputs.
    is_noisy: bool,
    /// A cold run of the first standard, for as long as its seed has always given it again.
    reference: Option<Observation>,
}

/// What a runner must remember across a checkpoint.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct RunnerState {
    counts: Runs,
    /// Runs other than tests, which number their seeds.
    other_runs: u64,
    repeatability: Repeatability,
    warnings: Vec<Warning>,
}

pub struct Runner<'c> {
    pub testbed: Testbed<'c>,
    pub surroundings: Surroundings<'c>,
    /// What the seeds of runs are made from.
    seed: u64,
    pool: Pool<'c>,
    state: RunnerState,
}

/// The seed of the run with this id. Nothing in it tells a standard run from a test.
pub fn seed_of_run(runner_seed: u64, id: u64) -> u64 {
    portable_seed(mix(runner_seed, id))
}

impl<'c> Runner<'c> {
    /// The runs' seeds follow from the campaign's `seed` and the number of its `shard`, counted from 0.
    pub fn new(testbed: Testbed<'c>, surroundings: Surroundings<'c>, seed: u64, shard: u32) -> Result<Self> {
        let journal = Journal::open(&surroundings.work.join("journal"))?;
        Ok(Self {
            testbed,
            surroundings,
            seed: mix(!seed, shard.into()),
            pool: Pool::new(testbed.controller, surroundings.jobs, journal),
            state: RunnerState::default(),
        })
    }

    pub fn state(&self) -> &RunnerState {
        &self.state
    }

    pub fn restore(&mut self, state: RunnerState) {
        self.state = state;
    }

    /// Call it once a checkpoint holds what the runs so far showed.
    pub fn clear_journal(&mut self) -> Result<()> {
        self.pool.clear_journal()
    }

    /// Gives every run a new process.
    pub fn start_cold(&mut self) {
        self.state.repeatability.is_cold = true;
    }

    /// Forgets what earlier runs showed, and gives every later run a new process. The runs stay counted; the tests among
    /// them are now runs that confirmed a leak.
    pub fn start_again_cold(&mut self) {
        self.count(Purpose::Confirming, self.state.counts.tests);
        self.state.counts.tests = 0;
        self.state.repeatability = Repeatability::default();
        self.state.warnings.clear();
        self.start_cold();
    }

    pub fn run(&mut self, purpose: Purpose, start: Start, requests: &[RunRequest]) -> Flow<Vec<Observation>> {
        self.run_on(usize::MAX, purpose, start, requests)
    }

    /// Makes the runs one after the other, in one session.
    pub fn run_in_order(&mut self, purpose: Purpose, start: Start, requests: &[RunRequest]) -> Flow<Vec<Observation>> {
        self.run_on(1, purpose, start, requests)
    }

    pub fn run_one(&mut self, purpose: Purpose, start: Start, request: RunRequest) -> Flow<Observation> {
        Ok(self.run(purpose, start, &[request])?.remove(0))
    }

    fn run_on(
        &mut self,
        threads: usize,
        purpose: Purpose,
        start: Start,
        requests: &[RunRequest],
    ) -> Flow<Vec<Observation>> {
        let first = FIRST_OTHER_ID + self.state.other_runs;
        let ids: Vec<u64> = (first..first + requests.len() as u64).collect();
        let contract = self.testbed.contract();
        let jobs: Vec<Job> = (requests.iter().zip(&ids))
            .map(|(request, id)| Job {
                inputs: request.inputs,
                parameters: &self.testbed.scenario.parameter_sets[request.parameters],
                seed: request.seed.unwrap_or_else(|| seed_of_run(self.seed, *id)),
            })
            .collect();
        let samples = requests.first().map_or(1, |request| request.inputs.samples().len());
        let workload = Workload { items: jobs.len(), samples, threads };
        let observer = self.surroundings.observer;
        let is_worn = AtomicBool::new(false);
        let made = self.pool.spread(
            workload,
            || {},
            |worker, shared, mut batch, made| {
                while !batch.is_empty() && !stop::is_requested() {
                    let done = worker.link.run(shared, &jobs[batch.clone()], &ids[batch.clone()], start)?;
                    for (at, run) in batch.clone().zip(&mut worker.link.runs[..done]) {
                        let job = (&jobs[at], requests[at].variation);
                        is_worn.fetch_or(run.needed_cold_start, Ordering::Relaxed);
                        made.push_mut(Observation::default()).take(contract, job, run, &mut worker.bench.scratch);
                    }
                    observer(Event::Done(done as u64));
                    batch.start += done;
                }
                Ok(true)
            },
        )?;
        self.state.other_runs += made.len() as u64;
        self.count(purpose, made.len() as u64);
        if is_worn.into_inner() {
            self.note_worn_process();
        }
        if made.len() < requests.len() { Err(Halt::Interrupted) } else { Ok(made) }
    }

    /// Lets the workers draw, run and judge tests, as [`Pool::spread`] does. The caller counts those runs.
    pub fn spread<T: Send>(
        &mut self,
        workload: Workload,
        meanwhile: impl FnOnce(),
        work: impl Fn(&mut Worker<'c>, &Shared<'c>, Range<usize>, &mut Vec<T>) -> Result<bool> + Sync,
    ) -> Result<Vec<T>> {
        self.pool.spread(workload, meanwhile, work)
    }

    pub fn count(&mut self, purpose: Purpose, runs: u64) {
        let counts = &mut self.state.counts;
        match purpose {
            Purpose::Standard => counts.standard += runs,
            Purpose::Confirming => counts.confirming += runs,
            Purpose::Shrinking => counts.shrinking += runs,
            Purpose::Diagnostic => counts.diagnostic += runs,
        }
    }

    pub fn count_test(&mut self) {
        self.state.counts.tests += 1;
    }

    pub fn counts(&self) -> Runs {
        self.state.counts
    }

    /// The runs so far other than tests. The difference between two readings is the cost of what lay between.
    pub fn other_runs(&self) -> u64 {
        self.state.other_runs
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Tells the user what is about to be done, if `work` takes long even on all workers.
    pub fn announce(&self, what: &str, work: Duration, advice: &str) {
        let time = work / self.pool.size() as u32;
        if time >= LONG {
            let time = humantime::format_duration(Duration::from_secs(time.as_secs()));
            self.tell(Event::Cost(&format!("{what}, about {time}.{advice}")));
        }
    }

    /// How long a run took lately.
    pub fn pace(&self) -> Duration {
        self.pool.shared().pace()
    }

    pub fn tell(&self, event: Event) {
        (self.surroundings.observer)(event);
    }

    pub fn is_noisy(&self) -> bool {
        self.state.repeatability.is_noisy
    }

    /// Records that equal inputs gave different outputs.
    pub fn note_noise(&mut self) {
        self.state.repeatability.is_noisy = true;
        if self.testbed.claims_determinism() {
            self.warn(
                "not-deterministic",
                "The scenario says `deterministic = true`, but equal inputs gave different outputs. The results were \
                 therefore judged statistically. Remove that line from the scenario.",
            );
        }
    }

    /// Whether a few identical repeats are enough to confirm a finding.
    pub fn is_deterministic(&self) -> bool {
        !self.is_noisy() && (self.testbed.controller.is_deterministic() || self.testbed.claims_determinism())
    }

    /// How tests are started.
    pub fn start(&self) -> Start {
        if self.state.repeatability.is_cold { Start::Cold } else { Start::Warm }
    }

    /// How to start a run that other runs are judged by. A used process will do only while a leak would be noticed.
    pub fn safe_start(&self) -> Start {
        if self.reference().is_some() { self.start() } else { Start::Cold }
    }

    pub fn may_leak(&self) -> bool {
        self.start() == Start::Warm && self.testbed.controller.can_leak_state()
    }

    /// A run of the first standard that its seed has always given again, if there is one.
    pub fn reference(&self) -> Option<&Observation> {
        self.state.repeatability.reference.as_ref()
    }

    pub(super) fn set_reference(&mut self, run: Observation) {
        self.state.repeatability.reference = Some(run);
    }

    /// Records that even one seed gave different outputs.
    pub(super) fn note_unseeded_noise(&mut self) {
        self.state.repeatability.reference = None;
        self.note_noise();
    }

    pub fn note_standard_fault(&mut self, fault: &Fault) {
        let message = format!("Some runs of the standard itself failed: the controller {}", fault.in_full());
        self.warn("standard-fails-at-times", message);
    }

    /// Records that a run failed in a used process, and then succeeded in a new one.
    pub fn note_worn_process(&mut self) {
        self.warn(
            "worn-process",
            "State leaks between runs: some failed after earlier runs, and then succeeded once the software was \
             restarted. Those failures were not held against the controller.",
        );
    }

    /// Gives a warning, which replaces an earlier one of its kind if it `is_graver`.
    pub fn warn_instead(&mut self, warning: Warning, is_graver: bool) {
        self.state.warnings.retain(|earlier| !is_graver || earlier.kind != warning.kind);
        self.warn(&warning.kind, warning.message);
    }

    /// Each kind of warning is given once.
    pub fn warn(&mut self, kind: &str, message: impl Into<String>) {
        if !self.state.warnings.iter().any(|warning| warning.kind == kind) {
            self.state.warnings.push(Warning::new(kind, message));
        }
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.state.warnings
    }
}
