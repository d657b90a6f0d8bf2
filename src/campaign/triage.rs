//! The way of a suspect: screened, shrunk, confirmed, and then a finding, a doubt, or nothing.

use serde::{Deserialize, Serialize};

use super::confirm::Hearing;
use super::outcome::Doubt;
use super::rig::{Observation, Order};
use super::round::{Trial, Undo};
use super::screen::{Charge, Direction};
use super::trigger::Trigger;
use super::{Campaign, Event, Flow, Halt};
use crate::format::FindingKind;
use crate::search::Case;
use crate::stats::Decision;

const FINDING_LIMIT: usize = 20;
/// Each further confirmation costs more than the last, and the verdict is `suspected` already.
const DOUBT_LIMIT: usize = 3;
/// Outliers that get the whole decision rule when the search is over.
const OUTLIERS: usize = 2;
/// Suspects a round that may turn out, once shrunk, to repeat a known finding.
const REPEATS_A_ROUND: usize = 4;

/// A test that went past its bound or failed, in one run.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Suspect {
    /// Counted from 1.
    pub test: u64,
    pub case: Case,
    /// The nearest standard run, and the test's.
    pub runs: [Observation; 2],
    pub ratio: f64,
}

#[derive(PartialEq)]
pub enum Fate {
    /// It did not recur, or found its match.
    Dropped,
    /// It went to the decision rule and was not confirmed.
    Heard,
    Repeat,
    Finding,
}

