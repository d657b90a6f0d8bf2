//! The continuity clause of `comprehensive`: close in on a jump between two inputs, and see whether it shrinks.

use super::rig::{Observation, Order, Purpose};
use super::round::{Trial, Undo};
use super::screen::Direction;
use super::triage::Suspect;
use super::{Campaign, Flow};
use crate::contract::{Gap, Kind};
use crate::search::{Case, mix};
use crate::trace::Trace;

const SEARCHES_A_ROUND: u64 = 3;
/// Each level cuts the interval into this many parts and keeps one. The first cuts finer, lest a curve hide a jump.
const PARTS: usize = 4;
const FIRST_PARTS: usize = 16;
/// A part is compared with this many of those nearest to it, itself included.
const NEIGHBOURHOOD: usize = 5;
/// The last interval is about a millionth of a millionth of the first.
const LEVELS: usize = 18;
/// A jump must keep nearly all of its height over this many last levels.
const STEADY_LEVELS: usize = 4;
/// Of the outputs' spread. Printed digits and single precision make smaller steps.
const SMALLEST_JUMP: f64 = 1e-3;

impl Campaign<'_> {
    pub(super) fn probe_continuity(&mut self, trials: &[Trial]) -> Flow<()> {
        if !matches!(self.space.contract.kind, Kind::Comprehensive { .. }) {
            return Ok(());
        }
        let is_fit = |trial: &&Trial| trial.is_uncommitted && trial.fault.is_none() && trial.undone.is_empty();
        let fit: Vec<&Trial> = trials.iter().filter(is_fit).collect();
        for turn in 0..SEARCHES_A_ROUND.min(fit.len() as u64) {
            let trial = fit[mix(!self.run_seeds, SEARCHES_A_ROUND * self.state.rounds + turn) as usize % fit.len()];
            let case = self.case_of(trial, Undo::Hangs);
            if self.is_finished() || case.varied.is_some() {
                continue;
            }
            self.state.outcome.continuity_searches += 1;
            if let Some((case, runs)) = self.close_in(&case, trial.seed)? {
                self.pursue(&Suspect { test: self.number_of(trial), case, runs, ratio: 2.0 }, Direction::Forward)?;
            }
        }
        Ok(())
    }

    /// Whole-number inputs have no values in between, so they stay the test's.
    fn between(&self, case: &Case, share: f64) -> Trace {
        let mut inputs = case.test.clone();
        for &input in self.space.free.iter().filter(|input| !self.space.is_discrete(**input)) {
            for (value, from) in inputs.column_mut(input).iter_mut().zip(self.space.base(case).column(input)) {
                *value = (from + share * (*value - from)).clamp(from.min(*value), from.max(*value));
            }
        }
        inputs
    }

    /// Two inputs on the way from the standard to the test whose outputs are too far apart. One seed serves all
    /// runs, so that noise which follows the seed does not look like a jump.
    fn close_in(&mut self, far: &Case, seed: u64) -> Flow<Option<(Case, [Observation; 2])>> {
        let (contract, parameters) = (self.space.contract, [far.parameters[1]; 2]);
        let (mut from, mut width, mut heights, mut spread) = (0.0, 1.0, Vec::new(), 0.0);
        for level in 0..LEVELS {
            let parts = if level == 0 { FIRST_PARTS } else { PARTS };
            width /= parts as f64;
            let inputs: Vec<Trace> = (0..=parts).map(|part| self.between(far, from + width * part as f64)).collect();
            let orders: Vec<Order> =
                inputs.iter().map(|inputs| Order::new(inputs, parameters[1]).seeded(seed)).collect();
            let runs = self.run(Purpose::Shrinking, self.safe_start(), &orders)?;
            if runs.iter().any(|run| run.fault.is_some()) {
                return Ok(None);
            }
            let mut steps: Vec<(usize, Case, Gap)> = Vec::new();
            for part in 0..parts {
                let (own_base, test) = (Some(inputs[part].clone()), inputs[part + 1].clone());
                let case = Case { standard: far.standard, parameters, own_base, test, ..Case::default() };
                let (mut allowance, sides) =
                    (self.allowance(&case), [&runs[part].behaviour, &runs[part + 1].behaviour]);
                if allowance.uncommitted_from.is_some()
                    && contract.widest(&allowance, sides).is_some_and(|gap| gap.ratio > 1.25)
                {
                    return Ok(Some((case, [runs[part].clone(), runs[part + 1].clone()])));
                }
                allowance.level(1.0);
                let ends = [&inputs[part], &inputs[part + 1]];
                // Continuity is not demanded at the edge of what is committed, so the last interval lies wholly outside.
                let is_outside = level + 1 < LEVELS || self.is_uncommitted_backwards(&case, &allowance);
                let gap = contract.highest(&allowance, sides).filter(|_| is_outside && ends[0] != ends[1]);
                steps.extend(gap.map(|gap| (part, case, gap)));
            }
            let mut sorted: Vec<f64> = steps.iter().map(|(.., gap)| gap.distance).collect();
            let Some(odd) = oddest(&sorted) else { return Ok(None) };
            let (part, case, gap) = steps.swap_remove(odd);
            sorted.sort_by(f64::total_cmp);
            spread = sorted.iter().sum::<f64>().max(spread);
            let size = runs[part].behaviour.value(&contract.outputs[gap.term], gap.slot).abs();
            if sorted[sorted.len() - 1] <= (SMALLEST_JUMP * spread).max(2e-5 * size).max(2e-6) {
                return Ok(None);
            }
            from += width * part as f64;
            heights.push(gap.distance);
            // Chaos is as steep as a jump, but neither keeps one height nor is flat beside it.
            let keeps_height = |height: &f64| (height - gap.distance).abs() <= 0.01 * gap.distance;
            let is_step = heights.iter().rev().take(STEADY_LEVELS + 1).all(keeps_height)
                && (sorted.len() == 1 || sorted[0] <= 0.01 * gap.distance);
            if level + 1 == LEVELS && is_step && gap.distance > SMALLEST_JUMP * spread {
                let case = Case { jump: Some((gap.slot, gap.distance / 2.0)), ..case };
                return Ok(Some((case, [runs[part].clone(), runs[part + 1].clone()])));
            }
        }
        Ok(None)
    }

    /// Whether the other end of `case` leaves what is committed at the same step.
    fn is_uncommitted_backwards(&mut self, case: &Case, allowance: &crate::contract::Allowance) -> bool {
        let backwards = Case { own_base: Some(case.test.clone()), test: self.space.base(case).clone(), ..case.clone() };
        self.allowance(&backwards).uncommitted_from == allowance.uncommitted_from
    }
}

/// The change that is least like its neighbours. A jump against the slope stands out by being smaller.
fn oddest(changes: &[f64]) -> Option<usize> {
    let oddness = |at: usize| {
        let first = at.saturating_sub(NEIGHBOURHOOD / 2).min(changes.len().saturating_sub(NEIGHBOURHOOD));
        let mut near: Vec<f64> = changes[first..].iter().take(NEIGHBOURHOOD).copied().collect();
        near.sort_by(f64::total_cmp);
        (changes[at] - near[(near.len() - 1) / 2]).abs() + 1e-6 * changes[at]
    };
    (0..changes.len()).max_by(|a, b| oddness(*a).total_cmp(&oddness(*b)))
}
