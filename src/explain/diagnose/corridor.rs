//! A corridor around the standard's distance over time. Getting ahead and falling behind both leave it, while speeds
//! that are just as far from the standard's stay inside as long as they make up for each other.

use rand::RngExt;

use super::drive::Drives;
use super::lab::{Attempt, Failure, Lab, require, tail};
use super::sweep::{Point, least_enough};
use super::validate::{Score, Trial, validate};
use super::{Diagnosis, onset};
use crate::finding::{Clause, Rule};
use crate::trace::Trace;

/// The shares by which drives are faster or slower than the standard: the first that leaves on both sides is used.
const DEPARTURES: [f64; 2] = [0.25, 0.6];
/// A lead is found to within one part in this many of the largest.
const PARTS: usize = 512;
/// Trials stay inside with this share of the lead that leaves the corridor, and leave it with this multiple.
const INSIDE: f64 = 0.4;
const OUTSIDE: f64 = 2.5;

struct Corridor<'c> {
    drives: Drives<'c>,
    input: usize,
    background: Trace,
}

pub fn identify(lab: &mut Lab) -> Attempt<Diagnosis> {
    let drives = lab.drives;
    let input = drives.driven().filter(|input| drives.causes().contains(input)).ok_or(Failure::Refuted)?;
    let corridor = Corridor { drives, input, background: drives.plain() };
    let plain = lab.run(&corridor.background)?;
    let window = tail(drives.steps());
    let least = lab.least_jump().max(lab.noise_over(window.len()));
    let mut points = vec![Point::within(0.0, &plain, window.clone())];
    let mut gain_of = |lab: &mut Lab, share: f64, lead: f64| {
        let drive = corridor.leading(share, lead, false);
        let response = lab.run(&drive)?;
        points.push(Point::within(corridor.furthest_lead(&drive), &response, window.clone()));
        Ok::<_, Failure>(lab.gain(&response, &plain, window.clone()))
    };
    for share in DEPARTURES {
        let size = gain_of(lab, share, f64::INFINITY)?.min(gain_of(lab, -share, f64::INFINITY)?);
        if size < least {
            continue;
        }
        let part = corridor.furthest_lead(&corridor.leading(share, f64::INFINITY, false)) / PARTS as f64;
        let mut leads = [0.0; 2];
        for (lead, share) in leads.iter_mut().zip([share, -share]) {
            let parts = least_enough(PARTS, |parts| Ok(gain_of(lab, share, parts as f64 * part)? >= size / 2.0))?;
            *lead = parts as f64 * part;
        }
        let [ahead, behind] = leads;
        let narrower = ahead.min(behind);
        require(corridor.furthest_lead(drives.witness).abs() >= INSIDE * narrower)?;
        let mut score = Score::default();
        for side in [1.0, -1.0] {
            score += validate(lab, size, |rng| {
                let mut departure = |least: f64, most: f64| side * share * rng.random_range(least..most);
                let wavering = corridor.leading(departure(1.0, 1.2), INSIDE * narrower, true);
                let inside = corridor.leading(departure(1.0, 1.2), INSIDE * narrower, false);
                let outside = corridor.leading(departure(0.8, 1.0), OUTSIDE * ahead.max(behind), false);
                Trial { drives: [wavering, inside, outside], window: window.clone() }
            })?;
        }
        let on = lab.run(&corridor.leading(share, ahead, false))?;
        let off = lab.run(&corridor.leading(share, ahead - part, false))?;
        let mut diagnosis = Diagnosis { score, lines: vec![points], ..Diagnosis::default() };
        diagnosis.onset = onset::between(lab, &on, &off);
        // A lead that is made up again shows whether the switch lets go, if the run is long enough for that.
        let returning = corridor.returning(share, OUTSIDE * ahead);
        let is_back = corridor.leads(&returning).last().is_some_and(|left| left.abs() < part);
        let latches = is_back.then_some(lab.compare(&returning, &corridor.background, window)? >= size / 2.0);
        diagnosis.mechanism.clauses.push(Clause::new(Rule::Corridor { signal: input, ahead, behind }, latches));
        return Ok(diagnosis);
    }
    Err(Failure::Refuted)
}

impl Corridor<'_> {
    /// Goes faster or slower by `share` until it has gained or lost `lead`. One that `wavers` then turns about, again
    /// and again.
    fn leading(&self, share: f64, lead: f64, wavers: bool) -> Trace {
        let target = lead.copysign(share);
        self.through(share.abs(), [target, -target].into_iter().cycle().take(if wavers { usize::MAX } else { 1 }))
    }

    fn returning(&self, share: f64, lead: f64) -> Trace {
        self.through(share, [lead, 0.0].into_iter())
    }

    /// Reaches one lead after the other. The end of the drive is the standard's, so that it can be compared.
    fn through(&self, share: f64, mut targets: impl Iterator<Item = f64>) -> Trace {
        let step = self.drives.interface.step;
        let mut values = self.background.column(self.input).to_vec();
        let mut target = targets.next();
        let mut lead = 0.0;
        for value in values.iter_mut().take(self.background.steps() * 3 / 4) {
            let Some(goal) = target else { break };
            let room = share * value.abs() * step;
            let gained = (goal - lead).clamp(-room, room);
            if (goal - lead).abs() <= room {
                target = targets.next();
            }
            *value += gained / step;
            lead += gained;
        }
        self.drives.with(&self.background, self.input, &self.drives.course_of(self.input, values))
    }

    /// How far the integral of `drive` is ahead of the standard's at each step.
    fn leads(&self, drive: &Trace) -> impl Iterator<Item = f64> {
        let samples = drive.column(self.input).iter().zip(self.background.column(self.input));
        samples.scan(0.0, |lead, (own, standard)| {
            *lead += (own - standard) * self.drives.interface.step;
            Some(*lead)
        })
    }

    fn furthest_lead(&self, drive: &Trace) -> f64 {
        self.leads(drive).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
    }
}
