//! Screening for a mean or a quantile that has moved past the bound. Like all screening, it decides nothing.
//!
//! It may spend one run for every two tests. Of the comparisons that its pairs break, the one that needs the fewest
//! runs to confirm goes first. Where the contract does not compare means, a clear shift only gives a warning.

use super::hypothesis::SuspectedShift;
use super::pairs::Pairs;
use crate::contract::{Contract, Demand};
use crate::controller::Start;
use crate::format::Spread;
use crate::runner::{Flow, Purpose, Runner};
use crate::search::Case;
use crate::stats::spread_of;
use crate::trace::Sides;

/// The pairs double from the first of these up to the last. Without noise, two show whether that is still so.
const FIRST_PAIRS: usize = 4;
const PAIRS_WITHOUT_NOISE: usize = 2;
const MOST_PAIRS: usize = 256;
/// More pairs are made while the mean lies less than this many standard errors below 0.
const PROMISING: f64 = 1.0;

/// What screening is asked to find.
#[derive(Clone, Copy, PartialEq)]
pub enum Sought {
    /// A shift that breaks the contract.
    Violation,
    /// A mean past the bound, whether or not the contract compares means.
    AnyMean,
}

/// The shift that `case` shows most clearly, or that would take the fewest pairs to confirm. At least `patience` pairs
/// are made before it is given up. One that is still past the bound after the last pair is given too, however unclear.
pub fn screen_shift(runner: &mut Runner, case: &Case, sought: Sought, patience: usize) -> Flow<Option<SuspectedShift>> {
    let contract = runner.testbed.contract();
    let mut pairs = Pairs::new(runner, case, Purpose::Confirming, runner.safe_start());
    let mut more = if runner.is_noisy() { FIRST_PAIRS } else { PAIRS_WITHOUT_NOISE };
    loop {
        pairs.grow(runner, more, None)?;
        more = pairs.len();
        let is_noisy = runner.is_noisy();
        let estimates = estimates(contract, &pairs, sought);
        let is_last = pairs.len() >= MOST_PAIRS || !is_noisy;
        let is_enough = |estimate: &&SuspectedShift| {
            (pairs.len() >= FIRST_PAIRS && estimate.is_clear()) || (is_last && estimate.statistic.mean > 0.0)
        };
        let cheapest = estimates.iter().filter(is_enough).min_by(|a, b| a.pairs_needed().total_cmp(&b.pairs_needed()));
        let is_promising =
            |estimate: &SuspectedShift| estimate.statistic.mean + PROMISING * estimate.standard_error() > 0.0;
        if cheapest.is_some() || is_last || (pairs.len() >= patience && !estimates.iter().any(is_promising)) {
            return Ok(cheapest.cloned());
        }
    }
}

/// Both sides' means in fresh pairs, if those clearly show the shift `suspected` too.
pub fn measure_shift(runner: &mut Runner, case: &Case, suspected: &SuspectedShift) -> Flow<Option<Sides<Spread>>> {
    let mut pairs = Pairs::new(runner, case, Purpose::Confirming, Start::Cold);
    pairs.grow(runner, MOST_PAIRS, None)?;
    let values = pairs.of(suspected.demand.shift.term);
    let spreads = Sides::from_fn(|role| spread_of(values.iter().map(|pair| pair[role])));
    let is_shown = estimate(suspected.demand.clone(), &values).is_some_and(|estimate| estimate.is_clear());
    Ok(spreads.standard.zip(spreads.test).filter(|_| is_shown).map(|(standard, test)| Sides { standard, test }))
}

fn estimates(contract: &Contract, pairs: &Pairs, sought: Sought) -> Vec<SuspectedShift> {
    let mut estimates = Vec::new();
    for on_means in contract.demands_on_means(pairs.strategies()) {
        let values = pairs.of(on_means.shift.term);
        let has_quantiles = sought == Sought::Violation && contract.compare.quantiles.is_some();
        let on_quantiles = has_quantiles.then(|| on_means.on_quantiles(&values)).flatten();
        let demands = on_quantiles.into_iter().chain([on_means]);
        let demands = demands.filter(|demand| sought == Sought::AnyMean || contract.binds(demand));
        estimates.extend(demands.filter_map(|demand| estimate(demand, &values)));
    }
    estimates
}

fn estimate(demand: Demand, pairs: &[Sides<f64>]) -> Option<SuspectedShift> {
    Some(SuspectedShift { statistic: spread_of(pairs.iter().map(|pair| demand.statistic(*pair)))?, demand })
}
