//! `[contract]`.

use super::document::{Document, Section, Value};
use super::{Recordings, Standard, StandardInputs, bound};
use crate::contract::{
    Behaviour, Bound, Comparisons, Contract, InputTerm, Kind, Measure, OutputTerm, Semantics, Source, Variations,
};
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::text::{list, number, quantity, suggest};
use crate::trace::{Interface, STEP_LIMIT, Signal, Trace, extremes};

/// The most times that a test may drive the cycle in a row.
const PASS_LIMIT: u64 = 100;

/// The keys that every kind takes.
const SHARED_KEYS: [&str; 3] = ["kind", "semantics", "rationale"];

/// Each kind with its own keys.
const KINDS: [(&str, &[&str]); 4] = [
    ("clean", &[]),
    (
        "robust",
        &[
            "kappa_i",
            "kappa_o",
            "d_in",
            "d_out",
            "tau",
            "variations",
            "repeat",
            "drivable",
            "compare",
            "quantile_slack",
        ],
    ),
    ("f", &["f", "d_in", "d_out", "drivable"]),
    ("comprehensive", &["f", "committed", "lipschitz", "d_in", "d_out"]),
];

/// The sorts of signal that a contract can name.
#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Input,
    Output,
    Measure,
}

/// A term before it is known to be of the inputs or of the outputs.
#[derive(Clone)]
struct Term {
    name: String,
    label: Option<String>,
    unit: String,
    source: Source,
    sort: Sort,
    /// A measure's legal limit.
    limit: Option<f64>,
    kappa: Option<Bound<Exact>>,
}

impl Term {
    fn of_signals(signals: &[Signal], sort: Sort) -> Vec<Self> {
        let term = |(index, signal): (usize, &Signal)| Self {
            name: signal.name.clone(),
            label: signal.label.clone(),
            unit: signal.unit.clone(),
            source: Source::Signal(index),
            sort,
            limit: None,
            kappa: None,
        };
        signals.iter().enumerate().map(term).collect()
    }

    /// The outputs, and then the measures.
    fn of_results(interface: &Interface, measures: &[Measure]) -> Vec<Self> {
        let term = |(index, measure): (usize, &Measure)| Self {
            name: measure.name.clone(),
            label: measure.label.clone(),
            unit: measure.unit.clone(),
            source: Source::Signal(index),
            sort: Sort::Measure,
            limit: measure.limit,
            kappa: None,
        };
        Self::of_signals(&interface.outputs, Sort::Output)
            .into_iter()
            .chain(measures.iter().enumerate().map(term))
            .collect()
    }

    fn bounded_by(self, value: Value) -> Result<Self> {
        let kappa = match (&self.source, self.sort) {
            (Source::Custom { .. }, _) if value.is_text() || value.is_table() => {
                let cause = format!("`{}` is one distance, so it takes one number as its bound", self.name);
                return Err(value.error(cause, format!("write a plain number, or leave out `{}`", self.name)));
            }
            (_, Sort::Input) => bound::of_input(value)?,
            _ => bound::of_output(value, self.limit)?,
        };
        Ok(Self { kappa: Some(kappa), ..self })
    }

    fn fixed(self) -> Self {
        Self { kappa: Some(Bound::either_way(Exact::ZERO)), ..self }
    }

    fn into_input(self) -> InputTerm {
        InputTerm { name: self.name, label: self.label, unit: self.unit, source: self.source, kappa: self.kappa }
    }

    fn into_output(self) -> OutputTerm {
        let Self { name, label, unit, source, sort, kappa, .. } = self;
        OutputTerm { name, label, unit, source, on_measures: sort == Sort::Measure, kappa }
    }
}

/// For a scenario that has no contract and needs none. It holds the measures, and reads every signal.
pub fn placeholder(interface: &Interface, measures: Vec<Measure>, step: &Exact) -> Result<Contract> {
    let (nowhere, copies) = (std::path::Path::new(""), Default::default());
    let document = Document::parse(nowhere, "contract.kind = 'clean'", nowhere, &copies)?;
    read(&document.top(), interface, measures, step)
}

