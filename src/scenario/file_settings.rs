//! The keys that say how a file is read and where a signal is in it, in a scenario or after `--set`.

use std::collections::BTreeMap;
use std::path::Path;

use encoding_rs::Encoding;

use super::document::{Document, Section, Value};
use crate::error::Result;
use crate::recording::{Mark, Options, Role, Wanted};
use crate::trace::{Signal, units};

/// How a file is read, and which part of it.
pub const OPTION_KEYS: &[&str] = &[
    "encoding",
    "separator",
    "decimal",
    "sheet",
    "header_line",
    "time",
    "time_unit",
    "missing",
    "max_gap",
    "start",
    "end",
    "conditions",
];
/// Where a signal is found in a file.
pub const COLUMN_KEYS: &[&str] = &["column", "source", "column_unit", "delay"];
const START: &str = "write \"auto\", or the seconds on the file's own time; a clock counts from the first row";

/// `base` with `KEY=VALUE` settings from the command line on top. Text needs no quotes there.
pub fn with_settings(base: Options, settings: &[String]) -> Result<Options> {
    settings.iter().try_fold(base, |base, setting| {
        let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
        let is_toml =
            key.trim() != "sheet" && !key.starts_with("conditions.") && toml::de::DeValue::parse(value.trim()).is_ok();
        let value = if is_toml { value.to_owned() } else { toml::Value::from(value.trim_matches('"')).to_string() };
        let (text, copies) = (format!("{} = {}", key.trim(), value.trim()), BTreeMap::new());
        let document = Document::parse(Path::new("the command line"), &text, Path::new("."), &copies)?;
        let top = document.top().titled("the settings");
        top.allow(&[OPTION_KEYS, COLUMN_KEYS].concat()).and_then(|()| file_options(&top, base))
    })
}

pub fn signal(section: &Section, signal: &Signal, role: Role) -> Result<Wanted> {
    Ok(Wanted { is_whole: signal.is_whole(), holds: signal.hold, ..wanted(section, &signal.name, &signal.unit, role)? })
}

pub fn wanted(section: &Section, name: &str, unit: &str, role: Role) -> Result<Wanted> {
    let mut wanted =
        Wanted { name: name.to_owned(), unit: unit.to_owned(), role, is_needed: true, ..Wanted::default() };
    for value in section.values().filter(|value| COLUMN_KEYS.contains(&value.key)) {
        locate(&mut wanted, value.key, value)?;
    }
    Ok(wanted)
}

/// `key` is one of `COLUMN_KEYS`.
fn locate(wanted: &mut Wanted, key: &str, value: Value) -> Result<()> {
    match key {
        "column" => wanted.columns = value.items().into_iter().map(name_or_number).collect::<Result<_>>()?,
        "source" => wanted.source = Some(value.text()?.to_owned()),
        "column_unit" => {
            units::conversion(value.text()?, &wanted.unit).map_err(|error| value.place(error))?;
            wanted.column_unit = Some(value.text()?.to_owned());
        }
        _ => wanted.delay = seconds(value)?,
    }
    Ok(())
}

/// For some files only, whose signals may lie elsewhere than the scenario says: `delay = { nox = 8 }`.
pub fn file_options(section: &Section, base: Options) -> Result<Options> {
    let mut options = options(section, base)?;
    for setting in section.values().filter(|value| COLUMN_KEYS.contains(&value.key)) {
        let names: Vec<&str> = options.wanted.iter().map(|signal| signal.name.as_str()).collect();
        let key = setting.key;
        let by_signal = setting.section().map_err(|error| error.fix(format!("name the signal, as in {key}.nox")))?;
        by_signal.allow(&names)?;
        for signal in &mut options.wanted {
            by_signal.get(&signal.name).map_or(Ok(()), |value| locate(signal, key, value))?;
        }
    }
    Ok(options)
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

/// `base` with what `section` says on top.
pub fn options(section: &Section, base: Options) -> Result<Options> {
    let Options { wanted, mut dialect, mut window, mut aligns } = base;
    for value in section.values() {
        let refuse = |fix: &str| value.error(format!("this value of `{}` cannot be used", value.key), fix);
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
            "start" if value.text().is_ok_and(|text| text.eq_ignore_ascii_case("auto")) => {
                (window.start, aligns) = (None, true)
            }
            "start" => (window.start, aligns) = (Some(seconds(value).map_err(|_| refuse(START))?), false),
            "conditions" => {
                for condition in value.section()?.values() {
                    dialect.conditions.insert(condition.key.to_owned(), super::details::lines(&condition)?);
                }
            }
            "end" => window.end = Some(seconds(value)?),
            _ => {}
        }
    }
    Ok(Options { wanted, dialect, window, aligns })
}
