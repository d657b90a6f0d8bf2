//! An emission on the road against one signal.

use super::plot::{EDGE, Look, Plot, STANDARD};
use crate::format::TripChart;
use crate::report::typeset::palette;
use crate::text::titled;

/// The scale reaches at least this far, so that ordinary scatter does not look like a step.
const LEAST_TOP: f64 = 3.0;

pub fn against_signal(chart: &TripChart) -> Plot {
    let title = format!("{}, as a multiple of its usual level", chart.emission);
    let mut plot = Plot { title, x_title: titled(&chart.signal, &chart.unit), ..Plot::default() };
    let left = chart.points.first().map_or(0.0, |(value, _)| *value);
    plot.add(Look::Line(0.0), palette::GREY, "", vec![vec![(left, 0.0)], vec![(left, LEAST_TOP)]]);
    plot.add(Look::Line(0.6), palette::GREY, "", vec![vec![(-EDGE, 1.0), (EDGE, 1.0)]]);
    plot.add_thresholds(&chart.thresholds);
    plot.add(Look::Dots(1.9), STANDARD, "", vec![chart.points.clone()]);
    plot
}
