//! One signal over time, on both sides of a pair.

use super::plot::{Look, Plot, Point, STANDARD, WITNESS, vertical};
use super::thin;
use crate::report::typeset::palette;

/// Up to this many steps, each sample gets a marker.
const FEW_STEPS: usize = 40;

pub struct Traces<'a> {
    pub title: String,
    /// Seconds a sample.
    pub step: f64,
    /// The step that the samples begin with, where only a part of the run is shown. The other steps count from it.
    pub first: usize,
    pub standard: &'a [f64],
    pub witness: &'a [f64],
    pub witness_name: &'a str,
    /// The lowest and highest value that the contract allows at a step.
    pub band: &'a dyn Fn(usize) -> Option<(f64, f64)>,
    pub band_name: String,
    /// A step to point out, and what happened there.
    pub event: Option<(usize, &'a str)>,
}

impl Traces<'_> {
    fn time(&self, step: f64) -> f64 {
        (self.first as f64 + step) * self.step
    }

    pub fn plot(&self) -> Plot {
        let steps = self.standard.len().max(self.witness.len());
        let values = || self.standard.iter().chain(self.witness).filter(|value| value.is_finite());
        let whole = values().all(|value| value.fract() == 0.0 && value.abs() <= 10.0);
        let timed = |parts: Vec<Vec<Point>>| -> Vec<Vec<Point>> {
            // The half step before the start would put the axis below zero for nothing.
            let start = if steps > FEW_STEPS { 0.0 } else { -0.5 };
            parts.iter().map(|part| part.iter().map(|(k, y)| (self.time(k.max(start)), *y)).collect()).collect()
        };
        let mut plot = Plot {
            title: self.title.clone(),
            x_title: "time (s)".to_owned(),
            tight: steps > FEW_STEPS,
            whole: (self.step.fract() == 0.0, whole),
            ..Plot::default()
        };
        plot.add_band(&self.band_name, timed(thin::band(steps, self.band)));
        // The lighter, broader witness lies behind the standard, so that both show where they agree.
        let sides = [
            (self.witness, WITNESS, self.witness_name, 1.5, Look::Diamonds(3.6)),
            (self.standard, STANDARD, "standard", 0.7, Look::Dots(1.8)),
        ];
        for (values, colour, name, width, marker) in sides {
            let lines = thin::lines(values);
            let marked = lines.iter().filter(|line| steps <= FEW_STEPS || line.len() == 1).flatten().copied();
            let marked: Vec<Point> = marked.collect();
            let lines: Vec<_> = lines.into_iter().filter(|line| line.len() > 1).collect();
            let lines = if whole { lines.iter().map(|line| stairs(line)).collect() } else { lines };
            let (line_name, marker_name) = if lines.is_empty() || steps <= FEW_STEPS { ("", name) } else { (name, "") };
            plot.add(Look::Line(width), colour, line_name, timed(lines));
            plot.add(marker, colour, marker_name, timed(vec![marked]));
        }
        if let Some((step, name)) = self.event.filter(|(step, _)| *step < steps) {
            let time = self.time(step as f64);
            match self.witness.get(step).filter(|value| value.is_finite()) {
                Some(value) => plot.add(Look::Rings(5.0), palette::INK, name, vec![vec![(time, *value)]]),
                None => plot.add(Look::Dashes, palette::INK, name, vec![vertical(time)]),
            }
        }
        plot
    }
}

/// A switch holds its value until the next sample; it does not slide there.
fn stairs(line: &[Point]) -> Vec<Point> {
    let treads = line.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
    treads.chain(line.last().copied()).collect()
}
