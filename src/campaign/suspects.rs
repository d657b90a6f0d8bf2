//! The suspects among a batch of tests: each is pursued in its turn, and all are entered in the ledger.

use super::clusters::Place;
use super::ledger::Fate;
use super::outliers::Outliers;
use super::testing::Tester;
use super::triage::{Pursuit, Triage};
use super::trial::{Trial, Undo};
use crate::contract::Excess;
use crate::decide::Direction;
use crate::runner::{Baselines, Flow, Halt, Purpose, Runner, Sample};
use crate::search::{Family, Round};
use crate::stop;

/// Suspects a batch that may turn out, once shrunk, to repeat a known finding. Any further ones wait as outliers.
const REPEATS_A_BATCH: usize = 4;
/// The most runs of a test's own standard input: for a model, table or circuit, whose runs cost next to nothing, and
/// for a random test of any other controller, since those tests give the violation rate.
const OWN_RUNS_OF_MODEL: u64 = 64;
const OWN_RUNS_OF_RANDOM_TEST: u64 = 4;

/// The suspects of one batch.
pub struct Suspects<'b> {
    trials: &'b mut [Trial],
    /// In the order in which they are pursued.
    entries: Vec<Entry>,
}

struct Entry {
    /// Its place in the batch.
    at: usize,
    /// The test without the known triggers, where that still violates the contract.
    rerun: Option<Trial>,
    fate: Option<Fate>,
}

impl<'b> Suspects<'b> {
    /// Under noise the strongest go first, and otherwise the earliest.
    pub fn among(trials: &'b mut [Trial], is_noisy: bool) -> Self {
        let mut order: Vec<usize> = (0..trials.len()).filter(|&at| trials[at].is_suspect()).collect();
        if is_noisy {
            order.sort_by(|a, b| trials[*b].urgency().total_cmp(&trials[*a].urgency()));
        }
        Self { trials, entries: order.into_iter().map(|at| Entry { at, rerun: None, fate: None }).collect() }
    }

    pub fn decide(
        &mut self,
        runner: &mut Runner,
        round: &Round,
        baselines: &mut Baselines,
        triage: &mut Triage,
    ) -> Flow<()> {
        triage.screener.earn(self.trials.len() as u64);
        self.allow_for_rounding(runner, triage)?;
        let mut repeats = 0;
        let mut has_new_triggers = !triage.ledger.triggers().is_empty();
        for turn in 0..self.entries.len() {
            if !triage.takes_suspects() || repeats == REPEATS_A_BATCH {
                break;
            }
            if std::mem::take(&mut has_new_triggers) {
                self.trace_to_findings(runner, round, baselines, triage, turn)?;
            }
            let entry = &mut self.entries[turn];
            let trial = entry.rerun.as_ref().unwrap_or(&self.trials[entry.at]);
            if entry.fate.is_some() {
                continue;
            }
            let suspect = trial.suspect(runner.testbed.space, triage.ledger.triggers());
            let pursuit = triage.pursue(runner, baselines, &suspect, Direction::Forward);
            if matches!(pursuit, Err(Halt::Interrupted)) {
                let reason = "The search was interrupted before this could be decided.";
                entry.fate = Some(triage.leave_undecided(runner, &suspect, reason));
            }
            let pursuit = pursuit?;
            entry.fate = pursuit.fate();
            repeats += usize::from(pursuit == Pursuit::Repeat);
            has_new_triggers = entry.fate == Some(Fate::Finding);
        }
        for entry in self.entries.iter().filter(|entry| entry.fate.is_none_or(Fate::is_dismissal)) {
            judge_again(runner, baselines, triage, &mut self.trials[entry.at])?;
        }
        self.check_own_standards(runner, triage)
    }

    /// Enters every test that is past its bound in the ledger. Those without a fate wait as outliers.
    pub fn enter(self, runner: &Runner, triage: &mut Triage, outliers: &mut Outliers) {
        let space = runner.testbed.space;
        for _ in self.trials.iter().filter(|trial| trial.is_exempted()) {
            triage.ledger.see_test();
            triage.ledger.record(Fate::Declared, 1);
        }
        for entry in self.entries.iter().filter(|entry| self.trials[entry.at].is_suspect()) {
            triage.ledger.see_test();
            match entry.fate {
                Some(fate) => triage.ledger.record(fate, 1),
                None => {
                    let trial = entry.rerun.as_ref().unwrap_or(&self.trials[entry.at]);
                    let suspect = trial.suspect(space, triage.ledger.triggers());
                    outliers.keep(Place::of(space, &suspect.case), suspect);
                }
            }
        }
    }

