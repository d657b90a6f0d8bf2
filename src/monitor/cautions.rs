//! What the reader of a verdict on a recording must know about the files behind it.

use std::path::Path;

use super::cover::Inputs;
use super::{Monitor, MonitorRecord, Run};
use crate::contract::Warning;
use crate::error::{Error, Result};
use crate::recording::{Log, Window, seconds};
use crate::text::{count, list, quantity};
use crate::trace::units::{self, Conversion};

/// A sensor strays a little beyond a signal's range. This share of the range's width is no longer a little.
const STRAY_SHARE: f64 = 0.05;

/// Without a unit in the scenario nothing is converted, so the files must agree.
pub fn check_units(monitor: &Monitor, test: &Run) -> Result<()> {
    for (at, signal) in monitor
        .scenario
        .recordings
        .wanted
        .iter()
        .enumerate()
        .filter(|(_, signal)| signal.unit.is_empty() && signal.is_needed)
    {
        let units = monitor.runs.iter().chain([test]).map(|run| (run, &run.recorded.reading.signals[at].unit_in_file));
        let mut stated = units.filter(|(_, unit)| !unit.is_empty());
        let Some((first, unit)) = stated.next() else { continue };
        if let Some((other, own)) = stated.find(|(_, own)| units::conversion(own, unit).ok() != Some(Conversion::NONE))
        {
            return Err(Error::new(format!("`{}` is in {own} here, but in {unit} in {}", signal.name, first.name()))
                .mend(format!(
                    "give `{}` the `unit` that the contract's bounds are in, so that both are converted",
                    signal.name
                ))
                .in_file(Path::new(&other.recorded.reading.file)));
        }
    }
    Ok(())
}

pub fn warnings(monitor: &Monitor, test: &Run, log: &Log, record: &MonitorRecord) -> Vec<Warning> {
    let all: Vec<&Run> = [test].into_iter().chain(&monitor.runs).collect();
    let mut warnings = Vec::new();
    let mut warn = |kind: &str, message: String| warnings.push(Warning::new(kind, message));
    let bits = |run: &Run| {
        [run.recorded.inputs.samples(), run.recorded.outputs.samples(), &run.recorded.totals]
            .concat()
            .into_iter()
            .map(f64::to_bits)
    };
    if let Some(twin) = monitor.runs.iter().find(|run| bits(run).eq(bits(test))) {
        warn(
            "recording-is-standard",
            format!("The recording equals the standard run {}, so it tests nothing.", twin.name()),
        );
    }
    if was_driven_before(monitor, test, log) {
        let start = seconds(test.recorded.reading.start);
        warn(
            "driven-before-start",
            format!(
                "The inputs move before {start}, where the test is taken to begin. The item may not have been in the standard's state."
            ),
        );
    }
    for (run, standard) in monitor.runs.iter().zip(&record.standards) {
        for driving in standard.driving.iter().filter(|driving| driving.samples_outside > 0) {
            warn("cycle-not-followed", format!("In the standard run {}, {}.", run.name(), driving.describe()));
        }
        let first = monitor.runs.iter().find(|first| first.standard == run.standard).unwrap_or(run);
        let inputs = Inputs::new(
            &monitor.scenario.contract,
            monitor.scenario.interface.step,
            &first.recorded.inputs,
            &run.recorded.inputs,
        );
        if !inputs.is_covered(&inputs.allowance(0)) {
            let (run, first) = (run.name(), first.name());
            warn(
                "repeats-differ",
                format!(
                    "{run} is listed as a repeat of {first}, but the contract does not cover the one by the other. Their outputs are pooled all the same."
                ),
            );
        }
    }
    for run in &all {
        let filled = run.recorded.reading.signals.iter().filter(|signal| signal.filled_steps > 0);
        let filled =
            list(filled.map(|signal| format!("{} of {}", count(signal.filled_steps as u64, "step"), signal.name)));
        if !filled.is_empty() {
            warn(
                "gaps-bridged",
                format!("Short gaps in {} were bridged: {filled}. They count towards measures only.", run.name()),
            );
        }
        strays(monitor, run).for_each(|message| warn("outside-range", message));
    }
    for (at, signal) in monitor.scenario.recordings.wanted.iter().enumerate().filter(|(_, signal)| signal.is_needed) {
        let reading = |run: &&Run| run.recorded.reading.signals[at].clone();
        let is_converted = |run: &&&Run| {
            units::conversion(&reading(run).unit_in_file, &signal.unit).is_ok_and(|way| way != Conversion::NONE)
        };
        if let Some((bare, other)) =
            all.iter().find(|run| reading(run).unit_in_file.is_empty()).zip(all.iter().find(is_converted))
        {
            warn(
                "unit-assumed",
                format!(
                    "{} states no unit for {}, which is taken as {}, while {} has it in {}. If both do, set `column_unit`.",
                    bare.name(),
                    signal.name,
                    signal.unit,
                    other.name(),
                    reading(other).unit_in_file
                ),
            );
        }
    }
    let unrecorded = monitor
        .scenario
        .standards
        .iter()
        .filter(|standard| monitor.runs.iter().all(|run| monitor.standard_name(run) != standard.name));
    let unrecorded = list(unrecorded.map(|standard| &standard.name));
    if !unrecorded.is_empty() {
        warn("standard-not-recorded", format!("Nothing was compared with {unrecorded}, for want of a `recording`."));
    }
    warnings
}

/// Whether the part of the log before the test holds more than waiting.
fn was_driven_before(monitor: &Monitor, test: &Run, log: &Log) -> bool {
    let step = monitor.scenario.interface.step;
    let Some(before) = log.inputs(Window { start: None, end: Some(test.recorded.reading.start - step) }) else {
        return false;
    };
    let waiting = test.recorded.inputs.row(0).map(|value| vec![value; before.steps()]).collect::<Vec<_>>();
    let waiting = crate::trace::Trace::from_columns(&waiting);
    !Inputs::new(&monitor.scenario.contract, step, &waiting, &before).allowance(0).whole
}

fn strays<'a>(monitor: &'a Monitor, run: &'a Run) -> impl Iterator<Item = String> + 'a {
    let interface = &monitor.scenario.interface;
    let signals = interface.inputs.iter().chain(&interface.outputs);
    signals.zip(run.recorded.inputs.columns().chain(run.recorded.outputs.columns())).filter_map(
        move |(signal, values)| {
            let (range, (low, high)) = (signal.range.as_ref()?, signal.limits());
            let excess = |value: &f64| (low - value).max(value - high);
            let furthest = values
                .iter()
                .filter(|value| excess(value) > STRAY_SHARE * (high - low))
                .max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
            let value = quantity(*furthest, &signal.unit);
            Some(format!(
                "In {}, {} reaches {value}, well outside its range {range}. Check its column and unit.",
                run.name(),
                signal.name
            ))
        },
    )
}
