//! When the samples of a channel were taken, and where in the file each of them is.

use std::fmt;
use std::path::Path;

use crate::error::{Error, Result};
use crate::text::{number, seconds};

/// An interval of more than so many usual ones has a sample missing.
pub const GAP_FACTOR: f64 = 1.75;
/// The longest time without a sample, in seconds, that needs no word from the user.
pub const SHORT_GAP: f64 = 5.0;
/// The usual interval of a longer timeline is taken from `WINDOWS` stretches of it, to save memory.
const WINDOW_LENGTH: usize = 16_384;
const WINDOWS: usize = 16;
/// A longer interval that comes this often is the logger's rhythm and not a dropout.
const RECURRENCES: usize = 10;

#[derive(Debug, Clone, Default)]
pub struct Timeline {
    /// Seconds: as the file counts them, or from its first row where it has dates or a clock.
    pub times: Vec<f64>,
    /// Empty in a format that has no lines.
    lines: Vec<usize>,
}

/// Where a user finds a sample.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    Line(usize),
    Time(f64),
}

impl Place {
    pub fn mark(self, error: Error, path: &Path) -> Error {
        match self {
            Self::Line(line) => error.at_line(path, line),
            Self::Time(_) => error.in_file(path),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(out, "line {line}"),
            Self::Time(time) => out.write_str(&seconds(*time)),
        }
    }
}

impl Timeline {
    pub fn on_lines(times: Vec<f64>, lines: Vec<usize>) -> Self {
        Self { times, lines }
    }

    pub fn without_lines(times: Vec<f64>) -> Self {
        Self { times, lines: Vec::new() }
    }

    /// For a table without a time: each line is one step.
    pub fn of_steps(lines: Vec<usize>, step: f64) -> Self {
        Self { times: (0..lines.len()).map(|row| row as f64 * step).collect(), lines }
    }

    pub fn place(&self, sample: usize) -> Place {
        self.lines.get(sample).map_or_else(|| Place::Time(self.times[sample]), |line| Place::Line(*line))
    }

    pub fn select(&self, samples: impl Iterator<Item = usize>) -> Self {
        let mut selected = Self::default();
        for sample in samples {
            selected.times.push(self.times[sample]);
            selected.lines.extend(self.lines.get(sample));
        }
        selected
    }

    pub fn check_order(&self, path: &Path) -> Result<()> {
        let Some(at) = self.times.windows(2).position(|pair| pair[1] < pair[0]) else { return Ok(()) };
        let cause =
            format!("the time runs backwards, from {} to {}", seconds(self.times[at]), seconds(self.times[at + 1]));
        let error = Error::new(cause).fix("sort the rows by time, and give each test a file of its own");
        Err(self.place(at + 1).mark(error, path))
    }

    /// The runs of samples that have one time.
    fn groups(&self) -> impl Iterator<Item = &[f64]> {
        self.times.chunk_by(|a, b| a == b)
    }

    /// Whether two samples of one time are the two sides of a jump, as simulation tools write it.
    /// The other reason for equal times is a clock that ticks less often than the logger writes.
    pub fn has_jumps(&self, is_cycle: bool) -> bool {
        let repeats = self.times.len() - self.groups().count();
        if repeats == 0 {
            return false;
        }
        let is_sparse = is_cycle || usual_interval(&self.times).is_some_and(|tick| tick > SHORT_GAP);
        3 * repeats < self.times.len() || (is_sparse && self.groups().all(|group| group.len() <= 2))
    }

    /// Where the clock ticks less often than once a `step`, the same samples spread evenly over each tick,
    /// and the tick. `None` where the clock is fine enough.
    pub fn spread(&self, step: f64, path: &Path) -> Result<Option<(Self, f64)>> {
        let Some(repeat) = self.times.windows(2).position(|pair| pair[0] == pair[1]) else { return Ok(None) };
        let tick = usual_interval(&self.times).unwrap_or(f64::INFINITY);
        if tick <= 1.5 * step {
            return Ok(None);
        }
        let mut sizes: Vec<usize> = self.groups().map(<[f64]>::len).collect();
        sizes.sort_unstable();
        let usual_size = sizes[sizes.len() / 2];
        if tick > SHORT_GAP {
            return Err(self.place(repeat + 1).mark(too_coarse(tick / usual_size as f64, step), path));
        }
        let mut times = Vec::with_capacity(self.times.len());
        for group in self.groups() {
            let next = self.times.get(times.len() + group.len());
            let length = next.map_or(tick, |next| tick.min(next - group[0]));
            // The log begins and ends part of the way through a tick.
            let slots = if times.is_empty() || next.is_none() { usual_size.max(group.len()) } else { group.len() };
            let first = if times.is_empty() { slots - group.len() } else { 0 };
            times.extend((first..first + group.len()).map(|slot| group[0] + length * slot as f64 / slots as f64));
        }
        Ok(Some((Self { times, lines: self.lines.clone() }, tick)))
    }
}

