//! An input that switches the controller once it is far enough from its own first value, whatever that was.

use rand::RngExt;

use super::Diagnosis;
use super::drive::spaced;
use super::edge::resolution;
use super::events::{Events, INTERVALS, PRESENT_SHARE, TRIAL_FACTORS};
use super::lab::{Attempt, Failure, Lab, require};
use super::sweep::Sweep;
use super::validate::{Trial, validate};
use crate::finding::{Clause, Rule};
use crate::format::Direction;
use crate::trace::extremes;

pub fn identify(lab: &mut Lab, events: &Events) -> Attempt<Diagnosis> {
    let Events { drives, input, .. } = *events;
    let column = drives.witness.column(input);
    let (low, high) = extremes(column);
    let largest = if high - column[0] > column[0] - low { high } else { low } - column[0];
    require(largest != 0.0 && !drives.follows_cycle(input))?;
    let whole = 0..events.steps();
    // Moves by `by` in the witness's direction, as slowly as if the witness's change took `steps` steps.
    let moved = |start: f64, by: f64, steps: usize| {
        let course = drives.course(input, start).stay(events.steps() / 10);
        let course = course.ramp(start + by * largest.signum(), largest.abs() / steps as f64);
        events.drive(&course.until(events.end()).go(start))
    };
    let usual = drives.usual(input);
    let family = |by: f64| moved(usual, by, 1);
    let sweep = &mut Sweep::new(&family, resolution(drives, input));
    let grid: Vec<f64> = spaced(0.0, largest.abs(), INTERVALS).collect();
    let jump = sweep.first(lab, &grid, |jump| jump.gain > 0.0)?.ok_or(Failure::Refuted)?;
    let by = sweep.threshold(&jump);
    let [_, back_off, back_on] = TRIAL_FACTORS.map(|factor| family(-by * factor));
    let is_either = lab.compare(&back_on, &back_off, whole.clone())? > PRESENT_SHARE * jump.gain;
    let direction = Direction::of(largest < 0.0 || is_either, largest > 0.0 || is_either).ok_or(Failure::Refuted)?;
    let score = validate(lab, jump.gain, |rng| {
        let start = drives.allowed(input, usual + by * rng.random_range(-0.9..0.9));
        let steps = rng.random_range(1..=events.steps() / 4);
        Trial { drives: TRIAL_FACTORS.map(|factor| moved(start, by * factor, steps)), window: whole.clone() }
    })?;
    let twins = [jump.after.at, jump.before.at].map(family);
    let latches = events.lasts(lab, &twins[0], &twins[1])?;
    let clause = Clause::new(Rule::Change { signal: input, direction, by }, Some(latches));
    Ok(Diagnosis { score, lines: vec![sweep.points.clone()], ..events.conclude(lab, clause, jump.gain, twins)? })
}
