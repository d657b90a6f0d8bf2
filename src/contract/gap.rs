//! One term of a contract, judged between two runs. Sampling, the monitor, the checker and the prover all judge
//! here, each with its own kind of number.

use std::cell::Cell;
use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::{Bound, BoundKind, Direction, OutputTerm, Slot, Source, Tolerance};
use crate::format::Worst;
use crate::lang::{Interval, Scalar};
use crate::trace::{Role, Sides};

/// Stands for the ratio of a distance of 1 to a bound of 0.
const RATIO_TO_ZERO: f64 = 1e12;
/// Keeps a ratio finite, also in single precision.
const LARGEST_RATIO: f64 = 1e30;

/// One term's distance between two runs, and its bound.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Gap<N = f64> {
    pub term: usize,
    pub slot: Slot,
    /// The part of the bound that the pair comes nearest to, or goes furthest past.
    pub kind: BoundKind,
    /// It is 0 for a move in a direction that is not judged. Under `max` and `min` it is the test's value itself.
    pub distance: N,
    pub bound: N,
    /// The distance over the bound. It is finite, and above 1 exactly where the bound is broken.
    pub ratio: f64,
    /// Whether the test's value differs from the standard's at all.
    pub has_moved: bool,
}

/// Where and how a term is judged.
#[derive(Clone, Copy)]
pub struct Criterion<'a, N> {
    /// The term's place in the contract.
    pub term: usize,
    pub slot: Slot,
    pub bound: &'a Bound<N>,
    pub tolerance: Tolerance,
}

/// One of the demands that make up a bound.
#[derive(Clone, Copy)]
enum Part {
    /// A plain distance, which may be a `d_out`.
    Distance,
    Margin(Direction),
    Limit(Direction),
}

impl<N> Gap<N> {
    pub fn is_beyond(&self) -> bool {
        self.ratio > 1.0
    }

    /// The wider of two; the first if they are alike.
    pub fn wider(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        match (&first, &second) {
            (Some(a), Some(b)) if b.ratio > a.ratio => second,
            _ => first.or(second),
        }
    }
}

impl<N: Scalar> Gap<N> {
    /// How far it lies past its bound; negative within it.
    pub fn excess(&self) -> N {
        if self.kind == BoundKind::Min { self.bound.minus(&self.distance) } else { self.distance.minus(&self.bound) }
    }

    /// Orders gaps from the closest match to the gravest violation. Ratios are capped, so distances break their ties.
    pub fn compare(&self, other: &Self) -> Ordering {
        let by_distance = || self.distance.partial_cmp(&other.distance).unwrap_or(Ordering::Equal);
        self.ratio.total_cmp(&other.ratio).then_with(by_distance)
    }
}

impl Source {
    /// The distance between two runs at `step`, or `None` where it has no value. `read(role, signal, step)` gives a
    /// sample, if there is one.
    pub fn distance<N: Scalar>(&self, step: usize, read: &impl Fn(Role, usize, usize) -> Option<N>) -> Option<N> {
        match self {
            Self::Signal(signal) => {
                Some(read(Role::Standard, *signal, step)?.minus(&read(Role::Test, *signal, step)?).abs())
            }
            Self::Custom { formula, width } => {
                let is_missing = Cell::new(false);
                let distance = formula.at(step, &|variable, step| {
                    read(Role::BOTH[variable / width], variable % width, step).unwrap_or_else(|| {
                        is_missing.set(true);
                        N::from_truth(false)
                    })
                });
                distance.ok().filter(|_| !is_missing.get())
            }
        }
    }

    /// The least distance between values from two sets, each given as an interval.
    fn least_distance(&self, step: usize, read: impl Fn(Role, usize, usize) -> Interval) -> f64 {
        match self {
            Self::Signal(signal) => {
                let (a, b) = (read(Role::Standard, *signal, step), read(Role::Test, *signal, step));
                (a.0 - b.1).max(b.0 - a.1).max(0.0)
            }
            Self::Custom { formula, width } => {
                let distance =
                    formula.at(step, &|variable, step| read(Role::BOTH[variable / width], variable % width, step));
                distance.map_or(0.0, |distance| distance.0)
            }
        }
    }
}

impl OutputTerm {
    /// Holds two runs against a bound; `None` where the term has no value. `read` is as for [`Source::distance`].
    pub fn judge<N: Scalar>(
        &self,
        criterion: Criterion<N>,
        read: impl Fn(Role, usize, usize) -> Option<N>,
    ) -> Option<Gap<N>> {
        let Criterion { term, slot, bound, tolerance } = criterion;
        let step = slot.step(0);
        let point = |role: Role, signal: usize, step: usize| {
            read(role, signal, step).map_or(Interval::ANYTHING, |value| Interval(value.to_f64(), value.to_f64()))
        };
        let gap = |part: Part, kind: BoundKind, distance: N, allowed: N, has_moved: bool| {
            let past = if kind == BoundKind::Min { Ordering::Less } else { Ordering::Greater };
            let is_beyond = distance.partial_cmp(&allowed)? == past
                && (tolerance == Tolerance::Exact
                    || self.part_separates(
                        part,
                        Criterion { term, slot, bound: &bound.map(N::to_f64), tolerance },
                        &point,
                    ));
            let ratio = ratio(kind, distance.to_f64(), allowed.to_f64(), is_beyond);
            Some(Gap { term, slot, kind, distance, bound: allowed, ratio, has_moved })
        };
        if let Some(allowed) = bound.plain() {
            let distance = self.source.distance(step, &read)?;
            let has_moved = distance.truth() == Some(true);
            return gap(Part::Distance, BoundKind::Change, distance, allowed.clone(), has_moved);
        }
        let Source::Signal(signal) = self.source else { return None };
        let (standard, test) = (read(Role::Standard, signal, step), read(Role::Test, signal, step)?);
        let has_moved = standard.as_ref().is_some_and(|standard| *standard != test);
        let by_margin = standard.as_ref().and_then(|standard| {
            let moved = Direction::of(standard, &test);
            let (judged, distance) = match bound.margin(moved) {
                Some(_) => (moved, moved.distance(standard, &test)),
                None => (moved.opposite(), N::from_truth(false)),
            };
            let allowed = bound.margin(judged)?.beside(standard);
            gap(Part::Margin(judged), bound.margin_kind(judged), distance, allowed, has_moved)
        });
        let by_limits = Direction::BOTH.map(|direction| {
            gap(
                Part::Limit(direction),
                direction.limit_kind(),
                test.clone(),
                bound.limit(direction)?.clone(),
                has_moved,
            )
        });
        by_limits.into_iter().fold(by_margin, Gap::wider)
    }

