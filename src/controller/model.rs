//! A simulated ECU in the modelling language, compiled and run in this process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::api::{Controller, Description, Job, Run, Session, Start};
use crate::error::Result;
use crate::format::{Fault, FindingKind};
use crate::lang::{Binding, Choice, Model, Pause, Program};
use crate::stop;
use crate::text::number;
use crate::trace::{Interface, Parameter, Trace};

/// Turns of loops between two looks at the clock.
const FUEL: u64 = 100_000;

/// Steps between two looks for a request to stop.
const STEPS_PER_LOOK: usize = 256;

pub struct Simulated {
    model: Arc<Model>,
    program: Program<f64>,
    binding: Binding,
    step: f64,
    timeout: Duration,
}

impl Simulated {
    pub fn new(model: Arc<Model>, interface: &Interface, timeout: Duration) -> Result<Self> {
        Ok(Self { program: model.compile(), binding: model.bind(interface)?, model, step: interface.step, timeout })
    }

    /// Leaves the run unfinished once a stop is requested.
    fn simulate(&self, job: &Job, registers: &mut [f64], outputs: &mut Trace) -> Result<(), Fault> {
        let mut rng = Pcg64Mcg::seed_from_u64(job.seed);
        let (mut fuel, mut busy_since) = (FUEL, None);
        outputs.reshape(self.binding.outputs.len(), job.inputs.steps());
        for step in 0..job.inputs.steps() {
            let fault = |kind, at: usize, cause: &str| {
                Fault::new(kind, Some(step), format!("{cause} in line {}", self.model.line(self.program.span(at))))
            };
            if step % STEPS_PER_LOOK == 0 && stop::is_requested() {
                return Ok(());
            }
            for (input, &register) in self.binding.inputs.iter().enumerate() {
                registers[register] = job.inputs.get(input, step);
            }
            let mut from = 0;
            loop {
                from = match self.program.resume(registers, from, &mut fuel) {
                    Pause::Done => break,
                    Pause::Trap { at, trap } => return Err(fault(FindingKind::Crash, at, &trap.to_string())),
                    Pause::Choose { at, target, choice } => {
                        let drawn = draw(choice, registers, &mut rng);
                        registers[target] =
                            drawn.ok_or_else(|| fault(FindingKind::Crash, at, "chose from an empty interval"))?;
                        at + 1
                    }
                    Pause::OutOfFuel { .. } if stop::is_requested() => return Ok(()),
                    Pause::OutOfFuel { at } if busy_since.get_or_insert_with(Instant::now).elapsed() > self.timeout => {
                        let cause = format!("was still in its loop after {} s,", number(self.timeout.as_secs_f64()));
                        return Err(fault(FindingKind::Timeout, at, &cause));
                    }
                    Pause::OutOfFuel { at } => {
                        fuel = FUEL;
                        at
                    }
                };
            }
            for (output, &register) in self.binding.outputs.iter().enumerate() {
                if !registers[register].is_finite() {
                    let cause = format!("gave {} for {}", registers[register], self.model.variables[register].name);
                    return Err(Fault::new(FindingKind::InvalidOutput, Some(step), cause));
                }
                outputs.set(output, step, registers[register]);
            }
        }
        Ok(())
    }
}

/// Sampling draws uniformly. `None` for an interval whose ends are the wrong way round.
fn draw(choice: &Choice, registers: &[f64], rng: &mut Pcg64Mcg) -> Option<f64> {
    Some(match *choice {
        Choice::Interval { low, high, .. } if registers[low] > registers[high] => return None,
        Choice::Interval { low, high, .. } => registers[low] + (registers[high] - registers[low]) * rng.random::<f64>(),
        Choice::Set(ref members) => registers[members[rng.random_range(0..members.len())]],
        Choice::Chance(probability) => f64::from(rng.random::<f64>() < registers[probability]),
        Choice::Normal { mean, deviation } => {
            registers[mean] + registers[deviation] * rng.sample::<f64, _>(StandardNormal)
        }
    })
}

impl Controller for Simulated {
    fn session(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(Simulation { simulated: self, parameters: None, initial: Vec::new(), registers: Vec::new() }))
    }

    fn describe(&self) -> Description {
        Description::named_after("model", &self.model.path)
    }

    fn is_deterministic(&self) -> bool {
        self.program.is_deterministic()
    }
}

struct Simulation<'s> {
    simulated: &'s Simulated,
    /// The parameters that `initial` was made for.
    parameters: Option<Vec<Parameter>>,
    initial: Vec<f64>,
    registers: Vec<f64>,
}

impl Session for Simulation<'_> {
    fn run(&mut self, jobs: &[Job], _start: Start, runs: &mut [Run]) -> Result<usize> {
        let Simulated { model, program, step, .. } = self.simulated;
        for (index, (job, run)) in jobs.iter().zip(runs).enumerate() {
            if self.parameters.as_deref() != Some(job.parameters) {
                self.initial = program.registers(&model.initial_values(job.parameters, *step)?);
                self.parameters = Some(job.parameters.to_vec());
            }
            self.registers.clone_from(&self.initial);
            run.fault = self.simulated.simulate(job, &mut self.registers, &mut run.outputs).err();
            stop::check()?;
            run.needed_cold_start = false;
            if run.fault.as_ref().is_some_and(|fault| fault.kind == FindingKind::Timeout) {
                return Ok(index + 1);
            }
        }
        Ok(jobs.len())
    }
}
