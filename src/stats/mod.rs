//! Exact binomial intervals, and the decision rule that is built on them.

mod interval;
mod martingale;
mod moments;
mod rule;

pub use interval::{chance_of_at_least, chance_of_split, upper_bound};
pub use martingale::Martingale;
pub use moments::{Moments, spread_of};
pub use rule::{Decision, ErrorBudget, Look, Rule};
