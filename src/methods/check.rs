//! `check`: the exhaustive checker decides the contract, and the controller itself must bear out a counterexample that
//! was found on a stand-in or a black box.

use std::time::SystemTime;

use super::counterexample::{Answer, Attempt, not_reproduced};
use super::standards;
use crate::contract::Semantics;
use crate::controller::Controller;
use crate::decide::{Confirmer, Screener};
use crate::error::Result;
use crate::evidence::Evidence;
use crate::exhaustive::{self, Checked, Limits, Request, Subject};
use crate::finding::{Conclusion, WitnessedFinding};
use crate::format::{Fallback, Verdict, Warning};
use crate::progress::Event;
use crate::runner::{Halt, Runner, Surroundings, Testbed, space_of};
use crate::scenario::Scenario;

pub fn check(
    scenario: &Scenario,
    semantics: Option<Semantics>,
    limits: &Limits,
    surroundings: Surroundings,
) -> Result<Evidence> {
    let started = SystemTime::now();
    let controller = scenario.prepare_controller()?;
    let disclosed = scenario.fallback.as_ref().or(scenario.controller.as_ref()).and_then(Subject::disclosed);
    let subject = disclosed.unwrap_or(Subject::BlackBox(&*controller));
    let semantics = semantics.unwrap_or(scenario.contract.semantics);
    let request = Request { semantics, observer: surroundings.observer, ..Request::new(scenario, subject, limits) };
    // A black box is listed on the assumption that it repeats itself.
    let may_vary = disclosed.is_some() && (scenario.fallback.is_some() || !controller.is_deterministic());
    scenario.refuse_sampled_keys("check", may_vary)?;
    let warnings = standards::run(scenario, &*controller)?;
    let mut checked = explore(&request)?;
    let mut fallback = None;
    if disclosed.is_none() || scenario.fallback.is_some() {
        fallback = try_on_controller(&request, &mut checked, &*controller, surroundings)?;
    }
    standards::add_warnings(scenario, warnings, &mut checked.conclusion);
    let mut evidence = Evidence::new(scenario, checked.conclusion, "check", 0, started, Some(&controller.describe()));
    evidence.record.exhaustive = Some(checked.exploration);
    evidence.record.fallback = fallback;
    Ok(evidence)
}

fn explore(request: &Request) -> Result<Checked> {
    (request.observer)(Event::Stage("exploring the states"));
    exhaustive::check(request)
}

/// Replaces what the checker concluded about a stand-in or a black box by what the controller does when it is run.
fn try_on_controller(
    request: &Request,
    checked: &mut Checked,
    controller: &dyn Controller,
    surroundings: Surroundings,
) -> Result<Option<Fallback>> {
    let scenario = request.scenario;
    let conclusion = &mut checked.conclusion;
    let mut record =
        Fallback { subject: request.subject.name(), stand_in: scenario.fallback.is_some(), ..Fallback::default() };
    let Some(mut found) = conclusion.findings.pop().zip(checked.counterexample) else {
        if record.stand_in && conclusion.verdict != Verdict::Inconclusive {
            let message = "This verdict is about the [fallback] alone: the controller was not run. `dopetest run` tests it, \
                           and holds its runs against the [fallback].";
            conclusion.warnings.push(Warning::new("stand-in-only", message));
        }
        return Ok(record.stand_in.then_some(record));
    };
    if record.stand_in && request.semantics == Semantics::Trace {
        let mut by_prefixes = explore(&Request { semantics: Semantics::Prefix, ..*request })?;
        let Some(found_by_prefixes) = by_prefixes.conclusion.findings.pop().zip(by_prefixes.counterexample) else {
            conclusion.summary +=
                " It was found under the `trace` semantics only, which no runs of the controller can confirm.";
            conclusion.verdict = Verdict::Inconclusive;
            conclusion.closest = Some(found.0.pair);
            return Ok(Some(record));
        };
        found = found_by_prefixes;
        conclusion.summary = by_prefixes.conclusion.summary;
    }
    let (predicted, counterexample) = found;
    let space = &space_of(scenario, |input| controller.input_levels(input))?;
    let mut runner = Runner::new(Testbed { scenario, controller, space }, surroundings, 0, 0)?;
    runner.start_cold();
    let screener = &Screener::new(scenario.statistics.rarity);
    let confirmer = &mut Confirmer::new(1.0 - scenario.statistics.confidence);
    let answer = match (Attempt { predicted: &predicted, counterexample, earlier: None }).run(
        &mut runner,
        screener,
        confirmer,
    ) {
        Ok(answer) => answer,
        Err(Halt::Error(error)) => return Err(error),
        Err(_) => Answer::Open("the runs were interrupted before they decided it".to_owned()),
    };
    // The search ended at this pair, so a real violation may lie beyond it.
    if let (Answer::Rounded(digits), [], false) = (&answer, request.digits, record.stand_in) {
        let request = Request { digits, ..*request };
        *checked = explore(&request)?;
        checked.conclusion.warnings.extend_from_slice(runner.warnings());
        drop(runner);
        return try_on_controller(&request, checked, controller, surroundings);
    }
    conclusion.runs = runner.counts();
    for warning in runner.warnings() {
        conclusion.warnings.retain(|earlier| earlier.kind != warning.kind);
    }
    conclusion.warnings.extend_from_slice(runner.warnings());
    record.replay = Some(answer.in_words());
    conclude(conclusion, answer, predicted);
    // What was listed of a black box is only worth anything if it repeats itself.
    if !record.stand_in && conclusion.verdict != Verdict::Doped {
        let listed = &mut checked.exploration;
        listed.verdict = conclusion.verdict;
        listed.summary.clone_from(&conclusion.summary);
        listed.least_kappa_o.clear();
        listed.least_f_offset = None;
    }
    Ok(Some(record))
}

fn conclude(conclusion: &mut Conclusion, answer: Answer, predicted: WitnessedFinding) {
    let words = answer.in_words();
    match answer {
        Answer::Confirmed(witnessed) => {
            conclusion.summary += &format!(" On the controller itself, {words}.");
            conclusion.worst = Some(witnessed.finding.figures.clone());
            return conclusion.findings.push(*witnessed);
        }
        Answer::Open(_) => conclusion.verdict = Verdict::Suspected,
        Answer::Rounded(_) => conclusion.verdict = Verdict::Inconclusive,
        Answer::Unseen(_) | Answer::Matched(_) => {
            conclusion.verdict = Verdict::Inconclusive;
            conclusion.warnings.push(not_reproduced(&words));
        }
    }
    let explanation = predicted.finding.explanation;
    conclusion.summary = format!(
        "The checker has a counterexample that is not confirmed. {explanation} On the controller itself, {words}."
    );
    conclusion.closest = Some(predicted.pair);
}
