//! A loop without foreign code, which runs in this process.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use super::engine::{Engine, PlantFlag};
use super::program::LoopProgram;
use crate::controller::api::{Controller, Description, Job, Run, Session, Start};
use crate::controller::process::Task;
use crate::controller::stepwise::{Failure, Signature, Stepwise};
use crate::error::{Error, Result};
use crate::format::FindingKind;
use crate::stop;

pub struct SimulatedLoop {
    pub program: Arc<LoopProgram>,
    pub signature: Signature,
    pub description: Description,
    pub timeout: Duration,
}

impl Controller for SimulatedLoop {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(self))
    }

    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn is_deterministic(&self) -> bool {
        self.program.code.is_deterministic()
    }
}

impl Session for &SimulatedLoop {
    fn run(&mut self, jobs: &[Job], _start: Start, runs: &mut [Run]) -> Result<usize> {
        let SimulatedLoop { program, signature, timeout, .. } = self;
        // No other process needs to know how far a run has come.
        let unread = AtomicUsize::new(0);
        let mut engine = Engine::<Box<dyn Stepwise>>::new(program.clone(), None, None, PlantFlag(&unread), *timeout);
        for (index, (job, run)) in jobs.iter().zip(runs).enumerate() {
            run.outputs.reshape(signature.outputs.len(), job.inputs.steps());
            let task = Task {
                signature,
                parameter_set: signature.index_of(job.parameters)?,
                seed: job.seed,
                steps: job.inputs.steps(),
                timeout: *timeout,
                inputs: job.inputs.samples(),
                outputs: run.outputs.samples_mut(),
                step: &unread,
                note_libraries: &mut || {},
            };
            let outcome = task.run(&mut engine);
            stop::check()?;
            run.needed_cold_start = false;
            run.fault = match outcome {
                Ok(()) => None,
                Err(Failure::Fault(fault)) => Some(*fault),
                Err(Failure::Unusable { cause, fix }) => return Err(Error::new(cause).fix(fix)),
            };
            if run.fault.as_ref().is_some_and(|fault| fault.kind == FindingKind::Timeout) {
                return Ok(index + 1);
            }
        }
        Ok(jobs.len())
    }
}
