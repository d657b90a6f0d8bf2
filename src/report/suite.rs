//! One report for several results, of a suite or of a whole test programme, as pages or as a picture.

use sha2::{Digest, Sha256};

use super::entry::SuiteEntry;
use super::neutral::neutral;
use super::sections::statement::{self, Statement};
use super::sections::{front, particulars, scope, signatures};
use super::typeset::{Drawing, Flow, Page, Style, TEXT_WIDTH, Table, paginate};
use super::{suite_table, wording};
use crate::format::{Basis, Record, ReportDetails, Verdict};
use crate::text::{count, list};

/// Rows in the picture. The pages have them all.
const PICTURE_ROWS: usize = 16;
const PICTURE_NAME_LENGTH: usize = 120;

pub(super) struct Suite<'a> {
    pub title: &'a str,
    pub entries: &'a [SuiteEntry],
    /// The lab's logo, as PNG, JPEG or SVG.
    pub logo: Option<&'a [u8]>,
}

impl Suite<'_> {
    fn records(&self) -> impl Iterator<Item = &Record> {
        self.entries.iter().filter_map(SuiteEntry::record)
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

    /// Each particular as the results state it. Where they differ, all are given.
    fn details(&self) -> ReportDetails {
        let merged = |field: fn(&ReportDetails) -> &Option<String>| {
            let mut values: Vec<&str> = Vec::new();
            for value in self.records().filter_map(|record| field(&record.report).as_deref()) {
                if !values.contains(&value) {
                    values.push(value);
                }
            }
            (!values.is_empty()).then(|| values.join("; "))
        };
        ReportDetails {
            lab: merged(|details| &details.lab),
            lab_address: merged(|details| &details.lab_address),
            location: merged(|details| &details.location),
            customer: merged(|details| &details.customer),
            customer_address: merged(|details| &details.customer_address),
            item: merged(|details| &details.item),
            received: merged(|details| &details.received),
            reference: merged(|details| &details.reference),
            tester: merged(|details| &details.tester),
            approver: merged(|details| &details.approver),
            deviations: merged(|details| &details.deviations),
            logo: None,
        }
    }

    pub fn pages(&self) -> Vec<Page> {
        let (mut flow, details) = (Flow::new(TEXT_WIDTH), self.details());
        let logo = self.logo.and_then(|logo| front::logo(logo).ok());
        front::letterhead(&mut flow, &details, logo);
        front::title(&mut flow, "Test report", &format!("No. {}", self.number()), self.title);
        self.conformity(&mut flow);
        suite_table::write(&mut flow, self.entries, 0..self.entries.len(), usize::MAX);

        let mut stated = particulars::stated(&details, false);
        let first = self.records().map(|record| record.started.as_str()).min().unwrap_or_default();
        let mut days = vec![wording::day(first), wording::day(self.finished())];
        days.dedup();
        stated.fact("Tested or evaluated", &days.join(" to "), Style::BODY);
        stated.fact("Deviations", details.deviations.as_deref().unwrap_or(wording::NO_DEVIATIONS), Style::BODY);
        let start = flow.position();
        flow.section("Particulars");
        flow.table(stated);
        flow.keep_together_since(start);

        if !self.entries.is_empty() {
            flow.section("The tests");
        }
        self.entries.iter().for_each(|entry| describe(&mut flow, entry));
        if flow.lacks_glyphs() {
            flow.note(wording::MISSING_GLYPHS);
        }
        let kept = "Each test's own report, with the number given above, sets out its method and decision rule. Its result \
                    folder holds the evidence; `dopetest replay` verifies it and prints its digest.";
        let result = format!("{}.", self.headline());
        signatures::write(&mut flow, &details, [&result, kept], self.count(&[Verdict::Doped]) > 0);
        signatures::end(&mut flow);
        paginate(flow, &format!("Test report {}", self.id()), self.title)
    }

    pub fn picture(&self) -> Drawing {
        let mut flow = Flow::new(super::picture::WIDTH);
        flow.block(0.0, Style::BODY.bold().sized(15.0).clamped(self.title, flow.width, 2));
        self.conformity(&mut flow);
        let mut rows: Vec<usize> = (0..self.entries.len()).collect();
        if rows.len() > PICTURE_ROWS {
            rows.sort_by_key(|row| self.entries[*row].is_in_order());
        }
        suite_table::write(&mut flow, self.entries, rows.into_iter().take(PICTURE_ROWS), PICTURE_NAME_LENGTH);
        if self.entries.len() > PICTURE_ROWS {
            flow.note(&format!("Those that need attention come first. The PDF lists all {}.", self.entries.len()));
        }
        if flow.lacks_glyphs() {
            flow.note(wording::MISSING_GLYPHS);
        }
        flow.note(&format!("Summary of report {}.", self.number()));
        flow.into_drawing()
    }

    fn count(&self, verdicts: &[Verdict]) -> usize {
        self.records().filter(|record| verdicts.contains(&record.verdict)).count()
    }

    /// The results that are undecided, and the tests that gave none.
    fn open(&self) -> usize {
        self.entries.len() - self.count(&[Verdict::Doped, Verdict::Passed, Verdict::Clean])
    }

    fn headline(&self) -> String {
        let tests = count(self.entries.len() as u64, "test");
        match (self.count(&[Verdict::Doped]), self.open()) {
            _ if self.entries.is_empty() => "There is nothing to report".to_owned(),
            (0, 0) => format!("No failure of the criterion was found in {tests}"),
            (0, open) => format!("Undecided in {open} of {tests}"),
            (failed, _) => format!("The criterion is not met in {failed} of {tests}"),
        }
    }

    fn conformity(&self, flow: &mut Flow) {
        let verdict = match (self.count(&[Verdict::Doped]), self.open()) {
            (0, 0) => Verdict::Passed,
            (0, _) => Verdict::Inconclusive,
            _ => Verdict::Doped,
        };
        let above = self.records().filter(|record| !statement::standard_above_limits(record).is_empty()).count();
        let alert = format!("In {}, a legal limit is exceeded on the standard itself.", count(above as u64, "test"));
        let small_print =
            "A failure does not show intent, or that any law was broken. Tests that find no failure are not a proof.";
        let statement = Statement {
            verdict,
            headline: self.headline(),
            summary: self.summary(),
            alerts: Vec::from_iter((above > 0).then_some(alert)),
            small_print: small_print.to_owned(),
        };
        statement.draw(flow, usize::MAX);
    }

    fn summary(&self) -> String {
        let outcomes = [
            (self.count(&[Verdict::Doped]), "not met"),
            (self.count(&[Verdict::Passed, Verdict::Clean]), "with no failure found"),
            (self.count(&[Verdict::Suspected, Verdict::Inconclusive]), "undecided"),
            (self.entries.len() - self.records().count(), "not carried out"),
        ];
        let outcomes =
            outcomes.into_iter().filter(|(tests, _)| *tests > 0).map(|(tests, words)| format!("{tests} {words}"));
        let mut text = wording::ended(&list(outcomes));
        let measured = self.records().filter(|record| record.basis == Basis::Recording).count();
        text += &match (measured, self.records().count() - measured) {
            (0, 0) => String::new(),
            (_, 0) => " All figures are from recordings.".to_owned(),
            (0, _) => " All figures are simulated or calculated; no vehicle was measured.".to_owned(),
            (_, simulated) => format!(
                " The figures are from recordings in {}, and simulated or calculated in {simulated}.",
                count(measured as u64, "test")
            ),
        };
        let met: Vec<bool> = self.records().filter_map(|record| Some(record.verdict.meets(record.expect?))).collect();
        if !met.is_empty() {
            let (as_expected, known) = (met.iter().filter(|met| **met).count(), count(met.len() as u64, "test"));
            text += &format!(" Of {known} with a known answer, {as_expected} gave it.");
        }
        text
    }
}

