//! The moment of a switch within a run, and the outputs that moved first.
//!
//! A step that may be followed through a first-order lag is fitted by least squares, on top of a straight line. That
//! places the start of the change, where a threshold on the output would place it late.

use super::lab::{Lab, Response};
use crate::trace::{Trace, mean};

/// The means that locate a change roughly are each over this part of the run, and at least a few steps.
const WINDOW_DIVISOR: usize = 40;
const LEAST_WINDOW: usize = 3;
/// The fit reaches this many windows to each side.
const FIT_WINDOWS: usize = 3;
/// Each lag that is tried is this many times the last.
const LAG_GROWTH: f64 = 1.4;
/// A fit counts if its size is this many standard errors, and it explains this share of what the line leaves.
const LEAST_SIGNIFICANCE: f64 = 7.0;
const LEAST_EXPLAINED: f64 = 0.25;
/// Another output overrules the watched one only with a fit that explains this share.
const CLEARLY_EXPLAINED: f64 = 0.8;
/// A change below this share of an output's level is not called a move.
const LEAST_MOVE: f64 = 0.02;
/// A change is abrupt if its lag is at most this share of a window.
const ABRUPT_LAG: f64 = 0.25;

#[derive(Clone)]
pub struct Onset {
    /// The first step at which an output had moved.
    pub step: usize,
    /// How far the watched output moved, in the direction of the switch.
    pub size: f64,
    /// The earliest first. Of those that moved together, actuators come before the watched output.
    pub moves: Vec<Move>,
}

/// What a switch did to one output.
#[derive(Clone, Copy)]
pub struct Move {
    pub output: usize,
    pub step: usize,
    pub before: f64,
    pub after: f64,
}

struct Fit {
    step: usize,
    size: f64,
    /// The time constant, in steps.
    lag: f64,
    explained: f64,
}

impl Move {
    fn relative_size(&self) -> f64 {
        (self.after - self.before).abs() / self.before.abs().max(self.after.abs())
    }
}

/// The steps that must lie before and after a switch for it to be seen.
pub fn window(steps: usize) -> usize {
    (steps / WINDOW_DIVISOR).max(LEAST_WINDOW)
}

/// The largest switch after the step `from`, in outputs that are otherwise steady or drift slowly.
pub fn in_steady(lab: &Lab, outputs: &Trace, from: usize) -> Option<Onset> {
    let window = window(lab.drives.steps());
    let watched = outputs.column(lab.watched);
    let contrast = |step: usize| lab.sign * (mean(&watched[step..step + window]) - mean(&watched[step - window..step]));
    let places = (from + window..=watched.len().checked_sub(window)?).step_by(window.div_ceil(8));
    let (rough, _) = places.map(|step| (step, contrast(step))).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let start = rough.saturating_sub(FIT_WINDOWS * window).max(from);
    let end = (rough + FIT_WINDOWS * window).min(watched.len());
    let main = fit(&watched[start..end]).filter(|fit| lab.sign * fit.size >= lab.least_jump())?;
    let moved = |output: usize| {
        let samples = &outputs.column(output)[start..end];
        let fit = fit(samples).filter(|fit| output == lab.watched || fit.explained >= CLEARLY_EXPLAINED)?;
        let before = mean(&samples[fit.step.saturating_sub(window)..fit.step]);
        let settled = mean(&samples[samples.len().saturating_sub(window).max(fit.step)..]);
        let moved = Move { output, step: start + fit.step, before, after: settled };
        // An actuator may switch long before the emission follows. A slow change that began as early is warming up.
        let is_abrupt = fit.lag <= ABRUPT_LAG * window as f64;
        let leads = fit.step <= main.step && (is_abrupt || main.step - fit.step <= window);
        (output == lab.watched || (leads && moved.relative_size() >= LEAST_MOVE)).then_some(moved)
    };
    let mut moves: Vec<Move> = (0..outputs.width()).filter_map(moved).collect();
    let order = |moved: &Move| (moved.step, moved.output == lab.watched);
    moves.sort_by(|a, b| order(a).cmp(&order(b)).then(b.relative_size().total_cmp(&a.relative_size())));
    Some(Onset { step: moves.first()?.step, size: lab.sign * main.size, moves })
}

