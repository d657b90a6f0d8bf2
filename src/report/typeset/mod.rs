//! Text, tables and pages, and their rendering as PDF or PNG. Nothing here knows what a verdict is.
//!
//! Lengths are in points, from the top left corner.

mod drawing;
mod flow;
mod fonts;
mod pages;
pub mod pdf;
pub mod png;
mod table;
mod text;

pub use drawing::{Colour, Drawing, palette};
pub use flow::Flow;
pub use pages::{Page, TEXT_HEIGHT, TEXT_WIDTH, paginate};
pub use table::{Align, Table};
pub use text::{Style, Text};
