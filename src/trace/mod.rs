//! Signals, their samples over time, and the built-in driving cycles.

pub mod cycles;
pub mod dynamics;
pub mod remark;
mod sides;
mod signal;
pub mod units;

use serde::{Deserialize, Serialize};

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

/// The one value that all `samples` have, if they do.
pub fn constant(samples: &[f64]) -> Option<f64> {
    samples.first().copied().filter(|first| samples.iter().all(|sample| sample == first))
}

/// The mean of some samples; 0 if there are none.
pub fn mean(samples: &[f64]) -> f64 {
    // In several lanes, so that it vectorises: this runs for every test.
    let (chunks, rest) = samples.as_chunks::<8>();
    let sums = chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|lane| sums[lane] + chunk[lane]));
    sums.iter().chain(rest).sum::<f64>() / samples.len().max(1) as f64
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

/// The least and the greatest of some samples, passing over NaN.
pub fn extremes(samples: &[f64]) -> (f64, f64) {
    // In several lanes, so that it vectorises: this runs for every test.
    const LANES: usize = 8;
    let (mut least, mut greatest) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    for chunk in samples.chunks(LANES) {
        for (lane, sample) in chunk.iter().enumerate() {
            least[lane] = if *sample < least[lane] { *sample } else { least[lane] };
            greatest[lane] = if *sample > greatest[lane] { *sample } else { greatest[lane] };
        }
    }
    (least.into_iter().fold(f64::INFINITY, f64::min), greatest.into_iter().fold(f64::NEG_INFINITY, f64::max))
}
