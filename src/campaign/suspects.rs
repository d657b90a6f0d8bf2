//! The suspects among a batch of tests, in the order in which they are decided.

use std::collections::VecDeque;

use super::testing::Tester;
use super::triage::{Fate, Triage};
use super::trial::{Trial, Undo};
use crate::decide::Direction;
use crate::runner::{Baselines, Flow, Halt, Purpose, Runner, Sample};
use crate::search::{Family, Searcher};
use crate::stop;

/// Suspects a batch that may turn out, once shrunk, to repeat a known finding.
const REPEATS_A_BATCH: usize = 4;
/// The most runs of a test's own standard input: for a model, table or circuit, whose runs cost next to nothing, and
/// for a random test of any other controller, since those tests give the violation rate.
const OWN_RUNS_OF_MODEL: u64 = 64;
const OWN_RUNS_OF_RANDOM_TEST: u64 = 4;

/// A suspect that waits for its turn.
struct Waiting {
    /// Its place in the batch.
    at: usize,
    /// The test without the known triggers, where that still violates the contract.
    rerun: Option<Trial>,
}

pub fn decide(
    runner: &mut Runner,
    searcher: &Searcher,
    baselines: &mut Baselines,
    triage: &mut Triage,
    trials: &mut [Trial],
) -> Flow<()> {
    let space = runner.testbed.space;
    triage.screener.earn(trials.len() as u64);
    excuse_rounding(runner, triage, trials)?;
    let mut order: Vec<usize> = (0..trials.len()).filter(|&at| trials[at].is_suspect()).collect();
    if runner.is_noisy() {
        order.sort_by(|a, b| trials[*b].urgency().total_cmp(&trials[*a].urgency()));
    }
    let mut queue: VecDeque<Waiting> = order.into_iter().map(|at| Waiting { at, rerun: None }).collect();
    let mut repeats = 0;
    let mut has_new_triggers = !triage.ledger.triggers().is_empty();
    while triage.takes_suspects() && repeats < REPEATS_A_BATCH {
        if std::mem::take(&mut has_new_triggers) {
            queue = unexplained(runner, searcher, baselines, triage, trials, queue)?;
        }
        let Some(Waiting { at, rerun }) = queue.pop_front() else { break };
        let Some(suspect) = rerun.as_ref().unwrap_or(&trials[at]).suspect(space, triage.ledger.triggers()) else {
            continue;
        };
        let fate = triage.pursue(runner, baselines, &suspect, Direction::Forward);
        if matches!(fate, Err(Halt::Interrupted)) {
            triage.leave_undecided(runner, &suspect, "The campaign was interrupted before this could be decided.");
        }
        match fate? {
            Fate::Dropped if triage.screener.is_rounding(runner, &suspect.case, &suspect.runs)? => {}
            Fate::Dropped => triage.ledger.keep_outlier(suspect),
            Fate::Unconfirmed => {}
            fate => {
                repeats += usize::from(fate == Fate::Repeat);
                has_new_triggers = true;
            }
        }
    }
    let failed = trials.iter().find_map(|trial| Some((trial, trial.failed_standard()?.fault.as_ref()?)));
    let Some((trial, fault)) = failed.filter(|_| !triage.is_finished()) else { return Ok(()) };
    let case = trial.case(space, triage.ledger.triggers());
    Err(runner.testbed.standard_failed(case.standard, runner.testbed.standard_of(&case), fault))
}

/// Puts the tests that only the outputs' last digits take past their bound onto it.
fn excuse_rounding(runner: &mut Runner, triage: &mut Triage, trials: &mut [Trial]) -> Flow<()> {
    for trial in trials.iter_mut().filter(|trial| trial.ratio() > 1.0) {
        let Some(runs) = &trial.runs else { continue };
        let case = trial.case(runner.testbed.space, triage.ledger.triggers());
        if triage.screener.is_rounding(runner, &case, runs)? {
            trial.gap.iter_mut().for_each(|gap| gap.ratio = 1.0);
        }
    }
    Ok(())
}

/// Runs suspects again without the known triggers, and keeps those that still violate the contract.
fn unexplained(
    runner: &mut Runner,
    searcher: &Searcher,
    baselines: &Baselines,
    triage: &mut Triage,
    trials: &mut [Trial],
    queue: VecDeque<Waiting>,
) -> Flow<VecDeque<Waiting>> {
    let tester =
        Tester { searcher, baselines, triggers: triage.ledger.triggers(), undo: Undo::All, keep_above: f64::INFINITY };
    let indices: Vec<u64> = queue.iter().map(|waiting| trials[waiting.at].index).collect();
    let mut reruns = Vec::new();
    while reruns.len() < indices.len() {
        reruns.extend(tester.run(runner, &indices[reruns.len()..], None)?);
        stop::check()?;
    }
    let mut rest = VecDeque::new();
    for (Waiting { at, .. }, rerun) in queue.into_iter().zip(reruns) {
        runner.count(Purpose::Shrinking, 1 + u64::from(rerun.has_own_standard));
        // The search learns from the test without the known triggers, or it would keep returning to them.
        trials[at].feedback.clone_from(&rerun.feedback);
        match rerun.undone[..] {
            _ if rerun.is_suspect() => rest.push_back(Waiting { at, rerun: Some(rerun) }),
            [only] => triage.ledger.record_repeat(only),
            [] if trials[at].undone.is_empty() => rest.push_back(Waiting { at, rerun: None }),
            _ => {}
        }
    }
    Ok(rest)
}

/// Screening ran a noisy standard more, which may have found a test that was past its bound its match.
pub fn judge_again(runner: &mut Runner, baselines: &Baselines, triage: &Triage, trial: &mut Trial) -> Flow<()> {
    let is_due = trial.ratio() > 1.0 && runner.is_noisy() && trial.undone.is_empty();
    let Some(mut runs) = trial.runs.take_if(|_| is_due) else { return Ok(()) };
    let testbed = runner.testbed;
    let case = trial.case(testbed.space, &[]);
    let allowance = testbed.allowance(&case);
    if let Some(standard) = baselines.of(&case) {
        runs.standard = standard.observation(trial.judge(testbed.space, &allowance, standard, &runs.test));
    } else {
        // A standard that was drawn from a set has had one run, which says little of a noisy controller.
        let most = match () {
            _ if triage.is_finished() || stop::is_requested() => 1,
            _ if testbed.is_disclosed() => OWN_RUNS_OF_MODEL,
            _ if trial.plan.family == Family::Random => OWN_RUNS_OF_RANDOM_TEST,
            _ => 1,
        };
        let mut standard = Sample::of(runs.standard.clone());
        while trial.ratio() > 1.0 && standard.runs < most {
            standard.grow(runner, 4 * standard.runs, Purpose::Standard, testbed.standard_of(&case))?;
            runs.standard = standard.observation(trial.judge(testbed.space, &allowance, &standard, &runs.test));
        }
    }
    trial.runs = Some(runs);
    Ok(())
}
