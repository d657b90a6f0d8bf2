//! One signal's samples at their own times, and the same at the scenario's step.
//!
//! A sample holds until the next, and a step is the mean over its own length, so integrals are kept.
//! Across a gap, and between samples that are further apart than a step, a straight line is drawn.

use std::ops::Range;

use super::time::usual_interval;

/// An interval of more than so many usual ones has a sample missing.
const GAP_FACTOR: f64 = 1.75;
/// As shares of a step: what is only rounding, and how far a logger's clock may jitter.
const ROUNDING: f64 = 1e-6;
const JITTER: f64 = 0.25;

pub struct Series {
    /// Never empty, and strictly ascending.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    pub lines: Vec<usize>,
    /// The usual time between samples; `None` for a single one.
    pub interval: Option<f64>,
    is_whole: bool,
}

/// The steps of a run, on a file's time.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub start: f64,
    pub step: f64,
    pub steps: usize,
}

/// A stretch without the samples that were due.
pub struct Gap {
    pub from: f64,
    pub seconds: f64,
    /// Of the sample after it, or else of the last.
    pub line: usize,
    pub is_at_end: bool,
}

impl Grid {
    pub fn end(self) -> f64 {
        self.start + self.steps as f64 * self.step
    }

    /// The step in which `time` lies, or the nearest.
    pub fn step_at(self, time: f64) -> usize {
        (((time - self.start) / self.step + ROUNDING) as usize).min(self.steps - 1)
    }

    /// The steps that lie mostly within a gap.
    pub fn steps_in(self, gap: &Gap) -> Range<usize> {
        let edge = |time: f64| (((time - self.start) / self.step).round() as usize).min(self.steps);
        edge(gap.from)..edge(gap.from + gap.seconds)
    }
}

impl Series {
    /// From times, values and lines. Samples of one time become their mean, and are counted.
    pub fn gather(samples: impl Iterator<Item = (f64, f64, usize)>, is_whole: bool) -> Option<(Self, u64)> {
        let (mut times, mut values, mut lines) = (Vec::new(), Vec::<f64>::new(), Vec::new());
        let (mut merged, mut alike) = (0, 1.0);
        for (time, value, line) in samples {
            if let Some(mean) = values.last_mut().filter(|_| times.last() == Some(&time)) {
                (merged, alike) = (merged + 1, alike + 1.0);
                *mean += if is_whole { 0.0 } else { (value - *mean) / alike };
                continue;
            }
            alike = 1.0;
            times.push(time);
            values.push(value);
            lines.push(line);
        }
        let interval = usual_interval(&times);
        (!times.is_empty()).then_some((Self { times, values, lines, interval, is_whole }, merged))
    }

    /// The samples that bear on `grid`: those within it, and one on either side.
    fn around(&self, grid: Grid) -> Range<usize> {
        let first = self.times.partition_point(|time| *time <= grid.start).saturating_sub(1);
        first..(self.times.partition_point(|time| *time < grid.end()) + 1).min(self.times.len())
    }

    /// Whether nearly all samples are the usual interval apart.
    pub fn is_regular(&self) -> bool {
        let Some(usual) = self.interval else { return true };
        let even = self.times.windows(2).filter(|pair| (pair[1] - pair[0] - usual).abs() < JITTER * usual).count();
        even * 10 >= (self.times.len() - 1) * 9
    }

    /// The parts of `grid` in which samples were due and none came.
    pub fn gaps(&self, grid: Grid) -> Vec<Gap> {
        let usual = self.interval.unwrap_or(grid.step);
        let last = self.times.len() - 1;
        let before = (grid.start - usual, self.times[0], self.lines[0]);
        let between = self.around(grid).skip(1).map(|at| (self.times[at - 1], self.times[at], self.lines[at]));
        let after = (self.times[last], grid.end(), self.lines[last]);
        let gap = |(earlier, later, line): (f64, f64, usize)| {
            let (from, to) = ((earlier + usual).max(grid.start), later.min(grid.end()));
            let is_gap = to - from > (GAP_FACTOR - 1.0) * usual;
            is_gap.then_some(Gap { from, seconds: to - from, line, is_at_end: earlier == self.times[last] })
        };
        [before].into_iter().chain(between).chain([after]).filter_map(gap).collect()
    }

