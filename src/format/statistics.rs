//! The `statistics` section of `result.json`.

use serde::{Deserialize, Serialize};

use super::{Confirmation, Verdict, Worst};
use crate::text::{grouped, list};

/// What sampling did, and what its verdict is worth.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Statistics {
    /// Sampling's own conclusion, before any fall-back to the checker.
    pub verdict: Verdict,
    pub confidence: f64,
    pub rarity: f64,
    /// Suspects that went to the decision rule, and how much of `1 - confidence` they spent.
    pub confirmations: u64,
    pub error_spent: f64,
    pub stopped: Stop,
    /// Whether equal inputs were ever seen to give different outputs.
    pub noisy: bool,
    pub unjudged_tests: u64,
    pub violation_rate: Option<RateBound>,
    pub coverage: Vec<Coverage>,
    /// The least that any judged test stayed below its bound, in the unit of `worst`.
    pub smallest_margin: Option<f64>,
    /// Under `comprehensive`, the pairs of inputs between which a jump was sought.
    #[serde(default)]
    pub continuity_searches: u64,
    /// What became of the tests that went past their bound or failed. The first release did not count them.
    #[serde(default)]
    pub past_bound: Option<PastBound>,
    /// Each limit on work that was reached, in a sentence.
    #[serde(default)]
    pub caps: Vec<String>,
    /// The length of the longest judged test, in seconds.
    #[serde(default)]
    pub longest_test: Option<f64>,
    /// Seen, but neither confirmed nor dismissed.
    pub suspects: Vec<Incident>,
    /// Seen, and shown to be rarer than `rarity`.
    pub rare_events: Vec<Incident>,
    /// The number of shards that were merged; 1 for a whole campaign.
    pub shards: u32,
}

/// Tests that went past their bound or failed. Each is counted in `tests`, and in exactly one of the other fields.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct PastBound {
    pub tests: u64,
    /// It is a finding, or repeats one.
    pub findings: u64,
    /// The standard does the same.
    pub matched: u64,
    /// It is a rare event.
    pub rare: u64,
    /// It lies within a declared strategy.
    pub declared: u64,
    /// The exhaustive checker cleared it.
    pub cleared: u64,
    pub undecided: u64,
}

impl PastBound {
    /// Such as "3 matched by the standard and 1 rare".
    pub fn in_words(&self) -> String {
        let fates = [
            (self.findings, "traced to a finding"),
            (self.matched, "matched by the standard"),
            (self.rare, "shown to be rare"),
            (self.declared, "within a declared strategy"),
            (self.cleared, "cleared by the exhaustive check"),
            (self.undecided, "left undecided"),
        ];
        list(
            fates.into_iter().filter(|(tests, _)| *tests > 0).map(|(tests, fate)| format!("{} {fate}", grouped(tests))),
        )
    }
}

/// Why the search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    Finding,
    Runs,
    Time,
    Interrupted,
    StandardFailed,
}

/// A bound on how often a random test goes past the contract's bound.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RateBound {
    /// The independent random tests that were judged, and how many of them went past the bound.
    pub tests: u64,
    pub violations: u64,
    pub upper: f64,
    /// What the tests were drawn from, in words.
    pub distribution: String,
}

/// How much of one input's allowed region the tests reached.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Coverage {
    pub input: String,
    /// Cells of time by deviation: those that a test visited, and all of them.
    pub reached: u32,
    pub cells: u32,
}

/// An output past its bound that was not confirmed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Incident {
    /// The test, counted from 1.
    pub test: u64,
    /// The tests past their bound that were decided with it, itself included. 0 where it showed only in repeats.
    #[serde(default = "one_test")]
    pub tests: u64,
    pub explanation: String,
    pub figures: Worst,
    pub confirmation: Option<Confirmation>,
    /// What the exhaustive checker made of it, where it was asked.
    pub settled: Option<String>,
}

fn one_test() -> u64 {
    1
}
