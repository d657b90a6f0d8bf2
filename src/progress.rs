//! What long work tells whoever is watching. Events may come from any thread.

pub enum Event<'a> {
    /// Testing begins or is resumed. `tests` is `None` where only the time limits them.
    Began { tests: Option<u64>, tests_done: u64 },
    /// This many more tests were made.
    Tests(u64),
    /// The name of the phase that begins.
    Stage(&'a str),
    /// Something that the user should read now, such as the cost of a confirmation.
    Note(&'a str),
}

pub type Observer<'a> = &'a (dyn Fn(Event) + Sync);