/// A spreadsheet that saves dates as text drops their seconds. The mean of each minute would hide the whole drive.
fn too_coarse(row_interval: f64, step: f64) -> Error {
    let error =
        Error::new(format!("many rows share one time, so the time is too coarse for a step of {}", seconds(step)));
    let fix = "export the time with all its digits";
    if (row_interval / step - 1.0).abs() < 0.05 {
        error.fix(format!("{fix}; if each row is one step, set `time = \"none\"` under [recording]"))
    } else {
        error.fix(fix)
    }
}

/// How a table without a time is read, in words.
pub fn describe_steps(step: f64) -> String {
    format!("none in the file; each sample is taken as one step of {} s", number(step))
}

/// The median of the forward steps between `times`. Where samples come in bursts, as messages of a bus do when
/// they are merged on one time base, it is the time from one burst to the next.
pub fn usual_interval(times: &[f64]) -> Option<f64> {
    let windows = times.chunks(WINDOW_LENGTH).step_by(times.len().div_ceil(WINDOW_LENGTH * WINDOWS).max(1));
    let pairs = windows.flat_map(|window| window.windows(2));
    let intervals: Vec<f64> = pairs.map(|pair| pair[1] - pair[0]).filter(|interval| *interval > 0.0).collect();
    let usual = median(intervals.clone())?;
    Some(burst_period(&intervals, usual).unwrap_or(usual))
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// `None` unless most of the time passes in short, recurring pauses that are longer than `usual`.
fn burst_period(intervals: &[f64], usual: f64) -> Option<f64> {
    let total: f64 = intervals.iter().sum();
    let shortest_pause = (GAP_FACTOR * usual).max(total / intervals.len() as f64);
    let pauses: Vec<f64> = intervals.iter().copied().filter(|interval| *interval > shortest_pause).collect();
    if pauses.len() < RECURRENCES || 2.0 * pauses.iter().sum::<f64>() < total {
        return None;
    }
    let pause = median(pauses)?;
    let bursts = intervals.split_inclusive(|interval| *interval > (pause / 2.0).max(usual));
    let period = median(bursts.map(|burst| burst.iter().sum()).collect())?;
    // Pauses of several seconds are dropouts, unless the bursts between them are far shorter.
    let is_brief = period <= 1.01 || (period <= SHORT_GAP && pause > 0.9 * period);
    (is_brief && 2.0 * pause >= period).then_some(period)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn repeating(offsets: &[f64], period: f64) -> Vec<f64> {
        (0..50).flat_map(|turn| offsets.iter().map(move |offset| f64::from(turn) * period + offset)).collect()
    }

    #[test]
    fn bursts_are_told_from_dropouts() {
        let cases = [
            (repeating(&[0.0, 0.0013], 1.0), 1.0),
            (repeating(&[0.0, 0.001, 0.002, 0.004], 2.0), 2.0),
            (repeating(&[0.0, 0.005], 0.02), 0.02),
            (repeating(&[0.0, 1.0], 6.0), 1.0),
            (repeating(&[0.0, 0.1, 0.2], 60.0), 0.1),
        ];
        for (times, expected) in cases {
            let found = usual_interval(&times).unwrap();
            assert!((found - expected).abs() < 1e-9, "{found} for {:?}", &times[..4]);
        }
    }

    #[test]
    fn samples_are_spread_over_the_tick_of_a_coarse_clock() {
        let timeline = Timeline::without_lines(vec![0.0, 2.0, 2.0, 2.0, 2.0, 4.0, 4.0, 4.0, 4.0, 6.0, 6.0]);
        let (spread, tick) = timeline.spread(1.0, Path::new("")).unwrap().unwrap();
        assert_eq!((spread.times, tick), (vec![1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.5], 2.0));
    }
}
