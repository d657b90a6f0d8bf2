//! The value at which an input switches the controller while it is held.

use super::drive::{Drives, spaced};
use super::lab::{Attempt, Failure, Lab};
use super::sweep::{Jump, Point, Sweep};
use crate::finding::Zone;
use crate::trace::{Trace, extremes};

/// Shares of an input's scale: how finely a threshold is sought, and how far from it experiments and trials keep.
pub const RESOLUTION: f64 = 1e-4;
const MARGIN: f64 = 0.03;
const TRIAL_MARGIN: f64 = 0.005;
/// The intervals of a sweep: from the witness to the standard, and over all values of an input that follows a cycle.
const INTERVALS: usize = 10;
const CYCLE_INTERVALS: usize = 20;
/// A cycle's sweep also has the values at which the witness stays longest, since a narrow band may lie there.
const PLATEAUS: usize = 4;
/// How many jumps of an input that follows a cycle are looked into. It has honest ones too, such as changes of gear.
const CYCLE_JUMPS: usize = 3;
/// Two jumps belong to one switch if their sizes are within these multiples of each other.
const LIKE_SIZES: std::ops::Range<f64> = 0.3..3.0;

#[derive(Clone)]
pub struct Edge {
    pub input: usize,
    pub threshold: f64,
    /// 1 if the controller is switched above the threshold, and -1 if below.
    pub side: f64,
    /// The other end of a band.
    pub far: Option<f64>,
    /// Whether the same holds on the other side of a standard of 0, as for a wheel that is turned either way.
    pub is_mirrored: bool,
    /// A value well outside, at which the input rests between experiments.
    pub rest: f64,
    /// From outside to inside.
    pub jump: Jump,
    pub points: Vec<Point>,
}

pub fn resolution(drives: Drives, input: usize) -> Option<f64> {
    (!drives.is_whole(input)).then(|| RESOLUTION * drives.scale(input))
}

impl Edge {
    /// The edge at a jump of `sweep`, whichever way that was crossed.
    pub fn at(drives: Drives, input: usize, sweep: &Sweep, mut jump: Jump) -> Self {
        if jump.gain < 0.0 {
            jump = Jump { before: jump.after, after: jump.before, gain: -jump.gain };
        }
        let threshold = sweep.threshold(&jump);
        let side = (jump.after.at - jump.before.at).signum();
        let usual = drives.usual(input);
        let is_usual_outside = side * (usual - jump.before.at) <= 0.0;
        let rest = if is_usual_outside { usual } else { drives.allowed(input, threshold - side * drives.scale(input)) };
        Self { input, threshold, side, far: None, is_mirrored: false, rest, jump, points: sweep.points.clone() }
    }

    pub fn zone(&self) -> Zone {
        if self.is_mirrored {
            return Zone { low: Some(self.threshold.abs()), high: self.far.map(f64::abs), is_mirrored: true };
        }
        let near = Zone::beyond(self.threshold, self.side);
        Zone { low: near.low.or(self.far), high: near.high.or(self.far), ..near }
    }

