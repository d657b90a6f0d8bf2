//! Handing what sampling left open to the exhaustive checker.
//!
//! The checker works on the `[fallback]`, or else on the controller itself where that is a model, table or circuit.
//! What a stand-in says counts only as far as the controller bears it out.

use super::counterexample::{Answer, not_reproduced};
use super::outcome::Doubt;
use super::settlement::Settlement;
use super::{Campaign, Event, Flow, Halt};
use crate::contract::Semantics;
use crate::error::Result;
use crate::exhaustive::{self, Checked, Fit, Limits, OnePair, Request, Subject};
use crate::finding::Side;
use crate::format::Verdict;
use crate::text::{count, grouped};

/// The work that one question may take. A controller's own model gets less, since nobody asked for its check.
const OWN_WORK: u64 = 50_000_000;
const STAND_IN_WORK: u64 = 500_000_000;
/// Runs that this much work does not reach are not compared with the model.
const COMPARING_WORK: u64 = 150_000_000;

struct Checker<'c> {
    subject: Subject<'c>,
    limits: Limits,
    settlement: Settlement,
}

/// A doubt whose inputs the checker is asked about.
#[derive(Clone, Copy)]
struct Question<'d> {
    doubt: &'d Doubt,
    /// Whether the model can do both of the doubt's runs.
    is_explained: bool,
}

impl<'c> Campaign<'c> {
    pub(super) fn fall_back(&mut self) -> Flow<()> {
        let Some(mut checker) = self.checker() else { return Ok(()) };
        (self.observer)(Event::Stage("asking the exhaustive checker"));
        let (is_stand_in, mut doubts) =
            (checker.settlement.record.stand_in, self.doubts().map(|one| one.clone()).collect::<Vec<_>>());
        let explained = match self.compare_runs(&mut checker, &doubts) {
            Ok(explained) => explained,
            Err(error) if is_stand_in => {
                self.warn("fallback-unusable", format!("The [fallback] could not be used: {}.", error.cause()));
                return Ok(());
            }
            Err(_) => return Ok(()),
        };
        for (doubt, is_explained) in doubts.iter_mut().zip(explained) {
            (doubt.is_cleared, doubt.incident.settled) = self.settle(&mut checker, Question { doubt, is_explained })?;
        }
        // A controller that could not be discretised even for one pair of inputs is not one to fall back on.
        if !is_stand_in && doubts.iter().all(|doubt| doubt.incident.settled.is_none()) {
            return Ok(());
        }
        match self.ask(&checker, None)? {
            Ok(whole) if whole.conclusion.verdict == Verdict::Clean && checker.settlement.exhibit.is_some() => {
                let reason = "the inputs' grid is too coarse to show the violation, which lies between its points";
                checker.settlement.record.unexplored = Some(reason.to_owned());
            }
            Ok(whole) => {
                checker.settlement.exploration = Some(whole.exploration.clone());
                self.pursue_counterexample(&mut checker, whole, None)?;
            }
            Err(error) => checker.settlement.record.unexplored = Some(error.cause().to_owned()),
        }
        self.warn_of_stand_in(&checker.settlement);
        self.doubts().zip(doubts).for_each(|(kept, settled)| *kept = settled);
        self.state.outcome.settlement = Some(checker.settlement);
        Ok(())
    }

    fn doubts(&mut self) -> impl Iterator<Item = &mut Doubt> {
        self.state.outcome.suspects.iter_mut().chain(&mut self.state.outcome.rare_events)
    }

