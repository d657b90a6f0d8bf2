//! The host: the confined process that loads or starts the controller and works through requests.

use std::io::{ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use super::plan::{Failure, Plan, Program, Setup};
use super::shared::{Header, NO_STEP, Parts, Shared, as_bytes, verb};
use super::{confine, unix, wording};
use crate::controller::{command, fmu, library};

/// A host that has grown by this much since its first request is replaced.
const LEAK_ALLOWANCE: u64 = 64 << 20;

/// One run, in shared memory.
pub struct Task<'a> {
    pub plan: &'a Plan,
    pub parameter_set: usize,
    pub seed: u64,
    pub steps: usize,
    pub timeout: Duration,
    /// One signal after the other.
    pub inputs: &'a [f64],
    pub outputs: &'a mut [f64],
    /// Where to note the current step, so that the harness knows it after a crash.
    pub step: &'a AtomicUsize,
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

pub fn cannot_save() -> Failure {
    Failure::unusable("the controller cannot save its state", "check it to a bounded depth instead")
}

impl Task<'_> {
    /// Calls `step` with each step's inputs and room for its outputs, all of which it must set.
    #[inline(always)]
    pub fn for_each_step(self, step: impl FnMut(&[f64], &mut [f64]) -> Result<(), String>) -> Result<(), Failure> {
        // With the widths known, the copying unrolls to a few instructions a step.
        match (self.plan.inputs.len(), self.plan.outputs.len()) {
            (1, 1) => self.walk(&mut [0.0; 1], &mut [0.0; 1], step),
            (2, 1) => self.walk(&mut [0.0; 2], &mut [0.0; 1], step),
            (3, 1) => self.walk(&mut [0.0; 3], &mut [0.0; 1], step),
            (4, 1) => self.walk(&mut [0.0; 4], &mut [0.0; 1], step),
            (2, 2) => self.walk(&mut [0.0; 2], &mut [0.0; 2], step),
            (3, 2) => self.walk(&mut [0.0; 3], &mut [0.0; 2], step),
            (inputs, outputs) => self.walk(&mut vec![0.0; inputs], &mut vec![0.0; outputs], step),
        }
    }

    #[inline(always)]
    fn walk(
        self,
        inputs: &mut [f64],
        outputs: &mut [f64],
        mut step: impl FnMut(&[f64], &mut [f64]) -> Result<(), String>,
    ) -> Result<(), Failure> {
        let Self { plan, steps, inputs: input_columns, outputs: output_columns, step: progress, .. } = self;
        for now in 0..steps {
            progress.store(now, Relaxed);
            for (signal, input) in inputs.iter_mut().enumerate() {
                *input = input_columns[signal * steps + now];
            }
            outputs.fill(f64::NAN);
            step(inputs, outputs).map_err(|cause| Failure::crash(Some(now), cause))?;
            for (signal, &output) in outputs.iter().enumerate() {
                if !output.is_finite() {
                    return Err(wording::not_finite(&plan.outputs[signal], output, Some(now)).into());
                }
                output_columns[signal * steps + now] = output;
            }
        }
        progress.store(NO_STEP, Relaxed);
        Ok(())
    }
}

/// Answers requests until the harness is gone. The first is waiting when a host starts.
pub fn serve(setup: &Setup, shared: &mut Shared, mut bell: &UnixStream) {
    let us = std::process::id();
    let mut driver = load(setup);
    let (mut answered, mut first_peak) = (0, None);
    loop {
        let Parts { header, failure, samples } = shared.parts();
        let request = header.request.load(Acquire);
        if request == answered {
            match bell.read(&mut [0; 64]) {
                Ok(1..) => continue,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                _ => return,
            }
        }
        let mut report = |reason: &Failure| {
            let mut room = &mut *failure;
            let size = room.len();
            let _ = rmp_serde::encode::write(&mut room, reason);
            header.failure.store(size - room.len(), Relaxed);
        };
        match &mut driver {
            Ok(driver) => answer(driver.as_mut(), &setup.plan, header, samples).unwrap_or_else(|why| report(&why)),
            Err(why) => report(why),
        }
        // A library that forks returns here twice.
        if std::process::id() != us {
            return;
        }
        if request % 16 == 1 {
            let peak = unix::peak_memory();
            header.worn.store(usize::from(peak > *first_peak.get_or_insert(peak) + LEAK_ALLOWANCE), Relaxed);
        }
        answered = request;
        header.reply.store(request, Release);
        if bell.write_all(&[0]).is_err() {
            return;
        }
    }
}

fn load(Setup { plan, scratch, .. }: &Setup) -> Result<Box<dyn Driver + '_>, Failure> {
    std::env::set_current_dir(&plan.folder).map_err(|error| {
        Failure::unusable(format!("cannot enter `{}`: {error}", plan.folder.display()), "check the scenario's folder")
    })?;
    confine::apply(&plan.confinement, scratch).map_err(|error| {
        let fix = "to run it unconfined, set `enabled = false` in [controller.confinement]";
        Failure::unusable(format!("cannot confine the controller: {error}"), fix)
    })?;
    match &plan.program {
        Program::Command(program) => command::driver(program, scratch),
        Program::Library(program) => library::driver(program, plan),
        Program::Fmu(program) => fmu::driver(program),
    }
}

fn answer(driver: &mut dyn Driver, plan: &Plan, header: &Header, mut samples: &mut [f64]) -> Result<(), Failure> {
    let (verb, timeout) = (header.verb.load(Relaxed), Duration::from_micros(header.timeout.load(Relaxed)));
    for (index, slot) in header.slots.iter().enumerate().take(header.jobs.load(Relaxed)) {
        let steps = slot.steps.load(Relaxed);
        let (inputs, rest) = std::mem::take(&mut samples).split_at_mut(steps * plan.inputs.len());
        let (outputs, rest) = rest.split_at_mut(steps * plan.outputs.len());
        let (parameter_set, seed) = (slot.parameter_set.load(Relaxed), slot.seed.load(Relaxed));
        let task = Task { plan, parameter_set, seed, steps, timeout, inputs, outputs, step: &header.step };
        header.begun.store(index + 1, Release);
        if verb == verb::RUN {
            driver.run(task)?;
            samples = rest;
            continue;
        }
        let room = as_bytes(rest);
        let state = match verb {
            verb::INITIAL_STATE => driver.initial_state(task)?,
            _ => driver.step_from(&room[..header.state.load(Relaxed)], task)?,
        };
        let Some(room) = room.get_mut(..state.len()) else {
            let cause = format!("the controller's saved state takes {}", wording::bytes(state.len() as u64));
            return Err(Failure::unusable(cause, "that is too large to explore; test it with `dopetest run`"));
        };
        room.copy_from_slice(&state);
        header.state.store(state.len(), Relaxed);
    }
    Ok(())
}
