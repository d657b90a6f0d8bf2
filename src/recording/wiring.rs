//! Signals of a recording that are computed from others, such as a mass flow from a concentration and a flow.

use std::sync::Arc;

use super::series::Series;
use super::timeline::Timeline;
use crate::lang::{Formula, Scratch};

#[derive(Debug, Clone)]
pub struct Wiring {
    /// Its variables are the signals that are named in `reads`.
    pub formula: Formula,
    pub reads: Vec<String>,
}

impl Wiring {
    /// Computed at the times of the operand with the most samples, before any averaging, so that a product of two
    /// signals keeps its integral. It has no value where an operand has a gap. A constant has one value, at `start`.
    pub fn apply(&self, operands: &[&Series], is_whole: bool, start: f64) -> Option<Series> {
        let finest = operands.iter().max_by_key(|series| series.values.len());
        let timeline =
            finest.map_or_else(|| Arc::new(Timeline::without_lines(vec![start])), |series| series.timeline());
        let sampled = |series: &&Series| timeline.times.iter().map(|time| series.value_at(*time)).collect();
        let columns: Vec<Vec<f64>> = operands.iter().map(sampled).collect();
        let mut values = vec![0.0; timeline.times.len()];
        self.formula.series(&|at| &columns[at], &mut Scratch::default(), &mut values);
        for (at, value) in values.iter_mut().enumerate() {
            if !value.is_finite() || columns.iter().any(|column| column[at].is_nan()) {
                *value = f64::NAN;
            }
        }
        Series::new(timeline, values, is_whole, false)
    }
}
