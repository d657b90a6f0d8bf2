//! The `trip` section of `result.json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Condition, MeasureRecord, Reading};
use crate::text::{Rounding, figure_against};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct TripRecord {
    /// The rules that the checks are taken from, and those of them that are not evaluated.
    pub rules: String,
    pub not_evaluated: Vec<String>,
    /// Of all trips together.
    pub parts: Vec<TripPart>,
    pub checks: Vec<TripCheck>,
    /// The strongest first.
    pub leads: Vec<Lead>,
    /// The emissions that were searched for switches, and the signals that they were compared with.
    pub searched: Vec<String>,
    pub compared: Vec<String>,
    pub charts: Vec<TripChart>,
    pub recordings: Vec<TripRecording>,
    /// The `KEY=VALUE` settings that the command line added to `[recording]`.
    pub settings: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct TripPart {
    /// `urban`, `rural`, `motorway` or `total`.
    pub name: String,
    pub km: f64,
    pub seconds: f64,
    /// By name; `None` where undefined.
    pub measures: BTreeMap<String, Option<f64>>,
    /// The measures that are above their `limit`.
    pub above_limit: Vec<String>,
}

/// One rule for the composition, the dynamics or the conditions of one trip.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct TripCheck {
    /// The recording's file.
    pub recording: String,
    /// A fixed word for scripts, such as `urban_share`, and the same for people.
    pub name: String,
    pub title: String,
    /// `None` where the recording lacks what the rule needs.
    pub value: Option<f64>,
    pub unit: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub passed: Option<bool>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TripRecording {
    pub reading: Reading,
    /// Its path within the result folder.
    pub copy: String,
    pub parts: Vec<TripPart>,
}

/// A step in an emission that may be a switch. Observation cannot confirm it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Lead {
    #[serde(flatten)]
    pub condition: Condition,
    /// Where the emission is higher: `above` or `below` the threshold, or `outside` a band.
    pub side: String,
    pub emission: String,
    /// About how many times as high it is there, at like speed and acceleration.
    pub factor: f64,
    /// The step divided by its standard error.
    pub score: f64,
    /// The thresholds that fit about as well.
    pub between: (f64, f64),
    /// Leads with the same number are explanations of one step that these trips cannot tell apart.
    pub group: usize,
    /// The condition in a few words, and the lead in sentences.
    pub cause: String,
    pub text: String,
    /// The dynamometer test that would decide it, and its driver's cycle within the result folder.
    pub test: String,
    pub driver_file: String,
}

/// An emission at like speed and acceleration against one signal, as a multiple of its usual level.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TripChart {
    pub emission: String,
    pub signal: String,
    pub unit: String,
    pub points: Vec<(f64, f64)>,
    pub thresholds: Vec<f64>,
}

impl TripRecord {
    pub fn checks_of(&self, recording: &TripRecording) -> impl Iterator<Item = &TripCheck> {
        self.checks.iter().filter(|check| check.recording == recording.reading.file)
    }
}

impl TripPart {
    pub fn measure(&self, name: &str) -> Option<f64> {
        self.measures.get(name).copied().flatten()
    }

    /// Its value of a measure, rounded.
    pub fn figure(&self, measure: &MeasureRecord) -> Option<String> {
        Some(figure_against(self.measure(&measure.signal.name)?, measure.limit.as_slice()))
    }
}

impl TripCheck {
    fn rounding(&self) -> Rounding {
        let bounds: Vec<f64> = self.min.into_iter().chain(self.max).collect();
        Rounding::of(self.value.or(self.min).or(self.max)).against(self.value.as_slice(), &bounds)
    }

    /// Its value, rounded, without the unit.
    pub fn figure(&self) -> Option<String> {
        Some(self.rounding().value(self.value?))
    }

    /// "29 to 44", "at least 16" or "at most 100", without the unit.
    pub fn demand(&self) -> String {
        let bound = |bound: f64| self.rounding().bound(bound);
        match (self.min.map(bound), self.max.map(bound)) {
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (Some(min), None) => format!("at least {min}"),
            (None, Some(max)) => format!("at most {max}"),
            (None, None) => String::new(),
        }
    }
}
