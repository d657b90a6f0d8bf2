//! The standard's runs, and what they tell about the controller: noise, and state that leaks between runs.

use serde::{Deserialize, Serialize};

use super::rig::{Observation, Order, Purpose};
use super::round::{Trial, Undo};
use super::sample::Sample;
use super::{Campaign, Flow, Halt};
use crate::controller::Start;
use crate::search::Case;

/// Runs of each standard before the first test.
const FIRST_RUNS: u64 = 4;
/// Equal cold runs that tell a leak from a rare mode.
const COLD_WITNESSES: usize = 16;
/// Runs in a row that move the same way before that is called a drift.
const DRIFT_RUNS: usize = 12;

/// Failed runs of a standard that show that it no longer runs at all.
const FAILURES_IN_A_ROW: usize = 6;
/// Confirmations that are spent on a controller whose standard drifts.
const HEARINGS_ADRIFT: u64 = 3;
/// Tests that are made again from a cold start: of the first round, and of each later one that is audited.
const AUDITED: [usize; 2] = [8, 2];

/// What is known of how the controller repeats itself.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Nature {
    pub start: Start,
    /// Equal inputs were seen to give different outputs.
    pub noisy: bool,
    /// A cold run of the first standard, for as long as its seed has always given it again.
    reference: Option<Observation>,
    /// Rounds in a row in which a warm standard run lay beyond the bound of all cold ones.
    strays: u32,
    /// The standard's outputs change as runs go by, even from a cold start.
    drifts: bool,
}

impl Nature {
    pub fn new(start: Start) -> Self {
        Self { start, noisy: false, reference: None, strays: 0, drifts: false }
    }
}

