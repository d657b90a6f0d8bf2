//! Tests in which a declared strategy applies. It may hide an undeclared one, so some are reduced to the part in which
//! none applies.

use super::clusters::Place;
use super::outliers::Outliers;
use super::triage::Triage;
use super::trial::Trial;
use crate::contract::Slot;
use crate::decide::{Direction, Suspect};
use crate::runner::{Baselines, Flow, Observation, Purpose, RunRequest, Runner, Sample};
use crate::search::{Case, Space, Workbench, mix};
use crate::trace::Sides;

/// The inputs that a test moves are split into at most this many groups, each of which is tried alone and left out.
const GROUPS: usize = 4;

/// Takes one of the round's tests that only a declaration kept within the contract, and seeks a violation in it.
pub fn seek_undeclared(
    runner: &mut Runner,
    baselines: &mut Baselines,
    triage: &mut Triage,
    outliers: &mut Outliers,
    trials: &[Trial],
    round: u64,
) -> Flow<()> {
    let testbed = runner.testbed;
    let exempted: Vec<&Trial> = trials.iter().filter(|trial| trial.is_exempted()).collect();
    let Some(trial) = exempted.get(mix(runner.seed(), round) as usize % exempted.len().max(1)) else { return Ok(()) };
    let whole = trial.case(testbed.space, triage.ledger.triggers());
    let seen =
        runner.run_one(Purpose::Shrinking, runner.safe_start(), RunRequest::test_of(&whole).seeded(trial.seed))?;
    let mut parts = parts_of(testbed.space, &whole, &seen);
    for part in &mut parts {
        for known in triage.ledger.triggers() {
            known.undo(testbed.space, part, trial.index);
        }
        testbed.space.repair(part, &mut Workbench::default());
    }
    let requests: Vec<RunRequest> = parts.iter().map(RunRequest::test_of).collect();
    let runs = runner.run(Purpose::Shrinking, runner.safe_start(), &requests)?;
    let own = &mut Sample::default();
    let standard = baselines.of_mut(&whole).unwrap_or(own);
    standard.grow(runner, 1, Purpose::Standard, testbed.standard_of(&whole))?;
    let judged = parts.into_iter().zip(runs).filter(|(_, test)| test.fault.is_none()).filter_map(|(case, test)| {
        let (gap, nearest) =
            testbed.contract().furthest_from(&testbed.allowance(&case), &standard.behaviours, &test.behaviour)?;
        let runs = Sides { standard: standard.observation(nearest), test };
        gap.is_beyond().then_some(Suspect { test: trial.number, case, runs, ratio: gap.ratio })
    });
    let Some(suspect) = judged.max_by(|a, b| a.ratio.total_cmp(&b.ratio)) else { return Ok(()) };
    // The part counts as a test of its own, beside the whole one that the declaration covers.
    triage.ledger.see_test();
    match triage.pursue(runner, baselines, &suspect, Direction::Forward)?.fate() {
        Some(fate) => triage.ledger.record(fate, 1),
        None => outliers.keep(Place::of(testbed.space, &suspect.case), suspect),
    }
    Ok(())
}

/// The test without the steps at which a strategy applied in its run `seen`, and with only some of its inputs moved.
fn parts_of(space: &Space, whole: &Case, seen: &Observation) -> Vec<Case> {
    let reference = space.reference(whole);
    let reset = |is_reset: &dyn Fn(usize, usize) -> bool| {
        let mut part = whole.clone();
        for &input in &space.free {
            let steps = (0..whole.test.steps()).filter(|step| is_reset(input, *step));
            steps.for_each(|step| part.test.set(input, step, reference.get(input, step)));
        }
        part
    };
    let mut parts = vec![reset(&|_, step| seen.behaviour.strategies.at(Slot::Step(step)) != 0)];
    let moved: Vec<usize> =
        space.free.iter().copied().filter(|&input| whole.test.column(input) != reference.column(input)).collect();
    for group in moved.chunks(moved.len().div_ceil(GROUPS).max(1)).filter(|_| moved.len() > 1) {
        parts.push(reset(&|input, _| group.contains(&input)));
        if moved.len() > 2 {
            parts.push(reset(&|input, _| !group.contains(&input)));
        }
    }
    parts
}
