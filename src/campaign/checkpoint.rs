//! Saving a campaign between rounds, and resuming it.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::rows::Rows;
use super::settings::{Request, Settings};
use crate::error::{Error, Result};
use crate::evidence::{SETTINGS_FILE, write_atomically};
use crate::runner::Testbed;

/// The most quick work that a kill can lose. Slow runs are in the journal.
const INTERVAL: Duration = Duration::from_secs(1);
/// On a slow disk, the work between two checkpoints takes at least this many times as long as saving one.
const WORK_OVER_SAVING: u32 = 50;
const STATE_FILE: &str = "checkpoint";

/// Fields that only the first release's checkpoints have.
#[derive(Deserialize)]
struct FirstCheckpoint {
    #[serde(rename = "nature")]
    _repeatability: IgnoredAny,
    #[serde(rename = "credit")]
    _screening_budget: IgnoredAny,
    #[serde(rename = "outcome")]
    _outcome: IgnoredAny,
}

pub struct Checkpoints {
    path: PathBuf,
    due: Instant,
}

pub fn pack(value: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(value).expect("a campaign's state is plain data")
}

pub fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match std::fs::read(path) {
        Ok(bytes) => rmp_serde::from_slice(&bytes).map(Some).map_err(|_| {
            Error::new("the saved work is damaged, or comes from another release of dopetest")
                .fix("start again with a new --out")
                .in_file(path)
        }),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::io("read", path, &error)),
    }
}

impl Checkpoints {
    /// Also gives the settings of the campaign in `work`, or else new ones.
    pub fn open(testbed: Testbed, request: &Request, work: &Path) -> Result<(Self, Settings)> {
        let checkpoints = Self { path: work.join(STATE_FILE), due: Instant::now() + INTERVAL };
        let asked = Settings::new(testbed.scenario, testbed.controller, request);
        let Some(saved) = load::<Settings>(&work.join(SETTINGS_FILE))? else {
            write_atomically(&work.join(SETTINGS_FILE), &pack(&asked))?;
            return Ok((checkpoints, asked));
        };
        let flag = |flag: &str| format!("the search began with another {flag}");
        let changes = [
            (saved.version != asked.version, format!("the search began under dopetest {}", saved.version)),
            (saved.controller != asked.controller, "the controller has changed since the search began".to_owned()),
            (saved.goal != asked.goal, format!("the search began with `dopetest {}`", saved.command())),
            (request.seed.is_some() && saved.seed != asked.seed, flag(&format!("--seed, {}", saved.seed))),
            (request.runs.is_some() && saved.runs != asked.runs, flag("--runs")),
            (request.time.is_some() && saved.time != asked.time, flag("--time")),
            (request.shard.is_some() && saved.shard != asked.shard, flag("--shard")),
        ];
        if let Some((_, change)) = changes.into_iter().find(|(changed, _)| *changed) {
            return Err(Error::new(format!("cannot resume: {change}"))
                .fix("repeat the original command with --resume, or start again with a new --out"));
        }
        Ok((checkpoints, saved))
    }

    /// The last checkpoint, if there is one. A campaign that the first release began starts again from its settings.
    pub fn load<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        load(&self.path).or_else(|error| load::<FirstCheckpoint>(&self.path).map(|_| None).map_err(|_| error))
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    /// The rows reach the disk first, since the checkpoint counts them.
    pub fn save(&mut self, state: &impl Serialize, rows: &mut Rows) -> Result<()> {
        let began = Instant::now();
        rows.sync()?;
        write_atomically(&self.path, &pack(state))?;
        self.due = Instant::now() + INTERVAL.max(WORK_OVER_SAVING * began.elapsed());
        Ok(())
    }

    pub fn remove(&self) {
        let _ = std::fs::remove_file(&self.path);
    }
}
