//! `summary.png`: the verdict and the charts that explain it, at a glance.

use super::case::Case;
use super::chart::{self, Plot};
use super::neutral::neutral;
use super::sections::{key_figures, scope, statement};
use super::typeset::{Drawing, Flow, Style};
use super::wording;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::Verdict;

pub const WIDTH: f32 = 720.0;
const GUTTER: f32 = 22.0;
const CHART_HEIGHT: f32 = 104.0;
const WARNINGS_SHOWN: usize = 3;

pub fn summary(evidence: &Evidence) -> Result<Drawing> {
    let record = &evidence.record;
    let mut flow = Flow::new(WIDTH);
    flow.block(0.0, Style::BODY.bold().sized(15.0).clamped(&record.scenario, WIDTH, 2));
    if let Some(trip) = &record.trip {
        super::sections::trip::summary(&mut flow, record, trip)?;
    } else {
        statement::write(&mut flow, record, 6);
        key_figures::write(&mut flow, record);
    }
    let warnings: Vec<_> = statement::other_warnings(record).collect();
    for warning in warnings.iter().take(WARNINGS_SHOWN) {
        flow.block(4.0, Style::PROSE.clamped(&format!("Warning: {}", neutral(&warning.message)), WIDTH, 2));
    }
    if warnings.len() > WARNINGS_SHOWN {
        flow.note(&format!("The report gives all {} warnings.", warnings.len()));
    }
    let plots = plots(evidence);
    if plots.is_empty() && record.trip.is_none() {
        flow.block(8.0, Style::PROSE.clamped(&format!("Criterion: {}", record.contract.text), WIDTH, 3));
    }
    for row in plots.chunks(2) {
        let width = if row.len() == 2 { (WIDTH - GUTTER) / 2.0 } else { WIDTH };
        let mut charts = Drawing::default();
        for (column, plot) in row.iter().enumerate() {
            charts.place(column as f32 * (width + GUTTER), 0.0, plot.draw(width, CHART_HEIGHT)?);
        }
        flow.block(12.0, charts);
    }
    if flow.lacks_glyphs() {
        flow.note(wording::MISSING_GLYPHS);
    }
    let foot =
        format!("Summary of report {}, {}. dopetest {}.", record.id, wording::day(&record.finished), record.version);
    let mut basis = format!("{} {}", wording::origin(record), scope::certainty(record).unwrap_or_default());
    // A pass says nothing of the conditions that were not tested.
    let conditions =
        scope::conditions(record, None).filter(|text| record.verdict == Verdict::Passed && !text.is_empty());
    basis.extend(conditions.map(|conditions| format!("\nConditions tested: {conditions}")));
    flow.block(8.0, Style::SMALL.clamped(&basis, WIDTH, 4));
    flow.block(0.0, Style::SMALL.line(&foot, WIDTH));
    Ok(flow.into_drawing())
}

/// At most four: the input, the output, and then whatever says most about them.
fn plots(evidence: &Evidence) -> Vec<Plot> {
    let scatter = evidence.scatter.as_ref().filter(|scatter| chart::is_worth_drawing(scatter)).map(chart::scatter);
    let Some(case) = Case::leading(evidence) else { return scatter.into_iter().collect() };
    let (inputs, mut outputs) = (case.inputs(), case.outputs());
    // After a fault there is nothing to compare the standard's outputs with.
    outputs.retain(|output| !case.samples(*output)[1].is_empty());
    let leading = inputs.first().into_iter().chain(outputs.first());
    let mut plots: Vec<Plot> = leading.map(|one| case.close_up(*one).unwrap_or_else(|| case.plot(*one))).collect();
    if let Some(finding) = case.finding {
        let mechanism = chart::mechanism(finding);
        plots.extend(finding.sweep.as_ref().filter(|_| mechanism.is_empty()).map(chart::sweep));
        // Two charts of a mechanism fill the first row.
        plots.splice(if mechanism.len() == 2 { 0..0 } else { plots.len()..plots.len() }, mechanism);
        let samples = finding.samples.as_ref().filter(|samples| chart::has_spread(samples));
        plots.extend(samples.map(|samples| chart::samples(samples, case.other(), false)));
    }
    plots.extend(scatter);
    let spare = outputs.iter().skip(1).chain(inputs.iter().skip(1)).filter(|one| case.differs(**one));
    plots.extend(spare.take(4_usize.saturating_sub(plots.len())).map(|one| case.plot(*one)));
    plots.truncate(4);
    plots
}
