//! `scatter.json`: the chart of all tests.

use serde::{Deserialize, Serialize};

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
