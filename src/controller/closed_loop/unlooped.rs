//! Wiring around a controller whose inputs do not depend on its outputs.
//!
//! All its inputs are then known beforehand, so a command need not answer line by line.

use std::sync::Arc;
use std::time::Duration;

use super::engine::{Engine, PlantFlag};
use super::program::LoopProgram;
use crate::controller::process::{Driver, Task};
use crate::controller::stepwise::{Failure, Signature, Stepwise};
use crate::trace::Trace;

pub struct Unlooped<'a, D> {
    engine: Engine<'a, Playback>,
    controller: D,
    /// The controller's own.
    signature: &'a Signature,
    repeats: usize,
    inputs: Trace,
}

/// Stands in for the controller, and gives the outputs that it gave.
#[derive(Default)]
struct Playback {
    outputs: Trace,
    step: usize,
}

impl<'a, D: Driver> Unlooped<'a, D> {
    pub fn new(program: Arc<LoopProgram>, controller: D, signature: &'a Signature, plant_flag: PlantFlag<'a>) -> Self {
        let repeats = program.repeats;
        // Wiring has no loops, so it cannot run out of time.
        let engine = Engine::new(program, None, Some(Playback::default()), plant_flag, Duration::MAX);
        Self { engine, controller, signature, repeats, inputs: Trace::default() }
    }

    fn calculate_inputs(&mut self, task: &Task) -> Result<(), Failure> {
        self.inputs.reshape(self.signature.inputs.len(), task.steps * self.repeats);
        task.begin(&mut self.engine)?;
        let mut row = Vec::new();
        for step in 0..task.steps {
            row.clear();
            row.extend(task.inputs.iter().skip(step).step_by(task.steps));
            self.engine.sense(&row).map_err(|failure| failure.at_step(step))?;
            for (input, value) in self.engine.sensed().enumerate() {
                self.inputs.column_mut(input)[step * self.repeats..][..self.repeats].fill(value);
            }
        }
        Ok(())
    }
}

impl<D: Driver> Driver for Unlooped<'_, D> {
    fn run(&mut self, task: Task) -> Result<(), Failure> {
        self.calculate_inputs(&task)?;
        let playback = self.engine.controller().expect("the engine was given a playback");
        playback.outputs.reshape(self.signature.outputs.len(), self.inputs.steps());
        let own_task = Task {
            signature: self.signature,
            steps: self.inputs.steps(),
            inputs: self.inputs.samples(),
            outputs: playback.outputs.samples_mut(),
            note_libraries: &mut || {},
            ..task
        };
        self.controller.run(own_task).map_err(|mut failure| {
            if let Failure::Fault(fault) = &mut failure {
                fault.step = fault.step.map(|step| step / self.repeats);
            }
            failure
        })?;
        task.run(&mut self.engine)
    }
}

impl Stepwise for Playback {
    fn begin(&mut self, _parameter_set: usize, _seed: u64, _first_inputs: &[f64]) -> Result<(), Failure> {
        self.step = 0;
        Ok(())
    }

    fn step(&mut self, _inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure> {
        outputs.iter_mut().zip(self.outputs.row(self.step)).for_each(|(output, value)| *output = value);
        self.step += 1;
        Ok(())
    }

    fn end(&mut self) -> Result<(), Failure> {
        Ok(())
    }
}
