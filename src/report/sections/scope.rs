//! What was tested, against what, and how sure the result is: the lines that a first page must not leave out.

use std::path::Path;

use crate::contract::BoundWords;
use crate::format::{Basis, ControllerRecord, Fact, HashedFile, Record, SignalRecord, Verdict};
use crate::report::case::{Case, Subject};
use crate::report::typeset::{Align, Flow, Table};
use crate::report::wording::{self, BLANK, ended, heading};
use crate::text::{count, grouped, list, percent, percent_at_most, run_length};
use crate::trace::extremes;

/// A longer text would push the chart off the first page. The annex has it in full.
const LONGEST_TEXT: usize = 600;
/// The most inputs that get a row each.
const INPUTS_TABLED: usize = 8;
/// Declared strategies that the first page gives. A later section has them all.
const STRATEGIES_SHOWN: usize = 3;
/// Enough of a SHA-256 to tell releases apart. The particulars have it in full.
const HASH_DIGITS: usize = 12;
const HASHES_SHOWN: usize = 3;

pub fn is_cut(text: &str) -> bool {
    text.chars().count() > LONGEST_TEXT
}

fn shortened(text: String) -> String {
    let start: String = text.chars().take(LONGEST_TEXT).collect();
    if is_cut(&text) { format!("{start}… A later page of this test's report gives it in full.") } else { text }
}

fn stated<const ROWS: usize>(rows: [(&str, Option<String>); ROWS]) -> Vec<Fact> {
    let fact = |(label, text): (&str, Option<String>)| Some((label.to_owned(), shortened(text?)));
    rows.into_iter().filter_map(fact).filter(|(_, text)| !text.is_empty()).collect()
}

/// For a first page. `leading` is the pair that the verdict rests on.
pub fn write(flow: &mut Flow, record: &Record, leading: Option<&Case>) {
    let was_run = record.statistics.is_some() || record.basis == Basis::Recording;
    let Some(demand) = record.contract.demand.as_ref().filter(|_| was_run && record.inputs.len() <= INPUTS_TABLED)
    else {
        return flow.facts(&facts(record, leading));
    };
    let criterion = format!("While the conditions stay as in the table below, {demand}");
    flow.facts(&rows(record, None, criterion));
    flow.table(table_of_conditions(record, leading));
}

/// The same without a table. `leading` is `None` where its traces are not at hand.
pub fn facts(record: &Record, leading: Option<&Case>) -> Vec<Fact> {
    rows(record, conditions(record, leading), record.contract.text.clone())
}

fn rows(record: &Record, conditions: Option<String>, criterion: String) -> Vec<Fact> {
    let standards: Vec<String> = record.contract.standards.iter().map(|text| standard(text)).collect();
    let mut facts = stated([
        ("Item tested", item(record)),
        ("Figures", Some(wording::origin(record))),
        ("How sure", certainty(record)),
        ("Standard test", Some(standards.join("\n"))),
        (if record.basis == Basis::Recording { "Conditions recorded" } else { "Conditions tested" }, conditions),
        ("Criterion", Some(criterion)),
        ("Chosen by, and why", record.trip.is_none().then(|| rationale(record).to_owned())),
    ]);
    // The figures above leave out what a strategy exempted, however large that was.
    for strategy in record.declared.iter().filter(|strategy| strategy.exempted.tests > 0).take(STRATEGIES_SHOWN) {
        let text = format!("“{}”. {}", strategy.name, strategy.exemption_in_words());
        facts.push(("Declared strategy".to_owned(), shortened(text)));
    }
    facts
}

pub fn rationale(record: &Record) -> &str {
    record.contract.rationale.as_deref().unwrap_or("Not stated.")
}

/// A standard without the account of how its file was read, which the annex has, and without a name that says nothing.
fn standard(text: &str) -> String {
    let mut brief = String::new();
    let mut aside = String::new();
    for letter in text.strip_prefix("standard: ").unwrap_or(text).chars() {
        if aside.is_empty() && letter != '(' {
            brief.push(letter);
            continue;
        }
        aside.push(letter);
        if aside.matches('(').count() == aside.matches(')').count() {
            brief = if aside.contains("; time: ") { brief.trim_end().to_owned() } else { brief + &aside };
            aside.clear();
        }
    }
    ended(&heading(&(brief + &aside)))
}

/// What the lab calls the item, and the file that tells it from another release or another recording.
pub fn item(record: &Record) -> Option<String> {
    let named = record.report.item.as_ref().and_then(|item| item.lines().next());
    let recordings = record.monitor.iter().map(|monitor| &monitor.recording);
    let trips = record.trip.iter().flat_map(|trip| &trip.recordings).map(|trip| &trip.reading);
    let files: Vec<&str> = recordings.chain(trips).map(|reading| reading.file.as_str()).collect();
    let file = match &files[..] {
        [] => record.controller.as_ref().map(software),
        [only] => Some(format!("recorded in {only}")),
        several => Some(format!("recorded in {}", count(several.len() as u64, "file"))),
    };
    Some(match (named, file) {
        // A retest takes over the particulars of the earlier result, which may name the earlier release.
        (Some(named), Some(file)) if record.retest.is_some() => format!("{file}, in place of the earlier “{named}”"),
        (Some(named), Some(file)) => format!("{named}: {file}"),
        (None, Some(file)) if !files.is_empty() => format!("Not named; {file}"),
        (named, file) => file.or(named.map(str::to_owned))?,
    })
}

