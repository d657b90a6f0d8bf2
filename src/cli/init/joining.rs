//! How the signals of a controller and a plant meet, as far as their names show it.

use super::part::Part;
use super::usual::plain;
use crate::trace::Signal;

#[derive(Default)]
pub struct Joining<'p> {
    /// What is left for a test to vary.
    pub inputs: Vec<&'p Signal>,
    pub links: Vec<Link<'p>>,
    /// The controller's inputs that nothing provides.
    pub gaps: Vec<&'p Signal>,
}

/// Two signals whose names are equal, or differ only in case or underscores.
pub struct Link<'p> {
    pub read: &'p Signal,
    pub provided: &'p Signal,
}

impl<'p> Joining<'p> {
    pub fn new(controller: &'p Part, plant: Option<&'p Part>) -> Self {
        let mut joining = Self::default();
        let Some(plant) = plant else { return Self { inputs: controller.inputs.iter().collect(), ..joining } };
        for input in &plant.inputs {
            if !joining.join(input, controller.outputs.iter().collect()) {
                joining.inputs.push(input);
            }
        }
        for input in &controller.inputs {
            let provided = plant.outputs.iter().chain(joining.inputs.iter().copied()).collect();
            if !joining.join(input, provided) {
                joining.gaps.push(input);
            }
        }
        joining
    }

    fn join(&mut self, read: &'p Signal, provided: Vec<&'p Signal>) -> bool {
        let same = provided.iter().find(|signal| signal.name == read.name);
        let source = same.or(provided.iter().find(|signal| plain(&signal.name) == plain(&read.name)));
        self.links.extend(source.map(|provided| Link { read, provided }));
        source.is_some()
    }

    pub fn unread(&self, part: &'p Part) -> Vec<&'p Signal> {
        part.outputs.iter().filter(|output| self.links.iter().all(|link| link.provided.name != output.name)).collect()
    }

    /// `signal`, with any label or unit that only a part which reads it by the same name states.
    pub fn completed(&self, signal: &Signal) -> Signal {
        let mut signal = signal.clone();
        for link in self.links.iter().filter(|link| !link.needs_wire()) {
            if link.provided.name == signal.name {
                signal.label = signal.label.or(link.read.label.clone());
                if signal.unit.is_empty() {
                    signal.unit.clone_from(&link.read.unit);
                }
            }
        }
        signal
    }
}

impl Link<'_> {
    pub fn needs_wire(&self) -> bool {
        self.read.name != self.provided.name
    }
}
