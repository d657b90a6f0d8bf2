//! Demands on means and quantiles, and the statistic of one pair of runs by which each is tested.

use super::{
    Allowance, Behaviour, Bound, BoundKind, Contract, Criterion, Direction, Gap, RELATIVE_TOLERANCE, Slot, Source,
};
use crate::format::Shift;
use crate::trace::{Sides, mean};

/// Rounded values may lie on either side of a threshold, so a test's value must pass it by this share of the margin.
const THRESHOLD_SLACK: f64 = 1e-3;
const BISECTIONS: usize = 40;

/// What `compare` lists.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Comparisons {
    pub sets: bool,
    pub mean: bool,
    /// `e`: by how much more often the test may pass `g(t)` than the standard passes `t`.
    pub quantiles: Option<f64>,
}

impl Comparisons {
    pub const SETS: Self = Self { sets: true, mean: false, quantiles: None };

    pub fn has_averages(self) -> bool {
        self.mean || self.quantiles.is_some()
    }

    /// As a scenario spells them.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.sets.then_some("sets").into_iter().chain(self.averages())
    }

    /// The names of those beside `sets`.
    pub fn averages(self) -> impl Iterator<Item = &'static str> {
        [self.mean.then_some("mean"), self.quantiles.map(|_| "quantiles")].into_iter().flatten()
    }
}

/// The demand that a [`Shift`] is said to break.
#[derive(Debug, Clone)]
pub struct Demand {
    pub shift: Shift,
    bound: Bound,
    direction: Direction,
    /// What values are clipped to where means are compared.
    range: (f64, f64),
    slack: f64,
}

impl Contract {
    /// For each judged signal, the one number of a run whose distribution is compared: a measure, or an output's mean
    /// over the run. NaN where there is none.
    pub fn averages(&self, allowance: &Allowance, run: &Behaviour) -> Vec<f64> {
        let average = |term: &super::OutputTerm| match term.source {
            _ if !allowance.whole || run.outputs.steps() == 0 || term.kappa.is_none() => f64::NAN,
            Source::Signal(measure) if term.on_measures => run.measures[measure],
            Source::Signal(output) if allowance.stepwise => mean(run.outputs.column(output)),
            _ => f64::NAN,
        };
        self.outputs.iter().map(average).collect()
    }

    /// The demands on means, in a test in which these `strategies` apply. Where the contract does not compare means,
    /// they are only watched.
    pub fn demands_on_means(&self, strategies: u64) -> Vec<Demand> {
        let kinds = [BoundKind::Rise, BoundKind::Fall, BoundKind::Max, BoundKind::Min];
        let kinds = kinds.into_iter().filter(|kind| self.compare.mean || !kind.is_limit());
        let shifts = (0..self.outputs.len())
            .flat_map(|term| kinds.clone().map(move |bound| Shift { term, bound, threshold: None, strategies }));
        shifts.filter_map(|shift| self.demand(shift)).collect()
    }

    /// `None` if the contract has no such bound.
    pub fn demand(&self, shift: Shift) -> Option<Demand> {
        let term = self.outputs.get(shift.term)?;
        let Source::Signal(signal) = term.source else { return None };
        let bound = self.kappa_under(shift.term, shift.strategies)?.to();
        let direction =
            if matches!(shift.bound, BoundKind::Rise | BoundKind::Max) { Direction::Up } else { Direction::Down };
        let exists =
            if shift.bound.is_limit() { bound.limit(direction).is_some() } else { bound.margin(direction).is_some() };
        let range = term.on_measures.then(|| self.measures[signal].range).flatten().filter(|_| self.compare.mean);
        let range = range.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        exists.then_some(Demand { shift, bound, direction, range, slack: self.compare.quantiles.unwrap_or(0.0) })
    }

    /// Whether a demand is one of the contract's, and not merely watched.
    pub fn binds(&self, demand: &Demand) -> bool {
        let is_listed =
            if demand.shift.threshold.is_some() { self.compare.quantiles.is_some() } else { self.compare.mean };
        is_listed && self.outputs[demand.shift.term].on_measures
    }

    /// Judges two figures of one signal, such as two means, as if they were runs.
    pub fn gap_between(&self, term: usize, slot: Slot, bound: &Bound, values: Sides<f64>) -> Option<Gap> {
        let criterion = Criterion { term, slot, bound, tolerance: super::Tolerance::Sampled { scale: 0.0 } };
        self.outputs[term].judge(criterion, |role, _, _| Some(values[role]))
    }
}

impl Demand {
    /// The part of the signal's bound that this demand is about.
    pub fn bound(&self) -> Bound {
        let Bound { below, above, lowest, highest } = self.bound.clone();
        match self.shift.bound {
            BoundKind::Max => Bound { below: None, above: None, lowest: None, highest },
            BoundKind::Min => Bound { below: None, above: None, lowest, highest: None },
            _ => Bound { below, above, lowest: None, highest: None },
        }
    }

