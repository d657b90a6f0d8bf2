//! Running stored findings again, under the same decision rule.

use super::rig::{Order, Purpose};
use super::screen::{Charge, Claim, Direction};
use super::triage::Suspect;
use super::{Campaign, Flow, Halt, Request, Settings, Surroundings};
use crate::contract::{Confirmation, Exhibit, Finding, FindingKind, Slot};
use crate::controller::{Controller, Start};
use crate::error::{Error, Result};
use crate::scenario::Scenario;
use crate::search::{Case, Variation};
use crate::stats::Decision;
use crate::trace::Trace;

/// What became of one finding.
pub struct Replayed {
    /// Whether fresh runs confirmed it again.
    pub is_confirmed: bool,
    /// Whether the stored seeds gave the stored outputs, to the last digit.
    pub is_identical: bool,
    pub confirmation: Option<Confirmation>,
}

/// `seed` is that of the fresh runs.
pub fn replay(
    scenario: &Scenario,
    controller: &dyn Controller,
    exhibits: &[Exhibit],
    seed: u64,
    surroundings: Surroundings,
) -> Result<Vec<Replayed>> {
    let space = super::space(scenario, |input| controller.input_levels(input))?;
    let settings = Settings::new(scenario, controller, &Request { seed: Some(seed), ..Request::default() });
    let mut campaign = Campaign::new(scenario, controller, &space, settings, surroundings)?;
    campaign.state.nature.start = Start::Cold;
    let replayed = exhibits.iter().map(|exhibit| match campaign.replay(exhibit) {
        Ok(replayed) => Ok(replayed),
        Err(Halt::Error(error)) => Err(error),
        Err(_) => Err(Error::new("the replay was interrupted")),
    });
    replayed.collect()
}

impl Campaign<'_> {
    fn replay(&mut self, exhibit: &Exhibit) -> Flow<Replayed> {
        let (case, pair) = (self.case_from(exhibit)?, &exhibit.pair);
        let orders = [(self.standard_of(&case), &pair.standard), (Order::test_of(&case), &pair.witness)];
        let runs = self.run(
            Purpose::Confirming,
            Start::Cold,
            &orders.map(|(order, side)| Order { seed: side.seed, ..order }),
        )?;
        let fault = exhibit.finding.fault.as_ref().map(|fault| fault.kind);
        let is_identical = runs[0].behaviour.outputs == pair.standard.outputs
            && runs[1].fault.as_ref().map(|fault| fault.kind) == fault
            && (fault.is_some() || runs[1].behaviour.outputs == pair.witness.outputs);
        let mut replayed = Replayed { is_confirmed: false, is_identical, confirmation: None };
        if runs[0].fault.is_some() {
            return Ok(replayed);
        }
        let before = exhibit.finding.confirmation.as_ref();
        let rate = before.map_or(1.0, |before| before.shown.hits as f64 / before.shown.runs.max(1) as f64);
        self.state.nature.noisy |= exhibit.finding.samples.is_some() || rate < 1.0;
        let suspect = Suspect { test: 0, case, runs: [runs[0].clone(), runs[1].clone()], ratio: 0.0 };
        let mut charge = match fault {
            Some(kind) => Some(Charge { claim: Claim::Fault(kind), rate }),
            None if !self.state.nature.noisy && runs[1].fault.is_none() => self.screen(&suspect, Direction::Forward)?,
            None => None,
        };
        if charge.is_none() && self.state.nature.noisy {
            let size = self.sample_limit(suspect.case.test.steps());
            charge = self.with_standard(&suspect.case, |campaign, standard| {
                campaign.contrast(&suspect.case, standard, Direction::Forward, size)
            })?;
            if charge.is_none() && runs[1].fault.is_none() {
                charge = self.charge_outlier(&suspect)?;
            }
        }
        if let Some(charge) = charge {
            let rarity = before.map_or(self.scenario.statistics.rarity, |before| before.rarity);
            let hearing = self.confirm_at(&suspect.case, &charge, rarity)?;
            (replayed.is_confirmed, replayed.confirmation) =
                (hearing.decision == Decision::Doped, Some(hearing.confirmation));
        }
        Ok(replayed)
    }

    /// The case of a finding's two runs, whichever method found them.
    pub(super) fn case_from(&self, Exhibit { finding, pair }: &Exhibit) -> Result<Case> {
        let (scenario, sides) = (self.scenario, [&pair.standard, &pair.witness]);
        let unfit = || Error::new("a finding does not fit the scenario that is stored with it");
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
