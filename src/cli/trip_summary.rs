//! What the terminal shows of road trips, beyond what it shows of every result.

use std::path::Path;

use super::terminal;
use crate::format::{Fact, Record, TripRecord};
use crate::text::{figure, number, titled, with_unit};

/// Checks that are not met and are spelt out. The report has them all.
const CHECKS_SHOWN: usize = 12;

/// The measures of each part, as a table.
pub fn print_parts(record: &Record, trip: &TripRecord) {
    let mut rows: Vec<Vec<String>> = vec![
        [""].into_iter().chain(trip.parts.iter().map(|part| &*part.name)).chain(["limit"]).map(str::to_owned).collect(),
    ];
    rows.push([titled("Distance", "km")].into_iter().chain(trip.parts.iter().map(|part| figure(part.km))).collect());
    for measure in &record.measures {
        let signal = &measure.signal;
        let values = trip.parts.iter().map(|part| part.figure(measure)).chain([measure.limit.map(number)]);
        let cells = values.map(|value| value.unwrap_or("-".to_owned()));
        rows.push([titled(signal.title(), &signal.unit)].into_iter().chain(cells).collect());
    }
    let width = rows.iter().map(|row| row[0].chars().count()).max().unwrap_or(0);
    for row in rows {
        let cells: String = row[1..].iter().map(|cell| format!("  {cell:>9}")).collect();
        terminal::print(&format!("  {:width$}{cells}", row[0]));
    }
    terminal::print("");
}

pub fn facts(trip: &TripRecord, folder: &Path) -> Vec<Fact> {
    let mut facts = Vec::new();
    for (index, lead) in trip.leads.iter().enumerate() {
        let text =
            format!("{}\n{}\nDriver's cycle: {}", lead.text, lead.test, folder.join(&lead.driver_file).display());
        facts.push((format!("Lead {}", index + 1), text));
    }
    let failed: Vec<_> = trip.checks.iter().filter(|check| check.passed == Some(false)).collect();
    for check in failed.iter().take(CHECKS_SHOWN) {
        let file = if trip.recordings.len() > 1 { format!("{}: ", check.recording) } else { String::new() };
        let value = with_unit(&check.figure().unwrap_or_default(), &check.unit);
        facts.push((
            "Not met".to_owned(),
            format!("{file}{}: {value}, where {} is required", check.title, check.demand()),
        ));
    }
    if failed.len() > CHECKS_SHOWN {
        facts.push((String::new(), format!("and {} more in the report", failed.len() - CHECKS_SHOWN)));
    }
    facts.push(("Rules".to_owned(), format!("{}; the report says which are not evaluated", trip.rules)));
    facts
}
