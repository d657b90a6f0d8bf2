//! The two runs that lead to an observation of the search.

use super::compare::Lead;
use super::demand::Demand;
use super::output_bounds::OutputBounds;
use super::search::{Event, Link, Node, Observation, Search, Step};
use super::store::{Move, Row, State};
use crate::contract::Standing;
use crate::trace::{Role, Sides};

#[derive(Debug, Clone)]
pub struct Witness {
    pub parameter_sets: Sides<usize>,
    pub letters: Sides<Vec<Row>>,
    /// Empty for a side that meets trouble.
    pub outputs: Sides<Vec<Row>>,
    /// The standard that the standard's side follows, if it follows one to the end.
    pub standard: Option<usize>,
    pub standing: Standing,
    pub demand: Demand,
    pub event: Event,
}

impl Witness {
    pub fn steps(&self) -> usize {
        self.letters.standard.len()
    }
}

/// A step of the path, with the node that it leaves and the leading side's output.
struct Leg {
    node: Node,
    step: Step,
    led: Option<Row>,
}

pub fn trace_back(search: &Search, Observation { step: last, event }: Observation) -> Witness {
    let mut legs = vec![Leg { node: search.nodes[last.from][0], step: last, led: None }];
    let parameter_sets = loop {
        match search.links[legs[legs.len() - 1].step.from as usize] {
            Link::Start(sets) => break sets.map(|set| set as usize),
            Link::Step { step, led } => legs.push(Leg { node: search.nodes[step.from][0], step, led: Some(led) }),
        }
    };
    let mut outputs = Sides::from_fn(|side| run(search, &legs, side, &event).unwrap_or_default());
    legs.reverse();
    let demand = search.inputs.demand(last.demand);
    if demand.on_measures {
        legs.pop();
        outputs.standard.truncate(legs.len());
        outputs.test.truncate(legs.len());
    }
    let standard_steps =
        |side: Role| legs.iter().take_while(|leg| search.inputs.standard_at(leg.step.position, side).is_some()).count();
    Witness {
        parameter_sets,
        letters: Sides::from_fn(|side| legs.iter().map(|leg| leg.step.letters[side]).collect()),
        outputs,
        standard: search.inputs.standard_at(last.position, Role::Standard),
        standing: Standing { standard: standard_steps(Role::Standard), test: standard_steps(Role::Test) },
        demand,
        event,
    }
}

/// One side's outputs, found backwards from the event. `legs` has the last step first.
fn run(search: &Search, legs: &[Leg], side: Role, event: &Event) -> Option<Vec<Row>> {
    let (mut outputs, mut reached): (Vec<Row>, Option<State>) = (Vec::new(), None);
    for Leg { node, step, led } in legs {
        let demand = search.inputs.demand(step.demand);
        let bounds = OutputBounds::new(search.question.contract, demand, search.question.probe.as_ref(), search.store);
        let fits = |&&Move { output, next }: &&Move| match (*led, event, node.lead) {
            (None, Event::Outputs(shown), _) => output == shown.outputs[side],
            (None, Event::Trouble(troubled, _), _) => *troubled != side,
            _ if Some(next) != reached => false,
            (_, _, Lead::Both) => true,
            (Some(led), _, Lead::Side(leader)) if leader == side => output == led,
            (Some(led), ..) => {
                let rows = Sides::with(side, output, led);
                bounds.gap(rows, search.store).is_none_or(|gap| !gap.is_beyond())
            }
        };
        let (state, output) = search.machine.sets[node.states[side]].iter().find_map(|&state| {
            let moves = search.store.sound_moves(search.machine.known(state, step.letters[side])?);
            Some((state, moves.iter().find(fits)?.output))
        })?;
        outputs.push(output);
        reached = Some(state);
    }
    outputs.reverse();
    Some(outputs)
}
