//! Where one sample of runs shows a behaviour that another lacks.

use std::collections::BTreeMap;

use super::hypothesis::Hypothesis;
use crate::contract::{Allowance, Contract, Region, Slot};
use crate::runner::Sample;
use crate::stats::chance_of_split;
use crate::trace::{Role, Sides};

/// How unlikely a split must be between like samples, over all the slots that were looked at.
const SIGNIFICANCE: f64 = 1e-4;
/// A region takes in the runs that pass the bound by at least this share of what the middle one does. Runs that are
/// only just unmatched would find a match among fresh runs.
const CLEAR_SHARE: f64 = 0.7;
/// A region is widened by this share of the room that it has before the other sample would match it.
const MARGIN_SHARE: f64 = 1.0 / 8.0;
const ROOM_HALVINGS: usize = 24;
/// From this many unmatched runs on, a region needs only a quarter of them.
const MANY_HITS: u64 = 16;

/// The runs of one sample that no run of another matches, at one slot.
#[derive(Debug, Clone)]
pub struct Split {
    pub slot: Slot,
    pub hits: u64,
    /// Each unmatched behaviour with its distance over the bound, the furthest first.
    members: Vec<(usize, f64)>,
}

impl Split {
    fn middle_ratio(&self) -> f64 {
        self.members[self.members.len() / 2].1
    }
}

/// Two samples under one contract.
#[derive(Clone, Copy)]
pub struct Contrast<'a> {
    contract: &'a Contract,
    allowance: &'a Allowance,
    pub showing: &'a Sample,
    pub matching: &'a Sample,
    role: Role,
}

impl<'a> Contrast<'a> {
    /// Asks what the sample of the side `showing` has that the other lacks.
    pub fn new(contract: &'a Contract, allowance: &'a Allowance, samples: Sides<&'a Sample>, showing: Role) -> Self {
        Self { contract, allowance, showing: samples[showing], matching: samples[showing.other()], role: showing }
    }

    /// The slots at which something is unmatched, those with the most such runs first.
    pub fn splits(&self, slots: &[Slot]) -> Vec<Split> {
        let distinct = slots.iter().copied().collect();
        let mut unmatched: BTreeMap<Slot, Vec<(usize, f64)>> = BTreeMap::new();
        for (index, run) in self.showing.behaviours.iter().enumerate() {
            let others = &self.matching.behaviours;
            for (slot, ratio) in self.contract.unmatched_slots(self.allowance, &distinct, (run, self.role), others) {
                unmatched.entry(slot).or_default().push((index, ratio));
            }
        }
        let split = |&slot: &Slot| {
            let mut members = unmatched.remove(&slot)?;
            members.sort_by(|a, b| b.1.total_cmp(&a.1));
            let hits = members.iter().map(|(index, _)| self.showing.weights[*index]).sum();
            Some(Split { slot, hits, members })
        };
        let mut splits: Vec<Split> = slots.iter().filter_map(split).collect();
        splits.sort_by(|a, b| b.hits.cmp(&a.hits).then(b.middle_ratio().total_cmp(&a.middle_ratio())));
        splits
    }

    /// Whether so many runs on one side alone are unlikely by chance, with a Bonferroni correction over `candidates`.
    pub fn is_significant(&self, hits: u64, candidates: f64) -> bool {
        hits > 0 && chance_of_split(hits, self.showing.runs, self.matching.runs) * candidates <= SIGNIFICANCE
    }

    /// `None` where the unmatched runs merely lie scattered between those of the other side, as under a bound of 0, or
    /// where they are too few to tell and the sample `can_grow`. The split was the best among this many `slots`.
    pub fn hypothesis(&self, split: &Split, slots: f64, can_grow: bool) -> Option<Hypothesis> {
        let (region, hits) = self.region(split);
        // There are about as many candidate regions at a slot as there are runs.
        let stands_out = self.is_significant(hits, slots * (self.showing.runs + self.matching.runs) as f64);
        let is_scattered =
            if split.hits >= MANY_HITS { 4 * hits < split.hits } else { can_grow && 2 * hits <= split.hits };
        (stands_out || !is_scattered).then(|| Hypothesis::of_region(region, hits as f64 / self.showing.runs as f64))
    }

    /// A region that holds most of a split and stays well clear of the other sample, with the number of runs in it.
    fn region(&self, split: &Split) -> (Region, u64) {
        // The furthest run may belong to a rare mode of its own.
        let furthest = self.region_from(split, 0);
        let typical = self.region_from(split, split.members.len() / 2);
        if typical.1 > 2 * furthest.1 { typical } else { furthest }
    }

    fn region_from(&self, split: &Split, first: usize) -> (Region, u64) {
        let is_unmatched = |region: &Region| {
            !self.matching.behaviours.iter().any(|run| region.is_matched_by(self.contract, self.allowance, run))
        };
        let runs = &self.showing.behaviours;
        let mut region =
            Region::around(self.contract, split.slot, &runs[split.members[first].0], self.role == Role::Standard);
        let clear = 1.0 + CLEAR_SHARE * (split.middle_ratio() - 1.0);
        for (index, _) in split.members.iter().take_while(|(_, ratio)| *ratio >= clear) {
            region = Some(region.including(&runs[*index])).filter(is_unmatched).unwrap_or(region);
        }
        let halvings = std::iter::successors(Some(region.size()), |slack| Some(slack / 2.0));
        let room = halvings.take(ROOM_HALVINGS).find(|slack| is_unmatched(&region.widened(*slack)));
        region = region.widened(room.unwrap_or(0.0) * MARGIN_SHARE);
        region.open_up(is_unmatched);
        let inside = runs.iter().zip(&self.showing.weights).filter(|(run, _)| region.contains(run));
        let hits = inside.map(|(_, weight)| *weight).sum();
        (region, hits)
    }
}
