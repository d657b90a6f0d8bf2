//! Tests that move many inputs at once in one manner. Among many inputs, shapes that are drawn for each on its own
//! seldom meet a condition that joins several of them; these try a new combination every few seconds.

use std::f64::consts::TAU;

use rand::RngExt;

use super::families::{any_scale, share};
use super::plan::{Family, Form, Move, Pieces, Plan};
use super::{Rng, Space};

/// A piece lasts at most this part of the run, so that each test holds several combinations.
const LONGEST_DIVISOR: f64 = 10.0;
/// The chances with which each input takes part. A device may also need some inputs to stay as they are.
const PARTS: [f64; 4] = [1.0, 1.0, 1.0, 0.4];
/// An input that follows a cycle is often left alone, since its honest effect hides what the others do.
const CYCLE_PART: f64 = 0.4;

impl Space<'_> {
    pub(super) fn joint_plan(&self, rng: &mut Rng) -> Plan {
        let mut plan = self.blank_plan(Family::Shape, rng);
        plan.on_grid = false;
        let part = PARTS[rng.random_range(0..PARTS.len())];
        self.add_joint_shapes(part, (0.0, 1.0), rng, &mut plan);
        if plan.moves.is_empty() { self.random_plan(Family::Shape, rng) } else { plan }
    }

    /// Gives each input a new shape within `during`, with the chance `part`.
    pub(super) fn add_joint_shapes(&self, part: f64, (from, to): (f64, f64), rng: &mut Rng, plan: &mut Plan) {
        let longest = (self.steps(plan.standard) as f64 / LONGEST_DIVISOR).max(2.0);
        // Short pieces try many combinations, and long ones give a condition time to count. The larger of two draws
        // favours the long ones, which are the scarcer.
        let length = any_scale(rng, 1.0, longest).max(any_scale(rng, 1.0, longest)) as usize;
        let manner = rng.random_range(0..100);
        let common_seed = rng.random();
        let period = any_scale(rng, 3.0, 2.0 * longest);
        for &input in &self.free {
            let chance = if self.follows_cycle(input, plan.standard) { CYCLE_PART.min(part) } else { part };
            if !rng.random_bool(chance) {
                continue;
            }
            if self.is_held(input, plan.standard) {
                plan.moves.extend((from == 0.0).then(|| Move::whole(input, Form::Offset(share(rng)))));
                continue;
            }
            let pieces = |kind, seed| Form::Pieces { length, kind, seed };
            let form = match manner {
                // Narrow conditions, and relations between levels.
                0..40 => pieces(Pieces::Level, rng.random()),
                // Orders of events.
                40..50 => pieces(Pieces::Extremes, rng.random()),
                50..65 => pieces(Pieces::Sparse, rng.random()),
                // Inputs that follow each other, or mirror each other.
                65..70 => pieces(if length.is_multiple_of(2) { Pieces::Level } else { Pieces::Joined }, common_seed),
                70..78 => {
                    let phase = TAU / 4.0 * f64::from(rng.random_range(0..4));
                    Form::Sine { centre: 0.0, amplitude: 1.0, period, phase }
                }
                // Rhythms, of which each input tries another.
                78..86 => {
                    let period = any_scale(rng, 3.0, 2.0 * longest);
                    Form::Sine { centre: 0.0, amplitude: 1.0, period, phase: rng.random_range(0.0..TAU) }
                }
                _ => {
                    let first = any_scale(rng, 1.0, longest) as usize;
                    let second = if rng.random_bool(0.6) { first } else { any_scale(rng, 1.0, longest) as usize };
                    let side = if rng.random() { 1.0 } else { -1.0 };
                    Form::Alternation([(side, first), (-side, second)])
                }
            };
            plan.moves.push(Move { input, from, to, form });
        }
    }
}
