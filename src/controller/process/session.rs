//! Runs jobs on a worker: in batches where that is allowed, and again from a cold start after a fault.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Isolated;
use super::shared::{SLOTS, as_bytes, verb};
use super::wording;
use super::worker::{Interruption, Worker};
use crate::controller::{Job, Run, Session, Start, Stepper, portable_seed};
use crate::error::Result;
use crate::format::{Fault, FindingKind};
use crate::trace::{Parameter, Trace};

/// Samples in one request: few enough to stay in a core's cache between the two processes.
const BATCH_SAMPLES: usize = 96 << 10;

/// Room for one saved state, in samples. Pages that are never touched cost nothing.
const STATE_SAMPLES: usize = (64 << 20) / size_of::<f64>();

pub struct IsolatedSession<'a> {
    controller: &'a Isolated,
    /// Started by the first job, whose length it must suit.
    worker: Option<Worker<'a>>,
    /// Runs that the current host has finished.
    finished: usize,
    timeout: Duration,
}

impl<'a> IsolatedSession<'a> {
    pub fn new(controller: &'a Isolated) -> Self {
        Self { controller, worker: None, finished: 0, timeout: controller.plan.timeout }
    }

    pub fn worker(&mut self, samples: usize) -> Result<&mut Worker<'a>> {
        let Isolated { plan, host_env, .. } = self.controller;
        let worker = match self.worker.take().filter(|worker| worker.shared.capacity() >= samples) {
            Some(worker) => worker,
            None => Worker::start(plan, host_env, BATCH_SAMPLES.max(2 * samples))?,
        };
        let worker = self.worker.insert(worker);
        worker.timeout = self.timeout;
        Ok(worker)
    }

    /// Makes one request of as many of the jobs as fit. Gives how many succeeded, and the fault of the next.
    pub fn attempt(&mut self, jobs: &[Job], runs: &mut [Run]) -> Result<(usize, Option<Fault>)> {
        let controller = self.controller;
        let plan = &controller.plan;
        let samples_of = |job: &Job| job.inputs.steps() * (plan.inputs.len() + plan.outputs.len());
        let worker = self.worker(samples_of(&jobs[0]))?;
        worker.begin_request()?;
        let was_used = worker.is_used();
        let parts = worker.shared.parts();
        let (mut taken, mut offset) = (0, 0);
        for (job, slot) in jobs.iter().zip(&parts.header.slots) {
            if taken > 0 && offset + samples_of(job) > BATCH_SAMPLES {
                break;
            }
            assert_eq!(job.inputs.width(), plan.inputs.len(), "a job has a column for each input");
            slot.steps.store(job.inputs.steps(), Relaxed);
            slot.parameter_set.store(controller.parameter_set(job.parameters)?, Relaxed);
            slot.seed.store(portable_seed(job.seed), Relaxed);
            parts.samples[offset..][..job.inputs.samples().len()].copy_from_slice(job.inputs.samples());
            (taken, offset) = (taken + 1, offset + samples_of(job));
        }
        let (mut done, mut fault) = match worker.request(verb::RUN, taken)? {
            Some(Interruption { job, fault }) => (job, Some(fault)),
            None => (taken, None),
        };
        let mut samples = &*worker.shared.parts().samples;
        for (index, (job, run)) in jobs.iter().zip(runs).enumerate().take(done) {
            let (own, rest) = samples.split_at(samples_of(job));
            samples = rest;
            run.outputs.reshape(plan.outputs.len(), job.inputs.steps());
            run.outputs.samples_mut().copy_from_slice(&own[job.inputs.samples().len()..]);
            (run.fault, run.needed_cold_start) = (None, false);
            // The host has checked them, but they have since been within the controller's reach.
            if let Some(invalid) = first_not_finite(&run.outputs, &plan.outputs) {
                (done, fault) = (index, Some(invalid));
                worker.retire()?;
                break;
            }
        }
        self.finished = done + if was_used { self.finished } else { 0 };
        Ok((done, fault))
    }

    pub fn retire(&mut self) -> Result<()> {
        self.worker.as_mut().map_or(Ok(()), |worker| worker.retire().map(drop))
    }
}

