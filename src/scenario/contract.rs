//! `[contract]`.

use super::document::{Section, Value};
use crate::contract::{Behaviour, Contract, InputTerm, Kind, Measure, OutputTerm, Semantics, Source, Variations};
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::text::{list, number, suggest};
use crate::trace::{Interface, STEP_LIMIT, Trace};

/// Each kind with the keys that it takes besides `kind` and `semantics`.
const KINDS: [(&str, &[&str]); 4] = [
    ("clean", &[]),
    ("robust", &["kappa_i", "kappa_o", "d_in", "d_out", "tau", "variations"]),
    ("f", &["f", "d_in", "d_out"]),
    ("comprehensive", &["f", "committed", "lipschitz", "d_in", "d_out"]),
];

/// Signals of one sort that a contract can name.
struct Group {
    names: Vec<String>,
    units: Vec<String>,
}

/// A term before it is known to be of the inputs or of the outputs.
struct Term {
    name: String,
    unit: String,
    source: Source,
    /// Which of the groups it reads.
    group: usize,
    kappa: Option<Exact>,
}

pub fn read(top: &Section, interface: &Interface, measures: Vec<Measure>, step: &Exact) -> Result<Contract> {
    let section = top.require("contract", "a [contract] table with kind, kappa_i and kappa_o")?.section()?;
    let group = |signals: Vec<(&String, &String)>| {
        let (names, units) = signals.into_iter().map(|(name, unit)| (name.clone(), unit.clone())).unzip();
        Group { names, units }
    };
    let of = |signals: &[crate::trace::Signal]| group(signals.iter().map(|s| (&s.name, &s.unit)).collect());
    let inputs = [of(&interface.inputs)];
    let judged = [of(&interface.outputs), group(measures.iter().map(|m| (&m.name, &m.unit)).collect())];
    let kind = kind(&section, &inputs[0].names)?;
    let (mut input_terms, output_terms) = match kind {
        Kind::Clean => (Vec::new(), every_signal(&judged, Some(Exact::ZERO))),
        Kind::Robust => (
            bounded(&section, section.require("kappa_i", "kappa_i = { speed = 15 }")?, "d_in", &inputs)?,
            bounded(&section, section.require("kappa_o", "kappa_o = { nox = 180 }")?, "d_out", &judged)?,
        ),
        _ => (vec![only_term(&section, "d_in", &inputs)?], vec![only_term(&section, "d_out", &judged)?]),
    };
    if output_terms.is_empty() {
        return Err(
            section.error("`kappa_o` is empty, so nothing would be judged", "name an output or a measure in it")
        );
    }
    let named: Vec<usize> = input_terms.iter().flat_map(|term| term.source.signals()).collect();
    let left_out = every_signal(&inputs, Some(Exact::ZERO)).into_iter();
    input_terms.extend(left_out.filter(|term| !named.contains(&term.source.signals()[0])));
    let contract = Contract {
        kind,
        inputs: input_terms
            .into_iter()
            .map(|Term { name, unit, source, kappa, .. }| InputTerm { name, unit, source, kappa })
            .collect(),
        outputs: output_terms
            .into_iter()
            .map(|Term { name, unit, source, group, kappa }| OutputTerm {
                name,
                unit,
                source,
                on_measures: group == 1,
                kappa,
            })
            .collect(),
        measures,
        semantics: semantics(&section)?,
        variations: variations(&section, step)?,
    };
    if let Some(value) =
        section.get("variations").filter(|value| !value.items().is_empty() && !contract.judges_measures())
    {
        return Err(value
            .error("variations are judged on measures, and no measure is judged", "put a [[measure]] in `kappa_o`"));
    }
    if let Some((value, name)) = section.get("variations").zip(growing_measure(&contract, interface)) {
        let cause =
            format!("`{name}` grows with the length of a run, so any controller would fail a cycle driven twice");
        return Err(value.error(cause, "judge a rate or a mean instead, or remove \"twice\""));
    }
    Ok(contract)
}

