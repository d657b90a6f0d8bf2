//! The memory through which jobs and results cross between the harness and a host.
//!
//! The two take turns: the harness fills it and raises `request`, the host works and raises `reply`.
//! Foreign code can scribble on all of it, so the harness trusts no length or value that it finds here.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU64, AtomicUsize};

/// The most jobs in one request.
pub const SLOTS: usize = 64;

/// `Header::step` outside the steps of a run.
pub const NO_STEP: usize = usize::MAX;

/// Values of `Header::operation`.
pub mod operation {
    pub const RUN: usize = 1;
    pub const INITIAL_STATE: usize = 2;
    pub const STEP: usize = 3;
}

#[repr(C, align(64))]
pub struct Header {
    pub request: AtomicU64,
    pub reply: AtomicU64,
    pub operation: AtomicUsize,
    pub jobs: AtomicUsize,
    /// Microseconds that each job may take.
    pub timeout: AtomicU64,
    /// Microseconds that the host took to load the controller.
    pub loading: AtomicU64,
    /// How many jobs of this request the host has begun: 0 while it loads the controller.
    pub begun: AtomicUsize,
    /// The step that it is taking.
    pub step: AtomicUsize,
    /// Not 0 while a plant runs, rather than the controller.
    pub in_plant: AtomicUsize,
    /// Bytes of `Shared::failure`; 0 if all went well.
    pub failure: AtomicUsize,
    /// Bytes of saved state, which follow the samples of a single step.
    pub state: AtomicUsize,
    /// Bytes of `Parts::libraries`.
    pub libraries: AtomicUsize,
    /// Not 0 once the host has leaked so much memory that it should be replaced.
    pub has_leaked: AtomicUsize,
    pub slots: [Slot; SLOTS],
}

/// One job. Its input columns and then its output columns follow those of the job before.
#[repr(C)]
pub struct Slot {
    pub steps: AtomicUsize,
    pub parameter_set: AtomicUsize,
    pub seed: AtomicU64,
}

const FAILURE_BYTES: usize = 32 << 10;
const LIBRARIES_BYTES: usize = 64 << 10;
const LIBRARIES_OFFSET: usize = size_of::<Header>() + FAILURE_BYTES;
const SAMPLES_OFFSET: usize = LIBRARIES_OFFSET + LIBRARIES_BYTES;

pub struct Shared {
    base: NonNull<u8>,
    capacity: usize,
}

/// The regions, borrowed at once.
pub struct Parts<'a> {
    pub header: &'a Header,
    pub failure: &'a mut [u8],
    /// The paths of the libraries that the host has loaded.
    pub libraries: &'a mut [u8],
    pub samples: &'a mut [f64],
}

// SAFETY: the mapping belongs to no thread.
unsafe impl Send for Shared {}

impl Shared {
    /// Room for `capacity` samples, and the file by which another process maps it.
    pub fn create(capacity: usize) -> io::Result<(Self, File)> {
        let file = anonymous_file()?;
        file.set_len(byte_length(capacity) as u64)?;
        Ok((Self::map(&file, capacity)?, file))
    }

    pub fn map(file: &File, capacity: usize) -> io::Result<Self> {
        let (length, access) = (byte_length(capacity), libc::PROT_READ | libc::PROT_WRITE);
        // SAFETY: a new mapping at an address of the kernel's choice overlaps nothing.
        let base = unsafe { libc::mmap(std::ptr::null_mut(), length, access, libc::MAP_SHARED, file.as_raw_fd(), 0) };
        match NonNull::new(base.cast()) {
            Some(start) if base != libc::MAP_FAILED => Ok(Self { base: start, capacity }),
            _ => Err(io::Error::last_os_error()),
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn header(&self) -> &Header {
        // SAFETY: the mapping is page-aligned and starts with a header, which is atomics only.
        unsafe { self.base.cast().as_ref() }
    }

    pub fn parts(&mut self) -> Parts<'_> {
        // SAFETY: the regions are disjoint, aligned and within the mapping, and any bits are valid in them.
        unsafe {
            Parts {
                header: self.base.cast().as_ref(),
                failure: std::slice::from_raw_parts_mut(self.base.add(size_of::<Header>()).as_ptr(), FAILURE_BYTES),
                libraries: std::slice::from_raw_parts_mut(self.base.add(LIBRARIES_OFFSET).as_ptr(), LIBRARIES_BYTES),
                samples: std::slice::from_raw_parts_mut(self.base.add(SAMPLES_OFFSET).cast().as_ptr(), self.capacity),
            }
        }
    }

    /// Zeroes everything, so that one host finds nothing of the one before.
    pub fn clear(&mut self) {
        let length = byte_length(self.capacity);
        // SAFETY: the range is this mapping, and nothing borrows from it.
        unsafe {
            #[cfg(target_os = "linux")]
            if libc::madvise(self.base.as_ptr().cast(), length, libc::MADV_REMOVE) == 0 {
                return;
            }
            self.base.write_bytes(0, length);
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping, and nothing borrows from it.
        unsafe { libc::munmap(self.base.as_ptr().cast(), byte_length(self.capacity)) };
    }
}

/// Samples as room for a saved state.
pub fn as_bytes(samples: &mut [f64]) -> &mut [u8] {
    // SAFETY: the same memory, and any bits are valid as either type.
    unsafe { std::slice::from_raw_parts_mut(samples.as_mut_ptr().cast(), size_of_val(samples)) }
}

fn byte_length(capacity: usize) -> usize {
    SAMPLES_OFFSET + capacity * size_of::<f64>()
}

fn anonymous_file() -> io::Result<File> {
    #[cfg(target_os = "linux")]
    // SAFETY: the name is a C string, and a descriptor that the call returns is ours alone.
    unsafe {
        let descriptor = libc::memfd_create(c"samples".as_ptr(), libc::MFD_CLOEXEC);
        if descriptor >= 0 {
            return Ok(std::os::fd::FromRawFd::from_raw_fd(descriptor));
        }
    }
    tempfile::tempfile()
}
