//! Drives a bound library, from within a host.

use std::ffi::{CString, c_void};

use super::binding::{Binding, Call, Phase, Place, Returns, Source};
use super::call::call;
use super::scalar::Scalar;
use crate::controller::library::loader::Loaded;
use crate::controller::process::{Driver, Task};
use crate::controller::stepwise::{Failure, Signature, Stepwise};
use crate::controller::wine::inside::Windows;
use crate::trace::ParameterValue;

/// Spare bytes after each block of ours, for a library that writes a little more than was declared.
const SLACK: usize = 4096;

pub struct Bound<'a> {
    binding: Binding,
    signature: &'a Signature,
    /// The address of each block. Ours live as long as the host.
    blocks: Vec<*mut u8>,
    /// Unscaled `float` fields, which is what nearly all of an ECU's sensors are, are written without any dispatch.
    float_inputs: Vec<(*mut f32, usize)>,
    inputs: Vec<(Cell, usize)>,
    clocks: Vec<Cell>,
    outputs: Vec<(Cell, usize)>,
    /// For each phase.
    functions: [Vec<Function>; 3],
    /// The strings that this run was given.
    texts: Vec<CString>,
    /// Steps that this run has taken.
    steps: f64,
}

/// A place, at its address.
#[derive(Clone, Copy)]
struct Cell {
    address: *mut u8,
    scalar: Scalar,
    bytes: usize,
    scale: f64,
}

struct Function {
    address: *const c_void,
    windows: Option<&'static Windows>,
    frame: *mut u8,
    call: Call,
}

impl<'a> Bound<'a> {
    pub fn new(library: Loaded, binding: Binding, signature: &'a Signature) -> Result<Self, Failure> {
        let blocks = binding.blocks.iter().map(|block| match &block.symbol {
            Some(symbol) => library.address(symbol).map(|address| address.cast::<u8>()),
            None => Ok(vec![0u128; (block.bytes + SLACK) / size_of::<u128>()].leak().as_mut_ptr().cast()),
        });
        let blocks = blocks.collect::<Result<Vec<_>, _>>()?;
        let mut functions: [Vec<Function>; 3] = Default::default();
        for call in &binding.calls {
            let address = library.address(&call.symbol)?;
            let function =
                Function { address, windows: library.windows(), frame: blocks[call.frame], call: call.clone() };
            functions[call.phase as usize].push(function);
        }
        let mut float_inputs = Vec::new();
        let mut inputs = Vec::new();
        let mut clocks = Vec::new();
        for (place, source) in &binding.writes {
            match source {
                Source::Input(input) if place.scalar == Scalar::F32 && place.scale == 1.0 && !place.is_argument => {
                    float_inputs.push((Cell::at(place, &blocks).address.cast(), *input));
                }
                Source::Input(input) => inputs.push((Cell::at(place, &blocks), *input)),
                Source::Time => clocks.push(Cell::at(place, &blocks)),
                _ => {}
            }
        }
        let outputs = binding.reads.iter().map(|(place, output)| (Cell::at(place, &blocks), *output)).collect();
        Ok(Self {
            binding,
            signature,
            blocks,
            float_inputs,
            inputs,
            clocks,
            outputs,
            functions,
            texts: Vec::new(),
            steps: 0.0,
        })
    }

    fn clear_our_blocks(&self) {
        let is_ours = |block: usize| self.binding.blocks[block].symbol.is_none();
        for (block, address) in self.blocks.iter().enumerate().filter(|(block, _)| is_ours(*block)) {
            // SAFETY: the block was allocated with at least this size.
            unsafe { address.write_bytes(0, self.binding.blocks[block].bytes) };
        }
    }

    /// Writes every place as it is at the first step.
    fn write_all(&mut self, parameter_set: usize, seed: u64, first_inputs: &[f64], handle: u64) {
        let parameters = &self.signature.parameter_sets[parameter_set];
        for (place, source) in &self.binding.writes {
            let cell = Cell::at(place, &self.blocks);
            let mut address_of = |text: String| {
                self.texts.push(CString::new(text).unwrap_or_default());
                self.texts[self.texts.len() - 1].as_ptr() as u64
            };
            match source {
                Source::Input(input) => cell.set(first_inputs[*input]),
                Source::Time => cell.set(0.0),
                // Saturating would give every run the same seed.
                Source::Seed if !place.scalar.is_float() => {
                    cell.store(seed & u64::MAX >> (65 - 8 * place.scalar.bytes()))
                }
                Source::Seed => cell.set(seed as f64),
                Source::Number(value) => cell.set(*value),
                Source::Text(text) => cell.store(address_of(text.clone())),
                Source::Parameter(index) => {
                    if let ParameterValue::Number(value) = parameters[*index].value {
                        cell.set(value);
                    }
                }
                Source::ParameterText(index) => cell.store(address_of(parameters[*index].value.to_string())),
                Source::Block(block) => cell.store(self.blocks[*block] as u64),
                Source::Handle => cell.store(handle),
            }
        }
    }
}

