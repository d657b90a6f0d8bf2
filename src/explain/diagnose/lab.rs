//! Making diagnostic runs within their budget, and what the standard and the witness give.

use std::collections::VecDeque;
use std::ops::Range;

use rand::RngExt;

use super::drive::Drives;
use crate::controller::portable_seed;
use crate::finding::{Mechanism, Signals};
use crate::runner::{Flow, Halt};
use crate::search::{Rng, rng};
use crate::trace::{Sides, Trace, mean};

/// A jump is worth naming if it is at least this share of the change that the witness shows.
const LEAST_SHARE: f64 = 0.15;
/// It must also be this many times what two like drives were seen to differ by.
const NOISE_MARGIN: f64 = 4.0;
/// After this many failed runs no more are made, since each may cost a whole timeout.
const FAULT_LIMIT: usize = 3;
/// How many numbers the remembered responses may hold together.
const REMEMBERED_SAMPLES: usize = 4 << 20;

/// Runs one drive once for each seed. It gives `None` if a run fails.
pub type Execute<'e> = &'e mut dyn FnMut(&Trace, &[u64]) -> Flow<Option<Vec<Response>>>;

/// What is to be diagnosed.
#[derive(Clone, Copy)]
pub struct Subject<'s> {
    pub drives: Drives<'s>,
    /// The outputs that the judged signal is made from.
    pub judged_outputs: &'s [usize],
    /// Runs that are averaged for each drive.
    pub repeats: usize,
    pub run_limit: u64,
    pub seed: u64,
}

/// What a drive gave.
#[derive(Clone, Default)]
pub struct Response {
    pub outputs: Trace,
    /// The judged measure, or the mean of the judged output.
    pub judged: f64,
}

/// Why an experiment ends without a result.
pub enum Failure {
    /// The runs speak against what was tried, or could not be made.
    Refuted,
    Halt(Halt),
}

pub type Attempt<T> = Result<T, Failure>;

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

pub fn require(is_true: bool) -> Attempt<()> {
    if is_true { Ok(()) } else { Err(Failure::Refuted) }
}

/// Lets the caller go on to something else after a refutation.
pub fn tried<T>(attempt: Attempt<T>) -> Flow<Option<T>> {
    match attempt {
        Ok(value) => Ok(Some(value)),
        Err(Failure::Refuted) => Ok(None),
        Err(Failure::Halt(halt)) => Err(halt),
    }
}

/// The last tenth of a run, where a switch that has latched is read.
pub fn tail(steps: usize) -> Range<usize> {
    steps - steps.div_ceil(10)..steps
}

pub struct Lab<'l> {
    pub drives: Drives<'l>,
    /// The output in which jumps are sought.
    pub watched: usize,
    /// 1 if the switch raises the watched output, and -1 if it lowers it.
    pub sign: f64,
    /// How far the mean of the watched output lies from the standard's in the witness.
    pub effect: f64,
    /// How far that mean differs between like drives with the same seeds.
    pub noise: f64,
    pub responses: Sides<Response>,
    pub rng: Rng,
    execute: Execute<'l>,
    /// Every drive gets the same seeds, so that most of the noise cancels between drives.
    seeds: Vec<u64>,
    /// The latest responses to these seeds, by their drives' fingerprints, unless runs vary.
    remembered: VecDeque<(u64, Response)>,
    runs_left: u64,
    faults: usize,
}

impl<'l> Lab<'l> {
    pub fn open(subject: Subject<'l>, execute: Execute<'l>) -> Attempt<Self> {
        let drives = subject.drives;
        let mut lab = Self {
            drives,
            watched: 0,
            sign: 1.0,
            effect: 0.0,
            noise: 0.0,
            responses: Sides::from_fn(|_| Response::default()),
            rng: rng(subject.seed, 0),
            execute,
            seeds: vec![0; subject.repeats],
            remembered: VecDeque::new(),
            runs_left: subject.run_limit,
            faults: 0,
        };
        lab.renew_seeds();
        let standard = lab.run(drives.standard)?;
        let test = lab.run(drives.witness)?;
        let means = |output: usize| [&standard, &test].map(|side| mean(side.outputs.column(output)));
        let moved = |output: &usize| {
            let [before, after] = means(*output);
            (after - before).abs() / (before.abs() + after.abs()).max(f64::MIN_POSITIVE)
        };
        let most_moved = subject.judged_outputs.iter().max_by(|a, b| moved(a).total_cmp(&moved(b)));
        lab.watched = *most_moved.ok_or(Failure::Refuted)?;
        let [before, after] = means(lab.watched);
        lab.effect = (after - before).abs();
        // A slower drive may emit less in all, and yet more for each kilometre.
        let is_driven_alike = drives.causes().iter().all(|input| !drives.follows_cycle(*input));
        lab.sign = if is_driven_alike { after - before } else { test.judged - standard.judged }.signum();
        if subject.repeats > 1 {
            for (drive, first) in [(drives.standard, before), (drives.witness, after)].repeat(2) {
                let again = lab.run(drive)?;
                lab.noise = lab.noise.max((lab.level(&again) - first).abs());
            }
        }
        lab.responses = Sides { standard, test };
        require(lab.effect > NOISE_MARGIN * lab.noise && lab.sign.is_finite())?;
        Ok(lab)
    }

