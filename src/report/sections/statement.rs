//! The statement of conformity, and what it must not leave out: any figure above a legal limit.

use crate::contract::within;
use crate::format::{MeasureRecord, Record, Verdict, Warning};
use crate::report::neutral::neutral;
use crate::report::typeset::{Drawing, Flow, Style, Text, palette};
use crate::report::wording;
use crate::text::{Rounding, times_limit, with_unit};

/// What the panel at the top of a report says.
pub struct Statement {
    /// It gives the colour.
    pub verdict: Verdict,
    pub headline: String,
    pub summary: String,
    /// Sentences on legal limits, which stand out.
    pub alerts: Vec<String>,
    pub small_print: String,
}

impl Statement {
    /// The summary and each alert are cut short after `most_lines`.
    pub fn draw(&self, flow: &mut Flow, most_lines: usize) {
        let (ink, tint) = wording::colours(self.verdict);
        let width = flow.panel_width();
        let mut headline = Style::BODY.bold().sized(14.0).coloured(ink).clamped(&self.headline, width, 2);
        headline.height += 3.0;
        let mut lines = vec![headline];
        lines.extend(Text::new(&self.summary, Style::PROSE.sized(10.0)).first_lines(width, most_lines));
        for alert in &self.alerts {
            let style = Style::BODY.bold().sized(10.0).coloured(palette::DARK_ORANGE);
            lines.push(Drawing::blank(0.0, 3.0));
            lines.extend(Text::new(alert, style).first_lines(width, most_lines));
        }
        lines.push(Drawing::blank(0.0, 3.0));
        lines.extend(Text::new(&self.small_print, Style::SMALL).lines(width));
        flow.panel(12.0, lines, ink, tint);
    }
}

pub fn write(flow: &mut Flow, record: &Record, most_lines: usize) {
    let statement = Statement {
        verdict: record.verdict,
        headline: wording::conformity(record).to_owned(),
        summary: summary(record),
        alerts: [standard_above_limits(record), test_above_limits(record)].concat(),
        small_print: small_print(record),
    };
    statement.draw(flow, most_lines);
}

/// The result's own summary, without the sentences that rows of the report give.
pub fn summary(record: &Record) -> String {
    let without = |text: String, sentence: &String| text.replace(&format!(" {sentence}"), "");
    neutral(&record.reach_of_pass().iter().fold(record.summary.clone(), without))
}

fn small_print(record: &Record) -> String {
    let mut notes = vec![format!("The verdict in the evidence is {}.", wording::verdict_defined(record))];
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
        notes.push(
            "The worst test went past its bound, but that was not confirmed as a failure under the decision rule."
                .to_owned(),
        );
    }
    if let Some(expected) = record.expect {
        let outcome = if record.verdict.meets(expected) { "meets" } else { "does not meet" };
        notes.push(format!("This is a known-answer check that expects “{expected}”; the verdict {outcome} that."));
    }
    notes.join(" ")
}

/// The warnings that the statement of conformity does not give itself.
pub fn other_warnings(record: &Record) -> impl Iterator<Item = &Warning> {
    record.warnings.iter().filter(|warning| warning.kind != Warning::LIMIT_EXCEEDED || record.trip.is_some())
}

pub fn is_above(value: f64, limit: f64) -> bool {
    !within(value - limit, 0.0, limit.abs())
}

/// `value` and the measure's limit, with their unit, if it is above that.
fn above_limit(record: &Record, measure: &MeasureRecord, value: Option<f64>) -> Option<[String; 2]> {
    let (value, limit) = value.zip(measure.limit).filter(|(value, limit)| is_above(*value, *limit))?;
    let own = record.figures().filter(|figures| figures.output == measure.signal.name);
    let rounding = own.map_or(Rounding::of([value]), |figures| figures.rounding()).against(&[value], &[limit]);
    Some([rounding.value(value), rounding.bound(limit)].map(|figure| with_unit(&figure, &measure.signal.unit)))
}

/// A sentence for each measure that is above its legal limit on the standard itself.
pub fn standard_above_limits(record: &Record) -> Vec<String> {
    let warned = record.warnings.iter().filter(|warning| warning.kind == Warning::LIMIT_EXCEEDED);
    let sentences: Vec<String> = warned.filter(|_| record.trip.is_none()).map(|it| it.message.clone()).collect();
    // Results of the first release have no such warning, but one run of a steady controller tells as much.
    let is_steady = record.statistics.as_ref().is_none_or(|sampling| !sampling.noisy)
        && record.monitor.as_ref().is_none_or(|monitor| monitor.standards.len() == 1);
    if !sentences.is_empty() || !is_steady {
        return sentences;
    }
    let sentence = |measure: &MeasureRecord| {
        let [value, limit] = above_limit(record, measure, measure.standard)?;
        Some(format!("On the standard itself, {} is {value}, above its limit of {limit}.", measure.signal.title()))
    };
    record.measures.iter().filter_map(sentence).collect()
}

/// The same for the test of a result without a finding, which a reader could otherwise take to be within the limit.
pub fn test_above_limits(record: &Record) -> Vec<String> {
    let sentence = |measure: &MeasureRecord| {
        let own = record.figures().filter(|figures| figures.output == measure.signal.name);
        let value = own.and_then(|figures| figures.test_value).or(measure.witness);
        let [amount, limit] = above_limit(record, measure, value)?;
        let how_far = match measure.limit.filter(|limit| *limit > 0.0) {
            Some(limit) => format!("{} times", times_limit(value?, limit)),
            None => "above".to_owned(),
        };
        Some(format!(
            "In {}the {}, {} is {amount}, {how_far} the limit of {limit} that applies on the standard.",
            if wording::is_one_noisy_run(record) { "one run of " } else { "" },
            wording::test_side(record),
            measure.signal.title()
        ))
    };
    record.measures.iter().filter(|_| record.findings.is_empty()).filter_map(sentence).collect()
}
