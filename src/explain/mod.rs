//! From the runs of a suspect to the finding that a result holds, with its sentences and its chart.

mod diagnose;
mod experiment;
mod finding;
mod input_words;
mod mechanism_chart;
mod mechanism_words;
mod noise;
mod sweep;
mod words;

pub use experiment::experiment;
pub use finding::Explainer;
pub use sweep::chart;
