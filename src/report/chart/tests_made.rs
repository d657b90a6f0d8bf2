//! Charts with a point for each test: all of a campaign, or a sweep across a trigger.

use super::plot::{EDGE, Look, Plot, Point, STANDARD, WITNESS, rectangle};
use crate::format::{Scatter, ScatterPoint, Sweep};
use crate::report::typeset::palette;

/// The scale reaches this many times the bound, to leave room for the region above it.
const HEADROOM: f64 = 1.25;

fn highest_bound(scatter: &Scatter) -> f64 {
    scatter.boundary.iter().map(|(_, bound)| *bound).filter(|bound| bound.is_finite()).fold(0.0, f64::max)
}

/// Whether the points show how the output depends on the input, and do not nearly all sit on the edges of the frame.
pub fn is_worth_drawing(scatter: &Scatter) -> bool {
    const FEWEST_INSIDE: usize = 20;
    /// Points within this share of an axis from one of its ends sit on an edge.
    const EDGE_WIDTH: f64 = 0.03;
    let greatest = |value: fn(&ScatterPoint) -> f64| scatter.points.iter().map(value).fold(0.0, f64::max);
    let right = greatest(|point| point.input_distance);
    let top = greatest(|point| point.output_distance).max(HEADROOM * highest_bound(scatter));
    let is_inside = |value: f64, end: f64| (EDGE_WIDTH * end..(1.0 - EDGE_WIDTH) * end).contains(&value);
    let points = scatter.points.iter();
    let inside =
        points.filter(|point| is_inside(point.input_distance, right) && is_inside(point.output_distance, top)).count();
    inside >= FEWEST_INSIDE && 10 * inside >= scatter.points.len()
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
        // Unseen points make the scale start at zero, and reach above the bound.
        let top = HEADROOM * highest_bound(scatter);
        plot.add(Look::Line(0.0), palette::GREY, "", vec![vec![(0.0, 0.0)], vec![(0.0, top)]]);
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
    plot.add_thresholds(&sweep.thresholds);
    plot.add(Look::Line(0.6), WITNESS, "", vec![sweep.points.clone()]);
    plot.add(Look::Diamonds(2.6), WITNESS, "tests", vec![sweep.points.clone()]);
    plot.add(Look::Dots(2.8), STANDARD, "standard", vec![vec![sweep.standard]]);
    plot
}
