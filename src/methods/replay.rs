//! `replay`: reaching a stored verdict again. A campaign's findings get the same frozen hypothesis, fresh runs and the
//! same decision rule; any other method is repeated.

use std::path::Path;
use std::time::{Duration, SystemTime};

use super::check::check;
use super::monitor::monitor;
use super::prove::{UNROLL, prove};
use crate::campaign::new_seed;
use crate::contract::{Behaviour, Semantics};
use crate::controller::Start;
use crate::decide::{Confirmer, Hypothesis, SuspectedShift};
use crate::error::{Error, Result};
use crate::evidence::{Evidence, Stored};
use crate::exhaustive::{self, Limits, OnePair, Subject};
use crate::finding::WitnessedFinding;
use crate::format::{
    Basis, Exploration, Finding, Proof, Record, Repetition, Replay, Sequential, Spread, Verdict, Warning,
};
use crate::monitor::Monitor;
use crate::prove::Solver;
use crate::runner::{Flow, Halt, Purpose, RunRequest, Runner, Surroundings, Testbed, finding_does_not_fit, space_of};
use crate::scenario::Scenario;
use crate::search::Case;
use crate::stop;

pub struct ReplayOptions<'a> {
    /// Of the fresh runs; `None` for a new one.
    pub seed: Option<u64>,
    /// For a proof; `None` for the first on PATH.
    pub solver: Option<&'a Path>,
    pub surroundings: Surroundings<'a>,
}

pub fn replay(stored: &Stored, scenario: &Scenario, options: &ReplayOptions) -> Result<Evidence> {
    let started = SystemTime::now();
    let earlier = &stored.record;
    let mut evidence = stored.evidence()?;
    let logo = evidence.logo.clone();
    let id = earlier.id.clone();
    let mut replay =
        Replay { id, digest: stored.digest(), verdict: earlier.verdict, repeated: true, findings: Vec::new() };
    // A search that gave up once would only give up again.
    let is_decided = earlier.verdict != Verdict::Inconclusive;
    match earlier {
        Record { statistics: Some(_), findings, .. } if !findings.is_empty() => {
            evidence.record.seed = options.seed.unwrap_or_else(new_seed);
            replay.findings = run_findings(stored, scenario, &evidence, options.surroundings)?;
            conclude(&mut evidence.record, &replay.findings);
        }
        Record { monitor: Some(judged), .. } => {
            let copies: Vec<&String> =
                [&judged.copy].into_iter().chain(judged.repeats.iter().map(|repeat| &repeat.copy)).collect();
            let files = copies.iter().map(|copy| stored.file(copy)).collect::<Result<Vec<_>>>()?;
            let request =
                crate::monitor::Request { files: &files, settings: &judged.settings, other_tests: judged.other_tests };
            evidence = monitor(scenario, &Monitor::new(scenario), &request, |index, _| Ok(copies[index].clone()))?;
        }
        Record { trip: Some(trip), .. } => {
            let files =
                trip.recordings.iter().map(|recording| stored.file(&recording.copy)).collect::<Result<Vec<_>>>()?;
            evidence = super::trip(scenario, &files, &trip.settings, |at, _| Ok(trip.recordings[at].copy.clone()))?;
        }
        Record { proof: Some(proof), .. } if is_decided => evidence = prove_again(earlier, scenario, proof, options)?,
        Record { statistics: None, exhaustive: Some(exploration), .. } if is_decided => {
            evidence = check_again(stored, scenario, exploration, options.surroundings)?;
        }
        _ => {
            let summary = &mut evidence.record.summary;
            summary.insert_str(0, "The evidence is intact, and has no finding to run again. It says: ");
            replay.repeated = false;
        }
    }
    let record = &mut evidence.record;
    if record.verdict != earlier.verdict {
        let message = format!("The replay ends “{}”, but the result says “{}”.", record.verdict, earlier.verdict);
        record.warnings.push(Warning::new("replay-differs", message));
    }
    for file in stored.changed_originals(&scenario.folder) {
        let message = format!("`{}` has changed since. The replay used the copy that was tested.", file.display());
        record.warnings.push(Warning::new("original-changed", message));
    }
    record.stamp("replay", started);
    record.expect = None;
    record.replay = Some(replay);
    record.report = earlier.report.clone();
    evidence.logo = logo;
    Ok(evidence)
}

/// What becomes of each finding of a campaign's `evidence`, whose seed is that of the fresh runs.
fn run_findings(
    stored: &Stored,
    scenario: &Scenario,
    evidence: &Evidence,
    surroundings: Surroundings,
) -> Result<Vec<Repetition>> {
    let controller = &*scenario.prepare_controller()?;
    stored.check_description(&controller.describe())?;
    let space = &space_of(scenario, |input| controller.input_levels(input))?;
    let mut runner = Runner::new(Testbed { scenario, controller, space }, surroundings, evidence.record.seed, 0)?;
    runner.start_cold();
    if evidence.record.statistics.as_ref().is_some_and(|statistics| statistics.noisy) {
        runner.note_noise();
    }
    let mut confirmer = Confirmer::new(1.0 - scenario.statistics.confidence);
    let findings = evidence.record.findings.iter().cloned().zip(evidence.pairs.iter().cloned());
    let repetitions =
        findings.map(|(finding, pair)| repeat(&mut runner, &mut confirmer, &WitnessedFinding { finding, pair }));
    repetitions.collect::<Flow<_>>().map_err(|halt| match halt {
        Halt::Error(error) => error,
        _ => Error::new("the replay was interrupted"),
    })
}

