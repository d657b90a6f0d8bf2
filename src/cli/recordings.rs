//! What the commands that take recordings share.

use std::path::{Path, PathBuf};

use clap::Args;

use super::suite::stem;
use crate::error::{Error, Result};
use crate::evidence::ResultFolder;
use crate::recording::EXTENSIONS;
use crate::scenario::{Scenario, with_settings};

/// Where the recordings are kept within the result folder.
const COPY_FOLDER: &str = "recording";

#[derive(Args)]
pub struct FileFlags {
    /// When the test begins, in seconds on the log's time axis; with `auto`, `monitor` finds the start itself
    #[arg(long, value_name = "SECONDS|auto", allow_negative_numbers = true)]
    start: Option<String>,
    /// When the test ends, in seconds on the log's time axis
    #[arg(long, value_name = "SECONDS")]
    end: Option<String>,
    /// A setting for these logs only, such as sheet=Data, delay.nox=8 or conditions.start=hot; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl FileFlags {
    /// All of them as `KEY=VALUE` texts, checked against the scenario.
    pub fn settings(&self, scenario: &Scenario) -> Result<Vec<String>> {
        let ends = [("start", &self.start), ("end", &self.end)];
        let ends = ends.into_iter().filter_map(|(key, value)| Some(format!("{key}={}", value.as_ref()?)));
        let settings: Vec<String> = self.set.iter().cloned().chain(ends).collect();
        with_settings(scenario.recordings.options.clone(), &settings).map(|_| settings)
    }
}

fn has_extension_of_recording(path: &Path) -> bool {
    path.extension().is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

/// The files themselves, and the recordings in each folder by name.
pub fn listed(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    for path in paths {
        let Ok(entries) = path.read_dir() else {
            all.push(path.clone());
            continue;
        };
        let is_recording =
            |file: &PathBuf| has_extension_of_recording(file) && file.is_file() && !stem(file).starts_with(['.', '~']);
        let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(is_recording).collect();
        if files.is_empty() {
            let cause = format!("there is no recording in `{}`", path.display());
            return Err(Error::new(cause).fix("name the files themselves"));
        }
        files.sort();
        all.extend(files);
    }
    Ok(all)
}

/// Copies one of the `files` of a result into its folder. Several get a folder each, since their names may be alike.
pub fn keep(folder: &ResultFolder, files: &[PathBuf], index: usize, file: &Path) -> Result<String> {
    match files.len() {
        1 => folder.keep(file, COPY_FOLDER),
        _ => folder.keep(file, &format!("{COPY_FOLDER}/{}", index + 1)),
    }
}
