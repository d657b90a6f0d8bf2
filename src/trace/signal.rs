//! What a controller is connected to: its signals and its parameters.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::exact::Exact;

/// A controller's inputs and outputs, in the controller's own order.
#[derive(Debug, Clone)]
pub struct Interface {
    pub inputs: Vec<Signal>,
    pub outputs: Vec<Signal>,
    /// Seconds a sample.
    pub step: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Signal {
    pub name: String,
    pub label: Option<String>,
    /// Empty where the scenario gives none.
    pub unit: String,
    pub value_type: ValueType,
    pub range: Option<Range>,
    /// The spacing of the signal's values in the exhaustive checker; they are multiples of it.
    pub grid: Option<Exact>,
    /// The most change a second.
    pub max_rate: Option<f64>,
    /// One value for the whole run.
    pub hold: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ValueType {
    #[default]
    Real,
    Integer,
    /// 0 or 1.
    Boolean,
}

/// Where a signal comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Provider {
    /// The test itself.
    Input,
    Wiring,
    Plant,
    Controller,
}

impl fmt::Display for Provider {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Input => "an [[input]]",
            Self::Wiring => "the wiring",
            Self::Plant => "the plant",
            Self::Controller => "the controller",
        })
    }
}

/// The values that a signal may take. An open end is itself excluded.
#[derive(Debug, Clone, PartialEq)]
pub struct Range {
    pub low: Exact,
    pub high: Exact,
    pub low_open: bool,
    pub high_open: bool,
}

impl Range {
    pub fn closed(low: Exact, high: Exact) -> Self {
        Self { low, high, low_open: false, high_open: false }
    }

    pub fn contains(&self, value: &Exact) -> bool {
        (*value > self.low || (*value == self.low && !self.low_open))
            && (*value < self.high || (*value == self.high && !self.high_open))
    }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (open, close) = (if self.low_open { '(' } else { '[' }, if self.high_open { ')' } else { ']' });
        write!(out, "{open}{}, {}{close}", self.low, self.high)
    }
}

impl Signal {
    /// A real number without a unit or a range.
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn names(signals: &[Self]) -> Vec<String> {
        signals.iter().map(|signal| signal.name.clone()).collect()
    }

    /// What sentences and charts call it.
    pub fn title(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.name)
    }

    pub fn is_whole(&self) -> bool {
        self.value_type != ValueType::Real
    }

    /// The lowest and highest value that a test may use: a millionth of the range inside an open end.
    pub fn limits(&self) -> (f64, f64) {
        let Some(range) = &self.range else { return (f64::NEG_INFINITY, f64::INFINITY) };
        let (low, high) = (range.low.to_f64(), range.high.to_f64());
        let inset = |open: bool| if open { (high - low) * 1e-6 } else { 0.0 };
        let (low, high) = (low + inset(range.low_open), high - inset(range.high_open));
        if self.is_whole() { (low.ceil(), high.floor()) } else { (low, high) }
    }
}

/// One parameter of interest with one of its values.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Parameter {
    pub name: String,
    pub value: ParameterValue,
}

/// Booleans are the numbers 0 and 1. `Display` gives the text that a controller receives.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum ParameterValue {
    Number(f64),
    Text(String),
}

impl fmt::Display for ParameterValue {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(out),
            Self::Text(text) => text.fmt(out),
        }
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}={}", self.name, self.value)
    }
}
