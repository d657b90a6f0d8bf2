//! Steps a hosted controller from saved states.

use std::sync::atomic::Ordering::Relaxed;

use super::protocol::Plan;
use super::shared::{as_bytes, operation};
use super::worker::{FailedJob, Worker};
use crate::controller::api::{Stepper, portable_seed};
use crate::controller::files::Watch;
use crate::controller::stepwise::Signature;
use crate::error::Result;
use crate::format::Fault;
use crate::trace::Parameter;

/// Room for one saved state, in samples. Pages that are never touched cost nothing.
const STATE_SAMPLES: usize = (64 << 20) / size_of::<f64>();

/// Has a worker to itself, since its host keeps a run open.
pub struct RemoteStepper<'a> {
    worker: Worker<'a>,
    parameter_set: usize,
    seed: u64,
    signature: &'a Signature,
}

impl<'a> RemoteStepper<'a> {
    pub fn start(plan: &'a Plan, watch: &'a Watch, parameters: &[Parameter], seed: u64) -> Result<Self> {
        let signature = &plan.signature;
        let parameter_set = signature.index_of(parameters)?;
        let worker = Worker::start(plan, watch, signature.width() + STATE_SAMPLES)?;
        Ok(Self { worker, parameter_set, seed: portable_seed(seed), signature })
    }

    fn ask(&mut self, operation: usize, state: &[u8], inputs: &[f64]) -> Result<Result<Vec<u8>, Fault>> {
        let samples = self.signature.width();
        loop {
            // A host that leaks memory is kept all the same, since a saved state may hold its addresses.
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
            match self.worker.request(operation, 1)? {
                Some(_) if was_used => {}
                Some(FailedJob { fault, .. }) => return Ok(Err(Fault { step: None, ..fault })),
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
        self.ask(operation::INITIAL_STATE, &[], &[])
    }

    fn step(&mut self, state: &[u8], inputs: &[f64], outputs: &mut [f64]) -> Result<Result<Vec<u8>, Fault>> {
        let next = self.ask(operation::STEP, state, inputs)?;
        outputs.copy_from_slice(&self.worker.shared.parts().samples[inputs.len()..self.signature.width()]);
        Ok(next)
    }
}
