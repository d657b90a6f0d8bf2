//! The verdict and the figures that every method gives with it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::BoundKind;
use crate::text::{Rounding, percent, with_unit};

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
    #[serde(default)]
    pub diagnostic: u64,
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
    /// Under `max` and `min`, `output_distance` is the test's value itself, and `bound` the limit.
    #[serde(default)]
    pub bound_kind: BoundKind,
    /// The share of the standard's value that `bound` is, where the contract gives a percentage.
    #[serde(default)]
    pub bound_share: Option<f64>,
    #[serde(default)]
    pub input_label: Option<String>,
    #[serde(default)]
    pub output_label: Option<String>,
    /// The output's legal limit, and how uncertain its values are in its own unit. Both decide how they are rounded.
    #[serde(default)]
    pub output_limit: Option<f64>,
    #[serde(default)]
    pub output_uncertainty: Option<f64>,
}

impl Worst {
    /// What sentences call the input.
    pub fn input_title(&self) -> &str {
        self.input_label.as_deref().unwrap_or(&self.input)
    }

    /// What sentences call the output.
    pub fn output_title(&self) -> &str {
        self.output_label.as_deref().unwrap_or(&self.output)
    }

    /// How far the output lies past its bound; negative within it.
    pub fn excess(&self) -> Option<f64> {
        let excess = self.output_distance? - self.bound?;
        Some(if self.bound_kind == BoundKind::Min { -excess } else { excess })
    }

    /// The excess as a share of the bound, by which pairs under different bounds are ranked.
    pub fn relative_excess(&self) -> Option<f64> {
        const SMALLEST_BOUND: f64 = 1e-12;
        Some(self.excess()? / self.bound?.abs().max(SMALLEST_BOUND))
    }

    /// How these figures are rounded, wherever they are printed.
    pub fn rounding(&self) -> Rounding {
        let distance = self.output_distance.unwrap_or(0.0);
        let mut limits = Vec::from_iter(self.output_limit);
        let values = self.standard_value.zip(self.test_value).map(<[f64; 2]>::from);
        let rounding = Rounding::of(values.unwrap_or([distance; 2])).given(self.output_uncertainty);
        match (values, self.bound) {
            (Some(values), Some(bound)) if !self.bound_kind.is_limit() => {
                rounding.against_change(values, &limits, distance, bound)
            }
            _ => {
                limits.extend(self.bound);
                rounding.against(&[values.unwrap_or([distance; 2]).as_slice(), &[distance]].concat(), &limits)
            }
        }
    }

    /// A value of the output, rounded, with its unit.
    pub fn amount(&self, value: f64) -> String {
        with_unit(&self.rounding().value(value), &self.output_unit)
    }

    /// The output's value on the standard and in the test, rounded, with its unit.
    pub fn values_in_words(&self) -> Option<[String; 2]> {
        Some([self.amount(self.standard_value?), self.amount(self.test_value?)])
    }

    /// `output_distance`, rounded, without its unit.
    pub fn distance_figure(&self) -> String {
        let distance = self.output_distance.unwrap_or(0.0);
        let is_change =
            self.standard_value.and(self.test_value).and(self.bound).is_some() && !self.bound_kind.is_limit();
        if is_change { self.rounding().change(distance) } else { self.rounding().value(distance) }
    }

    pub fn distance_in_words(&self) -> String {
        with_unit(&self.distance_figure(), &self.output_unit)
    }

    pub fn bound_in_words(&self) -> String {
        with_unit(&self.rounding().bound(self.bound.unwrap_or(0.0)), &self.output_unit)
    }

    /// Completes "the contract allows ...", as in "a rise of 34 mg/km (50%)".
    pub fn allowed_in_words(&self) -> String {
        let bound = self.bound.unwrap_or(0.0);
        let amount = self.bound_in_words();
        let share = self.bound_share.map(|share| format!(" ({})", percent(share))).unwrap_or_default();
        let movement = match self.bound_kind {
            BoundKind::Max => return format!("at most {amount}"),
            BoundKind::Min => return format!("at least {amount}"),
            BoundKind::Change => "change",
            BoundKind::Rise => "rise",
            BoundKind::Fall => "fall",
        };
        if bound == 0.0 && share.is_empty() {
            format!("no {movement}")
        } else {
            format!("a {movement} of {amount}{share}")
        }
    }
}

/// Something that the reader of a verdict must know, with what to do about it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Warning {
    /// A fixed word for scripts, such as `nothing-perturbed`.
    pub kind: String,
    pub message: String,
}

impl Warning {
    /// The kind of warning that a report raises into its statement of conformity.
    pub const LIMIT_EXCEEDED: &str = "limit-exceeded";
    pub const MEAN_SHIFTED: &str = "mean-shifted";

    pub fn new(kind: &str, message: impl Into<String>) -> Self {
        Self { kind: kind.to_owned(), message: message.into() }
    }
}

/// A labelled line of a result, as the terminal and the report print it.
pub type Fact = (String, String);
