//! What one test showed.

use super::clusters::Place;
use crate::contract::{Allowance, Behaviour, Gap, InputGap};
use crate::decide::Suspect;
use crate::format::{FindingKind, Worst};
use crate::lang::Scratch;
use crate::runner::{Observation, Sample};
use crate::search::{Case, Family, Feedback, Plan, Space, Variation, Workbench};
use crate::shrink::Trigger;
use crate::trace::{Sides, Summary};

/// Every test before this one is watched for changes of regime, and marked in the coverage.
const EARLY_TESTS: u64 = 4096;
/// Of the later tests, one in so many is marked. The number shares no factor with the turns of the search's families.
const MARKED_ONE_IN: u64 = 17;

/// Which known triggers are taken out of a test before it runs.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Undo {
    /// Every test that hangs costs a whole timeout.
    #[default]
    Hangs,
    /// To see whether a test violates the contract for some other reason too.
    All,
}

#[derive(Default)]
pub struct Trial {
    /// Counted from 0 within this shard.
    pub index: u64,
    /// Counted from 1 across all shards.
    pub number: u64,
    pub plan: Plan,
    pub undo: Undo,
    /// The known triggers that were taken out of the test.
    pub undone: Vec<usize>,
    pub seed: u64,
    /// `None` where no output was judged.
    pub gap: Option<Gap>,
    pub nearest: InputGap,
    /// The input distance that belongs to the gap.
    pub input_distance: f64,
    pub fault: Option<FindingKind>,
    /// Whether the contract covers the whole test, so that a fault counts.
    pub is_covered: bool,
    pub is_perturbed: bool,
    /// Whether only continuity is demanded of its last step.
    pub is_uncommitted: bool,
    pub has_own_standard: bool,
    /// What its own standard input gave, where that was drawn from a set.
    pub own_standard_measures: Vec<f64>,
    pub own_standard_is_past_limit: bool,
    pub needed_cold_start: bool,
    pub steps: usize,
    /// The mean, least and greatest value of each input.
    pub inputs: Vec<Summary>,
    /// Where it lies, for the tests that stand for all.
    pub place: Option<Place>,
    pub measures: Vec<f64>,
    /// Under noise, the value of each judged signal whose mean may be compared; on the standard, only if that is its own.
    pub averages: Sides<Vec<f64>>,
    /// The declared strategies that applied, one bit each.
    pub strategies: u64,
    /// If any did: the figures under the contract's own bound, and the strategies that applied where they were taken.
    pub undeclared: Option<Box<(Worst, u64)>>,
    /// The first judged value, to tell whether the outputs ever change.
    pub level: f64,
    pub feedback: Feedback,
    /// For each free input, the cells of its tube that the test reached, and all of them.
    pub cells: Vec<[u128; 2]>,
    /// For each free input, the least and the greatest value that it took.
    pub extremes: Vec<(f64, f64)>,
    /// The test's run and the nearest standard run, where they may be needed again.
    pub runs: Option<Box<Sides<Observation>>>,
}

impl Trial {
    /// The distance over its bound; -1 where no output was judged.
    pub fn ratio(&self) -> f64 {
        self.gap.map_or(-1.0, |gap| gap.ratio)
    }

    /// The order in which suspects are decided. A fault outranks every distance.
    pub fn urgency(&self) -> f64 {
        if self.fault.is_some() { f64::MAX } else { self.ratio() }
    }

    pub fn is_suspect(&self) -> bool {
        self.ratio() > 1.0 || (self.fault.is_some() && self.is_covered)
    }

    /// Whether only a declared strategy keeps it within the contract.
    pub fn is_exempted(&self) -> bool {
        !self.is_suspect() && self.undeclared.as_ref().is_some_and(|judged| judged.0.excess() > Some(0.0))
    }

    /// The run of this test's own standard input, if that failed.
    pub fn failed_standard(&self) -> Option<&Observation> {
        let standard = &self.runs.as_ref()?.standard;
        (self.plan.base_moves.is_empty() && standard.fault.is_some()).then_some(standard)
    }

    /// Fills `case` with the test's inputs, and says which of the known `triggers` it took out.
    pub fn render(&self, space: &Space, triggers: &[Trigger], bench: &mut Workbench, case: &mut Case) -> Vec<usize> {
        space.render(&self.plan, bench, case);
        let applies = |trigger: &Trigger| self.undo == Undo::All || trigger.kind == FindingKind::Timeout;
        let undone: Vec<usize> = (0..triggers.len())
            .filter(|&at| applies(&triggers[at]) && triggers[at].undo(space, case, self.index))
            .collect();
        if !undone.is_empty() {
            space.repair(case, bench);
        }
        undone
    }

    /// The inputs of the test again. Triggers that became known after it ran are left in it.
    pub fn case(&self, space: &Space, triggers: &[Trigger]) -> Case {
        let mut case = Case::default();
        let known_then = &triggers[..self.undone.last().map_or(0, |last| last + 1)];
        self.render(space, known_then, &mut Workbench::default(), &mut case);
        case
    }

    /// Call it only if the test is a suspect.
    pub fn suspect(&self, space: &Space, triggers: &[Trigger]) -> Suspect {
        let runs = self.runs.as_deref().expect("a suspect keeps its runs").clone();
        Suspect { test: self.number, case: self.case(space, triggers), runs, ratio: self.urgency() }
    }

