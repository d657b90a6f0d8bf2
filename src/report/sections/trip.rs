//! The report on road trips, and its summary picture.

use super::{finish, front, particulars, scope, signatures, statement};
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::{Record, TripChart, TripCheck, TripPart, TripRecord};
use crate::report::chart;
use crate::report::typeset::{Align, Drawing, Flow, Page, Style, TEXT_WIDTH, Table, palette};
use crate::report::wording::{self, BLANK, heading};
use crate::text::{capitalised, figure, list, number, titled, unit_symbol};

const CHART_HEIGHT: f32 = 96.0;
const GUTTER: f32 = 22.0;
const FRONT_CHARTS: usize = 2;
const PICTURE_CHARTS: usize = 4;

const METHOD: &str = "The recordings were made outside this software, which evaluates the files as they were supplied. Each \
    second belongs to the urban part up to 60 km/h, to the rural part up to 90 km/h, and to the motorway part above. A \
    measure of a part is its formula over those seconds, with no correction or weighting.";

const SEARCH: &str = "The logarithm of each emission was fitted to speed, acceleration and recent power, without the first \
    five minutes of each trip and without stops. Every threshold of every signal was then tried as a step in what the fit \
    left. A step is a lead if it is a factor of 1.8 or more, is four standard errors high when stretches of five minutes \
    and whole trips are allowed to differ, holds for four fifths of the time, and fits no worse than a gradual change.";

const RULE: &str = "The result is “suspected” if there is a lead, or if a measure is above its limit in a whole trip or in its \
    urban part. Otherwise it is “inconclusive” if a check is not met or too little could be evaluated, and else “passed”. \
    Observation alone cannot confirm a switch.";

const RISK: &str = "No confidence is claimed, and no allowance is made for measurement uncertainty. A filter regeneration, a \
    long climb, a load, a fault or a declared protection of the engine can each look like a switch. A switch that was set \
    in all of the driving, or in none of it, cannot show.";

pub fn pages(evidence: &Evidence, trip: &TripRecord) -> Result<Vec<Page>> {
    let record = &evidence.record;
    let mut flow = Flow::new(TEXT_WIDTH);
    front::head(&mut flow, evidence, "Screening of road trips");
    statement::write(&mut flow, record, usize::MAX);
    flow.table(parts(record, &trip.parts));
    front::warnings(&mut flow, record.warnings.iter().collect());
    flow.facts(&scope::facts(record, None));
    let (leading, others) = leading_charts(trip, FRONT_CHARTS);
    charts(&mut flow, &leading, "")?;
    let notices = flow.position();
    flow.break_page();

    particulars::write(&mut flow, record);
    if let Some(replay) = &record.replay {
        flow.section_of_facts("Replay", &replay.facts());
    }
    leads(&mut flow, trip, &others)?;
    checks(&mut flow, record, trip);
    method(&mut flow, record, trip);
    signatures::sign_off(&mut flow, evidence);
    flow.annex("Technical annex");
    flow.section("The recordings, and how they were read");
    for recording in &trip.recordings {
        flow.subsection(&recording.reading.file);
        flow.facts(&recording.reading.facts());
        if trip.recordings.len() > 1 {
            flow.table(table_of_checks(trip.checks_of(recording)));
        }
    }
    Ok(finish(flow, notices, record))
}

/// Up to `most` charts that are shown first, and the others. Where there is a step, only its charts are: against any
/// other signal it shows too, wherever the two happened to go together.
fn leading_charts(trip: &TripRecord, most: usize) -> (Vec<&TripChart>, Vec<&TripChart>) {
    let has_steps = trip.charts.iter().any(|chart| !chart.thresholds.is_empty());
    let (mut leading, mut others): (Vec<_>, Vec<_>) =
        trip.charts.iter().partition(|chart| !has_steps || !chart.thresholds.is_empty());
    others.splice(..0, leading.split_off(most.min(leading.len())));
    (leading, others)
}

/// What `summary.png` shows between its title and its foot.
pub fn summary(flow: &mut Flow, record: &Record, trip: &TripRecord) -> Result<()> {
    statement::write(flow, record, 6);
    flow.table(parts(record, &trip.parts));
    for row in chart_rows(&leading_charts(trip, PICTURE_CHARTS).0, flow.width)? {
        flow.block(12.0, row);
    }
    Ok(())
}

fn parts(record: &Record, parts: &[TripPart]) -> Table {
    let titles: Vec<String> = parts.iter().map(|part| capitalised(&part.name)).collect();
    let names = titles.iter().map(|title| (title.as_str(), Align::Right));
    let columns: Vec<_> = [("", Align::Left)].into_iter().chain(names).chain([("Limit", Align::Right)]).collect();
    let mut table = Table::new(&columns);
    let mut plain_row = |title: &str, value: fn(&TripPart) -> f64| {
        table.row(
            [title.to_owned()].into_iter().chain(parts.iter().map(|part| figure(value(part)))).chain([String::new()]),
        );
    };
    plain_row("Distance (km)", |part| part.km);
    plain_row("Time (min)", |part| part.seconds / 60.0);
    for measure in &record.measures {
        let signal = &measure.signal;
        let cell = |part: &TripPart| match (part.figure(measure), part.above_limit.contains(&signal.name)) {
            (Some(value), true) => (format!("above: {value}"), Style::BODY.bold().coloured(palette::DARK_ORANGE)),
            (value, _) => (value.unwrap_or(BLANK.to_owned()), Style::BODY),
        };
        let limit = (measure.limit.map_or(BLANK.to_owned(), number), Style::BODY);
        let title = (heading(&titled(signal.title(), &signal.unit)), Style::BODY);
        table.styled_row([title].into_iter().chain(parts.iter().map(cell)).chain([limit]));
    }
    table
}

