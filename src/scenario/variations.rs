//! The keys of `[contract]` that let a test rearrange the cycle in time: `tau`, `repeat` and `variations`.

use super::document::{Section, Value};
use crate::contract::{Behaviour, Contract, Variations};
use crate::error::Result;
use crate::exact::Exact;
use crate::text::suggest;
use crate::trace::{Interface, STEP_LIMIT, Trace};

/// The most times that a test may drive the cycle in a row.
const PASS_LIMIT: u64 = 100;

pub fn read(section: &Section, step: &Exact) -> Result<Variations> {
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

/// Refuses `variations` that could not be judged fairly.
pub fn check(section: &Section, contract: &Contract, interface: &Interface) -> Result<()> {
    if let Some(value) =
        section.get("variations").filter(|value| !value.items().is_empty() && !contract.judges_measures())
    {
        return Err(value
            .error("variations are judged on measures, and no measure is judged", "put a [[measure]] in `kappa_o`"));
    }
    if let Some((value, name)) = section.get("variations").zip(growing_measure(contract, interface)) {
        let cause =
            format!("`{name}` grows with the length of a run, so any controller would fail a cycle driven twice");
        return Err(value.error(cause, "judge a rate or a mean instead, or remove \"twice\""));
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
