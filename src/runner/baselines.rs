//! The standard's runs, which tests are judged against.

use serde::{Deserialize, Serialize};

use super::execution::{Purpose, Runner};
use super::halt::Flow;
use super::leaks::LeakWatch;
use super::observation::RunRequest;
use super::sample::Sample;
use crate::contract::StandardRuns;
use crate::controller::Start;
use crate::finding::Pair;
use crate::format::Spread;
use crate::progress::Event;
use crate::scenario::Scenario;
use crate::search::{Case, Space};
use crate::stats::Moments;
use crate::text::{count, list};

/// Runs of each standard before the first test, unless the controller cannot vary.
const FIRST_RUNS: u64 = 4;
/// Once noise has shown, the samples get `1 / rarity` runs between them up to the first figure, and each at least the
/// second.
const NOISY_RUNS_IN_ALL: u64 = 100;
const NOISY_RUNS_EACH: u64 = 16;
/// Failed runs of a standard that show that it no longer runs at all.
const FAILURES_IN_A_ROW: usize = 6;
/// Faults of the standard are common once there are this many, and twice as many as `rarity` would give.
const COMMON_FAULTS: u64 = 3;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Baselines {
    /// For each standard, one sample for each combination of parameters. Those of a standard that is a set stay empty.
    samples: Vec<Sample>,
    combinations: usize,
    leaks: LeakWatch,
}

impl Baselines {
    pub fn new(space: &Space) -> Self {
        Self { samples: Vec::new(), combinations: space.parameter_sets, leaks: LeakWatch::default() }
    }

    pub fn are_established(&self) -> bool {
        !self.samples.is_empty()
    }

    /// Whether the standard's outputs change as runs go by.
    pub fn drift(&self) -> bool {
        self.leaks.drifts()
    }

    fn index_of(&self, case: &Case) -> Option<usize> {
        case.own_base.is_none().then(|| case.standard * self.combinations + case.parameters[0])
    }

    /// The runs that `case` is judged against, unless it brings a standard input of its own.
    pub fn of(&self, case: &Case) -> Option<&Sample> {
        self.samples.get(self.index_of(case)?)
    }

    pub fn of_mut(&mut self, case: &Case) -> Option<&mut Sample> {
        self.index_of(case).map(|index| &mut self.samples[index])
    }

    /// A standard's sample for each combination of parameters.
    pub fn of_standard(&self, standard: usize) -> &[Sample] {
        &self.samples[standard * self.combinations..][..self.combinations]
    }

    /// The spread of each measure on the standard of `pair`. It is empty if that standard is a set.
    pub fn spreads(&self, scenario: &Scenario, pair: &Pair) -> Vec<Option<Spread>> {
        let standard = scenario.standards.iter().position(|standard| standard.name == pair.standard_name);
        let combination = scenario.parameter_sets.iter().position(|set| *set == pair.standard.parameters);
        let Some((standard, combination)) = standard.zip(combination) else { return Vec::new() };
        let sample = &self.of_standard(standard)[combination];
        let mut moments = vec![Moments::default(); sample.behaviours.first().map_or(0, |run| run.measures.len())];
        for (run, weight) in sample.behaviours.iter().zip(&sample.weights) {
            moments.iter_mut().zip(&run.measures).for_each(|(moments, value)| moments.add(*value, *weight));
        }
        moments.iter().map(Moments::spread).collect()
    }

    /// Makes the first runs of every standard, all of which must succeed.
    pub fn establish(&mut self, runner: &mut Runner) -> Flow<()> {
        self.samples = vec![Sample::default(); runner.testbed.space.standards() * self.combinations];
        let cannot_vary = runner.testbed.controller.is_deterministic();
        if !cannot_vary {
            self.leaks.begin(runner)?;
        }
        let size = if cannot_vary { 1 } else { FIRST_RUNS };
        self.grow(runner, &vec![size; self.samples.len()], true)?;
        self.extend(runner, 0)?;
        let runs = self.samples.iter().flat_map(|sample| &sample.behaviours);
        let applied = runs.fold(0, |all, run| all | run.strategies.in_run());
        let names =
            list(runner.testbed.contract().strategies(applied).map(|(_, strategy)| format!("“{}”", strategy.name)));
        if applied != 0 {
            let message = format!(
                "The declared condition of {names} holds on the standard itself. A strategy that is active in the official \
                 test is no exception, and it exempts nearly every test. Check its `when`."
            );
            runner.warn("declared-on-standard", message);
        }
        let scenario = runner.testbed.scenario;
        let checked =
            self.standard_runs(scenario).try_for_each(|standard| scenario.contract.check_percentages(&standard));
        Ok(checked.map_err(|error| error.in_file(&scenario.path))?)
    }

