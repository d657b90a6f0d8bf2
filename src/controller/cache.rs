//! What is slow to make and can always be made again: Wine's prefix, and FMUs compiled from their sources.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::process::scratch::{absolute, own_folder, remove};
use crate::error::{Error, Result};
use crate::hash::hash;
use crate::stop;

const VARIABLE: &str = "DOPETEST_CACHE";

/// In an entry once it is whole.
const READY: &str = "ready";

/// Hexadecimal digits of a key's hash that go into an entry's name.
const DIGITS: usize = 32;

const LOCK_PAUSE: Duration = Duration::from_millis(100);

/// The folder for this `key`, which `make` fills unless that has been done. Of several processes, one does the work.
pub fn entry(kind: &str, key: &[&str], make: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
    let folder = root()?.join(format!("{kind}-{}", &hash(key.join("\0").as_bytes())[..DIGITS]));
    let ready = folder.join(READY);
    if ready.exists() {
        return Ok(folder);
    }
    let failed = |error| cannot_write(&folder, &error);
    let lock = File::create(folder.with_extension("lock")).map_err(failed)?;
    // Some network file systems have no locks, and there the work is done without one.
    while let Err(TryLockError::WouldBlock) = lock.try_lock() {
        stop::check()?;
        std::thread::sleep(LOCK_PAUSE);
    }
    if !ready.exists() {
        // An earlier attempt may have been killed.
        remove(&folder);
        fs::create_dir_all(&folder).map_err(failed)?;
        make(&folder).inspect_err(|_| remove(&folder))?;
        write(&ready, "")?;
    }
    Ok(folder)
}

/// Writes a file of an entry that is being made.
pub fn write(path: &Path, text: &str) -> Result<()> {
    fs::write(path, text).map_err(|error| cannot_write(path, &error))
}

fn cannot_write(path: &Path, error: &std::io::Error) -> Error {
    Error::io("write to", path, error).fix(format!("set {VARIABLE} to a writable folder"))
}

fn root() -> Result<PathBuf> {
    let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    if let Some(chosen) = variable(VARIABLE) {
        fs::create_dir_all(&chosen).map_err(|error| cannot_write(&chosen, &error))?;
        return absolute(&chosen);
    }
    let usual = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
    match usual.map(|folder| folder.join("dopetest")).filter(|folder| fs::create_dir_all(folder).is_ok()) {
        Some(folder) => absolute(&folder),
        None => {
            // SAFETY: the call only reads an attribute of this process.
            let user = unsafe { libc::getuid() };
            own_folder(absolute(&std::env::temp_dir())?.join(format!("dopetest-cache-{user}")))
        }
    }
}
