//! Workers side by side, each with its own session. What they give back does not depend on how many there are.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use super::journal::Journal;
use super::observation::Observation;
use crate::contract::Allowance;
use crate::controller::{Controller, Job, Run, Session, Start};
use crate::error::Result;
use crate::search::{Case, Workbench};
use crate::stop;

const BATCH_LIMIT: usize = 64;
/// The last batches are not made smaller than this, unless their runs are slow.
const LEAST_SHARE: usize = 8;
const BATCH_SAMPLES: usize = 1 << 20;
/// A batch should be long enough to hide the hand-over, and short enough to stop soon when asked.
const BATCH_TIME: Duration = Duration::from_millis(2);
/// Less work than this is not worth a thread.
const THREAD_TIME: Duration = Duration::from_micros(200);
/// About what it takes to draw and judge a test, however quick its run is.
const HANDLING_TIME: Duration = Duration::from_micros(5);

pub struct Pool<'c> {
    workers: Vec<Worker<'c>>,
    shared: Shared<'c>,
}

/// How much there is to do.
#[derive(Clone, Copy)]
pub struct Workload {
    pub items: usize,
    /// About how many numbers the inputs of one item hold.
    pub samples: usize,
    /// The most threads to use.
    pub threads: usize,
}

pub struct Shared<'c> {
    controller: &'c dyn Controller,
    journal: Journal,
    /// Nanoseconds a run, lately.
    pace: AtomicU64,
}

/// One thread's session, and the buffers that it uses again from batch to batch.
#[derive(Default)]
pub struct Worker<'c> {
    pub link: Link<'c>,
    pub bench: Workbench,
    pub cases: Vec<(Case, Allowance)>,
    pub spare: Observation,
}

/// A session, opened when it is first needed, and the runs that it last made.
#[derive(Default)]
pub struct Link<'c> {
    session: Option<Box<dyn Session + 'c>>,
    pub runs: Vec<Run>,
}

impl<'c> Link<'c> {
    /// As [`Session::run`]. `ids` name the runs in the journal.
    pub fn run(&mut self, shared: &Shared<'c>, jobs: &[Job], ids: &[u64], start: Start) -> Result<usize> {
        if self.runs.len() < jobs.len() {
            self.runs.resize_with(jobs.len(), Run::default);
        }
        let recalled = shared.journal.recall(ids, jobs, start, &mut self.runs);
        if recalled == jobs.len() {
            return Ok(recalled);
        }
        let session = match &mut self.session {
            Some(session) => session,
            empty => empty.insert(shared.controller.session()?),
        };
        let runs = &mut self.runs[recalled..jobs.len()];
        let jobs = &jobs[recalled..];
        let ids = &ids[recalled..];
        let began = Instant::now();
        let made = session.run(jobs, start, runs)?;
        let pace = began.elapsed() / made.max(1) as u32;
        shared.pace.store(pace.as_nanos() as u64, Relaxed);
        if !stop::is_requested() {
            shared.journal.keep(pace, &ids[..made], jobs, start, runs)?;
        }
        Ok(recalled + made)
    }
}

impl Shared<'_> {
    pub fn pace(&self) -> Duration {
        Duration::from_nanos(self.pace.load(Relaxed))
    }
}

impl<'c> Pool<'c> {
    pub fn new(controller: &'c dyn Controller, jobs: usize, journal: Journal) -> Self {
        let pace = AtomicU64::new(BATCH_TIME.as_nanos() as u64);
        let workers = (0..jobs.max(1)).map(|_| Worker::default()).collect();
        Self { workers, shared: Shared { controller, journal, pace } }
    }

    pub fn size(&self) -> usize {
        self.workers.len()
    }

    pub fn shared(&self) -> &Shared<'c> {
        &self.shared
    }

    pub fn clear_journal(&mut self) -> Result<()> {
        self.shared.journal.clear()
    }

    /// Does `work` on batches of the items. It pushes one result for each item, and says whether to go on. The results
    /// are those before the first item that was not done. The calling thread does `meanwhile` before it takes any.
    pub fn spread<T: Send>(
        &mut self,
        Workload { items, samples, threads }: Workload,
        meanwhile: impl FnOnce(),
        work: impl Fn(&mut Worker<'c>, &Shared<'c>, Range<usize>, &mut Vec<T>) -> Result<bool> + Sync,
    ) -> Result<Vec<T>> {
        let shared = &self.shared;
        let worthwhile = (shared.pace() + HANDLING_TIME).as_nanos() * items as u128 / THREAD_TIME.as_nanos();
        let threads = threads.min(items).min(worthwhile as usize).clamp(1, self.workers.len());
        let most = BATCH_LIMIT.min(BATCH_SAMPLES / samples.max(1)).min(items.div_ceil(threads)).max(1);
        let next = AtomicUsize::new(0);
        let stopped = AtomicBool::new(false);
        let take_batches = |worker: &mut Worker<'c>| {
            let mut batches = Vec::new();
            while !stopped.load(Relaxed) && !stop::is_requested() {
                // Batches shrink towards the end, so that the threads finish together.
                let fair_share = items.saturating_sub(next.load(Relaxed)).div_ceil(threads);
                let most = most.min(fair_share.max(LEAST_SHARE));
                let size = ((BATCH_TIME.as_nanos() / shared.pace().as_nanos().max(1)) as usize).clamp(1, most);
                let first = next.fetch_add(size, Relaxed);
                if first >= items {
                    break;
                }
                let mut results = Vec::with_capacity(size);
                let goes_on = work(worker, shared, first..items.min(first + size), &mut results);
                stopped.fetch_or(!matches!(goes_on, Ok(true)), Relaxed);
                // The interrupt may have reached the controller too, and would then look like its fault.
                if !stop::is_requested() {
                    batches.push((first, results, goes_on));
                }
            }
            batches
        };
        let (own, others) = self.workers[..threads].split_at_mut(1);
        let mut batches = std::thread::scope(|scope| {
            // Where the system allows no more threads, those that there are do all the work.
            let start = |worker| std::thread::Builder::new().spawn_scoped(scope, || take_batches(worker)).ok();
            let helpers: Vec<_> = others.iter_mut().map_while(start).collect();
            meanwhile();
            let mut batches = take_batches(&mut own[0]);
            for helper in helpers {
                batches.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            batches
        });
        batches.sort_by_key(|(first, ..)| *first);
        let mut all = Vec::with_capacity(items);
        for (first, results, goes_on) in batches {
            if first != all.len() {
                break;
            }
            all.extend(results);
            if !goes_on? {
                break;
            }
        }
        Ok(all)
    }
}
