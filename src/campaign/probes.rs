//! Second looks at a few of a round's tests, for what a single run cannot show.

use super::triage::Triage;
use super::trial::Trial;
use crate::controller::Start;
use crate::decide::{Direction, Suspect};
use crate::runner::{Baselines, Flow, Purpose, RunRequest, Runner, rule_out_leak};
use crate::search::mix;
use crate::shrink::Trigger;
use crate::trace::Sides;

/// Tests of each round that are asked whether they lack a behaviour of the standard.
const PROBES_A_ROUND: u64 = 2;
/// Where runs are so long that a round has fewer tests than the first figure, probes are made once in the second.
const LEAST_PROBED_ROUND: usize = 8;
const TESTS_BETWEEN_PROBES: usize = 32;
/// Tests that are made again from a cold start: of the first round, and of each later one that is audited.
const AUDITED_FIRST: usize = 8;
const AUDITED_LATER: usize = 2;

/// Asks whether tests of a noisy controller lack something that the standard does.
pub fn seek_missing_behaviour(
    runner: &mut Runner,
    baselines: &mut Baselines,
    triage: &mut Triage,
    trials: &[Trial],
    round: u64,
) -> Flow<()> {
    let space = runner.testbed.space;
    let is_fit = |trial: &&Trial| trial.gap.is_some() && trial.is_perturbed && !trial.has_own_standard;
    let fit: Vec<&Trial> = trials.iter().filter(|trial| is_fit(trial) && trial.undone.is_empty()).collect();
    if !runner.is_noisy() || !space.contract.compare.sets || fit.is_empty() {
        return Ok(());
    }
    if trials.len() < LEAST_PROBED_ROUND && !round.is_multiple_of((TESTS_BETWEEN_PROBES / trials.len()) as u64) {
        return Ok(());
    }
    for turn in 0..PROBES_A_ROUND {
        let trial = fit[mix(runner.seed(), PROBES_A_ROUND * round + turn) as usize % fit.len()];
        let case = trial.case(space, &[]);
        if !triage.ledger.triggers().iter().any(|known| known.undo(space, &mut case.clone(), 0)) {
            let suspect = Suspect { test: trial.number, case, runs: Sides::default(), ratio: 0.0 };
            triage.pursue(runner, baselines, &suspect, Direction::Backward)?;
        }
    }
    Ok(())
}

/// A leak can also hide a violation, and the standard does not show that: a device that reads the temperature once a
/// process sees only the standard's. So some tests that passed are compared with cold runs too.
pub fn audit_for_leaks(runner: &mut Runner, triggers: &[Trigger], trials: &[Trial], round: u64) -> Flow<()> {
    if !runner.may_leak() || runner.reference().is_none() || !Baselines::is_audit_due(round) {
        return Ok(());
    }
    let passed = trials.iter().filter(|trial| trial.gap.is_some() && trial.is_perturbed && !trial.is_suspect());
    for trial in passed.take(if round == 0 { AUDITED_FIRST } else { AUDITED_LATER }) {
        let case = trial.case(runner.testbed.space, triggers);
        let warm = runner.run_one(Purpose::Confirming, Start::Warm, RunRequest::test_of(&case).seeded(trial.seed))?;
        rule_out_leak(runner, RunRequest::test_of(&case), &warm)?;
    }
    Ok(())
}
