//! Where a held offset begins and ceases to violate the contract: a sweep, then bisection.

use std::ops::Range;

use super::shrinker::Shrinker;
use super::trigger::{Edge, offsets};
use crate::bisection::Bisection;
use crate::decide::Reading;
use crate::runner::Flow;
use crate::search::Case;
use crate::text::plainest_between;
use crate::trace::constant;

/// Points of the sweep on each side of the standard.
const POINTS: i32 = 10;
/// A share of the input's reach that is tiny and unround, for a controller that notices any change at all.
const TINY_SHARE: f64 = 7.3e-4;
const BISECTIONS: usize = 40;
/// An edge is known well enough at this share of the input's reach, and at this share of the band that violates.
const PRECISION_OF_REACH: f64 = 2e-5;
const PRECISION_OF_BAND: f64 = 0.01;
/// Under noise an edge is sought this many times less finely.
const NOISY_COARSENESS: f64 = 200.0;
/// Corners are tried this share inside each band.
const CORNER_INSET: f64 = 0.01;
const NOISY_CORNER_INSET: f64 = 0.1;
/// With more bands than this, some share their choice of edge, which keeps the corners to 64.
const CORNER_DIMENSIONS: usize = 6;
/// Round witnesses are sought at about these shares of the way across the band, from its edge nearer the standard.
const WITNESS_SHARES: [f64; 4] = [0.1, 0.25, 0.5, 0.75];

/// What holding one input at many offsets showed.
pub struct SweepData {
    pub input: usize,
    /// The standard's value, where it has only one.
    pub level: Option<f64>,
    /// Each offset with its reading's value.
    pub points: Vec<(f64, f64)>,
    /// The lower and the upper end of the offsets that violate.
    pub edges: [Edge; 2],
}

/// The offsets at which one input violates the contract while it is held over `span`.
pub struct Band {
    pub input: usize,
    pub span: Range<usize>,
    pub edges: [Edge; 2],
}

#[derive(Clone, Copy)]
struct Point {
    /// The offset that was asked for.
    wanted: f64,
    /// What the contract, the range and the input's type left of it.
    offset: f64,
    reading: Reading,
}

impl Point {
    fn violates(&self) -> bool {
        self.reading.violates()
    }
}

/// One input, held at one offset after another.
struct Sweeper<'w, 's> {
    shrinker: &'w mut Shrinker<'s>,
    input: usize,
    span: &'w Range<usize>,
    /// How far the input may go below and above its standard.
    down: f64,
    up: f64,
    /// The offset of the witness.
    own: f64,
}

/// Finds the band of offsets around the witness's that violate, and moves the witness near its inner edge.
pub fn find_edges(shrinker: &mut Shrinker, input: usize, span: &Range<usize>) -> Flow<Option<SweepData>> {
    let [down, up] = shrinker.problem.space.reach(input, &shrinker.reference(input)[span.clone()]).map(round_reach);
    let own = largest_offset(shrinker, shrinker.case(), input, span);
    Sweeper { shrinker, input, span, down, up, own }.find_edges()
}

impl Sweeper<'_, '_> {
    fn find_edges(&mut self) -> Flow<Option<SweepData>> {
        let mut points = self.sweep()?;
        let Some(at) = points.iter().position(|point| point.violates() && self.is_near(point.wanted, self.own)) else {
            return Ok(None);
        };
        let tiny = TINY_SHARE * if self.own < 0.0 { -self.down } else { self.up };
        let clear = self.shrinker.clear();
        // Where a tiny offset is enough, it is the witness, and the sweep says little about what lies between.
        if let Some(least) = points.iter().position(|point| point.wanted == tiny && point.reading.ratio >= clear)
            && points[least.min(at)..least.max(at)].iter().any(|point| !point.violates())
        {
            self.try_witness(tiny, clear)?;
            return Ok(None);
        }
        let below = points[..at].iter().rposition(|point| !point.violates());
        let above = points[at..].iter().position(|point| !point.violates()).map(|after| at + after);
        let first = below.map_or(0, |below| below + 1);
        let last = above.unwrap_or(points.len()) - 1;
        let offset = |point: &Point| point.offset;
        let again = [
            points[..first].iter().rfind(|point| point.violates()).map(offset),
            points[last + 1..].iter().find(|point| point.violates()).map(offset),
        ];
        let mut edges = [first, last].map(|inside| Edge { inside: points[inside].offset, outside: None, again: None });
        for (end, (inside, outside)) in [(first, below), (last, above)].into_iter().enumerate() {
            let Some(outside) = outside else { continue };
            let [inside, outside] = self.bisect([points[inside], points[outside]], edges[1 - end].inside, end == 0)?;
            edges[end] = Edge { inside: inside.offset, outside: Some(outside.offset), again: again[end] };
            points.extend([inside, outside]);
        }
        let level = self.level();
        if !self.move_inwards(&edges, level.unwrap_or(0.0))? {
            return Ok(None);
        }
        let points = points.iter().map(|point| (point.offset, point.reading.value)).collect();
        Ok(Some(SweepData { input: self.input, level, points, edges }))
    }

    /// The standard's value, where it has only one.
    fn level(&self) -> Option<f64> {
        constant(&self.shrinker.reference(self.input)[self.span.clone()])
    }

    fn is_whole(&self) -> bool {
        self.shrinker.problem.space.is_whole(self.input)
    }

