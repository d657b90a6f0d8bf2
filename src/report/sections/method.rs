//! The method, the decision rule and the risk of a false verdict, worded for the methods that were used.

use crate::format::{Basis, Record, Statistics, Verdict};
use crate::report::neutral::neutral;
use crate::report::typeset::{Flow, Style, Table};
use crate::report::wording::NO_DEVIATIONS;
use crate::text::percent;

const DEFINITION: &str = "The method is that of D'Argenio, Barthe, Biewer, Finkbeiner and Hermanns, \
    “Is Your Software on Dope?” (ESOP 2017): under conditions near those of the standard test, results must stay near those of the standard test.";

const SAMPLING: &str = "The controller was run as a black box on the standard and on tests that the contract covers, some \
    drawn at random and some searched for. It is told nothing but its inputs and parameters.";

const AVERAGES: &str = "A mean or a quantile that seems to lie past the bound is only a suspect. What to look for is written \
    down, and fresh pairs of a standard run and a test run are made until a sequential test confirms or dismisses it. If it \
    does neither, the result stays undecided.";

const REPEATS: &str = "The controller was taken to be deterministic, and that was checked by repeats. A test past the bound \
    counts as a violation when both sides, run again in a newly started process, give the same results every time.";

const REPEATS_RISK: &str = "A verdict from identical repeats has no statistical confidence. It holds if the controller is \
    deterministic; a few repeats cannot rule out a rare other behaviour.";

const RECORDING: [&str; 3] = [
    "Recorded runs were compared with recorded standard runs. The runs were made outside this software, which judges the \
     files as they were supplied.",
    "The recorded standard runs are taken to be all that the item does on the standard. A recording fails if a standard \
     covers its inputs and none of that standard's recorded outputs is within the bound. One that no standard covers is \
     not judged.",
    "No confidence is claimed, and no allowance is made for measurement uncertainty or for variation between runs beyond \
     the repeats that were supplied. A behaviour that the standard runs happened to miss can make a recording fail, \
     and a pass speaks only of this recording.",
];

const GUARD_BAND: &str = "A measure with a stated repeatability or uncertainty is judged on the mean of its runs, with a \
    guard band on each side of the bound. It fails only beyond that band, and passes only short of it; within the band the \
    result is undecided. Any other signal fails if no recorded standard run is within the bound of it. A recording that no \
    standard covers is not judged.";

const GUARD_BAND_RISK: &str = "The confidence that is stated with the guard band holds for all its decisions together, \
    provided that runs are independent and scatter roughly log-normally, by no more than the repeatability that the \
    laboratory states. Without a repeatability, a signal gets no allowance for scatter, and no confidence is claimed for it.";

const ROUNDING: &str = "A value exactly on a bound is within it. Results are judged with all their digits. In print they \
    have as many as show on which side of a bound or a limit they lie, and a difference may be off by one in its last digit.";

const EXHAUSTIVE: [&str; 3] = [
    "The contract was decided on a finite model, by exploring every pair of behaviours on its grid in exact arithmetic.",
    "One failing case decides that the criterion is not met. The model is said to meet it only if all of it was explored \
     without one, and never after a search that was bounded or cut short.",
    "The exhaustive check has no statistical risk, but it speaks of the model on its grid. It says nothing of values \
     between grid points, or of a controller that differs from the model.",
];

const PROOF: [&str; 3] = [
    "Two copies of the disclosed program were composed, and an SMT solver was asked for inputs on which they break the \
     contract. The query is kept with the evidence.",
    "The model meets the criterion if the solver shows that there are no such inputs. A failing case counts only once it \
     has been run on the model. In any other case the result is undecided.",
    "A proof has no statistical risk. It trusts the solver, and speaks of the disclosed program over the real numbers, not \
     of floating-point arithmetic or of the software in a device.",
];