    /// A test that only the outputs' last digits may have taken past its bound is within it if the excess is slight,
    /// and undecided if it is not.
    fn allow_for_rounding(&mut self, runner: &mut Runner, triage: &mut Triage) -> Flow<()> {
        for entry in &mut self.entries {
            let trial = &mut self.trials[entry.at];
            if runner.is_noisy() || trial.fault.is_some() {
                continue;
            }
            let suspect = trial.suspect(runner.testbed.space, triage.ledger.triggers());
            let excess = triage.screener.excess(runner, &suspect.case, &suspect.runs)?;
            match excess {
                Excess::SlightRounding => trial.gap.iter_mut().for_each(|gap| gap.ratio = 1.0),
                Excess::GrossRounding => entry.fate = Some(triage.leave_to_rounding(runner, &suspect)),
                Excess::None | Excess::Real => {}
            }
            if let Some(warning) = excess.warning() {
                runner.warn_instead(warning, excess == Excess::GrossRounding);
            }
        }
        self.entries.retain(|entry| self.trials[entry.at].is_suspect());
        Ok(())
    }

    /// Runs the suspects from `first` on again without the known triggers. One that then keeps the contract repeats a
    /// finding.
    fn trace_to_findings(
        &mut self,
        runner: &mut Runner,
        round: &Round,
        baselines: &Baselines,
        triage: &mut Triage,
        first: usize,
    ) -> Flow<()> {
        let open: Vec<&mut Entry> = self.entries[first..].iter_mut().filter(|entry| entry.fate.is_none()).collect();
        let indices: Vec<u64> = open.iter().map(|entry| self.trials[entry.at].index).collect();
        let triggers = triage.ledger.triggers();
        let tester = Tester { round, baselines, triggers, undo: Undo::All, keep_above: f64::INFINITY };
        let mut reruns = Vec::new();
        while reruns.len() < indices.len() {
            reruns.extend(tester.run(runner, &indices[reruns.len()..], None, || {})?);
            stop::check()?;
        }
        for (entry, rerun) in open.into_iter().zip(reruns) {
            runner.count(Purpose::Shrinking, 1 + u64::from(rerun.has_own_standard));
            // The search learns from the test without the known triggers, or it would keep returning to them.
            self.trials[entry.at].feedback.clone_from(&rerun.feedback);
            if let ([only], false) = (&rerun.undone[..], rerun.is_suspect()) {
                triage.ledger.note_similar_test(*only);
            }
            entry.fate = (!rerun.undone.is_empty() && !rerun.is_suspect()).then_some(Fate::Finding);
            entry.rerun = Some(rerun).filter(Trial::is_suspect);
        }
        Ok(())
    }

    /// Halts if a standard input that was drawn from a set failed.
    fn check_own_standards(&self, runner: &Runner, triage: &Triage) -> Flow<()> {
        let testbed = runner.testbed;
        let failed = self.trials.iter().find_map(|trial| Some((trial, trial.failed_standard()?.fault.as_ref()?)));
        let Some((trial, fault)) = failed.filter(|_| !triage.is_finished()) else { return Ok(()) };
        let case = trial.case(testbed.space, triage.ledger.triggers());
        Err(testbed.standard_failed(case.standard, testbed.standard_of(&case), fault))
    }
}

/// Screening ran a noisy standard more, which may have found a test that was past its bound its match.
fn judge_again(runner: &mut Runner, baselines: &Baselines, triage: &Triage, trial: &mut Trial) -> Flow<()> {
    let is_due = trial.ratio() > 1.0 && runner.is_noisy() && trial.undone.is_empty();
    let Some(runs) = trial.runs.clone().filter(|_| is_due) else { return Ok(()) };
    let testbed = runner.testbed;
    let case = trial.case(testbed.space, &[]);
    let mut allowance = testbed.allowance(&case);
    // A test is judged as it was at first, when a run past a limit is a reason to look at its mean.
    allowance.limits_bind_means = false;
    let judge = |trial: &mut Trial, standard: &Sample| {
        let nearest = standard.observation(trial.judge(testbed.space, &allowance, standard, &runs.test));
        trial.runs.iter_mut().for_each(|kept| kept.standard.clone_from(&nearest));
    };
    if let Some(standard) = baselines.of(&case) {
        judge(trial, standard);
        return Ok(());
    }
    // A standard that was drawn from a set has had one run, which says little of a noisy controller.
    let most = match () {
        _ if triage.is_finished() => 1,
        _ if testbed.is_disclosed() => OWN_RUNS_OF_MODEL,
        _ if trial.plan.family == Family::Random => OWN_RUNS_OF_RANDOM_TEST,
        _ => 1,
    };
    let mut standard = Sample::of(runs.standard.clone());
    while trial.ratio() > 1.0 && standard.runs < most {
        standard.grow(runner, 4 * standard.runs, Purpose::Standard, testbed.standard_of(&case))?;
        judge(trial, &standard);
    }
    Ok(())
}
