//! What a contract demands, and whether a pair of runs keeps it. Nothing here runs a controller.

mod allowance;
mod definition;
mod difference;
mod digits;
mod gap;
mod hausdorff;
mod judge;
mod region;
mod rounding;
mod scatter;
mod wording;

pub use allowance::{Allowance, InputGap, Standing};
pub use definition::{Contract, InputTerm, Kind, Measure, OutputTerm, Semantics, Source, Variations};
pub use digits::Digits;
pub use gap::{Criterion, Gap};
pub use judge::Behaviour;
pub use rounding::Excess;
pub use rounding::{RELATIVE_TOLERANCE, Tolerance, coarseness, within};
pub use scatter::ScatterBuilder;

pub use crate::format::{Region, Slot};
