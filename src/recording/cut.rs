//! The part of a log that is the test, at the scenario's step.

use super::log::{Found, Log};
use super::series::{Gap, Grid, Series};
use super::timeline::{Place, SHORT_GAP};
use super::wanted::Role;
use crate::error::{Error, Result};
use crate::format::{Reading, SignalReading};
use crate::text::{count, list, seconds};
use crate::trace::{STEP_LIMIT, Trace};

/// The longest gap that is bridged unless the scenario says otherwise, where so many steps are less than `SHORT_GAP`.
const SHORT_GAP_STEPS: f64 = 50.0;
/// An output with fewer values than this, far apart, holds readings such as bag results, not a signal.
const FEW_VALUES: usize = 10;

/// A stretch of a file's own time, in seconds. An end that is left out is the file's.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Window {
    pub start: Option<f64>,
    /// The time of the last step.
    pub end: Option<f64>,
    /// The start was chosen among several by search, and may be off by a step.
    pub is_searched: bool,
}

impl Window {
    pub fn from_to(start: f64, end: f64) -> Self {
        Self { start: Some(start), end: Some(end), is_searched: false }
    }
}

/// One recorded run. Its signals are in the order in which they were wanted.
#[derive(Debug, Clone)]
pub struct Recorded {
    pub inputs: Trace,
    /// With short gaps bridged, for integrals. NaN where the file has no such signal.
    pub outputs: Trace,
    /// The outputs without what was filled in, so that no verdict rests on a value that nobody measured.
    pub measured: Trace,
    pub totals: Vec<f64>,
    pub is_start_searched: bool,
    pub reading: Reading,
}

/// One signal at the scenario's step.
struct Stepped {
    values: Vec<f64>,
    is_measured: Vec<bool>,
    /// The steps in gaps.
    filled: Vec<usize>,
    is_occasional: bool,
}

impl Log {
    pub fn cut(&self, window: Window) -> Result<Recorded> {
        let grid = self.grid(window).map_err(|error| error.in_file(&self.path))?;
        let mut reading = Reading { start: grid.start, steps: grid.steps, ..self.reading.clone() };
        let (before, after) = (grid.start - self.span.0, self.span.1 - grid.end());
        let cuts = [(before, "before"), (after, "after")].into_iter().filter(|(length, _)| *length > self.step / 2.0);
        let cuts: Vec<String> = cuts.map(|(length, side)| format!("{} {side} the test", seconds(length))).collect();
        if window.is_searched {
            reading
                .notes
                .push("The start was searched for: the inputs fit those of the standard best from there.".to_owned());
        }
        if !cuts.is_empty() {
            reading.notes.push(format!("Left out {}.", list(cuts)));
        }
        let (mut inputs, mut outputs, mut totals) = (Vec::new(), Vec::new(), Vec::new());
        for found in &self.signals {
            let mut signal = found.reading.clone();
            match found.wanted.role {
                Role::Total => totals.push(self.total(found, grid, &mut signal)?),
                Role::Output => outputs.push(self.stepped(found, grid, &mut signal)?),
                Role::Input | Role::Cycle => inputs.push(self.stepped(found, grid, &mut signal)?),
                Role::Operand => {}
            }
            reading.signals.push(signal);
        }
        let trace = |signals: &[Stepped]| {
            let mut trace = Trace::zeros(signals.len(), grid.steps);
            signals.iter().enumerate().for_each(|(at, signal)| trace.column_mut(at).copy_from_slice(&signal.values));
            trace
        };
        let mut measured = trace(&outputs);
        for (at, output) in outputs.iter().enumerate().filter(|(_, output)| !output.is_occasional) {
            let unmeasured = (0..grid.steps).filter(|step| !output.is_measured[*step]);
            let in_gaps = inputs.iter().chain([output]).flat_map(|signal| signal.filled.iter().copied());
            unmeasured.chain(in_gaps).for_each(|step| measured.set(at, step, f64::NAN));
        }
        Ok(Recorded {
            inputs: trace(&inputs),
            outputs: trace(&outputs),
            measured,
            totals,
            is_start_searched: window.is_searched,
            reading,
        })
    }

    /// The times of the first and the last step within `window`.
    pub fn extent(&self, window: Window) -> Result<(f64, f64)> {
        let grid = self.grid(window).map_err(|error| error.in_file(&self.path))?;
        Ok((grid.start, grid.end() - self.step))
    }

    /// The name, the unit and the steps of each signal that was read beside the wanted ones. NaN where it has
    /// too long a gap.
    pub fn others(&self, window: Window) -> Result<Vec<(String, String, Vec<f64>)>> {
        let grid = self.grid(window).map_err(|error| error.in_file(&self.path))?;
        let stepped = |found: &Found| {
            let values = self.stepped(found, grid, &mut SignalReading::default())?.values;
            Ok((found.wanted.name.clone(), found.wanted.unit.clone(), values))
        };
        self.others.iter().map(stepped).collect()
    }

