//! What the search has learned from the tests so far, and the rounds of tests that it draws up from that.
//!
//! After the opening, a quarter of the tests are random, up to a quarter are sweeps, a quarter are probes or optimised,
//! an eighth are new shapes and an eighth are steered by what an output did. Each input is scaled by its own `kappa_i`,
//! and each judged signal is followed against its own bound, so that no signal masks another.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::design::Designer;
use super::feedback::Moments;
use super::plan::{Family, Form, Move, Plan};
use super::round::{Parents, Round, TURNS};
use super::{Case, Feedback, Space, Workbench, rng};

const ELITES: usize = 4;
const NOVELTY_LIMIT: usize = 256;
const FOLLOW_UP_LIMIT: usize = 48;
/// The turns of each sixteen that go to designed tests while there are any: most of the optimiser's, and a sweep.
const DESIGNED_TURNS: [usize; 4] = [1, 5, 8, 9];
/// An output has set a record if it goes this many times as far from the standard as it ever did.
const RECORD: f32 = 1.1;
/// After this many optimised tests without a gain of `PROGRESS` of the bound, most of their turns go to new shapes.
const PATIENCE: u32 = 64;
const PROGRESS: f32 = 0.02;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Searcher {
    seed: u64,
    /// As in [`Round`].
    stride: u64,
    offset: u64,
    opening: VecDeque<Plan>,
    follow_ups: VecDeque<Plan>,
    designer: Designer,
    parents: Parents,
    /// The best score when the optimiser last made progress, and its tests since.
    progress: (f32, u32),
    seen_marks: BTreeSet<u32>,
    /// For each watched output, its furthest departures so far.
    records: Vec<f32>,
}

impl Searcher {
    pub fn new(space: &Space, seed: u64, (offset, stride): (u32, u32)) -> Self {
        let opening =
            space.opening(&mut rng(seed, u64::MAX)).into_iter().skip(offset as usize).step_by(stride as usize);
        Self {
            seed,
            stride: stride.into(),
            offset: offset.into(),
            opening: opening.collect(),
            follow_ups: VecDeque::new(),
            designer: Designer::new(space, &mut rng(seed, u64::MAX - 1 - u64::from(offset))),
            parents: Parents { elites: vec![Vec::new(); 2 * space.contract.outputs.len()], novelties: Vec::new() },
            progress: (0.0, 0),
            seen_marks: BTreeSet::new(),
            records: Vec::new(),
        }
    }

    /// Puts these tests before all others.
    pub fn test_first(&mut self, plans: Vec<Plan>) {
        plans.into_iter().rev().for_each(|plan| self.opening.push_front(plan));
    }

    pub fn begin_round(&mut self, tests: Range<u64>) -> Round {
        let mut scripted = BTreeMap::new();
        for index in tests.clone() {
            let plan = match TURNS[index as usize % TURNS.len()] {
                Family::Random => None,
                // A long opening, for many parameters or standards, shares its turns after the first tests.
                _ if !self.opening.is_empty() && (index < 96 || index % 2 == 0) => self.opening.pop_front(),
                Family::Steered => self.follow_ups.pop_front(),
                _ if DESIGNED_TURNS.contains(&(index as usize % TURNS.len())) => self.designer.next_plan(),
                _ => None,
            };
            scripted.extend(plan.map(|plan| (index, plan)));
        }
        let Self { seed, stride, offset, .. } = *self;
        Round { tests, seed, stride, offset, scripted, parents: self.parents.clone(), is_stuck: self.is_stuck() }
    }

    /// Close to the bound, even slow progress is worth the turns.
    fn is_stuck(&self) -> bool {
        self.progress.1 > PATIENCE && !(0.7..=1.0).contains(&self.progress.0)
    }

    /// Takes in one finished test. Call it in the tests' order.
    pub fn learn(&mut self, space: &Space, plan: &Plan, feedback: &Feedback) {
        for (track, score) in feedback.scores.iter().enumerate().filter(|(_, score)| **score != 0.0) {
            let elites = &mut self.parents.elites[2 * track + usize::from(*score < 0.0)];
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
            let best = |track: usize| self.parents.elites[track].first().map_or(0.0, |(score, _)| *score);
            let nearness = |signal: usize| best(2 * signal).max(best(2 * signal + 1));
            self.designer.learn(space, &feedback.responses, nearness, &mut rng(self.seed, u64::MAX >> 1));
        }
        let is_ramp = matches!(plan.moves[..], [Move { form: Form::Ramp(..), .. }]) && plan.family == Family::Opening;
        let mut outputs = self.outputs_with_news(feedback);
        if is_ramp {
            outputs = (0..feedback.moments.len()).collect();
        }
        // A flag that was raised for a moment says more than an output that follows the load.
        let moments = outputs.iter().filter_map(|output| feedback.moments.get(*output));
        if let Some(moments) = moments.rev().max_by_key(|moments| moments.sudden_step.is_some()) {
            self.follow_up(space, plan, *moments, is_ramp);
        }
    }

    /// The outputs that did something new, or went further than ever.
    fn outputs_with_news(&mut self, feedback: &Feedback) -> Vec<usize> {
        let new_marks = feedback.marks.iter().filter(|mark| self.seen_marks.insert(**mark));
        let mut outputs: Vec<usize> = new_marks.map(|mark| Feedback::output_of(*mark)).collect();
        self.records.resize(feedback.peaks.len().max(self.records.len()), 0.0);
        for (place, (record, peak)) in self.records.iter_mut().zip(&feedback.peaks).enumerate() {
            if *peak > RECORD * *record {
                *record = *peak;
                outputs.push(place / 2);
            }
        }
        outputs
    }

    fn follow_up(&mut self, space: &Space, plan: &Plan, Moments { sudden_step, peak_step }: Moments, is_urgent: bool) {
        let mut case = Case::default();
        space.render(plan, &mut Workbench::default(), &mut case);
        let sudden = sudden_step.map(|step| (step + 1) as f64 / case.test.steps() as f64);
        self.parents.novelties.push((plan.clone(), sudden.filter(|from| *from < 1.0)));
        self.parents.novelties.drain(..self.parents.novelties.len().saturating_sub(NOVELTY_LIMIT));
        let is_held =
            plan.moves.iter().all(|shape| shape.to - shape.from == 1.0 && matches!(shape.form, Form::Offset(_)));
        if plan.family == Family::Probe && sudden_step.is_none() {
            return;
        }
        let mut steps: Vec<usize> = sudden_step.into_iter().flat_map(|step| [step, step - 1]).collect();
        steps.extend((!steps.contains(&peak_step)).then_some(peak_step));
        let mut frozen = Vec::new();
        for [by_offset, by_level] in steps.into_iter().map(|step| space.frozen_at(plan, &case, step)) {
            frozen.extend((!is_held).then_some(by_offset).into_iter().chain(sudden_step.map(|_| by_level)));
        }
        // The latest news are the hardest won, so it is the oldest follow-ups that are given up.
        if is_urgent || sudden_step.is_some() {
            frozen.into_iter().rev().for_each(|plan| self.follow_ups.push_front(plan));
        } else {
            self.follow_ups.extend(frozen);
        }
        self.follow_ups.truncate(FOLLOW_UP_LIMIT);
    }
}
