//! A controller whose code runs in hosts: in batches where that is allowed, and again from a cold start after a fault.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use serde::Serialize;
use tempfile::TempDir;

use super::batch::Batcher;
use super::confine;
use super::diagnosis::Diagnosis;
use super::protocol::Plan;
use super::scratch::absolute;
use super::shared::SLOTS;
use super::stepper::RemoteStepper;
use crate::controller::api::{Controller, Description, Job, Run, Session, Start, Stepper};
use crate::controller::files::Watch;
use crate::controller::options::Options;
use crate::controller::stepwise::Signature;
use crate::error::{Error, Result};
use crate::format::{Fault, FindingKind};
use crate::stop;
use crate::trace::Parameter;

/// After this many failures of a process's second run, every run gets a process of its own.
const SECOND_RUN_FAILURES: usize = 3;

/// A hasty run gets this many times what the quickest cold one took.
const HASTY_FACTOR: u64 = 10;

/// Below this, a busy machine alone could make a hasty run time out.
const LEAST_HASTY_TIMEOUT: Duration = Duration::from_millis(200);

/// Foreign code that has been checked but not started. `program` tells a host how to start it.
pub struct Foreign<P> {
    pub program: P,
    pub description: Description,
    pub properties: Properties,
}

impl<P> Foreign<P> {
    pub fn map<Q>(self, wrap: impl FnOnce(P) -> Q) -> Foreign<Q> {
        Foreign { program: wrap(self.program), description: self.description, properties: self.properties }
    }
}

/// What supervision must know about a controller.
#[derive(Default)]
pub struct Properties {
    pub saves_state: bool,
    /// A process must run it only once.
    pub single_use: bool,
    /// A host's runs are as independent of each other as those of different hosts.
    pub isolates_runs: bool,
    /// The host starts it as a further process, and so can time its runs.
    pub is_subprocess: bool,
    /// The only values that each input may take, where its type restricts them.
    pub levels: Vec<Option<Vec<f64>>>,
    /// Kept for as long as the controller lives, and no longer, even if the harness is killed.
    pub temporary_folders: Vec<TempDir>,
    /// Places that what it runs on must write to, besides those that the scenario opens.
    pub writable: Vec<PathBuf>,
    /// Gives an error for a fault that was not its own, but that of what it runs on.
    pub excuse: Option<fn(&Fault) -> Option<Error>>,
}

impl Properties {
    /// Makes these the properties of a host in which `plant` runs too.
    pub fn share_host_with(&mut self, plant: Self) {
        self.single_use |= plant.single_use;
        self.isolates_runs &= plant.isolates_runs;
        self.levels.resize(self.levels.len().max(plant.levels.len()), None);
        for (own, plants) in self.levels.iter_mut().zip(plant.levels) {
            *own = own.take().or(plants);
        }
        self.temporary_folders.extend(plant.temporary_folders);
        self.writable.extend(plant.writable);
        self.writable.dedup();
        self.excuse = self.excuse.or(plant.excuse);
    }
}

pub struct Isolated {
    plan: Plan,
    description: Description,
    watch: Watch,
    properties: Properties,
    second_run_failures: AtomicUsize,
    /// Both in microseconds.
    quickest_cold_run: AtomicU64,
    last_loading_time: AtomicU64,
    diagnosis: Diagnosis,
}

impl Isolated {
    pub fn new(foreign: Foreign<impl Serialize>, options: &Options, signature: Signature) -> Result<Self> {
        let Foreign { program, mut description, mut properties } = foreign;
        let mut confinement = options.confinement.clone();
        for path in &mut confinement.write {
            *path = path.canonicalize().map_err(|error| {
                Error::io("let the controller write to", path, &error)
                    .fix("create it first; to let the controller create a file, name its folder")
            })?;
        }
        confinement.write.extend(properties.writable.iter().cloned());
        let of_plant = description.plant.as_mut().map(|plant| std::mem::take(&mut plant.confinement));
        description.confinement.splice(0..0, confine::describe(&confinement));
        description.confinement.extend(of_plant.unwrap_or_default());
        properties.single_use |= options.cold_start;
        let program = rmp_serde::to_vec(&program).map_err(|error| {
            Error::new(format!("cannot hand the controller to its process: {error}")).fix("keep its paths in UTF-8")
        })?;
        let plan = Plan {
            program,
            is_tool: false,
            signature,
            folder: absolute(&options.folder)?,
            timeout: options.timeout,
            confinement,
            env: options.env.clone(),
            isolates_runs: properties.isolates_runs,
            times_itself: properties.is_subprocess,
            temporary_folders: properties.temporary_folders.iter().map(|folder| folder.path().to_owned()).collect(),
        };
        let watch = Watch::new(description.all_files().cloned().collect());
        watch.check()?;
        Ok(Self {
            plan,
            watch,
            description,
            properties,
            second_run_failures: AtomicUsize::new(0),
            quickest_cold_run: AtomicU64::new(u64::MAX),
            last_loading_time: AtomicU64::new(0),
            diagnosis: Diagnosis::default(),
        })
    }

