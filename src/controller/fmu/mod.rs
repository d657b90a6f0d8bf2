//! The `fmu` kind: FMI 2.0 and 3.0 co-simulation.
//!
//! The harness reads the description, binds the signals and unpacks the archive. `driver` and `api` run in hosts.

mod api;
mod archive;
mod binding;
mod code;
mod description;
mod driver;
pub(super) mod log;
mod program;
mod python;
mod sources;
mod template;
mod units;
mod values;
mod variable;

use std::path::{Path, PathBuf};

use super::api::Description;
use super::options::Options;
use super::process::scratch::private_folder;
use super::process::{Foreign, Properties};
use crate::error::Result;
use crate::text::number;
use crate::trace::{Interface, Parameter, Signal, remark};
use archive::Archive;
use binding::Role;
use code::Forms;
use description::ModelDescription;
pub use driver::Simulator;
pub use program::Program;
use python::Python;
pub use template::scenario_for;
use variable::{Causality, Storage, Variable};

/// An FMU as the scenario describes it.
#[derive(Debug, Clone)]
pub struct Fmu {
    pub path: PathBuf,
    pub convert_units: bool,
    /// It is compiled even if it has a binary that could run.
    pub from_sources: bool,
    /// Seconds, on the FMU's clock.
    pub stop_time: Option<f64>,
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

    /// A warning, if the FMU computes in fixed steps that do not add up to `step` seconds.
    pub fn check_step(&self, step: f64) -> Result<Option<String>> {
        let Some(fixed) = self.0.fixed_step else { return Ok(None) };
        let fixed = fixed * self.0.time_unit()?;
        Ok((!description::is_multiple(step, fixed)).then(|| {
            format!(
                "The FMU computes in fixed steps of {} s, and is stepped every {} s, which is no multiple of that. Its \
                 outputs may lag or be interpolated.",
                number(fixed),
                number(step)
            )
        }))
    }

    /// Its inputs, and those of its parameters that one of the scenario's `inputs` sets.
    pub fn inputs(&self, inputs: &[Signal]) -> Vec<Signal> {
        let is_set = |parameter: &Signal| inputs.iter().any(|input| input.name == parameter.name);
        self.signals(Causality::Input).chain(self.signals(Causality::Parameter).filter(is_set)).collect()
    }

    pub fn outputs(&self) -> Vec<Signal> {
        self.signals(Causality::Output).collect()
    }

    /// The variables that are not declared as outputs, but can be read like them.
    pub fn internals(&self) -> impl Iterator<Item = Signal> {
        self.signals(Causality::Internal)
    }

    /// `signal` with the label that its description states, and the unit too if the FMU declares none.
    pub fn described(&self, signal: Signal) -> Signal {
        match self.0.variables.iter().find(|variable| variable.name == signal.name) {
            Some(variable) => remark::described(signal, &variable.description),
            None => signal,
        }
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        binding::find(&self.0, name, Role::Parameter).is_ok()
    }

    /// Each element of each numeric variable of this causality, with its unit.
    fn signals(&self, causality: Causality) -> impl Iterator<Item = Signal> {
        let is_numeric = |variable: &&Variable| variable.storage.and_then(Storage::value_type).is_some();
        let variables = self.0.variables.iter().filter(move |variable| variable.causality == causality);
        variables.filter(is_numeric).flat_map(|variable| {
            let unit = variable.unit.as_ref().map_or("", |unit| &unit.name);
            let signal =
                move |element| Signal { unit: unit.to_owned(), ..Signal::named(&variable.element_name(element)) };
            (0..variable.elements()).map(signal)
        })
    }
}

pub fn prepare(
    &Fmu { ref path, convert_units, from_sources, stop_time }: &Fmu,
    options: &Options,
    interface: &Interface,
    parameter_sets: &[Vec<Parameter>],
) -> Result<Foreign<Program>> {
    let mut description = Description::of_file("fmu", path);
    let mut archive = Archive::open(path)?;
    let model = archive.description()?;
    let forms = Forms::among(archive.names(), &model.identifier)?;
    let inputs = binding::signals(&model, &interface.inputs, Role::Input, convert_units)?;
    let outputs = binding::signals(&model, &interface.outputs, Role::Output, convert_units)?;
    let settings = parameter_sets.iter().map(|set| binding::settings(&model, set, &inputs)).collect::<Result<_>>()?;
    let levels = |input: &Signal| Ok(binding::find(&model, &input.name, Role::Input)?.variable.levels());
    let levels = interface.inputs.iter().map(levels).collect::<Result<_>>()?;

    let folder = private_folder("dopetest-fmu-")?;
    archive.unpack(folder.path())?;
    let mut properties = Properties {
        single_use: model.once_a_process,
        // Stepping starts a new instance for each first input.
        saves_state: model.saves_state && !model.once_a_process,
        levels,
        ..Properties::default()
    };
    let code = forms.choose(from_sources, folder.path(), &model, &mut description, &mut properties)?;
    let python = code.wine.is_none().then(|| Python::needed_by(&code.bytes, &options.env)).flatten();
    // A Python FMU reports its exceptions under no category.
    let failures = Some(model.failure_categories.clone()).filter(|categories| !categories.is_empty());
    let log_categories = python.as_ref().map(|_| Vec::new()).or(failures);
    let time_unit = model.time_unit()?;
    let program = Program {
        version: model.version,
        identifier: model.identifier.clone(),
        token: model.token.clone(),
        log_categories,
        binary: code.path,
        prefix: code.prefix,
        wine: code.wine,
        resources: folder.path().join("resources"),
        python,
        tolerance: model.tolerance,
        start_time: model.start_time,
        stop_time: stop_time.map(|seconds| seconds / time_unit),
        step: interface.step / time_unit,
        inputs,
        outputs,
        settings,
    };
    properties.temporary_folders.push(folder);
    Ok(Foreign { program, description, properties })
}
