//! Takes the steps of a closed loop: the plant, then the controller, then the outputs.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::program::{LoopProgram, Ports};
use crate::controller::api::portable_seed;
use crate::controller::interpreter::Interpreter;
use crate::controller::process::{Driver, Task, wording};
use crate::controller::stepwise::{Failure, Stepwise};
use crate::format::{Fault, FindingKind};
use crate::stop;
use crate::trace::Provider;

/// Gives the plant a seed of its own, so that its noise is independent of the controller's.
const PLANT_SEED_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

/// A larger signal would reach an ECU's `float` as infinity, and the ECU would be blamed for what follows.
const DIVERGED: f64 = f32::MAX as f64;

/// Steps between two looks for a request to stop.
const STEPS_PER_LOOK: usize = 256;

/// Raised while the lab's own code runs, so that the harness knows whom to blame if the host dies or hangs.
#[derive(Clone, Copy)]
pub struct PlantFlag<'a>(pub &'a AtomicUsize);

impl PlantFlag<'_> {
    pub fn set(self, is_in_plant: bool) {
        self.0.store(usize::from(is_in_plant), Relaxed);
    }
}

/// `C` is the controller's type, where it is foreign code.
pub struct Engine<'a, C> {
    program: Arc<LoopProgram>,
    registers: Vec<f64>,
    plant: Option<ForeignPart<Box<dyn Stepwise + 'a>>>,
    controller: Option<ForeignPart<C>>,
    /// One for the plant and the wiring, and one for the controller.
    lab_interpreter: Interpreter,
    controller_interpreter: Interpreter,
    plant_flag: PlantFlag<'a>,
    timeout: Duration,
    steps: usize,
}

struct ForeignPart<P> {
    part: P,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    /// The parameter set and the seed of a run that it has yet to begin, since that takes its first inputs.
    pending: Option<(usize, u64)>,
}

impl<P: Stepwise> ForeignPart<P> {
    fn new(part: P, ports: &Ports) -> Self {
        Self { part, inputs: vec![0.0; ports.inputs.len()], outputs: vec![0.0; ports.outputs.len()], pending: None }
    }

    #[inline(always)]
    fn step(&mut self, ports: &Ports, times: usize, registers: &mut [f64]) -> Result<(), Failure> {
        for (input, &register) in self.inputs.iter_mut().zip(&ports.inputs) {
            *input = registers[register];
        }
        if let Some((parameter_set, seed)) = self.pending.take() {
            self.part.begin(parameter_set, seed, &self.inputs)?;
        }
        for _ in 0..times {
            self.outputs.fill(f64::NAN);
            self.part.step(&self.inputs, &mut self.outputs)?;
        }
        for (output, &register) in self.outputs.iter().zip(&ports.outputs) {
            registers[register] = *output;
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), Failure> {
        if self.pending.is_none() { self.part.end() } else { Ok(()) }
    }
}

impl<'a, C: Stepwise> Engine<'a, C> {
    /// `plant` and `controller` are the parts that are foreign code.
    pub fn new(
        program: Arc<LoopProgram>,
        plant: Option<Box<dyn Stepwise + 'a>>,
        controller: Option<C>,
        plant_flag: PlantFlag<'a>,
        timeout: Duration,
    ) -> Self {
        Self {
            registers: Vec::new(),
            plant: plant.map(|part| ForeignPart::new(part, &program.plant)),
            controller: controller.map(|part| ForeignPart::new(part, &program.controller)),
            lab_interpreter: Interpreter::new(0, timeout),
            controller_interpreter: Interpreter::new(0, timeout),
            plant_flag,
            timeout,
            steps: 0,
            program,
        }
    }

    /// The controller, where it is foreign code.
    pub(super) fn controller(&mut self) -> Option<&mut C> {
        self.controller.as_mut().map(|foreign| &mut foreign.part)
    }

    /// The first half of a step: all that comes before the controller.
    #[inline(always)]
    pub(super) fn sense(&mut self, inputs: &[f64]) -> Result<(), Failure> {
        let Self { program, registers, plant, lab_interpreter, .. } = self;
        for (input, &register) in inputs.iter().zip(&program.inputs) {
            registers[register] = *input;
        }
        lab_interpreter.restart_clock();
        run_section(program, program.entries.plant, lab_interpreter, registers)?;
        if let Some(plant) = plant {
            check_finite(program, &program.plant.inputs, registers)?;
            plant.step(&program.plant, 1, registers).map_err(Failure::in_plant)?;
        }
        run_section(program, program.entries.sensors, lab_interpreter, registers)?;
        check_sensors(program, registers)
    }

