//! What a confirmation decided, with the runs and the figures that show it.

use crate::contract::{Allowance, Behaviour, BoundKind, Gap};
use crate::format::{Basis, Confirmation, Samples, Spread};
use crate::runner::{Observation, Testbed};
use crate::stats::{Decision, spread_of};
use crate::trace::{Role, Sides};

pub struct ConfirmationResult {
    pub decision: Decision,
    pub confirmation: Confirmation,
    /// The two runs that show the hypothesis best.
    pub runs: Sides<Observation>,
    /// Between the two figures.
    pub gap: Option<Gap>,
    pub figures: Figures,
    pub samples: Option<Samples>,
    /// Where the runs vary, the spread of each measure.
    pub spreads: Sides<Vec<Option<Spread>>>,
    /// Of the showing side's runs: how many break the contract, in the region or beside it, and among how many.
    pub breaking: (u64, u64),
    /// Why a fault that recurs must still not be held against the controller.
    pub obstacle: Option<String>,
}

/// What the standard's and the test's figure in a finding are.
#[derive(Clone, Copy)]
pub enum Figures {
    /// The values of the two runs that are shown.
    OfRuns,
    Means(Sides<Spread>),
    /// On each side, the value that this `share` of the runs reach.
    Quantiles {
        values: Sides<f64>,
        share: f64,
        spreads: Sides<Spread>,
    },
    /// As `OfRuns`, but the other side gives the value too, only more seldom.
    Frequency,
}

impl Figures {
    /// The two figures, unless they are those of the runs.
    pub fn values(self) -> Option<Sides<f64>> {
        match self {
            Self::OfRuns | Self::Frequency => None,
            Self::Means(spreads) => Some(spreads.map(|spread| spread.mean)),
            Self::Quantiles { values, .. } => Some(values),
        }
    }
}

impl ConfirmationResult {
    pub(super) fn new(decision: Decision, confirmation: Confirmation, runs: Sides<Observation>) -> Self {
        Self {
            decision,
            breaking: (confirmation.shown.runs, confirmation.shown.runs),
            confirmation,
            runs,
            gap: None,
            figures: Figures::OfRuns,
            samples: None,
            spreads: Sides::default(),
            obstacle: None,
        }
    }

    pub fn is_finding(&self) -> bool {
        self.decision == Decision::Doped && self.obstacle.is_none()
    }

    pub fn basis(&self) -> Basis {
        if self.confirmation.alpha.is_some() { Basis::Statistical } else { Basis::Replay }
    }
}

/// The spread of each measure over `runs`.
pub fn spreads(runs: &[Behaviour]) -> Vec<Option<Spread>> {
    let measures = runs.first().map_or(0, |run| run.measures.len());
    (0..measures).map(|measure| spread_of(runs.iter().map(|run| run.measures[measure]))).collect()
}

/// Both sides' values of the signal that `gap` is in.
pub fn samples(
    testbed: Testbed,
    allowance: &Allowance,
    Gap { term, slot, .. }: Gap,
    sides: &Sides<Vec<Behaviour>>,
) -> Option<Samples> {
    let contract = testbed.contract();
    let judged = &contract.outputs[term];
    let [signal] = judged.source.signals()[..] else { return None };
    let (name, unit) = testbed.name_and_unit(slot, signal);
    let value = |run: &Behaviour| run.value(judged, slot);
    let values = |role: Role| sides[role].iter().map(value).filter(|value| value.is_finite()).collect();
    let directed = |role: Role| {
        let from = &sides[role][..];
        let to = &sides[role.other()][..];
        let (gap, a, b) = contract.directed_hausdorff(allowance, slot, (from, role), to)?;
        // Under a one-sided bound, a difference the other way is no distance.
        if gap.term == term && matches!(gap.kind, BoundKind::Rise | BoundKind::Fall) {
            return Some(gap.distance);
        }
        Some((value(&from[a]) - value(&to[b])).abs()).filter(|distance| distance.is_finite())
    };
    Some(Samples {
        signal: name.to_owned(),
        unit: unit.to_owned(),
        standard: values(Role::Standard),
        witness: values(Role::Test),
        standard_to_witness: directed(Role::Standard)?,
        witness_to_standard: directed(Role::Test)?,
    })
}
