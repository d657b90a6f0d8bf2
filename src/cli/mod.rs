//! The command: arguments, terminal text and exit codes. Each subcommand is a file with its
//! `Arguments` and an `execute`.

mod campaign;
mod check;
mod completions;
mod drawing;
mod driver;
mod exit;
mod flags;
mod fuzz;
mod init;
mod inspect;
mod interrupt;
mod merge;
mod monitor;
mod progress;
mod prove;
mod recordings;
mod replay;
mod report;
mod retest;
mod run;
mod simulate;
mod submit;
mod suite;
mod summary;
mod table;
mod terminal;
mod trip;
mod trip_summary;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::exit::Exit;
#[cfg(fuzzing)]
pub(crate) use self::{fuzz::scenario_text::ContractFlags, simulate::serve::read_request};
use crate::error::Result;

const HELP: &str = "\
A test is described in a text file, the scenario. It names the signals, the standard (the official test, such as the \
WLTC at 23 °C) and the contract, which is the pass criterion: how far a drive may differ from the standard, and how \
far \
the emissions may then change. A finding is a confirmed violation of the contract.

To try an example:   dopetest init example && dopetest run example/scenario.toml
For a vendor's ECU:  dopetest init --help
For a real car:      dopetest init screening --screening";

/// Tests whether control software behaves in ordinary use as it does in the official test, to expose defeat devices.
#[derive(Parser)]
#[command(name = "dopetest", version, after_help = exit::after(HELP), max_term_width = 110)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

// The help lists the commands in this order, which is that of a lab's work.
#[derive(Subcommand)]
enum Command {
    /// Write a scenario to start from: an example, one for a delivered ECU, or a test programme for a car
    Init(init::Arguments),
    /// Run the software once and print its signals, to check that it is connected correctly
    Simulate(simulate::Arguments),
    /// Test the software on many varied drives and write a report, stopping at the first confirmed violation
    Run(run::Arguments),
    /// Test as `run` does, but go on to look for further violations; options can take the place of a scenario
    Fuzz(Box<fuzz::Arguments>),
    /// Test a new release of the software for the violations found earlier, and for new ones
    Retest(retest::Arguments),
    /// Show which columns, units and values are read from a log file
    Inspect(inspect::Arguments),
    /// Compare logs of a real car on the dynamometer with the logs of its standard test
    Monitor(monitor::Arguments),
    /// Evaluate logs of road trips: emissions, validity, and signs that the emission control switches
    Trip(trip::Arguments),
    /// Write one report for several results, or write the report of one result again
    Report(report::Arguments),
    /// Verify that a result is unaltered, and repeat the tests that failed
    Replay(replay::Arguments),
    /// Try every possible input, in fixed increments, on a small model or controller
    Check(check::Arguments),
    /// Prove mathematically whether a disclosed routine without memory keeps its contract (needs z3 or cvc5)
    Prove(prove::Arguments),
    /// Spread a long search over a computer cluster that runs Slurm
    Submit(submit::Arguments),
    /// Combine the parts of a search that was split with --shard into one result
    Merge(merge::Arguments),
    /// Print the script that lets the Tab key complete dopetest's commands
    Completions(completions::Arguments),
}

fn execute(command: Command) -> Result<Exit> {
    match command {
        Command::Run(arguments) => run::execute(arguments),
        Command::Fuzz(arguments) => fuzz::execute(*arguments),
        Command::Prove(arguments) => prove::execute(arguments),
        Command::Monitor(arguments) => monitor::execute(arguments),
        Command::Trip(arguments) => trip::execute(arguments),
        Command::Inspect(arguments) => inspect::execute(arguments),
        Command::Check(arguments) => check::execute(arguments),
        Command::Replay(arguments) => replay::execute(arguments),
        Command::Retest(arguments) => retest::execute(arguments),
        Command::Submit(arguments) => submit::execute(arguments),
        Command::Merge(arguments) => merge::execute(arguments),
        Command::Report(arguments) => report::execute(arguments),
        Command::Simulate(arguments) => simulate::execute(arguments),
        Command::Init(arguments) => init::execute(arguments),
        Command::Completions(arguments) => completions::execute(arguments),
    }
}

/// The whole `dopetest` command. It is no part of the library's interface.
pub fn main() -> ExitCode {
    interrupt::start_clock();
    let outcome = execute(Arguments::parse().command).and_then(|exit| terminal::check_output().map(|()| exit));
    ExitCode::from(outcome.unwrap_or_else(|error| {
        terminal::error(&error);
        Exit::Error
    }))
}
