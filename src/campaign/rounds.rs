//! The loop of a campaign. Each stage owns its state, and borrows the runner to make runs.

use std::path::Path;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::averages::{self, Averages};
use super::checkpoint::Checkpoints;
use super::limits::LimitWatch;
use super::outliers::Outliers;
use super::rows::Rows;
use super::settings::{Request, Settings};
use super::suspects::Suspects;
use super::tally::{Closest, Tally};
use super::testing::Tester;
use super::triage::Triage;
use super::trial::{Trial, Undo};
use super::{combinations, continuity, declared, probes};
use crate::error::Result;
use crate::format::{Stop, Warning};
use crate::progress::{Event, TESTING};
use crate::runner::{Baselines, Flow, Halt, Runner, RunnerState, Surroundings, Testbed};
use crate::search::{Round, Searcher, Space};
use crate::stop;
use crate::text::count;

/// Rounds are short while the search has much to learn, and grow later so that workers seldom wait. They double from
/// the first size until they reach the range, and are then this part of the tests so far.
const FIRST_ROUND: u64 = 8;
const ROUND_SIZES: std::ops::RangeInclusive<u64> = 32..=4096;
const ROUND_DIVISOR: u64 = 32;
/// From this many tests on, the search has little left to learn. Each round is then drawn up before the last has been
/// learned from, so that the workers need not wait for that.
const TESTS_BEFORE_OVERLAP: u64 = 8192;

pub struct Campaign<'c> {
    pub settings: Settings,
    /// Makes and counts all runs, and knows whether the controller is noisy.
    pub runner: Runner<'c>,
    pub stages: Stages,
    rows: Rows<'c>,
    checkpoints: Checkpoints,
}

/// What a checkpoint holds, beside the runner's state.
#[derive(Serialize, Deserialize)]
pub struct Stages {
    /// Chooses the tests.
    searcher: Searcher,
    /// The next round, if it has been drawn up already.
    next_round: Option<Round>,
    /// The tests of the round before that one, which the searcher has yet to learn from. A checkpoint holds none.
    #[serde(skip)]
    unlearned: Vec<Trial>,
    /// The standard's runs.
    baselines: Baselines,
    /// Holds the standard's own results against limits.
    limits: LimitWatch,
    /// Picks the tests whose mean or quantiles may have moved.
    averages: Averages,
    /// Decides suspects, and records what became of each.
    pub triage: Triage,
    /// Tests past their bound that wait to be decided in groups.
    outliers: Outliers,
    /// Sums up the tests.
    pub tally: Tally,
    rounds: u64,
    /// On tests.
    time_spent: Duration,
}

impl<'c> Campaign<'c> {
    /// Tests until there is a reason to stop, and decides what is still open then.
    pub fn test(&mut self) -> Flow<Stop> {
        self.begin()?;
        let stop = loop {
            self.save_if_due()?;
            match self.reason_to_stop() {
                Some(stop) => break stop,
                None => self.round()?,
            }
        };
        let Stages { baselines, averages, triage, outliers, .. } = &mut self.stages;
        averages.search_neighbourhoods(&mut self.runner, baselines, triage)?;
        outliers.decide(&mut self.runner, baselines, triage)?;
        Ok(stop)
    }

    fn round(&mut self) -> Flow<()> {
        let round = self.stages.next_round.take().unwrap_or_else(|| self.draw_up_round());
        let mut trials = Vec::new();
        // A test that hangs ends a batch early, so that it is understood before others hang the same way.
        while self.runner.counts().tests < round.tests.end && self.reason_to_stop().is_none() {
            let batch = self.batch(&round)?;
            if trials.is_empty() {
                trials = batch;
            } else {
                trials.extend(batch);
            }
        }
        let Self {
            runner, stages: Stages { baselines, limits, averages, triage, outliers, tally, rounds, .. }, ..
        } = self;
        limits.examine_draws(runner, baselines, triage, &trials)?;
        if !triage.is_finished() {
            probes::seek_missing_behaviour(runner, baselines, triage, &trials, *rounds)?;
            tally.continuity_searches += continuity::seek_jumps(runner, baselines, triage, &trials, *rounds)?;
            averages.search(runner, baselines, triage, &trials, *rounds)?;
            declared::seek_undeclared(runner, baselines, triage, outliers, &trials, *rounds)?;
            probes::audit_for_leaks(runner, triage.ledger.triggers(), &trials, *rounds)?;
            baselines.extend(runner, *rounds)?;
            limits.examine_baselines(runner, baselines, triage)?;
        }
        if outliers.are_many() {
            outliers.decide(runner, baselines, triage)?;
        }
        triage.screener.end_round();
        *rounds += 1;
        self.stages.unlearned = trials;
        if self.runner.counts().tests < TESTS_BEFORE_OVERLAP {
            self.learn();
        } else {
            self.stages.next_round = Some(self.draw_up_round());
        }
        Ok(())
    }

