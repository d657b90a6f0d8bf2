//! Telling noise from state that leaks between runs.

use serde::{Deserialize, Serialize};

use super::execution::{Purpose, Runner, seed_of_run};
use super::halt::{Flow, Halt};
use super::observation::{Observation, RunRequest};
use crate::contract::Behaviour;
use crate::controller::Start;
use crate::search::Case;

/// Equal cold runs that tell a leak from a rare mode.
const COLD_REPEATS: usize = 16;
/// Runs in a row that move the same way before that is called a drift.
const DRIFT_RUNS: usize = 12;
/// A warm standard run is a stray at this many times the bound from every cold one.
const STRAY_RATIO: f64 = 2.0;
/// Strays in a row that show a leak.
const STRAYS_IN_A_ROW: u32 = 8;

/// Watches the first standard for signs that earlier runs change later ones.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct LeakWatch {
    /// Rounds in a row in which a warm standard run was a stray.
    strays: u32,
    /// The standard's outputs change as runs go by, even from a cold start.
    drifts: bool,
}

fn first_case(runner: &Runner) -> Case {
    runner.testbed.render(&runner.testbed.space.first_plan())
}

impl LeakWatch {
    pub fn drifts(&self) -> bool {
        self.drifts
    }

    /// Asks whether one seed always gives one answer, in new processes and in a used one.
    pub fn begin(&mut self, runner: &mut Runner) -> Flow<()> {
        let testbed = runner.testbed;
        let case = first_case(runner);
        let standard = testbed.standard_of(&case).seeded(seed_of_run(runner.seed(), 0));
        let first = runner.run_one(Purpose::Standard, Start::Cold, standard)?;
        if let Some(fault) = &first.fault {
            return Err(testbed.standard_failed(case.standard, standard, fault));
        }
        let second = runner.run_one(Purpose::Standard, Start::Cold, standard)?;
        if !first.is_like(&second) {
            runner.note_noise();
            return self.look_for_drift(runner, standard);
        }
        runner.set_reference(second);
        // The second of these runs is the first that meets a used process.
        self.repeat_reference(runner)?;
        self.repeat_reference(runner)
    }

    /// Looks for a leak once more. `cold` are the cold runs of the first standard, unless that is a set.
    pub fn watch(&mut self, runner: &mut Runner, cold: Option<&[Behaviour]>, is_audit_due: bool) -> Flow<()> {
        match (runner.reference(), cold) {
            // With a new process for each run there is little to watch for.
            (Some(_), _) if runner.may_leak() || runner.is_noisy() || is_audit_due => self.repeat_reference(runner),
            (None, Some(cold)) if runner.may_leak() => self.look_for_strays(runner, cold),
            _ => Ok(()),
        }
    }

    fn look_for_drift(&mut self, runner: &mut Runner, standard: RunRequest) -> Flow<()> {
        let runs = runner.run_in_order(Purpose::Standard, Start::Cold, &[standard; DRIFT_RUNS])?;
        let totals: Vec<f64> = runs.iter().map(|run| run.behaviour.outputs.samples().iter().sum()).collect();
        if totals.is_sorted_by(|a, b| a < b) || totals.is_sorted_by(|a, b| a > b) {
            self.note_drift(runner);
        }
        Ok(())
    }

    fn note_drift(&mut self, runner: &mut Runner) {
        self.drifts = true;
        runner.warn(
            "state-leak",
            "The standard's outputs change as runs go by, even when the software is restarted for each: state leaks \
             between runs through something outside it, such as a file or a clock. Tests and standard runs are \
             repeated in mixed order, so this cannot be mistaken for a violation, but it can hide one. Keep the \
             confinement on, with no writable exceptions.",
        );
    }

    fn repeat_reference(&mut self, runner: &mut Runner) -> Flow<()> {
        let Some(reference) = runner.reference().cloned() else { return Ok(()) };
        let case = first_case(runner);
        let standard = runner.testbed.standard_of(&case).seeded(reference.seed);
        if runner.run_one(Purpose::Standard, runner.start(), standard)?.is_like(&reference) {
            return Ok(());
        }
        let cold = runner.run_in_order(Purpose::Standard, Start::Cold, &[standard; COLD_REPEATS])?;
        let differing = cold.iter().filter(|run| !run.is_like(&reference)).count();
        if differing == 0 && runner.may_leak() {
            return Err(Halt::Leak);
        }
        if differing == COLD_REPEATS {
            self.note_drift(runner);
        }
        runner.note_unseeded_noise();
        Ok(())
    }

    /// Where no seed repeats a run, a leak shows as warm standard runs that keep missing all cold ones.
    fn look_for_strays(&mut self, runner: &mut Runner, cold: &[Behaviour]) -> Flow<()> {
        let testbed = runner.testbed;
        let mut case = first_case(runner);
        case.test = testbed.space.base(&case).clone();
        let warm = runner.run_one(Purpose::Standard, Start::Warm, testbed.standard_of(&case))?;
        let furthest = || testbed.contract().furthest_from(&testbed.allowance(&case), cold, &warm.behaviour);
        let is_stray = warm.fault.is_none() && furthest().is_some_and(|(gap, _)| gap.ratio > STRAY_RATIO);
        self.strays = if is_stray { self.strays + 1 } else { 0 };
        if self.strays >= STRAYS_IN_A_ROW { Err(Halt::Leak) } else { Ok(()) }
    }
}

/// Repeats of `request` that differ are noise only if new processes give them too. A leak that passed for noise would
/// stay in the standard's sample, and match the very violations that are sought.
pub fn note_variation(runner: &mut Runner, request: RunRequest, runs: &[Observation]) -> Flow<()> {
    for run in runs {
        rule_out_leak(runner, request, run)?;
    }
    runner.note_noise();
    Ok(())
}

/// Halts if a used process gave `seen`, and new processes all give something else for the same seed.
pub fn rule_out_leak(runner: &mut Runner, request: RunRequest, seen: &Observation) -> Flow<()> {
    if !runner.may_leak() || runner.reference().is_none() || seen.fault.is_some() {
        return Ok(());
    }
    let again = request.seeded(seen.seed);
    if runner.run_one(Purpose::Confirming, Start::Cold, again)?.is_like(seen) {
        return Ok(());
    }
    let cold = runner.run(Purpose::Confirming, Start::Cold, &[again; COLD_REPEATS])?;
    if cold.iter().all(|run| run.is_like(&cold[0]) && !run.is_like(seen)) {
        return Err(Halt::Leak);
    }
    runner.note_unseeded_noise();
    Ok(())
}
