//! Deciding a suspect: cheap screening frames a hypothesis, and fresh runs confirm or dismiss it.

mod confirm;
mod contrast;
mod counts;
mod evaluate;
mod hypothesis;
mod screen;
#[cfg(test)]
mod tests;

pub use confirm::{ConfirmationResult, Confirmer};
pub use evaluate::{Evaluator, Reading};
pub use hypothesis::{Direction, Hypothesis, Suspect};
pub use screen::{Screened, Screener};
