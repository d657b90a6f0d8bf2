//! What a contract demands, and whether a pair of runs keeps it. Nothing here runs a controller.

mod allowance;
mod bound;
mod compare;
mod declared;
mod definition;
mod difference;
mod digits;
mod gap;
mod hausdorff;
mod judge;
mod phase;
mod region;
mod rounding;
mod scatter;
mod standard;
mod wording;

pub use allowance::{Allowance, InputGap, Standing};
pub use bound::Direction;
pub use compare::{Comparisons, Demand};
pub use declared::{Applied, STRATEGY_LIMIT, Strategy};
pub use definition::{Contract, InputTerm, Kind, Measure, OutputTerm, Semantics, Source, Variations};
pub use digits::Digits;
pub use gap::{Criterion, Gap};
pub use judge::Behaviour;
pub use phase::Phase;
pub use rounding::{Excess, RELATIVE_TOLERANCE, Tolerance, coarseness, within};
pub use scatter::ScatterBuilder;
pub use standard::StandardRuns;
pub use wording::BoundWords;

pub use crate::format::{Bound, BoundKind, Margin, Region, Slot};
