//! What a host needs of each kind of controller.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::shared::NO_STEP;
use super::wording;
use crate::controller::stepwise::{Failure, Signature, Stepwise};

/// One run, in shared memory.
pub struct Task<'a> {
    pub signature: &'a Signature,
    pub parameter_set: usize,
    pub seed: u64,
    pub steps: usize,
    pub timeout: Duration,
    /// One signal after the other.
    pub inputs: &'a [f64],
    pub outputs: &'a mut [f64],
    /// Where to note the current step, so that the harness knows it after a crash.
    pub step: &'a AtomicUsize,
    /// Tells the harness of libraries that have been loaded, before a crash or the end of the run unloads them.
    pub note_libraries: &'a mut dyn FnMut(),
}

/// One kind of controller, as a host drives it.
pub trait Driver {
    fn run(&mut self, task: Task) -> Result<(), Failure>;

    /// Begins a run that is to be taken step by step, and gives its state.
    fn initial_state(&mut self, _task: Task) -> Result<Vec<u8>, Failure> {
        Err(cannot_save())
    }

    /// Restores `state`, takes the task's one step, and gives the state that follows.
    fn step_from(&mut self, _state: &[u8], _task: Task) -> Result<Vec<u8>, Failure> {
        Err(cannot_save())
    }
}

/// A controller that can run alone or as a part of a loop.
pub trait SteppedDriver: Driver + Stepwise {}

impl<T: Driver + Stepwise> SteppedDriver for T {}

pub fn cannot_save() -> Failure {
    Failure::unusable("the controller cannot save its state", "check it to a bounded depth instead")
}

impl Task<'_> {
    /// Makes the whole run.
    pub fn run(self, controller: &mut impl Stepwise) -> Result<(), Failure> {
        self.begin(controller)?;
        self.take_steps(controller)?;
        controller.end()
    }

    pub fn begin(&self, controller: &mut impl Stepwise) -> Result<(), Failure> {
        let first_inputs: Vec<f64> = self.inputs.iter().step_by(self.steps).copied().collect();
        controller.set_timeout(self.timeout);
        controller.begin(self.parameter_set, self.seed, &first_inputs)
    }

    /// Takes the steps of a run that has begun.
    pub fn take_steps(self, controller: &mut impl Stepwise) -> Result<(), Failure> {
        // With the widths known, the copying unrolls to a few instructions a step.
        match (self.signature.inputs.len(), self.signature.outputs.len()) {
            (1, 1) => self.take_steps_in(&mut [0.0; 1], &mut [0.0; 1], controller),
            (2, 1) => self.take_steps_in(&mut [0.0; 2], &mut [0.0; 1], controller),
            (3, 1) => self.take_steps_in(&mut [0.0; 3], &mut [0.0; 1], controller),
            (4, 1) => self.take_steps_in(&mut [0.0; 4], &mut [0.0; 1], controller),
            (2, 2) => self.take_steps_in(&mut [0.0; 2], &mut [0.0; 2], controller),
            (3, 2) => self.take_steps_in(&mut [0.0; 3], &mut [0.0; 2], controller),
            (inputs, outputs) => self.take_steps_in(&mut vec![0.0; inputs], &mut vec![0.0; outputs], controller),
        }
    }

    #[inline(always)]
    fn take_steps_in(
        self,
        inputs: &mut [f64],
        outputs: &mut [f64],
        controller: &mut impl Stepwise,
    ) -> Result<(), Failure> {
        let Self {
            signature,
            steps,
            inputs: input_columns,
            outputs: output_columns,
            step: progress,
            note_libraries,
            ..
        } = self;
        note_libraries();
        for now in 0..steps {
            progress.store(now, Relaxed);
            for (signal, input) in inputs.iter_mut().enumerate() {
                *input = input_columns[signal * steps + now];
            }
            outputs.fill(f64::NAN);
            controller.step(inputs, outputs).map_err(|failure| failure.at_step(now))?;
            for (signal, &output) in outputs.iter().enumerate() {
                if !output.is_finite() {
                    return Err(wording::not_finite(&signature.outputs[signal], output, Some(now)).into());
                }
                output_columns[signal * steps + now] = output;
            }
        }
        progress.store(NO_STEP, Relaxed);
        note_libraries();
        Ok(())
    }
}
