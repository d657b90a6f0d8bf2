//! The first page: the statement of conformity, key figures, warnings, what was tested, and the chart that decided.

use super::{key_figures, pair, scope, statement};
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::{Record, ReportDetails, Warning};
use crate::report::case::Case;
use crate::report::neutral::neutral;
use crate::report::typeset::{Drawing, Flow, Style, TEXT_HEIGHT, palette};
use crate::report::wording;

/// The height of its title, scale and caption, and of a notice below.
const CHART_TRIMMINGS: f32 = 110.0;
/// Findings beside the leading one that the first page tells.
const FURTHER_FINDINGS: usize = 3;

pub fn write(flow: &mut Flow, evidence: &Evidence) -> Result<()> {
    let record = &evidence.record;
    let leading = Case::leading(evidence);
    head(flow, evidence, "Test report");
    statement::write(flow, record, usize::MAX);
    key_figures::write(flow, record);
    further_findings(flow, record);
    warnings(flow, statement::other_warnings(record).collect());
    scope::write(flow, record, leading.as_ref());
    if let Some((case, subject)) = leading.and_then(|case| case.deciding().map(|one| (case, one))) {
        pair::figure(flow, &case, &[subject], (TEXT_HEIGHT - flow.height() - CHART_TRIMMINGS).clamp(50.0, 120.0))?;
    }
    Ok(())
}

/// The letterhead and the title of one result's report.
pub fn head(flow: &mut Flow, evidence: &Evidence, kind: &str) {
    let record = &evidence.record;
    let logo = evidence.logo.as_deref().map(logo);
    letterhead(flow, &record.report, logo.clone().and_then(Result::ok));
    title(flow, kind, &format!("No. {}, {}", record.id, wording::day(&record.finished)), &record.scenario);
    if let Some(Err(error)) = logo {
        flow.note(&format!("The laboratory's logo is left out: {}.", error.cause()));
    }
}

/// A window has two edges, and the statement of conformity tells only one.
fn further_findings(flow: &mut Flow, record: &Record) {
    let ranked = record.findings_by_rank();
    let is_confirmed = |index: usize| {
        record.replay.as_ref().and_then(|replay| replay.findings.get(index)).is_none_or(|again| again.confirmed)
    };
    let further = ranked.iter().skip(1).filter(|(index, _)| is_confirmed(*index));
    let facts: Vec<_> = further
        .take(FURTHER_FINDINGS)
        .map(|(index, finding)| (format!("Finding {}", index + 1), neutral(&finding.explanation)))
        .collect();
    flow.facts(&facts);
}

pub fn warnings(flow: &mut Flow, warnings: Vec<&Warning>) {
    if !warnings.is_empty() {
        flow.label(if warnings.len() == 1 { "Warning" } else { "Warnings" });
        warnings.iter().for_each(|warning| flow.bullet(&neutral(&warning.message), Style::PROSE));
        flow.block(4.0, Drawing::default());
    }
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
