//! A standard rearranged in time, as a contract may allow.

use std::ops::Range;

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
    /// Driven `passes` times in a row. The run's measures are those of the pass `judged`, counted from 1.
    Repeated {
        passes: usize,
        judged: usize,
    },
}

impl Variation {
    /// So many passes, of which the last is judged.
    pub fn repeated(passes: usize) -> Self {
        Self::Repeated { passes, judged: passes }
    }

    /// Completes "the standard ...".
    pub fn in_words(self) -> String {
        match self {
            Self::Shifted(lag) if lag > 0 => "delayed within tau".to_owned(),
            Self::Shifted(_) => "hurried within tau".to_owned(),
            Self::Stretched(_) => "stretched in time within tau".to_owned(),
            Self::Twice => "driven twice".to_owned(),
            Self::Reordered(_) => "driven with its phases reordered".to_owned(),
            Self::Repeated { passes, judged } => format!("repeated, in pass {judged} of {passes}"),
        }
    }

    /// A variation that a stored result tells in these `words`, of a cycle that is driven so many times.
    pub fn from_words(words: &str, passes: usize) -> Option<Self> {
        let others = [Self::Shifted(1), Self::Shifted(-1), Self::Stretched(0), Self::Twice, Self::Reordered(0)];
        let repeated = (1..=passes).map(|judged| Self::Repeated { passes, judged });
        others.into_iter().chain(repeated).find(|variation| variation.in_words() == words)
    }

    /// How many times it drives the cycle.
    pub fn passes(self) -> usize {
        match self {
            Self::Twice => 2,
            Self::Repeated { passes, .. } => passes,
            _ => 1,
        }
    }

    /// The steps that measures are taken over, in a run of `steps` steps; `None` for all of them.
    pub fn judged_steps(self, steps: usize) -> Option<Range<usize>> {
        let Self::Repeated { passes, judged } = self else { return None };
        Some((judged - 1) * (steps / passes)..judged * (steps / passes))
    }

    /// `phases` are those of the standard's cycle, and a `second` is so many steps.
    pub fn apply(self, standard: &Trace, phases: &[u8], second: f64, tau_steps: usize, varied: &mut Trace) {
        let steps = standard.steps();
        let order: Vec<usize> = match self {
            Self::Twice | Self::Repeated { .. } => (0..self.passes()).flat_map(|_| 0..steps).collect(),
            Self::Shifted(lag) => warp(standard, |_| lag),
            Self::Stretched(seed) => {
                let (mut rng, tau, mut lag) = (Rng::seed_from_u64(seed), tau_steps as i64, 0);
                let change = (0.5f64.powi(rng.random_range(3..9)) / second).min(1.0);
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
