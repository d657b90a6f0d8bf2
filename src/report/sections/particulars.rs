//! Who tested what for whom, and the place to sign.

use crate::evidence::Evidence;
use crate::format::{Basis, ControllerRecord, Record, Verdict};
use crate::report::typeset::{Drawing, Flow, Style, Table, palette};
use crate::report::wording::{self, moment};

/// Files of the controller whose hashes are printed.
const HASHES: usize = 6;

pub fn write(flow: &mut Flow, record: &Record) {
    let details = &record.report;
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
        ("Item under test", details.item.clone(), record.controller.is_none()),
        ("Item received", details.received.clone(), false),
    ];
    for (label, value, needed) in stated {
        match value {
            Some(value) => table.fact(label, &value, Style::BODY),
            None if needed => table.fact(label, "not stated", Style::BODY.coloured(palette::GREY)),
            None => {}
        }
    }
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
        } else if !controller.confinement.is_empty() {
            let rules: Vec<String> = controller.confinement.iter().map(|rule| wording::ended(rule)).collect();
            table.fact("Conditions", &rules.join(" "), Style::PROSE);
        }
    }
    if let Some(monitor) = &record.monitor {
        table.fact("Recording", &monitor.recording.file, Style::BODY);
    }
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

pub fn sign_off(flow: &mut Flow, evidence: &Evidence) {
    let record = &evidence.record;
    flow.section("Statements and signatures");
    let intent = match record.verdict {
        Verdict::Doped => "The verdict does not show intent, or that any law was broken.",
        _ => "The verdict says nothing of intent, or of conformity with any law.",
    };
    let digest = evidence.digest.as_ref().map_or(String::new(), |digest| format!(" and prints its digest, {digest}"));
    let kept = format!(
        "The result folder with this report's number holds the evidence; `dopetest replay` verifies it{digest}."
    );
    // The signatures may stand on a page of their own, which must then say what was signed.
    let verdict = format!("The verdict of this report is “{}”: {}.", record.verdict, wording::gloss(record));
    let statements = [
        &verdict,
        "The results relate only to the item tested, as it was received, and to the contract stated here.",
        intent,
        &kept,
        "This report claims no accreditation. It is issued once it is signed, and may be reproduced only in full.",
    ];
    for statement in statements {
        flow.bullet(statement, Style::PROSE.sized(8.5));
        flow.keep_with_next();
    }
    let width = (flow.width - 30.0) / 2.0;
    let mut signatures = Drawing::default();
    let signers = [("Tested by", &record.report.tester), ("Authorised by", &record.report.approver)];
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
    let end = Style::SMALL.line("End of report", flow.width);
    signatures.place((flow.width - end.width) / 2.0, signatures.height + 10.0, end);
    flow.block(14.0, signatures);
}
