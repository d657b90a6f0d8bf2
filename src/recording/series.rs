//! One signal's samples at their own times, and the same at the scenario's step.
//!
//! A sample holds until the next, and a step is the mean over its own length, so integrals are kept.
//! Across a gap, and between samples that are further apart than a step, a straight line is drawn.

use std::ops::Range;
use std::sync::Arc;

use super::timeline::{GAP_FACTOR, Place, Timeline, usual_interval};

/// As shares of a step: what is only rounding, and how far a logger's clock may jitter.
const ROUNDING: f64 = 1e-6;
const JITTER: f64 = 0.25;

pub struct Series {
    /// Never empty, and strictly ascending.
    timeline: Arc<Timeline>,
    pub values: Vec<f64>,
    /// The samples at which the signal jumps, each with the value just before.
    jumps: Vec<(usize, f64)>,
    /// How many samples were averaged with another of the same time.
    pub merged: u64,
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
    pub place: Place,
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
    /// Samples without a value are dropped. Two of one time are a jump if `has_jumps`; otherwise samples of one
    /// time become their mean. `None` if no sample is left.
    pub fn new(mut timeline: Arc<Timeline>, mut values: Vec<f64>, is_whole: bool, has_jumps: bool) -> Option<Self> {
        if values.iter().any(|value| value.is_nan()) {
            timeline = Arc::new(timeline.select((0..values.len()).filter(|at| !values[*at].is_nan())));
            values.retain(|value| !value.is_nan());
        }
        let mut jumps = Vec::new();
        let mut merged = 0;
        let times = &timeline.times;
        if times.windows(2).any(|pair| pair[0] == pair[1]) {
            let mut kept = Vec::new();
            let mut first = 0;
            for length in times.chunk_by(|a, b| a == b).map(<[f64]>::len) {
                let group = &values[first..first + length];
                if has_jumps && length == 2 {
                    jumps.extend((group[0] != group[1]).then_some((kept.len(), group[0])));
                    kept.push(group[1]);
                } else {
                    let excess: f64 = group.iter().map(|value| value - group[0]).sum();
                    kept.push(if is_whole { group[0] } else { group[0] + excess / length as f64 });
                    merged += length as u64 - 1;
                }
                first += length;
            }
            values = kept;
            timeline = Arc::new(timeline.select((0..times.len()).filter(|at| *at == 0 || times[*at] != times[at - 1])));
        }
        let interval = usual_interval(&timeline.times);
        (!values.is_empty()).then_some(Self { timeline, values, jumps, merged, interval, is_whole })
    }

    pub fn times(&self) -> &[f64] {
        &self.timeline.times
    }

    pub fn timeline(&self) -> Arc<Timeline> {
        self.timeline.clone()
    }

    /// On the straight line between the samples around `time`; NaN in a gap. A lone sample holds at any time.
    pub fn value_at(&self, time: f64) -> f64 {
        let (times, values) = (self.times(), &self.values);
        let Some(usual) = self.interval else { return values[0] };
        let next = times.partition_point(|own| *own <= time);
        let nearest = next.saturating_sub(1);
        match times.get(next).filter(|later| next > 0 && **later - times[nearest] <= GAP_FACTOR * usual) {
            Some(later) if !self.is_whole => {
                let share = (time - times[nearest]) / (later - times[nearest]);
                values[nearest] + (self.value_before(next) - values[nearest]) * share
            }
            Some(_) => values[nearest],
            None if (time - times[nearest]).abs() < usual * (1.0 - ROUNDING) => values[nearest],
            None => f64::NAN,
        }
    }

    pub fn place(&self, sample: usize) -> Place {
        self.timeline.place(sample)
    }

    pub fn jump_count(&self) -> usize {
        self.jumps.len()
    }

    /// The value at which the line from the sample before ends.
    fn value_before(&self, sample: usize) -> f64 {
        self.jumps.binary_search_by_key(&sample, |(at, _)| *at).map_or(self.values[sample], |jump| self.jumps[jump].1)
    }

    /// The samples that bear on `grid`: those within it, and one on either side.
    fn around(&self, grid: Grid) -> Range<usize> {
        let first = self.times().partition_point(|time| *time <= grid.start).saturating_sub(1);
        first..(self.times().partition_point(|time| *time < grid.end()) + 1).min(self.times().len())
    }

    /// Whether nearly all samples are the usual interval apart.
    pub fn is_regular(&self) -> bool {
        let Some(usual) = self.interval else { return true };
        let even = self.times().windows(2).filter(|pair| (pair[1] - pair[0] - usual).abs() < JITTER * usual).count();
        even * 10 >= (self.times().len() - 1) * 9
    }

