//! The models and the wiring of a loop, compiled to one program in four sections.

use super::layout::{Layout, ModelSource, PartLayout, Wire};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::lang::{Composer, Formula, Model, Place, Program, Statement};
use crate::trace::{Parameter, Provider};

pub struct LoopProgram {
    pub(super) model: Model,
    pub(super) code: Program<f64>,
    pub(super) entries: Entries,
    /// The registers before the first step, for each parameter set.
    pub(super) starts: Vec<Vec<f64>>,
    /// The registers of the scenario's inputs and outputs.
    pub(super) inputs: Vec<usize>,
    pub(super) outputs: Vec<usize>,
    pub(super) plant: Ports,
    pub(super) controller: Ports,
    pub(super) repeats: usize,
    /// The registers of the signals that the wiring calculates.
    wired: Vec<usize>,
}

/// Where each section begins, in the order of a step. `None` for one that is empty.
#[derive(Clone, Copy)]
pub(super) struct Entries {
    /// The wiring that the plant reads, and the plant if it is a model.
    pub plant: Option<usize>,
    /// The wiring that the controller reads.
    pub sensors: Option<usize>,
    /// The controller, if it is a model.
    pub controller: Option<usize>,
    /// The wiring that no part reads.
    pub rest: Option<usize>,
}

/// The registers of a part's signals, in its own order.
#[derive(Default)]
pub(super) struct Ports {
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    /// The outputs that anything reads. A bound library's other fields may hold anything.
    pub used_outputs: Vec<usize>,
}

impl LoopProgram {
    /// `outputs` are the signals that a run gives, whichever part provides them.
    pub fn new(layout: &Layout, outputs: &[String], parameter_sets: &[Vec<Parameter>]) -> Result<Self> {
        let (mut composer, sections) = compose(layout)?;
        let mut ports = |part: &PartLayout| {
            let is_used = |name: &&String| outputs.contains(name) || layout.is_read(name);
            Ports {
                inputs: registers(&mut composer, &part.inputs),
                outputs: registers(&mut composer, &part.outputs),
                used_outputs: registers(&mut composer, part.outputs.iter().filter(is_used)),
            }
        };
        let plant = layout.plant.as_ref().map(&mut ports).unwrap_or_default();
        let controller = ports(&layout.controller);
        let inputs = registers(&mut composer, &layout.inputs);
        let outputs = registers(&mut composer, outputs);
        let wired = registers(&mut composer, layout.wires.iter().map(|wire| &wire.name));
        let model = composer.finish(Vec::new());
        let (code, starts) = model.compile_sections(&sections);
        let entry = |section: usize| (!sections[section].is_empty()).then_some(starts[section]);
        let entries = Entries { plant: entry(0), sensors: entry(1), controller: entry(2), rest: entry(3) };
        let start = |set: &Vec<Parameter>| Ok(code.registers(&model.initial_values(set, layout.controller.step)?));
        let starts = parameter_sets.iter().map(start).collect::<Result<_>>()?;
        Ok(Self { model, code, entries, starts, inputs, outputs, plant, controller, repeats: layout.repeats, wired })
    }

    /// The whole loop as one model, for the checker, if none of it is foreign code.
    pub fn as_one_model(layout: &Layout) -> Result<Option<Model>> {
        if layout.plant.iter().chain([&layout.controller]).any(|part| part.model.is_none()) {
            return Ok(None);
        }
        let (composer, sections) = compose(layout)?;
        Ok(Some(composer.finish(sections.concat())))
    }

    pub(super) fn provider_of(&self, register: usize) -> Provider {
        match register {
            _ if self.inputs.contains(&register) => Provider::Input,
            _ if self.wired.contains(&register) => Provider::Wiring,
            _ if self.plant.outputs.contains(&register) => Provider::Plant,
            _ => Provider::Controller,
        }
    }
}

fn registers<'a>(composer: &mut Composer, names: impl IntoIterator<Item = &'a String>) -> Vec<usize> {
    names.into_iter().map(|name| composer.signal(name)).collect()
}

/// The statements of each section, in the order of [`Entries`].
fn compose(layout: &Layout) -> Result<(Composer, [Vec<Statement>; 4])> {
    let path = layout.controller.model.as_ref().map(|source| source.path.clone()).unwrap_or_default();
    let mut composer = Composer::new(&path, &layout.inputs);
    let for_plant = layout.plant.as_ref().map_or(Vec::new(), |plant| layout.wires_behind(&plant.inputs));
    let for_controller = layout.wires_behind(&layout.controller.inputs);
    let is_left = |wire: &&Wire| !for_plant.iter().chain(&for_controller).any(|done| done.name == wire.name);
    let left: Vec<&Wire> = layout.wires.iter().filter(is_left).collect();

    let mut plant = include_wires(&mut composer, &for_plant)?;
    if let Some(part) = &layout.plant {
        plant.extend(include_model(&mut composer, part, Provider::Plant, 1)?);
    }
    let sensors = include_wires(&mut composer, &for_controller)?;
    let controller = include_model(&mut composer, &layout.controller, Provider::Controller, layout.repeats)?;
    let rest = include_wires(&mut composer, &left)?;
    Ok((composer, [plant, sensors, controller, rest]))
}

fn include_wires(composer: &mut Composer, wires: &[&Wire]) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    for Wire { name, expression, reads } in wires {
        let formula = Formula::parse(expression, Place::Condition, reads, &Exact::ONE)
            .map_err(|error| Error::new(error.cause).fix(error.fix))?;
        statements.extend(composer.include_formula(name, formula, reads));
    }
    Ok(statements)
}

fn include_model(
    composer: &mut Composer,
    part: &PartLayout,
    provider: Provider,
    times: usize,
) -> Result<Vec<Statement>> {
    let Some(ModelSource { path, text }) = &part.model else { return Ok(Vec::new()) };
    Ok(composer.include(Model::parse(path, text.clone())?, provider, part.step, times))
}
