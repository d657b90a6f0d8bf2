//! Runs a compiled model in floating point, drawing its choices at random.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use crate::format::{Fault, FindingKind};
use crate::lang::{Choice, Model, Pause, Program, Span};
use crate::stop;
use crate::text::number;

/// Turns of loops between two looks at the clock.
const FUEL: u64 = 100_000;

/// What one run of a model keeps besides its registers.
pub struct Interpreter {
    rng: Pcg64Mcg,
    fuel: u64,
    busy_since: Option<Instant>,
    timeout: Duration,
}

impl Interpreter {
    pub fn new(seed: u64, timeout: Duration) -> Self {
        Self { rng: Pcg64Mcg::seed_from_u64(seed), fuel: FUEL, busy_since: None, timeout }
    }

    /// From now on the timeout counts afresh.
    pub fn restart_clock(&mut self) {
        self.busy_since = None;
    }

    /// Runs the `program` of `model` from the instruction `from` to its end. A request to stop ends a loop as a
    /// timeout does, so the caller must look for one before it believes a fault.
    #[inline]
    pub fn run(
        &mut self,
        model: &Model,
        program: &Program<f64>,
        mut from: usize,
        registers: &mut [f64],
    ) -> Result<(), Box<Fault>> {
        let fault = |kind, at: usize, cause: &str| Box::new(model_fault(model, program.span(at), kind, cause));
        loop {
            from = match program.resume(registers, from, &mut self.fuel) {
                Pause::Done => return Ok(()),
                Pause::Trap { at, trap } => return Err(fault(FindingKind::Crash, at, &trap.to_string())),
                Pause::Choose { at, target, choice } => {
                    let drawn = draw(choice, registers, &mut self.rng);
                    registers[target] =
                        drawn.ok_or_else(|| fault(FindingKind::Crash, at, "chose from an empty interval"))?;
                    at + 1
                }
                Pause::OutOfFuel { at } => {
                    if self.busy_since.get_or_insert_with(Instant::now).elapsed() > self.timeout || stop::is_requested()
                    {
                        let cause = format!("was still in its loop after {} s,", number(self.timeout.as_secs_f64()));
                        return Err(fault(FindingKind::Timeout, at, &cause));
                    }
                    self.fuel = FUEL;
                    at
                }
            };
        }
    }
}

/// The fault of whichever part of `model` holds `span`.
#[cold]
pub fn model_fault(model: &Model, span: &Span, kind: FindingKind, cause: &str) -> Fault {
    Fault::new(kind, None, format!("{cause} in {}", model.place(span))).caused_by(model.provider(span))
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