impl Campaign<'_> {
    fn takes_suspects(&self) -> bool {
        let outcome = &self.state.outcome;
        !self.is_finished() && outcome.findings.len() < FINDING_LIMIT
    }

    pub(super) fn triage(&mut self, trials: &mut [Trial]) -> Flow<()> {
        self.state.credit.earn(trials.len() as u64);
        for trial in trials.iter_mut().filter(|trial| trial.ratio() > 1.0) {
            let (case, Some(runs)) = (self.case_of(trial, Undo::Hangs), &trial.runs) else { continue };
            if self.is_rounding(&case, runs)? {
                trial.gap.iter_mut().for_each(|gap| gap.ratio = 1.0);
            }
        }
        let mut pending: Vec<usize> = (0..trials.len()).filter(|&at| trials[at].is_suspect()).collect();
        if self.state.nature.noisy {
            pending.sort_by(|a, b| trials[*b].urgency().total_cmp(&trials[*a].urgency()));
        }
        let (mut repeats, mut is_stale, mut queue) = (0, true, std::collections::VecDeque::new());
        queue.extend(pending.into_iter().map(|at| (at, None)));
        while self.takes_suspects() && repeats < REPEATS_A_ROUND {
            if std::mem::take(&mut is_stale) && !self.state.outcome.triggers.is_empty() {
                queue = self.unexplained(trials, queue.into_iter().map(|(at, _)| at).collect())?.into();
            }
            let Some((at, rerun)) = queue.pop_front() else { break };
            let (trial, undo) = rerun.as_ref().map_or((&trials[at], Undo::Hangs), |rerun| (rerun, Undo::All));
            let Some(runs) = trial.runs.as_deref().cloned() else { continue };
            let suspect =
                Suspect { test: self.number_of(trial), case: self.case_of(trial, undo), runs, ratio: trial.urgency() };
            let fate = self.pursue(&suspect, Direction::Forward);
            if matches!(fate, Err(Halt::Interrupted)) {
                self.leave_open(&suspect, "The campaign was interrupted before this could be decided.");
            }
            match fate? {
                Fate::Dropped if self.is_rounding(&suspect.case, &suspect.runs)? => {}
                Fate::Dropped => self.keep_if_outlier(suspect),
                Fate::Heard => {}
                fate => (repeats, is_stale) = (repeats + usize::from(fate == Fate::Repeat), true),
            }
        }
        match trials.iter().find(|trial| trial.standard_failed()) {
            Some(trial @ Trial { runs: Some(runs), .. }) if !self.is_finished() => {
                let case = self.case_of(trial, Undo::Hangs);
                let fault = runs[0].fault.as_ref().expect("the standard failed");
                Err(self.standard_failed(case.standard, self.standard_of(&case), fault))
            }
            _ => Ok(()),
        }
    }

    /// Runs suspects again without the known triggers, and keeps those that still violate the contract.
    fn unexplained(&mut self, trials: &mut [Trial], suspects: Vec<usize>) -> Flow<Vec<(usize, Option<Trial>)>> {
        let (indices, mut reruns): (Vec<u64>, Vec<Trial>) =
            (suspects.iter().map(|&at| trials[at].index).collect(), Vec::new());
        while reruns.len() < indices.len() {
            reruns.extend(self.run_tests(&indices[reruns.len()..], Undo::All, None)?);
            if self.pool.shared.is_interrupted() {
                return Err(Halt::Interrupted);
            }
        }
        let (outcome, mut rest) = (&mut self.state.outcome, Vec::new());
        for (at, rerun) in suspects.into_iter().zip(reruns) {
            outcome.runs.shrinking += 1 + u64::from(rerun.has_own_standard);
            // The search should not go on circling what is known.
            trials[at].feedback.clone_from(&rerun.feedback);
            match rerun.undone[..] {
                _ if rerun.is_suspect() => rest.push((at, Some(rerun))),
                [only] => outcome.findings[only].finding.similar_tests += 1,
                [] if trials[at].undone.is_empty() => rest.push((at, None)),
                _ => {}
            }
        }
        Ok(rest)
    }

    pub(super) fn pursue(&mut self, suspect: &Suspect, direction: Direction) -> Flow<Fate> {
        if !self.takes_suspects() {
            return Ok(Fate::Dropped);
        }
        if direction == Direction::Forward {
            self.rule_out_leak(Order::test_of(&suspect.case), &suspect.runs[1])?;
        }
        let was_noisy = self.state.nature.noisy;
        let Some(charge) = self.screen(suspect, direction)? else {
            return self.try_again_with_noise(suspect, direction, was_noisy);
        };
        let before = self.state.other_runs;
        match self.prosecute(suspect, charge, true)? {
            Fate::Dropped => self.try_again_with_noise(suspect, direction, was_noisy),
            Fate::Heard => {
                self.state.credit.note_fruitless(direction, self.state.other_runs - before, suspect.ratio);
                self.give_up_if_adrift().map(|()| Fate::Heard)
            }
            fate => Ok(fate),
        }
    }

    /// A charge that was framed for a controller without noise deserves a second, fitting one.
    fn try_again_with_noise(&mut self, suspect: &Suspect, direction: Direction, was_noisy: bool) -> Flow<Fate> {
        if !was_noisy && self.state.nature.noisy { self.pursue(suspect, direction) } else { Ok(Fate::Dropped) }
    }

    /// Shrinks the suspect if it `recurs` often enough for that, and lets fresh runs decide.
    pub(super) fn prosecute(&mut self, suspect: &Suspect, charge: Charge, recurs: bool) -> Flow<Fate> {
        if self.state.outcome.suspects.len() >= DOUBT_LIMIT && charge.rate < 0.5 {
            return Ok(Fate::Heard);
        }
        if self.space.is_same_twice(&suspect.case) {
            return Ok(Fate::Dropped);
        }
        let was_noisy = self.state.nature.noisy;
        let plain = (suspect.case.clone(), self.plain_trigger(&suspect.case, &charge), charge);
        let shrunk = if recurs { self.shrink(suspect, &plain.2)? } else { None };
        let shrunk = shrunk.filter(|(case, ..)| !self.space.is_same_twice(case));
        let mut attempts = shrunk.into_iter().chain([plain]).peekable();
        while let Some((case, trigger, charge)) = attempts.next() {
            if self.is_repeat(&trigger) {
                return Ok(Fate::Repeat);
            }
            if self.state.outcome.doubted.iter().any(|doubted| doubted.is_like(&trigger)) && charge.fault().is_some() {
                return Ok(Fate::Heard);
            }
            let hearing = self.confirm(&case, &charge)?;
            let obstacle = self.obstacle(&hearing);
            match hearing.decision {
                Decision::Doped if obstacle.is_none() => {
                    return Ok(self.convict(suspect.test, &case, trigger, &hearing));
                }
                _ if self.state.nature.noisy && !was_noisy => return Ok(Fate::Dropped),
                Decision::Matched if attempts.peek().is_none() => {}
                Decision::Matched | Decision::Rare | Decision::Open if attempts.peek().is_some() => continue,
                _ => self.doubt(suspect, &case, trigger, &hearing, obstacle),
            }
            break;
        }
        Ok(Fate::Heard)
    }

    /// Why a fault that recurs must still not be held against the controller.
    pub(super) fn obstacle(&self, hearing: &Hearing) -> Option<String> {
        let fault = hearing.witness.fault.as_ref()?;
        if let Some(rule) = &fault.confinement {
            return Some(format!("The confinement may be the cause, so this is no finding. {rule}"));
        }
        let timeout = self.scenario.controller.as_ref()?.options.timeout;
        (fault.kind == FindingKind::Timeout && hearing.standard_pace > timeout / 4).then(|| {
            "Standard runs take more than a quarter of the timeout too, so this may be slowness and not a hang. Raise \
             `timeout`."
                .to_owned()
        })
    }

    fn is_repeat(&mut self, trigger: &Trigger) -> bool {
        let outcome = &mut self.state.outcome;
        let Some(known) = Trigger::repeated(&outcome.triggers, trigger) else { return false };
        outcome.findings[known].finding.similar_tests += 1;
        outcome.triggers[known].broaden();
        true
    }

    fn convict(&mut self, test: u64, case: &Case, trigger: Trigger, hearing: &Hearing) -> Fate {
        let mut exhibit = self.exhibit(case, &trigger, hearing);
        exhibit.finding.test = Some(test);
        if self.settings.goal == super::Goal::DistinctFindings {
            let number = self.state.outcome.findings.len() + 1;
            (self.observer)(Event::Note(&format!("Finding {number}: {}", exhibit.finding.explanation)));
        }
        self.state.outcome.findings.push(exhibit);
        self.state.outcome.triggers.push(trigger);
        Fate::Finding
    }

    fn doubt(&mut self, suspect: &Suspect, case: &Case, trigger: Trigger, hearing: &Hearing, obstacle: Option<String>) {
        let mut doubt = match hearing.confirmation.shown.hits {
            0 => self.doubt_of(suspect),
            _ => Doubt::new(suspect.test, case, self.exhibit(case, &trigger, hearing)),
        };
        doubt.incident.confirmation = Some(hearing.confirmation.clone());
        doubt.incident.explanation.extend(obstacle.map(|obstacle| format!(" {obstacle}")));
        let outcome = &mut self.state.outcome;
        outcome.doubted.push(trigger);
        if hearing.decision == Decision::Rare { &mut outcome.rare_events } else { &mut outcome.suspects }.push(doubt);
    }

    fn leave_open(&mut self, suspect: &Suspect, reason: &str) {
        let mut doubt = self.doubt_of(suspect);
        doubt.incident.explanation += &format!(" {reason}");
        self.state.outcome.suspects.push(doubt);
    }

    fn keep_if_outlier(&mut self, suspect: Suspect) {
        let outliers = &mut self.state.outliers;
        outliers.insert(outliers.partition_point(|kept| kept.ratio >= suspect.ratio), suspect);
        // Some will find their match as the standard's sample grows.
        outliers.truncate(4 * OUTLIERS);
    }

    /// A run past the bound is never just forgotten: the furthest are shown to be rare, matched, or violations.
    pub(super) fn examine_outliers(&mut self) -> Flow<()> {
        let mut heard = 0;
        for suspect in std::mem::take(&mut self.state.outliers) {
            let Some(charge) = self.charge_outlier(&suspect)? else { continue };
            let recurs = charge.rate > 4.0 * self.scenario.statistics.rarity.max(0.03);
            self.prosecute(&suspect, charge, recurs)?;
            heard += 1;
            if heard == OUTLIERS || !self.takes_suspects() {
                break;
            }
        }
        Ok(())
    }
}

impl Trial {
    /// A fault outranks every distance.
    fn urgency(&self) -> f64 {
        if self.fault.is_some() { f64::MAX } else { self.ratio() }
    }
}
