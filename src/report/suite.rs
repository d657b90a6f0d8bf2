//! One report for several results, of a suite or of a whole test programme, as pages or as a picture.

use sha2::{Digest, Sha256};

use super::sections::{front, particulars, scope};
use super::typeset::{Align, Drawing, Flow, Page, Style, TEXT_WIDTH, Table, Text, paginate, palette};
use super::wording::{self, BLANK};
use crate::contract::BoundWords;
use crate::format::{Record, ReportDetails, Verdict};
use crate::text::{count, list, number};

/// Rows in the picture. The pages have them all.
const PICTURE_ROWS: usize = 20;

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
    /// The lab's logo, as PNG, JPEG or SVG.
    pub logo: Option<&'a [u8]>,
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
        flow.table(self.table(self.entries.iter().enumerate(), usize::MAX));
        self.footnote(&mut flow);

        let mut stated = particulars::stated(&details, false);
        let first = self.records().map(|record| record.started.as_str()).min().unwrap_or_default();
        let mut days = vec![wording::day(first), wording::day(self.finished())];
        days.dedup();
        stated.fact("Tested or evaluated", &days.join(" to "), Style::BODY);
        stated.fact(
            "Deviations",
            details.deviations.as_deref().unwrap_or("None stated by the laboratory."),
            Style::BODY,
        );
        flow.section("Particulars");
        flow.table(stated);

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
        particulars::signatures(&mut flow, &details, [&result, kept], self.count(&[Verdict::Doped]) > 0);
        particulars::end(&mut flow);
        paginate(flow, &format!("Test report {}", self.id()), self.title)
    }

    pub fn picture(&self) -> Drawing {
        let mut flow = Flow::new(super::picture::WIDTH);
        flow.block(0.0, Style::BODY.bold().sized(15.0).clamped(self.title, flow.width, 2));
        self.conformity(&mut flow);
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
        flow.note(&format!("Summary of report {}.", self.number()));
        flow.into_drawing()
    }

    fn footnote(&self, flow: &mut Flow) {
        if self.records().any(wording::has_stray_run) {
            flow.note("* In a single run, which further runs did not confirm.");
        }
        if self.records().any(|record| !front::limits_exceeded(record).is_empty()) {
            flow.note("† A legal limit is exceeded on the standard itself.");
        }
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
        let (width, failed) = (flow.panel_width(), self.count(&[Verdict::Doped]));
        let gravest = match (failed, self.open()) {
            (0, 0) => Verdict::Passed,
            (0, _) => Verdict::Inconclusive,
            _ => Verdict::Doped,
        };
        let (ink, tint) = wording::colours(gravest);
        let mut lines = vec![front::headline(&self.headline(), ink, width)];
        let outcomes = [
            (failed, "not met"),
            (self.count(&[Verdict::Passed, Verdict::Clean]), "with no failure found"),
            (self.count(&[Verdict::Suspected, Verdict::Inconclusive]), "undecided"),
            (self.entries.len() - self.records().count(), "not carried out"),
        ];
        let outcomes =
            outcomes.into_iter().filter(|(tests, _)| *tests > 0).map(|(tests, words)| format!("{tests} {words}"));
        let mut text = wording::ended(&list(outcomes));
        let measured = self.records().filter(|record| record.monitor.is_some()).count();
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
        lines.extend(Text::new(&text, Style::BODY.sized(10.0)).lines(width));
        let above = self.records().filter(|record| !front::limits_exceeded(record).is_empty()).count();
        if above > 0 {
            let text = format!("In {}, a legal limit is exceeded on the standard itself.", count(above as u64, "test"));
            lines.extend(Text::new(&text, Style::BODY.bold().sized(10.0).coloured(palette::DARK_ORANGE)).lines(width));
        }
        let note =
            "A failure does not show intent, or that any law was broken. Tests that find no failure are not a proof.";
        lines.push(Drawing::blank(0.0, 3.0));
        lines.extend(Text::new(note, Style::SMALL).lines(width));
        flow.panel(12.0, lines, ink, tint);
    }

    fn table<'a>(&self, rows: impl Iterator<Item = (usize, &'a SuiteEntry)>, name_length: usize) -> Table {
        let expects = self.records().any(|record| record.expect.is_some());
        let has_limits = self.records().any(|record| record.measures.iter().any(|measure| measure.limit.is_some()));
        let mut columns = vec![("No.", Align::Right), ("Test", Align::Left), ("Judged", Align::Left)];
        columns.extend(["On the\nstandard", "In the\ntest", "Allowed"].map(|title| (title, Align::Right)));
        columns.extend(has_limits.then_some(("Legal\nlimit", Align::Right)));
        columns.push(("Criterion", Align::Left));
        columns.extend(expects.then_some(("As\nexpected", Align::Left)));
        let mut table = Table::new(&columns);
        for (index, entry) in rows {
            let record = entry.outcome.as_ref().ok();
            let is_kept = record.is_some_and(|record| record.verdict.meets(Verdict::Passed));
            let emphasis =
                |is_fine: bool| if is_fine { Style::BODY } else { Style::BODY.bold().coloured(palette::DARK_ORANGE) };
            let name = match entry.name.char_indices().nth(name_length) {
                Some((end, _)) => format!("{}…", &entry.name[..end]),
                None => entry.name.clone(),
            };
            let mut cells = vec![((index + 1).to_string(), Style::SMALL), (name, Style::BODY)];
            let figures = record.map(figure_cells).unwrap_or_default().into_iter().take(if has_limits { 5 } else { 4 });
            cells.extend(figures.map(|cell| (cell.unwrap_or(BLANK.to_owned()), Style::BODY)));
            let result = record.map_or("not carried out", |record| wording::conformity_briefly(record.verdict));
            cells.push((result.to_owned(), emphasis(is_kept)));
            if expects {
                let mark = if entry.is_in_order() { "yes" } else { "no" };
                let expected = record.and_then(|record| record.expect);
                cells.push(
                    expected
                        .map_or((BLANK.to_owned(), Style::BODY), |_| (mark.to_owned(), emphasis(entry.is_in_order()))),
                );
            }
            table.styled_row(cells);
        }
        table
    }
}

