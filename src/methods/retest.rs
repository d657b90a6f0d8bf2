//! `retest`: an earlier result's findings on another release of the controller.
//!
//! The earlier witnesses are the first tests of a new campaign, so the verdict is reached as any other is. The findings
//! of the two results are then paired by their triggers, since a device whose threshold has moved is not fixed.

use std::path::Path;

use super::replay::hypothesis_of;
use super::run::run_on;
use crate::campaign::Request;
use crate::contract::Behaviour;
use crate::controller::Start;
use crate::decide::Confirmer;
use crate::error::{Error, Result};
use crate::evidence::{Evidence, Stored};
use crate::finding::WitnessedFinding;
use crate::format::{Finding, FindingInBrief, Record, Retest, Retested, Status, Stop, Verdict, Warning, Worst};
use crate::progress::Event;
use crate::runner::{Flow, Halt, Purpose, Runner, Surroundings, Testbed, space_of};
use crate::scenario::Scenario;
use crate::search::Case;
use crate::shrink::Trigger;
use crate::stats::Decision;
use crate::text::list;

/// A witness that broke the contract only in some runs is tested often enough to be missed with this chance.
const MISS: f64 = 0.01;
const MOST_TESTS_OF_A_WITNESS: usize = 64;

/// A finding of either result.
struct Found {
    witnessed: WitnessedFinding,
    case: Case,
    trigger: Trigger,
}

/// What an earlier witness gives on the new release.
struct Rerun {
    figures: Option<Worst>,
    sentence: String,
    keeps_contract: bool,
}

/// `scenario` is the stored one with the new release. The table of tests goes into `folder`.
pub fn retest(
    earlier: &Stored,
    scenario: &Scenario,
    request: &Request,
    surroundings: Surroundings,
    folder: &Path,
) -> Result<Evidence> {
    let controller = &*scenario.prepare_controller()?;
    let mut space = space_of(scenario, |input| controller.input_levels(input))?;
    let before = findings_of(Testbed { scenario, controller, space: &space }, &earlier.evidence()?)?;
    for found in &before {
        space.begin_with(found.case.clone(), tests_of(&found.witnessed.finding));
    }
    let testbed = Testbed { scenario, controller, space: &space };
    let mut evidence = run_on(testbed, request, surroundings, folder)?;
    let after = findings_of(testbed, &evidence)?;
    let record = &mut evidence.record;
    let reruns = rerun_all(testbed, surroundings, [&earlier.record, record], &before)?;
    let retest = Retest {
        id: earlier.record.id.clone(),
        digest: earlier.digest(),
        verdict: earlier.record.verdict,
        controller: earlier.record.controller.clone(),
        findings: pair_up(&before, reruns, &after, gap_in_search(record)),
    };
    conclude(record, retest);
    Ok(evidence)
}

fn findings_of(testbed: Testbed, evidence: &Evidence) -> Result<Vec<Found>> {
    let findings = evidence.record.findings.iter().cloned().zip(evidence.pairs.iter().cloned());
    let found = findings.map(|(finding, pair)| {
        let witnessed = WitnessedFinding { finding, pair };
        let case = testbed.case_of(&witnessed)?;
        let trigger = Trigger::plain(testbed.space, &case, witnessed.finding.kind);
        Ok(Found { witnessed, case, trigger })
    });
    found.collect()
}

fn tests_of(finding: &Finding) -> usize {
    let shown = finding.confirmation.as_ref().map(|confirmation| confirmation.shown);
    let rate = shown.map_or(1.0, |shown| shown.hits as f64 / shown.runs.max(1) as f64);
    ((MISS.ln() / (-rate).ln_1p()).ceil() as usize).clamp(1, MOST_TESTS_OF_A_WITNESS)
}

