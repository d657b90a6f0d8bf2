//! A controller given as a table of transitions.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;
use rustc_hash::FxHashMap;

use super::api::{Controller, Description, Job, Run, Session, Start};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::recording::TextTable;
use crate::text::list;
use crate::trace::{Interface, Parameter, ParameterValue, Signal, units};

#[derive(Debug)]
pub struct Table {
    pub path: PathBuf,
    states: Vec<String>,
    inputs: Vec<Input>,
    parameter_sets: Vec<Vec<Parameter>>,
    /// For each parameter set, the state of its first row.
    initial: Vec<usize>,
    /// By the parameter set, the state, and the place of each input among its levels.
    transitions: FxHashMap<Vec<usize>, Vec<Transition>>,
}

#[derive(Debug)]
struct Input {
    name: String,
    /// The values that appear, ascending.
    levels: Vec<Exact>,
    floats: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Transition {
    pub outputs: Vec<Exact>,
    pub next: usize,
}

impl Table {
    /// Each parameter is a further column, in which an empty cell stands for any value.
    pub fn load(path: &Path, interface: &Interface, parameter_sets: &[Vec<Parameter>]) -> Result<Self> {
        let signals: Vec<&Signal> = interface.inputs.iter().chain(&interface.outputs).collect();
        let parameters = parameter_sets.first().into_iter().flatten().map(|parameter| parameter.name.as_str());
        let names: Vec<&str> = signals.iter().map(|signal| signal.name.as_str()).chain(parameters).collect();
        if let Some(name) = names.iter().find(|name| ["state", "next"].contains(&name.to_lowercase().as_str())) {
            let error = Error::new(format!("a table keeps the column `{name}` for its states"));
            return Err(error.fix("give the signal another name").in_file(path));
        }
        let text = TextTable::read(path, &[&["state", "next"], &names[..]].concat())?;
        for (column, signal) in (2..).zip(&signals) {
            check_unit(text.unit(column), signal).map_err(|error| error.in_file(path))?;
        }
        let mut table = Self {
            path: path.to_owned(),
            states: Vec::new(),
            inputs: Vec::new(),
            parameter_sets: parameter_sets.to_vec(),
            initial: Vec::new(),
            transitions: FxHashMap::default(),
        };
        for (column, signal) in (2..).zip(&interface.inputs) {
            let mut levels = text.rows.iter().map(|row| text.exact(row, column)).collect::<Result<Vec<_>>>()?;
            levels.sort();
            levels.dedup();
            let floats = levels.iter().map(Exact::to_f64).collect();
            table.inputs.push(Input { name: signal.name.clone(), levels, floats });
        }
        table.read_rows(&text, signals.len())?;
        Ok(table)
    }

    fn read_rows(&mut self, text: &TextTable, signals: usize) -> Result<()> {
        let mut numbers = FxHashMap::default();
        for row in &text.rows {
            if let Some(column) = (0..2).find(|&column| row.cells[column].is_empty()) {
                let cause = format!("this row has no `{}`", ["state", "next"][column]);
                return Err(Error::new(cause).fix("name a state in every row").at_line(&self.path, row.line));
            }
            numbers.entry(&row.cells[0]).or_insert_with(|| {
                self.states.push(row.cells[0].clone());
                self.states.len() - 1
            });
        }
        let mut initial = vec![None; self.parameter_sets.len()];
        for row in &text.rows {
            let next = *numbers.entry(&row.cells[1]).or_insert_with(|| {
                self.states.push(row.cells[1].clone());
                self.states.len() - 1
            });
            let mut values = (2..2 + signals).map(|column| text.exact(row, column)).collect::<Result<Vec<_>>>()?;
            let transition = Transition { outputs: values.split_off(self.inputs.len()), next };
            let places = self
                .inputs
                .iter()
                .zip(&values)
                .map(|(input, value)| input.levels.partition_point(|level| level < value));
            let mut key: Vec<usize> = [0, numbers[&row.cells[0]]].into_iter().chain(places).collect();
            for (set, parameters) in self.parameter_sets.iter().enumerate() {
                let applies = (2 + signals..).zip(parameters).all(|(column, parameter)| match &parameter.value {
                    _ if row.cells[column].is_empty() => true,
                    ParameterValue::Text(value) => row.cells[column] == *value,
                    ParameterValue::Number(value) => text.exact(row, column).ok() == Exact::from_f64(*value),
                });
                if applies {
                    key[0] = set;
                    initial[set].get_or_insert(key[1]);
                    self.transitions.entry(key.clone()).or_default().push(transition.clone());
                }
            }
        }
        let first = |(state, parameters): (Option<usize>, &Vec<Parameter>)| {
            let which = if parameters.is_empty() {
                String::new()
            } else {
                format!(" for {}", list(parameters.iter().map(Parameter::to_string)))
            };
            state.ok_or_else(|| {
                Error::new(format!("the table has no row{which}"))
                    .fix("write a row for each transition")
                    .in_file(&self.path)
            })
        };
        self.initial = initial.into_iter().zip(&self.parameter_sets).map(first).collect::<Result<_>>()?;
        Ok(())
    }