    fn timeout(&self, start: Start) -> Duration {
        if start != Start::Hasty {
            return self.plan.timeout;
        }
        let hasty = Duration::from_micros(self.quickest_cold_run.load(Relaxed).saturating_mul(HASTY_FACTOR));
        hasty.max(LEAST_HASTY_TIMEOUT).min(self.plan.timeout)
    }
}

impl Controller for Isolated {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(IsolatedSession { controller: self, batcher: Batcher::new(&self.plan, &self.watch) }))
    }

    fn describe(&self) -> Description {
        let mut files = self.watch.files();
        // Which worker saw a library first is chance.
        files.sort_by(|a, b| a.path.cmp(&b.path));
        let mut description = self.description.clone();
        description.add_files(files);
        description
    }

    fn last_loading_time(&self) -> Duration {
        Duration::from_micros(self.last_loading_time.load(Relaxed))
    }

    fn can_leak_state(&self) -> bool {
        !self.properties.isolates_runs && !self.properties.single_use
    }

    fn input_levels(&self, input: usize) -> Option<Vec<f64>> {
        self.properties.levels.get(input).cloned().flatten()
    }
}

struct IsolatedSession<'a> {
    controller: &'a Isolated,
    batcher: Batcher<'a>,
}

impl IsolatedSession<'_> {
    /// Keeps the fault of a run only if it shows in a new process too, and looks whether confinement caused it.
    fn verify_fault(&mut self, job: &Job, start: Start, run: &mut Run) -> Result<()> {
        let Isolated { plan, diagnosis, second_run_failures, .. } = self.controller;
        let earlier_runs = self.batcher.finished_runs();
        if earlier_runs > 0 && !plan.isolates_runs {
            run.fault = self.batcher.attempt(&[*job], std::slice::from_mut(run))?.1;
        }
        let excuse = self.controller.properties.excuse;
        if let Some(error) = excuse.zip(run.fault.as_ref()).and_then(|(excuse, fault)| excuse(fault)) {
            return Err(error);
        }
        run.outputs.reshape(plan.signature.outputs.len(), job.inputs.steps());
        run.needed_cold_start = run.fault.is_none();
        match &mut run.fault {
            None => _ = second_run_failures.fetch_add(usize::from(earlier_runs == 1), Relaxed),
            Some(fault) if start != Start::Hasty && fault.confinement.is_none() => {
                fault.confinement = diagnosis.rule_behind(plan, fault, job);
                // A diagnosis that was cut short may have missed the rule.
                stop::check()?;
            }
            Some(_) => {}
        }
        Ok(())
    }
}

impl Session for IsolatedSession<'_> {
    fn run(&mut self, jobs: &[Job], start: Start, runs: &mut [Run]) -> Result<usize> {
        let controller = self.controller;
        let Properties { isolates_runs, single_use, .. } = controller.properties;
        self.batcher.timeout = controller.timeout(start);
        let mut next = 0;
        while next < jobs.len() {
            let fails_warm =
                start == Start::Warm && controller.second_run_failures.load(Relaxed) >= SECOND_RUN_FAILURES;
            let needs_new_host = !isolates_runs && (start != Start::Warm || single_use || fails_warm);
            if needs_new_host {
                self.batcher.stop_host()?;
            }
            let end = jobs.len().min(next + if needs_new_host { 1 } else { SLOTS });
            let began = Instant::now();
            let (done, fault) = self.batcher.attempt(&jobs[next..end], &mut runs[next..end])?;
            if done > 0 && start == Start::Cold {
                let loading_time = if needs_new_host { self.batcher.loading_time() } else { 0 };
                controller.last_loading_time.store(loading_time, Relaxed);
                controller.quickest_cold_run.fetch_min(began.elapsed().as_micros() as u64 / done as u64, Relaxed);
            }
            if done > 0 {
                controller.diagnosis.note_success(&jobs[next]);
                runs[next].needed_cold_start = fails_warm;
            }
            next += done;
            if fault.is_some() {
                let run = &mut runs[next];
                run.fault = fault;
                self.verify_fault(&jobs[next], start, run)?;
                next += 1;
                if run.fault.as_ref().is_some_and(|fault| fault.kind == FindingKind::Timeout) {
                    break;
                }
            }
        }
        Ok(next)
    }

    fn stepper(&mut self, parameters: &[Parameter], seed: u64) -> Result<Option<Box<dyn Stepper + '_>>> {
        if !self.controller.properties.saves_state {
            return Ok(None);
        }
        let Isolated { plan, watch, .. } = self.controller;
        Ok(Some(Box::new(RemoteStepper::start(plan, watch, parameters, seed)?)))
    }
}
