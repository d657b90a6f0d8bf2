//! The `fmu` kind: FMI 2.0 and 3.0 co-simulation.
//!
//! The harness reads the description, binds the signals and unpacks the archive. `driver` and `api` run in hosts.

mod api;
mod archive;
mod binding;
mod description;
mod driver;
pub(super) mod log;
mod python;
mod template;
mod units;
mod values;
mod variable;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::library::exports::Exports;
use super::process::host::Driver;
use super::process::plan::{self, Failure};
use super::process::{Isolated, private_folder};
use super::{Description, Spec};
use crate::error::{Error, Result};
use crate::trace::{Interface, Parameter, Signal};
use archive::Archive;
use binding::{Block, Role, Settings};
use description::{ModelDescription, Version};
use python::Python;
pub use template::scenario_for;

/// All that a host needs to simulate an unpacked FMU.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    version: Version,
    identifier: String,
    token: String,
    /// What the FMU is asked to log. An empty list asks for everything.
    log_categories: Option<Vec<String>>,
    binary: PathBuf,
    resources: PathBuf,
    python: Option<Python>,
    tolerance: Option<f64>,
    /// Both in the FMU's unit of time.
    start_time: f64,
    step: f64,
    inputs: Vec<Block>,
    outputs: Vec<Block>,
    /// For each parameter set.
    settings: Vec<Settings>,
}

/// An FMU's variables, for checking a scenario's signals as they are read.
pub struct Variables(ModelDescription);

impl Variables {
    pub fn read(path: &Path) -> Result<Self> {
        Archive::open(path)?.description().map(Self)
    }

    /// Fills in the type, unit and range that the scenario leaves out. May give a warning.
    pub fn complete(&self, signal: &mut Signal, is_input: bool, convert_units: bool) -> Result<Option<String>> {
        let role = if is_input { Role::Input } else { Role::Output };
        binding::find(&self.0, &signal.name, role)?.complete(signal, role, convert_units)
    }
}

pub fn prepare(
    path: &Path,
    convert_units: bool,
    spec: &Spec,
    interface: &Interface,
    parameter_sets: &[Vec<Parameter>],
) -> Result<Isolated> {
    let mut archive = Archive::open(path)?;
    let model = archive.description()?;
    let binary = archive.binary(&model.identifier)?;
    let inputs = binding::signals(&model, &interface.inputs, Role::Input, convert_units)?;
    let outputs = binding::signals(&model, &interface.outputs, Role::Output, convert_units)?;
    let settings = parameter_sets.iter().map(|set| binding::settings(&model, set, &inputs)).collect::<Result<_>>()?;
    let levels = |input: &Signal| Ok(binding::find(&model, &input.name, Role::Input)?.variable.levels());
    let levels = interface.inputs.iter().map(levels).collect::<Result<_>>()?;

    let folder = private_folder("dopetest-fmu-")?;
    archive.unpack(folder.path())?;
    let code =
        std::fs::read(folder.path().join(&binary)).map_err(|error| Error::io("read", binary.as_ref(), &error))?;
    Exports::parse(&code).map_err(|what| {
        Error::new(format!("the FMU's `{binary}` is {what}")).fix("ask its vendor for one built for this machine")
    })?;
    let python = Python::needed_by(&code, &spec.env);
    // A Python FMU reports its exceptions under no category.
    let failures = Some(model.failure_categories.clone()).filter(|categories| !categories.is_empty());
    let log_categories = python.as_ref().map(|_| Vec::new()).or(failures);
    let program = Program {
        version: model.version,
        identifier: model.identifier.clone(),
        token: model.token.clone(),
        log_categories,
        binary: folder.path().join(binary),
        resources: folder.path().join("resources"),
        python,
        tolerance: model.tolerance,
        start_time: model.start_time,
        step: interface.step / model.time_unit()?,
        inputs,
        outputs,
        settings,
    };
    let description = Description::of_file("fmu", path);
    let mut fmu = Isolated::new(plan::Program::Fmu(Box::new(program)), description, spec, interface, parameter_sets)?;
    fmu.keep(folder);
    fmu.single_use |= model.once_a_process;
    // Stepping starts a new instance for each first input.
    fmu.saves_state = model.saves_state && !model.once_a_process;
    fmu.levels = levels;
    Ok(fmu)
}

pub fn driver(program: &Program) -> Result<Box<dyn Driver>, Failure> {
    Ok(Box::new(driver::Simulator::new(program)?))
}
