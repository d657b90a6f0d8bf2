//! Drawing traces from a standard that is given as a set.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::axis::Axis;
use super::{Rng, rng};
use crate::error::Result;
use crate::lang::{Expr, Ltl, Node, Prefixes};
use crate::trace::Trace;

/// How many points are tried to learn which letters the inputs can give, and how many of each are kept.
const SURVEY: usize = 20_000;
const KEPT_A_LETTER: usize = 64;

pub struct StandardSet {
    ltl: Ltl,
    prefixes: Prefixes,
    /// For each input, the ends of its range and the values at and beside the formula's constants.
    edges: Vec<Vec<f64>>,
    /// Points of every letter that was met, for a condition that chance would seldom hit.
    examples: Vec<(u32, Vec<Vec<f64>>)>,
}

fn constants(expr: &Expr, found: &mut Vec<f64>) {
    if let Node::Number(number) = &expr.node {
        found.extend([number.to_f64(), -number.to_f64()]);
    }
    expr.operands.iter().for_each(|operand| constants(operand, found));
}

impl StandardSet {
    /// Every axis has a finite range.
    pub fn new(ltl: &Ltl, axes: &[Axis]) -> Result<Self> {
        let mut marks = Vec::new();
        constants(&ltl.expr, &mut marks);
        let edges_of = |axis: &Axis| {
            let hair = if axis.whole { 1.0 } else { (axis.high - axis.low) * 1e-6 };
            let near_marks = marks.iter().flat_map(|&mark| [mark, mark, mark - hair, mark + hair]);
            [axis.low, axis.high]
                .repeat(2)
                .into_iter()
                .chain(near_marks)
                .filter(|v| (axis.low..=axis.high).contains(v))
                .collect()
        };
        let edges: Vec<Vec<f64>> = axes.iter().map(edges_of).collect();
        let mut examples: Vec<(u32, Vec<Vec<f64>>)> = Vec::new();
        let (rng, mut point) = (&mut rng(0, 0), vec![0.0; axes.len()]);
        for _ in 0..SURVEY {
            random_point(axes, &edges, 0.5, false, rng, &mut point);
            let letter = ltl.letter(&point);
            match examples.iter_mut().find(|(known, _)| *known == letter) {
                Some((_, points)) if points.len() < KEPT_A_LETTER => points.push(point.clone()),
                Some(_) => {}
                None => examples.push((letter, vec![point.clone()])),
            }
        }
        let prefixes = ltl.prefixes(&examples.iter().map(|(letter, _)| *letter).collect::<Vec<_>>())?;
        Ok(Self { ltl: ltl.clone(), prefixes, edges, examples })
    }

    /// Whether no input was found that satisfies the formula.
    pub fn is_empty(&self) -> bool {
        self.prefixes.is_empty()
    }

    /// How many leading steps of `trace` can be extended to a standard input.
    pub fn standard_steps(&self, trace: &Trace) -> usize {
        let mut state = 0;
        let letters = (0..trace.steps()).map(|step| self.ltl.letter(&trace.row(step).collect::<Vec<_>>()));
        letters.take_while(|&letter| self.prefixes.next(state, letter).map(|next| state = next).is_some()).count()
    }

    /// A standard prefix of `steps` steps, or of fewer where `hold` or `max_rate` lead to a dead end.
    pub fn draw(&self, axes: &[Axis], steps: usize, on_grid: bool, rng: &mut Rng, trace: &mut Trace) {
        let mut rows = Vec::new();
        for _ in 0..8 {
            let attempt = self.walk(axes, steps, on_grid, rng);
            rows = if attempt.len() > rows.len() { attempt } else { rows };
            if rows.len() == steps * axes.len() {
                break;
            }
        }
        trace.reshape(axes.len(), rows.len() / axes.len());
        rows.iter().enumerate().for_each(|(index, value)| trace.set(index % axes.len(), index / axes.len(), *value));
    }

    /// The samples, one step after the other.
    fn walk(&self, axes: &[Axis], steps: usize, on_grid: bool, rng: &mut Rng) -> Vec<f64> {
        let change = [0.0, 0.0, (2.0 / steps as f64).min(1.0), 0.3, 1.0][rng.random_range(0..5)];
        let edge_share = [0.0, 0.3, 0.9][rng.random_range(0..3)];
        let (mut rows, mut state) = (Vec::with_capacity(steps * axes.len()), 0);
        let (mut goal, mut point) = (vec![0.0; axes.len()], vec![0.0; axes.len()]);
        for step in 0..steps {
            let before = &rows[rows.len().saturating_sub(axes.len())..];
            let keeps_goal = step > 0 && !rng.random_bool(change);
            let next = (0..100).find_map(|attempt| {
                match attempt {
                    0 if keeps_goal => {}
                    ..40 => random_point(axes, &self.edges, edge_share, on_grid, rng, &mut goal),
                    40 if step > 0 => goal.copy_from_slice(before),
                    _ => {
                        let open: Vec<_> =
                            self.examples.iter().filter(|e| self.prefixes.next(state, e.0).is_some()).collect();
                        goal.copy_from_slice(open.choose(rng)?.1.choose(rng)?);
                    }
                }
                point.copy_from_slice(&goal);
                for ((value, axis), &before) in point.iter_mut().zip(axes).zip(before) {
                    let room = if axis.hold { 0.0 } else { axis.rate.unwrap_or(f64::INFINITY) };
                    *value = axis.nearest(*value, before - room, before + room, false).unwrap_or(before);
                }
                self.prefixes.next(state, self.ltl.letter(&point))
            });
            let Some(next) = next else { break };
            state = next;
            rows.extend(&point);
        }
        rows
    }
}

fn random_point(axes: &[Axis], edges: &[Vec<f64>], edge_share: f64, on_grid: bool, rng: &mut Rng, point: &mut [f64]) {
    for ((value, axis), edges) in point.iter_mut().zip(axes).zip(edges) {
        let wish = match (&axis.levels, rng.random_bool(edge_share)) {
            (Some(levels), _) => levels.choose(rng).copied().unwrap_or(axis.low),
            (None, true) => edges.choose(rng).copied().unwrap_or(axis.low),
            (None, false) if axis.whole => (axis.low + (axis.high - axis.low + 1.0) * rng.random::<f64>()).floor(),
            (None, false) => axis.low + (axis.high - axis.low) * rng.random::<f64>(),
        };
        let allowed = |on_grid| axis.nearest(wish, axis.low, axis.high, on_grid);
        *value = allowed(on_grid).or(allowed(false)).unwrap_or(axis.low);
    }
}
