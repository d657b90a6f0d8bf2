//! The way of one suspect: it is screened, shrunk and confirmed, and what became of it goes into the ledger.

use serde::{Deserialize, Serialize};

use super::ledger::{Fate, Ledger, Unconfirmed};
use super::settings::Goal;
use crate::decide::{
    ConfirmationResult, Confirmer, Direction, Evaluator, Hypothesis, Screened, Screener, Sought, Suspect,
};
use crate::explain::{Explainer, chart, experiment};
use crate::finding::WitnessedFinding;
use crate::progress::Event;
use crate::runner::{Baselines, Flow, Halt, RunRequest, Runner, Sample, rule_out_leak};
use crate::search::Case;
use crate::shrink::{Problem, Trigger, shrink};
use crate::stats::Decision;

const FINDING_LIMIT: usize = 20;
/// With this many undecided suspects, further ones that seldom recur wait as outliers, to be decided in groups.
const UNDECIDED_BEFORE_GROUPING: usize = 3;
/// A behaviour can be shrunk if it shows in this share of runs, and at least this many times as often as `rarity`.
const RECURRING_SHARE: f64 = 0.12;
const RECURRING_OVER_RARITY: f64 = 4.0;
/// About how many cases shrinking evaluates, to tell the time that is left.
const TYPICAL_EVALUATIONS: u64 = 120;
/// Members of an undecided group that the checker is asked about, beside the one that stands for it.
const CHECKED_MEMBERS: usize = 8;
/// Confirmations that are spent on a controller whose standard drifts.
const CONFIRMATIONS_UNDER_DRIFT: u64 = 3;

#[derive(Serialize, Deserialize)]
pub struct Triage {
    goal: Goal,
    pub screener: Screener,
    pub confirmer: Confirmer,
    pub ledger: Ledger,
    /// Of the first test that rounding left undecided, which later ones share.
    rounding: Option<Fate>,
}

/// How the pursuit of a suspect ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Pursuit {
    /// It did not come to fresh runs, or noise first showed in them.
    Open,
    /// Fresh runs did not confirm it. It has no fate if they were about another behaviour than the one that was seen.
    Unconfirmed(Option<Fate>),
    Repeat,
    Finding,
}

