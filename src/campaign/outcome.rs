//! What a campaign found, and the verdict that follows from it.

use serde::{Deserialize, Serialize};

use super::rig::Order;
use super::settlement::Settlement;
use super::tally::Tally;
use super::trigger::Trigger;
use super::{Campaign, Goal, Halt, Settings};
use crate::contract::Kind;
use crate::controller::Description;
use crate::evidence::Evidence;
use crate::finding::{Conclusion, Pair, WitnessedFinding};
use crate::format::{Basis, Coverage, Fault, Incident, RateBound, Runs, Statistics, Stop, Verdict, Warning, Worst};
use crate::scenario::Scenario;
use crate::search::{Case, RANDOM_TESTS_IN_WORDS};
use crate::stats::upper_bound;
use crate::text::{count, grouped, list, percent, quantity};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Outcome {
    pub runs: Runs,
    pub tally: Tally,
    pub findings: Vec<WitnessedFinding>,
    /// One for each exhibit.
    pub triggers: Vec<Trigger>,
    pub suspects: Vec<Doubt>,
    pub rare_events: Vec<Doubt>,
    /// The triggers of the suspects and rare events.
    pub doubted: Vec<Trigger>,
    pub confirmations: u64,
    pub error_spent: f64,
    pub continuity_searches: u64,
    pub warnings: Vec<Warning>,
    /// Why no test could be judged, in sentences.
    pub failure: Option<String>,
    pub stop: Stop,
    pub noisy: bool,
    /// What the exhaustive checker added, where it was asked.
    pub settlement: Option<Settlement>,
}

/// Something that was seen and not confirmed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Doubt {
    pub incident: Incident,
    pub case: Case,
    pub pair: Pair,
    /// Whether the exhaustive checker showed it to be no violation.
    pub is_cleared: bool,
}

impl Doubt {
    pub fn new(test: u64, case: &Case, WitnessedFinding { finding, pair }: WitnessedFinding) -> Self {
        let (explanation, figures) = (finding.explanation, finding.figures);
        Self {
            incident: Incident { test, explanation, figures, confirmation: None, settled: None },
            case: case.clone(),
            pair,
            is_cleared: false,
        }
    }
}

impl Campaign<'_> {
    pub(super) fn standard_failed(&mut self, standard: usize, order: Order, fault: &Fault) -> Halt {
        let (scenario, mut circumstances) = (self.scenario, Vec::new());
        circumstances.extend(scenario.parameter_sets[order.parameters].iter().map(|parameter| parameter.to_string()));
        if self.space.fixed_trace(standard).is_none() {
            let step = fault.step.unwrap_or(0).min(order.inputs.steps() - 1);
            let inputs = scenario.interface.inputs.iter().zip(order.inputs.row(step));
            circumstances
                .extend(inputs.map(|(input, value)| format!("{} = {}", input.name, quantity(value, &input.unit))));
        }
        let with = if circumstances.is_empty() { String::new() } else { format!(", with {}", list(circumstances)) };
        let name = &scenario.standards[standard].name;
        self.state.outcome.failure =
            Some(format!("A standard run failed (\"{name}\"{with}): the controller {}", fault.in_full()));
        Halt::StandardFailed
    }

    pub(super) fn standard_is_empty(&mut self, standard: usize) -> Halt {
        let name = &self.scenario.standards[standard].name;
        self.state.outcome.failure = Some(format!(
            "No input was found that satisfies the `where` of the standard \"{name}\" within the inputs' ranges, so \
             nothing was tested."
        ));
        Halt::StandardFailed
    }

    pub(super) fn note_standard_fault(&mut self, fault: &Fault) {
        self.warn(
            "standard-fails-at-times",
            format!("Some runs of the standard itself failed: the controller {}", fault.in_full()),
        );
    }
}

impl Outcome {
    /// `free` are the inputs that tests may perturb.
    pub fn new(free: &[usize]) -> Self {
        Self {
            runs: Runs::default(),
            tally: Tally { cells: free.iter().map(|input| (*input, [0; 2])).collect(), ..Tally::default() },
            findings: Vec::new(),
            triggers: Vec::new(),
            suspects: Vec::new(),
            rare_events: Vec::new(),
            doubted: Vec::new(),
            confirmations: 0,
            error_spent: 0.0,
            continuity_searches: 0,
            warnings: Vec::new(),
            failure: None,
            stop: Stop::Runs,
            noisy: false,
            settlement: None,
        }
    }

