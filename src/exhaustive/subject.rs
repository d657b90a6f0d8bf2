//! What the checker is asked about, and how each kind becomes a source of moves.

use std::path::Path;

use super::alphabet::Levels;
use super::budget::Explored;
use super::source::{CircuitSource, ModelSource, Sequences, Source, Stepped, TableSource};
use super::store::Store;
use crate::controller::aiger::Circuit;
use crate::controller::table::Table;
use crate::controller::{Controller, Kind, Session, Spec};
use crate::lang::Model;
use crate::scenario::Scenario;

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Model(&'a Model),
    Table(&'a Table),
    Circuit(&'a Circuit),
    /// Run on every input. It must be deterministic, which repeats check.
    BlackBox(&'a dyn Controller),
}

/// A source, and whether it is known never to come back to a state, so that only a depth ends its search.
pub struct Opened<'a> {
    pub source: Box<dyn Source + 'a>,
    pub is_endless: bool,
}

impl<'a> Subject<'a> {
    /// `None` for a controller that can only be run.
    pub fn disclosed(spec: &'a Spec) -> Option<Self> {
        match &spec.kind {
            Kind::Model(model) => Some(Self::Model(model)),
            Kind::Table(table) => Some(Self::Table(table)),
            Kind::Aiger(circuit) => Some(Self::Circuit(circuit)),
            Kind::Loop(closed) => closed.model.as_ref().map(Self::Model),
            _ => None,
        }
    }

    /// Such as "the model `ec.model`".
    pub fn name(&self) -> String {
        let named =
            |kind: &str, path: &Path| format!("the {kind} `{}`", path.file_name().unwrap_or_default().display());
        match self {
            Self::Model(model) => match model.plant() {
                Some(plant) => {
                    format!("{} in closed loop with {}", named("model", &model.path), named("plant", &plant.path))
                }
                None => named("model", &model.path),
            },
            Self::Table(table) => named("table", &table.path),
            Self::Circuit(circuit) => named("circuit", &circuit.path),
            Self::BlackBox(_) => "the controller".to_owned(),
        }
    }

    /// Whether the inputs' values are all that the subject has, and not a sample of a range.
    pub(super) fn is_discrete(&self) -> bool {
        matches!(self, Self::Table(_) | Self::Circuit(_))
    }

    pub(super) fn levels(&self, scenario: &Scenario) -> Vec<Levels> {
        let of = |(input, signal)| match self {
            Self::Table(table) => Levels::listed(signal, table.levels(input)),
            Self::Circuit(circuit) => {
                let port = &circuit.inputs[input];
                Levels::counted(signal, &port.grid, port.highest())
            }
            Self::Model(_) | Self::BlackBox(_) => Levels::of_signal(signal),
        };
        scenario.interface.inputs.iter().enumerate().map(of).collect()
    }

    /// `sessions` keeps a black box's connections alive for as long as the source.
    pub(super) fn open<'o>(
        self,
        scenario: &'o Scenario,
        sessions: &'o mut Vec<Box<dyn Session + 'a>>,
        store: &mut Store,
    ) -> Explored<Opened<'o>>
    where
        'a: 'o,
    {
        let source: Box<dyn Source> = match self {
            Self::Model(model) => Box::new(ModelSource::new(model, scenario, store)?),
            Self::Table(table) => Box::new(TableSource::new(table, store)),
            Self::Circuit(circuit) => Box::new(CircuitSource::new(circuit, &scenario.parameter_sets, store)?),
            Self::BlackBox(controller) => {
                store.fidelity.sampled = true;
                // An FMU's state holds the time.
                let is_fmu = scenario.controller.as_ref().is_some_and(|spec| matches!(spec.kind, Kind::Fmu(_)));
                return Ok(match Stepped::open(controller, scenario, sessions, store)? {
                    Some(stepped) => Opened { source: Box::new(stepped), is_endless: is_fmu },
                    None => Opened { source: Box::new(Sequences::new(controller, scenario, store)?), is_endless: true },
                });
            }
        };
        Ok(Opened { source, is_endless: false })
    }
}
