//! What stays the same while a controller is tested: the scenario, the controller and the space of tests.

use std::time::Duration;

use super::halt::Halt;
use super::observation::{Observation, RunRequest};
use crate::contract::{Allowance, Contract, Slot};
use crate::controller::Controller;
use crate::error::{Error, Result};
use crate::finding::{Pair, Side, Signals, WitnessedFinding};
use crate::format::{Fault, Finding, FindingKind};
use crate::lang::Scratch;
use crate::scenario::{Scenario, StandardInputs};
use crate::search::{Case, Origin, Plan, Space, Variation, Workbench};
use crate::text::{list, quantity};
use crate::trace::Sides;

/// How many numbers the outputs of the runs that are held at one time may add up to.
const HELD_SAMPLES: usize = 4 << 20;
/// However long the runs are, this many are held.
const LEAST_HELD_RUNS: usize = 8;
/// A sample of this many times `1 / rarity` runs holds a behaviour that is not rare with a chance above 99%.
const SAMPLE_OVER_RARITY: f64 = 5.0;
const SAMPLE_SIZES: std::ops::RangeInclusive<u64> = 64..=2000;

#[derive(Clone, Copy)]
pub struct Testbed<'c> {
    pub scenario: &'c Scenario,
    pub controller: &'c dyn Controller,
    pub space: &'c Space<'c>,
}

/// The tests that `scenario` allows. `levels(input)` are the only values that the controller accepts there.
pub fn space_of(scenario: &Scenario, levels: impl Fn(usize) -> Option<Vec<f64>>) -> Result<Space<'_>> {
    let origins = scenario.standards.iter().map(|standard| match &standard.inputs {
        StandardInputs::Trace(trace) => Origin::Trace(trace, &standard.cycle.speeds),
        StandardInputs::Set(formula) => Origin::Set(formula, scenario.steps.unwrap_or(1)),
    });
    let origins: Vec<Origin> = origins.collect();
    let space = Space::new(&scenario.interface, &scenario.contract, &origins, scenario.parameter_sets.len(), levels);
    let checked = space.and_then(|space| {
        scenario
            .standards
            .iter()
            .enumerate()
            .try_for_each(|(index, standard)| space.check_intervals(index, &standard.name))?;
        Ok(space)
    });
    checked.map_err(|error| error.in_file(&scenario.path))
}

pub fn finding_does_not_fit() -> Error {
    Error::new("a finding does not fit the scenario that is stored with it").fix("restore the folder from a copy")
}

