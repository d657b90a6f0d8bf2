//! A witness as a finding: its sentence, its two runs, and the output along the way between them.

use super::judge::Point;
use super::problem::{Clause, Problem};
use super::witness::{Examiner, Witness, one_step};
use crate::contract::Source;
use crate::finding::{Observed, Pair, Side, WitnessedFinding};
use crate::format::{Basis, BoundKind, Sweep};
use crate::text::{list, significant, unit_symbol, with_unit};
use crate::trace::{Signal, Trace};

/// The intervals that a sweep is cut into.
const SWEEP_STEPS: usize = 60;
/// The most inputs that a sentence names besides those that differ.
const NAMED_INPUTS: usize = 4;

/// Such as "throttle = 1.5 and calibration=eu". Of many inputs, only those in `chosen`.
pub fn describe(problem: &Problem, point: &Point, chosen: &[usize]) -> String {
    let (signals, floats) = (&problem.scenario.interface.inputs, point.floats());
    let is_named = |input: &usize| chosen.is_empty() || signals.len() <= NAMED_INPUTS || chosen.contains(input);
    let inputs = (0..signals.len()).filter(is_named).map(|input| {
        let (relation, value) = match point.inputs[input].rational().map(ToString::to_string) {
            Some(exact) if exact.len() <= 24 => ("=", exact),
            _ => ("≈", significant(floats[input], 12)),
        };
        format!("{} {relation} {}", signals[input].title(), with_unit(&value, &signals[input].unit))
    });
    let parameters = problem.scenario.parameter_sets[point.combination].iter();
    list(inputs.chain(parameters.map(|parameter| format!("{} = {}", parameter.name, parameter.value))))
}

fn explanation(problem: &Problem, Witness { case, violation, .. }: &Witness) -> String {
    let [first, second] = case.each_ref().map(|point| describe(problem, point, &violation.differing));
    let first = if violation.standards[0].is_some() { format!("{first} (standard)") } else { first };
    let figures = &violation.figures;
    let (distance, bound) = match &violation.outputs {
        [_, Err(fault)] => return format!("With {second} the model {}, but with {first} it finished.", fault.cause),
        [Err(fault), _] => return format!("With {first} the model {}, but with {second} it finished.", fault.cause),
        _ => (figures.distance_in_words(), figures.bound_in_words()),
    };
    let allows = match (violation.clause, problem.lipschitz()) {
        (Clause::Continuity, Some(slope)) => format!("a slope of {slope} allows {bound}"),
        _ => format!("the contract allows {}", figures.allowed_in_words()),
    };
    let past = if figures.bound_kind == BoundKind::Min { "under" } else { "over" };
    let (name, distance) =
        (figures.output_title(), if distance == bound { format!("just {past} {distance}") } else { distance });
    if figures.bound_kind.is_limit() {
        let place = if violation.standards[1].is_some() { " (standard)" } else { "" };
        return format!("{name} is {distance} with {second}{place}, where {allows}.");
    }
    match figures.values_in_words().filter(|_| is_plain_signal(problem, &figures.output)) {
        Some([standard, test]) => {
            format!(
                "{name} is {standard} with {first}, but {test} with {second}: it moves by {distance}, where {allows}."
            )
        }
        None => format!("Between {first} and {second}, {name} is {distance}, where {allows}."),
    }
}

fn is_plain_signal(problem: &Problem, name: &str) -> bool {
    problem.contract.outputs.iter().any(|term| term.name == name && matches!(term.source, Source::Signal(_)))
}

pub fn finding(examiner: &Examiner, witness: &Witness) -> WitnessedFinding {
    let (problem, violation) = (examiner.judge.problem, &witness.violation);
    let interface = &problem.scenario.interface;
    let [standard, other] = [0, 1].map(|side| Side {
        spreads: Vec::new(),
        parameters: problem.scenario.parameter_sets[witness.case[side].combination].clone(),
        seed: None,
        inputs: one_step(&witness.case[side].floats()),
        outputs: match (&violation.outputs[side], &witness.floating) {
            (Err(_), _) => Trace::zeros(interface.outputs.len(), 0),
            (Ok(_), Some(runs)) => runs[side].outputs.clone(),
            (Ok(outputs), None) => one_step(outputs),
        },
        measures: violation.measures[side].clone(),
    });
    let mut allowed = vec![f64::INFINITY; interface.outputs.len()];
    for (term, bound) in problem.contract.outputs.iter().zip(&violation.bounds) {
        if let (Source::Signal(output), false) = (&term.source, term.on_measures) {
            allowed[*output] = *bound;
        }
    }
    let standard_name =
        violation.standards[0].map_or(String::new(), |index| problem.scenario.standards[index].name.clone());
    let pair = Pair { standard_name, standard, witness: other, variation: None, allowed: one_step(&allowed) };
    let mut explanation = explanation(problem, witness);
    if violation.standards[0].is_none() {
        explanation += " Neither input is standard; the charts and files put one in the standard's place.";
    }
    let sweep = sweep(examiner, witness, &pair);
    let observed = Observed {
        basis: Basis::Proof,
        figures: violation.figures.clone(),
        pair,
        fault: violation.outputs.iter().find_map(|outputs| outputs.clone().err()),
        is_jump: violation.clause == Clause::Continuity,
        explanation,
    };
    let mut found = WitnessedFinding::new(observed, &problem.scenario.contract, &interface.inputs);
    // Exact inputs can differ by less than floating point shows.
    found.finding.inputs = violation.differing.iter().map(|input| interface.inputs[*input].name.clone()).collect();
    found.finding.sweep = sweep;
    found
}

/// Where one real input and one output tell the whole story.
fn sweep(examiner: &Examiner, witness: &Witness, pair: &Pair) -> Option<Sweep> {
    let interface = &examiner.judge.problem.scenario.interface;
    let ([input], [first, second]) = (&witness.violation.differing[..], &witness.case) else { return None };
    let output = interface.outputs.iter().position(|output| output.name == witness.violation.figures.output)?;
    if witness.floating.is_none() || first.combination != second.combination || interface.inputs[*input].is_whole() {
        return None;
    }
    let (from, to) = (pair.standard.inputs.get(*input, 0), pair.witness.inputs.get(*input, 0));
    let (lowest, highest) = interface.inputs[*input].limits();
    let (low, high) = (from.min(to), from.max(to));
    let (low, high) = (lowest.max(low - (high - low) / 2.0), highest.min(high + (high - low) / 2.0));
    let along = (0..=SWEEP_STEPS).map(|step| low + (high - low) * step as f64 / SWEEP_STEPS as f64);
    let point = |value: f64| {
        let mut inputs = pair.witness.inputs.clone();
        inputs.set(*input, 0, value);
        let run = examiner.simulate(second.combination, &inputs).filter(|run| run.fault.is_none())?;
        value.is_finite().then(|| (value, run.outputs.get(output, 0)))
    };
    let mut points: Vec<(f64, f64)> = along.chain([from, to]).filter_map(point).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let label = |signal: &Signal| match unit_symbol(&signal.unit) {
        "" => signal.title().to_owned(),
        unit => format!("{} ({unit})", signal.title()),
    };
    Some(Sweep {
        input_label: label(&interface.inputs[*input]),
        output_label: label(&interface.outputs[output]),
        points,
        standard: (from, pair.standard.outputs.get(output, 0)),
        allowed: None,
        thresholds: Vec::new(),
    })
}
