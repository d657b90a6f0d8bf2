//! The supervisor: a small process that forks a confined host for each cold start and cleans up after it.
//!
//! It runs no foreign code, and hosts cannot signal it. When its socket to the harness closes, for whatever reason,
//! it kills all its descendants and removes the scratch folder.
//!
//! On Linux that includes daemons that have left their session, and elsewhere it reaches the process group. If the
//! supervisor itself is killed, the controller's processes may remain.

use std::ffi::CStr;
use std::fs::File;
use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use libc::pid_t;

use super::descendants::{self, PROCESS_LIMIT};
use super::protocol::{Ended, Ending, Instruction, Limit, Setup, Tracing, receive, send};
use super::shared::Shared;
use super::tail::Tail;
use super::tracer::Tracer;
use super::unix::{self, ChildEvents, Reaped, Wait};
use super::{host, scratch};

/// In the environment of a process that is to become a supervisor.
pub const MARKER: &str = "DOPETEST_SUPERVISOR";

/// How often a host's use of memory, disk and processes is measured.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);

/// Signals that a terminal or a batch system sends to everything. The harness decides what they mean.
const BROADCAST_SIGNALS: [libc::c_int; 6] =
    [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGUSR1, libc::SIGUSR2, libc::SIGPIPE];

/// To be called before `main`. It never returns in a process that was started as a supervisor.
pub fn supervise_if_asked(load: host::Loader) {
    if std::env::var_os(MARKER).is_some() {
        // SAFETY: before `main` there is only this thread.
        unsafe { std::env::remove_var(MARKER) };
        exit(i32::from(Supervisor::start(load).map(Supervisor::serve).is_err()));
    }
}

fn exit(status: i32) -> ! {
    // SAFETY: ends the process without running anything more, foreign exit handlers included.
    unsafe { libc::_exit(status) }
}

struct Supervisor {
    setup: Setup,
    load: host::Loader,
    harness: UnixStream,
    /// The hosts' end of the wake-up socket.
    wakeup: UnixStream,
    shared: Shared,
    children: ChildEvents,
    host: Option<Host>,
    buffer: Vec<u8>,
}

struct Host {
    id: pid_t,
    /// Its standard output and error, until they close.
    output: Option<PipeReader>,
    tail: Tail,
    tracer: Option<Tracer>,
    next_watch: Instant,
}

impl Supervisor {
    /// The harness passes its two sockets and the shared memory as the three standard streams.
    fn start(load: host::Loader) -> io::Result<Self> {
        close_descriptors(&[]);
        name_process(c"ctrl-supervisor");
        let harness = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
        let wakeup = UnixStream::from(io::stdout().as_fd().try_clone_to_owned()?);
        let memory = File::from(io::stderr().as_fd().try_clone_to_owned()?);
        let null = File::options().read(true).write(true).open("/dev/null")?;
        (0..3).for_each(|stream| unix::redirect(stream, &null));
        BROADCAST_SIGNALS.into_iter().for_each(unix::disregard);
        descendants::adopt_orphans();
        let setup: Setup = receive(&harness)?;
        let shared = Shared::map(&memory, setup.capacity)?;
        let children = ChildEvents::install()?;
        Ok(Self { setup, load, harness, wakeup, shared, children, host: None, buffer: vec![0; 64 << 10] })
    }

    fn serve(mut self) {
        let harness_has_died = self.follow_instructions().is_err();
        let _ = self.end_host(Ending::Stopped);
        scratch::remove(&self.setup.scratch);
        if harness_has_died {
            self.setup.plan.temporary_folders.iter().for_each(|folder| scratch::remove(folder));
        }
    }

    fn follow_instructions(&mut self) -> io::Result<()> {
        loop {
            let output = Wait::read(self.host.as_ref().and_then(|host| host.output.as_ref()));
            let timeout = if self.host.is_some() { WATCH_INTERVAL } else { Duration::MAX };
            let [instructed, child, printed] =
                unix::poll([Wait::Read(self.harness.as_fd()), self.children.wait(), output], timeout);
            if let Some(host) = self.host.as_mut().filter(|_| printed) {
                host.drain(&mut self.buffer);
            }
            if let Some(ending) = child.then(|| self.collect()).flatten().or_else(|| self.watch()) {
                self.end_host(ending)?;
            }
            if instructed {
                match receive(&self.harness)? {
                    Instruction::Start(tracing) => self.start_host(tracing)?,
                    Instruction::Stop => self.end_host(Ending::Stopped)?,
                    Instruction::Quit => return Ok(()),
                }
            }
        }
    }

    fn start_host(&mut self, tracing: Option<Tracing>) -> io::Result<()> {
        match self.fork_host(tracing) {
            Ok(host) => self.host = Some(host),
            Err(error) => {
                let ending = Ending::NeverStarted(error.to_string());
                send(&self.harness, &Ended { ending, tail: String::new(), refusals: None })?;
            }
        }
        Ok(())
    }

