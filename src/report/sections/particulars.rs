//! Who tested what for whom, and the place to sign.

use crate::evidence::Evidence;
use crate::format::{Basis, ControllerRecord, Reading, Record, ReportDetails, Verdict};
use crate::report::typeset::{Drawing, Flow, Style, Table, palette};
use crate::report::wording::{self, moment};

/// Files of the controller whose hashes are printed.
const HASHES: usize = 6;

/// What the lab has stated. `needs_item` says that nothing else names the item.
pub fn stated(details: &ReportDetails, needs_item: bool) -> Table {
    let mut table = Table::of_facts();
    let joined = |parts: [&Option<String>; 2]| {
        let lines: Vec<&str> = parts.into_iter().flatten().flat_map(|part| part.trim().lines()).collect();
        (!lines.is_empty()).then(|| lines.join(", "))
    };
    let stated = [
        ("Laboratory", joined([&details.lab, &details.lab_address]), true),
        ("Place of testing", details.location.clone(), false),
        ("Customer", joined([&details.customer, &details.customer_address]), true),
        ("Reference", details.reference.clone(), false),
        ("Item under test", details.item.clone(), needs_item),
        ("Item received", details.received.clone(), false),
    ];
    for (label, value, needed) in stated {
        match value {
            Some(value) => table.fact(label, &value, Style::BODY),
            None if needed => table.fact(label, "not stated", Style::BODY.coloured(palette::GREY)),
            None => {}
        }
    }
    table
}

pub fn write(flow: &mut Flow, record: &Record) {
    let mut table = stated(&record.report, record.controller.is_none());
    // The title is cut short after two lines.
    if record.scenario.chars().count() > 60 {
        table.fact("Scenario", &record.scenario, Style::BODY);
    }
    if let Some(controller) = &record.controller {
        table.fact("Software under test", &format!("{} ({})", controller.text, controller.kind), Style::BODY);
        hashes(&mut table, controller);
        if let Some(plant) = &controller.plant {
            table.fact("Simulated plant", &format!("{} ({})", plant.text, plant.kind), Style::BODY);
            hashes(&mut table, plant);
        }
        let stand_in = record.fallback.as_ref().filter(|fallback| fallback.stand_in);
        if let Some(fallback) = stand_in.filter(|fallback| record.statistics.is_none() && fallback.replay.is_none()) {
            table.fact(
                "Examined instead",
                &format!("{}; the software itself was not run", fallback.subject),
                Style::BODY,
            );
        }
    }
    if let Some(monitor) = &record.monitor {
        let files = [&monitor.recording].into_iter().chain(monitor.repeats.iter().map(|repeat| &repeat.reading));
        files.for_each(|reading| recording(&mut table, "Recording", reading));
        monitor.standards.iter().for_each(|run| recording(&mut table, "Standard run", &run.reading));
    }
    record.trip.iter().flat_map(|trip| &trip.recordings).for_each(|trip| recording(&mut table, "Trip", &trip.reading));
    let label = if record.basis == Basis::Recording { "Evaluated" } else { "Tested" };
    let (from, to) = (moment(&record.started), moment(&record.finished));
    table.fact(label, &if from == to { from } else { format!("{from} to {to}") }, Style::BODY);
    flow.section("Particulars");
    flow.table(table);
}

fn hashes(table: &mut Table, part: &ControllerRecord) {
    for file in part.files.iter().take(HASHES) {
        table.fact("SHA-256", &format!("{}\n{}", file.sha256, file.path), Style::CODE);
    }
    if part.files.len() > HASHES {
        table.fact("", &format!("`result.json` has the hashes of all {} files", part.files.len()), Style::PROSE);
    }
}

fn recording(table: &mut Table, label: &str, reading: &Reading) {
    let conditions = reading.conditions_in_words().map_or(String::new(), |conditions| format!("\n{conditions}"));
    table.fact(label, &format!("{}{conditions}", reading.file), Style::BODY);
    reading.sha256.iter().for_each(|hash| table.fact("SHA-256", hash, Style::CODE));
}

/// What the software under test could reach while it ran.
pub fn confinement(flow: &mut Flow, record: &Record) {
    let was_run = record.statistics.is_some()
        || record.fallback.as_ref().is_none_or(|fallback| !fallback.stand_in || fallback.replay.is_some());
    let rules = record.controller.iter().filter(|_| was_run).flat_map(|controller| &controller.confinement);
    let rules: Vec<String> = rules.map(|rule| wording::ended(rule)).collect();
    if !rules.is_empty() {
        flow.section("How the software was confined");
        flow.paragraph(&rules.join(" "));
    }
}

pub fn sign_off(flow: &mut Flow, evidence: &Evidence) {
    let record = &evidence.record;
    let digest = evidence.digest.as_ref().map_or(String::new(), |digest| format!(" and prints its digest, {digest}"));
    let kept = format!(
        "The result folder with this report's number holds the evidence; `dopetest replay` verifies it{digest}."
    );
    let result = format!("{}.", wording::conformity(record));
    signatures(flow, &record.report, [&result, &kept], record.verdict == Verdict::Doped);
}

/// The signatures may stand on a page of their own, so the statements above them repeat the `result`. `kept` says
/// where the evidence is.
pub fn signatures(flow: &mut Flow, details: &ReportDetails, [result, kept]: [&str; 2], has_failure: bool) {
    flow.section("Statements and signatures");
    let intent = match has_failure {
        true => "The result does not show intent, or that any law was broken.",
        false => "The result says nothing of intent, or of conformity with any law.",
    };
    let statements = [
        result,
        "The results relate only to the item tested, as it was received, and to the criterion stated here.",
        intent,
        kept,
        "This report claims no accreditation. It is issued once it is signed, and may be reproduced only in full.",
    ];
    for statement in statements {
        flow.bullet(statement, Style::PROSE.sized(8.5));
        flow.keep_with_next();
    }
    let width = (flow.width - 30.0) / 2.0;
    let mut signatures = Drawing::default();
    let signers = [("Tested by", &details.tester), ("Authorised by", &details.approver)];
    for (column, (role, name)) in signers.into_iter().enumerate() {
        let mut field = Style::BODY.bold().line(role, width);
        field.append(30.0, Drawing::rule(width, palette::INK));
        let what = if name.is_some() { "Signature" } else { "Name, function and signature" };
        field.append(2.0, Style::SMALL.line(what, width));
        let date = Style::SMALL.line(if column == 0 { "Date" } else { "Date of issue" }, width);
        field.place(width - date.width, field.height - date.height, date);
        field.append(0.0, Style::BODY.clamped(name.as_deref().unwrap_or_default(), width, 4));
        signatures.place(column as f32 * (width + 30.0), 0.0, field);
    }
    flow.block(14.0, signatures);
}

pub fn end(flow: &mut Flow) {
    let (mut line, words) = (Drawing::default(), Style::SMALL.line("End of report", flow.width));
    line.place((flow.width - words.width) / 2.0, 0.0, words);
    flow.keep_with_next();
    flow.block(10.0, line);
}
