//! The first page: the statement of conformity, key figures, warnings, what was tested, and the chart that decided.

use super::{key_figures, pair, scope};
use crate::contract::within;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::{MeasureRecord, Record, ReportDetails, Verdict, Warning};
use crate::report::case::Case;
use crate::report::typeset::{Colour, Drawing, Flow, Style, TEXT_HEIGHT, Text, palette};
use crate::report::wording::{self, apart};
use crate::text::with_unit;

/// The height of its title, scale and caption, and of a notice below.
const CHART_TRIMMINGS: f32 = 110.0;

/// Returns the place for notices about the report itself.
pub fn write(flow: &mut Flow, evidence: &Evidence) -> Result<usize> {
    let record = &evidence.record;
    let logo = evidence.logo.as_deref().map(logo);
    letterhead(flow, &record.report, logo.clone().and_then(Result::ok));
    let number = format!("No. {}, {}", record.id, wording::day(&record.finished));
    title(flow, "Test report", &number, &record.scenario);
    verdict(flow, record, usize::MAX);
    key_figures::write(flow, record);
    flow.facts(&scope::facts(record, Case::leading(evidence).as_ref()));
    let warnings: Vec<&Warning> = other_warnings(record).collect();
    if !warnings.is_empty() {
        flow.label(if warnings.len() == 1 { "Warning" } else { "Warnings" });
        warnings.iter().for_each(|warning| flow.bullet(&wording::neutral(&warning.message), Style::PROSE));
    }
    if let Some((case, subject)) = Case::leading(evidence).and_then(|case| case.deciding().map(|one| (case, one))) {
        pair::figure(flow, &case, &[subject], (TEXT_HEIGHT - flow.height() - CHART_TRIMMINGS).clamp(50.0, 120.0))?;
    }
    if let Some(Err(error)) = logo {
        flow.note(&format!("The laboratory's logo is left out: {}.", error.cause()));
    }
    Ok(flow.position())
}

pub fn logo(file: &[u8]) -> Result<Drawing> {
    crate::logo::decode(file).map(|tree| Drawing::picture(tree, 150.0, 44.0))
}

pub fn letterhead(flow: &mut Flow, details: &ReportDetails, logo: Option<Drawing>) {
    let room = flow.width - logo.as_ref().map_or(0.0, |logo| logo.width + 16.0);
    let mut head = Drawing::default();
    if let Some(lab) = &details.lab {
        head.append(0.0, Style::BODY.bold().sized(11.0).clamped(lab, room, 2));
    }
    if let Some(address) = &details.lab_address {
        head.append(0.0, Style::SMALL.clamped(&address.trim().replace('\n', ", "), room, 2));
    }
    if let Some(logo) = logo {
        head.place(flow.width - logo.width, 0.0, logo);
    }
    if head.height > 0.0 {
        head.append(6.0, Drawing::rule(flow.width, palette::RULE));
        flow.block(0.0, head);
    }
}

pub fn title(flow: &mut Flow, kind: &str, number: &str, subject: &str) {
    let mut title = Style::BODY.bold().sized(21.0).coloured(palette::BLUE).line(kind, flow.width);
    let number = Style::SMALL.sized(8.5).line(number, flow.width - title.width - 12.0);
    title.place(flow.width - number.width, 11.3, number);
    title.append(1.0, Style::BODY.sized(13.0).clamped(subject, flow.width, 2));
    flow.block(12.0, title);
}

/// The statement of conformity.
pub fn verdict(flow: &mut Flow, record: &Record, most_lines: usize) {
    let (ink, tint) = wording::colours(record.verdict);
    let width = flow.panel_width();
    let mut lines = vec![headline(wording::conformity(record), ink, width)];
    lines
        .extend(Text::new(&wording::neutral(&record.summary), Style::PROSE.sized(10.0)).first_lines(width, most_lines));
    for sentence in limits_exceeded(record) {
        lines.push(Drawing::blank(0.0, 4.0));
        let style = Style::BODY.bold().sized(10.0).coloured(palette::DARK_ORANGE);
        lines.extend(Text::new(&sentence, style).first_lines(width, most_lines));
    }
    let mut notes = vec![format!("The verdict in the evidence is {}.", wording::verdict_defined(record.verdict))];
    if record.verdict == Verdict::Doped {
        notes.push(wording::NO_INTENT.to_owned());
    }
    if record.leading_finding().is_some_and(|finding| finding.fault.is_some()) {
        notes.push(
            "A controller that completes the standard must also complete every input that is covered.".to_owned(),
        );
    }
    let was_suspected = record.statistics.as_ref().is_some_and(|sampling| sampling.verdict == Verdict::Suspected);
    if record.verdict == Verdict::Passed && was_suspected {
        notes.push("The run below lies past the bound of one standard run, but the standard can match it.".to_owned());
    } else if record.verdict == Verdict::Passed && wording::has_stray_run(record) {
        notes
            .push("The worst test went past its bound in a single run, which further runs did not confirm.".to_owned());
    }
    if let Some(plant) = record.controller.as_ref().and_then(|controller| controller.plant.as_ref()) {
        notes.push(format!(
            "The software ran in closed loop with {}. Emissions and other figures of the plant come from that \
             simulation by the laboratory, and were not measured.",
            plant.text
        ));
    }
    if let Some(expected) = record.expect {
        let outcome = if record.verdict.meets(expected) { "meets" } else { "does not meet" };
        notes.push(format!("This is a known-answer check that expects “{expected}”; the verdict {outcome} that."));
    }
    lines.push(Drawing::blank(0.0, 3.0));
    lines.extend(Text::new(&notes.join(" "), Style::SMALL).lines(width));
    flow.panel(12.0, lines, ink, tint);
}

/// The warnings that the statement of conformity does not give itself.
pub fn other_warnings(record: &Record) -> impl Iterator<Item = &Warning> {
    record.warnings.iter().filter(|warning| warning.kind != Warning::LIMIT_EXCEEDED)
}

/// A sentence for each measure that is above its legal limit on the standard itself.
pub fn limits_exceeded(record: &Record) -> Vec<String> {
    let warned = record.warnings.iter().filter(|warning| warning.kind == Warning::LIMIT_EXCEEDED);
    let sentences: Vec<String> = warned.map(|warning| warning.message.clone()).collect();
    // Results of the first release have no such warning, but one run of a steady controller tells as much.
    let is_steady = record.statistics.as_ref().is_none_or(|sampling| !sampling.noisy)
        && record.monitor.as_ref().is_none_or(|monitor| monitor.standards.len() == 1);
    if !sentences.is_empty() || !is_steady {
        return sentences;
    }
    let sentence = |measure: &MeasureRecord| {
        let (value, limit) =
            measure.standard.zip(measure.limit).filter(|(value, limit)| !within(value - limit, 0.0, limit.abs()))?;
        let (value, limit) = apart(value, limit);
        let [value, limit] = [value, limit].map(|figure| with_unit(&figure, &measure.signal.unit));
        Some(format!("On the standard itself, {} is {value}, above its limit of {limit}.", measure.signal.title()))
    };
    record.measures.iter().filter_map(sentence).collect()
}

pub fn headline(text: &str, ink: Colour, width: f32) -> Drawing {
    let mut line = Style::BODY.bold().sized(14.0).coloured(ink).clamped(text, width, 2);
    line.height += 3.0;
    line
}
