//! A result as the terminal shows it.

use std::path::Path;

use super::terminal::{self, bold};
use super::trip_summary;
use crate::format::{BoundKind, Exploration, Fact, Reading, Record, Replay, Retest};
use crate::report::distance_and_bound;
use crate::text::{count, grouped, printable};

/// Findings that are spelt out. The report has them all.
const FINDINGS_SHOWN: usize = 10;

/// `reports` are the files that were drawn in `folder`.
pub fn print_result(record: &Record, folder: &Path, reports: &[&str]) {
    let verdict = bold(&record.verdict.to_string().to_uppercase());
    terminal::print_verbatim(&format!("{verdict}  {}", printable(&record.scenario)));
    terminal::print_hanging("", &format!("{}\n", record.summary));
    let mut facts = facts(record, folder);
    if let Some(trip) = &record.trip {
        trip_summary::print_parts(record, trip);
        facts.extend(trip_summary::facts(trip, folder));
    }
    facts.push(("Evidence".to_owned(), folder.display().to_string()));
    facts.extend(reports.first().map(|name| ("Report".to_owned(), folder.join(name).display().to_string())));
    record.retest.iter().for_each(print_before_and_after);
    print_facts(&facts);
}

fn print_before_and_after(retest: &Retest) {
    for finding in &retest.findings {
        let [before, after] = finding.before_and_after();
        terminal::print_hanging(&format!("  {:10}  Before: ", finding.status), &before);
        terminal::print_hanging(&format!("  {:10}  After:  ", ""), &after);
        terminal::print("");
    }
}

pub fn print_facts(facts: &[Fact]) {
    let width = facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    for (label, text) in facts {
        terminal::print_hanging(&format!("  {label:width$}  "), text);
    }
}

fn facts(record: &Record, folder: &Path) -> Vec<Fact> {
    let mut facts = Vec::new();
    let mut add = |label: &str, text: String| facts.push((label.to_owned(), text));
    if let Some(expected) = record.expect {
        let outcome = if record.verdict.meets(expected) { "which is the verdict" } else { "which is NOT the verdict" };
        add("Expected", format!("{expected}, {outcome}"));
    }
    if let Some(plant) = record.controller.as_ref().and_then(|controller| controller.plant.as_ref()) {
        add("Plant model", format!("{}; its figures are simulated, not measured", plant.text));
    }
    for (index, finding) in record.findings_by_rank().into_iter().take(FINDINGS_SHOWN) {
        let witness = folder.join(&finding.witness_file);
        let is_told = record.summary.contains(&finding.explanation);
        let explanation = if is_told { String::new() } else { format!("{}\n", finding.explanation) };
        let details: String = finding.details.iter().map(|detail| format!("- {detail}\n")).collect();
        add(
            &format!("Finding {}", index + 1),
            format!("{explanation}{details}Data of this test: {}", witness.display()),
        );
    }
    if record.findings.len() > FINDINGS_SHOWN {
        add(
            "",
            format!("and {} in the report", count((record.findings.len() - FINDINGS_SHOWN) as u64, "more finding")),
        );
    }
    for strategy in &record.declared {
        add("Declared", format!("{}. {}", strategy.name, strategy.exemption_in_words()));
    }
    if let Some((worst, (distance, bound))) =
        record.worst.as_ref().and_then(|one| Some((one, distance_and_bound(one)?)))
    {
        let allowed = bound.map_or(String::new(), |bound| format!(" (allowed: {bound})"));
        let input = record.offset_in_words(worst).map_or(String::new(), |offset| format!(", with {offset}"));
        let verb = match worst.bound_kind {
            BoundKind::Change => "differs by",
            BoundKind::Rise => "rises by",
            BoundKind::Fall => "falls by",
            BoundKind::Max | BoundKind::Min => "is",
        };
        // The checker and the prover stop at a violation, which need not be the widest.
        let is_sought = record.statistics.is_none() && record.monitor.is_none() && !record.findings.is_empty();
        add(
            if is_sought { "Violation" } else { "Worst case" },
            format!("{} {verb} {distance}{allowed}{input}", worst.output_title()),
        );
    }
    let runs = &record.runs;
    if record.statistics.is_some() && record.replay.is_none() {
        let others = [
            (runs.standard, "of the standard"),
            (runs.confirming, "to confirm results"),
            (runs.shrinking, "to simplify a failed test"),
            (runs.diagnostic, "to identify the cause"),
        ];
        let others =
            others.iter().filter(|(runs, _)| *runs > 0).map(|(runs, kind)| format!(", {} {kind}", grouped(*runs)));
        add("Runs", format!("{}{}; seed {}", count(runs.tests, "test"), others.collect::<String>(), record.seed));
    }
    if let Some((statistics, exploration)) = record.statistics.as_ref().zip(record.exhaustive.as_ref()) {
        add("Search alone", statistics.verdict.to_string());
        add("Exhaustive check", format!("{}, for {}", exploration.verdict, exploration.subject));
    }
    if let Some(monitor) = &record.monitor {
        let readings = [&monitor.recording].into_iter().chain(monitor.standards.iter().map(|run| &run.reading));
        let assumed = readings.flat_map(Reading::warnings).filter(|assumed| !record.warnings.contains(assumed));
        facts.extend(assumed.map(|assumed| ("Assumed".to_owned(), assumed.message)));
    }
    facts.extend(record.replay.iter().flat_map(Replay::facts));
    facts.extend(record.retest.iter().flat_map(Retest::facts));
    facts.extend(record.fallback.iter().flat_map(|fallback| fallback.facts()));
    facts.extend(record.exhaustive.iter().flat_map(Exploration::facts).filter(|(label, _)| label != "Formula"));
    facts.extend(record.proof.iter().flat_map(|proof| proof.facts()));
    facts
}
