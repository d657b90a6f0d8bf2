//! Making runs: seeds, counts and workers, and what repeated runs show about noise, leaked state and precision.

mod baselines;
mod execution;
mod halt;
mod journal;
mod leaks;
mod observation;
mod pool;
mod precision;
mod sample;
#[cfg(test)]
pub mod scripted;
mod testbed;
#[cfg(test)]
mod tests;

pub use baselines::Baselines;
pub use execution::{Purpose, Runner, RunnerState, Surroundings, seed_of_run};
pub use halt::{Flow, Halt};
pub use journal::cannot_save;
pub use leaks::{note_variation, rule_out_leak};
pub use observation::{Observation, RunRequest};
pub use pool::{Shared, Worker, Workload};
pub use precision::Precision;
pub use sample::Sample;
pub use testbed::{Testbed, finding_does_not_fit, space_of};
