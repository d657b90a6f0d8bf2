//! The one place where a finding is built, whichever method saw it.

use super::{DenominatorShift, Pair, WitnessedFinding};
use crate::contract::Contract;
use crate::format::{Basis, Fault, Finding, FindingKind, Worst};
use crate::trace::Signal;

/// What a method saw of a violation.
pub struct Observed {
    pub basis: Basis,
    pub figures: Worst,
    pub pair: Pair,
    pub fault: Option<Fault>,
    /// Whether it is the demand for continuity that is broken.
    pub is_jump: bool,
    pub explanation: String,
}

impl WitnessedFinding {
    pub fn new(observed: Observed, contract: &Contract, inputs: &[Signal]) -> Self {
        let Observed { basis, figures, pair, fault, is_jump, mut explanation } = observed;
        explanation
            .extend(DenominatorShift::of(contract, &figures, &pair).map(|shift| format!(" {}", shift.sentence())));
        let kind = match &fault {
            Some(fault) => fault.kind,
            None if is_jump => FindingKind::Discontinuity,
            None if figures.bound_kind.is_limit() => FindingKind::Limit,
            None => FindingKind::Distance,
        };
        // What the inputs do after the deciding step cannot have caused the violation.
        let differs = |input: usize| {
            let samples = pair.standard.inputs.column(input).iter().zip(pair.witness.inputs.column(input));
            samples.take(figures.step + 1).any(|(standard, test)| standard != test)
        };
        let differing =
            (0..inputs.len()).filter(|input| differs(*input)).map(|input| inputs[input].name.clone()).collect();
        let finding = Finding { fault, ..Finding::new(kind, basis, figures, differing, explanation) };
        Self { finding, pair }
    }
}
