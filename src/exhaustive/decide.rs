//! The order of work: list and shrink the machine, search its steps, search its measures, and find
//! the least bounds.

use rustc_hash::FxHashSet;

use super::Request;
use super::alphabet::{Levels, all_letters};
use super::budget::{Explored, Halt};
use super::demand::{is_floating, is_floating_source};
use super::inputs::Inputs;
use super::least::least_slack;
use super::machine::Machine;
use super::quotient::Quotient;
use super::search::{Event, Question, Survey, search};
use super::source::{Recorder, Source};
use super::standards::chain;
use super::store::{Row, Store};
use super::subject::Opened;
use super::witness::Witness;
use crate::contract::{Contract, Kind, OutputTerm, Semantics};
use crate::error::Result;
use crate::exact::Exact;
use crate::trace::Sides;

/// The work that listing the whole machine may take, before a search goes ahead without it.
const LISTING_WORK: u64 = 30_000_000;
/// The work that finding the least bounds may add, where the search is known to be finite.
const LEAST_WORK: u64 = 1_500_000_000;
/// The same where it may never end, so that a verdict which is already known is not kept waiting.
const LEAST_WORK_IF_ENDLESS: u64 = 10_000_000;

#[derive(Default)]
pub struct Decision {
    pub survey: Survey,
    pub states: usize,
    pub transitions: u64,
    /// The states that are left once equivalent ones are merged.
    pub classes: Option<usize>,
    /// For output terms, what `least_slack` gives.
    pub least: Vec<(usize, Exact)>,
    pub perturbed: Vec<bool>,
    /// The length of the longest run, where runs have one.
    pub longest: Option<usize>,
    /// The part of the state that took the most values, and how many.
    pub widest_state: Option<(String, usize)>,
}

/// A search for the outputs at every step, or one for the measures at the end.
struct Pass<'s> {
    with_measures: bool,
    inputs: Inputs<'s>,
}

pub fn decide(request: &Request, levels: &[Levels], store: &mut Store) -> Result<Decision> {
    let mut decision = Decision::default();
    // The inputs of one pair were drawn in floating point.
    store.fidelity.floating = has_floating_point(&request.scenario.contract) || request.only.is_some();
    let halt = explore(request, levels, &mut decision, store).err();
    match halt.or(decision.survey.halt.take()) {
        Some(Halt::Failed(error)) => return Err(error),
        halt => decision.survey.halt = halt,
    }
    Ok(decision)
}

fn has_floating_point(contract: &Contract) -> bool {
    let measures = contract.measures.iter().filter_map(|measure| measure.value.as_ref());
    measures.filter(|_| contract.judges_measures()).chain(contract.f()).any(|formula| is_floating(&formula.expr))
        || contract.outputs.iter().any(|term| is_floating_source(&term.source))
        || contract.inputs.iter().any(|term| term.kappa.is_none() && is_floating_source(&term.source))
}

fn explore(request: &Request, levels: &[Levels], decision: &mut Decision, store: &mut Store) -> Explored<()> {
    let (scenario, contract) = (request.scenario, &request.scenario.contract);
    let taken = if request.subject.is_discrete() { levels } else { &[] };
    let script = match request.only {
        Some(pair) => {
            Some(Sides { standard: chain(pair.inputs[0], taken, store)?, test: chain(pair.inputs[1], taken, store)? })
        }
        None => None,
    };
    let mut passes = Vec::new();
    for (with_measures, is_needed) in [(false, contract.judges_steps()), (true, contract.judges_measures())] {
        if is_needed {
            passes.push(Pass {
                with_measures,
                inputs: Inputs::new(scenario, levels, script.clone(), with_measures, store)?,
            });
        }
    }
    decision.longest = passes[0].inputs.longest();

    let mut sessions = Vec::new();
    let Opened { source, is_endless } = request.subject.open(scenario, &mut sessions, store)?;
    let mut machine = Machine::new(source, store);
    let depth = request.limits.depth.or(scenario.steps.filter(|_| is_endless && decision.longest.is_none()));
    let reach = depth.into_iter().chain(decision.longest).min().unwrap_or(usize::MAX);
    let is_worth_listing = !is_endless && script.is_none() && !scenario.is_sequential();
    let quotient = match is_worth_listing {
        true => listed(&mut machine, scenario.parameter_sets.len(), levels, (&passes[0].inputs, reach), store),
        false => Ok(None),
    };
    let outcome = quotient.and_then(|quotient| {
        decision.classes = quotient.as_ref().map(Quotient::states);
        match quotient {
            Some(quotient) => {
                survey(request, &mut Machine::new(Box::new(quotient), store), &mut passes, depth, decision, store)
            }
            None => survey(request, &mut machine, &mut passes, depth, decision, store),
        }
    });
    decision.states = machine.source.states();
    decision.transitions = machine.transitions;
    decision.perturbed =
        (0..levels.len()).map(|input| passes.iter().any(|pass| pass.inputs.perturbed[input])).collect();
    if outcome.is_err() || decision.survey.halt.is_some() {
        decision.widest_state = machine.source.widest_state();
    }
    outcome
}

