//! A sequential test of whether a bounded statistic has a mean above 0.
//!
//! If the mean is at most 0, the product of `1 + lambda Z` is a non-negative supermartingale. By Ville's inequality it
//! then ever reaches `1 / alpha` with a chance of at most `alpha`, so the test may stop whenever it likes.

/// `lambda` stays below this share of `1 / L`, so that the worst value of the statistic leaves a tenth of the product.
const LARGEST_STAKE: f64 = 0.9;

#[derive(Debug, Clone, Copy)]
pub struct Martingale {
    largest_lambda: f64,
    sum: f64,
    sum_of_squares: f64,
    value: f64,
}

impl Martingale {
    /// The statistic is never below `least`. Earlier runs suggest this `mean` and standard `deviation`, which choose the
    /// first `lambda` and nothing else.
    pub fn new(least: f64, mean: f64, deviation: f64) -> Self {
        let largest_lambda = LARGEST_STAKE / (-least).max(f64::MIN_POSITIVE);
        Self { largest_lambda, sum: mean, sum_of_squares: mean * mean + deviation * deviation, value: 1.0 }
    }

    /// The `lambda` for the next value. It depends on earlier values alone.
    fn lambda(&self) -> f64 {
        if self.sum > 0.0 { (self.sum / self.sum_of_squares).min(self.largest_lambda) } else { 0.0 }
    }

    pub fn add(&mut self, statistic: f64) {
        self.value *= 1.0 + self.lambda() * statistic;
        self.sum += statistic;
        self.sum_of_squares += statistic * statistic;
    }

    pub fn value(&self) -> f64 {
        self.value
    }

    /// About how many values it takes to reach `goal`. Ask before the first is added.
    pub fn expected_length(&self, goal: f64) -> f64 {
        let growth = (self.lambda() * self.sum).ln_1p();
        if growth > 0.0 { goal.ln() / growth } else { f64::INFINITY }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::search::rng;

    /// The share of 2,000 trials in which 300 values, each 1 with this chance and else -0.25, take it to 20.
    fn rejections(chance: f64) -> f64 {
        let rejects = |trial: &u64| {
            let rng = &mut rng(*trial, 0);
            let mut martingale = Martingale::new(-0.25, 1.0, 0.0);
            (0..300).any(|_| {
                martingale.add(if rng.random_bool(chance) { 1.0 } else { -0.25 });
                martingale.value() >= 20.0
            })
        };
        (0..2000).filter(rejects).count() as f64 / 2000.0
    }

    #[test]
    fn it_keeps_its_level_at_a_mean_of_zero_and_has_power_above() {
        assert!((0.01..=0.05).contains(&rejections(0.2)), "{}", rejections(0.2));
        assert!(rejections(0.4) > 0.99);
    }
}
