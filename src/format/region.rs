//! The region `W` of the decision rule, as a confirmation stores it. The contract builds and matches regions.

use serde::{Deserialize, Serialize};

use crate::lang::Interval;

/// The values that are matched together: the outputs at one step, or the measures of a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Slot {
    Step(usize),
    Measures,
}

impl Slot {
    /// The step at which a run of `steps` steps is judged here.
    pub fn step(self, steps: usize) -> usize {
        match self {
            Self::Step(step) => step,
            Self::Measures => steps.saturating_sub(1),
        }
    }
}

/// A box of output values at one slot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Region {
    pub slot: Slot,
    /// Whether the standard is the side that lands in it.
    pub shown_by_standard: bool,
    /// The declared strategies that apply in the runs that count as inside it, one bit each.
    #[serde(default)]
    pub strategies: u64,
    pub sides: Vec<Extent>,
}

/// The values of one signal at one step.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Extent {
    pub signal: usize,
    pub step: usize,
    #[serde(with = "open_ended")]
    pub values: Interval,
}

/// JSON has no infinity, so an open end is `null`.
mod open_ended {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Interval;

    pub fn serialize<S: Serializer>(values: &Interval, out: S) -> Result<S::Ok, S::Error> {
        [values.0, values.1].map(|end| end.is_finite().then_some(end)).serialize(out)
    }

    pub fn deserialize<'d, D: Deserializer<'d>>(from: D) -> Result<Interval, D::Error> {
        let [low, high] = <[Option<f64>; 2]>::deserialize(from)?;
        Ok(Interval(low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)))
    }
}
