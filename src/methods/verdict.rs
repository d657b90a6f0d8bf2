//! The verdict of a campaign. It is derived here, once, from the ledger and from what the checker added.

use super::outcome::{FallbackResult, Outcome};
use super::pass;
use crate::campaign::{Goal, Settings, Unconfirmed};
use crate::controller::Description;
use crate::evidence::Evidence;
use crate::finding::{Conclusion, Pair, WitnessedFinding};
use crate::format::{Basis, Coverage, Statistics, Stop, Verdict, Warning, Worst};
use crate::scenario::Scenario;
use crate::text::{count, grouped};

/// What a verdict rests on, in the order in which they outrank each other.
enum Ground<'o> {
    Findings(&'o [WitnessedFinding]),
    Counterexample(&'o WitnessedFinding, &'o FallbackResult),
    /// In sentences.
    OpenCounterexample(&'o str),
    Undecided(&'o Unconfirmed),
    StandardFailed(&'o str),
    /// This many tests past their bound were never examined.
    Unexamined(u64),
    Interrupted,
    NothingJudged,
    NothingFound,
}

impl<'o> Ground<'o> {
    /// With no `fallback`, this is the ground of sampling's own verdict.
    fn of(outcome: &'o Outcome, fallback: Option<&'o FallbackResult>, settings: &Settings) -> Self {
        let trusts_checker = fallback.is_some() && outcome.trusts_checker();
        let mut undecided = outcome.ledger.undecided().iter().filter(|suspect| !(suspect.is_cleared && trusts_checker));
        let unexamined = outcome.ledger.past_bound(trusts_checker).undecided;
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
        } else if unexamined > 0 {
            Self::Unexamined(unexamined)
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
            Self::StandardFailed(_) | Self::Unexamined(_) | Self::Interrupted | Self::NothingJudged => {
                Verdict::Inconclusive
            }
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
                let before = match outcome.ledger.rare_events().len() as u64 {
                    rare @ 1.. if sampled == Verdict::Passed => format!("listed {}", count(rare, "rare event")),
                    _ => format!("ended “{sampled}”"),
                };
                format!("The controller breaks its contract: {how}. {} The search alone {before}.", finding.explanation)
            }
            Self::OpenCounterexample(open) => format!("A violation was seen, but could not be confirmed. {open}"),
            // A run that gave no outputs is no violation in itself: the confinement or the plant may be the cause.
            Self::Undecided(suspect) if suspect.incident.figures.output_distance.is_none() => {
                format!(
                    "A run failed, and that could be neither confirmed as a violation nor dismissed. {}",
                    suspect.incident.explanation
                )
            }
            Self::Undecided(suspect) => format!(
                "A violation was seen, but could be neither confirmed nor dismissed. {}",
                suspect.incident.explanation
            ),
            Self::StandardFailed(failure) => (*failure).to_owned(),
            Self::Unexamined(past) => format!(
                "The search was interrupted after {tests}. {} of them went past the bound or failed in a single run, \
                 and had not been examined yet.",
                grouped(*past)
            ),
            Self::Interrupted => format!("The search was interrupted after {tests}, with no violation so far."),
            Self::NothingJudged => {
                format!("None of {tests} could be judged. {}", pass::unjudged_reason(outcome, scenario))
            }
            Self::NothingFound => pass::summary(outcome, scenario),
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
    for ((input, _), extremes) in outcome.tally.cells.iter().zip(&outcome.tally.extremes) {
        record.inputs[*input].tested = Some(*extremes);
    }
    record.warnings.extend(super::standards::unused_keys(scenario));
    for (strategy, exempted) in record.declared.iter_mut().zip(&outcome.tally.exempted) {
        strategy.exempted.clone_from(exempted);
    }
    record.statistics = Some(statistics(&outcome, scenario, settings, sampled));
    if record.verdict == Verdict::Passed {
        record.summary = format!("{} {}", record.summary, record.reach_of_pass().join(" "));
    }
    if let Some(fallback) = outcome.fallback {
        record.exhaustive = fallback.exploration;
        record.fallback = Some(fallback.record);
    }
    evidence
}

/// The furthest of the tests and the findings, and the pair to draw where there is no finding.
fn worst(outcome: &Outcome, ground: &Ground) -> (Option<Worst>, Option<Pair>) {
    let closest = outcome.tally.closest.as_ref();
    let excess = |figures: &Worst| figures.relative_excess().unwrap_or(f64::NEG_INFINITY);
    let seen = match outcome.ledger.undecided().first() {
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
        let margin = -closest.figures.excess()?;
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
        violation_rate: pass::rate_bound(outcome, scenario),
        coverage: coverage.collect(),
        smallest_margin: margin.filter(|_| sampled == Verdict::Passed),
        continuity_searches: outcome.tally.continuity_searches,
        past_bound: Some(outcome.past_bound()),
        caps: outcome.ledger.caps().to_vec(),
        longest_test: pass::longest_test(outcome, scenario),
        suspects: incidents(outcome.ledger.undecided()),
        rare_events: incidents(outcome.ledger.rare_events()),
        shards: settings.part().1,
    }
}

fn warnings(outcome: &Outcome, ground: &Ground, scenario: &Scenario, settings: &Settings) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if matches!(ground, Ground::NothingFound) {
        warnings = pass::warnings(outcome, scenario);
    }
    if let Some(failure) = outcome.failure.as_ref().filter(|_| !matches!(ground, Ground::StandardFailed(_))) {
        warnings.push(Warning::new("standard-failed", format!("The search ended early. {failure}")));
    }
    warnings.extend(pass::mostly_declared(outcome, scenario));
    if !outcome.ledger.caps().is_empty() {
        warnings.push(Warning::new("cap-reached", outcome.ledger.caps().join(" ")));
    }
    if let Some(shard) = settings.shard.filter(|shard| shard.index > 0) {
        let message = format!(
            "This is only one part of a search (shard {shard}). `dopetest merge` gives the verdict of the whole."
        );
        warnings.push(Warning::new("one-shard", message));
    }
    warnings.extend_from_slice(&outcome.warnings);
    // That warning says that a shift is no finding, which would puzzle beside a finding that gives the same means.
    if ground.findings().iter().any(|found| found.finding.samples.is_some()) {
        warnings.retain(|warning| warning.kind != Warning::MEAN_SHIFTED || settings.goal != Goal::FirstFinding);
    }
    warnings
}
