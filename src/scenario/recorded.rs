//! What a scenario says of recordings: `[recording]`, a signal's `column`, and cycles in files.

use std::path::Path;

use super::document::{Section, Value};
use super::file_settings::{COLUMN_KEYS, OPTION_KEYS, file_options, options, signal, wanted, with_settings};
use super::{Scenario, Standard};
use crate::contract::Contract;
use crate::error::Result;
use crate::format::Reading;
use crate::recording::{Log, Options, Recorded, Role, Wanted, Window};
use crate::trace::{Interface, Signal, cycles};

const FINDING_TRACES: [&str; 3] = ["standard.csv", "witness.csv", "driver.csv"];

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
        let standard = self.standards.iter().find_map(Standard::trace);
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
