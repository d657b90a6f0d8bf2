//! Where a held offset begins and ceases to violate the contract: a sweep, then bisection.

use std::ops::Range;

use super::Flow;
use super::shrink::{Reading, Shrinker, offsets};
use super::trigger::Edge;
use crate::contract::Source;
use crate::format::Sweep;
use crate::text::{plainest_between, unit_symbol};

/// Points of the sweep on each side of the standard.
const POINTS: i32 = 10;
/// A share of the room that is tiny and unround, for a controller that notices any change at all.
const HAIR: f64 = 7.3e-4;
const BISECTIONS: usize = 40;
/// An edge is known well enough at this share of the room that the input has, and of the band that violates.
const PRECISION: (f64, f64) = (2e-5, 0.01);

#[derive(Clone, Copy)]
struct Point {
    wish: f64,
    /// The offset that the contract, the range and the input's type left of the wish.
    offset: f64,
    reading: Reading,
}

impl Point {
    fn violates(&self) -> bool {
        self.reading.ratio > 1.0
    }
}

impl Shrinker<'_, '_> {
    /// Finds the band of offsets around the witness's that violate, and moves the witness near its inner edge.
    pub fn find_edges(&mut self, input: usize, span: &Range<usize>) -> Flow<(Option<[Edge; 2]>, Option<Sweep>)> {
        let space = self.campaign.space;
        let [down, up] = space.reach(input, &space.reference(&self.case).column(input)[span.clone()]).map(round_reach);
        let own = self.offset_in(&self.case, input, span);
        let shares = (-POINTS..=POINTS).map(|at| f64::from(at) / f64::from(POINTS));
        let grid = shares.chain([-HAIR, HAIR]).map(|share| share * if share < 0.0 { down } else { up });
        let mut points: Vec<Point> = Vec::new();
        for wish in [own].into_iter().chain(grid) {
            let wish = if space.is_whole(input) { wish.round() } else { wish };
            if points.iter().all(|point| (point.wish - wish).abs() > 1e-9 * (down + up)) {
                points.push(self.point(input, span, wish)?);
            }
        }
        points.sort_by(|a, b| a.wish.total_cmp(&b.wish));
        let Some(at) =
            points.iter().position(|point| point.violates() && (point.wish - own).abs() <= 1e-9 * (down + up))
        else {
            return Ok((None, None));
        };
        let hair = (0..points.len()).find(|&at| points[at].wish == HAIR * if own < 0.0 { -down } else { up });
        // Where a hair's breadth is enough, it is the witness, and the sweep says little about what lies between.
        if let Some(hair) = hair.filter(|&hair| points[hair].reading.ratio >= self.clear())
            && points[hair.min(at)..hair.max(at)].iter().any(|point| !point.violates())
        {
            self.attempt(self.hold(input, span, points[hair].wish), self.clear())?;
            return Ok((None, None));
        }
        let first = points[..at].iter().rposition(|point| !point.violates()).map_or(0, |before| before + 1);
        let last = points[at..].iter().position(|point| !point.violates()).map_or(points.len(), |after| at + after) - 1;
        let brackets = [(first, first.checked_sub(1)), (last, Some(last + 1).filter(|after| *after < points.len()))];
        let mut edges = brackets.map(|(inside, _)| Edge { inside: points[inside].offset, outside: None, again: None });
        let again =
            [points[..first].iter().rfind(|it| it.violates()), points[last + 1..].iter().find(|it| it.violates())];
        let again = again.map(|point| point.map(|point| point.offset));
        for (side, (inside, outside)) in brackets.into_iter().enumerate() {
            let Some(outside) = outside else { continue };
            let (mut inside, mut outside) = (points[inside], points[outside]);
            let coarse = if self.is_noisy() { 200.0 } else { 1.0 };
            for _ in 0..BISECTIONS {
                let (gap, band) = ((inside.wish - outside.wish).abs(), (inside.offset - edges[1 - side].inside).abs());
                let is_narrow = gap < coarse * PRECISION.0 * (down + up)
                    && (gap < coarse * PRECISION.1 * band || band == 0.0 && side == 0);
                if is_narrow || (space.is_whole(input) && gap <= 1.0) {
                    break;
                }
                let middle = (inside.wish + outside.wish) / 2.0;
                let middle = self.point(input, span, if space.is_whole(input) { middle.floor() } else { middle })?;
                *(if middle.violates() { &mut inside } else { &mut outside }) = middle;
            }
            edges[side] = Edge { inside: inside.offset, outside: Some(outside.offset), again: again[side] };
            points.extend([inside, outside]);
        }
        let level = self.level(input, span);
        if !self.move_inwards(input, span, own, &edges, level.unwrap_or(0.0))? {
            return Ok((None, None));
        }
        Ok((Some(edges), self.chart(input, level, points, &edges)))
    }

