//! How strongly a case shows a hypothesis, for shrinking and for sweeps. Like screening, this decides nothing.

use super::hypothesis::{Claim, Hypothesis};
use super::shift_reading::ShiftReader;
use crate::contract::{Allowance, Behaviour, Gap, OutputTerm, Region, Source};
use crate::controller::Start;
use crate::format::FindingKind;
use crate::runner::{Flow, Purpose, RunRequest, Runner, Sample, Testbed};
use crate::search::Case;
use crate::trace::Role;

/// Each attempt that hangs costs as much as many that do not, so there are at most this many.
const HANG_LIMIT: u32 = 24;
/// The chance that an attempt misses a behaviour that shows only in some runs, at `RATE_MARGIN` of its seen rate.
const MISS: f64 = 0.02;
const RATE_MARGIN: f64 = 0.8;
const NOISY_REPEATS: std::ops::RangeInclusive<usize> = 6..=100;
/// Runs of a noisy standard that the attempts are judged against.
const NOISY_STANDARD_RUNS: u64 = 64;
/// Runs of the standard that stand for a behaviour which the test lacks.
const SHOWN_RUNS: usize = 9;
/// Of the runs that are expected to show the behaviour, the one that is this far down the ranking gives the reading.
const RANK_DIVISOR: f64 = 2.5;

/// What the runs of one case showed.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    /// The distance over its bound; [`Reading::FAULT`] for the fault that is suspected.
    pub ratio: f64,
    /// What the chart of a sweep shows, or NaN.
    pub value: f64,
    /// Whether a declared strategy applied, so that the case had another bound or none.
    pub is_declared: bool,
}

impl Reading {
    pub const FAULT: Self = Self { ratio: 2.0, value: f64::NAN, is_declared: false };
    pub const NOTHING: Self = Self { ratio: 0.0, value: f64::NAN, is_declared: false };

    pub fn violates(&self) -> bool {
        self.ratio > 1.0
    }
}

pub struct Evaluator<'e> {
    testbed: Testbed<'e>,
    hypothesis: &'e Hypothesis,
    standard: &'e Sample,
    repeats: usize,
    hangs_left: u32,
    /// The output term that the first case violated most.
    term: Option<usize>,
    /// Takes the readings where the hypothesis is a shift.
    shift: Option<ShiftReader>,
}

impl<'e> Evaluator<'e> {
    /// Grows `standard`, the runs that `case` is judged against, as far as is needed.
    pub fn new<'c: 'e>(
        runner: &mut Runner<'c>,
        case: &Case,
        hypothesis: &'e Hypothesis,
        standard: &'e mut Sample,
    ) -> Flow<Self> {
        let testbed = runner.testbed;
        let is_noisy = runner.is_noisy();
        let wanted = if is_noisy && hypothesis.region().is_some() { NOISY_STANDARD_RUNS } else { 1 };
        standard.grow(runner, wanted, Purpose::Standard, testbed.standard_of(case))?;
        if let Some(suspected) = hypothesis.shift() {
            let reader = ShiftReader::new(runner, case, suspected.clone())?;
            let repeats = reader.runs();
            let term = Some(reader.term());
            return Ok(Self {
                testbed,
                hypothesis,
                standard,
                repeats,
                hangs_left: HANG_LIMIT,
                term,
                shift: Some(reader),
            });
        }
        let always_fails = hypothesis.rate == 1.0 && hypothesis.fault().is_some();
        let repeats = if is_noisy && !always_fails {
            let enough = (MISS.ln() / (-RATE_MARGIN * hypothesis.rate).ln_1p()).ceil() as usize;
            enough.clamp(*NOISY_REPEATS.start(), *NOISY_REPEATS.end())
        } else {
            1
        };
        Ok(Self { testbed, hypothesis, standard, repeats, hangs_left: HANG_LIMIT, term: None, shift: None })
    }

    /// Whether a reading is an estimate from several runs.
    pub fn is_noisy(&self) -> bool {
        self.repeats > 1
    }

    /// The runs that one reading takes.
    pub fn repeats(&self) -> usize {
        self.repeats
    }

