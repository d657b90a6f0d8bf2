//! Units that a file leaves open, and that the user is therefore told about.

use super::channel::Contents;
use crate::format::{Reading, SignalReading, Warning};
use crate::text::unit_symbol;
use crate::trace::units::{self, Conversion};

const UNIT_MENTIONED: &str = "unit-mentioned";

/// For a column that states no unit: if a skipped line mentions another unit that it may be in, or if it is a
/// speed. The units of speed are so alike in size that a wrong one does not show in the values.
pub fn of_unit(signal: &SignalReading, contents: &Contents) -> Option<Warning> {
    // The `i`/`o` format has no place for a unit: its values are the scenario's own.
    if !signal.unit_in_file.is_empty() || contents.is_by_letter {
        return None;
    }
    let is_other = |unit: &&str| units::conversion(unit, &signal.unit).is_ok_and(|way| way != Conversion::NONE);
    let mention = contents.skipped_lines.iter().find_map(|(line, text)| {
        Some(format!(", although the skipped line {line} mentions {}", units_in(text).find(is_other)?))
    });
    if mention.is_none() && !units::is_like(&signal.unit, "km/h") {
        return None;
    }
    let kind = if mention.is_some() { UNIT_MENTIONED } else { Reading::UNIT_NOT_STATED };
    let message = format!(
        "No unit is stated for {}, which is taken to be in {}{}. Say which it is with `column_unit`.",
        signal.column,
        unit_symbol(&signal.unit),
        mention.unwrap_or_default()
    );
    Some(Warning::new(kind, message))
}

/// For a file that is read without a scenario: the first skipped line that mentions a unit, if a column has none.
pub fn of_skipped_lines(contents: &Contents) -> Option<Warning> {
    contents.headings.iter().find(|heading| heading.unit.is_empty() && heading.kind.is_value())?;
    let (line, unit) = contents.skipped_lines.iter().find_map(|(line, text)| Some((line, units_in(text).next()?)))?;
    let message = format!("The skipped line {line} mentions {unit}, which is not taken as the unit of any column.");
    Some(Warning::new(UNIT_MENTIONED, message))
}

/// Short words such as `a`, `in` and `min` are passed over.
fn units_in(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| c.is_whitespace() || ",;:=()[]<>\"_".contains(c));
    let words =
        words.map(|word| word.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.').trim_end_matches('.'));
    let is_word =
        |word: &str| ["min", "day", "days", "count", "ratio", "std", "rev"].contains(&word.to_lowercase().as_str());
    words.filter(move |word| word.len() > 2 && !word.starts_with(['/', '-']) && !is_word(word) && units::is_known(word))
}
