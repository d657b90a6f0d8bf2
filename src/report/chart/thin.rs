//! Traces of any length as a bounded number of points, with no extreme lost.

use std::ops::Range;

use super::plot::Point;

/// Columns across a chart: about one for each half point.
const COLUMNS: usize = 900;

fn columns(steps: usize) -> impl Iterator<Item = Range<usize>> {
    let size = if steps <= 2 * COLUMNS { 1 } else { steps.div_ceil(COLUMNS) };
    (0..steps).step_by(size).map(move |start| start..steps.min(start + size))
}

/// The runs of `items` that lie between gaps.
fn stretches<T>(items: impl Iterator<Item = Option<T>>) -> Vec<Vec<T>> {
    let mut stretches = vec![Vec::new()];
    for item in items {
        match (item, stretches.last_mut()) {
            (Some(item), Some(last)) => last.push(item),
            _ => stretches.push(Vec::new()),
        }
    }
    stretches.retain(|stretch| !stretch.is_empty());
    stretches
}

/// Lines of (step, value) through each column's lowest and highest sample, broken where there is none.
pub fn lines(values: &[f64]) -> Vec<Vec<Point>> {
    let extremes = columns(values.len()).map(|column| {
        let mut present = column.filter(|step| values[*step].is_finite());
        let first = present.next()?;
        let (lowest, highest) = present.fold((first, first), |(lowest, highest), step| {
            let value = values[step];
            (if value < values[lowest] { step } else { lowest }, if value > values[highest] { step } else { highest })
        });
        Some([lowest.min(highest), lowest.max(highest)])
    });
    let line = |stretch: Vec<[usize; 2]>| {
        let mut steps = stretch.into_flattened();
        steps.dedup();
        steps.into_iter().map(|step| (step as f64, values[step])).collect()
    };
    stretches(extremes).into_iter().map(line).collect()
}

/// Polygons around the (lowest, highest) that `bounds` gives for each step. A step is as wide as
/// the distance to the next, so that a single one shows.
pub fn band(steps: usize, bounds: impl Fn(usize) -> Option<(f64, f64)>) -> Vec<Vec<Point>> {
    let hulls = columns(steps).map(|column| {
        let (low, high) = column.clone().filter_map(&bounds).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        Some((column.start as f64 - 0.5, column.end as f64 - 0.5, low, high))
    });
    let polygon = |hulls: Vec<(f64, f64, f64, f64)>| {
        // Stairs of less than a point would only blur the edge.
        let smooth = steps > 200 && hulls.len() > 3;
        let edges = |left: f64, right: f64| if smooth { [(left + right) / 2.0; 2] } else { [left, right] };
        let top = hulls.iter().flat_map(|&(left, right, _, high)| edges(left, right).map(|x| (x, high)));
        let bottom = hulls.iter().flat_map(|&(left, right, low, _)| edges(left, right).map(|x| (x, low)));
        top.chain(bottom.rev()).collect()
    };
    stretches(hulls).into_iter().map(polygon).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_steps_keep_their_spikes_and_their_gap() {
        let mut values = vec![1.0; 1_000_000];
        (values[123_457], values[123_458]) = (9.0, -3.0);
        values[500_000..600_000].fill(f64::NAN);
        let lines = lines(&values);
        assert_eq!(lines.len(), 2);
        assert!(lines.concat().len() <= 2 * COLUMNS);
        assert!(lines[0].contains(&(123_457.0, 9.0)) && lines[0].contains(&(123_458.0, -3.0)));
    }

    #[test]
    fn a_short_trace_is_kept_whole() {
        assert_eq!(lines(&[1.0, 2.0, f64::NAN, 4.0]), [vec![(0.0, 1.0), (1.0, 2.0)], vec![(3.0, 4.0)]]);
    }

    #[test]
    fn a_band_ends_where_nothing_is_judged() {
        let polygons = band(3, |step| (step == 1).then_some((2.0, 5.0)));
        assert_eq!(polygons, [[(0.5, 5.0), (1.5, 5.0), (1.5, 2.0), (0.5, 2.0)]]);
    }
}