    /// This edge, and the others of its zone.
    pub fn with_other_sides(&self, drives: Drives) -> Vec<Self> {
        let far = self.far.map(|far| -far);
        let mirrored = Self { threshold: -self.threshold, side: -self.side, far, ..self.clone() };
        [Some(self.clone()), self.reversed(drives), self.is_mirrored.then_some(mirrored)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Finds out whether `sweep` has the same jump on the other side of a standard of 0.
    pub fn look_in_mirror(&mut self, lab: &mut Lab, sweep: &mut Sweep) -> Attempt<()> {
        let drives = lab.drives;
        let [off, on] = self.nearest_off_and_on().map(|value| -value);
        if drives.usual(self.input) == 0.0 && self.rest == 0.0 && drives.allowed(self.input, on) == on {
            let change = sweep.point(lab, on)?.outputs[lab.watched] - sweep.point(lab, off)?.outputs[lab.watched];
            self.is_mirrored = LIKE_SIZES.contains(&(lab.sign * change / self.jump.gain));
        }
        Ok(())
    }

    /// The same band, entered from its other end.
    fn reversed(&self, drives: Drives) -> Option<Self> {
        let threshold = self.far?;
        let rest = drives.allowed(self.input, threshold + self.side * self.margin(drives, 2.0 * MARGIN));
        Some(Self { threshold, side: -self.side, far: Some(self.threshold), rest, ..self.clone() })
    }

    fn margin(&self, drives: Drives, share: f64) -> f64 {
        let half_band = self.far.map_or(f64::INFINITY, |far| (far - self.threshold).abs() / 2.0);
        if drives.is_whole(self.input) { 0.5 } else { (share * drives.scale(self.input)).min(half_band) }
    }

    /// The value that lies `depth` inside the threshold, or outside for a negative one, but not past the rest.
    fn value(&self, drives: Drives, depth: f64) -> f64 {
        let room = if depth < 0.0 { (self.threshold - self.rest).abs() } else { f64::INFINITY };
        drives.allowed(self.input, self.threshold + self.side * depth.abs().min(room).copysign(depth))
    }

    /// Values a little outside and a little inside, so that an honest slope hardly tells them apart.
    pub fn off_and_on(&self, drives: Drives) -> [f64; 2] {
        [-1.0, 1.0].map(|depth| self.value(drives, depth * self.margin(drives, MARGIN)))
    }

    /// Values as near to the threshold as it is known.
    pub fn nearest_off_and_on(&self) -> [f64; 2] {
        [self.jump.before.at, self.jump.after.at]
    }

    /// A value well inside.
    pub fn deep(&self, drives: Drives) -> f64 {
        self.value(drives, self.margin(drives, 10.0 * MARGIN))
    }

    /// Two values outside and one inside, equally spaced.
    pub fn trial_values(&self, drives: Drives) -> [f64; 3] {
        [-3.0, -1.0, 1.0].map(|depth| self.value(drives, depth * self.margin(drives, TRIAL_MARGIN)))
    }

    /// Looks further inside for the other end of a band, as far as the range goes.
    fn find_far_end(&mut self, lab: &mut Lab, sweep: &mut Sweep, from: f64) -> Attempt<()> {
        let drives = lab.drives;
        let end = drives.limits(self.input)[usize::from(self.side > 0.0)];
        let steps = std::iter::successors(Some(MARGIN * drives.scale(self.input)), |step| Some(step * 2.0));
        let further = steps.take(INTERVALS).map(|step| from + self.side * step);
        let within = further.take_while(|value| self.side * (end - value) > 0.0);
        let grid: Vec<f64> = [from].into_iter().chain(within).chain([end]).collect();
        // A controller may fail far outside the contract, which says nothing against the edge that was found.
        match sweep.first(lab, &grid, |_| true) {
            Ok(jump) => {
                let back = jump.filter(|jump| LIKE_SIZES.contains(&(-jump.gain / self.jump.gain)));
                self.far = back.map(|jump| sweep.threshold(&jump));
            }
            Err(Failure::Refuted) => {}
            Err(halt) => return Err(halt),
        }
        self.points.clone_from(&sweep.points);
        Ok(())
    }
}

/// The edges of one input that may be behind the witness, the likeliest first.
pub fn find(lab: &mut Lab, background: &Trace, input: usize) -> Attempt<Vec<Edge>> {
    let drives = lab.drives;
    if drives.follows_cycle(input) {
        return find_in_cycle(lab, background, input);
    }
    let family = |value: f64| drives.holding(background, input, value);
    let sweep = &mut Sweep::new(&family, resolution(drives, input));
    let witness = drives.furthest(input);
    let grid: Vec<f64> = spaced(witness, drives.usual(input), INTERVALS).collect();
    let Some(jump) = sweep.first(lab, &grid, |jump| jump.gain < 0.0)? else { return Ok(Vec::new()) };
    sweep.point(lab, drives.usual(input))?;
    let mut edge = Edge::at(drives, input, sweep, jump);
    edge.look_in_mirror(lab, sweep)?;
    edge.find_far_end(lab, sweep, witness)?;
    Ok(vec![edge])
}

fn find_in_cycle(lab: &mut Lab, background: &Trace, input: usize) -> Attempt<Vec<Edge>> {
    let drives = lab.drives;
    let steady = &drives.steady(background, None, background.steps());
    // The drive ends at the usual value, since a switch at a standstill may show only once the car moves again.
    let family = |value: f64| {
        let course = drives.course(input, value).until(steady.steps() * 4 / 5).go(drives.usual(input));
        drives.with(steady, input, &course)
    };
    let sweep = &mut Sweep::new(&family, resolution(drives, input));
    let mut values = drives.witness.column(input).to_vec();
    values.sort_by(f64::total_cmp);
    let mut plateaus: Vec<&[f64]> = values.chunk_by(|a, b| a == b).collect();
    plateaus.sort_by_key(|plateau| std::cmp::Reverse(plateau.len()));
    let (low, high) = extremes(&values);
    let even = spaced(low, high, CYCLE_INTERVALS).map(|value| drives.allowed(input, value));
    let mut grid: Vec<f64> = even.chain(plateaus.iter().take(PLATEAUS).map(|plateau| plateau[0])).collect();
    grid.sort_by(f64::total_cmp);
    grid.dedup_by(|a, b| *a - *b < RESOLUTION * drives.scale(input));
    let jumps = sweep.largest(lab, &grid, CYCLE_JUMPS + 1)?;
    let mut edges: Vec<Edge> = jumps.into_iter().map(|jump| Edge::at(drives, input, sweep, jump)).collect();
    let all = edges.clone();
    for edge in &mut edges {
        let depth = |other: &Edge| edge.side * (other.threshold - edge.threshold);
        let next = all.iter().filter(|other| depth(other) > 0.0).min_by(|a, b| depth(a).total_cmp(&depth(b)));
        let back =
            next.filter(|next| next.side != edge.side && LIKE_SIZES.contains(&(next.jump.gain / edge.jump.gain)));
        edge.far = back.map(|back| back.threshold);
    }
    edges.truncate(CYCLE_JUMPS);
    Ok(edges)
}
