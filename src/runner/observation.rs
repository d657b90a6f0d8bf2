//! A run that is asked for, and what it gave.

use serde::{Deserialize, Serialize};

use crate::contract::{Behaviour, Contract};
use crate::controller::{Job, Run};
use crate::format::{Fault, FindingKind};
use crate::lang::Scratch;
use crate::search::{Case, Variation};
use crate::trace::Trace;

#[derive(Clone, Copy)]
pub struct RunRequest<'a> {
    pub inputs: &'a Trace,
    /// The index of a combination of parameters.
    pub parameters: usize,
    /// `None` for a fresh one.
    pub seed: Option<u64>,
    /// Under `repeat`, it says which pass the measures are taken over.
    pub variation: Option<Variation>,
}

impl<'a> RunRequest<'a> {
    pub fn new(inputs: &'a Trace, parameters: usize) -> Self {
        Self { inputs, parameters, seed: None, variation: None }
    }

    pub fn test_of(case: &'a Case) -> Self {
        Self { variation: case.variation(), ..Self::new(&case.test, case.parameters[1]) }
    }

    pub fn seeded(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Observation {
    pub seed: u64,
    /// Empty after a fault.
    pub behaviour: Behaviour,
    pub fault: Option<Fault>,
}

impl Observation {
    /// Takes the outputs out of `run`, which gets this observation's old buffer in exchange.
    /// `variation` is that of the job's inputs.
    pub fn take(
        &mut self,
        contract: &Contract,
        (job, variation): (&Job, Option<Variation>),
        run: &mut Run,
        scratch: &mut Scratch,
    ) {
        self.seed = job.seed;
        self.fault = run.fault.take();
        if self.fault.is_some() {
            self.behaviour = Behaviour::default();
        } else {
            std::mem::swap(&mut self.behaviour.outputs, &mut run.outputs);
            let steps = job.inputs.steps();
            let pass = variation.and_then(|variation| variation.judged_steps(steps)).unwrap_or(0..steps);
            contract.measure_pass(job.inputs, pass, &mut self.behaviour, scratch);
        }
    }

    pub fn fault_kind(&self) -> Option<FindingKind> {
        self.fault.as_ref().map(|fault| fault.kind)
    }

    /// False after a fault, and for a side that was never run.
    pub fn has_outputs(&self) -> bool {
        self.behaviour.outputs.steps() > 0
    }

    /// Whether both runs gave the same outputs, or the same kind of fault.
    pub fn is_like(&self, other: &Self) -> bool {
        self.fault_kind() == other.fault_kind() && self.behaviour.outputs == other.behaviour.outputs
    }
}
