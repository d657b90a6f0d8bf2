//! What every command that gives a verdict does around its method: claim the result folder, write
//! the evidence, draw the reports, print, and sum up a suite.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Instant;

use super::drawing::{draw_into, draw_suite};
use super::exit::Exit;
use super::flags::OutputFlags;
use super::suite::{Case, Suite, folder_name};
use super::table::Table;
use super::{interrupt, summary, terminal};
use crate::error::{Error, Result};
use crate::evidence::{
    Evidence, IndexEntry, ResultFolder, SUITE_FILE, SUMMARY_FILES, Stored, SuiteIndex, is_result_folder, unused_folder,
    write_atomically,
};
use crate::format::Record;
use crate::report::{SuiteEntry, junit};
use crate::scenario::Scenario;

const DEFAULT_PARENT: &str = "reports";

/// Reaches a verdict on every case with `method`, which gets the scenario, the case's subject and
/// its result folder. With `resume`, unfinished folders are entered again and finished ones are kept.
pub fn judge<T>(
    suite: &Suite<T>,
    output: &OutputFlags,
    resume: bool,
    method: impl FnMut(&Scenario, &T, &ResultFolder) -> Result<Evidence>,
) -> Result<Exit> {
    if resume && output.out.is_none() {
        return Err(Error::new("--resume needs --out").fix("name the folder of the interrupted search with --out"));
    }
    output.begin()?;
    let mut driver = Driver { output, resume, method };
    let folder = output.out.clone().map_or_else(|| default_folder(suite), Ok)?;
    let exit = match suite.single() {
        Some(case) => driver.single(case, &folder),
        None => driver.suite(suite, &folder),
    };
    if output.out.is_none() {
        // These go only if nothing was put in them.
        let _ = std::fs::remove_dir(&folder).and_then(|()| std::fs::remove_dir(DEFAULT_PARENT));
    }
    exit
}

/// A new folder for the results, where `--out` names none.
pub fn default_folder<T>(suite: &Suite<T>) -> Result<PathBuf> {
    unused_folder(Path::new(DEFAULT_PARENT), &folder_name(suite.single().map_or(&suite.title, |case| &case.stem)))
}

struct Driver<'a, M> {
    output: &'a OutputFlags,
    resume: bool,
    method: M,
}

impl<M> Driver<'_, M> {
    fn single<T>(&mut self, case: &Case<T>, folder: &Path) -> Result<Exit>
    where
        M: FnMut(&Scenario, &T, &ResultFolder) -> Result<Evidence>,
    {
        let started = Instant::now();
        let outcome = self.reach(case, folder);
        let entries = [entry(case, &folder.to_string_lossy(), started, &outcome)];
        let junit = self.write_junit(&case.name, &entries);
        let (mut stored, evidence) = outcome?;
        let record = &evidence.record;
        warn(record, "", folder);
        let drawn = draw_into(&mut stored, &evidence, &self.output.formats);
        if self.output.json {
            terminal::print_json(record)?;
        } else {
            summary::print_result(record, folder, drawn.as_deref().unwrap_or_default());
        }
        drawn.and(junit).map(|()| Exit::of(record))
    }

    fn suite<T>(&mut self, suite: &Suite<T>, parent: &Path) -> Result<Exit>
    where
        M: FnMut(&Scenario, &T, &ResultFolder) -> Result<Evidence>,
    {
        let names = suite.folder_names();
        check_parent(parent, &names, self.resume)?;
        let expects = suite.cases.iter().any(|case| case.scenario.as_ref().is_ok_and(|one| one.expect.is_some()));
        let titles = suite.cases.iter().map(|case| case.name.as_str());
        let table = (!self.output.json).then(|| Table::start(suite.noun, titles, expects));
        let (mut entries, mut exit) = (Vec::new(), Exit::Success);
        let formats = &self.output.formats;
        let drawing = std::thread::scope(|scope| {
            let draw = |(mut stored, evidence): (Stored, Evidence)| draw_into(&mut stored, &evidence, formats).err();
            // A result is drawn while the next is reached, or at once if no thread can be had.
            let (to_draw, results) = mpsc::sync_channel(1);
            let drawer = std::thread::Builder::new()
                .spawn_scoped(scope, move || results.into_iter().filter_map(draw).collect::<Vec<_>>());
            let mut errors = Vec::new();
            for (case, name) in suite.cases.iter().zip(&names).take_while(|_| !interrupt::is_requested()) {
                let (started, folder) = (Instant::now(), parent.join(name));
                let outcome = self.reach(case, &folder);
                let entry = entry(case, name, started, &outcome);
                table.iter().for_each(|table| table.row(&entry));
                entries.push(entry);
                match outcome {
                    Ok((stored, evidence)) => {
                        warn(&evidence.record, &format!("{}: ", case.name), parent);
                        if self.output.json {
                            terminal::print_json(&evidence.record)?;
                        }
                        exit = exit.max(Exit::of(&evidence.record));
                        if let Err(mpsc::SendError(result)) = to_draw.send((stored, evidence)) {
                            errors.extend(draw(result));
                        }
                    }
                    Err(error) => {
                        terminal::error(&error);
                        exit = Exit::Error;
                    }
                }
            }
            drop(to_draw);
            if let Ok(drawer) = drawer {
                errors.extend(
                    drawer.join().map_err(|_| Error::new("drawing a report failed; the evidence is complete"))?,
                );
            }
            Ok::<_, Error>(errors)
        });
        for error in drawing? {
            terminal::error(&error);
            exit = Exit::Error;
        }
        for (case, name) in suite.cases.iter().zip(names).skip(entries.len()) {
            let outcome = Err("Not run: the suite was interrupted.".to_owned());
            entries.push(SuiteEntry { name: case.name.clone(), folder: name, seconds: 0.0, digest: None, outcome });
            exit = exit.max(Exit::Inconclusive);
        }
        let junit = self.write_junit(&suite.title, &entries);
        // With no result to sum up, nothing is left that would stand in the way of a second try.
        let has_results = entries.iter().any(|entry| entry.outcome.is_ok());
        let drawn = match has_results {
            true => {
                let drawn = draw_suite(parent, &suite.title, &entries, formats);
                index(&suite.title, &entries).write(parent).and(drawn)
            }
            false => Ok(Vec::new()),
        };
        if let Some(table) = table.filter(|_| has_results) {
            table.end(&entries, parent, drawn.as_deref().unwrap_or_default());
        }
        drawn.and(junit).map(|()| exit)
    }

    fn reach<T>(&mut self, case: &Case<T>, path: &Path) -> Result<(Stored, Evidence)>
    where
        M: FnMut(&Scenario, &T, &ResultFolder) -> Result<Evidence>,
    {
        let scenario = case.scenario.as_ref().map_err(Error::clone)?;
        if self.resume
            && let Some(stored) = Stored::finished(path, scenario)?
        {
            terminal::note(&format!("`{}` is finished already; its result stands.", path.display()));
            return stored.evidence().map(|evidence| (stored, evidence));
        }
        let folder = ResultFolder::claim(path, scenario, self.resume)?;
        match (self.method)(scenario, &case.subject, &folder) {
            Ok(mut evidence) => folder.write(&mut evidence).map(|stored| (stored, evidence)),
            Err(error) => {
                folder.abandon();
                Err(error)
            }
        }
    }

    fn write_junit(&self, title: &str, entries: &[SuiteEntry]) -> Result<()> {
        self.output.junit.as_ref().map_or(Ok(()), |path| write_atomically(path, junit(title, entries).as_bytes()))
    }
}

