//! Outputs that are printed with few digits, or calculated in single precision.

use serde::{Deserialize, Serialize};

use super::{Allowance, Behaviour, BoundKind, Contract, Excess, Gap};
use crate::lang::Scratch;
use crate::trace::{Sides, Trace};

/// An output with fewer different values is a switch, whose round values are meant as they are.
const LEAST_VALUES: usize = 5;

/// How the values of one output are rounded, as far as was seen.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Digits {
    decimals: Option<i32>,
    significant: Option<i32>,
    is_single: bool,
}

/// The significant digits and the decimals of the shortest spelling.
fn spelling(value: f64) -> (i32, i32) {
    let text = format!("{:e}", value.abs());
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let significant = mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
    (significant, significant - 1 - exponent.parse().unwrap_or(0))
}

impl Digits {
    /// The coarsest outputs that are taken for rounded ones.
    pub const COARSEST: Self = Self { decimals: Some(2), significant: Some(4), is_single: true };

    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        if values.len() < LEAST_VALUES {
            return Self::default();
        }
        let spellings = values.iter().map(|value| spelling(*value));
        let (significant, decimals) = spellings.fold((0, 0), |most, own| (own.0.max(most.0), own.1.max(most.1)));
        let is_near_single = |value: &f64| (f64::from(*value as f32) - value).abs() <= 1e-8 * value.abs();
        Self {
            // Whole numbers and tenths are more likely meant than rounded.
            decimals: Some(decimals).filter(|decimals| (2..=12).contains(decimals)),
            significant: Some(significant).filter(|digits| (4..=12).contains(digits) && decimals > 0),
            // Printing may have hidden it.
            is_single: decimals > 1 && (significant <= 8 || values.iter().all(is_near_single)),
        }
    }

    /// `value`, moved towards `goal` by as much as rounding may have parted them.
    pub fn move_towards(self, value: f64, goal: f64) -> f64 {
        let unit = self.unit(if goal.is_finite() { value.abs().max(goal.abs()) } else { value.abs() });
        value + (goal - value).clamp(-unit, unit)
    }

    /// The most that rounding adds to the distance between two values of this size.
    pub(super) fn unit(self, size: f64) -> f64 {
        let place = size.max(1e-300).log10().floor() as i32 + 1;
        let last_digit = [self.decimals.map(|decimals| -decimals), self.significant.map(|digits| place - digits)];
        let printed = last_digit.into_iter().flatten().max().map_or(0.0, |exponent| 10f64.powi(exponent));
        printed + if self.is_single { 8.0 * f64::from(f32::EPSILON) * size } else { 0.0 }
    }
}

impl Gap {
    /// The value towards which an output would have to move to close this gap, given the standard's.
    pub fn goal_beside(&self, standard: f64) -> f64 {
        match self.kind {
            BoundKind::Max => f64::NEG_INFINITY,
            BoundKind::Min => f64::INFINITY,
            _ => standard,
        }
    }
}

impl Contract {
    /// Whether a pair is past its bound, and whether rounding to these `digits` can explain that. `inputs` are the test's.
    pub fn excess(&self, allowance: &Allowance, inputs: &Trace, sides: Sides<&Behaviour>, digits: &[Digits]) -> Excess {
        let Some(mut gap) = self.widest(allowance, sides.into_array()) else { return Excess::None };
        // Under `f` the bound shrinks to nothing near the standard, so an excess is held against the bound's usual size.
        if gap.is_beyond() && allowance.scale > gap.bound {
            gap.ratio = (1.0 + gap.excess() / allowance.scale).max(1f64.next_up());
        }
        Excess::of(&gap, gap.is_beyond() && self.is_within_digits(allowance, inputs, sides, digits))
    }

    /// Whether rounding can have made this gap at all. Where no change is allowed, none can be rounded up to one, but
    /// a percentage of a value that was rounded to 0 may well be more than 0.
    pub fn may_be_rounding(&self, gap: &Gap) -> bool {
        gap.bound != 0.0
            || gap.kind.is_limit()
            || self.outputs[gap.term].kappa.as_ref().is_some_and(|kappa| kappa.is_relative())
    }

    /// Whether the pair keeps the contract once each of the test's outputs is moved a last digit towards what
    /// is allowed. `inputs` are the test's, and `digits` are those of each output.
    pub fn is_within_digits(
        &self,
        allowance: &Allowance,
        inputs: &Trace,
        Sides { standard, test }: Sides<&Behaviour>,
        digits: &[Digits],
    ) -> bool {
        let Some(gap) = self.widest(allowance, [standard, test]).filter(|gap| self.may_be_rounding(gap)) else {
            return false;
        };
        let mut nearer = test.clone();
        for (output, digits) in digits.iter().enumerate() {
            for (value, &goal) in nearer.outputs.column_mut(output).iter_mut().zip(standard.outputs.column(output)) {
                *value = digits.move_towards(*value, gap.goal_beside(goal));
            }
        }
        self.measure(inputs, &mut nearer, &mut Scratch::default());
        !self.widest(allowance, [standard, &nearer]).is_some_and(|gap| gap.is_beyond())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unit(round: impl Fn(f64) -> f64) -> f64 {
        Digits::of((1..20).map(|at| round(100.0 + f64::from(at).sqrt()))).unit(101.0)
    }

    #[test]
    fn the_unit_is_that_of_the_last_digit() {
        assert!((unit(|value| format!("{value:.3}").parse().unwrap()) - 1e-3).abs() < 2e-4);
        assert!((5e-5..2e-4).contains(&unit(|value| f64::from(value as f32))));
        assert_eq!([unit(|value| value), unit(|value| (3.0 * value).round())], [0.0; 2]);
        assert_eq!(unit(|value| if value > 102.0 { 1.25 } else { 0.01 }), 0.0);
    }
}
