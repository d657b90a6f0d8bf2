//! Directed Hausdorff distances between two samples of runs.

use super::{Allowance, Behaviour, Contract, Gap, Slot, Source};

impl Contract {
    /// How far a run of `from` lies from all of `to` at `slot`, at most, with the indices of the
    /// two runs that are that far apart. All of the slot's signals are matched together.
    pub fn directed_hausdorff(
        &self,
        allowance: &Allowance,
        slot: Slot,
        (from, from_is_standard): (&[Behaviour], bool),
        to: &[Behaviour],
    ) -> Option<(Gap, usize, usize)> {
        if let Some([from_points, to_points]) = self.scaled_points(allowance, slot, [from, to]) {
            let (a, b) = directed(&from_points, &to_points)?;
            let sides = if from_is_standard { [&from[a], &to[b]] } else { [&to[b], &from[a]] };
            return Some((self.gap_at(allowance, slot, sides)?, a, b));
        }
        // A custom distance has no geometry to search by; each scan ends once it cannot raise the maximum.
        let mut furthest: Option<(Gap, usize, usize)> = None;
        for (a, run) in from.iter().enumerate() {
            let enough = furthest.map_or(0.0, |(gap, ..)| gap.ratio);
            let nearest = self.nearest_at(allowance, slot, (run, from_is_standard), to, enough);
            if let Some((gap, b)) = nearest.filter(|(gap, _)| furthest.is_none() || gap.ratio > enough) {
                furthest = Some((gap, a, b));
            }
        }
        furthest
    }

    /// Each run as a point whose coordinates are in units of their bounds, if the distance is the default one.
    fn scaled_points(
        &self,
        allowance: &Allowance,
        slot: Slot,
        samples: [&[Behaviour]; 2],
    ) -> Option<[Vec<Vec<f64>>; 2]> {
        let mut axes = Vec::new();
        for term in self.outputs.iter().filter(|term| term.bound(allowance, slot).is_finite()) {
            let Source::Signal(_) = term.source else { return None };
            axes.push((term, term.bound(allowance, slot).max(1e-12)));
        }
        let point =
            |run: &Behaviour| axes.iter().map(|(term, unit)| run.value(term, slot) / unit).collect::<Vec<f64>>();
        let points = samples.map(|sample| sample.iter().map(point).collect::<Vec<_>>());
        (!axes.is_empty() && points.iter().flatten().flatten().all(|value| value.is_finite())).then_some(points)
    }
}

/// The point of `from` that is furthest from `to` in the maximum norm, and its nearest neighbour there.
///
/// `to` is held in a k-d tree, which for one signal is a sorted list and a binary search: O(n log n).
fn directed(from: &[Vec<f64>], to: &[Vec<f64>]) -> Option<(usize, usize)> {
    let mut tree: Vec<(usize, &[f64])> = to.iter().map(Vec::as_slice).enumerate().collect();
    arrange(&mut tree, 0);
    let mut furthest = (f64::NEG_INFINITY, None);
    for (index, point) in from.iter().enumerate() {
        let mut nearest = (f64::INFINITY, None);
        search(&tree, 0, point, furthest.0, &mut nearest);
        if nearest.0 > furthest.0 {
            furthest = (nearest.0, nearest.1.map(|neighbour| (index, neighbour)));
        }
    }
    furthest.1
}

/// Puts the median of the axis in the middle, and does so for each half on the next axis.
fn arrange(points: &mut [(usize, &[f64])], axis: usize) {
    if points.len() > 1 {
        let (below, (_, median), above) =
            points.select_nth_unstable_by(points.len() / 2, |a, b| a.1[axis].total_cmp(&b.1[axis]));
        let next = (axis + 1) % median.len();
        arrange(below, next);
        arrange(above, next);
    }
}

/// Lowers `nearest`, and gives up once that is no more than `enough`.
fn search(tree: &[(usize, &[f64])], axis: usize, point: &[f64], enough: f64, nearest: &mut (f64, Option<usize>)) {
    let middle = tree.len() / 2;
    let Some(&(index, median)) = tree.get(middle).filter(|_| nearest.0 > enough) else { return };
    let distance = point.iter().zip(median).fold(0.0, |largest, (a, b)| (a - b).abs().max(largest));
    if distance < nearest.0 {
        *nearest = (distance, Some(index));
    }
    let (below, above, next) = (&tree[..middle], &tree[middle + 1..], (axis + 1) % point.len());
    let (near, far) = if point[axis] < median[axis] { (below, above) } else { (above, below) };
    search(near, next, point, enough, nearest);
    if (point[axis] - median[axis]).abs() < nearest.0 {
        search(far, next, point, enough, nearest);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_tree_agrees_with_the_definition() {
        let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let mut rng = rand_pcg::Pcg64::seed_from_u64(5);
        for _ in 0..500 {
            // Few distinct values, so that ties and repeated points are common.
            let (dimensions, values) = (rng.random_range(1..5), rng.random_range(1..200));
            let [from, to] = [(); 2].map(|()| -> Vec<Vec<f64>> {
                let size = rng.random_range(1..60);
                (0..size).map(|_| (0..dimensions).map(|_| rng.random_range(0..values) as f64).collect()).collect()
            });
            let nearest = |a: &Vec<f64>| to.iter().map(|b| distance(a, b)).fold(f64::INFINITY, f64::min);
            let (a, b) = directed(&from, &to).unwrap();
            assert_eq!(distance(&from[a], &to[b]), from.iter().map(nearest).fold(0.0, f64::max));
            assert_eq!(distance(&from[a], &to[b]), nearest(&from[a]));
        }
    }
}
