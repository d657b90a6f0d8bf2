//! Choosing the tests whose mean or quantiles are worth repeating them for. Under noise a single run says little about
//! those, so tests are picked by their own value, and by the average of their neighbours'.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::clusters::Place;
use super::triage::Triage;
use super::trial::Trial;
use crate::contract::{Demand, Source};
use crate::decide::{Evaluator, Screener, Sought, Suspect, measure_shift};
use crate::explain::Explainer;
use crate::format::{FindingKind, Warning};
use crate::runner::{Baselines, Flow, Runner, Sample, Testbed};
use crate::search::{Case, Plan, mix};
use crate::shrink::{Problem, Trigger, shrink};
use crate::stats::Moments;
use crate::text::measured;
use crate::trace::Sides;

/// The latest tests are remembered: at most this many, with at most this many numbers in their places.
const REMEMBERED_TESTS: usize = 2048;
const REMEMBERED_NUMBERS: usize = 1 << 18;
/// Tests that lie next to each other in one coordinate, and whose values are averaged.
const NEIGHBOURS: usize = 16;
/// A neighbourhood is repeated if its average has gone this share of the way to the bound.
const NEAR_BOUND: f64 = 0.5;
/// Distinct runs of the standard from which its mean is taken.
const STANDARD_RUNS: usize = 64;
/// Quantiles can move although no run looks unusual, so in one of this many rounds any test is repeated.
const ROUNDS_A_BLIND_PICK: u64 = 4;
/// Standards and combinations of parameters whose own mean is held against `max` and `min`, the furthest first.
const LIMITED_STANDARDS: usize = 16;

#[derive(Serialize, Deserialize)]
struct Scored {
    number: u64,
    plan: Plan,
    place: Place,
    /// For each demand on a mean, how far the test's value has gone from the standard's mean, over the bound.
    ratios: Vec<f32>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Averages {
    recent: VecDeque<Scored>,
}

impl Averages {
    /// Takes in a round's tests, and pursues the most promising.
    pub fn search(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        triage: &mut Triage,
        trials: &[Trial],
        round: u64,
    ) -> Flow<()> {
        let testbed = runner.testbed;
        warn_outside_range(runner, trials);
        if !runner.is_noisy() {
            return Ok(());
        }
        let scored = score(testbed, baselines, trials);
        let highest = |scored: &Scored| scored.ratios.iter().copied().fold(0.0, f32::max);
        let furthest = scored.iter().max_by(|a, b| highest(a).total_cmp(&highest(b))).filter(|one| highest(one) > 1.0);
        let picks_blindly = testbed.contract().compare.quantiles.is_some() && round.is_multiple_of(ROUNDS_A_BLIND_PICK);
        let blind = scored.get(mix(runner.seed(), round) as usize % scored.len().max(1)).filter(|_| picks_blindly);
        for test in furthest.into_iter().chain(blind) {
            if triage.screener.may_screen_averages() {
                pursue(runner, baselines, triage, test)?;
            }
        }
        for test in scored.into_iter().filter(|test| !test.place.is_empty()) {
            if self.recent.len() >= REMEMBERED_TESTS.min(REMEMBERED_NUMBERS / test.place.len()) {
                self.recent.pop_front();
            }
            self.recent.push_back(test);
        }
        if Baselines::is_audit_due(round) { self.search_neighbourhoods(runner, baselines, triage) } else { Ok(()) }
    }