    pub fn initial(&self, parameter_set: usize) -> usize {
        self.initial[parameter_set]
    }

    pub fn levels(&self, input: usize) -> &[Exact] {
        &self.inputs[input].levels
    }

    /// None where an input has a value that does not appear.
    pub fn rows(&self, parameter_set: usize, state: usize, inputs: impl Iterator<Item = f64>) -> &[Transition] {
        let place = |(input, value): (&Input, f64)| {
            let slack = crate::contract::RELATIVE_TOLERANCE * value.abs();
            let exact = input.floats.binary_search_by(|level| level.total_cmp(&value)).ok();
            let place = exact.unwrap_or_else(|| input.floats.partition_point(|level| *level < value - slack));
            input.floats.get(place).is_some_and(|level| *level <= value + slack).then_some(place)
        };
        let places = self.inputs.iter().zip(inputs).map(place);
        let key: Option<Vec<usize>> = [Some(parameter_set), Some(state)].into_iter().chain(places).collect();
        key.and_then(|key| self.transitions.get(&key)).map_or(&[], Vec::as_slice)
    }

    /// Completes "the table ...".
    pub fn lack(&self, state: usize) -> String {
        format!("has no row in state `{}`", self.states[state])
    }

    fn simulate(&self, job: &Job, run: &mut Run) -> Result<()> {
        let set = self.parameter_sets.iter().position(|set| set == job.parameters);
        let set = set.ok_or_else(|| Error::new("the table was not read for these parameters"))?;
        let mut rng = Pcg64::seed_from_u64(job.seed);
        let mut state = self.initial[set];
        run.fault = None;
        run.needed_cold_start = false;
        for step in 0..job.inputs.steps() {
            let Some(row) = self.rows(set, state, job.inputs.row(step)).choose(&mut rng) else {
                let values =
                    self.inputs.iter().zip(job.inputs.row(step)).map(|(input, x)| format!("{} = {x}", input.name));
                return Err(Error::new(format!("the table {} for {}", self.lack(state), list(values)))
                    .fix("add the row, or narrow the input's `range`"));
            };
            if step == 0 {
                run.outputs.reshape(row.outputs.len(), job.inputs.steps());
            }
            row.outputs.iter().enumerate().for_each(|(output, value)| run.outputs.set(output, step, value.to_f64()));
            state = row.next;
        }
        Ok(())
    }
}

/// A table's numbers are exact, so they are never converted.
fn check_unit(stated: &str, signal: &Signal) -> Result<()> {
    let is_same = |conversion: units::Conversion| [0.0, 1.0].iter().all(|&value| conversion.apply(value) == value);
    if stated.is_empty() || signal.unit.is_empty() || units::conversion(stated, &signal.unit).is_ok_and(is_same) {
        return Ok(());
    }
    Err(Error::new(format!("the table has `{}` in {stated}, but the scenario in {}", signal.name, signal.unit))
        .fix("use one unit in both"))
}

impl Controller for Arc<Table> {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(&**self))
    }

    fn describe(&self) -> Description {
        Description::named_after("table", &self.path)
    }

    fn is_deterministic(&self) -> bool {
        self.transitions.values().all(|rows| rows.len() == 1)
    }

    fn input_levels(&self, input: usize) -> Option<Vec<f64>> {
        Some(self.inputs[input].floats.clone())
    }
}

impl Session for &Table {
    fn run(&mut self, jobs: &[Job], _: Start, runs: &mut [Run]) -> Result<usize> {
        for (job, run) in jobs.iter().zip(runs) {
            self.simulate(job, run).map_err(|error| error.in_file(&self.path))?;
        }
        Ok(jobs.len())
    }
}
