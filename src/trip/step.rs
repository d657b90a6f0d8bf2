//! The threshold of one cause at which a step explains an emission best, and whether that step is worth a lead.

use super::baseline::{Baseline, Moment, dot};

/// The fewest seconds on each side of a threshold.
const SIDE_SECONDS: usize = 120;
/// The fewest seconds' worth of a step that the baseline must leave unexplained, for it to be measured at all.
const LEAST_CONTRAST: f64 = 10.0;
/// A smaller factor lies within what load, wind, gradient and a catalyst's heat do to an honest car.
const LEAST_FACTOR: f64 = 1.8;
/// In standard errors. It is high because the best of all thresholds of dozens of causes is taken.
const LEAST_SCORE: f64 = 4.0;
/// Errors are taken to be independent only between stretches of this many seconds.
const STRETCH_SECONDS: usize = 300;
/// The least standard deviation, of the logarithm, between such stretches and between trips. A few trips cannot
/// show their own scatter, so it is allowed for even where the residuals are small.
const STRETCH_SCATTER: f64 = 0.15;
const TRIP_SCATTER: f64 = 0.2;
/// The share of the time on the high side that must be high. A passing event, such as a regeneration, has less.
const LEAST_CONSISTENCY: f64 = 0.8;
/// A step must explain this share of what the best ramp does. Otherwise the emission changes smoothly.
const LEAST_SHARPNESS: f64 = 0.97;
/// How far each ramp reaches below and above the threshold, in samples, as multiples of the smaller side.
const RAMPS: [(f64, f64); 6] = [(0.5, 0.5), (1.0, 1.0), (1.0, 3.0), (3.0, 1.0), (1.0, 0.3), (0.3, 1.0)];
/// Thresholds fit about as well if they put at most so many more seconds of each trip on the wrong side.
const BLUR_SECONDS: f64 = 5.0;

pub struct Step {
    pub threshold: f64,
    /// The thresholds that fit about as well.
    pub between: (f64, f64),
    /// The rise of the emission's logarithm where the cause is above the threshold. It may be negative.
    pub height: f64,
    /// By how much it lessens the sum of squared residuals.
    pub gain: f64,
    /// The height divided by its standard error.
    pub score: f64,
    /// For each row of the baseline: whether it is on the side where the emission is higher, and what the baseline
    /// and the step together leave unexplained.
    pub is_high: Vec<bool>,
    pub residuals: Vec<f64>,
}

impl Step {
    /// `values` has the cause for each row of `baseline`. `None` unless there is a step that is worth a lead.
    pub fn find(baseline: &Baseline, values: &[f64], must_rise: bool) -> Option<Self> {
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|a, b| values[*a].total_cmp(&values[*b]));
        let sorted: Vec<f64> = order.iter().map(|row| values[*row]).collect();
        let gains = gains(baseline, &order, &sorted, must_rise);
        let last_below =
            (0..gains.len()).max_by(|a, b| gains[*a].total_cmp(&gains[*b])).filter(|at| gains[*at] > 0.0)?;
        let is_above = |value: &f64| *value > sorted[last_below];
        let contrast = baseline.unexplained(values.iter().map(|value| f64::from(is_above(value))).collect());
        let size = dot(&contrast, &contrast);
        let height = dot(&contrast, &baseline.residuals) / size;
        if height.abs() < LEAST_FACTOR.ln() {
            return None;
        }
        let residuals: Vec<f64> =
            baseline.residuals.iter().zip(&contrast).map(|(own, part)| own - height * part).collect();
        let trips = baseline.moments.chunk_by(|a, b| a.trip == b.trip).count();
        let fits_as_well =
            |gain: &f64| *gain >= gains[last_below] - height * height * BLUR_SECONDS * trips as f64 && *gain > 0.0;
        let step = Self {
            threshold: sorted[last_below].midpoint(sorted[last_below + 1]),
            between: (sorted[gains.iter().position(fits_as_well)?], sorted[gains.iter().rposition(fits_as_well)? + 1]),
            height,
            gain: gains[last_below],
            score: height.abs() * size / standard_error(&baseline.moments, &contrast, &residuals),
            is_high: values.iter().map(|value| is_above(value) == (height > 0.0)).collect(),
            residuals,
        };
        let is_worth_a_lead = step.score >= LEAST_SCORE
            && step.consistency(&baseline.moments) >= LEAST_CONSISTENCY
            && step.gain >= LEAST_SHARPNESS * best_ramp(baseline, values, &sorted, last_below);
        is_worth_a_lead.then_some(step)
    }

    /// The share of the seconds on the high side that lie in a minute which is nearer the high level than the low.
    fn consistency(&self, moments: &[Moment]) -> f64 {
        let high: Vec<usize> = (0..moments.len()).filter(|row| self.is_high[*row]).collect();
        let minute = |row: &usize| (moments[*row].trip, moments[*row].second / 60);
        let minutes = high.chunk_by(|a, b| minute(a) == minute(b));
        let agreeing = minutes.filter(|rows| self.mean_residual(rows) > -self.height.abs() / 2.0);
        agreeing.map(<[usize]>::len).sum::<usize>() as f64 / high.len() as f64
    }

    pub fn mean_residual(&self, rows: &[usize]) -> f64 {
        rows.iter().map(|row| self.residuals[*row]).sum::<f64>() / rows.len() as f64
    }
}

