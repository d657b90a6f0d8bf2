//! Trying the checker's counterexample on the controller itself, under the decision rule.

use crate::contract::{Behaviour, Digits, Excess, Region, Slot};
use crate::controller::Start;
use crate::decide::{ConfirmationResult, Confirmer, Direction, Hypothesis, Screener};
use crate::exhaustive::Counterexample;
use crate::explain::Explainer;
use crate::finding::WitnessedFinding;
use crate::format::{Confirmation, Warning};
use crate::runner::{Flow, Observation, Precision, Purpose, Runner, Sample, Testbed};
use crate::search::Case;
use crate::shrink::Trigger;
use crate::stats::Decision;
use crate::text::{count, grouped, percent};
use crate::trace::Sides;

/// A predicted behaviour that is rare is confirmed at a `rarity` this many times below its seen rate, and at most this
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
    /// It lies only slightly past the bound, and these digits of the outputs explain that.
    Rounded(Vec<Digits>),
}

impl Answer {
    pub fn in_words(&self) -> String {
        match self {
            Self::Confirmed(witnessed) => {
                match witnessed.finding.confirmation.as_ref().filter(|fresh| fresh.alpha.is_some()) {
                    Some(fresh) => format!(
                        "fresh runs confirmed it, with behaviour in fewer than {} of runs counted as absent",
                        percent(fresh.rarity)
                    ),
                    None => "identical repeats confirmed it".to_owned(),
                }
            }
            Self::Open(clause) | Self::Unseen(clause) | Self::Matched(clause) => clause.clone(),
            Self::Rounded(_) => "it goes past the bound by no more than the outputs' last digits".to_owned(),
        }
    }
}

pub fn not_reproduced(words: &str) -> Warning {
    let message = format!(
        "The checker's counterexample is no finding: on the controller itself, {words}. The controller differs from \
         what \
         was checked, or does this too seldom to be seen."
    );
    Warning::new("counterexample-not-reproduced", message)
}

/// A counterexample that is to be tried.
pub struct Attempt<'a> {
    pub predicted: &'a WitnessedFinding,
    pub counterexample: Counterexample,
    /// The fresh runs that sampling made of this very pair of inputs.
    pub earlier: Option<&'a Confirmation>,
}

impl Attempt<'_> {
    pub fn run(&self, runner: &mut Runner, screener: &Screener, confirmer: &mut Confirmer) -> Flow<Answer> {
        let testbed = runner.testbed;
        let rarity = testbed.rarity();
        // The contract's own `lipschitz` bounds a jump on a grid.
        let case = Case { jump: None, ..testbed.case_of(self.predicted)? };
        // A counterexample may be the start of a run only, and measures are judged on whole runs.
        let is_fair = |hypothesis: &Hypothesis| {
            self.counterexample.slot == Slot::Measures
                || hypothesis.region().is_none_or(|region| region.slot != Slot::Measures)
        };
        let runs = first_runs(runner, &case)?;
        if let Some(answer) = explained_by_rounding(runner, &case, &runs)? {
            return Ok(answer);
        }
        let seen = seen_hypothesis(runner, screener, &case, &runs)?.filter(is_fair);
        let hypothesis = seen.unwrap_or_else(|| self.predicted_hypothesis(testbed));
        let first = self.earlier.and_then(|earlier| lowered_rarity(earlier, rarity)).unwrap_or(rarity);
        let mut result = confirmer.confirm_at(runner, &case, &hypothesis, first)?;
        let is_worth_more = |lower: &f64| first == rarity && result.decision != Decision::Doped && *lower < rarity;
        if let Some(lower) = lowered_rarity(&result.confirmation, rarity).filter(is_worth_more) {
            result = confirmer.confirm_at(runner, &case, &hypothesis, lower)?;
        }
        Ok(self.answer(runner, &case, &hypothesis, &result))
    }

    /// The very behaviour that the model shows, give or take half of what lies past the bound.
    fn predicted_hypothesis(&self, testbed: Testbed) -> Hypothesis {
        let WitnessedFinding { finding, pair } = self.predicted;
        if let Some(fault) = &finding.fault {
            return Hypothesis::of_fault(fault.kind, 0.0);
        }
        let Counterexample { slot, shown_by_standard } = self.counterexample;
        let side = if shown_by_standard { &pair.standard } else { &pair.witness };
        let measures = side.measures.iter().map(|value| value.unwrap_or(f64::NAN)).collect();
        let run = Behaviour { outputs: side.outputs.clone(), measures, ..Behaviour::default() };
        let excess = finding.figures.excess().unwrap_or(0.0);
        Hypothesis::of_region(
            Region::around(testbed.contract(), slot, &run, shown_by_standard).widened(excess / 2.0),
            0.0,
        )
    }

    fn answer(&self, runner: &Runner, case: &Case, hypothesis: &Hypothesis, result: &ConfirmationResult) -> Answer {
        let testbed = runner.testbed;
        let Confirmation { shown, matched, rarity, .. } = result.confirmation;
        let showed = format!("it showed in {} of {}", grouped(shown.hits), count(shown.runs, "fresh run"));
        // Below the scenario's rarity, only the model's word that there is no match makes a violation.
        let is_contradicted = matched.hits > 0 && rarity < testbed.rarity();
        match &result.obstacle {
            Some(obstacle) => Answer::Open(format!("{showed}. {}", obstacle.trim_end_matches('.'))),
            None if result.is_finding() && !is_contradicted => {
                let trigger = Trigger::plain(testbed.space, case, hypothesis.kind(&testbed.allowance(case)));
                let mut witnessed = Explainer::new(runner).confirmed(case, &trigger, result);
                witnessed.finding.test = self.predicted.finding.test;
                witnessed.pair.standard_name.clone_from(&self.predicted.pair.standard_name);
                Answer::Confirmed(Box::new(witnessed))
            }
            _ if shown.hits == 0 => Answer::Unseen(showed),
            _ if matched.hits == 0 => Answer::Open(format!("{showed}, too few to confirm it")),
            _ => Answer::Matched(format!(
                "it is no violation, since the runs that it is compared with came within the bound in {} of {}",
                grouped(matched.hits),
                count(matched.runs, "fresh run")
            )),
        }
    }
}