impl Campaign<'_> {
    /// Whether a few identical repeats are enough to confirm a finding.
    pub(super) fn is_deterministic(&self) -> bool {
        !self.state.nature.noisy && (self.controller.is_deterministic() || self.claims_determinism())
    }

    fn claims_determinism(&self) -> bool {
        self.scenario.controller.as_ref().is_some_and(|spec| spec.deterministic)
    }

    fn may_leak(&self) -> bool {
        self.state.nature.start == Start::Warm && self.controller.can_leak_state()
    }

    /// How to start a run that other runs are judged by.
    pub(super) fn safe_start(&self) -> Start {
        if self.state.nature.reference.is_some() { self.state.nature.start } else { Start::Cold }
    }

    pub(super) fn note_noise(&mut self) {
        if !std::mem::replace(&mut self.state.nature.noisy, true) && self.claims_determinism() {
            self.warn(
                "not-deterministic",
                "The scenario says `deterministic = true`, but equal inputs gave different outputs. The claim was \
                 set aside and the statistical rule was used; remove it from the scenario.",
            );
        }
    }

    /// Repeats of `order` that differ are noise only if new processes give them too. A leak that passed for noise
    /// would stay in the standard's sample, and match the very violations that are sought.
    pub(super) fn note_variation(&mut self, order: Order, runs: &[Observation]) -> Flow<()> {
        runs.iter().try_for_each(|run| self.rule_out_leak(order, run))?;
        self.note_noise();
        Ok(())
    }

    /// The index of the baseline that `case` is judged by, unless it brings a standard run of its own.
    pub(super) fn baseline_of(&self, case: &Case) -> Option<usize> {
        case.own_base.is_none().then(|| case.standard * self.space.parameter_sets + case.parameters[0])
    }

    /// The most runs that a sample is grown to: enough to hold nearly every behaviour that is not rare.
    pub(super) fn sample_limit(&self, steps: usize) -> u64 {
        let wanted = ((5.0 / self.scenario.statistics.rarity) as u64).clamp(64, 2000);
        wanted.min(self.room_for(steps) as u64)
    }

    pub(super) fn run_standards(&mut self) -> Flow<()> {
        self.state.baselines = vec![Sample::default(); self.space.standards() * self.space.parameter_sets];
        if !self.controller.is_deterministic() {
            self.study_repeats()?;
        }
        let first = if self.controller.is_deterministic() { 1 } else { FIRST_RUNS };
        self.grow_baselines(&vec![first; self.state.baselines.len()], true)?;
        self.watch_standards()
    }

    /// Between rounds, the standard is run a little more: rare modes and leaks show only in time.
    pub(super) fn watch_standards(&mut self) -> Flow<()> {
        if self.controller.is_deterministic() {
            return Ok(());
        }
        self.watch_for_leak()?;
        let count = self.state.baselines.len() as u64;
        let least = ((1.0 / self.scenario.statistics.rarity) as u64).min(100).div_ceil(count).max(16);
        let (noisy, turn) = (self.state.nature.noisy, self.state.rounds % count);
        let more = if self.is_deterministic() { 1 } else { 2 };
        let sizes: Vec<u64> = (0..count)
            .zip(&self.state.baselines)
            .map(|(index, sample)| {
                (sample.runs + if index == turn { more } else { 0 }).max(if noisy { least } else { 0 })
            })
            .collect();
        self.grow_baselines(&sizes, false)
    }

    fn grow_baselines(&mut self, sizes: &[u64], must_finish: bool) -> Flow<()> {
        let (space, sets) = (self.space, self.space.parameter_sets);
        let mut wanted = Vec::new();
        for (index, size) in sizes.iter().enumerate() {
            let Some(inputs) = space.fixed_trace(index / sets) else { continue };
            let missing = self.sample_limit(inputs.steps()).min(*size).saturating_sub(self.state.baselines[index].runs);
            wanted.extend((0..missing).map(|_| (index, Order::new(inputs, index % sets))));
        }
        for wanted in wanted.chunks(self.room_for(self.longest_standard())) {
            let orders: Vec<Order> = wanted.iter().map(|(_, order)| *order).collect();
            let made = self.run(Purpose::Standard, self.safe_start(), &orders)?;
            for ((index, order), run) in wanted.iter().zip(made) {
                match &run.fault {
                    Some(fault) if must_finish => return Err(self.standard_failed(index / sets, *order, fault)),
                    Some(fault) => self.note_standard_fault(fault),
                    None => {}
                }
                self.state.baselines[*index].add(run);
            }
        }
        for (index, order) in wanted {
            if !self.state.nature.noisy && self.state.baselines[index].is_varied() {
                self.note_variation(order, &self.state.baselines[index].first_two())?;
            }
        }
        Ok(())
    }

    /// Whether the standard fails often enough to match any fault of `case`. One that no longer runs at all, as when a
    /// licence has expired, ends the campaign.
    pub(super) fn standard_fails_too(&mut self, case: &Case) -> Flow<bool> {
        if self.controller.is_deterministic() {
            return Ok(false);
        }
        let standard = self.standard_of(case);
        for failures in 1..=FAILURES_IN_A_ROW {
            match self.run(Purpose::Standard, Start::Cold, &[standard])?.remove(0).fault {
                Some(fault) if failures == FAILURES_IN_A_ROW => {
                    return Err(self.standard_failed(case.standard, standard, &fault));
                }
                Some(_) => {}
                None => break,
            }
        }
        let is_common = |sample: &Sample| {
            sample.faults >= 3 && sample.faults as f64 >= 2.0 * self.scenario.statistics.rarity * sample.runs as f64
        };
        Ok(self.baseline_of(case).is_some_and(|index| is_common(&self.state.baselines[index])))
    }

    pub(super) fn longest_standard(&self) -> usize {
        (0..self.space.standards()).map(|standard| self.space.steps(standard)).max().unwrap_or(1)
    }

    /// Lends `work` the standard runs that `case` is judged by.
    pub(super) fn with_standard<T>(
        &mut self,
        case: &Case,
        work: impl FnOnce(&mut Self, &mut Sample) -> Flow<T>,
    ) -> Flow<T> {
        let Some(index) = self.baseline_of(case) else { return work(self, &mut Sample::default()) };
        let mut sample = std::mem::take(&mut self.state.baselines[index]);
        let result = work(self, &mut sample);
        self.state.baselines[index] = sample;
        result
    }

    /// Runs `order` until `sample` has `size` runs.
    pub(super) fn grow(&mut self, sample: &mut Sample, size: u64, purpose: Purpose, order: Order) -> Flow<()> {
        let orders = vec![order; size.saturating_sub(sample.runs) as usize];
        self.run(purpose, self.safe_start(), &orders)?.into_iter().for_each(|run| sample.add(run));
        if !self.state.nature.noisy && sample.is_varied() {
            self.note_variation(order, &sample.first_two())?;
        }
        Ok(())
    }

    /// The first test, whose standard is repeated to look for leaks.
    fn first_case(&mut self) -> Case {
        let mut case = Case::default();
        self.space.render(&self.space.first_plan(), &mut self.bench, &mut case);
        case
    }

    /// Asks whether one seed always gives one answer, in new processes and in a used one.
    fn study_repeats(&mut self) -> Flow<()> {
        let case = self.first_case();
        let standard = self.standard_of(&case).seeded(self.seed_of(0));
        let mut cold = self.run_on(1, Purpose::Standard, Start::Cold, &[standard])?;
        if let Some(fault) = &cold[0].fault {
            return Err(self.standard_failed(case.standard, standard, fault));
        }
        cold.extend(self.run_on(1, Purpose::Standard, Start::Cold, &[standard])?);
        if !cold[0].is_like(&cold[1]) {
            self.note_noise();
            return self.look_for_drift(standard);
        }
        self.state.nature.reference = cold.pop();
        (0..2).try_for_each(|_| self.watch_for_leak())
    }

    fn look_for_drift(&mut self, standard: Order) -> Flow<()> {
        let runs = self.run_on(1, Purpose::Standard, Start::Cold, &[standard; DRIFT_RUNS])?;
        let totals: Vec<f64> = runs.iter().map(|run| run.behaviour.outputs.samples().iter().sum()).collect();
        if totals.is_sorted_by(|a, b| a < b) || totals.is_sorted_by(|a, b| a > b) {
            self.note_lasting_state();
        }
        Ok(())
    }

    /// A standard that keeps moving makes a suspect of every test, and leaves nothing to hold one against.
    pub(super) fn give_up_if_adrift(&mut self) -> Flow<()> {
        if !self.state.nature.drifts || self.state.outcome.confirmations < HEARINGS_ADRIFT {
            return Ok(());
        }
        self.state.outcome.failure = Some(
            "The standard's own outputs drift as runs go by, so tests could not be held against it. Close the file or \
             other place in which the controller keeps state between runs."
                .to_owned(),
        );
        Err(Halt::StandardFailed)
    }

    fn note_lasting_state(&mut self) {
        self.state.nature.drifts = true;
        self.warn(
            "state-leak",
            "The standard's outputs change as runs go by, even from a cold start: state leaks between runs through \
             something outside the process, such as a file or a clock. Confirming runs are interleaved, so this \
             cannot pass for doping, but it can hide doping. Keep the confinement on, with no writable exceptions.",
        );
    }

    fn watch_for_leak(&mut self) -> Flow<()> {
        let Some(reference) = self.state.nature.reference.clone() else { return self.watch_for_strays() };
        // With a new process for each run there is little to watch for.
        if !self.may_leak() && !self.state.nature.noisy && !self.is_audit_due() {
            return Ok(());
        }
        let (case, start) = (self.first_case(), self.state.nature.start);
        let standard = self.standard_of(&case).seeded(reference.seed);
        let differ = |runs: Vec<Observation>| runs.iter().filter(|run| !run.is_like(&reference)).count();
        if differ(self.run_on(1, Purpose::Standard, start, &[standard])?) == 0 {
            return Ok(());
        }
        let cold = differ(self.run_on(1, Purpose::Standard, Start::Cold, &[standard; COLD_WITNESSES])?);
        if cold == 0 && self.may_leak() {
            return Err(Halt::Leak);
        }
        if cold == COLD_WITNESSES {
            self.note_lasting_state();
        }
        self.state.nature.reference = None;
        self.note_noise();
        Ok(())
    }

    /// Where no seed repeats a run, a leak shows as warm standard runs that keep missing all cold ones.
    fn watch_for_strays(&mut self) -> Flow<()> {
        let mut case = self.first_case();
        let Some(index) = self.baseline_of(&case).filter(|_| self.may_leak()) else { return Ok(()) };
        case.test = self.space.base(&case).clone();
        let (allowance, standard) = (self.allowance(&case), self.standard_of(&case));
        let warm = self.run_on(1, Purpose::Standard, Start::Warm, &[standard])?.remove(0);
        let cold = &self.state.baselines[index].behaviours;
        let gap = warm.fault.is_none().then(|| self.space.contract.furthest_from(&allowance, cold, &warm.behaviour));
        let nature = &mut self.state.nature;
        nature.strays = if gap.flatten().is_some_and(|(gap, _)| gap.ratio > 2.0) { nature.strays + 1 } else { 0 };
        if nature.strays >= 8 { Err(Halt::Leak) } else { Ok(()) }
    }

    fn is_audit_due(&self) -> bool {
        (self.state.rounds + 1).is_power_of_two()
    }

    /// A leak can also hide a violation, and the standard does not show that: a device that reads the temperature
    /// once a process sees only the standard's. So some tests that passed are compared with cold runs too.
    pub(super) fn audit_tests(&mut self, trials: &[Trial]) -> Flow<()> {
        if !self.may_leak() || self.state.nature.reference.is_none() || !self.is_audit_due() {
            return Ok(());
        }
        let passed = trials.iter().filter(|trial| trial.gap.is_some() && trial.is_perturbed && !trial.is_suspect());
        for trial in passed.take(AUDITED[usize::from(self.state.rounds > 0)]) {
            let case = self.case_of(trial, Undo::Hangs);
            let warm = self.run(Purpose::Confirming, Start::Warm, &[Order::test_of(&case).seeded(trial.seed)])?;
            self.rule_out_leak(Order::test_of(&case), &warm[0])?;
        }
        Ok(())
    }

    /// An order that a used process answered one way and new ones answer another way has met a leak.
    pub(super) fn rule_out_leak(&mut self, order: Order, seen: &Observation) -> Flow<()> {
        if !self.may_leak() || self.state.nature.reference.is_none() || seen.fault.is_some() {
            return Ok(());
        }
        let again = order.seeded(seen.seed);
        if self.run(Purpose::Confirming, Start::Cold, &[again])?[0].is_like(seen) {
            return Ok(());
        }
        let cold = self.run(Purpose::Confirming, Start::Cold, &[again; COLD_WITNESSES])?;
        if cold.iter().all(|run| run.is_like(&cold[0]) && !run.is_like(seen)) {
            return Err(Halt::Leak);
        }
        self.state.nature.reference = None;
        self.note_noise();
        Ok(())
    }
}
