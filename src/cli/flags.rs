//! The flags that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};

use super::interrupt;
use crate::error::{Error, Result};
use crate::evidence::{Stored, check_writable};
use crate::text::duration;

/// The flags of every command that gives a verdict.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Results")]
pub struct OutputFlags {
    /// The folder for the result, or for all results if there are several; nothing is ever overwritten [default: a new
    /// folder under reports/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print each result as one line of JSON, for scripts
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub formats: Formats,
    /// Also write the verdicts as JUnit XML, for a build server
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Stop once the whole command has run this long, such as 10m, and report what was found so far
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub deadline: Option<Duration>,
}

impl OutputFlags {
    /// To be called before the work: finds what would spoil its end, and listens for Ctrl-C and the deadline.
    pub fn begin(&self) -> Result<()> {
        if let Some(path) = &self.junit {
            if path.is_dir() {
                return Err(Error::new(format!("`{}` is a folder", path.display())).fix("give --junit a file name"));
            }
            check_writable(path).map_err(|error| error.fix("give --junit a place that you may write to"))?;
        }
        interrupt::flag();
        self.deadline.map_or(Ok(()), interrupt::set_deadline)
    }
}

#[derive(Debug, Clone, Args)]
pub struct Formats {
    /// Which reports to write, separated by commas
    #[arg(long, value_name = "FORMATS", value_delimiter = ',', default_value = "pdf,png", ignore_case = true)]
    report: Vec<Format>,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Pdf,
    Png,
    None,
}

impl Formats {
    /// As it would be typed.
    pub fn argument(&self) -> String {
        let names: Vec<String> = self.report.iter().map(|format| format!("{format:?}").to_lowercase()).collect();
        format!("--report={}", names.join(","))
    }

    pub fn pdf(&self) -> bool {
        self.report.contains(&Format::Pdf)
    }

    pub fn png(&self) -> bool {
        self.report.contains(&Format::Png)
    }
}

/// For a command that starts from a result folder and needs the controller's files.
#[derive(Debug, Clone, Default, Args)]
pub struct ControllerPlace {
    /// The folder that the scenario's paths start from, if the tested software has been moved since [default: where it
    /// was]
    #[arg(long, value_name = "DIR")]
    controller_dir: Option<PathBuf>,
}

impl ControllerPlace {
    pub fn fix(stored: &Stored) -> String {
        format!("name with --controller-dir the folder that was `{}`", stored.record.source.folder)
    }

    pub fn of(&self, stored: &Stored) -> PathBuf {
        self.controller_dir.clone().unwrap_or_else(|| stored.scenario_folder())
    }
}

/// The scenarios that a command works on.
#[derive(Debug, Clone, Args)]
pub struct ScenarioFlags {
    /// Scenario files, or folders of them; several are run one after another and get a common summary
    #[arg(value_name = "SCENARIO", default_value = super::init::SCENARIO)]
    pub scenarios: Vec<PathBuf>,
    /// Use only the scenarios with this text in their name or file name; may be repeated
    #[arg(long, value_name = "TEXT")]
    pub filter: Vec<String>,
}
