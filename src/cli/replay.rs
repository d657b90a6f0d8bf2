//! `dopetest replay`: verify a result, and reach its verdict again.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use clap::Args;
use tempfile::TempDir;

use super::campaign::Jobs;
use super::exit::Exit;
use super::flags::{ControllerPlace, OutputFlags};
use super::suite::{Case, Suite};
use super::{check, driver, interrupt, prove, summary, terminal};
use crate::contract::Semantics;
use crate::error::{Error, Result};
use crate::evidence::{Evidence, Stored, SuiteIndex};
use crate::exhaustive::{self};
use crate::format::{Exploration, MonitorRecord, Proof, Record, Repetition, Replay, Verdict, Warning};
use crate::monitor::Monitor;
use crate::prove::Solver;
use crate::scenario::Scenario;
use crate::text::{count, list};

const HELP: &str = "\
Exit codes:
  2  a file of the evidence, or of the controller, is not as it was
  else that of the verdict, whatever the scenario expects: 0 passed or clean, 1 doped, 3 suspected, 4 inconclusive
If fresh runs confirm none of the findings again, the verdict is suspected.";

#[derive(Args)]
#[command(
    after_help = HELP,
    mut_arg("out", |out| out.help("Keep the replay here, as a result of its own [default: nothing is written]")),
    mut_arg("junit", |junit| junit.requires("out"))
)]
pub struct Arguments {
    /// A result folder, or a suite's; nothing in it is changed
    #[arg(value_name = "RESULT_DIR")]
    result: PathBuf,
    /// Only check the files against the manifest, which needs no controller; exits with 0 or 2
    #[arg(long, conflicts_with_all = ["out", "json"])]
    verify_only: bool,
    #[command(flatten)]
    place: ControllerPlace,
    /// The seed of the fresh runs [default: a new one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    jobs: Jobs,
    /// For a proof: the z3 or cvc5 program [default: the first of the two on PATH]
    #[arg(long, value_name = "PATH")]
    solver: Option<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    arguments.output.begin()?;
    let index = SuiteIndex::open(&arguments.result)?;
    let results: Vec<(String, PathBuf)> = match &index {
        None => vec![(String::new(), arguments.result.clone())],
        Some(index) => {
            SuiteIndex::verify_summaries(&arguments.result)?;
            let (reached, broken): (Vec<_>, Vec<_>) = index.results.iter().partition(|entry| entry.error.is_none());
            broken.iter().for_each(|entry| terminal::warn(&format!("{} has no result to replay", entry.name)));
            reached.iter().map(|entry| (entry.folder.clone(), arguments.result.join(&entry.folder))).collect()
        }
    };
    if arguments.output.out.is_some() {
        return arguments.keep(&results, index.map(|index| index.title));
    }
    let mut exit = Exit::Success;
    for (number, (_, path)) in results.iter().enumerate().take_while(|_| !interrupt::is_requested()) {
        if number > 0 && !arguments.output.json && !arguments.verify_only {
            terminal::print("");
        }
        let shown = arguments.show(path).inspect_err(terminal::error);
        exit = exit.max(shown.unwrap_or(Exit::Error));
    }
    if interrupt::is_requested() { Err(Error::new("the replay was interrupted")) } else { Ok(exit) }
}

fn verify(path: &Path) -> Result<Stored> {
    let stored = Stored::open(path)?;
    stored.verify_reports()?;
    let added = stored.added_files()?;
    if !added.is_empty() {
        let (files, names) = (count(added.len() as u64, "file"), added.iter().take(10).map(|name| format!("`{name}`")));
        terminal::warn(&format!("`{}` holds {files} that the manifest does not: {}", path.display(), list(names)));
    }
    Ok(stored)
}

impl Arguments {
    fn show(&self, path: &Path) -> Result<Exit> {
        let stored = verify(path)?;
        if self.verify_only {
            let (id, digest) = (&stored.record.id, stored.digest());
            terminal::print(&format!("`{}` is intact: result {id}, digest {digest}", path.display()));
            return Ok(Exit::Success);
        }
        let mut record = self.replay(&stored, &self.scenario(&stored)?)?.record;
        // Nothing is written, so the traces to look at are the stored ones.
        for (finding, earlier) in record.findings.iter_mut().zip(&stored.record.findings) {
            (finding.standard_file, finding.witness_file) =
                (earlier.standard_file.clone(), earlier.witness_file.clone());
        }
        driver::warn(&record, "", &stored.path);
        match self.output.json {
            true => summary::print_json(&record)?,
            false => summary::print_result(&record, &stored.path, &[]),
        }
        Ok(Exit::of(&record))
    }