    /// The inputs alone, whatever gaps they have. `None` where the window holds no step.
    pub fn inputs(&self, window: Window) -> Option<Trace> {
        let grid = self.grid(window).ok()?;
        let inputs =
            self.signals.iter().filter(|found| found.wanted.role == Role::Input).flat_map(|found| &found.series);
        Some(Trace::from_columns(&inputs.map(|series| series.resample(grid)).collect::<Vec<_>>()))
    }

    pub(super) fn grid(&self, window: Window) -> Result<Grid> {
        let (first, last) = self.span;
        let start = window.start.unwrap_or(first);
        let end = window.end.map_or(last, |end| last.min(end + self.step));
        let steps = ((end - start) / self.step).round();
        if start < first - self.step / 2.0 {
            let cause = format!("the file begins at {}, after the `start` of {}", seconds(first), seconds(start));
            return Err(Error::new(cause).fix("give `start` in the file's own time, in seconds"));
        }
        if steps < 1.0 || steps.is_nan() {
            let cause = format!(
                "the file runs from {} to {}, so it has no whole step from {} to {}",
                seconds(first),
                seconds(last),
                seconds(start),
                seconds(end)
            );
            return Err(
                Error::new(cause).fix("check `step`, and give `start` and `end` in the file's own time, in seconds")
            );
        }
        if steps > STEP_LIMIT as f64 || steps * self.signals.len() as f64 > 5.0 * STEP_LIMIT as f64 {
            return Err(Error::new(format!(
                "the file spans {}, which is too many steps of {}",
                seconds(end - start),
                seconds(self.step)
            ))
            .fix("check the time column and its unit, set `start` and `end`, or use a longer `step`"));
        }
        Ok(Grid { start, step: self.step, steps: steps as usize })
    }

    /// A column's one value, or else its last within the test.
    fn total(&self, found: &Found, grid: Grid, reading: &mut SignalReading) -> Result<f64> {
        let Some(series) = &found.series else { return Ok(f64::NAN) };
        let last = series.values[series.values.len() - 1];
        if series.values.iter().all(|value| *value == last) {
            reading.notes.push("its one value".to_owned());
            return Ok(last);
        }
        let at = series.times().partition_point(|time| *time < grid.end() + self.step / 2.0).saturating_sub(1);
        let at = if series.times()[at] >= grid.end() && self.span.1 > grid.end() + self.step / 2.0 {
            at.saturating_sub(1)
        } else {
            at
        };
        let before = series.times().partition_point(|time| *time < grid.start - self.step / 2.0).checked_sub(1);
        // A value from before the test is harmless where the column starts again from nothing.
        let restarts = |before: usize| series.values[before..=at.max(before)].contains(&0.0);
        let is_running = series.times().len() >= FEW_VALUES;
        let doubt = match before {
            Some(before) if is_running && !restarts(before) => {
                Some((before, "already has a value before the test begins"))
            }
            _ if is_running
                && series.times()[at]
                    < grid.end() - self.longest_gap(series) - found.wanted.delay.max(0.0) - self.step =>
            {
                Some((at, "has its last value well before the test ends"))
            }
            _ if before == Some(at) || series.times()[at] > grid.end() + self.step => {
                Some((at, "has no value within the test"))
            }
            _ if !is_running && at > before.map_or(0, |before| before + 1) => {
                Some((at, "has several values, which may each be of one phase"))
            }
            _ => None,
        };
        match doubt {
            Some((at, doubt)) if found.wanted.is_needed && grid.steps > FEW_VALUES => {
                let cause = format!("{} {doubt}, so it gives no total for `{}`", reading.column, reading.name);
                let error = Error::new(cause)
                    .fix("keep only the test's own total in the column, or read it as an [[output]] and give the measure a `value`, such as \"last(x) - first(x)\"");
                Err(series.place(at).mark(error, &self.path))
            }
            Some((_, doubt)) if grid.steps > FEW_VALUES => {
                reading.notes.push(format!("left out, since it {doubt}"));
                Ok(f64::NAN)
            }
            _ => {
                reading.notes.push(format!("its last value, at {}", series.place(at)));
                Ok(series.values[at])
            }
        }
    }

    fn short_gap(&self) -> f64 {
        SHORT_GAP.min(SHORT_GAP_STEPS * self.step)
    }

    /// The most seconds that are bridged.
    fn longest_gap(&self, series: &Series) -> f64 {
        self.max_gap.unwrap_or(self.short_gap().max(1.5 * series.interval.unwrap_or(self.step)))
    }

