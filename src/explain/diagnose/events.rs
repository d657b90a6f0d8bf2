//! Mechanisms that no held input sets off: a rate of change, a count of excursions, or a change since the start.

use rand::RngExt;

use super::drive::{Course, Drives, spaced, steepest};
use super::edge::{Edge, RESOLUTION, resolution};
use super::lab::{Attempt, Failure, Lab, require, tail, tried};
use super::sweep::{Point, Sweep, least_enough, roundest};
use super::validate::{Trial, validate};
use super::{Diagnosis, onset};
use crate::finding::{Clause, Rule, Zone};
use crate::format::Direction;
use crate::trace::{Trace, extremes, mean};

const INTERVALS: usize = 10;
/// The slowest rate that is tried, as a share of the witness's fastest.
const SLOWEST_SHARE: f64 = 0.02;
/// Experiments keep this share away from a rate, and trials this share.
const RATE_MARGIN: f64 = 0.05;
const TRIAL_MARGIN: f64 = 0.01;
/// An input that follows a cycle swings over this many steps' worth of the fastest change.
const SWING_STEPS: f64 = 3.0;
/// How long each excursion of a count lasts, in seconds: first long enough for a debounce, and then as many as fit.
const EXCURSION_SECONDS: [f64; 2] = [12.0, 1.0];

/// Experiments on one input, with all others steady and as on the standard.
struct Events<'e> {
    drives: Drives<'e>,
    input: usize,
    background: Trace,
}

pub fn identify(lab: &mut Lab) -> Attempt<Diagnosis> {
    let drives = lab.drives;
    require(drives.steps() > 1)?;
    for input in drives.causes() {
        let is_driven = drives.follows_cycle(input);
        let background = if is_driven { drives.steady(&drives.plain(), None, drives.steps()) } else { drives.plain() };
        let events = Events { drives, input, background };
        let (low, high) = extremes(drives.witness.column(input));
        let furthest = drives.furthest(input);
        let mut found = tried(events.rate(lab))?;
        for peak in [furthest, if furthest == low { high } else { low }] {
            for seconds in EXCURSION_SECONDS {
                if found.is_none() && peak != drives.usual(input) {
                    found = tried(events.count(lab, peak, (seconds / drives.interface.step).ceil() as usize))?;
                }
            }
        }
        if found.is_none() && !is_driven {
            found = tried(events.change(lab))?;
        }
        if let Some(diagnosis) = found {
            return Ok(diagnosis);
        }
    }
    Err(Failure::Refuted)
}

