//! The way of one suspect: it is screened, shrunk and confirmed, and what became of it goes into the ledger.

use serde::{Deserialize, Serialize};

use super::ledger::{Ledger, Unconfirmed};
use super::settings::Goal;
use crate::decide::{ConfirmationResult, Confirmer, Direction, Evaluator, Hypothesis, Screener, Suspect};
use crate::explain::{Explainer, chart};
use crate::progress::Event;
use crate::runner::{Baselines, Flow, Halt, RunRequest, Runner, Sample, rule_out_leak};
use crate::search::Case;
use crate::shrink::{Problem, Trigger, shrink};
use crate::stats::Decision;

const FINDING_LIMIT: usize = 20;
/// Each further confirmation costs more than the last, and the verdict is `suspected` already.
const UNDECIDED_LIMIT: usize = 3;
/// Outliers that get the whole decision rule when the search is over.
const OUTLIERS: usize = 2;
/// Confirmations that are spent on a controller whose standard drifts.
const CONFIRMATIONS_UNDER_DRIFT: u64 = 3;

#[derive(Serialize, Deserialize)]
pub struct Triage {
    goal: Goal,
    pub screener: Screener,
    pub confirmer: Confirmer,
    pub ledger: Ledger,
}

#[derive(PartialEq)]
pub enum Fate {
    /// It did not recur, or found its match.
    Dropped,
    /// It went to the decision rule and was not confirmed.
    Unconfirmed,
    Repeat,
    Finding,
}

/// A case that is ready to be confirmed.
struct Candidate {
    case: Case,
    trigger: Trigger,
    hypothesis: Hypothesis,
}

impl Triage {
    /// `error` is the chance of a false `doped` that all confirmations may have together.
    pub fn new(goal: Goal, rarity: f64, error: f64) -> Self {
        Self { goal, screener: Screener::new(rarity), confirmer: Confirmer::new(error), ledger: Ledger::default() }
    }

    /// Whether the campaign has what it was looking for.
    pub fn is_finished(&self) -> bool {
        self.goal == Goal::FirstFinding && !self.ledger.findings().is_empty()
    }

    pub fn takes_suspects(&self) -> bool {
        !self.is_finished() && self.ledger.findings().len() < FINDING_LIMIT
    }

    pub fn pursue(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        suspect: &Suspect,
        direction: Direction,
    ) -> Flow<Fate> {
        if !self.takes_suspects() {
            return Ok(Fate::Dropped);
        }
        if direction == Direction::Forward {
            rule_out_leak(runner, RunRequest::test_of(&suspect.case), &suspect.runs.test)?;
        }
        let was_noisy = runner.is_noisy();
        let hypothesis = self.screener.screen(runner, baselines, suspect, direction)?;
        let before = runner.other_runs();
        let fate = match hypothesis {
            Some(hypothesis) => self.shrink_and_confirm(runner, baselines, suspect, hypothesis, true)?,
            None => Fate::Dropped,
        };
        // A hypothesis that was framed for a controller without noise needs framing again once noise has shown.
        if fate == Fate::Dropped && runner.is_noisy() && !was_noisy {
            return self.pursue(runner, baselines, suspect, direction);
        }
        if fate == Fate::Unconfirmed {
            self.screener.note_fruitless(direction, runner.other_runs() - before, suspect.ratio);
            self.give_up_under_drift(baselines)?;
        }
        Ok(fate)
    }

    /// A standard that keeps moving makes a suspect of every test, and leaves nothing to compare one with.
    fn give_up_under_drift(&self, baselines: &Baselines) -> Flow<()> {
        if !baselines.drift() || self.confirmer.confirmations() < CONFIRMATIONS_UNDER_DRIFT {
            return Ok(());
        }
        Err(Halt::StandardFailed(
            "The standard's own outputs drift as runs go by, so tests could not be held against it. Close the file or \
             other place in which the controller keeps state between runs."
                .to_owned(),
        ))
    }

