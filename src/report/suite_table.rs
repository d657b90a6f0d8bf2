//! The table of several results: each against its criterion and its legal limit.

use std::collections::BTreeSet;

use super::entry::SuiteEntry;
use super::sections::{scope, statement};
use super::typeset::{Align, Flow, Style, Table, palette};
use super::wording::{self, BLANK, heading};
use crate::contract::BoundWords;
use crate::format::{Basis, Record, TripRecord, Verdict};
use crate::text::{count, number, unit_symbol};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Footnote {
    StrayRun,
    AboveLimit,
    Mean,
}

impl Footnote {
    fn mark_and_text(self) -> (&'static str, &'static str) {
        match self {
            Self::StrayRun => ("*", "Past the bound in one run, but not confirmed as a failure."),
            Self::AboveLimit => ("†", "Above the legal limit. That fails a test only where its criterion says so."),
            Self::Mean => ("‡", "The mean of runs that vary. The test was judged against the run nearest to it."),
        }
    }
}

/// The cells of a row that hold figures.
#[derive(Default)]
struct Figures {
    judged: Option<String>,
    standard: Option<String>,
    test: Option<String>,
    allowed: Option<String>,
    limit: Option<String>,
}

/// `rows` are places in `entries`. A name is cut short after `name_length` letters.
pub fn write(flow: &mut Flow, entries: &[SuiteEntry], rows: impl Iterator<Item = usize>, name_length: usize) {
    let records = || entries.iter().filter_map(SuiteEntry::record);
    let expects = records().any(|record| record.expect.is_some());
    let has_limits = records().any(|record| record.measures.iter().any(|measure| measure.limit.is_some()));
    let mut columns = vec![("No.", Align::Right), ("Test", Align::Left), ("Judged", Align::Left)];
    columns.extend(["On the\nstandard", "In the\ntest", "Allowed"].map(|title| (title, Align::Right)));
    columns.extend(has_limits.then_some(("Legal\nlimit", Align::Right)));
    columns.push(("Criterion", Align::Left));
    columns.extend(expects.then_some(("As\nexpected", Align::Left)));
    let emphasis =
        |is_fine: bool| if is_fine { Style::BODY } else { Style::BODY.bold().coloured(palette::DARK_ORANGE) };
    let mut table = Table::new(&columns);
    let mut footnotes = BTreeSet::new();
    for index in rows {
        let entry = &entries[index];
        let record = entry.record();
        let name = match entry.name.char_indices().nth(name_length) {
            Some((end, _)) => format!("{}…", &entry.name[..end]),
            None => entry.name.clone(),
        };
        let mut cells = vec![((index + 1).to_string(), Style::SMALL), (name, Style::BODY)];
        let Figures { judged, standard, test, allowed, limit } =
            record.and_then(|record| figures(record, &mut footnotes)).unwrap_or_default();
        let figures = [judged, standard, test, allowed].into_iter().chain(has_limits.then_some(limit));
        cells.extend(figures.map(|cell| (cell.unwrap_or(BLANK.to_owned()), Style::BODY)));
        let result = record.map_or("not carried out", |record| wording::conformity_briefly(record, record.verdict));
        cells.push((result.to_owned(), emphasis(record.is_some_and(|record| record.verdict.meets(Verdict::Passed)))));
        cells.extend(expects.then(|| match record.and_then(|record| record.expect) {
            Some(_) => (if entry.is_in_order() { "yes" } else { "no" }.to_owned(), emphasis(entry.is_in_order())),
            None => (BLANK.to_owned(), Style::BODY),
        }));
        table.styled_row(cells);
        record.iter().for_each(|record| table.remark(remark(record, entries)));
    }
    flow.table(table);
    for (mark, text) in footnotes.into_iter().map(Footnote::mark_and_text) {
        flow.note(&format!("{mark} {text}"));
    }
}

