//! The harness's handle on one supervisor and its current host.

use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::protocol::{Ended, Ending, Instruction, Plan, Refusal, Setup, Tracing, receive, send};
use super::shared::{NO_STEP, Shared};
use super::unix::{self, Wait};
use super::{confine, loaded, scratch, supervisor, wording};
use crate::controller::files::Watch;
use crate::controller::stepwise::Failure;
use crate::error::{Error, Result};
use crate::format::{Fault, FindingKind};
use crate::stop;
use crate::trace::Provider;

/// The least time that a library or an FMU gets to load, which is no part of a run.
const LOADING_TIME: Duration = Duration::from_secs(10);

/// Where a host times its runs itself, the harness steps in this much later.
const SELF_TIMED_GRACE: Duration = Duration::from_secs(5);

/// The supervisor is not named after the harness, so that `pkill dopetest` leaves it to clean up.
const SUPERVISOR_NAME: &str = "ctrl-supervisor";

pub struct Worker<'a> {
    plan: &'a Plan,
    watch: &'a Watch,
    supervisor: Child,
    socket: UnixStream,
    wakeup: UnixStream,
    pub shared: Shared,
    /// Requests that the current host has had; 0 if there is no host.
    requests: u64,
    /// For each job from now on.
    pub timeout: Duration,
    /// How hosts are traced from now on.
    pub tracing: Option<Tracing>,
    /// What confinement refused the last host, if it was traced.
    pub refusals: Option<Vec<Refusal>>,
    /// The host's last listing of its libraries that was read.
    libraries: Vec<u8>,
    scratch: TempDir,
}

/// A request that ended early: the jobs before `job` are done.
pub struct FailedJob {
    pub job: usize,
    pub fault: Fault,
}

