//! AIGER circuits as controllers.
//!
//! Reset values, reset functions and invariant constraints are honoured. A latch without a reset value starts either
//! way, as far as the constraints allow in the first step. A signal whose range reaches below 0 is read in two's
//! complement, and an output outside its range is an error and never judged.

mod circuit;
mod connect;
mod graph;
mod parse;
mod port;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;
use rustc_hash::FxHashMap;

use self::graph::Patterns;
use super::api::{Controller, Description, Job, Run, Session, Start};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::text::list;
use crate::trace::{Interface, Parameter};

pub use circuit::{Circuit, Setting, TooManyChoices};

/// An input with more bits than this is treated as continuous, and rounded on the way in.
const LEVEL_BITS: usize = 16;
/// With up to this many choices, a session lists the moves that it meets and keeps them.
const LISTED_CHOICES: usize = 12;
/// The most moves that a session keeps.
const KEPT_MOVES: usize = 200_000;
/// Blocks of random choices that are tried before the valid ones are listed.
const RANDOM_TRIES: usize = 16;

impl Circuit {
    pub fn load(
        path: &Path,
        valid: Option<&str>,
        interface: &Interface,
        parameter_sets: &[Vec<Parameter>],
    ) -> Result<Self> {
        connect::connect(path, parse::load(path)?, valid, interface, parameter_sets)
            .map_err(|error| error.in_file(path))
    }
}

impl Controller for Arc<Circuit> {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        let (patterns, listed) = Default::default();
        Ok(Box::new(Simulation { circuit: self, patterns, setting: Setting::new(), listed, kept: 0 }))
    }

    fn describe(&self) -> Description {
        Description::named_after("aiger", &self.path)
    }

    fn is_deterministic(&self) -> bool {
        Circuit::is_deterministic(self)
    }

    fn input_levels(&self, input: usize) -> Option<Vec<f64>> {
        let port = &self.inputs[input];
        (port.bits.len() <= LEVEL_BITS).then(|| port.counts().map(|count| port.steps(count).to_f64()).collect())
    }
}

/// The outputs' codes and the next state.
type Move = (Vec<u64>, Vec<bool>);

struct Simulation<'c> {
    circuit: &'c Circuit,
    patterns: Patterns,
    setting: Setting,
    /// The moves of each state and input under `setting`.
    listed: FxHashMap<(Vec<bool>, Vec<u64>), Vec<Move>>,
    kept: usize,
}

impl Session for Simulation<'_> {
    fn run(&mut self, jobs: &[Job], _: Start, runs: &mut [Run]) -> Result<usize> {
        for (job, run) in jobs.iter().zip(runs) {
            self.simulate(job, run).map_err(|error| error.in_file(&self.circuit.path))?;
        }
        Ok(jobs.len())
    }
}

impl Simulation<'_> {
    fn simulate(&mut self, job: &Job, run: &mut Run) -> Result<()> {
        let circuit = self.circuit;
        let setting = circuit.setting(job.parameters)?;
        if setting != self.setting || self.kept > KEPT_MOVES {
            self.setting = setting;
            self.listed.clear();
            self.kept = 0;
        }
        let mut rng = Pcg64::seed_from_u64(job.seed);
        let mut state = circuit.initial_state();
        run.outputs.reshape(circuit.outputs.len(), job.inputs.steps());
        run.fault = None;
        run.needed_cold_start = false;
        for step in 0..job.inputs.steps() {
            let inputs = || circuit.inputs.iter().zip(job.inputs.row(step));
            let codes = inputs().map(|(port, value)| port.code(&Exact::from_f64(value).unwrap_or(Exact::ZERO)));
            let (outputs, next) = self.draw(state, codes.collect::<Result<_>>()?, &mut rng)?.ok_or_else(|| {
                let values = list(inputs().map(|(port, value)| format!("{} = {value}", port.name)));
                Error::new(format!("the circuit has no valid move for {values}, at step {step} of a run"))
                    .fix("narrow the input's `range` to the values that the circuit accepts, or complete the circuit")
            })?;
            for (signal, (port, code)) in circuit.outputs.iter().zip(outputs).enumerate() {
                let value = port.value(code);
                if let Some(misfit) = port.misfit(&value) {
                    return Err(Error::new(format!("the circuit {misfit}, at step {step} of a run"))
                        .fix("correct the output's `range` or `grid`; a range that reaches below 0 makes it signed"));
                }
                run.outputs.set(signal, step, value.to_f64());
            }
            state = next;
        }
        Ok(())
    }

    /// Each valid combination of the choices is as likely as any other.
    fn draw(&mut self, state: Vec<bool>, codes: Vec<u64>, rng: &mut Pcg64) -> Result<Option<Move>> {
        let circuit = self.circuit;
        if circuit.choices.len() > LISTED_CHOICES {
            let attempt = |_| circuit.random_move((&self.setting, &state, &codes), &mut self.patterns, rng);
            if let Some(found) = (0..RANDOM_TRIES).find_map(attempt) {
                return Ok(Some(found));
            }
        }
        let key = (state, codes);
        if let Some(moves) = self.listed.get(&key) {
            return Ok(moves.choose(rng).cloned());
        }
        let mut moves = Vec::new();
        let mut keep = |_, outputs: &[u64], next: &[bool]| {
            moves.push((outputs.to_vec(), next.to_vec()));
            true
        };
        circuit.moves(&self.setting, &key.0, std::slice::from_ref(&key.1), &mut keep).map_err(|TooManyChoices| {
            Error::new("the circuit's valid steps are too rare among its choices to be found")
                .fix("compute the outputs from the choices instead of testing them with `valid`")
        })?;
        let chosen = moves.choose(rng).cloned();
        if self.kept <= KEPT_MOVES {
            self.kept += 1 + moves.len();
            self.listed.insert(key, moves);
        }
        Ok(chosen)
    }
}
