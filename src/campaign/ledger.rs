//! What became of every test that went past its bound or failed.
//!
//! Such tests are counted when they are seen, and again when they get a fate. Whatever has none is undecided, so no cap,
//! interruption or oversight can make one vanish.

use serde::{Deserialize, Serialize};

use crate::decide::SuspectedShift;
use crate::finding::{Pair, Signals, WitnessedFinding};
use crate::format::{Incident, PastBound};
use crate::search::Case;
use crate::shrink::Trigger;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Fate {
    /// It is a finding, or repeats one.
    Finding,
    /// The standard does the same.
    Matched,
    /// It lies within a declared strategy.
    Declared,
    /// It belongs to the rare event with this index.
    Rare(usize),
    /// It belongs to the undecided suspect with this index.
    Undecided(usize),
}

impl Fate {
    /// Whether the test was shown to be no violation.
    pub fn is_dismissal(self) -> bool {
        matches!(self, Self::Matched | Self::Declared | Self::Rare(_))
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Ledger {
    /// Tests that went past their bound or failed, and of those the ones with a fate that lists no incident.
    seen: u64,
    in_findings: u64,
    matched: u64,
    declared: u64,
    findings: Vec<WitnessedFinding>,
    /// One for each finding.
    triggers: Vec<Trigger>,
    /// Findings from before a restart for leaked state.
    set_aside: Vec<(WitnessedFinding, Trigger)>,
    undecided: Vec<Unconfirmed>,
    rare_events: Vec<Unconfirmed>,
    /// Each limit on work that was reached, in a sentence.
    caps: Vec<String>,
}

/// Something that was seen and not confirmed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Unconfirmed {
    pub incident: Incident,
    pub case: Case,
    pub pair: Pair,
    /// Whether the exhaustive checker showed it to be no violation.
    pub is_cleared: bool,
    /// What sets it off, where fresh runs were made of it.
    #[serde(default)]
    pub trigger: Option<Trigger>,
    /// Other members of its group, which the checker must clear too.
    #[serde(default)]
    pub others: Vec<Unconfirmed>,
}

impl Unconfirmed {
    /// It stands for no test until the ledger records one.
    pub fn new(test: u64, case: &Case, WitnessedFinding { finding, pair }: WitnessedFinding) -> Self {
        let incident = Incident {
            test,
            tests: 0,
            explanation: finding.in_full(),
            figures: finding.figures,
            confirmation: None,
            settled: None,
        };
        Self { incident, case: case.clone(), pair, is_cleared: false, trigger: None, others: Vec::new() }
    }
}

impl Ledger {
    /// The ledger of a shard that the first release stored, which counted only the tests that it listed. There is one
    /// trigger for each finding.
    pub fn from_parts(
        findings: Vec<WitnessedFinding>,
        triggers: Vec<Trigger>,
        undecided: Vec<Unconfirmed>,
        rare_events: Vec<Unconfirmed>,
    ) -> Self {
        let in_findings = findings.iter().map(|witnessed| 1 + witnessed.finding.similar_tests).sum();
        let seen = in_findings + tests_of(&undecided) + tests_of(&rare_events);
        Self { seen, in_findings, findings, triggers, undecided, rare_events, ..Self::default() }
    }

    pub fn findings(&self) -> &[WitnessedFinding] {
        &self.findings
    }

    /// The trigger of each finding.
    pub fn triggers(&self) -> &[Trigger] {
        &self.triggers
    }

    pub fn undecided(&self) -> &[Unconfirmed] {
        &self.undecided
    }

    pub fn rare_events(&self) -> &[Unconfirmed] {
        &self.rare_events
    }

    pub fn caps(&self) -> &[String] {
        &self.caps
    }

    /// `trusts_checker` says whether what the checker cleared counts as cleared.
    pub fn past_bound(&self, trusts_checker: bool) -> PastBound {
        let rare = tests_of(&self.rare_events);
        let cleared = tests_of(self.undecided.iter().filter(|suspect| suspect.is_cleared && trusts_checker));
        let undecided = self.seen - self.in_findings - self.matched - self.declared - rare - cleared;
        PastBound {
            tests: self.seen,
            findings: self.in_findings,
            matched: self.matched,
            rare,
            declared: self.declared,
            cleared,
            undecided,
        }
    }

    /// Counts a test that went past its bound or failed. It is undecided until it gets a fate.
    pub fn see_test(&mut self) {
        self.seen += 1;
    }

    /// Gives this many of the tests that were seen their fate.
    pub fn record(&mut self, fate: Fate, tests: u64) {
        match fate {
            Fate::Finding => self.in_findings += tests,
            Fate::Matched => self.matched += tests,
            Fate::Declared => self.declared += tests,
            Fate::Rare(entry) => self.rare_events[entry].incident.tests += tests,
            Fate::Undecided(entry) => self.undecided[entry].incident.tests += tests,
        }
    }

    pub fn note_cap(&mut self, sentence: String) {
        if !self.caps.contains(&sentence) {
            self.caps.push(sentence);
        }
    }

