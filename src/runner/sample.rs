//! What repeated runs of one input gave.

use serde::{Deserialize, Serialize};

use super::execution::{Purpose, Runner};
use super::halt::Flow;
use super::leaks::note_variation;
use super::observation::{Observation, RunRequest};
use crate::contract::Behaviour;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sample {
    /// The distinct behaviours, each with a seed that gave it and how often it came.
    pub behaviours: Vec<Behaviour>,
    pub seeds: Vec<u64>,
    pub weights: Vec<u64>,
    /// All runs, those that ended in a fault included.
    pub runs: u64,
    pub faults: u64,
}

impl Sample {
    pub fn of(run: Observation) -> Self {
        let mut sample = Self::default();
        sample.add(run);
        sample
    }

    pub fn add(&mut self, run: Observation) {
        self.runs += 1;
        if run.fault.is_some() {
            self.faults += 1;
        } else if let Some(known) = self.behaviours.iter().position(|known| known.outputs == run.behaviour.outputs) {
            self.weights[known] += 1;
        } else {
            self.behaviours.push(run.behaviour);
            self.seeds.push(run.seed);
            self.weights.push(1);
        }
    }

    /// Runs `request` until the sample has `size` runs.
    pub fn grow(&mut self, runner: &mut Runner, size: u64, purpose: Purpose, request: RunRequest) -> Flow<()> {
        let requests = vec![request; size.saturating_sub(self.runs) as usize];
        for run in runner.run(purpose, runner.safe_start(), &requests)? {
            self.add(run);
        }
        self.report_variation(runner, request)
    }

    /// Tells the runner if these runs of `request` are the first to differ from each other.
    pub(super) fn report_variation(&self, runner: &mut Runner, request: RunRequest) -> Flow<()> {
        let is_varied = self.behaviours.len() + usize::from(self.faults > 0) > 1;
        if runner.is_noisy() || !is_varied {
            return Ok(());
        }
        let first_two: Vec<_> = (0..self.behaviours.len().min(2)).map(|index| self.observation(index)).collect();
        note_variation(runner, request, &first_two)
    }

    /// A run that gave the behaviour with this index; an empty one if there is none.
    pub fn observation(&self, index: usize) -> Observation {
        let run = self.seeds.get(index).zip(self.behaviours.get(index));
        run.map(|(&seed, behaviour)| Observation { seed, behaviour: behaviour.clone(), fault: None })
            .unwrap_or_default()
    }
}
