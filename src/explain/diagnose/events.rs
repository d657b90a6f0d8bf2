//! Mechanisms that no held input sets off, and the series of events with which they are sought.

use super::drive::{Course, Drives};
use super::lab::{Attempt, Failure, Lab, require, tail, tried};
use super::{Diagnosis, change, count, onset, rate};
use crate::finding::Clause;
use crate::trace::Trace;

/// The intervals of a first, coarse sweep.
pub const INTERVALS: usize = 10;
/// Trials lie at these multiples of a threshold.
pub const TRIAL_FACTORS: [f64; 3] = [0.97, 0.99, 1.01];
/// A jump is there on another drive too if this share of it is.
pub const PRESENT_SHARE: f64 = 0.25;

/// Experiments on one input, with all others as on the standard.
pub struct Events<'e> {
    pub drives: Drives<'e>,
    pub input: usize,
    background: Trace,
}

pub fn identify(lab: &mut Lab) -> Attempt<Diagnosis> {
    const KINDS: [fn(&mut Lab, &Events) -> Attempt<Diagnosis>; 3] = [rate::identify, count::identify, change::identify];
    let drives = lab.drives;
    require(drives.steps() > 1)?;
    for input in drives.causes() {
        let is_driven = drives.follows_cycle(input);
        let background = if is_driven { drives.steady(&drives.plain(), None, drives.steps()) } else { drives.plain() };
        let events = Events { drives, input, background };
        for identify in KINDS {
            if let Some(diagnosis) = tried(identify(lab, &events))? {
                return Ok(diagnosis);
            }
        }
    }
    Err(Failure::Refuted)
}

impl Events<'_> {
    pub fn steps(&self) -> usize {
        self.background.steps()
    }

    /// No event begins after this step, so that the end of the run shows whether the switch lasts.
    pub fn end(&self) -> usize {
        self.steps() * 4 / 5
    }

    pub fn drive(&self, course: &Course) -> Trace {
        self.drives.with(&self.background, self.input, course)
    }

    /// Up to `most` events, one after the other from `rest` and back. Also gives how many there was room for.
    pub fn series(&self, rest: f64, most: usize, event: impl Fn(Course, usize) -> Course) -> (Trace, usize) {
        let mut course = self.drives.course(self.input, rest).stay(self.steps() / 50 + 1);
        let mut made = 0;
        while made < most && course.steps() < self.end() {
            course = event(course, made);
            made += 1;
        }
        (self.drive(&course), made)
    }

    /// Whether the first drive ends switched, and the second does not.
    pub fn lasts(&self, lab: &mut Lab, on: &Trace, off: &Trace) -> Attempt<bool> {
        let window = tail(self.steps());
        let least = lab.least_jump().max(lab.noise_over(window.len())) / 2.0;
        Ok(lab.compare(on, off, window)? >= least)
    }

    /// The diagnosis of a clause that moves the output by `size`. The first drive sets it off, and its twin does not.
    pub fn conclude(&self, lab: &mut Lab, clause: Clause, size: f64, [on, off]: [Trace; 2]) -> Attempt<Diagnosis> {
        let mut diagnosis = Diagnosis::default();
        diagnosis.mechanism.clauses.push(clause);
        // A switch that is held for a while after its event is on for longer than the rule says.
        let size = if clause.latches == Some(true) { size } else { size * self.steps() as f64 };
        require(lab.accounts_for_witness(&diagnosis.mechanism, size))?;
        if clause.latches == Some(true) {
            let on = lab.run(&on)?;
            let off = lab.run(&off)?;
            diagnosis.onset = onset::between(lab, &on, &off);
        }
        Ok(diagnosis)
    }
}
