//! Cheap repeats that pick the suspects worth confirming, and frame the hypothesis. They decide nothing: no run made
//! here is counted by the decision rule.
//!
//! Its budget grows only with the number of tests made, so that noise cannot multiply the cost of a campaign.

use serde::{Deserialize, Serialize};

use super::contrast::Contrast;
use super::hypothesis::{Claim, Direction, Hypothesis, Suspect};
use super::shifts::{Sought, screen_shift};
use crate::contract::{Behaviour, Excess, Gap, Region, Slot};
use crate::format::FindingKind;
use crate::progress::Event;
use crate::runner::{
    Baselines, Flow, Observation, Precision, Purpose, RunRequest, Runner, Sample, Testbed, note_variation,
};
use crate::search::Case;
use crate::trace::{Role, Sides};

/// Confirmations without a finding that a campaign may make before they count against the screening budget.
const FREE_CONFIRMATIONS: u32 = 3;
/// Slots at which a behaviour of the standard is sought that a test lacks, and of those the ones that are followed up.
const PROBED_SLOTS: usize = 128;
const FOLLOWED_SLOTS: usize = 8;
/// The first sample of a suspect under noise, and of a case that is known to violate the contract.
const FIRST_SAMPLE: u64 = 4;
const SAMPLE_AFTER_SHRINKING: u64 = 32;
/// While the budget holds more runs than the first figure, suspects are few, and each gets the second to recur.
const AMPLE_BUDGET: i64 = 300;
const PATIENT_SAMPLE: u64 = 16;
/// Once a test has this many runs, the standard's sample is filled too.
const LARGE_SAMPLE: u64 = 64;
/// Pairs of runs that a single run past the bound gets at least, to show a shift of a mean or a quantile.
const QUICK_PAIRS: usize = 4;
/// Confirming a finding about sets takes about this many runs, over `rarity`.
const RUNS_OF_SETS: f64 = 6.0;
/// Repeats of a test that crashed, and the share of them that must crash again.
const FAULT_REPEATS: usize = 8;
const RECURRING_FAULT: f64 = 0.25;

/// Runs that screening may still spend. Tests earn them, so noise cannot multiply a campaign's cost.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct ScreeningBudget {
    /// By the side that is suspected of showing something.
    runs: Sides<i64>,
    /// For means and quantiles.
    averages: i64,
    /// Confirmations that led to no finding, and the largest ratio among their suspects.
    fruitless: u32,
    furthest: f64,
}

impl ScreeningBudget {
    /// Debts from confirmations do not stop a suspect that lies far beyond all that they were about.
    fn allows(&self, direction: Direction, ratio: f64) -> bool {
        let is_far_beyond = self.fruitless > FREE_CONFIRMATIONS && ratio > 2.0 * self.furthest.max(1.0);
        self.runs[direction.showing()] > 0 || is_far_beyond
    }
}

/// What a longer look at a single run past the bound showed.
pub enum Screened {
    /// A full sample of the standard has a run within the bound of it.
    Matched,
    /// The test's runs lie scattered between the standard's, so no region of outputs belongs to the test alone.
    Scattered,
    Framed(Hypothesis),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Screener {
    budget: ScreeningBudget,
    precision: Precision,
    /// The campaign's round, by which the probed slots take turns.
    round: u64,
}

impl Screener {
    /// Pairs of runs that a test gets at least, when it was picked for its average.
    pub const PATIENT_PAIRS: usize = 8;

    pub fn new(rarity: f64) -> Self {
        let runs = (4.0 / rarity).clamp(100.0, 1000.0) as i64;
        let budget =
            ScreeningBudget { runs: Sides { standard: runs, test: runs }, averages: runs, fruitless: 0, furthest: 0.0 };
        Self { budget, precision: Precision::default(), round: 0 }
    }

    pub fn end_round(&mut self) {
        self.round += 1;
    }

    /// Adds to the budget for this many new tests.
    pub fn earn(&mut self, tests: u64) {
        self.budget.runs.test += tests as i64;
        self.budget.runs.standard += tests as i64 / 2;
        self.budget.averages += tests as i64 / 2;
    }

    /// Records that `runs` were spent on confirming a suspect with this `ratio`, without a finding.
    pub fn note_fruitless(&mut self, direction: Direction, runs: u64, ratio: f64) {
        let budget = &mut self.budget;
        budget.fruitless += 1;
        if budget.fruitless > FREE_CONFIRMATIONS {
            budget.runs[direction.showing()] -= runs as i64;
            budget.furthest = budget.furthest.max(ratio.min(1e40));
        }
    }