    /// The runs of each standard, for each combination of parameters.
    pub fn standard_runs<'b>(&'b self, scenario: &'b Scenario) -> impl Iterator<Item = StandardRuns<'b>> {
        self.samples.iter().enumerate().map(|(index, sample)| StandardRuns {
            name: &scenario.standards[index / self.combinations].name,
            runs: sample.behaviours.iter().zip(sample.weights.iter().copied()).collect(),
        })
    }

    /// Runs the standard a little more after a round, since rare modes and leaks show only in time.
    pub fn extend(&mut self, runner: &mut Runner, round: u64) -> Flow<()> {
        if runner.testbed.controller.is_deterministic() {
            return Ok(());
        }
        let first = runner.testbed.space.fixed_trace(0).map(|_| &self.samples[0].behaviours[..]);
        self.leaks.watch(runner, first, Self::is_audit_due(round))?;
        let count = self.samples.len() as u64;
        let in_all = ((1.0 / runner.testbed.rarity()) as u64).min(NOISY_RUNS_IN_ALL);
        let least = if runner.is_noisy() { in_all.div_ceil(count).max(NOISY_RUNS_EACH) } else { 0 };
        let mut sizes: Vec<u64> = self.samples.iter().map(|sample| sample.runs).collect();
        sizes[(round % count) as usize] += if runner.is_deterministic() { 1 } else { 2 };
        sizes.iter_mut().for_each(|size| *size = least.max(*size));
        self.grow(runner, &sizes, false)
    }

    /// Checks for leaks that cost extra runs are made after rounds 1, 2, 4, 8 and so on. `round` counts from 0.
    pub fn is_audit_due(round: u64) -> bool {
        (round + 1).is_power_of_two()
    }

    fn grow(&mut self, runner: &mut Runner, sizes: &[u64], must_succeed: bool) -> Flow<()> {
        let testbed = runner.testbed;
        let mut wanted = Vec::new();
        for (index, size) in sizes.iter().enumerate() {
            let Some(inputs) = testbed.space.fixed_trace(index / self.combinations) else { continue };
            let missing = testbed.sample_limit(inputs.steps()).min(*size).saturating_sub(self.samples[index].runs);
            wanted.extend((0..missing).map(|_| (index, RunRequest::new(inputs, index % self.combinations))));
        }
        runner.tell(Event::Expect(wanted.len() as u64));
        // The first run tells how long the others will take.
        let (first, others) = wanted.split_at(usize::from(must_succeed).min(wanted.len()));
        let batches = std::iter::once(first).chain(others.chunks(testbed.room_for(testbed.longest_standard())));
        for (turn, wanted) in batches.enumerate() {
            if turn == 1 {
                let what = format!("Running the standard takes {}", count(others.len() as u64, "more run"));
                runner.announce(&what, runner.pace() * others.len() as u32, "");
            }
            let requests: Vec<RunRequest> = wanted.iter().map(|(_, request)| *request).collect();
            let made = runner.run(Purpose::Standard, runner.safe_start(), &requests)?;
            for (&(index, request), run) in wanted.iter().zip(made) {
                match &run.fault {
                    Some(fault) if must_succeed => {
                        return Err(testbed.standard_failed(index / self.combinations, request, fault));
                    }
                    Some(fault) => runner.note_standard_fault(fault),
                    None => {}
                }
                self.samples[index].add(run);
            }
        }
        wanted.into_iter().try_for_each(|(index, request)| self.samples[index].report_variation(runner, request))
    }

    /// Whether the standard fails often enough to match any fault of `case`. One that no longer runs at all, as when a
    /// licence has expired, ends the campaign.
    pub fn fail_too(&self, runner: &mut Runner, case: &Case) -> Flow<bool> {
        let testbed = runner.testbed;
        if testbed.controller.is_deterministic() {
            return Ok(false);
        }
        let standard = testbed.standard_of(case);
        for failures in 1..=FAILURES_IN_A_ROW {
            let Some(fault) = runner.run_one(Purpose::Standard, Start::Cold, standard)?.fault else { break };
            if failures == FAILURES_IN_A_ROW {
                runner.warn(
                    "state-leak",
                    "The standard ran at first, and now fails every time, even in a new process. State that earlier \
                     runs left behind, such as a file or a used-up licence, is the likely cause.",
                );
                return Err(testbed.standard_failed(case.standard, standard, &fault));
            }
        }
        Ok(self.of(case).is_some_and(|sample| {
            sample.faults >= COMMON_FAULTS && sample.faults as f64 >= 2.0 * testbed.rarity() * sample.runs as f64
        }))
    }
}
