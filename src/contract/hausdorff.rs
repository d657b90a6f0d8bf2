//! Directed Hausdorff distances between two samples of runs.

use super::{Allowance, Behaviour, Contract, Gap, Slot};
use crate::trace::Role;

impl Contract {
    /// How far a run of `from` lies from all of `to` at `slot`, at most, with the indices of the
    /// two runs that are that far apart. All of the slot's signals are matched together.
    pub fn directed_hausdorff(
        &self,
        allowance: &Allowance,
        slot: Slot,
        (from, role): (&[Behaviour], Role),
        to: &[Behaviour],
    ) -> Option<(Gap, usize, usize)> {
        // Each scan ends as soon as it cannot raise the maximum.
        let mut furthest: Option<(Gap, usize, usize)> = None;
        for (a, run) in from.iter().enumerate() {
            let enough = furthest.map_or(0.0, |(gap, ..)| gap.ratio);
            let nearest = self.nearest_at(allowance, slot, (run, role), to, enough);
            if let Some((gap, b)) = nearest.filter(|(gap, _)| furthest.is_none() || gap.ratio > enough) {
                furthest = Some((gap, a, b));
            }
        }
        furthest
    }
}
