//! The first page: verdict, key figures, warnings, contract and the chart that decided.

use super::pair;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::{Basis, Record, ReportDetails, Verdict};
use crate::report::case::Case;
use crate::report::typeset::{Drawing, Flow, Style, TEXT_HEIGHT, Text, palette};
use crate::report::wording::{self, apart, distance_and_bound};
use crate::text::{count, grouped, percent, quantity, with_unit};

/// A longer contract would push the chart off the first page.
const CONTRACT_LINES: usize = 8;
/// The height of its title, scale and caption, and of a notice below.
const CHART_TRIMMINGS: f32 = 110.0;

pub fn is_contract_cut(record: &Record, width: f32) -> bool {
    Text::new(&record.contract.text, Style::PROSE).lines(width).len() > CONTRACT_LINES
}

/// Returns the place for notices about the report itself.
pub fn write(flow: &mut Flow, evidence: &Evidence) -> Result<usize> {
    let record = &evidence.record;
    let logo = evidence.logo.as_deref().map(crate::logo::decode);
    let picture = logo.clone().and_then(Result::ok).map(|tree| Drawing::picture(tree, 150.0, 44.0));
    letterhead(flow, &record.report, picture);
    let number = format!("No. {}, {}", record.id, wording::day(&record.finished));
    title(flow, "Test report", &number, &record.scenario);
    verdict(flow, record, usize::MAX);
    key_figures(flow, record);
    if !record.warnings.is_empty() {
        flow.label(if record.warnings.len() == 1 { "Warning" } else { "Warnings" });
        record.warnings.iter().for_each(|warning| flow.bullet(&wording::ended(&warning.message), Style::PROSE));
    }
    flow.label("Contract");
    flow.block(4.0, Style::PROSE.clamped(&record.contract.text, flow.width, CONTRACT_LINES));
    if is_contract_cut(record, flow.width) {
        flow.note("“Contract and signals”, below, gives it in full.");
    }
    if let Some((case, subject)) = Case::leading(evidence).and_then(|case| case.deciding().map(|one| (case, one))) {
        pair::figure(flow, &case, &[subject], (TEXT_HEIGHT - flow.height() - CHART_TRIMMINGS).clamp(50.0, 120.0))?;
    }
    if let Some(Err(error)) = logo {
        flow.note(&format!("The laboratory's logo is left out: {}.", error.cause()));
    }
    Ok(flow.position())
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

pub fn verdict(flow: &mut Flow, record: &Record, most_lines: usize) {
    let (ink, tint) = wording::colours(record.verdict);
    let word = record.verdict.to_string().to_uppercase();
    let mut lines = vec![headline(&word, wording::gloss(record), ink, flow.panel_width())];
    lines.extend(Text::new(&record.summary, Style::PROSE.sized(10.0)).first_lines(flow.panel_width(), most_lines));
    let mut notes = Vec::new();
    if record.findings.first().is_some_and(|finding| finding.fault.is_some()) {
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
    if record.verdict == Verdict::Doped {
        notes.push(wording::NO_INTENT.to_owned());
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
    if !notes.is_empty() {
        lines.push(Drawing::blank(0.0, 3.0));
        lines.extend(Text::new(&notes.join(" "), Style::SMALL).lines(flow.panel_width()));
    }
    flow.panel(12.0, lines, ink, tint);
}

/// A large word, and what it means beside it.
pub fn headline(word: &str, gloss: &str, ink: crate::report::typeset::Colour, width: f32) -> Drawing {
    let mut line = Style::BODY.bold().sized(15.0).coloured(ink).line(word, width);
    let gloss = Style::BODY.sized(11.0).coloured(ink).line(gloss, width - line.width - 9.0);
    line.place(line.width + 9.0, 2.9, gloss);
    line.height += 3.0;
    line
}

/// A row of tiles, each a label, a figure and a remark.
pub fn key_figures(flow: &mut Flow, record: &Record) {
    let tiles = tiles(record);
    if tiles.len() < 2 {
        return;
    }
    let pitch = (flow.width + 10.0) / tiles.len().max(3) as f32;
    let mut row = Drawing::default();
    for (index, [label, figure, remark]) in tiles.iter().enumerate() {
        let (width, large) = (pitch - 10.0, Style::BODY.bold());
        let size = (12.5 * width / Text::new(figure, large.sized(12.5)).width()).clamp(7.5, 12.5);
        let mut tile = Style::SMALL.line(label, width);
        tile.append((12.5 - size) * 0.9, large.sized(size).clamped(figure, width + 0.1, 2));
        tile.height = tile.height.max(27.0);
        tile.append(0.0, Style::SMALL.clamped(remark, width, 3));
        row.place(index as f32 * pitch, 0.0, tile);
    }
    row.append(5.0, Drawing::rule(flow.width, palette::RULE));
    flow.block(9.0, row);
}

fn tiles(record: &Record) -> Vec<[String; 3]> {
    let mut tiles = Vec::new();
    let finding = record.findings.first();
    if let Some(figures) = finding.map(|finding| &finding.figures).or(record.worst.as_ref()) {
        if let Some((distance, bound)) = distance_and_bound(figures) {
            let label = if finding.is_some() { "Output distance" } else { "Output distance, worst case" };
            tiles.push([label.to_owned(), distance, bound.map_or(String::new(), |bound| format!("allowed: {bound}"))]);
        }
        if let (Some(standard), Some(test)) = (figures.standard_value, figures.test_value) {
            let (standard, test) = apart(standard, test);
            let remark = format!("on the standard: {}", with_unit(&standard, &figures.output_unit));
            tiles.push([figures.output.clone(), with_unit(&test, &figures.output_unit), remark]);
        }
        if let Some(fault) = finding.and_then(|finding| finding.fault.as_ref()) {
            let place =
                fault.step.map_or(String::new(), |step| format!("at {}", quantity(step as f64 * record.step, "s")));
            tiles.push(["Fault".to_owned(), wording::kind(fault.kind).to_owned(), place]);
        }
        let kappa = record.inputs.iter().find(|input| input.name == figures.input).and_then(|input| input.kappa);
        let (distance, covered) = apart(figures.input_distance, kappa.unwrap_or(figures.input_distance));
        let remark = kappa.map_or(String::new(), |_| format!("covered: {}", with_unit(&covered, &figures.input_unit)));
        let label = if figures.input.is_empty() {
            "Input distance".to_owned()
        } else {
            format!("Input distance, {}", figures.input)
        };
        // Where the parameters or the order of the run are all that differs, a distance of 0 would only puzzle.
        if figures.input_distance > 0.0 {
            tiles.push([label, with_unit(&distance, &figures.input_unit), remark]);
        }
    }
    if record.runs.tests > 0 && record.basis != Basis::Recording {
        let rate = record.statistics.as_ref().and_then(|statistics| statistics.violation_rate.as_ref());
        let remark = match (record.verdict, rate, record.findings.len()) {
            (Verdict::Passed, Some(rate), _) => format!("violation rate below {}", percent(rate.upper)),
            (_, _, several @ 2..) => count(several as u64, "finding"),
            _ if record.runs.confirming > 0 => format!("and {}", count(record.runs.confirming, "confirming run")),
            _ => String::new(),
        };
        tiles.push(["Tests".to_owned(), grouped(record.runs.tests), remark]);
    }
    tiles
}
