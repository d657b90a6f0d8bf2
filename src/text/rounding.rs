//! The one rule by which results are rounded for people. Stored figures keep all their digits.
//!
//! Figures that are read together end at the same decimal place: the third significant digit of the largest, or the
//! first digit of their uncertainty if that is coarser. Whole numbers are never rounded further. Decimals are added
//! until every figure stands on its true side of each bound or limit that it is held against.

use super::{significant, with_unit};

/// Emission results are stated to three significant digits.
const DIGITS: i32 = 3;
/// A value that is small beside the others keeps this many digits, so that it does not read as 0.
const FEWEST_DIGITS: i32 = 2;
/// A number with no more digits than this was written by someone, or chosen for being round.
const WRITTEN_DIGITS: i32 = 7;
/// All that a double holds.
const MOST_DIGITS: i32 = 17;
/// Numbers that differ by less than this share differ only by the rounding of arithmetic.
const SAME: f64 = 1e-9;

/// The decimal place at which a group of figures ends.
#[derive(Debug, Clone, Copy)]
pub struct Rounding {
    /// The power of ten of the last digit.
    place: i32,
}

fn magnitude(value: f64) -> i32 {
    if value == 0.0 || !value.is_finite() { 0 } else { value.abs().log10().floor() as i32 }
}

fn order(a: f64, b: f64) -> Option<std::cmp::Ordering> {
    let is_same = (a - b).abs() <= SAME * a.abs().min(b.abs());
    if is_same { Some(std::cmp::Ordering::Equal) } else { a.partial_cmp(&b) }
}

fn read(text: &str) -> f64 {
    text.parse().unwrap_or(f64::NAN)
}

/// `value` in full, if it has so few digits that they are meant.
pub fn as_written(value: f64) -> Option<String> {
    let text = significant(value, WRITTEN_DIGITS);
    ((read(&text) - value).abs() <= 1e-12 * value.abs()).then_some(text)
}

impl Rounding {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let largest = values.into_iter().filter(|value| value.is_finite()).map(f64::abs).fold(0.0, f64::max);
        Self { place: magnitude(largest) + 1 - DIGITS }
    }

    /// Drops the decimals that `uncertainty`, in the figures' unit, makes meaningless.
    pub fn given(self, uncertainty: Option<f64>) -> Self {
        let known = uncertainty.filter(|uncertainty| *uncertainty > 0.0);
        Self { place: known.map_or(self.place, |uncertainty| self.place.max(magnitude(uncertainty))) }
    }

    fn refined_until(self, holds: impl Fn(Self) -> bool) -> Self {
        let mut finer = (0..=MOST_DIGITS).map(|more| Self { place: self.place - more });
        finer.find(|rounding| holds(*rounding)).unwrap_or(self)
    }

    /// Keeps two values in their order, and apart if they differ.
    pub fn apart(self, a: f64, b: f64) -> Self {
        self.refined_until(|it| order(read(&it.value(a)), read(&it.value(b))) == order(a, b))
    }

    /// Keeps each of `values` on its side of each of `bounds`.
    pub fn against(self, values: &[f64], bounds: &[f64]) -> Self {
        self.refined_until(|it| it.keeps_sides(values, bounds))
    }

    fn keeps_sides(self, values: &[f64], bounds: &[f64]) -> bool {
        let keeps =
            |value: f64, bound: f64| order(read(&self.value(value)), read(&self.bound(bound))) == order(value, bound);
        values.iter().all(|value| bounds.iter().all(|bound| keeps(*value, *bound)))
    }

    /// As [`Self::against`] for the two `values`, and keeps their `change` on its side of what is `allowed` too, whether
    /// a reader takes the change as it is printed or works it out from the values.
    pub fn against_change(self, values: [f64; 2], bounds: &[f64], change: f64, allowed: f64) -> Self {
        let difference = |[a, b]: [f64; 2]| (a - b).abs();
        self.refined_until(|it| {
            let printed = read(&it.bound(allowed));
            let worked_out = difference(values.map(|value| read(&it.value(value))));
            let side = order(difference(values), allowed);
            it.keeps_sides(&values, bounds)
                && order(read(&it.change(change)), printed) == order(change, allowed)
                && (side == Some(std::cmp::Ordering::Equal) || order(worked_out, printed) == side)
        })
    }

    fn write(self, value: f64, fewest_digits: i32) -> String {
        significant(value, (magnitude(value) + 1 - self.place).clamp(fewest_digits, MOST_DIGITS))
    }

    pub fn value(self, value: f64) -> String {
        self.write(value, FEWEST_DIGITS)
    }

    /// A difference between two of the values.
    pub fn change(self, change: f64) -> String {
        self.write(change, 1)
    }

    /// A bound or a limit: as it was written, or rounded like the values if it was calculated.
    pub fn bound(self, bound: f64) -> String {
        as_written(bound).unwrap_or_else(|| self.value(bound))
    }
}

