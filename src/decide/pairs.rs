//! Pairs of a standard run and a test run that share one seed. Noise that follows the seed cancels within a pair.

use rand::seq::SliceRandom;

use crate::contract::Allowance;
use crate::controller::Start;
use crate::format::Shift;
use crate::runner::{Flow, Observation, Purpose, RunRequest, Runner, note_variation, seed_of_run};
use crate::search::{Case, rng};
use crate::trace::{Role, Sides};

/// A run that gives nothing to compare is made again with a new seed, at most this often.
const REDRAWS: usize = 8;

pub struct Pairs<'p> {
    case: &'p Case,
    allowance: Allowance,
    purpose: Purpose,
    start: Start,
    /// For each pair, each side's value of each judged signal.
    values: Vec<Sides<Vec<f64>>>,
    /// The first pairs, whole.
    pub kept: Vec<Sides<Observation>>,
    /// Whether the runs of one side were seen to differ.
    pub is_varied: bool,
}

impl<'p> Pairs<'p> {
    pub fn new(runner: &Runner, case: &'p Case, purpose: Purpose, start: Start) -> Self {
        let allowance = runner.testbed.allowance(case);
        Self { case, allowance, purpose, start, values: Vec::new(), kept: Vec::new(), is_varied: false }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The declared strategies that applied in the first test run.
    pub fn strategies(&self) -> u64 {
        self.kept.first().map_or(0, |pair| pair.test.behaviour.strategies.in_run())
    }

    /// The pairs in which both sides have a value of this judged signal, in the order in which they were made.
    pub fn of(&self, term: usize) -> Vec<Sides<f64>> {
        let pairs = self.values.iter().map(|pair| pair.as_ref().map(|values| values[term]));
        pairs.filter(|pair| pair.standard.is_finite() && pair.test.is_finite()).collect()
    }

    /// Makes `more` pairs, with all their runs in random order. With a `shift`, a run that cannot serve it is made again
    /// on its own, so that each side keeps the distribution of its usable runs. Says whether all pairs then serve it.
    pub fn grow(&mut self, runner: &mut Runner, more: usize, shift: Option<Shift>) -> Flow<bool> {
        let testbed = runner.testbed;
        let requests = testbed.requests(self.case);
        let room = testbed.room_for(self.case.test.steps()) / 2;
        let goal = self.len() + more;
        while self.len() < goal {
            for mut pair in self.run_pairs(runner, requests, room.min(goal - self.len()))? {
                for role in Role::BOTH {
                    let mut redraws = 0;
                    while shift.is_some_and(|shift| !self.serves(runner, shift, role, &pair[role])) {
                        if redraws == REDRAWS {
                            return Ok(false);
                        }
                        pair[role] = runner.run_one(self.purpose, self.start, requests[role])?;
                        redraws += 1;
                    }
                    if self.kept.first().is_some_and(|first| !first[role].is_like(&pair[role])) {
                        self.is_varied = true;
                        if !runner.is_noisy() {
                            note_variation(runner, requests[role], std::slice::from_ref(&pair[role]))?;
                        }
                    }
                }
                self.values.push(pair.as_ref().map(|run| testbed.contract().averages(&self.allowance, &run.behaviour)));
                if self.kept.len() < room.min(super::fresh_runs::KEPT) {
                    self.kept.push(pair);
                }
            }
        }
        Ok(true)
    }

    fn run_pairs(
        &self,
        runner: &mut Runner,
        requests: Sides<RunRequest>,
        pairs: usize,
    ) -> Flow<Vec<Sides<Observation>>> {
        let mut turns: Vec<(usize, Role)> = (0..pairs).flat_map(|pair| Role::BOTH.map(|role| (pair, role))).collect();
        turns.shuffle(&mut rng(!runner.seed(), runner.other_runs()));
        let seed = |pair: usize| seed_of_run(!runner.seed(), runner.other_runs() + pair as u64);
        let batch: Vec<RunRequest> = turns.iter().map(|&(pair, role)| requests[role].seeded(seed(pair))).collect();
        let mut made = vec![Sides::<Observation>::default(); pairs];
        for ((pair, role), run) in turns.into_iter().zip(runner.run(self.purpose, self.start, &batch)?) {
            made[pair][role] = run;
        }
        Ok(made)
    }

    fn serves(&self, runner: &Runner, shift: Shift, role: Role, run: &Observation) -> bool {
        let has_value = runner.testbed.contract().averages(&self.allowance, &run.behaviour)[shift.term].is_finite();
        has_value && (role == Role::Standard || run.behaviour.strategies.in_run() == shift.strategies)
    }
}