    /// Whether `runs` are past their bound, and by more than the last digits of the outputs can explain.
    pub fn excess(&mut self, runner: &mut Runner, case: &Case, runs: &Sides<Observation>) -> Flow<Excess> {
        self.precision.excess(runner, case, runs)
    }

    /// What the suspect does again when it is repeated, if anything.
    pub fn screen(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        suspect: &Suspect,
        direction: Direction,
    ) -> Flow<Option<Hypothesis>> {
        if let Some(kind) = suspect.runs.test.fault_kind() {
            return screen_fault(runner, baselines, &suspect.case, kind);
        }
        let contract = runner.testbed.contract();
        // A few identical repeats decide the sets, and no other comparison is cheaper than that.
        let is_settled_by_sets = runner.is_deterministic() && contract.compare.sets && !contract.has_limits();
        let may_screen = !runner.is_noisy() || self.may_screen_averages();
        let mut shift = None;
        if direction == Direction::Forward && !is_settled_by_sets && may_screen {
            shift = self.screen_shift(runner, &suspect.case, Sought::Violation, QUICK_PAIRS)?;
        }
        let is_cheapest = |found: &Hypothesis| {
            found
                .shift()
                .is_some_and(|suspected| 2.0 * suspected.pairs_needed() * runner.testbed.rarity() <= RUNS_OF_SETS)
        };
        if shift.as_ref().is_some_and(is_cheapest) || !suspect.is_bound_singly(runner.testbed) {
            return Ok(shift);
        }
        let single = self.screen_single_runs(runner, baselines, suspect, direction)?;
        Ok(single.filter(|found| found.is_under_contract(runner.testbed, &suspect.case)).or(shift))
    }

    pub fn may_screen_averages(&self) -> bool {
        self.budget.averages > 0
    }

    /// A mean or a quantile of `case` that seems to lie past its bound. At least `patience` pairs of runs are made.
    pub fn screen_shift(
        &mut self,
        runner: &mut Runner,
        case: &Case,
        sought: Sought,
        patience: usize,
    ) -> Flow<Option<Hypothesis>> {
        if sought == Sought::Violation && !runner.testbed.contract().compare.has_averages() {
            return Ok(None);
        }
        runner.tell(Event::Stage("comparing averages"));
        let before = runner.other_runs();
        let suspected = screen_shift(runner, case, sought, patience)?;
        self.budget.averages -= (runner.other_runs() - before) as i64;
        Ok(suspected.filter(|suspected| sought == Sought::Violation || suspected.is_clear()).map(Hypothesis::of_shift))
    }

    fn screen_single_runs(
        &mut self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        suspect: &Suspect,
        direction: Direction,
    ) -> Flow<Option<Hypothesis>> {
        if !runner.is_noisy() {
            return self.screen_without_noise(runner, suspect);
        }
        if !self.budget.allows(direction, suspect.ratio) {
            return Ok(None);
        }
        runner.tell(Event::Stage("repeating a possible violation"));
        let before = runner.other_runs();
        let own = &mut Sample::default();
        let standard = baselines.of_mut(&suspect.case).unwrap_or(own);
        let size = standard.runs * 3 / 2;
        let hypothesis = match direction {
            Direction::Forward if size > 0 && finds_match(runner, suspect, standard, size)? => None,
            _ => self.compare_samples(runner, &suspect.case, standard, direction, FIRST_SAMPLE)?,
        };
        self.budget.runs[direction.showing()] -= (runner.other_runs() - before) as i64;
        Ok(hypothesis)
    }

    fn screen_without_noise(&mut self, runner: &mut Runner, suspect: &Suspect) -> Flow<Option<Hypothesis>> {
        let Suspect { case, runs, .. } = suspect;
        let testbed = runner.testbed;
        if self.excess(runner, case, runs)? != Excess::Real {
            return Ok(None);
        }
        if !testbed.controller.is_deterministic() {
            let requests = testbed.requests(case).into_array().repeat(2);
            let again = runner.run(Purpose::Confirming, runner.safe_start(), &requests)?;
            let seen = runs.as_ref().into_array().into_iter().cycle();
            if let Some(at) = again.iter().zip(seen).position(|(again, seen)| !again.is_like(seen)) {
                note_variation(runner, requests[at], &again[at..=at])?;
                return Ok(None);
            }
        }
        Ok(self.exact_hypothesis(testbed, case, &runs.standard.behaviour, &runs.test))
    }

