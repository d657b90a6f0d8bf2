//! What a scenario says of recordings: `[recording]`, a signal's `column`, and cycles in files.

use std::collections::BTreeMap;
use std::path::Path;

use encoding_rs::Encoding;

use super::document::{Document, Section, Value};
use super::{Scenario, StandardInputs};
use crate::contract::Contract;
use crate::error::Result;
use crate::format::Reading;
use crate::recording::{Log, Mark, Options, Recorded, Role, Wanted, Window};
use crate::trace::{Interface, Signal, cycles, units};

/// How a file is read, and which part of it.
const OPTION_KEYS: &[&str] = &[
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
const FINDING_TRACES: [&str; 3] = ["standard.csv", "witness.csv", "driver.csv"];
const START: &str = "write \"auto\", or the seconds on the file's own time; a clock counts from the first row";

/// How this scenario's recordings are read, and those of its standards.
#[derive(Debug, Clone)]
pub struct Recordings {
    pub options: Options,
    pub standards: Vec<RecordedStandard>,
}

#[derive(Debug, Clone)]
pub struct RecordedStandard {
    pub name: String,
    /// Repeats of one test; never empty.
    pub runs: Vec<Recorded>,
    /// What the driver was to follow: an input's place, and its samples.
    pub cycles: Vec<(usize, Vec<f64>)>,
    /// How far the driver may stray from those, in km/h.
    pub band: f64,
}

/// The settings alone. The standards are added as they are read.
pub fn read(top: &Section, interface: &Interface, contract: &Contract) -> Result<Recordings> {
    let is_judged = |on_measures: bool, index: usize| {
        contract.outputs.iter().any(|term| term.on_measures == on_measures && term.source.signals().contains(&index))
    };
    let (mut totals, mut formulas) = (Vec::new(), Vec::new());
    for (index, (section, measure)) in top.sections("measure")?.iter().zip(&contract.measures).enumerate() {
        match measure.value.as_ref().filter(|_| section.get("column").is_none()) {
            Some(formula) => formulas.extend(is_judged(true, index).then_some(formula)),
            None => totals.push(Wanted {
                is_needed: is_judged(true, index),
                ..wanted(section, &measure.name, &measure.unit, Role::Total)?
            }),
        }
    }
    let mut all = Vec::new();
    for (section, input) in top.sections("input")?.iter().zip(&interface.inputs) {
        all.push(signal(section, input, Role::Input)?);
    }
    for (index, (section, output)) in top.sections("output")?.iter().zip(&interface.outputs).enumerate() {
        let is_needed =
            is_judged(false, index) || formulas.iter().any(|formula| formula.reads(interface.inputs.len() + index));
        all.push(Wanted { is_needed, ..signal(section, output, Role::Output)? });
    }
    all.extend(totals);
    if top.get("controller").is_none() {
        super::recorded_wiring::add(top, &mut all)?;
    }
    let base = Options { wanted: all, ..Options::default() };
    let options = match top.section("recording")? {
        Some(section) => section.allow(OPTION_KEYS).and_then(|()| options(&section, base))?,
        None => base,
    };
    Ok(Recordings { options, standards: Vec::new() })
}

impl Recordings {
    /// Reads a standard's `recording`: a path, a table with `file` and settings, or a list of those.
    /// Returns the first run, and the files in words.
    pub(super) fn add(
        &mut self,
        name: &str,
        value: Value,
        cycles: Vec<(usize, Vec<f64>)>,
        cycle_name: Option<&str>,
        step: f64,
    ) -> Result<(&Recorded, String)> {
        let mut runs: Vec<Recorded> = Vec::new();
        for item in value.items() {
            let (file, options) = if item.is_table() {
                let section = item.section()?;
                section.allow(&[&["file"], OPTION_KEYS, COLUMN_KEYS].concat())?;
                (section.require("file", "file = \"NEDC.csv\"")?, file_options(&section, self.options.clone())?)
            } else {
                (item, self.options.clone())
            };
            if runs.iter().any(|run| item.is_text() && Some(run.reading.file.as_str()) == file.text().ok()) {
                return Err(file.error("this recording is listed twice", "list each repeat once"));
            }
            let log = Log::read(&file.data_file()?, &options.wanted, &options.dialect, step)
                .map_err(|error| file.place(error))?;
            let guides: Vec<(usize, &[f64])> = match runs.first() {
                Some(first) if cycles.is_empty() => first.inputs.columns().enumerate().collect(),
                _ => cycles.iter().map(|(input, samples)| (*input, samples.as_slice())).collect(),
            };
            let window = if options.aligns && !guides.is_empty() {
                log.align(&guides, options.window)?[0]
            } else {
                options.window
            };
            let mut run = log.cut(window)?;
            run.reading.file = file.text()?.to_owned();
            let feeds_controller = file.top().get("controller").is_some();
            let warnings = run.reading.warnings().filter(|it| feeds_controller || it.kind != Reading::UNIT_NOT_STATED);
            warnings.for_each(|warning| file.warn(warning));
            runs.push(run);
        }
        let first = runs.first().ok_or_else(|| value.error("`recording` lists no file", "name at least one"))?;
        let files = crate::text::list(runs.iter().map(|run| &run.reading.file));
        let text = format!("recorded in {files}{}", super::standard::length_in_words(first.inputs.steps(), step));
        self.standards.push(RecordedStandard { name: name.to_owned(), runs, cycles, band: cycles::band(cycle_name) });
        Ok((&self.standards[self.standards.len() - 1].runs[0], text))
    }
}

impl Scenario {
    /// The inputs in a file, read as those of a recording are. `settings` are `KEY=VALUE` texts.
    pub(crate) fn read_inputs(&self, file: &Path, settings: &[String]) -> Result<Recorded> {
        let mut options = self.recordings.options.clone();
        options.wanted.retain(|signal| signal.role == Role::Input);
        let as_written =
            Options { wanted: options.wanted.iter().map(Wanted::as_written).collect(), ..Options::default() };
        if is_trace_of_finding(file) {
            let mut recorded = self.read_inputs_by(file, &with_settings(as_written, settings)?)?;
            recorded.reading.assumptions.clear();
            return Ok(recorded);
        }
        // A table that lacks the columns of the lab's logs, such as one that `simulate` printed, is not such a log.
        self.read_inputs_by(file, &with_settings(options, settings)?).or_else(|error| {
            if !settings.is_empty() || !error.cause().starts_with("there is no ") {
                return Err(error);
            }
            let mut recorded = self.read_inputs_by(file, &as_written).map_err(|_| error)?;
            let note = "The file lacks the columns that the scenario names, so it is read by the inputs' own names.";
            recorded.reading.notes.push(note.to_owned());
            Ok(recorded)
        })
    }

    fn read_inputs_by(&self, file: &Path, options: &Options) -> Result<Recorded> {
        let log = Log::read(file, &options.wanted, &options.dialect, self.interface.step)?;
        let standard = self.standards.iter().find_map(|standard| match &standard.inputs {
            StandardInputs::Trace(trace) => Some(trace),
            StandardInputs::Set(_) => None,
        });
        let window: Window = match standard.filter(|_| options.aligns) {
            Some(standard) => log.align(&Vec::from_iter(standard.columns().enumerate()), options.window)?[0],
            None => options.window,
        };
        log.cut(window)
    }
}

/// Such a file has the scenario's own names, units and times, whatever the scenario says of the lab's logs.
fn is_trace_of_finding(file: &Path) -> bool {
    let is_named = file.file_name().is_some_and(|name| FINDING_TRACES.iter().any(|own| name == *own));
    is_named && file.with_file_name("pair.json").is_file()
}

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

/// `{ file = "x.csv", column = "v" }`: the samples, and where they came from in words.
pub fn cycle(section: &Section, file: Value, input: &Signal, step: f64) -> Result<(Vec<f64>, String)> {
    section.allow(&[&["file"], COLUMN_KEYS, OPTION_KEYS].concat())?;
    let (wanted, options) = (signal(section, input, Role::Cycle)?, options(section, Options::default())?);
    if options.aligns {
        return Err(section.error("a cycle has nothing to be aligned with", "give `start` in seconds, or leave it out"));
    }
    let cycle =
        Log::read(&file.data_file()?, &[wanted], &options.dialect, step).and_then(|log| log.cut(options.window));
    let mut cycle = cycle.map_err(|error| file.place(error.reword_fix("under [recording]", "beside `file`")))?;
    cycle.reading.file = file.text()?.to_owned();
    cycle.reading.warnings().for_each(|warning| file.warn(warning));
    let text = format!("follows {} ({})", file.text()?, cycle.reading.describe_signal(0));
    Ok((cycle.inputs.column(0).to_vec(), text))
}

fn signal(section: &Section, signal: &Signal, role: Role) -> Result<Wanted> {
    Ok(Wanted { is_whole: signal.is_whole(), holds: signal.hold, ..wanted(section, &signal.name, &signal.unit, role)? })
}

fn wanted(section: &Section, name: &str, unit: &str, role: Role) -> Result<Wanted> {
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
fn file_options(section: &Section, base: Options) -> Result<Options> {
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
fn options(section: &Section, base: Options) -> Result<Options> {
    let Options { wanted, mut dialect, mut window, mut aligns } = base;
    for value in section.values() {
        let refuse = |fix: &str| value.error(format!("this is no `{}` that can be used", value.key), fix);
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
