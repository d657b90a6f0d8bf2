//! The continuity clause of `comprehensive`: close in on a jump between two inputs, and see whether it shrinks.

use super::triage::Triage;
use super::trial::Trial;
use crate::contract::{Allowance, Gap, Kind};
use crate::decide::{Direction, Suspect};
use crate::runner::{Baselines, Flow, Observation, Purpose, RunRequest, Runner, Testbed};
use crate::search::{Case, Space, mix};
use crate::trace::{Sides, Trace};

const SEARCHES_A_ROUND: u64 = 3;
/// Each level cuts the interval into this many parts and keeps one. The first cuts finer, or a curve could hide a jump.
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
/// A step that is this many times its `lipschitz` bound is a suspect at once.
const CLEAR_RATIO: f64 = 1.25;
/// Heights that differ by no more than this share are the same.
const SAME_HEIGHT: f64 = 0.01;

/// Seeks jumps between the standard and a few of the round's tests, and says how many searches it made.
pub fn seek_jumps(
    runner: &mut Runner,
    baselines: &mut Baselines,
    triage: &mut Triage,
    trials: &[Trial],
    round: u64,
) -> Flow<u64> {
    let space = runner.testbed.space;
    if !matches!(space.contract.kind, Kind::Comprehensive { .. }) {
        return Ok(0);
    }
    let is_fit = |trial: &&Trial| trial.is_uncommitted && trial.fault.is_none() && trial.undone.is_empty();
    let fit: Vec<&Trial> = trials.iter().filter(is_fit).collect();
    let mut searches = 0;
    for turn in 0..SEARCHES_A_ROUND.min(fit.len() as u64) {
        let trial = fit[mix(!runner.seed(), SEARCHES_A_ROUND * round + turn) as usize % fit.len()];
        let case = trial.case(space, &[]);
        if triage.is_finished() || case.varied.is_some() {
            continue;
        }
        searches += 1;
        if let Some((case, runs)) = close_in(runner, &case, trial.seed)? {
            let suspect = Suspect { test: trial.number, case, runs, ratio: 2.0 };
            triage.pursue(runner, baselines, &suspect, Direction::Forward)?;
        }
    }
    Ok(searches)
}

/// The inputs at this share of the way from the standard to the test. Whole-number inputs have no values in between,
/// so they stay the test's.
fn between(space: &Space, case: &Case, share: f64) -> Trace {
    let mut inputs = case.test.clone();
    for &input in space.free.iter().filter(|input| !space.is_discrete(**input)) {
        for (value, from) in inputs.column_mut(input).iter_mut().zip(space.base(case).column(input)) {
            *value = (from + share * (*value - from)).clamp(from.min(*value), from.max(*value));
        }
    }
    inputs
}

/// Two inputs on the way from the standard to the test whose outputs are too far apart. One seed serves all runs, so
/// that noise which follows the seed does not look like a jump.
fn close_in(runner: &mut Runner, far: &Case, seed: u64) -> Flow<Option<(Case, Sides<Observation>)>> {
    let testbed = runner.testbed;
    let contract = testbed.contract();
    let parameters = [far.parameters[1]; 2];
    let mut from = 0.0;
    let mut width = 1.0;
    let mut heights = Vec::new();
    let mut spread = 0.0;
    for level in 0..LEVELS {
        let parts = if level == 0 { FIRST_PARTS } else { PARTS };
        width /= parts as f64;
        let inputs: Vec<Trace> =
            (0..=parts).map(|part| between(testbed.space, far, from + width * part as f64)).collect();
        let requests: Vec<_> =
            inputs.iter().map(|inputs| RunRequest::new(inputs, parameters[1]).seeded(seed)).collect();
        let runs = runner.run(Purpose::Shrinking, runner.safe_start(), &requests)?;
        if runs.iter().any(|run| run.fault.is_some()) {
            return Ok(None);
        }
        let ends_of = |part: usize| Sides { standard: runs[part].clone(), test: runs[part + 1].clone() };
        let mut steps: Vec<(usize, Case, Gap)> = Vec::new();
        for part in 0..parts {
            let own_base = Some(inputs[part].clone());
            let case = Case {
                standard: far.standard,
                parameters,
                own_base,
                test: inputs[part + 1].clone(),
                ..Case::default()
            };
            let mut allowance = testbed.allowance(&case);
            let sides = [&runs[part].behaviour, &runs[part + 1].behaviour];
            if allowance.uncommitted_from.is_some()
                && contract.widest(&allowance, sides).is_some_and(|gap| gap.ratio > CLEAR_RATIO)
            {
                return Ok(Some((case, ends_of(part))));
            }
            allowance.level(1.0);
            // Continuity is not demanded at the edge of what is committed, so the last interval lies wholly outside.
            let is_outside = level + 1 < LEVELS || is_uncommitted_backwards(testbed, &case, &allowance);
            let gap = contract.highest(&allowance, sides).filter(|_| is_outside && inputs[part] != inputs[part + 1]);
            steps.extend(gap.map(|gap| (part, case, gap)));
        }
        let mut sorted: Vec<f64> = steps.iter().map(|(.., gap)| gap.distance).collect();
        let Some(odd) = oddest(&sorted) else { return Ok(None) };
        let (part, case, gap) = steps.swap_remove(odd);
        sorted.sort_by(f64::total_cmp);
        spread = sorted.iter().sum::<f64>().max(spread);
        let size = runs[part].behaviour.value(&contract.outputs[gap.term], gap.slot).abs();
        // The last two terms are what six printed digits, or six decimals, can make.
        if sorted[sorted.len() - 1] <= (SMALLEST_JUMP * spread).max(2e-5 * size).max(2e-6) {
            return Ok(None);
        }
        from += width * part as f64;
        heights.push(gap.distance);
        // Chaos is as steep as a jump, but neither keeps one height nor is flat beside it.
        let keeps_height = |height: &f64| (height - gap.distance).abs() <= SAME_HEIGHT * gap.distance;
        let is_step = heights.iter().rev().take(STEADY_LEVELS + 1).all(keeps_height)
            && (sorted.len() == 1 || sorted[0] <= SAME_HEIGHT * gap.distance);
        if level + 1 == LEVELS && is_step && gap.distance > SMALLEST_JUMP * spread {
            return Ok(Some((Case { jump: Some((gap.slot, gap.distance / 2.0)), ..case }, ends_of(part))));
        }
    }
    Ok(None)
}

/// Whether the other end of `case` leaves what is committed at the same step.
fn is_uncommitted_backwards(testbed: Testbed, case: &Case, allowance: &Allowance) -> bool {
    let backwards = Case { own_base: Some(case.test.clone()), test: testbed.space.base(case).clone(), ..case.clone() };
    testbed.allowance(&backwards).uncommitted_from == allowance.uncommitted_from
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
