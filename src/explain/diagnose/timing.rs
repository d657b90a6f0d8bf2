//! What an input must do at its edge: pass it, start past it, or stay past it; and whether the switch lets go again.

use rand::RngExt;

use super::drive::{Course, Drives, spaced};
use super::edge::{Edge, resolution};
use super::lab::{Attempt, Failure, Lab, require, tail};
use super::onset::{self, Onset};
use super::sweep::{Point, least_enough};
use super::validate::{Score, Trial, validate};
use crate::bisection::roundest;
use crate::finding::{Clause, Rule};
use crate::search::Rng;
use crate::trace::Trace;

/// A controller may take this long over reading its conditions at the start.
const START_SECONDS: f64 = 10.0;
/// A delay that shrinks below this share when the input goes further is a filter on the input, and no dwell.
const FILTER_SHARE: f64 = 0.7;
/// Excursions that are each too short must give less than this share of the switch.
const STAYS_OFF: f64 = 0.1;
/// Time in all is told from a lag only where it is at least this many steps.
const LEAST_STEPS_IN_ALL: usize = 5;
/// A release point is sought this many times less finely than a threshold.
const RELEASE_COARSENESS: f64 = 10.0;
const CHART_INTERVALS: usize = 12;

/// Experiments at one edge.
pub struct Timing<'t> {
    pub drives: Drives<'t>,
    pub edge: &'t Edge,
    /// The other inputs, which allow the switch from the step `begin` on.
    pub background: &'t Trace,
    pub begin: usize,
}

pub struct Timed {
    pub clause: Clause,
    pub onset: Option<Onset>,
    /// For a dwell, the response against its length.
    pub points: Vec<Point>,
}

