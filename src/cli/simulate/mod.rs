//! `dopetest simulate`.

pub(super) mod serve;
mod simulator;

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Map, Value, json};

use self::simulator::{Simulator, describe};
use super::exit::Exit;
use super::terminal;
use crate::contract::Behaviour;
use crate::error::{Error, Result};
use crate::evidence::write_columns;
use crate::format::{Fault, SignalReading};
use crate::recording::Recorded;
use crate::scenario::Scenario;
use crate::text::{quantity, suggest};
use crate::trace::{Parameter, Signal, Trace};

const HELP: &str = "\
Example:
  dopetest simulate scenario.toml --units > standard.csv

The table has a row for each time step. Results for the whole run, such as NOx in mg/km, are shown on the screen and \
are \
not part of the table. Nothing is judged. The exit code is 4 if the software crashed, hung or gave no valid output.";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    /// The scenario whose software is run
    #[arg(default_value = super::init::SCENARIO)]
    scenario: PathBuf,
    /// A file with a column for each input, to drive in place of the standard test
    inputs: Option<PathBuf>,
    /// A setting for that table, such as sheet=Data or column_unit.speed=mph; may be repeated
    #[arg(long, value_name = "KEY=VALUE", requires = "inputs")]
    set: Vec<String>,
    /// Which of the scenario's standard tests to drive [default: the first that has fixed inputs]
    #[arg(long, value_name = "NAME", conflicts_with = "inputs")]
    standard: Option<String>,
    /// Which of the scenario's values to use for a parameter [default: its first]
    #[arg(long = "parameter", value_name = "NAME=VALUE")]
    parameters: Vec<String>,
    /// The number that fixes any random choices of the software
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Put the unit into each column's heading, as in `speed [km/h]`
    #[arg(long, conflicts_with_all = ["json", "serve"])]
    units: bool,
    /// Print one line of JSON instead of CSV
    #[arg(long)]
    json: bool,
    /// For programmers: print that line of JSON, and then answer further runs from standard input, in binary
    #[arg(long)]
    serve: bool,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let mut scenario = Scenario::load(&arguments.scenario)?;
    // A client of --serve knows the signals from the scenario alone.
    scenario.observe(|_, _| !arguments.serve);
    scenario.warnings.iter().for_each(|warning| terminal::warn(&warning.message));
    let parameters = choose_parameters(&scenario, &arguments.parameters)?;
    let inputs = match &arguments.inputs {
        Some(file) => read_inputs(&scenario, file, &arguments.set)?,
        None => standard_inputs(&scenario, arguments.standard.as_deref())?,
    };
    let controller = scenario.prepare_controller()?;
    let mut simulator = Simulator::new(&scenario, controller.session()?, parameters, arguments.seed);
    let outcome = simulator.run(&inputs)?;
    if arguments.json || arguments.serve {
        terminal::print_verbatim(&as_json(&scenario, &inputs, &outcome).to_string());
    } else if let Ok(behaviour) = &outcome {
        print_table(&scenario, &inputs, behaviour, arguments.units);
    }
    if let Err(fault) = &outcome {
        terminal::note(&describe(fault));
        return Ok(Exit::Inconclusive);
    }
    if arguments.serve {
        serve::serve(&mut simulator)?;
    }
    Ok(Exit::Success)
}

fn choose_parameters<'s>(scenario: &'s Scenario, chosen: &[String]) -> Result<&'s [Parameter]> {
    let has = |set: &[Parameter], choice: &String| {
        // A scenario's `true` is the number 1.
        let as_number = choice.replace("=true", "=1").replace("=false", "=0");
        set.iter().map(Parameter::to_string).any(|own| own == *choice || own == as_number)
    };
    let sets = &scenario.parameter_sets;
    let set = sets.iter().find(|set| chosen.iter().all(|choice| has(set, choice)));
    set.map(Vec::as_slice).ok_or_else(|| {
        let known: std::collections::BTreeSet<String> = sets.iter().flatten().map(Parameter::to_string).collect();
        match chosen.iter().find(|choice| !sets.iter().any(|set| has(set, choice))) {
            Some(unknown) => Error::new(format!("the scenario has no `{unknown}`")).fix(suggest(unknown, known)),
            None => Error::new("a parameter is given two values").fix("give each once"),
        }
    })
}

