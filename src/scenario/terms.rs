//! The signals and formulas that a contract bounds, as `kappa_i`, `kappa_o`, `d_in` and `d_out` name them.

use super::bound;
use super::document::{Section, Value};
use crate::contract::{Bound, Contract, InputTerm, Measure, OutputTerm, Source};
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::trace::{Interface, Signal};

/// The sorts of signal that a contract can name.
#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Input,
    Output,
    Measure,
}

/// A term before it is known to be of the inputs or of the outputs.
#[derive(Clone)]
pub struct Term {
    name: String,
    label: Option<String>,
    unit: String,
    pub source: Source,
    sort: Sort,
    /// A measure's legal limit.
    limit: Option<f64>,
    kappa: Option<Bound<Exact>>,
}

impl Term {
    pub fn of_signals(signals: &[Signal], sort: Sort) -> Vec<Self> {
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
    pub fn of_results(interface: &Interface, measures: &[Measure]) -> Vec<Self> {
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
                let cause = format!("`{}` gives a single deviation, so it takes one number as its bound", self.name);
                return Err(value.error(cause, format!("write a plain number, or leave out `{}`", self.name)));
            }
            (_, Sort::Input) => bound::of_input(value)?,
            _ => bound::of_output(value, self.limit)?,
        };
        Ok(Self { kappa: Some(kappa), ..self })
    }

    pub fn fixed(self) -> Self {
        Self { kappa: Some(Bound::either_way(Exact::ZERO)), ..self }
    }

    pub fn into_input(self) -> InputTerm {
        InputTerm { name: self.name, label: self.label, unit: self.unit, source: self.source, kappa: self.kappa }
    }

    pub fn into_output(self) -> OutputTerm {
        let Self { name, label, unit, source, sort, kappa, .. } = self;
        OutputTerm { name, label, unit, source, on_measures: sort == Sort::Measure, kappa }
    }
}

pub fn names(terms: &[Term]) -> Vec<String> {
    terms.iter().map(|term| term.name.clone()).collect()
}

/// The terms of a `kappa_i` or `kappa_o`, which bounds `distance` if there is one, and otherwise some of `signals`.
pub fn bounded(kappa: Value, distance: Option<Value>, signals: &[Term]) -> Result<Vec<Term>> {
    let table = kappa.is_table().then(|| kappa.section()).transpose()?;
    // The keys of a bound may stand directly in `kappa`, unless a signal has such a name.
    let is_of_bound = |value: Value| {
        [bound::INPUT_KEYS, bound::OUTPUT_KEYS].as_flattened().contains(&value.key)
            && signals.iter().all(|term| term.name != value.key)
    };
    let by_name = table.filter(|table| !table.values().any(is_of_bound));
    match (distance, by_name, signals) {
        (Some(distance), Some(_), _) => Err(kappa.error(
            format!("`{}` gives a single deviation, so it takes one bound", distance.key),
            "write a plain number",
        )),
        (Some(distance), None, _) => Ok(vec![custom_term(distance, signals)?.bounded_by(kappa)?]),
        (None, Some(table), _) => {
            table.values().try_for_each(|value| refuse_label(value, signals))?;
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

/// The label `NOx` is spelt like the flow `nox`, but stands for the measure, which a guess by spelling would miss.
fn refuse_label(value: Value, signals: &[Term]) -> Result<()> {
    let has_label = |term: &&Term| term.label.as_ref().is_some_and(|label| label.eq_ignore_ascii_case(value.key));
    match signals.iter().find(has_label).filter(|_| signals.iter().all(|term| term.name != value.key)) {
        Some(term) => Err(value.error(
            format!("`{}` is a label, but a bound needs the signal's name", value.key),
            format!("write `{}`", term.name),
        )),
        None => Ok(()),
    }
}

/// The custom distance under `key`, or else the only signal.
pub fn only_term(section: &Section, key: &str, signals: &[Term]) -> Result<Term> {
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
    let mixed = || value.error("this formula mixes outputs and measures", "use only outputs, or only measures");
    let mut sorts = signals.chunk_by(|a, b| a.sort == b.sort);
    let (group, formula) = sorts.find_map(|group| Some((group, parse(&names(group)).ok()?))).ok_or_else(mixed)?;
    let (sort, width) = (group[0].sort, group.len());
    if sort == Sort::Measure && formula.memory() > 0 {
        return Err(value.error(
            "a measure is one number for a whole run, so it has no window",
            "remove the window, or read an output",
        ));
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
        return Err(value.error(
            "this formula for the deviation does not compare the two runs",
            "write x for a signal in one run and x' for it in the other, as in abs(x - x')",
        ));
    }
    let sample = |run: usize, signal: usize, step: usize| ((run * 37 + signal * 11 + step * 5) % 13 + 1) as f64 * 0.37;
    let between = |runs: [usize; 2]| {
        formula.at(formula.memory(), &|variable, step| sample(runs[variable / width], variable % width, step))
    };
    for run in 0..6 {
        if between([run, run]).is_ok_and(|distance| distance.abs() > 1e-9) {
            return Err(value.error(
                "this formula for the deviation is not 0 between equal runs",
                "compare each signal with itself in the other run, as in abs(x - x')",
            ));
        }
        if [[run, run + 1], [run + 1, run]].into_iter().any(|runs| between(runs).is_ok_and(|distance| distance < 0.0)) {
            return Err(
                value.error("this formula for the deviation can be negative", "wrap the difference in abs(...)")
            );
        }
    }
    Ok(())
}

/// A declared strategy's `kappa_o`, as the bound of each judged signal that it names. In a direction that it leaves
/// out, the contract's own bound stays.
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