    fn stepped(&self, found: &Found, grid: Grid, reading: &mut SignalReading) -> Result<Stepped> {
        let unread = || Stepped {
            values: vec![f64::NAN; grid.steps],
            is_measured: Vec::new(),
            filled: Vec::new(),
            is_occasional: true,
        };
        let Some(series) = &found.series else { return Ok(unread()) };
        let wanted = &found.wanted;
        let usual = series.interval.unwrap_or(self.step);
        let short = self.short_gap();
        let is_sparse =
            series.interval.is_none() || (series.times().len() < FEW_VALUES && usual > short.max(1.5 * self.step));
        if wanted.role == Role::Output && (self.is_by_letter || (is_sparse && grid.steps > 1)) {
            return Ok(occasional(series, grid, unread(), reading));
        }
        let by_corners = wanted.role == Role::Cycle && (!series.is_regular() || usual > short);
        let gaps =
            if by_corners || (wanted.holds && series.interval.is_none()) { Vec::new() } else { series.gaps(grid) };
        let limit = self.longest_gap(series);
        // An analyser's last seconds are missing where the log ends with the test.
        let is_long =
            |gap: &&Gap| gap.seconds > (limit + if gap.is_at_end { wanted.delay.max(0.0) } else { 0.0 }) * (1.0 + 1e-6);
        match gaps.iter().find(is_long) {
            Some(gap) if wanted.is_needed => return Err(gap.place.mark(too_long(gap, reading, limit), &self.path)),
            Some(gap) => {
                reading.notes.push(format!("left out for a gap of {} at {}", seconds(gap.seconds), gap.place));
                return Ok(unread());
            }
            None => {}
        }
        let filled: Vec<usize> = gaps.iter().flat_map(|gap| grid.steps_in(gap)).collect();
        if wanted.is_needed && 2 * filled.len() > grid.steps && self.max_gap.is_none() {
            let cause =
                format!("{} has no value at {} of {}", reading.column, filled.len(), count(grid.steps as u64, "step"));
            let error = Error::new(cause)
                .fix("check the log and any `delay`; to have so much filled in all the same, set `max_gap` under [recording]");
            return Err(gaps[0].place.mark(error, &self.path));
        }
        reading.filled_steps = filled.len();
        reading.notes.extend(match usual / self.step {
            _ if by_corners => Some("straight lines between its points".to_owned()),
            ..0.95 => Some(format!("sampled every {}, averaged over each step", seconds(usual))),
            1.05.. => Some(format!("sampled every {}, interpolated", seconds(usual))),
            _ => None,
        });
        if let Some(longest) = gaps.iter().rev().max_by(|a, b| a.seconds.total_cmp(&b.seconds)) {
            reading.notes.push(format!(
                "{} bridged ({} filled in), the longest {} at {}",
                count(gaps.len() as u64, "gap"),
                count(filled.len() as u64, "step"),
                seconds(longest.seconds),
                longest.place
            ));
        }
        Ok(Stepped {
            values: series.resample(grid),
            is_measured: series.sampled_steps(grid),
            filled,
            is_occasional: false,
        })
    }
}

/// Each value at its own step, and nothing between them.
fn occasional(series: &Series, grid: Grid, mut stepped: Stepped, reading: &mut SignalReading) -> Stepped {
    let within = |time: &f64| (grid.start - grid.step / 2.0..grid.end() + grid.step / 2.0).contains(time);
    let is_on_next_step = |time: f64| {
        series.interval.is_some_and(|usual| usual <= grid.step * 1.5) && time > grid.end() - grid.step / 2.0
    };
    for (time, value) in
        series.times().iter().zip(&series.values).filter(|(time, _)| within(time) && !is_on_next_step(**time))
    {
        stepped.values[grid.step_at(*time)] = *value;
    }
    let present = stepped.values.iter().filter(|value| !value.is_nan()).count();
    if present < grid.steps {
        reading.notes.push(format!("a value at {} only", count(present as u64, "step")));
    }
    stepped
}

fn too_long(gap: &Gap, reading: &SignalReading, limit: f64) -> Error {
    let place = match gap.place {
        Place::Line(_) if gap.is_at_end => " after this line",
        Place::Line(_) => " before this line",
        Place::Time(_) => "",
    };
    let cause =
        format!("{} has no value for {}{place}, from {} on", reading.column, seconds(gap.seconds), seconds(gap.from));
    Error::new(cause).fix(format!(
        "gaps of up to {} are bridged; under [recording], leave this one out with `start` or `end`, or accept it with `max_gap`",
        seconds(limit)
    ))
}