    /// `g(x)`, or the limit.
    pub fn furthest(&self, standard: f64) -> f64 {
        let limit = self.bound.limit(self.direction).copied().filter(|_| self.shift.bound.is_limit());
        limit.or(self.bound.furthest(self.direction, standard)).expect("a demand has its bound")
    }

    /// How far `test` lies past what is allowed beside `standard`.
    fn excess(&self, Sides { standard, test }: Sides<f64>) -> f64 {
        self.direction.distance(&self.furthest(standard), &test)
    }

    /// What an excess is measured against.
    fn scale(&self, standard: f64) -> f64 {
        let from = if self.shift.bound.is_limit() { 0.0 } else { standard };
        (self.furthest(standard) - from).abs().max(RELATIVE_TOLERANCE * standard.abs()).max(f64::MIN_POSITIVE)
    }

    /// The distance between two values over its bound.
    pub fn ratio(&self, values: Sides<f64>) -> f64 {
        (1.0 + self.excess(values) / self.scale(values.standard)).clamp(-1e12, 1e12)
    }

    pub fn clipped(&self, values: Sides<f64>) -> Sides<f64> {
        values.map(|value| value.clamp(self.range.0, self.range.1))
    }

    /// For quantiles: whether the standard's value lies past `t`, and whether the test's lies past `g(t)`.
    pub fn passes(&self, threshold: f64, values: Sides<f64>) -> Sides<bool> {
        let slack = THRESHOLD_SLACK * self.scale(threshold) + RELATIVE_TOLERANCE * threshold.abs();
        Sides {
            standard: self.direction.distance(&threshold, &values.standard) > 0.0,
            test: self.excess(Sides { standard: threshold, test: values.test }) > slack,
        }
    }

    /// `Z`. Its mean is above 0 only if the demand is broken. For a relative bound on means that follows from Jensen's
    /// inequality, since `g` is convex; and `g(X)` is not clipped, because that would raise `Z`.
    pub fn statistic(&self, values: Sides<f64>) -> f64 {
        let Some(threshold) = self.shift.threshold else {
            let values = self.clipped(values);
            return self.excess(values) - RELATIVE_TOLERANCE * values.test.abs();
        };
        let passes = self.passes(threshold, values);
        f64::from(passes.test) - f64::from(passes.standard) - self.slack
    }

    /// The least and the greatest value of the statistic.
    pub fn limits(&self) -> (f64, f64) {
        if self.shift.threshold.is_some() {
            return (-1.0 - self.slack, 1.0 - self.slack);
        }
        // The statistic is linear in the test's value, and in the standard's on either side of 0.
        let (low, high) = self.range;
        let corners =
            [low, 0.0, high].into_iter().flat_map(|standard| [low, high].map(|test| Sides { standard, test }));
        let values = corners.map(|corner| self.statistic(corner));
        values.fold((0.0, 0.0), |(least, greatest), value| (value.min(least), value.max(greatest)))
    }

    /// The demand on quantiles, in this one's direction, that `pairs` break most. `None` for a limit.
    pub fn on_quantiles(&self, pairs: &[Sides<f64>]) -> Option<Self> {
        let passing = |threshold: f64| {
            let passes = pairs.iter().map(|pair| self.passes(threshold, *pair));
            passes.fold(Sides::default(), |sum: Sides<i64>, one| Sides {
                standard: sum.standard + i64::from(one.standard),
                test: sum.test + i64::from(one.test),
            })
        };
        let thresholds = pairs.iter().map(|pair| pair.standard).filter(|_| !self.shift.bound.is_limit());
        let near = thresholds.max_by_key(|threshold| passing(*threshold).test - passing(*threshold).standard)?;
        // The threshold goes halfway to where it would lose a test run, so that fresh runs fall on the same sides of it.
        let counted = pairs.iter().filter(|pair| self.passes(near, **pair).test).map(|pair| pair.test);
        let mut lost =
            counted.min_by(|a, b| (self.direction.sign() * a).total_cmp(&(self.direction.sign() * b))).unwrap_or(near);
        let mut kept = near;
        for _ in 0..BISECTIONS {
            let middle = (kept + lost) / 2.0;
            if passing(middle).test == passing(near).test {
                kept = middle;
            } else {
                lost = middle;
            }
        }
        Some(Self { shift: Shift { threshold: Some((near + kept) / 2.0), ..self.shift }, ..self.clone() })
    }

    /// Each side's values, from the most harmless to the furthest in this demand's direction.
    pub fn ordered(&self, pairs: &[Sides<f64>]) -> Sides<Vec<f64>> {
        Sides::from_fn(|role| {
            let mut values: Vec<f64> = pairs.iter().map(|pair| pair[role]).collect();
            values.sort_by(|a, b| (self.direction.sign() * a).total_cmp(&(self.direction.sign() * b)));
            values
        })
    }

    /// For quantiles, `e`.
    pub fn slack(&self) -> f64 {
        self.slack
    }
}
