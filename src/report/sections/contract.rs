//! The contract in detail: its standards, parameters and signals.

use super::scope;
use crate::format::{Record, SignalRecord};
use crate::report::typeset::{Align, Flow, Style, Table};
use crate::report::wording::{BLANK, bound_briefly};
use crate::text::{significant, unit_symbol};

/// A contract's own numbers are given as they were written, not rounded.
fn in_full(value: f64) -> String {
    significant(value, 12)
}

pub fn write(flow: &mut Flow, record: &Record) {
    let contract = &record.contract;
    flow.section("Criterion and signals");
    let mut facts = Table::of_facts();
    facts.fact("Kind of criterion", &contract.kind, Style::BODY);
    for (label, text) in [("Criterion", &contract.text[..]), ("Chosen by, and why", scope::rationale(record))] {
        // The first page gives a long text only in part, and the inputs' bounds as a table.
        if scope::is_cut(text) || (label == "Criterion" && contract.demand.is_some()) {
            facts.fact(label, text, Style::PROSE);
        }
    }
    let lists = [("Standard", &contract.standards), ("Parameters of interest", &contract.parameters)];
    for (label, lines) in lists.into_iter().filter(|(_, lines)| !lines.is_empty()) {
        facts.fact(label, &lines.join("\n"), Style::PROSE);
    }
    facts.fact("Time step", &format!("{} s", in_full(record.step)), Style::BODY);
    flow.table(facts);

    let columns = ["Signal", "Role", "Unit", "Range or formula", "In the criterion"];
    let mut table = Table::new(&columns.map(|title| (title, Align::Left)));
    let mut row = |signal: &SignalRecord, role: &str, definition: Option<&str>| {
        let [above, below] =
            [(0, "above "), (1, "below ")].map(|(end, word)| if signal.open_ends[end] { word } else { "" });
        let range = signal.range.map(|(low, high)| format!("{above}{} to {below}{}", in_full(low), in_full(high)));
        let (symbol, free, fixed) = match role {
            "input" => ("kappa_i", "may vary", "never varied"),
            _ => ("kappa_o", "judged", "recorded only"),
        };
        let place = match (signal.in_contract, bound_briefly(signal)) {
            (false, _) => fixed.to_owned(),
            (true, None) => free.to_owned(),
            (true, Some(kappa)) => format!("{symbol}: {kappa}"),
        };
        let tested = signal.tested.map(|interval| format!("\ntested {}", signal.interval_in_words(interval)));
        let place = place + &tested.unwrap_or_default();
        let unit = if signal.unit.is_empty() { BLANK } else { unit_symbol(&signal.unit) };
        let name = signal.label.as_ref().map_or(signal.name.clone(), |label| format!("{label}\n{}", signal.name));
        table.row([&name, role, unit, definition.or(range.as_deref()).unwrap_or(BLANK), &place]);
    };
    record.inputs.iter().for_each(|input| row(input, "input", None));
    record.outputs.iter().for_each(|output| row(output, "output", None));
    for measure in &record.measures {
        let limit = measure.limit.map_or(String::new(), |limit| format!("\nlegal limit {}", in_full(limit)));
        let range = measure
            .signal
            .range
            .map_or(String::new(), |(low, high)| format!("\n{} to {}", in_full(low), in_full(high)));
        row(&measure.signal, "measure", Some(&format!("{}{range}{limit}", measure.formula)));
    }
    flow.table(table);
}
