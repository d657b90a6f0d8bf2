//! A sampling campaign: standard runs, then rounds of tests whose suspects are screened, shrunk and confirmed.
//!
//! What is run depends on the seed and on earlier results alone, never on the workers or the clock. So a campaign
//! that is resumed from a checkpoint ends as an unbroken one does.

mod baseline;
mod checkpoint;
mod confirm;
mod continuity;
mod counterexample;
mod digits;
mod explain;
mod fallback;
mod journal;
mod merge;
mod outcome;
mod parquet;
mod pool;
mod replay;
mod rig;
mod round;
mod rows;
mod sample;
mod screen;
mod settings;
mod settlement;
mod shrink;
mod tally;
mod threshold;
mod triage;
mod trigger;
mod words;

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

pub use counterexample::try_on_controller;
pub use merge::Shards;
pub use replay::replay;
pub use settings::{Goal, Request, SHARD_LIMIT, Settings, Shard, new_seed};

use self::checkpoint::{Checkpoints, State};
use self::pool::Pool;
use self::round::Undo;
use self::rows::Rows;
use crate::controller::{Controller, Start};
use crate::error::{Error, Result};
use crate::evidence::Evidence;
use crate::format::{Stop, Warning};
use crate::scenario::{Scenario, StandardInputs};
use crate::search::{Origin, Space, Workbench, mix};

/// Rounds are short while the search has much to learn, and grow later so that workers seldom wait.
const ROUND_SIZES: std::ops::RangeInclusive<u64> = 32..=4096;

/// What a campaign tells whoever is watching, from any thread.
pub enum Event<'a> {
    Began {
        settings: &'a Settings,
        tests_done: u64,
    },
    /// This many more tests were made.
    Tests(u64),
    Stage(&'a str),
    /// Something that the user should read now, such as the cost of a confirmation.
    Note(&'a str),
}

/// Where a campaign runs. None of it changes the tests or the verdict.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub jobs: usize,
    pub interrupt: &'a AtomicBool,
    pub observer: &'a (dyn Fn(Event) + Sync),
    /// An existing folder for checkpoints. One that holds any is resumed.
    pub work: &'a Path,
}

struct Campaign<'c> {
    scenario: &'c Scenario,
    controller: &'c dyn Controller,
    space: &'c Space<'c>,
    settings: Settings,
    /// What the seeds of runs are made from.
    run_seeds: u64,
    pool: Pool<'c>,
    bench: Workbench,
    observer: &'c (dyn Fn(Event) + Sync),
    state: State,
}

/// Why the pipeline was left early.
enum Halt {
    Error(Error),
    Interrupted,
    StandardFailed,
    /// A used process answers otherwise than a new one, so the campaign starts again, cold.
    Leak,
}

type Flow<T> = std::result::Result<T, Halt>;

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// Tests `controller`, and puts the table of tests into `folder`.
pub fn run(
    scenario: &Scenario,
    controller: &dyn Controller,
    request: &Request,
    surroundings: Surroundings,
    folder: &Path,
) -> Result<Evidence> {
    let space = space(scenario, |input| controller.input_levels(input))?;
    let (mut checkpoints, settings, saved) = Checkpoints::open(scenario, controller, request, surroundings.work)?;
    let mut campaign = Campaign::new(scenario, controller, &space, settings, surroundings)?;
    campaign.state = saved.unwrap_or(campaign.state);
    let mut rows = Rows::open(surroundings.work, scenario, campaign.state.outcome.runs.tests)?;
    let stop = loop {
        match campaign.pipeline(&mut rows, &mut checkpoints) {
            Ok(stop) => break stop,
            Err(Halt::Error(error)) => return Err(error),
            Err(Halt::Interrupted) => break Stop::Interrupted,
            Err(Halt::StandardFailed) => break Stop::StandardFailed,
            Err(Halt::Leak) => campaign.start_again_cold(&mut rows)?,
        }
    };
    (campaign.observer)(Event::Stage("writing the result"));
    rows.write_table(scenario, folder)?;
    let Campaign { state: State { mut outcome, nature, .. }, settings, .. } = campaign;
    (outcome.stop, outcome.noisy) = (stop, nature.noisy);
    let shard = settings.shard.map(|_| merge::shard_file(&settings, &outcome));
    let mut evidence = outcome.into_evidence(scenario, &settings, &controller.describe());
    evidence.attachments.extend(shard);
    Ok(evidence)
}

pub(crate) fn space(scenario: &Scenario, levels: impl Fn(usize) -> Option<Vec<f64>>) -> Result<Space<'_>> {
    let origins = scenario.standards.iter().map(|standard| match &standard.inputs {
        StandardInputs::Trace(trace) => Origin::Trace(trace),
        StandardInputs::Set(formula) => Origin::Set(formula, scenario.steps.unwrap_or(1)),
    });
    let origins: Vec<Origin> = origins.collect();
    Space::new(&scenario.interface, &scenario.contract, &origins, scenario.parameter_sets.len(), levels)
        .map_err(|error| error.in_file(&scenario.path))
}

