//! The `replay` section of `result.json`: which result was replayed, and what became of its findings.

use serde::{Deserialize, Serialize};

use super::{Confirmation, Fact, Verdict};
use crate::text::{count, grouped};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Replay {
    /// The number, the digest and the verdict of the result that was replayed.
    pub id: String,
    pub digest: String,
    pub verdict: Verdict,
    /// Whether the verdict was reached anew. If not, the evidence was only verified.
    pub repeated: bool,
    /// For each finding of a campaign.
    pub findings: Vec<Repetition>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Repetition {
    pub confirmed: bool,
    /// Whether the stored seeds gave the stored outputs, to the last digit. `None` where nothing was run.
    pub identical: Option<bool>,
    /// The fresh runs. `None` where the exhaustive checker decided, or the standard run failed.
    pub confirmation: Option<Confirmation>,
}

impl Replay {
    pub fn facts(&self) -> Vec<Fact> {
        let mut facts = vec![
            ("Replay of".to_owned(), format!("result {}, whose verdict is {}", self.id, self.verdict)),
            ("Its digest".to_owned(), self.digest.clone()),
        ];
        let findings = self.findings.iter().enumerate();
        facts.extend(findings.map(|(index, again)| (format!("Finding {} again", index + 1), again.in_words())));
        facts
    }
}

impl Repetition {
    fn in_words(&self) -> String {
        let mut text = if self.confirmed { "confirmed" } else { "NOT confirmed" }.to_owned();
        text += &match (&self.confirmation, self.identical) {
            (Some(Confirmation { shown, matched, .. }), _) => format!(
                ": it showed in {} of {}, and the runs that it is compared with came near it in {} of {}",
                grouped(shown.hits),
                count(shown.runs, "fresh run"),
                grouped(matched.hits),
                grouped(matched.runs)
            ),
            (None, Some(_)) => ": the standard run failed".to_owned(),
            (None, None) => " by the exhaustive checker".to_owned(),
        };
        text + match self.identical {
            Some(true) => "; the stored seeds gave the stored outputs exactly",
            Some(false) => "; the stored seeds gave other outputs than the stored ones",
            None => "",
        }
    }
}
