//! The summary of a suite: a row for each scenario, as pages or as a picture.

use sha2::{Digest, Sha256};

use super::sections::front;
use super::typeset::{Align, Drawing, Flow, Page, Style, TEXT_WIDTH, Table, Text, paginate, palette};
use super::wording::{self, BLANK, distance_cells};
use crate::format::{Record, Verdict};
use crate::text::{count, grouped, list, significant};

/// Rows in the picture. The pages have them all.
const PICTURE_ROWS: usize = 40;

/// What came of one scenario of a suite.
#[derive(Debug, Clone)]
pub struct SuiteEntry {
    pub name: String,
    /// Its result folder, relative to the suite's.
    pub folder: String,
    pub seconds: f64,
    /// The result, or the message of a scenario that could not be run.
    pub outcome: Result<Record, String>,
}

impl SuiteEntry {
    /// Whether it has the verdict that it expects or, expecting none, passed.
    pub fn is_in_order(&self) -> bool {
        self.outcome.as_ref().is_ok_and(|record| record.verdict.meets(record.expect.unwrap_or(Verdict::Passed)))
    }
}

/// How a suite went in a few words, and a sentence that counts its verdicts.
pub fn tally(entries: &[SuiteEntry]) -> (String, String) {
    let records = || entries.iter().filter_map(|entry| entry.outcome.as_ref().ok());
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

pub(super) struct Suite<'a> {
    pub title: &'a str,
    pub entries: &'a [SuiteEntry],
}

