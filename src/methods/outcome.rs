//! All that a campaign or one of its shards found, from which the verdict follows.

use serde::{Deserialize, Serialize};

use crate::campaign::{Ledger, Tally};
use crate::finding::WitnessedFinding;
use crate::format::{Exploration, Fallback, PastBound, Runs, Stop, Warning};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Outcome {
    pub runs: Runs,
    pub tally: Tally,
    pub ledger: Ledger,
    pub confirmations: u64,
    pub error_spent: f64,
    pub warnings: Vec<Warning>,
    /// Why there was no standard to compare tests with, in sentences.
    pub failure: Option<String>,
    pub stop: Stop,
    pub noisy: bool,
    pub fallback: Option<FallbackResult>,
}

/// What the exhaustive checker added to a campaign.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct FallbackResult {
    /// Of the whole contract.
    pub exploration: Option<Exploration>,
    pub record: Fallback,
    /// A counterexample that stands. It is kept apart from sampling's findings.
    #[serde(rename = "exhibit")]
    pub finding: Option<WitnessedFinding>,
    /// A counterexample that the controller showed, but too seldom to confirm it, in a sentence.
    pub open: Option<String>,
}

impl Outcome {
    pub fn judged_tests(&self) -> u64 {
        self.runs.tests - self.tally.unjudged
    }

    /// Whether what the checker cleared counts: its model accounts for the controller's runs, and the standard worked.
    pub fn trusts_checker(&self) -> bool {
        self.fallback.as_ref().is_some_and(|result| result.record.mismatches == 0) && self.failure.is_none()
    }

    pub fn past_bound(&self) -> PastBound {
        self.ledger.past_bound(self.trusts_checker())
    }

    /// Takes in the outcome of another shard.
    pub fn merge(&mut self, other: Self) {
        self.runs.standard += other.runs.standard;
        self.runs.tests += other.runs.tests;
        self.runs.confirming += other.runs.confirming;
        self.runs.shrinking += other.runs.shrinking;
        self.runs.diagnostic += other.runs.diagnostic;
        self.tally.merge(other.tally);
        self.ledger.merge(other.ledger);
        self.confirmations += other.confirmations;
        self.error_spent += other.error_spent;
        let new = other.warnings.into_iter().filter(|new| self.warnings.iter().all(|known| known.kind != new.kind));
        self.warnings.extend(new.collect::<Vec<_>>());
        self.failure = self.failure.take().or(other.failure);
        self.noisy |= other.noisy;
        // The result that says most against the controller or its model is kept.
        let severity =
            |result: &FallbackResult| (result.finding.is_some(), result.open.is_some(), result.record.mismatches);
        self.fallback = self.fallback.take().into_iter().chain(other.fallback).max_by_key(severity);
        if self.stop == Stop::Runs {
            self.stop = other.stop;
        }
    }
}
