//! Simulates an FMU in a host: a new instance for each run, never a reset.

use std::ffi::CString;

use super::api::{Accessor, Api, Binary, Instance, Outcome, Outlook, States, ended_early};
use super::binding::{Block, Link, Settings};
use super::program::Program;
use super::python;
use super::values::Values;
use super::variable::Storage;
use crate::controller::process::{Driver, Task};
use crate::controller::stepwise::{Failure, Signature, Stepwise};
use crate::format::{Fault, FindingKind};
use crate::trace::STEP_LIMIT;

/// Sums and squares of larger outputs overflow, which would leave a diverging run unjudged.
const DIVERGED: f64 = 1e150;

/// A block of variables with its getter or setter.
struct Port {
    accessor: Accessor,
    is_fixed: bool,
    references: Vec<u32>,
    values: Values,
    links: Vec<Link>,
}

impl Port {
    fn all(binary: Binary, verb: &str, blocks: &[Block]) -> Result<Vec<Self>, Failure> {
        let port = |block: &Block| {
            Ok(Self {
                accessor: binary.accessor(verb, block.storage)?,
                is_fixed: block.is_fixed,
                references: block.references.clone(),
                values: Values::new(block.storage, &block.values),
                links: block.links.clone(),
            })
        };
        blocks.iter().map(port).collect()
    }

    fn transfer(&mut self, instance: Instance) -> Outcome {
        // SAFETY: a block has a value of its type for each element of its variables.
        unsafe { self.accessor.call(instance, &self.references, self.values.as_mut_ptr(), self.values.len()) }
    }

    fn write(&mut self, instance: Instance, signals: &[f64]) -> Outcome {
        for link in &self.links {
            self.values.set(link.slot, (signals[link.signal] - link.offset) / link.factor);
        }
        self.transfer(instance)
    }

    fn read(&mut self, instance: Instance, signals: &mut [f64]) -> Outcome {
        self.transfer(instance)?;
        for link in &self.links {
            signals[link.signal] = self.values.get(link.slot) * link.factor + link.offset;
        }
        Ok(())
    }
}

/// Where a run stands. The FMU is told the time at every step, so this is part of its state.
#[derive(Clone, Copy)]
struct Position {
    steps: u64,
    outlook: Outlook,
}

impl Position {
    const START: Self = Self { steps: 0, outlook: Outlook::Continues };

    fn to_bytes(self) -> [u8; 8] {
        (self.steps << 1 | u64::from(self.outlook == Outlook::Ends)).to_le_bytes()
    }

    fn from_bytes(bytes: [u8; 8]) -> Self {
        let word = u64::from_le_bytes(bytes);
        Self { steps: word >> 1, outlook: if word & 1 == 1 { Outlook::Ends } else { Outlook::Continues } }
    }
}

pub struct Simulator<'a> {
    program: Program,
    signature: &'a Signature,
    binary: Binary,
    api: Api,
    inputs: Vec<Port>,
    outputs: Vec<Port>,
    /// Freed only when the next run begins. An FMU that crashes at that point has spoilt no result: the next run
    /// is then made again in a new process.
    instance: Option<Instance>,
    position: Position,
    states: Option<States>,
}

impl<'a> Simulator<'a> {
    pub fn new(program: Program, signature: &'a Signature) -> Result<Self, Failure> {
        let binary =
            Binary { library: python::load(&program.binary, program.python.as_ref())?, version: program.version };
        Ok(Self {
            api: Api::new(binary, &program)?,
            inputs: Port::all(binary, "Set", &program.inputs)?,
            outputs: Port::all(binary, "Get", &program.outputs)?,
            program,
            signature,
            binary,
            instance: None,
            position: Position::START,
            states: None,
        })
    }

    fn apply(&self, instance: Instance, settings: &Settings) -> Result<(), Failure> {
        let set = |blocks: &[Block]| {
            Port::all(self.binary, "Set", blocks)?
                .iter_mut()
                .try_for_each(|it| it.transfer(instance))
                .map_err(Failure::crash)
        };
        if !settings.structural.is_empty() {
            let [enter, exit] = self.api.configuration()?;
            enter(instance).map_err(Failure::crash)?;
            set(&settings.structural)?;
            exit(instance).map_err(Failure::crash)?;
        }
        set(&settings.numbers)?;
        for (reference, text) in &settings.texts {
            let setter = self.binary.accessor("Set", Storage::String)?;
            let text = CString::new(text.as_str()).unwrap_or_default();
            let mut pointer = text.as_ptr();
            // SAFETY: one string for one scalar variable. The FMU copies it.
            unsafe { setter.call(instance, &[*reference], (&raw mut pointer).cast(), 1) }.map_err(Failure::crash)?;
        }
        Ok(())
    }

