//! Tests that are drawn without regard to earlier ones: random shapes, and sweeps of held offsets.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::plan::{Family, Form, Move, Pieces, Plan};
use super::{Rng, Space, Variation, rng};
use crate::contract::Kind;

pub const RANDOM_TESTS_IN_WORDS: &str = "a standard and a pair of parameters drawn uniformly, with each input either left alone or \
    moved by a random shape (held offsets, pulses, ramps, sines, alternation, random pieces, plateaus, smoothing, jitter) at a random time \
    scale, within the contract";

/// The share of shapes whose time scale may be shorter than a second, where the steps are.
const BELOW_A_SECOND: f64 = 0.15;

/// From `low` to `high`, with every order of magnitude as likely as another.
pub fn any_scale(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high.max(low) / low).powf(rng.random())
}

/// An end of the tube as often as not, since thresholds are crossed soonest there.
pub fn share(rng: &mut Rng) -> f64 {
    let uniform = rng.random_range(-1.0..1.0);
    if rng.random_bool(0.45) { 1f64.copysign(uniform) } else { uniform }
}

/// A stretch of any length down to one sample. The start and the end of a run get more than their part.
pub fn stretch(rng: &mut Rng, steps: usize) -> (f64, f64) {
    let length =
        if rng.random_bool(0.5) { any_scale(rng, 1.0 / steps as f64, 1.0) } else { rng.random_range(0.02..0.6) };
    let from = rng.random_range(-0.1..1.1f64).clamp(0.0, 1.0) * (1.0 - length);
    (from, from + length + 1e-9)
}