impl<'a> Worker<'a> {
    pub fn start(plan: &'a Plan, watch: &'a Watch, capacity: usize) -> Result<Self> {
        let scratch = scratch::private_folder("dopetest-")?;
        let start = || -> io::Result<Self> {
            let (shared, memory) = Shared::create(capacity)?;
            let (socket, their_socket) = UnixStream::pair()?;
            let (wakeup, their_wakeup) = UnixStream::pair()?;
            wakeup.set_nonblocking(true)?;
            let mut command = Command::new(own_executable()?);
            command.arg0(SUPERVISOR_NAME).env_clear().envs(confine::environment(&plan.confinement, scratch.path()));
            // The dynamic loader reads its variables only when the supervisor starts, so a host cannot set them later.
            command.envs(plan.env.iter().cloned()).env(supervisor::MARKER, "1").current_dir(&plan.folder);
            command.stdin(OwnedFd::from(their_socket)).stdout(OwnedFd::from(their_wakeup)).stderr(memory);
            // SAFETY: `setsid` is async-signal-safe. In its own session the supervisor is out of the terminal's reach.
            unsafe { command.pre_exec(|| if libc::setsid() < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }) };
            let supervisor = command.spawn()?;
            drop(command);
            let setup = Setup { plan: plan.clone(), scratch: scratch.path().to_owned(), capacity };
            let worker = Self {
                plan,
                watch,
                supervisor,
                socket,
                wakeup,
                shared,
                requests: 0,
                timeout: plan.timeout,
                tracing: None,
                refusals: None,
                libraries: Vec::new(),
                scratch,
            };
            send(&worker.socket, &setup).map(|()| worker)
        };
        start().map_err(|error| cannot_start(&error.to_string()))
    }

    /// Whether the next request goes to a host that has run something.
    pub fn is_used(&self) -> bool {
        self.requests > 0
    }

    /// Ends the host, if there is one, so that the next request starts cold. Gives what it last printed.
    pub fn stop_host(&mut self) -> Result<String> {
        if !self.is_used() {
            return Ok(String::new());
        }
        send(&self.socket, &Instruction::Stop).map_err(lost)?;
        Ok(self.receive_ending()?.tail)
    }

    fn receive_ending(&mut self) -> Result<Ended> {
        let mut ended: Ended = receive(&self.socket).map_err(lost)?;
        self.requests = 0;
        self.refusals = ended.refusals.take();
        Ok(ended)
    }

    /// Readies the shared memory to be filled with a request.
    pub fn begin_request(&mut self) -> Result<()> {
        if self.shared.header().has_leaked.load(Relaxed) != 0 {
            self.stop_host()?;
        }
        if !self.is_used() {
            self.shared.clear();
        }
        Ok(())
    }

    /// Hands over the request that is in shared memory, and waits for the host to finish or fail.
    pub fn request(&mut self, operation: usize, jobs: usize) -> Result<Option<FailedJob>> {
        stop::check()?;
        self.requests += 1;
        let header = self.shared.header();
        for (field, value) in [(&header.operation, operation), (&header.jobs, jobs), (&header.step, NO_STEP)] {
            field.store(value, Relaxed);
        }
        header.timeout.store(self.timeout.as_micros().try_into().unwrap_or(u64::MAX), Relaxed);
        header.begun.store(0, Relaxed);
        header.failure.store(0, Relaxed);
        header.request.store(self.requests, Release);
        if self.requests == 1 {
            send(&self.socket, &Instruction::Start(self.tracing)).map_err(lost)?;
        } else {
            // If this fails, the host has died or hangs, which the wait below finds out.
            let _ = self.wakeup.write(&[0]);
        }
        let outcome = self.wait(jobs);
        self.watch_new_libraries();
        // Each of these can make a run fail, and none is the controller's doing.
        self.watch.check()?;
        let Some(fault) = outcome? else { return Ok(None) };
        stop::check()?;
        scratch::check_room(self.scratch.path(), &fault)?;
        Ok(Some(FailedJob { job: self.shared.header().begun.load(Acquire).clamp(1, jobs) - 1, fault }))
    }

    /// Those in our own temporary folders are copies of what is hashed already, or the controller's own output.
    fn watch_new_libraries(&mut self) {
        let parts = self.shared.parts();
        let listing = &parts.libraries[..parts.header.libraries.load(Acquire).min(parts.libraries.len())];
        if listing == self.libraries {
            return;
        }
        self.libraries = listing.to_vec();
        for path in loaded::paths_in(&self.libraries) {
            let mut temporary = self.plan.temporary_folders.iter().map(PathBuf::as_path).chain([self.scratch.path()]);
            if !temporary.any(|folder| path.starts_with(folder)) {
                self.watch.add_dependency(path);
            }
        }
    }

    fn wait(&mut self, jobs: usize) -> Result<Option<Fault>> {
        let tick = (self.timeout / 10).clamp(Duration::from_millis(1), Duration::from_millis(250));
        let mut begun = 0;
        let mut waited = Duration::ZERO;
        let mut last_look = Instant::now();
        let mut late_part = Provider::Controller;
        loop {
            let [woken, ended] = unix::poll([Wait::Read(self.wakeup.as_fd()), Wait::Read(self.socket.as_fd())], tick);
            if woken {
                let _ = self.wakeup.read(&mut [0; 256]);
            }
            let header = self.shared.header();
            if header.reply.load(Acquire) == self.requests {
                return self.reported_fault();
            }
            if ended {
                return self.fault_of_ending().map(Some);
            }
            if stop::is_requested() {
                self.stop_host()?;
                return Err(Error::interruption());
            }
            // Time for which the harness itself was suspended does not count against the controller.
            waited += std::mem::replace(&mut last_look, Instant::now()).elapsed().min(2 * tick);
            let now_begun = header.begun.load(Acquire).min(jobs);
            if now_begun > begun {
                begun = now_begun;
                waited = Duration::ZERO;
                late_part = Provider::Controller;
            }
            let allowed = if begun == 0 { self.plan.timeout.max(LOADING_TIME) } else { self.timeout };
            let grace = if self.plan.times_itself { SELF_TIMED_GRACE } else { Duration::ZERO };
            // A slow plant may be stopped by chance while the controller runs. So the controller is blamed only if
            // the plant was at no time seen running in the second half of the wait.
            if waited > allowed / 2 && self.running_part() == Provider::Plant {
                late_part = Provider::Plant;
            }
            if waited > allowed.saturating_add(grace) {
                let stderr = self.stop_host()?;
                // The host may have gone on to its next job in the moment before it was stopped.
                let step = self.current_step();
                self.shared.header().begun.store(begun, Relaxed);
                return Ok(Some(Fault { stderr, ..wording::timeout(allowed, step) }.caused_by(late_part)));
            }
        }
    }

    fn running_part(&self) -> Provider {
        if self.shared.header().in_plant.load(Relaxed) == 0 { Provider::Controller } else { Provider::Plant }
    }

    fn current_step(&self) -> Option<usize> {
        let header = self.shared.header();
        let slot = header.slots.get(header.begun.load(Acquire).checked_sub(1)?)?;
        Some(header.step.load(Relaxed)).filter(|step| *step < slot.steps.load(Relaxed))
    }

    fn reported_fault(&mut self) -> Result<Option<Fault>> {
        let parts = self.shared.parts();
        let length = parts.header.failure.load(Relaxed).min(parts.failure.len());
        if length == 0 {
            return Ok(None);
        }
        let mut fault = match rmp_serde::from_slice(&parts.failure[..length]) {
            Ok(Failure::Fault(fault)) => *fault,
            Ok(Failure::Unusable { cause, fix }) => {
                self.stop_host()?;
                return Err(Error::new(cause).fix(fix));
            }
            Err(_) => Fault::new(FindingKind::Crash, None, "overwrote memory that is not its own"),
        };
        if !self.plan.isolates_runs {
            fault.stderr += &self.stop_host()?;
        }
        Ok(Some(fault))
    }

    fn fault_of_ending(&mut self) -> Result<Fault> {
        let Ended { ending, tail, .. } = self.receive_ending()?;
        let step = self.current_step();
        let confinement = &self.plan.confinement;
        let mut fault = match ending {
            Ending::Died(status) => wording::death(status, step, confinement),
            Ending::Exceeded(limit) => wording::excess(limit, step, confinement),
            Ending::NeverStarted(reason) => return Err(cannot_start(&reason)),
            Ending::Stopped => return Err(lost(io::ErrorKind::UnexpectedEof.into())),
        };
        if self.shared.header().begun.load(Acquire) == 0 {
            fault.cause += " while it was being loaded";
        }
        Ok(Fault { stderr: tail, ..fault }.caused_by(self.running_part()))
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        let _ = send(&self.socket, &Instruction::Quit);
        let _ = self.socket.shutdown(std::net::Shutdown::Write);
        let _ = self.supervisor.wait();
    }
}

fn own_executable() -> io::Result<PathBuf> {
    // This link holds even if the file is replaced during a long campaign.
    let link = PathBuf::from("/proc/self/exe");
    if link.exists() { Ok(link) } else { std::env::current_exe() }
}

fn cannot_start(reason: &str) -> Error {
    Error::new(format!("cannot start a process for the controller: {reason}"))
        .fix("check the limits on processes, memory and open files, or use fewer --jobs")
}

fn lost(error: io::Error) -> Error {
    Error::new(format!("the process that supervises the controller has gone: {error}"))
        .fix("something else on this machine ended it; check for a lack of memory, and run again")
}
