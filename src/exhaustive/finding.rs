//! A witness as a finding like any other: two runs, their figures, and a sentence.

use super::compare::Match;
use super::demand::Bound;
use super::search::Event;
use super::store::{Store, Trouble};
use super::witness::Witness;
use crate::contract::{Allowance, Behaviour, Semantics};
use crate::finding::{Observed, Pair, Side, WitnessedFinding};
use crate::format::{Basis, Fault, FindingKind, Worst};
use crate::lang::Scratch;
use crate::scenario::Scenario;
use crate::text::{list, significant, with_unit};
use crate::trace::{Role, Sides};

pub struct WitnessRuns<'a> {
    scenario: &'a Scenario,
    witness: &'a Witness,
    pub pair: Pair,
    pub figures: Worst,
}

impl<'a> WitnessRuns<'a> {
    pub fn new(scenario: &'a Scenario, witness: &'a Witness, store: &Store) -> Self {
        let (contract, interface, mut scratch) = (&scenario.contract, &scenario.interface, Scratch::default());
        let Sides { standard, test } = Sides::from_fn(|side| {
            let inputs = store.trace(&witness.letters[side], interface.inputs.len());
            let outputs = store.trace(&witness.outputs[side], interface.outputs.len());
            let mut run =
                Behaviour { outputs, measures: vec![f64::NAN; contract.measures.len()], ..Behaviour::default() };
            if witness.demand.on_measures {
                contract.measure(&inputs, &mut run, &mut scratch);
            }
            let parameters = scenario.parameter_sets[witness.parameter_sets[side]].clone();
            Side {
                parameters,
                seed: None,
                inputs,
                measures: run.defined_measures(),
                outputs: run.outputs,
                spreads: Vec::new(),
            }
        });
        let mut allowance = Allowance::default();
        contract.allow(&standard.inputs, &test.inputs, witness.standing, &mut scratch, &mut allowance);
        let step = witness.steps() - 1;
        let mut figures = Worst { step, ..contract.figures(&allowance, witness.steps(), None) };
        if let Event::Outputs(Match { gap, outputs, .. }) = &witness.event {
            let read = |role, signal: usize| Some(store.float(store.rows[outputs[role]][signal]));
            contract.outputs[gap.term].record(gap, read, &mut figures);
            if !witness.demand.on_measures && !matches!(witness.demand.bound, Bound::Slope(_)) {
                figures.input_distance = allowance.input_distance(crate::contract::Slot::Step(step)).min(f64::MAX);
            }
        }
        let name = witness.standard.map_or("an input that is not standard", |index| &scenario.standards[index].name);
        let allowed = contract.allowed(&allowance, interface.outputs.len(), witness.steps());
        let pair = Pair { standard_name: name.to_owned(), standard, witness: test, variation: None, allowed };
        Self { scenario, witness, pair, figures }
    }

    /// One side's parameters and last inputs, as in "throttle = 1.5 at step 3".
    pub fn place(&self, side: Role) -> String {
        let (run, step) = (Sides { standard: &self.pair.standard, test: &self.pair.witness }[side], self.figures.step);
        let inputs = self.scenario.interface.inputs.iter().zip(run.inputs.row(step));
        let inputs = inputs
            .map(|(input, value)| format!("{} = {}", input.title(), with_unit(&significant(value, 10), &input.unit)));
        let parameters = run.parameters.iter().map(|parameter| format!("{} = {}", parameter.name, parameter.value));
        let when = if self.scenario.is_sequential() { String::new() } else { format!(" at step {step}") };
        format!("{}{when}", list(parameters.chain(inputs)))
    }

    pub fn into_finding(self, semantics: Semantics) -> WitnessedFinding {
        let (standard, test) = (&self.pair.standard, &self.pair.witness);
        let (fault, explanation) = match &self.witness.event {
            Event::Outputs(shown) => (None, self.explain(shown, semantics)),
            Event::Trouble(_, trouble) => {
                let fault = match trouble {
                    Trouble::Fault(fault) => Fault { step: Some(self.figures.step), ..fault.clone() },
                    Trouble::Gap(cause) => Fault::new(FindingKind::InvalidOutput, Some(self.figures.step), cause),
                };
                let explanation = format!(
                    "With {}, the controller {}. The standard run does not.",
                    self.place(Role::Test),
                    fault.cause
                );
                (Some(fault), explanation)
            }
        };
        let parted = (0..self.figures.step).find(|&step| !standard.inputs.row(step).eq(test.inputs.row(step)));
        let explanation =
            explanation + &parted.map(|step| format!(" The inputs first differ at step {step}.")).unwrap_or_default();
        let is_jump = matches!(self.witness.demand.bound, Bound::Slope(_));
        let observed =
            Observed { basis: Basis::Exhaustive, figures: self.figures, pair: self.pair, fault, is_jump, explanation };
        WitnessedFinding::new(observed, &self.scenario.contract, &self.scenario.interface.inputs)
    }

    fn explain(&self, shown: &Match, semantics: Semantics) -> String {
        let Worst { standard_value, test_value, .. } = &self.figures;
        let (output, allowed) = (self.figures.output_title(), self.figures.allowed_in_words());
        let distance = self.figures.distance_in_words();
        let first = if self.witness.standard.is_some() { "the standard" } else { "the neighbouring input" };
        let sides =
            Sides { standard: (first, Role::Standard, standard_value), test: ("the test", Role::Test, test_value) }
                .map(|(name, side, value)| {
                    let is_whole_run = self.witness.demand.on_measures && !self.scenario.is_sequential();
                    (if is_whole_run { name.to_owned() } else { format!("{name} ({})", self.place(side)) }, *value)
                });
        let ((own, own_value), (other, other_value)) = (&sides[shown.shown_by], &sides[shown.shown_by.other()]);
        if self.figures.bound_kind.is_limit() {
            let is_standard = self.pair.standard.inputs == self.pair.witness.inputs;
            let own = if is_standard { own.replacen("the test", "the standard itself", 1) } else { own.clone() };
            return format!("On {own}, {output} can be {distance}. The contract allows {allowed}.");
        }
        let is_narrowed = semantics == Semantics::Trace && self.witness.steps() > 1;
        let runs = if is_narrowed { ", among its runs that stayed close until then," } else { "" };
        let values = match (own_value, other_value) {
            (Some(own_value), Some(other_value)) => format!(
                "On {own}, {output} can be {}. On {other}{runs} the nearest is {}.",
                self.figures.amount(*own_value),
                self.figures.amount(*other_value)
            ),
            _ => format!("On {own} there are outputs that {other}{runs} cannot come near in {output}."),
        };
        format!("{values} They are {distance} apart, where the contract allows {allowed}.")
    }
}
