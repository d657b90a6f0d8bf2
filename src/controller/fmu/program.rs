//! What a host must know to simulate an FMU.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::binding::{Block, Settings};
use super::python::Python;
use super::variable::Version;
use crate::controller::wine::Wine;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    pub(super) version: Version,
    pub(super) identifier: String,
    pub(super) token: String,
    /// What the FMU is asked to log. An empty list asks for everything.
    pub(super) log_categories: Option<Vec<String>>,
    pub(super) binary: PathBuf,
    /// What stands before the names of its functions.
    pub(super) prefix: String,
    /// For a Windows binary.
    pub(in crate::controller) wine: Option<Wine>,
    pub(super) resources: PathBuf,
    pub(super) python: Option<Python>,
    pub(super) tolerance: Option<f64>,
    /// These three are in the FMU's unit of time.
    pub(super) start_time: f64,
    pub(super) stop_time: Option<f64>,
    pub(super) step: f64,
    pub(super) inputs: Vec<Block>,
    pub(super) outputs: Vec<Block>,
    /// For each parameter set.
    pub(super) settings: Vec<Settings>,
}

impl Program {
    /// A product, since a sum of steps would drift.
    pub(super) fn time_after(&self, steps: u64) -> f64 {
        self.start_time + steps as f64 * self.step
    }

    /// How many steps end by the stop time, but for rounding.
    pub(super) fn most_steps(&self) -> u64 {
        self.stop_time.map_or(u64::MAX, |stop| ((stop - self.start_time) / self.step + 1e-6) as u64)
    }
}
