//! Ctrl-C and `--deadline`: they ask the work to stop and save. A second Ctrl-C ends the process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Once};
use std::thread;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::terminal;
use crate::error::{Error, Result};
use crate::stop;

const SIGNALS: [i32; 2] = [SIGINT, SIGTERM];

/// `timeout` and schedulers signal a process and then its group, which is still one request.
const ECHO: Duration = Duration::from_millis(500);

static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Marks the moment from which a deadline counts.
pub fn start_clock() {
    LazyLock::force(&STARTED);
}

/// Set once Ctrl-C was pressed, SIGTERM came or the deadline passed. The first call starts to listen.
pub fn flag() -> &'static Arc<AtomicBool> {
    static LISTENING: Once = Once::new();
    LISTENING.call_once(listen);
    stop::flag()
}

pub fn is_requested() -> bool {
    flag().load(Ordering::Relaxed)
}

/// Requests a stop once the command has run for this long. Only the first call counts.
pub fn set_deadline(deadline: Duration) -> Result<()> {
    static IS_SET: AtomicBool = AtomicBool::new(false);
    if IS_SET.swap(true, Ordering::Relaxed) {
        return Ok(());
    }
    let timer = thread::Builder::new().spawn(move || {
        thread::sleep(deadline.saturating_sub(STARTED.elapsed()));
        if !stop::flag().swap(true, Ordering::Relaxed) {
            terminal::note("Stopping, since the deadline has passed.");
        }
    });
    timer.map(drop).map_err(|error| {
        Error::new(format!("cannot start the thread that keeps the deadline: {error}"))
            .fix("raise the limit on processes (`ulimit -u`), or leave out --deadline")
    })
}

fn listen() {
    // Set in the handler itself: a scheduler signals the controller too, whose death must not be judged meanwhile.
    for signal in SIGNALS {
        // Without a handler a signal ends the process at once, which saved work survives too.
        let _ = signal_hook::flag::register(signal, stop::flag().clone());
    }
    let listener = Signals::new(SIGNALS).and_then(|signals| thread::Builder::new().spawn(|| answer(signals)));
    if listener.is_err() {
        for signal in SIGNALS {
            let was_signalled = Arc::new(AtomicBool::new(false));
            let _ = signal_hook::flag::register_conditional_default(signal, was_signalled.clone());
            let _ = signal_hook::flag::register(signal, was_signalled);
        }
    }
}

fn answer(mut signals: Signals) {
    let mut first: Option<Instant> = None;
    for signal in signals.forever() {
        if first.is_none() {
            terminal::note("Stopping. Press Ctrl-C again to quit at once.");
        }
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    }
}
