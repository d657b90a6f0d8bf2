//! Simulates an FMU in a host: a new instance for each run, never a reset.

use std::ffi::CString;

use super::api::{Accessor, Api, Binary, Instance, Outcome, Outlook, States, ended_early};
use super::binding::{Block, Link, Settings};
use super::values::Values;
use super::variable::Storage;
use super::{Program, python};
use crate::controller::process::host::{Driver, Task};
use crate::controller::process::plan::Failure;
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
    const START: Self = Self { steps: 0, outlook: Outlook::GoesOn };

    fn to_bytes(self) -> [u8; 8] {
        (self.steps << 1 | u64::from(self.outlook == Outlook::Ends)).to_le_bytes()
    }

    fn from_bytes(bytes: [u8; 8]) -> Self {
        let word = u64::from_le_bytes(bytes);
        Self { steps: word >> 1, outlook: if word & 1 == 1 { Outlook::Ends } else { Outlook::GoesOn } }
    }
}

pub struct Simulator {
    program: Program,
    binary: Binary,
    api: Api,
    inputs: Vec<Port>,
    outputs: Vec<Port>,
    /// Freed only when the next run begins. An FMU that crashes at that point has spoilt no result: the next run
    /// is then made again in a new process.
    instance: Option<Instance>,
    states: Option<States>,
}

impl Simulator {
    pub fn new(program: &Program) -> Result<Self, Failure> {
        let binary =
            Binary { library: python::load(&program.binary, program.python.as_ref())?, version: program.version };
        Ok(Self {
            api: Api::new(binary, program)?,
            inputs: Port::all(binary, "Set", &program.inputs)?,
            outputs: Port::all(binary, "Get", &program.outputs)?,
            program: program.clone(),
            binary,
            instance: None,
            states: None,
        })
    }

    /// A new instance, initialised with the task's first inputs.
    fn begin(&mut self, task: &Task) -> Result<Instance, Failure> {
        if let Some(previous) = self.instance.take() {
            self.api.free(previous);
        }
        let instance = *self.instance.insert(self.api.instantiate().map_err(crash)?);
        self.apply(instance, &self.program.settings[task.parameter_set])?;
        let Program { tolerance, start_time, step, .. } = self.program;
        let horizon = start_time + 2.0 * STEP_LIMIT as f64 * step;
        let first: Vec<f64> = task.inputs.iter().step_by(task.steps).copied().collect();
        let mut write = |is_fixed: bool| {
            let mut ports = self.inputs.iter_mut().filter(|port| port.is_fixed == is_fixed);
            ports.try_for_each(|port| port.write(instance, &first)).map_err(crash)
        };
        write(true)?;
        self.api.enter_initialisation(instance, tolerance, start_time, horizon).map_err(crash)?;
        write(false)?;
        self.api.exit_initialisation(instance).map_err(crash)?;
        Ok(instance)
    }

    fn apply(&self, instance: Instance, settings: &Settings) -> Result<(), Failure> {
        let set = |blocks: &[Block]| {
            Port::all(self.binary, "Set", blocks)?.iter_mut().try_for_each(|it| it.transfer(instance)).map_err(crash)
        };
        if !settings.structural.is_empty() {
            let [enter, exit] = self.api.configuration()?;
            enter(instance).map_err(crash)?;
            set(&settings.structural)?;
            exit(instance).map_err(crash)?;
        }
        set(&settings.numbers)?;
        for (reference, text) in &settings.texts {
            let setter = self.binary.accessor("Set", Storage::String)?;
            let text = CString::new(text.as_str()).unwrap_or_default();
            let mut pointer = text.as_ptr();
            // SAFETY: one string for one scalar variable. The FMU copies it.
            unsafe { setter.call(instance, &[*reference], (&raw mut pointer).cast(), 1) }.map_err(crash)?;
        }
        Ok(())
    }

    fn advance(&mut self, instance: Instance, mut at: Position, task: Task) -> Result<Position, Failure> {
        let Self { program, api, inputs: input_ports, outputs: output_ports, states, .. } = self;
        let (names, mut diverged) = (&task.plan.outputs, false);
        let outcome = task.for_each_step(|inputs, outputs| {
            if at.outlook == Outlook::Ends {
                return Err(ended_early());
            }
            input_ports.iter_mut().filter(|port| !port.is_fixed).try_for_each(|port| port.write(instance, inputs))?;
            // A product, since a sum of steps would drift.
            let time = program.start_time + at.steps as f64 * program.step;
            at = Position { steps: at.steps + 1, outlook: api.step(instance, time, program.step, states.is_some())? };
            output_ports.iter_mut().try_for_each(|port| port.read(instance, outputs))?;
            let huge = outputs.iter().position(|output| output.is_finite() && output.abs() > DIVERGED);
            diverged = huge.is_some();
            huge.map_or(Ok(()), |output| {
                Err(format!("diverged: it gave {:.3e} for `{}`", outputs[output], names[output]))
            })
        });
        match outcome {
            Err(Failure::Fault(fault)) if diverged => Err(Fault { kind: FindingKind::InvalidOutput, ..*fault }.into()),
            outcome => outcome.map(|()| at),
        }
    }

    fn states(&mut self) -> Result<&States, Failure> {
        let states = self.states.take().map_or_else(|| States::new(self.binary), Ok)?;
        Ok(self.states.insert(states))
    }
}

fn crash(cause: String) -> Failure {
    Failure::crash(None, cause)
}

/// A failure to save or restore says nothing about the controller's behaviour, so it must not become a finding.
fn cannot_explore(cause: String) -> Failure {
    Failure::unusable(format!("the FMU says that it can save its state, but {cause}"), "test it with `dopetest run`")
}

impl Driver for Simulator {
    fn run(&mut self, task: Task) -> Result<(), Failure> {
        let instance = self.begin(&task)?;
        self.advance(instance, Position::START, task).map(drop)
    }

    /// Empty, because initialisation waits for the first inputs.
    fn initial_state(&mut self, _task: Task) -> Result<Vec<u8>, Failure> {
        Ok(Vec::new())
    }

    fn step_from(&mut self, state: &[u8], task: Task) -> Result<Vec<u8>, Failure> {
        self.states()?;
        let (instance, at) = match state.split_first_chunk() {
            None => (self.begin(&task)?, Position::START),
            Some((position, saved)) => {
                let instance = self.instance.map_or_else(|| self.begin(&task), Ok)?;
                self.states()?.restore(instance, saved).map_err(cannot_explore)?;
                (instance, Position::from_bytes(*position))
            }
        };
        let at = self.advance(instance, at, task)?;
        Ok([&at.to_bytes()[..], &self.states()?.save(instance).map_err(cannot_explore)?].concat())
    }
}
