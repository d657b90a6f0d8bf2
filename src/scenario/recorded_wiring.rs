//! `[wiring]` in a scenario without a controller: signals of a recording that are computed from its columns.

use super::closed_loop::wiring;
use super::document::{Section, Value};
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::recording::{Role, Wanted, Wiring};

/// Gives each wired signal among `wanted` its formula, and adds the further columns and wires that those read.
pub fn add(top: &Section, wanted: &mut Vec<Wanted>) -> Result<()> {
    let entries = wiring::entries(top)?;
    let operand =
        |name: &str| Wanted { name: name.to_owned(), role: Role::Operand, is_needed: true, ..Wanted::default() };
    let mut names: Vec<String> = wanted.iter().map(|signal| signal.name.clone()).collect();
    for entry in &entries {
        if !names.iter().any(|name| name == entry.key) {
            names.push(entry.key.to_owned());
        }
    }
    for entry in &entries {
        while let Some(column) = unknown_name(entry, &names) {
            names.push(column);
        }
    }
    let declared = wanted.len();
    wanted.extend(names[declared..].iter().map(|name| operand(name)));
    let wires = wiring::read(&entries, &names)?;
    for entry in &entries {
        let wire = wires.iter().find(|wire| wire.name == entry.key).expect("every entry is a wire");
        let signal = wanted.iter_mut().find(|signal| signal.name == wire.name).expect("every wire was added");
        if signal.role == Role::Operand && !wires.iter().any(|other| other.reads.contains(&wire.name)) {
            let fix = "give it the name of an [[input]] or an [[output]], or remove it";
            return Err(entry.error(format!("nothing reads the wired signal `{}`", wire.name), fix));
        }
        if !signal.columns.is_empty() || signal.source.is_some() || signal.column_unit.is_some() || signal.delay != 0.0
        {
            let fix =
                "put `column`, `source`, `column_unit` and `delay` on the signals that it reads, each as an [[output]]";
            return Err(entry.error(format!("`{}` is computed, so it is in no column", wire.name), fix));
        }
        let formula = Formula::parse(&wire.expression, Place::Condition, &wire.reads, &Exact::ONE);
        let formula = formula.map_err(|error| entry.error(error.cause, error.fix))?;
        signal.holds |= wire.reads.is_empty();
        signal.wiring = Some(Wiring { formula, reads: wire.reads.clone() });
    }
    Ok(())
}

/// The first name in the entry's expression that is not among `names`. It is taken for that of a column.
fn unknown_name(entry: &Value, names: &[String]) -> Option<String> {
    const COLUMN_LIMIT: usize = 2000;
    let error = Formula::parse(entry.text().ok()?, Place::Condition, names, &Exact::ONE).err()?;
    let name = error.cause.strip_prefix("unknown name `")?.strip_suffix('`')?;
    (names.len() < COLUMN_LIMIT).then(|| name.to_owned())
}