    fn judged(&self) -> u64 {
        self.runs.tests - self.tally.unjudged
    }

    fn verdict(&self, settings: &Settings) -> Verdict {
        // Fuzzing is meant to be ended by hand.
        let is_cut_short = self.stop == Stop::Interrupted && settings.goal == Goal::FirstFinding;
        if !self.findings.is_empty() {
            Verdict::Doped
        } else if !self.suspects.is_empty() {
            Verdict::Suspected
        } else if self.failure.is_some() || self.judged() == 0 || is_cut_short {
            Verdict::Inconclusive
        } else {
            Verdict::Passed
        }
    }

    fn rate_bound(&self, scenario: &Scenario) -> Option<RateBound> {
        let Tally { random: tests, random_beyond: violations, .. } = self.tally;
        // Once a finding ends the search, the number of tests depends on their results.
        (tests > 0 && self.findings.is_empty()).then(|| RateBound {
            tests,
            violations,
            upper: upper_bound(violations, tests, 1.0 - scenario.statistics.confidence),
            distribution: RANDOM_TESTS_IN_WORDS.to_owned(),
        })
    }

    fn summary(&self, scenario: &Scenario, verdict: Verdict) -> String {
        let tests = count(self.runs.tests, "test");
        match verdict {
            Verdict::Doped => {
                let first = &self.findings[0].finding.explanation;
                match self.findings.len() {
                    1 => format!("The controller breaks its contract. {first}"),
                    findings => format!("The controller breaks its contract in {findings} ways. The first: {first}"),
                }
            }
            Verdict::Suspected => format!(
                "A violation was seen, but could be neither confirmed nor dismissed. {}",
                self.suspects[0].incident.explanation
            ),
            Verdict::Inconclusive => match &self.failure {
                Some(failure) => failure.clone(),
                None if self.stop == Stop::Interrupted => {
                    format!("The campaign was interrupted after {tests}, with no violation so far.")
                }
                None => format!("None of {tests} could be judged. {}", unjudged_reason(scenario)),
            },
            Verdict::Passed | Verdict::Clean => {
                let mut text = format!("No violation was found in {}.", count(self.judged(), "judged test"));
                if let Some(rate) = self.rate_bound(scenario) {
                    let (upper, confidence) = (percent(rate.upper), percent(scenario.statistics.confidence));
                    text +=
                        &format!(" With {confidence} confidence, at most {upper} of random tests go past the bound.");
                }
                if !self.rare_events.is_empty() {
                    text += &format!(" The report lists {}.", count(self.rare_events.len() as u64, "rare event"));
                }
                text + " Testing cannot show that there is none."
            }
        }
    }

    /// The ways in which a pass may have tested little or nothing.
    fn hollows(&self, scenario: &Scenario) -> Vec<Warning> {
        let (tally, contract, mut warnings) = (&self.tally, &scenario.contract, Vec::new());
        if tally.perturbed == 0 {
            warnings.push(Warning::new(
                "nothing-perturbed",
                "This pass is hollow: no judged test differed from its standard, so the controller was only compared \
                 with itself. Check `kappa_i`, the inputs' ranges and [parameters].",
            ));
        }
        let varies = tally.levels.is_some_and(|(low, high)| low < high)
            || tally.closest.as_ref().is_some_and(|closest| {
                closest.pair.witness.outputs.columns().any(|column| column.iter().any(|value| *value != column[0]))
            });
        if !(tally.outputs_moved || (matches!(contract.kind, Kind::Clean) && varies)) {
            let judged = list(contract.outputs.iter().map(|term| &term.name));
            warnings.push(Warning::new(
                "output-never-changed",
                format!(
                    "This pass may be hollow: {judged} never changed from the standard's in any test. Check that the \
                     controller reads its inputs, in the scenario's order, and that the right output is judged."
                ),
            ));
        }
        if 2 * tally.unjudged > self.runs.tests {
            let (unjudged, all) = (grouped(tally.unjudged), count(self.runs.tests, "test"));
            let reason = unjudged_reason(scenario);
            warnings
                .push(Warning::new("mostly-unjudged", format!("{unjudged} of {all} could not be judged. {reason}")));
        }
        warnings
    }

