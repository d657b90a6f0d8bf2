//! `[contract]`.

use super::document::{Document, Section, Value};
use super::terms::{Sort, Term, bounded, names, only_term};
use super::{Recordings, Standard, variations};
use crate::contract::{Comparisons, Contract, Kind, Measure, Semantics, Source};
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::text::{list, number, quantity, suggest};
use crate::trace::{Interface, extremes};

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

/// For a scenario that has no contract and needs none. It holds the measures, and reads every signal.
pub fn placeholder(interface: &Interface, measures: Vec<Measure>, step: &Exact) -> Result<Contract> {
    let (nowhere, copies) = (std::path::Path::new(""), Default::default());
    let document = Document::parse(nowhere, "contract.kind = 'clean'", nowhere, &copies)?;
    read(&document.top(), interface, measures, step)
}

pub fn read(top: &Section, interface: &Interface, measures: Vec<Measure>, step: &Exact) -> Result<Contract> {
    let section = top
        .require(
            "contract",
            "a [contract] table with kind = \"robust\", the allowed change of the \
        inputs (kappa_i) and that of the results (kappa_o)",
        )?
        .section()?;
    let inputs = Term::of_signals(&interface.inputs, Sort::Input);
    let results = Term::of_results(interface, &measures);
    let kind = kind(&section, &names(&inputs))?;
    let (mut input_terms, output_terms) = match kind {
        Kind::Clean => (Vec::new(), results.into_iter().map(Term::fixed).collect()),
        Kind::Robust => (
            bounded(
                section.require(
                    "kappa_i",
                    "kappa_i = { speed = 15 }, which says how far each input of a test may differ from the standard",
                )?,
                section.get("d_in"),
                &inputs,
            )?,
            bounded(
                section.require(
                    "kappa_o",
                    "kappa_o = { nox_per_km = { rise = 180 } }, which says how far the results may change",
                )?,
                section.get("d_out"),
                &results,
            )?,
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
        variations: variations::read(&section, step)?,
        drivable: section.flag("drivable")?,
        rationale: section.text("rationale")?.map(|text| text.trim().to_owned()).filter(|text| !text.is_empty()),
    };
    contract.compare = super::compare::read(&section, &contract)?;
    variations::check(&section, &contract, interface)?;
    Ok(contract)
}

/// Refuses a `kappa_i` that does not fit a standard: a percentage of nothing, or an interval that leaves it out.
pub fn check_standards(
    top: &Section,
    contract: &Contract,
    standards: &[Standard],
    recordings: &Recordings,
) -> Result<()> {
    let Some(kappa_i) = top.section("contract")?.and_then(|section| section.get("kappa_i")) else { return Ok(()) };
    let listed = standards.iter().filter_map(|standard| Some((&standard.name, standard.trace()?)));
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

fn semantics(section: &Section) -> Result<Semantics> {
    let Some(value) = section.get("semantics") else { return Ok(Semantics::Prefix) };
    match value.text()? {
        "prefix" => Ok(Semantics::Prefix),
        "trace" => Ok(Semantics::Trace),
        other => Err(value.error(format!("unknown semantics `{other}`"), suggest(other, ["prefix", "trace"]))),
    }
}
