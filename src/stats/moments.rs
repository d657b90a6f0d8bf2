//! Mean and standard deviation, one value at a time (Welford's method).

use crate::format::Spread;

#[derive(Debug, Clone, Copy, Default)]
pub struct Moments {
    count: u64,
    mean: f64,
    squares: f64,
}

impl Moments {
    /// Adds `value` this many times. One that is not finite is passed over.
    pub fn add(&mut self, value: f64, times: u64) {
        if value.is_finite() && times > 0 {
            self.count += times;
            let step = (value - self.mean) * times as f64;
            self.mean += step / self.count as f64;
            self.squares += step * (value - self.mean);
        }
    }

    /// `None` without any value.
    pub fn spread(&self) -> Option<Spread> {
        let deviation = (self.squares.max(0.0) / self.count.saturating_sub(1).max(1) as f64).sqrt();
        (self.count > 0 && deviation.is_finite()).then_some(Spread { runs: self.count, mean: self.mean, deviation })
    }
}

/// The spread of the finite ones of `values`.
pub fn spread_of(values: impl IntoIterator<Item = f64>) -> Option<Spread> {
    let mut moments = Moments::default();
    values.into_iter().for_each(|value| moments.add(value, 1));
    moments.spread()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_count_as_repeats() {
        let mut moments = Moments::default();
        [(2.0, 1), (4.0, 3), (5.0, 2), (7.0, 1), (9.0, 1), (f64::NAN, 5)]
            .into_iter()
            .for_each(|(x, n)| moments.add(x, n));
        let spread = moments.spread().unwrap();
        assert_eq!(spread.runs, 8);
        assert!((spread.mean - 5.0).abs() < 1e-12 && (spread.deviation - (32f64 / 7.0).sqrt()).abs() < 1e-12);
    }
}
