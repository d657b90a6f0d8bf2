//! A controller that follows a script, for the tests of each stage.

use rand::RngExt;

use super::execution::{Runner, Surroundings};
use super::testbed::{Testbed, space_of};
use crate::controller::{Controller, Description, Job, Run, Session, Start};
use crate::error::Result;
use crate::format::{Fault, FindingKind};
use crate::scenario::Scenario;
use crate::search::{Case, rng};
use crate::trace::Trace;

/// Inputs `x` and `y` are 0 on the standard and may move by 10. The one output may move by 1.
pub const SCENARIO: &str = r#"
    steps = 8
    input = [{ name = "x", range = [-10, 10] }, { name = "y", range = [-10, 10] }]
    output = [{ name = "out" }]
    standard = [{ name = "rest", inputs = { x = 0, y = 0 } }]
    contract = { kind = "robust", kappa_i = { x = 10, y = 10 }, kappa_o = { out = 1 } }
"#;

/// What a script knows of a run.
pub struct Call {
    /// The first input at the first step.
    pub x: f64,
    /// Uniform from 0 to 1, and fixed by the run's seed.
    pub chance: f64,
    /// The runs that the same process made before.
    pub earlier_runs: u64,
}

/// Gives the output of every step, or `None` for a crash.
pub type Script<'s> = &'s (dyn Fn(Call) -> Option<f64> + Sync);

pub struct Scripted<'s>(pub Script<'s>);

struct Process<'s> {
    script: Script<'s>,
    earlier_runs: u64,
}

impl Controller for Scripted<'_> {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(Process { script: self.0, earlier_runs: 0 }))
    }

    fn describe(&self) -> Description {
        Description::default()
    }

    fn can_leak_state(&self) -> bool {
        true
    }
}

impl Session for Process<'_> {
    fn run(&mut self, jobs: &[Job], start: Start, runs: &mut [Run]) -> Result<usize> {
        for (job, run) in jobs.iter().zip(runs) {
            let earlier_runs = if start == Start::Warm { self.earlier_runs } else { 0 };
            let output =
                (self.script)(Call { x: job.inputs.get(0, 0), chance: rng(job.seed, 0).random(), earlier_runs });
            run.outputs = Trace::from_columns(&[vec![output.unwrap_or(0.0); job.inputs.steps()]]);
            run.fault = output.is_none().then(|| Fault::new(FindingKind::Crash, None, "crashed"));
            self.earlier_runs = earlier_runs + 1;
        }
        Ok(jobs.len())
    }
}

/// Lends `work` a runner of `script` under [`SCENARIO`].
pub fn with_runner<T>(script: Script, jobs: usize, work: impl FnOnce(&mut Runner) -> T) -> T {
    let scenario = &Scenario::from_toml(SCENARIO).unwrap();
    let space = &space_of(scenario, |_| None).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let surroundings = Surroundings { jobs, observer: &|_| {}, work: folder.path() };
    work(&mut Runner::new(Testbed { scenario, controller: &Scripted(script), space }, surroundings, 1, 0).unwrap())
}

/// The test that holds the two inputs at these values.
pub fn case_at(x: f64, y: f64) -> Case {
    Case { test: Trace::from_columns(&[[x; 8], [y; 8]]), ..Case::default() }
}