    /// The furthest of the tests and the findings, and the pair to draw where there is no finding.
    fn worst(&mut self) -> (Option<Worst>, Option<Pair>) {
        let closest = self.tally.closest.take();
        if let Some(doubt) = self.suspects.first().filter(|_| self.findings.is_empty()) {
            return (Some(doubt.incident.figures.clone()), Some(doubt.pair.clone()));
        }
        let excess = |figures: &Worst| {
            figures.output_distance.zip(figures.bound).map_or(-1.0, |(distance, bound)| distance / bound.max(1e-12))
        };
        let (figures, pair) = closest.map(|closest| (closest.figures, closest.pair)).unzip();
        let found = self.findings.iter().map(|exhibit| exhibit.finding.figures.clone());
        // Beside a finding, a single run of a noisy controller says nothing.
        let figures = figures.filter(|_| self.findings.is_empty() || !self.noisy);
        (found.chain(figures).max_by(|a, b| excess(a).total_cmp(&excess(b))), pair)
    }

    pub fn into_evidence(mut self, scenario: &Scenario, settings: &Settings, controller: &Description) -> Evidence {
        let verdict = self.verdict(settings);
        let basis = self.findings.first().map_or(Basis::Statistical, |exhibit| exhibit.finding.basis);
        let mut conclusion = Conclusion::new(verdict, basis, self.summary(scenario, verdict));
        self.amend(&mut conclusion, self.summary(scenario, Verdict::Passed));
        if conclusion.verdict == Verdict::Passed {
            conclusion.warnings = self.hollows(scenario);
        }
        if let Some(failure) = self.failure.as_ref().filter(|_| verdict != Verdict::Inconclusive) {
            conclusion.warnings.push(Warning::new("standard-failed", format!("The search ended early. {failure}")));
        }
        let violation_rate = self.rate_bound(scenario);
        let margin = self.tally.closest.as_ref().and_then(|closest| {
            let margin = closest.figures.bound? - closest.figures.output_distance?;
            Some(if closest.ratio > 1.0 { margin } else { margin.max(0.0) })
        });
        (conclusion.worst, conclusion.closest) = self.worst();
        let coverage = self.tally.cells.iter().map(|(input, [reached, cells])| Coverage {
            input: scenario.interface.inputs[*input].name.clone(),
            reached: reached.count_ones(),
            cells: cells.count_ones(),
        });
        let incidents = |doubts: Vec<Doubt>| doubts.into_iter().map(|doubt| doubt.incident).collect();
        let statistics = Statistics {
            verdict,
            confidence: scenario.statistics.confidence,
            rarity: scenario.statistics.rarity,
            confirmations: self.confirmations,
            error_spent: self.error_spent,
            stopped: self.stop,
            noisy: self.noisy,
            unjudged_tests: self.tally.unjudged,
            violation_rate,
            coverage: coverage.collect(),
            smallest_margin: margin.filter(|_| verdict == Verdict::Passed),
            continuity_searches: self.continuity_searches,
            suspects: incidents(self.suspects),
            rare_events: incidents(self.rare_events),
            shards: settings.part().1,
        };
        if let Some(shard) = settings.shard.filter(|shard| shard.index > 0) {
            let message =
                format!("This is shard {shard} of a campaign. `dopetest merge` gives the verdict of the whole.");
            conclusion.warnings.push(Warning::new("one-shard", message));
        }
        conclusion.warnings.extend(self.warnings);
        conclusion.scatter = Some(self.tally.scatter.finish(&scenario.contract)).filter(|scatter| scatter.tests > 0);
        (conclusion.runs, conclusion.findings) = (self.runs, self.findings);
        let checked = self.settlement.map(|settlement| settlement.hand_over(&mut conclusion));
        let mut evidence =
            Evidence::new(scenario, conclusion, settings.command(), settings.seed, settings.started, Some(controller));
        evidence.record.first_violation_run = evidence.record.findings.first().and_then(|finding| finding.test);
        evidence.record.statistics = Some(statistics);
        (evidence.record.exhaustive, evidence.record.fallback) = checked.unwrap_or_default();
        evidence
    }
}

fn unjudged_reason(scenario: &Scenario) -> &'static str {
    match (scenario.contract.judges_measures(), scenario.contract.f()) {
        (false, _) if matches!(scenario.contract.kind, Kind::Comprehensive { .. }) => {
            "`comprehensive` sets no bound between two different standard inputs, nor, without `lipschitz`, beyond what \
             is committed. There only jumps are sought."
        }
        (true, None) => "A judged measure was undefined, as when it divides by a distance of 0; check its formula.",
        (true, Some(_)) => {
            "A judged measure was undefined, or the contract set no finite bound; check the measure and `f`."
        }
        (false, _) => "The contract set no finite bound for them; check `f`, `kappa_i` and `d_in`.",
    }
}
