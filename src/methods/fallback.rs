//! Handing what sampling left open to the exhaustive checker.
//!
//! The checker works on the `[fallback]`, or else on the controller itself where that is a model, table or circuit.
//! What a stand-in says counts only as far as the controller bears it out.

use super::counterexample::{Answer, Attempt, not_reproduced};
use super::outcome::FallbackResult;
use crate::campaign::{Triage, Unconfirmed};
use crate::contract::Semantics;
use crate::error::Result;
use crate::exhaustive::{self, Checked, Fit, Limits, OnePair, Request, Subject};
use crate::finding::Side;
use crate::format::Verdict;
use crate::progress::Event;
use crate::runner::{Flow, Runner};
use crate::stop;
use crate::text::{count, grouped};

/// The work that one question may take. A controller's own model gets less, since nobody asked for its check.
const OWN_WORK: u64 = 50_000_000;
const STAND_IN_WORK: u64 = 500_000_000;
/// Runs that this much work does not reach are not compared with the model.
const COMPARING_WORK: u64 = 150_000_000;

/// The checker's work for one campaign.
struct Consultation<'a, 'c> {
    runner: &'a mut Runner<'c>,
    triage: &'a mut Triage,
    subject: Subject<'c>,
    limits: Limits,
    result: FallbackResult,
}

/// An unconfirmed suspect whose inputs the checker is asked about.
#[derive(Clone, Copy)]
struct Question<'q> {
    suspect: &'q Unconfirmed,
    /// Whether the model can do both of the suspect's runs.
    is_explained: bool,
}

/// A `[fallback]` is always consulted, and the controller's own model only about what is left open. `kept_runs` are
/// runs of the controller to compare with a stand-in.
pub fn fall_back(runner: &mut Runner, triage: &mut Triage, kept_runs: &[Side]) -> Flow<Option<FallbackResult>> {
    let scenario = runner.testbed.scenario;
    let is_open = triage.ledger.unconfirmed().next().is_some() && triage.ledger.findings().is_empty();
    let spec = scenario.fallback.as_ref().or(scenario.controller.as_ref().filter(|_| is_open));
    let Some(subject) = spec.and_then(Subject::disclosed).filter(|_| scenario.contract.is_about_sets()) else {
        return Ok(None);
    };
    runner.tell(Event::Stage("asking the exhaustive checker"));
    let mut result = FallbackResult::default();
    result.record.subject = subject.name();
    result.record.stand_in = scenario.fallback.is_some();
    let work = if result.record.stand_in { STAND_IN_WORK } else { OWN_WORK };
    let limits = Limits { work, ..Limits::default() };
    Consultation { runner, triage, subject, limits, result }.run(kept_runs)
}

impl Consultation<'_, '_> {
    fn run(mut self, kept_runs: &[Side]) -> Flow<Option<FallbackResult>> {
        let is_stand_in = self.result.record.stand_in;
        let mut suspects: Vec<Unconfirmed> = self.triage.ledger.unconfirmed().cloned().collect();
        let explained = match self.compare_runs(&suspects, kept_runs) {
            Ok(explained) => explained,
            Err(error) if is_stand_in => {
                self.runner.warn("fallback-unusable", format!("The [fallback] could not be used: {}.", error.cause()));
                return Ok(None);
            }
            Err(_) => return Ok(None),
        };
        let mut explained = explained.into_iter();
        for suspect in &mut suspects {
            let of_group: Vec<bool> = explained.by_ref().take(1 + suspect.others.len()).collect();
            // A group is cleared only if every member that was kept is. The first that is not gives the reason.
            let mut answer = (true, None);
            for (member, is_explained) in members(suspect).zip(of_group) {
                let (is_cleared, reason) = self.settle(Question { suspect: member, is_explained })?;
                answer = (is_cleared, reason.map(|reason| about(member, suspect, is_cleared, reason)));
                if !is_cleared {
                    break;
                }
            }
            suspect.is_cleared = answer.0;
            suspect.incident.settled = answer.1;
        }
        // A controller that could not be discretised even for one pair of inputs is not one to fall back on.
        if !is_stand_in && suspects.iter().all(|suspect| suspect.incident.settled.is_none()) {
            return Ok(None);
        }
        match self.ask(None)? {
            Ok(whole) if whole.conclusion.verdict == Verdict::Clean && self.result.finding.is_some() => {
                let reason = "the inputs' grid is too coarse to show the violation, which lies between its points";
                self.result.record.unexplored = Some(reason.to_owned());
            }
            Ok(whole) => {
                self.result.exploration = Some(whole.exploration.clone());
                self.pursue_counterexample(whole, None)?;
            }
            Err(error) => self.result.record.unexplored = Some(error.cause().to_owned()),
        }
        self.warn_of_stand_in();
        self.triage.ledger.record_checked(suspects);
        Ok(Some(self.result))
    }

