//! `dopetest merge`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::driver;
use super::exit::{self, Exit};
use super::flags::{ControllerPlace, OutputFlags};
use super::suite::{Case, Suite, stem};
use crate::error::{Error, Result};
use crate::evidence::{IndexEntry, SUITE_FILE, SuiteIndex, is_result_folder};
use crate::methods::Shards;

const HELP: &str = "\
Example, after two computers have each run one half of a search:
  dopetest merge half-1 half-2 --out whole";

#[derive(Args)]
#[command(after_help = exit::after(HELP))]
pub struct Arguments {
    /// The --out folder of each part (shard), or a folder that holds them all
    #[arg(value_name = "SHARD_DIR", required = true)]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    place: ControllerPlace,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(Arguments { shards, place, output }: Arguments) -> Result<Exit> {
    merge(&shards, &place, &output, false)
}

/// With `resume`, a merge that was cut short is completed.
pub fn merge(folders: &[PathBuf], place: &ControllerPlace, output: &OutputFlags, resume: bool) -> Result<Exit> {
    let mut parts = Vec::new();
    for folder in folders {
        let found = shards_in(folder, 3);
        if found.is_empty() {
            return Err(Error::new(format!("there is no shard in `{}`", folder.display()))
                .fix("name the folders that the shards were given with --out"));
        }
        parts.extend(found);
    }
    // Every shard must be there before anything is written, so that the same command can be given again.
    let case = |shards: Shards, stem: String| {
        let scenario = shards.first().scenario(&place.of(shards.first()));
        let scenario = Ok(Arc::new(scenario.map_err(|error| error.or_fix(&ControllerPlace::fix(shards.first())))?));
        Ok(Case { name: shards.first().record.scenario.clone(), stem, scenario, subject: Some(shards) })
    };
    let index = parts.iter().find_map(|part| SuiteIndex::read(part).transpose()).transpose()?;
    let suite = match index {
        None => {
            let shards = Shards::gather(&parts)?;
            let stem = stem(Path::new(&shards.first().record.source.file));
            Suite::of(case(shards, stem)?)
        }
        Some(index) => {
            let mut cases = Vec::new();
            for IndexEntry { name, folder, error, .. } in scenarios_of(&parts)? {
                cases.push(match (results_named(&folder, &parts), error) {
                    (results, Some(error)) if results.is_empty() => {
                        Case { name, stem: folder, scenario: Err(Error::new(error)), subject: None }
                    }
                    (results, _) => case(Shards::gather(&results).map_err(|e| e.in_file(Path::new(&name)))?, folder)?,
                });
            }
            Suite { title: index.title, noun: "Scenario", cases, is_single: false }
        }
    };
    driver::judge(&suite, output, resume, |scenario, shards, folder| {
        shards.as_ref().expect("a scenario comes from its shards").merge(scenario, folder.path())
    })
}

/// The results and suites in `folder`, which may be one itself.
fn shards_in(folder: &Path, depth: usize) -> Vec<PathBuf> {
    if is_result_folder(folder) || folder.join(SUITE_FILE).exists() {
        return vec![folder.to_owned()];
    }
    let entries = folder.read_dir().into_iter().flatten().flatten().filter(|_| depth > 0);
    let mut inner: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    inner.sort();
    inner.iter().flat_map(|path| shards_in(path, depth - 1)).collect()
}

/// Each scenario that any shard of a suite lists.
fn scenarios_of(parts: &[PathBuf]) -> Result<Vec<IndexEntry>> {
    let mut entries: Vec<IndexEntry> = Vec::new();
    for part in parts {
        for entry in SuiteIndex::read(part)?.into_iter().flat_map(|index| index.results) {
            if entries.iter().all(|known| known.folder != entry.folder) {
                entries.push(entry);
            }
        }
    }
    Ok(entries)
}

/// A shard of a suite that was killed has no list of its results, so they are among `parts` one by one.
fn results_named(name: &str, parts: &[PathBuf]) -> Vec<PathBuf> {
    let result = |part: &PathBuf| if part.join(SUITE_FILE).exists() { part.join(name) } else { part.clone() };
    parts.iter().map(result).filter(|folder| folder.ends_with(name) && is_result_folder(folder)).collect()
}