impl<'c> Campaign<'c> {
    fn new(
        scenario: &'c Scenario,
        controller: &'c dyn Controller,
        space: &'c Space<'c>,
        settings: Settings,
        surroundings: Surroundings<'c>,
    ) -> Result<Self> {
        let journal = journal::Journal::open(&surroundings.work.join("journal"))?;
        Ok(Self {
            scenario,
            controller,
            space,
            run_seeds: mix(!settings.seed, settings.part().0.into()),
            pool: Pool::new(controller, surroundings.jobs, surroundings.interrupt, journal),
            bench: Workbench::default(),
            observer: surroundings.observer,
            state: State::new(scenario, space, &settings, Start::Warm),
            settings,
        })
    }

    fn pipeline(&mut self, rows: &mut Rows, checkpoints: &mut Checkpoints) -> Flow<Stop> {
        (self.observer)(Event::Began { settings: &self.settings, tests_done: self.state.outcome.runs.tests });
        if let Some(standard) = self.space.empty_standard() {
            return Err(self.standard_is_empty(standard));
        }
        if self.space.variations.tau_steps < self.scenario.contract.variations.tau_steps {
            self.warn(
                "tau-unused",
                "No test was shifted in time: such tests are judged on measures, and `kappa_o` names none. To test \
                 `tau`, put a [[measure]] in `kappa_o`.",
            );
        }
        if self.state.baselines.is_empty() {
            (self.observer)(Event::Stage("running the standard"));
            self.run_standards()?;
        }
        let stop = loop {
            checkpoints.save_if_due(&self.state, rows, &mut self.pool.shared.journal)?;
            match self.reason_to_stop() {
                Some(stop) => break stop,
                None => self.round(rows)?,
            }
        };
        if stop != Stop::Finding {
            self.examine_outliers()?;
        }
        self.fall_back()?;
        Ok(stop)
    }

    fn reason_to_stop(&self) -> Option<Stop> {
        let tests = self.state.outcome.runs.tests;
        if self.is_finished() {
            Some(Stop::Finding)
        } else if tests >= self.settings.tests_here() {
            Some(Stop::Runs)
        } else {
            (tests > 0 && self.time_left() == Some(Duration::ZERO)).then_some(Stop::Time)
        }
    }

    fn is_finished(&self) -> bool {
        self.settings.goal == Goal::FirstFinding && !self.state.outcome.findings.is_empty()
    }

    fn time_left(&self) -> Option<Duration> {
        self.settings.time.map(|time| time.saturating_sub(self.state.time_spent))
    }

    fn round(&mut self, rows: &mut Rows) -> Flow<()> {
        let first = self.state.outcome.runs.tests;
        let size = if first < 32 { first.max(8) } else { (first / 32).clamp(*ROUND_SIZES.start(), *ROUND_SIZES.end()) };
        let size = size.min(self.room_for(self.longest_standard()) as u64 / 2);
        let indices: Vec<u64> = (first..(first + size).min(self.settings.tests_here())).collect();
        self.state.searcher.begin_round(first..first + indices.len() as u64);
        let mut done = Vec::new();
        // A test that hangs ends a batch early, so that it is understood before others hang the same way.
        while done.len() < indices.len() && self.reason_to_stop().is_none() {
            (self.observer)(Event::Stage("testing"));
            let began = Instant::now();
            let deadline = self.time_left().map(|left| began + left);
            let mut trials = self.run_tests(&indices[done.len()..], Undo::Hangs, deadline)?;
            self.state.time_spent += began.elapsed();
            let triaged = self.triage(&mut trials);
            self.count(&mut trials, rows)?;
            triaged?;
            if self.pool.shared.is_interrupted() {
                return Err(Halt::Interrupted);
            }
            done.append(&mut trials);
        }
        if !self.is_finished() {
            self.probe_for_missing_behaviour(&done)?;
            self.probe_continuity(&done)?;
            self.audit_tests(&done)?;
            self.watch_standards()?;
        }
        done.iter().for_each(|trial| self.state.searcher.learn(self.space, &trial.plan, &trial.feedback));
        self.state.rounds += 1;
        Ok(())
    }

    /// Only the error that was spent is carried over.
    fn start_again_cold(&mut self, rows: &mut Rows) -> Result<()> {
        let fresh = State::new(self.scenario, self.space, &self.settings, Start::Cold);
        let old = std::mem::replace(&mut self.state, fresh);
        (self.state.budget, self.state.other_runs) = (old.budget, old.other_runs);
        self.warn(
            "state-leak",
            "State leaks between runs: a process that had been used before gave other outputs than a new one, for \
             the same inputs and seed. The campaign started again with a cold start for every run, which is slower.",
        );
        rows.clear()
    }

    /// Each kind of warning is given once.
    fn warn(&mut self, kind: &str, message: impl Into<String>) {
        let warnings = &mut self.state.outcome.warnings;
        if !warnings.iter().any(|warning| warning.kind == kind) {
            warnings.push(Warning::new(kind, message));
        }
    }
}
