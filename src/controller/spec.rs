//! A controller as the scenario describes it, and the step from that description to one that can run.

use std::path::PathBuf;
use std::sync::Arc;

use super::aiger::Circuit;
use super::api::Controller;
use super::hosted::Program;
use super::library::bound::Binding;
use super::model::Simulated;
use super::options::Options;
use super::process::Isolated;
use super::stepwise::Signature;
use super::table::Table;
use super::{command, fmu, library};
use crate::error::Result;
use crate::lang::Model;
use crate::trace::{Interface, Parameter};

#[derive(Debug, Clone)]
pub struct Spec {
    pub kind: Kind,
    /// The scenario's claim that equal inputs give equal outputs. The campaign checks it.
    pub deterministic: bool,
    pub options: Options,
}

/// Paths are already joined to the scenario's folder; a command's arguments are as typed.
#[derive(Debug, Clone)]
pub enum Kind {
    Command { arguments: Vec<String>, keep_alive: bool },
    Library { path: PathBuf, binding: Option<Binding> },
    Fmu { path: PathBuf, convert_units: bool },
    Model(Arc<Model>),
    Aiger(Arc<Circuit>),
    Table(Arc<Table>),
}

/// Checks all that can be checked without starting any of the controller's code.
pub fn prepare(spec: &Spec, interface: &Interface, parameter_sets: &[Vec<Parameter>]) -> Result<Box<dyn Controller>> {
    let sets = if parameter_sets.is_empty() { &[Vec::new()] } else { parameter_sets };
    let options = &spec.options;
    let foreign = match &spec.kind {
        Kind::Aiger(circuit) => return Ok(Box::new(circuit.clone())),
        Kind::Table(table) => return Ok(Box::new(table.clone())),
        Kind::Model(model) => return Ok(Box::new(Simulated::new(model.clone(), interface, options.timeout)?)),
        Kind::Command { arguments, keep_alive } => {
            command::prepare(arguments, *keep_alive, options, sets)?.map(Program::Command)
        }
        Kind::Library { path, binding } => library::prepare(path, binding.as_ref())?.map(Program::Library),
        Kind::Fmu { path, convert_units } => {
            fmu::prepare(path, *convert_units, options, interface, sets)?.map(Box::new).map(Program::Fmu)
        }
    };
    Ok(Box::new(Isolated::new(foreign, options, Signature::new(interface, sets))?))
}
