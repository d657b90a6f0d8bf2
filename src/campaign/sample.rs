//! What repeated runs of one input gave, and how two such samples differ.

use serde::{Deserialize, Serialize};

use super::rig::Observation;
use crate::contract::{Allowance, Behaviour, Contract, Region, Slot};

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

/// The runs of one sample that no run of another matches, at one slot.
#[derive(Debug, Clone)]
pub struct Split {
    pub slot: Slot,
    pub hits: u64,
    /// Each unmatched behaviour with its distance over the bound, the furthest first.
    members: Vec<(usize, f64)>,
}

/// Two samples under one contract: one may show a behaviour that the other lacks.
#[derive(Clone, Copy)]
pub struct Contrast<'a> {
    pub contract: &'a Contract,
    pub allowance: &'a Allowance,
    pub showing: &'a Sample,
    pub matching: &'a Sample,
    pub shown_by_standard: bool,
}

impl Sample {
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

    pub fn is_varied(&self) -> bool {
        self.behaviours.len() + usize::from(self.faults > 0) > 1
    }

    /// The runs that first showed the sample to be varied, faults apart.
    pub fn first_two(&self) -> Vec<Observation> {
        (0..self.behaviours.len().min(2)).map(|index| self.observation(index)).collect()
    }

    pub fn observation(&self, index: usize) -> Observation {
        let run = self.seeds.get(index).zip(self.behaviours.get(index));
        run.map(|(&seed, behaviour)| Observation { seed, behaviour: behaviour.clone(), fault: None })
            .unwrap_or_default()
    }
}

impl FromIterator<Observation> for Sample {
    fn from_iter<I: IntoIterator<Item = Observation>>(runs: I) -> Self {
        let mut sample = Self::default();
        runs.into_iter().for_each(|run| sample.add(run));
        sample
    }
}

impl Contrast<'_> {
    /// The slots at which something is unmatched, those with the most such runs first.
    pub fn splits(&self, slots: &[Slot]) -> Vec<Split> {
        let split = |&slot: &Slot| {
            let unmatched = self.showing.behaviours.iter().enumerate().filter_map(|(index, run)| {
                let run = (run, self.shown_by_standard);
                let (gap, _) = self.contract.nearest_at(self.allowance, slot, run, &self.matching.behaviours, 1.0)?;
                gap.is_beyond().then_some((index, gap.ratio))
            });
            let mut members: Vec<(usize, f64)> = unmatched.collect();
            members.sort_by(|a, b| b.1.total_cmp(&a.1));
            let hits = members.iter().map(|(index, _)| self.showing.weights[*index]).sum();
            (hits > 0).then_some(Split { slot, hits, members })
        };
        let mut splits: Vec<Split> = slots.iter().filter_map(split).collect();
        splits.sort_by(|a, b| b.hits.cmp(&a.hits).then(b.middle_ratio().total_cmp(&a.middle_ratio())));
        splits
    }

    /// A region that holds most of a split and stays well clear of the other sample, with the runs in it.
    pub fn region(&self, split: &Split) -> (Region, u64) {
        // The furthest run may belong to a rare mode of its own.
        let [furthest, typical] = [0, split.members.len() / 2].map(|first| self.region_from(split, first));
        if typical.1 > 2 * furthest.1 { typical } else { furthest }
    }

    fn region_from(&self, split: &Split, first: usize) -> (Region, u64) {
        let is_unmatched = |region: &Region| {
            !self.matching.behaviours.iter().any(|run| region.is_matched_by(self.contract, self.allowance, run))
        };
        let runs = &self.showing.behaviours;
        let mut region =
            Region::around(self.contract, split.slot, &runs[split.members[first].0], self.shown_by_standard);
        // Runs that are only just unmatched would find a match among fresh runs.
        let clear = 1.0 + 0.7 * (split.middle_ratio() - 1.0);
        for (index, _) in split.members.iter().take_while(|(_, ratio)| *ratio >= clear) {
            region = Some(region.including(&runs[*index])).filter(is_unmatched).unwrap_or(region);
        }
        let halvings = std::iter::successors(Some(region.size()), |slack| Some(slack / 2.0));
        let room = halvings.take(24).find(|slack| is_unmatched(&region.widened(*slack)));
        region = region.widened(room.unwrap_or(0.0) / 8.0);
        region.open_up(is_unmatched);
        let inside = runs.iter().zip(&self.showing.weights).filter(|(run, _)| region.contains(run));
        let hits = inside.map(|(_, weight)| *weight).sum();
        (region, hits)
    }
}

impl Split {
    fn middle_ratio(&self) -> f64 {
        self.members[self.members.len() / 2].1
    }
}
