//! What the solver was asked, and what it answered.

use crate::format::Record;
use crate::report::typeset::{Align, Flow, Table};

pub fn write(flow: &mut Flow, record: &Record) {
    let Some(proof) = &record.proof else { return };
    flow.section_of_facts("Proof", &proof.facts());
    if proof.queries.is_empty() {
        return;
    }
    let mut table = Table::new(&[("Question", Align::Left), ("Answer", Align::Left), ("Query", Align::Left)]);
    for query in &proof.queries {
        let answer = match query.answer.as_str() {
            "sat" => "yes (sat)",
            "unsat" => "no (unsat)",
            other => other,
        };
        let options = query.options.as_ref().map_or(String::new(), |options| format!("\nwith “{options}”"));
        table.row([&query.question, answer, &format!("{}{options}", query.file)]);
    }
    flow.table(table);
    flow.note(
        "Each query is a file of SMT-LIB 2 in the result folder. Give it to z3 or cvc5 to have it answered again.",
    );
}