impl Pursuit {
    pub fn fate(self) -> Option<Fate> {
        match self {
            Self::Open => None,
            Self::Unconfirmed(fate) => fate,
            Self::Repeat | Self::Finding => Some(Fate::Finding),
        }
    }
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
        Self {
            goal,
            screener: Screener::new(rarity),
            confirmer: Confirmer::new(error),
            ledger: Ledger::default(),
            rounding: None,
        }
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
    ) -> Flow<Pursuit> {
        if !self.takes_suspects() {
            return Ok(Pursuit::Open);
        }
        if direction == Direction::Forward {
            rule_out_leak(runner, RunRequest::test_of(&suspect.case), &suspect.runs.test)?;
        }
        let was_noisy = runner.is_noisy();
        let hypothesis = self.screener.screen(runner, baselines, suspect, direction)?;
        let may_wait = direction == Direction::Forward && self.ledger.undecided().len() >= UNDECIDED_BEFORE_GROUPING;
        let mut pursuit = Pursuit::Open;
        if let Some(hypothesis) = hypothesis.filter(|hypothesis| !may_wait || recurs(runner, hypothesis)) {
            let before = runner.other_runs();
            let is_about_seen_run = hypothesis.is_shown_by(&suspect.runs.test);
            pursuit = self.shrink_and_confirm(runner, baselines, suspect, hypothesis, true)?;
            if let Pursuit::Unconfirmed(fate) = &mut pursuit {
                *fate = fate.filter(|fate| is_about_seen_run || !fate.is_dismissal());
                self.screener.note_fruitless(direction, runner.other_runs() - before, suspect.ratio);
                self.give_up_under_drift(baselines)?;
            }
        }
        // A hypothesis that was framed for a controller without noise needs framing again once noise has shown.
        if pursuit == Pursuit::Open && runner.is_noisy() && !was_noisy {
            return self.pursue(runner, baselines, suspect, direction);
        }
        Ok(pursuit)
    }

    /// Decides a suspect that was left open, whatever screening may still spend.
    pub fn decide_outlier(&mut self, runner: &mut Runner, baselines: &mut Baselines, suspect: &Suspect) -> Flow<Fate> {
        let testbed = runner.testbed;
        let past_limit =
            || testbed.contract().past_limit(&testbed.allowance(&suspect.case), &suspect.runs.test.behaviour);
        if testbed.space.is_same_twice(&suspect.case) && past_limit().is_none() {
            return Ok(Fate::Matched);
        }
        if suspect.runs.test.fault.is_none()
            && let Some(fate) = self.pursue_shift(runner, baselines, suspect)?.filter(|fate| !fate.is_dismissal())
        {
            return Ok(fate);
        }
        if !suspect.is_bound_singly(testbed) {
            return Ok(Fate::Matched);
        }
        let mut fate = None;
        if !runner.is_noisy() {
            fate = self.pursue(runner, baselines, suspect, Direction::Forward)?.fate();
        }
        // Noise may also have shown only just now.
        if fate.is_none() && runner.is_noisy() {
            fate = self.pursue_under_noise(runner, baselines, suspect)?.fate();
        }
        Ok(fate.unwrap_or_else(|| self.leave_undecided(runner, suspect, "Repeats did not show it again.")))
    }

    /// Asks whether a mean or a quantile of the suspect's case lies past its bound. `None` if none seems to.
    pub fn pursue_shift(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        suspect: &Suspect,
    ) -> Flow<Option<Fate>> {
        if !self.takes_suspects() {
            return Ok(None);
        }
        let hypothesis =
            self.screener.screen_shift(runner, &suspect.case, Sought::Violation, Screener::PATIENT_PAIRS)?;
        let Some(hypothesis) = hypothesis else { return Ok(None) };
        Ok(self.shrink_and_confirm(runner, baselines, suspect, hypothesis, true)?.fate())
    }

    fn pursue_under_noise(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        suspect: &Suspect,
    ) -> Flow<Pursuit> {
        let as_seen =
            |runner: &Runner| Unconfirmed::new(suspect.test, &suspect.case, Explainer::new(runner).as_seen(suspect));
        let hypothesis = match self.screener.screen_outlier(runner, baselines, suspect)? {
            Screened::Framed(hypothesis) => hypothesis,
            Screened::Matched => return Ok(Pursuit::Unconfirmed(Some(Fate::Matched))),
            Screened::Scattered => {
                let mut event = as_seen(runner);
                event.incident.explanation += " Such runs lie scattered among the standard's, with no value in common.";
                return Ok(Pursuit::Unconfirmed(Some(self.ledger.add_rare_event(event))));
            }
        };
        if let Some(confirmation) = Confirmer::show_to_be_rare(runner, &suspect.case, &hypothesis)? {
            let mut event = as_seen(runner);
            event.incident.confirmation = Some(confirmation);
            return Ok(Pursuit::Unconfirmed(Some(self.ledger.add_rare_event(event))));
        }
        let recurs = recurs(runner, &hypothesis);
        self.shrink_and_confirm(runner, baselines, suspect, hypothesis, recurs)
    }

    /// A standard that keeps moving makes a suspect of every test, and leaves nothing to compare one with.
    fn give_up_under_drift(&self, baselines: &Baselines) -> Flow<()> {
        if !baselines.drift() || self.confirmer.confirmations() < CONFIRMATIONS_UNDER_DRIFT {
            return Ok(());
        }
        Err(Halt::StandardFailed(
            "The standard's own outputs drift as runs go by, so tests could not be compared with it. Stop the \
             controller from keeping data between runs, as it may do in a file."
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
    ) -> Flow<Pursuit> {
        let testbed = runner.testbed;
        if !hypothesis.can_hold_for(testbed, &suspect.case) {
            return Ok(Pursuit::Open);
        }
        // A shift that lies close to its bound takes the longest of all to leave undecided, so once is enough.
        if let Some(fate) = hypothesis.shift().and_then(|suspected| self.ledger.undecided_shift(suspected)) {
            return Ok(Pursuit::Unconfirmed(Some(fate)));
        }
        let was_noisy = runner.is_noisy();
        let shrunk = if recurs { self.shrink(runner, baselines, &suspect.case, &hypothesis)? } else { None };
        let shrunk = shrunk.filter(|shrunk| shrunk.hypothesis.can_hold_for(testbed, &shrunk.case));
        let trigger = Trigger::plain(testbed.space, &suspect.case, hypothesis.kind(&testbed.allowance(&suspect.case)));
        let plain = Candidate { case: suspect.case.clone(), trigger, hypothesis };
        // If the shrunk case is not confirmed, the case that was seen still gets its turn.
        let mut candidates = shrunk.into_iter().chain([plain]).peekable();
        while let Some(candidate) = candidates.next() {
            if self.ledger.note_if_repeat(&candidate.trigger, testbed.signals_of(&candidate.case)) {
                return Ok(Pursuit::Repeat);
            }
            // A fault that could not be decided once, as under the confinement, would only be left undecided again.
            if let Some(fate) =
                self.ledger.undecided_like(&candidate.trigger).filter(|_| candidate.hypothesis.fault().is_some())
            {
                return Ok(Pursuit::Unconfirmed(Some(fate)));
            }
            let result = self.confirmer.confirm(runner, &candidate.case, &candidate.hypothesis)?;
            if result.is_finding() {
                return self.diagnose_and_record(runner, suspect.test, candidate, &result);
            }
            if runner.is_noisy() && !was_noisy {
                return Ok(Pursuit::Open);
            }
            if result.decision == Decision::Doped || candidates.peek().is_none() {
                return Ok(Pursuit::Unconfirmed(Some(self.record_unconfirmed(runner, suspect, candidate, &result))));
            }
        }
        Ok(Pursuit::Open)
    }

    /// The shrunk case, with its trigger and a hypothesis that fits it.
    fn shrink(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        case: &Case,
        hypothesis: &Hypothesis,
    ) -> Flow<Option<Candidate>> {
        runner.tell(Event::Stage("simplifying a possible violation"));
        let testbed = runner.testbed;
        let inputs = &testbed.scenario.interface.inputs;
        let was_noisy = runner.is_noisy();
        let own = &mut Sample::default();
        let standard = baselines.of_mut(case).unwrap_or(own);
        // A mean that has moved is a surer guide than the few runs in the tails of two distributions.
        let is_seldom =
            hypothesis.region().is_some() && (hypothesis.rate < 0.5 || hypothesis.direction() == Direction::Backward);
        let mut guide = None;
        if was_noisy && is_seldom && testbed.contract().outputs.iter().all(|term| term.on_measures) {
            guide = self.screener.screen_shift(runner, case, Sought::AnyMean, Screener::PATIENT_PAIRS)?;
        }
        let mut evaluator = Evaluator::new(runner, case, guide.as_ref().unwrap_or(hypothesis), standard)?;
        runner.tell(Event::Expect(TYPICAL_EVALUATIONS * evaluator.repeats() as u64));
        let problem = Problem {
            space: testbed.space,
            inputs,
            case,
            fault: hypothesis.fault(),
            is_noisy: evaluator.is_noisy(),
            prefers_rise: self.ledger.findings().is_empty(),
        };
        let Some(shrunk) = shrink(problem, &mut |case| evaluator.read(runner, case))? else { return Ok(None) };
        let sweep = shrunk.sweeps.iter().find_map(|sweep| chart(sweep, inputs, &evaluator, &shrunk.case));
        let framed = self.screener.frame_again(runner, &shrunk.case, standard, hypothesis, was_noisy)?;
        // Where the mean has stayed, the region that was seen in its tail will do too.
        Ok(framed.or(guide.map(|_| hypothesis.clone())).map(|hypothesis| {
            let kind = hypothesis.kind(&testbed.allowance(&shrunk.case));
            Candidate { case: shrunk.case, trigger: Trigger { kind, sweep, ..shrunk.trigger }, hypothesis }
        }))
    }

    /// The finding is confirmed already, so it is recorded even if its diagnosis is cut short.
    fn diagnose_and_record(
        &mut self,
        runner: &mut Runner,
        test: u64,
        Candidate { case, mut trigger, hypothesis }: Candidate,
        result: &ConfirmationResult,
    ) -> Flow<Pursuit> {
        let made = experiment(runner, &case, result, &hypothesis);
        let experiment = made.as_ref().ok().and_then(Option::as_ref);
        trigger.mechanism = experiment.map(|experiment| experiment.mechanism()).unwrap_or_default();
        if self.ledger.note_if_same_mechanism(&trigger) {
            return Ok(Pursuit::Repeat);
        }
        let mut witnessed = Explainer::new(runner).with(experiment).confirmed(&case, &trigger, result);
        witnessed.finding.test = Some(test).filter(|test| *test != Suspect::NO_TEST);
        self.record_finding(runner, witnessed, trigger);
        // An interruption is noticed again at the next run, and by then this suspect has its fate.
        match made {
            Ok(_) | Err(Halt::Interrupted) => Ok(Pursuit::Finding),
            Err(halt) => Err(halt),
        }
    }

    fn record_finding(&mut self, runner: &Runner, witnessed: WitnessedFinding, trigger: Trigger) {
        if let Some(number) = self.ledger.number_of_new(&trigger).filter(|_| self.goal == Goal::DistinctFindings) {
            runner.tell(Event::Note(&format!("Finding {number}: {}", witnessed.finding.explanation)));
        }
        self.ledger.add_finding(witnessed, trigger);
        if self.ledger.findings().len() == FINDING_LIMIT {
            self.ledger.note_cap(format!(
                "No further possible violation was examined after the first {FINDING_LIMIT} findings."
            ));
        }
    }

    fn record_unconfirmed(
        &mut self,
        runner: &Runner,
        suspect: &Suspect,
        candidate: Candidate,
        result: &ConfirmationResult,
    ) -> Fate {
        if result.decision == Decision::Matched {
            return Fate::Matched;
        }
        let Candidate { case, trigger, .. } = candidate;
        let explainer = Explainer::new(runner);
        let mut unconfirmed = match result.confirmation.shown.hits {
            0 if result.confirmation.sequential.is_none() => {
                Unconfirmed::new(suspect.test, &suspect.case, explainer.as_seen(suspect))
            }
            _ => Unconfirmed::new(suspect.test, &case, explainer.confirmed(&case, &trigger, result)),
        };
        unconfirmed.incident.confirmation = Some(result.confirmation.clone());
        unconfirmed.incident.explanation.extend(result.obstacle.iter().map(|obstacle| format!(" {obstacle}")));
        unconfirmed.trigger = Some(trigger);
        match result.decision {
            Decision::Rare => self.ledger.add_rare_event(unconfirmed),
            _ => self.ledger.add_undecided(unconfirmed),
        }
    }

    pub fn leave_undecided(&mut self, runner: &Runner, suspect: &Suspect, reason: &str) -> Fate {
        let mut unconfirmed = Unconfirmed::new(suspect.test, &suspect.case, Explainer::new(runner).as_seen(suspect));
        unconfirmed.incident.explanation += &format!(" {reason}");
        self.ledger.add_undecided(unconfirmed)
    }

    /// The fate of a test that went well past its bound, but no further than its outputs' rounding could take it.
    pub fn leave_to_rounding(&mut self, runner: &Runner, suspect: &Suspect) -> Fate {
        let reason = "The outputs have so few digits that rounding could be the cause.";
        let fate = self.rounding.unwrap_or_else(|| self.leave_undecided(runner, suspect, reason));
        *self.rounding.insert(fate)
    }

    /// Keeps some `members` of the undecided group with this index, evenly over their order, for the checker.
    pub fn keep_for_checker(&mut self, runner: &Runner, entry: usize, members: Vec<&Suspect>) {
        let explainer = Explainer::new(runner);
        let stride = members.len().div_ceil(CHECKED_MEMBERS);
        let others = members.into_iter().step_by(stride);
        self.ledger
            .add_others(entry, others.map(|other| Unconfirmed::new(other.test, &other.case, explainer.as_seen(other))));
    }

    /// The triage with which a campaign starts again after a leak. The error that was spent stays spent.
    pub fn after_leak(self, rarity: f64) -> Self {
        Self { screener: Screener::new(rarity), ledger: self.ledger.after_leak(), rounding: None, ..self }
    }
}

/// Whether a behaviour shows often enough to be shrunk.
fn recurs(runner: &Runner, hypothesis: &Hypothesis) -> bool {
    hypothesis.rate > RECURRING_SHARE.max(RECURRING_OVER_RARITY * runner.testbed.rarity())
}
