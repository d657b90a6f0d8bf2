//! A scenario as the prover takes it: a deterministic program of one step, and the clauses of its contract.

use std::sync::Arc;

use crate::contract::{Contract, Kind, Source};
use crate::controller::Kind as ControllerKind;
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::lang::{Binding, Formula, Ltl, Model, Program, Role};
use crate::scenario::{Scenario, StandardInputs};
use crate::text::count;

pub const OTHER_METHODS: &str = "use `dopetest check` to decide it on a grid, or `dopetest run` to test it";

pub struct Problem<'s> {
    pub scenario: &'s Scenario,
    pub model: &'s Arc<Model>,
    pub binding: Binding,
    /// The scenario's contract, with every formula reduced to one step.
    pub contract: Contract,
    /// The variables' values at the start, for each combination of parameters.
    pub starts: Vec<Vec<Exact>>,
    /// In the scenario's order.
    pub standards: Vec<Members<'s>>,
}

/// The inputs that belong to one standard.
pub enum Members<'s> {
    Point(Vec<Exact>),
    /// Those whose atoms spell one of the letters. `None` until the solver has found the letters.
    Set(&'s Ltl, Option<Vec<u32>>),
}

/// One demand of a contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Clause {
    /// The whole of a `clean`, `robust` or `f` contract.
    Whole,
    /// The three parts of `comprehensive`.
    Standard,
    Committed,
    Continuity,
}

impl<'s> Problem<'s> {
    pub fn new(scenario: &'s Scenario) -> Result<Self> {
        if scenario.closed_loop().is_some() {
            let error =
                Error::new("`prove` reads one sequential program, and cannot follow a plant, wiring or a `period`");
            return Err(error.fix("decide the loop with `dopetest check`, or test it with `dopetest run`"));
        }
        if let Some(key) = scenario.contract.driving_key() {
            let cause = format!("`prove` needs a sequential program, so it does not support `{key}`");
            return Err(Error::new(cause).fix(format!("remove `{key}`, or use `dopetest run`")));
        }
        let Some(ControllerKind::Model(model)) = scenario.controller.as_ref().map(|spec| &spec.kind) else {
            let fix = "write the disclosed routine as [controller] model = \"x.model\", or test the controller \
                        with `dopetest run`";
            return Err(Error::new("`prove` needs a program to read, and the controller is not a `model`").fix(fix));
        };
        refuse_choice_and_memory(model)?;
        let starts = scenario.parameter_sets.iter().map(|set| model.initial_values(set, scenario.interface.step));
        Ok(Self {
            scenario,
            model,
            binding: model.bind(&scenario.interface)?,
            standards: standards(scenario)?,
            contract: on_one_step(&scenario.contract)?,
            starts: starts.collect::<Result<_>>()?,
        })
    }

    pub fn clauses(&self) -> &'static [Clause] {
        match self.contract.kind {
            Kind::Comprehensive { .. } => &[Clause::Standard, Clause::Committed, Clause::Continuity],
            _ => &[Clause::Whole],
        }
    }

    pub fn committed(&self) -> Option<&Formula> {
        if let Kind::Comprehensive { committed, .. } = &self.contract.kind { Some(committed) } else { None }
    }

    pub fn lipschitz(&self) -> Option<&Exact> {
        if let Kind::Comprehensive { lipschitz, .. } = &self.contract.kind { lipschitz.as_ref() } else { None }
    }
}

fn refuse_choice_and_memory(model: &Model) -> Result<()> {
    let program: Program<f64> = model.compile();
    if let Some((span, construct)) = program.first_choice() {
        let cause = format!("`prove` needs a deterministic model, and `{construct}` is a nondeterministic choice");
        return Err(model.error(span, cause, OTHER_METHODS));
    }
    let remembers = |index: &usize| model.variables[*index].role == Role::State && program.needs(0, *index, false);
    let Some(state) = (0..model.variables.len()).find(remembers).map(|index| &model.variables[index]) else {
        return Ok(());
    };
    let cause = format!("`prove` needs a sequential model, and `state {}` makes this one reactive", state.name);
    Err(model.error(&state.span, cause, format!("{OTHER_METHODS}; if nothing is kept between steps, drop `state`")))
}

fn standards(scenario: &Scenario) -> Result<Vec<Members<'_>>> {
    let reactive = |what: String| {
        Error::new(format!("`prove` needs a sequential program, and this scenario is reactive: {what}"))
            .fix(format!("{OTHER_METHODS}; a sequential program has `steps = 1`"))
    };
    let mut standards = Vec::new();
    for standard in &scenario.standards {
        standards.push(match (&standard.inputs, scenario.steps) {
            (StandardInputs::Set(ltl), Some(1)) => Members::Set(ltl, ltl.is_plain().then(|| vec![1])),
            (StandardInputs::Set(_), Some(steps)) => return Err(reactive(format!("it has `steps = {steps}`"))),
            (StandardInputs::Set(_), None) => return Err(reactive("it sets no `steps`".into())),
            (StandardInputs::Trace(trace), _) if trace.steps() == 1 => {
                Members::Point(trace.row(0).filter_map(Exact::from_f64).collect())
            }
            (StandardInputs::Trace(trace), _) => {
                return Err(reactive(format!("`{}` has {}", standard.name, count(trace.steps() as u64, "step"))));
            }
        });
    }
    Ok(standards)
}

fn on_one_step(contract: &Contract) -> Result<Contract> {
    if contract.variations.twice || contract.variations.reordered {
        let cause = "`prove` needs a sequential program, and `variations` rearrange a run in time";
        return Err(Error::new(cause).fix("remove `variations`, or use `dopetest run`"));
    }
    let mut contract = contract.clone();
    if let Kind::Clean = contract.kind {
        // Equal inputs and outputs give equal measures.
        contract.outputs.retain(|term| !term.on_measures);
    }
    let inputs = contract.inputs.iter_mut().map(|term| &mut term.source);
    for source in inputs.chain(contract.outputs.iter_mut().map(|term| &mut term.source)) {
        if let Source::Custom { formula, .. } = source {
            *formula = formula.on_one_step();
        }
    }
    for measure in &mut contract.measures {
        measure.value = measure.value.as_ref().map(Formula::on_one_step);
    }
    Ok(contract)
}
