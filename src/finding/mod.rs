//! What a method hands on to the result: its conclusion, and its findings with their traces.

mod build;
mod conclusion;
mod mechanism;
mod pair;
mod ratio;

pub use build::Observed;
pub use conclusion::Conclusion;
pub use mechanism::{Clause, Mechanism, Rule, Signals, Zone, running_total, signal_at};
pub use pair::{Pair, Side, WitnessedFinding};
pub use ratio::DenominatorShift;
