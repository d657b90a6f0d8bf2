//! One result from the shards of a campaign.

use std::path::{Path, PathBuf};

use super::shard_file::{self, ShardRecord};
use super::verdict;
use crate::campaign::{Goal, Settings, Shard, TABLE_FILE, join_tables};
use crate::controller::Description;
use crate::error::{Error, Result};
use crate::evidence::{Evidence, Stored, is_finished};
use crate::format::{Stop, Warning};
use crate::scenario::Scenario;
use crate::text::list;

/// Missing shards that an error names.
const NAMED: usize = 20;

/// A verified result folder of one shard. Its outcome stays on the disk until it is merged.
struct Part {
    stored: Stored,
    settings: Settings,
}

impl Part {
    fn index(&self) -> u32 {
        self.settings.part().0 + 1
    }

    /// What shows that the two do not belong to one campaign.
    fn difference(&self, other: &Self) -> Option<&'static str> {
        let own = &self.settings;
        let others = &other.settings;
        let differences = [
            (!self.stored.has_scenario_of(&other.stored), "the scenario or a file that it names"),
            (own.controller != others.controller, "the controller"),
            (own.version != others.version, "the release of dopetest"),
            (own.goal != others.goal, "the command"),
            (own.part().1 != others.part().1, "the number of shards"),
            (own.seed != others.seed, "--seed"),
            (own.runs != others.runs, "--runs"),
            (own.time != others.time, "--time"),
        ];
        differences.into_iter().find(|(differs, _)| *differs).map(|(_, what)| what)
    }
}

/// Every shard of one campaign, each once and in order.
pub struct Shards {
    parts: Vec<Part>,
    warnings: Vec<Warning>,
}

impl Shards {
    /// Verifies the result folders, and refuses if a shard is missing or belongs to another campaign.
    pub fn gather(folders: &[PathBuf]) -> Result<Self> {
        let (finished, unfinished): (Vec<&PathBuf>, Vec<&PathBuf>) = folders.iter().partition(|one| is_finished(one));
        let mut parts: Vec<Part> = Vec::new();
        for folder in finished {
            let stored = Stored::open(folder)?;
            let part = Part { settings: shard_file::read(&stored)?.settings, stored };
            if let Some(what) = parts.first().and_then(|first| first.difference(&part)) {
                let (first, other) = (parts[0].stored.path.display(), folder.display());
                let cause = format!("`{first}` and `{other}` are shards of different searches: they differ in {what}");
                return Err(Error::new(cause).fix("leave out the one that does not belong, and run that shard again"));
            }
            parts.push(part);
        }
        // Were the choice between repeats to depend on their verdicts, repeating would spend the error budget twice.
        parts.sort_by_key(|part| (part.index(), part.settings.started));
        let mut repeats = Vec::new();
        parts.dedup_by(|later, first| {
            let is_repeat = later.index() == first.index();
            let (folder, verdict) = (later.stored.path.display(), later.stored.record.verdict);
            repeats.extend(is_repeat.then(|| format!("`{folder}` (shard {}, {verdict})", later.index())));
            is_repeat
        });
        let unfinished = list(unfinished.iter().take(NAMED).map(|folder| format!("`{}`", folder.display())));
        check_complete(&parts, &unfinished)?;
        let mut warnings = Vec::new();
        if !repeats.is_empty() {
            let message = format!("Of repeated shards only the earliest counts. Left out: {}.", list(repeats));
            warnings.push(Warning::new("repeated-shard", message));
        }
        if !unfinished.is_empty() {
            warnings.push(Warning::new("unfinished-shard", format!("Unfinished work was left out: {unfinished}.")));
        }
        Ok(Self { parts, warnings })
    }

    /// The first shard, whose scenario is that of all.
    pub fn first(&self) -> &Stored {
        &self.parts[0].stored
    }

    /// Puts the table of all tests into `folder`.
    pub fn merge(&self, scenario: &Scenario, folder: &Path) -> Result<Evidence> {
        let tables: Vec<_> = self.parts.iter().map(|part| part.stored.path.join(TABLE_FILE)).collect();
        join_tables(&tables, &folder.join(TABLE_FILE))?;
        let ShardRecord { mut settings, mut outcome } = shard_file::read(self.first())?;
        for part in &self.parts[1..] {
            settings.started = settings.started.min(part.settings.started);
            outcome.merge(shard_file::read(&part.stored)?.outcome);
        }
        outcome.ledger.group_findings();
        if settings.goal == Goal::FirstFinding && !outcome.ledger.findings().is_empty() {
            outcome.stop = Stop::Finding;
        }
        outcome.warnings.extend(self.warnings.iter().cloned());
        settings.shard = Some(Shard { index: 0, count: settings.part().1 });
        let mut evidence = verdict::evidence(outcome, scenario, &settings, &Description::default());
        // These are as the shards found them, whatever this machine has.
        let Evidence { record, logo, .. } = self.first().evidence()?;
        evidence.record.controller = record.controller;
        evidence.record.report = record.report;
        evidence.logo = logo;
        Ok(evidence)
    }
}

/// `parts` are in order. `unfinished` names the folders of shards that were begun.
fn check_complete(parts: &[Part], unfinished: &str) -> Result<()> {
    let fix = match unfinished {
        "" => "run what is missing with --shard, then merge again".to_owned(),
        _ => format!("continue {unfinished} with --resume, run any other with --shard, then merge again"),
    };
    let Some(count) = parts.first().map(|part| part.settings.part().1) else {
        return Err(Error::new("no shard is finished").fix(fix));
    };
    let missing: Vec<u32> =
        (1..=count).filter(|index| parts.binary_search_by_key(index, Part::index).is_err()).collect();
    let more = (missing.len() > NAMED).then(|| format!("{} more", missing.len() - NAMED));
    let named = list(missing.iter().take(NAMED).map(|&index| Shard { index, count }.to_string()).chain(more));
    match missing.len() {
        0 => Ok(()),
        1 => Err(Error::new(format!("shard {named} is missing")).fix(fix)),
        _ => Err(Error::new(format!("shards {named} are missing")).fix(fix)),
    }
}
