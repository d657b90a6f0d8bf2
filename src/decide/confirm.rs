//! The decision rule at work: which fresh runs decide a suspect, and what share of the error budget they get.

use serde::{Deserialize, Serialize};

use super::fresh_runs::{FreshRuns, identical_repeats};
use super::hypothesis::{Hypothesis, SuspectedShift};
use super::result::ConfirmationResult;
use super::sequential::FreshPairs;
use crate::format::Confirmation;
use crate::progress::Event;
use crate::runner::{Flow, Runner};
use crate::search::Case;
use crate::stats::{Decision, ErrorBudget, Rule};

/// The owner of the error budget. Every statistical `doped` comes from here.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Confirmer {
    budget: ErrorBudget,
}

impl Confirmer {
    /// `error` is the chance of a false `doped` that all confirmations may have together.
    pub fn new(error: f64) -> Self {
        Self { budget: ErrorBudget::new(error) }
    }

    /// The suspects that went to the statistical rule.
    pub fn confirmations(&self) -> u64 {
        self.budget.suspects
    }

    pub fn error_spent(&self) -> f64 {
        self.budget.spent
    }

    pub fn confirm(&mut self, runner: &mut Runner, case: &Case, hypothesis: &Hypothesis) -> Flow<ConfirmationResult> {
        self.confirm_at(runner, case, hypothesis, runner.testbed.rarity())
    }

    /// Fresh runs of the showing side alone, if they show that a behaviour which has hardly recurred is rarer than
    /// `rarity`. That can only dismiss a suspect, so it needs no runs of the other side and none of the error budget.
    pub fn show_to_be_rare(runner: &mut Runner, case: &Case, hypothesis: &Hypothesis) -> Flow<Option<Confirmation>> {
        let rarity = runner.testbed.rarity();
        if hypothesis.rate > rarity {
            return Ok(None);
        }
        runner.tell(Event::Stage("repeating a run that went past the bound"));
        let mut fresh = FreshRuns::begin(runner, case, hypothesis)?;
        let rule = Rule { rarity, alpha: 1.0 - runner.testbed.scenario.statistics.confidence };
        for look in rule.looks(0.0) {
            fresh.run_until(runner, look.showing_runs, 0)?;
            let counts = fresh.counts(look);
            let shown = counts[hypothesis.direction().showing()];
            if shown.upper < rarity {
                return Ok(Some(fresh.result(Decision::Rare, counts, rarity, Some(look.alpha)).confirmation));
            }
            // It may well be no rare event, and then both sides are needed.
            if shown.hits as f64 > rarity * shown.runs as f64 {
                break;
            }
        }
        Ok(None)
    }

    pub fn confirm_at(
        &mut self,
        runner: &mut Runner,
        case: &Case,
        hypothesis: &Hypothesis,
        rarity: f64,
    ) -> Flow<ConfirmationResult> {
        runner.tell(Event::Stage("confirming a possible violation"));
        if let Some(suspected) = hypothesis.shift() {
            return self.confirm_shift(runner, case, suspected);
        }
        let mut fresh = FreshRuns::begin(runner, case, hypothesis)?;
        if runner.is_deterministic() {
            let result = fresh.repeat_identically(runner, rarity)?;
            // The repeats themselves may have shown noise.
            if runner.is_deterministic() {
                return Ok(result);
            }
            fresh.forget_runs();
        }
        let result = fresh.apply_rule(runner, Rule { rarity, alpha: self.budget.next_share() })?;
        let Some(refined) = (result.decision == Decision::Open).then(|| fresh.refined(rarity)).flatten() else {
            return Ok(result);
        };
        let again = FreshRuns::begin(runner, case, &refined)?
            .apply_rule(runner, Rule { rarity, alpha: self.budget.next_share() })?;
        // To dismiss the new region is not to dismiss the one that was left undecided.
        Ok(if again.decision == Decision::Doped { again } else { result })
    }

    fn confirm_shift(
        &mut self,
        runner: &mut Runner,
        case: &Case,
        suspected: &SuspectedShift,
    ) -> Flow<ConfirmationResult> {
        if runner.is_deterministic() {
            let result = FreshPairs::new(runner, case, suspected)
                .repeat_identically(runner, identical_repeats(runner.testbed))?;
            if runner.is_deterministic() {
                return Ok(result);
            }
        }
        FreshPairs::new(runner, case, suspected).test(runner, self.budget.next_share())
    }
}
