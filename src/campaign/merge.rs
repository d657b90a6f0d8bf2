//! One result from the shards of a campaign.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::outcome::Outcome;
use super::settlement::Settlement;
use super::trigger::Trigger;
use super::{Goal, Settings, Shard, rows};
use crate::controller::Description;
use crate::error::{Error, Result};
use crate::evidence::{Evidence, Stop};
use crate::scenario::Scenario;
use crate::text::list;

/// In a shard's result folder, and so among its hashed files.
const SHARD_FILE: &str = "shard.bin";

/// What a shard hands on to the merge.
#[derive(Serialize, Deserialize)]
pub struct ShardRecord {
    pub settings: Settings,
    outcome: Outcome,
}

pub fn shard_file(settings: &Settings, outcome: &Outcome) -> (String, Vec<u8>) {
    let record = ShardRecord { settings: settings.clone(), outcome: outcome.clone() };
    (SHARD_FILE.to_owned(), super::checkpoint::pack(&record))
}

impl ShardRecord {
    /// `None` if the result in `folder` is not a shard's.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        super::checkpoint::load(&folder.join(SHARD_FILE))
    }

    pub fn is_finished(&self) -> bool {
        self.outcome.stop != Stop::Interrupted
    }
}

/// Merges the finished shards in `folders`, whose scenario the caller has checked to be `scenario`, and puts the
/// table of all their tests into `out`. A shard that is given twice counts once.
pub fn merge(scenario: &Scenario, controller: &Description, folders: &[PathBuf], out: &Path) -> Result<Evidence> {
    let mut shards: Vec<(Shard, &PathBuf, ShardRecord)> = Vec::new();
    for folder in folders {
        let record = ShardRecord::read(folder)?.filter(ShardRecord::is_finished);
        let Some((shard, record)) = record.and_then(|record| Some((record.settings.shard?, record))) else {
            return Err(Error::new(format!("`{}` is not a finished shard", folder.display()))
                .mend("make one with --shard, and finish it with --resume"));
        };
        if let Some((_, first, known)) = shards.first() {
            let common = |settings: &Settings| Settings {
                shard: settings.shard.map(|shard| Shard { index: 0, ..shard }),
                started: known.settings.started,
                ..settings.clone()
            };
            if common(&known.settings) != common(&record.settings) {
                let cause =
                    format!("`{}` and `{}` are shards of different campaigns", first.display(), folder.display());
                return Err(
                    Error::new(cause).mend("run all with one controller, release, --seed, --runs, --time and count")
                );
            }
        }
        shards.push((shard, folder, record));
    }
    shards.sort_by_key(|(shard, _, record)| (shard.index, record.settings.started));
    let given = shards.len();
    shards.dedup_by_key(|(shard, ..)| shard.index);
    let count = shards.first().map_or(1, |(shard, ..)| shard.count);
    let missing = (1..=count).filter(|index| shards.binary_search_by_key(index, |(shard, ..)| shard.index).is_err());
    if let missing @ [_, ..] = &missing.map(|index| Shard { index, count }.to_string()).collect::<Vec<_>>()[..] {
        let noun = if missing.len() == 1 { "a shard is" } else { "shards are" };
        return Err(
            Error::new(format!("{noun} missing: {}", list(missing))).mend("run what is missing, then merge again")
        );
    }
    rows::join_tables(&shards.iter().map(|(_, folder, _)| (*folder).clone()).collect::<Vec<_>>(), out)?;
    let repeated = given - shards.len();
    let mut records = shards.into_iter().map(|(.., record)| record);
    let ShardRecord { mut settings, mut outcome } = records.next().expect("no shard is missing");
    for record in records {
        settings.started = settings.started.min(record.settings.started);
        outcome.merge(record.outcome);
    }
    outcome.group_findings(settings.goal);
    if repeated > 0 {
        let message =
            format!("{repeated} of the folders repeated a shard. The one that began first was counted, once.");
        outcome.warnings.push(crate::contract::Warning::new("repeated-shard", message));
    }
    settings.shard = Some(Shard { index: 0, count });
    Ok(outcome.into_evidence(scenario, &settings, controller))
}

impl Outcome {
    fn merge(&mut self, other: Self) {
        self.runs.standard += other.runs.standard;
        self.runs.tests += other.runs.tests;
        self.runs.confirming += other.runs.confirming;
        self.runs.shrinking += other.runs.shrinking;
        self.tally.merge(other.tally);
        self.exhibits.extend(other.exhibits);
        self.triggers.extend(other.triggers);
        self.suspects.extend(other.suspects);
        self.rare_events.extend(other.rare_events);
        self.confirmations += other.confirmations;
        self.error_spent += other.error_spent;
        self.continuity_searches += other.continuity_searches;
        let new = other.warnings.into_iter().filter(|new| self.warnings.iter().all(|known| known.kind != new.kind));
        self.warnings.extend(new.collect::<Vec<_>>());
        self.failure = self.failure.take().or(other.failure);
        self.noisy |= other.noisy;
        self.settlement = self.settlement.take().into_iter().chain(other.settlement).max_by_key(Settlement::gravity);
        if self.stop == Stop::Runs {
            self.stop = other.stop;
        }
    }

    /// Shards often find the same trigger. The finding of the earliest test stands for the others.
    fn group_findings(&mut self, goal: Goal) {
        let mut found: Vec<_> = self.exhibits.drain(..).zip(self.triggers.drain(..)).collect();
        found.sort_by_key(|(exhibit, _)| exhibit.finding.test);
        for (exhibit, trigger) in found {
            match Trigger::repeated(&self.triggers, &trigger) {
                Some(known) => self.exhibits[known].finding.similar_tests += 1 + exhibit.finding.similar_tests,
                None => {
                    self.exhibits.push(exhibit);
                    self.triggers.push(trigger);
                }
            }
        }
        if goal == Goal::FirstFinding && !self.exhibits.is_empty() {
            self.stop = Stop::Finding;
        }
    }
}
