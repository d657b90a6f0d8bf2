//! The fresh runs of one side of a confirmation.

use crate::contract::Behaviour;
use crate::runner::Observation;

/// Hits that are kept, of which the middle one is shown in the report.
const KEPT_HITS: usize = 31;

#[derive(Default)]
pub struct SideCounts {
    pub runs: u64,
    pub hits: u64,
    /// The first runs that gave outputs, and the first hit.
    pub kept: Vec<Observation>,
    /// The first runs that were hits.
    pub kept_hits: Vec<Observation>,
    /// Every run that gave outputs, without those: only its measures, and the strategies that applied.
    pub totals: Vec<Behaviour>,
    pub is_varied: bool,
}

impl SideCounts {
    /// `room` is the most runs to keep.
    pub fn add(&mut self, run: Observation, is_hit: bool, room: usize) {
        self.is_varied |= self.kept.first().or(self.kept_hits.first()).is_some_and(|first| !first.is_like(&run));
        self.runs += 1;
        self.hits += u64::from(is_hit);
        if run.fault.is_none() {
            let Behaviour { measures, strategies, .. } = &run.behaviour;
            self.totals.push(Behaviour {
                measures: measures.clone(),
                strategies: strategies.in_whole_run(),
                ..Behaviour::default()
            });
        }
        if is_hit && self.kept_hits.len() < room.min(KEPT_HITS) {
            self.kept_hits.push(run.clone());
        }
        if run.fault.is_none() && (self.kept.len() < room || (is_hit && self.hits == 1)) {
            self.kept.push(run);
        }
    }

    pub fn behaviours(&self) -> Vec<Behaviour> {
        self.kept.iter().map(|run| run.behaviour.clone()).collect()
    }
}