    fn learn(&mut self) {
        learn_from(&mut self.stages.unlearned, &mut self.stages.searcher, self.runner.testbed.space);
    }

    /// Runs the next tests of the round, decides the suspects among them, and counts them.
    fn batch(&mut self, round: &Round) -> Flow<Vec<Trial>> {
        self.runner.tell(Event::Stage(TESTING));
        let began = Instant::now();
        let deadline = self.time_left().map(|left| began + left);
        let Self {
            runner,
            rows,
            stages: Stages { searcher, unlearned, baselines, triage, outliers, tally, time_spent, .. },
            ..
        } = self;
        let keep_above = tally.keeps_runs_above(runner.testbed);
        let tester = Tester { round, baselines, triggers: triage.ledger.triggers(), undo: Undo::Hangs, keep_above };
        let space = runner.testbed.space;
        let tests: Vec<u64> = (runner.counts().tests..round.tests.end).collect();
        let mut written = Ok(());
        let mut trials = tester.run(runner, &tests, deadline, || {
            learn_from(unlearned, searcher, space);
            written = rows.write();
        })?;
        written?;
        *time_spent += began.elapsed();
        let mut suspects = Suspects::among(&mut trials, runner.is_noisy());
        let decided = suspects.decide(runner, round, baselines, triage);
        // The tests are counted even if deciding their suspects ends the campaign.
        suspects.enter(runner, triage, outliers);
        tally.add(runner, triage.ledger.triggers(), &trials);
        for trial in &trials {
            rows.push(trial, space.steps(trial.plan.standard));
            trial.place.clone().into_iter().for_each(|place| outliers.population.add(place));
        }
        decided?;
        stop::check()?;
        Ok(trials)
    }

    fn reason_to_stop(&self) -> Option<Stop> {
        let tests = self.runner.counts().tests;
        if self.stages.triage.is_finished() {
            Some(Stop::Finding)
        } else if tests >= self.settings.tests_here() {
            Some(Stop::Runs)
        } else {
            (tests > 0 && self.time_left() == Some(Duration::ZERO)).then_some(Stop::Time)
        }
    }

    fn time_left(&self) -> Option<Duration> {
        self.settings.time.map(|time| time.saturating_sub(self.stages.time_spent))
    }

    fn draw_up_round(&mut self) -> Round {
        let testbed = self.runner.testbed;
        let first = self.runner.counts().tests;
        let size = match first < *ROUND_SIZES.start() {
            true => first.max(FIRST_ROUND),
            false => (first / ROUND_DIVISOR).clamp(*ROUND_SIZES.start(), *ROUND_SIZES.end()),
        };
        // Every test of a round may have to keep two runs.
        let room = testbed.room_for(testbed.longest_standard()) as u64 / 2;
        self.stages.searcher.begin_round(first..(first + size.min(room)).min(self.settings.tests_here()))
    }

    /// A new campaign, or the one that was begun in the work folder of `surroundings`.
    pub fn open(testbed: Testbed<'c>, request: &Request, surroundings: Surroundings<'c>) -> Result<Self> {
        let (checkpoints, settings) = Checkpoints::open(testbed, request, surroundings.work)?;
        let mut runner = Runner::new(testbed, surroundings, settings.seed, settings.part().0)?;
        let stages = match checkpoints.load::<(RunnerState, Stages)>()? {
            Some((state, stages)) => {
                runner.restore(state);
                stages
            }
            None => Stages::new(testbed, &settings),
        };
        let rows = Rows::open(surroundings.work, testbed.scenario, runner.counts().tests)?;
        Ok(Self { settings, runner, stages, rows, checkpoints })
    }