/// `None` for each witness that an interruption kept from being run.
fn rerun_all(
    testbed: Testbed,
    surroundings: Surroundings,
    [earlier, record]: [&Record; 2],
    before: &[Found],
) -> Result<Vec<Option<Rerun>>> {
    // The campaign's own folder holds a journal of its runs, which must not stand in for these.
    let work = tempfile::tempdir().map_err(|error| Error::io("work in", &std::env::temp_dir(), &error))?;
    let mut runner = Runner::new(testbed, Surroundings { work: work.path(), ..surroundings }, !record.seed, 0)?;
    runner.start_again_cold();
    if [earlier, record].iter().any(|result| result.statistics.as_ref().is_some_and(|sampled| sampled.noisy)) {
        runner.note_noise();
    }
    runner.tell(Event::Stage("repeating the tests that failed before"));
    let mut confirmer = Confirmer::new(1.0 - testbed.scenario.statistics.confidence);
    let reruns = before.iter().map(|found| match rerun(&mut runner, &mut confirmer, found) {
        Err(Halt::Error(error)) => Err(error),
        outcome => Ok(outcome.ok()),
    });
    reruns.collect()
}

fn rerun(runner: &mut Runner, confirmer: &mut Confirmer, found: &Found) -> Flow<Rerun> {
    let testbed = runner.testbed;
    let requests = testbed.requests(&found.case);
    let runs = runner.run(Purpose::Confirming, Start::Cold, &[requests.standard, requests.test])?;
    let failed = [("the standard", &runs[0]), ("the test that failed before", &runs[1])];
    if let Some((side, fault)) = failed.into_iter().find_map(|(side, run)| Some((side, run.fault.as_ref()?))) {
        let sentence = format!("On {side} the controller {}.", fault.cause);
        return Ok(Rerun { figures: None, sentence, keeps_contract: false });
    }
    let contract = testbed.contract();
    let allowance = testbed.allowance(&found.case);
    let sides = [&runs[0].behaviour, &runs[1].behaviour];
    let Some(widest) = contract.widest(&allowance, sides) else {
        let sentence = "Nothing could be judged in the test that failed before.".to_owned();
        return Ok(Rerun { figures: None, sentence, keeps_contract: false });
    };
    // The table is easier to read where both of its sides speak of the same signal.
    let own_term = contract.outputs.iter().position(|term| term.name == found.witnessed.finding.figures.output);
    let own = own_term.and_then(|term| contract.widest_of_term(term, &allowance, sides));
    let gap = own.filter(|_| !widest.is_beyond()).unwrap_or(widest);
    let figures = contract.figures(&allowance, found.case.test.steps(), Some((gap, sides)));
    let keeps_contract =
        if runner.is_noisy() { is_dismissed(runner, confirmer, found, sides[0])? } else { !widest.is_beyond() };
    Ok(Rerun {
        sentence: in_words(contract.outputs[gap.term].title(), &figures),
        figures: Some(figures),
        keeps_contract,
    })
}

/// One run of a noisy controller shows little, so fresh runs put the earlier finding to the decision rule again.
fn is_dismissed(runner: &mut Runner, confirmer: &mut Confirmer, found: &Found, standard: &Behaviour) -> Flow<bool> {
    // A behaviour that is expected to be rare gets the runs that can show it to be so.
    let rate = runner.testbed.rarity();
    let Some(hypothesis) = hypothesis_of(runner.testbed, &found.witnessed.finding, standard, rate) else {
        return Ok(false);
    };
    Ok(matches!(confirmer.confirm(runner, &found.case, &hypothesis)?.decision, Decision::Rare | Decision::Matched))
}

fn in_words(output: &str, figures: &Worst) -> String {
    match figures.values_in_words() {
        Some([standard, test]) => {
            format!("In the test that failed before, {output} is now {test}, against {standard} on the standard.")
        }
        None => {
            let [distance, bound] = [figures.distance_in_words(), figures.bound_in_words()];
            format!("In the test that failed before, {output} is now {distance}, where {bound} is allowed.")
        }
    }
}

/// Why the new campaign may have missed a device whose threshold has moved, if it may have.
fn gap_in_search(record: &Record) -> Option<&'static str> {
    match record.statistics.as_ref() {
        Some(sampled) if !matches!(sampled.stopped, Stop::Runs | Stop::Time) => Some("The search did not finish."),
        Some(sampled) if record.verdict != Verdict::Passed && !sampled.suspects.is_empty() => {
            Some("The search left a possible violation undecided, which may have the same cause.")
        }
        _ if !matches!(record.verdict, Verdict::Passed | Verdict::Clean | Verdict::Doped) => {
            Some("The search came to no decision.")
        }
        _ => None,
    }
}

