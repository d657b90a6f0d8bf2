//! Every choice that was made in reading one file, as `result.json` holds it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Fact, Warning};
use crate::text::{count, grouped, seconds, unit_symbol};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub file: String,
    /// It is filled in when the result folder is written.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sha256: Option<String>,
    /// What the lab says of the run, such as its date, a hot or cold start, and the equipment.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub conditions: BTreeMap<String, String>,
    /// The kind of file, with its encoding and separator or its sheet.
    pub format: String,
    /// Where the header and the data are.
    pub layout: String,
    /// Where the time came from.
    pub time: String,
    pub rows: usize,
    /// The part that was used: its start on the file's own time, in seconds, and its length.
    pub start: f64,
    pub steps: usize,
    pub signals: Vec<SignalReading>,
    /// Further choices, a sentence each.
    pub notes: Vec<String>,
    /// The choices that the file did not settle.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub assumptions: Vec<Warning>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SignalReading {
    pub name: String,
    /// The column, in words.
    pub column: String,
    /// Empty where the file states none.
    pub unit_in_file: String,
    pub unit: String,
    /// The usual seconds between its samples.
    pub interval: Option<f64>,
    /// Steps that lie in a gap and were filled in.
    pub filled_steps: usize,
    /// What was done to the values, a clause each.
    pub notes: Vec<String>,
}

impl Reading {
    /// The kind of assumption that a speed is in the scenario's unit, where nothing in the file says otherwise.
    /// One log that is compared with another is listed with it, and any other use of a file gets a warning.
    pub const UNIT_NOT_STATED: &str = "unit-not-stated";

    pub fn facts_of_file(format: &str, rows: usize, layout: &str, time: &str) -> Vec<Fact> {
        let rows = format!("{}{}{layout}", grouped(rows as u64), if layout.is_empty() { "" } else { "; " });
        [("Format", format), ("Rows", &rows), ("Time", time)]
            .map(|(label, text)| (label.to_owned(), text.to_owned()))
            .into()
    }

    pub fn facts_of_assumptions(assumptions: &[Warning]) -> impl Iterator<Item = Fact> {
        assumptions.iter().map(|assumption| ("Assumed".to_owned(), assumption.message.clone()))
    }

    /// The assumptions, each with the name of its file.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.assumptions.iter().map(|it| Warning::new(&it.kind, format!("{}: {}", self.file, it.message)))
    }

    /// All that bears on one signal, in a line.
    pub fn describe_signal(&self, at: usize) -> String {
        let parts = [self.signals[at].describe(), format!("time: {}", self.time), self.layout.clone()];
        let notes = self.notes.iter().map(|note| note.trim_end_matches('.').to_owned());
        parts.into_iter().chain(notes).filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; ")
    }

    /// "date: 2026-03-02; start: cold", if any are stated.
    pub fn conditions_in_words(&self) -> Option<String> {
        let conditions: Vec<String> = self.conditions.iter().map(|(name, text)| format!("{name}: {text}")).collect();
        (!conditions.is_empty()).then(|| conditions.join("; "))
    }

    pub fn facts(&self) -> Vec<Fact> {
        let stated = [("SHA-256", self.sha256.clone()), ("Conditions", self.conditions_in_words())];
        let mut facts: Vec<Fact> =
            stated.into_iter().filter_map(|(label, text)| Some((label.to_owned(), text?))).collect();
        facts.extend(Self::facts_of_file(&self.format, self.rows, &self.layout, &self.time));
        facts.push(("Used".to_owned(), format!("{} from {}", count(self.steps as u64, "step"), seconds(self.start))));
        facts.extend(self.signals.iter().map(|signal| (format!("Signal {}", signal.name), signal.describe())));
        facts.extend(self.notes.iter().map(|note| ("Note".to_owned(), note.clone())));
        facts.extend(Self::facts_of_assumptions(&self.assumptions));
        facts
    }
}

impl SignalReading {
    pub fn describe(&self) -> String {
        let unit = match (unit_symbol(&self.unit_in_file), unit_symbol(&self.unit)) {
            ("", "") => None,
            ("", unit) => Some(format!("no unit stated, taken as {unit}")),
            (own, unit) if own == unit || unit.is_empty() => Some(format!("in {own}")),
            (own, unit) => Some(format!("converted from {own} to {unit}")),
        };
        [self.column.clone()].into_iter().chain(unit).chain(self.notes.iter().cloned()).collect::<Vec<_>>().join("; ")
    }
}
