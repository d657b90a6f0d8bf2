//! The standard's own results: against `max` and `min`, which bind it too, and against legal limits.

use serde::{Deserialize, Serialize};

use super::triage::Triage;
use super::trial::Trial;
use crate::contract::{Behaviour, Excess, StandardRuns};
use crate::decide::Suspect;
use crate::format::Warning;
use crate::runner::{Baselines, Flow, Observation, Runner};
use crate::search::Case;
use crate::trace::Sides;

#[derive(Default, Serialize, Deserialize)]
pub struct LimitWatch {
    /// The standards and combinations of parameters whose runs past a limit have been raised as suspects.
    examined: Vec<(usize, usize)>,
    /// What is known of each standard that is a set, from the inputs that tests drew from it.
    drawn: Vec<Drawn>,
}

#[derive(Serialize, Deserialize)]
struct Drawn {
    standard: usize,
    /// For each measure.
    highest: Vec<f64>,
}

impl LimitWatch {
    /// Raises a suspect for each fixed standard that has newly shown a run past a limit.
    pub fn examine_baselines(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        triage: &mut Triage,
    ) -> Flow<()> {
        let testbed = runner.testbed;
        for standard in (0..testbed.space.standards()).filter(|_| testbed.contract().has_limits()) {
            let Some(inputs) = testbed.space.fixed_trace(standard) else { continue };
            let mut case = Case { standard, test: inputs.clone(), ..Case::default() };
            let allowance = testbed.allowance(&case);
            for combination in 0..testbed.space.parameter_sets {
                case.parameters = [combination; 2];
                let Some(sample) = baselines.of(&case).filter(|_| !self.examined.contains(&(standard, combination)))
                else {
                    continue;
                };
                let past =
                    sample.behaviours.iter().position(|run| testbed.contract().past_limit(&allowance, run).is_some());
                if let Some(run) = past.map(|index| sample.observation(index)) {
                    self.examined.push((standard, combination));
                    pursue(runner, baselines, triage, case.clone(), run)?;
                }
            }
        }
        Ok(())
    }

    /// Takes in the standard inputs that a round's tests drew from sets, and raises the first that is past a limit.
    pub fn examine_draws(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        triage: &mut Triage,
        trials: &[Trial],
    ) -> Flow<()> {
        for trial in trials.iter().filter(|trial| !trial.own_standard_measures.is_empty()) {
            let (standard, measures) = (trial.plan.standard, &trial.own_standard_measures);
            match self.drawn.iter_mut().find(|drawn| drawn.standard == standard) {
                Some(drawn) => {
                    drawn.highest.iter_mut().zip(measures).for_each(|(highest, value)| *highest = highest.max(*value))
                }
                None => self.drawn.push(Drawn { standard, highest: measures.clone() }),
            }
        }
        let past = trials
            .iter()
            .filter(|trial| trial.own_standard_is_past_limit)
            .find_map(|trial| Some((trial, trial.runs.as_ref()?)));
        let Some((trial, runs)) = past else { return Ok(()) };
        let drawn = trial.case(runner.testbed.space, triage.ledger.triggers());
        let test = runner.testbed.space.base(&drawn).clone();
        let case = Case { parameters: [drawn.parameters[0]; 2], varied: None, test, ..drawn };
        pursue(runner, baselines, triage, case, runs.standard.clone())
    }

    /// `limit-exceeded`, for each measure that is above its legal limit on a standard.
    pub fn warnings(&self, runner: &Runner, baselines: &Baselines) -> Vec<Warning> {
        let scenario = runner.testbed.scenario;
        let highest: Vec<Behaviour> = self
            .drawn
            .iter()
            .map(|drawn| Behaviour { measures: drawn.highest.clone(), ..Behaviour::default() })
            .collect();
        let drawn = self
            .drawn
            .iter()
            .zip(&highest)
            .map(|(drawn, run)| StandardRuns { name: &scenario.standards[drawn.standard].name, runs: vec![(run, 1)] });
        scenario.contract.limit_warnings(&baselines.standard_runs(scenario).chain(drawn).collect::<Vec<_>>())
    }
}

/// Treats a run of the standard as a test of `case`, whose two sides are the same.
fn pursue(
    runner: &mut Runner,
    baselines: &mut Baselines,
    triage: &mut Triage,
    case: Case,
    run: Observation,
) -> Flow<()> {
    let gap = runner.testbed.contract().past_limit(&runner.testbed.allowance(&case), &run.behaviour);
    let runs = Sides { standard: run.clone(), test: run };
    let suspect = Suspect { test: Suspect::NO_TEST, case, runs, ratio: gap.map_or(0.0, |gap| gap.ratio) };
    let excess = match runner.is_noisy() {
        true => Excess::Real,
        false => triage.screener.excess(runner, &suspect.case, &suspect.runs)?,
    };
    if let Some(warning) = excess.warning() {
        runner.warn_instead(warning, excess == Excess::GrossRounding);
    }
    if excess == Excess::Real {
        triage.decide_outlier(runner, baselines, &suspect)?;
    } else if excess == Excess::GrossRounding {
        triage.leave_to_rounding(runner, &suspect);
    }
    Ok(())
}
