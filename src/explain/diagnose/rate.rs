//! A rate of change that switches the controller, at once or after it has been passed several times.

use std::ops::Range;

use rand::RngExt;

use super::Diagnosis;
use super::drive::{spaced, steepest};
use super::edge::RESOLUTION;
use super::events::{Events, INTERVALS, PRESENT_SHARE, TRIAL_FACTORS};
use super::lab::{Attempt, Failure, Lab, require, tail};
use super::sweep::{Point, Sweep, least_enough};
use super::validate::{Trial, validate};
use crate::bisection::roundest;
use crate::finding::{Clause, Rule};
use crate::format::Direction;
use crate::trace::{Trace, extremes};

/// The slowest rate that is tried, as a share of the witness's fastest.
const SLOWEST_SHARE: f64 = 0.02;
/// Swings that are counted keep this share away from the rate.
const MARGIN: f64 = 0.05;
/// An input that follows a cycle swings over this many steps' worth of the fastest change.
const SWING_STEPS: f64 = 3.0;
const ALL: Range<usize> = 0..usize::MAX;

/// Swings of an input up from `low` and back, one after the other.
#[derive(Clone, Copy)]
struct Swings<'s> {
    events: &'s Events<'s>,
    low: f64,
    height: f64,
}

/// The slope a step at which swings switch, and whether it is their rise that does.
#[derive(Clone, Copy)]
struct Limit {
    slope: f64,
    is_rise: bool,
}

impl Limit {
    /// The slopes down and up of a swing whose telling side is at this multiple of the limit.
    fn slopes(self, factor: f64) -> [f64; 2] {
        let slopes = [1.0 - MARGIN, factor].map(|factor| factor * self.slope);
        if self.is_rise { slopes } else { [slopes[1], slopes[0]] }
    }

    /// The height of a swing that is too fast for this many steps.
    fn height(self, steps: f64) -> f64 {
        steps * (1.0 + MARGIN) * self.slope
    }
}

impl Swings<'_> {
    /// `slopes` gives those of each swing, down and up. Also gives the number of swings.
    fn series(self, most: usize, slopes: impl Fn(usize) -> [f64; 2]) -> (Trace, usize) {
        self.events.series(self.low, most, |course, made| {
            let [down, up] = slopes(made);
            course.ramp(self.low + self.height, up).stay(1).ramp(self.low, down).stay(1)
        })
    }

    fn alike(self, slopes: [f64; 2]) -> Trace {
        self.series(usize::MAX, |_| slopes).0
    }

    /// Of at most `most` swings, only those in `fast` pass the limit.
    fn some(self, limit: Limit, most: usize, fast: Range<usize>) -> (Trace, usize) {
        self.series(most, |made| limit.slopes(if fast.contains(&made) { 1.0 + MARGIN } else { 1.0 - MARGIN }))
    }

    fn is_enough(self, lab: &mut Lab, limit: Limit, fast: usize) -> Attempt<bool> {
        let [on, off] = [fast, 0].map(|fast| self.some(limit, usize::MAX, 0..fast).0);
        self.events.lasts(lab, &on, &off)
    }

    fn up_to(self, height: f64) -> Self {
        Self { height: height.min(self.height), ..self }
    }

    /// For a switch that latches: the least swings that set it off, how many, and whether each of their steps counts.
    fn count(self, lab: &mut Lab, limit: Limit) -> Attempt<(Self, usize, bool)> {
        let single = self.up_to(limit.height(1.0));
        let takes_one_step = single.is_enough(lab, limit, usize::MAX)?;
        let least = if takes_one_step { single } else { self };
        let times = least_enough(least.some(limit, usize::MAX, ALL).1, |fast| least.is_enough(lab, limit, fast))?;
        let can_double = takes_one_step && times > 1 && limit.height(2.0) <= self.height;
        let each_step = can_double && self.up_to(limit.height(2.0)).is_enough(lab, limit, times.div_ceil(2))?;
        Ok((least, times, each_step))
    }
}

pub fn identify(lab: &mut Lab, events: &Events) -> Attempt<Diagnosis> {
    let Events { drives, input, .. } = *events;
    // A controller may take a first sample that is not the standard's for a change.
    let witness = [&drives.standard.column(input)[..1], drives.witness.column(input)].concat();
    let fastest = steepest(&witness).into_iter().fold(0.0, f64::max);
    require(fastest > 0.0 && !drives.is_whole(input))?;
    let (low, high) = match drives.follows_cycle(input) {
        true => (drives.usual(input), drives.allowed(input, drives.usual(input) + SWING_STEPS * fastest)),
        false => extremes(&witness),
    };
    let swings = Swings { events, low, height: high - low };
    let family = |slope: f64| swings.alike([slope; 2]);
    let sweep = &mut Sweep::new(&family, Some(RESOLUTION * fastest));
    let grid: Vec<f64> = spaced(SLOWEST_SHARE.ln(), 0.0, INTERVALS).map(|log| fastest * log.exp()).collect();
    let jump = sweep.largest(lab, &grid, 2)?.into_iter().find(|jump| jump.gain > 0.0).ok_or(Failure::Refuted)?;
    let [slow, fast] = [jump.before.at, jump.after.at];
    let whole = 0..events.steps();
    let falls = lab.compare(&swings.alike([fast, slow]), &family(slow), whole.clone())? > PRESENT_SHARE * jump.gain;
    let rises = lab.compare(&swings.alike([slow, fast]), &family(slow), whole.clone())? > PRESENT_SHARE * jump.gain;
    let direction = Direction::of(falls, rises).ok_or(Failure::Refuted)?;
    let step = drives.interface.step;
    let per_second = roundest(slow / step, fast / step);
    let limit = Limit { slope: per_second * step, is_rise: rises };
    let latches = events.lasts(lab, &family(fast), &family(slow))?;
    let (least, times, each_step) = if latches { swings.count(lab, limit)? } else { (swings, 1, false) };
    let mut score = validate(lab, jump.gain, |rng| {
        let height = if latches {
            least.height * rng.random_range(1.0..2.0)
        } else {
            swings.height * rng.random_range(0.6..1.0)
        };
        let swings = swings.up_to(height.max(limit.height(1.0)));
        Trial { drives: TRIAL_FACTORS.map(|factor| swings.alike(limit.slopes(factor))), window: whole.clone() }
    })?;
    if times > 1 {
        let spare = least.some(limit, usize::MAX, ALL).1.saturating_sub(times + 1);
        score += validate(lab, jump.gain, |rng| {
            let first = rng.random_range(0..=spare.min(times));
            let drive = |fast: usize| least.some(limit, first + times, first..first + fast).0;
            Trial { drives: [times - 2, times - 1, times].map(drive), window: tail(events.steps()) }
        })?;
    }
    let clause = Clause::new(Rule::Rate { signal: input, direction, per_second, times, each_step }, Some(latches));
    let twins = [times, times - 1].map(|fast| least.some(limit, times, 0..fast).0);
    let points = sweep.points.iter().map(|point| Point { at: point.at / step, ..point.clone() }).collect();
    Ok(Diagnosis { score, lines: vec![points], ..events.conclude(lab, clause, jump.gain, twins)? })
}
