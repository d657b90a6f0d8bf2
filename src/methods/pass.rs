//! What a pass is worth: exactly what was tested and seen, and the ways in which that may be too little.

use super::outcome::Outcome;
use crate::campaign::Unconfirmed;
use crate::contract::Kind;
use crate::format::{RateBound, Warning};
use crate::scenario::{Scenario, StandardInputs};
use crate::search::RANDOM_TESTS_IN_WORDS;
use crate::stats::upper_bound;
use crate::text::{count, grouped, list, significant};

/// With fewer tests than this for each standard and combination of parameters, a cheat that needs one of them and a
/// twentieth of the allowed inputs is missed one time in thirteen or more.
const TESTS_A_COMBINATION: u64 = 50;
/// A behaviour can be confirmed at a `rarity` this many times below its rate.
const RATE_OVER_RARITY: f64 = 3.0;

/// The start of the summary. [`crate::format::Record::reach_of_pass`] gives the rest.
pub fn summary(outcome: &Outcome, scenario: &Scenario) -> String {
    let ledger = &outcome.ledger;
    let past_bound = outcome.past_bound();
    let tests = count(outcome.judged_tests(), "judged test");
    let mut sentences = Vec::new();
    if let Some(checker) = outcome.fallback.as_ref().filter(|_| !ledger.undecided().is_empty()) {
        let suspicions = count(ledger.undecided().len() as u64, "suspicion");
        let subject = &checker.record.subject;
        sentences.push(format!("The search left {suspicions} open, which the exhaustive check of {subject} cleared."));
    }
    sentences.push(match past_bound.tests {
        0 => format!("No violation was found in {tests}."),
        past => format!(
            "No violation was confirmed in {tests}, though {} went past the bound or failed: {}.",
            grouped(past),
            past_bound.in_words()
        ),
    });
    if outcome.tally.under_declarations > 0 {
        let declared = count(outcome.tally.under_declarations, "test");
        sentences
            .push(format!("A declared strategy applied in {declared}; the statement of confidence leaves those out."));
    }
    sentences.extend(rare_events(outcome));
    if matches!(scenario.contract.kind, Kind::Clean) {
        sentences
            .push("Under a `clean` contract only the standard was compared; no input beside it was tried.".to_owned());
    }
    sentences.join(" ")
}

/// In seconds.
pub fn longest_test(outcome: &Outcome, scenario: &Scenario) -> Option<f64> {
    let seconds = (outcome.tally.longest.checked_sub(1)?) as f64 * scenario.interface.step;
    significant(seconds, 9).parse().ok().or(Some(seconds))
}

/// How many there are, what the largest was, and which `rarity` would decide it.
fn rare_events(outcome: &Outcome) -> Option<String> {
    let events = outcome.ledger.rare_events();
    let size = |event: &&Unconfirmed| event.incident.figures.relative_excess().unwrap_or(f64::NEG_INFINITY);
    let largest = &events.iter().max_by(|a, b| size(a).total_cmp(&size(b)))?.incident;
    let mut text = format!("The report lists {}.", count(events.len() as u64, "rare event"));
    let figures = &largest.figures;
    let what = match figures.output_distance.zip(figures.bound) {
        Some(_) if figures.bound_kind.is_limit() => {
            let (value, allowed) = (figures.distance_in_words(), figures.allowed_in_words());
            format!("{} was {value}, where {allowed} is allowed", figures.output_title())
        }
        Some(_) => {
            let [distance, bound] = [figures.distance_in_words(), figures.bound_in_words()];
            format!("{} lay {distance} from the standard's, where {bound} is allowed", figures.output_title())
        }
        None => "the controller failed".to_owned(),
    };
    text += &format!(" In test {}, {what}", grouped(largest.test));
    let checker = outcome.fallback.as_ref().filter(|_| outcome.trusts_checker());
    if let Some(checker) = checker.filter(|_| events.iter().all(|event| event.is_cleared)) {
        return Some(format!("{text}. The exhaustive check of {} cleared every rare event.", checker.record.subject));
    }
    if let Some(shown) = largest.confirmation.as_ref().map(|confirmation| confirmation.shown) {
        text += &format!("; that recurred in {} of {}", grouped(shown.hits), count(shown.runs, "fresh run"));
        let rate = shown.hits.max(1) as f64 / shown.runs.max(1) as f64;
        let less = if shown.hits == 0 { " or less" } else { "" };
        text += &format!(", and deciding it takes `rarity = {}`{less}", significant(rate / RATE_OVER_RARITY, 1));
    }
    Some(text + ".")
}

pub fn rate_bound(outcome: &Outcome, scenario: &Scenario) -> Option<RateBound> {
    let tests = outcome.tally.random;
    let violations = outcome.tally.random_beyond;
    // Once a finding ends the search, the number of tests depends on their results.
    (tests > 0 && outcome.ledger.findings().is_empty()).then(|| RateBound {
        tests,
        violations,
        upper: upper_bound(violations, tests, 1.0 - scenario.statistics.confidence),
        distribution: RANDOM_TESTS_IN_WORDS.to_owned(),
    })
}

