//! `drivable = true`: from a wish for the speed to what a driver would make of it.
//!
//! The driver only ever keeps nearer to the cycle than was wished, and leaves a drive that keeps the rules as it is.
//! So a test can be edited and repaired any number of times.

use super::axis::Tube;
use crate::trace::dynamics::Dynamics;

/// The cycle stands still below this many km/h.
const STANDSTILL: f64 = 1.0;
/// The driver keeps at least this share of the cycle's speed, and so makes no stop that the cycle lacks.
const LEAST_SHARE: f64 = 0.5;
/// The most that the distance from the cycle changes, in km/h a second.
const DRIFT: f64 = 1.5;
/// The most acceleration and braking in km/h a second (1.5 m/s²), unless the cycle has more.
const ACCELERATION: f64 = 5.4;
/// The driver begins to move away from the cycle at most once in this many seconds.
const DEPARTURE_SECONDS: f64 = 20.0;
/// A wish that is too dynamic is tried at each of these shares of its size, and of the drift, in turn.
const RESTRAINTS: [(f64, f64); 7] =
    [(1.0, 1.0), (1.0, 0.4), (0.8, 0.2), (0.6, 0.1), (0.4, 0.1), (0.2, 0.05), (0.05, 0.02)];
/// A shorter part of a drive is too small a sample to be called too gentle.
const LEAST_SECONDS: usize = 120;
/// Differences below this many km/h are rounding.
const ROUNDING: f64 = 1e-9;

/// The rules for one input, the speed.
#[derive(Debug, Clone)]
pub struct Driver {
    /// One km/h in the input's unit.
    kmh: f64,
    /// Seconds a sample.
    step: f64,
    /// The input's `max_rate`, as the most change a step.
    rate: Option<f64>,
    is_whole: bool,
}

/// What the rules allow along one cycle.
#[derive(Debug, Clone, Default)]
pub struct Course {
    /// For each step, the most that the distance from the cycle may fall and rise on the way to it.
    changes: Vec<[f64; 2]>,
    /// The steps of one pass of the cycle. Dynamics are judged pass by pass.
    pass: usize,
    dynamics: [Option<Dynamics>; 3],
}

impl Driver {
    pub fn new(kmh: f64, step: f64, rate: Option<f64>, is_whole: bool) -> Self {
        Self { kmh, step, rate, is_whole }
    }

    /// The steps that a shape must last for the driver to follow it.
    pub fn shortest_shape(&self) -> usize {
        (DEPARTURE_SECONDS / self.step).ceil() as usize
    }

    /// The most that the speed falls and rises in one step of a drive along `cycle`.
    fn steepest(&self, cycle: &[f64]) -> [f64; 2] {
        let usual = ACCELERATION * self.kmh * self.step;
        let changes = cycle.windows(2).map(|pair| pair[1] - pair[0]);
        changes.fold([usual; 2], |[fall, rise], change| [fall.max(-change), rise.max(change)])
    }

    /// Whether `varied`, which is `cycle` rearranged in time, is as drivable as `cycle` along its `course`.
    pub fn can_follow(&self, varied: &[f64], cycle: &[f64], course: &Course) -> bool {
        let is_as_steep = self.steepest(varied).iter().zip(self.steepest(cycle)).all(|(varied, own)| *varied <= own);
        // A cycle that is driven several times has the dynamics of one pass.
        is_as_steep && (varied.starts_with(cycle) || course.allows(self.dynamics(varied)))
    }

    /// Narrows `tube` to the speeds that can be reached and left again in time. `cycle` has passes of `pass` steps.
    pub fn narrow(&self, cycle: &[f64], pass: usize, tube: &mut Tube) {
        let steepest = self.steepest(cycle);
        let course = &mut tube.course;
        course.pass = pass;
        course.dynamics = self.dynamics(&cycle[..pass]);
        course.changes.clear();
        course.changes.extend((0..cycle.len()).map(|step| self.changes_at(cycle, step, steepest)));
        let room = |step: usize| match cycle[step] < STANDSTILL * self.kmh {
            true => [0.0; 2],
            false => [
                (cycle[step] - tube.lower[step]).min((1.0 - LEAST_SHARE) * cycle[step]),
                tube.upper[step] - cycle[step],
            ],
        };
        let mut rooms: Vec<[f64; 2]> = (0..cycle.len()).map(|step| room(step).map(|room| self.floor(room))).collect();
        leave_time_to_return(&mut rooms, &course.changes, 1.0);
        for step in 1..cycle.len() {
            rooms[step] = [0, 1].map(|side| rooms[step][side].min(rooms[step - 1][side] + course.changes[step][side]));
        }
        for (step, [below, above]) in rooms.into_iter().enumerate() {
            tube.lower[step] = tube.lower[step].max(cycle[step] - below);
            tube.upper[step] = tube.upper[step].min(cycle[step] + above);
        }
    }

