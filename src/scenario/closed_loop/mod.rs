//! `[plant]`, `[wiring]` and `period`: joins the parts of a closed loop by the names of their signals.

mod joining;
mod ports;
pub(super) mod wiring;

use std::sync::Arc;

use self::joining::Joined;
use self::ports::Ports;
use super::controller::{self, Entry};
use super::document::Section;
use crate::controller::{Kind, Loop, Part, Spec};
use crate::error::Result;
use crate::exact::Exact;
use crate::trace::{Interface, Parameter};

/// The most steps of the controller within one of the scenario's.
const REPEAT_LIMIT: i64 = 100_000;

/// Whether the controller is joined to anything but the scenario's own inputs and outputs, step for step.
pub fn is_present(top: &Section) -> bool {
    let controller = top.section("controller").ok().flatten();
    let has_key = |key: &&str| controller.as_ref().is_some_and(|section| section.get(key).is_some());
    top.get("plant").is_some() || top.get("wiring").is_some() || ["period", "inputs", "outputs"].iter().any(has_key)
}

/// The `[controller]` and the `[fallback]`, each within the loop if the scenario has one.
pub fn read(top: &Section, interface: &Interface, sets: &[Vec<Parameter>]) -> Result<(Option<Spec>, Option<Spec>)> {
    let controller = controller::entry(top, "controller")?;
    let fallback = controller::entry(top, "fallback")?;
    if !is_present(top) {
        let alone = |entry: Option<Entry>| entry.map(|entry| entry.spec(interface, sets)).transpose();
        return Ok((alone(controller)?, alone(fallback)?));
    }
    let Some(controller) = controller else {
        // Wiring alone is that of recordings.
        let Some(stray) = top.get("plant") else { return Ok((None, None)) };
        return Err(stray.error(format!("[{}] needs a [controller]", stray.key), "add the software under test"));
    };
    let plant = controller::entry(top, "plant")?;
    let period = period(top, &controller)?;
    let reader = Reader { top, interface, sets, plant: plant.as_ref(), period };
    let closed = reader.close_around(&controller)?;
    Ok((Some(closed), fallback.map(|fallback| reader.stand_in(&fallback)).transpose()?))
}

/// The controller's own step.
#[derive(Clone, Copy)]
struct Period {
    seconds: f64,
    /// Within each of the scenario's steps.
    repeats: usize,
}

fn period(top: &Section, controller: &Entry) -> Result<Period> {
    let step = super::time_step(top)?;
    let Some(value) = controller.section.get("period") else {
        return Ok(Period { seconds: step.to_f64(), repeats: 1 });
    };
    let period = match value.is_text() {
        true => Exact::from_f64(value.duration()?.as_nanos() as f64 / 1e9).unwrap_or(Exact::ONE),
        false => value.positive()?,
    };
    match step.checked_div(&period).and_then(|repeats| repeats.to_i64()) {
        Some(repeats @ 1..=REPEAT_LIMIT) => Ok(Period { seconds: period.to_f64(), repeats: repeats as usize }),
        _ => Err(value.error(
            format!("a `period` of {period} s does not go a whole number of times into the `step` of {step} s"),
            format!("both are in seconds; make `step` equal to `period`, or up to {REPEAT_LIMIT} times as long"),
        )),
    }
}

struct Reader<'r> {
    top: &'r Section<'r>,
    interface: &'r Interface,
    sets: &'r [Vec<Parameter>],
    plant: Option<&'r Entry<'r>>,
    period: Period,
}

impl Reader<'_> {
    fn close_around(&self, controller: &Entry) -> Result<Spec> {
        let mut parts = Vec::new();
        for entry in self.plant.into_iter().chain([controller]) {
            parts.push(Ports::read(entry, self.interface, &self.sets[0], self.plant.is_some())?);
        }
        let Joined { wires, signals } = joining::join(self.top, self.interface, &parts)?;
        let taken = self.share_parameters(&parts)?;
        let mut built = Vec::new();
        for ((ports, (inputs, outputs)), taken) in parts.iter().zip(signals).zip(taken) {
            let step = if ports.entry.key == "plant" { self.interface.step } else { self.period.seconds };
            let interface = Interface { inputs, outputs, step };
            let own = |set: &Vec<Parameter>| set.iter().filter(|it| taken.contains(&&it.name)).cloned().collect();
            let parameter_sets: Vec<Vec<Parameter>> = self.sets.iter().map(own).collect();
            let spec = ports.entry.spec(&interface, &parameter_sets)?;
            built.push(Part { spec, interface, parameter_sets, location: ports.entry.kind.location() });
        }
        let controller = built.pop().expect("the controller is the last part");
        let plant = built.pop();
        let mut options = controller.spec.options.clone();
        if let Some((plant, entry)) = plant.as_ref().zip(self.plant) {
            options.share_host_with(&plant.spec.options);
            if entry.section.get("timeout").is_some() {
                options.timeout += plant.spec.options.timeout;
            }
        }
        let deterministic = plant.iter().chain([&controller]).all(is_deterministic);
        let closed = Loop::new(&self.interface.inputs, wires, plant, controller, self.period.repeats)?;
        Ok(Spec { kind: Kind::Loop(Arc::new(closed)), deterministic, files: Vec::new(), options })
    }

    /// A `[fallback]` stands for the whole loop if it has the scenario's own signals, and else for the controller.
    fn stand_in(&self, fallback: &Entry) -> Result<Spec> {
        let whole = fallback.spec(self.interface, self.sets);
        if fallback.kind.key != "model" || (whole.is_ok() && self.period.repeats == 1) {
            return whole;
        }
        match self.plant {
            Some(plant) if plant.kind.key != "model" => whole.map_err(|error| {
                error.fix(
                    "the plant is not a model, so the [fallback] must stand for the plant and the controller together",
                )
            }),
            _ => self.close_around(fallback).or_else(|error| whole.map_err(|_| error)),
        }
    }

    /// The names of the parameters that each part takes.
    fn share_parameters(&self, parts: &[Ports]) -> Result<Vec<Vec<&String>>> {
        let names = || self.sets[0].iter().map(|parameter| &parameter.name);
        let mut taken: Vec<Vec<&String>> =
            parts.iter().map(|part| names().filter(|name| part.takes_parameter(name)).collect()).collect();
        let left: Vec<&String> = names().filter(|name| !taken.iter().flatten().any(|it| it == name)).collect();
        let (Some(name), Some(controller)) = (left.first(), parts.last()) else { return Ok(taken) };
        if controller.entry.kind.key != "command" {
            let listed = self.top.section("parameters")?.and_then(|section| section.get(name));
            let cause = format!("neither the controller nor a plant has the parameter `{name}`");
            return Err(listed.unwrap_or(controller.entry.kind).error(cause, "check its spelling, or remove it"));
        }
        // A command is told of each that no plant takes, and has its own check that they reach it.
        taken[parts.len() - 1].extend(left);
        Ok(taken)
    }
}

fn is_deterministic(part: &Part) -> bool {
    match &part.spec.kind {
        Kind::Model(model) => model.compile::<f64>().is_deterministic(),
        _ => part.spec.deterministic,
    }
}
