//! Real controllers, built from tests/controllers and run as a campaign would run them.

mod bound;
mod commands;
#[cfg(target_os = "linux")]
mod confinement;
mod faults;
mod fmus;
mod libraries;

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::{Controller, Job, Run, Start};
use crate::error::Result;
use crate::format::Fault;
use crate::scenario::Scenario;
use crate::trace::Trace;

/// `[controller]` lines for the two builds of misbehaving.c.
const BOTH_KINDS: [&str; 2] = ["command = ['./misbehaving']", "library = 'misbehaving.so'"];

/// A folder with controllers in it.
struct Folder(TempDir);

/// A scenario's controller, ready to run.
struct Prepared {
    scenario: Scenario,
    controller: Box<dyn Controller>,
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with_library(name: &str) -> Self {
        let folder = Self::new();
        folder.compile(name, &format!("{name}.so"), &["-shared", "-fPIC"]);
        folder
    }

    fn misbehaving() -> Self {
        let folder = Self::with_library("misbehaving");
        folder.compile("misbehaving", "misbehaving", &["-DPROGRAM"]);
        folder
    }

    fn compile(&self, name: &str, built: &str, flags: &[&str]) {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/controllers/{name}.c"));
        assert!(Command::new("cc").args(flags).arg(source).arg("-o").arg(self.path(built)).status().unwrap().success());
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// `controller` continues the table `[controller]`. The output is `y`.
    fn prepare(&self, inputs: &[&str], controller: &str) -> Result<Prepared> {
        let signals: String = inputs.iter().map(|it| format!("[[input]]\nname = '{it}'\nrange = [0, 200]\n")).collect();
        let standard: String = inputs.iter().map(|it| format!("inputs.{it} = 1\n")).collect();
        let text = format!(
            "steps = 3\nstep = 0.5\n{signals}[[output]]\nname = 'y'\n[[standard]]\n{standard}\
             [contract]\nkind = 'robust'\nkappa_i.{} = 1\nkappa_o = 1\n[controller]\n{controller}",
            inputs[0]
        );
        let scenario = Scenario::parse(Path::new("s.toml"), text, self.0.path(), &Default::default())?;
        Ok(Prepared { controller: scenario.prepare_controller()?, scenario })
    }

    /// With the one input `x`.
    fn prepared(&self, controller: &str) -> Prepared {
        self.prepare(&["x"], controller).unwrap_or_else(|error| panic!("{error}"))
    }

    fn mischief(&self, kind: &str, mischief: &str, more: &str) -> Prepared {
        self.prepared(&format!("{kind}\nenv.MISCHIEF = '{mischief}'\n{more}"))
    }

    fn refusal(&self, inputs: &[&str], controller: &str) -> String {
        self.prepare(inputs, controller).err().expect(controller).to_string()
    }
}

impl Prepared {
    /// One session's runs, with seeds from 1 and the parameter sets in turn.
    fn try_runs(&self, traces: &[Trace], start: Start) -> Result<Vec<Run>> {
        let sets = self.scenario.parameter_sets.iter().cycle();
        let jobs: Vec<Job> = traces
            .iter()
            .zip(sets)
            .zip(1..)
            .map(|((inputs, parameters), seed)| Job { inputs, parameters, seed })
            .collect();
        let mut runs = vec![Run::default(); jobs.len()];
        let (mut session, mut done) = (self.controller.session()?, 0);
        while done < jobs.len() {
            done += session.run(&jobs[done..], start, &mut runs[done..])?;
        }
        Ok(runs)
    }

    fn runs(&self, inputs: &[&[f64]], start: Start) -> Vec<Run> {
        self.try_runs(&inputs.iter().map(|column| Trace::from_columns(&[column])).collect::<Vec<_>>(), start).unwrap()
    }

    /// The outputs of runs that must all succeed.
    fn outputs(&self, inputs: &[&[f64]], start: Start) -> Vec<Vec<f64>> {
        self.runs(inputs, start).iter().map(succeeded).collect()
    }

    fn fault(&self, input: &[f64]) -> Fault {
        self.runs(&[input], Start::Warm).remove(0).fault.expect("a fault")
    }
}

fn succeeded(run: &Run) -> Vec<f64> {
    assert_eq!(run.fault, None);
    run.outputs.samples().to_vec()
}
