//! From the comparisons with every standard run to a verdict and its words.

use super::compare::{Comparison, Extent, Match};
use super::{Monitor, Run};
use crate::contract::{Excess, Slot, within};
use crate::finding::{Conclusion, Observed, Pair, WitnessedFinding};
use crate::format::{Basis, BoundKind, Departure, MonitorRecord, Verdict, Warning, Worst};
use crate::text::{count, grouped, list, seconds, with_bound, with_unit};

/// The most seconds by which an analyser is suspected of lagging.
const LONGEST_DELAY: f64 = 30.0;

/// `later_start` looks for a start from which the recording would be covered.
pub fn conclude(
    monitor: &Monitor,
    comparisons: &[Comparison],
    later_start: &dyn Fn() -> Option<f64>,
    record: &mut MonitorRecord,
) -> Conclusion {
    let is_doped = |one: &Comparison| one.violations().next().is_some();
    let is_judged = |one: &Comparison| one.is_covered() && one.extents().all(|extent| extent.suffices());
    // Among repeats, the one whose own outputs are nearest makes the truest picture.
    let standing = |one: &Comparison| {
        let widest = one.widest().filter(|_| is_doped(one) || is_judged(one));
        let is_own = widest.is_some_and(|found| std::ptr::eq(one.run_of(&found), one.standard));
        let reach = (one.allowance.steps, -one.allowance.nearest.ratio);
        (is_doped(one), is_judged(one), one.is_covered(), widest.map_or(0.0, |found| found.gap.ratio), is_own, reach)
    };
    let mut ranked: Vec<_> = comparisons.iter().map(|one| (standing(one), one)).collect();
    ranked.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(std::cmp::Ordering::Equal));
    let case = Case { monitor, comparison: ranked[0].1 };
    let comparison = case.comparison;

    let is_step = |one: &&Match| one.gap.slot != Slot::Measures;
    record.judged_steps = comparison.matches.iter().filter(is_step).count();
    record.violating_steps = comparison.violations().filter(is_step).count();
    record.departure = (!comparison.is_covered()).then(|| case.departure(later_start()));
    match (comparison.violations().next(), comparison.widest(), &record.departure) {
        (Some(first), Some(widest), _) => case.doped(first, &widest, record),
        (_, _, Some(departure)) => case.uncovered(departure),
        (_, Some(widest), None) if is_judged(comparison) => case.passed(&widest),
        _ => case.unjudged(),
    }
}

/// The standard run that is itself most clearly past a `max` or `min`, and whether rounding can explain that.
pub fn standard_past_limit(monitor: &Monitor) -> Option<(WitnessedFinding, Excess)> {
    let runs = monitor.runs.iter().filter(|_| monitor.scenario.contract.has_limits());
    let found = runs.rev().filter_map(|run| {
        let comparison = &monitor.against_itself(run);
        let (case, first) = (Case { monitor, comparison }, comparison.violations().next()?);
        let explanation =
            format!("In the standard run {} itself, {}.", run.name(), case.contrast(first, &comparison.figures(first)));
        Some((case.finding(first, explanation), super::rounding::excess(monitor, comparison)))
    });
    found.max_by_key(|(_, excess)| *excess)
}

/// The comparison that decides.
pub struct Case<'a> {
    pub monitor: &'a Monitor<'a>,
    pub comparison: &'a Comparison<'a>,
}

