//! Trying the checker's counterexample on the controller itself, under the decision rule.

use super::confirm::Hearing;
use super::rig::{Order, Purpose};
use super::screen::{Charge, Claim, Direction};
use super::{Campaign, Flow, Halt, Settings, Surroundings};
use crate::contract::{Behaviour, Region, Semantics, Slot};
use crate::controller::{Controller, Start};
use crate::error::Result;
use crate::exhaustive::{self, Checked, Counterexample, Request};
use crate::finding::{Conclusion, WitnessedFinding};
use crate::format::{Confirmation, Fallback, Verdict, Warning};
use crate::search::Case;
use crate::stats::Decision;
use crate::text::{count, grouped, percent};

/// A predicted behaviour that is rare is heard at a `rarity` this many times below its seen rate, and at most this
/// many times below the scenario's.
const BELOW_RATE: f64 = 3.0;
const BELOW_RARITY: f64 = 10.0;
/// Runs of each side that tell whether the controller is noisy, and the first sample of one that is.
const FIRST_RUNS: usize = 2;
const FIRST_SAMPLE: u64 = 16;

/// What the controller made of a counterexample. Each text completes "On the controller itself, ...".
pub enum Answer {
    Confirmed(Box<WitnessedFinding>),
    /// It showed and found no match, but was not confirmed.
    Open(String),
    Unseen(String),
    Matched(String),
}

impl Answer {
    pub fn in_words(&self) -> String {
        match self {
            Self::Confirmed(exhibit) => {
                match exhibit.finding.confirmation.as_ref().filter(|fresh| fresh.alpha.is_some()) {
                    Some(fresh) => format!("fresh runs confirmed it at a rarity of {}", percent(fresh.rarity)),
                    None => "identical repeats confirmed it".to_owned(),
                }
            }
            Self::Open(clause) | Self::Unseen(clause) | Self::Matched(clause) => clause.clone(),
        }
    }
}

/// Amends what the checker concluded about a stand-in or a black box by what the controller does when it is run.
pub fn try_on_controller(
    request: &Request,
    checked: &mut Checked,
    controller: &dyn Controller,
    surroundings: Surroundings,
) -> Result<Option<Fallback>> {
    let (scenario, conclusion) = (request.scenario, &mut checked.conclusion);
    let mut record =
        Fallback { subject: request.subject.name(), stand_in: scenario.fallback.is_some(), ..Fallback::default() };
    let Some((mut predicted, mut counterexample)) = conclusion.findings.pop().zip(checked.counterexample) else {
        if record.stand_in && conclusion.verdict != Verdict::Inconclusive {
            let message = "This verdict is about the [fallback] alone: the controller was not run. `dopetest run` tests it, \
                           and holds its runs against the [fallback].";
            conclusion.warnings.push(Warning::new("stand-in-only", message));
        }
        return Ok(record.stand_in.then_some(record));
    };
    if record.stand_in && request.semantics == Semantics::Trace {
        let mut by_prefixes = exhaustive::check(&Request { semantics: Semantics::Prefix, ..*request })?;
        let Some(found) = by_prefixes.conclusion.findings.pop().zip(by_prefixes.counterexample) else {
            conclusion.summary +=
                " It was found under the `trace` semantics only, which no runs of the controller can confirm.";
            (conclusion.verdict, conclusion.closest) = (Verdict::Inconclusive, Some(predicted.pair));
            return Ok(Some(record));
        };
        ((predicted, counterexample), conclusion.summary) = (found, by_prefixes.conclusion.summary);
    }
    let space = super::space(scenario, |input| controller.input_levels(input))?;
    let settings = Settings::new(scenario, controller, &super::Request { seed: Some(0), ..super::Request::default() });
    let mut campaign = Campaign::new(scenario, controller, &space, settings, surroundings)?;
    campaign.state.nature.start = Start::Cold;
    let answer = match campaign.try_counterexample(&predicted, counterexample, None) {
        Ok(answer) => answer,
        Err(Halt::Error(error)) => return Err(error),
        Err(_) => Answer::Open("the runs were interrupted before they decided it".to_owned()),
    };
    conclusion.runs = campaign.state.outcome.runs;
    conclusion.warnings.append(&mut campaign.state.outcome.warnings);
    record.replay = Some(answer.in_words());
    amend(conclusion, answer, predicted);
    // What was listed of a black box is only worth anything if it repeats itself.
    if !record.stand_in && conclusion.verdict != Verdict::Doped {
        let listed = &mut checked.exploration;
        (listed.verdict, listed.summary) = (conclusion.verdict, conclusion.summary.clone());
        (listed.least_kappa_o, listed.least_f_offset) = (Vec::new(), None);
    }
    Ok(Some(record))
}

fn amend(conclusion: &mut Conclusion, answer: Answer, predicted: WitnessedFinding) {
    let words = answer.in_words();
    match answer {
        Answer::Confirmed(exhibit) => {
            conclusion.summary += &format!(" On the controller itself, {words}.");
            conclusion.worst = Some(exhibit.finding.figures.clone());
            return conclusion.findings.push(*exhibit);
        }
        Answer::Open(_) => conclusion.verdict = Verdict::Suspected,
        Answer::Unseen(_) | Answer::Matched(_) => {
            conclusion.verdict = Verdict::Inconclusive;
            conclusion.warnings.push(not_reproduced(&words));
        }
    }
    let explanation = predicted.finding.explanation;
    conclusion.summary = format!(
        "The checker has a counterexample that is not confirmed. {explanation} On the controller itself, {words}."
    );
    conclusion.closest = Some(predicted.pair);
}

