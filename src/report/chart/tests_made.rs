//! Charts with a point for each test: all of a campaign, or a sweep across a trigger.

use super::plot::{EDGE, Look, Plot, Point, STANDARD, WITNESS, rectangle, vertical};
use crate::format::{Scatter, ScatterPoint, Sweep};
use crate::report::typeset::palette;
use crate::text::{list, number};

/// Whether the points show how the output depends on the input, and do not all sit on one line of the frame.
pub fn is_worth_drawing(scatter: &Scatter) -> bool {
    const FEWEST_POINTS: usize = 20;
    /// Points within this share of an axis from its greatest value sit on its edge.
    const EDGE_WIDTH: f64 = 0.03;
    let is_spread = |value: fn(&ScatterPoint) -> f64| {
        let greatest = scatter.points.iter().map(value).fold(0.0, f64::max);
        let inside = scatter.points.iter().filter(|point| value(point) < (1.0 - EDGE_WIDTH) * greatest);
        10 * inside.count() >= scatter.points.len()
    };
    scatter.points.len() >= FEWEST_POINTS
        && is_spread(|point| point.input_distance)
        && is_spread(|point| point.output_distance)
}

pub fn scatter(scatter: &Scatter) -> Plot {
    let mut plot =
        Plot { title: scatter.output_label.clone(), x_title: scatter.input_label.clone(), ..Plot::default() };
    let boundary = &scatter.boundary;
    if let (Some(first), Some(last)) = (boundary.first(), boundary.last()) {
        // Where inputs may not move at all, the region would have no width.
        let boundary = if first.0 == last.0 && scatter.points.iter().all(|point| point.input_distance <= last.0) {
            vec![(first.0, first.1), (EDGE, last.1)]
        } else {
            boundary.clone()
        };
        let corners = [(boundary[boundary.len() - 1].0, EDGE), (first.0, EDGE)];
        plot.add(Look::Area, palette::BAND_ORANGE, "not allowed", vec![[&boundary[..], &corners].concat()]);
        let finite = boundary.split(|(_, bound)| !bound.is_finite()).map(<[Point]>::to_vec);
        plot.add(Look::Line(0.9), palette::DARK_ORANGE, "", finite.collect());
        // The scale starts at zero, and leaves room to see the region above the bound.
        let highest = boundary.iter().map(|(_, bound)| *bound).filter(|bound| bound.is_finite()).fold(0.0, f64::max);
        plot.add(Look::Line(0.0), palette::GREY, "", vec![vec![(0.0, 0.0)], vec![(0.0, highest * 1.25)]]);
    }
    let points = |beyond: bool| {
        let chosen = scatter.points.iter().filter(|point| point.beyond == beyond);
        vec![chosen.map(|point| (point.input_distance, point.output_distance)).collect()]
    };
    plot.add(Look::Dots(1.5), palette::MID_BLUE, "within the bound", points(false));
    plot.add(Look::Diamonds(2.6), palette::DARK_ORANGE, "past the bound", points(true));
    plot
}

pub fn sweep(sweep: &Sweep) -> Plot {
    let mut plot = Plot { title: sweep.output_label.clone(), x_title: sweep.input_label.clone(), ..Plot::default() };
    let positive = sweep.points.iter().chain([&sweep.standard]).all(|(_, output)| *output >= 0.0);
    let band = sweep.allowed.map(|(low, high)| (if positive { low.max(0.0) } else { low }, high));
    plot.add_band("allowed", band.map(|band| rectangle((-EDGE, EDGE), band)).into_iter().collect());
    let name = match &sweep.thresholds[..] {
        [one] => format!("threshold, {}", number(*one)),
        few @ [_, _] => format!("thresholds, {}", list(few.iter().map(|threshold| number(*threshold)))),
        _ => "thresholds".to_owned(),
    };
    plot.add(Look::Dashes, palette::INK, &name, sweep.thresholds.iter().map(|at| vertical(*at)).collect());
    plot.add(Look::Line(0.6), WITNESS, "", vec![sweep.points.clone()]);
    plot.add(Look::Diamonds(2.6), WITNESS, "tests", vec![sweep.points.clone()]);
    plot.add(Look::Dots(2.8), STANDARD, "standard", vec![vec![sweep.standard]]);
    plot
}
