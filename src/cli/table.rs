//! The results of a suite as the terminal shows them.

use std::path::Path;

use super::summary::print_facts;
use super::terminal::{self, bold};
use crate::report::{SuiteEntry, distance_cells, tally};
use crate::text::grouped;

const NAME_WIDTH: usize = 56;

/// A suite's table, printed a row at a time as the results come.
pub struct Table {
    name_width: usize,
    expects: bool,
}

impl Table {
    pub fn start<'a>(noun: &str, names: impl Iterator<Item = &'a str>, expects: bool) -> Self {
        let longest = names.map(|name| name.chars().count()).max().unwrap_or(0);
        let table = Self { name_width: longest.clamp(noun.len(), NAME_WIDTH), expects };
        terminal::print_verbatim(&bold(&table.line([
            noun,
            "Verdict",
            "Expected",
            "Deviation",
            "Allowed",
            "Tests",
            "Time",
        ])));
        table
    }

    fn line(&self, [name, verdict, expected, distance, bound, tests, time]: [&str; 7]) -> String {
        let width = self.name_width;
        let mut name = name.replace(['\n', '\t'], " ");
        if name.chars().count() > width {
            name = name.chars().take(width - 1).chain(['…']).collect();
        }
        let expected = if self.expects { format!("{expected:16}  ") } else { String::new() };
        format!("{name:width$}  {verdict:12}  {expected}{distance:>12}  {bound:>12}  {tests:>9}  {time:>8}")
    }

    pub fn row(&self, entry: &SuiteEntry) {
        let record = entry.outcome.as_ref().ok();
        let verdict = record.map_or("error".to_owned(), |record| record.verdict.to_string());
        let expected = record.and_then(|record| record.expect);
        let expected = expected.map(|word| if entry.is_in_order() { "yes".to_owned() } else { format!("NO: {word}") });
        let [distance, bound] = record.map(distance_cells).unwrap_or_default();
        let tests = record.map(|record| record.runs.tests).filter(|tests| *tests > 0).map(grouped);
        let [expected, distance, bound, tests] =
            [expected, distance, bound, tests].map(|cell| cell.unwrap_or("-".to_owned()));
        let time = format!("{:.1} s", entry.seconds);
        let line = self.line([&entry.name, &verdict, &expected, &distance, &bound, &tests, &time]);
        if entry.is_in_order() { terminal::print(&line) } else { terminal::print_verbatim(&bold(&line)) }
    }

    pub fn end(&self, entries: &[SuiteEntry], folder: &Path, reports: &[&str]) {
        let (gloss, sentence) = tally(entries);
        terminal::print(&format!("\n{}; {gloss}.\n", sentence.trim_end_matches('.')));
        let mut facts = vec![("Evidence".to_owned(), folder.display().to_string())];
        facts.extend(reports.first().map(|name| ("Summary".to_owned(), folder.join(name).display().to_string())));
        print_facts(&facts);
    }
}