impl Suite<'_> {
    fn records(&self) -> impl Iterator<Item = &Record> {
        self.entries.iter().filter_map(|entry| entry.outcome.as_ref().ok())
    }

    /// Follows from the numbers of the reports that it sums up.
    pub fn id(&self) -> String {
        let mut hash = Sha256::new_with_prefix(self.title);
        for entry in self.entries {
            hash.update(entry.outcome.as_ref().map_or_else(|message| message, |record| &record.id));
        }
        hash.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect()
    }

    pub fn finished(&self) -> &str {
        self.records().map(|record| record.finished.as_str()).max().unwrap_or_default()
    }

    fn number(&self) -> String {
        [self.id(), wording::day(self.finished())].join(", ").trim_end_matches(", ").to_owned()
    }

    pub fn pages(&self) -> Vec<Page> {
        let mut flow = Flow::new(TEXT_WIDTH);
        let first = self.records().next().map(|record| &record.report);
        if let Some(details) = first.filter(|first| self.records().all(|record| record.report.lab == first.lab)) {
            front::letterhead(&mut flow, details, None);
        }
        front::title(&mut flow, "Suite summary", &format!("No. {}", self.number()), self.title);
        self.tally(&mut flow);
        flow.table(self.table(self.entries.iter().enumerate(), usize::MAX));
        self.footnote(&mut flow);
        flow.note(
            "Each scenario's own report gives its contract, method and decision rule; this summary does not replace them. \
             “Doped” shows that a contract is broken, not intent. “Passed” is not a proof.",
        );
        if !self.entries.is_empty() {
            flow.section("Scenarios");
        }
        self.entries.iter().enumerate().for_each(|(index, entry)| describe(&mut flow, index, entry));
        if flow.lacks_glyphs() {
            flow.note(wording::MISSING_GLYPHS);
        }
        paginate(flow, &format!("Suite summary {}", self.id()), self.title)
    }

    pub fn picture(&self) -> Drawing {
        let mut flow = Flow::new(super::picture::WIDTH);
        flow.block(0.0, Style::BODY.bold().sized(15.0).clamped(self.title, flow.width, 2));
        self.tally(&mut flow);
        let mut rows: Vec<(usize, &SuiteEntry)> = self.entries.iter().enumerate().collect();
        if rows.len() > PICTURE_ROWS {
            rows.sort_by_key(|(_, entry)| entry.is_in_order());
        }
        flow.table(self.table(rows.into_iter().take(PICTURE_ROWS), 120));
        self.footnote(&mut flow);
        if self.entries.len() > PICTURE_ROWS {
            flow.note(&format!("Those that need attention come first. The PDF lists all {}.", self.entries.len()));
        }
        if flow.lacks_glyphs() {
            flow.note(wording::MISSING_GLYPHS);
        }
        flow.note(&format!("Suite summary {}. “Doped” shows that a contract is broken, not intent.", self.number()));
        flow.into_drawing()
    }

    fn footnote(&self, flow: &mut Flow) {
        if self.records().any(wording::has_stray_run) {
            flow.note("* In a single run, which further runs did not confirm.");
        }
    }

    fn tally(&self, flow: &mut Flow) {
        let (total, (gloss, sentence)) = (self.entries.len(), tally(self.entries));
        let is_in_order = total > 0 && self.entries.iter().all(SuiteEntry::is_in_order);
        let (ink, tint) = wording::colours(if is_in_order { Verdict::Passed } else { Verdict::Doped });
        let mut lines = vec![front::headline(&count(total as u64, "scenario"), &gloss, ink, flow.panel_width())];
        lines.extend(Text::new(&sentence, Style::BODY.sized(10.0)).lines(flow.panel_width()));
        flow.panel(12.0, lines, ink, tint);
    }

    fn table<'a>(&self, rows: impl Iterator<Item = (usize, &'a SuiteEntry)>, name_length: usize) -> Table {
        let expects = self.records().any(|record| record.expect.is_some());
        let mut columns = vec![("No.", Align::Right), ("Scenario", Align::Left), ("Verdict", Align::Left)];
        columns.extend(expects.then_some(("Expected", Align::Left)));
        columns.extend(["Distance", "Allowed", "Tests", "Time (s)"].map(|title| (title, Align::Right)));
        let mut table = Table::new(&columns);
        for (index, entry) in rows {
            let record = entry.outcome.as_ref().ok();
            let emphasis =
                if entry.is_in_order() { Style::BODY } else { Style::BODY.bold().coloured(palette::DARK_ORANGE) };
            let name = match entry.name.char_indices().nth(name_length) {
                Some((end, _)) => format!("{}…", &entry.name[..end]),
                None => entry.name.clone(),
            };
            let verdict = record.map_or("error".to_owned(), |record| record.verdict.to_string());
            let mut cells = vec![((index + 1).to_string(), Style::SMALL), (name, Style::BODY), (verdict, emphasis)];
            if expects {
                let mark = if entry.is_in_order() { "✓" } else { "✗" };
                let expected = record.and_then(|record| record.expect);
                cells.push(
                    expected.map_or((BLANK.to_owned(), Style::BODY), |word| (format!("{mark} {word}"), emphasis)),
                );
            }
            let [distance, bound] = record.map(distance_cells).unwrap_or_default();
            let mark = if record.is_some_and(wording::has_stray_run) { "* " } else { "" };
            let distance = distance.map(|distance| format!("{mark}{distance}"));
            let tests = record.map(|record| record.runs.tests).filter(|tests| *tests > 0).map(grouped);
            let seconds =
                if entry.seconds < 100.0 { format!("{:.2}", entry.seconds) } else { significant(entry.seconds, 3) };
            let figures = [distance, bound, tests, Some(seconds)];
            cells.extend(figures.map(|cell| (cell.unwrap_or(BLANK.to_owned()), Style::BODY)));
            table.styled_row(cells);
        }
        table
    }
}

fn describe(flow: &mut Flow, index: usize, entry: &SuiteEntry) {
    flow.label(&format!("{}. {}", index + 1, entry.name));
    match &entry.outcome {
        Ok(record) => {
            flow.styled(&record.summary, Style::PROSE.sized(8.5));
            for warning in &record.warnings {
                flow.bullet(&format!("Warning: {}", wording::ended(&warning.message)), Style::PROSE.sized(8.5));
            }
            flow.keep_with_next();
            flow.styled(&format!("Report {}, in the folder {}", record.id, entry.folder), Style::SMALL);
        }
        Err(message) => flow.styled(message, Style::CODE.sized(8.5)),
    }
}
