//! Making runs other than tests: fresh seeds, the count of runs, and measures.

use serde::{Deserialize, Serialize};

use super::{Campaign, Flow, Halt};
use crate::contract::{Allowance, Behaviour, Contract};
use crate::controller::{Job, Run, Start, portable_seed};
use crate::finding::Side;
use crate::format::Fault;
use crate::lang::Scratch;
use crate::search::{Case, mix};
use crate::trace::Trace;

/// How many numbers the outputs of the runs that are held at one time may add up to.
const HELD_SAMPLES: usize = 4 << 20;
/// Tests take the ids below this one.
const FIRST_OTHER_ID: u64 = 1 << 63;

#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Standard,
    Confirming,
    Shrinking,
}

#[derive(Clone, Copy)]
pub struct Order<'a> {
    pub inputs: &'a Trace,
    /// The index of a combination of parameters.
    pub parameters: usize,
    /// `None` for a fresh one.
    pub seed: Option<u64>,
}

impl<'a> Order<'a> {
    pub fn new(inputs: &'a Trace, parameters: usize) -> Self {
        Self { inputs, parameters, seed: None }
    }

    pub fn test_of(case: &'a Case) -> Self {
        Self::new(&case.test, case.parameters[1])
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
    /// Takes the outputs out of `run`, leaving it this one's old buffer.
    pub fn take(&mut self, contract: &Contract, job: &Job, run: &mut Run, scratch: &mut Scratch) {
        (self.seed, self.fault) = (job.seed, run.fault.take());
        if self.fault.is_some() {
            self.behaviour = Behaviour::default();
        } else {
            std::mem::swap(&mut self.behaviour.outputs, &mut run.outputs);
            contract.measure(job.inputs, &mut self.behaviour, scratch);
        }
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let kind = |run: &Self| run.fault.as_ref().map(|fault| fault.kind);
        kind(self) == kind(other) && self.behaviour.outputs == other.behaviour.outputs
    }
}

/// The seed of one run. Those of standard runs and of tests are alike.
pub fn seed(run_seeds: u64, id: u64) -> u64 {
    portable_seed(mix(run_seeds, id))
}

impl<'c> Campaign<'c> {
    pub(super) fn seed_of(&self, id: u64) -> u64 {
        seed(self.run_seeds, id)
    }

    pub(super) fn run(&mut self, purpose: Purpose, start: Start, orders: &[Order]) -> Flow<Vec<Observation>> {
        self.run_on(usize::MAX, purpose, start, orders)
    }

    /// With one thread, the runs follow each other in one session.
    pub(super) fn run_on(
        &mut self,
        threads: usize,
        purpose: Purpose,
        start: Start,
        orders: &[Order],
    ) -> Flow<Vec<Observation>> {
        let first = FIRST_OTHER_ID + self.state.other_runs;
        let ids: Vec<u64> = (first..first + orders.len() as u64).collect();
        let (scenario, contract) = (self.scenario, self.space.contract);
        let jobs: Vec<Job> = (orders.iter().zip(&ids))
            .map(|(order, id)| Job {
                inputs: order.inputs,
                parameters: &scenario.parameter_sets[order.parameters],
                seed: order.seed.unwrap_or_else(|| self.seed_of(*id)),
            })
            .collect();
        let samples = orders.first().map_or(1, |order| order.inputs.samples().len());
        let made = self.pool.spread((jobs.len(), samples, threads), |worker, shared, mut batch, made| {
            while !batch.is_empty() && !shared.is_interrupted() {
                let done = worker.link.run(shared, &jobs[batch.clone()], &ids[batch.clone()], start)?;
                for (job, run) in jobs[batch.clone()].iter().zip(&mut worker.link.runs[..done]) {
                    made.push_mut(Observation::default()).take(contract, job, run, &mut worker.bench.scratch);
                }
                batch.start += done;
            }
            Ok(true)
        })?;
        if made.len() < orders.len() {
            return Err(Halt::Interrupted);
        }
        self.state.other_runs += made.len() as u64;
        let runs = &mut self.state.outcome.runs;
        *match purpose {
            Purpose::Standard => &mut runs.standard,
            Purpose::Confirming => &mut runs.confirming,
            Purpose::Shrinking => &mut runs.shrinking,
        } += made.len() as u64;
        Ok(made)
    }

    /// How many runs of this length may be in memory together.
    pub(super) fn room_for(&self, steps: usize) -> usize {
        (HELD_SAMPLES / (steps * self.scenario.interface.outputs.len()).max(1)).max(8)
    }

    pub(super) fn standard_of<'a>(&self, case: &'a Case) -> Order<'a>
    where
        'c: 'a,
    {
        Order::new(self.space.base(case), case.parameters[0])
    }

    pub(super) fn allowance(&mut self, case: &Case) -> Allowance {
        let mut allowance = Allowance::default();
        self.space.allow(case, &mut self.bench.scratch, &mut allowance);
        allowance
    }

    pub(super) fn side(&self, order: Order, seed: u64, behaviour: &Behaviour) -> Side {
        let mut measures = behaviour.defined_measures();
        measures.resize(self.space.contract.measures.len(), None);
        Side {
            parameters: self.scenario.parameter_sets[order.parameters].clone(),
            seed: Some(seed),
            inputs: order.inputs.clone(),
            outputs: behaviour.outputs.clone(),
            measures,
        }
    }
}
