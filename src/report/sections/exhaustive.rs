//! What the exhaustive checker explored and concluded, kept apart from what sampling concluded.

use crate::format::Record;
use crate::report::typeset::Flow;
use crate::text::{grouped, list, percent};

pub fn write(flow: &mut Flow, record: &Record) {
    let mut facts = Vec::new();
    if let Some(exploration) = &record.exhaustive {
        facts.push((
            "Verdict of the checker".to_owned(),
            format!("{}, for {}", exploration.verdict, exploration.subject),
        ));
        if !record.summary.contains(&exploration.summary) {
            facts.push(("Reason".to_owned(), exploration.summary.clone()));
        }
    }
    if let Some(statistics) = &record.statistics {
        let doubts = statistics.suspects.iter().chain(&statistics.rare_events);
        let asked: Vec<String> =
            doubts.filter(|doubt| doubt.settled.is_some()).map(|doubt| grouped(doubt.test)).collect();
        if !asked.is_empty() {
            let tests = if asked.len() == 1 { "test" } else { "tests" };
            let text = format!("the very inputs of {tests} {}; each answer stands with its test, above", list(asked));
            facts.push(("Checked one by one".to_owned(), text));
        }
    }
    facts.extend(record.fallback.iter().flat_map(|fallback| fallback.facts()));
    facts.extend(record.exhaustive.iter().flat_map(|exploration| exploration.facts()));
    if !facts.is_empty() {
        let facts: Vec<(&str, String)> = facts.iter().map(|(label, text)| (label.as_str(), text.clone())).collect();
        flow.section_of_facts("Exhaustive conclusion", &facts);
    }
}

/// The sentences of the decision rule that say how the checker's answer bears on the controller.
pub fn rule(record: &Record) -> Vec<String> {
    let Some(fallback) = &record.fallback else { return Vec::new() };
    let mut rule = Vec::new();
    if record.statistics.is_some() {
        rule.push(
            "The checker clears a suspect only if the model keeps the contract on the suspect's own inputs, and can do what \
             the controller was seen to do. It never overrules a confirmed violation."
                .to_owned(),
        );
    }
    if fallback.stand_in || fallback.replay.is_some() {
        rule.push("Here a counterexample counts only once fresh runs of the controller itself confirm it.".to_owned());
    }
    let usual = record.statistics.as_ref().map(|statistics| statistics.rarity);
    let confirmation = record.findings.first().and_then(|finding| finding.confirmation.as_ref());
    if let Some(fresh) = confirmation.filter(|fresh| fresh.alpha.is_some() && Some(fresh.rarity) != usual) {
        rule.push(format!(
            "For the counterexample, exact binomial bounds showed that one side has the behaviour in at least {rarity} of its \
             runs, and that the other comes within the bound of it in fewer than {rarity}.",
            rarity = percent(fresh.rarity)
        ));
    }
    rule
}

/// What the checker's verdict risks where the controller itself was run for it.
pub fn risk(record: &Record) -> Vec<String> {
    let mut risk = Vec::new();
    if record.exhaustive.as_ref().is_some_and(|exploration| exploration.controller_runs > 0) {
        risk.push(
            "The controller was taken to be deterministic; a few repeats cannot rule out a rare other behaviour."
                .to_owned(),
        );
    }
    let alpha = record.findings.first().and_then(|finding| finding.confirmation.as_ref()?.alpha);
    risk.extend(alpha.filter(|_| record.statistics.is_none()).map(|alpha| {
        format!("The confirmation on the controller is statistical: each of its bounds is wrong with a chance of {} at most.", percent(alpha))
    }));
    risk
}
