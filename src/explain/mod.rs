//! From the runs of a suspect to the finding that a result holds, with its sentences and its chart.

mod finding;
mod noise;
mod sweep;
mod words;

pub use finding::Explainer;
pub use sweep::chart;