    /// While no noise has shown, the hypothesis is the very output that was seen.
    pub fn exact_hypothesis(
        &self,
        testbed: Testbed,
        case: &Case,
        standard: &Behaviour,
        test: &Observation,
    ) -> Option<Hypothesis> {
        let test = test.fault.is_none().then_some(&test.behaviour)?;
        let gap = testbed.contract().widest(&testbed.allowance(case), [standard, test]).filter(Gap::is_beyond)?;
        let is_rounding = self.precision.known_excess(testbed, case, Sides { standard, test }) != Excess::Real;
        (!is_rounding).then(|| Hypothesis::of_region(Region::around(testbed.contract(), gap.slot, test, false), 1.0))
    }

    /// The hypothesis that fits `case`, which was shrunk from a suspect with the hypothesis `earlier`.
    pub fn frame_again(
        &self,
        runner: &mut Runner,
        case: &Case,
        standard: &mut Sample,
        earlier: &Hypothesis,
        is_noisy: bool,
    ) -> Flow<Option<Hypothesis>> {
        match earlier.claim {
            Claim::Fault(_) => Ok(Some(earlier.clone())),
            Claim::Shift(_) => {
                let suspected = screen_shift(runner, case, Sought::Violation, Self::PATIENT_PAIRS)?;
                Ok(suspected.map(Hypothesis::of_shift))
            }
            _ if is_noisy => self.compare_samples(runner, case, standard, earlier.direction(), SAMPLE_AFTER_SHRINKING),
            _ => {
                let test = runner.run_one(Purpose::Shrinking, runner.safe_start(), RunRequest::test_of(case))?;
                let standard = standard.behaviours.first();
                Ok(standard.and_then(|standard| self.exact_hypothesis(runner.testbed, case, standard, &test)))
            }
        }
    }

    /// For each side, the slots at which it may show something that the other lacks.
    fn slots_to_watch(&self, all: Vec<Slot>, case: &Case, direction: Direction) -> Sides<Vec<Slot>> {
        let has_own_standard = case.own_base.is_some();
        let stride = if has_own_standard { 1 } else { all.len().div_ceil(PROBED_SLOTS).max(1) };
        let probed = all.iter().rev().skip(self.round as usize % stride).step_by(stride);
        let mut slots = Sides { standard: probed.chain(all.last()).copied().collect(), test: all };
        // A standard input that belongs to this test alone is never probed later, so both directions are watched now.
        if !has_own_standard {
            slots[direction.showing().other()].clear();
        }
        slots
    }

    /// Doubles the test's sample, from `size`, for as long as one side may have a behaviour that the other lacks.
    pub fn compare_samples(
        &self,
        runner: &mut Runner,
        case: &Case,
        standard: &mut Sample,
        direction: Direction,
        mut size: u64,
    ) -> Flow<Option<Hypothesis>> {
        let testbed = runner.testbed;
        let allowance = testbed.allowance(case);
        let limit = testbed.sample_limit(case.test.steps());
        let full_standard = limit * 3 / 5;
        let has_own_standard = case.own_base.is_some();
        let mut slots = self.slots_to_watch(testbed.contract().slots(&allowance).collect(), case, direction);
        let candidates = slots.as_ref().map(|slots| slots.len() as f64);
        let patience = if self.budget.runs.test > AMPLE_BUDGET { PATIENT_SAMPLE } else { FIRST_SAMPLE };
        let mut test = Sample::default();
        let mut standard_size = 0;
        loop {
            size = size.min(limit);
            test.grow(runner, size, Purpose::Confirming, RunRequest::test_of(case))?;
            let wanted = if has_own_standard { size.max(standard_size) } else { standard_size };
            standard.grow(runner, wanted, Purpose::Standard, testbed.standard_of(case))?;
            let mut is_promising = false;
            let mut needs_standard = false;
            for role in [Role::Test, Role::Standard] {
                let contrast = Contrast::new(testbed.contract(), &allowance, Sides { standard, test: &test }, role);
                let splits = contrast.splits(&slots[role]);
                let hits = splits.first().map_or(0, |split| split.hits);
                if contrast.is_significant(hits, candidates[role]) {
                    // What a small sample lacks, a large one may have.
                    if contrast.matching.runs < limit / 2 {
                        needs_standard |= role == Role::Test;
                    } else if let Some(hypothesis) = contrast.hypothesis(&splits[0], candidates[role], size < limit) {
                        return Ok(Some(hypothesis));
                    }
                    is_promising = true;
                }
                if role == Role::Standard && !has_own_standard {
                    // The standard's sample is large already, so it tells whether the behaviour is more than rare.
                    is_promising |= hits >= 3 && hits as f64 >= 1.5 * testbed.rarity() * standard.runs as f64;
                    slots[role] = splits.iter().take(FOLLOWED_SLOTS).map(|split| split.slot).collect();
                } else if !slots[role].is_empty() {
                    // Each doubling must bring about one more unmatched run.
                    is_promising |= size < patience || hits + 1 >= u64::from(size.ilog2());
                }
            }
            if needs_standard {
                standard_size = full_standard;
            } else if is_promising && size < limit {
                if size >= LARGE_SAMPLE && !has_own_standard {
                    standard_size = full_standard;
                }
                size *= 2;
            } else {
                return Ok(None);
            }
        }
    }

