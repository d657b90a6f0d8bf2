//! Gives a command all the inputs of a run at once, from within a host.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use super::answers::{Answers, END, Form};
use super::child::{Child, Launcher, io_failure};
use super::feed;
use super::program::Program;
use super::template::Piece;
use crate::controller::process::{Driver, Setup, Task};
use crate::controller::stepwise::Failure;
use crate::format::{Fault, FindingKind};

/// A command that writes no more than this fits its output in a pipe, and so need not be read while it runs.
const LITTLE_OUTPUT: usize = 32 << 10;

/// Each write of a command would wake the host. One with little output is first left alone for this long.
const QUIET_START: Duration = Duration::from_millis(5);

pub struct CommandDriver<'a> {
    launcher: Launcher<'a>,
    /// The process that is kept between runs.
    alive: Option<Child>,
    /// In the run before.
    writes_little: bool,
    /// The current run's inputs.
    text: Vec<u8>,
}

impl Driver for CommandDriver<'_> {
    fn run(&mut self, task: Task) -> Result<(), Failure> {
        let keep_alive = self.launcher.program.keep_alive;
        self.write_inputs(&task)?;
        let mut child = match self.alive.take() {
            Some(mut child) => {
                child.send(&self.text, keep_alive);
                child
            }
            None => self.launcher.start(task.signature, task.parameter_set, task.seed, &self.text, keep_alive)?,
        };
        let form = match &self.launcher.program {
            _ if keep_alive => Form::Delimited,
            program if program.uses(&Piece::Output) => Form::File,
            _ => Form::Stream,
        };
        if self.writes_little && child.has_all_its_input() {
            self.launcher.leave_alone(QUIET_START);
        }
        let mut answers = Answers::new(form, &task.signature.outputs, task.steps, task.outputs);
        let mut outcome = self.launcher.exchange(&mut child, &mut answers, task.timeout);
        if outcome.is_ok() && answers.has_ended() && answers.finish().is_ok() {
            self.alive = Some(child);
            return Ok(());
        }
        self.writes_little = child.bytes_written() <= LITTLE_OUTPUT;
        self.launcher.end(&child);
        if form == Form::File {
            outcome = outcome.and_then(|()| self.read_output_file(&mut answers));
        }
        self.launcher.wipe_scratch()?;
        outcome.and_then(|()| answers.finish()).map_err(|mut fault| {
            if keep_alive && fault.kind == FindingKind::Timeout {
                fault.cause = fault.cause.replace("finish", &format!("write and flush the line `{END}`"));
            }
            self.launcher.explain(&mut child, fault)
        })
    }
}

impl<'a> CommandDriver<'a> {
    pub fn new(program: Program, setup: &'a Setup) -> Result<Self, Failure> {
        Ok(Self { launcher: Launcher::new(program, setup)?, alive: None, writes_little: false, text: Vec::new() })
    }

    fn write_inputs(&mut self, task: &Task) -> Result<(), Failure> {
        let Launcher { program, input_file, .. } = &self.launcher;
        let as_file = program.uses(&Piece::Input);
        self.text.clear();
        if program.keep_alive {
            feed::write_begin(&mut self.text, task.seed, &task.signature.parameter_sets[task.parameter_set]);
        } else if as_file {
            let mut header = csv::Writer::from_writer(&mut self.text);
            header
                .write_record(&task.signature.inputs)
                .map_err(|error| io_failure("write the header", &error.into()))?;
        }
        feed::write_rows(&mut self.text, task.inputs, task.steps);
        if program.keep_alive {
            self.text.extend(END.bytes().chain([b'\n']));
        } else if as_file {
            std::fs::write(input_file, &self.text).map_err(|error| io_failure("write the input file", &error))?;
            self.text.clear();
        }
        Ok(())
    }

    fn read_output_file(&self, answers: &mut Answers) -> Result<(), Fault> {
        let missing = || Fault::new(FindingKind::InvalidOutput, None, "wrote no output file");
        // It may have left a pipe or a device under that name.
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(&self.launcher.output_file).ok();
        let mut file = file.filter(|file| file.metadata().is_ok_and(|it| it.is_file())).ok_or_else(missing)?;
        let mut buffer = [0; 32 << 10];
        loop {
            match file.read(&mut buffer).map_err(|_| missing())? {
                0 => return Ok(()),
                length => answers.take(&buffer[..length])?,
            }
        }
    }
}
