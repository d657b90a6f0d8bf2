//! New plans from promising ones.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::families::{any_scale, share, stretch};
use super::plan::{Family, Form, Move, Plan};
use super::{Case, Rng, Space};

/// Beyond this many moves, the oldest are forgotten.
const MOVE_LIMIT: usize = 96;
/// From this many free inputs on, the search gives more of its tests to moving them together.
pub(super) const MANY_INPUTS: usize = 6;
/// The share of mutants in which many inputs are then drawn anew.
const REDRAWN_MUTANTS: f64 = 0.5;

fn nudge(value: &mut f64, rng: &mut Rng) {
    *value = match rng.random_range(0..10) {
        0 => 1f64.copysign(*value),
        1 => -*value,
        _ => (*value + any_scale(rng, 0.002, 1.0) * rng.random_range(-1.0..1.0)).clamp(-1.0, 1.0),
    };
}

fn rescale(steps: &mut usize, rng: &mut Rng) {
    *steps = (*steps as f64 * any_scale(rng, 0.5, 2.0)).round().max(1.0) as usize;
}

impl Space<'_> {
    /// `parent` with a few random changes, some of them taken from `partner`.
    pub(super) fn mutant(&self, parent: &Plan, partner: &Plan, family: Family, rng: &mut Rng) -> Plan {
        let mut plan = Plan { family, ..parent.clone() };
        // Among many inputs a change to one seldom matters. What made the parent good often survives a new draw of half.
        if self.free.len() >= MANY_INPUTS && rng.random_bool(REDRAWN_MUTANTS) {
            self.add_joint_shapes(rng.random_range(0.15..0.6), (0.0, 1.0), rng, &mut plan);
        }
        loop {
            self.mutate(&mut plan, partner, rng);
            if rng.random_bool(0.65) {
                break;
            }
        }
        // A move that a later one hides would only waste mutations and time.
        for index in (0..plan.moves.len()).rev() {
            let own = plan.moves[index];
            let hides = |m: &Move| {
                m.input == own.input && m.from <= own.from && m.to >= own.to && !matches!(m.form, Form::Jitter { .. })
            };
            if plan.moves[index + 1..].iter().any(hides) {
                plan.moves.remove(index);
            }
        }
        plan.moves.drain(..plan.moves.len().saturating_sub(MOVE_LIMIT));
        plan
    }

    fn mutate(&self, plan: &mut Plan, partner: &Plan, rng: &mut Rng) {
        let Some(&input) = self.free.choose(rng) else { return plan.draw = rng.random() };
        let (steps, chosen) = (self.steps(plan.standard), rng.random_range(0..plan.moves.len().max(1)));
        match (rng.random_range(0..100), plan.moves.get_mut(chosen)) {
            (0..36, Some(shape)) => self.adjust(shape, rng),
            (36..48, Some(shape)) if !self.is_held(shape.input, plan.standard) => {
                let shift = any_scale(rng, 1.0 / steps as f64, 0.5) * if rng.random() { 1.0 } else { -1.0 };
                let (from, to) = [(shift, 0.0), (0.0, shift), (shift, shift), (-shift, shift)][rng.random_range(0..4)];
                shape.from = (shape.from + from).clamp(0.0, 1.0);
                shape.to = (shape.to + to).clamp(shape.from, 1.0);
            }
            (48..51, Some(_)) => _ = plan.moves.remove(chosen),
            (51..58, _) => {
                plan.moves.retain(|shape| shape.input != input);
                plan.moves.extend(partner.moves.iter().filter(|shape| shape.input == input));
            }
            (58..68, _) => {
                plan.moves.retain(|shape| shape.input != input);
                self.add_shape(input, None, rng, plan);
            }
            (68..70, _) => plan.scale = if plan.scale < 1.0 { 1.0 } else { any_scale(rng, 0.1, 1.0) },
            (70..73, _) => {
                let other = self.blank_plan(plan.family, rng);
                (plan.parameters, plan.variation) =
                    (other.parameters, self.random_variation(rng).filter(|_| rng.random()));
            }
            (73..85, _) if self.fixed_trace(plan.standard).is_none() => plan.draw = rng.random(),
            _ => self.add_shape(input, Some(stretch(rng, steps)), rng, plan),
        }
    }

    fn adjust(&self, shape: &mut Move, rng: &mut Rng) {
        match &mut shape.form {
            Form::Offset(value) | Form::Proportional(value) | Form::Plateaus(value) => nudge(value, rng),
            Form::Jitter { amplitude, .. } => nudge(amplitude, rng),
            Form::Ramp(first, last) => nudge(if rng.random() { first } else { last }, rng),
            Form::Sine { period, .. } if rng.random() => {
                *period = (*period * (1.0 + any_scale(rng, 0.005, 0.5) * share(rng))).max(2.1)
            }
            Form::Sine { centre, amplitude, .. } => nudge(if rng.random() { centre } else { amplitude }, rng),
            Form::Alternation([first, second]) => match rng.random_range(0..4) {
                0 => nudge(&mut first.0, rng),
                1 => nudge(&mut second.0, rng),
                2 => rescale(if rng.random() { &mut first.1 } else { &mut second.1 }, rng),
                _ => {
                    rescale(&mut first.1, rng);
                    second.1 = first.1;
                }
            },
            Form::Pieces { length, .. } => rescale(length, rng),
            Form::Ends { ups, stretches } => *ups ^= 1 << rng.random_range(0..*stretches),
            Form::Phases(shares) => nudge(&mut shares[rng.random_range(0..4)], rng),
            Form::Level(level) => *level += self.axes[shape.input].radius * any_scale(rng, 0.002, 1.0) * share(rng),
            Form::Smoothed { window, .. } if rng.random() => rescale(window, rng),
            Form::Smoothed { gain, .. } => nudge(gain, rng),
            Form::Lag(lag) => *lag += if rng.random() { 1 } else { -1 },
        }
    }

    /// Tests that keep the inputs where `case` had them at `step`, when something happened: a switch
    /// that a ramp only brushed is then held down.
    pub(super) fn frozen_at(&self, plan: &Plan, case: &Case, step: usize) -> [Plan; 2] {
        let reference = self.reference(case);
        let held = |as_level: bool| {
            let hold = |&input: &usize| {
                let value = case.test.get(input, step);
                let offset = value - reference.get(input, step);
                let reach = self.reach(input, reference.column(input))[usize::from(offset > 0.0)];
                (offset != 0.0).then(|| {
                    Move::whole(input, if as_level { Form::Level(value) } else { Form::Offset(offset / reach) })
                })
            };
            Plan {
                family: Family::Steered,
                moves: self.free.iter().filter_map(hold).collect(),
                scale: 1.0,
                ..plan.clone()
            }
        };
        [held(false), held(true)]
    }

    /// `plan` up to `from`, a share of the run, and something new after it: a second stage may follow the first.
    pub(super) fn continued(&self, plan: &Plan, from: f64, rng: &mut Rng) -> Plan {
        let mut plan = Plan { family: Family::Steered, ..plan.clone() };
        if self.free.len() >= MANY_INPUTS && rng.random_bool(REDRAWN_MUTANTS) {
            self.add_joint_shapes(rng.random_range(0.3..1.0), (from, 1.0), rng, &mut plan);
            return plan;
        }
        for &input in &self.free {
            if !self.is_held(input, plan.standard) && rng.random_bool(0.6) {
                self.add_shape(input, Some((from, 1.0)), rng, &mut plan);
            }
        }
        plan
    }
}
