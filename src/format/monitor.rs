//! The `monitor` section of `result.json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Driving, Reading};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct MonitorRecord {
    pub recording: Reading,
    /// The recording's path within the result folder.
    pub copy: String,
    /// The `KEY=VALUE` settings that the command line added to `[recording]`.
    pub settings: Vec<String>,
    pub standards: Vec<StandardRecord>,
    /// Steps at which an output was compared, and how many of them were past their bound.
    pub judged_steps: usize,
    pub violating_steps: usize,
    /// Set where no standard covers the whole recording.
    pub departure: Option<Departure>,
}

/// One recorded run of a standard.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct StandardRecord {
    pub standard: String,
    pub reading: Reading,
    /// In the scenario's order; `None` where undefined.
    pub measures: Vec<Option<f64>>,
    /// For each speed that was to follow a cycle.
    pub driving: Vec<Driving>,
}

/// Where a recording left the standard that covered it longest, and what would have covered it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Departure {
    pub standard: String,
    pub step: usize,
    /// The same on the file's own time, in seconds.
    pub time: f64,
    /// The input that left there, and its distance. `None` where one of the two runs ended.
    pub input: Option<String>,
    pub distance: Option<f64>,
    /// For each input that leaves its `kappa_i`, a value that would do, rounded up.
    pub covering_kappa_i: BTreeMap<String, f64>,
    /// The least `tau` that would do instead, in seconds.
    pub covering_tau: Option<f64>,
    /// A later start from which the recording is covered, on the file's own time.
    pub covering_start: Option<f64>,
}