    fn is_near(&self, a: f64, b: f64) -> bool {
        (a - b).abs() <= 1e-9 * (self.down + self.up)
    }

    /// The witness's offset and a grid over the input's reach, ascending.
    fn sweep(&mut self) -> Flow<Vec<Point>> {
        let shares = (-POINTS..=POINTS).map(|at| f64::from(at) / f64::from(POINTS)).chain([-TINY_SHARE, TINY_SHARE]);
        let grid: Vec<f64> = shares.map(|share| share * if share < 0.0 { self.down } else { self.up }).collect();
        let mut points: Vec<Point> = Vec::new();
        for wanted in [self.own].into_iter().chain(grid) {
            let wanted = if self.is_whole() { wanted.round() } else { wanted };
            if !points.iter().any(|point| self.is_near(point.wanted, wanted)) {
                points.push(self.point(wanted)?);
            }
        }
        points.sort_by(|a, b| a.wanted.total_cmp(&b.wanted));
        Ok(points)
    }

    /// Brings a point that violates and one that does not close together. `other_edge` is the band's other end.
    fn bisect(&mut self, [mut inside, mut outside]: [Point; 2], other_edge: f64, is_lower: bool) -> Flow<[Point; 2]> {
        let coarseness = if self.shrinker.problem.is_noisy { NOISY_COARSENESS } else { 1.0 };
        let resolution = coarseness * PRECISION_OF_REACH * (self.down + self.up);
        let mut bisection = Bisection::new(resolution);
        let level = self.level().unwrap_or(0.0);
        for _ in 0..BISECTIONS {
            let gap = (inside.wanted - outside.wanted).abs();
            let band = (inside.offset - other_edge).abs();
            // The lower edge is sought first, so the band may have no known width yet.
            let is_narrow =
                gap < resolution && (gap < coarseness * PRECISION_OF_BAND * band || (band == 0.0 && is_lower));
            if is_narrow || (self.is_whole() && gap <= 1.0) {
                break;
            }
            let middle = match self.is_whole() {
                true => self.point(((inside.wanted + outside.wanted) / 2.0).floor())?,
                false => self.point(bisection.next_between(level + inside.wanted, level + outside.wanted) - level)?,
            };
            if middle.violates() {
                inside = middle;
            } else {
                outside = middle;
            }
        }
        Ok([inside, outside])
    }

    fn point(&mut self, wanted: f64) -> Flow<Point> {
        let case = self.shrinker.repaired(self.shrinker.hold(self.input, self.span, wanted));
        let offset = largest_offset(self.shrinker, &case, self.input, self.span);
        Ok(Point { wanted, offset, reading: self.shrinker.read(&case)? })
    }

    fn try_witness(&mut self, offset: f64, ratio: f64) -> Flow<bool> {
        self.shrinker.attempt(self.shrinker.hold(self.input, self.span, offset), ratio)
    }

    /// Tries round offsets from just inside the edge that is nearer the standard, outwards to the witness's own.
    /// Says whether the band held up: an offset within it that keeps the contract shows that it has holes.
    fn move_inwards(&mut self, [lower, upper]: &[Edge; 2], level: f64) -> Flow<bool> {
        let near = if self.own > 0.0 { lower.inside.max(0.0) } else { upper.inside.min(0.0) };
        let far = if self.own > 0.0 { upper.inside } else { lower.inside };
        let is_discrete = self.shrinker.problem.space.is_discrete(self.input);
        let clear = self.shrinker.clear();
        for (turn, share) in WITNESS_SHARES.into_iter().enumerate() {
            let [low, high] = [0.6, 1.3].map(|slack| level + near + slack * share * (far - near));
            let offset = if is_discrete && turn == 0 { near } else { plainest_between(low, high) - level };
            // An unround witness is still worth trading for a round one that lies a little further out.
            let is_further = offset.abs() > self.own.abs() && turn > 0;
            if is_further || self.try_witness(offset, clear)? {
                break;
            }
            if !self.shrinker.problem.is_noisy && !is_discrete && !self.point(offset)?.violates() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Whether bands that were found one input at a time also hold together, just inside each of their corners.
pub fn corners_violate(shrinker: &mut Shrinker, bands: &[Band]) -> Flow<bool> {
    let inset = if shrinker.problem.is_noisy { NOISY_CORNER_INSET } else { CORNER_INSET };
    let corners = if bands.len() < 2 { 0 } else { 1usize << bands.len().min(CORNER_DIMENSIONS) };
    for corner in 0..corners {
        let mut case = shrinker.case().clone();
        for (index, Band { input, span, edges }) in bands.iter().enumerate() {
            let end = corner >> (index % CORNER_DIMENSIONS) & 1;
            let offset = edges[end].inside + inset * (edges[1 - end].inside - edges[end].inside);
            case.test.column_mut(*input).copy_from_slice(shrinker.hold(*input, span, offset).test.column(*input));
        }
        let case = shrinker.repaired(case);
        if !shrinker.read(&case)?.violates() {
            return Ok(false);
        }
    }
    Ok(true)
}

pub fn largest_offset(shrinker: &Shrinker, case: &Case, input: usize, span: &Range<usize>) -> f64 {
    let moved = offsets(&shrinker.reference(input)[span.clone()], &case.test.column(input)[span.clone()]);
    moved.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
}

/// Without the tiny margin that the search adds, so that the sweep's points are round.
fn round_reach(reach: f64) -> f64 {
    format!("{reach:.10e}").parse().unwrap_or(reach)
}
