//! Files that people bring, into traces: recordings, custom cycles and plain tables.
//!
//! `source` turns any format into rows of cells, `layout` finds the header, `table` reads the
//! columns, `log` picks the wanted signals in the scenario's units, and `cut` gives them its step.

mod align;
mod cell;
mod choose;
mod clock;
mod column;
mod cut;
mod heading;
mod io_lines;
mod layout;
mod log;
mod series;
mod source;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod text_table;
mod time;

use encoding_rs::Encoding;

pub use cell::Mark;
pub use cut::{Recorded, Window};
pub use log::{Log, Role, Wanted};
pub use survey::Survey;
pub use text_table::TextTable;

/// How a file is read, and which part of it is the test.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The inputs, the outputs, and then the measures that files hold as totals.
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
}
