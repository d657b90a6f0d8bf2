//! `dopetest trip`: one result for road trips of one car.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::driver;
use super::exit::Exit;
use super::flags::OutputFlags;
use super::recordings::{self, FileFlags};
use super::suite::{Case, Suite, stem};
use crate::error::Result;
use crate::methods;
use crate::scenario::{Purpose, Scenario};

const HELP: &str = "\
Example:
  dopetest trip road.toml logs/road --out results/road

A sign that the emission control switches is called a lead. Road trips alone never give the verdict doped: each lead \
comes with a dynamometer test that can decide it.

Exit codes:
  0  passed: the trips are valid and meet the limits, and there is no lead
  2  a mistake in the command or in a file
  3  suspected: a limit is exceeded, or there is a lead
  4  inconclusive: a trip does not meet the rules, or too little could be evaluated";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    /// The scenario, whose first input must be the speed; it needs no [[standard]] and no [contract]
    #[arg(value_name = "SCENARIO")]
    scenario: PathBuf,
    /// Logs of trips with one car, or folders of them; they are evaluated together
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let scenario = Arc::new(Scenario::load_for(Purpose::Reading, &arguments.scenario)?);
    let settings = arguments.files.settings(&scenario)?;
    let files = recordings::listed(&arguments.recordings)?;
    let name = scenario.name.clone();
    let case = Case { name, stem: stem(&arguments.scenario), scenario: Ok(scenario), subject: files };
    driver::judge(&Suite::of(case), &arguments.output, false, |scenario, files, folder| {
        methods::trip(scenario, files, &settings, |index, file| recordings::keep(folder, files, index, file))
    })
}
