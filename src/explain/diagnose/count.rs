//! A number of excursions past a value that switches the controller for good.

use rand::RngExt;

use super::Diagnosis;
use super::drive::{Course, spaced};
use super::edge::{Edge, resolution};
use super::events::{Events, INTERVALS};
use super::lab::{Attempt, Failure, Lab, require, tail, tried};
use super::sweep::{Point, Sweep, least_enough};
use super::validate::{Score, Trial, validate};
use crate::finding::{Clause, Rule, Zone};
use crate::trace::{Trace, extremes, mean};

/// How long each excursion lasts, in seconds: first long enough for a debounce, and then so that many fit into a run.
const EXCURSION_SECONDS: [f64; 2] = [12.0, 1.0];

/// Excursions from the usual value towards `peak` and back, which stay at each end for `stay` steps.
#[derive(Clone, Copy)]
struct Excursions<'e> {
    events: &'e Events<'e>,
    rest: f64,
    peak: f64,
    stay: usize,
}

pub fn identify(lab: &mut Lab, events: &Events) -> Attempt<Diagnosis> {
    let Events { drives, input, .. } = *events;
    let (low, high) = extremes(drives.witness.column(input));
    let rest = drives.usual(input);
    for peak in [high, low].into_iter().filter(|peak| *peak != rest) {
        for seconds in EXCURSION_SECONDS {
            let excursions = Excursions { events, rest, peak, stay: (seconds / drives.interface.step).ceil() as usize };
            if let Some(diagnosis) = tried(excursions.identify(lab))? {
                return Ok(diagnosis);
            }
        }
    }
    Err(Failure::Refuted)
}

impl Excursions<'_> {
    fn one(self, course: Course, value: f64, stay: usize) -> Course {
        course.go(value).stay(stay - 1).go(self.rest).stay(stay - 1)
    }

    /// Up to `most` excursions to `value`, and how many there was room for.
    fn to(self, value: f64, most: usize) -> (Trace, usize) {
        self.events.series(self.rest, most, |course, _| self.one(course, value, self.stay))
    }

    /// `times - 1` excursions to `value`, and then what `last` makes of the course.
    fn ending(self, value: f64, times: usize, last: impl Fn(Course) -> Course) -> Trace {
        let event = |course, made| if made + 1 == times { last(course) } else { self.one(course, value, self.stay) };
        self.events.series(self.rest, times, event).0
    }

    fn identify(self, lab: &mut Lab) -> Attempt<Diagnosis> {
        let events = self.events;
        let Events { drives, input, .. } = *events;
        let family = |value: f64| self.to(value, usize::MAX).0;
        require(events.lasts(lab, &family(self.peak), &family(self.rest))?)?;
        let sweep = &mut Sweep::new(&family, resolution(drives, input));
        let grid: Vec<f64> = spaced(self.rest, self.peak, INTERVALS).collect();
        let jump = sweep.largest(lab, &grid, 2)?.into_iter().find(|jump| jump.gain > 0.0).ok_or(Failure::Refuted)?;
        let mut edge = Edge::at(drives, input, sweep, jump);
        edge.look_in_mirror(lab, sweep)?;
        let [off, on] = edge.off_and_on(drives);
        let room = self.to(on, usize::MAX).1;
        let times = least_enough(room, |times| events.lasts(lab, &self.to(on, times).0, &self.to(on, 0).0))?;
        require(times > 1)?;
        let zone = self.counted_zone(lab, &edge, times)?;
        // Pulling away at the start may be one of the crossings.
        let drive = self.to(on, times).0;
        let enters = |pair: &&[f64]| !zone.contains(pair[0]) && zone.contains(pair[1]);
        let crossings = drive.column(input).windows(2).filter(enters).count();
        let score = self.validate(lab, &edge, times, room)?;
        let mut points = Vec::new();
        let shown = spaced(0.0, (2 * times).min(room) as f64, INTERVALS).map(|times| times as usize);
        for made in shown.chain([times - 1, times]) {
            let at = (made + crossings).saturating_sub(times) as f64;
            points.push(Point::within(at, &lab.run(&self.to(on, made).0)?, tail(events.steps())));
        }
        let twins = [on, off].map(|last| self.ending(on, times, |course| self.one(course, last, self.stay)));
        let clause = Clause::new(Rule::Count { signal: input, zone, times: crossings }, Some(true));
        Ok(Diagnosis { score, lines: vec![points], ..events.conclude(lab, clause, edge.jump.gain, twins)? })
    }

    /// The controller may count the returns and not the departures. It then ignores a last one that does not return.
    fn counted_zone(self, lab: &mut Lab, edge: &Edge, times: usize) -> Attempt<Zone> {
        let steps = self.events.steps();
        let on = edge.off_and_on(self.events.drives)[1];
        let staying = |last: f64| self.ending(on, times, |course| course.go(last).until(steps));
        let [plain, switched] = edge.nearest_off_and_on().map(staying);
        // At a standstill there may be no output to switch. Stops are likelier to be counted than starts.
        let is_hidden = mean(&lab.run(&switched)?.outputs.column(lab.watched)[tail(steps)]).abs() < lab.least_jump();
        let counts_departures = is_hidden || self.events.lasts(lab, &switched, &plain)?;
        Ok(if counts_departures { edge.zone() } else { Zone::beyond(edge.threshold, -edge.side) })
    }

    /// Tries the number with excursions of new lengths and depths, and the value with new numbers.
    fn validate(self, lab: &mut Lab, edge: &Edge, times: usize, room: usize) -> Attempt<Score> {
        let Self { events, stay, .. } = self;
        let window = tail(events.steps());
        let [off, on] = edge.off_and_on(events.drives);
        let longest = (stay + (stay * room / times).clamp(stay, 3 * stay)) / 2;
        let mut score = validate(lab, edge.jump.gain, |rng| {
            let mut draw = |_| (on + rng.random_range(0.0..0.3) * (self.peak - on), rng.random_range(stay..=longest));
            let drawn: Vec<(f64, usize)> = (0..times).map(&mut draw).collect();
            let drive = |inside: usize| {
                let value = |made: usize| if made < inside { drawn[made].0 } else { off };
                events.series(self.rest, times, |course, made| self.one(course, value(made), drawn[made].1)).0
            };
            Trial { drives: [times - 2, times - 1, times].map(drive), window: window.clone() }
        })?;
        for edge in edge.with_other_sides(events.drives) {
            score += validate(lab, edge.jump.gain, |rng| {
                let most = times + rng.random_range(0..=(room - times).min(times));
                Trial {
                    drives: edge.trial_values(events.drives).map(|value| self.to(value, most).0),
                    window: window.clone(),
                }
            })?;
        }
        Ok(score)
    }
}
