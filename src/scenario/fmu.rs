//! What an FMU adds to a scenario: the types, units and ranges of its signals.

use super::closed_loop;
use super::document::{Section, Value};
use crate::controller::{Fmu, FmuVariables};
use crate::error::Result;
use crate::trace::Interface;

/// `file` is the value of `fmu` in `part`, which takes steps of `step` seconds.
pub fn read(part: &Section, file: &Value, step: f64) -> Result<Fmu> {
    let path = file.path()?;
    let warning = FmuVariables::read(&path).and_then(|variables| variables.check_step(step));
    if let Some(message) = warning.map_err(|error| file.place(error))? {
        part.document.warn("fmu-step", message);
    }
    let stop_time = part.get("stop_time").map(|time| time.duration()).transpose()?;
    Ok(Fmu {
        path,
        from_sources: part.flag("from_sources")?,
        convert_units: part.flag("convert_units")?,
        stop_time: stop_time.map(|time| time.as_secs_f64()),
    })
}

/// Checks each signal against the variable of any FMU that has it, and fills in what the scenario leaves out.
pub fn complete(top: &Section, interface: &mut Interface) -> Result<()> {
    for key in ["plant", "controller"] {
        if let Some(part) = top.section(key)? {
            complete_from(top, &part, interface)?;
        }
    }
    Ok(())
}

fn complete_from(top: &Section, part: &Section, interface: &mut Interface) -> Result<()> {
    let Some(file) = part.get("fmu") else { return Ok(()) };
    let variables = FmuVariables::read(&file.path()?).map_err(|error| file.place(error))?;
    let convert_units = part.flag("convert_units")?;
    let is_alone = !closed_loop::is_present(top);
    let own_inputs = variables.inputs(&interface.inputs);
    let own_outputs = variables.outputs();
    let sides = [("input", &mut interface.inputs, own_inputs), ("output", &mut interface.outputs, own_outputs)];
    for (key, signals, own) in sides {
        for (section, signal) in top.sections(key)?.iter().zip(signals) {
            // In a loop, the signal may be another part's.
            if !is_alone && own.iter().all(|own| own.name != signal.name) {
                continue;
            }
            let name = section.require("name", "a name")?;
            let warning = variables.complete(signal, key == "input", convert_units).map_err(|it| name.place(it))?;
            if let Some(message) = warning {
                top.document.warn("fmu-range", message);
            }
        }
    }
    Ok(())
}
