//! One input: the values that it may take, and how a wish is brought within them.

use super::driver::{Course, Driver};
use crate::contract::Bound;
use crate::trace::{Signal, greater, largest_difference, lesser};

#[derive(Debug, Clone)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    /// The furthest that a test may lie from the standard; 0 for an input that is never perturbed.
    pub radius: f64,
    /// Its `kappa_i`, where that is not simply `radius` either way.
    pub bound: Option<Bound>,
    pub hold: bool,
    /// The most change a step.
    pub rate: Option<f64>,
    pub whole: bool,
    pub grid: Option<f64>,
    /// The only values that the controller accepts, ascending.
    pub levels: Option<Vec<f64>>,
    /// For the speed under `drivable`.
    pub driver: Option<Driver>,
}

/// The room that one input has around one standard.
#[derive(Debug, Clone, Default)]
pub struct Tube {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The furthest that any sample can go down and up.
    pub reach: [f64; 2],
    /// Empty unless the input has a driver.
    pub course: Course,
}

impl Tube {
    /// An offset from -1 to 1 in the input's unit.
    #[inline]
    pub fn offset(&self, share: f64) -> f64 {
        share * if share < 0.0 { self.reach[0] } else { self.reach[1] }
    }
}

/// Rounds to thirteen digits of `size`, so that 0.1 + 0.2 is the 0.3 that the contract means.
fn tidier(size: f64) -> impl Fn(f64) -> f64 {
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    let scale = 10f64.powi(12 - size.max(1e-200).log10().floor() as i32);
    move |value| (value * scale + ROUNDER - ROUNDER) / scale
}

/// `f64::clamp` checks its bounds and minds NaN, which keeps it from vectorising.
#[inline]
fn between(value: f64, low: f64, high: f64) -> f64 {
    lesser(high, greater(low, value))
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn confine(test: &mut [f64], tube: &Tube) {
    for ((value, low), high) in test.iter_mut().zip(&tube.lower).zip(&tube.upper) {
        *value = between(*value, *low, *high);
    }
}

impl Axis {
    pub fn new(signal: &Signal, step: f64, levels: Option<Vec<f64>>) -> Self {
        let (mut low, mut high) = signal.limits();
        let levels =
            levels.map(|levels| levels.into_iter().filter(|level| (low..=high).contains(level)).collect::<Vec<_>>());
        if let Some([first, .., last] | [first @ last]) = levels.as_deref() {
            (low, high) = (*first, *last);
        }
        let (rate, grid) = (signal.max_rate.map(|rate| rate * step), signal.grid.as_ref().map(|grid| grid.to_f64()));
        let whole = signal.is_whole();
        Self { low, high, radius: 0.0, bound: None, hold: signal.hold, rate, whole, grid, levels, driver: None }
    }

    pub fn is_discrete(&self) -> bool {
        self.whole || self.levels.is_some()
    }

    /// The lowest and highest value that `kappa_i` covers beside the standard's.
    #[inline]
    pub fn band(&self, standard: f64) -> (f64, f64) {
        self.bound.as_ref().map_or((standard - self.radius, standard + self.radius), |bound| bound.band(standard))
    }

    pub fn tube(&self, standard: &[f64], tube: &mut Tube) {
        let tidy = tidier(standard.iter().fold(self.radius, |size, value| value.abs().max(size)));
        tube.lower.clear();
        tube.lower.extend(standard.iter().map(|&value| between(tidy(self.band(value).0), self.low, value)));
        tube.upper.clear();
        tube.upper.extend(standard.iter().map(|&value| between(tidy(self.band(value).1), value, self.high.max(value))));
        let furthest =
            |edge: &[f64]| edge.iter().zip(standard).fold(0.0, |far, (edge, value)| (edge - value).abs().max(far));
        // A hair beyond, so that a full offset ends on the tube's own, tidy edge.
        tube.reach = [furthest(&tube.lower), furthest(&tube.upper)].map(|reach| reach * (1.0 + 1e-12));
    }

    /// The allowed value from `low` to `high` that is nearest to `wish`.
    pub fn nearest(&self, wish: f64, low: f64, high: f64, on_grid: bool) -> Option<f64> {
        let wish = between(wish, low, high);
        let candidates = match (&self.levels, self.grid.filter(|_| on_grid).or(self.whole.then_some(1.0))) {
            (Some(levels), _) => {
                let above = levels.partition_point(|level| *level < wish);
                [*levels.get(above.saturating_sub(1))?, levels[above.min(levels.len() - 1)]]
            }
            (None, Some(grid)) => {
                [(wish / grid).floor(), (wish / grid).ceil()].map(|n| n * grid).map(tidier(wish.abs() + grid))
            }
            (None, None) => return Some(wish).filter(|_| low <= high),
        };
        let allowed = candidates.into_iter().filter(|value| (low..=high).contains(value));
        allowed.min_by(|a, b| (a - wish).abs().total_cmp(&(b - wish).abs()))
    }

    /// Brings `test` within the tube, the range, `hold`, `max_rate`, the input's type and `drivable`.
    pub fn project(&self, standard: &[f64], tube: &Tube, on_grid: bool, test: &mut [f64]) {
        if self.hold {
            let held = self.nearest(test[test.len() / 2], tube.lower[0], tube.upper[0], on_grid);
            return test.fill(held.unwrap_or(standard[0]));
        }
        confine(test, tube);
        if let Some(driver) = &self.driver {
            return driver.drive(standard, tube, test);
        }
        let snaps = self.is_discrete() || (on_grid && self.grid.is_some());
        if self.rate.is_none() && !snaps {
            return;
        }
        let rate = self.rate.unwrap_or(f64::INFINITY);
        // A run that starts at the bottom of its range starts at rest, and must pull away from there.
        let mut before = if standard[0] == self.low && test.len() > 1 { standard[0] } else { test[0] };
        for step in 0..test.len() {
            // Keeping the last offset is always possible, since the standard's own change is allowed.
            let change = rate.max((standard[step] - standard[step.saturating_sub(1)]).abs());
            let (low, high) = (tube.lower[step], tube.upper[step]);
            let (low, high) = (between(before - change, low, high), between(before + change, low, high));
            before = match snaps {
                true => self.nearest(test[step], low, high, on_grid).unwrap_or(between(standard[step], low, high)),
                false => between(test[step], low, high),
            };
            test[step] = before;
        }
        if self.is_discrete() && self.rate.is_some() && test.iter().any(|&v| self.nearest(v, v, v, false).is_none()) {
            test.copy_from_slice(standard);
        }
    }

    /// Whether `varied` changes no faster than `max_rate` and a driver allow, or than the standard that it came from.
    pub fn can_follow(&self, varied: &[f64], standard: &[f64], tube: &Tube) -> bool {
        let steepest = |samples: &[f64]| largest_difference(&samples[1..], samples).map_or(0.0, |(_, change)| change);
        self.rate.is_none_or(|rate| steepest(varied) <= rate.max(steepest(standard)))
            && self.driver.as_ref().is_none_or(|driver| driver.can_follow(varied, standard, &tube.course))
    }
}
