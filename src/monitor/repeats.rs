//! The verdict on one test, from its recordings' own verdicts, the guard bands, and the standard's own values.

use super::compare::Comparison;
use super::guard_band::{self, Decision, Group, Precision};
use super::{Judged, Monitor, Run, drivable, gravity, verdict};
use crate::contract::{Excess, Measure};
use crate::finding::{Conclusion, Observed, WitnessedFinding};
use crate::format::{Basis, GuardBand, Verdict, Warning};
use crate::text::{count, list, percent};
use crate::trace::Sides;

/// Runs of one car commonly scatter by this much. Where no `repeatability` is stated, it is tried for a warning.
const USUAL_SCATTER: f64 = 0.15;

/// The recordings of one test, each judged by itself.
pub struct Repeats<'a> {
    pub monitor: &'a Monitor<'a>,
    pub judged: &'a [Judged<'a>],
    /// How many tests share the chance of error.
    pub tests: usize,
}

pub struct Outcome {
    pub conclusion: Conclusion,
    /// The recording that the conclusion shows.
    pub leading: usize,
    pub guard_bands: Vec<GuardBand>,
}

impl<'a> Repeats<'a> {
    pub fn conclude(&self) -> Outcome {
        let gravest = |judged: &Judged| {
            let excess = judged.conclusion.worst.as_ref().and_then(|worst| worst.relative_excess());
            (gravity(judged.conclusion.verdict), excess)
        };
        let by_gravity = |a: &usize, b: &usize| {
            gravest(&self.judged[*a]).partial_cmp(&gravest(&self.judged[*b])).unwrap_or(std::cmp::Ordering::Equal)
        };
        let leading = (0..self.judged.len()).rev().max_by(by_gravity).unwrap_or(0);
        let mut conclusion = self.judged[leading].conclusion.clone();
        let (groups, comparisons) = self.groups(leading);
        let stated = self.decide(&groups, |measure| {
            measure
                .has_guard_band()
                .then_some(Precision { repeatability: measure.repeatability, uncertainty: measure.uncertainty })
        });
        match stated.first() {
            Some(decision)
                if gravity(decision.band.verdict) >= gravity(conclusion.verdict) && conclusion.findings.is_empty() =>
            {
                let warnings = conclusion.warnings;
                conclusion = self.by_guard_band(decision, &groups[decision.group], comparisons[decision.group]);
                conclusion.warnings = warnings;
            }
            None if conclusion.verdict == Verdict::Passed && self.monitor.has_guard_bands() => {
                conclusion.verdict = Verdict::Inconclusive;
                conclusion.summary = format!(
                    "{} are not all close to the same standard, so they are not repeats of one test.",
                    self.names()
                );
            }
            _ if self.judged.len() > 1 => conclusion.summary += &self.each_by_itself(),
            _ => {}
        }
        conclusion.warnings.extend(self.scatter_warning(&groups, &conclusion));
        let tests: Vec<&Run> = self.judged.iter().map(|judged| judged.test).collect();
        drivable::excuse_hard_driving(self.monitor, &tests, &mut conclusion);
        self.add_standard_past_limit(&mut conclusion);
        conclusion.runs.standard = self.monitor.runs.len() as u64;
        conclusion.runs.tests = self.judged.len() as u64;
        Outcome { conclusion, leading, guard_bands: stated.into_iter().map(|decision| decision.band).collect() }
    }

    /// A `max` or `min` binds the standard too, whatever the test showed.
    fn add_standard_past_limit(&self, conclusion: &mut Conclusion) {
        let Some((own, excess)) = verdict::standard_past_limit(self.monitor) else { return };
        conclusion.warnings.extend(excess.warning().filter(|warning| !conclusion.warnings.contains(warning)));
        let verdict = match excess {
            Excess::Real => Verdict::Doped,
            Excess::GrossRounding if conclusion.verdict != Verdict::Doped => Verdict::Suspected,
            _ => return,
        };
        conclusion.verdict = verdict;
        conclusion.summary = format!("{} {}", own.finding.explanation, conclusion.summary);
        if verdict == Verdict::Doped {
            conclusion.worst = Some(own.finding.figures.clone());
            conclusion.findings.insert(0, own);
        }
    }

    fn names(&self) -> String {
        list(self.judged.iter().map(|judged| judged.test.name()))
    }