fn entry<T>(case: &Case<T>, folder: &str, started: Instant, outcome: &Result<(Stored, Evidence)>) -> SuiteEntry {
    SuiteEntry {
        name: case.name.clone(),
        folder: folder.to_owned(),
        // A result that was resumed or merged took longer than this command did.
        seconds: outcome.as_ref().map_or(started.elapsed(), |(stored, _)| stored.record.duration()).as_secs_f64(),
        digest: outcome.as_ref().ok().map(|(stored, _)| stored.digest()),
        outcome: outcome.as_ref().map(|(stored, _)| stored.record.clone()).map_err(Error::to_string),
    }
}

fn index(title: &str, entries: &[SuiteEntry]) -> SuiteIndex {
    let listed = entries.iter().map(|entry| IndexEntry {
        name: entry.name.clone(),
        folder: entry.folder.clone(),
        seconds: entry.seconds,
        verdict: entry.outcome.as_ref().ok().map(|record| record.verdict),
        error: entry.outcome.as_ref().err().cloned(),
    });
    SuiteIndex::new(title, listed.collect())
}

/// `out` is the folder that `--out` would name.
pub fn warn(record: &Record, prefix: &str, out: &Path) {
    for warning in &record.warnings {
        let prefix = if warning.message.starts_with(prefix.trim_end_matches(": ")) { "" } else { prefix };
        terminal::warn(&format!("{prefix}{}", warning.message));
    }
    if record.is_interrupted() {
        terminal::note(&format!("To continue, repeat the command with --resume --out {}", out.display()));
    }
}

/// Refuses, before any work, a parent in which a suite would overwrite something.
fn check_parent(parent: &Path, names: &[String], resume: bool) -> Result<()> {
    let mut summaries = SUMMARY_FILES.iter().chain([&SUITE_FILE]).map(|name| parent.join(name));
    if is_result_folder(parent) || parent.is_file() {
        return ResultFolder::check_free(parent, false);
    }
    names.iter().try_for_each(|name| ResultFolder::check_free(&parent.join(name), resume))?;
    match summaries.find(|summary| summary.exists() && !resume) {
        Some(summary) => Err(Error::new(format!("`{}` is there already, and is never overwritten", summary.display()))
            .fix("name a new folder with --out")),
        None => Ok(()),
    }
}
