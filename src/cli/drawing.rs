//! Drawing the reports of one result or of several, and writing them to their folder.

use std::path::Path;

use super::flags::Formats;
use crate::error::Result;
use crate::evidence::{Evidence, PDF_FILE, PNG_FILE, SUMMARY_FILES, Stored, write_atomically};
use crate::report::{self, SuiteEntry};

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

pub fn draw(evidence: &Evidence, formats: &Formats) -> Result<Drawn> {
    draw_both([PDF_FILE, PNG_FILE], formats, || report::pdf(evidence), || report::png(evidence))
}

/// Draws a result's reports into its folder, and returns their names.
pub fn draw_into(stored: &mut Stored, evidence: &Evidence, formats: &Formats) -> Result<Vec<&'static str>> {
    let fix = format!("the evidence is complete; write its report with `dopetest report {}`", stored.path.display());
    let reports = draw(evidence, formats).and_then(|reports| stored.add_reports(&reports).map(|()| reports));
    Ok(reports.map_err(|error| error.fix(fix))?.into_iter().map(|(name, _)| name).collect())
}

/// Draws a suite's summaries into `folder`, and returns their names.
pub fn draw_suite(folder: &Path, title: &str, entries: &[SuiteEntry], formats: &Formats) -> Result<Vec<&'static str>> {
    draw_together(SUMMARY_FILES, folder, folder, (title, entries), formats)
}

/// Draws one report for several results into `out`. The entries' folders are relative to `parent`.
pub fn draw_together(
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
