//! Designed tests for responses that add up over many stretches and inputs.
//!
//! Each stretch of each input is a factor, and each test has every factor at one end of the tube or the other, by the
//! rows of a Hadamard matrix. A linear model fitted to those tests says which end of each raises the response, and its
//! extremes are then tested. A first pass takes all inputs coarsely, and a second looks closer at those that mattered.

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::plan::{Family, Form, Move, Plan};
use super::{Rng, Space};

/// The most tests of one design: in the first pass and in the second, for inputs that share it and for one alone.
const SHARED_TESTS: [usize; 2] = [128, 256];
const OWN_TESTS: [usize; 2] = [16, 64];
/// The most stretches of one input in each pass.
const STRETCHES: [usize; 2] = [15, 63];
/// At most this many inputs get a design of their own.
const OWN_DESIGNS: usize = 2;
/// An input is looked at closer if its effects are this share of those of the strongest in its design.
const MATTERS: f64 = 0.2;
/// It gets a design of its own then if they are this many times those of the next.
const DOMINATES: f64 = 3.0;
/// Extremes are tested for this many judged signals: those that came nearest their bounds.
const AIMS: usize = 4;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Designer {
    pass: usize,
    designs: Vec<Design>,
    waiting: VecDeque<Plan>,
    /// How many tests of this pass have come back. They do so in the order in which they were handed out.
    answered: usize,
}

/// Inputs that are varied together, while all others stay as on the standard.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Design {
    factors: Vec<Factor>,
    tests: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Factor {
    input: usize,
    /// Its column of the matrix, and whether that is turned over.
    column: usize,
    is_flipped: bool,
    /// For each judged signal, the mean response at the upper end less that at the lower, halved.
    effects: Vec<f64>,
}

impl Factor {
    fn is_up(&self, test: usize) -> bool {
        (test & self.column).count_ones().is_multiple_of(2) != self.is_flipped
    }

    fn effect(&self, signal: usize) -> f64 {
        self.effects.get(signal).copied().unwrap_or(0.0)
    }
}

impl Design {
    /// `None` if there are no inputs, or more than the tests can tell apart.
    fn new(space: &Space, inputs: &[usize], pass: usize, rng: &mut Rng) -> Option<Self> {
        let room = if inputs.len() == 1 { OWN_TESTS[pass] } else { SHARED_TESTS[pass] } - 1;
        let stretches = room.checked_div(inputs.len())?.min(STRETCHES[pass]).min(space.steps(0));
        let each = |&input: &usize| std::iter::repeat_n(input, if space.is_held(input, 0) { 1 } else { stretches });
        let inputs: Vec<usize> = inputs.iter().flat_map(each).collect();
        let tests = (inputs.len() + 1).next_power_of_two();
        // In their own order the columns would make regular patterns, which a response that is not linear confuses.
        let mut columns: Vec<usize> = (1..tests).collect();
        columns.shuffle(rng);
        let factor = |(input, column)| Factor { input, column, is_flipped: rng.random(), effects: Vec::new() };
        (stretches > 0).then(|| Self { factors: inputs.into_iter().zip(columns).map(factor).collect(), tests })
    }

    fn by_input(&self) -> impl Iterator<Item = &[Factor]> {
        self.factors.chunk_by(|a, b| a.input == b.input)
    }

    fn moves(&self, is_up: impl Fn(&Factor) -> bool) -> Vec<Move> {
        let pattern = |factors: &[Factor]| {
            let ups = factors.iter().rev().fold(0, |bits, factor| bits << 1 | u64::from(is_up(factor)));
            Move::whole(factors[0].input, Form::Ends { ups, stretches: factors.len() })
        };
        self.by_input().map(pattern).collect()
    }

    /// Each input with how far it can move this signal, by the model; the furthest first.
    fn reaches(&self, signal: usize) -> Vec<(usize, f64)> {
        let reach = |factors: &[Factor]| (factors[0].input, factors.iter().map(|one| one.effect(signal).abs()).sum());
        let mut reaches: Vec<(usize, f64)> = self.by_input().map(reach).filter(|(_, reach)| *reach > 1e-6).collect();
        reaches.sort_by(|a, b| b.1.total_cmp(&a.1));
        reaches
    }
}

impl Designer {
    /// An input that follows a cycle has a large honest effect, which is not linear. It would hide the others.
    pub fn new(space: &Space, rng: &mut Rng) -> Self {
        let alone =
            space.free.iter().copied().filter(|input| space.follows_cycle(*input, 0)).take(OWN_DESIGNS).collect();
        Self::begin(space, 0, &space.free, alone, rng)
    }

