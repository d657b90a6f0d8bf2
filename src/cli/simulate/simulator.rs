//! Single runs of a scenario's controller, with their measures.

use crate::contract::Behaviour;
use crate::controller::{Job, Run, Session, Start};
use crate::error::Result;
use crate::format::Fault;
use crate::lang::Scratch;
use crate::scenario::Scenario;
use crate::trace::{Parameter, Trace};

pub struct Simulator<'s> {
    pub scenario: &'s Scenario,
    session: Box<dyn Session + 's>,
    parameters: &'s [Parameter],
    /// For the next run.
    seed: u64,
    scratch: Scratch,
}

impl<'s> Simulator<'s> {
    pub fn new(scenario: &'s Scenario, session: Box<dyn Session + 's>, parameters: &'s [Parameter], seed: u64) -> Self {
        Self { scenario, session, parameters, seed, scratch: Scratch::default() }
    }

    pub fn run(&mut self, inputs: &Trace) -> Result<Result<Behaviour, Fault>> {
        let mut runs = [Run::default()];
        self.session.run(&[Job { inputs, parameters: self.parameters, seed: self.seed }], Start::Warm, &mut runs)?;
        self.seed = self.seed.wrapping_add(1);
        let [Run { outputs, fault, .. }] = runs;
        Ok(fault.map_or(Ok(outputs), Err).map(|outputs| {
            let mut behaviour = Behaviour { outputs, ..Behaviour::default() };
            self.scenario.contract.measure(inputs, &mut behaviour, &mut self.scratch);
            behaviour
        }))
    }
}

pub fn describe(fault: &Fault) -> String {
    let place = fault.step.map(|step| format!(" at step {step}")).unwrap_or_default();
    let headline = format!("The controller {}{place}.", fault.cause);
    let lines = [&headline, fault.confinement.as_deref().unwrap_or_default(), &fault.stderr];
    lines.into_iter().filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}
