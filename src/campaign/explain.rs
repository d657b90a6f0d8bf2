//! From the runs of a suspect to the exhibit that a result holds.

use super::Campaign;
use super::confirm::Hearing;
use super::outcome::Doubt;
use super::rig::{Observation, Order};
use super::screen::{Charge, Claim};
use super::threshold::constant;
use super::triage::Suspect;
use super::trigger::Trigger;
use super::words::Words;
use crate::contract::{Gap, Region};
use crate::finding::{Pair, WitnessedFinding};
use crate::format::{Basis, Finding, FindingKind};
use crate::search::Case;

impl Campaign<'_> {
    pub(super) fn pair(&mut self, case: &Case, [standard, test]: [&Observation; 2]) -> Pair {
        let (allowance, outputs) = (self.allowance(case), self.scenario.interface.outputs.len());
        Pair {
            standard_name: self.scenario.standards[case.standard].name.clone(),
            standard: self.side(self.standard_of(case), standard.seed, &standard.behaviour),
            witness: self.side(Order::test_of(case), test.seed, &test.behaviour),
            variation: case.varied.as_ref().map(|(variation, _)| variation.in_words().to_owned()),
            allowed: self.space.contract.allowed(&allowance, outputs, self.space.base(case).steps()),
        }
    }

    pub(super) fn exhibit(&mut self, case: &Case, trigger: &Trigger, hearing: &Hearing) -> WitnessedFinding {
        let runs = [&hearing.standard, &hearing.witness];
        let mut exhibit = self.exhibit_of_runs(case, trigger, runs, hearing.gap, Some(hearing));
        let finding = &mut exhibit.finding;
        (finding.basis, finding.confirmation) = (hearing.basis, Some(hearing.confirmation.clone()));
        (finding.samples, finding.sweep) = (hearing.samples.clone(), trigger.sweep.clone());
        exhibit
    }

    /// A suspect as its one run showed it.
    pub(super) fn doubt_of(&mut self, suspect: &Suspect) -> Doubt {
        let (case, [standard, test], contract) = (&suspect.case, &suspect.runs, self.space.contract);
        let has_outputs = [standard, test].iter().all(|run| run.behaviour.outputs.steps() > 0);
        let gap = has_outputs
            .then(|| contract.widest(&self.allowance(case), [&standard.behaviour, &test.behaviour]))
            .flatten();
        let claim = match gap {
            Some(gap) => Claim::Outputs(Region::around(contract, gap.slot, &test.behaviour, false)),
            None => Claim::Fault(test.fault.as_ref().map_or(FindingKind::Distance, |fault| fault.kind)),
        };
        let trigger = self.plain_trigger(case, &Charge { claim, rate: 0.0 });
        Doubt::new(suspect.test, case, self.exhibit_of_runs(case, &trigger, [standard, test], gap, None))
    }

    fn exhibit_of_runs(
        &mut self,
        case: &Case,
        trigger: &Trigger,
        runs: [&Observation; 2],
        gap: Option<Gap>,
        hearing: Option<&Hearing>,
    ) -> WitnessedFinding {
        let (steps, fault) = (case.test.steps(), runs[1].fault.clone());
        let judged = gap.map(|gap| (gap, runs.map(|run| &run.behaviour)));
        let mut figures = self.space.contract.figures(&self.allowance(case), steps, judged);
        if let Some(fault) = &fault {
            figures.step = fault.step.unwrap_or(steps - 1).min(steps - 1);
        }
        let words = Words { campaign: self, case, trigger, figures: &figures };
        let explanation = match (&fault, gap) {
            (Some(fault), _) => words.tell(format!("The controller {}", fault.cause), hearing, String::new()),
            (_, Some(gap)) if case.jump.is_some() => words.jump(gap.slot),
            (_, Some(gap)) => words.distance(gap.slot, hearing),
            _ => words.tell("The standard's behaviour seemed to be missing".to_owned(), None, String::new()),
        };
        let base = self.space.base(case);
        let signals = self.scenario.interface.inputs.iter().enumerate();
        let differs = |input: usize| match case.varied {
            Some(_) if constant(base.column(input)).is_some() => {
                trigger.causes.iter().any(|cause| cause.input == input)
            }
            _ => base.column(input) != case.test.column(input),
        };
        let inputs = signals.filter(|(input, _)| differs(*input)).map(|(_, signal)| signal.name.clone()).collect();
        let finding = Finding { fault, ..Finding::new(trigger.kind, Basis::Statistical, figures, inputs, explanation) };
        WitnessedFinding { finding, pair: self.pair(case, runs) }
    }
}