fn standard_inputs(scenario: &Scenario, name: Option<&str>) -> Result<Trace> {
    let traces = scenario.standards.iter().filter_map(|standard| Some((standard.name.as_str(), standard.trace()?)));
    let found = traces.clone().find(|(own, _)| name.is_none_or(|name| name == *own));
    found.map(|(_, trace)| trace.clone()).ok_or_else(|| match name {
        Some(name) => Error::new(format!("no standard with fixed inputs is named `{name}`"))
            .fix(suggest(name, traces.map(|(own, _)| own))),
        None => Error::new("the scenario's standard is given by `where`, so there is no one drive to simulate")
            .fix("name a CSV file of inputs after the scenario"),
    })
}

fn read_inputs(scenario: &Scenario, file: &Path, settings: &[String]) -> Result<Trace> {
    let Recorded { inputs, reading, .. } = scenario.read_inputs(file, settings)?;
    let is_changed = |signal: &&SignalReading| {
        !signal.notes.is_empty() || !(signal.unit_in_file.is_empty() || signal.unit_in_file == signal.unit)
    };
    for signal in reading.signals.iter().filter(is_changed) {
        terminal::note(&format!("{}: {}.", signal.name, signal.describe()));
    }
    reading.notes.iter().for_each(|note| terminal::note(note));
    reading.warnings().for_each(|warning| terminal::warn(&warning.message));
    Ok(inputs)
}

fn named<'a>(signals: &'a [Signal], trace: &'a Trace) -> impl Iterator<Item = (&'a str, &'a [f64])> {
    signals.iter().map(|signal| signal.name.as_str()).zip(trace.columns())
}

/// The measures go to standard error, so that standard output is one table. Scripts find its columns by the bare names
/// of the signals, so those have units only on request.
fn print_table(scenario: &Scenario, inputs: &Trace, behaviour: &Behaviour, with_units: bool) {
    let interface = &scenario.interface;
    let heading = |signal: &Signal| match signal.unit.as_str() {
        unit if with_units && !unit.is_empty() => format!("{} [{unit}]", signal.name),
        _ => signal.name.clone(),
    };
    let headings: Vec<String> = interface.inputs.iter().chain(&interface.outputs).map(heading).collect();
    let samples = inputs.columns().chain(behaviour.outputs.columns());
    let columns: Vec<_> = headings.iter().map(String::as_str).zip(samples).collect();
    let mut table = Vec::new();
    write_columns(&mut table, interface.step, &columns).expect("memory takes every write");
    let table = String::from_utf8_lossy(&table);
    terminal::print(table.replacen("time", if with_units { "time [s]" } else { "time" }, 1).trim_end());
    for (measure, &value) in scenario.contract.measures.iter().zip(&behaviour.measures) {
        let value = if value.is_nan() { "undefined".to_owned() } else { quantity(value, &measure.unit) };
        terminal::note(&format!("{}: {value}", measure.name));
    }
}

fn as_json(scenario: &Scenario, inputs: &Trace, outcome: &Result<Behaviour, Fault>) -> Value {
    let Scenario { interface, contract, .. } = scenario;
    let columns = |signals, trace| -> Map<_, _> {
        named(signals, trace).map(|(name, samples)| (name.to_owned(), json!(samples))).collect()
    };
    let measures = |run: &Behaviour| -> Map<_, _> {
        contract.measures.iter().zip(&run.measures).map(|(it, value)| (it.name.clone(), json!(value))).collect()
    };
    json!({
        "step": interface.step,
        "inputs": columns(&interface.inputs, inputs),
        "outputs": outcome.as_ref().ok().map(|run| columns(&interface.outputs, &run.outputs)),
        "measures": outcome.as_ref().ok().map(measures),
        "fault": outcome.as_ref().err(),
    })
}
