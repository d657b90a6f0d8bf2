//! Evidence in; PDF, PNG and JUnit XML out. Nothing here runs or judges anything, and the same
//! evidence gives the same bytes.

mod case;
mod chart;
mod entry;
mod junit;
mod neutral;
mod picture;
mod sections;
mod suite;
mod suite_table;
#[cfg(test)]
mod tests;
mod typeset;
mod wording;

pub use entry::{SuiteEntry, tally};
pub use junit::junit;
pub use wording::{distance_and_bound, distance_cells};

use crate::error::Result;
use crate::evidence::Evidence;

/// `report.pdf`.
pub fn pdf(evidence: &Evidence) -> Result<Vec<u8>> {
    let record = &evidence.record;
    let title = format!("Test report: {}", record.scenario);
    typeset::pdf::render(&sections::pages(evidence)?, &title, &record.id, &record.finished)
}

/// `summary.png`.
pub fn png(evidence: &Evidence) -> Result<Vec<u8>> {
    typeset::png::render(&picture::summary(evidence)?)
}

/// One report for several results.
pub fn suite_pdf(title: &str, entries: &[SuiteEntry], logo: Option<&[u8]>) -> Result<Vec<u8>> {
    let suite = suite::Suite { title, entries, logo };
    typeset::pdf::render(&suite.pages(), &format!("Test report: {title}"), &suite.id(), suite.finished())
}

pub fn suite_png(title: &str, entries: &[SuiteEntry]) -> Result<Vec<u8>> {
    typeset::png::render(&suite::Suite { title, entries, logo: None }.picture())
}
