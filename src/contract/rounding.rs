//! The one policy on rounding, which every method follows: rounding alone never makes a violation.
//!
//! It has two parts. [`Tolerance`] covers the last bits of floating-point numbers, and is applied to every pair without
//! a word. [`Excess`] covers outputs that are printed with few digits, and always leaves a warning.

use super::{Digits, Gap};
use crate::format::Warning;
use crate::lang::Interval;

/// A share of the largest of the two values and the bound. It covers double-precision arithmetic.
pub const RELATIVE_TOLERANCE: f64 = 1e-9;

/// The most that six printed digits or single precision may add to a bound unremarked, as a share of that bound.
const COARSE_SHARE: f64 = 1e-3;

/// An excess up to this share of the bound counts as within it, if the outputs' last digits can explain it.
const SLIGHT_SHARE: f64 = 0.1;

/// How the numbers of a pair came about, and so how far they can be trusted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tolerance {
    Exact,
    /// Calculated in double precision.
    Floating,
    /// Given by a controller. `scale` is the size of the contract's bounds, where `f` sets them.
    Sampled {
        scale: f64,
    },
    /// Printed with these digits. It lets pass what would be [`Excess::SlightRounding`].
    Printed(Digits),
}

impl Tolerance {
    /// Whether two sets of values are more than `bound` apart even when rounding is allowed for.
    /// `least_distance(blur)` is their least distance once `blur` has widened every value that it reads.
    pub(super) fn separates(self, bound: f64, least_distance: impl Fn(&dyn Fn(Interval) -> Interval) -> f64) -> bool {
        let half_unit = |value: f64| match self {
            Self::Printed(digits) => coarseness(value).max(digits.unit(value.abs()) / 2.0),
            _ => coarseness(value),
        };
        let widened = |values: Interval, is_coarse: bool| {
            let blur = |value: f64| match value.is_finite() {
                true => value.abs() * RELATIVE_TOLERANCE / 2.0 + if is_coarse { half_unit(value) } else { 0.0 },
                false => 0.0,
            };
            Interval(values.0 - blur(values.0), values.1 + blur(values.1))
        };
        let coarse_slack = match self {
            Self::Exact => return least_distance(&|values| values) > bound,
            Self::Sampled { scale } if bound > 0.0 => COARSE_SHARE * scale.max(bound),
            Self::Printed(_) => SLIGHT_SHARE * bound,
            _ => 0.0,
        };
        let distance = least_distance(&|values| widened(values, false));
        if within(distance, bound, 0.0) {
            return false;
        }
        !within(distance, bound + coarse_slack, 0.0)
            || !within(least_distance(&|values| widened(values, true)), bound, 0.0)
    }
}

/// How far a pair lies past its bound, once the digits of its outputs are taken into account.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Excess {
    None,
    /// The last digits can explain it, and it is small. The pair counts as within its bound.
    SlightRounding,
    /// The last digits can explain it, but it is large. That is no violation, and no pass either.
    GrossRounding,
    Real,
}

impl Excess {
    /// `gap` is the widest gap of the pair as it was seen.
    pub fn of<N>(gap: &Gap<N>, digits_explain_it: bool) -> Self {
        match gap.ratio {
            _ if !gap.is_beyond() => Self::None,
            _ if !digits_explain_it => Self::Real,
            ratio if ratio <= 1.0 + SLIGHT_SHARE => Self::SlightRounding,
            _ => Self::GrossRounding,
        }
    }

    pub fn warning(self) -> Option<Warning> {
        let message = match self {
            Self::None | Self::Real => return None,
            Self::SlightRounding => {
                "An output went slightly past its bound, by no more than its last digit can explain, and was taken to \
                 be within it. To judge so finely, give the outputs more digits."
            }
            Self::GrossRounding => {
                "An output went well past its bound, but it has so few digits that rounding could be the cause. That \
                 is neither a violation nor a pass. Give the outputs more digits, and test again."
            }
        };
        Some(Warning::new("coarse-outputs", message))
    }
}

/// Whether `distance` is within `bound`, between values no larger than `magnitude`.
#[inline]
pub fn within(distance: f64, bound: f64, magnitude: f64) -> bool {
    distance <= bound || (distance.is_finite() && distance - bound <= RELATIVE_TOLERANCE * magnitude.max(bound))
}

/// How far a value may lie from the one that the controller meant, judging by its digits: awk
/// and C print six significant digits or six decimals, and ECUs calculate in single precision.
pub fn coarseness(value: f64) -> f64 {
    let half_unit_if_multiple = |unit: f64| {
        let units = value / unit;
        if (units - units.round()).abs() < 1e-6 && units.abs() < 1e12 { unit / 2.0 } else { 0.0 }
    };
    let sixth_digit = 10f64.powi(value.abs().max(1e-300).log10().floor() as i32 - 5);
    let single = if f64::from(value as f32) == value { 4.0 * f64::from(f32::EPSILON) * value.abs() } else { 0.0 };
    half_unit_if_multiple(sixth_digit).max(half_unit_if_multiple(1e-6)).max(single)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_stays_within_and_a_real_excess_does_not() {
        assert!(within(4.2 - 4.0, 0.2, 4.2));
        assert!(within((1.3f64.powi(3) / (2.0 * 1.3f64.powi(2)) - 0.65).abs(), 0.0, 0.65));
        assert!(!within(0.200001, 0.2, 4.2));
        assert!(!within(f64::INFINITY, 1.0, f64::INFINITY));
    }

    #[test]
    fn coarseness_follows_the_digits() {
        assert!((coarseness(123.457) - 5e-4).abs() < 1e-12);
        assert!((coarseness(123.456789) - 5e-7).abs() < 1e-12);
        assert_eq!(coarseness(0.123456789), 0.0);
    }
}