    /// Pursues the test that lies furthest out in the neighbourhood whose average has gone furthest.
    pub fn search_neighbourhoods(
        &self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        triage: &mut Triage,
    ) -> Flow<()> {
        let Some(first) = self.recent.front() else { return Ok(()) };
        let mut tests: Vec<&Scored> = self.recent.iter().collect();
        let mut best: Option<(f32, &Scored)> = None;
        for coordinate in 0..first.place.len() {
            tests.sort_by(|a, b| a.place.get(coordinate).total_cmp(&b.place.get(coordinate)));
            for (neighbours, demand) in tests
                .chunks_exact(NEIGHBOURS)
                .chain(tests.rchunks_exact(NEIGHBOURS).take(1))
                .flat_map(|neighbours| (0..first.ratios.len()).map(move |demand| (neighbours, demand)))
            {
                let mut ratios: Vec<(f32, &Scored)> =
                    neighbours.iter().map(|test| (test.ratios[demand], *test)).collect();
                let average = ratios.iter().map(|(ratio, _)| ratio).sum::<f32>() / NEIGHBOURS as f32;
                if best.is_none_or(|(highest, _)| average > highest) {
                    // The very highest is often an outlier that says nothing of its neighbours.
                    ratios.sort_by(|a, b| b.0.total_cmp(&a.0));
                    best = Some((average, ratios[NEIGHBOURS / 4].1));
                }
            }
        }
        let Some((_, test)) = best.filter(|(average, _)| f64::from(*average) > NEAR_BOUND) else { return Ok(()) };
        pursue(runner, baselines, triage, test)
    }
}

/// Where means are compared, `max` and `min` bind the standard's mean too.
pub fn examine_standards(runner: &mut Runner, baselines: &mut Baselines, triage: &mut Triage) -> Flow<()> {
    let testbed = runner.testbed;
    let mut limits = testbed.contract().demands_on_means(0);
    limits.retain(|demand| demand.shift.bound.is_limit());
    let mut standards: Vec<(f64, Plan)> = Vec::new();
    for standard in (0..testbed.space.standards()).filter(|_| !limits.is_empty()) {
        for combination in 0..testbed.space.parameter_sets {
            let plan = Plan { standard, parameters: [combination; 2], ..testbed.space.first_plan() };
            let Some(means) = standard_means(testbed, baselines, &plan) else { continue };
            let ratios = ratios(&limits, Sides { standard: &means, test: &means });
            standards.push((ratios.into_iter().fold(0.0, f32::max).into(), plan));
        }
    }
    standards.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (_, plan) in standards.iter().take(LIMITED_STANDARDS).filter(|(ratio, _)| *ratio > NEAR_BOUND) {
        let suspect =
            Suspect { test: Suspect::NO_TEST, case: testbed.render(plan), runs: Sides::default(), ratio: 0.0 };
        triage.pursue_shift(runner, baselines, &suspect)?;
    }
    Ok(())
}

fn pursue(runner: &mut Runner, baselines: &mut Baselines, triage: &mut Triage, test: &Scored) -> Flow<()> {
    let space = runner.testbed.space;
    let case = runner.testbed.render(&test.plan);
    if triage.ledger.triggers().iter().any(|known| known.undo(space, &mut case.clone(), 0)) {
        return Ok(());
    }
    let suspect = Suspect { test: test.number, case, runs: Sides::default(), ratio: 0.0 };
    triage.pursue_shift(runner, baselines, &suspect)?;
    watch_mean(runner, triage, &suspect.case)
}

/// Where the contract does not compare means, one that has moved past the bound is no violation. But the reader of the
/// verdict must know of it.
fn watch_mean(runner: &mut Runner, triage: &mut Triage, case: &Case) -> Flow<()> {
    let testbed = runner.testbed;
    let is_told = runner.warnings().iter().any(|warning| warning.kind == Warning::MEAN_SHIFTED);
    if testbed.contract().compare.mean || is_told || !triage.ledger.findings().is_empty() {
        return Ok(());
    }
    let hypothesis = triage.screener.screen_shift(runner, case, Sought::AnyMean, Screener::PATIENT_PAIRS)?;
    let Some((hypothesis, suspected)) = hypothesis.as_ref().and_then(|found| Some((found, found.shift()?))) else {
        return Ok(());
    };
    let standard = &mut Sample::default();
    let mut evaluator = Evaluator::new(runner, case, hypothesis, standard)?;
    let inputs = &testbed.scenario.interface.inputs;
    let problem = Problem { space: testbed.space, inputs, case, fault: None, is_noisy: true, prefers_rise: false };
    let shrunk = shrink(problem, &mut |case| evaluator.read(runner, case))?.map(|shrunk| (shrunk.case, shrunk.trigger));
    let plain = (case.clone(), Trigger::plain(testbed.space, case, FindingKind::Mean));
    for (case, trigger) in shrunk.into_iter().chain([plain]) {
        if let Some(spreads) = measure_shift(runner, &case, suspected)? {
            runner.warn(
                Warning::MEAN_SHIFTED,
                Explainer::new(runner).shifted_mean(&case, &trigger, &suspected.demand, spreads),
            );
            break;
        }
    }
    Ok(())
}

fn score(testbed: Testbed, baselines: &Baselines, trials: &[Trial]) -> Vec<Scored> {
    let demands = testbed.contract().demands_on_means(0);
    let mut means = std::collections::BTreeMap::new();
    let is_fit = |trial: &&Trial| {
        trial.is_perturbed && trial.strategies == 0 && trial.undone.is_empty() && !trial.averages.test.is_empty()
    };
    let score = |trial: &Trial| {
        let shared = means.entry((trial.plan.standard, trial.plan.parameters[0]));
        let shared = shared.or_insert_with(|| standard_means(testbed, baselines, &trial.plan));
        let standard = if trial.has_own_standard { &trial.averages.standard } else { shared.as_ref()? };
        let ratios = ratios(&demands, Sides { standard, test: &trial.averages.test });
        Some(Scored {
            number: trial.number,
            plan: trial.plan.clone(),
            place: trial.place.clone().unwrap_or_default(),
            ratios,
        })
    };
    trials.iter().filter(is_fit).filter(|_| !demands.is_empty()).filter_map(score).collect()
}

/// For each demand; 0 where a value is missing.
fn ratios(demands: &[Demand], values: Sides<&Vec<f64>>) -> Vec<f32> {
    let ratio = |demand: &Demand| demand.ratio(values.map(|values| values[demand.shift.term])) as f32;
    demands.iter().map(ratio).map(|ratio| if ratio.is_nan() { 0.0 } else { ratio }).collect()
}

/// The mean of each judged signal on the plan's standard, unless that is a set.
fn standard_means(testbed: Testbed, baselines: &Baselines, plan: &Plan) -> Option<Vec<f64>> {
    let test = testbed.space.fixed_trace(plan.standard)?.clone();
    let case = Case { standard: plan.standard, parameters: plan.parameters, test, ..Case::default() };
    let allowance = testbed.allowance(&case);
    let sample = baselines.of(&case)?;
    let mut moments = vec![Moments::default(); testbed.contract().outputs.len()];
    for (run, weight) in sample.behaviours.iter().zip(&sample.weights).take(STANDARD_RUNS) {
        let values = testbed.contract().averages(&allowance, run);
        moments.iter_mut().zip(values).for_each(|(moments, value)| moments.add(value, *weight));
    }
    Some(moments.iter().map(|moments| moments.spread().map_or(f64::NAN, |spread| spread.mean)).collect())
}

/// Means are compared after clipping, so whatever lies outside a measure's `range` is partly unseen.
fn warn_outside_range(runner: &mut Runner, trials: &[Trial]) {
    let contract = runner.testbed.contract();
    for term in contract.outputs.iter().filter(|term| contract.compare.mean && term.on_measures) {
        let Source::Signal(index) = term.source else { continue };
        let Some((low, high)) = contract.measures[index].range else { continue };
        let mut values = trials.iter().filter_map(|trial| trial.measures.get(index));
        if let Some(value) = values.find(|value| **value < low || **value > high) {
            let message = format!(
                "{} was {} in a test, which is outside its `range`. Such values count as the end of the range when means \
                 are compared, which can hide a violation. Widen the `range`.",
                term.title(),
                measured(*value, &term.unit)
            );
            runner.warn("outside-range", message);
        }
    }
}
