//! What the tests add up to: the figures that say how much a pass is worth.

use serde::{Deserialize, Serialize};

use super::rig::{Order, Purpose};
use super::round::{Trial, Undo};
use super::rows::Rows;
use super::sample::Sample;
use super::{Campaign, Flow};
use crate::contract::ScatterBuilder;
use crate::exhaustive::Subject;
use crate::finding::Pair;
use crate::format::Worst;
use crate::search::Family;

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
}

/// The pair that came nearest to its bound, or passed it furthest.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Closest {
    pub ratio: f64,
    pub figures: Worst,
    pub pair: Pair,
}

impl Tally {
    /// The ratio that a test must pass to be the closest.
    pub fn record(&self) -> f64 {
        self.closest.as_ref().map_or(-1.0, |closest| closest.ratio)
    }

    fn add(&mut self, trial: &Trial) {
        let is_judged = trial.gap.is_some() || trial.is_suspect();
        self.unjudged += u64::from(!is_judged);
        self.perturbed += u64::from(is_judged && trial.is_perturbed);
        if is_judged && trial.plan.family == Family::Random && trial.undone.is_empty() {
            self.random += 1;
            self.random_beyond += u64::from(trial.is_suspect());
        }
        if let Some(gap) = trial.gap {
            self.outputs_moved |= gap.distance > 0.0;
            self.include_levels((trial.level, trial.level));
        }
        self.include_cells(trial.cells.iter().copied());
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
        self.random += other.random;
        self.random_beyond += other.random_beyond;
        self.outputs_moved |= other.outputs_moved;
        other.levels.into_iter().for_each(|levels| self.include_levels(levels));
        self.include_cells(other.cells.iter().map(|(_, cells)| *cells));
        if other.record() > self.record() {
            self.closest = other.closest;
        }
        self.scatter.merge(other.scatter);
    }
}

impl Campaign<'_> {
    /// Tests are counted from 1, across all shards.
    pub(super) fn number_of(&self, trial: &Trial) -> u64 {
        self.state.searcher.campaign_index(trial.index) + 1
    }

    pub(super) fn keeps_runs(&self) -> bool {
        self.scenario.fallback.is_some()
            && self.state.kept_runs.len() < KEPT_RUNS.min(self.room_for(self.longest_standard()) / 8)
    }

    pub(super) fn count(&mut self, trials: &mut [Trial], rows: &mut Rows) -> Flow<()> {
        let contract = self.space.contract;
        for trial in trials.iter_mut() {
            if trial.ratio() > 1.0 && self.state.nature.noisy {
                self.judge_again(trial)?;
            }
            rows.push(self.number_of(trial), trial, self.space.steps(trial.plan.standard))?;
            let outcome = &mut self.state.outcome;
            outcome.runs.tests += 1;
            outcome.runs.standard += u64::from(trial.has_own_standard);
            outcome.tally.add(trial);
            if let Some(gap) = &trial.gap {
                outcome.tally.scatter.add(contract.scatter_point(&trial.nearest, trial.input_distance, gap));
            }
        }
        if trials.iter().any(|trial| trial.needed_cold_start) {
            self.warn(
                "worn-process",
                "State leaks between runs: some failed in a process that had been used before, and then succeeded in a \
                 new one. Those failures were not held against the controller.",
            );
        }
        let whole =
            || trials.iter().filter(|trial| trial.gap.is_some() && trial.runs.is_some() && trial.undone.is_empty());
        for trial in whole().filter(|trial| trial.plan.on_grid || trial.plan.family == Family::Opening) {
            if let Some(runs) = trial.runs.as_ref().filter(|_| self.keeps_runs()) {
                let case = self.case_of(trial, Undo::Hangs);
                self.state.kept_runs.push(self.side(Order::test_of(&case), runs[1].seed, &runs[1].behaviour));
            }
        }
        let closest = whole().rev().max_by(|a, b| a.ratio().total_cmp(&b.ratio()));
        if let Some(trial @ Trial { gap: Some(gap), runs: Some(runs), .. }) = closest
            && gap.ratio > self.state.outcome.tally.record()
        {
            let (case, [standard, test]) = (self.case_of(trial, Undo::Hangs), &**runs);
            let judged = Some((*gap, [&standard.behaviour, &test.behaviour]));
            let figures = contract.figures(&self.allowance(&case), case.test.steps(), judged);
            let pair = self.pair(&case, [standard, test]);
            self.state.outcome.tally.closest = Some(Closest { ratio: gap.ratio, figures, pair });
        }
        Ok(())
    }

    /// Screening ran the standard more, which may have found this test its match.
    fn judge_again(&mut self, trial: &mut Trial) -> Flow<()> {
        let Some(mut runs) = trial.runs.take_if(|_| trial.undone.is_empty()) else { return Ok(()) };
        let case = self.case_of(trial, Undo::Hangs);
        let allowance = self.allowance(&case);
        if let Some(standard) = self.baseline_of(&case).map(|index| &self.state.baselines[index]) {
            runs[0] = standard.observation(trial.judge(self.space, &allowance, standard, &runs[1]));
        } else {
            // A standard that was drawn from a set has had one run, which says little of a noisy controller.
            let (mut standard, most): (Sample, u64) = ([runs[0].clone()].into_iter().collect(), self.own_runs(trial));
            while trial.ratio() > 1.0 && standard.runs < most {
                let size = 4 * standard.runs;
                self.grow(&mut standard, size, Purpose::Standard, self.standard_of(&case))?;
                runs[0] = standard.observation(trial.judge(self.space, &allowance, &standard, &runs[1]));
            }
        }
        trial.runs = Some(runs);
        Ok(())
    }

    /// The most runs of a test's own standard. Only those of a model, table or circuit cost next to nothing.
    fn own_runs(&self, trial: &Trial) -> u64 {
        match self.scenario.controller.as_ref().and_then(Subject::disclosed) {
            _ if self.is_finished() || self.pool.shared.is_interrupted() => 1,
            Some(_) => 64,
            None if trial.plan.family == Family::Random => 4,
            None => 1,
        }
    }
}