    pub fn is_noisy(&self) -> bool {
        self.seeds.len() > 1
    }

    pub fn repeats(&self) -> usize {
        self.seeds.len()
    }

    /// Makes every later run a fresh one.
    pub fn renew_seeds(&mut self) {
        self.remembered.clear();
        for seed in &mut self.seeds {
            *seed = portable_seed(self.rng.random());
        }
    }

    /// The mean response to `drive`.
    pub fn run(&mut self, drive: &Trace) -> Attempt<Response> {
        self.run_repeats(drive, self.seeds.len())
    }

    pub fn run_repeats(&mut self, drive: &Trace, repeats: usize) -> Attempt<Response> {
        if self.is_noisy() {
            return self.run_afresh(drive, repeats);
        }
        let fingerprint = drive.fingerprint();
        if let Some((_, response)) = self.remembered.iter().find(|(known, _)| *known == fingerprint) {
            return Ok(response.clone());
        }
        let response = self.run_afresh(drive, repeats)?;
        self.remembered.push_front((fingerprint, response.clone()));
        self.remembered.truncate(REMEMBERED_SAMPLES / response.outputs.samples().len().max(1));
        Ok(response)
    }

    fn run_afresh(&mut self, drive: &Trace, repeats: usize) -> Attempt<Response> {
        require(self.faults < FAULT_LIMIT && self.runs_left >= repeats as u64)?;
        self.runs_left -= repeats as u64;
        let Some(mut runs) = (self.execute)(drive, &self.seeds[..repeats])? else {
            self.faults += 1;
            return Err(Failure::Refuted);
        };
        let mut sum = runs.pop().ok_or(Failure::Refuted)?;
        for run in &runs {
            sum.judged += run.judged;
            sum.outputs.samples_mut().iter_mut().zip(run.outputs.samples()).for_each(|(sum, value)| *sum += value);
        }
        sum.judged /= repeats as f64;
        sum.outputs.samples_mut().iter_mut().for_each(|sum| *sum /= repeats as f64);
        Ok(sum)
    }

    /// The mean of the watched output.
    pub fn level(&self, response: &Response) -> f64 {
        mean(response.outputs.column(self.watched))
    }

    /// How far `on` lies past `off` within `window`, in the direction of the switch.
    pub fn gain(&self, on: &Response, off: &Response, window: Range<usize>) -> f64 {
        let level = |response: &Response| {
            let column = response.outputs.column(self.watched);
            mean(&column[window.start.min(column.len() - 1)..window.end.min(column.len())])
        };
        self.sign * (level(on) - level(off))
    }

    /// Runs both drives, and gives the gain of the first over the second.
    pub fn compare(&mut self, on: &Trace, off: &Trace, window: Range<usize>) -> Attempt<f64> {
        let on = self.run(on)?;
        let off = self.run(off)?;
        Ok(self.gain(&on, &off, window))
    }

    /// The least change of the watched output's mean that counts as a jump.
    pub fn least_jump(&self) -> f64 {
        (LEAST_SHARE * self.effect).max(NOISE_MARGIN * self.noise)
    }

    /// What noise alone might make of a mean over this many steps.
    pub fn noise_over(&self, steps: usize) -> f64 {
        NOISE_MARGIN * self.noise * (self.drives.steps() as f64 / steps as f64).sqrt().max(1.0)
    }

    pub fn signals<'s>(&'s self, inputs: &'s Trace, response: &'s Response) -> Signals<'s> {
        Signals {
            inputs,
            outputs: Some(&response.outputs),
            standard: self.drives.standard,
            step: self.drives.interface.step,
        }
    }

    /// Whether a mechanism that moves the watched output by `size` while it is on can be behind the witness. A
    /// controller has other switches too, such as its gears, and an experiment may have found one of those.
    pub fn accounts_for_witness(&self, mechanism: &Mechanism, size: f64) -> bool {
        let standard = mechanism.share_on(self.signals(self.drives.standard, &self.responses.standard));
        let witness = mechanism.share_on(self.signals(self.drives.witness, &self.responses.test));
        standard.zip(witness).is_some_and(|(standard, witness)| {
            Mechanism::is_clearly_longer(witness, standard)
                && size * (witness - standard) >= LEAST_SHARE * self.effect / 2.0
        })
    }
}
