//! The `declared` section of `result.json`.

use serde::{Deserialize, Serialize};

use super::Worst;
use crate::text::{count, grouped};

/// A strategy that the manufacturer declared, and what it exempted.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct DeclaredRecord {
    pub name: String,
    /// Its condition, as the scenario writes it.
    pub when: String,
    /// The seconds for which it may stay on afterwards.
    pub lasts: f64,
    /// The declared effect in words; `None` if none was stated, so that its tests are only listed.
    pub effect: Option<String>,
    pub reference: Option<String>,
    #[serde(flatten)]
    pub exempted: Exempted,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Exempted {
    /// The tests in which it applied, and those of them that went past the contract's own bound while it did.
    pub tests: u64,
    pub past_bound: u64,
    /// The pair that went furthest, held against the contract's own bound.
    pub worst: Option<Worst>,
}

impl Exempted {
    pub fn merge(&mut self, other: Self) {
        self.tests += other.tests;
        self.past_bound += other.past_bound;
        let excess = |worst: &Worst| worst.relative_excess().unwrap_or(f64::NEG_INFINITY);
        self.worst = other.worst.into_iter().chain(self.worst.take()).max_by(|a, b| excess(a).total_cmp(&excess(b)));
    }
}

impl DeclaredRecord {
    /// What it exempted, and how large its effect was, in sentences.
    pub fn exemption_in_words(&self) -> String {
        let Exempted { tests, past_bound, worst } = &self.exempted;
        if *tests == 0 {
            return "It applied in no test.".to_owned();
        }
        let past = if *past_bound == 0 { "none".to_owned() } else { grouped(*past_bound) };
        let mut text =
            format!("It applied in {}, of which {past} went past the ordinary bound.", count(*tests, "test"));
        if let Some((worst, [standard, test])) =
            worst.as_ref().and_then(|worst| Some((worst, worst.values_in_words()?)))
        {
            text += &format!(" At worst, {} was {test}, against {standard} on the standard.", worst.output_title());
        }
        text
    }
}
