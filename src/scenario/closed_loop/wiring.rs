//! `[wiring]`: signals that are expressions in other signals.

use crate::controller::Wire;
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::scenario::document::{Section, Value};
use crate::text::list;

const WIRE_LIMIT: usize = 1000;

/// The entries of the table, not yet read.
pub fn entries<'d>(top: &Section<'d>) -> Result<Vec<Value<'d>>> {
    let Some(section) = top.section("wiring")? else { return Ok(Vec::new()) };
    match section.values().nth(WIRE_LIMIT) {
        Some(excess) => {
            Err(excess.error(format!("[wiring] has at most {WIRE_LIMIT} entries"), "move some to the plant"))
        }
        None => Ok(section.values().collect()),
    }
}

/// The wires, each after those that it reads. An expression may use any of `names`.
pub fn read(entries: &[Value], names: &[String]) -> Result<Vec<Wire>> {
    let mut waiting = entries.iter().map(|entry| wire(entry, names)).collect::<Result<Vec<_>>>()?;
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let unknown: Vec<String> = waiting.iter().map(|wire| wire.name.clone()).collect();
        let before = ordered.len();
        ordered.extend(waiting.extract_if(.., |wire| !wire.reads.iter().any(|read| unknown.contains(read))));
        if ordered.len() == before {
            let circle = list(unknown.iter().take(10).map(|name| format!("`{name}`")));
            let entry = entries.iter().find(|entry| entry.key == unknown[0]).expect("every wire has its entry");
            let fix = "calculate each from other signals; a value from the step before belongs in the plant";
            return Err(entry.error(format!("the wiring of {circle} runs in a circle"), fix));
        }
    }
    Ok(ordered)
}

fn wire(entry: &Value, names: &[String]) -> Result<Wire> {
    let name = entry.key.to_owned();
    if !entry.is_text() {
        let fix = "write a number, or an expression in quotes such as \"ambient + 273.15\"";
        let constant = entry.sample().map_err(|error| error.fix(fix))?;
        return Ok(Wire { name, expression: constant.to_string(), reads: Vec::new() });
    }
    let formula = entry.parse(|text| Formula::parse(text, Place::Condition, names, &Exact::ONE))?;
    let reads = (0..names.len()).filter(|&index| formula.reads(index)).map(|index| names[index].clone());
    Ok(Wire { name, reads: reads.collect(), expression: formula.text })
}
