//! Measures whose scatter the lab has stated: each part of their bounds, decided on the means of the runs.

use super::Run;
use super::scatter::{Demand, MOST_RUNS, Mean, Rule};
use crate::contract::{Allowance, Contract, Direction, Measure, Slot, Source};
use crate::format::{BoundKind, GuardBand, Verdict, Worst};
use crate::text::{Rounding, count, figure, list, percent, with_unit};
use crate::trace::{Role, Sides};

/// The standard runs of one input, and the repeats of a test that they cover.
pub struct Group<'a> {
    pub runs: Sides<Vec<&'a Run>>,
    pub allowance: &'a Allowance,
}

/// What the lab knows of its own measurement of one measure.
#[derive(Clone, Copy)]
pub struct Precision {
    pub repeatability: Option<f64>,
    pub uncertainty: Option<f64>,
}

/// One part of one bound, to be decided.
struct Question<'a> {
    group: usize,
    term: usize,
    measure: &'a Measure,
    precision: Precision,
    demand: Demand,
    kind: BoundKind,
    /// The side whose runs are judged. A limit binds the standard too.
    judged: Role,
    values: Sides<Vec<f64>>,
}

pub struct Decision<'a> {
    pub group: usize,
    pub term: usize,
    measure: &'a Measure,
    demand: Demand,
    pub band: GuardBand,
}

/// Decides every measure that `precision` knows, the gravest first. `tests` share the chance of error.
pub fn decide<'a>(
    contract: &'a Contract,
    groups: &[Group],
    precision: impl Fn(&Measure) -> Option<Precision>,
    confidence: f64,
    tests: usize,
) -> Vec<Decision<'a>> {
    let questions: Vec<Question> =
        (0..groups.len()).flat_map(|group| questions(contract, groups, group, &precision)).collect();
    let shares = tests * questions.len();
    let mut decisions: Vec<Decision> =
        questions.into_iter().map(|question| question.decide(confidence, shares)).collect();
    decisions.sort_by(|a, b| b.gravity().partial_cmp(&a.gravity()).unwrap_or(std::cmp::Ordering::Equal));
    decisions
}

fn questions<'a>(
    contract: &'a Contract,
    groups: &[Group],
    group: usize,
    precision: &impl Fn(&Measure) -> Option<Precision>,
) -> Vec<Question<'a>> {
    let Group { runs, allowance } = &groups[group];
    let mut questions = Vec::new();
    for (term, output) in contract.outputs.iter().enumerate() {
        let (Source::Signal(signal), Some(bound)) = (&output.source, output.bound(allowance, Slot::Measures)) else {
            continue;
        };
        let measure = &contract.measures[*signal];
        let values: Sides<Vec<f64>> = runs.as_ref().map(|runs| {
            runs.iter().map(|run| run.behaviour.measures[*signal]).filter(|value| !value.is_nan()).collect()
        });
        let Some(precision) = precision(measure).filter(|_| !values.standard.is_empty() && !values.test.is_empty())
        else {
            continue;
        };
        let mut ask = |demand: Demand, kind: BoundKind, judged: Role| {
            questions.push(Question { group, term, measure, precision, demand, kind, judged, values: values.clone() });
        };
        for direction in Direction::BOTH {
            if let Some(margin) = bound.margin(direction) {
                let kind = if direction == Direction::Up { BoundKind::Rise } else { BoundKind::Fall };
                ask(Demand::Margin(direction, margin.clone()), kind, Role::Test);
            }
            if let Some(limit) = bound.limit(direction) {
                Role::BOTH
                    .into_iter()
                    .for_each(|role| ask(Demand::Limit(direction, *limit), direction.limit_kind(), role));
            }
        }
    }
    questions
}

/// The one value that lies furthest in a direction, as a mean of one run.
fn furthest(rule: &Rule, values: &[f64], direction: Direction) -> Mean {
    let sign = direction.sign();
    rule.mean(&[sign * values.iter().map(|value| sign * value).fold(f64::NEG_INFINITY, f64::max)])
}

impl<'a> Question<'a> {
    fn decide(self, confidence: f64, decisions: usize) -> Decision<'a> {
        let Precision { repeatability, uncertainty } = self.precision;
        let rule = Rule::new(repeatability.unwrap_or(0.0), uncertainty.unwrap_or(0.0), confidence, decisions);
        let (demand, direction) = (&self.demand, self.demand.direction());
        let is_limit = self.kind.is_limit();
        let values = Sides { standard: &self.values.standard[..], test: &self.values[self.judged][..] };
        let is_positive =
            values.test.iter().chain(values.standard.iter().filter(|_| !is_limit)).all(|value| *value > 0.0);
        let means = values.map(|values| match repeatability {
            _ if values.iter().any(|value| *value <= 0.0) => {
                Mean { value: crate::trace::mean(values), runs: values.len() }
            }
            Some(_) => rule.mean(values),
            // Without a known scatter, the worst test is held against the standard run that is nearest to it.
            None => furthest(&rule, values, direction),
        });
        let scatters = values.map(|values| is_positive && repeatability.is_some() && rule.is_contradicted_by(values));
        let too_wide = |values: &[f64], whose: &str| {
            let figures = with_unit(&list(values.iter().map(|value| figure(*value))), &self.measure.unit);
            let stated = percent(repeatability.unwrap_or(0.0));
            Some(format!("{whose} ({figures}) scatter far more than a repeatability of {stated} allows"))
        };
        let (verdict, obstacle) = if !is_positive {
            (
                Verdict::Inconclusive,
                Some("a run gave 0 or less, and the rule for scatter needs values above 0".to_owned()),
            )
        } else if scatters.standard && (!is_limit || self.judged == Role::Standard) {
            (Verdict::Inconclusive, too_wide(values.standard, "the standard runs"))
        } else if scatters.test {
            // Their mean is not to be trusted. A violation stands only if the mildest run shows it alone.
            let mildest = Sides { test: furthest(&rule, values.test, direction.opposite()), ..means };
            match rule.verdict(demand, mildest) {
                Verdict::Doped => (Verdict::Doped, None),
                _ => (Rule::undecided(demand, means), too_wide(values.test, "the repeats")),
            }
        } else {
            (rule.verdict(demand, means), None)
        };
        let applies = obstacle.is_none();
        let can_be_narrowed =
            applies && repeatability.is_some() && !matches!(verdict, Verdict::Doped | Verdict::Passed);
        let band = GuardBand {
            measure: self.measure.name.clone(),
            kind: self.kind,
            of_standard: self.judged == Role::Standard,
            verdict,
            confidence,
            decisions,
            repeatability,
            uncertainty,
            standard_runs: values.standard.len(),
            test_runs: values.test.len(),
            standard: means.standard.value,
            test: means.test.value,
            at_bound: demand.at_bound(means.standard.value),
            passes_to: rule.passes_to(demand, means).filter(|_| applies),
            fails_from: rule.fails_from(demand, means).filter(|_| applies),
            runs_needed: rule.runs_needed(demand, means).filter(|_| can_be_narrowed),
            obstacle,
        };
        Decision { group: self.group, term: self.term, measure: self.measure, demand: self.demand, band }
    }
}

