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
    /// On which side of its value the signal switches the controller. A band has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    /// For a dwell or a count: the value that the signal must be past, or the lower end of its band.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// The value at which a hysteresis lets go.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release: Option<f64>,
}

impl Condition {
    pub fn new(kind: ConditionKind) -> Self {
        Self {
            kind,
            signal: None,
            threshold: None,
            upper: None,
            latches: None,
            direction: None,
            value: None,
            release: None,
        }
    }
}

/// For a rate, `Above` is a rise and `Below` a fall.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Above,
    Below,
    Either,
}

impl Direction {
    pub fn of(below: bool, above: bool) -> Option<Self> {
        match (below, above) {
            (true, true) => Some(Self::Either),
            (true, false) => Some(Self::Below),
            (false, true) => Some(Self::Above),
            (false, false) => None,
        }
    }

    /// How far `change` goes in this direction.
    pub fn size_of(self, change: f64) -> f64 {
        match self {
            Self::Above => change,
            Self::Below => -change,
            Self::Either => change.abs(),
        }
    }
}

/// The runs that were made to identify a finding's mechanism.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Diagnostics {
    pub runs: u64,
    /// Those that the mechanism was not fitted to, and whose outcome it predicted. It is claimed only if it predicted
    /// all that were tried.
    pub predicted: u64,
    /// Those of the predicted runs in which the switch had to stay off.
    pub stayed_off: u64,
    /// The output that moved first, where that is not the judged one.
    pub actuator: Option<String>,
    pub chart: Option<MechanismChart>,
}

/// Outputs against the quantity that switches them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MechanismChart {
    /// The title of the horizontal axis, with its unit.
    pub quantity: String,
    pub thresholds: Vec<f64>,
    pub panels: Vec<Panel>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Panel {
    pub label: String,
    /// One line with a point for each run, or several lines that are one run each. Each ascends in the quantity.
    pub lines: Vec<Vec<(f64, f64)>>,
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
