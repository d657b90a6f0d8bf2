//! `dopetest inspect`: how a file is read, by itself or for a scenario.

use std::path::{Path, PathBuf};

use clap::Args;

use super::exit::Exit;
use super::suite::is_scenario_file;
use super::summary::print_facts;
use super::terminal::{self, bold};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::recording::{Options, Survey};
use crate::scenario::{Purpose, Scenario, with_settings};
use crate::text::{grouped, number, quantity};

const CELL_WIDTH: usize = 44;

const HELP: &str = "\
Examples:
  dopetest inspect log.csv                        lists the columns, with their units and values
  dopetest inspect log.csv --scenario car.toml    shows the column taken for each signal, and the results";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    /// Log or cycle files: CSV or other text tables, spreadsheets, MDF or Parquet
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Read the files as `monitor` would with this scenario, and show its signals and results
    #[arg(long, value_name = "SCENARIO")]
    scenario: Option<PathBuf>,
    /// How to read the files, such as sheet=Data or header_line=12; any key of [recording] may be used, and the option
    /// may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Print JSON instead of text, one line for each file
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    if let Some(file) = arguments.files.iter().find(|file| is_scenario_file(file)) {
        return Err(Error::new(format!("`{}` is a scenario, not a recording", file.display()))
            .fix("put --scenario before it, as in `dopetest inspect log.csv --scenario car.toml`"));
    }
    // A scenario for trips lacks what the other commands need.
    let load = |path: &PathBuf| Scenario::load(path).or_else(|_| Scenario::load_for(Purpose::Reading, path));
    let scenario = arguments.scenario.as_ref().map(load).transpose()?;
    scenario.iter().flat_map(|scenario| &scenario.warnings).for_each(|warning| terminal::warn(&warning.message));
    let base = scenario.as_ref().map(|scenario| scenario.recordings.options.clone()).unwrap_or_default();
    let options = with_settings(base, &arguments.set)?;
    let mut exit = Exit::Success;
    for (index, file) in arguments.files.iter().enumerate() {
        if index > 0 && !arguments.json {
            terminal::print("");
        }
        let shown = match &scenario {
            Some(scenario) => show_run(scenario, file, &options, arguments.json),
            None => show_file(file, &options, arguments.json),
        };
        if let Err(error) = shown {
            terminal::error(&error);
            exit = Exit::Error;
        }
    }
    Ok(exit)
}

fn show_file(file: &Path, options: &Options, as_json: bool) -> Result<()> {
    let survey = Survey::of(file, &options.dialect);
    let survey =
        survey.map_err(|error| error.reword_fix("under [recording]", "under [recording], or here with --set"))?;
    if as_json {
        return terminal::print_json(&survey);
    }
    terminal::print_verbatim(&bold(&survey.file));
    print_facts(&survey.facts());
    let mut rows =
        vec![["No.", "Column", "Source", "Unit", "Values", "Lowest", "Mean", "Highest", ""].map(str::to_owned)];
    for column in survey.columns {
        let [low, mean, high] = column.figures.map(|figures| figures.map(number)).unwrap_or_default();
        let [name, sources, unit] = [column.name, column.sources.join(", "), column.unit].map(shortened);
        let (values, remark) = (grouped(column.values as u64), column.remark.unwrap_or_default());
        rows.push([column.number.to_string(), name, sources, unit, values, low, mean, high, remark]);
    }
    let widths: [usize; 9] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    let is_used = |at: &usize| rows[1..].iter().any(|row| !row[*at].is_empty());
    let used: Vec<usize> = (0..widths.len()).filter(is_used).collect();
    terminal::print("");
    for row in &rows {
        let cell = |at: &usize| match (&row[*at], widths[*at]) {
            (text, width) if matches!(at, 0 | 4..=7) => format!("  {text:>width$}"),
            (text, width) => format!("  {text:width$}"),
        };
        terminal::print(used.iter().map(cell).collect::<String>().trim_end());
    }
    Ok(())
}

fn shortened(text: String) -> String {
    if text.chars().count() > CELL_WIDTH { text.chars().take(CELL_WIDTH - 1).chain(['…']).collect() } else { text }
}

fn show_run(scenario: &Scenario, file: &Path, options: &Options, as_json: bool) -> Result<()> {
    let run = Monitor::new(scenario).read(file, options)?;
    let measures = scenario.contract.measures.iter().zip(run.behaviour.defined_measures());
    if as_json {
        let measures: serde_json::Map<_, _> =
            measures.map(|(measure, value)| (measure.name.clone(), value.into())).collect();
        return terminal::print_json(&serde_json::json!({ "recording": run.recorded.reading, "measures": measures }));
    }
    let mut facts = run.recorded.reading.facts();
    facts.extend(measures.map(|(measure, value)| {
        let value = value.map_or("undefined".to_owned(), |value| quantity(value, &measure.unit));
        ("Measure".to_owned(), format!("{} = {value}", measure.name))
    }));
    terminal::print_verbatim(&bold(&run.recorded.reading.file));
    print_facts(&facts);
    Ok(())
}