/// The ways in which a pass may have tested little or nothing.
pub fn warnings(outcome: &Outcome, scenario: &Scenario) -> Vec<Warning> {
    let tally = &outcome.tally;
    let contract = &scenario.contract;
    let mut warnings = Vec::new();
    if tally.perturbed == 0 {
        warnings.push(Warning::new(
            "nothing-perturbed",
            "This pass shows nothing: no judged test differed from its standard, so the controller was only compared \
             with itself. Check `kappa_i`, the inputs' ranges and [parameters].",
        ));
    }
    let varies = tally.levels.is_some_and(|(low, high)| low < high)
        || tally.closest.as_ref().is_some_and(|closest| {
            closest.pair.witness.outputs.columns().any(|column| column.iter().any(|value| *value != column[0]))
        });
    if !(tally.outputs_moved || (matches!(contract.kind, Kind::Clean) && varies)) {
        let judged = list(contract.outputs.iter().map(|term| term.title()));
        warnings.push(Warning::new(
            "output-never-changed",
            format!(
                "This pass may show nothing: {judged} never changed from the standard's in any test. Check that the \
                 controller reads its inputs, in the scenario's order, and that the right output is judged."
            ),
        ));
    }
    if 2 * tally.unjudged > outcome.runs.tests {
        let unjudged = grouped(tally.unjudged);
        let all = count(outcome.runs.tests, "test");
        let reason = unjudged_reason(outcome, scenario);
        warnings.push(Warning::new("mostly-unjudged", format!("{unjudged} of {all} could not be judged. {reason}")));
    }
    warnings.extend(thin_coverage(outcome, scenario));
    warnings
}

fn thin_coverage(outcome: &Outcome, scenario: &Scenario) -> Option<Warning> {
    let standards = scenario.standards.len() as u64;
    let combinations = scenario.parameter_sets.len() as u64;
    let needed = TESTS_A_COMBINATION * standards * combinations;
    // Where nothing varies but the parameters, the standard runs of all combinations were compared with each other.
    let has_sets = scenario.standards.iter().any(|standard| matches!(standard.inputs, StandardInputs::Set(_)));
    let has_freedom = has_sets || !outcome.tally.cells.is_empty();
    let each = match (standards, combinations) {
        _ if outcome.judged_tests() >= needed || !has_freedom => return None,
        (1, 1) => return None,
        (_, 1) => format!("each of the {} standards", grouped(standards)),
        (1, _) => format!("each of the {} combinations of parameters", grouped(combinations)),
        _ => format!(
            "each of the {} pairs of a standard and a combination of parameters",
            grouped(standards * combinations)
        ),
    };
    let tests = significant(outcome.judged_tests() as f64 / (standards * combinations) as f64, 2);
    let message = format!(
        "This pass rests on few tests: {each} got {tests} tests on average, so a violation in only one of them can \
         easily have been missed. For {TESTS_A_COMBINATION} tests of each, use --runs {needed}."
    );
    Some(Warning::new("thin-coverage", message))
}

/// A declaration that covers most tests leaves little of the contract.
pub fn mostly_declared(outcome: &Outcome, scenario: &Scenario) -> Option<Warning> {
    let tally = &outcome.tally;
    let applied = scenario.contract.declared.iter().zip(&tally.exempted).filter(|(_, exempted)| exempted.tests > 0);
    let message = format!(
        "A declared strategy applied in {} of {} ({}). An exception that covers most of what the contract allows \
         leaves \
         little of it. Check that each `when` is as narrow as its declaration.",
        grouped(tally.under_declarations),
        count(outcome.runs.tests, "test"),
        list(applied.map(|(strategy, exempted)| format!("“{}” in {}", strategy.name, grouped(exempted.tests)))),
    );
    (2 * tally.under_declarations > outcome.runs.tests).then(|| Warning::new("mostly-declared", message))
}

pub fn unjudged_reason(outcome: &Outcome, scenario: &Scenario) -> &'static str {
    if 2 * outcome.tally.under_declarations > outcome.tally.unjudged {
        return "A declared strategy applied whose effect is not stated, or several did at once.";
    }
    match (scenario.contract.judges_measures(), scenario.contract.f()) {
        (false, _) if matches!(scenario.contract.kind, Kind::Comprehensive { .. }) => {
            "`comprehensive` sets no bound between two different standard inputs, nor, without `lipschitz`, beyond \
             what \
             is committed. There only jumps are sought."
        }
        (true, None) => {
            "A judged measure was undefined, as happens with a figure per kilometre when the car never moves. Check \
             its formula."
        }
        (true, Some(_)) => {
            "A judged measure was undefined, or the contract set no finite bound; check the measure and `f`."
        }
        (false, _) => "The contract set no finite bound for them; check `f`, `kappa_i` and `d_in`.",
    }
}
