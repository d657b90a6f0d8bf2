//! `[controller]` and `[fallback]`.

use std::sync::Arc;

use super::document::Section;
use crate::controller::{Kind, Spec};
use crate::error::Result;
use crate::lang::Model;
use crate::text::list;
use crate::trace::{Interface, Parameter};

const KINDS: &[&str] = &["command", "library", "fmu", "model"];
const STAND_IN_KINDS: &[&str] = &["model"];

/// `key` is "controller" or "fallback".
pub fn read(
    top: &Section,
    key: &str,
    interface: &Interface,
    parameter_sets: &[Vec<Parameter>],
) -> Result<Option<Spec>> {
    let Some(section) = top.section(key)? else { return Ok(None) };
    let kinds = if key == "fallback" { STAND_IN_KINDS } else { KINDS };
    section.allow(&[kinds, &["timeout", "deterministic"]].concat())?;
    let [value] = section.values().filter(|value| kinds.contains(&value.key)).collect::<Vec<_>>()[..] else {
        return Err(section.error(format!("[{key}] needs exactly one kind"), format!("keep one of {}", list(kinds))));
    };
    let kind = match value.key {
        "command" => {
            let arguments = value.items().iter().map(|item| item.text().map(str::to_owned)).collect::<Result<_>>()?;
            Kind::Command { arguments, keep_alive: false }
        }
        "library" => Kind::Library { path: value.path()? },
        "fmu" => Kind::Fmu { path: value.path()? },
        _ => {
            let model = Model::load(&value.data_file()?).and_then(|model| {
                model.bind(interface)?;
                parameter_sets.iter().try_for_each(|set| model.initial_values(set, interface.step).map(drop))?;
                Ok(model)
            });
            Kind::Model(Arc::new(model.map_err(|error| value.place(error))?))
        }
    };
    let mut spec = Spec::new(kind, section.document.folder);
    spec.timeout = section.get("timeout").map_or(Ok(spec.timeout), |timeout| timeout.duration())?;
    spec.deterministic = section.flag("deterministic")?;
    Ok(Some(spec))
}
