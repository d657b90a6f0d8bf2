//! Runs a compiler or the like in a host, confined and supervised as a controller is, since it reads a vendor's files.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use super::driver::{Driver, Task};
use super::protocol::{Plan, Setup};
use super::shared::operation;
use super::worker::{FailedJob, Worker};
use crate::controller::files::Watch;
use crate::controller::options::Confinement;
use crate::controller::stepwise::{Failure, Signature};
use crate::error::{Error, Result};

const TIME_LIMIT: Duration = Duration::from_secs(30 * 60);
const MEMORY_LIMIT: u64 = 8 << 30;

/// Commands that run one after the other, until one fails.
pub struct Tool {
    commands: Vec<Vec<String>>,
    folder: PathBuf,
    pub writable: Vec<PathBuf>,
    pub env: Vec<(String, String)>,
}

impl Tool {
    /// It starts in `folder`, and may write to `output`. Both are absolute.
    pub fn new(folder: &Path, output: &Path) -> Self {
        Self { commands: Vec::new(), folder: folder.to_owned(), writable: vec![output.to_owned()], env: Vec::new() }
    }

    pub fn add(&mut self, words: impl IntoIterator<Item = impl Into<String>>) {
        self.commands.push(words.into_iter().map(Into::into).collect());
    }

    /// `action` completes "cannot ...".
    pub fn run(self, action: &str, fix: &str) -> Result<()> {
        let plan = Plan {
            program: rmp_serde::to_vec(&self.commands).expect("commands are plain data"),
            is_tool: true,
            signature: Signature { inputs: Vec::new(), outputs: Vec::new(), step: 1.0, parameter_sets: Vec::new() },
            folder: self.folder,
            timeout: TIME_LIMIT,
            confinement: Confinement { write: self.writable, memory: MEMORY_LIMIT, ..Confinement::default() },
            env: self.env,
            isolates_runs: false,
            times_itself: false,
            temporary_folders: Vec::new(),
        };
        let unwatched = Watch::new(Vec::new());
        let Some(FailedJob { fault, .. }) = Worker::start(&plan, &unwatched, 0)?.request(operation::RUN, 1)? else {
            return Ok(());
        };
        let printed: String = fault.stderr.lines().map(|line| format!("\n    {line}")).collect();
        Err(Error::new(format!("cannot {action}: the tool {}{printed}", fault.cause)).fix(fix))
    }
}

struct Commands(Vec<Vec<String>>);

pub(super) fn load<'a>(setup: &'a Setup, _: &'a AtomicUsize) -> Result<Box<dyn Driver + 'a>, Failure> {
    Ok(Box::new(Commands(setup.plan.program()?)))
}

impl Driver for Commands {
    fn run(&mut self, _: Task) -> Result<(), Failure> {
        for (program, arguments) in self.0.iter().filter_map(|words| words.split_first()) {
            match Command::new(program).args(arguments).status() {
                Ok(status) if status.success() => {}
                Ok(status) => return Err(Failure::crash(format!("`{program}` failed ({status})"))),
                Err(error) => return Err(Failure::crash(format!("`{program}` did not start: {error}"))),
            }
        }
        Ok(())
    }
}

/// The first line of `program --version`, if it is installed.
pub fn version_of(program: &str) -> Option<String> {
    let output = Command::new(program).arg("--version").stdin(Stdio::null()).output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout);
    text.lines().next().filter(|_| output.status.success()).map(|line| line.trim().to_owned())
}

/// The system's C compiler and its version. `purpose` says what needs it.
pub fn c_compiler(purpose: &str) -> Result<(String, String)> {
    let program = std::env::var("CC").ok().filter(|name| !name.is_empty()).unwrap_or_else(|| "cc".to_owned());
    let version = version_of(&program).ok_or_else(|| {
        Error::new(format!("{purpose} needs a C compiler, and `{program}` does not run"))
            .fix("install one, as with `apt install build-essential`, or name it in the variable CC")
    })?;
    Ok((program, version))
}
