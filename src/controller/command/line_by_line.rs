//! Talks to a command one line at a time, as a closed loop must: its next inputs depend on its answer.

use std::time::{Duration, Instant};

use super::answers::{Answers, END, Form};
use super::child::{Child, Launcher};
use super::feed;
use super::program::Program;
use crate::controller::process::{Setup, wording};
use crate::controller::stepwise::{Failure, Signature, Stepwise};
use crate::format::{Fault, FindingKind};

/// How long a silent command gets, once its input is closed, to show that it was only holding its answer back.
const LAST_CHANCE: Duration = Duration::from_secs(2);

pub struct LineByLine<'a> {
    launcher: Launcher<'a>,
    signature: &'a Signature,
    /// Whether nothing else runs in this host or uses its scratch folder.
    is_alone: bool,
    child: Option<Child>,
    timeout: Duration,
    /// How long this run has waited for the command. The plant's time is not the command's.
    waited: Duration,
    text: Vec<u8>,
}

impl<'a> LineByLine<'a> {
    pub fn new(program: Program, signature: &'a Signature, setup: &'a Setup) -> Result<Self, Failure> {
        Ok(Self {
            launcher: Launcher::new(program, setup)?,
            signature,
            is_alone: setup.plan.isolates_runs,
            child: None,
            timeout: setup.plan.timeout,
            waited: Duration::ZERO,
            text: Vec::new(),
        })
    }

    /// Sends `self.text`, and waits for the `answers` to it.
    fn ask(&mut self, answers: &mut Answers, expects_more: bool) -> Result<(), Failure> {
        let child = self.child.as_mut().expect("a run has begun");
        let began = Instant::now();
        child.send(&self.text, expects_more);
        let outcome = self.launcher.exchange(child, answers, self.timeout.saturating_sub(self.waited));
        self.waited += began.elapsed();
        let Err(mut fault) = outcome.and_then(|()| answers.finish()) else { return Ok(()) };
        if fault.kind == FindingKind::Timeout {
            if !child.has_answered() && holds_answers_back(&mut self.launcher, child, answers) {
                return Err(Failure::unusable(
                    "the command answers only once its input has ended, but a closed loop needs an answer to each line",
                    "make it flush after every line: `fflush(stdout)` in C, `python3 -u`, or `mawk -W interactive`",
                ));
            }
            fault = wording::timeout(self.timeout, None);
        }
        Err(self.launcher.explain(child, Fault { step: None, ..fault }))
    }

    fn end_child(&mut self) -> Result<(), Failure> {
        match self.child.take() {
            Some(child) if self.is_alone => {
                self.launcher.end(&child);
                self.launcher.wipe_scratch()?;
            }
            Some(child) => child.kill(),
            None => {}
        }
        Ok(())
    }
}

/// Closes the input of a command that has said nothing, and looks whether it answers then.
fn holds_answers_back(launcher: &mut Launcher, child: &mut Child, answers: &mut Answers) -> bool {
    child.send(&[], false);
    // Only whether it says anything matters, not what.
    let _ = launcher.exchange(child, answers, LAST_CHANCE);
    child.has_answered()
}

impl Stepwise for LineByLine<'_> {
    fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = timeout;
    }

    fn begin(&mut self, parameter_set: usize, seed: u64, _first_inputs: &[f64]) -> Result<(), Failure> {
        self.waited = Duration::ZERO;
        self.text.clear();
        if self.launcher.program.keep_alive {
            feed::write_begin(&mut self.text, seed, &self.signature.parameter_sets[parameter_set]);
        } else {
            // A run that failed has left its process behind.
            self.end_child()?;
        }
        match &mut self.child {
            Some(child) => child.send(&self.text, true),
            None => self.child = Some(self.launcher.start(self.signature, parameter_set, seed, &self.text, true)?),
        }
        Ok(())
    }

    fn step(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure> {
        self.text.clear();
        feed::write_rows(&mut self.text, inputs, 1);
        self.ask(&mut Answers::new(Form::Line, &self.signature.outputs, 1, outputs), true)
    }

    fn end(&mut self) -> Result<(), Failure> {
        self.text.clear();
        if self.launcher.program.keep_alive {
            self.text.extend(END.bytes().chain([b'\n']));
            return self.ask(&mut Answers::new(Form::Delimited, &self.signature.outputs, 0, &mut []), true);
        }
        self.ask(&mut Answers::new(Form::Stream, &self.signature.outputs, 0, &mut []), false)?;
        self.end_child()
    }
}
