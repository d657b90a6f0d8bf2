//! Closing in on a threshold in few runs. People choose round thresholds, so those are tried before plain halves.

use crate::text::plainest_between;

/// The tries that go to round numbers. Two are enough to bracket one, and an unround threshold wastes no more than these.
const GUESSES: u32 = 5;
/// A round number is tried this share of the resolution to either side, since the controller's own arithmetic may put
/// the number itself on one side in one run and on the other in the next.
const BESIDE: f64 = 0.45;
/// Within this many times the resolution, halving is as quick as guessing.
const NARROW: f64 = 8.0;

pub struct Bisection {
    resolution: f64,
    guesses_left: u32,
}

impl Bisection {
    /// The threshold is wanted to within `resolution`.
    pub fn new(resolution: f64) -> Self {
        Self { resolution, guesses_left: GUESSES }
    }

    /// The value to try next, given that the threshold lies between `a` and `b`.
    pub fn next_between(&mut self, a: f64, b: f64) -> f64 {
        let low = a.min(b);
        let high = a.max(b);
        if self.guesses_left == 0 || high - low <= NARROW * self.resolution {
            return (low + high) / 2.0;
        }
        self.guesses_left -= 1;
        let round = roundest(low, high);
        let beside = BESIDE * self.resolution;
        let is_below_known = round - low < self.resolution / 2.0;
        if is_below_known { round + beside } else { round - beside }
    }
}

/// How many significant digits it takes to write `value`.
pub fn digits(value: f64) -> usize {
    let is_enough = |digits: &usize| {
        let written: f64 = format!("{value:.digits$e}").parse().unwrap_or(value);
        (written - value).abs() <= 1e-11 * value.abs()
    };
    (0..12).find(is_enough).unwrap_or(12) + 1
}

/// The number from `a` to `b` that a calibrator would likeliest have chosen: 45 rather than 44.
pub fn roundest(a: f64, b: f64) -> f64 {
    let plain = plainest_between(a, b);
    let doubled = plainest_between(2.0 * a, 2.0 * b);
    if digits(doubled) < digits(plain) { doubled / 2.0 } else { plain }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tries that bracket `threshold` to 0.0001, from 16.2 and 17.4. Halving takes 14.
    fn tries(threshold: f64) -> usize {
        let mut bisection = Bisection::new(1e-4);
        let mut ends = [16.2, 17.4];
        let mut tries = 0;
        while ends[1] - ends[0] > 1e-4 {
            let next = bisection.next_between(ends[0], ends[1]);
            assert!(ends[0] < next && next < ends[1]);
            ends[usize::from(next >= threshold)] = next;
            tries += 1;
        }
        tries
    }

    #[test]
    fn a_round_threshold_takes_few_tries_and_an_unround_one_hardly_more_than_halving() {
        assert_eq!([tries(17.0), tries(16.5)], [2, 3]);
        assert!((1..120).all(|part| tries(16.2 + 0.010037 * f64::from(part)) <= 14 + 3));
    }
}
