//! Confirming a shift of a mean or a quantile: fresh cold pairs, until one of two test martingales is large enough.

use super::hypothesis::SuspectedShift;
use super::pairs::Pairs;
use super::result::{ConfirmationResult, Figures, samples, spreads};
use crate::contract::{BoundKind, Demand, Gap, Slot};
use crate::controller::Start;
use crate::format::{Confirmation, Count, Sequential};
use crate::progress::Event;
use crate::runner::{Flow, Purpose, Runner, Testbed};
use crate::search::Case;
use crate::stats::{Decision, Martingale, spread_of};
use crate::text::{count, quantity};
use crate::trace::{Role, Sides};

/// After this many pairs a suspect is left undecided.
const PAIR_LIMIT: usize = 4000;
/// Pairs are made in batches of at least the first figure, and otherwise of this part of the pairs so far. What is left
/// of the batch in which the test ends is wasted.
const LEAST_BATCH: usize = 2;
const BATCH_DIVISOR: usize = 8;

/// One confirmation of a shift in progress.
pub struct FreshPairs<'a> {
    testbed: Testbed<'a>,
    case: &'a Case,
    suspected: &'a SuspectedShift,
    pairs: Pairs<'a>,
}

impl<'a> FreshPairs<'a> {
    pub fn new<'c: 'a>(runner: &Runner<'c>, case: &'a Case, suspected: &'a SuspectedShift) -> Self {
        let pairs = Pairs::new(runner, case, Purpose::Confirming, Start::Cold);
        Self { testbed: runner.testbed, case, suspected, pairs }
    }

