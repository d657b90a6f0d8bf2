//! The `library` kind: a shared library, with our header or bound from the scenario.

pub(super) mod exports;
pub(super) mod loader;
mod native;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::process::host::Driver;
use super::process::plan::{self, Failure, Plan};
use super::process::{Isolated, absolute};
use super::{Description, Spec};
use crate::error::Result;
use crate::trace::{Interface, Parameter};
use exports::Exports;
use loader::Loaded;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    path: PathBuf,
}

pub fn prepare(path: &Path, spec: &Spec, interface: &Interface, parameter_sets: &[Vec<Parameter>]) -> Result<Isolated> {
    let exports = Exports::read(path)?;
    native::REQUIRED.iter().try_for_each(|name| exports.require(name, true))?;
    let saves_state = native::SAVING.iter().any(|name| exports.find(name).is_some());
    if saves_state {
        native::SAVING.iter().try_for_each(|name| exports.require(name, true))?;
    }
    let program = plan::Program::Library(Program { path: absolute(path)? });
    let mut library = Isolated::new(program, Description::of_file("library", path), spec, interface, parameter_sets)?;
    library.saves_state = saves_state;
    Ok(library)
}

pub fn driver(program: &Program, plan: &Plan) -> Result<Box<dyn Driver>, Failure> {
    Ok(Box::new(native::Native::new(Loaded::open(&program.path)?, plan)?))
}
