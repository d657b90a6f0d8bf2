//! A standard rearranged in time, as a contract may allow.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};

use super::Rng;
use crate::trace::Trace;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Variation {
    /// Runs this many steps behind the standard, or ahead of it, as soon as it can.
    Shifted(isize),
    /// Drifts ahead and behind at random, within `tau`.
    Stretched(u64),
    Twice,
    Reordered(u64),
}

impl Variation {
    /// Completes "the standard ...".
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Shifted(lag) if lag > 0 => "delayed within tau",
            Self::Shifted(_) => "hurried within tau",
            Self::Stretched(_) => "stretched in time within tau",
            Self::Twice => "driven twice",
            Self::Reordered(_) => "driven with its phases reordered",
        }
    }

    /// `phases` are those of the standard's cycle.
    pub fn apply(self, standard: &Trace, phases: &[u8], tau_steps: usize, varied: &mut Trace) {
        let steps = standard.steps();
        let order: Vec<usize> = match self {
            Self::Twice => (0..steps).chain(0..steps).collect(),
            Self::Shifted(lag) => warp(standard, |_| lag),
            Self::Stretched(seed) => {
                let (mut rng, tau, mut lag) = (Rng::seed_from_u64(seed), tau_steps as i64, 0);
                let change = 0.5f64.powi(rng.random_range(3..9));
                warp(standard, |_| {
                    lag = if rng.random_bool(change) { rng.random_range(-tau..=tau) as isize } else { lag };
                    lag
                })
            }
            Self::Reordered(seed) => {
                // A phase runs from one stop to the next, so that any order can be driven.
                let all: Vec<usize> = (0..steps).collect();
                let mut trips: Vec<&[usize]> = all.chunk_by(|&a, &b| phases[b] != 0 || phases[a] == 0).collect();
                trips.shuffle(&mut Rng::seed_from_u64(seed));
                trips.concat()
            }
        };
        varied.reshape(standard.width(), order.len());
        for (input, column) in standard.columns().enumerate() {
            varied.column_mut(input).iter_mut().zip(&order).for_each(|(value, &step)| *value = column[step]);
        }
    }
}

/// Falls behind by repeating a sample, and gets ahead only by skipping one that equals the next.
/// Every sample of the standard thus has its equal within the largest lag, and no change gets steeper.
fn warp(standard: &Trace, mut wanted_lag: impl FnMut(usize) -> isize) -> Vec<usize> {
    let mut order = vec![0];
    while let Some(&at) = order.last().filter(|&&at| at + 1 < standard.steps()) {
        let lag = order.len() as isize - 1 - at as isize;
        let can_skip = at + 2 < standard.steps() && standard.row(at + 1).eq(standard.row(at + 2));
        order.push(match wanted_lag(at) {
            wanted if wanted > lag => at,
            wanted if wanted < lag && can_skip => at + 2,
            _ => at + 1,
        });
    }
    order
}