    fn demand(&self) -> &'a Demand {
        &self.suspected.demand
    }

    pub fn repeat_identically(mut self, runner: &mut Runner, repeats: u64) -> Flow<ConfirmationResult> {
        let demand = self.demand();
        let is_whole = self.pairs.grow(runner, repeats as usize, Some(demand.shift))?;
        let is_shown = is_whole && self.pairs.of(demand.shift.term).iter().all(|pair| demand.statistic(*pair) > 0.0);
        let sequential = Sequential { shift: demand.shift, pairs: repeats, evidence: 1.0, needed: 1.0 };
        let mut result = self.result(Decision::Matched, sequential, None);
        // The gap allows for rounding, which the statistic alone does not.
        if is_shown && result.gap.is_some_and(|gap| gap.is_beyond()) {
            result.decision = Decision::Doped;
        }
        Ok(result)
    }

    /// `alpha` is the suspect's share of the error budget.
    pub fn test(mut self, runner: &mut Runner, alpha: f64) -> Flow<ConfirmationResult> {
        let demand = self.demand();
        let mut confirming = self.suspected.martingale();
        let mut dismissing = Martingale::new(-demand.limits().1, 0.0, self.suspected.statistic.deviation);
        // Dismissing accuses nobody, so it has the scenario's confidence to itself.
        let dismissed_from = 1.0 / (1.0 - self.testbed.scenario.statistics.confidence);
        self.announce(runner, confirming.expected_length(1.0 / alpha));
        let mut used = 0;
        let mut decision = Decision::Open;
        while decision == Decision::Open && used < PAIR_LIMIT {
            if !self.pairs.grow(runner, LEAST_BATCH.max(used / BATCH_DIVISOR), Some(demand.shift))? {
                break;
            }
            for pair in self.pairs.of(demand.shift.term).into_iter().skip(used) {
                confirming.add(demand.statistic(pair));
                dismissing.add(-demand.statistic(pair));
                used += 1;
                if confirming.value() >= 1.0 / alpha {
                    decision = Decision::Doped;
                    break;
                }
                if dismissing.value() >= dismissed_from {
                    decision = Decision::Matched;
                    break;
                }
            }
        }
        let evidence = confirming.value().min(f64::MAX);
        let sequential = Sequential { shift: demand.shift, pairs: used as u64, evidence, needed: 1.0 / alpha };
        Ok(self.result(decision, sequential, Some(alpha)))
    }

    fn announce(&self, runner: &Runner, pairs: f64) {
        let runs = 2 * (pairs.ceil() as usize).min(PAIR_LIMIT) as u32;
        runner.tell(Event::Expect(runs.into()));
        let advice = match self.demand().shift.threshold {
            Some(_) => "",
            None => " A narrower `range` on the measure, or \"quantiles\" in `compare`, needs fewer.",
        };
        let what = format!("Confirming a possible violation takes some {}", count(runs.into(), "fresh run"));
        runner.announce(&what, runner.pace() * runs, advice);
    }

    fn result(&self, decision: Decision, sequential: Sequential, alpha: Option<f64>) -> ConfirmationResult {
        let demand = self.demand();
        let term = demand.shift.term;
        let mut pairs = self.pairs.of(term);
        pairs.truncate(sequential.pairs as usize);
        let counts = Sides::from_fn(|role| {
            let is_hit = |pair: &&Sides<f64>| match demand.shift.threshold {
                Some(threshold) => demand.passes(threshold, **pair)[role],
                None => role == Role::Test && demand.statistic(**pair) > 0.0,
            };
            Count { runs: pairs.len() as u64, hits: pairs.iter().filter(is_hit).count() as u64, lower: 0.0, upper: 1.0 }
        });
        let confirmation = Confirmation {
            region: self.in_words(),
            frozen: None,
            shown_by_standard: false,
            shown: counts.test,
            matched: counts.standard,
            rarity: self.testbed.rarity(),
            alpha,
            sequential: Some(sequential),
        };
        let behaviours =
            Sides::from_fn(|role| self.pairs.kept.iter().map(|pair| pair[role].behaviour.clone()).collect::<Vec<_>>());
        let (gap, values, figures) = match self.figures(&pairs, counts) {
            Some((gap, values, figures)) => (Some(gap), Some(values), figures),
            None => (None, None, Figures::OfRuns),
        };
        // The runs that are shown are those nearest to the figures.
        let runs = Sides::from_fn(|role| {
            let distance = |at: &usize| values.map_or(0.0, |values| (pairs[*at][role] - values[role]).abs());
            let nearest =
                (0..pairs.len().min(self.pairs.kept.len())).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            nearest.map(|at| self.pairs.kept[at][role].clone()).unwrap_or_default()
        });
        let mut result = ConfirmationResult::new(decision, confirmation, runs);
        result.gap = gap;
        result.figures = figures;
        if self.pairs.is_varied {
            result.spreads = behaviours.as_ref().map(|runs| spreads(runs));
            let allowance = self.testbed.allowance(self.case);
            result.samples = gap.and_then(|gap| samples(self.testbed, &allowance, gap, &behaviours));
            for role in Role::BOTH {
                let spread = spread_of(pairs.iter().map(|pair| pair[role]));
                let measure = self.testbed.contract().outputs[term].source.signals()[0];
                result.spreads[role].get_mut(measure).into_iter().for_each(|kept| *kept = spread);
            }
        }
        result
    }

    /// The two figures that say most about the shift: the means if they are past the bound, or else what was tested.
    fn figures(&self, pairs: &[Sides<f64>], counts: Sides<Count>) -> Option<(Gap, Sides<f64>, Figures)> {
        let demand = self.demand();
        let judge = |values: Sides<f64>| {
            self.testbed.contract().gap_between(demand.shift.term, Slot::Measures, &demand.bound(), values)
        };
        let means_of = |pairs: Vec<Sides<f64>>| {
            let spreads = Sides::from_fn(|role| spread_of(pairs.iter().map(|pair| pair[role])));
            Some(Sides { standard: spreads.standard?, test: spreads.test? })
        };
        let spreads = means_of(pairs.to_vec())?;
        let means = spreads.map(|spread| spread.mean);
        let (values, figures) = if !self.pairs.is_varied {
            (means, Figures::OfRuns)
        } else if demand.ratio(means) > 1.0 {
            (means, Figures::Means(spreads))
        } else if demand.shift.threshold.is_some() {
            // At this rank the standard has not passed `t`, and the test has passed `g(t)`.
            let from_end = (counts.standard.hits + counts.test.hits).div_ceil(2).max(1) as usize;
            let values = demand.ordered(pairs).map(|values| values[pairs.len() - from_end]);
            (values, Figures::Quantiles { values, share: from_end as f64 / pairs.len() as f64, spreads })
        } else {
            let clipped = means_of(pairs.iter().map(|pair| demand.clipped(*pair)).collect())?;
            (clipped.map(|spread| spread.mean), Figures::Means(clipped))
        };
        Some((judge(values)?, values, figures))
    }

    fn in_words(&self) -> String {
        let demand = self.demand();
        let term = &self.testbed.contract().outputs[demand.shift.term];
        let title = term.title();
        let side = if matches!(demand.shift.bound, BoundKind::Rise | BoundKind::Max) { "above" } else { "below" };
        match demand.shift.threshold {
            Some(threshold) => format!(
                "{title} {side} {} in the test, more often than it is {side} {} on the standard",
                quantity(demand.furthest(threshold), &term.unit),
                quantity(threshold, &term.unit),
            ),
            None if demand.shift.bound.is_limit() => {
                format!("a mean of {title} {side} {}", quantity(demand.furthest(0.0), &term.unit))
            }
            None => format!("a mean of {title} that lies further {side} the standard's than the contract allows"),
        }
    }
}
