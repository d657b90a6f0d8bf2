//! What became of the suspects.

use serde::{Deserialize, Serialize};

use crate::decide::Suspect;
use crate::finding::{Pair, WitnessedFinding};
use crate::format::Incident;
use crate::search::Case;
use crate::shrink::Trigger;

/// Outliers that are kept. Some will find their match as the standard's sample grows.
const KEPT_OUTLIERS: usize = 8;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Ledger {
    findings: Vec<WitnessedFinding>,
    /// One for each finding.
    triggers: Vec<Trigger>,
    pub undecided: Vec<Unconfirmed>,
    pub rare_events: Vec<Unconfirmed>,
    /// The triggers of the undecided suspects and the rare events.
    doubted: Vec<Trigger>,
    /// The furthest of the suspects that did not recur when screened.
    outliers: Vec<Suspect>,
}

/// Something that was seen and not confirmed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Unconfirmed {
    pub incident: Incident,
    pub case: Case,
    pub pair: Pair,
    /// Whether the exhaustive checker showed it to be no violation.
    pub is_cleared: bool,
}

impl Unconfirmed {
    pub fn new(test: u64, case: &Case, WitnessedFinding { finding, pair }: WitnessedFinding) -> Self {
        let incident = Incident {
            test,
            explanation: finding.explanation,
            figures: finding.figures,
            confirmation: None,
            settled: None,
        };
        Self { incident, case: case.clone(), pair, is_cleared: false }
    }
}

impl Ledger {
    /// The ledger of a shard that format 1 stored. It has one trigger for each finding.
    pub fn from_parts(
        findings: Vec<WitnessedFinding>,
        triggers: Vec<Trigger>,
        undecided: Vec<Unconfirmed>,
        rare_events: Vec<Unconfirmed>,
    ) -> Self {
        Self { findings, triggers, undecided, rare_events, ..Self::default() }
    }

    pub fn findings(&self) -> &[WitnessedFinding] {
        &self.findings
    }

    /// The trigger of each finding.
    pub fn triggers(&self) -> &[Trigger] {
        &self.triggers
    }

    pub fn record_finding(&mut self, finding: WitnessedFinding, trigger: Trigger) {
        self.findings.push(finding);
        self.triggers.push(trigger);
    }

    /// Records that a test was traced to the finding with this index.
    pub fn record_repeat(&mut self, finding: usize) {
        self.findings[finding].finding.similar_tests += 1;
    }

    /// Records a repeat if `trigger` is only another view of a known one, which is then taken more widely.
    pub fn record_if_repeat(&mut self, trigger: &Trigger) -> bool {
        let Some(known) = Trigger::repeated(&self.triggers, trigger) else { return false };
        self.record_repeat(known);
        self.triggers[known].broaden();
        true
    }

    pub fn record_unconfirmed(&mut self, unconfirmed: Unconfirmed, trigger: Trigger, is_rare: bool) {
        self.doubted.push(trigger);
        if is_rare { &mut self.rare_events } else { &mut self.undecided }.push(unconfirmed);
    }

    /// The undecided suspects, then the rare events.
    pub fn unconfirmed(&self) -> impl Iterator<Item = &Unconfirmed> {
        self.undecided.iter().chain(&self.rare_events)
    }

    /// Takes back all of [`Self::unconfirmed`], with what the exhaustive checker made of each.
    pub fn record_checked(&mut self, mut checked: Vec<Unconfirmed>) {
        self.rare_events = checked.split_off(self.undecided.len());
        self.undecided = checked;
    }

    pub fn has_doubted(&self, trigger: &Trigger) -> bool {
        self.doubted.iter().any(|doubted| doubted.is_like(trigger))
    }

    pub fn keep_outlier(&mut self, suspect: Suspect) {
        self.outliers.insert(self.outliers.partition_point(|kept| kept.ratio >= suspect.ratio), suspect);
        self.outliers.truncate(KEPT_OUTLIERS);
    }

    pub fn take_outliers(&mut self) -> Vec<Suspect> {
        std::mem::take(&mut self.outliers)
    }

    /// Takes in the ledger of another shard.
    pub fn merge(&mut self, other: Self) {
        self.findings.extend(other.findings);
        self.triggers.extend(other.triggers);
        self.undecided.extend(other.undecided);
        self.rare_events.extend(other.rare_events);
    }

    /// Shards often find the same trigger. The finding of the earliest test stands for the others.
    pub fn group_findings(&mut self) {
        let mut found: Vec<_> = self.findings.drain(..).zip(self.triggers.drain(..)).collect();
        found.sort_by_key(|(witnessed, _)| witnessed.finding.test);
        for (witnessed, trigger) in found {
            match Trigger::repeated(&self.triggers, &trigger) {
                Some(known) => self.findings[known].finding.similar_tests += 1 + witnessed.finding.similar_tests,
                None => self.record_finding(witnessed, trigger),
            }
        }
    }
}
