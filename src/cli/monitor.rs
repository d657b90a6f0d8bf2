//! `dopetest monitor`: a verdict on each recording.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::driver;
use super::exit::Exit;
use super::flags::OutputFlags;
use super::suite::{Case, Suite, stem};
use crate::error::{Error, Result};
use crate::methods;
use crate::monitor::{Monitor, Request};
use crate::recording::EXTENSIONS;
use crate::scenario::{Scenario, with_settings};

/// Where the judged file is kept within the result folder.
const COPY_FOLDER: &str = "recording";

#[derive(Args)]
#[command(after_help = super::exit::HELP)]
pub struct Arguments {
    /// A scenario whose standards have a `recording`
    #[arg(value_name = "SCENARIO")]
    scenario: PathBuf,
    /// The runs to judge, or folders of them; each gets a result of its own
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    /// Take the recordings as repeats of one test, and give one result for them all
    #[arg(long)]
    repeats: bool,
    /// Where the test begins on the recording's own time, or `auto` to find it
    #[arg(long, value_name = "SECONDS|auto", allow_negative_numbers = true)]
    start: Option<String>,
    /// Where the test ends on the recording's own time
    #[arg(long, value_name = "SECONDS")]
    end: Option<String>,
    /// A setting for these recordings alone, such as sheet=Data or delay.nox=8; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    if arguments.scenario.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known)) {
        let cause = format!("`{}` is a recording, where the scenario belongs", arguments.scenario.display());
        return Err(Error::new(cause)
            .fix("write `dopetest monitor SCENARIO.toml RECORDING...`; `dopetest inspect` needs no scenario"));
    }
    let scenario = Arc::new(Scenario::load(&arguments.scenario)?);
    let monitor = Monitor::new(&scenario);
    monitor.check_standards()?;
    let ends = [("start", &arguments.start), ("end", &arguments.end)];
    let ends = ends.into_iter().filter_map(|(key, value)| Some(format!("{key}={}", value.as_ref()?)));
    let settings: Vec<String> = arguments.set.iter().cloned().chain(ends).collect();
    with_settings(scenario.recordings.options.clone(), &settings)?;

    let all = arguments.recordings.iter().map(|path| files(path)).collect::<Result<Vec<_>>>()?.concat();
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
        // Repeats from different folders may have the same name.
        let keep = |index: usize, file: &Path| match files.len() {
            1 => folder.keep(file, COPY_FOLDER),
            _ => folder.keep(file, &format!("{COPY_FOLDER}/{}", index + 1)),
        };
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

/// The file itself, or the recordings in a folder by name.
fn files(path: &Path) -> Result<Vec<PathBuf>> {
    let Ok(entries) = path.read_dir() else { return Ok(vec![path.to_owned()]) };
    let is_recording = |file: &PathBuf| {
        let is_table =
            file.extension().is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)));
        is_table && file.is_file() && !stem(file).starts_with(['.', '~'])
    };
    let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(is_recording).collect();
    files.sort();
    match files.is_empty() {
        true => {
            Err(Error::new(format!("there is no recording in `{}`", path.display())).fix("name the files themselves"))
        }
        false => Ok(files),
    }
}