    fn begin(&mut self) -> Flow<()> {
        let Testbed { scenario, space, .. } = self.runner.testbed;
        let tests = self.settings.runs.map(|_| self.settings.tests_here());
        self.runner.tell(Event::Began { tests, tests_done: self.runner.counts().tests });
        if let Some(standard) = space.empty_standard() {
            return Err(Halt::StandardFailed(format!(
                "No input was found that satisfies the `where` of the standard \"{}\" within the inputs' ranges, so \
                 nothing was tested.",
                scenario.standards[standard].name
            )));
        }
        if space.variations.tau_steps < scenario.contract.variations.tau_steps {
            self.runner.warn(
                "tau-unused",
                "No test was shifted in time: such tests are judged on measures, and `kappa_o` names none. To test \
                 `tau`, put a [[measure]] in `kappa_o`.",
            );
        }
        if !self.stages.baselines.are_established() {
            self.runner.tell(Event::Stage("running the standard"));
            let Stages { searcher, baselines, limits, triage, .. } = &mut self.stages;
            baselines.establish(&mut self.runner)?;
            limits.examine_baselines(&mut self.runner, baselines, triage)?;
            averages::examine_standards(&mut self.runner, baselines, triage)?;
            searcher.test_first(combinations::furthest_pairs(self.runner.testbed, baselines));
        }
        Ok(())
    }

    fn save_if_due(&mut self) -> Result<()> {
        if self.checkpoints.is_due() {
            self.learn();
            self.checkpoints.save(&(self.runner.state(), &self.stages), &mut self.rows)?;
            self.runner.clear_journal()?;
        }
        Ok(())
    }

    /// After a leak, nothing that used processes showed can be trusted.
    pub fn start_again_cold(&mut self) -> Result<()> {
        let testbed = self.runner.testbed;
        let earlier = std::mem::replace(&mut self.stages, Stages::new(testbed, &self.settings));
        self.stages.triage = earlier.triage.after_leak(testbed.rarity());
        let mut message =
            "State leaks between runs: the controller remembers something of earlier runs, and so gave different \
             outputs for the same inputs. The search began again and restarted the software before every run, which \
             is slower."
                .to_owned();
        if let tests @ 1.. = self.runner.counts().tests {
            message += &format!(" The {} until then count as confirming runs.", count(tests, "test"));
        }
        self.runner.start_again_cold();
        self.runner.warn("state-leak", message);
        // A checkpoint must not outlive the rows that it counts.
        self.checkpoints.remove();
        self.rows.clear()
    }

    /// What the runs made so far say beside the verdict.
    pub fn warnings(&self) -> Vec<Warning> {
        [self.runner.warnings(), &self.stages.limits.warnings(&self.runner, &self.stages.baselines)].concat()
    }

    /// Where runs vary, gives the pair that came nearest to its bound the standard's mean of each measure.
    pub fn average_standard(&mut self) {
        let testbed = self.runner.testbed;
        let Some(Closest { pair, .. }) = self.stages.tally.closest.as_mut().filter(|_| self.runner.is_noisy()) else {
            return;
        };
        pair.standard.spreads = self.stages.baselines.spreads(testbed.scenario, pair);
    }

    /// Puts the table of tests into `folder`.
    pub fn write_table(&mut self, folder: &Path) -> Result<()> {
        self.rows.finish_table(folder)
    }
}

fn learn_from(trials: &mut Vec<Trial>, searcher: &mut Searcher, space: &Space) {
    for trial in trials.drain(..) {
        searcher.learn(space, &trial.plan, &trial.feedback);
    }
}

impl Stages {
    fn new(Testbed { scenario, space, .. }: Testbed, settings: &Settings) -> Self {
        let (_, shards) = settings.part();
        let error = (1.0 - scenario.statistics.confidence) / f64::from(shards);
        Self {
            searcher: Searcher::new(space, settings.seed, settings.part()),
            next_round: None,
            unlearned: Vec::new(),
            baselines: Baselines::new(space),
            limits: LimitWatch::default(),
            triage: Triage::new(settings.goal, scenario.statistics.rarity, error),
            averages: Averages::default(),
            outliers: Outliers::default(),
            tally: Tally::new(&space.free),
            rounds: 0,
            time_spent: Duration::ZERO,
        }
    }
}
