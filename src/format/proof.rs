//! The `proof` section of `result.json`.

use serde::{Deserialize, Serialize};

use super::Fact;
use crate::text::count;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Proof {
    /// Its name and version.
    pub solver: String,
    /// The numbers that the proof is about: always `reals`.
    pub arithmetic: String,
    /// `None` where no loop's length depends on an input or a parameter.
    pub loops: Option<Loops>,
    /// The questions that the verdict rests on.
    pub queries: Vec<Query>,
    pub counterexample: Option<Counterexample>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Loops {
    pub unrolled: usize,
    /// Whether it was proved that no covered input needs more turns.
    pub suffices: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Query {
    /// Its path within the result folder.
    pub file: String,
    pub question: String,
    /// `sat`, `unsat` or `unknown`.
    pub answer: String,
    /// What the solver was given beside the file, where its defaults were not the first to answer.
    pub options: Option<String>,
    pub seconds: f64,
    #[serde(skip)]
    pub script: String,
}

/// The inputs of a finding exactly, which its CSV files can only round.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Counterexample {
    pub standard: ExactRun,
    pub witness: ExactRun,
    /// In which arithmetics running the model showed the violation.
    pub confirmed_exactly: bool,
    pub confirmed_in_floating_point: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ExactRun {
    /// The combination of parameters, counted from 0 with the last parameter changing fastest.
    pub combination: usize,
    /// In the scenario's order: a decimal, a fraction, or `<polynomial, (low, high)>` for its root between the two.
    pub inputs: Vec<String>,
}

impl Proof {
    pub fn facts(&self) -> Vec<Fact> {
        let mut facts =
            vec![("Solver", self.solver.clone()), ("Arithmetic", "the real numbers, not floating point".to_owned())];
        if let Some(Loops { unrolled, suffices }) = self.loops {
            let standing = if suffices { "which is proved to be enough" } else { "not proved to be enough" };
            facts.push(("Loops", format!("unrolled to {}, {standing}", count(unrolled as u64, "turn"))));
        }
        if let Some(counterexample) = &self.counterexample {
            let how = match (counterexample.confirmed_exactly, counterexample.confirmed_in_floating_point) {
                (true, true) => "it breaks the contract in exact arithmetic and in floating point",
                (true, false) => "it breaks the contract in exact arithmetic, but not in floating point",
                (false, _) => "it breaks the contract in floating point; its exact run was too long to follow",
            };
            facts.push(("Counterexample", format!("run on the model: {how}")));
        }
        facts.into_iter().map(|(label, text)| (label.to_owned(), text)).collect()
    }
}
