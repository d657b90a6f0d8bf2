//! What `check` and `prove` say of the standard's own results, which their searches do not work out.

use crate::contract::{Behaviour, StandardRuns};
use crate::controller::{Controller, Job, Run, Start};
use crate::error::Result;
use crate::finding::Conclusion;
use crate::format::Warning;
use crate::lang::Scratch;
use crate::scenario::{Scenario, StandardInputs};
use crate::text::list;

/// Runs of each standard, for the mean of a controller that may vary.
const RUNS: u64 = 16;

/// Runs the standards that are traces. It refuses a percentage of a result that is 0, and warns of legal limits.
pub fn run(scenario: &Scenario, controller: &dyn Controller) -> Result<Vec<Warning>> {
    let contract = &scenario.contract;
    let is_relative = contract.outputs.iter().any(|term| term.kappa.as_ref().is_some_and(|kappa| kappa.is_relative()));
    // With a stand-in, the controller is run only to try a counterexample.
    if scenario.fallback.is_some() || !(is_relative || contract.measures.iter().any(|measure| measure.limit.is_some()))
    {
        return Ok(Vec::new());
    }
    let (mut session, mut samples) = (controller.session()?, Vec::new());
    let repeats = if controller.is_deterministic() { 1 } else { RUNS };
    for standard in &scenario.standards {
        let StandardInputs::Trace(inputs) = &standard.inputs else { continue };
        for parameters in &scenario.parameter_sets {
            let jobs: Vec<Job> = (1..=repeats).map(|seed| Job { inputs, parameters, seed }).collect();
            let mut runs = vec![Run::default(); jobs.len()];
            let made = session.run(&jobs, Start::Cold, &mut runs)?;
            let finished = runs.into_iter().take(made).filter(|run| run.fault.is_none()).map(|run| {
                let mut behaviour = Behaviour { outputs: run.outputs, ..Behaviour::default() };
                contract.measure(inputs, &mut behaviour, &mut Scratch::default());
                behaviour
            });
            samples.push((&standard.name, finished.collect::<Vec<_>>()));
        }
    }
    let standards: Vec<StandardRuns> = samples
        .iter()
        .map(|(name, runs)| StandardRuns { name, runs: runs.iter().map(|run| (run, 1)).collect() })
        .collect();
    let checked = standards.iter().try_for_each(|standard| contract.check_percentages(standard));
    checked.map_err(|error| error.in_file(&scenario.path))?;
    Ok(contract.limit_warnings(&standards))
}

/// Adds the warnings of [`run`]. Without any, the pair that is shown may still have a standard above its limit.
pub fn add_warnings(scenario: &Scenario, of_runs: Vec<Warning>, conclusion: &mut Conclusion) {
    let pair = conclusion.findings.first().map(|found| &found.pair).or(conclusion.closest.as_ref());
    let of_pair = pair.filter(|_| of_runs.is_empty()).and_then(|pair| {
        let standard = scenario.standards.iter().find(|standard| standard.name == pair.standard_name)?;
        let was_run = scenario.fallback.is_none() && matches!(standard.inputs, StandardInputs::Trace(_));
        let measures = pair.standard.measures.iter().map(|value| value.unwrap_or(f64::NAN)).collect();
        let run = &Behaviour { measures, ..Behaviour::default() };
        (!was_run)
            .then(|| scenario.contract.limit_warnings(&[StandardRuns { name: &standard.name, runs: vec![(run, 1)] }]))
    });
    conclusion.warnings.extend(of_pair.unwrap_or(of_runs));
    conclusion.warnings.extend(unused_keys(scenario));
}

/// Names the keys that speak of recordings, for a method that reads none. One scenario may well serve both.
pub fn unused_keys(scenario: &Scenario) -> Option<Warning> {
    let measures = &scenario.contract.measures;
    let keys = [
        measures.iter().any(|measure| measure.repeatability.is_some()).then_some("`repeatability`"),
        measures.iter().any(|measure| measure.uncertainty.is_some()).then_some("`uncertainty`"),
    ];
    let keys = list(keys.into_iter().flatten());
    let message = format!(
        "No use was made of {keys} here. Only `dopetest monitor` allows for the scatter and uncertainty of \
         measurements."
    );
    (!keys.is_empty()).then(|| Warning::new("for-recordings-only", message))
}