/// The rarity at which a behaviour that showed seldom in `earlier`, and had no match, could be confirmed.
fn lowered_rarity(earlier: &Confirmation, rarity: f64) -> Option<f64> {
    let rate = earlier.shown.hits as f64 / earlier.shown.runs.max(1) as f64;
    let least = rarity / BELOW_RARITY;
    let is_promising = earlier.alpha.is_some() && earlier.matched.hits == 0 && rate > 1.5 * least;
    is_promising.then(|| (rate / BELOW_RATE).clamp(least, rarity))
}

/// The standard's and the test's runs in turn.
fn first_runs(runner: &mut Runner, case: &Case) -> Flow<Vec<Observation>> {
    let requests = runner.testbed.requests(case).into_array().repeat(FIRST_RUNS);
    let runs = runner.run(Purpose::Confirming, Start::Cold, &requests)?;
    if runs.iter().zip(&runs[2..]).any(|(run, again)| !run.is_like(again)) {
        runner.note_noise();
    }
    Ok(runs)
}

fn explained_by_rounding(runner: &mut Runner, case: &Case, runs: &[Observation]) -> Flow<Option<Answer>> {
    let mut precision = Precision::default();
    let excess = precision.excess(runner, case, &Sides { standard: runs[0].clone(), test: runs[1].clone() })?;
    let Some(warning) = excess.warning() else { return Ok(None) };
    runner.warn_instead(warning, excess == Excess::GrossRounding);
    Ok(Some(match excess {
        Excess::SlightRounding => Answer::Rounded(precision.into_digits()),
        _ => Answer::Open("the outputs have so few digits that rounding could be the cause".to_owned()),
    }))
}

/// What the controller itself shows on these inputs, which may differ in detail from what the model does.
fn seen_hypothesis(
    runner: &mut Runner,
    screener: &Screener,
    case: &Case,
    runs: &[Observation],
) -> Flow<Option<Hypothesis>> {
    if let Some(kind) = runs.iter().skip(1).step_by(2).find_map(|test| test.fault_kind()) {
        return Ok(Some(Hypothesis::of_fault(kind, 0.5)));
    }
    match runner.is_noisy() {
        _ if runs[0].fault.is_some() => Ok(None),
        true => screener.compare_samples(runner, case, &mut Sample::default(), Direction::Forward, FIRST_SAMPLE),
        false => Ok(screener.exact_hypothesis(runner.testbed, case, &runs[0].behaviour, &runs[1])),
    }
}