/// Where two runs of nearly the same drive part.
pub fn between(lab: &Lab, on: &Response, off: &Response) -> Option<Onset> {
    // Steps without any difference go first, so that a difference from the start is a switch like any other.
    let lead = FIT_WINDOWS * window(lab.drives.steps());
    let difference = |(on, off): (&[f64], &[f64])| {
        let level = mean(&off[off.len() / 2..]);
        let differences = on.iter().zip(off).map(|(on, off)| level + on - off);
        std::iter::repeat_n(level, lead).chain(differences).collect::<Vec<_>>()
    };
    let columns: Vec<Vec<f64>> = on.outputs.columns().zip(off.outputs.columns()).map(difference).collect();
    let mut onset = in_steady(lab, &Trace::from_columns(&columns), 0)?;
    onset.step = onset.step.saturating_sub(lead);
    let window = window(lab.drives.steps());
    for moved in &mut onset.moves {
        moved.step = moved.step.saturating_sub(lead);
        // Both levels are read at the same steps, once the output has settled.
        let end = (moved.step + FIT_WINDOWS * window).min(off.outputs.steps());
        let read = |side: &Response| mean(&side.outputs.column(moved.output)[end.saturating_sub(window)..end]);
        moved.before = read(off);
        moved.after = read(on);
    }
    Some(onset)
}

/// The lagged step that best explains what a straight line leaves of `samples`.
fn fit(samples: &[f64]) -> Option<Fit> {
    let count = samples.len() as f64;
    let time = |step: usize| step as f64 - (count - 1.0) / 2.0;
    let time_squares: f64 = (0..samples.len()).map(|step| time(step).powi(2)).sum();
    let level = mean(samples);
    let slope =
        samples.iter().enumerate().map(|(step, value)| time(step) * (value - level)).sum::<f64>() / time_squares;
    let residual = |step: usize| samples[step] - level - slope * time(step);
    let squares: f64 = (0..samples.len()).map(|step| residual(step).powi(2)).sum();
    if squares <= 1e-20 * count * level * level {
        return None;
    }
    let lags = std::iter::successors(Some(0.5), |lag| Some(lag * LAG_GROWTH)).take_while(|lag| *lag < count / 2.0);
    let mut best = Fit { step: 0, size: 0.0, lag: 0.0, explained: 0.0 };
    for lag in [0.0_f64].into_iter().chain(lags) {
        let decay = (-1.0 / lag).exp();
        // The shape is 1 - decay^(n + 1), n steps after the onset. Its sums are built up from the end.
        let mut plain = [0.0; 3];
        let mut decayed = [0.0; 3];
        let mut decayed_squares = 0.0;
        for step in (LEAST_WINDOW..samples.len()).rev() {
            for (at, term) in [1.0, time(step), residual(step)].into_iter().enumerate() {
                plain[at] += term;
                decayed[at] = decay * (decayed[at] + term);
            }
            decayed_squares = decay * decay * (decayed_squares + 1.0);
            let [sum, with_time, with_residual] = [0, 1, 2].map(|at| plain[at] - decayed[at]);
            let own_squares = plain[0] - 2.0 * decayed[0] + decayed_squares;
            let unexplained = own_squares - sum * sum / count - with_time * with_time / time_squares;
            let explained = with_residual * with_residual / unexplained / squares;
            if unexplained > 1e-6 && step + LEAST_WINDOW <= samples.len() && explained > best.explained {
                best = Fit { step, size: with_residual / unexplained, lag, explained };
            }
        }
    }
    let significance = (count * best.explained / (1.0 - best.explained).max(1e-12)).sqrt();
    // A fit that begins as early as it may is the end of something that began before, such as warming up.
    (best.step > LEAST_WINDOW && best.explained >= LEAST_EXPLAINED && significance >= LEAST_SIGNIFICANCE)
        .then_some(best)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_start_of_a_lagged_step_is_found_on_a_slope_and_under_noise() {
        let rng = &mut crate::search::rng(1, 0);
        for (lag, noise, tolerance) in [(1e-9, 0.0, 0), (15.0, 0.0, 1), (1e-9, 2.0, 1), (15.0, 1.0, 4)] {
            let risen = |step: usize| 1.0 - (-((step + 1).saturating_sub(70) as f64) / lag).exp();
            let mut sample = |step| 0.02 * step as f64 + 6.0 * risen(step) + noise * rng.random_range(-1.0..1.0);
            let fit = fit(&(0..180).map(&mut sample).collect::<Vec<_>>()).unwrap();
            assert!(fit.step.abs_diff(70) <= tolerance && (fit.size - 6.0).abs() < 1.5, "{lag}: {}", fit.step);
        }
    }

    #[test]
    fn noise_and_warming_up_are_no_switch() {
        let rng = &mut crate::search::rng(2, 0);
        assert!(fit(&(0..180).map(|_| rng.random()).collect::<Vec<_>>()).is_none());
        assert!(fit(&(0..180).map(|step| 5.0 - (-f64::from(step) / 30.0).exp()).collect::<Vec<_>>()).is_none());
    }
}