    /// Shrinks the suspect if it `recurs` often enough for that, and lets fresh runs decide.
    fn shrink_and_confirm(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        suspect: &Suspect,
        hypothesis: Hypothesis,
        recurs: bool,
    ) -> Flow<Fate> {
        let testbed = runner.testbed;
        if self.ledger.undecided.len() >= UNDECIDED_LIMIT && hypothesis.rate < 0.5 {
            return Ok(Fate::Unconfirmed);
        }
        if testbed.space.is_same_twice(&suspect.case) {
            return Ok(Fate::Dropped);
        }
        let was_noisy = runner.is_noisy();
        let shrunk = if recurs { self.shrink(runner, baselines, &suspect.case, &hypothesis)? } else { None };
        let shrunk = shrunk.filter(|shrunk| !testbed.space.is_same_twice(&shrunk.case));
        let trigger = Trigger::plain(testbed.space, &suspect.case, hypothesis.kind(&testbed.allowance(&suspect.case)));
        let plain = Candidate { case: suspect.case.clone(), trigger, hypothesis };
        // If the shrunk case is not confirmed, the case that was seen still gets its turn.
        let mut candidates = shrunk.into_iter().chain([plain]).peekable();
        while let Some(candidate) = candidates.next() {
            if self.ledger.record_if_repeat(&candidate.trigger) {
                return Ok(Fate::Repeat);
            }
            if self.ledger.has_doubted(&candidate.trigger) && candidate.hypothesis.fault().is_some() {
                break;
            }
            let result = self.confirmer.confirm(runner, &candidate.case, &candidate.hypothesis)?;
            if result.is_finding() {
                self.record_finding(runner, suspect.test, candidate, &result);
                return Ok(Fate::Finding);
            }
            if runner.is_noisy() && !was_noisy {
                return Ok(Fate::Dropped);
            }
            let is_last = candidates.peek().is_none();
            if result.decision == Decision::Doped || (is_last && result.decision != Decision::Matched) {
                self.record_unconfirmed(runner, suspect, candidate, &result);
                break;
            }
        }
        Ok(Fate::Unconfirmed)
    }

    /// The shrunk case, with its trigger and a hypothesis that fits it.
    fn shrink(
        &self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        case: &Case,
        hypothesis: &Hypothesis,
    ) -> Flow<Option<Candidate>> {
        runner.tell(Event::Stage("shrinking a suspect"));
        let testbed = runner.testbed;
        let inputs = &testbed.scenario.interface.inputs;
        let was_noisy = runner.is_noisy();
        let own = &mut Sample::default();
        let standard = baselines.of_or(case, own);
        let mut evaluator = Evaluator::new(runner, case, hypothesis, standard)?;
        let problem =
            Problem { space: testbed.space, inputs, case, fault: hypothesis.fault(), is_noisy: evaluator.is_noisy() };
        let Some(shrunk) = shrink(problem, &mut |case| evaluator.read(runner, case))? else { return Ok(None) };
        let sweep = shrunk.sweeps.iter().find_map(|sweep| chart(sweep, inputs, &evaluator, &shrunk.case));
        let framed = self.screener.frame_again(runner, &shrunk.case, standard, hypothesis, was_noisy)?;
        Ok(framed.map(|hypothesis| {
            let kind = hypothesis.kind(&testbed.allowance(&shrunk.case));
            Candidate { case: shrunk.case, trigger: Trigger { kind, sweep, ..shrunk.trigger }, hypothesis }
        }))
    }

    fn record_finding(&mut self, runner: &Runner, test: u64, candidate: Candidate, result: &ConfirmationResult) {
        let mut witnessed = Explainer::new(runner).confirmed(&candidate.case, &candidate.trigger, result);
        witnessed.finding.test = Some(test);
        if self.goal == Goal::DistinctFindings {
            let number = self.ledger.findings().len() + 1;
            runner.tell(Event::Note(&format!("Finding {number}: {}", witnessed.finding.explanation)));
        }
        self.ledger.record_finding(witnessed, candidate.trigger);
    }

    fn record_unconfirmed(
        &mut self,
        runner: &Runner,
        suspect: &Suspect,
        candidate: Candidate,
        result: &ConfirmationResult,
    ) {
        let Candidate { case, trigger, .. } = candidate;
        let explainer = Explainer::new(runner);
        let mut unconfirmed = match result.confirmation.shown.hits {
            0 => Unconfirmed::new(suspect.test, &suspect.case, explainer.as_seen(suspect)),
            _ => Unconfirmed::new(suspect.test, &case, explainer.confirmed(&case, &trigger, result)),
        };
        unconfirmed.incident.confirmation = Some(result.confirmation.clone());
        unconfirmed.incident.explanation.extend(result.obstacle.iter().map(|obstacle| format!(" {obstacle}")));
        self.ledger.record_unconfirmed(unconfirmed, trigger, result.decision == Decision::Rare);
    }

    pub fn leave_undecided(&mut self, runner: &Runner, suspect: &Suspect, reason: &str) {
        let mut unconfirmed = Unconfirmed::new(suspect.test, &suspect.case, Explainer::new(runner).as_seen(suspect));
        unconfirmed.incident.explanation += &format!(" {reason}");
        self.ledger.undecided.push(unconfirmed);
    }

    /// The furthest of the runs that did not recur are shown to be rare, matched, or violations.
    pub fn examine_outliers(&mut self, runner: &mut Runner, baselines: &mut Baselines) -> Flow<()> {
        let mut examined = 0;
        for suspect in self.ledger.take_outliers() {
            let Some(hypothesis) = self.screener.screen_outlier(runner, baselines, &suspect)? else { continue };
            let recurs = hypothesis.rate > 4.0 * runner.testbed.rarity().max(0.03);
            self.shrink_and_confirm(runner, baselines, &suspect, hypothesis, recurs)?;
            examined += 1;
            if examined == OUTLIERS || !self.takes_suspects() {
                break;
            }
        }
        Ok(())
    }
}