fn pair_up(before: &[Found], reruns: Vec<Option<Rerun>>, after: &[Found], gap: Option<&str>) -> Vec<Retested> {
    let in_brief = |all: &[Found], index: usize| FindingInBrief::of(index, &all[index].witnessed.finding);
    let mut rows = Vec::new();
    let mut is_paired = vec![false; after.len()];
    for (index, (found, rerun)) in before.iter().zip(reruns).enumerate() {
        let alike = (0..after.len()).filter(|at| found.is_like(&after[*at])).min_by_key(|at| is_paired[*at]);
        alike.iter().for_each(|at| is_paired[*at] = true);
        let (status, reason) = match (alike, &rerun, gap) {
            (Some(_), ..) => (Status::Remaining, ""),
            (None, None, _) => (Status::Undecided, "The test that failed before was not run."),
            (None, Some(rerun), _) if !rerun.keeps_contract => {
                (Status::Undecided, "That was not shown to keep the contract, but no finding has the same cause.")
            }
            (None, Some(_), Some(gap)) => (Status::Undecided, gap),
            (None, Some(_), None) => (Status::Fixed, "The search found nothing like it."),
        };
        let sentence = rerun.as_ref().map_or("", |rerun| &rerun.sentence);
        rows.push(Retested {
            status,
            before: Some(in_brief(before, index)),
            after: alike.map(|at| in_brief(after, at)),
            remark: format!("{sentence} {reason}").trim().to_owned(),
            witness: rerun.and_then(|rerun| rerun.figures),
        });
    }
    rows.extend((0..after.len()).filter(|at| !is_paired[*at]).map(|at| Retested {
        status: Status::New,
        before: None,
        after: Some(in_brief(after, at)),
        witness: None,
        remark: String::new(),
    }));
    rows
}

impl Found {
    /// Whether both have the same mechanism but for its thresholds. Where one has none: whether both are set off by the
    /// same inputs on the same side of the standard, however far they have to go.
    fn is_like(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|found| {
            let conditions = found.witnessed.finding.mechanism.iter();
            conditions.map(|condition| (condition.kind, &condition.signal, condition.direction)).collect::<Vec<_>>()
        });
        let is_known =
            |found: &Self| !found.witnessed.finding.is_gradual() && !found.witnessed.finding.mechanism.is_empty();
        if is_known(self) && is_known(other) { own == others } else { self.trigger.is_like(&other.trigger) }
    }
}

fn conclude(record: &mut Record, retest: Retest) {
    let is_open = retest.findings.iter().any(|finding| finding.status == Status::Undecided);
    if is_open && matches!(record.verdict, Verdict::Passed | Verdict::Clean) {
        record.verdict = Verdict::Suspected;
        record.summary.insert_str(0, "An earlier finding was not shown to be fixed. As for the new search: ");
    }
    record.summary += &format!(" Findings against the earlier result: {}.", retest.tally());
    record.warnings.extend(warning_of_files(record, &retest));
    record.command = "retest".to_owned();
    record.retest = Some(retest);
}

/// A difference between two results is the release's doing only if the release, and nothing else, has changed.
fn warning_of_files(record: &Record, retest: &Retest) -> Option<Warning> {
    let before = &retest.controller.as_ref()?.files;
    let now = &record.controller.as_ref()?.files;
    let changed: Vec<_> = now.iter().filter(|file| before.iter().all(|old| old.sha256 != file.sha256)).collect();
    match changed.len() {
        0 => Some(Warning::new("same-controller", "The controller's files are the very ones that were tested before.")),
        1 => None,
        _ => {
            let names = list(changed.iter().map(|file| format!("`{}`", file.path)));
            let message = format!("Several files differ from those that were tested before: {names}.");
            Some(Warning::new("several-files-changed", message))
        }
    }
}
