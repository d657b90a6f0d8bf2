//! A controller that a program supplies as Rust code.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::controller::{Controller, Description, Job, Run, Session, Start};
use crate::error::Result;
use crate::format::{Fault, FindingKind};
use crate::trace::{Interface, Parameter, Trace};

/// What a supplied controller is told when a run starts. Nothing in it tells a standard run from a test.
#[derive(Debug, Clone, Copy)]
pub struct Setup<'r> {
    parameters: &'r [Parameter],
    seed: u64,
}

impl Setup<'_> {
    /// A fresh number each run, for a controller with noise.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// This run's value of one of the scenario's `[parameters]`, as text.
    pub fn parameter(&self, name: &str) -> Option<String> {
        self.parameters.iter().find(|parameter| parameter.name == name).map(|parameter| parameter.value.to_string())
    }
}

type StepFunction<'a> = Box<dyn FnMut(&[f64], &mut [f64]) + 'a>;

pub struct Supplied<'a> {
    name: String,
    outputs: Vec<String>,
    start: Box<dyn Fn(Setup<'_>) -> StepFunction<'a> + Send + Sync + 'a>,
}

impl<'a> Supplied<'a> {
    pub fn new<Step>(name: &str, interface: &Interface, start: impl Fn(Setup<'_>) -> Step + Send + Sync + 'a) -> Self
    where
        Step: FnMut(&[f64], &mut [f64]) + 'a,
    {
        let outputs = interface.outputs.iter().map(|output| output.name.clone()).collect();
        Self { name: name.to_owned(), outputs, start: Box::new(move |setup| Box::new(start(setup))) }
    }

    /// `step` is left at the one that was being taken.
    fn drive(&self, job: &Job, trace: &mut Trace, step: &mut usize) -> Option<Fault> {
        let mut take_step = (self.start)(Setup { parameters: job.parameters, seed: job.seed });
        let (mut inputs, mut outputs) = (Vec::new(), vec![f64::NAN; self.outputs.len()]);
        trace.reshape(outputs.len(), job.inputs.steps());
        while *step < job.inputs.steps() {
            inputs.clear();
            inputs.extend(job.inputs.row(*step));
            outputs.fill(f64::NAN);
            take_step(&inputs, &mut outputs);
            for (output, &value) in outputs.iter().enumerate() {
                if !value.is_finite() {
                    let unset = if value.is_nan() { ", or left it unset" } else { "" };
                    let cause = format!("gave {value} for {}{unset}", self.outputs[output]);
                    return Some(Fault::new(FindingKind::InvalidOutput, Some(*step), cause));
                }
                trace.set(output, *step, value);
            }
            *step += 1;
        }
        None
    }
}

impl Controller for Supplied<'_> {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(self))
    }

    fn describe(&self) -> Description {
        let confinement = vec!["None: the controller ran within the testing program.".to_owned()];
        Description { kind: "rust", text: self.name.clone(), confinement, ..Description::default() }
    }
}

impl Session for &Supplied<'_> {
    fn run(&mut self, jobs: &[Job], _start: Start, runs: &mut [Run]) -> Result<usize> {
        for (job, run) in jobs.iter().zip(runs) {
            let mut step = 0;
            let driven = catch_unwind(AssertUnwindSafe(|| self.drive(job, &mut run.outputs, &mut step)));
            run.fault = driven.unwrap_or_else(|panic| {
                let message = panic.downcast_ref::<String>().map(String::as_str);
                let stderr = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default().to_owned();
                Some(Fault { stderr, ..Fault::new(FindingKind::Crash, Some(step), "panicked") })
            });
            run.needed_cold_start = false;
        }
        Ok(jobs.len())
    }
}