impl Session for IsolatedSession<'_> {
    fn run(&mut self, jobs: &[Job], start: Start, runs: &mut [Run]) -> Result<usize> {
        let controller = self.controller;
        let isolated = controller.plan.program.isolates_runs();
        self.timeout = controller.timeout(start);
        let mut next = 0;
        while next < jobs.len() {
            let spared = start == Start::Warm && controller.fails_every_second_run();
            let alone = !isolated && (start != Start::Warm || controller.single_use || spared);
            if alone {
                self.retire()?;
            }
            let end = jobs.len().min(next + if alone { 1 } else { SLOTS });
            let began = Instant::now();
            let (done, mut fault) = self.attempt(&jobs[next..end], &mut runs[next..end])?;
            if done > 0 && start == Start::Cold {
                controller.quickest_cold_run.fetch_min(began.elapsed().as_micros() as u64 / done as u64, Relaxed);
            }
            if done > 0 {
                controller.note_success(&jobs[next]);
                runs[next].needed_cold_start = spared;
            }
            next += done;
            if fault.is_none() {
                continue;
            }
            let earlier_runs = self.finished;
            if earlier_runs > 0 && !isolated {
                fault = self.attempt(&jobs[next..=next], &mut runs[next..=next])?.1;
                if fault.is_none() {
                    controller.note_cure(earlier_runs);
                }
            }
            let (job, run) = (&jobs[next], &mut runs[next]);
            run.outputs.reshape(controller.plan.outputs.len(), job.inputs.steps());
            run.needed_cold_start = fault.is_none();
            run.fault = if start == Start::Hasty { fault } else { fault.map(|it| controller.explained(it, job)) };
            next += 1;
            if run.fault.as_ref().is_some_and(|fault| fault.kind == FindingKind::Timeout) {
                break;
            }
        }
        Ok(next)
    }

    fn stepper(&mut self, parameters: &[Parameter], seed: u64) -> Result<Option<Box<dyn Stepper + '_>>> {
        let Isolated { plan, host_env, saves_state, .. } = self.controller;
        if !saves_state {
            return Ok(None);
        }
        Ok(Some(Box::new(RemoteStepper {
            parameter_set: self.controller.parameter_set(parameters)?,
            seed: portable_seed(seed),
            widths: (plan.inputs.len(), plan.outputs.len()),
            worker: Worker::start(plan, host_env, plan.inputs.len() + plan.outputs.len() + STATE_SAMPLES)?,
        })))
    }
}

fn first_not_finite(outputs: &Trace, names: &[String]) -> Option<Fault> {
    // One more than the largest exponent carries into the sign bit. Without a branch this vectorises.
    let carries = |value: &f64| (value.to_bits() & (0x7ff << 52)) + (1 << 52);
    if outputs.samples().iter().fold(0, |any, value| any | carries(value)) >> 63 == 0 {
        return None;
    }
    let at = outputs.samples().iter().position(|value| !value.is_finite())?;
    Some(wording::not_finite(&names[at / outputs.steps()], outputs.samples()[at], Some(at % outputs.steps())))
}

/// Has a worker to itself, since its host keeps a run open.
struct RemoteStepper<'a> {
    worker: Worker<'a>,
    parameter_set: usize,
    seed: u64,
    widths: (usize, usize),
}

impl RemoteStepper<'_> {
    fn ask(&mut self, verb: usize, state: &[u8], inputs: &[f64]) -> Result<Result<Vec<u8>, Fault>> {
        let samples = self.widths.0 + self.widths.1;
        loop {
            // The host is not replaced for wear: a saved state may hold its addresses.
            let was_used = self.worker.is_used();
            if !was_used {
                self.worker.begin_request()?;
            }
            let parts = self.worker.shared.parts();
            let slot = &parts.header.slots[0];
            slot.steps.store(1, Relaxed);
            slot.parameter_set.store(self.parameter_set, Relaxed);
            slot.seed.store(self.seed, Relaxed);
            parts.header.state.store(state.len(), Relaxed);
            parts.samples[..inputs.len()].copy_from_slice(inputs);
            as_bytes(&mut parts.samples[samples..])[..state.len()].copy_from_slice(state);
            match self.worker.request(verb, 1)? {
                Some(_) if was_used => {}
                Some(Interruption { fault, .. }) => return Ok(Err(Fault { step: None, ..fault })),
                None => {
                    let parts = self.worker.shared.parts();
                    let room = as_bytes(&mut parts.samples[samples..]);
                    return Ok(Ok(room[..parts.header.state.load(Relaxed).min(room.len())].to_vec()));
                }
            }
        }
    }
}

impl Stepper for RemoteStepper<'_> {
    fn initial_state(&mut self) -> Result<Result<Vec<u8>, Fault>> {
        self.ask(verb::INITIAL_STATE, &[], &[])
    }

    fn step(&mut self, state: &[u8], inputs: &[f64], outputs: &mut [f64]) -> Result<Result<Vec<u8>, Fault>> {
        let next = self.ask(verb::STEP, state, inputs)?;
        outputs.copy_from_slice(&self.worker.shared.parts().samples[self.widths.0..][..self.widths.1]);
        Ok(next)
    }
}