pub fn read(top: &Section, interface: &Interface, measures: Vec<Measure>, step: &Exact) -> Result<Contract> {
    let section = top.require("contract", "a [contract] table with kind, kappa_i and kappa_o")?.section()?;
    let inputs = Term::of_signals(&interface.inputs, Sort::Input);
    let results = Term::of_results(interface, &measures);
    let kind = kind(&section, &names(&inputs))?;
    let (mut input_terms, output_terms) = match kind {
        Kind::Clean => (Vec::new(), results.into_iter().map(Term::fixed).collect()),
        Kind::Robust => (
            bounded(section.require("kappa_i", "kappa_i = { speed = 15 }")?, section.get("d_in"), &inputs)?,
            bounded(section.require("kappa_o", "kappa_o = { nox = 180 }")?, section.get("d_out"), &results)?,
        ),
        _ => (vec![only_term(&section, "d_in", &inputs)?], vec![only_term(&section, "d_out", &results)?]),
    };
    if output_terms.is_empty() {
        return Err(
            section.error("`kappa_o` is empty, so nothing would be judged", "name an output or a measure in it")
        );
    }
    let named: Vec<usize> = input_terms.iter().flat_map(|term| term.source.signals()).collect();
    let left_out = inputs.into_iter().enumerate().filter(|(input, _)| !named.contains(input));
    input_terms.extend(left_out.map(|(_, term)| term.fixed()));
    let mut contract = Contract {
        compare: Comparisons::SETS,
        declared: Vec::new(),
        kind,
        inputs: input_terms.into_iter().map(Term::into_input).collect(),
        outputs: output_terms.into_iter().map(Term::into_output).collect(),
        measures,
        semantics: semantics(&section)?,
        variations: variations(&section, step)?,
        drivable: section.flag("drivable")?,
        rationale: section.text("rationale")?.map(|text| text.trim().to_owned()).filter(|text| !text.is_empty()),
    };
    contract.compare = super::compare::read(&section, &contract)?;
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

/// A declared strategy's `kappa_o`, as the bound of each judged signal that it names. In a direction that it leaves out,
/// the contract's own bound stays.
pub fn effect(kappa: Value, contract: &Contract) -> Result<Vec<Option<Bound<Exact>>>> {
    let judged = contract.outputs.iter().map(|term| Term {
        name: term.name.clone(),
        label: None,
        unit: String::new(),
        source: term.source.clone(),
        sort: if term.on_measures { Sort::Measure } else { Sort::Output },
        limit: contract.measures.iter().find(|measure| measure.name == term.name).and_then(|measure| measure.limit),
        kappa: None,
    });
    let named = bounded(kappa, None, &judged.collect::<Vec<_>>())?;
    let bound = |term: &OutputTerm| {
        let kappa_of = |name: &str| named.iter().find(|named| named.name == name)?.kappa.clone();
        // A change that is declared for a measure holds for each of its phases too.
        let of_whole = || Some(kappa_of(&contract.measures[contract.whole_of(term)?].name)?.without_limits());
        let mut bound = kappa_of(&term.name).or_else(of_whole)?;
        if let Some(own) = term.kappa.clone() {
            if bound.below.is_none() && bound.lowest.is_none() {
                bound.below = own.below;
                bound.lowest = own.lowest;
            }
            if bound.above.is_none() && bound.highest.is_none() {
                bound.above = own.above;
                bound.highest = own.highest;
            }
        }
        Some(bound)
    };
    Ok(contract.outputs.iter().map(bound).collect())
}

/// Refuses a `kappa_i` that does not fit a standard: a percentage of nothing, or an interval that leaves it out.
pub fn check_standards(
    top: &Section,
    contract: &Contract,
    standards: &[Standard],
    recordings: &Recordings,
) -> Result<()> {
    let Some(kappa_i) = top.section("contract")?.and_then(|section| section.get("kappa_i")) else { return Ok(()) };
    let listed = standards.iter().filter_map(|standard| match &standard.inputs {
        StandardInputs::Trace(trace) => Some((&standard.name, trace)),
        StandardInputs::Set(_) => None,
    });
    let recorded = recordings.standards.iter().flat_map(|one| one.runs.iter().map(|run| (&one.name, &run.inputs)));
    for (standard, trace) in listed.chain(recorded) {
        for term in &contract.inputs {
            let (Source::Signal(input), Some(kappa)) = (&term.source, &term.kappa) else { continue };
            let (name, samples) = (&term.name, trace.column(*input));
            let value = kappa_i.section().ok().and_then(|table| table.get(name)).unwrap_or(kappa_i);
            if kappa.is_relative() && samples.iter().all(|sample| *sample == 0.0) {
                let cause =
                    format!("`{name}` is 0 throughout the standard \"{standard}\", so a percentage of it is 0 too");
                return Err(value.error(cause, format!("give the bound in the input's own unit, as in {name} = 5")));
            }
            if let Some(outside) =
                <[f64; 2]>::from(extremes(samples)).into_iter().find(|sample| !term.holds_standard(*sample))
            {
                return Err(value.place(term.leaves_out(standard, &quantity(outside, &term.unit))));
            }
        }
    }
    Ok(())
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
        let mut run = Behaviour { outputs: signals(interface.outputs.len()), ..Behaviour::default() };
        contract.measure(&signals(interface.inputs.len()), &mut run, &mut Default::default());
        run.measures
    };
    let [once, twice] = contract.variations.twice.then(|| [over(1), over(2)])?;
    let mut judged = contract.outputs.iter().filter(|term| term.on_measures).flat_map(|term| term.source.signals());
    let grows = |measure: &usize| twice[*measure].abs() > 1.2 * once[*measure].abs();
    judged.find(grows).map(|measure| contract.measures[measure].name.as_str())
}

