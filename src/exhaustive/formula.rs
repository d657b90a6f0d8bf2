//! The contract as a HyperLTL formula, for the reader of a result. Signals of the run `A` are the
//! standard's, and those of `B` the test's.

use crate::contract::{Bound, Contract, Kind, Margin, Semantics, Source};
use crate::exact::Exact;
use crate::scenario::{Scenario, StandardInputs};

pub fn formula(scenario: &Scenario, semantics: Semantics) -> String {
    let contract = &scenario.contract;
    let standards = scenario.standards.iter().map(|standard| match &standard.inputs {
        StandardInputs::Set(ltl) => ltl.text.trim().to_owned(),
        StandardInputs::Trace(_) => format!("follows “{}”", standard.name),
    });
    let standards = standards.collect::<Vec<_>>().join(" ∨ ");
    // `C` has the parameters and inputs of one run, and must match the other.
    let half = |twin: &str, pair: [&str; 2]| {
        let demand = demand(contract, pair, semantics);
        let prefix = if semantics == Semantics::Trace { "∀A. ∀B. ∃C." } else { "∀A. ∀B. ∀k. ∃C." };
        format!("({prefix} same(C, {twin}) ∧ {demand})")
    };
    format!(
        "{} ∧ {}, where same means equal parameters and inputs, and std means {standards}",
        half("B", ["A", "C"]),
        half("A", ["C", "B"])
    )
}

fn distance(name: &str, source: &Source, [a, b]: [&str; 2]) -> String {
    match source {
        Source::Signal(_) => format!("|{name}[{a}] − {name}[{b}]|"),
        Source::Custom { .. } => format!("{name}({a}, {b})"),
    }
}

/// That the run `b` keeps `kappa` beside the run `a`.
fn keeps(name: &str, source: &Source, kappa: &Bound<Exact>, [a, b]: [&str; 2]) -> String {
    if let Some(plain) = kappa.plain() {
        return format!("{} ≤ {plain}", distance(name, source, [a, b]));
    }
    let margin = |margin: &Margin<Exact>| match margin {
        Margin::Absolute(distance) => distance.to_string(),
        Margin::Share(share) => format!("{share} × |{name}[{a}]|"),
    };
    let parts = [
        kappa.below.as_ref().map(|below| format!("{name}[{a}] − {name}[{b}] ≤ {}", margin(below))),
        kappa.above.as_ref().map(|above| format!("{name}[{b}] − {name}[{a}] ≤ {}", margin(above))),
        kappa.lowest.as_ref().map(|lowest| format!("{name}[{b}] ≥ {lowest}")),
        kappa.highest.as_ref().map(|highest| format!("{name}[{b}] ≤ {highest}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ∧ ")
}

fn demand(contract: &Contract, pair: [&str; 2], semantics: Semantics) -> String {
    let always = |text: String| match semantics {
        Semantics::Trace => format!("G({text})"),
        Semantics::Prefix => format!("X^k({text})"),
    };
    let close = |bound: &str| {
        let terms = contract.outputs.iter().map(|term| {
            let within = match &term.kappa {
                Some(kappa) => keeps(&term.name, &term.source, kappa, pair),
                None => format!("{} ≤ {bound}", distance(&term.name, &term.source, pair)),
            };
            if term.on_measures { format!("(end → {within})") } else { within }
        });
        terms.collect::<Vec<_>>().join(" ∧ ")
    };
    let input = |term: &crate::contract::InputTerm| distance(&term.name, &term.source, ["A", "B"]);
    let apart = contract.inputs.iter().filter_map(|term| match term.plain_kappa() {
        Some(kappa) => Some(format!("{} > {kappa}", input(term))),
        None => Some(format!("¬({})", keeps(&term.name, &term.source, term.kappa.as_ref()?, ["A", "B"]))),
    });
    let apart = apart.collect::<Vec<_>>().join(" ∨ ");
    let until_apart = |text: String| match semantics {
        _ if apart.is_empty() => always(text),
        Semantics::Trace => format!("(({text}) W ({apart}))"),
        Semantics::Prefix => format!("({} ∨ F≤k({apart}))", always(text)),
    };
    let x = contract.inputs.iter().find(|term| term.kappa.is_none()).map(input).unwrap_or_default();
    let by_f = || close(&format!("f({x})"));
    match &contract.kind {
        Kind::Clean | Kind::Robust => format!("(std(A) → {})", until_apart(close(""))),
        Kind::F { .. } => format!("(std(A) → {})", until_apart(by_f())),
        Kind::Comprehensive { lipschitz, .. } => {
            let mut clauses =
                format!("(std(A) ∧ equal so far → {}) ∧ (std(A) ∧ committed(B) → {})", close("0"), by_f());
            if let Some(slope) = lipschitz {
                clauses += &format!(" ∧ (¬std(B) ∧ ¬committed(B) → {})", close(&format!("{slope} × largest {x}")));
            }
            until_apart(clauses)
        }
    }
}
