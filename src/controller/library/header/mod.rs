//! A first `[controller.bind]` for a library, from the C header that came with it.
//!
//! `preprocess` gathers the text, `parse` reads its types, variables and functions, and `bind` picks those that the
//! library exports. The result is only a draft for a scenario, and is checked like any other binding when it is run.

mod bind;
mod parse;
mod preprocess;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use bind::DraftBinding;

use super::exports::Exports;
use crate::error::Result;

pub fn draft_binding(library: &Path, header: &Path) -> Result<DraftBinding> {
    let exports = Exports::read(library)?;
    let source = preprocess::read(header)?;
    let declarations = parse::parse(&source).map_err(|error| error.in_file(header))?;
    bind::draft(&declarations, &|name| exports.may_have(name)).map_err(|error| error.in_file(header))
}
