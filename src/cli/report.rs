//! `dopetest report`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use clap::Args;

use super::drawing::{draw, draw_together};
use super::exit::Exit;
use super::flags::Formats;
use super::terminal;
use crate::error::{Error, Result};
use crate::evidence::{
    IndexEntry, PDF_FILE, PNG_FILE, ResultFolder, SUMMARY_FILES, Stored, SuiteIndex, write_atomically,
};
use crate::report::SuiteEntry;

const HELP: &str = "\
Example, one report to sign for a whole programme:
  dopetest report results/hot-start results/cool-cell --out programme --title \"Diesel car, screening\"";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    /// Result folders, which are verified first; several give one report for all of them
    #[arg(value_name = "RESULT_DIR", required = true)]
    results: Vec<PathBuf>,
    /// The folder for the report, which is required for several results [default: the result folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The title of a report for several results
    #[arg(long, value_name = "TEXT", default_value = "Test programme")]
    title: String,
    #[command(flatten)]
    formats: Formats,
}

pub fn execute(Arguments { mut results, out, title, formats }: Arguments) -> Result<Exit> {
    match results.len() {
        1 => redraw_all(results.remove(0), out, &formats),
        _ => draw_programme(&results, out.as_deref(), &title, &formats),
    }
}

/// One report for results of any method, and for all results of any suites among them.
fn draw_programme(results: &[PathBuf], out: Option<&Path>, title: &str, formats: &Formats) -> Result<Exit> {
    let out = out.ok_or_else(|| {
        Error::new("a report for several results needs a folder of its own")
            .fix("add --out and a new folder, such as --out programme")
    })?;
    ResultFolder::check_free(out, false)?;
    let mut entries = Vec::new();
    for result in results {
        match SuiteIndex::open(result)? {
            Some(index) => entries.extend(suite_entries(result, &index, |_| Ok(()))?),
            None => entries.push(entry(&Stored::open(result)?, result)),
        }
    }
    let mut seen = HashSet::new();
    if let Some(twice) = entries.iter().find(|entry| entry.digest.as_ref().is_some_and(|digest| !seen.insert(digest))) {
        return Err(Error::new(format!("the result `{}` is named twice", twice.folder)).fix("name each result once"));
    }
    for name in draw_together([PDF_FILE, PNG_FILE], out, Path::new(""), (title, &entries), formats)? {
        terminal::print(&out.join(name).to_string_lossy());
    }
    Ok(Exit::Success)
}

fn entry(stored: &Stored, folder: &Path) -> SuiteEntry {
    let record = stored.record.clone();
    let recording = record.monitor.as_ref().and_then(|monitor| Path::new(&monitor.recording.file).file_name());
    SuiteEntry {
        name: recording.map_or(record.scenario.clone(), |file| format!("{}: {}", record.scenario, file.display())),
        folder: folder.display().to_string(),
        seconds: record.duration().as_secs_f64(),
        digest: Some(stored.digest()),
        outcome: Ok(record),
    }
}

/// Verifies the results of the suite in `parent`. `visit` is given each of them.
fn suite_entries(
    parent: &Path,
    index: &SuiteIndex,
    mut visit: impl FnMut(&mut Stored) -> Result<()>,
) -> Result<Vec<SuiteEntry>> {
    let listed = |IndexEntry { name, folder, seconds, error, .. }: IndexEntry| {
        let path = parent.join(folder);
        if let Some(message) = error {
            return Ok(SuiteEntry {
                name,
                folder: path.display().to_string(),
                seconds,
                digest: None,
                outcome: Err(message),
            });
        }
        let mut stored = Stored::open(&path)?;
        visit(&mut stored)?;
        Ok(SuiteEntry { name, ..entry(&stored, &path) })
    };
    index.results.iter().cloned().map(listed).collect()
}

/// Draws the reports of one result, or of a suite and each of its results.
fn redraw_all(result: PathBuf, out: Option<PathBuf>, formats: &Formats) -> Result<Exit> {
    let out = out.filter(|out| out.canonicalize().ok() != result.canonicalize().ok());
    if let Some(out) = &out {
        ResultFolder::check_free(out, false)?;
    }
    let Some(index) = SuiteIndex::open(&result)? else {
        return redraw(&mut Stored::open(&result)?, out.as_deref(), formats).map(|()| Exit::Success);
    };
    let entries = suite_entries(&result, &index, |stored| {
        let out = out.as_ref().map(|out| out.join(stored.path.file_name().unwrap_or_default()));
        redraw(stored, out.as_deref(), formats)
    })?;
    let folder = out.as_ref().unwrap_or(&result);
    for name in draw_together(SUMMARY_FILES, folder, Path::new(""), (&index.title, &entries), formats)? {
        terminal::print(&folder.join(name).to_string_lossy());
    }
    if out.is_none() {
        index.write(&result)?;
    }
    Ok(Exit::Success)
}

fn redraw(stored: &mut Stored, out: Option<&Path>, formats: &Formats) -> Result<()> {
    let reports = draw(&stored.evidence()?, formats)?;
    match out {
        Some(out) => reports.iter().try_for_each(|(name, bytes)| write_atomically(&out.join(name), bytes))?,
        None => {
            stored.add_reports(&reports).map_err(|error| error.fix("write the reports to another folder with --out"))?
        }
    }
    reports.iter().for_each(|(name, _)| terminal::print(&out.unwrap_or(&stored.path).join(name).to_string_lossy()));
    Ok(())
}
