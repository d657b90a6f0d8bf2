//! Loads a shared library into a host, for good.

use std::error::Error as _;
use std::path::Path;

use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

use crate::controller::stepwise::Failure;

/// The longest chain of libraries that need each other and lie beside the first.
const NEIGHBOUR_LIMIT: usize = 32;

#[derive(Clone, Copy)]
pub struct Loaded(&'static Library);

impl Loaded {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        open_with_neighbours(path, &mut { NEIGHBOUR_LIMIT }).map_err(|reason| {
            let fix =
                "if it needs other libraries, put them beside it or set LD_LIBRARY_PATH in the controller's `env`";
            Failure::unusable(format!("cannot load the library: {reason}"), fix)
        })
    }

    /// `flags` are `dlopen`'s.
    pub fn open_with(path: &Path, flags: libc::c_int) -> Result<Self, String> {
        // SAFETY: loading runs foreign code, which is what a host is for.
        let library = unsafe { Library::open(Some(path), flags) };
        let library = library.map_err(|error| error.source().map_or_else(|| error.to_string(), ToString::to_string))?;
        Ok(Self(Box::leak(Box::new(library))))
    }

    /// # Safety
    /// `T` must be a pointer to what the library defines under that name.
    pub unsafe fn optional<T: Copy>(self, name: &str) -> Option<T> {
        // SAFETY: the caller vouches for the type, and the library is never unloaded.
        unsafe { self.0.get::<T>(name.as_bytes()).ok().map(|symbol| *symbol) }
    }

    /// # Safety
    /// As for [`Self::optional`].
    pub unsafe fn required<T: Copy>(self, name: &str) -> Result<T, Failure> {
        // SAFETY: passed on to the caller.
        unsafe { self.optional(name) }.ok_or_else(|| {
            Failure::unusable(format!("the library does not export `{name}`"), "`nm -g` lists what it does export")
        })
    }
}

/// Vendors ship a library with those that it needs in one folder, where the system's loader does not look.
fn open_with_neighbours(path: &Path, attempts: &mut usize) -> Result<Loaded, String> {
    loop {
        // Binding at once reports a missing function now, instead of as a crash on the input that reaches it.
        let reason = match Loaded::open_with(path, RTLD_NOW | RTLD_LOCAL) {
            Ok(loaded) => return Ok(loaded),
            Err(reason) => reason,
        };
        let missing = reason.split_once(": cannot open shared object").map(|(name, _)| path.with_file_name(name));
        match missing.filter(|neighbour| *attempts > 0 && neighbour != path && neighbour.is_file()) {
            Some(neighbour) => {
                *attempts -= 1;
                open_with_neighbours(&neighbour, attempts)?;
            }
            None => return Err(reason),
        }
    }
}
