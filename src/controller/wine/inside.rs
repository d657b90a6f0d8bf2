//! Makes a host into a Wine process, and calls DLLs from within it.
//!
//! A Wine process is a Linux process in which Wine's ntdll.so has been started. The host does what Wine's own loader
//! does: it loads that library and calls its entry point, which runs host.c and never returns. That program calls
//! back, and the host goes on from there with the same memory, descriptors and confinement.

use std::ffi::{CStr, CString, OsStr, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use libloading::os::unix::Library;

use super::{Wine, prefix, windows_path};
use crate::controller::process::{loaded, unix};
use crate::controller::stepwise::Failure;

/// [`Windows::call`] reads at least the first many words, and passes at most the second.
pub const ARGUMENT_WORDS: std::ops::RangeInclusive<usize> = 4..=38;

/// Takes a text and, if it is a `printf` format, the address of its arguments.
pub type Log = extern "C" fn(usize, usize);

/// The functions of host.c.
#[repr(C)]
pub struct Windows {
    load: unsafe extern "C" fn(*const u16, *mut u32) -> *mut c_void,
    find: unsafe extern "C" fn(*mut c_void, *const c_char) -> *mut c_void,
    call: unsafe extern "C" fn(*const c_void, *const u64, usize, c_int) -> u64,
    /// Says where the two loggers below send their messages.
    pub log_to: extern "C" fn(Log),
    /// The addresses of an FMU's callbacks, which have the calling convention of Windows.
    pub allocate: usize,
    pub release: usize,
    pub log_formatted: usize,
    pub log_plain: usize,
}

/// What host.c is given.
#[repr(C)]
struct Host {
    serve: extern "C" fn(&'static Windows, *mut c_void),
    context: *mut c_void,
    crashed: extern "C" fn(u32),
    loaded: extern "C" fn(*const c_char),
}

static WINDOWS: OnceLock<&'static Windows> = OnceLock::new();

/// Wine's own DLLs lie here, and are no part of the controller.
static SYSTEM_FOLDER: OnceLock<PathBuf> = OnceLock::new();

impl Wine {
    /// Calls `work` within Wine, and ends the process after that. It returns only if Wine cannot be started.
    pub fn enter(&self, scratch: &Path, mut work: &mut dyn FnMut()) -> Result<(), Failure> {
        type Main = unsafe extern "C" fn(c_int, *mut *mut c_char, *mut *mut c_char);
        unsafe extern "C" {
            static environ: *mut *mut c_char;
        }
        let folder = self.host.as_ref().expect("a DLL's Wine has a host");
        let unusable = |error: libloading::Error| {
            let reason = std::error::Error::source(&error).map_or_else(|| error.to_string(), ToString::to_string);
            let fix = format!("remove `{}`, so that it is built again for this Wine", folder.display());
            Failure::unusable(format!("cannot start Wine: {reason}"), fix)
        };
        let _ = SYSTEM_FOLDER.set(self.template.canonicalize().unwrap_or_default());
        let host = Host { serve, context: (&raw mut work).cast(), crashed, loaded: note_dll };
        let words = [self.loader.clone(), folder.join("host.exe"), format!("{:p}", &raw const host).into()];
        // Wine overwrites its arguments in place, and takes them to lie one after the other.
        let mut text: Vec<u8> = words.iter().flat_map(|word| [word.as_os_str().as_bytes(), b"\0"].concat()).collect();
        let mut arguments = Vec::new();
        let mut offset = 0;
        for word in &words {
            arguments.push(text.as_mut_ptr().wrapping_add(offset).cast::<c_char>());
            offset += word.as_os_str().len() + 1;
        }
        arguments.push(std::ptr::null_mut());
        let variables = self.make_prefix(scratch)?;
        // SAFETY: a host has one thread until the controller starts others. The entry point is called as Wine's loader
        // calls it, and since it never returns, everything on this stack stays as it is.
        unsafe {
            variables.iter().for_each(|(name, value)| std::env::set_var(name, value));
            std::env::set_var(prefix::IS_LOADED, "1");
            let adapter = Library::open(Some(folder.join("adapter.so")), libc::RTLD_NOW | OWN_SYMBOLS_FIRST);
            let adapter = adapter.map_err(unusable)?;
            let main = adapter.get::<Main>(b"__wine_main").map_err(unusable)?;
            main(words.len() as c_int, arguments.as_mut_ptr(), environ);
        }
        Err(Failure::unusable("Wine did not start", "try another release of Wine"))
    }
}

/// `RTLD_DEEPBIND` in glibc, by which Wine finds the adapter's `realpath` before the system's.
const OWN_SYMBOLS_FIRST: c_int = 8;

extern "C" fn serve(windows: &'static Windows, context: *mut c_void) {
    let _ = WINDOWS.set(windows);
    // SAFETY: `context` is the closure that `enter` keeps. No foreign exit handler is to run afterwards.
    unsafe {
        (*context.cast::<&mut dyn FnMut()>())();
        libc::_exit(1)
    }
}

/// Ends the process with the signal that the same fault gives on Linux.
extern "C" fn crashed(code: u32) {
    let (what, signal) = match code {
        0xC000_0005 => ("access violation", libc::SIGSEGV),
        0xC000_00FD => ("stack overflow", libc::SIGSEGV),
        0xC000_001D | 0xC000_0096 => ("illegal instruction", libc::SIGILL),
        0xC000_008D..=0xC000_0095 => ("arithmetic error", libc::SIGFPE),
        0xE06D_7363 | 0x2047_4343 => ("C++ exception", libc::SIGABRT),
        _ => ("exception", libc::SIGABRT),
    };
    eprintln!("Unhandled {what} (Windows code {code:#010X})");
    unix::restore_default(signal);
    // SAFETY: ends this process.
    unsafe {
        libc::raise(signal);
        libc::_exit(1)
    }
}

extern "C" fn note_dll(path: *const c_char) {
    // SAFETY: host.c passes a C string.
    let path = Path::new(OsStr::from_bytes(unsafe { CStr::from_ptr(path) }.to_bytes()));
    let is_wines = |path: &PathBuf| SYSTEM_FOLDER.get().is_some_and(|folder| path.starts_with(folder));
    if let Some(path) = path.canonicalize().ok().filter(|path| !is_wines(path)) {
        loaded::note(path);
    }
}

/// A DLL that is loaded for good.
#[derive(Clone, Copy)]
pub struct Module {
    pub windows: &'static Windows,
    handle: *mut c_void,
}

impl Module {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        const MODULE_NOT_FOUND: u32 = 126;
        const INITIALISATION_FAILED: u32 = 1114;
        let windows = *WINDOWS.get().expect("a host enters Wine before it loads a DLL");
        let name: Vec<u16> = windows_path(path).encode_utf16().chain([0]).collect();
        let mut error = 0;
        // SAFETY: loading runs foreign code, which is what a host is for.
        let handle = unsafe { (windows.load)(name.as_ptr(), &mut error) };
        let cause = match error {
            _ if !handle.is_null() => return Ok(Self { windows, handle }),
            // Only what Wine has printed names the DLL that is missing, and a fault carries that along.
            MODULE_NOT_FOUND => return Err(Failure::crash("could not be loaded")),
            INITIALISATION_FAILED => "it failed to initialise".to_owned(),
            _ => format!("Windows error {error}"),
        };
        let name = path.file_name().unwrap_or_default().display();
        let fix = "it may need a licence, or more of Windows than Wine has; ask its vendor";
        Err(Failure::unusable(format!("cannot load `{name}` under Wine: {cause}"), fix))
    }

    pub fn address(self, name: &str) -> Option<*mut c_void> {
        let name = CString::new(name).ok()?;
        // SAFETY: the module is loaded, and the name is a C string.
        Some(unsafe { (self.windows.find)(self.handle, name.as_ptr()) }).filter(|address| !address.is_null())
    }
}

impl Windows {
    /// Gives the bits of the function's result.
    ///
    /// # Safety
    /// `function` must be a DLL's that takes the first `count` words at `arguments`. Their number is within
    /// [`ARGUMENT_WORDS`], even if `count` is less.
    #[inline]
    pub unsafe fn call(
        &self,
        function: *const c_void,
        arguments: *const u64,
        count: usize,
        returns_float: bool,
    ) -> u64 {
        // SAFETY: passed on to the caller.
        unsafe { (self.call)(function, arguments, count, returns_float.into()) }
    }
}