impl Stepwise for Bound<'_> {
    fn begin(&mut self, parameter_set: usize, seed: u64, first_inputs: &[f64]) -> Result<(), Failure> {
        self.texts.clear();
        self.steps = 0.0;
        self.clear_our_blocks();
        let mut handle = 0;
        self.write_all(parameter_set, seed, first_inputs, handle);
        for index in 0..self.functions[Phase::Init as usize].len() {
            let function = &self.functions[Phase::Init as usize][index];
            let result = function.call()?;
            if function.call.returns == Returns::Handle {
                handle = result;
            }
            // Generated code resets its inputs and parameters when it starts.
            self.write_all(parameter_set, seed, first_inputs, handle);
        }
        Ok(())
    }

    #[inline(always)]
    fn step(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure> {
        for &(address, input) in &self.float_inputs {
            // SAFETY: as for `Cell::store`.
            unsafe { address.write_unaligned(inputs[input] as f32) };
        }
        self.inputs.iter().for_each(|(cell, input)| cell.set(inputs[*input]));
        self.clocks.iter().for_each(|cell| cell.set(self.steps * self.signature.step));
        self.steps += 1.0;
        self.functions[Phase::Step as usize].iter().try_for_each(|function| function.call().map(drop))?;
        self.outputs.iter().for_each(|(cell, output)| outputs[*output] = cell.get());
        Ok(())
    }

    fn end(&mut self) -> Result<(), Failure> {
        self.functions[Phase::Terminate as usize].iter().try_for_each(|function| function.call().map(drop))
    }
}

impl Driver for Bound<'_> {
    fn run(&mut self, task: Task) -> Result<(), Failure> {
        task.run(self)
    }
}

impl Function {
    #[inline]
    fn call(&self) -> Result<u64, Failure> {
        let Call { symbol, stack_words, returns, .. } = &self.call;
        // SAFETY: the block is an aligned frame. The scenario vouches for the prototype, and if it is wrong only
        // this host comes to harm.
        let result = unsafe {
            call(self.address, self.windows, &mut *self.frame.cast(), *stack_words, *returns == Returns::Float)
        };
        match returns {
            Returns::Status if result as i32 != 0 => {
                Err(Failure::crash(format!("returned {} from `{symbol}`", result as i32)))
            }
            Returns::Handle if result == 0 => Err(Failure::crash(format!("returned NULL from `{symbol}`"))),
            _ => Ok(result),
        }
    }
}

impl Cell {
    fn at(place: &Place, blocks: &[*mut u8]) -> Self {
        let Place { block, offset, scalar, scale, is_argument } = *place;
        let bytes = if is_argument { size_of::<u64>() } else { scalar.bytes() };
        Self { address: blocks[block].wrapping_add(offset), scalar, bytes, scale }
    }

    #[inline]
    fn set(&self, value: f64) {
        self.store(self.scalar.encode(if self.scale == 1.0 { value } else { value / self.scale }));
    }

    #[inline]
    fn store(&self, word: u64) {
        // SAFETY: the place lies within its block, whose size was checked against the library's.
        unsafe {
            match self.bytes {
                8 => self.address.cast::<u64>().write_unaligned(word),
                4 => self.address.cast::<u32>().write_unaligned(word as u32),
                2 => self.address.cast::<u16>().write_unaligned(word as u16),
                _ => self.address.write(word as u8),
            }
        }
    }

    #[inline]
    fn get(&self) -> f64 {
        // SAFETY: as for `store`.
        let word = unsafe {
            match self.bytes {
                8 => self.address.cast::<u64>().read_unaligned(),
                4 => self.address.cast::<u32>().read_unaligned().into(),
                2 => self.address.cast::<u16>().read_unaligned().into(),
                _ => self.address.read().into(),
            }
        };
        self.scalar.decode(word) * self.scale
    }
}
