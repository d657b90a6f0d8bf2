//! Exit codes. Scripts rely on them, so they never change.

use std::process::ExitCode;

use crate::format::{Record, Verdict};

const HELP: &str = "\
Exit codes:
  0  passed (no violation was found) or clean (none is possible)
  1  doped: a violation of the contract is confirmed
  2  a mistake in the command or in a file
  3  suspected: a violation was seen, but neither confirmed nor dismissed
  4  inconclusive: too little could be judged, the standard test failed, or the work was cut short
If the scenario has `expect`, the code is 0 for that verdict and 1 for any other.
With several results, the most serious one counts, in the order 2, 1, 3, 4, 0.";

/// The end of a command's help: `text`, and then the usual exit codes.
pub fn after(text: &str) -> String {
    format!("{text}\n\n{HELP}")
}

/// From the mildest to the gravest, so that a suite exits with the `max`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Success,
    Inconclusive,
    Suspected,
    Doped,
    Error,
}

impl Exit {
    pub fn of_verdict(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Passed | Verdict::Clean => Self::Success,
            Verdict::Doped => Self::Doped,
            Verdict::Suspected => Self::Suspected,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }

    /// As the verdict, unless the scenario says which one it expects.
    pub fn of(record: &Record) -> Self {
        match record.expect {
            Some(expected) if record.verdict.meets(expected) => Self::Success,
            Some(_) => Self::Doped,
            None => Self::of_verdict(record.verdict),
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(match exit {
            Exit::Success => 0,
            Exit::Doped => 1,
            Exit::Error => 2,
            Exit::Suspected => 3,
            Exit::Inconclusive => 4,
        })
    }
}
