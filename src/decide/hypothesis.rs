//! A suspect, and what it is suspected of.

use serde::{Deserialize, Serialize};

use crate::contract::{Allowance, Region, Slot};
use crate::format::FindingKind;
use crate::runner::{Observation, Testbed};
use crate::search::Case;
use crate::trace::{Role, Sides};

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
}

impl Hypothesis {
    pub fn of_fault(kind: FindingKind, rate: f64) -> Self {
        Self { claim: Claim::Fault(kind), rate }
    }

    pub fn of_region(region: Region, rate: f64) -> Self {
        Self { claim: Claim::Outputs(region), rate }
    }

    pub fn fault(&self) -> Option<FindingKind> {
        if let Claim::Fault(kind) = self.claim { Some(kind) } else { None }
    }

    pub fn region(&self) -> Option<&Region> {
        if let Claim::Outputs(region) = &self.claim { Some(region) } else { None }
    }

    /// Between a run and itself, only a `max` or `min` can be broken.
    pub fn can_hold_for(&self, testbed: Testbed, case: &Case) -> bool {
        !testbed.space.is_same_twice(case)
            || self.region().is_some_and(|region| region.is_past_limit(testbed.contract(), &testbed.allowance(case)))
    }

    pub fn is_hang(&self) -> bool {
        self.fault() == Some(FindingKind::Timeout)
    }

    /// Whether this run of the test does what the hypothesis is about.
    pub fn is_shown_by(&self, test: &Observation) -> bool {
        match &self.claim {
            Claim::Fault(kind) => test.fault_kind() == Some(*kind),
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
        }
    }
}