/// What was judged, its value on the standard and in the test, what is allowed, and the legal limit.
fn figure_cells(record: &Record) -> [Option<String>; 5] {
    if let Some(fault) = record.leading_finding().and_then(|finding| finding.fault.as_ref()) {
        return [None, None, Some(wording::kind(fault.kind).to_owned()), None, None];
    }
    let Some(figures) = record.figures().filter(|figures| figures.output_distance.is_some()) else {
        return Default::default();
    };
    let values = figures.standard_value.zip(figures.test_value).map(|(standard, test)| wording::apart(standard, test));
    let (standard, test) = values.unzip();
    let (distance, bound) = wording::distance_and_bound(figures).unzip();
    let measure = record.measures.iter().find(|measure| measure.signal.name == figures.output);
    let signals = record.outputs.iter().chain(measure.map(|measure| &measure.signal));
    let own = signals.filter(|signal| signal.name == figures.output).find_map(|signal| signal.own_bound());
    let allowed = own.map(|bound| BoundWords { bound: &bound, unit: "" }.briefly());
    let above = if front::limits_exceeded(record).is_empty() { "" } else { "† " };
    let stray = if wording::has_stray_run(record) { "* " } else { "" };
    [
        Some(format!("{}\n{}", figures.output_title(), figures.output_unit).trim_end().to_owned()),
        standard.map(|value| format!("{above}{value}")),
        test.or(distance).map(|value| format!("{stray}{value}")),
        allowed.or(bound.flatten().map(|bound| format!("±{bound}"))),
        measure.and_then(|measure| measure.limit).map(number),
    ]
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
    table.fact("", &wording::neutral(&record.summary), Style::PROSE);
    for (index, finding) in
        record.findings.iter().enumerate().filter(|(_, finding)| !record.summary.contains(&finding.explanation))
    {
        table.fact(&format!("Finding {}", index + 1), &wording::neutral(&finding.explanation), Style::PROSE);
    }
    front::limits_exceeded(record).iter().for_each(|sentence| table.fact("Legal limit", sentence, Style::BODY.bold()));
    scope::facts(record, None).iter().for_each(|(label, text)| table.fact(label, text, Style::PROSE));
    front::other_warnings(record)
        .for_each(|warning| table.fact("Warning", &wording::neutral(&warning.message), Style::PROSE));
    table.fact("Report number", &record.id, Style::BODY);
    entry.digest.iter().for_each(|digest| table.fact("Digest", digest, Style::CODE));
    flow.table(table);
}
