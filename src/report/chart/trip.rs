//! An emission on the road against one signal.

use super::plot::{EDGE, Look, Plot, STANDARD, vertical};
use super::titled;
use crate::format::TripChart;
use crate::report::typeset::palette;
use crate::text::{list, number};

/// The scale reaches at least this far, so that ordinary scatter does not look like a step.
const LEAST_TOP: f64 = 3.0;

pub fn against_signal(chart: &TripChart) -> Plot {
    let title = format!("{} at like driving (times the usual)", chart.emission);
    let mut plot = Plot { title, x_title: titled(&chart.signal, &chart.unit), ..Plot::default() };
    let left = chart.points.first().map_or(0.0, |(value, _)| *value);
    plot.add(Look::Line(0.0), palette::GREY, "", vec![vec![(left, 0.0)], vec![(left, LEAST_TOP)]]);
    plot.add(Look::Line(0.6), palette::GREY, "", vec![vec![(-EDGE, 1.0), (EDGE, 1.0)]]);
    let name = format!("step at {}", list(chart.thresholds.iter().map(|threshold| number(*threshold))));
    plot.add(Look::Dashes, palette::DARK_ORANGE, &name, chart.thresholds.iter().map(|at| vertical(*at)).collect());
    plot.add(Look::Dots(1.9), STANDARD, "", vec![chart.points.clone()]);
    plot
}
