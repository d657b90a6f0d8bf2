//! The `library` kind: a shared library, with our header or bound from the scenario.

pub(super) mod bound;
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
use bound::{Binding, Bound};
use exports::Exports;
use loader::Loaded;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    path: PathBuf,
    binding: Option<Binding>,
}

pub fn prepare(
    path: &Path,
    binding: Option<&Binding>,
    spec: &Spec,
    interface: &Interface,
    parameter_sets: &[Vec<Parameter>],
) -> Result<Isolated> {
    let exports = Exports::read(path)?;
    let require = |names: &[&str]| names.iter().try_for_each(|name| exports.require(name, true));
    binding.map_or_else(|| require(&native::REQUIRED), |binding| binding.check(&exports))?;
    let saves_state = binding.is_none() && native::SAVING.iter().any(|name| exports.find(name).is_some());
    if saves_state {
        require(&native::SAVING)?;
    }
    let program = plan::Program::Library(Program { path: absolute(path)?, binding: binding.cloned() });
    let mut library = Isolated::new(program, Description::of_file("library", path), spec, interface, parameter_sets)?;
    library.saves_state = saves_state;
    Ok(library)
}

pub fn driver<'a>(program: &'a Program, plan: &Plan) -> Result<Box<dyn Driver + 'a>, Failure> {
    let library = Loaded::open(&program.path)?;
    Ok(match &program.binding {
        Some(binding) => Box::new(Bound::new(library, binding)?),
        None => Box::new(native::Native::new(library, plan)?),
    })
}
