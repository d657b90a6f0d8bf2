//! Comparing the standard runs of all combinations of parameters with each other. Tests reach only a few of the pairs
//! when there are many, but the standard has been run with every combination.

use crate::contract::{Behaviour, Gap};
use crate::runner::{Baselines, Testbed};
use crate::search::{Case, Family, Plan};

/// Up to this many combinations, every pair is judged. Of more, those are that hold a signal's least and greatest
/// value at some step, which under a bound on that signal are the furthest apart.
const ALL_PAIRS_UP_TO: usize = 32;
/// Pairs past the bound that are tested for each standard.
const TESTED_PAIRS: usize = 4;

/// Tests of the pairs of combinations whose standard runs lie furthest apart, the furthest first.
pub fn furthest_pairs(testbed: Testbed, baselines: &Baselines) -> Vec<Plan> {
    let mut plans: Vec<(f64, Plan)> = Vec::new();
    for standard in (0..testbed.space.standards()).filter(|_| testbed.space.parameter_sets > 1) {
        let mut pairs = judged_pairs(testbed, baselines, standard);
        pairs.sort_by(|a, b| b.0.ratio.total_cmp(&a.0.ratio));
        let beyond = pairs.iter().filter(|(gap, _)| gap.is_beyond()).count();
        for (gap, parameters) in pairs.into_iter().take(beyond.clamp(1, TESTED_PAIRS)) {
            plans.push((gap.ratio, Plan { standard, parameters, ..Plan::new(Family::Opening, Vec::new()) }));
        }
    }
    plans.sort_by(|a, b| b.0.total_cmp(&a.0));
    plans.into_iter().filter(|(ratio, _)| *ratio > 0.0).map(|(_, plan)| plan).collect()
}

fn judged_pairs(testbed: Testbed, baselines: &Baselines, standard: usize) -> Vec<(Gap, [usize; 2])> {
    let Some(inputs) = testbed.space.fixed_trace(standard) else { return Vec::new() };
    let contract = testbed.contract();
    let allowance = testbed.allowance(&Case { standard, test: inputs.clone(), ..Case::default() });
    let runs: Vec<&Behaviour> = baselines.of_standard(standard).iter().map(|sample| &sample.behaviours[0]).collect();
    let mut pairs = std::collections::BTreeSet::new();
    if runs.len() <= ALL_PAIRS_UP_TO {
        pairs.extend((0..runs.len()).flat_map(|a| (0..runs.len()).map(move |b| [a, b])));
    }
    for term in contract.outputs.iter().filter(|_| runs.len() > ALL_PAIRS_UP_TO) {
        let extremes = contract.slots(&allowance).filter(|slot| term.applies_to(*slot)).filter_map(|slot| {
            let values = runs.iter().map(|run| run.value(term, slot)).enumerate().filter(|(_, value)| !value.is_nan());
            let least = values.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
            let greatest = values.max_by(|a, b| a.1.total_cmp(&b.1))?;
            Some([[least.0, greatest.0], [greatest.0, least.0]])
        });
        pairs.extend(extremes.flatten());
    }
    let judge = |pair: [usize; 2]| Some((contract.widest(&allowance, pair.map(|at| runs[at]))?, pair));
    pairs.into_iter().filter(|[a, b]| a != b).filter_map(judge).collect()
}
