//! What a scenario says of recordings: `[recording]`, a signal's `column`, and cycles in files.

use encoding_rs::Encoding;

use super::document::{Section, Value};
use crate::error::Result;
use crate::recording::{Dialect, Log, Mark, Role, Wanted, Window};
use crate::trace::{Signal, units};

/// How a file is read.
const DIALECT_KEYS: &[&str] =
    &["encoding", "separator", "decimal", "sheet", "header_line", "time", "time_unit", "missing", "max_gap"];
/// Where a signal is found in a file.
pub const COLUMN_KEYS: &[&str] = &["column", "source", "column_unit", "delay"];

/// `{ file = "x.csv", column = "v" }`: the samples, and where they came from in words.
pub fn cycle(section: &Section, file: Value, input: &Signal, step: f64) -> Result<(Vec<f64>, String)> {
    section.allow(&[&["file", "start", "end"], COLUMN_KEYS, DIALECT_KEYS].concat())?;
    let wanted = Wanted { is_whole: input.is_whole(), ..wanted(section, &input.name, &input.unit, Role::Cycle)? };
    let time = |key: &str| section.get(key).map(|time| time.number()).transpose();
    let log = Log::read(&file.data_file()?, &[wanted], &dialect(section, Dialect::default())?, step)?;
    let cycle = log.cut(Window { start: time("start")?, end: time("end")? })?;
    let text = format!("follows {} ({})", file.text()?, cycle.reading.signals[0].describe());
    Ok((cycle.inputs.column(0).to_vec(), text))
}

fn wanted(section: &Section, name: &str, unit: &str, role: Role) -> Result<Wanted> {
    let columns = section.get("column").iter().flat_map(Value::items).map(name_or_number).collect::<Result<_>>()?;
    let column_unit = section.text("column_unit")?;
    if let (Some(value), Some(own)) = (section.get("column_unit"), &column_unit) {
        units::conversion(own, unit).map_err(|error| value.place(error))?;
    }
    Ok(Wanted {
        name: name.to_owned(),
        unit: unit.to_owned(),
        role,
        columns,
        source: section.text("source")?,
        column_unit,
        delay: section.get("delay").map_or(Ok(0.0), seconds)?,
        is_needed: true,
        ..Wanted::default()
    })
}

fn name_or_number(value: Value) -> Result<String> {
    if value.is_text() {
        value.text().map(str::to_owned)
    } else {
        value.whole(1..=16_384).map(|number| number.to_string())
    }
}

/// A number of seconds, or text such as "500ms".
fn seconds(value: Value) -> Result<f64> {
    if value.is_text() { value.duration().map(|time| time.as_secs_f64()) } else { value.number() }
}

/// `dialect` with what `section` says on top.
fn dialect(section: &Section, mut dialect: Dialect) -> Result<Dialect> {
    for value in section.values() {
        let refuse = |mend: &str| value.error(format!("this is no `{}` that can be used", value.key), mend);
        match value.key {
            "encoding" => {
                let known = Encoding::for_label_no_replacement(value.text()?.as_bytes());
                dialect.encoding =
                    Some(known.ok_or_else(|| refuse("write one such as utf-8, windows-1250 or shift_jis"))?);
            }
            "separator" => {
                dialect.separator = Some(match value.text()?.as_bytes() {
                    b"tab" | b"\\t" => b'\t',
                    b"space" => b' ',
                    [separator] if !separator.is_ascii_alphanumeric() && !b"\"\r\n".contains(separator) => *separator,
                    _ => return Err(refuse("write \",\", \";\", \"|\", \"tab\" or \"space\"")),
                });
            }
            "decimal" => {
                dialect.decimal = Some(match value.text()? {
                    "." | "point" => Mark::Point,
                    "," | "comma" => Mark::Comma,
                    _ => return Err(refuse("write \".\" or \",\"")),
                });
            }
            "sheet" => dialect.sheet = Some(value.text()?.to_owned()),
            "header_line" => dialect.header_line = Some(value.whole(1..=2000)? as usize),
            "time" => dialect.time = Some(name_or_number(value)?),
            "time_unit" => {
                units::conversion(value.text()?, "s").map_err(|_| refuse("write s, ms, min or h"))?;
                dialect.time_unit = Some(value.text()?.to_owned());
            }
            "missing" => dialect.missing = Some(value.items().iter().map(Value::number).collect::<Result<_>>()?),
            "max_gap" => dialect.max_gap = Some(seconds(value)?.max(0.0)),
            _ => {}
        }
    }
    Ok(dialect)
}
