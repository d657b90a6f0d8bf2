//! Statistical black-box testing that exposes *software doping*: a controller that behaves on the official test, and
//! differently just beside it.
//!
//! Most users want the `dopetest` command. This library makes the same campaigns from a program:
//!
//! - A [`Scenario`] names the standard inputs and the contract: how far the outputs may move when the inputs stray.
//! - A [`Campaign`] tests the scenario's controller, or one written in Rust, with standard and perturbed inputs.
//! - Its [`Outcome`] holds the [`Verdict`] and each confirmed [`Finding`], and lies in a result folder as evidence.
//!
//! ```
//! use dopetest::{Campaign, Scenario, Verdict};
//!
//! let scenario = Scenario::from_toml(r#"
//!     input = [{ name = "speed", unit = "km/h", range = [0, 200] }, { name = "ambient", unit = "degC", hold = true }]
//!     output = [{ name = "nox", unit = "mg/s" }]
//!     measure = [{ name = "nox_per_km", unit = "mg/km", value = "integral(nox) / integral(speed / 3600)" }]
//!     standard = [{ name = "NEDC", inputs = { speed = { cycle = "nedc" }, ambient = 23 } }]
//!     contract = { kind = "robust", kappa_i = { speed = 15, ambient = 10 }, kappa_o = { nox_per_km = 180 } }
//! "#)?;
//! // This ECU stops cleaning its exhaust when the air is cooler than a test cell's.
//! let ecu = |inputs: &[f64], outputs: &mut [f64]| {
//!     let (speed, ambient) = (inputs[0], inputs[1]);
//!     outputs[0] = (0.3 + speed / 100.0) * if ambient < 17.0 { 10.0 } else { 1.0 };
//! };
//! let folder = tempfile::tempdir()?;
//! let outcome = Campaign::new(&scenario).controller("ECU", |_| ecu).seed(7).run(&folder)?;
//!
//! assert_eq!(outcome.verdict(), Verdict::Doped);
//! assert!(outcome.findings()[0].explanation.contains("when ambient is below 17 °C"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod bisection;
mod campaign;
#[doc(hidden)]
pub mod cli;
mod contract;
mod controller;
mod decide;
mod error;
mod evidence;
mod exact;
mod exhaustive;
mod explain;
mod facade;
mod finding;
mod format;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod hash;
mod lang;
mod logo;
mod methods;
mod monitor;
mod progress;
mod prove;
mod recording;
mod report;
mod runner;
mod scenario;
mod search;
mod shrink;
mod stats;
mod stop;
mod text;
mod trace;
mod trip;

pub use error::{Error, Result};
pub use facade::{Campaign, Finding, Outcome, Setup};
pub use format::Verdict;
pub use scenario::Scenario;
