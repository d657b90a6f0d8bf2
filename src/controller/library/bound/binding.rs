//! Where a bound library keeps each signal, and which of its functions are called.

use serde::{Deserialize, Serialize};

use super::scalar::Scalar;
use crate::controller::library::exports::Exports;
use crate::error::{Error, Result};
use crate::text::list;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    Init,
    Step,
    Terminate,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Binding {
    pub(super) blocks: Vec<Block>,
    pub(super) writes: Vec<(Place, Source)>,
    /// With the output that each holds.
    pub(super) reads: Vec<(Place, usize)>,
    pub(super) calls: Vec<Call>,
    /// A step that was given by its name alone, and taken for a function of doubles.
    pub(super) assumed_scalar: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Block {
    /// The library's variable; without one the block is ours, and zeroed before each run.
    pub(super) symbol: Option<String>,
    pub(super) bytes: usize,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Place {
    pub(super) block: usize,
    pub(super) offset: usize,
    pub(super) scalar: Scalar,
    /// The value that a stored 1 stands for.
    pub(super) scale: f64,
    /// A whole number here fills a register, and is extended to its width.
    pub(super) is_argument: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Source {
    Input(usize),
    Time,
    Seed,
    Number(f64),
    Text(String),
    Parameter(usize),
    ParameterText(usize),
    /// The address of a block.
    Block(usize),
    /// The pointer that an `init` function returned.
    Handle,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Call {
    pub(super) phase: Phase,
    pub(super) symbol: String,
    /// The block that is its call frame.
    pub(super) frame: usize,
    pub(super) stack_words: usize,
    pub(super) returns: Returns,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Returns {
    /// A whole number, or nothing.
    Word,
    Float,
    /// An `int` that must be 0.
    Status,
    Handle,
}

impl Binding {
    /// Checks the declarations against the library's symbols.
    pub fn check(&self, exports: &Exports) -> Result<()> {
        self.calls.iter().try_for_each(|call| exports.require(&call.symbol, true))?;
        // Called as a function of doubles, a `void` step would seem to return its first input.
        let variables = exports.variables();
        if let Some(name) = self.assumed_scalar.as_ref().filter(|name| name.to_lowercase().ends_with("step"))
            && variables.len() > 1
        {
            let shown = list(variables.iter().take(8).map(|name| format!("`{name}`")));
            return Err(Error::new(format!("`{name}` looks like generated code, but no globals are bound")).fix(
                format!(
                    "declare its inputs and outputs in [controller.bind.globals] (it has {shown}), or give `step` as a \
                 full prototype"
                ),
            ));
        }
        for Block { symbol, bytes } in &self.blocks {
            let Some(symbol) = symbol else { continue };
            exports.require(symbol, false)?;
            // A wrong type would feed the library noise, and a verdict on noise means nothing.
            if let Some(export) = exports.find(symbol).filter(|it| it.size != 0 && it.size != *bytes as u64) {
                let cause = format!("the library's `{symbol}` has {} bytes, but {bytes} are declared", export.size);
                return Err(Error::new(cause)
                    .fix("list all its fields, used or not, in the order and with the types of the vendor's header"));
            }
        }
        Ok(())
    }
}
