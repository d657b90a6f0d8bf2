//! What the harness and its keeper tell each other.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::controller::{Confinement, command, fmu, library};
use crate::format::{Fault, FindingKind};
use crate::trace::Parameter;

/// Everything that a host needs to run a controller.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Plan {
    pub program: Program,
    pub folder: PathBuf,
    pub timeout: Duration,
    pub confinement: Confinement,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// Seconds a sample.
    pub step: f64,
    pub parameter_sets: Vec<Vec<Parameter>>,
    /// A folder of the harness's, which the keeper removes if the harness dies.
    pub unpacked: Option<PathBuf>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Program {
    Command(command::Program),
    Library(library::Program),
    Fmu(Box<fmu::Program>),
}

impl Program {
    /// Whether a host's runs are as independent of each other as those of different hosts.
    pub fn isolates_runs(&self) -> bool {
        matches!(self, Self::Command(command) if !command.keep_alive)
    }
}

/// The first message to a keeper.
#[derive(Serialize, Deserialize)]
pub struct Setup {
    pub plan: Plan,
    pub scratch: PathBuf,
    /// Words of samples in the shared memory.
    pub capacity: usize,
}

/// Each `Start` is answered by exactly one [`Ended`], whether or not a `Stop` asks for it.
#[derive(Serialize, Deserialize)]
pub enum Order {
    Start(Option<Tracing>),
    Stop,
    Quit,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Tracing {
    /// Notes the calls that confinement refuses.
    Watch,
    /// Also tells the controller that they succeeded. They still have no effect.
    Pretend,
}

/// A host and all that it started are gone.
#[derive(Debug, Serialize, Deserialize)]
pub struct Ended {
    pub ending: Ending,
    /// The end of what the host printed.
    pub tail: String,
    /// For a traced host, what confinement refused it.
    pub refusals: Option<Vec<Refusal>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Ending {
    Stopped,
    /// With its wait status.
    Died(i32),
    Exceeded(Limit),
    NeverStarted(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Limit {
    Memory,
    Disk,
    Processes,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Refusal {
    Write(String),
    Connect(u16),
    Listen(u16),
    Memory,
}

/// Why a host could not finish a request.
#[derive(Debug, Serialize, Deserialize)]
pub enum Failure {
    Fault(Box<Fault>),
    /// The controller cannot be started, whatever its inputs.
    Unusable {
        cause: String,
        fix: String,
    },
}

impl Failure {
    pub fn crash(step: Option<usize>, cause: impl Into<String>) -> Self {
        Fault::new(FindingKind::Crash, step, cause).into()
    }

    pub fn unusable(cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self::Unusable { cause: cause.into(), fix: fix.into() }
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Fault(Box::new(fault))
    }
}

pub fn send(mut stream: impl Write, message: &impl Serialize) -> io::Result<()> {
    let body = rmp_serde::to_vec(message).map_err(io::Error::other)?;
    stream.write_all(&[&(body.len() as u64).to_le_bytes(), &body[..]].concat())
}

pub fn receive<T: DeserializeOwned>(mut stream: impl Read) -> io::Result<T> {
    let mut length = [0; 8];
    stream.read_exact(&mut length)?;
    let mut body = Vec::new();
    stream.take(u64::from_le_bytes(length)).read_to_end(&mut body)?;
    rmp_serde::from_slice(&body).map_err(io::Error::other)
}
