//! Loads a shared library into a host, for good.

use std::error::Error as _;
use std::ffi::c_void;
use std::path::Path;

use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

use super::symbol::Symbol;
use crate::controller::stepwise::Failure;
use crate::controller::wine::image::is_windows_file;
use crate::controller::wine::inside::{Module, Windows};

/// The longest chain of libraries that need each other and lie beside the first.
const NEIGHBOUR_LIMIT: usize = 32;

#[derive(Clone, Copy)]
pub enum Loaded {
    System(&'static Library),
    Windows(Module),
}

impl Loaded {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        if is_windows_file(path) {
            return Module::open(path).map(Self::Windows);
        }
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
        Ok(Self::System(Box::leak(Box::new(library))))
    }

    /// For a DLL, through what its functions are called.
    pub fn windows(self) -> Option<&'static Windows> {
        match self {
            Self::System(_) => None,
            Self::Windows(module) => Some(module.windows),
        }
    }

    /// Of a function or a variable.
    pub fn address(self, name: &str) -> Result<*mut c_void, Failure> {
        let address = match self {
            // SAFETY: only the address is taken, and the library is never unloaded.
            Self::System(library) => unsafe { library.get::<*mut c_void>(name.as_bytes()).ok().map(|it| *it) },
            Self::Windows(module) => module.address(name),
        };
        address.ok_or_else(|| {
            Failure::unusable(format!("the library does not export `{name}`"), "`nm -g` lists what it does export")
        })
    }

    /// # Safety
    /// `F` must be the type of the function that the library defines under that name.
    pub unsafe fn function<F>(self, name: &str) -> Result<Symbol<F>, Failure> {
        // SAFETY: passed on to the caller.
        self.address(name).map(|address| unsafe { Symbol::new(address, self.windows()) })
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
