//! The checker's section of `result.json`.

use serde::{Deserialize, Serialize};

use super::{Fact, Verdict};
use crate::text::{count, grouped, list, significant, with_unit};

/// What the exhaustive checker explored, and what it concluded about that.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Exploration {
    /// About the subject alone. The result's verdict may differ where the subject is a stand-in.
    pub verdict: Verdict,
    pub summary: String,
    /// What was explored, such as "the model `ec.model`".
    pub subject: String,
    /// `prefix` or `trace`.
    pub semantics: String,
    /// Each signal's values, in words.
    pub grid: Vec<String>,
    /// Of the subject, as far as it was unfolded.
    pub states: u64,
    pub transitions: u64,
    /// The states that were left once equivalent ones were merged.
    pub merged_states: Option<u64>,
    /// The states of the product of two copies that the search visited.
    pub product_states: u64,
    /// The runs or single steps that a black box made.
    pub controller_runs: u64,
    /// Whether only inputs of up to `depth` steps were explored.
    pub bounded: bool,
    /// Every pair of inputs up to this length is known to keep the contract.
    pub depth: u64,
    /// The limit that ended the search: `states`, `memory`, `time`, `work`, `runs` or `interrupted`.
    pub limit: Option<String>,
    /// The property, in HyperLTL.
    pub formula: String,
    /// For each judged signal taken alone, the least `kappa_o` under which the subject is clean.
    pub least_kappa_o: Vec<LeastBound>,
    /// The least constant, perhaps negative, that makes the subject clean when it is added to `f`.
    pub least_f_offset: Option<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LeastBound {
    pub signal: String,
    pub unit: String,
    pub value: f64,
}

/// How the checker's work bears on the controller, where it was a fall-back or explored a stand-in.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Fallback {
    /// What the checker was given, such as "the model `ec.model`".
    pub subject: String,
    /// Whether that is a `[fallback]`, and not the controller itself.
    pub stand_in: bool,
    /// Runs of the controller that were held against a stand-in, and those of them that it cannot do.
    pub runs_compared: u64,
    pub mismatches: u64,
    pub first_mismatch: Option<String>,
    /// What the controller did with a counterexample, as a clause.
    pub replay: Option<String>,
    /// Why the whole contract could not be explored.
    pub unexplored: Option<String>,
}

impl Fallback {
    pub fn facts(&self) -> Vec<Fact> {
        let runs = count(self.runs_compared, "run");
        let agreement = match &self.first_mismatch {
            _ if self.runs_compared == 0 && self.replay.is_some() => "only its counterexample was tried".to_owned(),
            _ if self.runs_compared == 0 => "no run of the controller was compared with it".to_owned(),
            Some(first) => {
                format!("it cannot do {} of the controller's {runs} compared: {first}", grouped(self.mismatches))
            }
            None => format!("it can do the controller's {runs} compared"),
        };
        let facts = [
            ("Stand-in", self.stand_in.then(|| format!("{}; {agreement}", self.subject))),
            ("Counterexample", self.replay.as_ref().map(|replay| format!("on the controller itself, {replay}"))),
            ("Not explored in full", self.unexplored.clone()),
        ];
        facts.into_iter().filter_map(|(label, text)| Some((label.to_owned(), text?))).collect()
    }
}

impl Exploration {
    /// What the terminal and the report say of the search.
    pub fn facts(&self) -> Vec<Fact> {
        let mut explored = format!("{} and {}", count(self.states, "state"), count(self.transitions, "transition"));
        if let Some(merged) = self.merged_states.filter(|merged| *merged < self.states) {
            explored += &format!(" ({} once equivalent states are merged)", grouped(merged));
        }
        explored += &format!("; {} of two copies side by side", count(self.product_states, "state"));
        if self.controller_runs > 0 {
            explored += &format!("; {} to the controller", count(self.controller_runs, "call"));
        }
        let mut facts = vec![("Grid", self.grid.join("; ")), ("Explored", explored)];
        if self.bounded {
            facts.push(("Bounded", format!("only inputs of up to {} were explored", count(self.depth, "step"))));
        }
        let least = self
            .least_kappa_o
            .iter()
            .map(|least| format!("{} for {}", with_unit(&figure(least.value), &least.unit), least.signal));
        if !self.least_kappa_o.is_empty() {
            let alone = if self.least_kappa_o.len() > 1 { ", each judged alone" } else { "" };
            facts.push(("Tightest bound met", format!("{}{alone}", list(least))));
        }
        if let Some(offset) = self.least_f_offset {
            let sign = if offset < 0.0 { '-' } else { '+' };
            facts.push(("Tightest bound met", format!("f(x) {sign} {}", figure(offset.abs()))));
        }
        facts.push(("Formula", format!("{} ({} semantics)", self.formula, self.semantics)));
        facts.into_iter().map(|(label, text)| (label.to_owned(), text)).collect()
    }
}

/// With the digits that it takes to put the figure into a contract.
fn figure(value: f64) -> String {
    significant(value, 12)
}