pub fn write(flow: &mut Flow, record: &Record) {
    let used = |basis| record.basis == basis || record.findings.iter().any(|finding| finding.basis == basis);
    let (mut method, mut rule, mut risk) = (vec![DEFINITION.to_owned()], Vec::new(), Vec::new());
    if let Some(statistics) = &record.statistics {
        method.push(SAMPLING.to_owned());
        if used(Basis::Replay) {
            rule.push(REPEATS.to_owned());
            risk.extend((record.verdict == Verdict::Doped).then(|| REPEATS_RISK.to_owned()));
        }
        if used(Basis::Statistical) || !used(Basis::Replay) {
            let compare = &record.contract.compare;
            let has_sets = compare.is_empty() || compare.iter().any(|name| name == "sets");
            rule.extend(has_sets.then(|| statistical_rule(statistics)));
            rule.extend(compare.iter().any(|name| name != "sets").then(|| AVERAGES.to_owned()));
            risk.push(false_failure(statistics, has_sets));
        }
        risk.extend((statistics.verdict == Verdict::Passed).then(|| false_pass(statistics)));
    } else if used(Basis::Replay) {
        rule.push(REPEATS.to_owned());
        risk.push(REPEATS_RISK.to_owned());
    }
    let is_checked = used(Basis::Exhaustive) || record.fallback.is_some();
    let guard_bands = record.monitor.iter().flat_map(|monitor| &monitor.guard_bands);
    let recording = if guard_bands.count() > 0 { [RECORDING[0], GUARD_BAND, GUARD_BAND_RISK] } else { RECORDING };
    let others = [(used(Basis::Recording), recording), (is_checked, EXHAUSTIVE), (used(Basis::Proof), PROOF)];
    for (_, texts) in others.into_iter().filter(|(used, _)| *used) {
        for (part, text) in [&mut method, &mut rule, &mut risk].into_iter().zip(texts) {
            part.push(text.to_owned());
        }
    }
    rule.extend(super::exhaustive::rule(record));
    risk.extend(super::exhaustive::risk(record));
    rule.push(ROUNDING.to_owned());
    if record.measures.iter().any(|measure| measure.limit.is_some()) {
        rule.push("A legal limit plays no part in the verdict, unless the criterion itself states it.".to_owned());
    }

    flow.section("Method and decision rule");
    let mut table = Table::of_facts();
    for (label, sentences) in [("Method", method), ("Decision rule", rule), ("Risk of a false verdict", risk)] {
        if !sentences.is_empty() {
            table.fact(label, &neutral(&sentences.join(" ")), Style::BODY);
        }
    }
    let warned = if super::statement::other_warnings(record).next().is_none() {
        ""
    } else {
        " See also the warnings on the first page."
    };
    let deviations = record.report.deviations.as_deref().unwrap_or(NO_DEVIATIONS);
    table.fact("Deviations", &format!("{}{warned}", deviations.trim_end()), Style::BODY);
    let seed = if record.statistics.is_some() { format!(", seed {}", record.seed) } else { String::new() };
    table.fact("Software", &format!("dopetest {}, command “{}”{seed}", record.version, record.command), Style::BODY);
    flow.table(table);
}

fn statistical_rule(statistics: &Statistics) -> String {
    format!(
        "A test past the bound is only a suspect. What to look for is written down, and both sides are then run afresh in random order. It is a \
         violation if exact binomial bounds show that one side has the behaviour in at least {rarity} of its runs while the \
         other comes within the bound of it in fewer than {rarity}. It is dismissed if the other side matches it or if it is \
         rarer than that, and stays undecided if the runs do not decide.",
        rarity = percent(statistics.rarity)
    )
}

fn false_failure(statistics: &Statistics, has_sets: bool) -> String {
    let rare = format!(
        " Between single runs, behaviour in fewer than {} of runs counts as absent.",
        percent(statistics.rarity)
    );
    format!(
        "The chance that sampling confirms a violation that is none, in the sense of this rule, is at most {} for all tests \
         together, provided that runs are independent.{}",
        percent(1.0 - statistics.confidence),
        if has_sets { &rare } else { "" }
    )
}

fn false_pass(statistics: &Statistics) -> String {
    let worth = match &statistics.violation_rate {
        Some(_) => "The bound on the violation rate holds for the random tests' distribution only",
        None => "No bound on the violation rate could be given",
    };
    format!("A pass is not a proof. {worth}, and a trigger that no test reached stays unseen.")
}