/// The whole machine with its equivalent states merged, if every letter is on the grid and it is small enough.
fn listed(
    machine: &mut Machine,
    parameter_sets: usize,
    levels: &[Levels],
    (inputs, reach): (&Inputs, usize),
    store: &mut Store,
) -> Explored<Option<Quotient>> {
    if !levels.iter().all(Levels::is_finite) {
        return Ok(None);
    }
    store.budget.allow(Some(LISTING_WORK.min(store.budget.limits.work / 4)));
    let quotient = all_letters(levels, store).and_then(|letters| {
        let grid: FxHashSet<Row> = letters.iter().copied().collect();
        let is_on_grid = inputs.standards().listed_letters().all(|letter| grid.contains(&letter));
        is_on_grid.then(|| Quotient::of(machine, parameter_sets, &letters, reach, store)).transpose()
    });
    store.budget.allow(None);
    // What stops the listing may lie outside the contract. If not, the search meets it again.
    Ok(quotient.unwrap_or(None))
}

fn survey(
    request: &Request,
    machine: &mut Machine,
    passes: &mut [Pass],
    mut depth: Option<usize>,
    decision: &mut Decision,
    store: &mut Store,
) -> Explored<()> {
    let (scenario, contract) = (request.scenario, &request.scenario.contract);
    let sets = scenario.parameter_sets.len();
    store.budget.admit::<[usize; 16]>(sets.saturating_mul(sets))?;
    let parameters: Vec<Sides<usize>> = match request.only {
        Some(pair) => vec![pair.parameter_sets.into()],
        None => (0..sets * sets).map(|pair| Sides { standard: pair / sets, test: pair % sets }).collect(),
    };
    // With nothing judged on the way, no run drops out, and the two readings agree.
    let semantics = if contract.judges_steps() { request.semantics } else { Semantics::Prefix };
    let question = Question { contract, semantics, parameters: &parameters, depth, probe: None };
    let mut ask = |question: &Question, pass: &mut Pass, store: &mut Store| -> Explored<Survey> {
        if !Recorder::is_needed(contract, pass.with_measures) {
            return Ok(search(question, machine, &mut pass.inputs, store));
        }
        let recorder = Recorder::new(machine, scenario, pass.with_measures, store)?;
        Ok(search(question, &mut Machine::new(Box::new(recorder), store), &mut pass.inputs, store))
    };
    for (index, pass) in passes.iter_mut().enumerate() {
        let found = ask(&Question { depth, ..question.clone() }, pass, store)?;
        decision.survey = if index == 0 { found } else { combined(std::mem::take(&mut decision.survey), found) };
        depth = decision.survey.seen.violation.as_ref().map(|shortest| shortest.steps() - 1).or(depth);
    }

    let Survey { halt, seen, is_bounded, .. } = &decision.survey;
    let has_bounds = matches!(contract.kind, Kind::Robust | Kind::F { .. });
    let is_doped = seen.violation.is_some();
    let is_open_ended = is_doped && decision.classes.is_none() && !scenario.is_sequential();
    let is_costly = is_open_ended && store.fidelity.sampled;
    if !has_bounds || request.only.is_some() || halt.is_some() || (*is_bounded && !is_doped) || is_costly {
        return Ok(());
    }
    let may_be_endless = is_open_ended || (is_doped && contract.judges_measures() && !scenario.is_sequential());
    store.budget.allow(Some(if may_be_endless { LEAST_WORK_IF_ENDLESS } else { LEAST_WORK }));
    // A bound with several parts has no one least value.
    let is_plain = |term: &OutputTerm| term.kappa.is_none() || term.plain_kappa().is_some();
    for (index, term) in contract.outputs.iter().enumerate().filter(|(_, term)| is_plain(term)) {
        let Some(pass) = passes.iter_mut().find(|pass| pass.with_measures == term.on_measures) else { continue };
        let semantics = if term.on_measures { Semantics::Prefix } else { semantics };
        let least = least_slack(index, semantics, |semantics, probe| {
            ask(&Question { semantics, probe: Some(probe), ..question.clone() }, pass, store).ok()
        });
        decision.least.extend(least.map(|least| (index, least)));
    }
    store.budget.allow(None);
    Ok(())
}

/// The second search looked only for what is shorter than the first's violation.
fn combined(first: Survey, second: Survey) -> Survey {
    let gap =
        |witness: &Witness| if let Event::Outputs(shown) = &witness.event { Some(shown.gap.clone()) } else { None };
    let wider = |a: &Witness, b: &Witness| gap(a).zip(gap(b)).map_or(std::cmp::Ordering::Equal, |(a, b)| a.compare(&b));
    let mut both = first;
    both.seen.violation = second.seen.violation.or(both.seen.violation);
    both.seen.nearest = both.seen.nearest.into_iter().chain(second.seen.nearest).max_by(wider);
    both.seen.obstacle = both.seen.obstacle.or(second.seen.obstacle);
    both.seen.uncovered_fault = both.seen.uncovered_fault.or(second.seen.uncovered_fault);
    if both.halt.is_none() && second.halt.is_some() {
        both.halt = second.halt;
        both.depth = second.depth;
    }
    both.nodes += second.nodes;
    both.is_bounded |= second.is_bounded;
    both.judged_measures = second.judged_measures;
    both.left_continuity |= second.left_continuity;
    both
}
