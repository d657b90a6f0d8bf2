//! `dopetest simulate`.

use std::io::{self, BufRead, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Map, Value, json};

use super::exit::Exit;
use super::terminal;
use crate::contract::Behaviour;
use crate::controller::{Job, Run, Session, Start};
use crate::error::{Error, Result};
use crate::evidence::write_columns;
use crate::format::{Fault, SignalReading};
use crate::lang::Scratch;
use crate::recording::Recorded;
use crate::scenario::{Scenario, StandardInputs};
use crate::text::{quantity, suggest};
use crate::trace::{Parameter, STEP_LIMIT, Signal, Trace};

#[derive(Args)]
pub struct Arguments {
    /// The scenario whose controller is run
    scenario: PathBuf,
    /// A table with a column for each input, such as a finding's witness.csv [default: the standard]
    inputs: Option<PathBuf>,
    /// A setting for that table, such as sheet=Data or column_unit.speed=mph; may be repeated
    #[arg(long, value_name = "KEY=VALUE", requires = "inputs")]
    set: Vec<String>,
    /// The standard to run [default: the first that is a trace]
    #[arg(long, value_name = "NAME", conflicts_with = "inputs")]
    standard: Option<String>,
    /// One of the scenario's values for a parameter [default: its first]
    #[arg(long = "parameter", value_name = "NAME=VALUE")]
    parameters: Vec<String>,
    /// The controller's seed
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print one line of JSON instead of CSV
    #[arg(long)]
    json: bool,
    /// After that line, stay alive and answer further runs from standard input, in binary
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
    let mut simulator = Simulator {
        scenario: &scenario,
        session: controller.session()?,
        parameters,
        seed: arguments.seed,
        scratch: Scratch::default(),
    };
    let outcome = simulator.run(&inputs)?;
    if arguments.json || arguments.serve {
        terminal::print_verbatim(&as_json(&scenario, &inputs, &outcome).to_string());
    } else if let Ok(behaviour) = &outcome {
        print_table(&scenario, &inputs, behaviour);
    }
    if let Err(fault) = &outcome {
        terminal::note(&describe(fault));
        return Ok(Exit::Inconclusive);
    }
    if arguments.serve {
        simulator.serve()?;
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
    let traces = scenario.standards.iter().filter_map(|standard| match &standard.inputs {
        StandardInputs::Trace(trace) => Some((standard.name.as_str(), trace)),
        _ => None,
    });
    let found = traces.clone().find(|(own, _)| name.is_none_or(|name| name == *own));
    found.map(|(_, trace)| trace.clone()).ok_or_else(|| match name {
        Some(name) => {
            Error::new(format!("no standard trace is named `{name}`")).fix(suggest(name, traces.map(|(own, _)| own)))
        }
        None => Error::new("the scenario's standard is a set of inputs, not one trace")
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

struct Simulator<'s> {
    scenario: &'s Scenario,
    session: Box<dyn Session + 's>,
    parameters: &'s [Parameter],
    /// For the next run.
    seed: u64,
    scratch: Scratch,
}

impl Simulator<'_> {
    fn run(&mut self, inputs: &Trace) -> Result<Result<Behaviour, Fault>> {
        let mut runs = [Run::default()];
        self.session.run(&[Job { inputs, parameters: self.parameters, seed: self.seed }], Start::Warm, &mut runs)?;
        self.seed = self.seed.wrapping_add(1);
        let [Run { outputs, fault, .. }] = runs;
        Ok(fault.map_or(Ok(outputs), Err).map(|outputs| {
            let mut behaviour = Behaviour { outputs, ..Behaviour::default() };
            self.scenario.contract.measure(inputs, &mut behaviour, &mut self.scratch);
            behaviour
        }))
    }

    /// The protocol is in docs/scripting.md. It is binary because text would take longer than most runs.
    fn serve(&mut self) -> Result<()> {
        let Scenario { interface, contract, .. } = self.scenario;
        let (mut requests, mut answers) = (io::stdin().lock(), io::stdout().lock());
        while let Some(inputs) = read_request(&mut requests, interface.inputs.len())? {
            let numbers = match self.run(&inputs)? {
                Ok(behaviour) => [behaviour.outputs.samples(), &behaviour.measures].concat(),
                Err(fault) => {
                    terminal::note(&describe(&fault));
                    vec![f64::NAN; interface.outputs.len() * inputs.steps() + contract.measures.len()]
                }
            };
            let words: Vec<[u8; 8]> = numbers.iter().map(|number| number.to_le_bytes()).collect();
            let sent = answers.write_all(words.as_flattened()).and_then(|()| answers.flush());
            sent.map_err(|error| Error::io("write to", Path::new("standard output"), &error))?;
        }
        Ok(())
    }
}

/// `None` at the end of the stream.
pub fn read_request(stream: &mut impl BufRead, width: usize) -> Result<Option<Trace>> {
    let bad = |cause: &str| {
        Error::new(format!("a request {cause}"))
            .fix("send the number of steps as 8 bytes, then each input's samples as doubles, all little-endian")
    };
    if stream.fill_buf().is_ok_and(<[u8]>::is_empty) {
        return Ok(None);
    }
    let mut length = [0; 8];
    stream.read_exact(&mut length).map_err(|_| bad("is cut short"))?;
    let steps = usize::try_from(u64::from_le_bytes(length)).ok().filter(|steps| (1..=STEP_LIMIT).contains(steps));
    let steps = steps.ok_or_else(|| bad(&format!("must have from 1 to {STEP_LIMIT} steps")))?;
    let (mut bytes, size) = (Vec::new(), 8 * width * steps);
    if stream.take(size as u64).read_to_end(&mut bytes).ok() != Some(size) {
        return Err(bad("is cut short"));
    }
    let mut inputs = Trace::zeros(width, steps);
    for (sample, word) in inputs.samples_mut().iter_mut().zip(bytes.as_chunks().0) {
        *sample = f64::from_le_bytes(*word);
    }
    if inputs.samples().iter().all(|it| it.is_finite()) { Ok(Some(inputs)) } else { Err(bad("holds NaN or infinity")) }
}

fn named<'a>(signals: &'a [Signal], trace: &'a Trace) -> impl Iterator<Item = (&'a str, &'a [f64])> {
    signals.iter().map(|signal| signal.name.as_str()).zip(trace.columns())
}

/// The measures go to standard error, so that standard output is one table.
fn print_table(scenario: &Scenario, inputs: &Trace, behaviour: &Behaviour) {
    let interface = &scenario.interface;
    let columns: Vec<_> =
        named(&interface.inputs, inputs).chain(named(&interface.outputs, &behaviour.outputs)).collect();
    let mut table = Vec::new();
    write_columns(&mut table, interface.step, &columns).expect("memory takes every write");
    terminal::print(String::from_utf8_lossy(&table).trim_end());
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

fn describe(fault: &Fault) -> String {
    let place = fault.step.map(|step| format!(" at step {step}")).unwrap_or_default();
    let headline = format!("The controller {}{place}.", fault.cause);
    let lines = [&headline, fault.confinement.as_deref().unwrap_or_default(), &fault.stderr];
    lines.into_iter().filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}
