//! `dopetest report`, and the drawing that follows every verdict.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use clap::Args;

use super::exit::Exit;
use super::flags::Formats;
use super::terminal;
use crate::error::{Error, Result};
use crate::evidence::{
    Evidence, IndexEntry, PDF_FILE, PNG_FILE, ResultFolder, SUMMARY_FILES, Stored, SuiteIndex, write_atomically,
};
use crate::report::{self, SuiteEntry};

#[derive(Args)]
pub struct Arguments {
    /// A result folder, or a suite's; its evidence is verified first. Several give one report for all of them
    #[arg(value_name = "RESULT_DIR", required = true)]
    results: Vec<PathBuf>,
    /// Put the drawings here, and leave the result folders as they are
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
            .fix("add --out DIR, which gets `report.pdf`")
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
        None => stored.add_reports(&reports).map_err(|error| error.fix("draw them elsewhere with --out"))?,
    }
    reports.iter().for_each(|(name, _)| terminal::print(&out.unwrap_or(&stored.path).join(name).to_string_lossy()));
    Ok(())
}

type Drawn = Vec<(&'static str, Vec<u8>)>;

/// Draws the wanted ones of a PDF and a PNG side by side.
fn draw_both(
    [pdf_name, png_name]: [&'static str; 2],
    formats: &Formats,
    pdf: impl FnOnce() -> Result<Vec<u8>>,
    png: impl Fn() -> Result<Vec<u8>> + Sync,
) -> Result<Drawn> {
    let (pdf, png) = std::thread::scope(|scope| {
        let thread = formats.png().then(|| std::thread::Builder::new().spawn_scoped(scope, &png));
        let pdf = formats.pdf().then(pdf);
        let png = thread.map(|thread| match thread {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => png(),
        });
        (pdf, png)
    });
    [(pdf_name, pdf), (png_name, png)]
        .into_iter()
        .filter_map(|(name, drawn)| Some(drawn?.map(|bytes| (name, bytes))))
        .collect()
}

fn draw(evidence: &Evidence, formats: &Formats) -> Result<Drawn> {
    draw_both([PDF_FILE, PNG_FILE], formats, || report::pdf(evidence), || report::png(evidence))
}

/// Draws a result's reports into its folder, and returns their names.
pub fn draw_into(stored: &mut Stored, evidence: &Evidence, formats: &Formats) -> Result<Vec<&'static str>> {
    let fix = format!("the evidence is complete; draw it with `dopetest report {}`", stored.path.display());
    let reports = draw(evidence, formats).and_then(|reports| stored.add_reports(&reports).map(|()| reports));
    Ok(reports.map_err(|error| error.fix(fix))?.into_iter().map(|(name, _)| name).collect())
}

/// Draws a suite's summaries into `folder`, and returns their names.
pub fn draw_suite(folder: &Path, title: &str, entries: &[SuiteEntry], formats: &Formats) -> Result<Vec<&'static str>> {
    draw_together(SUMMARY_FILES, folder, folder, (title, entries), formats)
}

/// Draws one report for several results into `out`. The entries' folders are relative to `parent`.
fn draw_together(
    names: [&'static str; 2],
    out: &Path,
    parent: &Path,
    (title, entries): (&str, &[SuiteEntry]),
    formats: &Formats,
) -> Result<Vec<&'static str>> {
    let logo = entries.iter().find_map(|entry| {
        entry.outcome.as_ref().ok()?.report.logo.as_ref()?;
        Stored::open(&parent.join(&entry.folder)).ok()?.evidence().ok()?.logo
    });
    let reports = draw_both(
        names,
        formats,
        || report::suite_pdf(title, entries, logo.as_deref()),
        || report::suite_png(title, entries),
    )?;
    reports.into_iter().map(|(name, bytes)| write_atomically(&out.join(name), &bytes).map(|()| name)).collect()
}