    fn each_by_itself(&self) -> String {
        let verdicts = self.judged.iter().map(|judged| format!("{} {}", judged.test.name(), judged.conclusion.verdict));
        let reason = if self.monitor.has_guard_bands() { "" } else { ", since no measure has a `repeatability`" };
        format!(" Each repeat was judged by itself{reason}: {}.", list(verdicts))
    }

    /// Each standard input that covers every repeat, and the leading recording's comparison with it.
    fn groups(&self, leading: usize) -> (Vec<Group<'a>>, Vec<&'a Comparison<'a>>) {
        let (mut groups, mut comparisons) = (Vec::<Group>::new(), Vec::new());
        let is_among = |runs: &[&Run], run: &Run| runs.iter().any(|other| std::ptr::eq(*other, run));
        for comparison in self.judged[leading].comparisons.iter().filter(|one| one.allowance.whole) {
            let pool: Vec<&Run> = comparison.repeats().collect();
            let covers = |judged: &Judged| {
                judged.comparisons.iter().any(|one| one.allowance.whole && is_among(&pool, one.standard))
            };
            if self.judged.iter().all(covers)
                && !groups.iter().any(|known| is_among(&known.runs.standard, comparison.standard))
            {
                let test = self.judged.iter().map(|judged| judged.test).collect();
                groups.push(Group { runs: Sides { standard: pool, test }, allowance: &comparison.allowance });
                comparisons.push(comparison);
            }
        }
        (groups, comparisons)
    }

    fn decide(&self, groups: &[Group], precision: impl Fn(&Measure) -> Option<Precision>) -> Vec<Decision<'a>> {
        let scenario = self.monitor.scenario;
        guard_band::decide(&scenario.contract, groups, precision, scenario.statistics.confidence, self.tests)
    }

    fn by_guard_band(&self, decision: &Decision, group: &Group, comparison: &Comparison) -> Conclusion {
        let (scenario, band) = (self.monitor.scenario, &decision.band);
        let own = band.of_standard.then(|| self.monitor.against_itself(comparison.standard));
        let case = verdict::Case { monitor: self.monitor, comparison: own.as_ref().unwrap_or(comparison) };
        let mut figures = scenario.contract.figures(&case.comparison.allowance, comparison.test.steps(), None);
        figures.step = case.comparison.test.steps() - 1;
        decision.record(&mut figures);
        let explanation = decision.explanation(Sides { standard: &case.standard(), test: &self.names() }, &figures);
        let certainty = format!(
            "{} This rests on {} and {}.",
            decision.certainty(),
            count(group.runs.test.len() as u64, "recording"),
            count(group.runs.standard.len() as u64, "standard run")
        );
        let mut conclusion = Conclusion::new(band.verdict, Basis::Recording, format!("{explanation} {certainty}"));
        conclusion.worst = Some(figures.clone());
        let pair = case.pair(comparison.standard);
        if band.verdict == Verdict::Doped {
            let observed =
                Observed { basis: Basis::Recording, figures, pair, fault: None, is_jump: false, explanation };
            let found = WitnessedFinding::new(observed, &scenario.contract, &scenario.interface.inputs);
            conclusion.summary = format!("{} {certainty}", found.finding.explanation);
            conclusion.findings.push(found);
        } else {
            conclusion.closest = Some(pair);
        }
        conclusion
    }

    /// Warns where a measure was judged without a `repeatability`, and a usual one would change the verdict.
    fn scatter_warning(&self, groups: &[Group], conclusion: &Conclusion) -> Option<Warning> {
        let tried = self.decide(groups, |measure| {
            measure
                .repeatability
                .is_none()
                .then_some(Precision { repeatability: Some(USUAL_SCATTER), uncertainty: measure.uncertainty })
        });
        let deciding = &conclusion.worst.as_ref()?.output;
        let decision = match conclusion.verdict {
            Verdict::Doped => tried.iter().find(|decision| decision.band.measure == *deciding),
            Verdict::Passed => tried.first(),
            _ => None,
        };
        let decision = decision.filter(|decision| {
            decision.band.verdict != conclusion.verdict && decision.band.standard > 0.0 && decision.band.test > 0.0
        })?;
        let message = format!(
            "This verdict makes no allowance for scatter between runs. If {} scatters by {}, as it may on a real car, \
             the \
             verdict would be “{}”. State the lab's own `repeatability` in its [[measure]].",
            self.monitor.scenario.contract.outputs[decision.term].title(),
            percent(USUAL_SCATTER),
            decision.band.verdict
        );
        Some(Warning::new("scatter-not-stated", message))
    }
}
