//! The label and the unit that a vendor's remark on a signal states, as in `Ambient temperature [K]`.
//!
//! A wrong unit is worse than none, so only a remark that names exactly one, and no scaling, gives a unit.

use super::{Signal, ValueType, units};
use crate::text::toml_string;

/// Longer text is an explanation, which would not fit into a sentence or onto an axis.
const LABEL_LIMIT: usize = 48;
/// Spellings of units that are also ordinary words or abbreviations. They count only in `[...]` or after `unit:`.
const AMBIGUOUS: [&str; 12] =
    ["in", "min", "second", "count", "ratio", "fraction", "std", "us", "rev", "degree", "degrees", "n/a"];
const UNAMBIGUOUS_LETTERS: [&str; 6] = ["%", "K", "m", "s", "V", "W"];
/// With one of these, the number in the signal is not the physical value.
const SCALING: [&str; 9] = ["scal", "factor", "resolution", "offset", "lsb", "bit", "gain", "slope", "fixed"];

/// `signal` with the label and the unit that `remark` states. A unit that it has already is kept.
pub fn described(mut signal: Signal, remark: &str) -> Signal {
    // Simulink quotes the path of a block, as in '<Root>/speed'.
    let is_prose = |word: &&str| !word.starts_with("'<") && !word.ends_with("brief");
    let remark = remark.split_whitespace().filter(is_prose).collect::<Vec<_>>().join(" ");
    let (text, mut stated) = without_bracketed_units(&remark);
    let mut clauses = Vec::new();
    for clause in text.split([',', ';']).flat_map(|part| part.split(". ")) {
        let (rest, unit) = split_unit(clause.trim().trim_end_matches('.'));
        stated.extend(unit.map(str::to_owned));
        clauses.push(rest);
    }
    stated.dedup();
    if let [unit] = &stated[..]
        && signal.unit.is_empty()
        && !is_scaled(&remark.replace(unit, ""), &signal)
    {
        signal.unit.clone_from(unit);
    }
    signal.label = clauses.first().and_then(|clause| label(clause)).filter(|label| *label != signal.name);
    signal
}

/// The signal's `label` and `unit` for a first scenario, or comments to fill in. `assumed` is the unit that the
/// scenario's example values are in.
pub fn scenario_lines(signal: &Signal, assumed: Option<&str>) -> String {
    let label = match &signal.label {
        Some(label) => format!("label = {}\n", toml_string(label)),
        None => "# label = \"\"    # what the report should call it\n".to_owned(),
    };
    let unit = match (signal.unit.as_str(), assumed) {
        ("", _) if signal.value_type == ValueType::Boolean => String::new(),
        ("", None) => "# unit = \"\"    # FILL IN: the unit is not stated\n".to_owned(),
        ("", Some(unit)) => {
            format!("# unit = \"{unit}\"    # FILL IN: the unit is not stated; the examples assume this\n")
        }
        (unit, _) => format!("unit = {}\n", toml_string(unit)),
    };
    label + &unit
}

fn is_unit(text: &str) -> bool {
    let is_multiple = text.starts_with(|c: char| c.is_ascii_digit()) && !text.starts_with("1/");
    units::is_known(text) && !is_multiple && !["-", "#"].contains(&text)
}

fn is_unambiguous_unit(text: &str) -> bool {
    let lower = text.to_lowercase();
    let is_phrase = text.contains(' ') && !lower.starts_with("deg") && !lower.contains(" per ");
    let is_initial = text.chars().count() == 1 && !UNAMBIGUOUS_LETTERS.contains(&text);
    is_unit(text) && !is_phrase && !is_initial && !AMBIGUOUS.contains(&lower.as_str())
}

