//! A started command, and the pipes to and from it.

use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::answers::Answers;
use super::program::Program;
use super::template::{Piece, Values};
use crate::controller::options::Confinement;
use crate::controller::process::tail::Tail;
use crate::controller::process::unix::{self, ChildEvents, Reaped, Wait};
use crate::controller::process::{Setup, descendants, scratch, wording};
use crate::controller::stepwise::{Failure, Signature};
use crate::controller::wine::image::is_windows_file;
use crate::controller::wine::windows_path;
use crate::format::Fault;

const BUFFER_BYTES: usize = 64 << 10;

/// Starts a command's processes within a host, and cleans up after them.
pub struct Launcher<'a> {
    pub program: Program,
    pub input_file: PathBuf,
    pub output_file: PathBuf,
    confinement: &'a Confinement,
    scratch: &'a Path,
    children: ChildEvents,
    buffer: Vec<u8>,
}

/// Each pipe is dropped when it closes.
pub struct Child {
    id: libc::pid_t,
    stdin: Option<PipeWriter>,
    /// What it is to be sent, and how many bytes of that it has been.
    text: Vec<u8>,
    sent: usize,
    /// More will follow that text, so its input stays open and it must not exit.
    expects_more: bool,
    stdout: Option<PipeReader>,
    /// Bytes that were read from it.
    received: usize,
    stderr: Option<PipeReader>,
    tail: Tail,
}

impl<'a> Launcher<'a> {
    pub fn new(program: Program, Setup { plan, scratch, .. }: &'a Setup) -> Result<Self, Failure> {
        descendants::adopt_orphans();
        unix::disregard(libc::SIGPIPE);
        Ok(Self {
            program,
            input_file: scratch.join("input.csv"),
            output_file: scratch.join("output.csv"),
            confinement: &plan.confinement,
            scratch,
            children: ChildEvents::install().map_err(|error| io_failure("make a pipe", &error))?,
            buffer: vec![0; BUFFER_BYTES],
        })
    }

    /// Starts the command for one run, with `text` waiting in its input.
    pub fn start(
        &self,
        signature: &Signature,
        parameter_set: usize,
        seed: u64,
        text: &[u8],
        expects_more: bool,
    ) -> Result<Child, Failure> {
        let program = &self.program;
        let parameters = &signature.parameter_sets[parameter_set];
        let executable = &program.executables[parameter_set];
        let wine = program.wine.as_ref().filter(|_| is_windows_file(executable));
        // A Windows program could take a path that begins with a slash for an option.
        let [input, output] = [&self.input_file, &self.output_file]
            .map(|path| if wine.is_some() { windows_path(path).into() } else { path.clone() });
        let values = Values { seed, input: &input, output: &output, parameters };
        let mut command = match wine {
            Some(wine) => wine.command(executable, self.scratch)?,
            None => Command::new(executable),
        };
        command.args(program.arguments.iter().map(|argument| argument.fill(&values))).process_group(0);
        command.envs(program.env.iter().map(|(name, value)| (name, value.fill(&values))));
        let mut child = self.connect(&mut command).map_err(|error| io_failure("make a pipe", &error))?;
        // What is in the pipe before the program starts costs it no waiting.
        child.send(text, expects_more);
        child.id = command.spawn().map_err(|error| cannot_execute(executable, &error))?.id() as libc::pid_t;
        Ok(child)
    }

    fn connect(&self, command: &mut Command) -> io::Result<Child> {
        let (their_stdin, stdin) = io::pipe()?;
        unix::set_nonblocking(&stdin);
        let (stderr, their_stderr) = unix::pipe_to_us()?;
        let (stdout, their_stdout) = match self.program.uses(&Piece::Output) {
            true => (None, their_stderr.try_clone()?),
            false => unix::pipe_to_us().map(|(ours, theirs)| (Some(ours), theirs))?,
        };
        command.stdin(Stdio::from(their_stdin)).stdout(their_stdout).stderr(their_stderr);
        Ok(Child {
            id: 0,
            stdin: Some(stdin),
            text: Vec::new(),
            sent: 0,
            expects_more: true,
            stdout,
            received: 0,
            stderr: Some(stderr),
            tail: Tail::default(),
        })
    }

    /// Returns when the child exits, or after `time`.
    pub fn leave_alone(&self, time: Duration) {
        unix::poll([self.children.wait()], time);
    }