/// Under `twice`, a judged measure that changes when the same samples come a second time.
fn growing_measure<'c>(contract: &'c Contract, interface: &Interface) -> Option<&'c str> {
    const LAP: usize = 2000;
    let over = |laps: usize| {
        let signals = |width: usize| {
            let wave = |step: usize| 40.0 + 30.0 * (std::f64::consts::TAU * step as f64 / LAP as f64).sin();
            let column = |signal: usize| (0..laps * LAP).map(|step| wave(step) + signal as f64).collect::<Vec<_>>();
            Trace::from_columns(&(0..width).map(column).collect::<Vec<_>>())
        };
        let mut run = Behaviour { outputs: signals(interface.outputs.len()), measures: Vec::new() };
        contract.measure(&signals(interface.inputs.len()), &mut run, &mut Default::default());
        run.measures
    };
    let [once, twice] = contract.variations.twice.then(|| [over(1), over(2)])?;
    let mut judged = contract.outputs.iter().filter(|term| term.on_measures).flat_map(|term| term.source.signals());
    let grows = |measure: &usize| twice[*measure].abs() > 1.2 * once[*measure].abs();
    judged.find(grows).map(|measure| contract.measures[measure].name.as_str())
}

fn kind(section: &Section, inputs: &[String]) -> Result<Kind> {
    let mut keys: Vec<&str> =
        KINDS.iter().flat_map(|(_, keys)| keys.iter().copied()).chain(["kind", "semantics"]).collect();
    keys.sort_unstable();
    keys.dedup();
    section.allow(&keys)?;
    let value = section.require("kind", "kind = \"robust\"")?;
    let name = value.text()?;
    let Some((_, own)) = KINDS.iter().find(|(known, _)| *known == name) else {
        return Err(
            value.error(format!("unknown kind of contract `{name}`"), suggest(name, KINDS.map(|(name, _)| name)))
        );
    };
    if let Some(stray) =
        section.values().find(|value| !["kind", "semantics"].contains(&value.key) && !own.contains(&value.key))
    {
        let takers = KINDS.iter().filter(|(_, keys)| keys.contains(&stray.key)).map(|(name, _)| format!("`{name}`"));
        let fix = format!("remove it or change `kind`; it belongs to {}", list(takers));
        return Err(stray.error(format!("a `{name}` contract takes no `{}`", stray.key), fix));
    }
    let f = || bounding_function(section.require("f", "f = \"x / 2 + 0.3\"")?);
    Ok(match name {
        "clean" => Kind::Clean,
        "robust" => Kind::Robust,
        "f" => Kind::F { f: f()? },
        _ => Kind::Comprehensive {
            f: f()?,
            committed: section
                .require("committed", "committed = \"throttle <= 1.5\"")?
                .parse(|text| Formula::parse(text, Place::Condition, inputs, &Exact::ONE))?,
            lipschitz: section.get("lipschitz").map(|slope| slope.not_negative()).transpose()?,
        },
    })
}

fn bounding_function(value: Value) -> Result<Formula> {
    let f = value.parse(|text| Formula::parse(text, Place::Bound, &["x".to_owned()], &Exact::ONE))?;
    match f.at(0, &|_, _| 0.0) {
        Ok(bound) if bound < 0.0 => {
            Err(value.error(format!("f(0) is {}", number(bound)), "a bound cannot be negative"))
        }
        _ => Ok(f),
    }
}

fn every_signal(groups: &[Group], kappa: Option<Exact>) -> Vec<Term> {
    let mut terms = Vec::new();
    for (group, Group { names, units }) in groups.iter().enumerate() {
        for (index, (name, unit)) in names.iter().zip(units).enumerate() {
            terms.push(Term {
                name: name.clone(),
                unit: unit.clone(),
                source: Source::Signal(index),
                group,
                kappa: kappa.clone(),
            });
        }
    }
    terms
}

/// The terms of a `kappa_i` or `kappa_o`.
fn bounded(section: &Section, kappa: Value, distance_key: &str, groups: &[Group]) -> Result<Vec<Term>> {
    let mut signals = every_signal(groups, None);
    let has_distance = section.get(distance_key).is_some();
    if !kappa.is_table() {
        if signals.len() > 1 && !has_distance {
            let names =
                signals.iter().take(3).map(|term| format!("{} = ...", term.name)).collect::<Vec<_>>().join(", ");
            let fix = format!("name them: {} = {{ {names} }}", kappa.key);
            return Err(kappa.error(format!("`{}` is one number, but there are several signals", kappa.key), fix));
        }
        return Ok(vec![Term { kappa: Some(kappa.not_negative()?), ..only_term(section, distance_key, groups)? }]);
    }
    if has_distance {
        return Err(
            kappa.error(format!("`{distance_key}` is one distance, so it takes one bound"), "write a plain number")
        );
    }
    let bounds = kappa.section()?;
    bounds.allow(&signals.iter().map(|term| &term.name).collect::<Vec<_>>())?;
    for term in &mut signals {
        term.kappa = bounds.get(&term.name).map(|bound| bound.not_negative()).transpose()?;
    }
    signals.retain(|term| term.kappa.is_some());
    Ok(signals)
}

