//! `dopetest check`.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::{Args, ValueEnum, value_parser};

use super::exit::Exit;
use super::flags::{OutputFlags, ScenarioFlags};
use super::progress::Progress;
use super::suite::Suite;
use super::{driver, interrupt};
use crate::contract::Semantics;
use crate::error::Result;
use crate::exhaustive::Limits;
use crate::progress::Event;
use crate::runner::Surroundings;
use crate::{methods, text};

#[derive(Args)]
#[command(after_help = super::exit::HELP)]
pub struct Arguments {
    #[command(flatten)]
    scenarios: ScenarioFlags,
    /// Read the contract this way, whatever the scenario says
    #[arg(long, value_enum, ignore_case = true)]
    semantics: Option<Reading>,
    /// Explore inputs of up to this many steps; such a result is never `clean` unless nothing lies beyond
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    depth: Option<u32>,
    /// The most states, of the model and of two copies side by side
    #[arg(long, value_name = "N", default_value_t = Limits::STATES, help_heading = "Limits")]
    states: NonZeroUsize,
    /// The most memory, such as 512MiB; never more than half of what is free
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = memory, help_heading = "Limits")]
    memory: usize,
    /// The most time for each scenario, such as 90s or 10m
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = text::duration, help_heading = "Limits")]
    time: Duration,
    /// The most input sequences that a black box is run on
    #[arg(long, value_name = "N", default_value_t = Limits::RUNS, help_heading = "Limits")]
    runs: u64,
    /// Copies of a black box that run side by side [default: every core]
    #[arg(long, short, value_name = "N", value_parser = value_parser!(u16).range(1..=1024), help_heading = "Limits")]
    jobs: Option<u16>,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Reading {
    /// At each step, compare the two sets of possible outputs
    Prefix,
    /// One run of the other side must stay close at every step
    Trace,
}

fn memory(text: &str) -> Result<usize, &'static str> {
    let bytes = text::size(text).filter(|bytes| *bytes >= 1 << 20).and_then(|bytes| usize::try_from(bytes).ok());
    bytes.ok_or("write a size of at least 1MiB, such as 512MiB or 4GB")
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let limits = Limits {
        states: arguments.states.get(),
        memory: arguments.memory,
        time: arguments.time,
        depth: arguments.depth.map(|depth| depth as usize),
        runs: arguments.runs,
        jobs: arguments.jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from),
        interrupted: interrupt::flag().clone(),
        ..Limits::default()
    };
    let semantics = arguments.semantics.map(|reading| match reading {
        Reading::Prefix => Semantics::Prefix,
        Reading::Trace => Semantics::Trace,
    });
    let suite = Suite::load(&arguments.scenarios)?;
    driver::judge(&suite, &arguments.output, false, |scenario, (), folder| {
        let progress = Progress::new(scenario.name(), None);
        let observer = &|event: Event| progress.show(event);
        let work = &folder.work();
        let surroundings = Surroundings { jobs: limits.jobs, observer, work };
        methods::check(scenario, semantics, &limits, surroundings)
    })
}
