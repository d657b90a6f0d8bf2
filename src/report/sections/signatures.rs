//! The closing statements, the place to sign, and the mark of the report's end.

use crate::evidence::Evidence;
use crate::format::{ReportDetails, Verdict};
use crate::report::typeset::{Drawing, Flow, Style, palette};
use crate::report::wording;

pub fn sign_off(flow: &mut Flow, evidence: &Evidence) {
    let record = &evidence.record;
    let digest = evidence.digest.as_ref().map_or(String::new(), |digest| format!(" and prints its digest, {digest}"));
    let kept = format!(
        "The result folder with this report's number holds the evidence; `dopetest replay` verifies it{digest}."
    );
    let result = format!("{}.", wording::conformity(record));
    write(flow, &record.report, [&result, &kept], record.verdict == Verdict::Doped);
}

/// The signatures may stand on a page of their own, so the statements above them repeat the `result`. `kept` says
/// where the evidence is.
pub fn write(flow: &mut Flow, details: &ReportDetails, [result, kept]: [&str; 2], has_failure: bool) {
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
