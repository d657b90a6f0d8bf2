//! The software under test: one trait, and a file or folder for each kind.

mod model;
mod spec;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::contract::Fault;
use crate::error::{Error, Result};
use crate::trace::{Interface, Parameter, Trace};

pub use spec::{Confinement, Kind, Spec};

/// Checks all that can be checked without starting any of the controller's code.
pub fn prepare(spec: &Spec, interface: &Interface, _parameter_sets: &[Vec<Parameter>]) -> Result<Box<dyn Controller>> {
    match &spec.kind {
        Kind::Model(model) => Ok(Box::new(model::Simulated::new(model.clone(), interface, spec.timeout)?)),
        Kind::Command { .. } | Kind::Library { .. } | Kind::Fmu { .. } => {
            Err(Error::new("this kind of controller cannot be run yet"))
        }
    }
}

/// A controller that is ready to run. Preparing one starts none of its code.
pub trait Controller: Send + Sync {
    /// One worker's connection to the controller. Sessions run side by side.
    fn session(&self) -> Result<Box<dyn Session + '_>>;

    fn describe(&self) -> Description;

    /// Whether the same inputs and parameters give the same outputs by construction.
    fn is_deterministic(&self) -> bool {
        false
    }

    /// Whether a warm run may see what earlier runs left behind.
    fn can_leak_state(&self) -> bool {
        false
    }

    /// The only values that this input may take, ascending, where the controller restricts them.
    fn input_levels(&self, _input: usize) -> Option<Vec<f64>> {
        None
    }
}

pub trait Session: Send {
    /// Runs the jobs in order, each into the `Run` at its index, and returns how many it ran: all
    /// of them, or up to and including the first timeout.
    ///
    /// Whatever the controller does is a [`Fault`]. `Err` means that it cannot be started at all.
    fn run(&mut self, jobs: &[Job], start: Start, runs: &mut [Run]) -> Result<usize>;

    /// Step-by-step access, where the controller can save and restore its state.
    fn stepper(&mut self, _parameters: &[Parameter], _seed: u64) -> Result<Option<Box<dyn Stepper + '_>>> {
        Ok(None)
    }
}

/// A controller as a transition function on saved states. Equal bytes mean equal states.
pub trait Stepper {
    fn initial_state(&mut self) -> Result<Result<Vec<u8>, Fault>>;

    /// Restores `state`, takes one step, and returns the state that follows.
    fn step(&mut self, state: &[u8], inputs: &[f64], outputs: &mut [f64]) -> Result<Result<Vec<u8>, Fault>>;
}

/// One run to make. Nothing in it says whether it is a standard run or a test.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub inputs: &'a Trace,
    pub parameters: &'a [Parameter],
    pub seed: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Start {
    /// The run may share a process with earlier ones.
    Warm,
    /// The run gets a new process and an empty scratch folder.
    Cold,
}

/// What one run gave. Callers reuse it, so that a run allocates nothing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Run {
    /// Every output at every step, all finite; arbitrary after a fault.
    pub outputs: Trace,
    /// Never blamed on a run that shared its process: such a run is first made again, cold.
    pub fault: Option<Fault>,
    /// The run failed in a used process and then succeeded in a new one.
    pub needed_cold_start: bool,
}

/// What the evidence says about a controller.
#[derive(Debug, Clone, Default)]
pub struct Description {
    /// The scenario's key for it, such as `library`.
    pub kind: &'static str,
    /// The command line or the file name.
    pub text: String,
    /// The files that make up the controller, the main one first. They are hashed.
    pub files: Vec<PathBuf>,
    /// The confinement in force, a sentence each.
    pub confinement: Vec<String>,
}