    /// Compares the runs that were made with the model, and says for each member of a suspect whether it can do both its runs.
    fn compare_runs(&mut self, suspects: &[Unconfirmed], kept_runs: &[Side]) -> Result<Vec<bool>> {
        let found = self.triage.ledger.findings().iter().map(|witnessed| &witnessed.pair);
        let pairs = suspects.iter().flat_map(members).map(|member| &member.pair).chain(found);
        let runs: Vec<&Side> = pairs.flat_map(|pair| [&pair.standard, &pair.witness]).chain(kept_runs).collect();
        let limits = Limits { work: self.limits.work.min(COMPARING_WORK), ..Limits::default() };
        let mut fits = exhaustive::fits(self.runner.testbed.scenario, self.subject, &limits, &runs)?;
        // A side that was never run has the seed 0, and shows nothing.
        fits.iter_mut().zip(&runs).filter(|(_, run)| run.seed == Some(0)).for_each(|(fit, _)| *fit = Fit::Unknown);
        let record = &mut self.result.record;
        for fit in fits.iter().filter(|fit| record.stand_in && **fit != Fit::Unknown) {
            record.runs_compared += 1;
            if let Fit::Differs(clause) = fit {
                record.mismatches += 1;
                record.first_mismatch.get_or_insert_with(|| clause.clone());
            }
        }
        Ok(fits
            .chunks(2)
            .take(suspects.iter().flat_map(members).count())
            .map(|both| both == [Fit::Agrees, Fit::Agrees])
            .collect())
    }

    fn ask(&self, only: Option<OnePair>) -> Flow<Result<Checked>> {
        let scenario = self.runner.testbed.scenario;
        // Sampling reads the contract by prefixes, and only such a counterexample can be tried by sampling.
        let semantics = Semantics::Prefix;
        let observer = self.runner.surroundings.observer;
        let checked = exhaustive::check(&Request {
            semantics,
            only,
            observer,
            ..Request::new(scenario, self.subject, &self.limits)
        });
        stop::check()?;
        Ok(checked)
    }

    /// Decides the contract on the model for the very inputs of a suspect, which need not lie on the grid. Says
    /// whether that clears it, and why, unless the checker cannot decide it.
    fn settle(&mut self, question: Question) -> Flow<(bool, Option<String>)> {
        let Unconfirmed { case, incident, .. } = question.suspect;
        let subject = self.subject.name();
        let pair =
            OnePair { parameter_sets: case.parameters, inputs: [self.runner.testbed.space.base(case), &case.test] };
        let is_shift = incident.confirmation.as_ref().is_some_and(|fresh| fresh.sequential.is_some());
        if is_shift || case.varied.is_some() || case.jump.is_some() || pair.inputs[0].steps() != case.test.steps() {
            return Ok((false, None));
        }
        let Ok(checked) = self.ask(Some(pair))? else { return Ok((false, None)) };
        if checked.conclusion.verdict == Verdict::Doped {
            let tried = self.pursue_counterexample(checked, Some(question))?;
            let tried = tried.map(|words| format!(". On the controller itself, {words}")).unwrap_or_default();
            return Ok((false, Some(format!("{subject} breaks the contract on these inputs{tried}"))));
        }
        let reservation = match checked.conclusion.verdict {
            Verdict::Clean if checked.exploration.depth <= incident.figures.step as u64 => return Ok((false, None)),
            Verdict::Clean if !question.is_explained || self.result.record.mismatches > 0 => {
                "on its grid it does not account for the controller's runs"
            }
            Verdict::Clean if checked.is_marginal => "so narrowly that its grid may be the reason",
            Verdict::Clean => {
                let text = format!(
                    "cleared. In {subject}, each of the two inputs can give a match for all that the other gives"
                );
                return Ok((true, Some(text)));
            }
            _ => return Ok((false, None)),
        };
        Ok((false, Some(format!("not cleared. On these inputs {subject} keeps the contract, but {reservation}"))))
    }

