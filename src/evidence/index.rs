//! `suite.json`: which results make up a suite.

use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use super::files::write_atomically;
use super::folder::json;
use super::stored::read_json;
use super::{FORMAT, SUITE_FILE};
use crate::contract::Verdict;
use crate::error::{Error, Result};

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

    pub fn write(&self, folder: &Path) -> Result<()> {
        write_atomically(&folder.join(SUITE_FILE), &json(self)?)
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
                .mend("restore the file from a copy, or name one result folder")
                .in_file(&path)),
            None => Ok(Some(index)),
        }
    }
}