    /// `results` are named folders, and `title` is that of their suite.
    fn keep(&self, results: &[(String, PathBuf)], title: Option<String>) -> Result<Exit> {
        let cases = results.iter().map(|(stem, path)| {
            let stored = verify(path);
            let scenario = stored.as_ref().map_err(Error::clone).and_then(|stored| self.scenario(stored)).map(Arc::new);
            let name = stored.as_ref().map_or(stem, |stored| &stored.record.scenario).clone();
            Case { name, stem: stem.clone(), scenario, subject: stored }
        });
        let (is_single, title) = (title.is_none(), title.unwrap_or_default());
        let suite = Suite { title, noun: "Result", cases: cases.collect(), is_single };
        driver::judge(&suite, &self.output, false, |scenario, stored, folder| {
            let stored = stored.as_ref().map_err(Error::clone)?;
            if let Some(MonitorRecord { copy, .. }) = &stored.record.monitor {
                folder.keep(&stored.file(copy)?, copy.rsplit_once('/').unwrap_or_default().0)?;
            }
            self.replay(stored, scenario)
        })
    }

    fn scenario(&self, stored: &Stored) -> Result<Scenario> {
        let folder = self.place.of(stored);
        let scenario = stored.check_controller(&folder).and_then(|()| stored.scenario(&folder));
        scenario.map_err(|error| {
            error.or_fix(&format!("{}. --verify-only needs no controller", ControllerPlace::fix(stored)))
        })
    }

    fn replay(&self, stored: &Stored, scenario: &Scenario) -> Result<Evidence> {
        let (started, earlier, mut evidence) = (SystemTime::now(), &stored.record, stored.evidence()?);
        let (id, digest) = (earlier.id.clone(), stored.digest());
        let mut replay = Replay { id, digest, verdict: earlier.verdict, repeated: true, findings: Vec::new() };
        let (details, logo) = (earlier.report.clone(), evidence.logo.clone());
        // A search that gave up once would only give up again.
        let is_decided = earlier.verdict != Verdict::Inconclusive;
        match earlier {
            Record { statistics: Some(_), findings, .. } if !findings.is_empty() => {
                (replay.findings, evidence.record.seed) = self.run_findings(stored, scenario, &evidence)?;
                conclude(&mut evidence.record, &replay.findings);
            }
            Record { monitor: Some(monitor), .. } => evidence = judge_again(stored, scenario, monitor)?,
            Record { proof: Some(proof), .. } if is_decided => evidence = self.prove_again(earlier, scenario, proof)?,
            Record { statistics: None, exhaustive: Some(exploration), .. } if is_decided => {
                evidence = self.check_again(stored, scenario, exploration)?;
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
        (record.expect, record.replay, record.report, evidence.logo) = (None, Some(replay), details, logo);
        Ok(evidence)
    }

    fn run_findings(
        &self,
        stored: &Stored,
        scenario: &Scenario,
        evidence: &Evidence,
    ) -> Result<(Vec<Repetition>, u64)> {
        let controller = scenario.prepare_controller()?;
        stored.check_description(&controller.describe())?;
        self.jobs.watch(scenario, scratch()?.path(), |surroundings| {
            crate::campaign::replay(scenario, &*controller, evidence, self.seed, surroundings)
        })
    }

    fn prove_again(&self, earlier: &Record, scenario: &Scenario, proof: &Proof) -> Result<Evidence> {
        let solver = Solver::find(self.solver.as_deref(), interrupt::flag().clone())?;
        let unroll = proof.loops.map_or(0, |loops| loops.unrolled).max(prove::UNROLL as usize);
        prove::decide(scenario, &solver, crate::prove::Limits { time: ample_time(earlier), unroll })
    }

    /// With limits that leave room for as much as was explored before.
    fn check_again(&self, stored: &Stored, scenario: &Scenario, earlier: &Exploration) -> Result<Evidence> {
        stored.check_description(&scenario.prepare_controller()?.describe())?;
        let usual = exhaustive::Limits::default();
        let depth = stored.record.findings.first().map_or(earlier.depth as usize, |finding| finding.step + 1);
        let limits = exhaustive::Limits {
            states: usual.states.max(2 * earlier.states.max(earlier.product_states) as usize),
            memory: usize::MAX,
            time: ample_time(&stored.record),
            depth: earlier.bounded.then_some(depth),
            runs: usual.runs.max(2 * earlier.controller_runs),
            jobs: self.jobs.count(),
            interrupted: interrupt::flag().clone(),
            ..usual
        };
        let semantics = if earlier.semantics == "trace" { Semantics::Trace } else { Semantics::Prefix };
        check::check(scenario, Some(semantics), &limits, scratch()?.path())
    }
}

fn scratch() -> Result<TempDir> {
    tempfile::tempdir().map_err(|error| Error::io("work in", &std::env::temp_dir(), &error))
}

/// Enough for a slower machine than the one that reached the result.
fn ample_time(earlier: &Record) -> Duration {
    (10 * earlier.duration()).max(Duration::from_secs(60))
}

fn judge_again(stored: &Stored, scenario: &Scenario, earlier: &MonitorRecord) -> Result<Evidence> {
    let (conclusion, record) = Monitor::new(scenario).judge(&stored.file(&earlier.copy)?, &earlier.settings)?;
    let mut evidence = Evidence::new(scenario, conclusion, "monitor", 0, SystemTime::now(), None);
    evidence.record.monitor = Some(MonitorRecord { copy: earlier.copy.clone(), ..record });
    Ok(evidence)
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
