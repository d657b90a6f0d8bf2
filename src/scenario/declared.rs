//! `[[declared]]`.

use super::document::{Section, Value};
use super::{Scenario, terms};
use crate::contract::{STRATEGY_LIMIT, Strategy};
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::trace::{Provider, Signal};

const KEYS: [&str; 5] = ["name", "when", "lasts", "kappa_o", "reference"];

/// Reads the strategies into the contract, and has runs give the plant's signals that their conditions need.
pub fn read(top: &Section, scenario: &mut Scenario, step: &Exact) -> Result<()> {
    let sections = top.sections("declared")?;
    if let Some(extra) = sections.get(STRATEGY_LIMIT) {
        return Err(
            extra.error(format!("there are more than {STRATEGY_LIMIT} declared strategies"), "join some with `or`")
        );
    }
    let signals = scenario.signals();
    let mut needed = Vec::new();
    for section in &sections {
        section.allow(&KEYS)?;
        needed.extend(signals_read(condition(section)?, &signals, step)?);
    }
    scenario.observe(|signal, _| needed.contains(&signal.name));
    let interface = &scenario.interface;
    let names: Vec<String> =
        interface.inputs.iter().chain(&interface.outputs).map(|signal| signal.name.clone()).collect();
    for section in &sections {
        let value = section.require("name", "name = \"EGR cooler protection\"")?;
        let name = value.text()?.trim().to_owned();
        if name.is_empty() || scenario.contract.declared.iter().any(|earlier| earlier.name == name) {
            return Err(
                value.error("each declared strategy needs a name of its own", "give it the name in the dossier")
            );
        }
        let seconds = section.get("lasts").map(lasts).transpose()?.unwrap_or(0.0);
        let strategy = Strategy {
            name,
            when: condition(section)?.parse(|text| Formula::parse(text, Place::Condition, &names, step))?,
            lasts: (seconds / interface.step - 1e-9).ceil() as usize,
            effect: section.get("kappa_o").map(|value| terms::effect(value, &scenario.contract)).transpose()?,
            reference: section.text("reference")?,
        };
        scenario.contract.declared.push(strategy);
    }
    Ok(())
}

fn condition<'d>(section: &Section<'d>) -> Result<Value<'d>> {
    section.require("when", "when = \"intake > 48\"")
}

/// In seconds. Unlike other times, it may be 0.
fn lasts(value: Value) -> Result<f64> {
    let is_zero =
        if value.is_text() { matches!(value.text()?.trim(), "0" | "0s") } else { value.not_negative()?.is_zero() };
    if is_zero { Ok(0.0) } else { Ok(value.duration()?.as_secs_f64()) }
}

/// The names that a condition reads. A controller that could raise its own flag would exempt itself at will.
fn signals_read(when: Value, signals: &[(Signal, Provider)], step: &Exact) -> Result<Vec<String>> {
    let names: Vec<String> = signals.iter().map(|(signal, _)| signal.name.clone()).collect();
    let formula = when.parse(|text| Formula::parse(text, Place::Condition, &names, step))?;
    let read = signals.iter().enumerate().filter(|(index, _)| formula.reads(*index)).map(|(_, signal)| signal);
    if let Some((own, _)) = read.clone().find(|(_, provider)| *provider == Provider::Controller) {
        return Err(when.error(
            format!("`{}` comes from the controller itself, which could then exempt whatever it likes", own.name),
            "write the physical condition in the inputs or the plant's signals, such as when = \"ambient < 5\"",
        ));
    }
    Ok(read.map(|(signal, _)| signal.name.clone()).collect())
}
