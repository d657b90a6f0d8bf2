//! Hands jobs to a worker, as many in one request as fit.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::protocol::Plan;
use super::shared::operation;
use super::wording;
use super::worker::{FailedJob, Worker};
use crate::controller::api::{Job, Run, portable_seed};
use crate::controller::files::Watch;
use crate::error::Result;
use crate::format::Fault;
use crate::trace::Trace;

/// Samples in one request: few enough to stay in a core's cache between the two processes.
const BATCH_SAMPLES: usize = 320 << 10;

pub struct Batcher<'a> {
    plan: &'a Plan,
    watch: &'a Watch,
    /// Started by the first job, whose length it must suit.
    worker: Option<Worker<'a>>,
    /// Runs that the current host has finished.
    finished: usize,
    /// For each job from now on.
    pub timeout: Duration,
}

impl<'a> Batcher<'a> {
    pub fn new(plan: &'a Plan, watch: &'a Watch) -> Self {
        Self { plan, watch, worker: None, finished: 0, timeout: plan.timeout }
    }

    /// How many runs the current host, or the last one, has finished.
    pub fn finished_runs(&self) -> usize {
        self.finished
    }

    /// Microseconds that the current host took to load the controller.
    pub fn loading_time(&self) -> u64 {
        self.worker.as_ref().map_or(0, |worker| worker.shared.header().loading.load(Relaxed))
    }

    /// A worker with room for `job`.
    pub fn worker(&mut self, job: &Job) -> Result<&mut Worker<'a>> {
        let samples = job.inputs.steps() * self.plan.signature.width();
        let worker = match self.worker.take().filter(|worker| worker.shared.capacity() >= samples) {
            Some(worker) => worker,
            None => Worker::start(self.plan, self.watch, BATCH_SAMPLES.max(2 * samples))?,
        };
        let worker = self.worker.insert(worker);
        worker.timeout = self.timeout;
        Ok(worker)
    }

    /// Makes one request of as many of the jobs as fit. Gives how many succeeded, and the fault of the next.
    pub fn attempt(&mut self, jobs: &[Job], runs: &mut [Run]) -> Result<(usize, Option<Fault>)> {
        let signature = &self.plan.signature;
        let samples_of = |job: &Job| job.inputs.steps() * signature.width();
        let worker = self.worker(&jobs[0])?;
        worker.begin_request()?;
        let was_used = worker.is_used();
        let parts = worker.shared.parts();
        let mut taken = 0;
        let mut offset = 0;
        for (job, slot) in jobs.iter().zip(&parts.header.slots) {
            if taken > 0 && offset + samples_of(job) > BATCH_SAMPLES {
                break;
            }
            assert_eq!(job.inputs.width(), signature.inputs.len(), "a job has a column for each input");
            slot.steps.store(job.inputs.steps(), Relaxed);
            slot.parameter_set.store(signature.index_of(job.parameters)?, Relaxed);
            slot.seed.store(portable_seed(job.seed), Relaxed);
            parts.samples[offset..][..job.inputs.samples().len()].copy_from_slice(job.inputs.samples());
            taken += 1;
            offset += samples_of(job);
        }
        let (mut done, mut fault) = match worker.request(operation::RUN, taken)? {
            Some(FailedJob { job, fault }) => (job, Some(fault)),
            None => (taken, None),
        };
        let mut samples = &*worker.shared.parts().samples;
        for (index, (job, run)) in jobs.iter().zip(runs).enumerate().take(done) {
            let (own, rest) = samples.split_at(samples_of(job));
            samples = rest;
            run.outputs.reshape(signature.outputs.len(), job.inputs.steps());
            run.outputs.samples_mut().copy_from_slice(&own[job.inputs.samples().len()..]);
            run.fault = None;
            run.needed_cold_start = false;
            // The host has checked the outputs, but a later run could have overwritten them.
            if let Some(invalid) = first_not_finite(&run.outputs, &signature.outputs) {
                done = index;
                fault = Some(invalid);
                worker.stop_host()?;
                break;
            }
        }
        self.finished = done + if was_used { self.finished } else { 0 };
        Ok((done, fault))
    }

    pub fn stop_host(&mut self) -> Result<()> {
        self.worker.as_mut().map_or(Ok(()), |worker| worker.stop_host().map(drop))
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
