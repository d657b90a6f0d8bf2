//! What programs may use: a campaign to set up and run, and its outcome to read.

mod supplied;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use self::supplied::Setup;
use self::supplied::Supplied;
use crate::campaign::Request;
use crate::controller::Controller;
use crate::error::{Error, Result};
use crate::evidence::{Evidence, PDF_FILE, PNG_FILE, ResultFolder, Stored};
use crate::format::Verdict;
use crate::runner::Surroundings;
use crate::scenario::Scenario;
use crate::{methods, report};

/// A sampling campaign, as `dopetest run` makes it. What is not set is as on the command line.
#[must_use]
pub struct Campaign<'a> {
    scenario: Scenario,
    request: Request,
    jobs: usize,
    controller: Option<Supplied<'a>>,
}

impl<'a> Campaign<'a> {
    /// A campaign on the scenario's own `[controller]`.
    pub fn new(scenario: &Scenario) -> Self {
        let jobs = std::thread::available_parallelism().map_or(1, usize::from);
        Self { scenario: scenario.clone(), request: Request::default(), jobs, controller: None }
    }

    /// Tests Rust code in place of the scenario's `[controller]`, and calls it `name` in the report.
    ///
    /// `start` is called for each run and returns the function that takes one step: it gets the inputs and fills in
    /// the outputs, both in the scenario's order. The code runs in this process, so it has neither confinement nor a
    /// timeout. A panic is a `crash`, and an output that is not finite, or that a step leaves unset, is
    /// `invalid-output`.
    pub fn controller<Step>(mut self, name: &str, start: impl Fn(Setup<'_>) -> Step + Send + Sync + 'a) -> Self
    where
        Step: FnMut(&[f64], &mut [f64]) + 'a,
    {
        self.controller = Some(Supplied::new(name, &self.scenario.interface, start));
        self
    }

    /// The same seed gives the same tests and verdict.
    pub fn seed(mut self, seed: u64) -> Self {
        self.request.seed = Some(seed);
        self
    }

    /// The budget of tests. Standard, confirming and shrinking runs come on top.
    pub fn runs(mut self, runs: u64) -> Self {
        self.request.runs = Some(runs);
        self
    }

    /// The budget of time for tests.
    pub fn time(mut self, time: Duration) -> Self {
        self.request.time = Some(time);
        self
    }

    /// The number of workers, which changes neither the tests nor the verdict.
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.jobs = jobs;
        self
    }

    /// Runs the campaign and writes its evidence to `folder`, which must be new or empty.
    pub fn run(mut self, folder: impl AsRef<Path>) -> Result<Outcome> {
        let controller: Box<dyn Controller + 'a> = match self.controller {
            Some(_) if self.scenario.closed_loop().is_some() => {
                return Err(Error::new("Rust code cannot take the place of a controller that has a plant or wiring")
                    .fix("step the plant within that code, and leave [plant], [wiring] and `period` out"));
            }
            Some(supplied) => {
                self.scenario.controller = None;
                Box::new(supplied)
            }
            None => self.scenario.prepare_controller()?,
        };
        let folder = ResultFolder::claim(folder.as_ref(), &self.scenario, false)?;
        let surroundings = Surroundings { jobs: self.jobs, observer: &|_| {}, work: &folder.work() };
        match methods::run(&self.scenario, &*controller, &self.request, surroundings, folder.path()) {
            Ok(mut evidence) => folder.write(&mut evidence).map(|stored| Outcome { stored, evidence }),
            Err(error) => {
                folder.abandon();
                Err(error)
            }
        }
    }
}

/// A verdict with its evidence, which lies in a result folder.
pub struct Outcome {
    stored: Stored,
    evidence: Evidence,
}

/// A confirmed violation.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Finding {
    /// `distance`, `limit`, `mean`, `quantile`, `discontinuity`, `crash`, `timeout` or `invalid-output`.
    pub kind: String,
    /// Where it showed, counted from 0.
    pub step: usize,
    /// The inputs in which the witness differs from its standard.
    pub inputs: Vec<String>,
    /// What happens and when, in plain words.
    pub explanation: String,
    /// Further sentences, such as what the contract allows and how the mechanism was tested.
    pub details: Vec<String>,
    /// The standard run, as CSV.
    pub standard_file: PathBuf,
    /// The run that breaks the contract, as CSV.
    pub witness_file: PathBuf,
}

impl Outcome {
    /// Reads the result folder of any command, and checks it against its manifest.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let stored = Stored::open(folder.as_ref())?;
        Ok(Self { evidence: stored.evidence()?, stored })
    }

    /// Whether the controller keeps its contract, as far as was shown.
    pub fn verdict(&self) -> Verdict {
        self.stored.record.verdict
    }

    /// The verdict and its reason in plain sentences.
    pub fn summary(&self) -> &str {
        &self.stored.record.summary
    }

    /// What the reader of the verdict must know, such as that a pass was hollow.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.stored.record.warnings.iter().map(|warning| warning.message.as_str())
    }

    /// The confirmed violations.
    pub fn findings(&self) -> Vec<Finding> {
        let findings = self.stored.record.findings.iter().map(|finding| Finding {
            kind: finding.kind.to_string(),
            step: finding.step,
            inputs: finding.inputs.clone(),
            explanation: finding.explanation.clone(),
            details: finding.details.clone(),
            standard_file: self.stored.path.join(&finding.standard_file),
            witness_file: self.stored.path.join(&finding.witness_file),
        });
        findings.collect()
    }

    /// Everything in `result.json`, on one line.
    pub fn json(&self) -> String {
        serde_json::to_string(&self.stored.record).expect("a result is plain data")
    }

    /// Draws `report.pdf` and `summary.png` into the result folder.
    pub fn draw_report(&mut self) -> Result<()> {
        self.stored.add_reports(&[(PDF_FILE, report::pdf(&self.evidence)?), (PNG_FILE, report::png(&self.evidence)?)])
    }
}
