//! The libraries that a controller loads while it runs, which no file's header shows.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Mutex, PoisonError};

/// Where the operating system's packages keep their libraries.
const SYSTEM_FOLDERS: [&str; 4] = ["/lib", "/lib64", "/usr/lib", "/usr/lib64"];

pub fn is_system_library(path: &Path) -> bool {
    SYSTEM_FOLDERS.iter().any(|folder| path.starts_with(folder))
}

/// Libraries that another loader than the system's has loaded, and their number, which is cheaper to look at.
static NOTED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static NOTED_COUNT: AtomicU64 = AtomicU64::new(0);

pub fn note(library: PathBuf) {
    let mut noted = NOTED.lock().unwrap_or_else(PoisonError::into_inner);
    if !noted.contains(&library) {
        noted.push(library);
        NOTED_COUNT.fetch_add(1, Release);
    }
}

/// What a host has seen loaded.
pub struct LoadedLibraries {
    /// How many loads the system's loader had counted at the last look.
    loads: u64,
    seen: Vec<PathBuf>,
    /// The paths of those that the controller loaded, each ended by a zero byte.
    listing: Vec<u8>,
}

impl LoadedLibraries {
    /// To be called before any foreign code is loaded.
    pub fn new() -> Self {
        Self { loads: system::loads(), seen: system::paths(), listing: Vec::new() }
    }

    /// Tells the harness through shared memory. It costs next to nothing unless something new has been loaded.
    pub fn publish(&mut self, room: &mut [u8], length: &AtomicUsize) {
        let loads = system::loads() + NOTED_COUNT.load(Acquire);
        if std::mem::replace(&mut self.loads, loads) == loads {
            return;
        }
        let noted = NOTED.lock().unwrap_or_else(PoisonError::into_inner).clone();
        for path in system::paths().into_iter().chain(noted) {
            if self.seen.contains(&path) {
                continue;
            }
            if let Some(whole) = std::path::absolute(&path).ok().filter(|whole| !is_system_library(whole)) {
                self.listing.extend(whole.as_os_str().as_bytes());
                self.listing.push(0);
            }
            self.seen.push(path);
        }
        let fitting = self.listing.len().min(room.len());
        room[..fitting].copy_from_slice(&self.listing[..fitting]);
        length.store(fitting, Release);
    }
}

/// The paths that a host has published.
pub fn paths_in(listing: &[u8]) -> impl Iterator<Item = &Path> {
    let whole = listing.split_inclusive(|byte| *byte == 0).filter_map(|entry| entry.strip_suffix(&[0]));
    whole.map(|bytes| Path::new(OsStr::from_bytes(bytes)))
}

#[cfg(target_os = "linux")]
mod system {
    use std::ffi::{CStr, c_int, c_void};

    use super::{OsStr, OsStrExt, PathBuf};

    pub fn loads() -> u64 {
        unsafe extern "C" fn first(info: *mut libc::dl_phdr_info, _: usize, loads: *mut c_void) -> c_int {
            // SAFETY: the loader passes a valid entry, and `loads` is the number below.
            unsafe { *loads.cast::<u64>() = (*info).dlpi_adds };
            1
        }
        let mut loads = 0u64;
        // SAFETY: the callback matches what it is given.
        unsafe { libc::dl_iterate_phdr(Some(first), (&raw mut loads).cast()) };
        loads
    }

    pub fn paths() -> Vec<PathBuf> {
        unsafe extern "C" fn each(info: *mut libc::dl_phdr_info, _: usize, paths: *mut c_void) -> c_int {
            // SAFETY: the loader passes a valid entry with a C string, and `paths` is the list below.
            unsafe {
                if !(*info).dlpi_name.is_null() {
                    let name = OsStr::from_bytes(CStr::from_ptr((*info).dlpi_name).to_bytes());
                    (*paths.cast::<Vec<PathBuf>>()).push(name.into());
                }
            }
            0
        }
        let mut paths: Vec<PathBuf> = Vec::new();
        // SAFETY: the callback matches what it is given.
        unsafe { libc::dl_iterate_phdr(Some(each), (&raw mut paths).cast()) };
        paths
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn loads() -> u64 {
        0
    }

    pub fn paths() -> Vec<super::PathBuf> {
        Vec::new()
    }
}