    /// Whether every value of one set is too far from every value of another, rounding allowed for.
    pub(super) fn separates(&self, criterion: Criterion<f64>, read: impl Fn(Role, usize, usize) -> Interval) -> bool {
        if criterion.bound.plain().is_some() {
            return self.part_separates(Part::Distance, criterion, &read);
        }
        let parts = Direction::BOTH.into_iter().flat_map(|direction| [Part::Margin(direction), Part::Limit(direction)]);
        parts.into_iter().any(|part| self.part_separates(part, criterion, &read))
    }

    fn part_separates(
        &self,
        part: Part,
        criterion: Criterion<f64>,
        read: &impl Fn(Role, usize, usize) -> Interval,
    ) -> bool {
        let Criterion { bound, tolerance, .. } = criterion;
        let step = criterion.slot.step(0);
        // The end of an interval that lies least far in a direction.
        let nearest =
            |values: Interval, direction: Direction| if direction == Direction::Up { values.0 } else { values.1 };
        match (part, &self.source) {
            (Part::Distance, source) => bound.plain().is_some_and(|allowed| {
                tolerance.separates(*allowed, |blur| {
                    source.least_distance(step, |role, signal, step| blur(read(role, signal, step)))
                })
            }),
            (Part::Margin(direction), Source::Signal(signal)) => bound.margin(direction).is_some_and(|margin| {
                // A margin is convex in the standard's value, so it reaches furthest from one end of an interval.
                let Interval(low, high) = read(Role::Standard, *signal, step);
                let reach = |end: f64| {
                    bound.furthest(direction, end).map(|far| direction.sign() * far).filter(|far| !far.is_nan())
                };
                let standard = if reach(low) > reach(high) { low } else { high };
                standard.is_finite()
                    && tolerance.separates(margin.beside(&standard), |blur| {
                        let from = nearest(blur(Interval(standard, standard)), direction.opposite());
                        direction.distance(&from, &nearest(blur(read(Role::Test, *signal, step)), direction))
                    })
            }),
            (Part::Limit(direction), Source::Signal(signal)) => bound.limit(direction).is_some_and(|limit| {
                tolerance.separates(limit.abs(), |blur| {
                    limit.abs() + direction.distance(limit, &nearest(blur(read(Role::Test, *signal, step)), direction))
                })
            }),
            (_, Source::Custom { .. }) => false,
        }
    }

    /// Puts a gap into the figures of a result. `read(role, signal)` gives the values that were judged.
    pub fn record<N: Scalar>(&self, gap: &Gap<N>, read: impl Fn(Role, usize) -> Option<f64>, figures: &mut Worst) {
        let values = match self.source.signals()[..] {
            [signal] => Sides::from_fn(|role| read(role, signal).filter(|value| value.is_finite())),
            _ => Sides::default(),
        };
        figures.output_distance = Some(gap.distance.to_f64().clamp(f64::MIN, f64::MAX));
        figures.bound = Some(gap.bound.to_f64().min(f64::MAX));
        figures.bound_kind = gap.kind;
        figures.bound_share = self
            .kappa
            .as_ref()
            .and_then(|kappa| match gap.kind {
                BoundKind::Change | BoundKind::Rise => kappa.above.as_ref()?.share(),
                BoundKind::Fall => kappa.below.as_ref()?.share(),
                BoundKind::Max | BoundKind::Min => None,
            })
            .map(Scalar::to_f64);
        figures.output.clone_from(&self.name);
        figures.output_label.clone_from(&self.label);
        figures.output_unit.clone_from(&self.unit);
        figures.standard_value = values.standard;
        figures.test_value = values.test;
    }
}

#[inline]
pub(super) fn ratio(kind: BoundKind, distance: f64, bound: f64, is_beyond: bool) -> f64 {
    // A limit of 0 gives no scale, so the signal's unit serves as one.
    let scale = if bound == 0.0 { 1.0 } else { bound.abs() };
    let ratio = match kind {
        BoundKind::Max => 1.0 + (distance - bound) / scale,
        BoundKind::Min => 1.0 + (bound - distance) / scale,
        _ if bound != 0.0 => distance / scale,
        _ if is_beyond => return (RATIO_TO_ZERO * distance).clamp(2.0, LARGEST_RATIO),
        _ => 0.0,
    };
    match is_beyond {
        // An exact excess may be too small to show in floating point.
        true => f64::min(ratio, RATIO_TO_ZERO).max(1f64.next_up()),
        false => f64::min(ratio, 1.0).max(0.0),
    }
}
