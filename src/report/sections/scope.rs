//! What was tested, against what, and how sure the result is: the lines that a first page must not leave out.

use crate::format::{Basis, Record, SignalRecord, Verdict};
use crate::report::case::{Case, Subject};
use crate::report::wording;
use crate::text::{count, list, percent};
use crate::trace::extremes;

/// A longer text would push the chart off the first page. The annex has it in full.
const LONGEST_TEXT: usize = 600;

pub fn is_cut(text: &str) -> bool {
    text.chars().count() > LONGEST_TEXT
}

fn shortened(text: String, rest: &str) -> String {
    if is_cut(&text) { format!("{}… {rest}", text.chars().take(LONGEST_TEXT).collect::<String>()) } else { text }
}

/// `leading` is the pair that the verdict rests on, where its traces are at hand.
pub fn facts(record: &Record, leading: Option<&Case>) -> Vec<(&'static str, String)> {
    let in_annex = |text: String| shortened(text, "The annex of this test's report gives it in full.");
    let inputs = if record.basis == Basis::Recording { "Conditions recorded" } else { "Conditions tested" };
    let facts = [
        ("Item tested", item(record)),
        ("Standard test", Some(in_annex(record.contract.standards.join("\n")))),
        (inputs, conditions(record, leading).map(|text| shortened(text, ""))),
        ("Figures", Some(wording::origin(record).to_owned())),
        ("Criterion", Some(in_annex(record.contract.text.clone()))),
        ("Chosen by, and why", Some(in_annex(rationale(record).to_owned()))),
        ("How sure", certainty(record)),
    ];
    facts.into_iter().filter_map(|(label, text)| Some((label, text.filter(|text| !text.is_empty())?))).collect()
}

pub fn rationale(record: &Record) -> &str {
    record.contract.rationale.as_deref().unwrap_or("not stated")
}

/// The first line of what the lab calls the item, or else its file.
fn item(record: &Record) -> Option<String> {
    let named = record.report.item.as_ref().and_then(|item| item.lines().next()).map(str::to_owned);
    let file = record.controller.as_ref().map(|controller| controller.text.clone());
    named
        .or(file)
        .or(record.monitor.as_ref().map(|monitor| monitor.recording.file.clone()))
        .map(|text| shortened(text, ""))
}

/// The values that the inputs really took.
fn conditions(record: &Record, leading: Option<&Case>) -> Option<String> {
    if record.statistics.is_some() && record.runs.tests == 0 {
        return Some("only the standard".to_owned());
    }
    let recording = leading.filter(|_| record.basis == Basis::Recording);
    let recorded = |index: usize| {
        let samples = recording?.samples(Subject::Input(index))[1];
        Some(extremes(samples)).filter(|(least, greatest)| least <= greatest)
    };
    let intervals = record
        .inputs
        .iter()
        .enumerate()
        .filter_map(|(index, input)| Some(input.taking(input.tested.or(recorded(index))?)));
    let mut parts: Vec<String> = intervals.collect();
    let fixed = list(record.inputs.iter().filter(|input| !input.in_contract).map(SignalRecord::title));
    if recording.is_none() && !fixed.is_empty() {
        parts.push(format!("{fixed} only as in the standard"));
    }
    (record.statistics.is_some() || recording.is_some()).then(|| parts.join("; "))
}

fn certainty(record: &Record) -> Option<String> {
    let guard_band = record.monitor.as_ref().and_then(|monitor| monitor.guard_bands.first());
    let guard_band = guard_band.filter(|band| band.repeatability.is_some() && band.verdict == record.verdict);
    let confidence = record.statistics.as_ref().map(|sampling| percent(sampling.confidence));
    let rate = record.statistics.as_ref().and_then(|sampling| sampling.violation_rate.as_ref());
    Some(match (record.verdict, record.basis) {
        (Verdict::Suspected | Verdict::Inconclusive, _) => return None,
        (_, Basis::Recording) => match guard_band {
            Some(band) => format!("{} confidence, if runs scatter as the laboratory states", percent(band.confidence)),
            None => "no confidence can be stated: no allowance is made for scatter between runs".to_owned(),
        },
        (Verdict::Doped, Basis::Statistical) => match confidence {
            Some(confidence) => format!("confirmed by new runs, with {confidence} confidence"),
            None => "confirmed by new runs; the annex gives their statistics".to_owned(),
        },
        (Verdict::Doped, Basis::Replay) => "confirmed by repeats, which all gave the same result".to_owned(),
        (_, Basis::Exhaustive) => {
            "every case within the stated limits was examined; values between grid points were not".to_owned()
        }
        (_, Basis::Proof) => {
            "a mathematical result about the disclosed program, not about the software in a device".to_owned()
        }
        _ => match rate.zip(confidence) {
            Some((rate, confidence)) => format!(
                "by {}, at most {} of such tests would fail, with {confidence} confidence; a rare trigger can be missed",
                count(rate.tests, "random test"),
                percent(rate.upper)
            ),
            None => "no figure can be given; a trigger that no test reached stays unseen".to_owned(),
        },
    })
}
