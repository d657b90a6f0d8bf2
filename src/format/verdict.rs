//! The verdict and the figures that every method gives with it.

use std::fmt;

use serde::{Deserialize, Serialize};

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
        let is_kept = |verdict| matches!(verdict, Self::Passed | Self::Clean);
        self == expected || (is_kept(self) && is_kept(expected))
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
