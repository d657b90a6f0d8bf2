//! The tests of one round. A round is fixed before its first test runs, so it does not depend on the workers.

use std::collections::BTreeMap;
use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde::{Deserialize, Serialize};

use super::mutate::MANY_INPUTS;
use super::plan::{Family, Plan};
use super::{Space, mix, rng};

/// What the tests of each sixteen are for, once the opening is over. Every fourth is independent and random.
#[rustfmt::skip]
pub(super) const TURNS: [Family; 16] = {
    use Family::{Optimised, Random, Shape, Steered, Sweep};
    [Sweep, Optimised, Shape, Random, Sweep, Optimised, Steered, Random,
     Sweep, Optimised, Shape, Random, Sweep, Optimised, Steered, Random]
};
/// Among many inputs, these sweeps of each sixteen turns give way to joint shapes.
const JOINT_TURNS: [usize; 2] = [4, 8];
/// The share of new shapes that are joint ones, among few inputs and among many.
const JOINT_SHARES: [f64; 2] = [0.15, 0.8];
/// Half of the steered tests come from this many of the latest novelties, which are the hardest won.
const RECENT_NOVELTIES: usize = 8;

/// The plans that tests are made from, as the search has found them so far.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Parents {
    /// For each judged signal and direction, the plans that came nearest the bound, best first.
    pub elites: Vec<Vec<(f32, Plan)>>,
    /// Plans that showed a new behaviour, with the share of the run after which it changed abruptly.
    pub novelties: Vec<(Plan, Option<f64>)>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Round {
    pub tests: Range<u64>,
    pub(super) seed: u64,
    /// Test `n` here is test `n * stride + offset` of a campaign that is split into shards.
    pub(super) stride: u64,
    pub(super) offset: u64,
    /// The tests that were taken from the search's queues.
    pub(super) scripted: BTreeMap<u64, Plan>,
    pub(super) parents: Parents,
    /// Whether the optimiser has ceased to make progress.
    pub(super) is_stuck: bool,
}

impl Round {
    /// The number of test `index` in the whole campaign, counted from 0.
    pub fn campaign_index(&self, index: u64) -> u64 {
        index * self.stride + self.offset
    }

    pub fn plan(&self, space: &Space, index: u64) -> Plan {
        if let Some(plan) = self.scripted.get(&index) {
            return plan.clone();
        }
        let rng = &mut rng(self.seed, self.campaign_index(index));
        let family = TURNS[index as usize % TURNS.len()];
        let has_many_inputs = space.free.len() >= MANY_INPUTS;
        let guided = match family {
            Family::Sweep if has_many_inputs && JOINT_TURNS.contains(&(index as usize % TURNS.len())) => None,
            Family::Sweep if !space.free.is_empty() => {
                Some(space.sweep_plan(mix(self.seed, u64::MAX), self.campaign_index(index / 4), rng))
            }
            Family::Optimised if self.is_stuck && rng.random_bool(0.7) => None,
            Family::Optimised => self.elite(rng).zip(self.elite(rng)).map(|(a, b)| space.mutant(a, b, family, rng)),
            Family::Steered => {
                let novelties = &self.parents.novelties;
                let first = if rng.random() { novelties.len().saturating_sub(RECENT_NOVELTIES) } else { 0 };
                novelties[first..].choose(rng).zip(novelties.choose(rng)).map(|((plan, sudden), (partner, _))| {
                    match sudden {
                        Some(from) if rng.random_bool(0.4) => space.continued(plan, *from, rng),
                        _ => space.mutant(plan, partner, family, rng),
                    }
                })
            }
            _ => None,
        };
        guided.unwrap_or_else(|| match family {
            Family::Random => space.random_plan(family, rng),
            _ if rng.random_bool(JOINT_SHARES[usize::from(has_many_inputs)]) => space.joint_plan(rng),
            _ => space.random_plan(Family::Shape, rng),
        })
    }

    /// Signals are drawn by how near they have come, and the best plan of each most often.
    fn elite(&self, rng: &mut super::Rng) -> Option<&Plan> {
        let weight = |track: &Vec<(f32, Plan)>| track.first().map_or(0.0, |(score, _)| 0.15 + score.min(1.0));
        let track = self.parents.elites.choose_weighted(rng, weight).ok()?;
        let (_, plan) = if rng.random_bool(0.6) { track.first()? } else { track.choose(rng)? };
        Some(plan)
    }
}
