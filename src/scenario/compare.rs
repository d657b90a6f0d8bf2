//! `compare` in `[contract]`.

use super::bound;
use super::document::Section;
use crate::contract::{Comparisons, Contract, Source};
use crate::error::Result;
use crate::text::suggest;

const NAMES: [&str; 3] = ["sets", "mean", "quantiles"];
const DEFAULT_SLACK: f64 = 0.05;

pub fn read(section: &Section, contract: &Contract) -> Result<Comparisons> {
    let mut compare = Comparisons::SETS;
    if let Some(value) = section.get("compare") {
        compare.sets = false;
        for item in value.items() {
            match item.text()? {
                "sets" => compare.sets = true,
                "mean" => compare.mean = true,
                "quantiles" => compare.quantiles = Some(DEFAULT_SLACK),
                other => return Err(item.error(format!("unknown comparison `{other}`"), suggest(other, NAMES))),
            }
        }
        check(compare, contract).map_err(|(cause, fix)| value.error(cause, fix))?;
    }
    if let Some(value) = section.get("quantile_slack") {
        let slack = if value.is_text() { bound::percentage(value)? } else { value.not_negative()? }.to_f64();
        if slack >= 1.0 {
            return Err(
                value.error("`quantile_slack` is a share of runs, so it must be below 1", "write 0.05 or \"5%\"")
            );
        }
        let unused = || {
            value.error("`quantile_slack` is used only where quantiles are compared", "add \"quantiles\" to `compare`")
        };
        *compare.quantiles.as_mut().ok_or_else(unused)? = slack;
    }
    Ok(compare)
}

/// Gives the cause and the fix where the comparisons do not fit what is judged.
fn check(compare: Comparisons, contract: &Contract) -> std::result::Result<(), (String, String)> {
    let Some(average) = compare.averages().next() else {
        let empty =
            ("`compare` is empty, so nothing would be judged".to_owned(), "write compare = [\"sets\"]".to_owned());
        return if compare.sets { Ok(()) } else { Err(empty) };
    };
    let mut measures = Vec::new();
    for term in &contract.outputs {
        match term.source {
            Source::Signal(index) if term.on_measures => measures.push(&contract.measures[index]),
            _ if compare.sets => {}
            _ => {
                let cause = format!("\"{average}\" compares measures only, so `{}` would not be judged", term.name);
                return Err((
                    cause,
                    "add \"sets\" to `compare`, or judge a [[measure]] in `kappa_o` instead".to_owned(),
                ));
            }
        }
    }
    if measures.is_empty() {
        let fix = "add a [[measure]], such as value = \"mean(nox)\", and name it in `kappa_o`".to_owned();
        return Err((format!("\"{average}\" compares measures, and `kappa_o` names none"), fix));
    }
    match measures.into_iter().find(|measure| compare.mean && measure.range.is_none()) {
        Some(measure) => Err((
            format!("means can be compared only within a `range`, and the measure `{}` has none", measure.name),
            "add range = [lowest, highest] to its [[measure]], such as range = [0, 2000]".to_owned(),
        )),
        None => Ok(()),
    }
}
