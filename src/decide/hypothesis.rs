//! A suspect, and what it is suspected of.

use serde::{Deserialize, Serialize};

use crate::contract::{Allowance, Demand, Region, Slot};
use crate::format::{FindingKind, Shift, Spread};
use crate::runner::{Observation, Testbed};
use crate::search::Case;
use crate::stats::Martingale;
use crate::trace::{Role, Sides};

/// A shift is clear once its statistic's mean lies this many standard errors above 0. A threshold for quantiles is fitted to the same
/// pairs, so it needs more.
const CLEAR_FOR_MEANS: f64 = 3.0;
const CLEAR_FOR_QUANTILES: f64 = 3.5;

/// A test that went past its bound or failed, in one run.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Suspect {
    /// Counted from 1.
    pub test: u64,
    pub case: Case,
    /// The test's run, and the standard run that is nearest to it.
    pub runs: Sides<Observation>,
    /// Its distance over its bound.
    pub ratio: f64,
}

impl Suspect {
    /// The number of a suspect that is a run of the standard, and no test.
    pub const NO_TEST: u64 = 0;

    /// Whether the contract says anything about a single run like this one, and not only about means and quantiles.
    pub fn is_bound_singly(&self, testbed: Testbed) -> bool {
        let test = &self.runs.test;
        let is_past_limit = || testbed.contract().past_limit(&testbed.allowance(&self.case), &test.behaviour).is_some();
        testbed.contract().compare.sets || test.fault.is_some() || (test.has_outputs() && is_past_limit())
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Direction {
    /// A run of the test lay beyond all of the standard's.
    Forward,
    /// The standard may have a behaviour that the test lacks, which no single run can show.
    Backward,
}

impl Direction {
    /// The side that is suspected of showing something that the other lacks.
    pub fn showing(self) -> Role {
        match self {
            Self::Forward => Role::Test,
            Self::Backward => Role::Standard,
        }
    }
}

/// What fresh runs are asked about. It is frozen before the first of them.
#[derive(Debug, Clone)]
pub struct Hypothesis {
    pub claim: Claim,
    /// How often it showed while screening.
    pub rate: f64,
}

#[derive(Debug, Clone)]
pub enum Claim {
    /// The test fails in this way, and the standard does not fail.
    Fault(FindingKind),
    /// One side gives outputs in this region, and the other side never comes within the bound of it.
    Outputs(Region),
    /// A mean or a quantile lies past its bound.
    Shift(SuspectedShift),
}

#[derive(Debug, Clone)]
pub struct SuspectedShift {
    pub demand: Demand,
    /// Of the demand's statistic, in the pairs that were made so far.
    pub statistic: Spread,
}

impl SuspectedShift {
    /// A share of the error budget at which the cost of a confirmation is estimated.
    const TYPICAL_ALPHA: f64 = 0.005;

    pub fn standard_error(&self) -> f64 {
        self.statistic.deviation / (self.statistic.runs as f64).sqrt()
    }

    /// Whether the pairs show the shift beyond what chance does.
    pub fn is_clear(&self) -> bool {
        let pairs = self.statistic.runs as f64;
        match self.demand.shift.threshold {
            // A few counts may happen to be all alike, so one that differs by 1 is added to them.
            Some(_) => self.statistic.mean > CLEAR_FOR_QUANTILES * self.standard_error().hypot(1.0 / pairs),
            // The factor stands in for the heavier tails of Student's t.
            None => self.statistic.mean > CLEAR_FOR_MEANS * (1.0 + 4.0 / pairs) * self.standard_error(),
        }
    }

    pub fn martingale(&self) -> Martingale {
        Martingale::new(self.demand.limits().0, self.statistic.mean, self.statistic.deviation)
    }

    /// About how many pairs would confirm it.
    pub fn pairs_needed(&self) -> f64 {
        self.martingale().expected_length(1.0 / Self::TYPICAL_ALPHA)
    }
}

impl Hypothesis {
    pub fn of_fault(kind: FindingKind, rate: f64) -> Self {
        Self { claim: Claim::Fault(kind), rate }
    }

    pub fn of_region(region: Region, rate: f64) -> Self {
        Self { claim: Claim::Outputs(region), rate }
    }

    pub fn of_shift(suspected: SuspectedShift) -> Self {
        Self { claim: Claim::Shift(suspected), rate: 1.0 }
    }

    pub fn shift(&self) -> Option<&SuspectedShift> {
        if let Claim::Shift(suspected) = &self.claim { Some(suspected) } else { None }
    }

    pub fn fault(&self) -> Option<FindingKind> {
        if let Claim::Fault(kind) = self.claim { Some(kind) } else { None }
    }

    pub fn region(&self) -> Option<&Region> {
        if let Claim::Outputs(region) = &self.claim { Some(region) } else { None }
    }

    /// Between a run and itself, only a `max` or `min` can be broken.
    pub fn can_hold_for(&self, testbed: Testbed, case: &Case) -> bool {
        self.is_under_contract(testbed, case)
            && (!testbed.space.is_same_twice(case)
                || self.shift().is_some_and(|suspected| suspected.demand.shift.bound.is_limit())
                || self
                    .region()
                    .is_some_and(|region| region.is_past_limit(testbed.contract(), &testbed.allowance(case))))
    }

    /// Where sets are not compared, a region of outputs breaks the contract only if it lies past a `max` or `min`.
    pub fn is_under_contract(&self, testbed: Testbed, case: &Case) -> bool {
        let is_past_limit = |region: &Region| region.is_past_limit(testbed.contract(), &testbed.allowance(case));
        testbed.contract().compare.sets || self.region().is_none_or(is_past_limit)
    }

    pub fn is_hang(&self) -> bool {
        self.fault() == Some(FindingKind::Timeout)
    }

    /// Whether this run of the test does what the hypothesis is about.
    pub fn is_shown_by(&self, test: &Observation) -> bool {
        match &self.claim {
            Claim::Fault(kind) => test.fault_kind() == Some(*kind),
            Claim::Shift(_) => false,
            Claim::Outputs(region) => {
                !region.shown_by_standard && test.has_outputs() && region.contains(&test.behaviour)
            }
        }
    }

    pub fn direction(&self) -> Direction {
        let is_backward = self.region().is_some_and(|region| region.shown_by_standard);
        if is_backward { Direction::Backward } else { Direction::Forward }
    }

    /// The kind of finding that it would make for a case with this allowance.
    pub fn kind(&self, allowance: &Allowance) -> FindingKind {
        let is_uncommitted = |slot: Slot| allowance.uncommitted_from.is_some_and(|from| slot >= Slot::Step(from));
        match &self.claim {
            Claim::Fault(kind) => *kind,
            Claim::Outputs(region) if is_uncommitted(region.slot) => FindingKind::Discontinuity,
            Claim::Outputs(_) => FindingKind::Distance,
            Claim::Shift(SuspectedShift { demand, .. }) => match demand.shift {
                Shift { bound, .. } if bound.is_limit() => FindingKind::Limit,
                Shift { threshold: Some(_), .. } => FindingKind::Quantile,
                _ => FindingKind::Mean,
            },
        }
    }
}
