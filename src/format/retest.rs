//! The `retest` section of `result.json`: what became of an earlier result's findings on another release.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Condition, ControllerRecord, Fact, Finding, Verdict, Worst};
use crate::text::list;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Retest {
    /// The number, the digest, the verdict and the controller of the earlier result.
    pub id: String,
    pub digest: String,
    pub verdict: Verdict,
    pub controller: Option<ControllerRecord>,
    /// The earlier findings in their order, and then the new ones.
    pub findings: Vec<Retested>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Fixed,
    Remaining,
    New,
    Undecided,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Retested {
    pub status: Status,
    /// The finding in the earlier result, and in this one.
    pub before: Option<FindingInBrief>,
    pub after: Option<FindingInBrief>,
    /// One run of the earlier witness on this release, against one of its standard.
    pub witness: Option<Worst>,
    /// What the earlier witness gives now, and why the status is `undecided` if it is. Empty for a new finding.
    pub remark: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FindingInBrief {
    /// Its place among the findings of its result, counted from 1.
    pub number: usize,
    pub explanation: String,
    pub figures: Worst,
    /// With its thresholds, where it is known.
    #[serde(default)]
    pub mechanism: Vec<Condition>,
}

impl Status {
    const ALL: [Self; 4] = [Self::Fixed, Self::Remaining, Self::New, Self::Undecided];
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Fixed => "fixed",
            Self::Remaining => "remaining",
            Self::New => "new",
            Self::Undecided => "undecided",
        })
    }
}

impl FindingInBrief {
    pub fn of(index: usize, finding: &Finding) -> Self {
        Self {
            number: index + 1,
            explanation: finding.explanation.clone(),
            figures: finding.figures.clone(),
            mechanism: finding.mechanism.clone(),
        }
    }

    /// The first sentence says what happens, and when.
    fn in_words(&self) -> String {
        let sentence = self.explanation.split_inclusive(". ").next().unwrap_or_default();
        format!("Finding {}: {}", self.number, sentence.trim_end())
    }
}

impl Retested {
    /// The cells of its row in the before-and-after table.
    pub fn before_and_after(&self) -> [String; 2] {
        let before = self.before.as_ref().map_or("Not found.".to_owned(), FindingInBrief::in_words);
        let after = self.after.iter().map(FindingInBrief::in_words).chain([self.remark.clone()]);
        [before, after.collect::<Vec<_>>().join(" ").trim_end().to_owned()]
    }
}

impl Retest {
    /// As in "2 fixed and 1 remaining".
    pub fn tally(&self) -> String {
        let counted = Status::ALL.into_iter().filter_map(|status| {
            let count = self.findings.iter().filter(|finding| finding.status == status).count();
            (count > 0).then(|| format!("{count} {status}"))
        });
        if self.findings.is_empty() { "none before, and none now".to_owned() } else { list(counted) }
    }

    pub fn facts(&self) -> Vec<Fact> {
        let mut facts = vec![
            ("Retest of".to_owned(), format!("result {}, whose verdict is {}", self.id, self.verdict)),
            ("Its digest".to_owned(), self.digest.clone()),
        ];
        facts.extend(self.controller.iter().map(|controller| ("Its controller".to_owned(), controller.text.clone())));
        facts
    }
}
