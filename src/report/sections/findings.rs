//! The findings, each with its figures and its charts; or else the worst test.

use super::pair;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::{Basis, Finding, Record, Worst};
use crate::report::case::Case;
use crate::report::chart;
use crate::report::neutral::neutral;
use crate::report::typeset::{Align, Flow, Style, Table};
use crate::report::wording::{self, BLANK, distance_and_bound};
use crate::text::{capitalised, count, grouped, seconds};

/// Findings that get charts. A table lists the others.
pub const DRAWN: usize = 6;
/// Lines that are quoted from the end of a controller's standard error.
const STDERR_LINES: usize = 8;

pub fn write(flow: &mut Flow, evidence: &Evidence) -> Result<()> {
    let record = &evidence.record;
    let (leading, several) = (Case::leading(evidence), record.findings.len() > 1);
    let shown = leading.as_ref().and_then(Case::deciding);
    if record.findings.is_empty() {
        let Some(case) = leading else { return Ok(()) };
        flow.section(&match record.basis {
            Basis::Recording => "The recording against its standard".to_owned(),
            _ => format!("The {}", case.other()),
        });
        let mut facts = pair::facts(&case);
        facts.extend(case.figures.map(|figures| distances(record, figures, Some(&case))).unwrap_or_default());
        pair::measures(flow, &case);
        flow.facts(&facts);
        return pair::figures(flow, &case, shown, true);
    }
    flow.section(if several { "Findings" } else { "Finding" });
    for (rank, (index, finding)) in record.findings_by_rank().into_iter().take(DRAWN).enumerate() {
        if several {
            flow.subsection(&format!("Finding {}: {}", index + 1, wording::kind(finding.kind)));
        }
        flow.paragraph(&neutral(&finding.explanation));
        finding.details.iter().for_each(|detail| flow.bullet(&neutral(detail), Style::PROSE));
        let case = Case::of_finding(evidence, index);
        case.iter().for_each(|case| pair::measures(flow, case));
        details(flow, record, finding, case.as_ref());
        let mechanism = chart::mechanism(finding);
        if !mechanism.is_empty() {
            let charts = mechanism.iter().map(|plot| plot.draw(flow.width, if rank == 0 { 80.0 } else { 70.0 }));
            flow.figure(
                charts.collect::<Result<_>>()?,
                "How the behaviour changes, from diagnostic runs. They play no part in the verdict.",
            );
        }
        if let Some(case) = &case {
            pair::figures(flow, case, shown.filter(|_| rank == 0), rank == 0)?;
        }
        if let Some(sweep) = finding.sweep.as_ref().filter(|_| mechanism.is_empty()) {
            let caption =
                "The output as one input of this test is moved. Each marker is a test; the line only joins them.";
            flow.figure(vec![chart::sweep(sweep).draw(flow.width, if rank == 0 { 110.0 } else { 80.0 })?], caption);
        }
    }
    further_findings(flow, record);
    Ok(())
}

fn further_findings(flow: &mut Flow, record: &Record) {
    if record.findings.len() <= DRAWN {
        return;
    }
    flow.subsection("Further findings");
    let columns =
        [("No.", Align::Right), ("What was found", Align::Left), ("Found", Align::Right), ("Allowed", Align::Right)];
    let mut table = Table::new(&columns);
    for (index, finding) in record.findings_by_rank().into_iter().skip(DRAWN) {
        let (distance, bound) = distance_and_bound(&finding.figures).unzip();
        let [distance, bound] = [distance, bound.flatten()].map(|cell| cell.unwrap_or(BLANK.to_owned()));
        let cells = [(index + 1).to_string(), neutral(&finding.explanation), distance, bound];
        table.styled_row(cells.map(|cell| (cell, Style::PROSE)));
    }
    flow.table(table);
    flow.note("The result folder holds the figures and traces of all findings.");
}

fn details(flow: &mut Flow, record: &Record, finding: &Finding, case: Option<&Case>) {
    let mut facts = case.map(pair::facts).unwrap_or_default();
    // The sentences of a finding from sampling have told how its inputs differ.
    if finding.test.is_some() {
        facts.retain(|(label, _)| ![pair::INPUTS_THAT_DIFFER, pair::CYCLE].contains(label));
    }
    let figures = &finding.figures;
    if figures.test_value.is_none_or(|value| !finding.explanation.contains(&figures.amount(value))) {
        facts.extend(distances(record, figures, case));
    }
    if let Some(fault) = &finding.fault {
        let place = fault.step.map_or(String::new(), |step| format!(", at {}", time(record, step)));
        facts.push(("Fault", format!("The controller {}{place}", fault.cause)));
        facts.extend(fault.confinement.clone().map(|rule| ("Confinement", rule)));
    }
    let mut basis = capitalised(wording::basis(finding.basis));
    if let Some(test) = finding.test {
        basis += &format!("; first seen in test {}", grouped(test));
    }
    if finding.similar_tests > 0 {
        basis += &format!(", and in {} with the same trigger", count(finding.similar_tests, "other test"));
    }
    facts.push(("Basis", basis));
    let files = [&finding.standard_file, &finding.witness_file].into_iter().chain(&finding.driver_file);
    let files: Vec<&str> = files.map(String::as_str).filter(|file| !file.is_empty()).collect();
    if !files.is_empty() {
        facts.push(("Data files", files.join(", ")));
    }
    let mut table = Table::of_facts();
    facts.iter().for_each(|(label, value)| table.fact(label, value, Style::PROSE));
    if let Some(fault) = finding.fault.as_ref().filter(|fault| !fault.stderr.trim().is_empty()) {
        let lines: Vec<String> = fault.stderr.trim().lines().map(|line| line.chars().take(200).collect()).collect();
        table.fact("Its last messages", &lines[lines.len().saturating_sub(STDERR_LINES)..].join("\n"), Style::CODE);
    }
    flow.table(table);
}

fn time(record: &Record, step: usize) -> String {
    format!("{} (step {})", seconds(step as f64 * record.step), grouped(step as u64))
}

fn distances(record: &Record, figures: &Worst, case: Option<&Case>) -> Vec<(&'static str, String)> {
    let other = case.map_or("test", Case::other);
    let has_one_step = case.is_some_and(|case| case.pair.witness.inputs.steps() == 1);
    let mut facts = Vec::new();
    // The table of measures has a measure's figures.
    let is_tabled = case.is_some() && record.measures.iter().any(|measure| measure.signal.name == figures.output);
    if let Some((distance, _)) = distance_and_bound(figures).filter(|_| !is_tabled) {
        let place = if has_one_step { String::new() } else { format!(" at {}", time(record, figures.step)) };
        let verb = if figures.bound_kind.is_limit() || figures.test_value.is_none() { "is" } else { "moves by" };
        let (output, allowed) = (figures.output_title(), figures.allowed_in_words());
        facts.push(("Result", format!("{output} {verb} {distance}{place}; the criterion allows {allowed}")));
        if let Some([standard, test]) = figures.values_in_words() {
            facts.push(("Values there", format!("{standard} on the standard, {test} in the {other}")));
        }
    }
    facts
}