/// The custom distance under `key`, or else the only signal.
fn only_term(section: &Section, key: &str, groups: &[Group]) -> Result<Term> {
    let mut signals = every_signal(groups, None);
    let Some(value) = section.get(key) else {
        let name = &signals[signals.len() - 1].name;
        let fix = format!("say which count, as in {key} = \"abs({name} - {name}')\"");
        return match signals.len() {
            1 => Ok(signals.remove(0)),
            _ => Err(section.error(format!("with several signals, `f` needs `{key}`"), fix)),
        };
    };
    let parse = |names: &[String]| value.parse(|text| Formula::parse(text, Place::Distance, names, &Exact::ONE));
    parse(&signals.iter().map(|term| term.name.clone()).collect::<Vec<_>>())?;
    let mixed = || value.error("a distance reads either outputs or measures", "leave one sort out");
    let (group, formula) =
        groups.iter().enumerate().find_map(|(i, group)| Some((i, parse(&group.names).ok()?))).ok_or_else(mixed)?;
    if group == 1 && formula.memory() > 0 {
        return Err(
            value.error("a measure is one number a run, so it has no window", "remove the window, or read an output")
        );
    }
    let width = groups[group].names.len();
    check_distance(value, &formula, width)?;
    // The default distance, spelt out, keeps its signal's name and unit, and its faster code.
    let spelling: String = formula.text.split_whitespace().collect();
    let is_plain = |term: &Term| {
        spelling == format!("abs({0}-{0}')", term.name) || spelling == format!("abs({0}'-{0})", term.name)
    };
    let custom = Term {
        name: key.to_owned(),
        unit: String::new(),
        source: Source::Custom { formula, width },
        group,
        kappa: None,
    };
    Ok(signals.into_iter().find(is_plain).unwrap_or(custom))
}

/// Tries the paper's demands on a distance at a few points. A forgotten `abs` would accuse anyone.
fn check_distance(value: Value, formula: &Formula, width: usize) -> Result<()> {
    if !(0..width).any(|signal| formula.reads(signal) && formula.reads(width + signal)) {
        return Err(value
            .error("this distance does not compare the two runs", "use a signal with its prime, as in abs(x - x')"));
    }
    let sample = |run: usize, signal: usize, step: usize| ((run * 37 + signal * 11 + step * 5) % 13 + 1) as f64 * 0.37;
    let between = |runs: [usize; 2]| {
        formula.at(formula.memory(), &|variable, step| sample(runs[variable / width], variable % width, step))
    };
    for run in 0..6 {
        if between([run, run]).is_ok_and(|distance| distance.abs() > 1e-9) {
            return Err(value.error("this distance is not 0 between equal runs", "compare each signal with its prime"));
        }
        if [[run, run + 1], [run + 1, run]].into_iter().any(|runs| between(runs).is_ok_and(|distance| distance < 0.0)) {
            return Err(value.error("this distance can be negative", "wrap the difference in abs(...)"));
        }
    }
    Ok(())
}

fn semantics(section: &Section) -> Result<Semantics> {
    let Some(value) = section.get("semantics") else { return Ok(Semantics::Prefix) };
    match value.text()? {
        "prefix" => Ok(Semantics::Prefix),
        "trace" => Ok(Semantics::Trace),
        other => Err(value.error(format!("unknown semantics `{other}`"), suggest(other, ["prefix", "trace"]))),
    }
}

fn variations(section: &Section, step: &Exact) -> Result<Variations> {
    let mut variations = Variations::default();
    if let Some(value) = section.get("tau") {
        let tau = value.not_negative()?;
        let steps =
            tau.checked_div(step).and_then(|steps| steps.floor().to_i64()).filter(|steps| *steps <= STEP_LIMIT as i64);
        let steps = steps.ok_or_else(|| value.error("`tau` is longer than any run", "give it in seconds"))?;
        (variations.tau, variations.tau_steps) = (tau.to_f64(), steps as usize);
        if steps == 0 && !tau.is_zero() {
            section
                .document
                .warn("tau-below-step", format!("tau is shorter than one step of {step} s, so it allows no shift."));
        }
    }
    for item in section.get("variations").iter().flat_map(Value::items) {
        match item.text()? {
            "twice" => variations.twice = true,
            "reordered" => variations.reordered = true,
            other => {
                return Err(item.error(format!("unknown variation `{other}`"), suggest(other, ["twice", "reordered"])));
            }
        }
    }
    Ok(variations)
}
