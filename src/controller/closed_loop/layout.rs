//! What a closed loop is made of, as plain data that can be sent to a host.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Layout {
    /// The scenario's inputs.
    pub inputs: Vec<String>,
    /// Each comes after the wires that it reads.
    pub wires: Vec<Wire>,
    pub plant: Option<PartLayout>,
    pub controller: PartLayout,
    /// The controller's steps within each of the scenario's.
    pub repeats: usize,
}

/// An entry of `[wiring]`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Wire {
    pub name: String,
    pub expression: String,
    /// The signals in the expression.
    pub reads: Vec<String>,
}

/// The plant or the controller. Its signals are in its own order.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PartLayout {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// Seconds a step of this part.
    pub step: f64,
    /// `None` for foreign code.
    pub model: Option<ModelSource>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ModelSource {
    pub path: PathBuf,
    pub text: String,
}

impl Layout {
    /// The wires on which these signals depend within a step, in the order in which they are calculated.
    pub fn wires_behind<'a>(&'a self, signals: &'a [String]) -> Vec<&'a Wire> {
        let mut wanted: Vec<&String> = signals.iter().collect();
        let mut wires = Vec::new();
        for wire in self.wires.iter().rev() {
            if wanted.contains(&&wire.name) {
                wanted.extend(&wire.reads);
                wires.push(wire);
            }
        }
        wires.reverse();
        wires
    }

    /// Whether a wire or a part reads this signal.
    pub fn is_read(&self, signal: &String) -> bool {
        let parts = self.plant.iter().chain([&self.controller]).map(|part| &part.inputs);
        parts.chain(self.wires.iter().map(|wire| &wire.reads)).any(|reads| reads.contains(signal))
    }

    /// Whether the controller's inputs may depend on its own earlier outputs.
    pub fn has_feedback(&self) -> bool {
        self.plant.is_some() || self.follow_controller(&self.controller.inputs)
    }

    /// Whether any of these signals is an output of the controller, or is wired from one.
    pub fn follow_controller(&self, signals: &[String]) -> bool {
        let mut sources = self.wires_behind(signals).into_iter().flat_map(|wire| &wire.reads).chain(signals);
        sources.any(|source| self.controller.outputs.contains(source))
    }
}
