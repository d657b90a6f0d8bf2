//! The `library` kind: a shared library, with our header or bound from the scenario.

pub(super) mod bound;
pub(super) mod exports;
pub(super) mod loader;
mod native;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::api::Description;
use super::process::scratch::absolute;
use super::process::{Driver, Foreign, Properties};
use super::stepwise::{Failure, Signature};
use crate::error::Result;
use bound::{Binding, Bound};
use exports::Exports;
use loader::Loaded;
use native::Native;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    path: PathBuf,
    binding: Option<Binding>,
}

pub fn prepare(path: &Path, binding: Option<&Binding>) -> Result<Foreign<Program>> {
    let exports = Exports::read(path)?;
    let require = |names: &[&str]| names.iter().try_for_each(|name| exports.require(name, true));
    binding.map_or_else(|| require(&native::REQUIRED), |binding| binding.check(&exports))?;
    let saves_state = binding.is_none() && native::SAVING.iter().any(|name| exports.find(name).is_some());
    if saves_state {
        require(&native::SAVING)?;
    }
    Ok(Foreign {
        program: Program { path: absolute(path)?, binding: binding.cloned() },
        description: Description::of_file("library", path),
        properties: Properties { saves_state, ..Properties::default() },
    })
}

/// Loads the library into this host.
pub fn load(program: Program, signature: &Signature) -> Result<Box<dyn Driver + '_>, Failure> {
    let library = Loaded::open(&program.path)?;
    Ok(match program.binding {
        Some(binding) => Box::new(Bound::new(library, binding, signature)?),
        None => Box::new(Native::new(library, signature)?),
    })
}