impl Space<'_> {
    /// Whether the input has one value a run, so that only held offsets make sense.
    pub(super) fn is_held(&self, input: usize, standard: usize) -> bool {
        self.axes[input].hold || self.steps(standard) == 1
    }

    pub(super) fn follows_cycle(&self, input: usize, standard: usize) -> bool {
        self.fixed_trace(standard).is_none_or(|trace| {
            let column = trace.column(input);
            column.iter().step_by(column.len() / 16 + 1).any(|value| *value != column[0])
        })
    }

    /// A plan without moves, on a random standard and pair of parameters.
    pub(super) fn blank_plan(&self, family: Family, rng: &mut Rng) -> Plan {
        Plan {
            standard: rng.random_range(0..self.standards()),
            draw: rng.random(),
            parameters: [(); 2].map(|()| rng.random_range(0..self.parameter_sets)),
            on_grid: family != Family::Random && rng.random_bool(0.2),
            ..Plan::new(family, Vec::with_capacity(2 * self.free.len()))
        }
    }

    pub fn random_plan(&self, family: Family, rng: &mut Rng) -> Plan {
        let mut plan = self.blank_plan(family, rng);
        let Some(&always) = self.free.choose(rng) else {
            plan.variation = self.random_variation(rng);
            return plan;
        };
        // Most switches ignore the other inputs, so a searched test tries a shape on each at once.
        let others = [0.0, 0.5, 0.5, 1.0, 1.0][rng.random_range(0..5)];
        let others = if family == Family::Shape && rng.random_bool(0.6) { 1.0 } else { others };
        // Inputs that move in the same stretch of time meet conditions that join them.
        let shared = rng.random_bool(0.2).then(|| stretch(rng, self.steps(plan.standard)));
        for &input in &self.free {
            if input == always || rng.random_bool(others) {
                self.add_shape(input, shared, rng, &mut plan);
            }
        }
        let is_unbounded = self.contract.f().is_some();
        if rng.random_bool(if is_unbounded { 0.4 } else { 0.12 }) {
            plan.scale = any_scale(rng, if is_unbounded { 1e-3 } else { 0.03 }, 1.0);
        }
        if rng.random_bool(0.2) {
            plan.variation = self.random_variation(rng);
        }
        let is_comprehensive = matches!(self.contract.kind, Kind::Comprehensive { .. });
        if is_comprehensive && plan.parameters[0] != plan.parameters[1] && rng.random_bool(0.4) {
            // Its `clean` clause is about standard inputs themselves.
            plan.moves.clear();
        } else if is_comprehensive && rng.random_bool(0.4) {
            plan.base_moves = std::mem::replace(&mut plan.moves, vec![Move::whole(always, Form::Offset(share(rng)))]);
            plan.scale = any_scale(rng, 0.01, 0.5);
        }
        plan
    }

    pub(super) fn random_variation(&self, rng: &mut Rng) -> Option<Variation> {
        let tau = self.variations.tau_steps as i64;
        let allowed = [
            (tau > 0).then(|| Variation::Shifted(rng.random_range(-tau..=tau) as isize)),
            (tau > 0).then(|| Variation::Stretched(rng.random())),
            self.variations.twice.then_some(Variation::Twice),
            self.variations.reordered.then(|| Variation::Reordered(rng.random())),
            // Every pass is judged, so the longest drive holds the shorter ones.
            self.variations.is_repeated().then_some(Variation::repeated(self.variations.passes)),
        ];
        let count = allowed.iter().flatten().count();
        allowed.into_iter().flatten().nth(rng.random_range(0..count.max(1)))
    }

    /// Adds the moves of one random shape on `input`, within `during` if that is given.
    pub(super) fn add_shape(&self, input: usize, during: Option<(f64, f64)>, rng: &mut Rng, plan: &mut Plan) {
        let steps = self.steps(plan.standard);
        if self.is_held(input, plan.standard) {
            return plan.moves.push(Move::whole(input, Form::Offset(share(rng))));
        }
        let (standard, is_random) = (plan.standard, plan.family == Family::Random);
        let mut add = |(from, to): (f64, f64), form| plan.moves.push(Move { input, from, to, form });
        if let Some(during) = during {
            let form = if rng.random_bool(0.6) {
                Form::Offset(share(rng))
            } else {
                self.random_form(input, standard, during, rng)
            };
            return add(during, form);
        }
        match rng.random_range(0..100) {
            // In the search, held offsets are the sweeps' work.
            kind if kind < if is_random { 20 } else { 8 } => add((0.0, 1.0), Form::Offset(share(rng))),
            0..26 => {
                let length = (steps as f64 / rng.random_range(2.5..14.0)).ceil() as usize;
                add((0.0, 1.0), Form::Pieces { length, kind: Pieces::Extremes, seed: rng.random() });
            }
            26..36 => (0..rng.random_range(1..4)).for_each(|_| add(stretch(rng, steps), Form::Offset(share(rng)))),
            36..46 => {
                let (switch, first) = (rng.random(), if rng.random_bool(0.3) { 0.0 } else { share(rng) });
                add((0.0, switch), Form::Offset(first));
                add((switch, 1.0), Form::Offset(if rng.random_bool(0.5) { share(rng) } else { -first }));
            }
            46..56 => {
                let during = stretch(rng, steps);
                add(during, self.random_form(input, standard, during, rng));
            }
            _ => add((0.0, 1.0), self.random_form(input, standard, (0.0, 1.0), rng)),
        }
        if rng.random_bool(0.06) {
            add((0.0, 1.0), Form::Jitter { amplitude: any_scale(rng, 1e-3, 0.3), seed: rng.random() });
        }
    }

    pub(super) fn random_form(&self, input: usize, standard: usize, (from, to): (f64, f64), rng: &mut Rng) -> Form {
        let length = ((to - from) * self.steps(standard) as f64).max(2.0);
        let second = self.steps_in(standard, 1.0) as f64;
        let shortest = match self.shortest_shape(input) {
            0 if second > 1.0 && rng.random_bool(BELOW_A_SECOND) => 1.0,
            driven => second.max(driven as f64),
        };
        let duration = |rng: &mut Rng| any_scale(rng, shortest, length / 2.0) as usize;
        let up_to = |rng: &mut Rng, seconds: f64| self.steps_in(standard, any_scale(rng, 1.0, seconds).floor());
        let kinds = if self.follows_cycle(input, standard) { 106 } else { 76 };
        match rng.random_range(0..kinds) {
            0..12 => Form::Ramp(share(rng), share(rng)),
            12..20 => {
                let (amplitude, period) = (share(rng).abs(), any_scale(rng, 3.0 * shortest, length));
                let centre = (1.0 - amplitude) * share(rng);
                Form::Sine { centre, amplitude, period, phase: rng.random_range(0.0..std::f64::consts::TAU) }
            }
            20..44 => {
                let (first, steps) = (share(rng), duration(rng));
                let second = [-first, -first, 0.0, share(rng)][rng.random_range(0..4)];
                Form::Alternation([(first, steps), (second, if rng.random_bool(0.6) { steps } else { duration(rng) })])
            }
            44..66 => {
                let kind = [Pieces::Level, Pieces::Level, Pieces::Extremes, Pieces::Joined][rng.random_range(0..4)];
                Form::Pieces { length: duration(rng), kind, seed: rng.random() }
            }
            100.. => Form::Smoothed { window: up_to(rng, 60.0), gain: share(rng) },
            66..76 | 97.. => Form::Phases([(); 4].map(|()| if rng.random_bool(0.4) { 0.0 } else { share(rng) })),
            76..80 => Form::Proportional(share(rng)),
            80..86 => Form::Plateaus(share(rng)),
            86..89 => Form::Lag(up_to(rng, 30.0) as isize * if rng.random() { 1 } else { -1 }),
            _ => {
                let axis = &self.axes[input];
                let step = (rng.random_range(from..to + 1e-9) * self.steps(standard) as f64) as usize;
                Form::Level(match self.fixed_trace(standard) {
                    Some(trace) => {
                        trace.get(input, step.min(trace.steps() - 1)) + axis.radius * rng.random_range(-1.0..1.0)
                    }
                    None => axis.low + (axis.high - axis.low) * rng.random::<f64>(),
                })
            }
        }
    }

    /// The `turn`-th point of a sequence that fills the tube evenly, in every input at once and in each
    /// alone, so that no band wider than the gaps is missed.
    pub(super) fn sweep_plan(&self, seed: u64, turn: u64, rng_of_test: &mut Rng) -> Plan {
        const PRIMES: [f64; 12] = [5.0, 2.0, 3.0, 13.0, 7.0, 11.0, 17.0, 19.0, 23.0, 29.0, 31.0, 37.0];
        let mut plan = self.blank_plan(Family::Sweep, rng_of_test);
        plan.on_grid = false;
        // Every third point moves one input alone, for triggers that need the others to look like the test.
        let count = self.free.len() as u64;
        let (alone, turn) = match turn % 3 {
            2 if count > 1 => (Some((turn / 3 % count) as usize), turn / 3 / count),
            _ if count > 1 => (None, turn - turn / 3),
            _ => (None, turn),
        };
        let mut start = rng(seed, u64::from(alone.is_some()));
        for (index, &input) in self.free.iter().enumerate() {
            let stride = match PRIMES.get(index) {
                _ if alone.is_some() || index == 0 => (1.0 + PRIMES[0].sqrt()) / 2.0,
                Some(prime) => prime.sqrt(),
                None => (index as f64 + 0.5).cbrt(),
            };
            let position = (start.random::<f64>() + stride * turn as f64).fract();
            if alone.is_none_or(|only| only == index) {
                plan.moves.push(Move::whole(input, Form::Offset(2.0 * position - 1.0)));
            }
        }
        plan
    }
}
