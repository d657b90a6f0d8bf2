//! A simulated ECU in the modelling language, compiled and run in this process.

use std::sync::Arc;
use std::time::Duration;

use super::api::{Controller, Description, Job, Run, Session, Start};
use super::interpreter::Interpreter;
use crate::error::Result;
use crate::format::{Fault, FindingKind};
use crate::lang::{Binding, Model, Program};
use crate::stop;
use crate::trace::{Interface, Parameter, Trace};

/// Steps between two looks for a request to stop.
const STEPS_PER_LOOK: usize = 256;

pub struct Simulated {
    model: Arc<Model>,
    program: Program<f64>,
    binding: Binding,
    step: f64,
    timeout: Duration,
}

impl Simulated {
    pub fn new(model: Arc<Model>, interface: &Interface, timeout: Duration) -> Result<Self> {
        Ok(Self { program: model.compile(), binding: model.bind(interface)?, model, step: interface.step, timeout })
    }

    /// Leaves the run unfinished once a stop is requested.
    fn simulate(&self, job: &Job, registers: &mut [f64], outputs: &mut Trace) -> Result<(), Fault> {
        let mut interpreter = Interpreter::new(job.seed, self.timeout);
        outputs.reshape(self.binding.outputs.len(), job.inputs.steps());
        for step in 0..job.inputs.steps() {
            if step % STEPS_PER_LOOK == 0 && stop::is_requested() {
                return Ok(());
            }
            for (input, &register) in self.binding.inputs.iter().enumerate() {
                registers[register] = job.inputs.get(input, step);
            }
            let taken = interpreter.run(&self.model, &self.program, 0, registers);
            taken.map_err(|fault| Fault { step: Some(step), ..*fault })?;
            for (output, &register) in self.binding.outputs.iter().enumerate() {
                if !registers[register].is_finite() {
                    let cause = format!("gave {} for {}", registers[register], self.model.variables[register].name);
                    return Err(Fault::new(FindingKind::InvalidOutput, Some(step), cause));
                }
                outputs.set(output, step, registers[register]);
            }
        }
        Ok(())
    }
}

impl Controller for Simulated {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(Simulation { simulated: self, parameters: None, initial: Vec::new(), registers: Vec::new() }))
    }

    fn describe(&self) -> Description {
        Description::named_after("model", &self.model.path)
    }

    fn is_deterministic(&self) -> bool {
        self.program.is_deterministic()
    }
}

struct Simulation<'s> {
    simulated: &'s Simulated,
    /// The parameters that `initial` was made for.
    parameters: Option<Vec<Parameter>>,
    initial: Vec<f64>,
    registers: Vec<f64>,
}

impl Session for Simulation<'_> {
    fn run(&mut self, jobs: &[Job], _start: Start, runs: &mut [Run]) -> Result<usize> {
        let Simulated { model, program, step, .. } = self.simulated;
        for (index, (job, run)) in jobs.iter().zip(runs).enumerate() {
            if self.parameters.as_deref() != Some(job.parameters) {
                self.initial = program.registers(&model.initial_values(job.parameters, *step)?);
                self.parameters = Some(job.parameters.to_vec());
            }
            self.registers.clone_from(&self.initial);
            run.fault = self.simulated.simulate(job, &mut self.registers, &mut run.outputs).err();
            stop::check()?;
            run.needed_cold_start = false;
            if run.fault.as_ref().is_some_and(|fault| fault.kind == FindingKind::Timeout) {
                return Ok(index + 1);
            }
        }
        Ok(jobs.len())
    }
}
