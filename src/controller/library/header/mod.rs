//! A first `[controller.bind]` for a library, from the C header that came with it.
//!
//! `preprocess` gathers the text, `parse` reads its types, variables and functions, and `bind` picks those that the
//! library exports; `remarks` has their comments. The result is only a draft for a scenario, and is checked like any
//! other binding when it is run.

mod bind;
mod parse;
mod preprocess;
mod remarks;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use bind::DraftBinding;

use super::bound::as_on_windows;
use super::exports::Exports;
use crate::controller::wine::image::is_windows_file;
use crate::error::Result;

pub fn draft_binding(library: &Path, header: &Path) -> Result<DraftBinding> {
    let exports = Exports::read(library)?;
    let (mut source, remarks) = preprocess::read(header)?;
    if is_windows_file(library) {
        let words: Vec<&str> = source.iter().map(String::as_str).collect();
        source = as_on_windows(&words).into_iter().map(str::to_owned).collect();
    }
    let declarations = parse::parse(&source).map_err(|error| error.in_file(header))?;
    bind::draft(&declarations, &remarks, &|name| exports.may_have(name)).map_err(|error| error.in_file(header))
}