fn describe(flow: &mut Flow, entry: &SuiteEntry) {
    flow.subsection(&entry.name);
    let Ok(record) = &entry.outcome else {
        return flow.paragraph("This test could not be carried out, and has no result.");
    };
    let mut table = Table::of_facts();
    table.fact(
        "Result",
        &format!("{} (verdict “{}”)", wording::conformity(record), record.verdict),
        Style::BODY.bold(),
    );
    table.fact("", &statement::summary(record), Style::PROSE);
    for (index, finding) in
        record.findings.iter().enumerate().filter(|(_, finding)| !record.summary.contains(&finding.explanation))
    {
        table.fact(&format!("Finding {}", index + 1), &neutral(&finding.explanation), Style::PROSE);
    }
    let above_limits = [statement::standard_above_limits(record), statement::test_above_limits(record)].concat();
    above_limits.iter().for_each(|sentence| table.fact("Legal limit", sentence, Style::BODY.bold()));
    scope::facts(record, None).iter().for_each(|(label, text)| table.fact(label, text, Style::PROSE));
    statement::other_warnings(record)
        .for_each(|warning| table.fact("Warning", &neutral(&warning.message), Style::PROSE));
    table.fact("Report number", &record.id, Style::BODY);
    entry.digest.iter().for_each(|digest| table.fact("Digest", digest, Style::CODE));
    flow.table(table);
}