/// The controller with the start of each file's hash.
fn software(controller: &ControllerRecord) -> String {
    let mut files: Vec<&HashedFile> = controller.files.iter().collect();
    // A file from outside the scenario's folder may be an interpreter, which is the same for every release.
    files.sort_by_key(|file| Path::new(&file.path).is_absolute());
    let start = |file: &HashedFile| format!("{}…", file.sha256.get(..HASH_DIGITS).unwrap_or_default());
    let named = |file: &&HashedFile| {
        format!("{} for {}", start(file), Path::new(&file.path).file_name().unwrap_or_default().display())
    };
    match files[..] {
        [] => controller.text.clone(),
        [only] => format!("{} (SHA-256 {})", controller.text, start(only)),
        _ => format!("{} (SHA-256 {})", controller.text, list(files.iter().take(HASHES_SHOWN).map(named))),
    }
}

/// The least and the greatest value that an input really took.
fn interval(record: &Record, leading: Option<&Case>, input: usize) -> Option<(f64, f64)> {
    // For a recording, results of the first release do not state it.
    let recording = leading.filter(|_| record.basis == Basis::Recording);
    let recorded = recording.map(|case| extremes(case.samples(Subject::Input(input))[1]));
    record.inputs[input].tested.or(recorded.filter(|(least, greatest)| least <= greatest))
}

fn table_of_conditions(record: &Record, leading: Option<&Case>) -> Table {
    let reached = if record.basis == Basis::Recording { "Recorded" } else { "Tested" };
    let mut table = Table::new(&["Condition", "The criterion covers", reached].map(|title| (title, Align::Left)));
    for (index, input) in record.inputs.iter().enumerate() {
        let bound = input.own_bound().filter(|_| input.in_contract);
        let covered = bound.map(|bound| BoundWords { bound: &bound, unit: &input.unit }.of_input());
        let reached = interval(record, leading, index).map(|interval| input.interval_in_words(interval));
        let cells = [
            heading(input.title()),
            covered.unwrap_or("only as in the standard".to_owned()),
            reached.unwrap_or(if record.basis == Basis::Recording { BLANK } else { "as in the standard" }.to_owned()),
        ];
        table.row(cells);
    }
    table
}

/// The values that the inputs really took, in a sentence.
pub fn conditions(record: &Record, leading: Option<&Case>) -> Option<String> {
    if record.statistics.is_some() && record.runs.tests == 0 {
        return Some("Only the standard.".to_owned());
    }
    let inputs = record.inputs.iter().enumerate();
    let mut parts: Vec<String> =
        inputs.filter_map(|(index, input)| Some(input.taking(interval(record, leading, index)?))).collect();
    let fixed: Vec<&str> = record.inputs.iter().filter(|input| !input.in_contract).map(SignalRecord::title).collect();
    let fixed = if fixed.len() > INPUTS_TABLED { count(fixed.len() as u64, "input") } else { list(fixed) };
    if record.statistics.is_some() && !fixed.is_empty() {
        parts.push(format!("{fixed} only as in the standard"));
    }
    Some(ended(&heading(&parts.join("; "))))
}

pub fn certainty(record: &Record) -> Option<String> {
    let guard_band = record.monitor.as_ref().and_then(|monitor| monitor.guard_bands.first());
    let guard_band = guard_band.filter(|band| band.repeatability.is_some() && band.verdict == record.verdict);
    let text = match (record.verdict, record.basis) {
        _ if record.trip.is_some() => "No confidence is claimed. Nothing in a road trip is varied under control.",
        (Verdict::Suspected | Verdict::Inconclusive, _) => {
            "The result shows neither that the criterion is met, nor that it is not."
        }
        (_, Basis::Recording) => match guard_band {
            Some(band) => {
                return Some(format!(
                    "{} confidence, if runs scatter as the laboratory states.",
                    percent(band.confidence)
                ));
            }
            None => "No confidence can be stated, since no allowance is made for scatter between runs.",
        },
        (Verdict::Doped, Basis::Statistical) => match &record.statistics {
            Some(sampling) => {
                return Some(format!("Confirmed by new runs, with {} confidence.", percent(sampling.confidence)));
            }
            None => "Confirmed by new runs; the annex gives their statistics.",
        },
        (Verdict::Doped, Basis::Replay) => "Confirmed by repeats, which all gave the same result.",
        (Verdict::Doped, Basis::Exhaustive) => "The failing case was calculated exactly; no statistics are involved.",
        (_, Basis::Exhaustive) => {
            "Every case within the stated limits was examined; values between grid points were not."
        }
        (_, Basis::Proof) => "A mathematical result about the disclosed program, not about the software in a device.",
        _ => return certainty_of_pass(record),
    };
    Some(text.to_owned())
}

fn certainty_of_pass(record: &Record) -> Option<String> {
    let sampling = record.statistics.as_ref()?;
    let mut text = match &sampling.violation_rate {
        Some(rate) => format!(
            "Of {}, {} went past the bound; with {} confidence, at most {} of such tests would. A rare trigger can be missed.",
            count(rate.tests, "random test"),
            if rate.violations == 0 { "none".to_owned() } else { grouped(rate.violations) },
            percent(sampling.confidence),
            percent_at_most(rate.upper)
        ),
        None => "No figure can be given. A trigger that no test reached stays unseen.".to_owned(),
    };
    let longest = sampling.longest_test.filter(|seconds| *seconds > 0.0);
    text.extend(longest.map(|seconds| format!(" No test was longer than {}.", run_length(seconds))));
    Some(text)
}
