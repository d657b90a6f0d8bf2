//! Putting a finding together from its case, its trigger and its runs.

use super::experiment::Experiment;
use super::mechanism_chart;
use super::mechanism_words::MechanismWords;
use super::noise;
use super::words::{Told, Words};
use crate::contract::{Demand, Gap, Region, Source};
use crate::decide::{ConfirmationResult, Figures, Hypothesis, Suspect};
use crate::finding::{Observed, WitnessedFinding};
use crate::format::{Basis, Diagnostics, FindingKind, Spread, Worst};
use crate::runner::{Observation, Runner, Testbed};
use crate::search::Case;
use crate::shrink::Trigger;
use crate::text::{count, distinguish, list, with_unit};
use crate::trace::{Sides, constant};

#[derive(Clone, Copy)]
pub struct Explainer<'e> {
    testbed: Testbed<'e>,
    is_noisy: bool,
    experiment: Option<&'e Experiment>,
}

impl<'e> Explainer<'e> {
    pub fn new(runner: &Runner<'e>) -> Self {
        Self { testbed: runner.testbed, is_noisy: runner.is_noisy(), experiment: None }
    }

    /// Tells a finding by its mechanism, if the experiment found one.
    pub fn with(self, experiment: Option<&'e Experiment>) -> Self {
        Self { experiment, ..self }
    }

    /// What the fresh runs of a confirmation showed.
    pub fn confirmed(self, case: &Case, trigger: &Trigger, result: &ConfirmationResult) -> WitnessedFinding {
        let mut witnessed = self.explain(case, trigger, &result.runs, result.gap, Some(result));
        let finding = &mut witnessed.finding;
        finding.basis = result.basis();
        finding.confirmation = Some(result.confirmation.clone());
        finding.samples.clone_from(&result.samples);
        finding.sweep.clone_from(&trigger.sweep);
        if matches!(trigger.kind, FindingKind::Mean | FindingKind::Quantile) {
            finding.kind = trigger.kind;
        }
        witnessed.pair.standard.spreads.clone_from(&result.spreads.standard);
        witnessed.pair.witness.spreads.clone_from(&result.spreads.test);
        witnessed
    }

    /// The warning about a mean that has moved past the bound, under a contract that does not compare means.
    pub fn shifted_mean(self, case: &Case, trigger: &Trigger, demand: &Demand, spreads: Sides<Spread>) -> String {
        let Self { testbed, is_noisy, .. } = self;
        let term = &testbed.contract().outputs[demand.shift.term];
        let (from, to) = distinguish(spreads.standard.mean, spreads.test.mean);
        let verb = if spreads.test.mean > spreads.standard.mean { "rises" } else { "falls" };
        let effect = format!("The mean of {} {verb} from {from} to {}", term.title(), with_unit(&to, &term.unit));
        let words = Words { testbed, is_noisy, case, trigger, figures: &Worst::default(), mechanism: None };
        let needs = match term.source {
            Source::Signal(measure) if term.on_measures && testbed.contract().measures[measure].range.is_some() => {
                String::new()
            }
            _ if term.on_measures => ", and a `range` to the measure".to_owned(),
            _ => format!(", and judge a [[measure]] with value = \"mean({})\" and a `range`", term.name),
        };
        let ending = format!(
            "That is past the bound, but this contract does not compare means, so it is no finding. To judge it, add \
             compare = [\"sets\", \"mean\"] to [contract]{needs}."
        );
        format!("{} {ending}", words.tell(effect, None, None).opening)
    }

    fn beyond_declared(self, strategies: u64) -> Option<String> {
        let names =
            list(self.testbed.contract().strategies(strategies).map(|(_, strategy)| format!("“{}”", strategy.name)));
        (!names.is_empty()).then(|| format!("That bound allows for what was declared as {names}."))
    }

    /// What a suspect's one run showed.
    pub fn as_seen(self, Suspect { case, runs, .. }: &Suspect) -> WitnessedFinding {
        let contract = self.testbed.contract();
        let allowance = self.testbed.allowance(case);
        let has_outputs = runs.standard.has_outputs() && runs.test.has_outputs();
        let sides = [&runs.standard.behaviour, &runs.test.behaviour];
        let gap = has_outputs.then(|| contract.widest(&allowance, sides)).flatten();
        let kind = match gap {
            Some(gap) => Hypothesis::of_region(Region::around(contract, gap.slot, &runs.test.behaviour, false), 0.0)
                .kind(&allowance),
            None => runs.test.fault_kind().unwrap_or(FindingKind::Distance),
        };
        self.explain(case, &Trigger::plain(self.testbed.space, case, kind), runs, gap, None)
    }