/// Two charts side by side in each, unless there is only one.
fn chart_rows(shown: &[&TripChart], width: f32) -> Result<Vec<Drawing>> {
    let half = if shown.len() == 1 { width } else { (width - GUTTER) / 2.0 };
    let row = |pair: &[&TripChart]| {
        let mut row = Drawing::default();
        for (column, one) in pair.iter().enumerate() {
            row.place(column as f32 * (half + GUTTER), 0.0, chart::against_signal(one).draw(half, CHART_HEIGHT)?);
        }
        Ok(row)
    };
    shown.chunks(2).map(row).collect()
}

/// `remark` ends the caption.
fn charts(flow: &mut Flow, shown: &[&TripChart], remark: &str) -> Result<()> {
    // A figure is never split, so it must fit on a page.
    for page in shown.chunks(6) {
        let caption = format!(
            "The emission against {}, as a multiple of what is usual at the same speed and acceleration where no step is seen. Each point is a mean \
             of the driving near that value, without warm-up and stops.{remark}",
            list(page.iter().map(|chart| &chart.signal))
        );
        flow.figure(chart_rows(page, flow.width)?, &caption);
    }
    Ok(())
}

fn leads(flow: &mut Flow, trip: &TripRecord, shown: &[&TripChart]) -> Result<()> {
    flow.section("Search for switches");
    if trip.searched.is_empty() {
        flow.paragraph("There is too little driving with a measured emission to look for switches.");
        return Ok(());
    }
    let outcome = match trip.leads.is_empty() {
        true => "No step stands out.",
        false => "Each step below is a lead, not a finding. Only the test that is named with it can decide it.",
    };
    flow.paragraph(&format!("The search compared {} with {}. {outcome}", list(&trip.searched), list(&trip.compared)));
    for (index, lead) in trip.leads.iter().enumerate() {
        flow.subsection(&format!("Lead {}: {} is higher {}", index + 1, lead.emission, lead.cause));
        let file = format!("`{}` in the result folder", lead.driver_file);
        flow.facts(&[("Observed", &lead.text), ("Test that would decide", &lead.test), ("Driver's cycle", &file)]);
    }
    let remark = " The step of a lead shows here too, wherever its cause went together with these signals.";
    charts(flow, shown, if trip.leads.is_empty() { "" } else { remark })
}

fn checks(flow: &mut Flow, record: &Record, trip: &TripRecord) {
    flow.section("Composition, dynamics and conditions");
    flow.paragraph(&format!("The checks are those of {}. Later rules differ.", trip.rules));
    if trip.recordings.len() == 1 {
        flow.table(table_of_checks(trip.checks.iter()));
    } else {
        for recording in &trip.recordings {
            flow.subsection(&recording.reading.file);
            flow.table(parts(record, &recording.parts));
            let failed = trip.checks_of(recording).filter(|check| check.passed == Some(false));
            flow.table(table_of_checks(failed));
        }
        flow.note("Only checks that are not met are shown here. The annex has them all.");
    }
    flow.label("Not evaluated");
    trip.not_evaluated.iter().for_each(|rule| flow.bullet(&wording::ended(&capitalised(rule)), Style::PROSE));
}

fn table_of_checks<'a>(checks: impl Iterator<Item = &'a TripCheck>) -> Table {
    let (left, right) = (Align::Left, Align::Right);
    let mut table =
        Table::new(&[("Check", left), ("Value", right), ("Unit", left), ("Required", left), ("Result", left)]);
    for check in checks {
        let (result, style) = match check.passed {
            Some(true) => ("met", Style::BODY),
            Some(false) => ("not met", Style::BODY.bold().coloured(palette::DARK_ORANGE)),
            None => ("no data", Style::BODY.coloured(palette::GREY)),
        };
        let value = check.figure().unwrap_or(BLANK.to_owned());
        let cells = [&check.title, &value, unit_symbol(&check.unit), &check.demand()]
            .map(|cell| (cell.to_owned(), Style::BODY));
        table.styled_row(cells.into_iter().chain([(result.to_owned(), style)]));
    }
    table
}

fn method(flow: &mut Flow, record: &Record, trip: &TripRecord) {
    let formulas = record.measures.iter().map(|measure| format!("{} = {}", measure.signal.name, measure.formula));
    let formulas = formulas.collect::<Vec<_>>().join("\n");
    let software = format!("dopetest {}, command “{}”", record.version, record.command);
    let facts = [
        ("Method", METHOD),
        ("Measures", &formulas),
        ("Search", if trip.searched.is_empty() { "" } else { SEARCH }),
        ("Decision rule", RULE),
        ("Risk of a false result", RISK),
        ("Deviations", record.report.deviations.as_deref().unwrap_or(wording::NO_DEVIATIONS)),
        ("Software", &software),
    ];
    let facts: Vec<_> = facts.into_iter().filter(|(_, text)| !text.is_empty()).collect();
    flow.section_of_facts("Method and decision rule", &facts);
}
