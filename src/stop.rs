//! The request to stop early, from Ctrl-C, a scheduler or `--deadline`. Like a signal, it is for the whole process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use crate::error::{Error, Result};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Once it is set, it stays set.
pub fn flag() -> &'static Arc<AtomicBool> {
    &REQUESTED
}

pub fn is_requested() -> bool {
    flag().load(Ordering::Relaxed)
}

/// Fails with an [interruption](Error::is_interruption) once a stop has been requested.
pub fn check() -> Result<()> {
    if is_requested() { Err(Error::interruption()) } else { Ok(()) }
}