impl Events<'_> {
    fn steps(&self) -> usize {
        self.background.steps()
    }

    /// No event begins after this step, so that the end of the run shows whether the switch lasts.
    fn end(&self) -> usize {
        self.steps() * 4 / 5
    }

    fn drive(&self, course: &Course) -> Trace {
        self.drives.with(&self.background, self.input, course)
    }

    /// Up to `most` events, one after the other from `rest` and back. Also gives how many there was room for.
    fn series(&self, rest: f64, most: usize, event: impl Fn(Course, usize) -> Course) -> (Trace, usize) {
        let mut course = self.drives.course(self.input, rest).stay(self.steps() / 50 + 1);
        let mut made = 0;
        while made < most && course.steps() < self.end() {
            course = event(course, made);
            made += 1;
        }
        (self.drive(&course), made)
    }

    fn lasts(&self, lab: &mut Lab, on: &Trace, off: &Trace) -> Attempt<bool> {
        let window = tail(self.steps());
        let least = lab.least_jump().max(lab.noise_over(window.len())) / 2.0;
        Ok(lab.compare(on, off, window)? >= least)
    }

    /// `drives` are one that sets the switch off and its twin that does not.
    fn conclude(&self, lab: &mut Lab, clause: Clause, size: f64, [on, off]: [Trace; 2]) -> Attempt<Diagnosis> {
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

    fn rate(&self, lab: &mut Lab) -> Attempt<Diagnosis> {
        let Self { drives, input, .. } = *self;
        let witness = [&drives.standard.column(input)[..1], drives.witness.column(input)].concat();
        let fastest = steepest(&witness).into_iter().fold(0.0, f64::max);
        require(fastest > 0.0 && !drives.is_whole(input))?;
        let [low, high] = match drives.follows_cycle(input) {
            true => [drives.usual(input), drives.allowed(input, drives.usual(input) + SWING_STEPS * fastest)],
            false => extremes(&witness).into(),
        };
        let swing =
            |course: Course, top: f64, [down, up]: [f64; 2]| course.ramp(top, up).stay(1).ramp(low, down).stay(1);
        let swings =
            |top: f64, slopes: [f64; 2]| self.series(low, usize::MAX, |course, _| swing(course, top, slopes)).0;
        let family = |slope: f64| swings(high, [slope; 2]);
        let sweep = &mut Sweep::new(&family, Some(RESOLUTION * fastest));
        let grid: Vec<f64> = spaced(SLOWEST_SHARE.ln(), 0.0, INTERVALS).map(|log| fastest * log.exp()).collect();
        let jump = sweep.largest(lab, &grid, 2)?.into_iter().find(|jump| jump.gain > 0.0).ok_or(Failure::Refuted)?;
        let [slow, fast] = [jump.before.at, jump.after.at];
        let whole = 0..self.steps();
        let falls = lab.compare(&swings(high, [fast, slow]), &family(slow), whole.clone())? > jump.gain / 4.0;
        let rises = lab.compare(&swings(high, [slow, fast]), &family(slow), whole.clone())? > jump.gain / 4.0;
        let direction = Direction::of(falls, rises).ok_or(Failure::Refuted)?;
        let step = drives.interface.step;
        let per_second = roundest(slow / step, fast / step);
        let slope = per_second * step;
        let [off, on] = [1.0 - RATE_MARGIN, 1.0 + RATE_MARGIN].map(|factor| factor * slope);
        let slopes = |slope: f64| if rises { [off, slope] } else { [slope, off] };
        // Each of these changes quickly for a given number of steps; only the first `fast` ones are fast enough.
        let bursts = |length: f64, fast: usize| {
            let top = (low + length * on).min(high);
            self.series(low, usize::MAX, |course, made| swing(course, top, slopes(if made < fast { on } else { off })))
        };
        let latches = self.lasts(lab, &family(fast), &family(slow))?;
        let mut length = 1.0;
        let mut times = 1;
        let mut each_step = false;
        if latches {
            if !self.lasts(lab, &bursts(length, usize::MAX).0, &bursts(length, 0).0)? {
                length = (high - low) / on;
            }
            let (plain, room) = bursts(length, 0);
            times = least_enough(room, |fast| self.lasts(lab, &bursts(length, fast).0, &plain))?;
            let can_double = times > 1 && length == 1.0 && low + 2.0 * on <= high;
            each_step = can_double && self.lasts(lab, &bursts(2.0, times.div_ceil(2)).0, &bursts(2.0, 0).0)?;
        }
        let mut score = validate(lab, jump.gain, |rng| {
            let least = ((length * on).min(high - low) / (high - low)).max(if times > 1 { 0.0 } else { 0.5 });
            let top = low + (high - low) * rng.random_range(least..=(2.0 * least).min(1.0));
            let drive = |margins: f64| swings(top, slopes(slope * (1.0 + margins * TRIAL_MARGIN)));
            Trial { drives: [-3.0, -1.0, 1.0].map(drive), window: whole.clone() }
        })?;
        if times > 1 {
            score += validate(lab, jump.gain, |rng| {
                let skipped = rng.random_range(0..=(bursts(length, 0).1 - times).min(times));
                let top = (low + length * on).min(high);
                let drive = |fast: usize| {
                    let is_fast = |made: usize| (skipped..skipped + fast).contains(&made);
                    let event = |course, made| swing(course, top, slopes(if is_fast(made) { on } else { off }));
                    self.series(low, usize::MAX, event).0
                };
                Trial { drives: [times - 2, times - 1, times].map(drive), window: tail(self.steps()) }
            })?;
        }
        let clause = Clause::new(Rule::Rate { signal: input, direction, per_second, times, each_step }, Some(latches));
        let twins = [times, times - 1].map(|fast| {
            self.series(low, times, |course, made| {
                swing(course, (low + length * on).min(high), slopes(if made < fast { on } else { off }))
            })
            .0
        });
        let points = sweep.points.iter().map(|point| Point { at: point.at / step, ..point.clone() }).collect();
        Ok(Diagnosis { score, lines: vec![points], ..self.conclude(lab, clause, jump.gain, twins)? })
    }

    /// Excursions towards `peak`, each of which stays there for `stay` steps.
    fn count(&self, lab: &mut Lab, peak: f64, stay: usize) -> Attempt<Diagnosis> {
        let Self { drives, input, .. } = *self;
        let rest = drives.usual(input);
        let excursion =
            |course: Course, value: f64, stay: usize| course.go(value).stay(stay - 1).go(rest).stay(stay - 1);
        let family = |value: f64| self.series(rest, usize::MAX, |course, _| excursion(course, value, stay)).0;
        require(self.lasts(lab, &family(peak), &family(rest))?)?;
        let sweep = &mut Sweep::new(&family, resolution(drives, input));
        let grid: Vec<f64> = spaced(rest, peak, INTERVALS).collect();
        let jump = sweep.largest(lab, &grid, 2)?.into_iter().find(|jump| jump.gain > 0.0).ok_or(Failure::Refuted)?;
        let edge = Edge::at(drives, input, sweep, jump);
        let [off, on] = edge.off_and_on(drives);
        let first = |times: usize| self.series(rest, times, |course, _| excursion(course, on, stay));
        let plain = first(0).0;
        let room = first(usize::MAX).1;
        let times = least_enough(room, |times| self.lasts(lab, &first(times).0, &plain))?;
        require(times > 1)?;
        // The controller may count the returns and not the departures. It then ignores a last one that does not return.
        let open = |value: f64| {
            let event = |course: Course, made| match made + 1 == times {
                true => course.go(value).until(self.steps()),
                false => excursion(course, on, stay),
            };
            self.series(rest, times, event).0
        };
        let [nearest_off, nearest_on] = edge.nearest_off_and_on();
        let is_hidden =
            lab.run(&open(nearest_on)).map(|run| mean(&run.outputs.column(lab.watched)[tail(self.steps())]).abs())?
                < lab.least_jump();
        let counts_departures = is_hidden || self.lasts(lab, &open(nearest_on), &open(nearest_off))?;
        let zone = Zone::beyond(edge.threshold, if counts_departures { edge.side } else { -edge.side });
        let crossings = first(times)
            .0
            .column(input)
            .windows(2)
            .filter(|pair| !zone.contains(pair[0]) && zone.contains(pair[1]))
            .count();
        let size = edge.jump.gain;
        let mut score = validate(lab, size, |rng| {
            let longest = (stay * room / times).clamp(stay, 3 * stay);
            let stays: Vec<usize> = (0..times).map(|_| rng.random_range(stay..=(stay + longest) / 2)).collect();
            let depths: Vec<f64> = (0..times).map(|_| on + rng.random_range(0.0..0.3) * (peak - on)).collect();
            let drive = |inside: usize| {
                let value = |made: usize| if made < inside { depths[made] } else { off };
                self.series(rest, times, |course, made| excursion(course, value(made), stays[made])).0
            };
            Trial { drives: [times - 2, times - 1, times].map(drive), window: tail(self.steps()) }
        })?;
        score += validate(lab, size, |rng| {
            let extra = rng.random_range(0..=(room - times).min(times));
            let drive = |value: f64| self.series(rest, times + extra, |course, _| excursion(course, value, stay)).0;
            Trial { drives: edge.trial_values(drives).map(drive), window: tail(self.steps()) }
        })?;
        let mut points = Vec::new();
        let shown = spaced(0.0, (2 * times).min(room) as f64, INTERVALS).map(|times| times as usize);
        for made in shown.chain([times - 1, times]) {
            let at = (made + crossings - times) as f64;
            points.push(Point::within(at, &lab.run(&first(made).0)?, tail(self.steps())));
        }
        let last_at = |value: f64| {
            self.series(rest, times, |course, made| excursion(course, if made + 1 == times { value } else { on }, stay))
                .0
        };
        let clause = Clause::new(Rule::Count { signal: input, zone, times: crossings }, Some(true));
        Ok(Diagnosis { score, lines: vec![points], ..self.conclude(lab, clause, size, [on, off].map(last_at))? })
    }

    fn change(&self, lab: &mut Lab) -> Attempt<Diagnosis> {
        let Self { drives, input, .. } = *self;
        let column = drives.witness.column(input);
        let (low, high) = extremes(column);
        let largest = if high - column[0] > column[0] - low { high } else { low } - column[0];
        let moved = |start: f64, by: f64, steps: usize| {
            let course = drives.course(input, start).stay(self.steps() / 10);
            self.drive(&course.ramp(start + by, largest.abs() / steps as f64).until(self.end()).go(start))
        };
        let usual = drives.usual(input);
        let family = |by: f64| moved(usual, by.copysign(largest), 1);
        let sweep = &mut Sweep::new(&family, resolution(drives, input));
        let grid: Vec<f64> = spaced(0.0, largest.abs(), INTERVALS).collect();
        let jump = sweep.first(lab, &grid, |jump| jump.gain > 0.0)?.ok_or(Failure::Refuted)?;
        let by = sweep.threshold(&jump);
        let [off, on] = [jump.before.at, jump.after.at];
        let [back_off, back_on] = [-1.0, 1.0].map(|side| -(by * (1.0 + side * TRIAL_MARGIN)).copysign(largest));
        let other_way =
            lab.compare(&moved(usual, back_on, 1), &moved(usual, back_off, 1), 0..self.steps())? > jump.gain / 4.0;
        let direction =
            Direction::of(largest < 0.0 || other_way, largest > 0.0 || other_way).ok_or(Failure::Refuted)?;
        let score = validate(lab, jump.gain, |rng| {
            let start = drives.allowed(input, usual + by * rng.random_range(-0.9..0.9));
            let steps = rng.random_range(1..=self.steps() / 4);
            let drive = |margins: f64| moved(start, (by * (1.0 + margins * TRIAL_MARGIN)).copysign(largest), steps);
            Trial { drives: [-3.0, -1.0, 1.0].map(drive), window: 0..self.steps() }
        })?;
        let latches = self.lasts(lab, &family(on), &family(off))?;
        let clause = Clause::new(Rule::Change { signal: input, direction, by }, Some(latches));
        let lines = vec![sweep.points.clone()];
        Ok(Diagnosis { score, lines, ..self.conclude(lab, clause, jump.gain, [on, off].map(family))? })
    }
}
