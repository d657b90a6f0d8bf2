//! What the exhaustive checker explored and concluded, kept apart from what sampling concluded.

use crate::evidence::Record;
use crate::report::typeset::Flow;

pub fn write(flow: &mut Flow, record: &Record) {
    let Some(exploration) = &record.exhaustive else { return };
    let mut facts =
        vec![("Verdict of the checker".to_owned(), format!("{}, for {}", exploration.verdict, exploration.subject))];
    if exploration.summary != record.summary {
        facts.push(("Reason".to_owned(), exploration.summary.clone()));
    }
    facts.extend(exploration.facts());
    let facts: Vec<(&str, String)> = facts.iter().map(|(label, text)| (label.as_str(), text.clone())).collect();
    flow.section_of_facts("Exhaustive conclusion", &facts);
}
