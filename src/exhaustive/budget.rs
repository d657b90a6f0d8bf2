//! The limits on states, memory and time, and the meter that enforces them.

use std::cell::Cell;
use std::num::NonZeroUsize;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::error::Error;

/// Units of work between two looks at the clock.
const LOOK_EVERY: u64 = 2048;

#[derive(Debug, Clone)]
pub struct Limits {
    /// For the model's states, and again for the pairs of them that a search visits.
    pub states: usize,
    /// Bytes.
    pub memory: usize,
    pub time: Duration,
    /// In the units of [`Budget::spend`]. Unlike time, it ends a search at the same place on every machine.
    pub work: u64,
    /// Input sequences are explored up to this length only.
    pub depth: Option<usize>,
    /// Input sequences that a black box is run on.
    pub runs: u64,
    /// Sessions of a black box that run side by side.
    pub jobs: usize,
    pub interrupted: Arc<AtomicBool>,
}

impl Limits {
    pub const STATES: NonZeroUsize = NonZeroUsize::new(5_000_000).unwrap();
    pub const RUNS: u64 = 20_000;
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            states: Self::STATES.get(),
            memory: 1 << 30,
            time: Duration::from_secs(60),
            work: u64::MAX,
            depth: None,
            runs: Self::RUNS,
            jobs: 1,
            interrupted: crate::stop::flag().clone(),
        }
    }
}

/// Why an exploration ended before it was complete.
#[derive(Debug, Clone)]
pub enum Halt {
    States,
    Memory,
    Time,
    Work,
    Runs,
    Interrupted,
    /// The share of work that this stage was given is used up.
    Allowance,
    /// The model cannot be listed; the text says why, and what to do.
    Unlistable(String),
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        if error.is_interruption() { Self::Interrupted } else { Self::Failed(error) }
    }
}

pub type Explored<T> = Result<T, Halt>;

pub struct Budget {
    pub limits: Limits,
    /// The most states that were admitted so far, for another thread to read.
    pub states_met: Arc<AtomicU64>,
    started: Instant,
    bytes: Rc<Cell<usize>>,
    /// A unit is about one look-up in a table.
    work: u64,
    next_look: u64,
    allowance: u64,
}

impl Budget {
    pub fn new(limits: &Limits) -> Self {
        let memory = limits.memory.min(available_memory().map_or(usize::MAX, |bytes| bytes / 2));
        let limits = Limits { memory, ..limits.clone() };
        Self {
            limits,
            states_met: Arc::default(),
            started: Instant::now(),
            bytes: Rc::default(),
            work: 0,
            next_look: 0,
            allowance: u64::MAX,
        }
    }

    pub fn account(&self) -> Account {
        Account { total: self.bytes.clone(), own: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.get()
    }

    /// What only saves time is kept while most of the memory is free.
    pub fn has_room_to_cache(&self) -> bool {
        self.bytes() < self.limits.memory / 4
    }

    /// Halts after this much more work; `None` lifts that. Unlike time, work is the same in every run.
    pub fn allow(&mut self, work: Option<u64>) {
        self.allowance = work.map_or(u64::MAX, |work| self.work.saturating_add(work));
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Explored<()> {
        self.work += work as u64;
        if self.work < self.next_look && self.bytes.get() <= self.limits.memory { Ok(()) } else { self.look() }
    }

    pub fn look(&mut self) -> Explored<()> {
        self.next_look = self.work + LOOK_EVERY;
        if self.bytes.get() > self.limits.memory {
            Err(Halt::Memory)
        } else if self.limits.interrupted.load(Ordering::Relaxed) {
            Err(Halt::Interrupted)
        } else if self.started.elapsed() > self.limits.time {
            Err(Halt::Time)
        } else if self.work > self.limits.work {
            Err(Halt::Work)
        } else if self.work > self.allowance {
            Err(Halt::Allowance)
        } else {
            Ok(())
        }
    }

    pub fn admit_states(&self, states: usize) -> Explored<()> {
        if states as u64 > self.states_met.load(Ordering::Relaxed) {
            self.states_met.store(states as u64, Ordering::Relaxed);
        }
        if states > self.limits.states.min(u32::MAX as usize / 2) { Err(Halt::States) } else { Ok(()) }
    }

    /// Whether `count` values of this type would still fit.
    pub fn admit<T>(&self, count: usize) -> Explored<()> {
        let needed = count.saturating_mul(size_of::<T>()).saturating_add(self.bytes());
        if needed > self.limits.memory { Err(Halt::Memory) } else { Ok(()) }
    }
}

/// The memory that one structure holds. It is given back when the structure is dropped.
pub struct Account {
    total: Rc<Cell<usize>>,
    own: usize,
}

impl Account {
    pub fn add(&mut self, bytes: usize) {
        self.own += bytes;
        self.total.set(self.total.get() + bytes);
    }

    /// One entry of a hash table, which holds its old and its doubled form while it grows.
    pub fn add_entry<T>(&mut self) {
        self.add(7 * (size_of::<T>() + 1) / 2);
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.total.set(self.total.get() - self.own);
    }
}

/// What the machine, or the container around us, can still give, where the system tells.
fn available_memory() -> Option<usize> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let machine = read("/proc/meminfo").and_then(|text| {
        let line = text.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
        line.split_whitespace().next()?.parse::<usize>().ok()?.checked_mul(1024)
    });
    let container = read("/sys/fs/cgroup/memory.max").and_then(|text| text.trim().parse().ok());
    machine.into_iter().chain(container).min()
}
