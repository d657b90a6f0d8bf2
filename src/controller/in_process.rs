//! A controller that is read into memory once and runs in this process: a model, a table or a circuit.

use std::time::{Duration, Instant};

use super::api::{Controller, Description, Job, Run, Session, Start};
use super::files::Watch;
use crate::error::Result;
use crate::stop;

/// A change to its files cannot reach its runs, so they need not be looked at after every one.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);

/// Adds what every controller owes: it stops when asked to, and it is described by the files as they were read.
pub struct InProcess<C> {
    controller: C,
    description: Description,
    watch: Watch,
}

impl<C: Controller> InProcess<C> {
    pub fn new(controller: C, description: Description) -> Result<Self> {
        let watch = Watch::new(description.all_files().cloned().collect());
        watch.check()?;
        Ok(Self { controller, description, watch })
    }
}

impl<C: Controller> Controller for InProcess<C> {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        let session = self.controller.session()?;
        Ok(Box::new(WatchedSession { session, watch: &self.watch, last_look: Instant::now() }))
    }

    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn is_deterministic(&self) -> bool {
        self.controller.is_deterministic()
    }

    fn input_levels(&self, input: usize) -> Option<Vec<f64>> {
        self.controller.input_levels(input)
    }
}

struct WatchedSession<'a> {
    session: Box<dyn Session + 'a>,
    watch: &'a Watch,
    last_look: Instant,
}

impl Session for WatchedSession<'_> {
    fn run(&mut self, jobs: &[Job], start: Start, runs: &mut [Run]) -> Result<usize> {
        stop::check()?;
        if self.last_look.elapsed() > WATCH_INTERVAL {
            self.watch.check()?;
            self.last_look = Instant::now();
        }
        self.session.run(jobs, start, runs)
    }
}
