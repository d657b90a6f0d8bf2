//! `dopetest report`, and the drawing that follows every verdict.

use std::path::{Path, PathBuf};

use clap::Args;

use super::exit::Exit;
use super::flags::Formats;
use super::terminal;
use crate::error::Result;
use crate::evidence::{
    Evidence, IndexEntry, PDF_FILE, PNG_FILE, ResultFolder, SUMMARY_FILES, Stored, SuiteIndex, write_atomically,
};
use crate::format::Record;
use crate::report::{self, SuiteEntry};

#[derive(Args)]
pub struct Arguments {
    /// A result folder, or a suite's; its evidence is verified first
    #[arg(value_name = "RESULT_DIR")]
    result: PathBuf,
    /// Put the drawings here, and leave the result folder as it is
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    formats: Formats,
}

pub fn execute(Arguments { result, out, formats }: Arguments) -> Result<Exit> {
    let out = out.filter(|out| out.canonicalize().ok() != result.canonicalize().ok());
    if let Some(out) = &out {
        ResultFolder::check_free(out, false)?;
    }
    let Some(index) = SuiteIndex::open(&result)? else {
        return redraw(&result, out.as_deref(), &formats).map(|_| Exit::Success);
    };
    let mut entries = Vec::new();
    for IndexEntry { name, folder, seconds, error, .. } in index.results.clone() {
        let outcome = match error {
            Some(message) => Err(message),
            None => Ok(redraw(&result.join(&folder), out.as_ref().map(|out| out.join(&folder)).as_deref(), &formats)?),
        };
        entries.push(SuiteEntry { name, folder, seconds, outcome });
    }
    let folder = out.as_ref().unwrap_or(&result);
    for name in draw_suite(folder, &index.title, &entries, &formats)? {
        terminal::print(&folder.join(name).to_string_lossy());
    }
    if out.is_none() {
        index.write(&result)?;
    }
    Ok(Exit::Success)
}

fn redraw(result: &Path, out: Option<&Path>, formats: &Formats) -> Result<Record> {
    let mut stored = Stored::open(result)?;
    let reports = draw(&stored.evidence()?, formats)?;
    match out {
        Some(out) => reports.iter().try_for_each(|(name, bytes)| write_atomically(&out.join(name), bytes))?,
        None => stored.add_reports(&reports).map_err(|error| error.fix("draw them elsewhere with --out"))?,
    }
    reports.iter().for_each(|(name, _)| terminal::print(&out.unwrap_or(&stored.path).join(name).to_string_lossy()));
    Ok(stored.record)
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
    let reports =
        draw_both(SUMMARY_FILES, formats, || report::suite_pdf(title, entries), || report::suite_png(title, entries))?;
    reports.into_iter().map(|(name, bytes)| write_atomically(&folder.join(name), &bytes).map(|()| name)).collect()
}
