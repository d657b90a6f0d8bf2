//! What a contract demands, and the words for what was found. Nothing here runs a controller.

mod conclusion;
mod finding;

pub use conclusion::{Basis, Conclusion, Fact, Runs, Scatter, ScatterPoint, Verdict, Warning, Worst};
pub use finding::{Confirmation, Count, Exhibit, Fault, Finding, FindingKind, Pair, Samples, Side, Sweep};