    /// A value for every step. Beyond its ends the series stays as it is there.
    pub fn resample(&self, grid: Grid) -> Vec<f64> {
        let range = self.around(grid);
        let (places, values) = (self.places(grid, range.clone()), &self.values[range]);
        let hold = self.interval.map_or(1.0, |interval| (interval / grid.step).min(1.0));
        // The mean from `from` to `to`, both within the stretch that begins at sample `at`.
        let mean = |at: usize, from: f64, to: f64| match places.get(at + 1).map(|next| next - places[at]) {
            Some(length) if length > GAP_FACTOR * hold => {
                let share = (((from + to - hold) / 2.0 - places[at]) / length).clamp(0.0, 1.0);
                values[at] + (values[at + 1] - values[at]) * share
            }
            _ => values[at],
        };
        let mut at = 0;
        let value_of = |step: usize| {
            let (begin, end) = (step as f64, step as f64 + 1.0);
            while places.get(at + 1).is_some_and(|next| *next <= begin) {
                at += 1;
            }
            if self.is_whole {
                return values[at];
            }
            // Summed as departures from the first sample, so that a constant stays exactly what it is.
            let (base, mut from, mut total) = (values[at], begin, 0.0);
            loop {
                let to = places.get(at + 1).map_or(end, |next| next.min(end));
                total += (mean(at, from, to) - base) * (to - from);
                if to == end {
                    return base + total;
                }
                (at, from) = (at + 1, to);
            }
        };
        (0..grid.steps).map(value_of).collect()
    }

    /// For each step, whether a sample lies in it.
    pub fn sampled_steps(&self, grid: Grid) -> Vec<bool> {
        let mut sampled = vec![false; grid.steps];
        for place in
            self.places(grid, self.around(grid)).into_iter().filter(|place| (0.0..grid.steps as f64).contains(place))
        {
            sampled[place as usize] = true;
        }
        sampled
    }

    /// The samples' times in steps. A log that has the scenario's step but for jitter is put on it.
    fn places(&self, grid: Grid, range: Range<usize>) -> Vec<f64> {
        let mut places: Vec<f64> = self.times[range].iter().map(|time| (time - grid.start) / grid.step).collect();
        let offsets = || places.iter().map(|place| place - place.round());
        let (low, high) = offsets().fold((1.0, -1.0), |(low, high), offset| (offset.min(low), offset.max(high)));
        let has_step = self.interval.is_some_and(|interval| (interval / grid.step - 1.0).abs() < 0.05);
        let is_distinct = places.windows(2).all(|pair| pair[0].round() < pair[1].round());
        // An offset that all samples share is a delay, not jitter.
        let is_jittery = has_step && is_distinct && low.abs().max(high) < JITTER && low < ROUNDING && high > -ROUNDING;
        for place in places.iter_mut().filter(|place| is_jittery || (**place - place.round()).abs() < ROUNDING) {
            *place = place.round();
        }
        places
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn series(samples: &[(f64, f64)]) -> Series {
        Series::gather(samples.iter().enumerate().map(|(row, (time, value))| (*time, *value, row + 2)), false)
            .unwrap()
            .0
    }

    fn seconds(steps: usize) -> Grid {
        Grid { start: 0.0, step: 1.0, steps }
    }

    #[test]
    fn a_log_at_the_step_keeps_every_bit_in_spite_of_jitter() {
        let log = series(&[(0.0, 0.1), (1.02, 0.7), (1.99, -0.3), (3.01, 1e-9)]);
        assert_eq!(log.resample(seconds(4)), [0.1, 0.7, -0.3, 1e-9]);
    }

    #[test]
    fn uneven_samples_keep_their_integral() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(7);
        let (mut samples, mut time, mut integral) = (Vec::new(), 0.0, 0.0);
        while time < 100.0 {
            let (value, length): (f64, f64) = (random.random_range(0.0..50.0), random.random_range(0.06..0.14));
            samples.push((time, value));
            integral += value * length.min(100.0 - time);
            time += length;
        }
        assert!((series(&samples).resample(seconds(100)).iter().sum::<f64>() - integral).abs() < 1e-8);
    }

    #[test]
    fn a_gap_is_found_and_crossed_on_a_straight_line() {
        let log = series(&[(0.0, 0.0), (1.0, 1.0), (2.0, 2.0), (6.0, 10.0), (7.0, 10.0)]);
        assert_eq!(log.resample(seconds(9)), [0.0, 1.0, 2.0, 4.0, 6.0, 8.0, 10.0, 10.0, 10.0]);
        let gaps: Vec<_> = log.gaps(seconds(9)).iter().map(|gap| (seconds(9).steps_in(gap), gap.line)).collect();
        assert_eq!(gaps, [(3..6, 5), (8..9, 6)]);
    }

    #[test]
    fn samples_of_one_time_are_averaged() {
        assert_eq!(series(&[(0.0, 1.0), (0.0, 2.0), (0.0, 6.0), (1.0, 5.0)]).resample(seconds(2)), [3.0, 5.0]);
    }
}
