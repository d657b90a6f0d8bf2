//! Starts a command and talks to it, from within a host.

use std::fs::File;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::answers::{Answers, END, Form};
use super::feed;
use super::program::Program;
use super::template::{Piece, Values};
use crate::controller::options::Confinement;
use crate::controller::process::tail::Tail;
use crate::controller::process::unix::{self, ChildEvents, Reaped, Wait};
use crate::controller::process::{Driver, Setup, Task, descendants, scratch, wording};
use crate::controller::stepwise::Failure;
use crate::format::{Fault, FindingKind};

/// A command that writes no more than this fits its output in a pipe, and so need not be read while it runs.
const LITTLE_OUTPUT: usize = 32 << 10;

/// Each write of a command would wake the host. One with little output is first left alone for this long.
const QUIET_START: Duration = Duration::from_millis(5);

pub struct CommandDriver<'a> {
    program: Program,
    confinement: &'a Confinement,
    scratch: &'a Path,
    input_file: PathBuf,
    output_file: PathBuf,
    children: ChildEvents,
    /// The process that is kept between runs.
    alive: Option<Process>,
    /// In the run before.
    writes_little: bool,
    /// The current run's inputs.
    text: Vec<u8>,
    buffer: Vec<u8>,
}

/// A started command. Each pipe is dropped when it closes.
struct Process {
    id: libc::pid_t,
    stdin: Option<PipeWriter>,
    /// Bytes of this run's inputs that it has been sent.
    sent: usize,
    stdout: Option<PipeReader>,
    /// Bytes that were read from it.
    received: usize,
    stderr: Option<PipeReader>,
    tail: Tail,
}

impl Driver for CommandDriver<'_> {
    fn run(&mut self, task: Task) -> Result<(), Failure> {
        self.write_inputs(&task)?;
        let mut process = match self.alive.take() {
            Some(process) => Process { sent: 0, ..process },
            None => self.start(&task)?,
        };
        let form = match &self.program {
            program if program.keep_alive => Form::Delimited,
            program if program.uses(&Piece::Output) => Form::File,
            _ => Form::Stream,
        };
        let mut answers = Answers::new(form, &task.signature.outputs, task.steps, task.outputs);
        let mut outcome = self.exchange(&mut process, &mut answers, task.timeout);
        if outcome.is_ok() && answers.has_ended() && answers.finish().is_ok() {
            self.alive = Some(process);
            return Ok(());
        }
        self.writes_little = process.received + process.tail.total <= LITTLE_OUTPUT;
        descendants::end_all(process.id);
        if form == Form::File {
            outcome = outcome.and_then(|()| self.read_output_file(&mut answers));
        }
        scratch::wipe(self.scratch).map_err(|error| io_failure("empty the scratch folder", &error))?;
        outcome.and_then(|()| answers.finish()).map_err(|fault| {
            process.read_stderr(&mut self.buffer);
            Fault { stderr: process.tail.text(), ..fault }.into()
        })
    }
}

impl<'a> CommandDriver<'a> {
    pub fn new(program: Program, Setup { plan, scratch, .. }: &'a Setup) -> Result<Self, Failure> {
        descendants::adopt_orphans();
        unix::disregard(libc::SIGPIPE);
        Ok(Self {
            program,
            confinement: &plan.confinement,
            scratch,
            input_file: scratch.join("input.csv"),
            output_file: scratch.join("output.csv"),
            children: ChildEvents::install().map_err(|error| io_failure("make a pipe", &error))?,
            alive: None,
            writes_little: false,
            text: Vec::new(),
            buffer: vec![0; 64 << 10],
        })
    }

    fn write_inputs(&mut self, task: &Task) -> Result<(), Failure> {
        let as_file = self.program.uses(&Piece::Input);
        self.text.clear();
        if self.program.keep_alive {
            let parameters = task.signature.parameter_sets[task.parameter_set].iter().map(|it| format!(",{it}"));
            self.text.extend(format!("begin,{}{}\n", task.seed, parameters.collect::<String>()).bytes());
        } else if as_file {
            let mut header = csv::Writer::from_writer(&mut self.text);
            header
                .write_record(&task.signature.inputs)
                .map_err(|error| io_failure("write the header", &error.into()))?;
        }
        feed::write_rows(&mut self.text, task.inputs, task.steps);
        if self.program.keep_alive {
            self.text.extend(END.bytes().chain([b'\n']));
        } else if as_file {
            std::fs::write(&self.input_file, &self.text).map_err(|error| io_failure("write the input file", &error))?;
            self.text.clear();
        }
        Ok(())
    }

