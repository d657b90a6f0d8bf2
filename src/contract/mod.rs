//! What a contract demands, and the words for what was found. Nothing here runs a controller.

mod allowance;
mod conclusion;
mod definition;
mod finding;
mod hausdorff;
mod judge;
mod region;
mod scatter;
mod tolerance;
mod wording;

pub use allowance::{Allowance, InputGap, Standing};
pub use conclusion::{Basis, Conclusion, Fact, Runs, Scatter, ScatterPoint, Verdict, Warning, Worst};
pub use definition::{Contract, InputTerm, Kind, Measure, OutputTerm, Semantics, Source, Variations};
pub use finding::{Confirmation, Count, Fault, Finding, FindingKind, Pair, Samples, Side, Sweep, WitnessedFinding};
pub use judge::{Behaviour, Gap, Slot};
pub use region::Region;
pub use scatter::ScatterBuilder;
pub use tolerance::{COARSE_SHARE, RELATIVE_TOLERANCE, coarseness, within};