    pub fn add_finding(&mut self, finding: WitnessedFinding, trigger: Trigger) {
        self.findings.push(finding);
        self.triggers.push(trigger);
    }

    /// The number under which a finding with this trigger is announced; `None` if it was before a restart.
    pub fn number_of_new(&self, trigger: &Trigger) -> Option<usize> {
        let was_announced = |trigger: &Trigger| self.set_aside.iter().any(|(_, earlier)| earlier.is_like(trigger));
        let since_restart = self.triggers.iter().filter(|known| !was_announced(known)).count();
        (!was_announced(trigger)).then_some(self.set_aside.len() + since_restart + 1)
    }

    /// Notes that a test was traced to the finding with this index.
    pub fn note_similar_test(&mut self, finding: usize) {
        self.findings[finding].finding.similar_tests += 1;
    }

    /// Whether `trigger` is only another view of a known one. If so, that one is taken more widely from now on.
    pub fn note_if_repeat(&mut self, trigger: &Trigger, witness: Signals) -> bool {
        let Some(known) = Trigger::explaining(&self.triggers, trigger, witness) else { return false };
        self.note_similar_test(known);
        self.triggers[known].broaden();
        true
    }

    /// The same for a trigger whose mechanism has been sought.
    pub fn note_if_same_mechanism(&mut self, trigger: &Trigger) -> bool {
        let Some(known) = self.triggers.iter().position(|known| known.has_mechanism_of(trigger)) else { return false };
        self.note_similar_test(known);
        self.triggers[known].take_in(trigger);
        true
    }

    pub fn add_rare_event(&mut self, event: Unconfirmed) -> Fate {
        self.rare_events.push(event);
        Fate::Rare(self.rare_events.len() - 1)
    }

    pub fn add_undecided(&mut self, suspect: Unconfirmed) -> Fate {
        self.undecided.push(suspect);
        Fate::Undecided(self.undecided.len() - 1)
    }

    /// The fate of an undecided suspect that is like one with this trigger.
    pub fn undecided_like(&self, trigger: &Trigger) -> Option<Fate> {
        let is_alike = |suspect: &Unconfirmed| suspect.trigger.as_ref().is_some_and(|known| known.is_like(trigger));
        self.undecided.iter().position(is_alike).map(Fate::Undecided)
    }

    /// The fate of an undecided shift of the same signal and direction, unless this one would be much easier to confirm.
    pub fn undecided_shift(&self, suspected: &SuspectedShift) -> Option<Fate> {
        let shift = suspected.demand.shift;
        let is_alike = |suspect: &Unconfirmed| {
            suspect.incident.confirmation.as_ref().and_then(|fresh| fresh.sequential).is_some_and(|earlier| {
                let is_as_hard = !suspected.is_clear() || 2.0 * suspected.pairs_needed() > earlier.pairs as f64;
                earlier.shift.term == shift.term && earlier.shift.bound == shift.bound && is_as_hard
            })
        };
        self.undecided.iter().position(is_alike).map(Fate::Undecided)
    }

    /// Adds members to the group of the undecided suspect with this index.
    pub fn add_others(&mut self, entry: usize, others: impl Iterator<Item = Unconfirmed>) {
        let suspect = &mut self.undecided[entry];
        suspect.others.extend(others.filter(|other| other.incident.test != suspect.incident.test));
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

    /// The ledger with which a campaign starts again after a leak. Cold runs confirmed the findings, so they stand. But
    /// used processes shrank them, so they are kept only for the case that they are not found again.
    pub fn after_leak(self) -> Self {
        Self { set_aside: self.findings.into_iter().zip(self.triggers).collect(), ..Self::default() }
    }

    /// Call it when the campaign is over.
    pub fn restore_findings_set_aside(&mut self) {
        for (finding, trigger) in std::mem::take(&mut self.set_aside) {
            if Trigger::repeated(&self.triggers, &trigger).is_none() {
                self.add_finding(finding, trigger);
            }
        }
    }

    /// Takes in the ledger of another shard.
    pub fn merge(&mut self, other: Self) {
        self.seen += other.seen;
        self.in_findings += other.in_findings;
        self.matched += other.matched;
        self.declared += other.declared;
        self.findings.extend(other.findings);
        self.triggers.extend(other.triggers);
        self.undecided.extend(other.undecided);
        self.rare_events.extend(other.rare_events);
        other.caps.into_iter().for_each(|cap| self.note_cap(cap));
    }

    /// Shards often find the same trigger. The finding of the earliest test stands for the others.
    pub fn group_findings(&mut self) {
        let mut found: Vec<_> = self.findings.drain(..).zip(self.triggers.drain(..)).collect();
        found.sort_by_key(|(witnessed, _)| witnessed.finding.test);
        for (witnessed, trigger) in found {
            match Trigger::repeated(&self.triggers, &trigger) {
                Some(known) => self.findings[known].finding.similar_tests += 1 + witnessed.finding.similar_tests,
                None => self.add_finding(witnessed, trigger),
            }
        }
    }
}

fn tests_of<'l>(listed: impl IntoIterator<Item = &'l Unconfirmed>) -> u64 {
    listed.into_iter().map(|one| one.incident.tests).sum()
}
