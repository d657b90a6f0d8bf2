//! Libraries that lack our header, bound from C declarations in the scenario.
//!
//! All that such a library reads or writes lies in blocks of memory: its global variables, what its pointer
//! arguments point to, and the arguments and result of each call. A [`Binding`] lists the places in them.

mod binder;
mod call;
mod declaration;
mod driver;
mod scalar;

use serde::{Deserialize, Serialize};

use super::exports::Exports;
use crate::error::{Error, Result};
use crate::text::list;
pub use binder::{Binder, Phase};
pub use declaration::{Declaration, fields};
pub use driver::Bound;
use scalar::Scalar;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Binding {
    blocks: Vec<Block>,
    writes: Vec<(Place, Source)>,
    /// With the output that each holds.
    reads: Vec<(Place, usize)>,
    calls: Vec<Call>,
    /// A step that was given by its name alone, and taken for a function of doubles.
    assumed_scalar: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Block {
    /// The library's variable; without one the block is ours, and zeroed before each run.
    symbol: Option<String>,
    bytes: usize,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Place {
    block: usize,
    offset: usize,
    scalar: Scalar,
    /// The value that a stored 1 stands for.
    scale: f64,
    /// A whole number here fills a register, and is extended to its width.
    is_argument: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
enum Source {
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
struct Call {
    phase: Phase,
    symbol: String,
    /// The block that is its [`call::Frame`].
    frame: usize,
    uses_stack: bool,
    returns: Returns,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Returns {
    /// A whole number, or nothing.
    Word,
    Float,
    /// An `int` that must be 0.
    Status,
    Handle,
}

impl Binding {
    /// Holds the declarations against what the library says of itself.
    pub(super) fn check(&self, exports: &Exports) -> Result<()> {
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
