//! What the harness and its supervisor tell each other.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::controller::options::Confinement;
use crate::controller::stepwise::{Failure, Signature};

/// Everything that a host needs to run a controller.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Plan {
    /// Serialised, so that supervision need not know the controller's kind.
    pub program: Vec<u8>,
    /// The program is the commands of a [`Tool`](super::tool::Tool), and no controller.
    pub is_tool: bool,
    pub signature: Signature,
    pub folder: PathBuf,
    pub timeout: Duration,
    pub confinement: Confinement,
    /// Added to the host's environment.
    pub env: Vec<(String, String)>,
    /// A host's runs are as independent of each other as those of different hosts.
    pub isolates_runs: bool,
    /// The host ends a run that takes too long by itself.
    pub times_itself: bool,
    /// Folders of the harness's, which the supervisor removes if the harness dies.
    pub temporary_folders: Vec<PathBuf>,
}

impl Plan {
    pub fn program<P: DeserializeOwned>(&self) -> Result<P, Failure> {
        rmp_serde::from_slice(&self.program)
            .map_err(|error| Failure::unusable(format!("cannot read what to start: {error}"), "run it again"))
    }
}

/// The first message to a supervisor.
#[derive(Serialize, Deserialize)]
pub struct Setup {
    pub plan: Plan,
    pub scratch: PathBuf,
    /// Words of samples in the shared memory.
    pub capacity: usize,
}

/// Each `Start` is answered by exactly one [`Ended`], whether or not a `Stop` asks for it.
#[derive(Serialize, Deserialize)]
pub enum Instruction {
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
