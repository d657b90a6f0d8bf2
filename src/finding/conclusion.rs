//! What any method concludes: sampling, the checker, the prover and the monitor alike.

use super::{Pair, WitnessedFinding};
use crate::format::{Basis, Runs, Scatter, Verdict, Warning, Worst};

#[derive(Debug, Clone)]
pub struct Conclusion {
    pub verdict: Verdict,
    pub basis: Basis,
    /// The verdict and its reason in plain sentences.
    pub summary: String,
    pub runs: Runs,
    pub worst: Option<Worst>,
    /// The confirmed findings.
    pub findings: Vec<WitnessedFinding>,
    /// The pair that the report draws when there is no finding.
    pub closest: Option<Pair>,
    pub scatter: Option<Scatter>,
    pub warnings: Vec<Warning>,
}

impl Conclusion {
    pub fn new(verdict: Verdict, basis: Basis, summary: impl Into<String>) -> Self {
        Self {
            verdict,
            basis,
            summary: summary.into(),
            runs: Runs::default(),
            worst: None,
            findings: Vec::new(),
            closest: None,
            scatter: None,
            warnings: Vec::new(),
        }
    }
}