/// For each place in `order`, the gain of a step just after it; 0 where there may be none. By the Frisch-Waugh
/// theorem that is the squared sum of the residuals on one side, over what the baseline leaves of that side's
/// indicator. Both are running sums.
fn gains(baseline: &Baseline, order: &[usize], sorted: &[f64], must_rise: bool) -> Vec<f64> {
    let mut contrasts: Vec<f64> = (1..=order.len()).map(|count| count as f64).collect();
    for direction in &baseline.basis {
        let mut sum = 0.0;
        for (contrast, row) in contrasts.iter_mut().zip(order) {
            sum += direction[*row];
            *contrast -= sum * sum;
        }
    }
    let mut below = 0.0;
    let gain = |(at, row): (usize, &usize)| {
        below += baseline.residuals[*row];
        let is_possible = at + 1 >= SIDE_SECONDS
            && at + SIDE_SECONDS < order.len()
            && sorted[at] < sorted[at + 1]
            && contrasts[at] > LEAST_CONTRAST
            && (below < 0.0 || !must_rise);
        if is_possible { below * below / contrasts[at] } else { 0.0 }
    };
    order.iter().enumerate().map(gain).collect()
}

/// Of the sum of `weights` times the emission's logarithm: a cluster-robust estimate over stretches, with random
/// effects for stretches and trips added.
fn standard_error(moments: &[Moment], weights: &[f64], residuals: &[f64]) -> f64 {
    let rows: Vec<usize> = (0..moments.len()).collect();
    let weight = |rows: &[usize]| rows.iter().map(|row| weights[*row]).sum::<f64>();
    let mut variance = 0.0;
    for trip in rows.chunk_by(|a, b| moments[*a].trip == moments[*b].trip) {
        variance += (TRIP_SCATTER * weight(trip)).powi(2);
        for stretch in
            trip.chunk_by(|a, b| moments[*a].second / STRETCH_SECONDS == moments[*b].second / STRETCH_SECONDS)
        {
            variance += stretch.iter().map(|row| weights[*row] * residuals[*row]).sum::<f64>().powi(2);
            variance += (STRETCH_SCATTER * weight(stretch)).powi(2);
        }
    }
    variance.sqrt()
}

/// The most that a gradual change around the threshold would gain.
fn best_ramp(baseline: &Baseline, values: &[f64], sorted: &[f64], last_below: usize) -> f64 {
    // Not quite the whole side, so that one outlier cannot be the end of a ramp.
    let side = 0.98 * (last_below + 1).min(sorted.len() - last_below - 1) as f64;
    let gain = |(below, above): (f64, f64)| {
        let low = sorted[last_below.saturating_sub((below * side) as usize)];
        let high = sorted[(last_below + 1 + (above * side) as usize).min(sorted.len() - 1)];
        baseline.gain_of(values.iter().map(|value| (value.clamp(low, high) - low) / (high - low)).collect())
    };
    RAMPS.into_iter().map(gain).fold(0.0, f64::max)
}
