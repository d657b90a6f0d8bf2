//! The command: arguments, terminal text and exit codes. Each subcommand is a file with its
//! `Arguments` and an `execute`.

mod campaign;
mod check;
mod completions;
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
mod terminal;
mod trip;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::exit::Exit;
#[cfg(fuzzing)]
pub(crate) use self::{fuzz::scenario_text::ContractFlags, simulate::read_request};
use crate::error::Result;

/// Tests whether a controller behaves off the official test as it does on it.
#[derive(Parser)]
#[command(name = "dopetest", version, after_help = exit::HELP, max_term_width = 110)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Test a controller against its contract and write the report; stops at the first confirmed finding
    Run(run::Arguments),
    /// Test a controller from flags alone, and keep going to collect distinct findings
    Fuzz(Box<fuzz::Arguments>),
    /// Decide the contract for a sequential program over the reals, with an SMT solver
    Prove(prove::Arguments),
    /// Judge recorded runs against recorded standard runs
    Monitor(monitor::Arguments),
    /// Evaluate road trips of one car: their parts, their validity, and leads to switches
    Trip(trip::Arguments),
    /// Show how a recording or a cycle file is read
    Inspect(inspect::Arguments),
    /// Decide the contract exhaustively, on a discretised model
    Check(check::Arguments),
    /// Verify a result's evidence, and run its findings again
    Replay(replay::Arguments),
    /// Try a result's findings on another release of the controller, and search that afresh
    Retest(retest::Arguments),
    /// Draw a result's report again, from its evidence alone
    Report(report::Arguments),
    /// Run a campaign or a suite on Slurm as a job array of shards, and merge them
    Submit(submit::Arguments),
    /// Merge the shards of a campaign or a suite into one result
    Merge(merge::Arguments),
    /// Run the controller once and print its outputs and measures, without judging them
    Simulate(simulate::Arguments),
    /// Write a commented scenario that runs as it is
    Init(init::Arguments),
    /// Print the script that makes a shell complete dopetest's commands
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
