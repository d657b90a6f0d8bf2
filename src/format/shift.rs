//! Findings about means and quantiles, and the mean and spread of noisy runs.

use serde::{Deserialize, Serialize};

use super::BoundKind;

/// How the distribution of one judged signal is said to break the contract. It is frozen before the fresh runs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Shift {
    /// The signal's place among those that the contract judges.
    pub term: usize,
    /// `rise`, `fall`, `max` or `min`.
    pub bound: BoundKind,
    /// For quantiles, the standard's value `t`. `None` where means are compared.
    pub threshold: Option<f64>,
    /// The declared strategies that apply in the test, one bit each.
    pub strategies: u64,
}

/// The sequential test of a shift, on fresh pairs of runs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Sequential {
    pub shift: Shift,
    pub pairs: u64,
    /// The test martingale `W` when the test ended, and the value from which it confirms the shift.
    pub evidence: f64,
    pub needed: f64,
}

/// What many runs gave for one signal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub runs: u64,
    pub mean: f64,
    /// The standard deviation between runs.
    pub deviation: f64,
}

impl Spread {
    /// The standard deviation of the mean.
    pub fn standard_error(&self) -> f64 {
        self.deviation / (self.runs.max(1) as f64).sqrt()
    }
}
