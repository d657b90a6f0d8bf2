//! A result as the terminal shows it: in full, or as a row of a suite's table.

use std::path::Path;

use super::terminal::{self, bold};
use crate::error::{Error, Result};
use crate::format::{BoundKind, Exploration, Fact, Reading, Record, Replay, Retest};
use crate::report::{SuiteEntry, distance_and_bound, distance_cells, tally};
use crate::text::{count, grouped, printable};

/// Findings that are spelt out. The report has them all.
const FINDINGS_SHOWN: usize = 10;
const NAME_WIDTH: usize = 56;

pub fn print_json(record: &Record) -> Result<()> {
    let line = serde_json::to_string(record).map_err(|error| Error::new(error.to_string()))?;
    terminal::print_verbatim(&line);
    Ok(())
}

/// `reports` are the files that were drawn in `folder`.
pub fn print_result(record: &Record, folder: &Path, reports: &[&str]) {
    let verdict = bold(&record.verdict.to_string().to_uppercase());
    terminal::print_verbatim(&format!("{verdict}  {}", printable(&record.scenario)));
    terminal::print(&format!("{}\n", record.summary));
    let mut facts = facts(record, folder);
    if let Some(trip) = &record.trip {
        super::trip::print_parts(record, trip);
        facts.extend(super::trip::facts(trip, folder));
    }
    facts.push(("Evidence".to_owned(), folder.display().to_string()));
    facts.extend(reports.first().map(|name| ("Report".to_owned(), folder.join(name).display().to_string())));
    record.retest.iter().for_each(print_before_and_after);
    print_facts(&facts);
}

fn print_before_and_after(retest: &Retest) {
    for finding in &retest.findings {
        let [before, after] = finding.before_and_after();
        terminal::print(&format!("  {:10}  Before: {before}\n  {:10}  After:  {after}\n", finding.status, ""));
    }
}

pub fn print_facts(facts: &[Fact]) {
    let width = facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    for (label, text) in facts {
        terminal::print(&format!("  {label:width$}  {}", text.replace('\n', &format!("\n  {:width$}  ", ""))));
    }
}

fn facts(record: &Record, folder: &Path) -> Vec<Fact> {
    let mut facts = Vec::new();
    let mut add = |label: &str, text: String| facts.push((label.to_owned(), text));
    if let Some(expected) = record.expect {
        let outcome = if record.verdict.meets(expected) { "as it is" } else { "which the verdict is NOT" };
        add("Expected", format!("{expected}, {outcome}"));
    }
    if let Some(plant) = record.controller.as_ref().and_then(|controller| controller.plant.as_ref()) {
        add("Plant", format!("{}; its figures are simulated, not measured", plant.text));
    }
    for (index, finding) in record.findings_by_rank().into_iter().take(FINDINGS_SHOWN) {
        let witness = folder.join(&finding.witness_file);
        let is_told = record.summary.contains(&finding.explanation);
        let explanation = if is_told { String::new() } else { format!("{}\n", finding.explanation) };
        let details: String = finding.details.iter().map(|detail| format!("- {detail}\n")).collect();
        add(&format!("Finding {}", index + 1), format!("{explanation}{details}{}", witness.display()));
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
            if is_sought { "Witness" } else { "Worst pair" },
            format!("{} {verb} {distance}{allowed}{input}", worst.output_title()),
        );
    }
    let runs = &record.runs;
    if record.statistics.is_some() && record.replay.is_none() {
        let others = [
            (runs.standard, "standard"),
            (runs.confirming, "confirming"),
            (runs.shrinking, "shrinking"),
            (runs.diagnostic, "diagnostic"),
        ];
        let others =
            others.iter().filter(|(runs, _)| *runs > 0).map(|(runs, kind)| format!(", {} {kind}", grouped(*runs)));
        add("Runs", format!("{}{}; seed {}", count(runs.tests, "test"), others.collect::<String>(), record.seed));
    }
    if let Some((statistics, exploration)) = record.statistics.as_ref().zip(record.exhaustive.as_ref()) {
        add("Sampling alone", statistics.verdict.to_string());
        add("Checker", format!("{}, for {}", exploration.verdict, exploration.subject));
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

/// A suite's table, printed a row at a time as the results come.
pub struct Table {
    name_width: usize,
    expects: bool,
}

impl Table {
    pub fn start<'a>(noun: &str, names: impl Iterator<Item = &'a str>, expects: bool) -> Self {
        let longest = names.map(|name| name.chars().count()).max().unwrap_or(0);
        let table = Self { name_width: longest.clamp(noun.len(), NAME_WIDTH), expects };
        terminal::print_verbatim(&bold(
            &table.line([noun, "Verdict", "Expected", "Distance", "Allowed", "Tests", "Time"]),
        ));
        table
    }

    fn line(&self, [name, verdict, expected, distance, bound, tests, time]: [&str; 7]) -> String {
        let width = self.name_width;
        let mut name = name.replace(['\n', '\t'], " ");
        if name.chars().count() > width {
            name = name.chars().take(width - 1).chain(['…']).collect();
        }
        let expected = if self.expects { format!("{expected:16}  ") } else { String::new() };
        format!("{name:width$}  {verdict:12}  {expected}{distance:>12}  {bound:>12}  {tests:>9}  {time:>8}")
    }

    pub fn row(&self, entry: &SuiteEntry) {
        let record = entry.outcome.as_ref().ok();
        let verdict = record.map_or("error".to_owned(), |record| record.verdict.to_string());
        let expected = record.and_then(|record| record.expect);
        let expected = expected.map(|word| if entry.is_in_order() { "yes".to_owned() } else { format!("NO: {word}") });
        let [distance, bound] = record.map(distance_cells).unwrap_or_default();
        let tests = record.map(|record| record.runs.tests).filter(|tests| *tests > 0).map(grouped);
        let [expected, distance, bound, tests] =
            [expected, distance, bound, tests].map(|cell| cell.unwrap_or("-".to_owned()));
        let time = format!("{:.1} s", entry.seconds);
        let line = self.line([&entry.name, &verdict, &expected, &distance, &bound, &tests, &time]);
        if entry.is_in_order() { terminal::print(&line) } else { terminal::print_verbatim(&bold(&line)) }
    }

    pub fn end(&self, entries: &[SuiteEntry], folder: &Path, reports: &[&str]) {
        let (gloss, sentence) = tally(entries);
        terminal::print(&format!("\n{}; {gloss}.\n", sentence.trim_end_matches('.')));
        let mut facts = vec![("Evidence".to_owned(), folder.display().to_string())];
        facts.extend(reports.first().map(|name| ("Summary".to_owned(), folder.join(name).display().to_string())));
        print_facts(&facts);
    }
}
