//! `[controller.bind]`: the functions and variables of a library that lacks our header.

use super::document::{Section, Value};
use crate::controller::{Binder, Binding, Declaration, Phase, fields, is_windows_file};
use crate::error::Result;
use crate::trace::{Interface, Parameter};

const PHASES: [(&str, Phase); 3] = [("init", Phase::Init), ("step", Phase::Step), ("terminate", Phase::Terminate)];

pub fn read(controller: &Section, interface: &Interface, sets: &[Vec<Parameter>]) -> Result<Option<Binding>> {
    let Some(section) = controller.section("bind")? else { return Ok(None) };
    section.allow(&["init", "step", "terminate", "globals", "structs", "scale"])?;
    let step = section.require("step", "step = \"double nox(double speed)\"")?;
    if step.items().is_empty() {
        return Err(step.error("`step` names no function", "name the one that takes a step"));
    }
    let library = controller.require("library", "library = \"libecu.so\"")?.path()?;
    let mut binder = Binder::new(interface, sets, is_windows_file(&library));
    if let Some(scales) = section.section("scale")? {
        scales.allow(&interface.inputs.iter().chain(&interface.outputs).map(|it| &it.name).collect::<Vec<_>>())?;
        for scale in scales.values() {
            binder.scale(scale.key, scale.positive()?.to_f64());
        }
    }
    for global in section.section("globals")?.iter().flat_map(Section::values) {
        binder.global(global.key, &declared(&global)?).map_err(|error| global.place(error))?;
    }
    for structure in section.section("structs")?.iter().flat_map(Section::values) {
        binder.structure(structure.key, &declared(&structure)?).map_err(|error| structure.place(error))?;
    }
    for (key, phase) in PHASES {
        for function in section.get(key).iter().flat_map(Value::items) {
            binder.function(phase, function.text()?).map_err(|error| function.place(error))?;
        }
    }
    binder.finish().map(Some).map_err(|error| section.place(error))
}

/// Fields as one text, or as a list of texts.
fn declared(value: &Value) -> Result<Vec<Declaration>> {
    let lists = value.items().into_iter().map(|item| fields(item.text()?).map_err(|error| item.place(error)));
    Ok(lists.collect::<Result<Vec<_>>>()?.concat())
}
