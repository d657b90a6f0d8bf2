//! Exit codes. Scripts rely on them, so they never change.

use std::process::ExitCode;

use crate::format::{Record, Verdict};

pub const HELP: &str = "\
Exit codes:
  0  passed or clean, or the verdict that the scenario expects
  1  doped, or not the verdict that the scenario expects
  2  bad usage or a bad file
  3  suspected: a violation was seen, but neither confirmed nor dismissed
  4  inconclusive: nothing was judged, the standard run failed, or a limit was hit
A suite exits with its gravest outcome, in the order 2, 1, 3, 4, 0.";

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