/// A result that is held against nothing.
pub fn figure(value: f64) -> String {
    Rounding::of([value]).value(value)
}

/// The same with its unit.
pub fn measured(value: f64, unit: &str) -> String {
    with_unit(&figure(value), unit)
}

/// A result that may have a limit.
pub fn figure_against(value: f64, limits: &[f64]) -> String {
    Rounding::of([value]).against(&[value], limits).value(value)
}

/// A result and its bound.
pub fn with_bound(value: f64, bound: f64) -> (String, String) {
    let rounding = Rounding::of([value]).against(&[value], &[bound]);
    (rounding.value(value), rounding.bound(bound))
}

/// Two results, with as many digits as it takes to tell them apart.
pub fn distinguish(a: f64, b: f64) -> (String, String) {
    let rounding = Rounding::of([a, b]).apart(a, b);
    (rounding.value(a), rounding.value(b))
}

/// How many times the limit a value is. A ratio just off 1 is not rounded onto it.
pub fn times_limit(value: f64, limit: f64) -> String {
    let ratio = value / limit;
    Rounding { place: magnitude(ratio) + 1 - FEWEST_DIGITS }.against(&[ratio], &[1.0]).value(ratio)
}

/// An upper confidence bound on a share, rounded up to two digits so that it still holds.
pub fn percent_at_most(share: f64) -> String {
    let percent = 100.0 * share;
    let unit = 10f64.powi(magnitude(percent) + 1 - FEWEST_DIGITS);
    format!("{}%", significant((percent / unit - SAME).ceil() * unit, FEWEST_DIGITS))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn figures_that_are_read_together_end_at_one_place() {
        let near = Rounding::of([27.99, 37.96]);
        assert_eq!([near.value(27.99), near.value(37.96), near.change(9.973)], ["28", "38", "10"]);
        let far = Rounding::of([0.4321, 1113.4]);
        assert_eq!([far.value(0.4321), far.value(1113.4), far.bound(62.125)], ["0.43", "1113", "62.125"]);
        assert_eq!([figure(34.132), figure(0.0), figure(-0.012345)], ["34.1", "0", "-0.0123"]);
    }

    #[test]
    fn an_uncertainty_takes_decimals_away_but_no_whole_numbers() {
        assert_eq!(Rounding::of([57.09]).given(Some(5.7)).value(57.09), "57");
        assert_eq!(Rounding::of([444.2]).given(Some(44.0)).value(444.2), "444");
        assert_eq!(Rounding::of([57.09]).given(Some(0.001)).value(57.09), "57.1");
    }

    #[test]
    fn a_figure_is_not_rounded_onto_its_limit_unless_it_is_there() {
        assert_eq!(with_bound(80.004, 80.0), ("80.004".into(), "80".into()));
        assert_eq!(with_bound(114.45, 114.4).0, "114.5");
        assert_eq!(with_bound(0.1 + 0.2, 0.3).0, "0.3");
        assert_eq!(distinguish(180.001, 180.0), ("180.001".into(), "180".into()));
        assert_eq!([times_limit(80.54, 80.0), times_limit(203.8, 80.0)], ["1.01", "2.5"]);
        assert_eq!([0.0596, 0.00912, 0.07, 1.0].map(percent_at_most), ["6%", "0.92%", "7%", "100%"]);
    }

    #[test]
    fn no_reading_of_the_printed_figures_puts_them_on_the_wrong_side() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        for _ in 0..2000 {
            let standard = 10f64.powf(random.random_range(-3.0..4.0));
            let allowed = standard * random.random_range(0.01..5.0);
            let mut near = |value: f64| {
                let sign = if random.random() { 1.0 } else { -1.0 };
                value * (1.0 + sign * 10f64.powf(random.random_range(-6.0..-1.0)))
            };
            let change = near(allowed);
            let test = standard + change;
            let limit = near(test);
            let rounding = Rounding::of([standard, test]).against_change([standard, test], &[limit], change, allowed);
            let [from, to] = [standard, test].map(|value| read(&rounding.value(value)));
            let bound = read(&rounding.bound(allowed));
            assert_eq!(to > read(&rounding.bound(limit)), test > limit, "{test} against {limit}");
            assert_eq!(read(&rounding.change(change)) > bound, change > allowed, "{change} against {allowed}");
            assert_eq!(to - from > bound, change > allowed, "{standard} to {test} against {allowed}");
        }
    }
}
