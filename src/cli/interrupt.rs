//! Ctrl-C: the first asks the work to stop and save, a later one ends the process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::terminal;

/// `timeout` and schedulers signal a process and then its group, which is still one request.
const ECHO: Duration = Duration::from_millis(500);

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let requested = Arc::new(AtomicBool::new(false));
    // Without handlers a signal ends the process at once, which saved work survives too.
    if let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) {
        // Set in the handler itself: a scheduler signals the controller too, whose death must not be judged meanwhile.
        for signal in [SIGINT, SIGTERM] {
            let _ = signal_hook::flag::register(signal, requested.clone());
        }
        std::thread::spawn(move || {
            let mut first: Option<Instant> = None;
            for signal in signals.forever() {
                if first.is_none() {
                    terminal::note("Stopping. Press Ctrl-C again to quit at once.");
                }
                if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            }
        });
    }
    requested
});

/// Set once Ctrl-C was pressed or SIGTERM came. The first call starts to listen.
pub fn flag() -> &'static Arc<AtomicBool> {
    &REQUESTED
}

pub fn is_requested() -> bool {
    flag().load(Ordering::Relaxed)
}
