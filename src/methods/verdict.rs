//! The verdict of a campaign. It is derived here, once, from the ledger and from what the checker added.

use super::outcome::{FallbackResult, Outcome};
use crate::campaign::{Goal, Settings, Unconfirmed};
use crate::contract::Kind;
use crate::controller::Description;
use crate::evidence::Evidence;
use crate::finding::{Conclusion, Pair, WitnessedFinding};
use crate::format::{Basis, Coverage, RateBound, Statistics, Stop, Verdict, Warning, Worst};
use crate::scenario::Scenario;
use crate::search::RANDOM_TESTS_IN_WORDS;
use crate::stats::upper_bound;
use crate::text::{count, grouped, list, percent};

/// What a verdict rests on, in the order in which they outrank each other.
enum Ground<'o> {
    Findings(&'o [WitnessedFinding]),
    Counterexample(&'o WitnessedFinding, &'o FallbackResult),
    /// In sentences.
    OpenCounterexample(&'o str),
    Undecided(&'o Unconfirmed),
    StandardFailed(&'o str),
    Interrupted,
    NothingJudged,
    NothingFound,
}

impl<'o> Ground<'o> {
    /// With no `fallback`, this is the ground of sampling's own verdict.
    fn of(outcome: &'o Outcome, fallback: Option<&'o FallbackResult>, settings: &Settings) -> Self {
        let counts_clearing = fallback.is_some_and(|result| result.record.mismatches == 0) && outcome.failure.is_none();
        let mut undecided = outcome.ledger.undecided.iter().filter(|suspect| !(suspect.is_cleared && counts_clearing));
        // Fuzzing is meant to be ended by hand.
        let may_be_interrupted = settings.goal == Goal::DistinctFindings && outcome.judged_tests() > 0;
        if !outcome.ledger.findings().is_empty() {
            Self::Findings(outcome.ledger.findings())
        } else if let Some(result @ FallbackResult { finding: Some(finding), .. }) = fallback {
            Self::Counterexample(finding, result)
        } else if let Some(FallbackResult { open: Some(open), .. }) = fallback {
            Self::OpenCounterexample(open)
        } else if let Some(suspect) = undecided.next() {
            Self::Undecided(suspect)
        } else if let Some(failure) = &outcome.failure {
            Self::StandardFailed(failure)
        } else if outcome.stop == Stop::Interrupted && !may_be_interrupted {
            Self::Interrupted
        } else if outcome.judged_tests() == 0 {
            Self::NothingJudged
        } else {
            Self::NothingFound
        }
    }

    fn verdict(&self) -> Verdict {
        match self {
            Self::Findings(_) | Self::Counterexample(..) => Verdict::Doped,
            Self::OpenCounterexample(_) | Self::Undecided(_) => Verdict::Suspected,
            Self::StandardFailed(_) | Self::Interrupted | Self::NothingJudged => Verdict::Inconclusive,
            Self::NothingFound => Verdict::Passed,
        }
    }

    fn findings(&self) -> &'o [WitnessedFinding] {
        match *self {
            Self::Findings(findings) => findings,
            Self::Counterexample(finding, _) => std::slice::from_ref(finding),
            _ => &[],
        }
    }

    /// `sampled` is sampling's own verdict.
    fn summary(&self, outcome: &Outcome, scenario: &Scenario, sampled: Verdict) -> String {
        let tests = count(outcome.runs.tests, "test");
        match self {
            Self::Findings([only]) => format!("The controller breaks its contract. {}", only.finding.explanation),
            Self::Findings(findings) => format!(
                "The controller breaks its contract in {} ways. The first: {}",
                findings.len(),
                findings[0].finding.explanation
            ),
            Self::Counterexample(WitnessedFinding { finding, .. }, result) => {
                let subject = &result.record.subject;
                let how = match finding.basis {
                    Basis::Exhaustive => format!("the exhaustive check of {subject} shows it"),
                    _ => format!("fresh runs confirmed a counterexample from {subject}"),
                };
                let before = match outcome.ledger.rare_events.len() as u64 {
                    rare @ 1.. if sampled == Verdict::Passed => format!("listed {}", count(rare, "rare event")),
                    _ => format!("ended “{sampled}”"),
                };
                format!("The controller breaks its contract: {how}. {} Sampling alone {before}.", finding.explanation)
            }
            Self::OpenCounterexample(open) => format!("A violation was seen, but could not be confirmed. {open}"),
            Self::Undecided(suspect) => format!(
                "A violation was seen, but could be neither confirmed nor dismissed. {}",
                suspect.incident.explanation
            ),
            Self::StandardFailed(failure) => (*failure).to_owned(),
            Self::Interrupted => format!("The campaign was interrupted after {tests}, with no violation so far."),
            Self::NothingJudged => format!("None of {tests} could be judged. {}", unjudged_reason(scenario)),
            Self::NothingFound => summary_of_pass(outcome, scenario),
        }
    }
}

pub fn evidence(outcome: Outcome, scenario: &Scenario, settings: &Settings, controller: &Description) -> Evidence {
    let sampled = Ground::of(&outcome, None, settings).verdict();
    let ground = Ground::of(&outcome, outcome.fallback.as_ref(), settings);
    let (worst, closest) = worst(&outcome, &ground);
    let conclusion = Conclusion {
        verdict: ground.verdict(),
        basis: ground.findings().first().map_or(Basis::Statistical, |witnessed| witnessed.finding.basis),
        summary: ground.summary(&outcome, scenario, sampled),
        runs: outcome.runs,
        worst,
        findings: ground.findings().to_vec(),
        closest,
        scatter: Some(outcome.tally.scatter.clone().finish(&scenario.contract)).filter(|scatter| scatter.tests > 0),
        warnings: warnings(&outcome, &ground, scenario, settings),
    };
    let mut evidence =
        Evidence::new(scenario, conclusion, settings.command(), settings.seed, settings.started, Some(controller));
    let record = &mut evidence.record;
    record.first_violation_run = record.findings.first().and_then(|finding| finding.test);
    record.statistics = Some(statistics(&outcome, scenario, settings, sampled));
    if let Some(fallback) = outcome.fallback {
        record.exhaustive = fallback.exploration;
        record.fallback = Some(fallback.record);
    }
    evidence
}

fn summary_of_pass(outcome: &Outcome, scenario: &Scenario) -> String {
    let ledger = &outcome.ledger;
    let checker = outcome.fallback.as_ref().map(|result| &result.record).filter(|record| record.mismatches == 0);
    let mut sentences = Vec::new();
    if let Some(checker) = checker.filter(|_| !ledger.undecided.is_empty()) {
        let suspicions = count(ledger.undecided.len() as u64, "suspicion");
        sentences.push(format!(
            "Sampling left {suspicions} open, which the exhaustive check of {} cleared.",
            checker.subject
        ));
    }
    sentences.push(format!("No violation was found in {}.", count(outcome.judged_tests(), "judged test")));
    if let Some(rate) = rate_bound(outcome, scenario) {
        let upper = percent(rate.upper);
        let confidence = percent(scenario.statistics.confidence);
        sentences.push(format!("With {confidence} confidence, at most {upper} of random tests go past the bound."));
    }
    if !ledger.rare_events.is_empty() {
        sentences.push(format!("The report lists {}.", count(ledger.rare_events.len() as u64, "rare event")));
    }
    sentences.push("Testing cannot show that there is none.".to_owned());
    let are_cleared = !ledger.rare_events.is_empty() && ledger.rare_events.iter().all(|event| event.is_cleared);
    if let Some(checker) = checker.filter(|_| ledger.undecided.is_empty() && are_cleared) {
        sentences.push(format!("The exhaustive check of {} cleared every rare event.", checker.subject));
    }
    sentences.join(" ")
}

fn rate_bound(outcome: &Outcome, scenario: &Scenario) -> Option<RateBound> {
    let tests = outcome.tally.random;
    let violations = outcome.tally.random_beyond;
    // Once a finding ends the search, the number of tests depends on their results.
    (tests > 0 && outcome.ledger.findings().is_empty()).then(|| RateBound {
        tests,
        violations,
        upper: upper_bound(violations, tests, 1.0 - scenario.statistics.confidence),
        distribution: RANDOM_TESTS_IN_WORDS.to_owned(),
    })
}

/// The furthest of the tests and the findings, and the pair to draw where there is no finding.
fn worst(outcome: &Outcome, ground: &Ground) -> (Option<Worst>, Option<Pair>) {
    let closest = outcome.tally.closest.as_ref();
    let excess = |figures: &Worst| {
        figures.output_distance.zip(figures.bound).map_or(-1.0, |(distance, bound)| distance / bound.max(1e-12))
    };
    let seen = match outcome.ledger.undecided.first() {
        Some(suspect) if outcome.ledger.findings().is_empty() => Some((&suspect.incident.figures, &suspect.pair)),
        _ => closest.map(|closest| (&closest.figures, &closest.pair)),
    };
    // Beside a finding, a single run of a noisy controller says nothing.
    let counts_seen = match ground {
        Ground::Findings(_) => !outcome.noisy,
        Ground::Counterexample(..) => false,
        _ => true,
    };
    let found = ground.findings().iter().map(|witnessed| &witnessed.finding.figures);
    let candidates = found.chain(seen.map(|(figures, _)| figures).filter(|_| counts_seen));
    (candidates.max_by(|a, b| excess(a).total_cmp(&excess(b))).cloned(), seen.map(|(_, pair)| pair.clone()))
}

fn statistics(outcome: &Outcome, scenario: &Scenario, settings: &Settings, sampled: Verdict) -> Statistics {
    let margin = outcome.tally.closest.as_ref().and_then(|closest| {
        let margin = closest.figures.bound? - closest.figures.output_distance?;
        Some(if closest.ratio > 1.0 { margin } else { margin.max(0.0) })
    });
    let coverage = outcome.tally.cells.iter().map(|(input, [reached, cells])| Coverage {
        input: scenario.interface.inputs[*input].name.clone(),
        reached: reached.count_ones(),
        cells: cells.count_ones(),
    });
    let incidents = |listed: &[Unconfirmed]| listed.iter().map(|one| one.incident.clone()).collect();
    Statistics {
        verdict: sampled,
        confidence: scenario.statistics.confidence,
        rarity: scenario.statistics.rarity,
        confirmations: outcome.confirmations,
        error_spent: outcome.error_spent,
        stopped: outcome.stop,
        noisy: outcome.noisy,
        unjudged_tests: outcome.tally.unjudged,
        violation_rate: rate_bound(outcome, scenario),
        coverage: coverage.collect(),
        smallest_margin: margin.filter(|_| sampled == Verdict::Passed),
        continuity_searches: outcome.tally.continuity_searches,
        suspects: incidents(&outcome.ledger.undecided),
        rare_events: incidents(&outcome.ledger.rare_events),
        shards: settings.part().1,
    }
}

fn warnings(outcome: &Outcome, ground: &Ground, scenario: &Scenario, settings: &Settings) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if matches!(ground, Ground::NothingFound) {
        warnings = hollow_pass_warnings(outcome, scenario);
    }
    if let Some(failure) = outcome.failure.as_ref().filter(|_| !matches!(ground, Ground::StandardFailed(_))) {
        warnings.push(Warning::new("standard-failed", format!("The search ended early. {failure}")));
    }
    if let Some(shard) = settings.shard.filter(|shard| shard.index > 0) {
        let message = format!("This is shard {shard} of a campaign. `dopetest merge` gives the verdict of the whole.");
        warnings.push(Warning::new("one-shard", message));
    }
    warnings.extend_from_slice(&outcome.warnings);
    warnings
}

/// The ways in which a pass may have tested little or nothing.
fn hollow_pass_warnings(outcome: &Outcome, scenario: &Scenario) -> Vec<Warning> {
    let tally = &outcome.tally;
    let contract = &scenario.contract;
    let mut warnings = Vec::new();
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
    if 2 * tally.unjudged > outcome.runs.tests {
        let unjudged = grouped(tally.unjudged);
        let all = count(outcome.runs.tests, "test");
        let reason = unjudged_reason(scenario);
        warnings.push(Warning::new("mostly-unjudged", format!("{unjudged} of {all} could not be judged. {reason}")));
    }
    warnings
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
