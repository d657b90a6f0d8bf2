//! All that a campaign must remember between rounds, and saving it.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::baseline::Nature;
use super::digits::Digits;
use super::journal::Journal;
use super::outcome::Outcome;
use super::rows::Rows;
use super::sample::Sample;
use super::screen::Credit;
use super::triage::Suspect;
use super::{Request, Settings};
use crate::controller::{Controller, Start};
use crate::error::{Error, Result};
use crate::evidence::{SETTINGS_FILE, write_atomically};
use crate::finding::Side;
use crate::scenario::Scenario;
use crate::search::{Searcher, Space};
use crate::stats::ErrorBudget;

/// The most quick work that a kill can lose. Slow runs are in the journal.
const INTERVAL: Duration = Duration::from_secs(1);
pub const STATE_FILE: &str = "checkpoint";

#[derive(Serialize, Deserialize)]
pub struct State {
    pub searcher: Searcher,
    /// For each standard and combination of parameters. Empty for a standard that is a set.
    pub baselines: Vec<Sample>,
    pub nature: Nature,
    pub budget: ErrorBudget,
    pub credit: Credit,
    /// For each output, once that was asked.
    pub digits: Vec<Digits>,
    /// The furthest of the suspects that did not recur when screened.
    pub outliers: Vec<Suspect>,
    /// Some runs that were made, to hold against a stand-in model.
    pub kept_runs: Vec<Side>,
    pub outcome: Outcome,
    pub rounds: u64,
    /// Runs other than tests, which number their seeds.
    pub other_runs: u64,
    /// On tests.
    pub time_spent: Duration,
}

impl State {
    pub fn new(scenario: &Scenario, space: &Space, settings: &Settings, start: Start) -> Self {
        let shards = f64::from(settings.part().1);
        Self {
            searcher: Searcher::new(space, settings.seed, settings.part()),
            baselines: Vec::new(),
            nature: Nature::new(start),
            budget: ErrorBudget::new((1.0 - scenario.statistics.confidence) / shards),
            credit: Credit::new(scenario.statistics.rarity),
            digits: Vec::new(),
            outliers: Vec::new(),
            kept_runs: Vec::new(),
            outcome: Outcome::new(&space.free),
            rounds: 0,
            other_runs: 0,
            time_spent: Duration::ZERO,
        }
    }
}

pub struct Checkpoints {
    path: PathBuf,
    due: Instant,
}

pub fn cannot_save(path: &Path, error: &std::io::Error) -> Error {
    Error::io("save the campaign's work to", path, error).fix("make room on the disk, then continue with --resume")
}

pub fn pack(value: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(value).expect("a campaign's state is plain data")
}

pub fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match std::fs::read(path) {
        Ok(bytes) => rmp_serde::from_slice(&bytes).map(Some).map_err(|_| {
            Error::new("the saved work is damaged, or comes from another release of dopetest")
                .fix("start afresh with a new --out")
                .in_file(path)
        }),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::io("read", path, &error)),
    }
}

impl Checkpoints {
    /// The settings of the campaign in `work` and its last checkpoint, or else new settings.
    pub fn open(
        scenario: &Scenario,
        controller: &dyn Controller,
        request: &Request,
        work: &Path,
    ) -> Result<(Self, Settings, Option<State>)> {
        let checkpoints = Self { path: work.join(STATE_FILE), due: Instant::now() + INTERVAL };
        let asked = Settings::new(scenario, controller, request);
        let Some(saved) = load::<Settings>(&work.join(SETTINGS_FILE))? else {
            write_atomically(&work.join(SETTINGS_FILE), &pack(&asked))?;
            return Ok((checkpoints, asked, None));
        };
        let flag = |flag: &str| format!("the campaign began with another {flag}");
        let changes = [
            (saved.version != asked.version, format!("the campaign began under dopetest {}", saved.version)),
            (saved.controller != asked.controller, "the controller has changed since the campaign began".to_owned()),
            (saved.goal != asked.goal, format!("the campaign began with `dopetest {}`", saved.command())),
            (request.seed.is_some() && saved.seed != asked.seed, flag(&format!("--seed, {}", saved.seed))),
            (request.runs.is_some() && saved.runs != asked.runs, flag("--runs")),
            (request.time.is_some() && saved.time != asked.time, flag("--time")),
            (request.shard.is_some() && saved.shard != asked.shard, flag("--shard")),
        ];
        if let Some((_, change)) = changes.into_iter().find(|(changed, _)| *changed) {
            return Err(Error::new(format!("cannot resume: {change}"))
                .fix("resume with what it began with, or start afresh with a new --out"));
        }
        let state = load(&checkpoints.path)?;
        Ok((checkpoints, saved, state))
    }

    /// Call it between rounds only.
    pub fn save_if_due(&mut self, state: &State, rows: &mut Rows, journal: &mut Journal) -> Result<()> {
        let began = Instant::now();
        if began >= self.due {
            rows.sync()?;
            write_atomically(&self.path, &pack(state))?;
            journal.clear()?;
            // On a slow disk, saving takes a fiftieth of the time at most.
            self.due = Instant::now() + INTERVAL.max(50 * began.elapsed());
        }
        Ok(())
    }
}
