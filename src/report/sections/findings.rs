//! The findings, each with its figures, its confirmation and its charts; or else the worst test.

use super::pair;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::Sequential;
use crate::format::{Basis, Confirmation, Count, Finding, Record, Samples, Worst};
use crate::report::case::Case;
use crate::report::chart;
use crate::report::typeset::{Align, Flow, Style, Table};
use crate::report::wording::{self, BLANK, apart, distance_and_bound};
use crate::text::{count, grouped, list, number, percent, quantity, significant, with_unit};

/// Findings that get charts. A table lists the others.
const DRAWN: usize = 6;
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
        flow.facts(&facts);
        pair::measures(flow, &case);
        return pair::figures(flow, &case, shown, true);
    }
    flow.section(if several { "Findings" } else { "Finding" });
    for (rank, (index, finding)) in record.findings_by_rank().into_iter().take(DRAWN).enumerate() {
        if several {
            flow.subsection(&format!("Finding {}: {}", index + 1, wording::kind(finding.kind)));
        }
        // The first page has told a finding that stands alone.
        if several || !record.summary.contains(&finding.explanation) {
            flow.paragraph(&wording::neutral(&finding.explanation));
        }
        finding.details.iter().for_each(|detail| flow.bullet(&wording::neutral(detail), Style::PROSE));
        let mechanism = chart::mechanism(finding);
        if !mechanism.is_empty() {
            let charts = mechanism.iter().map(|plot| plot.draw(flow.width, if rank == 0 { 90.0 } else { 70.0 }));
            flow.figure(charts.collect::<Result<_>>()?, "The mechanism, from diagnostic runs. They decide no verdict.");
        }
        let case = Case::of_finding(evidence, index);
        details(flow, record, finding, case.as_ref());
        if let Some(case) = &case {
            pair::measures(flow, case);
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

/// For the annex: the runs that confirmed each finding.
pub fn confirmations(flow: &mut Flow, record: &Record) -> Result<()> {
    let findings = || record.findings_by_rank().into_iter().take(DRAWN);
    if findings().any(|(_, finding)| finding.confirmation.is_some() || finding.samples.is_some()) {
        flow.section("Confirmation");
    }
    for (index, finding) in findings() {
        if let Some(confirmed) = &finding.confirmation {
            if record.findings.len() > 1 {
                flow.label(&format!("Finding {}", index + 1));
            }
            confirmation(flow, confirmed, "test");
        }
        if let Some(both) = &finding.samples {
            samples(flow, both, "test", !finding.is_about_averages())?;
        }
    }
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
        let cells = [(index + 1).to_string(), wording::neutral(&finding.explanation), distance, bound];
        table.styled_row(cells.map(|cell| (cell, Style::PROSE)));
    }
    flow.table(table);
    flow.note("The result folder holds the figures and traces of all findings.");
}

fn details(flow: &mut Flow, record: &Record, finding: &Finding, case: Option<&Case>) {
    let mut facts = case.map(pair::facts).unwrap_or_default();
    let differing =
        record.inputs.iter().filter(|input| finding.inputs.contains(&input.name)).map(|input| input.title());
    let differing = if finding.inputs.is_empty() { "none".to_owned() } else { list(differing) };
    facts.push(("Inputs that differ", differing));
    facts.extend(distances(record, &finding.figures, case));
    if let Some(fault) = &finding.fault {
        let place = fault.step.map_or(String::new(), |step| format!(", at {}", time(record, step)));
        facts.push(("Fault", format!("the controller {}{place}", fault.cause)));
        facts.extend(fault.confinement.clone().map(|rule| ("Confinement", rule)));
    }
    let mut basis = wording::basis(finding.basis).to_owned();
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
        facts.push(("Traces", files.join(", ")));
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
    format!("step {} ({} s)", grouped(step as u64), significant(step as f64 * record.step, 9))
}

fn distances(record: &Record, figures: &Worst, case: Option<&Case>) -> Vec<(&'static str, String)> {
    let other = case.map_or("test", Case::other);
    let has_one_step = case.is_some_and(|case| case.pair.witness.inputs.steps() == 1);
    let mut facts = Vec::new();
    let is_told = case.is_some_and(|case| {
        case.inputs().into_iter().any(|input| case.signal(input).name == figures.input && case.levels(input).is_some())
    });
    if figures.input_distance > 0.0 && !is_told {
        let distance = quantity(figures.input_distance, &figures.input_unit);
        facts.push(("Off the standard", format!("{} by {distance}", figures.input_title())));
    }
    // The table of measures has a measure's figures.
    let is_tabled = case.is_some() && record.measures.iter().any(|measure| measure.signal.name == figures.output);
    if let Some((distance, _)) = distance_and_bound(figures).filter(|_| !is_tabled) {
        let place = if has_one_step { String::new() } else { format!(" at {}", time(record, figures.step)) };
        let verb = if figures.bound_kind.is_limit() || figures.test_value.is_none() { "is" } else { "moves by" };
        let (output, allowed) = (figures.output_title(), figures.allowed_in_words());
        facts.push(("Result", format!("{output} {verb} {distance}{place}; the criterion allows {allowed}")));
        if let (Some(standard), Some(test)) = (figures.standard_value, figures.test_value) {
            let (standard, test) = apart(standard, test);
            let [standard, test] = [standard, test].map(|value| with_unit(&value, &figures.output_unit));
            facts.push(("Values there", format!("{standard} on the standard, {test} on the {other}")));
        }
    }
    facts
}

/// The fresh runs that decided a suspect.
fn sequential_test(flow: &mut Flow, test: &Sequential, alpha: Option<f64>) {
    let pairs = count(test.pairs, "fresh pair");
    flow.paragraph(&match alpha {
        Some(alpha) => format!(
            "After {pairs} of runs, the evidence stood at {}, where {} confirms a violation. If the contract were kept, it \
             would ever reach that value with a chance of at most {} (a sequential test by Ville's inequality).",
            number(test.evidence),
            number(test.needed),
            percent(alpha),
        ),
        None => format!("{pairs} of runs gave identical results, so no probability is estimated."),
    });
}

pub fn confirmation(flow: &mut Flow, confirmation: &Confirmation, other: &str) {
    let Confirmation { region, shown, matched, rarity, alpha, .. } = confirmation;
    let (shows, lacks) = if confirmation.shown_by_standard { ("standard", other) } else { (other, "standard") };
    flow.paragraph(&format!(
        "What to look for was written down before these fresh runs were made: {}",
        wording::ended(region)
    ));
    flow.keep_with_next();
    if let Some(sequential) = &confirmation.sequential {
        return sequential_test(flow, sequential, *alpha);
    }
    let mut columns =
        vec![("Side", Align::Left), ("Event", Align::Left), ("Runs", Align::Right), ("Hits", Align::Right)];
    if alpha.is_some() {
        columns.extend(
            ["Probability,\nat least", "Probability,\nat most", "A violation\nneeds"]
                .map(|title| (title, Align::Right)),
        );
    }
    let mut table = Table::new(&columns);
    let mut row = |side: &str, event: &str, count: &Count, needs: &str| {
        let cells = [side.to_owned(), event.to_owned(), grouped(count.runs), grouped(count.hits)];
        let bounds =
            [share(count.lower, *rarity), share(count.upper, *rarity), format!("{needs} {}", percent(*rarity))];
        table.row(cells.into_iter().chain(bounds).take(columns.len()));
    };
    let is_fault = confirmation.frozen.is_none();
    row(shows, if is_fault { "fails in this way" } else { "shows the behaviour" }, shown, "≥");
    row(lacks, if is_fault { "fails in any way" } else { "comes within the bound of it" }, matched, "<");
    flow.table(table);
    flow.keep_with_next();
    flow.note(&match alpha {
        Some(alpha) => {
            format!("Exact one-sided Clopper-Pearson bounds, each with a chance of error of {}.", percent(*alpha))
        }
        None => "Repeats of each side gave identical results, so no probability is estimated.".to_owned(),
    });
}

/// A probability with the digits that show on which side of the threshold it lies.
fn share(probability: f64, threshold: f64) -> String {
    match percent(probability) {
        same if same == percent(threshold) => format!("{}%", apart(100.0 * probability, 100.0 * threshold).0),
        different => different,
    }
}

fn samples(flow: &mut Flow, samples: &Samples, other: &str, is_of_sets: bool) -> Result<()> {
    if !is_of_sets {
        let caption = format!("Samples of {} from the confirming runs, at most 200 a side.", samples.signal);
        flow.figure(vec![chart::samples(samples, other, false).draw(flow.width, 80.0)?], &caption);
        return Ok(());
    }
    let [there, back] =
        [samples.witness_to_standard, samples.standard_to_witness].map(|gap| quantity(gap, &samples.unit));
    let estimate = quantity(samples.witness_to_standard.max(samples.standard_to_witness), &samples.unit);
    if !chart::has_spread(samples) {
        flow.note(&format!(
            "The Hausdorff distance between the two samples is {estimate}; it is an estimate from these runs."
        ));
        return Ok(());
    }
    let caption = format!(
        "Samples of {} from the confirming runs, at most 200 a side. Their Hausdorff distance, {estimate}, is only an estimate of the distance between all that \
         the two sides can do. A value of the {other} lies up to {there} from the standard's sample, and a value of the \
         standard up to {back} from the {other}'s.",
        samples.signal
    );
    flow.figure(vec![chart::samples(samples, other, true).draw(flow.width, 80.0)?], &caption);
    Ok(())
}