    /// Whether bands that were found one input at a time also hold together, just inside each of their corners.
    pub fn corners_violate(&mut self, bands: &[(usize, Range<usize>, [Edge; 2])]) -> Flow<bool> {
        let inset = if self.is_noisy() { 0.1 } else { 0.01 };
        let corners = if bands.len() < 2 { 0 } else { 1usize << bands.len().min(6) };
        for corner in 0..corners {
            let mut case = self.case.clone();
            for (index, (input, span, edges)) in bands.iter().enumerate() {
                let side = corner >> (index % 6) & 1;
                let offset = edges[side].inside + inset * (edges[1 - side].inside - edges[side].inside);
                case.test.column_mut(*input).copy_from_slice(self.hold(*input, span, offset).test.column(*input));
            }
            self.campaign.space.repair(&mut case, &mut self.campaign.bench);
            if self.read(&case)?.ratio <= 1.0 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn point(&mut self, input: usize, span: &Range<usize>, wish: f64) -> Flow<Point> {
        let mut case = self.hold(input, span, wish);
        self.campaign.space.repair(&mut case, &mut self.campaign.bench);
        Ok(Point { wish, offset: self.offset_in(&case, input, span), reading: self.read(&case)? })
    }

    fn offset_in(&self, case: &crate::search::Case, input: usize, span: &Range<usize>) -> f64 {
        let standard = &self.campaign.space.reference(case).column(input)[span.clone()];
        offsets(standard, &case.test.column(input)[span.clone()])
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0)
    }

    /// The standard's value, where it has only one in `span`.
    fn level(&self, input: usize, span: &Range<usize>) -> Option<f64> {
        constant(&self.campaign.space.reference(&self.case).column(input)[span.clone()])
    }

    /// Tries round offsets from just inside the edge that is nearer the standard, outwards to the witness's own.
    /// Says whether the band held up: an offset within it that keeps the contract shows that it has holes.
    fn move_inwards(
        &mut self,
        input: usize,
        span: &Range<usize>,
        own: f64,
        edges: &[Edge; 2],
        level: f64,
    ) -> Flow<bool> {
        let (near, far) = if own > 0.0 {
            (edges[0].inside.max(0.0), edges[1].inside)
        } else {
            (edges[1].inside.min(0.0), edges[0].inside)
        };
        let is_whole = self.campaign.space.is_discrete(input);
        let clear = self.clear();
        for share in [0.1, 0.25, 0.5, 0.75] {
            let [low, high] = [0.6, 1.3].map(|slack| level + near + slack * share * (far - near));
            let offset = if is_whole && share == 0.1 { near } else { plainest_between(low, high) - level };
            // An unround witness is still worth trading for a round one that lies a little further out.
            let is_further = offset.abs() > own.abs() && share > 0.1;
            if is_further || self.attempt(self.hold(input, span, offset), clear)? {
                break;
            }
            if !self.is_noisy() && !is_whole && !self.point(input, span, offset)?.violates() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn chart(&self, input: usize, level: Option<f64>, mut points: Vec<Point>, edges: &[Edge; 2]) -> Option<Sweep> {
        let slot = self.charge.region().filter(|region| !region.shown_by_standard)?.slot;
        let (signal, term) =
            (&self.campaign.scenario.interface.inputs[input], &self.campaign.space.contract.outputs[self.term]);
        let label =
            |name: String, unit: &str| if unit.is_empty() { name } else { format!("{name} ({})", unit_symbol(unit)) };
        let input_name =
            if level.is_some() { signal.name.clone() } else { format!("{}, less the standard's", signal.name) };
        let level = level.unwrap_or(0.0);
        points.retain(|point| point.reading.value.is_finite());
        points.sort_by(|a, b| a.offset.total_cmp(&b.offset));
        let kappa = term.kappa.as_ref().map(|kappa| kappa.to_f64());
        let (output_name, standard, allowed) = if self.charts_value() {
            let mut values: Vec<f64> = self.standard.behaviours.iter().map(|run| run.value(term, slot)).collect();
            values.retain(|value| value.is_finite());
            values.sort_by(f64::total_cmp);
            let band =
                kappa.zip(values.first().zip(values.last())).map(|(kappa, (low, high))| (low - kappa, high + kappa));
            (term.name.clone(), *values.get(values.len() / 2)?, band)
        } else {
            let name = if matches!(term.source, Source::Signal(_)) {
                format!("distance in {}", term.name)
            } else {
                term.name.clone()
            };
            (name, 0.0, kappa.map(|kappa| (0.0, kappa)))
        };
        (points.len() > 1).then(|| Sweep {
            input_label: label(input_name, &signal.unit),
            output_label: label(output_name, &term.unit),
            points: points.iter().map(|point| (level + point.offset, point.reading.value)).collect(),
            standard: (level, standard),
            allowed,
            thresholds: edges.iter().filter_map(|edge| edge.threshold(level)).collect(),
        })
    }
}

impl Edge {
    /// The plainest number between the last offset that violates and the first that does not, counted from `level`.
    pub fn threshold(&self, level: f64) -> Option<f64> {
        self.outside.map(|outside| plainest_between(level + self.inside, level + outside))
    }
}

/// Without the hair that the search adds, so that the sweep's points are round.
fn round_reach(reach: f64) -> f64 {
    format!("{reach:.10e}").parse().unwrap_or(reach)
}

pub fn constant(samples: &[f64]) -> Option<f64> {
    samples.first().copied().filter(|first| samples.iter().all(|sample| sample == first))
}