    /// The parts of `grid` in which samples were due and none came.
    pub fn gaps(&self, grid: Grid) -> Vec<Gap> {
        let usual = self.interval.unwrap_or(grid.step);
        let last = self.times().len() - 1;
        let before = (grid.start - usual, self.times()[0], self.place(0));
        let between = self.around(grid).skip(1).map(|at| (self.times()[at - 1], self.times()[at], self.place(at)));
        let after = (self.times()[last], grid.end(), self.place(last));
        let gap = |(earlier, later, place): (f64, f64, Place)| {
            let (from, to) = ((earlier + usual).max(grid.start), later.min(grid.end()));
            let is_gap = to - from > (GAP_FACTOR - 1.0) * usual;
            is_gap.then_some(Gap { from, seconds: to - from, place, is_at_end: earlier == self.times()[last] })
        };
        [before].into_iter().chain(between).chain([after]).filter_map(gap).collect()
    }

    /// A value for every step. Beyond its ends the series stays as it is there.
    pub fn resample(&self, grid: Grid) -> Vec<f64> {
        let range = self.around(grid);
        let positions = self.positions(grid, range.clone());
        let values = &self.values[range.clone()];
        let hold = self.interval.map_or(1.0, |interval| (interval / grid.step).min(1.0));
        // The mean from `from` to `to`, both within the stretch that begins at sample `at`.
        let mean = |at: usize, from: f64, to: f64| match positions.get(at + 1).map(|next| next - positions[at]) {
            Some(length) if length > GAP_FACTOR * hold => {
                let share = (((from + to - hold) / 2.0 - positions[at]) / length).clamp(0.0, 1.0);
                values[at] + (self.value_before(range.start + at + 1) - values[at]) * share
            }
            _ => values[at],
        };
        let mut at = 0;
        let value_of = |step: usize| {
            let (begin, end) = (step as f64, step as f64 + 1.0);
            while positions.get(at + 1).is_some_and(|next| *next <= begin) {
                at += 1;
            }
            if self.is_whole {
                return values[at];
            }
            // Summed as departures from the first sample, so that a constant stays exactly what it is.
            let (base, mut from, mut total) = (values[at], begin, 0.0);
            loop {
                let to = positions.get(at + 1).map_or(end, |next| next.min(end));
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
        for position in self
            .positions(grid, self.around(grid))
            .into_iter()
            .filter(|position| (0.0..grid.steps as f64).contains(position))
        {
            sampled[position as usize] = true;
        }
        sampled
    }

    /// The samples' times in steps. A log that has the scenario's step but for jitter is put on it.
    fn positions(&self, grid: Grid, range: Range<usize>) -> Vec<f64> {
        let mut positions: Vec<f64> = self.times()[range].iter().map(|time| (time - grid.start) / grid.step).collect();
        let offsets = || positions.iter().map(|position| position - position.round());
        let (low, high) = offsets().fold((1.0, -1.0), |(low, high), offset| (offset.min(low), offset.max(high)));
        let has_step = self.interval.is_some_and(|interval| (interval / grid.step - 1.0).abs() < 0.05);
        let is_distinct = positions.windows(2).all(|pair| pair[0].round() < pair[1].round());
        // An offset that all samples share is a delay, not jitter.
        let is_jittery = has_step && is_distinct && low.abs().max(high) < JITTER && low < ROUNDING && high > -ROUNDING;
        for position in
            positions.iter_mut().filter(|position| is_jittery || (**position - position.round()).abs() < ROUNDING)
        {
            *position = position.round();
        }
        positions
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn series(samples: &[(f64, f64)]) -> Series {
        let (times, values) = samples.iter().copied().unzip();
        let timeline = Timeline::on_lines(times, (2..samples.len() + 2).collect());
        Series::new(Arc::new(timeline), values, false, false).unwrap()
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
        let gaps: Vec<_> = log.gaps(seconds(9)).iter().map(|gap| (seconds(9).steps_in(gap), gap.place)).collect();
        assert_eq!(gaps, [(3..6, Place::Line(5)), (8..9, Place::Line(6))]);
    }

    #[test]
    fn samples_of_one_time_are_averaged() {
        assert_eq!(series(&[(0.0, 1.0), (0.0, 2.0), (0.0, 6.0), (1.0, 5.0)]).resample(seconds(2)), [3.0, 5.0]);
    }
}
