//! Simulates an FMU in a host: a new instance for each run, never a reset.

use std::ffi::CString;

use super::api::{Accessor, Api, Binary, Instance, Outcome, Outlook, States, Stop, ended_early};
use super::binding::{Assignments, Block, Link, Text};
use super::program::Program;
use super::python;
use super::values::Values;
use super::variable::Storage;
use crate::controller::process::{Driver, Task};
use crate::controller::stepwise::{Failure, Signature, Stepwise};
use crate::format::{Fault, FindingKind};
use crate::text::list;
use crate::trace::STEP_LIMIT;

/// Sums and squares of larger outputs overflow, which would leave a diverging run unjudged.
const DIVERGED: f64 = 1e150;

const NAMES_SHOWN: usize = 8;

/// A block of variables with its getter or setter.
struct Port {
    accessor: Accessor,
    is_fixed: bool,
    references: Vec<u32>,
    names: Vec<String>,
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
                names: block.names.clone(),
                values: Values::new(block.storage, &block.values),
                links: block.links.clone(),
            })
        };
        blocks.iter().map(port).collect()
    }

    fn transfer(&mut self, instance: Instance) -> Outcome {
        // SAFETY: a block has a value of its type for each element of its variables.
        unsafe { self.accessor.call(instance, &self.references, self.values.as_mut_ptr(), self.values.len()) }
            .map_err(|cause| naming(&cause, &self.names))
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

/// Adds the variables of a failed call. The FMU does not say which of several it refused.
#[cold]
fn naming(cause: &str, names: &[String]) -> String {
    let more = (names.len() > NAMES_SHOWN).then(|| format!("{} more", names.len() - NAMES_SHOWN));
    format!("{cause} for {}", list(names.iter().take(NAMES_SHOWN).map(|name| format!("`{name}`")).chain(more)))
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
    /// Those that end by the stop time.
    most_steps: u64,
    states: Option<States>,
}

impl<'a> Simulator<'a> {
    pub fn new(program: Program, signature: &'a Signature) -> Result<Self, Failure> {
        let library = python::load(&program.binary, program.python.as_ref())?;
        // The binary is loaded for good, too.
        let binary = Binary { library, version: program.version, prefix: program.prefix.clone().leak() };
        Ok(Self {
            api: Api::new(binary, &program)?,
            inputs: Port::all(binary, "Set", &program.inputs)?,
            outputs: Port::all(binary, "Get", &program.outputs)?,
            most_steps: program.most_steps(),
            program,
            signature,
            binary,
            instance: None,
            position: Position::START,
            states: None,
        })
    }

    fn set(&self, instance: Instance, blocks: &[Block]) -> Result<(), Failure> {
        let mut ports = Port::all(self.binary, "Set", blocks)?;
        ports.iter_mut().try_for_each(|port| port.transfer(instance)).map_err(Failure::crash)
    }

    fn configure(&self, instance: Instance, structural: &[Block]) -> Result<(), Failure> {
        if structural.is_empty() {
            return Ok(());
        }
        let [enter, exit] = self.api.configuration()?;
        enter(instance).map_err(Failure::crash)?;
        self.set(instance, structural)?;
        exit(instance).map_err(Failure::crash)
    }

    fn assign(&self, instance: Instance, assignments: &Assignments) -> Result<(), Failure> {
        self.set(instance, &assignments.numbers)?;
        for Text { name, reference, value } in &assignments.texts {
            let setter = self.binary.accessor("Set", Storage::String)?;
            let text = CString::new(value.as_str()).unwrap_or_default();
            let mut pointer = text.as_ptr();
            // SAFETY: one string for one scalar variable. The FMU copies it.
            unsafe { setter.call(instance, &[*reference], (&raw mut pointer).cast(), 1) }
                .map_err(|cause| Failure::crash(naming(&cause, std::slice::from_ref(name))))?;
        }
        Ok(())
    }

    fn write_inputs(&mut self, is_fixed: bool, inputs: &[f64]) -> Outcome {
        let instance = self.instance();
        let mut ports = self.inputs.iter_mut().filter(|port| port.is_fixed == is_fixed);
        ports.try_for_each(|port| port.write(instance, inputs))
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
        self.write_inputs(false, inputs)?;
        let time = self.program.time_after(self.position.steps);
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
        self.configure(instance, &self.program.settings[parameter_set].structural)?;
        self.assign(instance, &self.program.settings[parameter_set].parameters)?;
        self.write_inputs(true, first_inputs).map_err(Failure::crash)?;
        let Program { tolerance, start_time, step, stop_time, .. } = self.program;
        let stop = match stop_time {
            // Rounding must not carry the end of the last step past it.
            Some(time) => Stop::At(time.max(self.program.time_after(self.most_steps.saturating_sub(1)) + step)),
            None => Stop::Undefined { horizon: self.program.time_after(2 * STEP_LIMIT as u64) },
        };
        self.api.enter_initialisation(instance, tolerance, start_time, stop).map_err(Failure::crash)?;
        self.assign(instance, &self.program.settings[parameter_set].inputs)?;
        self.write_inputs(false, first_inputs).map_err(Failure::crash)?;
        self.api.exit_initialisation(instance).map_err(Failure::crash)
    }

    fn step(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure> {
        if self.position.steps >= self.most_steps {
            // The FMU would be right to fail, so this must not become a finding.
            let cause = format!("the FMU's `stop_time` comes after {} steps, but a run is longer", self.most_steps);
            return Err(Failure::unusable(cause, "raise `stop_time` to the length of the longest test"));
        }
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
