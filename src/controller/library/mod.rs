//! The `library` kind: a shared library, with our header or bound from the scenario.

pub(super) mod bound;
pub(super) mod exports;
pub(super) mod header;
pub(super) mod loader;
mod native;
pub(super) mod symbol;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::api::Description;
use super::dependencies::{self, Dependency};
use super::options::Options;
use super::process::scratch::absolute;
use super::process::{Foreign, Properties, SteppedDriver};
use super::stepwise::{Failure, Signature};
use super::wine::{Wine, image};
use crate::error::Result;
use bound::{Binding, Bound};
use exports::Exports;
use loader::Loaded;
use native::Native;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    path: PathBuf,
    binding: Option<Binding>,
    /// For a Windows DLL.
    pub(super) wine: Option<Box<Wine>>,
}

/// May add to the `env` of `options`, so that libraries beside this one are found.
pub fn prepare(path: &Path, binding: Option<&Binding>, options: &mut Options) -> Result<Foreign<Program>> {
    let exports = Exports::read(path)?;
    let require = |names: &[&str]| names.iter().try_for_each(|name| exports.require(name, true));
    binding.map_or_else(|| require(&native::REQUIRED), |binding| binding.check(&exports))?;
    let saves_state = binding.is_none() && native::SAVING.iter().any(|name| exports.find(name).is_some());
    if saves_state {
        require(&native::SAVING)?;
    }
    let wine = image::is_windows_file(path).then(Wine::for_dlls).transpose()?.map(Box::new);
    let program = Program { path: absolute(path)?, binding: binding.cloned(), wine };
    let needed = dependencies::find(&program.path, options);
    let mut description = Description::of_file("library", path);
    description.add_files(needed.iter().map(Dependency::hashed));
    // The host loads the others by their real paths, beside which they may look for files of their own.
    let links = dependencies::link_hidden(needed.iter().filter(|it| !it.has_soname()), options)?;
    let mut properties = Properties { saves_state, temporary_folders: Vec::from_iter(links), ..Properties::default() };
    if let Some(wine) = &program.wine {
        wine.attach(&description.text.clone(), &mut description, &mut properties);
    }
    Ok(Foreign { program, description, properties })
}

/// Loads the library into this host.
pub fn load(program: Program, signature: &Signature) -> Result<Box<dyn SteppedDriver + '_>, Failure> {
    let library = Loaded::open(&program.path)?;
    Ok(match program.binding {
        Some(binding) => Box::new(Bound::new(library, binding, signature)?),
        None => Box::new(Native::new(library, signature)?),
    })
}
