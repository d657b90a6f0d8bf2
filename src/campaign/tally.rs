//! What the tests add up to: the figures that say how much a pass is worth.

use serde::{Deserialize, Serialize};

use super::trial::Trial;
use crate::contract::{Contract, ScatterBuilder};
use crate::finding::{Pair, Side};
use crate::format::{Exempted, Worst};
use crate::runner::{Purpose, RunRequest, Runner, Testbed};
use crate::search::Family;
use crate::shrink::Trigger;

/// How many runs are kept to hold against a stand-in model.
const KEPT_RUNS: usize = 256;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    pub unjudged: u64,
    pub perturbed: u64,
    /// The judged tests of the independent random family, and those of them that went past the bound.
    pub random: u64,
    pub random_beyond: u64,
    /// Whether any judged value differed from its standard's, and whether any differed from another test's.
    pub outputs_moved: bool,
    pub levels: Option<(f64, f64)>,
    /// For each input that tests may perturb, the cells that were reached, and all of them.
    pub cells: Vec<(usize, [u128; 2])>,
    pub scatter: ScatterBuilder,
    pub closest: Option<Closest>,
    /// Under `comprehensive`, the pairs of inputs between which a jump was sought.
    #[serde(default)]
    pub continuity_searches: u64,
    /// Tests in which any declared strategy applied, and what each strategy exempted.
    #[serde(default)]
    pub under_declarations: u64,
    #[serde(default)]
    pub exempted: Vec<Exempted>,
    /// The steps of the longest judged test.
    #[serde(default)]
    pub longest: usize,
    /// Some runs that were made, to compare with a stand-in model.
    #[serde(default)]
    pub kept_runs: Vec<Side>,
    /// For each input of `cells`, the least and the greatest value that a judged test gave it.
    #[serde(default)]
    pub extremes: Vec<(f64, f64)>,
}

/// The pair that came nearest to its bound, or passed it furthest.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Closest {
    pub ratio: f64,
    pub figures: Worst,
    pub pair: Pair,
}

impl Tally {
    /// `free` are the inputs that tests may perturb.
    pub fn new(free: &[usize]) -> Self {
        Self { cells: free.iter().map(|input| (*input, [0; 2])).collect(), ..Self::default() }
    }

    /// The ratio above which the runs of a test are needed here.
    pub fn keeps_runs_above(&self, testbed: Testbed) -> f64 {
        if self.has_room_for_runs(testbed) { f64::NEG_INFINITY } else { self.record() }
    }

    fn has_room_for_runs(&self, testbed: Testbed) -> bool {
        let room = testbed.room_for(testbed.longest_standard()) / 8;
        testbed.scenario.fallback.is_some() && self.kept_runs.len() < KEPT_RUNS.min(room)
    }

    /// The ratio that a test must pass to be the closest.
    fn record(&self) -> f64 {
        self.closest.as_ref().map_or(-1.0, |closest| closest.ratio)
    }

    /// Takes in a batch of tests, and has the runner count their runs.
    pub fn add(&mut self, runner: &mut Runner, triggers: &[Trigger], trials: &[Trial]) {
        let testbed = runner.testbed;
        for trial in trials {
            runner.count_test();
            runner.count(Purpose::Standard, u64::from(trial.has_own_standard));
            self.count(trial);
            self.count_strategies(testbed.contract(), trial);
            // A test under a declared strategy has another bound, and is listed with that strategy.
            if let Some(gap) = trial.gap.as_ref().filter(|_| trial.strategies == 0) {
                self.scatter.add(testbed.contract().scatter_point(&trial.nearest, trial.input_distance, gap));
            }
        }
        if trials.iter().any(|trial| trial.needed_cold_start) {
            runner.note_worn_process();
        }
        let as_drawn = trials.iter().filter(|trial| trial.undone.is_empty() && trial.strategies == 0);
        let judged = as_drawn.filter_map(|trial| Some((trial, trial.gap?, trial.runs.as_deref()?)));
        for (trial, _, runs) in judged.clone() {
            if (trial.plan.on_grid || trial.plan.family == Family::Opening) && self.has_room_for_runs(testbed) {
                let case = trial.case(testbed.space, triggers);
                self.kept_runs.push(testbed.side(RunRequest::test_of(&case), &runs.test));
            }
        }
        if let Some((trial, gap, runs)) = judged.rev().max_by(|a, b| a.1.ratio.total_cmp(&b.1.ratio))
            && gap.ratio > self.record()
        {
            let case = trial.case(testbed.space, triggers);
            let sides = [&runs.standard.behaviour, &runs.test.behaviour];
            let figures = testbed.contract().figures(&testbed.allowance(&case), case.test.steps(), Some((gap, sides)));
            self.closest = Some(Closest { ratio: gap.ratio, figures, pair: testbed.pair(&case, runs) });
        }
    }

