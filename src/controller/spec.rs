//! A controller as the scenario describes it.

use std::path::PathBuf;
use std::sync::Arc;

use super::aiger::Circuit;
use super::closed_loop::{Layout, LoopProgram, ModelSource, PartLayout, Wire};
use super::files::SourceFile;
use super::fmu::Fmu;
use super::library::bound::Binding;
use super::options::Options;
use super::table::Table;
use crate::error::{Location, Result};
use crate::lang::Model;
use crate::trace::{Interface, Parameter, Provider, Signal};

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
    Fmu(Fmu),
    Model(Arc<Model>),
    Aiger(Arc<Circuit>),
    Table(Arc<Table>),
    Loop(Arc<Loop>),
}

/// A controller with a plant, wiring or a period of its own. Every signal that is read has exactly one provider.
#[derive(Debug)]
pub struct Loop {
    pub plant: Option<Part>,
    pub controller: Part,
    /// The whole loop as one model, where none of it is foreign code.
    pub model: Option<Model>,
    pub(super) layout: Layout,
}

/// The plant or the controller of a loop.
#[derive(Debug, Clone)]
pub struct Part {
    pub spec: Spec,
    /// Its own signals, in its own order, and its own step.
    pub interface: Interface,
    /// For each of the scenario's parameter sets, the parameters that this part takes.
    pub parameter_sets: Vec<Vec<Parameter>>,
    /// Where the scenario names it.
    pub location: Location,
}

impl Loop {
    /// Each wire must come after those that it reads. The controller takes `repeats` steps in each of the plant's.
    pub fn new(
        inputs: &[Signal],
        wires: Vec<Wire>,
        plant: Option<Part>,
        controller: Part,
        repeats: usize,
    ) -> Result<Self> {
        let layout = Layout {
            inputs: Signal::names(inputs),
            wires,
            plant: plant.as_ref().map(Part::layout),
            controller: controller.layout(),
            repeats,
        };
        Ok(Self { model: LoopProgram::as_one_model(&layout)?, plant, controller, layout })
    }

    /// Every signal besides the inputs. One that is wired from the controller's outputs counts as the controller's.
    pub fn signals(&self) -> Vec<(Signal, Provider)> {
        let of_plant = self.plant.iter().flat_map(|plant| plant.interface.outputs.clone());
        let mut signals: Vec<_> = of_plant.map(|signal| (signal, Provider::Plant)).collect();
        for wire in &self.layout.wires {
            let is_controllers = self.layout.follow_controller(std::slice::from_ref(&wire.name));
            let provider = if is_controllers { Provider::Controller } else { Provider::Wiring };
            signals.push((Signal::named(&wire.name), provider));
        }
        signals.extend(self.controller.interface.outputs.iter().map(|signal| (signal.clone(), Provider::Controller)));
        signals
    }
}

impl Part {
    pub(super) fn layout(&self) -> PartLayout {
        let model = match &self.spec.kind {
            Kind::Model(model) => Some(ModelSource { path: model.path.clone(), text: model.text.clone() }),
            _ => None,
        };
        let Interface { inputs, outputs, step } = &self.interface;
        PartLayout { inputs: Signal::names(inputs), outputs: Signal::names(outputs), step: *step, model }
    }
}