impl Decision<'_> {
    fn gravity(&self) -> (u8, f64) {
        let excess = self.demand.direction().distance(&self.band.at_bound, &self.band.test);
        (
            super::gravity(self.band.verdict),
            excess / (self.band.at_bound.abs() + self.band.test.abs()).max(f64::MIN_POSITIVE),
        )
    }

    /// Puts the two means and the bound into the figures of a pair.
    pub fn record(&self, figures: &mut Worst) {
        let band = &self.band;
        let (distance, bound, share) = match &self.demand {
            Demand::Margin(direction, margin) => (
                direction.distance(&band.standard, &band.test).max(0.0),
                margin.beside(&band.standard),
                margin.share().copied(),
            ),
            Demand::Limit(_, limit) => (band.test, *limit, None),
        };
        figures.output_distance = Some(distance);
        figures.bound = Some(bound);
        figures.bound_kind = band.kind;
        figures.bound_share = share;
        figures.output.clone_from(&self.measure.name);
        figures.output_label.clone_from(&self.measure.label);
        figures.output_unit.clone_from(&self.measure.unit);
        figures.output_limit = self.measure.limit;
        figures.output_uncertainty = band.uncertainty_of_means();
        figures.standard_value = Some(band.standard);
        figures.test_value = Some(band.test);
    }

    /// What was measured and what is allowed. `names` are what the two sides are called.
    pub fn explanation(&self, names: Sides<&str>, figures: &Worst) -> String {
        let (band, unit) = (&self.band, &self.measure.unit);
        let rounding = band.rounding(figures.rounding());
        let (value, at_bound) = (rounding.value(band.test), rounding.bound(band.at_bound));
        let estimate = if band.repeatability.is_some() { "is estimated at" } else { "is" };
        let measured = format!("{} {estimate} {}", self.measure.title(), with_unit(&value, unit));
        let allowed = figures.allowed_in_words();
        match band.kind.is_limit() {
            true if band.of_standard => {
                format!("On {} itself, {measured}. The contract allows {allowed}.", names.standard)
            }
            true => format!("In {}, {measured}. The contract allows {allowed}.", names.test),
            false => format!(
                "In {}, {measured}, against {} on {}. The contract allows {allowed}, to {}.",
                names.test,
                with_unit(&rounding.value(band.standard), unit),
                names.standard,
                with_unit(&at_bound, unit)
            ),
        }
    }

    /// How sure that is, and what would settle it if it is not.
    pub fn certainty(&self) -> String {
        let (band, unit) = (&self.band, &self.measure.unit);
        if let Some(obstacle) = &band.obstacle {
            return format!("That cannot be decided, since {obstacle}.");
        }
        let stated = [("a repeatability", band.repeatability), ("an uncertainty", band.uncertainty)];
        let stated =
            list(stated.into_iter().filter_map(|(name, share)| Some(format!("{name} of {}", percent(share?)))));
        let sure =
            band.repeatability.map(|_| format!(" with {} confidence", percent(band.confidence))).unwrap_or_default();
        let (within, past) =
            if self.demand.direction() == Direction::Up { ("below", "above") } else { ("above", "below") };
        let rounding = band.rounding(Rounding::of([band.standard, band.test]).given(band.uncertainty_of_means()));
        let amount = |end: f64| with_unit(&rounding.value(end), unit);
        let passes = band
            .passes_to
            .map_or("no result passes".to_owned(), |end| format!("a result {within} {} passes", amount(end)));
        let fails = band.fails_from.map_or("no result breaks the bound".to_owned(), |end| {
            format!("a result {past} {} breaks the bound", amount(end))
        });
        let remedy = match band.runs_needed {
            Some(runs) => {
                format!("{} of each side would decide, if the means stayed as they are.", count(runs as u64, "run"))
            }
            None if band.repeatability.is_some() => {
                format!("It is so near the bound that even {MOST_RUNS} runs of each side would not decide.")
            }
            None => "Only a smaller uncertainty would decide.".to_owned(),
        };
        match band.verdict {
            Verdict::Doped => format!("Given {stated}, {fails}{sure}."),
            Verdict::Passed => format!("Given {stated}, {passes}{sure}."),
            _ => format!("That lies in the guard band: given {stated}, {passes} and {fails}{sure}. {remedy}"),
        }
    }
}
