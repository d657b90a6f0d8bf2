//! The file in which a shard hands its outcome on to the merge. It is among the result folder's hashed files.

use serde::{Deserialize, Serialize};

use super::outcome::{FallbackResult, Outcome};
use crate::campaign::{self, Ledger, Settings, Tally, Unconfirmed};
use crate::error::{Error, Result};
use crate::evidence::Stored;
use crate::finding::WitnessedFinding;
use crate::format::{Runs, Stop, Warning};
use crate::shrink::Trigger;

const SHARD_FILE: &str = "shard.bin";

#[derive(Serialize, Deserialize)]
pub struct ShardRecord<O = Outcome> {
    pub settings: Settings,
    pub outcome: O,
}

/// The file's name and contents.
pub fn pack(settings: &Settings, outcome: &Outcome) -> (String, Vec<u8>) {
    (SHARD_FILE.to_owned(), campaign::pack(&ShardRecord { settings: settings.clone(), outcome }))
}

pub fn read(stored: &Stored) -> Result<ShardRecord> {
    let load = |file: std::path::PathBuf| {
        campaign::load::<ShardRecord>(&file).or_else(|_| {
            let earlier = campaign::load::<ShardRecord<FirstOutcome>>(&file)?;
            Ok::<_, Error>(
                earlier.map(|ShardRecord { settings, outcome }| ShardRecord { settings, outcome: outcome.into() }),
            )
        })
    };
    let record = stored.file(SHARD_FILE).ok().map(load).transpose()?;
    record.flatten().filter(|record| record.settings.shard.is_some()).ok_or_else(|| {
        Error::new(format!("`{}` is the result of a whole search, not of a shard", stored.path.display()))
            .fix("leave it out; shards are made with --shard")
    })
}

/// An outcome as the first release stored it, without a ledger.
#[derive(Deserialize)]
struct FirstOutcome {
    runs: Runs,
    tally: Tally,
    #[serde(rename = "exhibits")]
    findings: Vec<WitnessedFinding>,
    triggers: Vec<Trigger>,
    suspects: Vec<Unconfirmed>,
    rare_events: Vec<Unconfirmed>,
    confirmations: u64,
    error_spent: f64,
    continuity_searches: u64,
    warnings: Vec<Warning>,
    failure: Option<String>,
    stop: Stop,
    noisy: bool,
    settlement: Option<FallbackResult>,
}

impl From<FirstOutcome> for Outcome {
    fn from(first: FirstOutcome) -> Self {
        Self {
            runs: first.runs,
            tally: Tally { continuity_searches: first.continuity_searches, ..first.tally },
            ledger: Ledger::from_parts(first.findings, first.triggers, first.suspects, first.rare_events),
            confirmations: first.confirmations,
            error_spent: first.error_spent,
            warnings: first.warnings,
            failure: first.failure,
            stop: first.stop,
            noisy: first.noisy,
            fallback: first.settlement,
        }
    }
}
