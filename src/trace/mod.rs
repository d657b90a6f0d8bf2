//! Signals, their samples over time, and the built-in driving cycles.

pub mod cycles;
mod difference;
pub mod dynamics;
pub mod remark;
mod samples;
mod sides;
mod signal;
pub mod units;

use std::hash::{DefaultHasher, Hasher};

use serde::{Deserialize, Serialize};

pub use difference::largest_difference;
pub use samples::{Summary, constant, extremes, greater, lesser, mean, sum, summary};
pub use sides::{Role, Sides};
pub use signal::{Interface, Parameter, ParameterValue, Provider, Range, Signal, ValueType};

/// The most steps that one run may have.
pub const STEP_LIMIT: usize = 10_000_000;
/// The most samples that its inputs, or its outputs, may have.
pub const SAMPLE_LIMIT: usize = 5 * STEP_LIMIT;

/// Equally spaced samples of several signals, stored one signal after the other.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    width: usize,
    steps: usize,
    samples: Vec<f64>,
}

impl Trace {
    pub fn zeros(width: usize, steps: usize) -> Self {
        Self { width, steps, samples: vec![0.0; width * steps] }
    }

    /// The columns must be of one length.
    pub fn from_columns<C: AsRef<[f64]>>(columns: &[C]) -> Self {
        let steps = columns.first().map_or(0, |column| column.as_ref().len());
        assert!(columns.iter().all(|column| column.as_ref().len() == steps), "columns differ in length");
        Self { width: columns.len(), steps, samples: columns.iter().flat_map(AsRef::as_ref).copied().collect() }
    }

    /// The number of signals.
    pub fn width(&self) -> usize {
        self.width
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Changes the shape and keeps the allocation. The samples are then arbitrary.
    pub fn reshape(&mut self, width: usize, steps: usize) {
        (self.width, self.steps) = (width, steps);
        self.samples.resize(width * steps, 0.0);
    }

    pub fn column(&self, signal: usize) -> &[f64] {
        &self.samples[signal * self.steps..][..self.steps]
    }

    pub fn column_mut(&mut self, signal: usize) -> &mut [f64] {
        &mut self.samples[signal * self.steps..][..self.steps]
    }

    pub fn columns(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.width).map(|signal| self.column(signal))
    }

    pub fn get(&self, signal: usize, step: usize) -> f64 {
        self.samples[signal * self.steps + step]
    }

    pub fn set(&mut self, signal: usize, step: usize, value: f64) {
        self.samples[signal * self.steps + step] = value;
    }

    /// Some of the steps, as a trace of their own.
    pub fn part(&self, steps: std::ops::Range<usize>) -> Self {
        Self::from_columns(&self.columns().map(|column| &column[steps.clone()]).collect::<Vec<_>>())
    }

    /// Every signal's value at one step.
    pub fn row(&self, step: usize) -> impl Iterator<Item = f64> {
        (0..self.width).map(move |signal| self.get(signal, step))
    }

    pub fn samples(&self) -> &[f64] {
        &self.samples
    }

    /// A hash of the samples, by which a run that was made before is recognised.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.samples.iter().for_each(|sample| hasher.write_u64(sample.to_bits()));
        hasher.finish()
    }

    pub fn samples_mut(&mut self) -> &mut [f64] {
        &mut self.samples
    }
}

impl Clone for Trace {
    fn clone(&self) -> Self {
        Self { samples: self.samples.clone(), ..*self }
    }

    // The derived one would allocate, and this runs for every test.
    fn clone_from(&mut self, source: &Self) {
        (self.width, self.steps) = (source.width, source.steps);
        self.samples.clone_from(&source.samples);
    }
}
