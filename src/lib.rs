//! Statistical black-box testing that exposes software doping.

mod campaign;
#[doc(hidden)]
pub mod cli;
mod contract;
mod controller;
mod error;
mod evidence;
mod exact;
mod exhaustive;
mod lang;
mod logo;
mod monitor;
mod prove;
mod recording;
mod report;
mod scenario;
mod search;
mod stats;
mod text;
mod trace;

pub use contract::Verdict;
pub use error::{Error, Result};
