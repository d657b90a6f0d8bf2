//! The host: the confined process that loads or starts the controller and works through requests.

use std::io::{ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use super::driver::{Driver, Task};
use super::loaded::LoadedLibraries;
use super::protocol::Setup;
use super::shared::{Header, Parts, Shared, as_bytes, operation};
use super::{confine, tool, unix, wording};
use crate::controller::stepwise::{Failure, Signature};

/// A host that has grown by this much since its first request is replaced.
const LEAK_ALLOWANCE: u64 = 64 << 20;

/// A host looks at its memory once in this many requests, since that takes a system call.
const REQUESTS_PER_MEMORY_CHECK: u64 = 16;

/// How a host gets its controller. Both are called in a host that is confined already.
#[derive(Clone, Copy)]
pub struct Loader {
    /// Calls the host's work within whatever the controller needs around it. It need not return.
    pub enter: fn(&Setup, &mut dyn FnMut()) -> Result<(), Failure>,
    pub load: Load,
}

/// Loads or starts the controller. It is given `Header::in_plant`.
type Load = for<'a> fn(&'a Setup, &'a AtomicUsize) -> Result<Box<dyn Driver + 'a>, Failure>;

/// Answers requests until the harness is gone. The first is waiting when a host starts.
pub fn serve(setup: &Setup, shared: &mut Shared, wakeup: &UnixStream, loader: Loader) {
    let began = Instant::now();
    let mut work = |load| answer_requests(setup, shared, wakeup, load, began);
    let entered = enter_confinement(setup).and_then(|()| {
        if setup.plan.is_tool {
            work(Ok(tool::load as Load));
            return Ok(());
        }
        (loader.enter)(setup, &mut || work(Ok(loader.load)))
    });
    if let Err(failure) = entered {
        work(Err(failure));
    }
}

fn answer_requests(
    setup: &Setup,
    shared: &mut Shared,
    mut wakeup: &UnixStream,
    load: Result<Load, Failure>,
    began: Instant,
) {
    let us = std::process::id();
    let Parts { header, failure, libraries, samples } = shared.parts();
    let mut loaded = LoadedLibraries::new();
    let mut driver = load.and_then(|load| load(setup, &header.in_plant));
    header.loading.store(began.elapsed().as_micros() as u64, Relaxed);
    let mut answered = 0;
    let mut first_peak = None;
    loop {
        let request = header.request.load(Acquire);
        if request == answered {
            match wakeup.read(&mut [0; 64]) {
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
            Ok(driver) => {
                let mut note_libraries = || loaded.publish(libraries, &header.libraries);
                answer(driver.as_mut(), &setup.plan.signature, header, samples, &mut note_libraries)
                    .unwrap_or_else(|why| report(&why))
            }
            Err(why) => report(why),
        }
        // A library that forks returns here twice.
        if std::process::id() != us {
            return;
        }
        if request % REQUESTS_PER_MEMORY_CHECK == 1 {
            let peak = unix::peak_memory();
            header.has_leaked.store(usize::from(peak > *first_peak.get_or_insert(peak) + LEAK_ALLOWANCE), Relaxed);
        }
        answered = request;
        header.reply.store(request, Release);
        if wakeup.write_all(&[0]).is_err() {
            return;
        }
    }
}

fn enter_confinement(Setup { plan, scratch, .. }: &Setup) -> Result<(), Failure> {
    std::env::set_current_dir(&plan.folder).map_err(|error| {
        Failure::unusable(format!("cannot enter `{}`: {error}", plan.folder.display()), "check the scenario's folder")
    })?;
    confine::apply(&plan.confinement, scratch).map_err(|error| {
        let fix = "to run it unconfined, set `enabled = false` in [controller.confinement]";
        Failure::unusable(format!("cannot confine the controller: {error}"), fix)
    })
}

fn answer(
    driver: &mut dyn Driver,
    signature: &Signature,
    header: &Header,
    mut samples: &mut [f64],
    note_libraries: &mut dyn FnMut(),
) -> Result<(), Failure> {
    let operation = header.operation.load(Relaxed);
    let timeout = Duration::from_micros(header.timeout.load(Relaxed));
    for (index, slot) in header.slots.iter().enumerate().take(header.jobs.load(Relaxed)) {
        let steps = slot.steps.load(Relaxed);
        let (inputs, rest) = std::mem::take(&mut samples).split_at_mut(steps * signature.inputs.len());
        let (outputs, rest) = rest.split_at_mut(steps * signature.outputs.len());
        let parameter_set = slot.parameter_set.load(Relaxed);
        let seed = slot.seed.load(Relaxed);
        let task = Task {
            signature,
            parameter_set,
            seed,
            steps,
            timeout,
            inputs,
            outputs,
            step: &header.step,
            note_libraries,
        };
        header.begun.store(index + 1, Release);
        if operation == operation::RUN {
            driver.run(task)?;
            samples = rest;
            continue;
        }
        let room = as_bytes(rest);
        let state = match operation {
            operation::INITIAL_STATE => driver.initial_state(task)?,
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
