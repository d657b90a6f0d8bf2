//! What the exhaustive checker added to a campaign, and what that does to sampling's verdict.

use serde::{Deserialize, Serialize};

use super::outcome::{Doubt, Outcome};
use crate::finding::{Conclusion, WitnessedFinding};
use crate::format::{Basis, Exploration, Fallback, Verdict};
use crate::text::count;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Settlement {
    /// Of the whole contract.
    pub exploration: Option<Exploration>,
    pub record: Fallback,
    /// A counterexample that stands. It is kept apart from sampling's findings.
    pub exhibit: Option<WitnessedFinding>,
    /// A counterexample that the controller showed, but too seldom to confirm it, in a sentence.
    pub open: Option<String>,
}

impl Settlement {
    /// Of the settlements of several shards, the one that says most against the controller or its model is kept.
    pub fn gravity(&self) -> impl Ord + use<> {
        (self.exhibit.is_some(), self.open.is_some(), self.record.mismatches)
    }

    /// Gives the finding to a conclusion that rests on it, and returns the checker's sections of the record.
    pub fn hand_over(self, conclusion: &mut Conclusion) -> (Option<Exploration>, Option<Fallback>) {
        if let Some(exhibit) = self.exhibit.filter(|_| conclusion.findings.is_empty()) {
            (conclusion.basis, conclusion.worst) = (exhibit.finding.basis, Some(exhibit.finding.figures.clone()));
            conclusion.findings.push(exhibit);
        }
        (self.exploration, Some(self.record))
    }
}

impl Outcome {
    /// Changes sampling's verdict and summary as the checker's answer demands. `tested` is the summary of a pass.
    pub(super) fn amend(&self, conclusion: &mut Conclusion, tested: String) {
        let sampled = conclusion.verdict;
        let Some(Settlement { record, exhibit, open, .. }) = &self.settlement else { return };
        let subject = &record.subject;
        let are_cleared = |doubts: &[Doubt]| {
            !doubts.is_empty()
                && doubts.iter().all(|doubt| doubt.is_cleared)
                && record.mismatches == 0
                && self.failure.is_none()
        };
        (conclusion.verdict, conclusion.summary) = match (sampled, exhibit, open) {
            (Verdict::Doped, ..) => return,
            (_, Some(WitnessedFinding { finding, .. }), _) => {
                let how = match finding.basis {
                    Basis::Exhaustive => format!("the exhaustive check of {subject} shows it"),
                    _ => format!("fresh runs confirmed a counterexample from {subject}"),
                };
                let before = match self.rare_events.len() as u64 {
                    rare @ 1.. if sampled == Verdict::Passed => format!("listed {}", count(rare, "rare event")),
                    _ => format!("ended “{sampled}”"),
                };
                let summary = format!(
                    "The controller breaks its contract: {how}. {} Sampling alone {before}.",
                    finding.explanation
                );
                (Verdict::Doped, summary)
            }
            (_, _, Some(open)) => {
                (Verdict::Suspected, format!("A violation was seen, but could not be confirmed. {open}"))
            }
            (Verdict::Suspected, ..) if are_cleared(&self.suspects) => {
                let suspicions = count(self.suspects.len() as u64, "suspicion");
                (
                    Verdict::Passed,
                    format!(
                        "Sampling left {suspicions} open, which the exhaustive check of {subject} cleared. {tested}"
                    ),
                )
            }
            (Verdict::Passed, ..) if are_cleared(&self.rare_events) => {
                (Verdict::Passed, format!("{tested} The exhaustive check of {subject} cleared every rare event."))
            }
            _ => return,
        };
    }
}
