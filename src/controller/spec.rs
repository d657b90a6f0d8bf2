//! A controller as the scenario describes it: plain, checked data.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Binding;
use super::aiger::Circuit;
use super::table::Table;
use crate::lang::Model;

#[derive(Debug, Clone)]
pub struct Spec {
    pub kind: Kind,
    /// The scenario's folder, in which the controller starts.
    pub folder: PathBuf,
    /// For one run.
    pub timeout: Duration,
    /// The scenario's claim that equal inputs give equal outputs. The campaign checks it.
    pub deterministic: bool,
    /// Every run gets a process of its own.
    pub cold_start: bool,
    /// Added to the minimal environment.
    pub env: Vec<(String, String)>,
    pub confinement: Confinement,
}

impl Spec {
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

    pub fn new(kind: Kind, folder: impl Into<PathBuf>) -> Self {
        Self {
            kind,
            folder: folder.into(),
            timeout: Self::DEFAULT_TIMEOUT,
            deterministic: false,
            cold_start: false,
            env: Vec::new(),
            confinement: Confinement::default(),
        }
    }
}

/// Paths are already joined to the scenario's folder; a command's arguments are as typed.
#[derive(Debug, Clone)]
pub enum Kind {
    Command { arguments: Vec<String>, keep_alive: bool },
    Library { path: PathBuf, binding: Option<Binding> },
    Fmu { path: PathBuf, convert_units: bool },
    Model(Arc<Model>),
    Aiger(Arc<Circuit>),
    Table(Arc<Table>),
}

/// What a controller may do beyond computing, reading files and writing to its scratch folder.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Confinement {
    /// False lifts every rule on files and the network.
    pub enabled: bool,
    /// Further files and folders that it may write to.
    pub write: Vec<PathBuf>,
    /// TCP ports that it may connect to.
    pub connect: Vec<u16>,
    /// TCP ports that it may listen on.
    pub listen: Vec<u16>,
    /// Variables that it inherits from the harness's environment.
    pub inherit_env: Vec<String>,
    /// Bytes of memory, for all the processes of one run together.
    pub memory: u64,
    /// Bytes of scratch files.
    pub disk: u64,
}

impl Default for Confinement {
    fn default() -> Self {
        Self {
            enabled: true,
            write: Vec::new(),
            connect: Vec::new(),
            listen: Vec::new(),
            inherit_env: Vec::new(),
            memory: 2 << 30,
            disk: 1 << 30,
        }
    }
}
