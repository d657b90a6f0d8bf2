//! Diagnostic runs for a confirmed finding.

use super::diagnose::{Diagnosis, Drives, Response, Subject, diagnose};
use crate::contract::{Contract, OutputTerm};
use crate::decide::{ConfirmationResult, Hypothesis};
use crate::error::Error;
use crate::finding::Mechanism;
use crate::progress::Event;
use crate::runner::{Flow, Observation, Purpose, RunRequest, Runner, Surroundings, Testbed};
use crate::search::{Case, mix};
use crate::trace::{Interface, Trace, mean};

/// The drives that one diagnosis may make, unless the scenario sets a number of runs. It usually needs a quarter.
const DRIVE_LIMIT: u64 = 600;
const TYPICAL_DRIVES: u64 = 100;
/// Under noise each drive is run so often that about this many runs show the behaviour.
const SHOWING_RUNS: f64 = 4.0;
/// Noise that the seed does not fix cannot cancel between drives, and takes this many times as many runs.
const UNSEEDED_FACTOR: f64 = 2.0;
/// A mean may move because only some runs do. This share of them is assumed.
const RATE_BEHIND_A_SHIFT: f64 = 0.5;
const REPEAT_LIMIT: usize = 24;

/// What the diagnostic runs of a finding came to.
pub struct Experiment {
    pub runs: u64,
    pub diagnosis: Option<Diagnosis>,
    /// The scenario's signals, followed by those of a closed loop that it does not list.
    pub interface: Interface,
}

impl Experiment {
    pub fn mechanism(&self) -> Mechanism {
        self.diagnosis.as_ref().map(|diagnosis| diagnosis.mechanism.clone()).unwrap_or_default()
    }
}

/// `None` if the finding is of a kind that is not diagnosed.
pub fn experiment(
    runner: &mut Runner,
    case: &Case,
    result: &ConfirmationResult,
    hypothesis: &Hypothesis,
) -> Flow<Option<Experiment>> {
    let testbed = runner.testbed;
    let is_plain = case.own_base.is_none() && case.jump.is_none() && case.parameters[0] == case.parameters[1];
    let is_choosy = (0..case.test.width()).any(|input| testbed.controller.input_levels(input).is_some());
    let term = result.gap.filter(|_| result.runs.test.fault.is_none()).map(|gap| &testbed.contract().outputs[gap.term]);
    let is_wanted = testbed.scenario.statistics.diagnostic_runs != Some(0) && !testbed.space.is_same_twice(case);
    let Some(term) = term.filter(|_| is_plain && is_wanted && !is_choosy) else {
        return Ok(None);
    };
    runner.tell(Event::Stage("identifying the mechanism"));
    let rate = if hypothesis.shift().is_some() { RATE_BEHIND_A_SHIFT } else { hypothesis.rate };
    let mut observed = testbed.scenario.clone();
    observed.observe(|_, _| true);
    if observed.interface.outputs.len() == testbed.scenario.interface.outputs.len() {
        return make(runner, case, term, rate).map(Some);
    }
    // The actuators and sensors of a loop show the switch best, but only these few runs can afford to record them all.
    let controller = observed.prepare_controller()?;
    let work = &runner.surroundings.work.join("diagnosis");
    std::fs::create_dir_all(work).map_err(|error| Error::io("create", work, &error))?;
    let testbed = Testbed { scenario: &observed, controller: &*controller, space: testbed.space };
    let mut observing = Runner::new(testbed, Surroundings { work, ..runner.surroundings }, runner.seed(), 0)?;
    observing.restore(runner.state().clone());
    let made = make(&mut observing, case, term, rate);
    runner.restore(observing.state().clone());
    made.map(Some)
}

fn make(runner: &mut Runner, case: &Case, term: &OutputTerm, rate: f64) -> Flow<Experiment> {
    let Testbed { scenario, space, .. } = runner.testbed;
    let interface = &scenario.interface;
    let standard = space.base(case);
    let reach: Vec<[f64; 2]> = (0..standard.width()).map(|input| space.reach(input, standard.column(input))).collect();
    let factor = if runner.reference().is_some() || runner.testbed.is_disclosed() { 1.0 } else { UNSEEDED_FACTOR };
    let repeats =
        if runner.is_noisy() { ((factor * SHOWING_RUNS / rate).ceil() as usize).min(REPEAT_LIMIT) } else { 1 };
    let subject = Subject {
        drives: Drives { interface, standard, reference: space.reference(case), witness: &case.test, reach: &reach },
        judged_outputs: &outputs_behind(space.contract, interface, term),
        repeats,
        run_limit: scenario.statistics.diagnostic_runs.unwrap_or(DRIVE_LIMIT * repeats as u64),
        seed: mix(runner.seed(), runner.other_runs()),
    };
    runner.tell(Event::Expect(subject.run_limit.min(TYPICAL_DRIVES * repeats as u64)));
    let before = runner.other_runs();
    let signal = term.source.signals().first().copied().unwrap_or(0);
    let response = |run: Observation| {
        let judged = run.has_outputs().then(|| mean(run.behaviour.series(term.on_measures, signal)))?;
        Some(Response { outputs: run.behaviour.outputs, judged })
    };
    let mut execute = |drive: &Trace, seeds: &[u64]| {
        let request = RunRequest::new(drive, case.parameters[1]);
        let requests: Vec<RunRequest> = seeds.iter().map(|seed| request.seeded(*seed)).collect();
        let runs = runner.run(Purpose::Diagnostic, runner.safe_start(), &requests)?;
        Ok(runs.into_iter().map(response).collect())
    };
    let diagnosis = diagnose(subject, &mut execute)?;
    Ok(Experiment { runs: runner.other_runs() - before, diagnosis, interface: interface.clone() })
}

/// The outputs that `term` judges, or that its measures are made from.
fn outputs_behind(contract: &Contract, interface: &Interface, term: &OutputTerm) -> Vec<usize> {
    let signals = term.source.signals();
    if !term.on_measures {
        return signals;
    }
    let formulas = || signals.iter().filter_map(|measure| contract.measures[*measure].value.as_ref());
    let is_read = |output: &usize| formulas().any(|formula| formula.reads(interface.inputs.len() + output));
    (0..interface.outputs.len()).filter(is_read).collect()
}
