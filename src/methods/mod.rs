//! The ways to a verdict. Each takes a scenario and gives evidence, and none prints or reads arguments.

mod check;
mod counterexample;
mod fallback;
mod merge;
mod monitor;
mod outcome;
mod pass;
mod prove;
mod replay;
mod retest;
mod run;
mod shard_file;
mod standards;
mod trip;
mod verdict;

pub use check::check;
pub use merge::Shards;
pub use monitor::monitor;
pub use prove::{UNROLL, prove};
pub use replay::{ReplayOptions, replay};
pub use retest::retest;
pub use run::run;
pub use trip::trip;
