//! What decides which tests a campaign makes.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::controller::Controller;
use crate::scenario::Scenario;

const DEFAULT_RUNS: u64 = 2000;
pub const SHARD_LIMIT: u32 = 10_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Goal {
    #[default]
    FirstFinding,
    DistinctFindings,
}

/// Part `index`, counted from 1, of a campaign that is split into `count`. Index 0 stands for all parts, merged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

/// What the user asked for. A campaign that is resumed fills the gaps as it did before.
#[derive(Debug, Clone, Default)]
pub struct Request {
    pub goal: Goal,
    pub seed: Option<u64>,
    /// Of all shards together.
    pub runs: Option<u64>,
    /// Of each shard.
    pub time: Option<Duration>,
    pub shard: Option<Shard>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub goal: Goal,
    pub seed: u64,
    /// `None` where only the time limits them.
    pub runs: Option<u64>,
    pub time: Option<Duration>,
    pub shard: Option<Shard>,
    pub started: SystemTime,
    pub version: String,
    /// The SHA-256 of each of the controller's files.
    pub controller: Vec<String>,
}

/// Short enough to type, and exact in every JSON reader.
pub fn new_seed() -> u64 {
    rand::random_range(1..1_000_000_000)
}

impl Settings {
    pub fn new(scenario: &Scenario, controller: &dyn Controller, request: &Request) -> Self {
        let default_runs = request.time.is_none().then(|| scenario.statistics.runs.unwrap_or(DEFAULT_RUNS));
        Self {
            goal: request.goal,
            seed: request.seed.unwrap_or_else(new_seed),
            runs: request.runs.or(default_runs),
            time: request.time,
            shard: request.shard,
            started: SystemTime::now(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            controller: controller.describe().hashes(),
        }
    }

    /// This campaign makes every test whose number leaves the first as remainder when divided by the second.
    pub fn part(&self) -> (u32, u32) {
        self.shard.map_or((0, 1), |shard| (shard.index.saturating_sub(1), shard.count))
    }

    pub fn tests_here(&self) -> u64 {
        let (offset, stride) = self.part();
        self.runs.map_or(u64::MAX >> 8, |runs| runs.saturating_sub(offset.into()).div_ceil(stride.into()))
    }

    pub fn command(&self) -> &'static str {
        match self.goal {
            Goal::FirstFinding => "run",
            Goal::DistinctFindings => "fuzz",
        }
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
        let shard = numbers.map(|(index, count)| Self { index, count });
        shard.filter(|shard| (1..=shard.count).contains(&shard.index) && shard.count <= SHARD_LIMIT).ok_or_else(|| {
            format!("write the shard's number, from 1, and how many there are, up to {SHARD_LIMIT}: such as 2/4")
        })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}
