//! What an FMU adds to a scenario: the types, units and ranges of its signals.

use super::document::Section;
use crate::controller::FmuVariables;
use crate::error::Result;
use crate::trace::Interface;

/// Checks each signal against the FMU's variable, if the controller is an FMU, and fills in what it leaves out.
pub fn complete(top: &Section, interface: &mut Interface) -> Result<()> {
    let Some(controller) = top.section("controller")? else { return Ok(()) };
    let Some(file) = controller.get("fmu") else { return Ok(()) };
    let variables = FmuVariables::read(&file.path()?).map_err(|error| file.place(error))?;
    let convert_units = controller.flag("convert_units")?;
    for (key, signals) in [("input", &mut interface.inputs), ("output", &mut interface.outputs)] {
        for (section, signal) in top.sections(key)?.iter().zip(signals) {
            let name = section.require("name", "a name")?;
            let warning = variables.complete(signal, key == "input", convert_units).map_err(|it| name.place(it))?;
            if let Some(message) = warning {
                top.document.warn("fmu-range", message);
            }
        }
    }
    Ok(())
}
