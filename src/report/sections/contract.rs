//! The contract in detail: its standards, parameters and signals.

use crate::format::{Record, SignalRecord};
use crate::report::typeset::{Align, Flow, Style, Table};
use crate::report::wording::BLANK;
use crate::text::{significant, unit_symbol};

/// A contract's own numbers are given as they were written, not rounded.
fn in_full(value: f64) -> String {
    significant(value, 12)
}

pub fn write(flow: &mut Flow, record: &Record) {
    let contract = &record.contract;
    flow.section("Contract and signals");
    let mut facts = Table::of_facts();
    facts.fact("Kind of contract", &contract.kind, Style::BODY);
    if super::front::is_contract_cut(record, flow.width) {
        facts.fact("Demand", &contract.text, Style::PROSE);
    }
    let lists = [("Standard", &contract.standards), ("Parameters of interest", &contract.parameters)];
    for (label, lines) in lists.into_iter().filter(|(_, lines)| !lines.is_empty()) {
        facts.fact(label, &lines.join("\n"), Style::PROSE);
    }
    facts.fact("Time step", &format!("{} s", in_full(record.step)), Style::BODY);
    flow.table(facts);

    let columns = ["Signal", "Role", "Unit", "Range or formula", "In the contract"];
    let mut table = Table::new(&columns.map(|title| (title, Align::Left)));
    let mut row = |signal: &SignalRecord, role: &str, definition: Option<&str>| {
        let [above, below] =
            [(0, "above "), (1, "below ")].map(|(end, word)| if signal.open_ends[end] { word } else { "" });
        let range = signal.range.map(|(low, high)| format!("{above}{} to {below}{}", in_full(low), in_full(high)));
        let (symbol, free, fixed) = match role {
            "input" => ("kappa_i", "may vary", "never varied"),
            _ => ("kappa_o", "judged", "recorded only"),
        };
        let place = match (signal.in_contract, signal.kappa) {
            (false, _) => fixed.to_owned(),
            (true, None) => free.to_owned(),
            (true, Some(kappa)) => format!("{symbol} = {}", in_full(kappa)),
        };
        let unit = if signal.unit.is_empty() { BLANK } else { unit_symbol(&signal.unit) };
        table.row([&signal.name, role, unit, definition.or(range.as_deref()).unwrap_or(BLANK), &place]);
    };
    record.inputs.iter().for_each(|input| row(input, "input", None));
    record.outputs.iter().for_each(|output| row(output, "output", None));
    for measure in &record.measures {
        let limit = measure.limit.map_or(String::new(), |limit| format!("\nlegal limit {}", in_full(limit)));
        row(&measure.signal, "measure", Some(&format!("{}{limit}", measure.formula)));
    }
    flow.table(table);
}
