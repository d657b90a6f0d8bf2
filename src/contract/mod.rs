//! What a contract demands, and whether a pair of runs keeps it. Nothing here runs a controller.
//!
//! Let `S(p)(i)` be the set of outputs for parameters `p` and input `i`, and `H` the Hausdorff distance. For a standard
//! input `i` and any two parameters, `clean` demands `S(p)(i) = S(p')(i)`. `robust` demands
//! `H(S(p)(i), S(p')(i')) <= kappa_o` whenever `d_in(i, i') <= kappa_i`, and `f` bounds the same distance by
//! `f(d_in(i, i'))` for every `i'`.

mod allowance;
mod bound;
mod compare;
mod declared;
mod definition;
mod digits;
mod gap;
mod hausdorff;
mod judge;
mod phase;
mod region;
mod rounding;
mod scan;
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
