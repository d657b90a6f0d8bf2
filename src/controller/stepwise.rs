//! A controller, or a part of one, that is driven one step at a time.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::format::{Fault, FindingKind};
use crate::text::list;
use crate::trace::{Interface, Parameter, Provider, Signal};

/// After a failure, neither `step` nor `end` is called again for that run.
pub trait Stepwise {
    /// The time that each run from now on may take, for a kind that times itself.
    fn set_timeout(&mut self, _timeout: Duration) {}

    /// Starts a run with the parameter set at this index of the [`Signature`]. Some kinds are initialised with the
    /// inputs of the first step.
    fn begin(&mut self, parameter_set: usize, seed: u64, first_inputs: &[f64]) -> Result<(), Failure>;

    /// Takes one step. The caller checks that every output is finite, and adds the step's number to a fault.
    fn step(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure>;

    fn end(&mut self) -> Result<(), Failure>;
}

impl Stepwise for Box<dyn Stepwise + '_> {
    fn set_timeout(&mut self, timeout: Duration) {
        (**self).set_timeout(timeout);
    }

    fn begin(&mut self, parameter_set: usize, seed: u64, first_inputs: &[f64]) -> Result<(), Failure> {
        (**self).begin(parameter_set, seed, first_inputs)
    }

    fn step(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure> {
        (**self).step(inputs, outputs)
    }

    fn end(&mut self) -> Result<(), Failure> {
        (**self).end()
    }
}

/// What a controller is given and what it gives.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Signature {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// Seconds a step.
    pub step: f64,
    pub parameter_sets: Vec<Vec<Parameter>>,
}

impl Signature {
    pub fn new(interface: &Interface, parameter_sets: &[Vec<Parameter>]) -> Self {
        Self {
            inputs: Signal::names(&interface.inputs),
            outputs: Signal::names(&interface.outputs),
            step: interface.step,
            parameter_sets: parameter_sets.to_vec(),
        }
    }

    /// Inputs and outputs together.
    pub fn width(&self) -> usize {
        self.inputs.len() + self.outputs.len()
    }

    pub fn index_of(&self, parameters: &[Parameter]) -> Result<usize> {
        self.parameter_sets.iter().position(|set| set == parameters).ok_or_else(|| {
            let given = list(parameters.iter().map(Parameter::to_string));
            Error::new(format!("the parameters ({given}) are not among the scenario's")).fix("check [parameters]")
        })
    }
}

/// Why a run could not be finished.
#[derive(Debug, Serialize, Deserialize)]
pub enum Failure {
    Fault(Box<Fault>),
    /// The controller cannot be started, whatever its inputs.
    Unusable {
        cause: String,
        fix: String,
    },
}

impl Failure {
    /// `cause` completes "the controller ...".
    #[cold]
    pub fn crash(cause: impl Into<String>) -> Self {
        Fault::new(FindingKind::Crash, None, cause).into()
    }

    #[cold]
    pub fn at_step(mut self, step: usize) -> Self {
        if let Self::Fault(fault) = &mut self {
            fault.step = Some(step);
        }
        self
    }

    #[cold]
    pub fn in_plant(self) -> Self {
        match self {
            Self::Fault(fault) => fault.caused_by(Provider::Plant).into(),
            Self::Unusable { cause, fix } => Self::Unusable { cause: format!("the plant cannot run: {cause}"), fix },
        }
    }

    pub fn unusable(cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self::Unusable { cause: cause.into(), fix: fix.into() }
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Fault(Box::new(fault))
    }
}
