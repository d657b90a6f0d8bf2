//! The choice of tests. It changes only between rounds, so the tests do not depend on the number of workers.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde::{Deserialize, Serialize};

use super::feedback::{MARKS, TRACKS};
use super::plan::{Family, Form, Move, Plan};
use super::{Case, Feedback, Space, Workbench, mix, rng};

/// What the tests of each sixteen are for, once the opening is over. Every fourth is independent and random.
#[rustfmt::skip]
const TURNS: [Family; 16] = {
    use Family::{Optimised, Random, Shape, Steered, Sweep};
    [Sweep, Optimised, Shape, Random, Sweep, Optimised, Steered, Random,
     Sweep, Optimised, Shape, Random, Sweep, Optimised, Steered, Random]
};
const ELITES: usize = 4;
const NOVELTY_LIMIT: usize = 256;
const FOLLOW_UP_LIMIT: usize = 48;
/// How many pulses, in all, ask each stretch of each input which way it moves the outputs.
const PROBES: usize = 96;
/// After this many optimised tests without a gain of `PROGRESS` of the bound, most of their turns go to new shapes.
const PATIENCE: u32 = 64;
const PROGRESS: f32 = 0.02;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Searcher {
    seed: u64,
    /// Test `n` here is test `n * stride + offset` of a campaign that is split into shards.
    stride: u64,
    offset: u64,
    opening: VecDeque<Plan>,
    follow_ups: VecDeque<Plan>,
    probes: VecDeque<Plan>,
    probes_awaited: usize,
    probe_results: Vec<(Move, [f32; TRACKS])>,
    /// This round's tests that were taken from the queues.
    scripted: BTreeMap<u64, Plan>,
    /// For each track and direction, the plans that came nearest the bound, best first.
    elites: Vec<Vec<(f32, Plan)>>,
    /// The best score when the optimiser last made progress, and its tests since.
    progress: (f32, u32),
    /// Plans that showed a new behaviour, with the share of the run after which it changed abruptly.
    novelties: Vec<(Plan, Option<f64>)>,
    seen_marks: Vec<bool>,
}

impl Searcher {
    pub fn new(space: &Space, seed: u64, (offset, stride): (u32, u32)) -> Self {
        let opening =
            space.opening(&mut rng(seed, u64::MAX)).into_iter().skip(offset as usize).step_by(stride as usize);
        let probes = probes(space);
        Self {
            seed,
            stride: stride.into(),
            offset: offset.into(),
            opening: opening.collect(),
            follow_ups: VecDeque::new(),
            probes_awaited: probes.len(),
            probes,
            probe_results: Vec::new(),
            scripted: BTreeMap::new(),
            elites: vec![Vec::new(); 2 * TRACKS],
            progress: (0.0, 0),
            novelties: Vec::new(),
            seen_marks: vec![false; MARKS],
        }
    }

    /// The number of test `index` in the whole campaign, counted from 0.
    pub fn campaign_index(&self, index: u64) -> u64 {
        index * self.stride + self.offset
    }

    /// Puts these tests before all others.
    pub fn test_first(&mut self, plans: Vec<Plan>) {
        plans.into_iter().rev().for_each(|plan| self.opening.push_front(plan));
    }

    pub fn begin_round(&mut self, tests: Range<u64>) {
        self.scripted.clear();
        for index in tests {
            let plan = match TURNS[index as usize % TURNS.len()] {
                Family::Random => None,
                // A long opening, for many parameters or standards, shares its turns after the first tests.
                _ if !self.opening.is_empty() && (index < 96 || index % 2 == 0) => self.opening.pop_front(),
                Family::Steered => self.follow_ups.pop_front(),
                Family::Optimised => self.probes.pop_front(),
                _ => None,
            };
            self.scripted.extend(plan.map(|plan| (index, plan)));
        }
    }

    pub fn plan(&self, space: &Space, index: u64) -> Plan {
        if let Some(plan) = self.scripted.get(&index) {
            return plan.clone();
        }
        let rng = &mut rng(self.seed, self.campaign_index(index));
        let family = TURNS[index as usize % TURNS.len()];
        let guided = match family {
            Family::Sweep if !space.free.is_empty() => {
                Some(space.sweep_plan(mix(self.seed, u64::MAX), self.campaign_index(index / 4), rng))
            }
            Family::Optimised if self.is_stuck() && rng.random_bool(0.7) => None,
            Family::Optimised => self.elite(rng).zip(self.elite(rng)).map(|(a, b)| space.mutant(a, b, family, rng)),
            Family::Steered => {
                // Recent novelties are the hardest won.
                let recent = &self.novelties
                    [self.novelties.len().saturating_sub(if rng.random() { 8 } else { NOVELTY_LIMIT })..];
                recent.choose(rng).zip(self.novelties.choose(rng)).map(|((plan, sudden), (partner, _))| match sudden {
                    Some(from) if rng.random_bool(0.4) => space.continued(plan, *from, rng),
                    _ => space.mutant(plan, partner, family, rng),
                })
            }
            _ => None,
        };
        guided.unwrap_or_else(|| space.random_plan(if family == Family::Random { family } else { Family::Shape }, rng))
    }

