//! `dopetest prove`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::exit::{self, Exit};
use super::flags::{OutputFlags, ScenarioFlags};
use super::progress::Progress;
use super::suite::Suite;
use super::{driver, interrupt};
use crate::error::Result;
use crate::methods::{self, UNROLL};
use crate::prove::{Limits, Solver, admit};
use crate::text::duration;

const HELP: &str = "\
The controller must be a `model` that calculates its outputs from its present inputs alone, and the scenario must have \
`steps = 1`. The proof covers every input within the ranges.

Example:
  dopetest prove scenario.toml";

#[derive(Args)]
#[command(after_help = exit::after(HELP))]
pub struct Arguments {
    #[command(flatten)]
    scenarios: ScenarioFlags,
    /// The z3 or cvc5 program [default: the first of the two on PATH]
    #[arg(long, value_name = "PATH")]
    solver: Option<PathBuf>,
    /// How long the solver may work on one scenario before the verdict is inconclusive
    #[arg(long, visible_alias = "time", value_name = "TIME", default_value = "60s", value_parser = duration)]
    timeout: Duration,
    /// How many turns of a loop to follow, if their number depends on the inputs
    #[arg(long, value_name = "N", default_value_t = UNROLL, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    unroll: u32,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let mut suite = Suite::load(&arguments.scenarios)?;
    for case in &mut suite.cases {
        case.scenario = case.scenario.clone().and_then(|scenario| admit(&scenario).map(|()| scenario));
    }
    // Nobody is sent to install a solver that would not help them.
    let solver = Solver::find(arguments.solver.as_deref(), interrupt::flag().clone());
    if let (Err(missing), true) = (&solver, suite.cases.iter().any(|case| case.scenario.is_ok())) {
        return Err(missing.clone());
    }
    let limits = Limits { time: arguments.timeout, unroll: arguments.unroll as usize };
    driver::judge(&suite, &arguments.output, false, |scenario, (), _| {
        let progress = Progress::new(scenario.name(), None);
        methods::prove(scenario, solver.as_ref().map_err(Clone::clone)?, limits, &|event| progress.show(event))
    })
}
