//! A black box that can only be run from its start. A state is the input sequence that led to it.

use std::time::{Duration, Instant};

use super::Source;
use super::black_box::{resemble, sampled_row, unsteady};
use crate::controller::{Controller, Job, Run, Session, Start};
use crate::error::{Error, Result};
use crate::exhaustive::budget::{Explored, Halt};
use crate::exhaustive::intern::Interner;
use crate::exhaustive::store::{Move, Reaction, Row, State, Store, Trouble};
use crate::format::FindingKind;
use crate::scenario::Scenario;
use crate::trace::Trace;

/// Sequences that one session runs between two looks at the limits.
const BATCH: usize = 32;
/// A controller that does not claim to be deterministic is repeated up to this often while the check is young,
/// since a few repeats of a few inputs would miss a rare mode.
const MOST_REPEATS: usize = 200;
const REPEAT_TIME: Duration = Duration::from_secs(1);
/// Batches whose first and last runs are made from a cold start, so that state which outlasts a run shows.
const AUDITS: u32 = 16;
/// Spreads the seeds, so that every run has its own and neighbours have little in common.
const SEED_STRIDE: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct Sequences<'c> {
    scenario: &'c Scenario,
    sessions: Vec<Box<dyn Session + 'c>>,
    /// How often each sequence is run, to see that it gives the same outputs.
    repeats: usize,
    repeat_until: Instant,
    /// A parameter set alone; or the state before, a letter, and the outputs that it gave.
    states: Interner<u32>,
    sequences: u64,
    audits_left: u32,
}

impl<'c> Sequences<'c> {
    pub fn new(controller: &'c dyn Controller, scenario: &'c Scenario, store: &Store) -> Result<Self> {
        let sessions = (0..store.budget.limits.jobs.max(1)).map(|_| controller.session()).collect::<Result<_>>()?;
        let is_claimed = scenario.controller.as_ref().is_some_and(|spec| spec.deterministic);
        // A longer sequence repeats its prefixes anyway.
        let repeats = if scenario.is_sequential() && !is_claimed { 3 } else { 2 };
        let spare = if is_claimed { Duration::ZERO } else { REPEAT_TIME.min(store.budget.limits.time / 10) };
        Ok(Self {
            scenario,
            sessions,
            repeats,
            repeat_until: Instant::now() + spare,
            states: Interner::new(&store.budget),
            sequences: 0,
            audits_left: if controller.can_leak_state() { AUDITS } else { 0 },
        })
    }

    /// The parameter set of a state, and each letter and output on the way to it.
    fn history(&self, mut state: State) -> (usize, Vec<(Row, Row)>) {
        let mut steps = Vec::new();
        while let [before, letter, output] = self.states[state] {
            steps.push((letter, output));
            state = before;
        }
        steps.reverse();
        (self.states[state][0] as usize, steps)
    }

