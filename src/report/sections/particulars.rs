//! Who tested what for whom.

use crate::format::{Basis, ControllerRecord, Reading, Record, ReportDetails};
use crate::report::typeset::{Flow, Style, Table, palette};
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
    let mut details = record.report.clone();
    if record.retest.is_some() {
        // These were stated for the earlier release.
        details.item = details.item.map(|item| format!("Another release in place of: {item}"));
        details.received = None;
    }
    let mut table = stated(&details, record.controller.is_none());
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
