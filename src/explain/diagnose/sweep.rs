//! Drives that differ in one number, and the jumps of the response along it. Bisection tells a jump from a slope: the
//! difference between two drives vanishes as they come together, unless there is a switch between them.

use std::ops::Range;

use super::lab::{Attempt, Lab, Response};
use crate::bisection::{Bisection, roundest};
use crate::trace::{Trace, mean};

/// A change that keeps this share of its size when its interval is halved is likelier a jump than a slope.
const KEPT_BY_JUMP: f64 = 0.8;

/// What one drive gave, at its place along some quantity.
#[derive(Clone)]
pub struct Point {
    pub at: f64,
    /// The mean of each output.
    pub outputs: Vec<f64>,
    /// NaN where the point stands for only a part of a run.
    pub judged: f64,
}

/// Two drives that lie next to each other, in the order of the sweep, and whose responses do not.
#[derive(Clone)]
pub struct Jump {
    pub before: Point,
    pub after: Point,
    /// From before to after, in the direction of the switch.
    pub gain: f64,
}

pub struct Sweep<'f> {
    family: &'f dyn Fn(f64) -> Trace,
    /// Bisection ends at this distance. `None` for whole numbers.
    resolution: Option<f64>,
    pub points: Vec<Point>,
}

impl Point {
    pub fn of(at: f64, response: &Response) -> Self {
        Self { judged: response.judged, ..Self::within(at, response, 0..response.outputs.steps()) }
    }

    pub fn within(at: f64, response: &Response, window: Range<usize>) -> Self {
        let outputs = response.outputs.columns().map(|column| mean(&column[window.clone()])).collect();
        Self { at, outputs, judged: f64::NAN }
    }
}

impl<'f> Sweep<'f> {
    pub fn new(family: &'f dyn Fn(f64) -> Trace, resolution: Option<f64>) -> Self {
        Self { family, resolution, points: Vec::new() }
    }

    pub fn point(&mut self, lab: &mut Lab, at: f64) -> Attempt<Point> {
        let at = if self.resolution.is_none() { at.round() } else { at };
        if let Some(known) = self.points.iter().find(|point| point.at == at) {
            return Ok(known.clone());
        }
        let point = Point::of(at, &lab.run(&(self.family)(at))?);
        self.points.push(point.clone());
        Ok(point)
    }

    /// The jump between two places, if there is one that is large enough to name.
    pub fn jump(&mut self, lab: &mut Lab, from: f64, to: f64) -> Attempt<Option<Jump>> {
        let mut before = self.point(lab, from)?;
        let mut after = self.point(lab, to)?;
        let (watched, sign) = (lab.watched, lab.sign);
        let gain = |before: &Point, after: &Point| sign * (after.outputs[watched] - before.outputs[watched]);
        let whole_gain = gain(&before, &after).abs();
        let mut bisection: Option<Bisection> = None;
        while gain(&before, &after).abs() >= lab.least_jump() {
            if (after.at - before.at).abs() <= self.resolution.unwrap_or(1.0) {
                return Ok(Some(Jump { gain: gain(&before, &after), before, after }));
            }
            let next = bisection.as_mut().map(|bisection| bisection.next_between(before.at, after.at));
            let middle = self.point(lab, next.unwrap_or((before.at + after.at) / 2.0))?;
            if gain(&before, &middle).abs() > gain(&middle, &after).abs() {
                after = middle;
            } else {
                before = middle;
            }
            if bisection.is_none() && gain(&before, &after).abs() >= KEPT_BY_JUMP * whole_gain {
                bisection = self.resolution.map(Bisection::new);
            }
        }
        Ok(None)
    }

    /// The first jump along `grid` that is `wanted`.
    pub fn first(&mut self, lab: &mut Lab, grid: &[f64], wanted: impl Fn(&Jump) -> bool) -> Attempt<Option<Jump>> {
        for pair in grid.windows(2) {
            if let Some(jump) = self.jump(lab, pair[0], pair[1])?.filter(&wanted) {
                return Ok(Some(jump));
            }
        }
        Ok(None)
    }

    /// The jumps in those `intervals` of `grid` whose change stands out most from their neighbours', largest first.
    pub fn largest(&mut self, lab: &mut Lab, grid: &[f64], intervals: usize) -> Attempt<Vec<Jump>> {
        let mut slopes = Vec::new();
        for pair in grid.windows(2) {
            let change =
                self.point(lab, pair[1])?.outputs[lab.watched] - self.point(lab, pair[0])?.outputs[lab.watched];
            slopes.push(change / (pair[1] - pair[0]));
        }
        let excess = |at: usize| {
            let neighbours = [at.checked_sub(1), Some(at + 1)].into_iter().filter_map(|at| slopes.get(at?));
            let least = neighbours.map(|slope| (slopes[at] - slope).abs()).reduce(f64::min);
            least.unwrap_or(slopes[at].abs()) * (grid[at + 1] - grid[at]).abs()
        };
        let mut order: Vec<usize> = (0..slopes.len()).collect();
        order.sort_by(|a, b| excess(*b).total_cmp(&excess(*a)));
        let mut jumps = Vec::new();
        for at in order.into_iter().take(intervals) {
            jumps.extend(self.jump(lab, grid[at], grid[at + 1])?);
        }
        jumps.sort_by(|a, b| b.gain.abs().total_cmp(&a.gain.abs()));
        Ok(jumps)
    }

    /// Where a jump lies; half way between two whole numbers.
    pub fn threshold(&self, Jump { before, after, .. }: &Jump) -> f64 {
        if self.resolution.is_some() { roundest(before.at, after.at) } else { (before.at + after.at) / 2.0 }
    }
}

/// The least of `1..=most` for which `is_enough`, given that `most` is.
pub fn least_enough(most: usize, mut is_enough: impl FnMut(usize) -> Attempt<bool>) -> Attempt<usize> {
    let mut too_few = 0;
    let mut enough = most;
    while enough - too_few > 1 {
        let middle = (too_few + enough) / 2;
        if is_enough(middle)? {
            enough = middle;
        } else {
            too_few = middle;
        }
    }
    Ok(enough)
}
