//! What long work tells whoever is watching. Events may come from any thread.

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
    /// This many more units of the phase's work are done.
    Done(u64),
    /// What long work beside the tests will take, before it is begun.
    Cost(&'a str),
    /// Something else that the user should read now.
    Note(&'a str),
}

pub type Observer<'a> = &'a (dyn Fn(Event) + Sync);
