//! A controller as the scenario describes it, and the step from that description to one that can run.

use std::path::PathBuf;
use std::sync::Arc;

use super::aiger::Circuit;
use super::api::Controller;
use super::files::SourceFile;
use super::hosted::Program;
use super::in_process::InProcess;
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
    /// Hashed when the scenario was read: a model, table or circuit, and then any `files`.
    pub files: Vec<SourceFile>,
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
    let mut options = spec.options.clone();
    let mut foreign = match &spec.kind {
        Kind::Aiger(circuit) => return in_process(circuit.clone(), spec),
        Kind::Table(table) => return in_process(table.clone(), spec),
        Kind::Model(model) => return in_process(Simulated::new(model.clone(), interface, options.timeout)?, spec),
        Kind::Command { arguments, keep_alive } => {
            command::prepare(arguments, *keep_alive, &mut options, sets)?.map(Program::Command)
        }
        Kind::Library { path, binding } => {
            library::prepare(path, binding.as_ref(), &mut options)?.map(Program::Library)
        }
        Kind::Fmu { path, convert_units } => {
            fmu::prepare(path, *convert_units, &options, interface, sets)?.map(Box::new).map(Program::Fmu)
        }
    };
    foreign.description.add_files(spec.files.clone());
    Ok(Box::new(Isolated::new(foreign, &options, Signature::new(interface, sets))?))
}

fn in_process(controller: impl Controller + 'static, spec: &Spec) -> Result<Box<dyn Controller>> {
    let mut description = controller.describe();
    description.add_files(spec.files.clone());
    Ok(Box::new(InProcess::new(controller, description)?))
}
