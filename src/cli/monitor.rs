//! `dopetest monitor`: a verdict on each recording.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::driver;
use super::exit::{self, Exit};
use super::flags::OutputFlags;
use super::recordings::{self, FileFlags};
use super::suite::{Case, Suite, stem};
use crate::error::{Error, Result};
use crate::methods;
use crate::monitor::{Monitor, Request};
use crate::scenario::Scenario;

const HELP: &str = "\
Examples:
  dopetest monitor car.toml cool-cell.csv --out results/cool-cell
  dopetest monitor car.toml hot-1.csv hot-2.csv --repeats --out results/hot-start

Check first with `dopetest inspect LOG --scenario car.toml` that the log gives the figures that you expect.";

#[derive(Args)]
#[command(after_help = exit::after(HELP))]
pub struct Arguments {
    /// The scenario, whose [[standard]] names the logs of the standard test as `recording`
    #[arg(value_name = "SCENARIO")]
    scenario: PathBuf,
    /// The logs to judge, or folders of them; each gets a result of its own
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    /// Treat the logs as repeats of one test, and give one result for them all
    #[arg(long)]
    repeats: bool,
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let scenario = Arc::new(Scenario::load(&arguments.scenario)?);
    let monitor = Monitor::new(&scenario);
    monitor.check_standards()?;
    let settings = arguments.files.settings(&scenario)?;
    let all = recordings::listed(&arguments.recordings)?;
    let case = |file: &PathBuf| {
        let is_unique = all.iter().filter(|other| other.file_name() == file.file_name()).count() == 1;
        let name = file.file_name().filter(|_| is_unique).unwrap_or(file.as_os_str()).display().to_string();
        Case { name, stem: stem(file), scenario: Ok(scenario.clone()), subject: vec![file.clone()] }
    };
    let cases: Vec<_> = match arguments.repeats {
        true => vec![Case { subject: distinct(&all)?, ..case(&all[0]) }],
        false => all.iter().map(case).collect(),
    };
    let other_tests = cases.len() - 1;
    let is_single = arguments.repeats || matches!(&arguments.recordings[..], [file] if !file.is_dir());
    let suite = Suite { title: scenario.name.clone(), noun: "Recording", cases, is_single };
    driver::judge(&suite, &arguments.output, false, |scenario, files, folder| {
        let keep = |index: usize, file: &Path| recordings::keep(folder, files, index, file);
        methods::monitor(scenario, &monitor, &Request { files, settings: &settings, other_tests }, keep)
    })
}

/// Refuses a file that is named twice, which would count as two runs.
fn distinct(files: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut seen = HashSet::new();
    match files.iter().find(|file| !seen.insert(file.canonicalize().unwrap_or_else(|_| file.to_path_buf()))) {
        Some(file) => {
            Err(Error::new(format!("`{}` is named twice among the repeats", file.display())).fix("name each run once"))
        }
        None => Ok(files.to_vec()),
    }
}
