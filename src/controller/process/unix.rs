//! Safe forms of the few system calls that the standard library lacks.

use std::ffi::CString;
use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::Path;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Duration;

use libc::{c_int, pid_t};

/// What to wait for on one descriptor.
#[derive(Clone, Copy)]
pub enum Wait<'a> {
    Read(BorrowedFd<'a>),
    Write(BorrowedFd<'a>),
    Nothing,
}

impl<'a> Wait<'a> {
    pub fn read(source: Option<&'a impl AsFd>) -> Self {
        source.map_or(Self::Nothing, |source| Self::Read(source.as_fd()))
    }
}

/// Which descriptors are ready or closed. None is, after the timeout or a signal.
pub fn poll<const N: usize>(waits: [Wait; N], timeout: Duration) -> [bool; N] {
    let mut entries = waits.map(|wait| {
        let (fd, events) = match wait {
            Wait::Read(fd) => (fd.as_raw_fd(), libc::POLLIN),
            Wait::Write(fd) => (fd.as_raw_fd(), libc::POLLOUT),
            Wait::Nothing => (-1, 0),
        };
        libc::pollfd { fd, events, revents: 0 }
    });
    let milliseconds = timeout.as_micros().div_ceil(1000).min(c_int::MAX as u128) as c_int;
    // SAFETY: `entries` holds `N` initialised entries.
    unsafe { libc::poll(entries.as_mut_ptr(), N as libc::nfds_t, milliseconds) };
    entries.map(|entry| entry.revents != 0)
}

pub fn set_nonblocking(pipe: &impl AsRawFd) {
    // SAFETY: only changes a flag of a descriptor that is open.
    unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
}

/// A pipe whose reading end never blocks.
pub fn pipe_to_us() -> io::Result<(PipeReader, PipeWriter)> {
    let (reader, writer) = io::pipe()?;
    set_nonblocking(&reader);
    Ok((reader, writer))
}

/// Makes `source` the standard stream `stream`.
pub fn redirect(stream: c_int, source: &impl AsRawFd) {
    // SAFETY: the standard streams are owned by no Rust value.
    unsafe { libc::dup2(source.as_raw_fd(), stream) };
}

/// Makes a signal harmless here. Unlike ignoring it, this does not pass to programs that we start.
pub fn disregard(signal: c_int) {
    extern "C" fn nothing(_: c_int) {}
    handle(signal, nothing as *const () as libc::sighandler_t);
}

pub fn restore_default(signal: c_int) {
    handle(signal, libc::SIG_DFL);
}

fn handle(signal: c_int, handler: libc::sighandler_t) {
    // SAFETY: zeroes are a valid `sigaction`, and our handlers are async-signal-safe.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler;
        action.sa_flags = libc::SA_RESTART;
        libc::sigaction(signal, &action, std::ptr::null_mut());
    }
}

/// Becomes readable when a child of this process ends or stops. A process has at most one.
pub struct ChildEvents {
    reader: PipeReader,
    _writer: PipeWriter,
}

static CHILD_EVENTS_PIPE: AtomicI32 = AtomicI32::new(-1);

impl ChildEvents {
    pub fn install() -> io::Result<Self> {
        extern "C" fn notify(_: c_int) {
            // SAFETY: writes one byte to a pipe. That succeeds, and so leaves `errno` alone, unless the pipe is full.
            unsafe { libc::write(CHILD_EVENTS_PIPE.load(Ordering::Relaxed), [0u8].as_ptr().cast(), 1) };
        }
        let (reader, writer) = pipe_to_us()?;
        set_nonblocking(&writer);
        CHILD_EVENTS_PIPE.store(writer.as_raw_fd(), Ordering::Relaxed);
        handle(libc::SIGCHLD, notify as *const () as libc::sighandler_t);
        Ok(Self { reader, _writer: writer })
    }

    pub fn wait(&self) -> Wait<'_> {
        Wait::Read(self.reader.as_fd())
    }

    pub fn clear(&self) {
        let _ = (&self.reader).read(&mut [0; 4096]);
    }
}

pub enum Reaped {
    /// A child that ended or stopped, and its wait status.
    Child(pid_t, c_int),
    NoneYet,
    NoChildren,
}

/// Collects one child, if any has ended, without waiting.
pub fn reap() -> Reaped {
    #[cfg(target_os = "linux")]
    let flags = libc::WNOHANG | libc::__WALL;
    #[cfg(not(target_os = "linux"))]
    let flags = libc::WNOHANG;
    let mut status = 0;
    // SAFETY: `status` is a valid place for the result.
    match unsafe { libc::waitpid(-1, &mut status, flags) } {
        0 => Reaped::NoneYet,
        -1 => Reaped::NoChildren,
        child => Reaped::Child(child, status),
    }
}

/// The most memory that this process has held, in bytes.
pub fn peak_memory() -> u64 {
    // SAFETY: zeroes are a valid `rusage`, which the call fills.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 * if cfg!(target_vendor = "apple") { 1 } else { 1024 }
}

/// Bytes that may still be written to the disk that holds `path`, where it tells.
pub fn free_space(path: &Path) -> Option<u128> {
    let path = CString::new(path.as_os_str().as_encoded_bytes()).ok()?;
    // SAFETY: zeroes are a valid `statvfs`, which the call fills.
    let (status, disk) = unsafe {
        let mut disk: libc::statvfs = std::mem::zeroed();
        (libc::statvfs(path.as_ptr(), &mut disk), disk)
    };
    (status == 0 && disk.f_blocks > 0).then(|| u128::from(disk.f_bavail) * u128::from(disk.f_frsize))
}
