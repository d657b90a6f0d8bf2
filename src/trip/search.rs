//! The search for switches in one emission: the best step, the causes that fit it as well, and then the same
//! again on the seconds that are on its low side.

use super::baseline::{Baseline, Seconds, WARM_UP, dot};
use super::causes::{Cause, Form};
use super::step::Step;

/// The fewest seconds that are worth searching.
pub const LEAST_SECONDS: usize = 600;
const MOST_SWITCHES: usize = 4;
const MOST_RIVALS: usize = 4;
/// Two causes cannot be told apart if the worse one puts at most so many more seconds of each trip on the wrong side,
/// which an analyser's lag and a catalyst's store of ammonia can do, or if the difference is within the noise.
const TIED_SECONDS: f64 = 15.0;
/// That noise, in variances of a residual: two standard errors, with residuals that hang together for 30 s.
const TIED_VARIANCES: f64 = 120.0;
/// The gain of a signal that may be an effect of the switch counts for this share.
const DOUBTFUL_WEIGHT: f64 = 0.9;
/// The seconds before the total of the emission crosses its threshold in which the emission must still be low.
const ONSET_SECONDS: usize = 120;
/// An emission follows a switch up to this many seconds late.
const LAG_SECONDS: f64 = 20.0;

pub struct Explanation<'a> {
    pub cause: &'a Cause,
    pub step: Step,
}

/// One step in the emission.
pub struct Switch<'a> {
    /// Causes that the trips cannot tell apart, the likeliest first.
    pub explanations: Vec<Explanation<'a>>,
    /// Seconds, by their places among all: those on the high side, and those at which a trip came onto it or left it.
    high: Vec<usize>,
    pub onsets: Vec<usize>,
    pub returns: Vec<usize>,
}

pub struct Search<'a> {
    pub switches: Vec<Switch<'a>>,
    /// The seconds that were used, by their places among all.
    pub rows: Vec<usize>,
    emission: &'a [f64],
    /// For each of all seconds: what is usual for such driving where no switch is set.
    usual: Vec<f64>,
}

impl Search<'_> {
    /// The emission in these seconds, as a multiple of the usual.
    pub fn excess(&self, rows: &[usize]) -> f64 {
        let total = |values: &[f64]| rows.iter().map(|row| values[*row]).sum::<f64>();
        total(self.emission) / total(&self.usual)
    }

    /// How many times as high the emission is on the high side of a switch.
    pub fn factor(&self, switch: &Switch) -> f64 {
        let of_logarithms = || switch.explanations[0].step.height.abs().exp();
        Some(self.excess(&switch.high))
            .filter(|factor| factor.is_finite() && *factor > 1.0)
            .unwrap_or_else(of_logarithms)
    }
}

/// `None` where there is too little to search.
pub fn search<'a>(seconds: &Seconds, emission: &'a [f64], causes: &[&'a Cause]) -> Option<Search<'a>> {
    let fit =
        |rows: &[usize]| (rows.len() >= LEAST_SECONDS).then(|| Baseline::fit(seconds, emission, rows.to_vec()))?;
    let rows = seconds.usable(emission);
    let whole = fit(&rows)?;
    let mut low = rows.clone();
    let mut switches = Vec::new();
    while switches.len() < MOST_SWITCHES {
        let refitted = if switches.is_empty() { None } else { fit(&low) };
        let Some(baseline) = refitted.as_ref().or(switches.is_empty().then_some(&whole)) else { break };
        let explanations = ranked(causes.iter().filter_map(|cause| explain(baseline, cause)).collect(), baseline);
        let Some(Explanation { step, .. }) = explanations.first() else { break };
        let changes = |to_high: bool| changes(baseline, step, to_high).map(|row| baseline.rows[row]).collect();
        let side =
            |is_high: bool| (0..low.len()).filter(|row| step.is_high[*row] == is_high).map(|row| low[row]).collect();
        let (high, onsets, returns) = (side(true), changes(true), changes(false));
        low = side(false);
        switches.push(Switch { explanations, high, onsets, returns });
    }
    let usual = usual(&whole, emission, &low);
    Some(Search { switches, rows, emission, usual })
}

/// The baseline's fit, made again with one step for all switches so that it takes up no part of them, and scaled
/// to the emission in the seconds `low`, in which none is set.
fn usual(baseline: &Baseline, emission: &[f64], low: &[usize]) -> Vec<f64> {
    let is_high: Vec<f64> = baseline.rows.iter().map(|row| f64::from(low.binary_search(row).is_err())).collect();
    let contrast = baseline.unexplained(is_high.clone());
    let height = dot(&contrast, &baseline.residuals) / dot(&contrast, &contrast).max(1e-12);
    let mut usual = vec![0.0; emission.len()];
    for (at, row) in baseline.rows.iter().enumerate() {
        usual[*row] = (baseline.logarithms[at] - baseline.residuals[at] + height * (contrast[at] - is_high[at])).exp();
    }
    let total = |values: &[f64]| low.iter().map(|row| values[*row]).sum::<f64>();
    let scale = Some(total(emission) / total(&usual)).filter(|scale| *scale > 0.0).unwrap_or(1.0);
    usual.iter().map(|value| value * scale).collect()
}

/// The rows at which a trip comes onto the high side, or onto the low side.
fn changes(baseline: &Baseline, step: &Step, to_high: bool) -> impl Iterator<Item = usize> {
    let is_same_trip = |row: &usize| baseline.moments[*row].trip == baseline.moments[row - 1].trip;
    let changes = move |row: &usize| step.is_high[*row] == to_high && step.is_high[row - 1] != to_high;
    (1..baseline.rows.len()).filter(changes).filter(is_same_trip)
}

fn explain<'a>(baseline: &Baseline, cause: &'a Cause) -> Option<Explanation<'a>> {
    let values = baseline.select(&cause.values);
    if values.iter().any(|value| !value.is_finite()) {
        return None;
    }
    let step = Step::find(baseline, &values, cause.only_grows())?;
    (cause.form != Form::OwnTotal || begins_at_threshold(baseline, &step)).then_some(Explanation { cause, step })
}