    fn begin(space: &Space, pass: usize, inputs: &[usize], alone: Vec<usize>, rng: &mut Rng) -> Self {
        let shared: Vec<usize> = inputs.iter().copied().filter(|input| !alone.contains(input)).collect();
        let groups = [&shared[..]].into_iter().chain(alone.chunks(1));
        let designs: Vec<Design> = groups.filter_map(|inputs| Design::new(space, inputs, pass, rng)).collect();
        let mut waiting = VecDeque::new();
        for design in &designs {
            waiting.extend((0..design.tests).map(|test| Plan::new(Family::Probe, design.moves(|one| one.is_up(test)))));
        }
        Self { pass, designs, waiting, answered: 0 }
    }

    pub fn next_plan(&mut self) -> Option<Plan> {
        self.waiting.pop_front()
    }

    /// Takes in the `responses` of the judged signals to the next designed test. `nearness` says how near each signal
    /// has come to its bound.
    pub fn learn(&mut self, space: &Space, responses: &[f32], nearness: impl Fn(usize) -> f32, rng: &mut Rng) {
        let mut test = self.answered;
        self.answered += 1;
        for design in &mut self.designs {
            if test >= design.tests {
                test -= design.tests;
                continue;
            }
            for factor in &mut design.factors {
                let weight = if factor.is_up(test) { 1.0 } else { -1.0 } / design.tests as f64;
                factor.effects.resize(responses.len().max(factor.effects.len()), 0.0);
                let sums = factor.effects.iter_mut().zip(responses);
                sums.for_each(|(effect, response)| *effect += weight * f64::from(*response));
            }
            break;
        }
        if self.answered == self.designs.iter().map(|design| design.tests).sum::<usize>() {
            let mut aims: Vec<usize> = (0..space.contract.outputs.len()).collect();
            aims.sort_by(|a, b| nearness(*b).total_cmp(&nearness(*a)));
            aims.truncate(AIMS);
            self.end_pass(space, &aims, rng);
        }
    }

    fn end_pass(&mut self, space: &Space, aims: &[usize], rng: &mut Rng) {
        let extremes = self.extremes(aims);
        if self.pass == 0 {
            let (inputs, alone) = self.inputs_that_matter(space, aims);
            *self = Self::begin(space, 1, &inputs, alone, rng);
        }
        extremes.into_iter().rev().for_each(|plan| self.waiting.push_front(plan));
    }

    /// For each signal and direction, the extreme of all designs together, and then that of each alone.
    fn extremes(&self, aims: &[usize]) -> Vec<Plan> {
        let mut plans = Vec::new();
        for (signal, direction) in aims.iter().flat_map(|signal| [(*signal, 1.0), (*signal, -1.0)]) {
            let telling = self.designs.iter().filter(|design| !design.reaches(signal).is_empty());
            let mut each: Vec<Vec<Move>> =
                telling.map(|design| design.moves(|factor| direction * factor.effect(signal) > 0.0)).collect();
            if each.len() > 1 {
                each.insert(0, each.concat());
            }
            plans.extend(each.into_iter().map(|moves| Plan::new(Family::Optimised, moves)));
        }
        plans
    }

    /// The inputs that get a closer look, and those of them that get a design of their own.
    fn inputs_that_matter(&self, space: &Space, aims: &[usize]) -> (Vec<usize>, Vec<usize>) {
        let mut inputs = Vec::new();
        let mut alone = Vec::new();
        for (design, signal) in self.designs.iter().flat_map(|design| aims.iter().map(move |aim| (design, *aim))) {
            let mut reaches = &design.reaches(signal)[..];
            if let [(first, most), rest @ ..] = reaches
                && rest.first().is_none_or(|(_, next)| *most > DOMINATES * next)
            {
                inputs.push(*first);
                alone.extend((!alone.contains(first) && alone.len() < OWN_DESIGNS).then_some(*first));
                reaches = rest;
            }
            inputs
                .extend(reaches.iter().filter(|(_, reach)| *reach >= MATTERS * reaches[0].1).map(|(input, _)| *input));
        }
        inputs.sort_unstable();
        inputs.dedup();
        // Held inputs have no closer look to give.
        let moves = |input: &usize| !space.is_held(*input, 0);
        if !inputs.iter().any(moves) {
            inputs.clear();
        }
        alone.retain(|input| inputs.contains(input));
        (inputs, alone)
    }
}
