//! How far a case shifts a mean or a quantile, for shrinking and for sweeps.

use super::evaluate::Reading;
use super::hypothesis::SuspectedShift;
use crate::runner::{Flow, Observation, Purpose, RunRequest, Runner};
use crate::search::Case;
use crate::stats::spread_of;
use crate::trace::Sides;

/// A reading takes enough runs for the shift to be this many standard errors, within the range.
const STANDARD_ERRORS: f64 = 4.0;
const NOISY_RUNS: std::ops::RangeInclusive<usize> = 12..=100;

/// Every case is run with the same seeds as the standard was, so that two cases differ by their inputs alone.
pub struct ShiftReader {
    suspected: SuspectedShift,
    /// The seed and the value of each standard run.
    standard: Vec<(u64, f64)>,
}

impl ShiftReader {
    pub fn new(runner: &mut Runner, case: &Case, suspected: SuspectedShift) -> Flow<Self> {
        let statistic = suspected.statistic;
        let enough = (STANDARD_ERRORS * statistic.deviation / statistic.mean).powi(2).ceil() as usize;
        let runs = if runner.is_noisy() { enough.clamp(*NOISY_RUNS.start(), *NOISY_RUNS.end()) } else { 1 };
        let requests = vec![runner.testbed.standard_of(case); runs];
        let runs = runner.run(Purpose::Shrinking, runner.safe_start(), &requests)?;
        let mut reader = Self { suspected, standard: Vec::new() };
        reader.standard = runs.iter().map(|run| run.seed).zip(reader.values(runner, case, &runs)).collect();
        Ok(reader)
    }

    pub fn runs(&self) -> usize {
        self.standard.len()
    }

    pub fn term(&self) -> usize {
        self.suspected.demand.shift.term
    }

    pub fn standard_mean(&self) -> Option<f64> {
        Some(spread_of(self.standard.iter().map(|(_, value)| *value))?.mean)
    }

    fn values(&self, runner: &Runner, case: &Case, runs: &[Observation]) -> Vec<f64> {
        let allowance = runner.testbed.allowance(case);
        runs.iter().map(|run| runner.testbed.contract().averages(&allowance, &run.behaviour)[self.term()]).collect()
    }

    pub fn read(&self, runner: &mut Runner, case: &Case) -> Flow<Reading> {
        let requests: Vec<_> = self.standard.iter().map(|(seed, _)| RunRequest::test_of(case).seeded(*seed)).collect();
        let runs = runner.run(Purpose::Shrinking, runner.safe_start(), &requests)?;
        let values = self.standard.iter().zip(self.values(runner, case, &runs));
        let pairs = values.map(|(&(_, standard), test)| Sides { standard, test });
        let pairs: Vec<_> = pairs.filter(|pair| pair.standard.is_finite() && pair.test.is_finite()).collect();
        let Some(test) = spread_of(pairs.iter().map(|pair| pair.test)) else { return Ok(Reading::NOTHING) };
        // This case may set off other declared strategies than the suspect did, and then has another bound.
        let strategies = runs.iter().fold(0, |all, run| all | run.behaviour.strategies.in_run());
        let shift = crate::format::Shift { strategies, ..self.suspected.demand.shift };
        let Some(demand) = runner.testbed.contract().demand(shift) else {
            return Ok(Reading { ratio: 0.0, value: test.mean, is_declared: strategies != 0 });
        };
        let ratio = if shift.threshold.is_some() {
            // Each test value is held against a standard value of a higher rank: by `e`, and half of the excess that was seen.
            let ordered = demand.ordered(&pairs);
            let offset = ((demand.slack() + self.suspected.statistic.mean / 2.0) * pairs.len() as f64) as usize;
            let ranks = ordered.standard.into_iter().skip(offset).zip(ordered.test);
            ranks.map(|(standard, test)| demand.ratio(Sides { standard, test })).fold(0.0, f64::max)
        } else {
            let mean = |role| pairs.iter().map(|pair| demand.clipped(*pair)[role]).sum::<f64>() / pairs.len() as f64;
            demand.ratio(Sides::from_fn(mean))
        };
        Ok(Reading { ratio, value: test.mean, is_declared: strategies != 0 })
    }
}