fn kind(section: &Section, inputs: &[String]) -> Result<Kind> {
    let mut keys: Vec<&str> = KINDS.iter().flat_map(|(_, keys)| keys.iter().copied()).chain(SHARED_KEYS).collect();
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
    if let Some(stray) = section.values().find(|value| !SHARED_KEYS.contains(&value.key) && !own.contains(&value.key)) {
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

fn names(terms: &[Term]) -> Vec<String> {
    terms.iter().map(|term| term.name.clone()).collect()
}

/// The terms of a `kappa_i` or `kappa_o`, which bounds `distance` if there is one, and otherwise some of `signals`.
fn bounded(kappa: Value, distance: Option<Value>, signals: &[Term]) -> Result<Vec<Term>> {
    let table = kappa.is_table().then(|| kappa.section()).transpose()?;
    // The keys of a bound may stand directly in `kappa`, unless a signal has such a name.
    let is_of_bound = |value: Value| {
        [bound::INPUT_KEYS, bound::OUTPUT_KEYS].as_flattened().contains(&value.key)
            && signals.iter().all(|term| term.name != value.key)
    };
    let by_name = table.filter(|table| !table.values().any(is_of_bound));
    match (distance, by_name, signals) {
        (Some(distance), Some(_), _) => {
            Err(kappa
                .error(format!("`{}` is one distance, so it takes one bound", distance.key), "write a plain number"))
        }
        (Some(distance), None, _) => Ok(vec![custom_term(distance, signals)?.bounded_by(kappa)?]),
        (None, Some(table), _) => {
            table.allow(&names(signals))?;
            signals.iter().filter_map(|term| Some(term.clone().bounded_by(table.get(&term.name)?))).collect()
        }
        (None, None, [only]) => Ok(vec![only.clone().bounded_by(kappa)?]),
        (None, None, _) => {
            let names =
                signals.iter().take(3).map(|term| format!("{} = ...", term.name)).collect::<Vec<_>>().join(", ");
            let what = if kappa.is_table() { "bound" } else { "number" };
            let fix = format!("name them: {} = {{ {names} }}", kappa.key);
            Err(kappa.error(format!("`{}` is one {what}, but there are several signals", kappa.key), fix))
        }
    }
}

/// The custom distance under `key`, or else the only signal.
fn only_term(section: &Section, key: &str, signals: &[Term]) -> Result<Term> {
    match (section.get(key), signals) {
        (Some(distance), _) => custom_term(distance, signals),
        (None, [only]) => Ok(only.clone()),
        (None, _) => {
            let name = &signals[signals.len() - 1].name;
            let fix = format!("say which count, as in {key} = \"abs({name} - {name}')\"");
            Err(section.error(format!("with several signals, `f` needs `{key}`"), fix))
        }
    }
}

/// A `d_in` or `d_out`.
fn custom_term(value: Value, signals: &[Term]) -> Result<Term> {
    let parse = |names: &[String]| value.parse(|text| Formula::parse(text, Place::Distance, names, &Exact::ONE));
    parse(&names(signals))?;
    let mixed = || value.error("a distance reads either outputs or measures", "leave one sort out");
    let mut sorts = signals.chunk_by(|a, b| a.sort == b.sort);
    let (group, formula) = sorts.find_map(|group| Some((group, parse(&names(group)).ok()?))).ok_or_else(mixed)?;
    let (sort, width) = (group[0].sort, group.len());
    if sort == Sort::Measure && formula.memory() > 0 {
        return Err(
            value.error("a measure is one number a run, so it has no window", "remove the window, or read an output")
        );
    }
    check_distance(value, &formula, width)?;
    // The default distance, spelt out, keeps its signal's name and unit, and its faster code.
    let spelling: String = formula.text.split_whitespace().collect();
    let is_plain = |term: &&Term| {
        spelling == format!("abs({0}-{0}')", term.name) || spelling == format!("abs({0}'-{0})", term.name)
    };
    let custom = Term {
        name: value.key.to_owned(),
        label: None,
        unit: String::new(),
        source: Source::Custom { formula, width },
        sort,
        limit: None,
        kappa: None,
    };
    Ok(signals.iter().find(is_plain).cloned().unwrap_or(custom))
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
    variations.passes = section.get("repeat").map_or(Ok(1), |passes| passes.whole(1..=PASS_LIMIT))? as usize;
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