    /// What the controller reads after [`Self::sense`].
    pub(super) fn sensed(&self) -> impl Iterator<Item = f64> {
        self.program.controller.inputs.iter().map(|&register| self.registers[register])
    }

    #[inline(always)]
    fn control(&mut self) -> Result<(), Failure> {
        let Self { program, registers, controller, controller_interpreter, .. } = self;
        controller_interpreter.restart_clock();
        run_section(program, program.entries.controller, controller_interpreter, registers)?;
        if let Some(controller) = controller {
            controller.step(&program.controller, program.repeats, registers)?;
        }
        check_finite(program, &program.controller.used_outputs, registers)
    }
}

impl<C: Stepwise> Stepwise for Engine<'_, C> {
    fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = timeout;
        self.controller.iter_mut().for_each(|controller| controller.part.set_timeout(timeout));
    }

    fn begin(&mut self, parameter_set: usize, seed: u64, _first_inputs: &[f64]) -> Result<(), Failure> {
        let plant_seed = portable_seed(seed.wrapping_mul(PLANT_SEED_FACTOR));
        self.registers.clone_from(&self.program.starts[parameter_set]);
        self.lab_interpreter = Interpreter::new(plant_seed, self.timeout);
        self.controller_interpreter = Interpreter::new(seed, self.timeout);
        self.plant.iter_mut().for_each(|plant| plant.pending = Some((parameter_set, plant_seed)));
        self.controller.iter_mut().for_each(|controller| controller.pending = Some((parameter_set, seed)));
        self.steps = 0;
        Ok(())
    }

    /// Fails once a stop is requested, so the caller must look for one before it believes a fault.
    #[inline(always)]
    fn step(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_LOOK) && stop::is_requested() {
            return Err(Failure::crash("was stopped"));
        }
        self.plant_flag.set(true);
        self.sense(inputs)?;
        self.plant_flag.set(false);
        self.control()?;
        let Self { program, registers, lab_interpreter, .. } = self;
        run_section(program, program.entries.rest, lab_interpreter, registers)?;
        for (output, &register) in outputs.iter_mut().zip(&program.outputs) {
            *output = registers[register];
        }
        check_finite(program, &program.outputs, registers)
    }

    fn end(&mut self) -> Result<(), Failure> {
        self.controller.as_mut().map_or(Ok(()), ForeignPart::end)?;
        self.plant_flag.set(true);
        self.plant.as_mut().map_or(Ok(()), ForeignPart::end).map_err(Failure::in_plant)?;
        self.plant_flag.set(false);
        Ok(())
    }
}

impl<C: Stepwise> Driver for Engine<'_, C> {
    fn run(&mut self, task: Task) -> Result<(), Failure> {
        task.run(self)
    }
}

#[inline(always)]
fn run_section(
    program: &LoopProgram,
    entry: Option<usize>,
    interpreter: &mut Interpreter,
    registers: &mut [f64],
) -> Result<(), Failure> {
    let Some(entry) = entry else { return Ok(()) };
    interpreter.run(&program.model, &program.code, entry, registers).map_err(Failure::Fault)
}

/// A value that is no number is the fault of whatever gave it, and must be caught before another part reads it.
#[inline(always)]
fn check_finite(program: &LoopProgram, signals: &[usize], registers: &[f64]) -> Result<(), Failure> {
    match signals.iter().find(|&&signal| !registers[signal].is_finite()) {
        None => Ok(()),
        Some(&signal) => Err(invalid(program, signal, registers[signal])),
    }
}

#[inline(always)]
fn check_sensors(program: &LoopProgram, registers: &[f64]) -> Result<(), Failure> {
    let is_sound = |&signal: &usize| {
        registers[signal].abs() <= DIVERGED
            || matches!(program.provider_of(signal), Provider::Input | Provider::Controller)
    };
    match program.controller.inputs.iter().find(|signal| !is_sound(signal)) {
        None => Ok(()),
        Some(&signal) => Err(invalid(program, signal, registers[signal])),
    }
}

#[cold]
fn invalid(program: &LoopProgram, signal: usize, value: f64) -> Failure {
    let name = &program.model.variables[signal].name;
    let fault = match value.is_finite() {
        true => Fault::new(FindingKind::InvalidOutput, None, format!("diverged: it gave {value:.3e} for `{name}`")),
        false => wording::not_finite(name, value, None),
    };
    fault.caused_by(program.provider_of(signal)).into()
}