    fn start(&self, task: &Task) -> Result<Process, Failure> {
        let program = &self.program;
        let parameters = &task.signature.parameter_sets[task.parameter_set];
        let values = Values { seed: task.seed, input: &self.input_file, output: &self.output_file, parameters };
        let executable = &program.executables[task.parameter_set];
        let mut command = Command::new(executable);
        command.args(program.arguments.iter().map(|argument| argument.fill(&values))).process_group(0);
        command.envs(program.env.iter().map(|(name, value)| (name, value.fill(&values))));
        let mut process = self.connect(&mut command).map_err(|error| io_failure("make a pipe", &error))?;
        // What is in the pipe before the program starts costs it no waiting.
        self.send(&mut process);
        process.id = command.spawn().map_err(|error| cannot_execute(executable, &error))?.id() as libc::pid_t;
        Ok(process)
    }

    fn connect(&self, command: &mut Command) -> io::Result<Process> {
        let (their_stdin, stdin) = io::pipe()?;
        unix::set_nonblocking(&stdin);
        let (stderr, their_stderr) = unix::pipe_to_us()?;
        let (stdout, their_stdout) = match self.program.uses(&Piece::Output) {
            true => (None, their_stderr.try_clone()?),
            false => unix::pipe_to_us().map(|(ours, theirs)| (Some(ours), theirs))?,
        };
        command.stdin(Stdio::from(their_stdin)).stdout(their_stdout).stderr(their_stderr);
        Ok(Process {
            id: 0,
            stdin: Some(stdin),
            sent: 0,
            stdout,
            received: 0,
            stderr: Some(stderr),
            tail: Tail::default(),
        })
    }

    /// Sends what the pipe will take. A program may close its input early; only its answers count.
    fn send(&self, process: &mut Process) {
        let Some(stdin) = &mut process.stdin else { return };
        match stdin.write(&self.text[process.sent..]) {
            Ok(length) => process.sent += length,
            Err(error) if is_transient(&error) => {}
            Err(_) => process.stdin = None,
        }
        if process.sent == self.text.len() && !self.program.keep_alive {
            process.stdin = None;
        }
    }

    /// Until the program exits, ends its run, writes something invalid or runs out of time.
    fn exchange(&mut self, process: &mut Process, answers: &mut Answers, timeout: Duration) -> Result<(), Fault> {
        let started = Instant::now();
        let mut has_exited = false;
        if self.writes_little && process.stdin.is_none() {
            unix::poll([self.children.wait()], QUIET_START);
        }
        loop {
            let left = timeout.saturating_sub(started.elapsed());
            let unsent = process.stdin.as_ref().filter(|_| process.sent < self.text.len());
            let waits = [
                unsent.map_or(Wait::Nothing, |stdin| Wait::Write(stdin.as_fd())),
                Wait::read(process.stdout.as_ref()),
                Wait::read(process.stderr.as_ref()),
                self.children.wait(),
            ];
            let [writable, answered, printed, child] = unix::poll(waits, left);
            if writable {
                self.send(process);
            }
            if answered {
                process.read_stdout(answers, &mut self.buffer)?;
            }
            if printed {
                process.read_stderr(&mut self.buffer);
            }
            if let Some(status) = (child && !answers.has_ended()).then(|| self.exit_status(process.id)).flatten() {
                // An invalid line comes before the exit that follows it, however the two reach us.
                while process.read_stdout(answers, &mut self.buffer)? {}
                if (status != 0 || self.program.keep_alive) && !answers.has_ended() {
                    return Err(wording::death(status, None, self.confinement));
                }
                has_exited = true;
            }
            // The answers may still be on their way through a filter that the program has started.
            let is_over = has_exited && (answers.is_complete() || process.stdout.is_none() || left.is_zero());
            if is_over || answers.has_ended() {
                return Ok(());
            }
            if left.is_zero() {
                let mut fault = wording::timeout(timeout, None);
                if self.program.keep_alive {
                    fault.cause = fault.cause.replace("finish", &format!("write and flush the line `{END}`"));
                }
                return Err(fault);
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

    fn read_output_file(&mut self, answers: &mut Answers) -> Result<(), Fault> {
        let missing = || Fault::new(FindingKind::InvalidOutput, None, "wrote no output file");
        // It may have left a pipe or a device under that name.
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(&self.output_file).ok();
        let mut file = file.filter(|file| file.metadata().is_ok_and(|it| it.is_file())).ok_or_else(missing)?;
        loop {
            match file.read(&mut self.buffer).map_err(|_| missing())? {
                0 => return Ok(()),
                length => answers.take(&self.buffer[..length])?,
            }
        }
    }
}

impl Process {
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

fn io_failure(action: &str, error: &io::Error) -> Failure {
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
