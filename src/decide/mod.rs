//! Deciding a suspect: cheap screening frames a hypothesis, and fresh runs confirm or dismiss it.

mod confirm;
mod contrast;
mod counts;
mod evaluate;
mod fresh_runs;
mod hypothesis;
mod pairs;
mod refine;
mod result;
mod screen;
mod sequential;
mod shift_reading;
mod shifts;
#[cfg(test)]
mod tests;

pub use confirm::Confirmer;
pub use evaluate::{Evaluator, Reading};
pub use hypothesis::{Direction, Hypothesis, Suspect, SuspectedShift};
pub use result::{ConfirmationResult, Figures};
pub use screen::{Screened, Screener};
pub use shifts::{Sought, measure_shift};
