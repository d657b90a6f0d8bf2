//! `dopetest check`.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::{Args, ValueEnum, value_parser};

use super::campaign::Jobs;
use super::exit::{self, Exit};
use super::flags::{OutputFlags, ScenarioFlags};
use super::suite::Suite;
use super::{driver, interrupt};
use crate::contract::Semantics;
use crate::error::Result;
use crate::exhaustive::Limits;
use crate::{methods, text};

const HELP: &str = "\
The scenario must give each input that varies a `range` and a `grid`, which is the increment between its values. The \
verdict holds for those values only. For a whole ECU, use `dopetest run`.

Example:
  dopetest check scenario.toml --time 10m";

#[derive(Args)]
#[command(after_help = exit::after(HELP))]
pub struct Arguments {
    #[command(flatten)]
    scenarios: ScenarioFlags,
    /// How to compare a controller whose runs vary [default: as the scenario says]
    #[arg(long, value_enum, ignore_case = true)]
    semantics: Option<Reading>,
    /// Try only runs of up to this many time steps; the verdict is then not `clean` unless no longer run exists
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    depth: Option<u32>,
    /// Give up after this many states, each of which is one combination of the values that the controller remembers
    #[arg(long, value_name = "N", default_value_t = Limits::STATES, help_heading = "Limits")]
    states: NonZeroUsize,
    /// Give up at this much memory, such as 512MiB; no more than half of the free memory is ever used
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = memory, help_heading = "Limits")]
    memory: usize,
    /// Give up on a scenario after this long, such as 90s or 10m
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = text::duration, help_heading = "Limits")]
    time: Duration,
    /// Give up after this many runs of a library, a program or an FMU
    #[arg(long, value_name = "N", default_value_t = Limits::RUNS, help_heading = "Limits")]
    runs: u64,
    /// How many copies of such a controller run at the same time [default: one for each processor core]
    #[arg(long, short, value_name = "N", value_parser = value_parser!(u16).range(1..=1024), help_heading = "Limits")]
    jobs: Option<u16>,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Reading {
    /// Compare the outputs that are possible at each time step
    Prefix,
    /// Demand that one whole run stays close at every time step
    Trace,
}

fn memory(text: &str) -> Result<usize, &'static str> {
    let bytes = text::size(text).filter(|bytes| *bytes >= 1 << 20).and_then(|bytes| usize::try_from(bytes).ok());
    bytes.ok_or("write a size of at least 1MiB, such as 512MiB or 4GB")
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let jobs = Jobs { jobs: arguments.jobs.and_then(|jobs| NonZeroUsize::new(jobs.into())) };
    let limits = Limits {
        states: arguments.states.get(),
        memory: arguments.memory,
        time: arguments.time,
        depth: arguments.depth.map(|depth| depth as usize),
        runs: arguments.runs,
        jobs: jobs.count(),
        interrupted: interrupt::flag().clone(),
        ..Limits::default()
    };
    let semantics = arguments.semantics.map(|reading| match reading {
        Reading::Prefix => Semantics::Prefix,
        Reading::Trace => Semantics::Trace,
    });
    let suite = Suite::load(&arguments.scenarios)?;
    driver::judge(&suite, &arguments.output, false, |scenario, (), folder| {
        jobs.watch(scenario, &folder.work(), None, |surroundings| {
            methods::check(scenario, semantics, &limits, surroundings)
        })
    })
}
