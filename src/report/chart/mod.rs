//! The report's charts. Each is first a [`Plot`], which is plain data, and is drawn at any size.

mod axis;
mod comparison;
mod draw;
mod mechanism;
mod plot;
mod tests_made;
mod thin;
mod traces;
mod trip;

pub use comparison::{Comparison, has_spread, samples};
pub use mechanism::mechanism;
pub use plot::Plot;
pub use tests_made::{is_worth_drawing, scatter, sweep};
pub use traces::Traces;
pub use trip::against_signal;
