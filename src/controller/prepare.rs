//! From a controller as the scenario describes it to one that can run.

use std::sync::Arc;

use super::api::{Controller, Description};
use super::closed_loop::{Layout, LoopProgram, SimulatedLoop};
use super::hosted::{Code, HostedLoop, Program};
use super::in_process::InProcess;
use super::model::Simulated;
use super::options::Options;
use super::process::{Foreign, Isolated, Properties};
use super::spec::{Kind, Loop, Part, Spec};
use super::stepwise::Signature;
use super::{command, fmu, library};
use crate::error::{Error, Result};
use crate::trace::{Interface, Parameter};

/// Checks all that can be checked without starting any of the controller's code.
pub fn prepare(spec: &Spec, interface: &Interface, parameter_sets: &[Vec<Parameter>]) -> Result<Box<dyn Controller>> {
    let sets = if parameter_sets.is_empty() { &[Vec::new()] } else { parameter_sets };
    let mut options = spec.options.clone();
    let foreign = match &spec.kind {
        Kind::Aiger(circuit) => return in_process(circuit.clone(), spec),
        Kind::Table(table) => return in_process(table.clone(), spec),
        Kind::Model(model) => return in_process(Simulated::new(model.clone(), interface, options.timeout)?, spec),
        Kind::Loop(closed) => return prepare_loop(closed, spec, interface, sets),
        _ => prepare_foreign(spec, interface, sets, &mut options)?.map(Program::Alone),
    };
    Ok(Box::new(Isolated::new(foreign, &options, Signature::new(interface, sets))?))
}

fn in_process(controller: impl Controller + 'static, spec: &Spec) -> Result<Box<dyn Controller>> {
    let mut description = controller.describe();
    description.add_files(spec.files.clone());
    Ok(Box::new(InProcess::new(controller, description)?))
}

/// `host` are the options of the process that it will run in, to which it may add.
fn prepare_foreign(
    spec: &Spec,
    interface: &Interface,
    sets: &[Vec<Parameter>],
    host: &mut Options,
) -> Result<Foreign<Code>> {
    let mut foreign = match &spec.kind {
        Kind::Command { arguments, keep_alive } => {
            // A command's `env` may hold placeholders, so it is set for each run and not for the host.
            host.env.retain(|variable| !spec.options.env.contains(variable));
            command::prepare(arguments, *keep_alive, &mut spec.options.clone(), sets)?.map(Code::Command)
        }
        Kind::Library { path, binding } => library::prepare(path, binding.as_ref(), host)?.map(Code::Library),
        Kind::Fmu(fmu) => fmu::prepare(fmu, host, interface, sets)?.map(Box::new).map(Code::Fmu),
        _ => unreachable!("every other kind runs in this process"),
    };
    foreign.description.add_files(spec.files.clone());
    Ok(foreign)
}

/// A part of a loop that has been checked. A model has no `code`, since it runs within the loop's own program.
struct PreparedPart {
    code: Option<(Code, Signature)>,
    description: Description,
    properties: Properties,
}

fn prepare_loop(
    closed: &Loop,
    spec: &Spec,
    interface: &Interface,
    sets: &[Vec<Parameter>],
) -> Result<Box<dyn Controller>> {
    let signature = Signature::new(interface, sets);
    let is_wanted = |name: &String| signature.outputs.contains(name) || closed.layout.is_read(name);
    let plant = closed.plant.as_ref().map(|part| without_unwanted_outputs(part, is_wanted));
    let controller = without_unwanted_outputs(&closed.controller, is_wanted);
    let layout =
        Layout { plant: plant.as_ref().map(Part::layout), controller: controller.layout(), ..closed.layout.clone() };
    let program = LoopProgram::new(&layout, &signature.outputs, sets)?;

    let mut host = spec.options.clone();
    let plant = plant.map(|part| prepare_part(&part, interface, &mut host)).transpose()?;
    let PreparedPart { code, mut description, mut properties } = prepare_part(&controller, interface, &mut host)?;
    if matches!(&code, Some((Code::Command(command), _)) if command.uses_files()) && layout.has_feedback() {
        return Err(Error::new("a command in a closed loop cannot take its inputs or give its outputs as a file")
            .fix("drop {input} and {output}, and let it answer each line of standard input with a line of outputs"));
    }
    let mut plant_code = None;
    if let Some(plant) = plant {
        description.plant = Some(Box::new(plant.description));
        properties.share_host_with(plant.properties);
        plant_code = plant.code;
    }
    if code.is_none() && plant_code.is_none() {
        let simulated = SimulatedLoop { program: Arc::new(program), signature, description, timeout: host.timeout };
        return in_process(simulated, spec);
    }
    let program = Program::Loop(Box::new(HostedLoop { layout, plant: plant_code, controller: code }));
    Ok(Box::new(Isolated::new(Foreign { program, description, properties }, &host, signature)?))
}

/// An FMU may have thousands of outputs, and each one that is asked for takes time.
fn without_unwanted_outputs(part: &Part, is_wanted: impl Fn(&String) -> bool) -> Part {
    let mut part = part.clone();
    if matches!(part.spec.kind, Kind::Fmu(_)) {
        part.interface.outputs.retain(|output| is_wanted(&output.name));
    }
    part
}

/// `whole` is the interface of the loop.
fn prepare_part(part: &Part, whole: &Interface, host: &mut Options) -> Result<PreparedPart> {
    let Part { spec, interface, parameter_sets, location } = part;
    if let Kind::Model(model) = &spec.kind {
        let mut description = Description::named_after("model", &model.path);
        description.add_files(spec.files.clone());
        let properties = Properties { isolates_runs: true, ..Properties::default() };
        return Ok(PreparedPart { code: None, description, properties });
    }
    let Foreign { program, description, properties } =
        prepare_foreign(spec, interface, parameter_sets, host).map_err(|error| error.at(location))?;
    let levels_of = |name: &String| {
        let own = interface.inputs.iter().position(|input| input.name == *name)?;
        properties.levels.get(own).cloned().flatten()
    };
    let levels = whole.inputs.iter().map(|input| levels_of(&input.name)).collect();
    Ok(PreparedPart {
        code: Some((program, Signature::new(interface, parameter_sets))),
        description,
        properties: Properties { levels, saves_state: false, ..properties },
    })
}
