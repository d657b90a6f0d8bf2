//! The value of one signal in `kappa_i` or `kappa_o`.

use super::document::{Section, Value};
use crate::contract::{Bound, Margin};
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};

pub const INPUT_KEYS: [&str; 4] = ["below", "above", "from", "to"];
pub const OUTPUT_KEYS: [&str; 4] = ["rise", "fall", "max", "min"];

/// `15`, `"10%"`, or a table of `below`, `above`, `from` and `to`.
pub fn of_input(value: Value) -> Result<Bound<Exact>> {
    let Some(table) = table(value, INPUT_KEYS, "{ below = 30, above = 12 } or { from = -7, to = 35 }")? else {
        return either_way(value);
    };
    let [lowest, highest] = ["from", "to"].map(|key| table.get(key).map(|end| end.exact()).transpose());
    let [below, above] = ["below", "above"].map(|key| table.get(key).map(margin).transpose());
    let mut bound = Bound { below: below?, above: above?, lowest: lowest?, highest: highest? };
    if bound.lowest.as_ref().zip(bound.highest.as_ref()).is_some_and(|(from, to)| from > to) {
        return Err(value.error("`from` is above `to`, so this interval is empty", "write the lower end as `from`"));
    }
    // One end alone would do nothing beside a margin of 0, and would leave the other way open without a margin.
    for (end, other_end, own_margin) in [("from", "to", "below"), ("to", "from", "above")] {
        if let (Some(end), None, None) = (table.get(end), table.get(other_end), table.get(own_margin)) {
            let fix = format!(
                "add `{other_end}` for a whole interval, or `{own_margin}` for a deviation from the standard that \
                 stops at `{}`",
                end.key
            );
            return Err(end.error(format!("`{}` needs `{other_end}` or `{own_margin}` beside it", end.key), fix));
        }
    }
    if bound.below.is_some() || bound.above.is_some() {
        bound.below.get_or_insert(Margin::Absolute(Exact::ZERO));
        bound.above.get_or_insert(Margin::Absolute(Exact::ZERO));
    }
    Ok(bound)
}

/// `180`, `"50%"`, or a table of `rise`, `fall`, `max` and `min`. `limit` is the measure's legal limit.
pub fn of_output(value: Value, limit: Option<f64>) -> Result<Bound<Exact>> {
    let Some(table) = table(value, OUTPUT_KEYS, "{ rise = \"50%\" } or { max = 120 }")? else {
        return either_way(value);
    };
    let [below, above] = ["fall", "rise"].map(|key| table.get(key).map(margin).transpose());
    let [lowest, highest] = ["min", "max"].map(|key| table.get(key).map(|end| level(end, limit)).transpose());
    let bound = Bound { below: below?, above: above?, lowest: lowest?, highest: highest? };
    if bound.lowest.as_ref().zip(bound.highest.as_ref()).is_some_and(|(min, max)| min > max) {
        return Err(value.error("`min` is above `max`, so no value could keep this bound", "swap them"));
    }
    Ok(bound)
}

/// A share that is written as a percentage, such as `"8%"`.
pub fn percentage(value: Value) -> Result<Exact> {
    let text = if value.is_text() { value.text()?.trim() } else { "" };
    let number = text.strip_suffix('%').and_then(|number| Exact::parse(number.trim()));
    let Some(share) = number.and_then(|number| number.checked_div(&Exact::whole(100))) else {
        let fix = match text.contains(',') {
            true => "write decimals with a point, as in \"2.5%\"",
            false => "write it in quotes, with its sign, as in \"10%\"",
        };
        return Err(value.error(format!("`{}` must be a percentage", value.key), fix));
    };
    if share < Exact::ZERO || (!share.is_zero() && !(1e-150..1e150).contains(&share.to_f64())) {
        return Err(
            value.error(format!("`{}` is negative or too large", value.key), "write a percentage such as \"10%\"")
        );
    }
    Ok(share)
}

/// `None` for a value that is no table.
fn table<'d>(value: Value<'d>, keys: [&str; 4], example: &str) -> Result<Option<Section<'d>>> {
    if value.is_list() {
        return Err(value.error(format!("the bound of `{}` cannot be a list", value.key), format!("write {example}")));
    }
    let Some(table) = value.is_table().then(|| value.section()).transpose()? else { return Ok(None) };
    table.allow(&keys)?;
    match table.values().next() {
        Some(_) => Ok(Some(table)),
        None => Err(value.error(format!("the bound of `{}` is empty", value.key), format!("write {example}"))),
    }
}

fn either_way(value: Value) -> Result<Bound<Exact>> {
    let margin = Some(margin(value)?);
    Ok(Bound { below: margin.clone(), above: margin, lowest: None, highest: None })
}

fn margin(value: Value) -> Result<Margin<Exact>> {
    if !value.is_text() {
        return Ok(Margin::Absolute(value.not_negative()?));
    }
    if !value.text()?.contains('%') {
        let fix = "write a number without quotes or a unit, such as 15, or a percentage, such as \"10%\"";
        return Err(value.error(format!("`{}` must be a number or a percentage", value.key), fix));
    }
    let share = percentage(value)?;
    Ok(if share.is_zero() { Margin::Absolute(share) } else { Margin::Share(share) })
}

/// A number, or an expression in `limit`.
fn level(value: Value, limit: Option<f64>) -> Result<Exact> {
    if !value.is_text() {
        return value.exact();
    }
    if value.text()?.trim().ends_with('%') {
        let fix = "write \"1.5 * limit\" for a multiple of the legal limit, or use `rise` or `fall` for a share of \
            the standard";
        return Err(value.error(format!("`{}` cannot be a percentage", value.key), fix));
    }
    let formula = value.parse(|text| Formula::parse(text, Place::Bound, &["limit".to_owned()], &Exact::ONE))?;
    let limit = limit.and_then(Exact::from_f64);
    if formula.reads(0) && limit.is_none() {
        return Err(
            value.error("this signal has no `limit`", "add limit = 80 to its [[measure]], or write a number here")
        );
    }
    let level = formula.at(0, &|_, _| limit.clone().unwrap_or(Exact::ZERO)).ok();
    level.filter(|level| level.to_f64().abs() < 1e150).ok_or_else(|| {
        value.error(format!("`{}` has no finite value", value.key), "write an expression such as \"1.5 * limit\"")
    })
}