/// The text outside brackets, and the units within them.
fn without_bracketed_units(remark: &str) -> (String, Vec<String>) {
    let (mut text, mut stated) = (String::new(), Vec::new());
    let mut rest = remark;
    while let Some(open) = rest.find(['[', '(']) {
        let is_square = rest[open..].starts_with('[');
        let Some((inside, after)) = rest[open + 1..].split_once(if is_square { ']' } else { ')' }) else { break };
        let inside = inside.trim();
        if is_unambiguous_unit(inside) || (is_square && is_unit(inside)) {
            stated.push(inside.to_owned());
        }
        text += &rest[..open];
        // What follows a bracket is no part of the label.
        text.push(',');
        rest = after;
    }
    (text + rest, stated)
}

/// What a clause says before its unit, and the unit.
fn split_unit(clause: &str) -> (&str, Option<&str>) {
    if let Some((key, unit)) = clause.split_once([':', '='])
        && ["unit", "units"].contains(&key.trim().to_lowercase().as_str())
    {
        return ("", Some(unit.trim()).filter(|unit| is_unit(unit)));
    }
    let (before, ending) = clause.rsplit_once(" in ").unwrap_or(("", clause.trim_start_matches("in ")));
    if is_unambiguous_unit(ending) {
        return (before, Some(ending));
    }
    // As in "mg/s of urea solution".
    match clause.split_once(' ') {
        Some((first, rest)) if is_unambiguous_unit(first) && !rest.starts_with("per ") => {
            ("", Some(first).filter(|unit| unit.contains(['/', '%']) || *unit == "ppm"))
        }
        _ => (clause, None),
    }
}

fn is_scaled(remark: &str, signal: &Signal) -> bool {
    let lower = remark.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    words.any(|word| SCALING.iter().any(|sign| word.starts_with(sign)))
        || remark.contains('*')
        || (signal.is_whole() && remark.contains(|c: char| c.is_ascii_digit()))
}

/// The clause as it would stand within a sentence, if it is a name for the signal.
fn label(clause: &str) -> Option<String> {
    let first_word = clause.split(' ').next()?;
    let is_name = first_word.starts_with(char::is_alphabetic) && !units::is_known(first_word);
    if !is_name || clause.chars().count() > LABEL_LIMIT || clause.contains(|c: char| c.is_control() || "=:".contains(c))
    {
        return None;
    }
    let is_capitalised = first_word.chars().skip(1).all(|c| c.is_lowercase() || c == '-');
    Some(if is_capitalised { clause.replacen(first_word, &first_word.to_lowercase(), 1) } else { clause.to_owned() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remark_gives_what_it_states_and_no_more() {
        let cases = [
            ("Vehicle speed [km/h]", "vehicle speed", "km/h"),
            ("@brief Catalyst temperature (deg C), filtered.", "catalyst temperature", "deg C"),
            ("NOx before the catalyst in ppm", "NOx before the catalyst", "ppm"),
            ("Urea dosing, unit: mg/s", "urea dosing", "mg/s"),
            ("'<Root>/wheel'; km/h", "", "km/h"),
            ("% of exhaust in the intake", "", "%"),
            ("Battery current [A]", "battery current", "A"),
            ("Temperature of sensor (A)", "temperature of sensor", ""),
            ("Temperature in degrees", "temperature in degrees", ""),
            ("Lowest pressure (min)", "lowest pressure", ""),
            ("Speed [km/h], factor 0.01", "speed", ""),
            ("Speed, km/h * 100", "speed", ""),
            ("Speed [0.1 km/h]", "speed", ""),
            ("Speed (km/h), or in mph", "speed", ""),
            ("0 = off, 1 = on", "", ""),
            ("((", "", ""),
            ("", "", ""),
        ];
        for (remark, label, unit) in cases {
            let signal = described(Signal::named("x"), remark);
            assert_eq!((signal.label.as_deref().unwrap_or_default(), signal.unit.as_str()), (label, unit), "{remark}");
        }
    }

    #[test]
    fn a_whole_number_with_a_figure_in_its_remark_may_be_scaled() {
        let whole = Signal { value_type: ValueType::Integer, ..Signal::named("x") };
        assert_eq!(described(whole.clone(), "Angle [deg] x10").unit, "");
        assert_eq!(described(whole, "Engine speed [1/min]").unit, "1/min");
    }
}
