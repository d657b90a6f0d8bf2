//! What the rest of the program sees of a controller, whatever its kind.

use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::files::SourceFile;
use crate::error::Result;
use crate::format::Fault;
use crate::trace::{Parameter, Trace};

/// The seed as foreign code receives it: from 1 to 2^31 - 2, where awk's `srand`, `atoi` and shell arithmetic all
/// keep numbers apart. A seed in that range is left alone.
pub fn portable_seed(seed: u64) -> u64 {
    const SEEDS: u64 = (1 << 31) - 2;
    seed.wrapping_sub(1) % SEEDS + 1
}

/// A controller that is ready to run. Preparing one starts none of its code.
pub trait Controller: Send + Sync {
    /// One worker's connection to the controller. Sessions run side by side.
    fn session(&self) -> Result<Box<dyn Session + '_>>;

    fn describe(&self) -> Description;

    /// Whether the same inputs and parameters give the same outputs by construction.
    fn is_deterministic(&self) -> bool {
        false
    }

    /// Whether a warm run may see what earlier runs left behind.
    fn can_leak_state(&self) -> bool {
        false
    }

    /// How much of the last cold run went into loading it, for which the timeout does not count.
    fn last_loading_time(&self) -> Duration {
        Duration::ZERO
    }

    /// The only values that this input may take, ascending, where the controller restricts them.
    fn input_levels(&self, _input: usize) -> Option<Vec<f64>> {
        None
    }
}

pub trait Session: Send {
    /// Runs the jobs in order, each into the `Run` at its index, and returns how many it ran: all
    /// of them, or up to and including the first timeout.
    ///
    /// Whatever the controller does is a [`Fault`]. `Err` means that it cannot be started at all, that its files have
    /// changed, or that a stop was requested, which gives up the run in progress.
    fn run(&mut self, jobs: &[Job], start: Start, runs: &mut [Run]) -> Result<usize>;

    /// Step-by-step access, where the controller can save and restore its state.
    fn stepper(&mut self, _parameters: &[Parameter], _seed: u64) -> Result<Option<Box<dyn Stepper + '_>>> {
        Ok(None)
    }
}

/// A controller as a transition function on saved states. Equal bytes mean equal states.
pub trait Stepper {
    fn initial_state(&mut self) -> Result<Result<Vec<u8>, Fault>>;

    /// Restores `state`, takes one step, and returns the state that follows.
    fn step(&mut self, state: &[u8], inputs: &[f64], outputs: &mut [f64]) -> Result<Result<Vec<u8>, Fault>>;
}

/// One run to make. Nothing in it says whether it is a standard run or a test.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub inputs: &'a Trace,
    pub parameters: &'a [Parameter],
    pub seed: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Start {
    /// The run may share a process with earlier ones.
    Warm,
    /// The run gets a new process and an empty scratch folder.
    Cold,
    /// As `Cold`, but the run is given up once it has taken far longer than others did. Such a timeout proves nothing.
    Hasty,
}

/// What one run gave. Callers reuse it, so that a run allocates nothing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Run {
    /// Every output at every step, all finite; arbitrary after a fault.
    pub outputs: Trace,
    /// A run that fails in a used process is made again in a new one, and only that fault counts.
    pub fault: Option<Fault>,
    /// The run, or runs before it, failed in a used process and then succeeded in a new one.
    pub needed_cold_start: bool,
}

/// What the evidence says about a controller.
#[derive(Debug, Clone, Default)]
pub struct Description {
    /// The scenario's key for it, such as `library`.
    pub kind: &'static str,
    /// The command line or the file name.
    pub text: String,
    /// The files that make up the controller, the main one first, as they were before they first ran.
    pub files: Vec<SourceFile>,
    /// The confinement in force, a sentence each.
    pub confinement: Vec<String>,
    /// The lab's simulation with which it runs in closed loop.
    pub plant: Option<Box<Description>>,
}

impl Description {
    /// Without its files.
    pub(super) fn named_after(kind: &'static str, path: &Path) -> Self {
        let text = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self { kind, text, ..Self::default() }
    }

    pub(super) fn of_file(kind: &'static str, path: &Path) -> Self {
        Self { files: vec![SourceFile::read(path)], ..Self::named_after(kind, path) }
    }

    /// Leaves out those that are listed already.
    pub(super) fn add_files(&mut self, files: impl IntoIterator<Item = SourceFile>) {
        for file in files {
            if !self.all_files().any(|known| known.is_at(&file.path)) {
                self.files.push(file);
            }
        }
    }

    /// Its own, and then the plant's.
    pub fn all_files(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.iter().chain(self.plant.iter().flat_map(|plant| &plant.files))
    }

    /// Empty for a file that may be run but not read; the evidence warns of that.
    pub fn hashes(&self) -> Vec<String> {
        self.all_files().map(|file| file.sha256.clone().unwrap_or_default()).collect()
    }
}
