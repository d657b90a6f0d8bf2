//! The few figures that the verdict rests on, in large type.

use crate::format::{Basis, BoundKind, Record, Verdict, Worst};
use crate::report::typeset::{Drawing, Flow, Style, Text, palette};
use crate::report::wording::{self, distance_and_bound, heading};
use crate::text::{count, grouped, percent, quantity, times_limit, with_unit};

/// A label, a figure and a remark.
type Tile = [String; 3];

pub fn write(flow: &mut Flow, record: &Record) {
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

fn tiles(record: &Record) -> Vec<Tile> {
    let figures = record.figures_with_limit();
    let of_figures = [value, change, limit].map(|tile| figures.as_ref().and_then(|figures| tile(record, figures)));
    of_figures.into_iter().chain([fault(record), tests(record)]).flatten().collect()
}

fn value(record: &Record, figures: &Worst) -> Option<Tile> {
    let [standard, test] = figures.values_in_words()?;
    let remark = match figures.bound_kind.is_limit() {
        true => format!("allowed: {}", figures.allowed_in_words()),
        false if wording::is_one_noisy_run(record) => format!("nearest standard run: {standard}"),
        false => format!("on the standard: {standard}"),
    };
    Some([format!("{}, {}", heading(figures.output_title()), wording::test_side(record)), test, remark])
}

fn change(_: &Record, figures: &Worst) -> Option<Tile> {
    let (distance, bound) = distance_and_bound(figures)?;
    let label = match figures.bound_kind {
        _ if figures.standard_value.is_none() => figures.output_title(),
        BoundKind::Change => "Change from the standard",
        BoundKind::Rise => "Rise from the standard",
        BoundKind::Fall => "Fall from the standard",
        BoundKind::Max | BoundKind::Min => return None,
    };
    let share = figures.bound_share.map(|share| format!(" ({})", percent(share))).unwrap_or_default();
    Some([label.to_owned(), distance, bound.map(|bound| format!("allowed: {bound}{share}")).unwrap_or_default()])
}

fn limit(record: &Record, figures: &Worst) -> Option<Tile> {
    let limit = figures.output_limit.filter(|limit| *limit > 0.0)?;
    let remark = format!("{}: {} × the limit", wording::test_side(record), times_limit(figures.test_value?, limit));
    let amount = with_unit(&figures.rounding().bound(limit), &figures.output_unit);
    Some(["Legal limit on the standard".to_owned(), amount, remark])
}

fn fault(record: &Record) -> Option<Tile> {
    let fault = record.leading_finding()?.fault.as_ref()?;
    let place = fault.step.map_or(String::new(), |step| format!("at {}", quantity(step as f64 * record.step, "s")));
    Some(["Fault".to_owned(), wording::kind(fault.kind).to_owned(), place])
}

fn tests(record: &Record) -> Option<Tile> {
    let remark = match record.findings.len() {
        _ if record.runs.tests == 0 => return None,
        _ if record.basis == Basis::Recording => format!("and {}", count(record.runs.standard, "standard run")),
        several @ 2.. => count(several as u64, "finding"),
        _ if record.verdict != Verdict::Passed && record.runs.confirming > 0 => {
            format!("and {}", count(record.runs.confirming, "confirming run"))
        }
        _ => String::new(),
    };
    let label = if record.basis == Basis::Recording { "Recordings" } else { "Tests" };
    Some([label.to_owned(), grouped(record.runs.tests), remark])
}
