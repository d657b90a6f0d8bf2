//! One condition of a mechanism: what switches a controller from one behaviour to another.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    pub kind: ConditionKind,
    /// `None` for `elapsed`, which depends on no signal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signal: Option<String>,
    /// In the unit that the kind names. `None` for the kinds that have no single threshold.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub threshold: Option<f64>,
    /// The upper end of a band, whose lower end is `threshold`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub upper: Option<f64>,
    /// Whether the switch stays set for the rest of the run. `None` where that is not known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub latches: Option<bool>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ConditionKind {
    /// The signal passes a value, in its own unit.
    Level,
    /// The signal is past a value at the start of the run, in its own unit.
    Start,
    /// The signal changes faster than so many of its units a second.
    Rate,
    /// The signal has stayed past a value for so many seconds.
    Dwell,
    /// The signal has gone past a value so many times.
    Count,
    /// The run has lasted so many seconds.
    Elapsed,
    /// The signal's integral reaches a value, in its unit times seconds.
    Total,
    /// The signal's integral leaves a band over time.
    Corridor,
    /// There is no switch: the output changes smoothly with the signal.
    Gradual,
}