    fn explain(
        self,
        case: &Case,
        trigger: &Trigger,
        runs: &Sides<Observation>,
        gap: Option<Gap>,
        result: Option<&ConfirmationResult>,
    ) -> WitnessedFinding {
        let Self { testbed, is_noisy, experiment } = self;
        let last_step = case.test.steps() - 1;
        let fault = runs.test.fault.clone();
        let judged = gap.map(|gap| (gap, [&runs.standard.behaviour, &runs.test.behaviour]));
        let mut figures = testbed.contract().figures(&testbed.allowance(case), case.test.steps(), judged);
        if let Some(fault) = &fault {
            figures.step = fault.step.unwrap_or(last_step).min(last_step);
        }
        if let Some(values) = result.and_then(|result| result.figures.values()) {
            figures.standard_value = Some(values.standard);
            figures.test_value = Some(values.test);
        }
        if let Some(Figures::Means(spreads)) = result.map(|result| result.figures) {
            figures.output_uncertainty = Some(spreads.standard.standard_error().max(spreads.test.standard_error()));
        }
        let mechanism = experiment.and_then(|Experiment { runs, diagnosis, interface }| {
            Some(MechanismWords { interface, diagnosis: diagnosis.as_ref()?, figures: &figures, runs: *runs })
        });
        let conditions = mechanism.map(|words| words.diagnosis.mechanism.conditions(words.interface));
        let diagnostics = experiment.map(|experiment| self.diagnostics(case, experiment.runs, mechanism));
        let words = Words { testbed, is_noisy, case, trigger, figures: &figures, mechanism };
        let Told { opening: explanation, mut details } = match (&fault, gap) {
            (Some(fault), _) => words.tell(format!("The controller {}", fault.cause), result, None),
            (_, Some(gap)) if case.jump.is_some() => words.jump(gap.slot),
            (_, Some(gap)) => words.distance(gap.slot, result),
            _ => words.tell("The standard's behaviour seemed to be missing".to_owned(), None, None),
        };
        let strategies = gap.map_or(0, |gap| runs.test.behaviour.strategies.at(gap.slot));
        // The first detail is on the bound.
        details.splice(details.len().min(1)..details.len().min(1), self.beyond_declared(strategies));
        details.extend(noise::figures_in_words(result, &figures));
        if let Some(experiment) = experiment.filter(|experiment| experiment.diagnosis.is_none()) {
            details.push(format!("No mechanism was identified in {}.", count(experiment.runs, "diagnostic run")));
        }
        let is_jump = trigger.kind == FindingKind::Discontinuity;
        let observed = Observed {
            basis: Basis::Statistical,
            figures,
            pair: testbed.pair(case, runs),
            fault,
            is_jump,
            explanation,
        };
        let mut witnessed = WitnessedFinding::new(observed, testbed.contract(), &testbed.scenario.interface.inputs);
        let finding = &mut witnessed.finding;
        finding.inputs = self.differing_inputs(case, trigger);
        finding.details.splice(..0, details);
        finding.mechanism = conditions.unwrap_or_default();
        finding.diagnostics = diagnostics;
        witnessed
    }

    fn diagnostics(self, case: &Case, runs: u64, mechanism: Option<MechanismWords>) -> Diagnostics {
        let Some(words @ MechanismWords { interface, diagnosis, .. }) = mechanism else {
            return Diagnostics { runs, ..Diagnostics::default() };
        };
        let space = self.testbed.space;
        let input = diagnosis.mechanism.clauses[0].rule.signal().filter(|signal| *signal < case.test.width());
        let [below, above] = input.map_or([0.0; 2], |input| space.reach(input, space.base(case).column(input)));
        Diagnostics {
            runs,
            predicted: diagnosis.score.runs,
            stayed_off: diagnosis.score.off,
            actuator: words.actuator().map(|moved| interface.outputs[moved.output].name.clone()),
            chart: mechanism_chart::chart(words, below.max(above)),
        }
    }

    /// Unlike the samples alone, this knows of rearranged tests, and of the steps after the deciding one.
    fn differing_inputs(self, case: &Case, trigger: &Trigger) -> Vec<String> {
        let base = self.testbed.space.base(case);
        let differs = |input: usize| match case.varied {
            // Rearranging a constant in time does not change it.
            Some(_) if constant(base.column(input)).is_some() => trigger.has_cause(input),
            _ => base.column(input) != case.test.column(input),
        };
        let signals = self.testbed.scenario.interface.inputs.iter().enumerate();
        signals.filter(|(input, _)| differs(*input)).map(|(_, signal)| signal.name.clone()).collect()
    }
}