    /// Under `repeat`, finds the pass that lies furthest from the standard. From here on the test is judged in that
    /// pass, and `test` holds its measures.
    pub fn choose_pass(
        &mut self,
        space: &Space,
        (case, allowance): &(Case, Allowance),
        standard: &Sample,
        test: &mut Observation,
        scratch: &mut Scratch,
    ) {
        let (Some(Variation::Repeated { passes, .. }), None) = (case.variation(), &test.fault) else { return };
        let mut ratio_in = |variation: Variation| {
            let steps = variation.judged_steps(case.test.steps()).unwrap_or_default();
            space.contract.measure_pass(&case.test, steps, &mut test.behaviour, scratch);
            let gap = space.contract.furthest_from(allowance, &standard.behaviours, &test.behaviour);
            gap.map_or(f64::NEG_INFINITY, |(gap, _)| gap.ratio)
        };
        let each = (1..=passes).map(|judged| Variation::Repeated { passes, judged });
        let ratios = each.map(|variation| (ratio_in(variation), variation));
        if let Some((_, furthest)) = ratios.reduce(|most, next| if next.0 > most.0 { next } else { most }) {
            // This leaves the measures and the declared strategies of that pass in `test`.
            ratio_in(furthest);
            self.plan.variation = Some(furthest);
        }
    }

    /// Takes in the test's run, and says which of the standard's runs is nearest to it.
    pub fn assess(
        &mut self,
        space: &Space,
        (case, allowance): &(Case, Allowance),
        standard: &Sample,
        test: &Observation,
        is_noisy: bool,
    ) -> usize {
        let is_early = self.index < EARLY_TESTS;
        let is_marked = is_early || self.index.is_multiple_of(MARKED_ONE_IN);
        self.place = is_marked.then(|| Place::from_summaries(space, case, &self.inputs));
        self.steps = case.test.steps();
        self.seed = test.seed;
        self.nearest = allowance.nearest;
        self.input_distance = allowance.nearest.distance;
        self.fault = test.fault_kind();
        self.is_covered = allowance.covers_run();
        self.is_uncommitted = allowance.uncommitted_from.is_some();
        self.is_perturbed =
            self.nearest.distance > 0.0 || case.varied.is_some() || case.parameters[0] != case.parameters[1];
        if let Some(own) =
            standard.behaviours.first().filter(|_| self.has_own_standard && self.plan.base_moves.is_empty())
        {
            self.own_standard_measures.clone_from(&own.measures);
            self.own_standard_is_past_limit = space.contract.past_limit(allowance, own).is_some();
        }
        if self.fault.is_some() {
            return 0;
        }
        self.measures.clone_from(&test.behaviour.measures);
        let nearest = self.judge(space, allowance, standard, test);
        if is_noisy {
            let own = standard.behaviours.first().filter(|_| self.has_own_standard);
            self.averages.test = space.contract.averages(allowance, &test.behaviour);
            self.averages.standard = own.map(|run| space.contract.averages(allowance, run)).unwrap_or_default();
        }
        self.strategies = test.behaviour.strategies.in_run();
        if self.strategies != 0 {
            self.undeclared = judge_undeclared(space, allowance, standard, &test.behaviour);
        }
        // Later on, a quarter of the tests that changes of regime led to are watched.
        let other = standard.behaviours.get(usize::from(nearest == 0)).filter(|_| is_noisy);
        let is_watched = is_early || (self.plan.family == Family::Steered && self.index % 64 < 16);
        if is_watched && is_noisy == other.is_some() {
            self.feedback.watch(allowance, [&standard.behaviours[nearest], &test.behaviour], other);
        }
        if self.gap.is_some() && allowance.whole && is_marked {
            self.cells = vec![[0; 2]; space.free.len()];
            for (&input, cells) in space.free.iter().zip(&mut self.cells) {
                space.mark_cells(case, input, self.index, cells);
            }
            self.extremes =
                space.free.iter().map(|input| (self.inputs[*input].least, self.inputs[*input].greatest)).collect();
        }
        nearest
    }

    /// Judges `test` against the nearest of the standard's runs, and says which one that is.
    pub fn judge(&mut self, space: &Space, allowance: &Allowance, standard: &Sample, test: &Observation) -> usize {
        let contract = space.contract;
        let test = &test.behaviour;
        let nearest = match &standard.behaviours[..] {
            [] => return 0,
            [_] => None,
            several => contract.furthest_from(allowance, several, test),
        };
        let index = nearest.map_or(0, |(_, index)| index);
        let sides = [&standard.behaviours[index], test];
        self.gap = nearest.map(|(gap, _)| gap);
        self.feedback.clear_scores(contract);
        for term in 0..contract.outputs.len() {
            let gap = match nearest {
                Some((gap, _)) if gap.term == term => Some(gap),
                Some((gap, _)) => contract.term_gap(term, allowance, gap.slot, sides),
                None => contract.widest_of_term(term, allowance, sides),
            };
            gap.iter().for_each(|gap| self.feedback.score(contract, gap, sides, &standard.behaviours[0]));
            self.gap = Gap::wider(self.gap, gap);
        }
        if let Some(gap) = self.gap {
            self.input_distance = allowance.input_distance(gap.slot);
            self.level = test.value(&contract.outputs[gap.term], gap.slot);
        }
        index
    }
}

/// What a test would show if no strategy had been declared, and which ones applied there.
fn judge_undeclared(
    space: &Space,
    allowance: &Allowance,
    standard: &Sample,
    test: &Behaviour,
) -> Option<Box<(Worst, u64)>> {
    let mut allowance = allowance.clone();
    allowance.ignores_declared = true;
    let (gap, nearest) = space.contract.furthest_from(&allowance, &standard.behaviours, test)?;
    let figures =
        space.contract.figures(&allowance, test.outputs.steps(), Some((gap, [&standard.behaviours[nearest], test])));
    let strategies = test.strategies.at(gap.slot);
    (strategies != 0).then(|| Box::new((figures, strategies)))
}