    /// A longer look at a run that did not recur at once, against a full sample of the standard.
    pub fn screen_outlier(&self, runner: &mut Runner, baselines: &mut Baselines, suspect: &Suspect) -> Flow<Screened> {
        let Suspect { case, runs: Sides { test: seen, .. }, .. } = suspect;
        if let Some(kind) = seen.fault_kind() {
            let recurring = screen_fault(runner, baselines, case, kind)?;
            return Ok(Screened::Framed(recurring.unwrap_or(Hypothesis::of_fault(kind, 0.0))));
        }
        let testbed = runner.testbed;
        let allowance = testbed.allowance(case);
        let limit = testbed.sample_limit(case.test.steps());
        let own = &mut Sample::default();
        let standard = baselines.of_mut(case).unwrap_or(own);
        if finds_match(runner, suspect, standard, limit)? {
            return Ok(Screened::Matched);
        }
        let furthest = testbed.contract().furthest_from(&allowance, &standard.behaviours, &seen.behaviour);
        let mut test = Sample::of(seen.clone());
        test.grow(runner, limit / 4, Purpose::Confirming, RunRequest::test_of(case))?;
        let contrast = Contrast::new(testbed.contract(), &allowance, Sides { standard, test: &test }, Role::Test);
        let slots: Vec<Slot> = furthest.iter().map(|(gap, _)| gap.slot).collect();
        let Some(split) = contrast.splits(&slots).into_iter().next() else { return Ok(Screened::Matched) };
        let hypothesis = contrast.hypothesis(&split, 1.0, false);
        if hypothesis.is_none() {
            runner.warn(
                "noise-wider-than-bound",
                "The results scatter so widely that even repeats of one test mostly differ by more than the bound. A \
                 single run past the bound then means nothing. A violation could be found only where many runs of a \
                 test agree, and no run of the standard comes near them, or the reverse.",
            );
        }
        Ok(hypothesis.map_or(Screened::Scattered, Screened::Framed))
    }
}

fn screen_fault(
    runner: &mut Runner,
    baselines: &Baselines,
    case: &Case,
    kind: FindingKind,
) -> Flow<Option<Hypothesis>> {
    if baselines.fail_too(runner, case)? {
        return Ok(None);
    }
    if runner.testbed.controller.is_deterministic() {
        return Ok(Some(Hypothesis::of_fault(kind, 1.0)));
    }
    // Each hang costs a whole timeout.
    let repeats = if kind == FindingKind::Timeout { 1 } else { FAULT_REPEATS };
    let runs = runner.run(Purpose::Confirming, runner.safe_start(), &vec![RunRequest::test_of(case); repeats])?;
    let hits = runs.iter().filter(|run| run.fault_kind() == Some(kind)).count();
    if hits < repeats {
        runner.note_noise();
    }
    let rate = hits as f64 / repeats as f64;
    Ok((rate >= RECURRING_FAULT).then(|| Hypothesis::of_fault(kind, rate)))
}

/// Grows the standard's sample to about `size`, and says whether the suspect's run then has its match.
fn finds_match(runner: &mut Runner, suspect: &Suspect, standard: &mut Sample, size: u64) -> Flow<bool> {
    let testbed = runner.testbed;
    let case = &suspect.case;
    let limit = testbed.sample_limit(case.test.steps());
    standard.grow(runner, size.clamp(limit / 5, limit), Purpose::Standard, testbed.standard_of(case))?;
    let seen = &suspect.runs.test.behaviour;
    let gap = testbed.contract().furthest_from(&testbed.allowance(case), &standard.behaviours, seen);
    Ok(gap.is_none_or(|(gap, _)| !gap.is_beyond()))
}
