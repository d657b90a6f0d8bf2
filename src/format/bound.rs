//! A `kappa_i` or `kappa_o` of one signal, as a result stores it. The contract says what it means.

use serde::{Deserialize, Serialize};

/// The values that a signal may take beside the standard's. Every part must hold; one that is `None` sets no limit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Bound<N = f64> {
    /// How far it may lie below the standard: `below` of an input, or `fall` of an output.
    pub below: Option<Margin<N>>,
    /// How far it may lie above the standard: `above`, or `rise`.
    pub above: Option<Margin<N>>,
    /// The least value, whatever the standard's is: `from`, or `min`.
    pub lowest: Option<N>,
    /// The greatest value: `to`, or `max`.
    pub highest: Option<N>,
}

/// A distance from the standard.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Margin<N = f64> {
    /// In the signal's unit.
    Absolute(N),
    /// A share of the size of the standard's value; 0.5 is 50%.
    Share(N),
}

/// The part of a `kappa_o` that a pair of runs was held against.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BoundKind {
    /// The same distance either way.
    #[default]
    Change,
    Rise,
    Fall,
    Max,
    Min,
}

impl<N: Clone> Bound<N> {
    /// The same distance either way.
    pub fn either_way(distance: N) -> Self {
        let margin = Some(Margin::Absolute(distance));
        Self { below: margin.clone(), above: margin, lowest: None, highest: None }
    }
}

impl BoundKind {
    /// Whether it binds the test's value alone, and not its distance from the standard's.
    pub fn is_limit(self) -> bool {
        matches!(self, Self::Max | Self::Min)
    }
}
