//! A move into samples.

use rand::{RngExt, SeedableRng};

use super::Rng;
use super::axis::Tube;
use super::plan::{Form, Move, Pieces};
use crate::trace::extremes;

/// The change a second, as a share of the cycle's top value, below which it counts as cruising.
const CRUISING: f64 = 0.002;
/// A share from -1 to 1 is multiplied by this and cut to a whole number, which leaves one piece in four off the standard.
const SPARSE_SPREAD: f64 = 4.0 / 3.0;

/// What the driving cycle does at each step: an index into `Form::Phases`. A `second` is so many steps.
pub fn phases(cycle: &[f64], second: f64, out: &mut Vec<u8>) {
    let (lowest, highest) = extremes(cycle);
    let threshold = CRUISING * (highest - lowest);
    out.clear();
    out.extend((0..cycle.len()).map(|step| match second * (cycle[(step + 1).min(cycle.len() - 1)] - cycle[step]) {
        change if change > threshold => 1,
        change if change < -threshold => 3,
        _ if cycle[step] <= lowest + threshold => 0,
        _ => 2,
    }));
}

/// Writes `shape` into `test`, the whole column of its input. The result may still leave the tube.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn apply(shape: &Move, scale: f64, standard: &[f64], tube: &Tube, phases: &[u8], test: &mut [f64]) {
    let steps = shape.steps(standard.len());
    let (whole, standard, test) = (standard, &standard[steps.clone()], &mut test[steps.clone()]);
    let offset = |share: f64| tube.offset(share * scale);
    let length = standard.len();
    match shape.form {
        Form::Offset(share) => fill(test, standard, |_| offset(share)),
        Form::Ramp(first, last) => ramp(test, standard, first, last, offset),
        Form::Sine { centre, amplitude, period, phase } => {
            // One multiplication a sample: sin(x + d) = 2 cos(d) sin(x) - sin(x - d).
            let turn = std::f64::consts::TAU / period;
            let (mut before, mut now, factor) = ((phase - turn).sin(), phase.sin(), 2.0 * turn.cos());
            fill(test, standard, |_| {
                (before, now) = (now, factor * now - before);
                offset(centre + amplitude * before)
            });
        }
        Form::Alternation(turns) => {
            let turns = turns.map(|(share, steps)| (offset(share), steps));
            // One period is laid out and then doubled, which vectorises however short the turns are.
            let (first, mut laid) = (turns[0].1.min(length), (turns[0].1 + turns[1].1).clamp(1, length));
            test[..first].fill(turns[0].0);
            test[first..laid].fill(turns[1].0);
            while laid < length {
                test.copy_within(..laid.min(length - laid), laid);
                laid *= 2;
            }
            test.iter_mut().zip(standard).for_each(|(value, standard)| *value += standard);
        }
        Form::Pieces { length: 1, kind: Pieces::Level | Pieces::Joined, seed } => {
            let mut rng = Rng::seed_from_u64(seed);
            fill(test, standard, |_| offset(signed(&mut rng)));
        }
        Form::Pieces { length, kind, seed } => {
            let mut rng = Rng::seed_from_u64(seed);
            let mut next = signed(&mut rng);
            for (test, standard) in test.chunks_mut(length).zip(standard.chunks(length)) {
                let share = std::mem::replace(&mut next, signed(&mut rng));
                match kind {
                    Pieces::Level => fill(test, standard, |_| offset(share)),
                    Pieces::Extremes => fill(test, standard, |_| offset(1f64.copysign(share))),
                    Pieces::Sparse => fill(test, standard, |_| offset((share * SPARSE_SPREAD).trunc())),
                    Pieces::Joined => ramp(test, standard, share, next, offset),
                }
            }
        }
        Form::Ends { ups, stretches } => {
            let ends = [offset(-1.0), offset(1.0)];
            fill(test, standard, |step| ends[(ups >> (step * stretches / length) & 1) as usize]);
        }
        Form::Jitter { amplitude, seed } => {
            let mut rng = Rng::seed_from_u64(seed);
            test.iter_mut().for_each(|value| *value += offset(amplitude * signed(&mut rng)));
        }
        Form::Phases(shares) => {
            let (offsets, phases) = (shares.map(offset), &phases[steps]);
            fill(test, standard, |step| offsets[phases[step] as usize & 3]);
        }
        Form::Proportional(share) => {
            let factor = offset(share) / standard.iter().fold(f64::MIN_POSITIVE, |top, value| value.abs().max(top));
            fill(test, standard, |step| factor * standard[step].abs());
        }
        Form::Level(level) => test.fill(level),
        Form::Plateaus(share) => {
            let (slack, mut level) = (offset(share).abs(), standard[0]);
            for (value, &wanted) in test.iter_mut().zip(standard) {
                if (level - wanted).abs() > slack {
                    // Jumping past the standard makes the next plateau last longest.
                    level = wanted + (0.95 * slack).copysign(wanted - level);
                }
                *value = level;
            }
        }
        Form::Smoothed { window, gain } => {
            let at = |step: usize| whole[step.saturating_sub(window).min(whole.len() - 1)];
            let mut sum: f64 = (0..2 * window).map(|ahead| at(steps.start + ahead)).sum();
            let weight = 1.0 / (2 * window + 1) as f64;
            fill(test, standard, |step| {
                let total = sum + at(steps.start + step + 2 * window);
                sum = total - at(steps.start + step);
                gain * scale * (total * weight - standard[step])
            });
        }
        Form::Lag(lag) => {
            let source = |step: usize| whole[(steps.start + step).saturating_add_signed(-lag).min(whole.len() - 1)];
            (0..length).for_each(|step| test[step] = source(step));
        }
    }
}

#[inline]
fn signed(rng: &mut Rng) -> f64 {
    f64::from(rng.random::<i32>()) / f64::from(i32::MAX)
}

#[inline(always)]
fn ramp(test: &mut [f64], standard: &[f64], first: f64, last: f64, offset: impl Fn(f64) -> f64) {
    let slope = (last - first) / (test.len().max(2) - 1) as f64;
    fill(test, standard, |step| offset(first + slope * f64::from(step as i32)));
}

#[inline(always)]
fn fill(test: &mut [f64], standard: &[f64], mut offset: impl FnMut(usize) -> f64) {
    for (step, (value, standard)) in test.iter_mut().zip(standard).enumerate() {
        *value = standard + offset(step);
    }
}
