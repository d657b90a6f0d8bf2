//! The result folder: writing it, and reading it back.

mod build;
mod files;
mod folder;
mod index;
mod manifest;
mod pair;
mod stored;
#[cfg(test)]
mod tests;

pub use files::{check_writable, write_atomically, write_with};
pub use folder::{ResultFolder, is_result_folder, unused_folder};
pub use index::{IndexEntry, SuiteIndex};
pub use pair::write_columns;
pub use stored::{Stored, is_finished};

use crate::finding::Pair;
use crate::format::{Record, Scatter};

pub const RESULT_FILE: &str = "result.json";
pub const PDF_FILE: &str = "report.pdf";
pub const PNG_FILE: &str = "summary.png";
pub const SUITE_FILE: &str = "suite.json";
pub const SUMMARY_FILES: [&str; 2] = ["summary.pdf", "summary.png"];
const SCENARIO_FILE: &str = "scenario.toml";
const SCATTER_FILE: &str = "scatter.json";
const CLOSEST_FOLDER: &str = "closest";
const FINDINGS_FOLDER: &str = "findings";
/// What unfinished work keeps. It is no part of the evidence.
const WORK_FOLDER: &str = "work";
/// In that folder: what a campaign was asked for. It is written before any run, so it alone is nothing to resume.
pub const SETTINGS_FILE: &str = "settings";

/// All that a report is drawn from.
#[derive(Debug, Clone)]
pub struct Evidence {
    pub record: Record,
    /// The traces of each finding, in the record's order.
    pub pairs: Vec<Pair>,
    /// The pair that came nearest to its bound, where there is no finding.
    pub closest: Option<Pair>,
    pub scatter: Option<Scatter>,
    /// The lab's logo, as PNG, JPEG or SVG.
    pub logo: Option<Vec<u8>>,
    /// Further files for the result folder, by their paths within it. They are not read back.
    pub attachments: Vec<(String, Vec<u8>)>,
    /// The SHA-256 that stands for all the files, once they are written.
    pub digest: Option<String>,
}
