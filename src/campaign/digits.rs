//! Outputs that are printed with few digits, or calculated in single precision. Their last digit accuses nobody.

use serde::{Deserialize, Serialize};

use super::rig::{Observation, Order, Purpose};
use super::{Campaign, Flow};
use crate::contract::{Allowance, Behaviour, Gap};
use crate::exhaustive::Subject;
use crate::search::{Case, Family, rng};

/// Random tests that show how many digits the outputs have.
const PROBES: u64 = 24;
/// An output with fewer different values is a switch, whose round values are meant as they are.
const LEAST_VALUES: usize = 5;

/// How the values of one output are rounded, as far as was seen.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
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
    fn of(values: impl Iterator<Item = f64>) -> Self {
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

    /// The most that rounding adds to the distance between two values of this size.
    fn unit(self, size: f64) -> f64 {
        let place = size.max(1e-300).log10().floor() as i32 + 1;
        let last_digit = [self.decimals.map(|decimals| -decimals), self.significant.map(|digits| place - digits)];
        let printed = last_digit.into_iter().flatten().max().map_or(0.0, |exponent| 10f64.powi(exponent));
        printed + if self.is_single { 8.0 * f64::from(f32::EPSILON) * size } else { 0.0 }
    }
}

impl Campaign<'_> {
    /// Whether two runs are past a bound by no more than their last digits. If that may be so, tests are made to see
    /// how many digits the controller gives.
    pub(super) fn is_rounding(&mut self, case: &Case, runs: &[Observation; 2]) -> Flow<bool> {
        let is_exact = self.scenario.controller.as_ref().and_then(Subject::disclosed).is_some();
        if is_exact || self.state.nature.noisy || runs.iter().any(|run| run.behaviour.outputs.steps() == 0) {
            return Ok(false);
        }
        let sides = runs.each_ref().map(|run| &run.behaviour);
        if self.state.digits.is_empty() {
            let coarsest = Digits { decimals: Some(2), significant: Some(4), is_single: true };
            if !self.is_within_digits(case, sides, &vec![coarsest; sides[0].outputs.width()]) {
                return Ok(false);
            }
            self.learn_digits(sides)?;
        }
        let is_rounding = self.is_known_rounding(case, sides);
        if is_rounding {
            self.warn(
                "coarse-outputs",
                "Some tests went past the bound by no more than the last digit of the controller's outputs, and were \
                 taken to be within it. To judge so finely, have the controller give more digits.",
            );
        }
        Ok(is_rounding)
    }

    pub(super) fn is_known_rounding(&mut self, case: &Case, sides: [&Behaviour; 2]) -> bool {
        !self.state.digits.is_empty() && self.is_within_digits(case, sides, &self.state.digits.clone())
    }

    fn learn_digits(&mut self, seen: [&Behaviour; 2]) -> Flow<()> {
        let mut cases = vec![Case::default(); PROBES as usize];
        for (index, case) in (0..).zip(&mut cases) {
            let mut plan = self.space.random_plan(Family::Random, &mut rng(self.run_seeds, index));
            // At the ends of the tube, inputs are round.
            plan.scale *= 0.97 - 0.0371 * index as f64;
            self.space.render(&plan, &mut self.bench, case);
        }
        let orders: Vec<Order> = cases.iter().map(Order::test_of).collect();
        let runs = self.run(Purpose::Shrinking, self.safe_start(), &orders)?;
        let finished = || runs.iter().filter(|run| run.fault.is_none()).map(|run| &run.behaviour).chain(seen);
        let digits = |output| Digits::of(finished().flat_map(|run| run.outputs.column(output)).copied());
        self.state.digits = (0..seen[0].outputs.width()).map(digits).collect();
        Ok(())
    }

    /// Moves each of the test's outputs a last digit towards the standard's, and judges again.
    fn is_within_digits(&mut self, case: &Case, [standard, test]: [&Behaviour; 2], digits: &[Digits]) -> bool {
        let (contract, allowance) = (self.space.contract, self.allowance(case));
        let widest = |allowance: &Allowance, test: &Behaviour| contract.widest(allowance, [standard, test]);
        // Where no change is allowed, none can be rounded up.
        if widest(&allowance, test).is_none_or(|gap| gap.bound == 0.0) || case.varied.is_some() {
            return false;
        }
        let mut nearer = test.clone();
        for (output, digits) in digits.iter().enumerate() {
            for (value, &goal) in nearer.outputs.column_mut(output).iter_mut().zip(standard.outputs.column(output)) {
                let unit = digits.unit(value.abs().max(goal.abs()));
                *value += (goal - *value).clamp(-unit, unit);
            }
        }
        contract.measure(&case.test, &mut nearer, &mut self.bench.scratch);
        !widest(&allowance, &nearer).as_ref().is_some_and(Gap::is_beyond)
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
