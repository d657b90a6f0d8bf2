//! A violation, and the fresh runs that confirmed it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Basis, Condition, ConditionKind, Diagnostics, Region, Sequential, Worst};
use crate::trace::Provider;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    Distance,
    Discontinuity,
    Crash,
    Timeout,
    InvalidOutput,
    /// A value past its `max` or `min`.
    Limit,
    /// A mean past its bound.
    Mean,
    /// A quantile past its bound.
    Quantile,
}

impl FindingKind {
    /// Whether both may be findings of one device: any two about outputs are, and faults of one kind.
    pub fn is_like(self, other: Self) -> bool {
        let is_about_outputs = |kind| matches!(kind, Self::Distance | Self::Limit | Self::Mean | Self::Quantile);
        self == other || (is_about_outputs(self) && is_about_outputs(other))
    }
}

impl fmt::Display for FindingKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Distance => "distance",
            Self::Discontinuity => "discontinuity",
            Self::Crash => "crash",
            Self::Timeout => "timeout",
            Self::InvalidOutput => "invalid-output",
            Self::Limit => "limit",
            Self::Mean => "mean",
            Self::Quantile => "quantile",
        })
    }
}

/// A run that gave no usable outputs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    /// `Crash`, `Timeout` or `InvalidOutput`.
    pub kind: FindingKind,
    /// Where it is known.
    pub step: Option<usize>,
    /// Completes "the controller ...", as in "was killed by SIGSEGV".
    pub cause: String,
    /// The end of the controller's standard error.
    pub stderr: String,
    /// Set where the harness's confinement is the likely cause: which rule, and the key that lifts it.
    pub confinement: Option<String>,
    /// The lab's own plant or wiring failed. That is never held against the controller.
    #[serde(default)]
    pub in_plant: bool,
}

impl Fault {
    pub fn new(kind: FindingKind, step: Option<usize>, cause: impl Into<String>) -> Self {
        Self { kind, step, cause: cause.into(), stderr: String::new(), confinement: None, in_plant: false }
    }

    /// Takes a fault whose cause speaks of `provider`, and words it so that it completes "the controller ..." again.
    pub fn caused_by(self, provider: Provider) -> Self {
        if provider == Provider::Controller || self.in_plant {
            return self;
        }
        Self { cause: format!("could not be tested, because {provider} {}", self.cause), in_plant: true, ..self }
    }

    /// Completes "the controller ...", and goes on with the rule behind it and its last words.
    pub fn in_full(&self) -> String {
        let mut text = format!("{}.", self.cause);
        text.extend(self.confinement.iter().map(|rule| format!(" {rule}")));
        if !self.stderr.trim().is_empty() {
            text += &format!(" Its standard error ends:\n{}", self.stderr.trim_end());
        }
        text
    }
}

/// A finding as `result.json` holds it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub kind: FindingKind,
    /// Counted from 0. A measure is judged at the last step.
    pub step: usize,
    /// The inputs in which the witness differs from its standard.
    pub inputs: Vec<String>,
    pub explanation: String,
    /// Further sentences, for a list below the explanation.
    #[serde(default)]
    pub details: Vec<String>,
    /// The conditions that together switch the controller; none where that is not known.
    #[serde(default)]
    pub mechanism: Vec<Condition>,
    #[serde(default)]
    pub diagnostics: Option<Diagnostics>,
    /// Paths within the result folder, filled in when it is written.
    pub standard_file: String,
    pub witness_file: String,
    /// The witness's inputs alone, as a cycle for a driver.
    pub driver_file: Option<String>,
    pub basis: Basis,
    pub figures: Worst,
    /// The test, counted from 1, that led to it.
    pub test: Option<u64>,
    /// Further tests that were traced to the same trigger.
    pub similar_tests: u64,
    pub fault: Option<Fault>,
    pub confirmation: Option<Confirmation>,
    pub samples: Option<Samples>,
    pub sweep: Option<Sweep>,
}

impl Finding {
    /// Whether a sequential test of a mean or a quantile confirmed it.
    pub fn is_about_averages(&self) -> bool {
        self.confirmation.as_ref().is_some_and(|fresh| fresh.sequential.is_some())
    }

    pub fn new(kind: FindingKind, basis: Basis, figures: Worst, inputs: Vec<String>, explanation: String) -> Self {
        Self {
            kind,
            step: figures.step,
            inputs,
            explanation,
            details: Vec::new(),
            mechanism: Vec::new(),
            diagnostics: None,
            standard_file: String::new(),
            witness_file: String::new(),
            driver_file: None,
            basis,
            figures,
            test: None,
            similar_tests: 0,
            fault: None,
            confirmation: None,
            samples: None,
            sweep: None,
        }
    }

    /// Whether the output was shown to change smoothly, without a switch.
    pub fn is_gradual(&self) -> bool {
        self.mechanism.iter().any(|condition| condition.kind == ConditionKind::Gradual)
    }

    /// The explanation and its details as one paragraph.
    pub fn in_full(&self) -> String {
        self.details.iter().fold(self.explanation.clone(), |text, detail| format!("{text} {detail}"))
    }
}

/// The fresh runs that decided a suspect.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Confirmation {
    /// The frozen region of outputs, in words.
    pub region: String,
    /// The same exactly, so that a replay can put the same question. `None` for a fault.
    pub frozen: Option<Region>,
    /// Whether the region is a behaviour of the standard that the witness lacks, not the reverse.
    pub shown_by_standard: bool,
    /// Runs of the side that shows the behaviour, and how many landed in the region.
    pub shown: Count,
    /// Runs of the other side, and how many landed within the bound of the region.
    pub matched: Count,
    pub rarity: f64,
    /// The chance of error that each one-sided interval was allowed. `None` for identical repeats.
    pub alpha: Option<f64>,
    /// For a mean or a quantile. `shown` and `matched` then count the test's and the standard's runs past their thresholds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sequential: Option<Sequential>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Count {
    pub runs: u64,
    pub hits: u64,
    /// One-sided Clopper-Pearson bounds on the probability of a hit.
    pub lower: f64,
    pub upper: f64,
}

/// Both sides' values of the deciding signal, at the deciding step.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    pub signal: String,
    pub unit: String,
    pub standard: Vec<f64>,
    pub witness: Vec<f64>,
    /// Estimates of the directed Hausdorff distances: how far a value of the first sample lies
    /// from the second, at most.
    pub standard_to_witness: f64,
    pub witness_to_standard: f64,
}

/// The deciding signal against the triggering input.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Sweep {
    /// Axis titles, units included.
    pub input_label: String,
    pub output_label: String,
    /// Ascending in the input.
    pub points: Vec<(f64, f64)>,
    /// Where the standard lies.
    pub standard: (f64, f64),
    /// The outputs that the contract allows, where that is one band.
    pub allowed: Option<(f64, f64)>,
    /// The inputs at which the violation was seen to begin or end.
    pub thresholds: Vec<f64>,
}
