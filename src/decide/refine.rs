//! A better region for a suspect that fresh runs left undecided. Those many runs show the tails of both sides far better
//! than screening did. They only choose the new hypothesis, which then needs fresh runs of its own.

use super::hypothesis::Hypothesis;
use crate::contract::{Allowance, Behaviour, Contract, Region};

/// Edges that are tried, evenly over the runs that could lie in the region.
const EDGES: usize = 40;
/// Edges are sought among the runs that lie furthest out, up to this many times `rarity` of them.
const REACH_OVER_RARITY: f64 = 20.0;
/// A region is worth fresh runs if one side is in it this many times as often as `rarity`, and the other matches it this
/// many times more seldom.
const CLEAR_FACTOR: f64 = 1.6;

/// `region` with its one finite edge moved to where the runs of the two sides are most clearly apart.
pub fn refine(
    contract: &Contract,
    allowance: &Allowance,
    region: &Region,
    [showing, matching]: [&[Behaviour]; 2],
    rarity: f64,
) -> Option<Hypothesis> {
    let [extent] = &region.sides[..] else { return None };
    let is_upper_tail = extent.values.1 == f64::INFINITY;
    if is_upper_tail == (extent.values.0 == f64::NEG_INFINITY) {
        return None;
    }
    let mut values: Vec<f64> =
        showing.iter().map(|run| run.measures[extent.signal]).filter(|value| value.is_finite()).collect();
    values.sort_by(|a, b| if is_upper_tail { b.total_cmp(a) } else { a.total_cmp(b) });
    values.truncate((REACH_OVER_RARITY * rarity * showing.len() as f64) as usize);
    let candidates = values.iter().step_by(values.len().div_ceil(EDGES).max(1)).map(|&edge| {
        let mut candidate = region.clone();
        let values = &mut candidate.sides[0].values;
        *(if is_upper_tail { &mut values.0 } else { &mut values.1 }) = edge;
        let shown = showing.iter().filter(|run| candidate.contains(run)).count() as f64 / showing.len() as f64;
        let matches = matching.iter().filter(|run| candidate.is_matched_by(contract, allowance, run)).count();
        let matched = (matches + 1) as f64 / matching.len() as f64;
        ((shown / rarity).min(rarity / matched), Hypothesis::of_region(candidate, shown))
    });
    let (factor, best) = candidates.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (factor >= CLEAR_FACTOR).then_some(best)
}