    /// A run for each job; `None` for those that a timeout before them left unmade.
    fn run_all(&mut self, jobs: &[Job], is_new_batch: bool) -> Result<Vec<Option<Run>>> {
        let share = jobs.len().div_ceil(self.sessions.len());
        let audits = is_new_batch && self.audits_left > 0;
        self.audits_left -= u32::from(audits);
        let work = |session: &mut Box<dyn Session + 'c>, jobs: &[Job]| {
            let mut runs = vec![Run::default(); jobs.len()];
            let made = session.run(jobs, Start::Warm, &mut runs)?;
            for at in [0, made - 1].into_iter().filter(|_| audits && made == jobs.len()) {
                session.run(&jobs[at..=at], Start::Cold, &mut runs[at..=at])?;
            }
            Ok(runs.into_iter().enumerate().map(move |(index, run)| (index < made).then_some(run)))
        };
        std::thread::scope(|scope| {
            let shares = self.sessions.iter_mut().zip(jobs.chunks(share));
            let spawn = |(session, jobs)| std::thread::Builder::new().spawn_scoped(scope, move || work(session, jobs));
            let workers = shares.map(spawn).collect::<std::io::Result<Vec<_>>>().map_err(|error| {
                Error::new(format!("cannot start a thread: {error}")).fix("use fewer --jobs, or raise `ulimit -u`")
            })?;
            let mut runs = Vec::new();
            for worker in workers {
                let made: Result<_> = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                runs.extend(made?);
            }
            Ok(runs)
        })
    }

    /// The reaction that the runs of one sequence show.
    fn react(
        &mut self,
        (state, letter): (State, Row),
        past: &[(Row, Row)],
        runs: &[Run],
        store: &mut Store,
    ) -> Explored<Reaction> {
        let Some(first) = runs.first() else { return Ok(store.troubled(Trouble::untried())) };
        if runs.iter().any(|run| run.fault.is_some() != first.fault.is_some()) {
            return Err(unsteady());
        }
        if let Some(fault) = &first.fault {
            return Ok(store.troubled(fault.clone().into()));
        }
        let output = sampled_row(first.outputs.row(past.len()), store);
        let expected = || past.iter().map(|(_, output)| *output).chain([output]).enumerate();
        if !runs.iter().all(|run| expected().all(|(step, row)| resemble(store.floats(row), run.outputs.row(step)))) {
            return Err(unsteady());
        }
        Ok(store.reactions.intern(&[Move { output, next: self.states.intern(&[state, letter, output]) }]))
    }
}

impl Source for Sequences<'_> {
    fn initial(&mut self, parameter_set: usize, _: &mut Store) -> Explored<Vec<State>> {
        Ok(vec![self.states.intern(&[parameter_set as u32])])
    }

    fn expand(&mut self, state: State, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>> {
        let (parameter_set, past) = self.history(state);
        let (scenario, mut reactions, mut hung) = (self.scenario, Vec::new(), false);
        for batch in letters.chunks(BATCH * self.sessions.len()) {
            store.budget.spend(batch.len() * 100).and_then(|()| store.budget.look())?;
            self.sequences += batch.len() as u64;
            if self.sequences > store.budget.limits.runs {
                return Err(Halt::Runs);
            }
            let sequence = |&last: &Row| {
                let letters: Vec<Row> = past.iter().map(|(letter, _)| *letter).chain([last]).collect();
                store.trace(&letters, scenario.interface.inputs.len())
            };
            let traces: Vec<Trace> = batch.iter().map(sequence).collect();
            let mut runs = vec![Vec::new(); batch.len()];
            for repeat in 0..MOST_REPEATS {
                if repeat >= self.repeats && (hung || Instant::now() >= self.repeat_until) {
                    break;
                }
                // Each repeat has other runs before it, which shows up state that leaks between them.
                let mut order: Vec<usize> = (0..batch.len()).filter(|_| !hung).collect();
                order.rotate_left(if hung { 0 } else { repeat % batch.len() });
                if repeat % 2 == 1 {
                    order.reverse();
                }
                let job = |(place, &index): (usize, &usize)| Job {
                    inputs: &traces[index],
                    parameters: &scenario.parameter_sets[parameter_set],
                    seed: (store.fidelity.runs + place as u64 + 1).wrapping_mul(SEED_STRIDE),
                };
                let jobs: Vec<Job> = order.iter().enumerate().map(job).collect();
                let made = if hung { Vec::new() } else { self.run_all(&jobs, repeat == 0)? };
                for (index, run) in order.into_iter().zip(made) {
                    hung |= run
                        .as_ref()
                        .is_none_or(|run| run.fault.as_ref().is_some_and(|f| f.kind == FindingKind::Timeout));
                    store.fidelity.runs += u64::from(run.is_some());
                    runs[index].extend(run);
                }
            }
            for (&letter, runs) in batch.iter().zip(runs) {
                reactions.push(self.react((state, letter), &past, &runs, store)?);
            }
        }
        Ok(reactions)
    }

    fn states(&self) -> usize {
        self.states.len()
    }
}