    fn count_strategies(&mut self, contract: &Contract, trial: &Trial) {
        self.under_declarations += u64::from(trial.strategies != 0);
        self.exempted.resize_with(contract.declared.len(), Exempted::default);
        for (index, _) in contract.strategies(trial.strategies) {
            let judged = trial.undeclared.as_deref().filter(|(_, strategies)| strategies >> index & 1 == 1);
            let worst = judged.map(|(figures, _)| figures.clone());
            let past_bound = u64::from(worst.as_ref().is_some_and(|figures| figures.excess() > Some(0.0)));
            self.exempted[index].merge(Exempted { tests: 1, past_bound, worst });
        }
    }

    fn count(&mut self, trial: &Trial) {
        let is_judged = trial.gap.is_some() || trial.is_suspect();
        self.unjudged += u64::from(!is_judged);
        self.longest = self.longest.max(if is_judged { trial.steps } else { 0 });
        self.perturbed += u64::from(is_judged && trial.is_perturbed);
        if is_judged && trial.plan.family == Family::Random && trial.undone.is_empty() && trial.strategies == 0 {
            self.random += 1;
            self.random_beyond += u64::from(trial.is_suspect());
        }
        if let Some(gap) = trial.gap {
            self.outputs_moved |= gap.has_moved;
            self.include_levels((trial.level, trial.level));
        }
        self.include_cells(trial.cells.iter().copied());
        self.include_extremes(&trial.extremes);
    }

    fn include_extremes(&mut self, more: &[(f64, f64)]) {
        if self.extremes.is_empty() {
            self.extremes = more.to_vec();
        }
        for ((least, greatest), (low, high)) in self.extremes.iter_mut().zip(more) {
            *least = least.min(*low);
            *greatest = greatest.max(*high);
        }
    }

    fn include_levels(&mut self, (low, high): (f64, f64)) {
        self.levels = Some(self.levels.map_or((low, high), |(least, most)| (least.min(low), most.max(high))));
    }

    fn include_cells(&mut self, more: impl Iterator<Item = [u128; 2]>) {
        self.cells
            .iter_mut()
            .zip(more)
            .for_each(|((_, cells), more)| *cells = [cells[0] | more[0], cells[1] | more[1]]);
    }

    pub fn merge(&mut self, other: Self) {
        self.unjudged += other.unjudged;
        self.perturbed += other.perturbed;
        self.continuity_searches += other.continuity_searches;
        self.longest = self.longest.max(other.longest);
        self.under_declarations += other.under_declarations;
        self.exempted.resize_with(self.exempted.len().max(other.exempted.len()), Exempted::default);
        self.exempted.iter_mut().zip(other.exempted.iter().cloned()).for_each(|(own, other)| own.merge(other));
        self.random += other.random;
        self.random_beyond += other.random_beyond;
        self.outputs_moved |= other.outputs_moved;
        other.levels.into_iter().for_each(|levels| self.include_levels(levels));
        self.include_extremes(&other.extremes);
        self.include_cells(other.cells.iter().map(|(_, cells)| *cells));
        if other.record() > self.record() {
            self.closest = other.closest;
        }
        self.scatter.merge(other.scatter);
    }
}
