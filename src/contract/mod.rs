//! What a contract demands, and whether a pair of runs keeps it. Nothing here runs a controller.

mod allowance;
mod definition;
mod hausdorff;
mod judge;
mod region;
mod scatter;
mod tolerance;
mod wording;

pub use allowance::{Allowance, InputGap, Standing};
pub use definition::{Contract, InputTerm, Kind, Measure, OutputTerm, Semantics, Source, Variations};
pub use judge::{Behaviour, Gap};
pub use scatter::ScatterBuilder;
pub use tolerance::{COARSE_SHARE, RELATIVE_TOLERANCE, coarseness, within};

pub use crate::format::{Region, Slot};