    /// Until the child exits, ends its answers, writes something invalid or runs out of time.
    pub fn exchange(&mut self, child: &mut Child, answers: &mut Answers, timeout: Duration) -> Result<(), Fault> {
        let started = Instant::now();
        let mut has_exited = false;
        loop {
            let left = timeout.saturating_sub(started.elapsed());
            let unsent = child.stdin.as_ref().filter(|_| child.sent < child.text.len());
            let waits = [
                unsent.map_or(Wait::Nothing, |stdin| Wait::Write(stdin.as_fd())),
                Wait::read(child.stdout.as_ref()),
                Wait::read(child.stderr.as_ref()),
                self.children.wait(),
            ];
            let [writable, answered, printed, signalled] = unix::poll(waits, left);
            if writable {
                child.send_more();
            }
            if answered {
                child.read_stdout(answers, &mut self.buffer)?;
            }
            if printed {
                child.read_stderr(&mut self.buffer);
            }
            if let Some(status) = (signalled && !answers.has_ended()).then(|| self.exit_status(child.id)).flatten() {
                // An invalid line comes before the exit that follows it, however the two reach us.
                while child.read_stdout(answers, &mut self.buffer)? {}
                if (status != 0 || child.expects_more) && !answers.has_ended() {
                    return Err(wording::death(status, None, self.confinement));
                }
                has_exited = true;
            }
            // The answers may still be on their way through a filter that the program has started.
            let is_over = has_exited && (answers.is_complete() || child.stdout.is_none() || left.is_zero());
            if is_over || answers.has_ended() {
                return Ok(());
            }
            if left.is_zero() {
                return Err(wording::timeout(timeout, None));
            }
        }
    }

    fn exit_status(&self, id: libc::pid_t) -> Option<i32> {
        self.children.clear();
        while let Reaped::Child(child, status) = unix::reap() {
            if child == id {
                return Some(status);
            }
        }
        None
    }

    /// Ends the child and all else that runs in this host.
    pub fn end(&self, child: &Child) {
        descendants::end_all(child.id);
    }

    pub fn wipe_scratch(&self) -> Result<(), Failure> {
        scratch::wipe(self.scratch).map_err(|error| io_failure("empty the scratch folder", &error))
    }

    /// Adds the end of the child's standard error.
    pub fn explain(&mut self, child: &mut Child, fault: Fault) -> Failure {
        child.read_stderr(&mut self.buffer);
        Fault { stderr: child.tail.text(), ..fault }.into()
    }
}

impl Child {
    /// Adds `text` to what it is to be sent. Unless more is expected, its input is closed after that.
    pub fn send(&mut self, text: &[u8], expects_more: bool) {
        self.text.drain(..std::mem::take(&mut self.sent));
        self.text.extend_from_slice(text);
        self.expects_more = expects_more;
        self.send_more();
    }

    /// Sends what the pipe will take. A program may close its input early; only its answers count.
    fn send_more(&mut self) {
        let Some(stdin) = &mut self.stdin else { return };
        match stdin.write(&self.text[self.sent..]) {
            Ok(length) => self.sent += length,
            Err(error) if is_transient(&error) => {}
            Err(_) => self.stdin = None,
        }
        if self.sent == self.text.len() && !self.expects_more {
            self.stdin = None;
        }
    }

    pub fn has_all_its_input(&self) -> bool {
        self.stdin.is_none()
    }

    pub fn has_answered(&self) -> bool {
        self.received > 0
    }

    /// Bytes of standard output and standard error together.
    pub fn bytes_written(&self) -> usize {
        self.received + self.tail.total
    }

    /// Ends its process group, and leaves the host's other children alone.
    pub fn kill(self) {
        descendants::kill(-self.id);
    }

    /// Whether there was anything to read.
    fn read_stdout(&mut self, answers: &mut Answers, buffer: &mut [u8]) -> Result<bool, Fault> {
        let Some(stdout) = &mut self.stdout else { return Ok(false) };
        match stdout.read(buffer) {
            Ok(length @ 1..) => {
                self.received += length;
                return answers.take(&buffer[..length]).map(|()| true);
            }
            Err(error) if is_transient(&error) => {}
            _ => self.stdout = None,
        }
        Ok(false)
    }

    fn read_stderr(&mut self, buffer: &mut [u8]) {
        self.stderr = self.stderr.take().filter(|stderr| self.tail.drain(stderr, buffer));
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

pub fn io_failure(action: &str, error: &io::Error) -> Failure {
    Failure::unusable(format!("cannot {action}: {error}"), "check the free space in TMPDIR and the limit on open files")
}

fn cannot_execute(executable: &Path, error: &io::Error) -> Failure {
    let fix = match error.raw_os_error() {
        Some(libc::ENOEXEC) => "it is not a program for this machine; a script needs a first line such as `#!/bin/sh`",
        Some(libc::ENOENT) => "the interpreter or loader that it names is not installed",
        _ => "check that it runs by hand, in the scenario's folder",
    };
    Failure::unusable(format!("cannot start `{}`: {error}", executable.display()), fix)
}
