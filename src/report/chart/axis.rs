//! An axis's range and ticks, for any data at all.

use crate::text::significant;

/// Beyond this a difference of two values would overflow.
const LARGEST: f64 = 1e300;

#[derive(Debug, Clone)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Covers the finite `values` with about `intervals` ticks. Unless it is `tight`, it leaves some
    /// room at each end, but does not cross zero for that.
    pub fn covering(values: impl Iterator<Item = f64>, intervals: f32, tight: bool, whole: bool) -> Self {
        let finite = values.filter(|value| value.is_finite()).map(|value| value.clamp(-LARGEST, LARGEST));
        let (least, most) = finite.fold((LARGEST, -LARGEST), |(low, high), value| (low.min(value), high.max(value)));
        let (least, most) = if least > most { (0.0, 0.0) } else { (least, most) };
        let size = least.abs().max(most.abs());
        let (low, high) = if most - least <= (size * 1e-12).max(1.0 / LARGEST) {
            let room = if size <= 1.0 / LARGEST || (whole && size < 10.0) { 1.0 } else { size / 10.0 };
            (if least == 0.0 { 0.0 } else { least - room }, most + room)
        } else if tight {
            (least, most)
        } else {
            let room = (most - least) * 0.07;
            (if least >= 0.0 { (least - room).max(0.0) } else { least - room }, most + room)
        };
        let rough = (high - low) / f64::from(intervals.max(2.0));
        let decade = 10f64.powf(rough.log10().floor());
        let step = decade * [1.0, 2.0, 5.0].into_iter().find(|round| round * decade >= rough * 0.8).unwrap_or(10.0);
        let step = if whole { step.max(1.0) } else { step };
        let digits = (low.abs().max(high.abs()).log10().floor() - step.log10().floor()) as i32 + 1;
        let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let ticks = multiples.map(|multiple| multiple as f64 * step);
        Self { low, high, ticks: ticks.map(|tick| (tick, significant(tick, digits.max(1)))).collect() }
    }

    /// The heights 0, 1, ..., each with a name.
    pub fn of_rows(names: &[String]) -> Self {
        let ticks = names.iter().enumerate().map(|(row, name)| (row as f64, name.clone())).collect();
        Self { low: -0.55, high: names.len() as f64 - 0.2, ticks }
    }

    /// Where `value` lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        (value.clamp(self.low, self.high) - self.low) / (self.high - self.low)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], whole: bool) -> Vec<String> {
        Axis::covering(values.iter().copied(), 4.0, false, whole).ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_a_boolean_has_two() {
        assert_eq!(labels(&[0.0, 0.29], false), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(&[0.0, 1.0], true), ["0", "1"]);
    }

    #[test]
    fn any_data_gets_a_range_and_ticks_that_differ() {
        let cases: [&[f64]; 9] = [
            &[],
            &[0.0],
            &[23.0, 23.0],
            &[f64::NAN, f64::INFINITY, -4.0],
            &[f64::MIN, f64::MAX],
            &[1e9, 1e9 + 0.01],
            &[5e-324, 1e-320],
            &[1.0, 1.000001],
            &[-3e-9, 2e-9],
        ];
        for values in cases {
            let axis = Axis::covering(values.iter().copied(), 4.0, false, false);
            assert!(axis.low < axis.high && (axis.high - axis.low).is_finite(), "{values:?}");
            assert!((2..=7).contains(&axis.ticks.len()), "{values:?}: {axis:?}");
            assert!(axis.ticks.windows(2).all(|pair| pair[0].1 != pair[1].1), "{values:?}: {axis:?}");
        }
    }
}