/// Whether a row was measured, what else a reader must look up, and which software or recording it is of. The item comes
/// last, since a long one is cut short.
fn remark(record: &Record, entries: &[SuiteEntry]) -> String {
    let mut parts = vec![match record.basis {
        Basis::Recording => "Measured".to_owned(),
        _ if record.statistics.is_some() => "Simulated".to_owned(),
        _ => "Calculated".to_owned(),
    }];
    if let Some(retest) = &record.retest {
        let earlier = entries.iter().position(|entry| entry.record().is_some_and(|record| record.id == retest.id));
        parts.push(earlier.map_or("a retest".to_owned(), |index| format!("a retest of no. {}", index + 1)));
    }
    let warnings = statement::other_warnings(record).count() as u64;
    parts.extend((warnings > 0).then(|| format!("with {}", count(warnings, "warning"))));
    let exempted = record.declared.iter().any(|strategy| strategy.exempted.past_bound > 0);
    parts.extend(exempted.then(|| "with declared exceptions".to_owned()));
    format!("{}. {}", parts.join(", "), scope::item(record).unwrap_or_default())
}

fn judged(title: &str, unit: &str) -> Option<String> {
    Some(format!("{}\n{}", heading(title), unit_symbol(unit)).trim_end().to_owned())
}

/// `figure` with the marks of the footnotes that apply to it, which are added to `used`.
fn marked(figure: String, notes: &[(bool, Footnote)], used: &mut BTreeSet<Footnote>) -> String {
    let applying = notes.iter().filter(|(applies, _)| *applies).map(|(_, note)| *note);
    used.extend(applying.clone());
    let marks: String = applying.map(|note| note.mark_and_text().0).collect();
    format!("{marks}\u{a0}{figure}").trim_start().to_owned()
}

fn figures(record: &Record, footnotes: &mut BTreeSet<Footnote>) -> Option<Figures> {
    if let Some(trip) = &record.trip {
        return figures_of_trips(record, trip, footnotes);
    }
    if let Some(fault) = record.leading_finding().and_then(|finding| finding.fault.as_ref()) {
        return Some(Figures { test: Some(wording::kind(fault.kind).to_owned()), ..Figures::default() });
    }
    let figures = record.figures_with_limit().filter(|figures| figures.output_distance.is_some())?;
    let measure = record.measures.iter().find(|measure| measure.signal.name == figures.output);
    let mean = measure.and_then(|measure| measure.standard_spread).filter(|_| wording::is_one_noisy_run(record));
    let standard = mean.map(|spread| spread.mean).or(figures.standard_value);
    let rounding = figures.rounding().against(standard.as_slice(), figures.output_limit.as_slice());
    let is_above = |value: f64| figures.output_limit.is_some_and(|limit| statement::is_above(value, limit));
    let standard = standard.map(|value| {
        let notes = [(is_above(value), Footnote::AboveLimit), (mean.is_some(), Footnote::Mean)];
        marked(rounding.value(value), &notes, footnotes)
    });
    let notes = [
        (wording::has_stray_run(record), Footnote::StrayRun),
        (figures.test_value.is_some_and(is_above), Footnote::AboveLimit),
    ];
    let test = figures.test_value.map_or(figures.distance_figure(), |value| rounding.value(value));
    let signals = record.outputs.iter().chain(measure.map(|measure| &measure.signal));
    let own = signals.filter(|signal| signal.name == figures.output).find_map(|signal| signal.own_bound());
    let allowed = own.map(|bound| BoundWords { bound: &bound, unit: "" }.briefly());
    Some(Figures {
        judged: judged(figures.output_title(), &figures.output_unit),
        standard,
        test: Some(marked(test, &notes, footnotes)),
        allowed: allowed.or(figures.bound.map(|bound| format!("±{}", rounding.bound(bound)))),
        limit: figures.output_limit.map(|limit| rounding.bound(limit)),
    })
}

/// The total of the measure that is above its limit, or else of the first that has one.
fn figures_of_trips(record: &Record, trip: &TripRecord, footnotes: &mut BTreeSet<Footnote>) -> Option<Figures> {
    let total = trip.parts.last()?;
    let is_above = |name: &String| total.above_limit.contains(name);
    let measure = record.measures.iter().min_by_key(|it| (!is_above(&it.signal.name), it.limit.is_none()))?;
    let notes = [(is_above(&measure.signal.name), Footnote::AboveLimit)];
    Some(Figures {
        judged: judged(measure.signal.title(), &measure.signal.unit),
        test: total.figure(measure).map(|figure| marked(figure, &notes, footnotes)),
        limit: measure.limit.map(number),
        ..Figures::default()
    })
}
