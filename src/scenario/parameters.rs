//! `[parameters]`: the parameters of interest.

use super::document::{Section, Value};
use crate::error::Result;
use crate::trace::{Parameter, ParameterValue};

const COMBINATION_LIMIT: usize = 1000;

/// Every combination, the last parameter changing fastest.
pub fn read(top: &Section) -> Result<Vec<Vec<Parameter>>> {
    let mut combinations = vec![Vec::new()];
    for listed in top.section("parameters")?.iter().flat_map(Section::values) {
        let name = listed.key;
        if name.is_empty() || name.contains(['=', '{', '}', '\0']) || ["seed", "input", "output"].contains(&name) {
            let fix = "avoid seed, input and output, and the characters = { }";
            return Err(listed.error(format!("a parameter cannot be named `{name}`"), fix));
        }
        let mut values = Vec::new();
        for item in listed.items() {
            let value = value(item)?;
            if values.contains(&value) {
                return Err(item.error(format!("`{name}` lists {value} twice"), "list each value once"));
            }
            values.push(value);
            if values.len() * combinations.len() > COMBINATION_LIMIT {
                let cause = format!("the parameters have more than {COMBINATION_LIMIT} combinations");
                return Err(listed.error(cause, "list fewer values, or split the scenario"));
            }
        }
        if values.is_empty() {
            return Err(listed.error(format!("`{name}` has no values"), "list at least one, or remove it"));
        }
        let extend = |before: Vec<Parameter>| {
            values
                .iter()
                .map(move |value| [&before[..], &[Parameter { name: name.to_owned(), value: value.clone() }]].concat())
        };
        combinations = combinations.into_iter().flat_map(extend).collect();
    }
    Ok(combinations)
}

fn value(item: Value) -> Result<ParameterValue> {
    if !item.is_text() {
        return item.sample().map(ParameterValue::Number);
    }
    match item.text()? {
        text if text.contains('\0') => Err(item.error("a parameter cannot hold a zero character", "remove it")),
        text => Ok(ParameterValue::Text(text.to_owned())),
    }
}
