//! Runs foreign code in other processes, so that nothing it does can harm the harness.
//!
//! ```text
//! harness ── orders, endings ── keeper ── forks ── host (confined) ── starts ── command
//!    └────────── shared memory and a doorbell ───────┘   or loads a library or an FMU
//! ```
//!
//! `session`, `worker` and `blame` run in the harness, `keeper` and `tracer` in the keeper, and `host` in hosts.

mod blame;
mod confine;
pub(super) mod descendants;
pub(super) mod host;
mod keeper;
pub(super) mod plan;
pub(super) mod scratch;
mod session;
mod shared;
pub(super) mod tail;
mod tracer;
pub(super) mod unix;
pub(super) mod wording;
mod worker;

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Duration;

use tempfile::TempDir;

use super::{Controller, Description, Job, Session, Spec, Start};
use crate::error::{Error, Result};
use crate::format::Fault;
use crate::text::list;
use crate::trace::{Interface, Parameter, Signal};
use blame::Blame;
use plan::{Plan, Program};

/// After this many failures of a process's second run, every run gets a process of its own.
const SECOND_RUN_FAILURES: usize = 3;

/// A hasty run gets this many times what the quickest cold one took, and at least this long.
const HASTE: (u64, Duration) = (10, Duration::from_millis(200));

/// A command, a library or an FMU.
pub struct Isolated {
    plan: Plan,
    description: Description,
    host_env: Vec<(String, String)>,
    pub saves_state: bool,
    /// The controller or the scenario says that a process must run it only once.
    pub single_use: bool,
    /// The only values that each input may take, where its type restricts them.
    pub levels: Vec<Option<Vec<f64>>>,
    second_run_failures: AtomicUsize,
    /// Microseconds.
    quickest_cold_run: AtomicU64,
    blame: Blame,
    _unpacked: Option<TempDir>,
}

impl Isolated {
    pub fn new(
        program: Program,
        description: Description,
        spec: &Spec,
        interface: &Interface,
        parameter_sets: &[Vec<Parameter>],
    ) -> Result<Self> {
        let names = |signals: &[Signal]| signals.iter().map(|signal| signal.name.clone()).collect();
        let mut confinement = spec.confinement.clone();
        for path in &mut confinement.write {
            *path = path.canonicalize().map_err(|error| {
                Error::io("let the controller write to", path, &error)
                    .fix("create it first; to let the controller create a file, name its folder")
            })?;
        }
        Ok(Self {
            description: Description { confinement: confine::describe(&confinement), ..description },
            // A command gets its variables when it starts, with their placeholders filled in.
            host_env: if matches!(program, Program::Command(_)) { Vec::new() } else { spec.env.clone() },
            plan: Plan {
                program,
                folder: absolute(&spec.folder)?,
                timeout: spec.timeout,
                confinement,
                inputs: names(&interface.inputs),
                outputs: names(&interface.outputs),
                step: interface.step,
                parameter_sets: parameter_sets.to_vec(),
                unpacked: None,
            },
            saves_state: false,
            single_use: spec.cold_start,
            levels: Vec::new(),
            second_run_failures: AtomicUsize::new(0),
            quickest_cold_run: AtomicU64::new(u64::MAX),
            blame: Blame::default(),
            _unpacked: None,
        })
    }

    /// Keeps a folder for as long as the controller lives, and no longer, even if the harness is killed.
    pub fn keep(&mut self, folder: TempDir) {
        self.plan.unpacked = Some(folder.path().to_owned());
        self._unpacked = Some(folder);
    }

    fn parameter_set(&self, parameters: &[Parameter]) -> Result<usize> {
        self.plan.parameter_sets.iter().position(|set| set == parameters).ok_or_else(|| {
            let given = list(parameters.iter().map(Parameter::to_string));
            Error::new(format!("the parameters ({given}) are not among the scenario's")).fix("check [parameters]")
        })
    }

    fn fails_every_second_run(&self) -> bool {
        self.second_run_failures.load(Relaxed) >= SECOND_RUN_FAILURES
    }

    fn timeout(&self, start: Start) -> Duration {
        let hasty = Duration::from_micros(self.quickest_cold_run.load(Relaxed).saturating_mul(HASTE.0)).max(HASTE.1);
        if start == Start::Hasty { hasty.min(self.plan.timeout) } else { self.plan.timeout }
    }

    fn note_success(&self, job: &Job) {
        self.blame.note_success(job);
    }

    /// A run failed after `earlier_runs` others in its process, and then succeeded in a new one.
    fn note_cure(&self, earlier_runs: usize) {
        self.second_run_failures.fetch_add(usize::from(earlier_runs == 1), Relaxed);
    }

    fn explained(&self, mut fault: Fault, job: &Job) -> Fault {
        if fault.confinement.is_none() {
            fault.confinement = self.blame.rule_behind(self, &fault, job);
        }
        fault
    }
}

impl Controller for Isolated {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(session::IsolatedSession::new(self)))
    }

    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn can_leak_state(&self) -> bool {
        !self.plan.program.isolates_runs() && !self.single_use
    }

    fn input_levels(&self, input: usize) -> Option<Vec<f64>> {
        self.levels.get(input).cloned().flatten()
    }
}

/// Hosts work in the scenario's folder, where a path relative to the harness's would mean something else.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(Path::new(".").join(path)).map_err(|error| Error::io("find", path, &error))
}

/// A new temporary folder that only this user can enter.
pub fn private_folder(prefix: &str) -> Result<TempDir> {
    let parent = absolute(&std::env::temp_dir())?;
    let folder =
        tempfile::Builder::new().prefix(prefix).permissions(PermissionsExt::from_mode(0o700)).tempdir_in(&parent);
    folder.map_err(|error| {
        Error::io("create a temporary folder in", &parent, &error.kind().into()).fix("set TMPDIR to a writable folder")
    })
}