    fn changes_at(&self, cycle: &[f64], step: usize, [fall, rise]: [f64; 2]) -> [f64; 2] {
        let own = cycle[step] - cycle[step.saturating_sub(1)];
        let rate = self.rate.map_or(f64::INFINITY, |rate| rate.max(own.abs()));
        let drift = DRIFT * self.kmh * self.step;
        // A speed in whole numbers drifts by a whole unit every few steps.
        let drift = match self.is_whole {
            true => (drift * (step + 1) as f64).floor() - (drift * step as f64).floor(),
            false => drift,
        };
        [fall.min(rate) + own, rise.min(rate) - own].map(|left| self.floor(left.clamp(0.0, drift)))
    }

    fn floor(&self, amount: f64) -> f64 {
        if self.is_whole { (amount + ROUNDING).floor() } else { amount }
    }

    /// Turns `test`, which lies within `tube`, into a drive that keeps the rules.
    pub fn drive(&self, cycle: &[f64], tube: &Tube, test: &mut [f64]) {
        let wish = test.to_vec();
        let mut rooms = Vec::with_capacity(test.len());
        for (size, drift) in RESTRAINTS {
            rooms.clear();
            let offsets = wish.iter().zip(cycle).map(|(wish, cycle)| size * (wish - cycle));
            rooms.extend(offsets.map(|offset| [-offset, offset].map(|room| self.floor(room.max(0.0)))));
            let drift = if self.is_whole { 1.0 } else { drift };
            leave_time_to_return(&mut rooms, &tube.course.changes, drift);
            test.copy_from_slice(&wish);
            self.follow(cycle, tube, &rooms, drift, test);
            if test.chunks(tube.course.pass).all(|pass| tube.course.allows(self.dynamics(pass))) {
                return;
            }
        }
        test.copy_from_slice(cycle);
    }

    /// Goes as far into `rooms` as the drift and the time between departures allow.
    fn follow(&self, cycle: &[f64], tube: &Tube, rooms: &[[f64; 2]], drift: f64, test: &mut [f64]) {
        let rounding = ROUNDING * self.kmh;
        let interval = self.shortest_shape();
        let mut before = rooms[0][1] - rooms[0][0];
        // The side, as -1 or 1, to which the driver has been moving away; 0 after turning back.
        let mut heading = 0.0;
        let mut next_departure = 0;
        for (step, &[below, above]) in rooms.iter().enumerate() {
            let [fall, rise] = tube.course.changes[step];
            let mut offset = (above - below).max(before - drift * fall).min(before + drift * rise);
            let side = 1f64.copysign(offset);
            let held = (side * before).max(0.0);
            if offset.abs() > held + rounding && side != heading {
                if step >= next_departure {
                    heading = side;
                    next_departure = step + interval;
                } else {
                    offset = side * held;
                }
            }
            // Keeping to the edge of a tube that narrows is not turning back.
            let edge = if heading < 0.0 { tube.lower[step] } else { tube.upper[step] };
            if heading * (offset - before) < -rounding && (cycle[step] + offset - edge).abs() > rounding {
                heading = 0.0;
            }
            before = offset;
            if offset == 0.0 || (cycle[step] + offset - test[step]).abs() > rounding {
                test[step] = (cycle[step] + offset).max(tube.lower[step]).min(tube.upper[step]);
            }
        }
    }

    fn dynamics(&self, speeds: &[f64]) -> [Option<Dynamics>; 3] {
        Dynamics::of_samples(speeds, self.kmh, self.step)
    }
}

impl Course {
    fn allows(&self, parts: [Option<Dynamics>; 3]) -> bool {
        let is_too_gentle = |part: &Dynamics| {
            part.seconds >= LEAST_SECONDS && part.relative_acceleration < part.relative_acceleration_limit()
        };
        let is_too_hard = |(part, own): (&Option<Dynamics>, &Option<Dynamics>)| {
            part.is_some_and(|part| part.power > part.power_limit().max(own.map_or(0.0, |own| own.power)))
        };
        // The lower limit would forbid every slower drive of a cycle that is itself below it, as the NEDC is.
        let has_lower_limit = !self.dynamics.iter().flatten().any(is_too_gentle);
        let breaks_lower_limit = has_lower_limit && parts.iter().flatten().any(is_too_gentle);
        !breaks_lower_limit && !parts.iter().zip(&self.dynamics).any(is_too_hard)
    }
}

/// Lessens the room below and above the cycle at each step to what can be given up before the later steps.
fn leave_time_to_return(rooms: &mut [[f64; 2]], changes: &[[f64; 2]], drift: f64) {
    for step in (1..rooms.len()).rev() {
        let [fall, rise] = changes[step];
        let [below, above] = rooms[step];
        let earlier = &mut rooms[step - 1];
        earlier[0] = earlier[0].min(below + drift * rise);
        earlier[1] = earlier[1].min(above + drift * fall);
    }
}