    fn fork_host(&mut self, tracing: Option<Tracing>) -> io::Result<Host> {
        scratch::wipe(&self.setup.scratch)?;
        let (output, host_output) = unix::pipe_to_us()?;
        // SAFETY: the supervisor has one thread, so its child may do anything.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            0 => self.become_host(&host_output, tracing.is_some()),
            id => {
                // SAFETY: moves our own child. It does the same, so that neither has to wait for the other.
                unsafe { libc::setpgid(id, id) };
                let next_watch = Instant::now() + WATCH_INTERVAL;
                Ok(Host {
                    id,
                    output: Some(output),
                    tail: Tail::default(),
                    tracer: tracing.map(Tracer::new),
                    next_watch,
                })
            }
        }
    }

    fn become_host(&mut self, output: &PipeWriter, traced: bool) -> ! {
        BROADCAST_SIGNALS.into_iter().chain([libc::SIGCHLD]).for_each(unix::restore_default);
        // SAFETY: these calls set attributes of this process.
        unsafe {
            libc::setpgid(0, 0);
            #[cfg(target_os = "linux")]
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        }
        name_process(c"ctrl-host");
        unix::redirect(1, output);
        unix::redirect(2, output);
        // The values that own these descriptors are never used or dropped again, since this function never returns.
        close_descriptors(&[self.wakeup.as_raw_fd()]);
        if traced {
            Tracer::trace_me();
        }
        host::serve(&self.setup, &mut self.shared, &self.wakeup, self.load);
        exit(1)
    }

    /// Collects children that have ended, and says whether the host was among them.
    fn collect(&mut self) -> Option<Ending> {
        self.children.clear();
        let host = self.host.as_mut()?;
        // A traced host stops again as soon as it is resumed. Resuming only after the loop leaves time for instructions.
        let mut stopped = Vec::new();
        while let Reaped::Child(child, status) = unix::reap() {
            if libc::WIFSTOPPED(status) {
                stopped.push((child, status));
            } else if child == host.id {
                return Some(Ending::Died(status));
            }
        }
        let tracer = host.tracer.as_mut()?;
        stopped.into_iter().for_each(|(child, status)| tracer.resume(child, status));
        None
    }

    fn watch(&mut self) -> Option<Ending> {
        let host = self.host.as_mut().filter(|host| Instant::now() >= host.next_watch)?;
        let confinement = &self.setup.plan.confinement;
        let processes = descendants::descendants();
        let ours = (self.setup.capacity * size_of::<f64>()) as u64;
        let memory = processes.iter().map(|process| descendants::memory_of(*process)).sum::<u64>();
        let exceeded = [
            (Limit::Processes, processes.len() > PROCESS_LIMIT),
            (Limit::Memory, memory.saturating_sub(ours) > confinement.memory),
            (Limit::Disk, scratch::exceeds(&self.setup.scratch, confinement.disk)),
        ];
        host.next_watch = Instant::now() + WATCH_INTERVAL;
        exceeded.into_iter().find(|limit| limit.1).map(|limit| Ending::Exceeded(limit.0))
    }

    fn end_host(&mut self, ending: Ending) -> io::Result<()> {
        let Some(mut host) = self.host.take() else { return Ok(()) };
        descendants::end_all(host.id);
        host.drain(&mut self.buffer);
        let refusals = host.tracer.and_then(Tracer::refusals);
        send(&self.harness, &Ended { ending, tail: host.tail.text(), refusals })
    }
}

impl Host {
    fn drain(&mut self, buffer: &mut [u8]) {
        self.output = self.output.take().filter(|output| self.tail.drain(output, buffer));
    }
}

/// `top` would otherwise call it `exe`.
fn name_process(_name: &CStr) {
    #[cfg(target_os = "linux")]
    // SAFETY: the name is a C string.
    unsafe {
        libc::prctl(libc::PR_SET_NAME, _name.as_ptr())
    };
}

/// Closes every descriptor but the standard streams and `kept`, which is ascending.
fn close_descriptors(kept: &[RawFd]) {
    let firsts = [3].into_iter().chain(kept.iter().map(|fd| fd + 1));
    for (first, end) in firsts.zip(kept.iter().copied().chain([RawFd::MAX])).filter(|(first, end)| first < end) {
        // SAFETY: callers never use these descriptors again.
        unsafe {
            #[cfg(target_os = "linux")]
            if libc::syscall(libc::SYS_close_range, first, end - 1, 0) == 0 {
                continue;
            }
            for descriptor in first..end.min(1024) {
                libc::close(descriptor);
            }
        }
    }
}
