//! Whether a model can do what a controller was seen to do.
//!
//! Outputs must agree to half their grid, or to one grid step where the model is rounded, or to 1% where its state is.

use super::alphabet::Levels;
use super::budget::{Explored, Halt, Limits};
use super::machine::Machine;
use super::standards::chain;
use super::store::{Move, Row, Store, Trouble};
use super::subject::Subject;
use crate::contract::{coarseness, within};
use crate::error::Result;
use crate::exact::Exact;
use crate::finding::Side;
use crate::scenario::Scenario;
use crate::text::{list, quantity};
use crate::trace::{Signal, Trace};

/// A rounded state moves outputs by an amount that no grid tells. This share of their size is put down to it.
const ROUNDED_STATE_SHARE: f64 = 0.01;

#[derive(Debug, Clone, PartialEq)]
pub enum Fit {
    Agrees,
    /// Where and how, as a clause.
    Differs(String),
    /// The model does not cover the run's inputs, or a limit was hit.
    Unknown,
}

struct Follower<'a> {
    scenario: &'a Scenario,
    /// Inputs are moved to the nearest of these, and a difference after that proves nothing.
    levels: &'a [Levels],
    machine: Machine<'a>,
}

/// A run without outputs is one that failed.
pub fn fits(scenario: &Scenario, subject: Subject, limits: &Limits, runs: &[&Side]) -> Result<Vec<Fit>> {
    let levels = if subject.is_discrete() { subject.levels(scenario) } else { Vec::new() };
    let (mut store, mut sessions, mut found) = (Store::new(limits), Vec::new(), Vec::new());
    let halt = subject.open(scenario, &mut sessions, &mut store).and_then(|opened| {
        let mut follower = Follower { scenario, levels: &levels, machine: Machine::new(opened.source, &store) };
        runs.iter().try_for_each(|run| follower.follow(run, &mut store).map(|fit| found.push(fit)))
    });
    if let Err(Halt::Failed(error)) = halt {
        return Err(error);
    }
    found.resize(runs.len(), Fit::Unknown);
    Ok(found)
}

impl Follower<'_> {
    /// Keeps the states that the model can be in after giving the run's outputs.
    fn follow(&mut self, run: &Side, store: &mut Store) -> Explored<Fit> {
        let set = self.scenario.parameter_sets.iter().position(|set| *set == run.parameters);
        let Some(set) = set else { return Ok(Fit::Unknown) };
        let (mut states, mut is_covered) = (self.machine.initial(set, store)?, true);
        let has_failed = run.outputs.steps() < run.inputs.steps();
        let differs = |is_covered, clause| if is_covered { Fit::Differs(clause) } else { Fit::Unknown };
        for (step, letter) in chain(&run.inputs, self.levels, store)?.into_iter().enumerate() {
            is_covered &=
                store.floats(letter).zip(run.inputs.row(step)).all(|(a, b)| within((a - b).abs(), 0.0, b.abs()));
            let mut alike: Vec<Move> = Vec::new();
            for member in 0..self.machine.sets[states].len() {
                let state = self.machine.sets[states][member];
                let reaction = self.machine.react(state, &[letter], store)?[0];
                if has_failed && matches!(store.trouble(reaction), Some(Trouble::Fault(_))) {
                    return Ok(Fit::Agrees);
                }
                is_covered &= !store.has_gap(reaction);
                store.budget.spend(8 * store.sound_moves(reaction).len())?;
                let moves = store.sound_moves(reaction);
                let slack = self.slack(moves, store);
                alike.extend(moves.iter().filter(|one| has_failed || resembles(one.output, run, step, &slack, store)));
            }
            if alike.is_empty() && !has_failed {
                let interface = &self.scenario.interface;
                let (inputs, outputs) =
                    (values(&interface.inputs, &run.inputs, step), values(&interface.outputs, &run.outputs, step));
                return Ok(differs(
                    is_covered,
                    format!("at step {step}, with {inputs}, the controller gave {outputs}"),
                ));
            }
            states = self.machine.targets(&alike);
        }
        Ok(if has_failed { differs(is_covered, "a run of the controller failed".to_owned()) } else { Fit::Agrees })
    }

    /// How far each output may lie from the model's. That is a whole step of the grid where the model is rounded.
    fn slack(&self, moves: &[Move], store: &Store) -> Vec<f64> {
        let of = |(place, output): (usize, &Signal)| {
            let grid = output.grid.as_ref().map_or(0.0, Exact::to_f64);
            let (fidelity, values) =
                (&store.fidelity, moves.iter().map(|one| store.float(store.rows[one.output][place])));
            if output.is_whole() || !fidelity.is_approximate() {
                return grid / 2.0;
            }
            let share = if fidelity.rounded_states.is_empty() { 0.0 } else { ROUNDED_STATE_SHARE };
            let of_states = share * values.clone().fold(0.0, |most, value| value.abs().max(most));
            let of_intervals = if fidelity.interval_grid > 0.0 { spacing(values.collect()) } else { 0.0 };
            grid.max(of_states).max(of_intervals)
        };
        self.scenario.interface.outputs.iter().enumerate().map(of).collect()
    }
}

/// The usual step between values, which is what an interval's grid has become by the time that it reaches an
/// output. Two values may be two modes, and have none.
fn spacing(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.dedup();
    let mut steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    if steps.len() < 2 { 0.0 } else { steps[(steps.len() - 1) / 2] }
}

fn resembles(modelled: Row, run: &Side, step: usize, slack: &[f64], store: &Store) -> bool {
    let mut outputs = store.floats(modelled).zip(run.outputs.row(step)).zip(slack);
    outputs.all(|((modelled, seen), slack)| within((modelled - seen).abs(), slack + coarseness(seen), seen.abs()))
}

fn values(signals: &[Signal], trace: &Trace, step: usize) -> String {
    let named = signals.iter().zip(trace.row(step));
    list(named.map(|(signal, value)| format!("{} = {}", signal.name, quantity(value, &signal.unit))))
}
