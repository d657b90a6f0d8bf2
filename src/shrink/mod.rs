//! Reducing a violating case to the fewest inputs, the plainest shape and the shortest stretch that still violate
//! clearly. Nothing here runs a controller: cases are evaluated by a closure.

mod edges;
mod passes;
mod shrinker;
#[cfg(test)]
mod tests;
mod trigger;

pub use edges::SweepData;
pub use passes::{BYSTANDER_SHARES, shrink};
pub use shrinker::Problem;
pub use trigger::{Cause, Edge, Trigger, offsets};
