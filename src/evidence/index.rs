//! `suite.json`: which results make up a suite.

use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use super::files::write_atomically;
use super::folder::json;
use super::manifest::{Manifest, is_drawn};
use super::stored::{read_json, verify, verify_drawn};
use super::{RESULT_FILE, SUITE_FILE, SUMMARY_FILES};
use crate::error::{Error, Result};
use crate::format::{FORMAT, Verdict};

/// Binds the list and the summaries to the results, each of which has a manifest of its own.
const MANIFEST_FILE: &str = "suite.sha256";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SuiteIndex {
    format: u32,
    pub title: String,
    pub results: Vec<IndexEntry>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct IndexEntry {
    pub name: String,
    /// Its result folder, within the suite's.
    pub folder: String,
    pub seconds: f64,
    /// One of these two is given.
    pub verdict: Option<Verdict>,
    pub error: Option<String>,
}

impl SuiteIndex {
    pub fn new(title: &str, results: Vec<IndexEntry>) -> Self {
        Self { format: FORMAT, title: title.to_owned(), results }
    }

    /// Call it once the summaries are drawn.
    pub fn write(&self, folder: &Path) -> Result<()> {
        write_atomically(&folder.join(SUITE_FILE), &json(self)?)?;
        let results = self.results.iter().filter(|entry| entry.error.is_none());
        let summaries = SUMMARY_FILES.into_iter().filter(|name| folder.join(name).exists());
        let own = summaries.chain([SUITE_FILE]).map(str::to_owned);
        let files = results.map(|entry| format!("{}/{RESULT_FILE}", entry.folder)).chain(own).collect();
        Manifest::of(folder, files)?.write(&folder.join(MANIFEST_FILE))
    }

    /// As [`Self::read`], but refuses a list that was altered, or a result that was exchanged.
    pub fn open(folder: &Path) -> Result<Option<Self>> {
        let manifest = folder.join(MANIFEST_FILE);
        if manifest.exists() || folder.join(SUITE_FILE).exists() {
            verify(folder, &Manifest::read(&manifest)?, |name| !is_drawn(name))?;
        }
        Self::read(folder)
    }

    /// Names a summary that is not the one that was drawn.
    pub fn verify_summaries(folder: &Path) -> Result<()> {
        verify_drawn(folder, &Manifest::read(&folder.join(MANIFEST_FILE))?)
    }

    /// `None` where `folder` is not a suite's.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(SUITE_FILE);
        if !path.is_file() {
            return Ok(None);
        }
        let index: Self = read_json(&path)?;
        let is_name =
            |name: &str| matches!(Path::new(name).components().collect::<Vec<_>>()[..], [Component::Normal(_)]);
        match index.results.iter().find(|entry| !is_name(&entry.folder)) {
            Some(entry) => Err(Error::new(format!("`{}` is not a folder of this suite", entry.folder))
                .fix("restore the file from a copy, or name one result folder")
                .in_file(&path)),
            None => Ok(Some(index)),
        }
    }
}