    /// Makes a finding of a counterexample, if it stands and none is known. Where the controller was run for that,
    /// says what happened.
    fn pursue_counterexample(&mut self, mut checked: Checked, question: Option<Question>) -> Flow<Option<String>> {
        let result = &mut self.result;
        let is_needed = result.finding.is_none() && self.triage.ledger.findings().is_empty();
        let found = checked.conclusion.findings.pop().zip(checked.counterexample).filter(|_| is_needed);
        let Some((mut predicted, counterexample)) = found else { return Ok(None) };
        predicted.finding.test = question.map(|question| question.suspect.incident.test);
        let earlier = question.and_then(|question| question.suspect.incident.confirmation.as_ref());
        let was_seen =
            question.is_some_and(|one| one.is_explained) && earlier.is_none_or(|fresh| fresh.matched.hits == 0);
        // A grid can make a violation that the model itself does not have, unless it is wide and was seen.
        let is_faithful = !checked.is_approximate || (was_seen && !checked.is_marginal);
        if is_faithful && !result.record.stand_in {
            if checked.is_approximate {
                predicted.finding.explanation +=
                    " That holds for the model on its grid, and sampling found no match either.";
            }
            result.finding = Some(predicted);
            return Ok(None);
        }
        let attempt = Attempt { predicted: &predicted, counterexample, earlier };
        let answer = attempt.run(self.runner, &self.triage.screener, &mut self.triage.confirmer)?;
        let words = answer.in_words();
        result.record.replay = Some(words.clone());
        let open = || {
            format!("In {}: {} On the controller itself, {words}.", self.subject.name(), predicted.finding.explanation)
        };
        match answer {
            Answer::Confirmed(witnessed) => result.finding = Some(*witnessed),
            Answer::Open(_) => _ = result.open.get_or_insert_with(open),
            Answer::Unseen(_) if was_seen => _ = result.open.get_or_insert_with(open),
            _ if result.record.stand_in && result.open.is_none() => {
                let warning = not_reproduced(&words);
                self.runner.warn(&warning.kind, warning.message);
            }
            _ => {}
        }
        Ok(Some(words))
    }

    fn warn_of_stand_in(&mut self) {
        let FallbackResult { record, exploration, .. } = &self.result;
        let subject = &record.subject;
        if let Some(first) = &record.first_mismatch {
            let mismatches = grouped(record.mismatches);
            let runs = count(record.runs_compared, "run");
            let message = format!(
                "The controller does what {subject} cannot, in {mismatches} of {runs} compared: {first}. The stand-in's \
                 verdict does not carry over to the controller."
            );
            self.runner.warn("model-mismatch", message);
        }
        let undecided = exploration.as_ref().filter(|whole| whole.verdict == Verdict::Inconclusive);
        let reason = undecided.map(|whole| whole.summary.trim_end_matches('.')).or(record.unexplored.as_deref());
        if let Some(reason) = reason.filter(|_| record.stand_in) {
            let message = format!("The checker could not decide the whole contract on {subject}: {reason}.");
            self.runner.warn("fallback-undecided", message);
        }
    }
}

/// A suspect, and the other members of its group that were kept.
fn members(suspect: &Unconfirmed) -> impl Iterator<Item = &Unconfirmed> {
    std::iter::once(suspect).chain(&suspect.others)
}

/// The checker's `reason` about a member, as it is told of the group's `suspect`.
fn about(member: &Unconfirmed, suspect: &Unconfirmed, is_cleared: bool, reason: String) -> String {
    match suspect.others.len() as u64 {
        0 => reason,
        others if is_cleared => format!("{reason}. That holds for {} of its group too", count(others, "other test")),
        _ => format!("for test {} of its group, {reason}", grouped(member.incident.test)),
    }
}
