//! What an emission is expected to be from the driving alone: a least-squares fit of its logarithm.
//!
//! The terms are continuous in speed, acceleration and recent power, so the fit follows the smooth behaviour of an
//! engine and its catalyst but cannot take up a step.

use super::drive::Drive;
use super::rules::STOPPED;

/// The seconds at the start of a trip that are left out, as the rules' cold-start period is.
pub const WARM_UP: usize = 300;
/// Where the fit may bend: in km/h, and in m/s².
const SPEED_KNOTS: [f64; 7] = [0.0, 15.0, 30.0, 50.0, 70.0, 90.0, 110.0];
const ACCELERATION_KNOTS: [f64; 4] = [-HARDEST, -0.3, 0.0, 0.3];
/// An acceleration beyond this many m/s² is a fault of the speed signal.
const HARDEST: f64 = 3.0;
/// The time constants, in seconds, over which past power still shows: from the analyser to the catalyst's heat.
const MEMORIES: [f64; 5] = [1.5, 4.0, 12.0, 40.0, 120.0];
/// A usual car's rolling and air resistance for each kilogram: in m/s², and in 1/m.
const ROLLING: f64 = 0.1;
const DRAG: f64 = 0.0003;
/// This share of the median emission is added before the logarithm is taken, since analysers also read zero and less.
const FLOOR_SHARE: f64 = 0.2;

/// A second of a trip.
#[derive(Clone, Copy)]
pub struct Moment {
    pub trip: usize,
    pub second: usize,
}

/// Every second of every trip, one trip after the other.
pub struct Seconds {
    pub moments: Vec<Moment>,
    pub speeds: Vec<f64>,
    terms: Vec<Vec<f64>>,
}

impl Seconds {
    pub fn of(drives: &[Drive]) -> Self {
        let mut all = Self { moments: Vec::new(), speeds: Vec::new(), terms: Vec::new() };
        for (trip, drive) in drives.iter().enumerate() {
            all.moments.extend((0..drive.speeds.len()).map(|second| Moment { trip, second }));
            all.speeds.extend(&drive.speeds);
            let terms = terms(&drive.speeds);
            all.terms.resize(terms.len(), Vec::new());
            all.terms.iter_mut().zip(terms).for_each(|(all, own)| all.extend(own));
        }
        all
    }

    /// The seconds in which a warm car is moving, and `emission` has a value.
    pub fn usable(&self, emission: &[f64]) -> Vec<usize> {
        let is_warm = |at: &usize| self.moments[*at].second >= WARM_UP;
        (0..emission.len())
            .filter(is_warm)
            .filter(|at| self.speeds[*at] >= STOPPED && emission[*at].is_finite())
            .collect()
    }
}

fn terms(speeds: &[f64]) -> Vec<Vec<f64>> {
    let last = speeds.len() - 1;
    let each = |value: &dyn Fn(usize) -> f64| (0..=last).map(value).collect::<Vec<f64>>();
    let acceleration = |from: usize, to: usize| {
        ((speeds[to] - speeds[from]) / 3.6 / (to - from).max(1) as f64).clamp(-HARDEST, HARDEST)
    };
    let power = |at: usize, acceleration: f64| {
        let speed = speeds[at] / 3.6;
        (speed * (acceleration + ROLLING + DRAG * speed * speed)).max(0.0)
    };
    let centred = each(&|at| acceleration(at.saturating_sub(1), (at + 1).min(last)));
    let mut powers = vec![each(&|at| power(at, centred[at]))];
    for memory in MEMORIES {
        let smoothed = (0..=last).scan(0.0, |mean, at| {
            *mean += (power(at, acceleration(at.saturating_sub(1), at)) - *mean) / memory;
            Some(*mean)
        });
        powers.push(smoothed.collect());
    }
    // The second term is what is left of the warm-up after the part that is left out.
    let mut terms = vec![each(&|_| 1.0), each(&|at| (-(at as f64) / WARM_UP as f64).exp())];
    terms.extend(SPEED_KNOTS.map(|knot| each(&|at| speeds[at].max(knot))));
    terms.extend(ACCELERATION_KNOTS.map(|knot| each(&|at| centred[at].max(knot))));
    terms.extend(powers.iter().map(|power| each(&|at| power[at].ln_1p())));
    terms.extend(powers);
    terms
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The fit over some of the seconds.
pub struct Baseline {
    /// Their places among all seconds. Every other list here has a value for each.
    pub rows: Vec<usize>,
    pub moments: Vec<Moment>,
    /// An orthonormal basis of the terms.
    pub basis: Vec<Vec<f64>>,
    /// The logarithm of the emission, and the same less its fit.
    pub logarithms: Vec<f64>,
    pub residuals: Vec<f64>,
}

impl Baseline {
    /// `None` where the emission is never above zero.
    pub fn fit(seconds: &Seconds, emission: &[f64], rows: Vec<usize>) -> Option<Self> {
        let mut positive: Vec<f64> = rows.iter().map(|at| emission[*at]).filter(|value| *value > 0.0).collect();
        let middle = positive.len().checked_sub(1)? / 2;
        let floor = FLOOR_SHARE * *positive.select_nth_unstable_by(middle, f64::total_cmp).1;
        let moments = rows.iter().map(|at| seconds.moments[*at]).collect();
        let logarithms = rows.iter().map(|at| (emission[*at].max(0.0) + floor).ln()).collect();
        let mut fit = Self { rows, moments, logarithms, basis: Vec::new(), residuals: Vec::new() };
        // Gram-Schmidt. A term that the earlier ones already span is dropped.
        for term in &seconds.terms {
            let term = fit.select(term);
            let size = dot(&term, &term).sqrt();
            let rest = fit.unexplained(term);
            let rest_size = dot(&rest, &rest).sqrt();
            if rest_size > 1e-6 * size {
                fit.basis.push(rest.into_iter().map(|value| value / rest_size).collect());
            }
        }
        fit.residuals = fit.unexplained(fit.logarithms.clone());
        Some(fit)
    }

    /// Of a value for each second, those that were fitted.
    pub fn select(&self, values: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|at| values[*at]).collect()
    }

    /// `values` less their own least-squares fit.
    pub fn unexplained(&self, mut values: Vec<f64>) -> Vec<f64> {
        for direction in &self.basis {
            let share = dot(direction, &values);
            values.iter_mut().zip(direction).for_each(|(value, part)| *value -= share * part);
        }
        values
    }

    /// By how much one further term would lessen the sum of squared residuals.
    pub fn gain_of(&self, term: Vec<f64>) -> f64 {
        let rest = self.unexplained(term);
        dot(&rest, &self.residuals).powi(2) / dot(&rest, &rest).max(1e-12)
    }
}
