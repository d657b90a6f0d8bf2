//! The two runs that show a violation.

use serde::{Deserialize, Serialize};

use crate::format::{Finding, Spread};
use crate::trace::{Parameter, Trace};

/// A finding and its traces.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct WitnessedFinding {
    pub finding: Finding,
    pub pair: Pair,
}

/// A standard run and the run that is compared with it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Pair {
    pub standard_name: String,
    pub standard: Side,
    pub witness: Side,
    /// How the witness rearranges the standard in time, such as "driven twice". The two may then
    /// differ in length, and no tube is drawn.
    pub variation: Option<String>,
    /// For each output, how far it may lie from the standard's at each step; infinite where it is
    /// not judged. May have no steps.
    pub allowed: Trace,
}

/// One run, whole.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Side {
    pub parameters: Vec<Parameter>,
    pub seed: Option<u64>,
    pub inputs: Trace,
    /// NaN where there is no value, as in a sparse recording. No steps after a fault.
    pub outputs: Trace,
    /// In the scenario's order; `None` where undefined.
    pub measures: Vec<Option<f64>>,
    /// Where runs vary, what many runs of this side gave for each measure.
    #[serde(default)]
    pub spreads: Vec<Option<Spread>>,
}

impl Side {
    pub fn spread(&self, measure: usize) -> Option<&Spread> {
        self.spreads.get(measure)?.as_ref()
    }

    /// The figure that stands for a measure: its mean where runs vary, and otherwise this run's value.
    pub fn figure(&self, measure: usize) -> Option<&f64> {
        self.spread(measure).map(|spread| &spread.mean).or(self.measures.get(measure)?.as_ref())
    }
}
