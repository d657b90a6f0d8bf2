//! `dopetest replay`: verify a result, and reach its verdict again.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::campaign::Jobs;
use super::exit::Exit;
use super::flags::{ControllerPlace, OutputFlags};
use super::suite::{Case, Suite};
use super::{driver, interrupt, summary, terminal};
use crate::error::{Error, Result};
use crate::evidence::{Evidence, Stored, SuiteIndex};
use crate::methods::{self, ReplayOptions};
use crate::scenario::Scenario;
use crate::text::{count, list};

const HELP: &str = "\
Example:
  dopetest replay reports/first-release

It prints the result's digest, a fingerprint of all its evidence. That must equal the digest in the signed report.

The exit code is 2 if a file of the result or of the tested software has changed. Otherwise it is that of the verdict: \
0 passed or clean, 1 doped, 3 suspected, 4 inconclusive. If the new runs confirm none of the findings, the verdict is \
suspected.";

#[derive(Args)]
#[command(
    after_help = HELP,
    mut_arg("out", |out| out.help("Save the repeated tests in this folder, as a result of their own [default: nothing \
        is written]")),
    mut_arg("junit", |junit| junit.requires("out"))
)]
pub struct Arguments {
    /// The folder of a result, or of several that were run together; nothing in it is changed
    #[arg(value_name = "RESULT_DIR")]
    result: PathBuf,
    /// Only verify that no file of the result was altered, which works without the tested software; exits with 0 or 2
    #[arg(long, conflicts_with_all = ["out", "json"])]
    verify_only: bool,
    #[command(flatten)]
    place: ControllerPlace,
    /// The number that fixes the random choices of the new runs [default: a new one]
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
        terminal::warn(&format!(
            "`{}` holds {files} that the result did not have when it was written: {}",
            path.display(),
            list(names)
        ));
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
            true => terminal::print_json(&record)?,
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
            for copy in stored.record.copies_of_recordings() {
                folder.keep(&stored.file(copy)?, copy.rsplit_once('/').unwrap_or_default().0)?;
            }
            self.replay(stored, scenario)
        })
    }

    fn scenario(&self, stored: &Stored) -> Result<Scenario> {
        let folder = self.place.of(stored);
        let scenario = stored.check_controller(&folder).and_then(|()| stored.scenario(&folder));
        scenario.map_err(|error| {
            error.or_fix(&format!("{}. --verify-only works without the tested software", ControllerPlace::fix(stored)))
        })
    }

    fn replay(&self, stored: &Stored, scenario: &Scenario) -> Result<Evidence> {
        let scratch = tempfile::tempdir().map_err(|error| Error::io("work in", &std::env::temp_dir(), &error))?;
        self.jobs.watch(scenario, scratch.path(), None, |surroundings| {
            let options = ReplayOptions { seed: self.seed, solver: self.solver.as_deref(), surroundings };
            methods::replay(stored, scenario, &options)
        })
    }
}