    /// The instance of the current run.
    fn instance(&self) -> Instance {
        self.instance.expect("a run has begun")
    }

    fn advance(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Outcome {
        let instance = self.instance();
        if self.position.outlook == Outlook::Ends {
            return Err(ended_early());
        }
        self.inputs.iter_mut().filter(|port| !port.is_fixed).try_for_each(|port| port.write(instance, inputs))?;
        // A product, since a sum of steps would drift.
        let time = self.program.start_time + self.position.steps as f64 * self.program.step;
        self.position.outlook = self.api.step(instance, time, self.program.step, self.states.is_some())?;
        self.position.steps += 1;
        self.outputs.iter_mut().try_for_each(|port| port.read(instance, outputs))
    }

    fn states(&mut self) -> Result<&States, Failure> {
        let states = self.states.take().map_or_else(|| States::new(self.binary), Ok)?;
        Ok(self.states.insert(states))
    }
}

impl Stepwise for Simulator<'_> {
    /// Makes a new instance.
    fn begin(&mut self, parameter_set: usize, _seed: u64, first_inputs: &[f64]) -> Result<(), Failure> {
        if let Some(previous) = self.instance.take() {
            self.api.free(previous);
        }
        self.position = Position::START;
        let instance = *self.instance.insert(self.api.instantiate().map_err(Failure::crash)?);
        self.apply(instance, &self.program.settings[parameter_set])?;
        let Program { tolerance, start_time, step, .. } = self.program;
        let horizon = start_time + 2.0 * STEP_LIMIT as f64 * step;
        let mut write = |is_fixed: bool| {
            let mut ports = self.inputs.iter_mut().filter(|port| port.is_fixed == is_fixed);
            ports.try_for_each(|port| port.write(instance, first_inputs)).map_err(Failure::crash)
        };
        write(true)?;
        self.api.enter_initialisation(instance, tolerance, start_time, horizon).map_err(Failure::crash)?;
        write(false)?;
        self.api.exit_initialisation(instance).map_err(Failure::crash)
    }

    fn step(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure> {
        self.advance(inputs, outputs).map_err(Failure::crash)?;
        let Some(huge) = outputs.iter().position(|output| output.is_finite() && output.abs() > DIVERGED) else {
            return Ok(());
        };
        let cause = format!("diverged: it gave {:.3e} for `{}`", outputs[huge], self.signature.outputs[huge]);
        Err(Fault::new(FindingKind::InvalidOutput, None, cause).into())
    }

    fn end(&mut self) -> Result<(), Failure> {
        Ok(())
    }
}

/// A failure to save or restore says nothing about the controller's behaviour, so it must not become a finding.
fn cannot_explore(cause: String) -> Failure {
    Failure::unusable(format!("the FMU says that it can save its state, but {cause}"), "test it with `dopetest run`")
}

impl Driver for Simulator<'_> {
    fn run(&mut self, task: Task) -> Result<(), Failure> {
        task.run(self)
    }

    /// Empty, because initialisation waits for the first inputs.
    fn initial_state(&mut self, _task: Task) -> Result<Vec<u8>, Failure> {
        Ok(Vec::new())
    }

    fn step_from(&mut self, state: &[u8], task: Task) -> Result<Vec<u8>, Failure> {
        self.states()?;
        if state.is_empty() || self.instance.is_none() {
            task.begin(self)?;
        }
        let instance = self.instance();
        if let Some((position, saved)) = state.split_first_chunk() {
            self.states()?.restore(instance, saved).map_err(cannot_explore)?;
            self.position = Position::from_bytes(*position);
        }
        task.take_steps(self)?;
        let saved = self.states()?.save(instance).map_err(cannot_explore)?;
        Ok([&self.position.to_bytes()[..], &saved].concat())
    }
}
