//! One result among several, and their tally.

use super::wording;
use crate::format::{Record, Verdict};
use crate::text::list;

/// What came of one scenario of a suite.
#[derive(Debug, Clone)]
pub struct SuiteEntry {
    pub name: String,
    /// Its result folder.
    pub folder: String,
    pub seconds: f64,
    /// The SHA-256 that stands for its evidence.
    pub digest: Option<String>,
    /// The result, or the message of a scenario that could not be run.
    pub outcome: Result<Record, String>,
}

impl SuiteEntry {
    pub(super) fn record(&self) -> Option<&Record> {
        self.outcome.as_ref().ok()
    }

    /// Whether it has the verdict that it expects or, expecting none, passed.
    pub fn is_in_order(&self) -> bool {
        self.outcome.as_ref().is_ok_and(|record| record.verdict.meets(record.expect.unwrap_or(Verdict::Passed)))
    }
}

/// How a suite went in a few words, and a sentence that counts its verdicts.
pub fn tally(entries: &[SuiteEntry]) -> (String, String) {
    let records = || entries.iter().filter_map(SuiteEntry::record);
    let total = entries.len();
    let amiss = entries.iter().filter(|entry| !entry.is_in_order()).count();
    let expecting = records().filter(|record| record.expect.is_some()).count();
    let gloss = match (amiss, expecting) {
        _ if total == 0 => "nothing was tested".to_owned(),
        (0, 0) => "no violation was found".to_owned(),
        (0, _) => "every verdict is as expected".to_owned(),
        (1, _) => "1 needs attention".to_owned(),
        _ => format!("{amiss} need attention"),
    };
    let verdicts =
        Verdict::ALL.map(|verdict| (records().filter(|one| one.verdict == verdict).count(), verdict.to_string()));
    let broken = (total - records().count(), "could not be run".to_owned());
    let parts = verdicts.into_iter().chain([broken]).filter(|(number, _)| *number > 0);
    let sentence = wording::ended(&list(parts.map(|(number, word)| format!("{number} {word}"))));
    (gloss, sentence)
}
