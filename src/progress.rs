//! What long work tells whoever is watching. Events may come from any thread.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The time between two readings of work that is [watched](watch).
const READING_INTERVAL: Duration = Duration::from_millis(100);

/// The stage in which the count of tests is the progress.
pub const TESTING: &str = "testing";

pub enum Event<'a> {
    /// Testing begins or is resumed. `tests` is `None` where only the time limits them.
    Began { tests: Option<u64>, tests_done: u64 },
    /// This many more tests were made.
    Tests(u64),
    /// The name of the phase that begins.
    Stage(&'a str),
    /// The phase will take about this many more runs, or other units of its work.
    Expect(u64),
    /// The phase ends after this time at the latest.
    TimeLimit(Duration),
    /// This many more units of the phase's work are done.
    Done(u64),
    /// What long work beside the tests will take, before it is begun.
    Cost(&'a str),
    /// Something else that the user should read now.
    Note(&'a str),
}

pub type Observer<'a> = &'a (dyn Fn(Event) + Sync);

/// Does `work`, whose size is not known beforehand, and meanwhile tells `observer` how `done` grows.
pub fn watch<T>(observer: Observer, limit: Duration, done: impl Fn() -> u64 + Send, work: impl FnOnce() -> T) -> T {
    observer(Event::TimeLimit(limit));
    let (working, ended) = mpsc::channel::<()>();
    let mut told = done();
    let watcher = move || {
        while ended.recv_timeout(READING_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            let now = done();
            observer(Event::Done(now - told));
            told = now;
        }
    };
    std::thread::scope(|scope| {
        let _working = working;
        // If no thread is to be had, the work goes unwatched.
        let _ = std::thread::Builder::new().spawn_scoped(scope, watcher);
        work()
    })
}