impl Case<'_> {
    pub fn standard(&self) -> String {
        match self.monitor.standard_name(self.comparison.standard) {
            "standard" => "the standard".to_owned(),
            name => name.to_owned(),
        }
    }

    fn length(&self, run: &Run) -> String {
        seconds(run.steps() as f64 * self.monitor.scenario.interface.step)
    }

    /// On the file's own time, so that it can be looked up there.
    fn time(&self, step: usize) -> f64 {
        self.comparison.test.recorded.reading.start + step as f64 * self.monitor.scenario.interface.step
    }

    fn place(&self, step: usize) -> String {
        format!("{} (step {})", seconds(self.time(step)), grouped(step as u64))
    }

    fn rests_on(&self) -> String {
        let runs = count(self.comparison.repeats().count() as u64, "standard run");
        format!("This rests on one recording and {runs}, and carries no statistical confidence.")
    }

    pub fn pair(&self, standard: &Run) -> Pair {
        let (scenario, test) = (self.monitor.scenario, self.comparison.test);
        let judged_outputs = if scenario.contract.judges_steps() { test.steps().min(standard.steps()) } else { 0 };
        Pair {
            standard_name: self.monitor.standard_name(standard).to_owned(),
            standard: standard.side(),
            witness: test.side(),
            variation: None,
            allowed: scenario.contract.allowed(
                &self.comparison.allowance,
                scenario.interface.outputs.len(),
                judged_outputs,
            ),
        }
    }

    /// "nox is 584 mg/km against 180 mg/km: 404 mg/km apart, where 180 mg/km is allowed".
    fn contrast(&self, found: &Match, figures: &Worst) -> String {
        let mut figures = figures.clone();
        if within(found.gap.distance, found.gap.bound, figures.test_value.map_or(0.0, f64::abs))
            && !found.gap.kind.is_limit()
        {
            figures.output_distance = Some(found.gap.distance.min(found.gap.bound));
        }
        let (distance, bound) = (figures.distance_in_words(), figures.bound_in_words());
        let standard = if self.comparison.repeats().count() > 1 {
            format!("the nearest run of {}", self.standard())
        } else {
            self.standard()
        };
        let place = match found.gap.slot {
            Slot::Step(step) => format!(" at {}", self.place(step)),
            Slot::Measures => String::new(),
        };
        let (output, allowed) = (figures.output_title(), figures.allowed_in_words());
        if let Some(value) = figures.test_value.filter(|_| found.gap.kind.is_limit()) {
            return format!("{output}{place} is {}, where the contract allows {allowed}", figures.amount(value));
        }
        match figures.values_in_words() {
            Some([own, test]) if found.gap.kind != BoundKind::Change || figures.bound_share.is_some() => {
                format!("{output}{place} is {test} against {own} on {standard}, where the contract allows {allowed}")
            }
            Some([own, test]) => format!(
                "{output}{place} is {test} against {own} on {standard}: {distance} apart, where {bound} is allowed"
            ),
            None => format!("{output}{place} lies {distance} from {standard}, where {bound} is allowed"),
        }
    }

    fn finding(&self, found: &Match, explanation: String) -> WitnessedFinding {
        let (figures, pair) = (self.comparison.figures(found), self.pair(self.comparison.run_of(found)));
        let observed = Observed { basis: Basis::Recording, figures, pair, fault: None, is_jump: false, explanation };
        WitnessedFinding::new(observed, &self.monitor.scenario.contract, &self.monitor.scenario.interface.inputs)
    }

    fn doped(&self, first: &Match, widest: &Match, record: &MonitorRecord) -> Conclusion {
        let (comparison, figures) = (self.comparison, self.comparison.figures(first));
        let mut explanation = format!("In {}, {}.", comparison.test.name(), self.contrast(first, &figures));
        let judged = count(record.judged_steps as u64, "judged step");
        explanation += &match record.violating_steps as u64 {
            1 if record.judged_steps > 1 => format!(" That is the only one past the bound among {judged}."),
            0 | 1 => String::new(),
            several => format!(" That is the first of {} past the bound among {judged}.", grouped(several)),
        };
        let coverage = match &record.departure {
            Some(departure) => {
                format!("The inputs stay within the allowed deviation until {}.", self.place(departure.step))
            }
            None => "The inputs stay within the allowed deviation throughout.".to_owned(),
        };
        let found = self.finding(first, explanation);
        let summary = format!("{} {coverage} {}", found.finding.explanation, self.rests_on());
        Conclusion {
            worst: Some(comparison.figures(widest)),
            warnings: Vec::from_iter(self.lag()),
            findings: vec![found],
            ..Conclusion::new(Verdict::Doped, Basis::Recording, summary)
        }
    }

    /// An analyser with another delay than the standard's would accuse a clean car.
    fn lag(&self) -> Option<Warning> {
        let step = self.monitor.scenario.interface.step;
        let lag = self.comparison.explaining_lag(((LONGEST_DELAY / step) as usize).min(300))? as f64 * step;
        let message = format!(
            "No step would be past its bound if the recording's outputs were {} {}. Check each file's analyser \
             `delay`.",
            seconds(lag.abs()),
            if lag > 0.0 { "earlier" } else { "later" }
        );
        Some(Warning::new("outputs-shifted", message))
    }

    fn passed(&self, widest: &Match) -> Conclusion {
        let (comparison, figures) = (self.comparison, self.comparison.figures(widest));
        let lead = if comparison.matches.len() > 1 { "At worst, " } else { "Its " };
        let contrast = self.contrast(widest, &figures);
        let summary = format!(
            "{} stays close enough to the standard to be judged, and keeps the contract. {lead}{contrast}. {}",
            comparison.test.name(),
            self.rests_on()
        );
        let partial = comparison.extents().filter(|extent| extent.judged * 100 < extent.due * 99);
        let warnings =
            partial.map(|extent| Warning::new("partly-judged", format!("{}.", self.shortfall(&extent)))).collect();
        Conclusion {
            worst: Some(figures),
            closest: Some(self.pair(comparison.run_of(widest))),
            warnings,
            ..Conclusion::new(Verdict::Passed, Basis::Recording, summary)
        }
    }

    fn unjudged(&self) -> Conclusion {
        let comparison = self.comparison;
        let reasons = comparison.extents().filter(|extent| !extent.suffices()).map(|extent| self.shortfall(&extent));
        let summary = format!(
            "Too little of {} could be judged: {}.",
            comparison.test.name(),
            reasons.collect::<Vec<_>>().join("; ")
        );
        self.inconclusive(
            summary,
            self.monitor.scenario.contract.figures(&comparison.allowance, comparison.test.steps(), None),
        )
    }

    fn shortfall(&self, Extent { term, judged, due }: &Extent) -> String {
        let Comparison { test, standard, allowance, .. } = self.comparison;
        let is_absent = |run: &&Run| {
            term.source
                .signals()
                .iter()
                .any(|signal| run.behaviour.series(term.on_measures, *signal).iter().all(|value| value.is_nan()))
        };
        let mut slots = self.monitor.scenario.contract.slots(allowance).filter(|slot| term.applies_to(*slot));
        let reason = match [*test, *standard].into_iter().find(is_absent) {
            Some(run) if term.on_measures => {
                return format!(
                    "{} is undefined in {}, as when nothing was driven or an output has values at some steps only \
                     (a total that the file holds is read with `column` on the measure)",
                    term.title(),
                    run.name()
                );
            }
            Some(run) => return format!("{} has no value in {}", term.name, run.name()),
            None if term.on_measures => {
                return format!("the contract sets {} no bound at this deviation of the inputs", term.name);
            }
            None if slots.any(|slot| term.bound(allowance, slot).is_none()) => {
                "the contract sets no bound at the others".to_owned()
            }
            None if test.steps() + 1 < standard.steps() => {
                format!("the recording lasts {}, and the standard {}", self.length(test), self.length(standard))
            }
            None => "one of the two files has no measured value at the others".to_owned(),
        };
        format!(
            "{} was compared at {} of {} on the standard, since {reason}",
            term.name,
            grouped(*judged as u64),
            count(*due as u64, "step")
        )
    }

    fn departure(&self, covering_start: Option<f64>) -> Departure {
        let Comparison { allowance, inputs, standard, test, .. } = self.comparison;
        let gap = allowance.departure.filter(|_| allowance.steps < standard.steps().min(test.steps()));
        Departure {
            standard: self.monitor.standard_name(standard).to_owned(),
            step: allowance.steps,
            time: self.time(allowance.steps),
            input: gap.map(|gap| self.monitor.scenario.contract.inputs[gap.term].name.clone()),
            distance: gap.map(|gap| gap.distance),
            covering_kappa_i: inputs.covering_kappa(),
            covering_tau: inputs.covering_tau(),
            covering_start,
        }
    }

    fn uncovered(&self, departure: &Departure) -> Conclusion {
        let Comparison { inputs, allowance, test, standard, .. } = self.comparison;
        let terms = &self.monitor.scenario.contract.inputs;
        let widest =
            inputs.distances().into_iter().reduce(|widest, next| if next.ratio > widest.ratio { next } else { widest });
        let (widest, place) = (widest.unwrap_or_default(), self.place(departure.step));
        let term = &terms[widest.term];
        let mut summary = format!("{} differs too much from the standard to be judged. ", test.name());
        if let Some(gap) = allowance.departure.filter(|_| departure.input.is_some()) {
            let first = &terms[gap.term];
            let (distance, kappa) = with_bound(gap.distance, gap.covered);
            let [distance, kappa] = [distance, kappa].map(|amount| with_unit(&amount, &first.unit));
            summary += &format!(
                "At {place}, {} differs from {} by {distance}, where the contract allows {kappa}. ",
                first.title(),
                self.standard()
            );
            if widest.term != gap.term || widest.distance > gap.distance {
                summary += &format!(
                    "At {}, {} differs by {}. ",
                    self.place(widest.step),
                    term.title(),
                    with_unit(&with_bound(widest.distance, widest.covered).0, &term.unit)
                );
            }
        }
        if departure.input.is_none() || test.steps().abs_diff(standard.steps()) > 1 {
            summary += &format!("It lasts {}, and {} {}. ", self.length(test), self.standard(), self.length(standard));
        }
        let bounds = list(departure.covering_kappa_i.iter().map(|(name, kappa)| format!("{name} = {kappa}")));
        let remedies = [
            (!bounds.is_empty()).then(|| format!("`{bounds}` in `kappa_i`")),
            departure.covering_tau.map(|tau| format!("a shift in time of `tau = {tau}`")),
        ];
        let remedies: Vec<String> = remedies.into_iter().flatten().collect();
        if let Some(start) = departure.covering_start {
            summary += &format!(
                "The test seems to begin at {}, and could be judged from there. Add `--start auto`.",
                seconds(start)
            );
        } else if !remedies.is_empty() {
            summary += &format!(
                "It could be judged with {}, but bounds that are widened after a test make a weaker case.",
                remedies.join(", or with ")
            );
        }
        let figures = Worst {
            input_distance: widest.distance,
            input: term.name.clone(),
            input_label: term.label.clone(),
            input_unit: term.unit.clone(),
            step: departure.step.min(test.steps() - 1),
            ..Worst::default()
        };
        self.inconclusive(summary.trim_end().to_owned(), figures)
    }

    fn inconclusive(&self, summary: String, figures: Worst) -> Conclusion {
        let closest = Some(self.pair(self.comparison.standard));
        Conclusion {
            worst: Some(figures),
            closest,
            ..Conclusion::new(Verdict::Inconclusive, Basis::Recording, summary)
        }
    }
}
