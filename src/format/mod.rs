//! Every type that is stored in `result.json` or `scatter.json`.
//!
//! Stored results must keep opening, so fields may be added, with `serde(default)`, but never changed.

mod bound;
mod declared;
mod driving;
mod exhaustive;
mod finding;
mod mechanism;
mod monitor;
mod proof;
mod reading;
mod record;
mod region;
mod replay;
mod retest;
mod scatter;
mod shift;
mod statistics;
mod trip;
mod verdict;

pub use bound::*;
pub use declared::*;
pub use driving::*;
pub use exhaustive::*;
pub use finding::*;
pub use mechanism::*;
pub use monitor::*;
pub use proof::*;
pub use reading::*;
pub use record::*;
pub use region::*;
pub use replay::*;
pub use retest::*;
pub use scatter::*;
pub use shift::*;
pub use statistics::*;
pub use trip::*;
pub use verdict::*;