    /// What the standard gives for the signal that readings are of: each distinct value, or the mean where that is what is
    /// compared. `None` where the hypothesis is not about what the test gives.
    pub fn standard_values(&self) -> Option<Vec<f64>> {
        if let Some(reader) = &self.shift {
            return Some(vec![reader.standard_mean()?]);
        }
        let slot = self.hypothesis.region().filter(|region| !region.shown_by_standard)?.slot;
        let term = self.term()?;
        let runs = self.standard.behaviours.iter().filter(|_| term.applies_to(slot));
        Some(runs.map(|run| run.value(term, slot)).filter(|value| value.is_finite()).collect())
    }

    /// The output term that readings are of, once there has been one.
    pub fn term(&self) -> Option<&'e OutputTerm> {
        Some(&self.testbed.contract().outputs[self.term?])
    }

    /// Whether a reading's value is the judged signal itself, which takes one value a run, or else its distance.
    pub fn reads_value(&self, case: &Case) -> bool {
        self.shift.is_some()
            || self.term().zip(self.hypothesis.region()).is_some_and(|(term, region)| {
                let has_one_value = term.on_measures || case.test.steps() == 1;
                has_one_value && matches!(term.source, Source::Signal(_)) && term.applies_to(region.slot)
            })
    }

    pub fn read(&mut self, runner: &mut Runner, case: &Case) -> Flow<Reading> {
        if let Some(reader) = &self.shift {
            return reader.read(runner, case);
        }
        if self.hangs_left == 0 {
            return Ok(Reading::NOTHING);
        }
        let allowance = self.testbed.allowance(case);
        let start = if self.hypothesis.is_hang() { Start::Hasty } else { runner.safe_start() };
        let runs = runner.run(Purpose::Shrinking, start, &vec![RunRequest::test_of(case); self.repeats])?;
        let failed = |kind| runs.iter().any(|run| run.fault_kind() == Some(kind));
        self.hangs_left -= u32::from(failed(FindingKind::Timeout));
        let region = match &self.hypothesis.claim {
            Claim::Fault(kind) if failed(*kind) && allowance.covers_run() => return Ok(Reading::FAULT),
            Claim::Fault(_) | Claim::Shift(_) => return Ok(Reading::NOTHING),
            Claim::Outputs(region) => region,
        };
        let tests: Vec<_> = runs.into_iter().filter(|run| run.fault.is_none()).map(|run| run.behaviour).collect();
        let is_declared = tests.iter().any(|run| run.strategies.in_run() != 0);
        let mut gaps = self.gaps(&allowance, region, &tests);
        gaps.sort_by(|a, b| b.0.ratio.total_cmp(&a.0.ratio));
        let expected =
            if region.shown_by_standard { gaps.len() as f64 } else { self.hypothesis.rate * self.repeats as f64 };
        let Some(&(gap, run)) = gaps.get((expected / RANK_DIVISOR) as usize) else {
            return Ok(Reading { is_declared, ..Reading::NOTHING });
        };
        let term = *self.term.get_or_insert(gap.term);
        let value = match self.reads_value(case) {
            true => run.value(&self.testbed.contract().outputs[term], region.slot),
            false if gap.term == term => gap.distance,
            false => f64::NAN,
        };
        Ok(Reading { ratio: gap.ratio, value, is_declared })
    }

    /// The gap from each run of the showing side to the nearest of the other, with the test's run of the two.
    fn gaps<'t>(&self, allowance: &Allowance, region: &Region, tests: &'t [Behaviour]) -> Vec<(Gap, &'t Behaviour)> {
        let contract = self.testbed.contract();
        let standard = &self.standard.behaviours;
        if region.shown_by_standard {
            let shown = standard.iter().filter(|run| region.contains(run)).take(SHOWN_RUNS);
            let nearest =
                shown.filter_map(|run| contract.nearest_at(allowance, region.slot, (run, Role::Standard), tests, 0.0));
            return nearest.map(|(gap, index)| (gap, &tests[index])).collect();
        }
        let gap = |run: &Behaviour| match self.is_noisy() {
            // Under noise, some other step is always past its bound by chance.
            true => contract.nearest_at(allowance, region.slot, (run, Role::Test), standard, 0.0),
            false => contract.furthest_from(allowance, standard, run),
        };
        tests.iter().filter_map(|run| Some((gap(run)?.0, run))).collect()
    }
}
