//! The two sides as rows over one scale: a single value each, or a sample each.

use super::plot::{EDGE, Look, Note, Plot, Point, STANDARD, WITNESS, rectangle, vertical};
use crate::format::Samples;
use crate::report::typeset::palette;
use crate::text::{Rounding, count, measured, titled, with_unit};

/// A measure, or a signal of a run that has one step.
pub struct Comparison<'a> {
    pub name: &'a str,
    pub unit: &'a str,
    pub standard: Option<f64>,
    pub witness: Option<f64>,
    pub standard_name: &'a str,
    pub witness_name: &'a str,
    /// The two values as they are printed, without their unit.
    pub labels: [String; 2],
    pub band: Option<(f64, f64)>,
    pub band_name: String,
    /// The values between which scatter leaves the verdict open, in either order.
    pub guard_band: Option<(f64, f64)>,
    pub limit: Option<f64>,
}

impl Comparison<'_> {
    pub fn plot(&self) -> Plot {
        let rows = vec![self.witness_name.to_owned(), self.standard_name.to_owned()];
        let mut plot = Plot { title: titled(self.name, self.unit), rows, ..Plot::default() };
        plot.whole.0 = [self.standard, self.witness].into_iter().flatten().all(|value| value.fract() == 0.0);
        // A band of no width would be a legend for nothing.
        let band = self.band.filter(|(low, high)| low < high).map(|band| rectangle(band, (-EDGE, EDGE)));
        plot.add_band(&self.band_name, band.into_iter().collect());
        let guard_band = self.guard_band.map(|ends| rectangle(ends, (-0.14, 0.14)));
        plot.add(Look::Area, palette::RULE, "guard band", guard_band.into_iter().collect());
        if let Some(limit) = self.limit {
            let name = format!("legal limit, {}", with_unit(&Rounding::of([limit]).bound(limit), self.unit));
            plot.add(Look::Dashes, palette::INK, &name, vec![vertical(limit)]);
        }
        let sides = [
            (self.standard, 1.0, STANDARD, Look::Dots(3.4), &self.labels[0]),
            (self.witness, 0.0, WITNESS, Look::Diamonds(4.6), &self.labels[1]),
        ];
        for (value, row, colour, marker, label) in sides {
            match value.filter(|value| value.is_finite()) {
                Some(value) => {
                    plot.add(marker, colour, "", vec![vec![(value, row)]]);
                    plot.notes.push(Note { at: (value, row + 0.17), text: with_unit(label, self.unit) });
                }
                None => plot.notes.push(Note { at: (-EDGE, row), text: "no value".to_owned() }),
            }
        }
        plot
    }
}

/// Whether a chart of the samples would show more than two values.
pub fn has_spread(samples: &Samples) -> bool {
    [&samples.standard, &samples.witness].iter().any(|values| values.windows(2).any(|pair| pair[0] != pair[1]))
}

/// Every value of both samples, and if it `marks_gap`, the gap that the Hausdorff estimate measures.
pub fn samples(samples: &Samples, witness_name: &str, marks_gap: bool) -> Plot {
    let row = |name: &str, values: &[f64]| format!("{name}, {}", count(values.len() as u64, "run"));
    let rows = vec![row(witness_name, &samples.witness), row("standard", &samples.standard)];
    let mut plot = Plot { title: titled(&samples.signal, &samples.unit), rows, ..Plot::default() };
    // Steps of the golden ratio spread the markers evenly over their row.
    let spread = |values: &[f64], row: f64| -> Vec<Vec<Point>> {
        let height = |index: usize| row + 0.44 * ((0.5 + index as f64 * 0.618_034).fract() - 0.5);
        vec![values.iter().enumerate().map(|(index, value)| (*value, height(index))).collect()]
    };
    plot.add(Look::Dots(1.2), STANDARD, "", spread(&samples.standard, 1.0));
    plot.add(Look::Diamonds(1.7), WITNESS, "", spread(&samples.witness, 0.0));
    let estimate = samples.standard_to_witness.max(samples.witness_to_standard);
    let gaps = [widest_gap(&samples.standard, &samples.witness), widest_gap(&samples.witness, &samples.standard)];
    // With several judged signals the estimate need not be a gap in this one.
    let is_estimate = |(from, to): &(f64, f64)| ((from - to).abs() - estimate).abs() < 1e-6 * estimate;
    if let Some((from, to)) = gaps.into_iter().flatten().find(is_estimate).filter(|_| marks_gap) {
        let bracket =
            vec![vec![(from, 0.4), (to, 0.4)], vec![(from, 0.32), (from, 0.48)], vec![(to, 0.32), (to, 0.48)]];
        let name = format!("Hausdorff estimate, {}", measured(estimate, &samples.unit));
        plot.add(Look::Line(0.8), palette::INK, &name, bracket);
    }
    plot
}

/// The value of `from` that lies furthest from `to`, and its nearest neighbour there.
fn widest_gap(from: &[f64], to: &[f64]) -> Option<(f64, f64)> {
    let mut to = to.to_vec();
    to.sort_by(f64::total_cmp);
    let by_width = |a: &(f64, f64), b: &(f64, f64)| (a.0 - a.1).abs().total_cmp(&(b.0 - b.1).abs());
    let nearest = |&value: &f64| {
        let above = to.partition_point(|other| *other < value);
        to[above.saturating_sub(1)..].iter().take(2).map(|other| (value, *other)).min_by(by_width)
    };
    from.iter().filter_map(nearest).max_by(by_width)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bracket_spans_the_gap_that_was_estimated_or_is_left_out() {
        let mut both = Samples {
            standard: vec![1.0, 2.0],
            witness: vec![1.5, 9.0],
            standard_to_witness: 0.5,
            witness_to_standard: 7.0,
            ..Samples::default()
        };
        assert_eq!(samples(&both, "witness", true).layers[2].parts[0], [(9.0, 0.4), (2.0, 0.4)]);
        both.witness_to_standard = 8.0;
        assert_eq!(samples(&both, "witness", true).layers.len(), 2);
    }
}