fn repeat(runner: &mut Runner, confirmer: &mut Confirmer, witnessed: &WitnessedFinding) -> Flow<Repetition> {
    let WitnessedFinding { finding, pair } = witnessed;
    let testbed = runner.testbed;
    let case = testbed.case_of(witnessed)?;
    if finding.basis == Basis::Exhaustive {
        return Ok(check_finding(testbed, &case, finding)?);
    }
    let before = finding.confirmation.as_ref().ok_or_else(finding_does_not_fit)?;
    let requests = [
        RunRequest { seed: pair.standard.seed, ..testbed.standard_of(&case) },
        RunRequest { seed: pair.witness.seed, ..RunRequest::test_of(&case) },
    ];
    let runs = runner.run(Purpose::Confirming, Start::Cold, &requests)?;
    let fault = finding.fault.as_ref().map(|fault| fault.kind);
    let is_identical = runs[0].behaviour.outputs == pair.standard.outputs
        && runs[1].fault_kind() == fault
        && (fault.is_some() || runs[1].behaviour.outputs == pair.witness.outputs);
    if runs[0].fault.is_some() {
        return Ok(Repetition { confirmed: false, identical: Some(false), confirmation: None });
    }
    let rate = before.shown.hits as f64 / before.shown.runs.max(1) as f64;
    let hypothesis = hypothesis_of(testbed, finding, &runs[0].behaviour, rate).ok_or_else(finding_does_not_fit)?;
    let result = confirmer.confirm_at(runner, &case, &hypothesis, before.rarity)?;
    Ok(Repetition {
        confirmed: result.is_finding(),
        identical: Some(is_identical),
        confirmation: Some(result.confirmation),
    })
}

/// What fresh runs were asked about a finding, now expected at this `rate`. `standard` is any run of its standard.
pub(super) fn hypothesis_of(
    testbed: Testbed,
    finding: &Finding,
    standard: &Behaviour,
    rate: f64,
) -> Option<Hypothesis> {
    let before = finding.confirmation.as_ref()?;
    match (&before.frozen, &finding.fault) {
        (Some(region), _) if region.fits(standard) => Some(Hypothesis::of_region(region.clone(), rate)),
        _ if let Some(Sequential { shift, .. }) = before.sequential => {
            let demand = testbed.contract().demand(shift).filter(|demand| testbed.contract().binds(demand))?;
            Some(Hypothesis::of_shift(SuspectedShift { demand, statistic: Spread::default() }))
        }
        (None, Some(fault)) => Some(Hypothesis::of_fault(fault.kind, rate)),
        _ => None,
    }
}

/// The checker made this finding on the controller's own model, perhaps of a choice too rare to be sampled.
fn check_finding(Testbed { scenario, space, .. }: Testbed, case: &Case, finding: &Finding) -> Result<Repetition> {
    let subject = scenario.controller.as_ref().and_then(Subject::disclosed).ok_or_else(finding_does_not_fit)?;
    // A finding that came from a test need not lie on the grid.
    let only =
        finding.test.map(|_| OnePair { parameter_sets: case.parameters, inputs: [space.base(case), &case.test] });
    let limits = Limits::default();
    let checked =
        exhaustive::check(&exhaustive::Request { only, ..exhaustive::Request::new(scenario, subject, &limits) })?;
    Ok(Repetition { confirmed: checked.conclusion.verdict == Verdict::Doped, identical: None, confirmation: None })
}

fn prove_again(earlier: &Record, scenario: &Scenario, proof: &Proof, options: &ReplayOptions) -> Result<Evidence> {
    let solver = Solver::find(options.solver, stop::flag().clone())?;
    let unroll = proof.loops.map_or(0, |loops| loops.unrolled).max(UNROLL as usize);
    prove(scenario, &solver, crate::prove::Limits { time: ample_time(earlier), unroll }, &|_| {})
}

/// With limits that leave room for as much as was explored before.
fn check_again(
    stored: &Stored,
    scenario: &Scenario,
    earlier: &Exploration,
    surroundings: Surroundings,
) -> Result<Evidence> {
    stored.check_description(&scenario.prepare_controller()?.describe())?;
    let usual = Limits::default();
    let depth = stored.record.findings.first().map_or(earlier.depth as usize, |finding| finding.step + 1);
    let limits = Limits {
        states: usual.states.max(2 * earlier.states.max(earlier.product_states) as usize),
        memory: usize::MAX,
        time: ample_time(&stored.record),
        depth: earlier.bounded.then_some(depth),
        runs: usual.runs.max(2 * earlier.controller_runs),
        jobs: surroundings.jobs,
        ..usual
    };
    let semantics = if earlier.semantics == "trace" { Semantics::Trace } else { Semantics::Prefix };
    check(scenario, Some(semantics), &limits, surroundings)
}

/// Enough for a slower machine than the one that reached the result.
fn ample_time(earlier: &Record) -> Duration {
    (10 * earlier.duration()).max(Duration::from_secs(60))
}

/// One finding that is confirmed again upholds a campaign's verdict.
fn conclude(record: &mut Record, repetitions: &[Repetition]) {
    let confirmed = repetitions.iter().filter(|repetition| repetition.confirmed).count();
    let first = repetitions.iter().position(|repetition| repetition.confirmed).unwrap_or(0);
    let opening = match (confirmed, repetitions.len()) {
        (0, _) => "The replay did not confirm what was found before, which was:".to_owned(),
        (1, 1) => "The replay confirmed the finding.".to_owned(),
        (_, all) => format!("The replay confirmed {confirmed} of the {all} findings. The first:"),
    };
    record.verdict = if confirmed > 0 { Verdict::Doped } else { Verdict::Suspected };
    record.summary = format!("{opening} {}", record.findings[first].explanation);
}
