//! What any method concludes: sampling, the checker, the prover and the monitor alike.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Pair, WitnessedFinding};

/// The answer to "does this controller keep its contract?".
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Testing found no violation.
    Passed,
    /// Proved, for the model named in the result.
    Clean,
    /// A confirmed violation.
    Doped,
    /// A violation was seen but could be neither confirmed nor dismissed.
    Suspected,
    /// Nothing was judged, or a limit was hit.
    Inconclusive,
}

impl Verdict {
    pub(crate) const ALL: [Self; 5] = [Self::Passed, Self::Clean, Self::Doped, Self::Suspected, Self::Inconclusive];

    /// Whether this verdict is the one that a known-answer scenario expects.
    pub(crate) fn meets(self, expected: Self) -> bool {
        let acquits = |verdict| matches!(verdict, Self::Passed | Self::Clean);
        self == expected || (acquits(self) && acquits(expected))
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The kind of evidence behind a verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    Statistical,
    Replay,
    Recording,
    Exhaustive,
    Proof,
}

impl fmt::Display for Basis {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Debug, Clone)]
pub struct Conclusion {
    pub verdict: Verdict,
    pub basis: Basis,
    /// The verdict and its reason in plain sentences.
    pub summary: String,
    pub runs: Runs,
    pub worst: Option<Worst>,
    /// The confirmed findings.
    pub findings: Vec<WitnessedFinding>,
    /// The pair that the report draws when there is no finding.
    pub closest: Option<Pair>,
    pub scatter: Option<Scatter>,
    pub warnings: Vec<Warning>,
}

impl Conclusion {
    pub fn new(verdict: Verdict, basis: Basis, summary: impl Into<String>) -> Self {
        Self {
            verdict,
            basis,
            summary: summary.into(),
            runs: Runs::default(),
            worst: None,
            findings: Vec::new(),
            closest: None,
            scatter: None,
            warnings: Vec::new(),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Runs {
    pub standard: u64,
    pub tests: u64,
    pub confirming: u64,
    pub shrinking: u64,
}

/// The figures of one judged pair, in the signals' own units. All are finite.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Worst {
    pub input_distance: f64,
    /// `None` where no output was judged: a fault, or a recording outside the contract.
    pub output_distance: Option<f64>,
    pub bound: Option<f64>,
    /// The input nearest its `kappa_i`, or `d_in`.
    pub input: String,
    pub input_unit: String,
    /// The output or measure nearest its bound, or `d_out`.
    pub output: String,
    pub output_unit: String,
    pub step: usize,
    pub standard_value: Option<f64>,
    pub test_value: Option<f64>,
}

/// Something that the reader of a verdict must know, with what to do about it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Warning {
    /// A fixed word for scripts, such as `nothing-perturbed`.
    pub kind: String,
    pub message: String,
}

impl Warning {
    pub fn new(kind: &str, message: impl Into<String>) -> Self {
        Self { kind: kind.to_owned(), message: message.into() }
    }
}

/// A labelled line of a result, as the terminal and the report print it.
pub type Fact = (String, String);

/// Every judged test as input distance against output distance. Tests that would hide behind
/// each other in a chart are kept once.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Scatter {
    /// Axis titles, units included.
    pub input_label: String,
    pub output_label: String,
    /// The bound as a line from left to right. Above it is forbidden; right of its end nothing is.
    pub boundary: Vec<(f64, f64)>,
    pub points: Vec<ScatterPoint>,
    /// How many tests the points stand for.
    pub tests: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ScatterPoint {
    pub input_distance: f64,
    pub output_distance: f64,
    /// Past its bound in this one run, which alone confirms nothing.
    pub beyond: bool,
}
