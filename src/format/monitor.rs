//! The `monitor` section of `result.json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{BoundKind, Driving, Reading, Verdict};
use crate::text::Rounding;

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
    /// The other recordings that were judged with it, as repeats of one test.
    #[serde(default)]
    pub repeats: Vec<RepeatRecord>,
    /// How many other tests the same command judged. They share the chance of error.
    #[serde(default)]
    pub other_tests: usize,
    /// One for each direction of each measure that has a `repeatability` or an `uncertainty`. The deciding one is first.
    #[serde(default)]
    pub guard_bands: Vec<GuardBand>,
    /// Under `repeat`, every pass of a recording that has several. The other fields are about the one that decided.
    #[serde(default)]
    pub passes: Vec<PassRecord>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PassRecord {
    /// On the file's own time, in seconds.
    pub start: f64,
    pub verdict: Verdict,
    /// In the scenario's order; `None` where undefined.
    pub measures: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RepeatRecord {
    pub reading: Reading,
    /// Its path within the result folder.
    pub copy: String,
    /// In the scenario's order; `None` where undefined.
    pub measures: Vec<Option<f64>>,
}

/// One part of a measure's bound, decided with the scatter between runs allowed for.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct GuardBand {
    pub measure: String,
    pub kind: BoundKind,
    /// Whether it is the standard's own runs that are held against a `max` or `min`.
    pub of_standard: bool,
    pub verdict: Verdict,
    pub confidence: f64,
    /// How many decisions share `1 - confidence`.
    pub decisions: usize,
    pub repeatability: Option<f64>,
    pub uncertainty: Option<f64>,
    pub standard_runs: usize,
    pub test_runs: usize,
    /// The estimates of the two means.
    pub standard: f64,
    pub test: f64,
    /// The value at which the judged mean would be exactly on the bound.
    pub at_bound: f64,
    /// The ends of the guard band: the furthest mean that would pass, and the nearest that would be a violation.
    /// `None` where no mean would.
    pub passes_to: Option<f64>,
    pub fails_from: Option<f64>,
    /// The runs of each side that would decide, if the means stayed as they are. `None` if no number would.
    pub runs_needed: Option<usize>,
    /// Why the rule could not be applied as it stands, as a clause.
    pub obstacle: Option<String>,
}

impl GuardBand {
    /// How uncertain the larger of the two means is, in the measure's unit.
    pub fn uncertainty_of_means(&self) -> Option<f64> {
        let scatter = self.repeatability.map(|share| share / (self.test_runs.max(1) as f64).sqrt());
        let share = scatter.into_iter().chain(self.uncertainty).reduce(f64::hypot)?;
        Some(share * self.standard.abs().max(self.test.abs()))
    }

    /// `usual`, with the digits that keep the judged mean on its side of the bound and of both ends of the band.
    pub fn rounding(&self, usual: Rounding) -> Rounding {
        let marks: Vec<f64> = [Some(self.at_bound), self.passes_to, self.fails_from].into_iter().flatten().collect();
        usual.against(&[self.test], &marks)
    }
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