/// Whether every trip that reaches the threshold was low until then. If not, the emission raised its own total.
fn begins_at_threshold(baseline: &Baseline, step: &Step) -> bool {
    let moments = &baseline.moments;
    let first_rows = (0..moments.len()).filter(|row| *row == 0 || moments[*row].trip != moments[row - 1].trip);
    let was_low = |onset: usize| {
        let before: Vec<usize> = (onset.saturating_sub(ONSET_SECONDS)..onset).collect();
        moments[onset].second > WARM_UP + ONSET_SECONDS && step.mean_residual(&before) < step.height / 2.0
    };
    first_rows.into_iter().all(|row| !step.is_high[row]) && changes(baseline, step, true).all(was_low)
}

/// The best explanation and those that cannot be told from it, the likeliest first.
fn ranked<'a>(mut explanations: Vec<Explanation<'a>>, baseline: &Baseline) -> Vec<Explanation<'a>> {
    let weighted = |it: &Explanation| it.step.gain * if it.cause.is_expected { 1.0 } else { DOUBTFUL_WEIGHT };
    let Some(best) = explanations.iter().max_by(|a, b| weighted(a).total_cmp(&weighted(b))) else {
        return explanations;
    };
    let trips = baseline.moments.chunk_by(|a, b| a.trip == b.trip).count() as f64;
    let variance = dot(&best.step.residuals, &best.step.residuals) / baseline.rows.len() as f64;
    let tolerance = best.step.height.powi(2) * TIED_SECONDS * trips + TIED_VARIANCES * variance;
    let best_gain = best.step.gain;
    explanations.retain(|it| it.step.gain >= best_gain - tolerance);
    // Something like a logarithm of the odds. A better fit counts only where the cause cannot be an effect.
    let likelihood = |it: &Explanation| {
        let fit = 3.0 * (it.step.gain.min(best_gain) - best_gain) / tolerance;
        let doubt = match it.cause.form {
            Form::OwnTotal | Form::Peak => 3.0,
            _ => f64::from(!it.cause.is_expected),
        };
        fit - doubt + roundness(it).ln()
    };
    explanations.sort_by(|a, b| likelihood(b).total_cmp(&likelihood(a)));
    explanations.truncate(1 + MOST_RIVALS);
    explanations
}

/// People choose round thresholds. This is the spacing of the roundest number that fits, over the width of the
/// thresholds that fit: from 1, which any such stretch has by chance, to 10.
fn roundness(explanation: &Explanation) -> f64 {
    let (low, high) = explanation.step.between;
    let (low, high) = match explanation.cause.form {
        Form::Elapsed => (low - LAG_SECONDS / 60.0, high),
        // At an urban 36 km/h.
        Form::Distance => (low - LAG_SECONDS / 100.0, high),
        _ => (low, high),
    };
    let width = high - low;
    let unit = 10f64.powf(width.log10().ceil());
    let holds_multiple = |spacing: &f64| (low / spacing).ceil() * spacing <= high;
    let spacing = [10.0 * unit, 5.0 * unit, unit].into_iter().find(holds_multiple);
    spacing.map_or(1.0, |spacing| (spacing / width).clamp(1.0, 10.0))
}
