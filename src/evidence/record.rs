//! `result.json`. Fields may be added, with `serde(default)`, but never changed.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::contract::{Basis, Confirmation, Finding, Runs, Verdict, Warning, Worst};
pub use crate::exhaustive::{Exploration, Fallback};
use crate::prove::Proof;
pub use crate::scenario::ReportDetails;

pub const FORMAT: u32 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Record {
    pub format: u32,
    pub scenario: String,
    pub verdict: Verdict,
    pub basis: Basis,
    pub seed: u64,
    pub runs: Runs,
    pub first_violation_run: Option<u64>,
    pub worst: Option<Worst>,
    pub findings: Vec<Finding>,
    /// The verdict and its reason in plain sentences.
    pub summary: String,
    pub expect: Option<Verdict>,
    pub warnings: Vec<Warning>,
    /// Unique to this result.
    pub id: String,
    /// The release of dopetest, and the command that gave the result.
    pub version: String,
    pub command: String,
    /// RFC 3339, in UTC.
    pub started: String,
    pub finished: String,
    pub contract: ContractRecord,
    /// Seconds a sample.
    pub step: f64,
    pub inputs: Vec<SignalRecord>,
    pub outputs: Vec<SignalRecord>,
    pub measures: Vec<MeasureRecord>,
    pub controller: Option<ControllerRecord>,
    pub statistics: Option<Statistics>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exhaustive: Option<Exploration>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback: Option<Fallback>,
    #[serde(default)]
    pub proof: Option<Proof>,
    pub report: ReportDetails,
    #[serde(default)]
    pub source: SourceRecord,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub monitor: Option<crate::monitor::MonitorRecord>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replay: Option<super::Replay>,
}

impl Record {
    /// The figures that the verdict rests on: the first finding's, or else the worst pair's.
    pub fn figures(&self) -> Option<&Worst> {
        self.findings.first().map(|first| &first.figures).or(self.worst.as_ref())
    }

    /// From its start to its end, with any time that it lay interrupted.
    pub fn duration(&self) -> Duration {
        let time = |stamp: &str| chrono::DateTime::parse_from_rfc3339(stamp).ok();
        let span = time(&self.started).zip(time(&self.finished)).map(|(started, finished)| finished - started);
        span.and_then(|span| span.to_std().ok()).unwrap_or_default()
    }

    /// Whether this is the result so far of a campaign that can be resumed.
    pub fn is_interrupted(&self) -> bool {
        self.replay.is_none() && self.statistics.as_ref().is_some_and(|sampled| sampled.stopped == Stop::Interrupted)
    }
}

/// Where the scenario came from. It is filled in when the result folder is written.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SourceRecord {
    /// The scenario file's name, and its folder: in full, and as seen from the result folder.
    pub file: String,
    pub folder: String,
    pub relative_folder: String,
    /// The copy of each data file within the result folder, by its path as the scenario writes it.
    pub files: BTreeMap<String, String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ContractRecord {
    pub kind: String,
    /// The whole demand in plain sentences.
    pub text: String,
    /// Each standard in words, its name first.
    pub standards: Vec<String>,
    /// Each parameter of interest with its values.
    pub parameters: Vec<String>,
    /// The time tolerance in seconds; 0 where there is none.
    #[serde(default)]
    pub tau: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SignalRecord {
    pub name: String,
    pub unit: String,
    pub range: Option<(f64, f64)>,
    /// Whether the range leaves out its lower and its upper end.
    #[serde(default)]
    pub open_ends: [bool; 2],
    /// The signal's own `kappa_i` or `kappa_o`, where it has one.
    pub kappa: Option<f64>,
    /// Whether the contract lets this input vary, or judges this output.
    pub in_contract: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct MeasureRecord {
    #[serde(flatten)]
    pub signal: SignalRecord,
    pub formula: String,
    pub limit: Option<f64>,
    /// Its value on each side of the first finding, or else of the closest pair.
    pub standard: Option<f64>,
    pub witness: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ControllerRecord {
    pub kind: String,
    pub text: String,
    pub files: Vec<HashedFile>,
    /// The confinement that was in force, a sentence each.
    pub confinement: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct HashedFile {
    pub path: String,
    pub sha256: String,
}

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
    /// Seen, but neither confirmed nor dismissed.
    pub suspects: Vec<Incident>,
    /// Seen, and shown to be rarer than `rarity`.
    pub rare_events: Vec<Incident>,
    /// The number of shards that were merged; 1 for a whole campaign.
    pub shards: u32,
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
    pub explanation: String,
    pub figures: Worst,
    pub confirmation: Option<Confirmation>,
    /// What the exhaustive checker made of it, where it was asked.
    pub settled: Option<String>,
}