pub(super) fn not_reproduced(words: &str) -> Warning {
    let message = format!(
        "The checker's counterexample is no finding: on the controller itself, {words}. The controller differs from what \
         was checked, or does this too seldom to be seen."
    );
    Warning::new("counterexample-not-reproduced", message)
}

impl Campaign<'_> {
    /// `earlier` is the hearing that sampling gave this very pair of inputs.
    pub(super) fn try_counterexample(
        &mut self,
        predicted: &WitnessedFinding,
        counterexample: Counterexample,
        earlier: Option<&Confirmation>,
    ) -> Flow<Answer> {
        // The contract's own `lipschitz` bounds a jump on a grid.
        let (case, rarity) = (Case { jump: None, ..self.case_from(predicted)? }, self.scenario.statistics.rarity);
        // A counterexample may be the start of a run only, and measures are judged on whole runs.
        let is_fair = |charge: &Charge| {
            counterexample.slot == Slot::Measures || charge.region().is_none_or(|region| region.slot != Slot::Measures)
        };
        let seen = self.seen_charge(&case)?.filter(is_fair);
        let charge = seen.unwrap_or_else(|| self.predicted_charge(predicted, counterexample));
        let lowered = |before: &Confirmation| {
            let (rate, least) = (before.shown.hits as f64 / before.shown.runs.max(1) as f64, rarity / BELOW_RARITY);
            let is_promising = before.alpha.is_some() && before.matched.hits == 0 && rate > 1.5 * least;
            is_promising.then(|| (rate / BELOW_RATE).clamp(least, rarity))
        };
        let first = earlier.and_then(lowered).unwrap_or(rarity);
        let mut hearing = self.confirm_at(&case, &charge, first)?;
        let is_worth_more = |lower: &f64| first == rarity && hearing.decision != Decision::Doped && *lower < rarity;
        if let Some(lower) = lowered(&hearing.confirmation).filter(is_worth_more) {
            hearing = self.confirm_at(&case, &charge, lower)?;
        }
        Ok(self.answer(predicted, &case, &charge, &hearing))
    }

    /// What the controller itself shows on these inputs, which may differ in detail from what the model does.
    fn seen_charge(&mut self, case: &Case) -> Flow<Option<Charge>> {
        let runs = self.run(
            Purpose::Confirming,
            Start::Cold,
            &[self.standard_of(case), Order::test_of(case)].repeat(FIRST_RUNS),
        )?;
        if runs.iter().zip(&runs[2..]).any(|(run, again)| !run.is_like(again)) {
            self.note_noise();
        }
        if let Some(fault) = runs.iter().skip(1).step_by(2).find_map(|run| run.fault.as_ref()) {
            return Ok(Some(Charge { claim: Claim::Fault(fault.kind), rate: 0.5 }));
        }
        match self.state.nature.noisy {
            _ if runs[0].fault.is_some() => Ok(None),
            true => self.with_standard(case, |campaign, standard| {
                campaign.contrast(case, standard, Direction::Forward, FIRST_SAMPLE)
            }),
            false => Ok(self.steady_charge(case, &runs[0].behaviour, &runs[1])),
        }
    }

    /// The very behaviour that the model shows, give or take half of what lies past the bound.
    fn predicted_charge(
        &self,
        WitnessedFinding { finding, pair }: &WitnessedFinding,
        counterexample: Counterexample,
    ) -> Charge {
        if let Some(fault) = &finding.fault {
            return Charge { claim: Claim::Fault(fault.kind), rate: 0.0 };
        }
        let Counterexample { slot, shown_by_standard } = counterexample;
        let side = if shown_by_standard { &pair.standard } else { &pair.witness };
        let measures = side.measures.iter().map(|value| value.unwrap_or(f64::NAN)).collect();
        let run = Behaviour { outputs: side.outputs.clone(), measures };
        let excess = finding.figures.output_distance.zip(finding.figures.bound).map_or(0.0, |(far, bound)| far - bound);
        let region = Region::around(self.space.contract, slot, &run, shown_by_standard).widened(excess / 2.0);
        Charge { claim: Claim::Outputs(region), rate: 0.0 }
    }

    fn answer(&mut self, predicted: &WitnessedFinding, case: &Case, charge: &Charge, hearing: &Hearing) -> Answer {
        let Confirmation { shown, matched, rarity, .. } = hearing.confirmation;
        let showed = format!("it showed in {} of {}", grouped(shown.hits), count(shown.runs, "fresh run"));
        // Below the scenario's rarity, only the model's word that there is no match makes a violation.
        let is_contradicted = matched.hits > 0 && rarity < self.scenario.statistics.rarity;
        match (hearing.decision, self.obstacle(hearing)) {
            (_, Some(obstacle)) => Answer::Open(format!("{showed}. {}", obstacle.trim_end_matches('.'))),
            (Decision::Doped, None) if !is_contradicted => {
                let trigger = self.plain_trigger(case, charge);
                let mut exhibit = self.exhibit(case, &trigger, hearing);
                exhibit.finding.test = predicted.finding.test;
                exhibit.pair.standard_name.clone_from(&predicted.pair.standard_name);
                Answer::Confirmed(Box::new(exhibit))
            }
            _ if shown.hits == 0 => Answer::Unseen(showed),
            _ if matched.hits == 0 => Answer::Open(format!("{showed}, too few to confirm it")),
            _ => Answer::Matched(format!(
                "it is no violation, since the other side came within the bound in {} of {}",
                grouped(matched.hits),
                count(matched.runs, "fresh run")
            )),
        }
    }
}