    /// A `[fallback]` is always consulted; the controller's own model only about what is left open.
    fn checker(&mut self) -> Option<Checker<'c>> {
        let (scenario, mut settlement) = (self.scenario, Settlement::default());
        let is_open = self.doubts().next().is_some() && self.state.outcome.findings.is_empty();
        let subject =
            Subject::disclosed(scenario.fallback.as_ref().or(scenario.controller.as_ref().filter(|_| is_open))?)?;
        (settlement.record.subject, settlement.record.stand_in) = (subject.name(), scenario.fallback.is_some());
        let work = if settlement.record.stand_in { STAND_IN_WORK } else { OWN_WORK };
        Some(Checker { subject, limits: Limits { work, ..Limits::default() }, settlement })
    }

    /// Holds the runs that were made against the model, and says for each doubt whether it can do both of its runs.
    fn compare_runs(&self, checker: &mut Checker, doubts: &[Doubt]) -> Result<Vec<bool>> {
        let found = self.state.outcome.findings.iter().map(|exhibit| &exhibit.pair);
        let pairs = doubts.iter().map(|doubt| &doubt.pair).chain(found);
        let runs: Vec<&Side> =
            pairs.flat_map(|pair| [&pair.standard, &pair.witness]).chain(&self.state.kept_runs).collect();
        let limits = Limits { work: checker.limits.work.min(COMPARING_WORK), ..Limits::default() };
        let mut fits = exhaustive::fits(self.scenario, checker.subject, &limits, &runs)?;
        // A side that was never run has the seed 0, and shows nothing.
        fits.iter_mut().zip(&runs).filter(|(_, run)| run.seed == Some(0)).for_each(|(fit, _)| *fit = Fit::Unknown);
        let record = &mut checker.settlement.record;
        for fit in fits.iter().filter(|fit| record.stand_in && **fit != Fit::Unknown) {
            record.runs_compared += 1;
            if let Fit::Differs(clause) = fit {
                record.mismatches += 1;
                record.first_mismatch.get_or_insert_with(|| clause.clone());
            }
        }
        Ok(fits.chunks(2).take(doubts.len()).map(|both| both == [Fit::Agrees, Fit::Agrees]).collect())
    }

    fn ask(&self, Checker { subject, limits, .. }: &Checker, only: Option<OnePair>) -> Flow<Result<Checked>> {
        // Sampling reads the contract by prefixes, and only such a counterexample can be tried by sampling.
        let request =
            Request { scenario: self.scenario, subject: *subject, semantics: Semantics::Prefix, limits, only };
        let checked = exhaustive::check(&request);
        if self.pool.shared.is_interrupted() { Err(Halt::Interrupted) } else { Ok(checked) }
    }

    /// Decides the contract on the model for the very inputs of a doubt, which need not lie on the grid. Says whether
    /// that clears it, and why, unless the checker cannot decide it.
    fn settle(&mut self, checker: &mut Checker, question: Question) -> Flow<(bool, Option<String>)> {
        let (Doubt { case, incident, .. }, subject) = (question.doubt, checker.subject.name());
        let pair = OnePair { parameter_sets: case.parameters, inputs: [self.space.base(case), &case.test] };
        if case.varied.is_some() || case.jump.is_some() || pair.inputs[0].steps() != case.test.steps() {
            return Ok((false, None));
        }
        let Ok(checked) = self.ask(checker, Some(pair))? else { return Ok((false, None)) };
        if checked.conclusion.verdict == Verdict::Doped {
            let tried = self.pursue_counterexample(checker, checked, Some(question))?;
            let tried = tried.map(|words| format!(". On the controller itself, {words}")).unwrap_or_default();
            return Ok((false, Some(format!("{subject} breaks the contract on these inputs{tried}"))));
        }
        let doubt = match checked.conclusion.verdict {
            Verdict::Clean if checked.exploration.depth <= incident.figures.step as u64 => return Ok((false, None)),
            Verdict::Clean if !question.is_explained || checker.settlement.record.mismatches > 0 => {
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
        Ok((false, Some(format!("not cleared. On these inputs {subject} keeps the contract, but {doubt}"))))
    }

    /// Makes a finding of a counterexample, if it stands and none is known. Where the controller was run for that,
    /// says what happened.
    fn pursue_counterexample(
        &mut self,
        checker: &mut Checker,
        mut checked: Checked,
        question: Option<Question>,
    ) -> Flow<Option<String>> {
        let settlement = &mut checker.settlement;
        let is_needed = settlement.exhibit.is_none() && self.state.outcome.findings.is_empty();
        let found = checked.conclusion.findings.pop().zip(checked.counterexample).filter(|_| is_needed);
        let Some((mut predicted, counterexample)) = found else { return Ok(None) };
        predicted.finding.test = question.map(|question| question.doubt.incident.test);
        let earlier = question.and_then(|question| question.doubt.incident.confirmation.as_ref());
        let was_seen =
            question.is_some_and(|one| one.is_explained) && earlier.is_none_or(|heard| heard.matched.hits == 0);
        // A grid can make a violation that the model itself does not have, unless it is wide and was seen.
        let is_faithful = !checked.is_approximate || (was_seen && !checked.is_marginal);
        if is_faithful && !settlement.record.stand_in {
            if checked.is_approximate {
                predicted.finding.explanation +=
                    " That holds for the model on its grid, and sampling found no match either.";
            }
            settlement.exhibit = Some(predicted);
            return Ok(None);
        }
        let answer = self.try_counterexample(&predicted, counterexample, earlier)?;
        let words = answer.in_words();
        settlement.record.replay = Some(words.clone());
        let open = || {
            format!(
                "In {}: {} On the controller itself, {words}.",
                checker.subject.name(),
                predicted.finding.explanation
            )
        };
        match answer {
            Answer::Confirmed(exhibit) => settlement.exhibit = Some(*exhibit),
            Answer::Open(_) => _ = settlement.open.get_or_insert_with(open),
            Answer::Unseen(_) if was_seen => _ = settlement.open.get_or_insert_with(open),
            _ if settlement.record.stand_in && settlement.open.is_none() => {
                let warning = not_reproduced(&words);
                self.warn(&warning.kind, warning.message);
            }
            _ => {}
        }
        Ok(Some(words))
    }

    fn warn_of_stand_in(&mut self, Settlement { record, exploration, .. }: &Settlement) {
        let subject = &record.subject;
        if let Some(first) = &record.first_mismatch {
            let (mismatches, runs) = (grouped(record.mismatches), count(record.runs_compared, "run"));
            let message = format!(
                "The controller does what {subject} cannot, in {mismatches} of {runs} compared: {first}. The stand-in's \
                 verdict does not carry over to the controller."
            );
            self.warn("model-mismatch", message);
        }
        let undecided = exploration.as_ref().filter(|whole| whole.verdict == Verdict::Inconclusive);
        let reason = undecided.map(|whole| whole.summary.trim_end_matches('.')).or(record.unexplored.as_deref());
        if let Some(reason) = reason.filter(|_| record.stand_in) {
            self.warn(
                "fallback-undecided",
                format!("The checker could not decide the whole contract on {subject}: {reason}."),
            );
        }
    }
}