impl Timing<'_> {
    fn steps(&self) -> usize {
        self.background.steps()
    }

    /// The step at which the longest excursion ends.
    fn end(&self) -> usize {
        self.steps() * 4 / 5
    }

    fn drive(&self, course: &Course) -> Trace {
        self.drives.with(self.background, self.edge.input, course)
    }

    /// From `off` to `value` for this many steps, and then to `after`.
    fn excursion(&self, off: f64, value: f64, steps: usize, after: f64) -> Trace {
        let course = self.drives.course(self.edge.input, off).until(self.begin).go(value).stay(steps.max(1) - 1);
        self.drive(&course.go(off).go(after))
    }

    fn longest(&self) -> usize {
        self.end().saturating_sub(self.begin).max(1)
    }

    /// Whether the switch is still set at the end, after a long excursion and a return to `after`.
    fn lasts_at(&self, lab: &mut Lab, after: f64) -> Attempt<bool> {
        let [off, on] = self.edge.off_and_on(self.drives);
        let [plain, switched] = [off, on].map(|value| self.excursion(off, value, self.longest(), after));
        Ok(lab.compare(&switched, &plain, tail(self.steps()))? >= self.least(lab))
    }

    fn least(&self, lab: &Lab) -> f64 {
        (lab.least_jump() / 2.0).max(lab.noise_over(tail(self.steps()).len()) / 2.0)
    }

    pub fn classify(&self, lab: &mut Lab) -> Attempt<Timed> {
        let Edge { input: signal, rest, .. } = *self.edge;
        let zone = self.edge.zone();
        if self.steps() == 1 {
            let clause = Clause::new(Rule::Level { signal, zone }, None);
            return Ok(Timed { clause, onset: None, points: Vec::new() });
        }
        let [off, on] = self.edge.off_and_on(self.drives);
        let plain = lab.run(&self.excursion(off, off, self.longest(), rest))?;
        let switched = lab.run(&self.excursion(off, on, self.longest(), rest))?;
        let lasts = lab.gain(&switched, &plain, tail(self.steps())) >= self.least(lab);
        let size = lab.gain(&switched, &plain, self.end() - self.longest().div_ceil(4)..self.end());
        if !lasts && size < self.least(lab).max(self.edge.jump.gain * STAYS_OFF) {
            return self.at_start(lab);
        }
        let onset = onset::between(lab, &switched, &plain);
        let dwell = if lasts { self.lasting_dwell(lab)? } else { self.passing_dwell(lab, onset.as_ref(), size)? };
        let mut points = Vec::new();
        let rule = match dwell {
            None => Rule::Level { signal, zone },
            Some((steps, in_all)) => {
                points = self.dwell_points(lab, steps, lasts)?;
                let step = self.drives.interface.step;
                Rule::Dwell { signal, zone, seconds: roundest((steps - 1) as f64 * step, steps as f64 * step), in_all }
            }
        };
        let release = self.release(lab, lasts)?;
        Ok(Timed { clause: Clause { rule, latches: Some(lasts && release.is_none()), release }, onset, points })
    }

    fn start_steps(&self) -> usize {
        ((START_SECONDS / self.drives.interface.step) as usize).clamp(1, self.steps().div_ceil(20))
    }

    fn at_start(&self, lab: &mut Lab) -> Attempt<Timed> {
        let Edge { input: signal, rest, .. } = *self.edge;
        let drive = |value: f64| self.drive(&self.drives.course(signal, value).until(self.start_steps()).go(rest));
        let [off, on] = self.edge.off_and_on(self.drives).map(drive);
        let plain = lab.run(&off)?;
        let switched = lab.run(&on)?;
        require(lab.gain(&switched, &plain, self.steps() / 10..self.steps()) >= self.least(lab))?;
        // A controller that takes its first sample for a sudden change also switches when that change comes later.
        let later =
            |value: f64| self.drive(&self.drives.course(signal, rest).until(self.begin).ramp(value, f64::INFINITY));
        let [late_off, late_on] = self.edge.off_and_on(self.drives).map(later);
        require(lab.compare(&late_on, &late_off, self.begin..self.steps())? < self.least(lab))?;
        let latches = lab.gain(&switched, &plain, tail(self.steps())) >= self.least(lab);
        let clause = Clause::new(Rule::Start { signal, zone: self.edge.zone() }, Some(latches));
        Ok(Timed { clause, onset: onset::between(lab, &switched, &plain), points: Vec::new() })
    }

    /// Excursions of this many steps each, one after the other.
    fn train(&self, value: f64, steps: usize) -> Trace {
        let [off, _] = self.edge.off_and_on(self.drives);
        let mut course = self.drives.course(self.edge.input, off).until(self.begin);
        while course.steps() + steps < self.end() {
            course = course.go(value).stay(steps - 1).go(off).stay(steps.div_ceil(4) + 1);
        }
        self.drive(&course.go(self.edge.rest))
    }

    /// For a switch that lasts: the steps inside that it takes, and whether they are counted in all.
    fn lasting_dwell(&self, lab: &mut Lab) -> Attempt<Option<(usize, bool)>> {
        let [off, on] = self.edge.off_and_on(self.drives);
        let rest = self.edge.rest;
        let plain = lab.run(&self.excursion(off, off, 1, rest))?;
        let is_set = |lab: &mut Lab, drive: Trace| {
            let response = lab.run(&drive)?;
            Ok::<_, Failure>(lab.gain(&response, &plain, tail(self.steps())) >= self.least(lab))
        };
        if is_set(lab, self.excursion(off, on, 1, rest))? {
            return Ok(None);
        }
        let steps = least_enough(self.longest(), |steps| is_set(lab, self.excursion(off, on, steps, rest)))?;
        let shorter = ((FILTER_SHARE * steps as f64) as usize).max(1);
        let deep = self.drives.course(self.edge.input, off).until(self.begin).go(self.edge.deep(self.drives));
        let arrival = deep.steps();
        let back = deep.until(self.begin + shorter).go(off);
        let has_kept_time = back.steps() + arrival < 2 * self.begin + steps + 2;
        if has_kept_time && is_set(lab, self.drive(&back.go(rest)))? {
            return Ok(None);
        }
        Ok(Some((steps, is_set(lab, self.train(on, shorter))?)))
    }

    /// The same for a switch that ends with its cause, and moves the output by `size` meanwhile.
    fn passing_dwell(&self, lab: &mut Lab, onset: Option<&Onset>, size: f64) -> Attempt<Option<(usize, bool)>> {
        let [off, on] = self.edge.off_and_on(self.drives);
        let delay = onset.ok_or(Failure::Refuted)?.step.saturating_sub(self.begin);
        if delay < 2 {
            return Ok(None);
        }
        let [near_off, near_on] = self.edge.nearest_off_and_on();
        let plain = lab.run(&self.excursion(near_off, near_off, 1, near_off))?;
        let nearest = lab.run(&self.excursion(near_off, near_on, self.longest(), near_off))?;
        let nearest_delay = onset::between(lab, &nearest, &plain).map(|onset| onset.step.saturating_sub(self.begin));
        if nearest_delay.is_none_or(|nearest| FILTER_SHARE * nearest as f64 > delay as f64) {
            return Ok(None);
        }
        // A delay of the outputs lets the shortest excursion through, however late. A dwell does not.
        let window = self.begin..self.begin + delay + 2 * onset::window(self.steps());
        let least = (0.3 * size / window.len() as f64).max(lab.noise_over(window.len()));
        let steps = least_enough(delay + 1, |steps| {
            let response = lab.run(&self.excursion(near_off, near_on, steps, near_off))?;
            Ok(lab.gain(&response, &plain, window.clone()) >= least)
        })?;
        let shorter = (FILTER_SHARE * steps as f64) as usize;
        if shorter == 0 {
            return Ok(None);
        }
        let adds_up = lab.compare(&self.train(on, shorter), &self.train(off, shorter), self.begin..self.end())?
            > STAYS_OFF * size;
        // Under noise short excursions go unseen one by one, which must not be taken for time that adds up.
        let is_clear = steps >= LEAST_STEPS_IN_ALL && lab.noise == 0.0;
        require(!adds_up || is_clear || steps < LEAST_STEPS_IN_ALL || delay < onset::window(self.steps()))?;
        Ok((!adds_up || is_clear).then_some((steps, adds_up)))
    }

    fn dwell_points(&self, lab: &mut Lab, steps: usize, lasts: bool) -> Attempt<Vec<Point>> {
        let [off, on] = self.edge.off_and_on(self.drives);
        let even = spaced(1.0, (2 * steps).min(self.longest()) as f64, CHART_INTERVALS).map(|length| length as usize);
        let mut points = Vec::new();
        for length in even.chain([steps - 1, steps]) {
            let response = lab.run(&self.excursion(off, on, length, self.edge.rest))?;
            let last = (self.begin + length).clamp(1, self.steps());
            let window = if lasts { tail(self.steps()) } else { last - 1..last };
            points.push(Point::within(length as f64 * self.drives.interface.step, &response, window));
        }
        Ok(points)
    }

    /// Where a switch that has been set lets go, if that is not at its threshold.
    fn release(&self, lab: &mut Lab, lasts: bool) -> Attempt<Option<f64>> {
        let Edge { input, rest, side, .. } = *self.edge;
        let [mut held, mut free] = match lasts {
            true => [rest, self.drives.allowed(input, rest - side * self.drives.scale(input))],
            false => [self.edge.off_and_on(self.drives)[0], rest],
        };
        let is_hysteresis = match lasts {
            // Beyond the rest the switch may be hidden, by a standstill or another device. It has let go only if it is
            // still off when the input has come back to rest.
            true => held != free && !self.survives(lab, free)?,
            false => held != free && self.lasts_at(lab, held)?,
        };
        if !is_hysteresis {
            return Ok(None);
        }
        let resolution = resolution(self.drives, input).map_or(1.0, |finest| RELEASE_COARSENESS * finest);
        while (held - free).abs() > resolution {
            let middle = self.drives.allowed(input, (held + free) / 2.0);
            let stays_set = if lasts { self.survives(lab, middle)? } else { self.lasts_at(lab, middle)? };
            if stays_set {
                held = middle;
            } else {
                free = middle;
            }
        }
        Ok(Some(roundest(held, free)))
    }

    /// Whether the switch is still set at rest, after a visit to `value`. A visit that sets it by itself counts as yes.
    fn survives(&self, lab: &mut Lab, value: f64) -> Attempt<bool> {
        let [off, on] = self.edge.off_and_on(self.drives);
        let course = self.drives.course(self.edge.input, off).until(self.begin).go(on).until(self.end() * 9 / 10);
        let visit = self.drive(&course.go(value).until(self.end()).go(self.edge.rest));
        let plain = self.excursion(off, off, 1, self.edge.rest);
        Ok(lab.compare(&visit, &plain, tail(self.steps()))? >= self.least(lab))
    }

    /// Tries the clause at each of its edges, on backgrounds that `fresh` draws.
    pub fn validate(&self, lab: &mut Lab, clause: Clause, fresh: &dyn Fn(&mut Rng) -> Trace) -> Attempt<Score> {
        let size = self.edge.jump.gain;
        let mut score = Score::default();
        for edge in self.edge.with_other_sides(self.drives) {
            score += validate(lab, size, |rng| self.threshold_trial(&edge, clause.rule, &fresh(rng), rng))?;
        }
        if let Rule::Dwell { seconds, in_all, .. } = clause.rule {
            let steps = seconds / self.drives.interface.step;
            score += validate(lab, size, |rng| self.dwell_trial(steps, in_all, clause.latches == Some(true), rng))?;
        }
        Ok(score)
    }

    /// The input comes to the threshold at a new time, from a new value and slowly; or it leaves it after the start.
    fn threshold_trial(&self, edge: &Edge, rule: Rule, background: &Trace, rng: &mut Rng) -> Trial {
        let drives = self.drives;
        let input = edge.input;
        let values = edge.trial_values(drives);
        let outside = values[0] + rng.random_range(0.0..0.3) * (edge.rest - values[0]);
        let wait = self.begin + rng.random_range(0..=self.longest() / 8);
        let approach = rng.random_range(1..=self.longest().div_ceil(8)) as f64;
        let slope = ((values[2] - outside).abs() / approach).min(drives.slope(input));
        let later = if rng.random() { edge.rest } else { edge.deep(drives) };
        let course = |value: f64| match rule {
            _ if self.steps() == 1 => drives.course(input, value),
            Rule::Start { .. } => drives.course(input, value).until(self.start_steps()).go(later),
            _ => {
                drives.course(input, outside).until(wait).ramp(value, slope).until(self.steps() * 9 / 10).go(edge.rest)
            }
        };
        Trial { drives: values.map(|value| drives.with(background, input, &course(value))), window: 0..self.steps() }
    }

    /// The input goes well inside at a new time, and then stays just inside for a little less or more than the dwell.
    fn dwell_trial(&self, steps: f64, in_all: bool, latches: bool, rng: &mut Rng) -> Trial {
        let drives = self.drives;
        let [off, on] = self.edge.nearest_off_and_on();
        let begin = self.begin + rng.random_range(0..=self.longest() / 8);
        let detour = rng.random_range(0.1..0.5) * steps;
        let room = detour / 2.0 * drives.slope(self.edge.input);
        let depth = (rng.random::<f64>() * (self.edge.deep(drives) - on).abs()).min(room);
        let inside = drives.allowed(self.edge.input, on + self.edge.side * depth);
        let pause = if in_all { rng.random_range(2..=self.longest().div_ceil(16) + 2) } else { 0 };
        let mut course = drives.course(self.edge.input, off).until(begin).go(on);
        if detour >= 4.0 {
            course = course.go(inside).until(begin + detour as usize).go(on);
        }
        if in_all {
            course = course.go(off).stay(pause - 1).go(on);
        }
        let longer = if latches { 1.02 } else { 1.3 };
        let lengths = [0.85 * steps - 1.0, 0.98 * steps - 1.0, longer * steps + 2.0];
        let ends = lengths.map(|length| begin + pause + length as usize);
        let drives =
            ends.map(|end| self.drive(&course.clone().until(end).go(off).until(ends[2] + 1).go(self.edge.rest)));
        let window = if latches { tail(self.steps()) } else { ends[1]..ends[2] + onset::window(self.steps()) };
        Trial { drives, window }
    }
}
