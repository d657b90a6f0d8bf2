//! Running stored findings again: the same frozen charge, fresh runs, and the same decision rule.

use super::rig::{Order, Purpose};
use super::screen::{Charge, Claim};
use super::{Campaign, Flow, Halt, Request, Settings, Surroundings};
use crate::contract::Slot;
use crate::controller::{Controller, Start};
use crate::error::{Error, Result};
use crate::evidence::Evidence;
use crate::exhaustive::{self, Limits, OnePair, Subject};
use crate::finding::WitnessedFinding;
use crate::format::{Basis, Finding, FindingKind, Repetition, Verdict};
use crate::scenario::Scenario;
use crate::search::{Case, Variation};
use crate::stats::Decision;
use crate::trace::Trace;

/// What becomes of each finding of a campaign's `evidence`, and the seed of the fresh runs.
pub fn replay(
    scenario: &Scenario,
    controller: &dyn Controller,
    evidence: &Evidence,
    seed: Option<u64>,
    surroundings: Surroundings,
) -> Result<(Vec<Repetition>, u64)> {
    let space = super::space(scenario, |input| controller.input_levels(input))?;
    let settings = Settings::new(scenario, controller, &Request { seed, ..Request::default() });
    let mut campaign = Campaign::new(scenario, controller, &space, settings, surroundings)?;
    campaign.state.nature.start = Start::Cold;
    campaign.state.nature.noisy = evidence.record.statistics.as_ref().is_some_and(|statistics| statistics.noisy);
    let findings = evidence.record.findings.iter().cloned().zip(evidence.pairs.iter().cloned());
    let repetitions = findings.map(|(finding, pair)| match campaign.replay(&WitnessedFinding { finding, pair }) {
        Ok(repetition) => Ok(repetition),
        Err(Halt::Error(error)) => Err(error),
        Err(_) => Err(Error::new("the replay was interrupted")),
    });
    Ok((repetitions.collect::<Result<_>>()?, campaign.settings.seed))
}

fn unfit() -> Error {
    Error::new("a finding does not fit the scenario that is stored with it").fix("restore the folder from a copy")
}

impl Campaign<'_> {
    fn replay(&mut self, exhibit @ WitnessedFinding { finding, pair }: &WitnessedFinding) -> Flow<Repetition> {
        let case = self.case_from(exhibit)?;
        if finding.basis == Basis::Exhaustive {
            return Ok(self.check_again(&case, finding)?);
        }
        let before = finding.confirmation.as_ref().ok_or_else(unfit)?;
        let orders = [(self.standard_of(&case), &pair.standard), (Order::test_of(&case), &pair.witness)];
        let orders = orders.map(|(order, side)| Order { seed: side.seed, ..order });
        let runs = self.run(Purpose::Confirming, Start::Cold, &orders)?;
        let fault = finding.fault.as_ref().map(|fault| fault.kind);
        let is_identical = runs[0].behaviour.outputs == pair.standard.outputs
            && runs[1].fault.as_ref().map(|fault| fault.kind) == fault
            && (fault.is_some() || runs[1].behaviour.outputs == pair.witness.outputs);
        if runs[0].fault.is_some() {
            return Ok(Repetition { confirmed: false, identical: Some(false), confirmation: None });
        }
        let claim = match (&before.frozen, fault) {
            (Some(region), _) if region.fits(&runs[0].behaviour) => Claim::Outputs(region.clone()),
            (None, Some(kind)) => Claim::Fault(kind),
            _ => return Err(unfit().into()),
        };
        let charge = Charge { claim, rate: before.shown.hits as f64 / before.shown.runs.max(1) as f64 };
        let hearing = self.confirm_at(&case, &charge, before.rarity)?;
        let confirmed = hearing.decision == Decision::Doped && self.obstacle(&hearing).is_none();
        Ok(Repetition { confirmed, identical: Some(is_identical), confirmation: Some(hearing.confirmation) })
    }

    /// The checker made this finding on the controller's own model, perhaps of a choice too rare to be sampled.
    fn check_again(&self, case: &Case, finding: &Finding) -> Result<Repetition> {
        let scenario = self.scenario;
        let subject = scenario.controller.as_ref().and_then(Subject::disclosed).ok_or_else(unfit)?;
        // A finding that came from a test need not lie on the grid.
        let pair = OnePair { parameter_sets: case.parameters, inputs: [self.space.base(case), &case.test] };
        let (only, semantics, limits) = (finding.test.map(|_| pair), scenario.contract.semantics, &Limits::default());
        let checked = exhaustive::check(&exhaustive::Request { scenario, subject, semantics, limits, only })?;
        Ok(Repetition { confirmed: checked.conclusion.verdict == Verdict::Doped, identical: None, confirmation: None })
    }

    /// The case of a finding's two runs, whichever method found them.
    pub(super) fn case_from(&self, WitnessedFinding { finding, pair }: &WitnessedFinding) -> Result<Case> {
        let (scenario, sides) = (self.scenario, [&pair.standard, &pair.witness]);
        let set = |side: usize| {
            scenario.parameter_sets.iter().position(|set| *set == sides[side].parameters).ok_or_else(unfit)
        };
        if sides.iter().any(|side| side.inputs.width() != scenario.interface.inputs.len() || side.inputs.steps() == 0) {
            return Err(unfit());
        }
        // The rearranged standard is not stored. The witness stands in for it, since measures alone are judged.
        let varied = pair.variation.as_ref().map(|_| (Variation::Twice, Trace::clone(&pair.witness.inputs)));
        Ok(Case {
            standard: scenario.standards.iter().position(|standard| standard.name == pair.standard_name).unwrap_or(0),
            parameters: [set(0)?, set(1)?],
            own_base: Some(pair.standard.inputs.clone()),
            varied,
            test: pair.witness.inputs.clone(),
            jump: self
                .jump_of(finding)
                .filter(|(slot, _)| slot.step(1) < pair.witness.inputs.steps().min(pair.standard.inputs.steps())),
        })
    }

    fn jump_of(&self, finding: &Finding) -> Option<(Slot, f64)> {
        let contract = self.space.contract;
        let term = contract.outputs.iter().find(|term| term.name == finding.figures.output)?;
        let slot = if term.on_measures { Slot::Measures } else { Slot::Step(finding.step) };
        (finding.kind == FindingKind::Discontinuity && contract.f().is_some()).then_some((slot, finding.figures.bound?))
    }
}
