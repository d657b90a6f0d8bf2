//! Files that people bring, into traces: recordings, custom cycles and plain tables.
//!
//! The reader of each format (`table`, `mdf`) gives typed channels, each with its own times and unit. `log` picks
//! the wanted ones and converts them to the scenario's units, and `cut` gives them its step.

mod align;
mod assumptions;
mod can;
mod cell;
mod channel;
mod choose;
mod clock;
mod cut;
mod file_format;
mod heading;
mod log;
mod mdf;
mod reader;
mod series;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod timeline;
mod wanted;
mod wiring;

use std::collections::BTreeMap;

use encoding_rs::Encoding;

pub use cell::Mark;
pub use cut::{Recorded, Window};
pub use file_format::EXTENSIONS;
pub use heading::key as name_key;
pub use log::Log;
pub use survey::Survey;
pub use table::TextTable;
pub use wanted::{Role, Wanted};
pub use wiring::Wiring;

/// How a file is read, and which part of it is the test.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The inputs, the outputs, and then the measures that files hold as totals; last, what only wiring reads.
    pub wanted: Vec<Wanted>,
    pub dialect: Dialect,
    pub window: Window,
    /// Whether the test is to be searched for within the window.
    pub aligns: bool,
}

/// What the user says of a file. Whatever is left out is told from the file itself.
#[derive(Debug, Clone, Default)]
pub struct Dialect {
    pub encoding: Option<&'static Encoding>,
    pub separator: Option<u8>,
    pub decimal: Option<Mark>,
    pub sheet: Option<String>,
    /// The line of the column names.
    pub header_line: Option<usize>,
    /// The time column's name or number, or `none`.
    pub time: Option<String>,
    pub time_unit: Option<String>,
    /// Numbers that stand for no value.
    pub missing: Option<Vec<f64>>,
    /// The most missing seconds in a row that are bridged.
    pub max_gap: Option<f64>,
    /// The circumstances of the run, by name. They are only passed on to the result.
    pub conditions: BTreeMap<String, String>,
}