    /// Close to the bound, even slow progress is worth the turns.
    fn is_stuck(&self) -> bool {
        self.progress.1 > PATIENCE && !(0.7..=1.0).contains(&self.progress.0)
    }

    /// Tracks are drawn by how near they have come, and the best of a track most often.
    fn elite(&self, rng: &mut super::Rng) -> Option<&Plan> {
        let weight = |track: &Vec<(f32, Plan)>| track.first().map_or(0.0, |(score, _)| 0.15 + score.min(1.0));
        let track = self.elites.choose_weighted(rng, weight).ok()?;
        let (_, plan) = if rng.random_bool(0.6) { track.first()? } else { track.choose(rng)? };
        Some(plan)
    }

    /// Takes in one finished test. Call it in the tests' order.
    pub fn learn(&mut self, space: &Space, plan: &Plan, feedback: &Feedback) {
        for (track, score) in feedback.scores.iter().enumerate().filter(|(_, score)| **score != 0.0) {
            let elites = &mut self.elites[2 * track + usize::from(*score < 0.0)];
            let rank = elites.partition_point(|(other, _)| *other > score.abs());
            match elites.get_mut(rank) {
                // Drifting along a plateau finds its edge.
                Some(equal) if equal.0 == score.abs() => equal.1.clone_from(plan),
                _ if rank < ELITES => elites.insert(rank, (score.abs(), plan.clone())),
                _ => {}
            }
            elites.truncate(ELITES);
        }
        let score = feedback.scores.iter().fold(0.0, |best, score| score.abs().max(best));
        self.progress = match self.progress {
            (best, _) if score > best + PROGRESS => (score, 0),
            (best, tests) => (best, tests.saturating_add((plan.family == Family::Optimised).into())),
        };
        if plan.family == Family::Probe {
            self.probe_results.push((plan.moves[0], feedback.scores));
            if self.probe_results.len() == self.probes_awaited {
                self.combine_probes();
            }
        }
        let mut is_new = false;
        for &mark in &feedback.marks {
            is_new |= !std::mem::replace(&mut self.seen_marks[mark as usize], true);
        }
        let is_ramp = matches!(plan.moves[..], [Move { form: Form::Ramp(..), .. }]) && plan.family == Family::Opening;
        if is_new || is_ramp {
            self.follow_up(space, plan, feedback, is_ramp);
        }
    }

    fn follow_up(&mut self, space: &Space, plan: &Plan, feedback: &Feedback, is_urgent: bool) {
        let mut case = Case::default();
        space.render(plan, &mut Workbench::default(), &mut case);
        let sudden = feedback.sudden_step.map(|step| (step + 1) as f64 / case.test.steps() as f64);
        self.novelties.push((plan.clone(), sudden.filter(|from| *from < 1.0)));
        self.novelties.drain(..self.novelties.len().saturating_sub(NOVELTY_LIMIT));
        let is_held =
            plan.moves.iter().all(|shape| shape.to - shape.from == 1.0 && matches!(shape.form, Form::Offset(_)));
        if plan.family == Family::Probe || feedback.marks.is_empty() {
            return;
        }
        let steps = feedback.sudden_step.into_iter().flat_map(|step| [step, step - 1]).chain([feedback.peak_step]);
        for [by_offset, by_level] in steps.map(|step| space.frozen_at(plan, &case, step)) {
            for frozen in (!is_held).then_some(by_offset).into_iter().chain(feedback.sudden_step.map(|_| by_level)) {
                if is_urgent { self.follow_ups.push_front(frozen) } else { self.follow_ups.push_back(frozen) }
            }
        }
        self.follow_ups.truncate(FOLLOW_UP_LIMIT);
    }

    /// For each track and direction, the test that takes the better side of every probed stretch.
    fn combine_probes(&mut self) {
        for (track, direction) in (0..TRACKS).flat_map(|track| [(track, 1.0), (track, -1.0)]) {
            let gain = |(_, scores): &(Move, [f32; TRACKS])| direction * scores[track];
            let better = self
                .probe_results
                .chunks(2)
                .filter_map(|sides| sides.iter().max_by(|a, b| gain(a).total_cmp(&gain(b))));
            let moves: Vec<Move> = better.filter(|side| gain(side) > 0.0).map(|(shape, _)| *shape).collect();
            if !moves.is_empty() {
                self.probes.push_back(Plan::new(Family::Optimised, moves));
            }
        }
    }
}

/// Pulses up and down on each stretch of each input of the first standard.
fn probes(space: &Space) -> VecDeque<Plan> {
    let stretches = (PROBES / 2 / space.free.len().max(1)).clamp(1, 24).min(space.steps(0));
    let mut probes = VecDeque::new();
    for &input in &space.free {
        let stretches = if space.is_held(input, 0) { 1 } else { stretches };
        for (stretch, share) in (0..stretches).flat_map(|stretch| [(stretch, 1.0), (stretch, -1.0)]) {
            let [from, to] = [stretch, stretch + 1].map(|edge| edge as f64 / stretches as f64);
            probes.push_back(Plan::new(Family::Probe, vec![Move { input, from, to, form: Form::Offset(share) }]));
        }
    }
    probes
}