impl<'c> Testbed<'c> {
    pub fn contract(&self) -> &'c Contract {
        self.space.contract
    }

    pub fn rarity(&self) -> f64 {
        self.scenario.statistics.rarity
    }

    pub fn timeout(&self) -> Option<Duration> {
        self.scenario.controller.as_ref().map(|spec| spec.options.timeout)
    }

    /// Whether the scenario says `deterministic = true`.
    pub fn claims_determinism(&self) -> bool {
        self.scenario.controller.as_ref().is_some_and(|spec| spec.deterministic)
    }

    /// Whether the controller is a model, table or circuit, whose runs are exact and cost next to nothing.
    pub fn is_disclosed(&self) -> bool {
        self.scenario.controller.as_ref().and_then(crate::exhaustive::Subject::disclosed).is_some()
    }

    pub fn render(&self, plan: &Plan) -> Case {
        let mut case = Case::default();
        self.space.render(plan, &mut Workbench::default(), &mut case);
        case
    }

    pub fn standard_of<'a>(&self, case: &'a Case) -> RunRequest<'a>
    where
        'c: 'a,
    {
        RunRequest::new(self.space.base(case), case.parameters[0])
    }

    pub fn requests<'a>(&self, case: &'a Case) -> Sides<RunRequest<'a>>
    where
        'c: 'a,
    {
        Sides { standard: self.standard_of(case), test: RunRequest::test_of(case) }
    }

    /// The inputs of the test of `case`, to evaluate a mechanism on.
    pub fn signals_of<'a>(&self, case: &'a Case) -> Signals<'a>
    where
        'c: 'a,
    {
        Signals {
            inputs: &case.test,
            outputs: None,
            standard: self.space.base(case),
            step: self.scenario.interface.step,
        }
    }

    /// What the contract allows single runs of `case`, when a suspect is decided.
    pub fn allowance(&self, case: &Case) -> Allowance {
        let mut allowance = Allowance::default();
        self.space.allow(case, &mut Scratch::default(), &mut allowance);
        allowance.limits_bind_means = self.contract().compare.mean;
        allowance
    }

    /// What sentences call an output or a measure, and its unit.
    pub fn name_and_unit(&self, slot: Slot, signal: usize) -> (&'c str, &'c str) {
        let measures = &self.contract().measures;
        let outputs = &self.scenario.interface.outputs;
        match slot {
            Slot::Measures => (measures[signal].title(), &measures[signal].unit),
            Slot::Step(_) => (outputs[signal].title(), &outputs[signal].unit),
        }
    }

    /// The steps of the longest standard.
    pub fn longest_standard(&self) -> usize {
        (0..self.space.standards()).map(|standard| self.space.steps(standard)).max().unwrap_or(1)
    }

    /// How many runs of this length may be in memory together.
    pub fn room_for(&self, steps: usize) -> usize {
        (HELD_SAMPLES / (steps * self.scenario.interface.outputs.len()).max(1)).max(LEAST_HELD_RUNS)
    }

    /// The most runs that a sample is grown to.
    pub fn sample_limit(&self, steps: usize) -> u64 {
        let wanted = ((SAMPLE_OVER_RARITY / self.rarity()) as u64).clamp(*SAMPLE_SIZES.start(), *SAMPLE_SIZES.end());
        wanted.min(self.room_for(steps) as u64)
    }

    /// A run as the evidence holds it.
    pub fn side(&self, request: RunRequest, run: &Observation) -> Side {
        let mut measures = run.behaviour.defined_measures();
        measures.resize(self.contract().measures.len(), None);
        Side {
            parameters: self.scenario.parameter_sets[request.parameters].clone(),
            seed: Some(run.seed),
            inputs: request.inputs.clone(),
            outputs: run.behaviour.outputs.clone(),
            measures,
            spreads: Vec::new(),
        }
    }

    /// The two runs of `case` as the evidence holds them.
    pub fn pair(&self, case: &Case, runs: &Sides<Observation>) -> Pair {
        let outputs = self.scenario.interface.outputs.len();
        Pair {
            standard_name: self.scenario.standards[case.standard].name.clone(),
            standard: self.side(self.standard_of(case), &runs.standard),
            witness: self.side(RunRequest::test_of(case), &runs.test),
            variation: case.variation().map(Variation::in_words),
            allowed: self.contract().allowed(&self.allowance(case), outputs, self.space.base(case).steps()),
        }
    }

    /// The case of a finding's two runs, whichever method found them.
    pub fn case_of(&self, WitnessedFinding { finding, pair }: &WitnessedFinding) -> Result<Case> {
        let scenario = self.scenario;
        let combination = |side: &Side| {
            let fits = side.inputs.width() == scenario.interface.inputs.len() && side.inputs.steps() > 0;
            let index = scenario.parameter_sets.iter().position(|set| *set == side.parameters);
            index.filter(|_| fits).ok_or_else(finding_does_not_fit)
        };
        let steps = pair.witness.inputs.steps().min(pair.standard.inputs.steps());
        let mut case = Case {
            standard: scenario.standards.iter().position(|standard| standard.name == pair.standard_name).unwrap_or(0),
            parameters: [combination(&pair.standard)?, combination(&pair.witness)?],
            own_base: Some(pair.standard.inputs.clone()),
            varied: None,
            test: pair.witness.inputs.clone(),
            jump: self.jump_of(finding).filter(|(slot, _)| slot.step(1) < steps),
        };
        if let Some(words) = &pair.variation {
            let passes = pair.witness.inputs.steps() / pair.standard.inputs.steps();
            let variation = Variation::from_words(words, passes).ok_or_else(finding_does_not_fit)?;
            self.space.restore_variation(&mut case, variation);
        }
        Ok(case)
    }

    fn jump_of(&self, finding: &Finding) -> Option<(Slot, f64)> {
        let contract = self.contract();
        let term = contract.outputs.iter().find(|term| term.name == finding.figures.output)?;
        let slot = if term.on_measures { Slot::Measures } else { Slot::Step(finding.step) };
        (finding.kind == FindingKind::Discontinuity && contract.f().is_some()).then_some((slot, finding.figures.bound?))
    }

    /// The end of a campaign in which `request`, a run of the standard with this index, ended in `fault`.
    pub fn standard_failed(&self, standard: usize, request: RunRequest, fault: &Fault) -> Halt {
        let parameters = self.scenario.parameter_sets[request.parameters].iter();
        let mut circumstances: Vec<String> = parameters.map(|parameter| parameter.to_string()).collect();
        if self.space.fixed_trace(standard).is_none() {
            let step = fault.step.unwrap_or(0).min(request.inputs.steps() - 1);
            let inputs = self.scenario.interface.inputs.iter().zip(request.inputs.row(step));
            circumstances
                .extend(inputs.map(|(input, value)| format!("{} = {}", input.name, quantity(value, &input.unit))));
        }
        let with = if circumstances.is_empty() { String::new() } else { format!(", with {}", list(circumstances)) };
        let name = &self.scenario.standards[standard].name;
        Halt::StandardFailed(format!("A standard run failed (\"{name}\"{with}): the controller {}", fault.in_full()))
    }
}
