//! `[[input]]`, `[[output]]` and `[[measure]]`.

use super::document::{Section, Value};
use super::file_settings::COLUMN_KEYS;
use crate::contract::Measure;
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::text::suggest;
use crate::trace::{Interface, Range, Signal, ValueType};

const SIGNAL_LIMIT: usize = 1000;
const LABEL_LIMIT: usize = 200;
const SHARED_KEYS: &[&str] = &["name", "label", "unit", "type", "range", "grid"];
const INPUT_KEYS: &[&str] = &["max_rate", "hold"];
const MEASURE_KEYS: &[&str] =
    &["name", "label", "unit", "value", "limit", "range", "repeatability", "uncertainty", "per_phase"];

pub fn read(top: &Section, step: &Exact) -> Result<(Interface, Vec<Measure>)> {
    let mut names = Vec::new();
    let mut signals = |key: &str, own_keys: &[&str]| -> Result<Vec<Signal>> {
        let read = |section: Section| {
            section.allow(&[SHARED_KEYS, own_keys, COLUMN_KEYS].concat())?;
            signal(&section, claim_name(&section, &mut names)?)
        };
        top.sections(key)?.into_iter().map(read).collect()
    };
    let (inputs, outputs) = (signals("input", INPUT_KEYS)?, signals("output", &[])?);
    let signal_names = names.clone();
    let mut measures = Vec::new();
    for section in top.sections("measure")? {
        section.allow(&[MEASURE_KEYS, COLUMN_KEYS].concat())?;
        let name = claim_name(&section, &mut names)?;
        // Without a controller, a measure may be a total that the recordings hold.
        let value = match top.get("controller") {
            Some(_) => Some(section.require("value", "value = \"integral(nox) / integral(speed / 3600)\"")?),
            None => section.get("value"),
        };
        measures.push(Measure {
            name,
            label: label(&section)?,
            unit: section.text("unit")?.unwrap_or_default(),
            value: value
                .map(|v| v.parse(|text| Formula::parse(text, Place::Measure, &signal_names, step)))
                .transpose()?,
            limit: section.get("limit").map(|limit| limit.number()).transpose()?,
            range: section.get("range").map(range).transpose()?.map(|range| (range.low.to_f64(), range.high.to_f64())),
            repeatability: section.get("repeatability").map(share_of_value).transpose()?,
            uncertainty: section.get("uncertainty").map(share_of_value).transpose()?,
            phase: None,
        });
    }
    if inputs.is_empty() {
        return Err(top.error("the scenario has no [[input]]", "add one for each value that the controller reads"));
    }
    if outputs.is_empty() && (measures.is_empty() || top.get("controller").is_some()) {
        return Err(top.error("the scenario has no [[output]]", "add one for each value that the controller writes"));
    }
    Ok((Interface { inputs, outputs, step: step.to_f64() }, measures))
}

fn claim_name(section: &Section, taken: &mut Vec<String>) -> Result<String> {
    let value = section.require("name", "name = \"speed\"")?;
    let name = value.text()?;
    if name.is_empty() || name != name.trim() || name.contains(char::is_control) {
        return Err(
            value.error("a name cannot be empty, span lines, or start or end with a space", "write a plain name")
        );
    }
    if taken.iter().any(|other| other == name) {
        return Err(
            value.error(format!("the name `{name}` is used twice"), "give every signal and measure its own name")
        );
    }
    if taken.len() >= SIGNAL_LIMIT {
        return Err(value.error(format!("a scenario has at most {SIGNAL_LIMIT} signals"), "leave some out"));
    }
    taken.push(name.to_owned());
    Ok(name.to_owned())
}

fn share_of_value(value: Value) -> Result<f64> {
    Some(super::bound::percentage(value)?.to_f64()).filter(|share| *share < 1.0).ok_or_else(|| {
        value
            .error(format!("`{}` must be below 100%", value.key), "write a share of the measured value, such as \"8%\"")
    })
}

fn label(section: &Section) -> Result<Option<String>> {
    let Some(value) = section.get("label") else { return Ok(None) };
    let label = value.text()?.trim();
    if label.is_empty() || label.contains(char::is_control) || label.chars().count() > LABEL_LIMIT {
        let cause = format!("a label is one line of at most {LABEL_LIMIT} characters");
        return Err(value.error(cause, "write what the report should call this signal, as in label = \"NOx\""));
    }
    Ok(Some(label.to_owned()))
}

fn signal(section: &Section, name: String) -> Result<Signal> {
    let value_type = section.get("type").map_or(Ok(ValueType::Real), value_type)?;
    let truth_values = (value_type == ValueType::Boolean).then(|| Range::closed(Exact::ZERO, Exact::ONE));
    let signal = Signal {
        name,
        label: label(section)?,
        unit: section.text("unit")?.unwrap_or_default().trim().to_owned(),
        value_type,
        range: section.get("range").map(range).transpose()?.or(truth_values),
        grid: section
            .get("grid")
            .map(|grid| grid.positive())
            .transpose()?
            .or((value_type != ValueType::Real).then_some(Exact::ONE)),
        max_rate: section.get("max_rate").map(|rate| rate.positive().map(|rate| rate.to_f64())).transpose()?,
        hold: section.flag("hold")?,
    };
    let (low, high) = signal.limits();
    if low > high || (value_type == ValueType::Boolean && (low < 0.0 || high > 1.0)) {
        return Err(
            section.error(format!("the range of `{}` does not fit its type", signal.name), "fix `range` or `type`")
        );
    }
    if signal.is_whole() && signal.grid.as_ref().is_some_and(|grid| grid.to_i64().is_none()) {
        return Err(section.error(format!("the grid of `{}` must be whole", signal.name), "fix `grid` or `type`"));
    }
    Ok(signal)
}

fn value_type(value: Value) -> Result<ValueType> {
    match value.text()? {
        "real" => Ok(ValueType::Real),
        "integer" => Ok(ValueType::Integer),
        "boolean" => Ok(ValueType::Boolean),
        other => Err(value.error(format!("unknown type `{other}`"), suggest(other, ["real", "integer", "boolean"]))),
    }
}

/// `[0, 2]`, or text such as `"(0, 2]"` where an end is open.
fn range(value: Value) -> Result<Range> {
    let malformed = || value.error("a range has two ends", "write range = [0, 200], or \"(0, 2]\" to leave an end out");
    let range = match &value.items()[..] {
        [low, high] => Range::closed(low.exact()?, high.exact()?),
        [_] if value.is_text() => interval(value.text()?.trim()).ok_or_else(malformed)?,
        _ => return Err(malformed()),
    };
    if range.low > range.high || (range.low == range.high && (range.low_open || range.high_open)) {
        return Err(value.error("this range is empty", "write the lower end first"));
    }
    Ok(range)
}

fn interval(text: &str) -> Option<Range> {
    let (low, high) = text.strip_prefix(['(', '['])?.strip_suffix([')', ']'])?.split_once(',')?;
    let end =
        |text: &str| Exact::parse(text.trim()).filter(|end| end.to_f64().abs() <= super::document::LARGEST_NUMBER);
    Some(Range { low: end(low)?, high: end(high)?, low_open: text.starts_with('('), high_open: text.ends_with(')') })
}
