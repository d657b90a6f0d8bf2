//! `[controller.confinement]` and the controller's `env`.

use super::document::{Section, Value};
use crate::controller::Confinement;
use crate::error::Result;

/// Below this not even a shell starts.
const LEAST_MEMORY: u64 = 1 << 20;

pub fn read(controller: &Section) -> Result<Confinement> {
    let mut confinement = Confinement::default();
    let Some(value) = controller.get("confinement") else { return Ok(confinement) };
    if let Ok(enabled) = value.flag() {
        return Ok(Confinement { enabled, ..confinement });
    }
    let section = value.section()?;
    section.allow(&["enabled", "write", "connect", "listen", "inherit_env", "memory", "disk"])?;
    for value in section.values() {
        let port = |item: &Value| Ok(item.whole(0..=u16::MAX.into())? as u16);
        let items = value.items();
        match value.key {
            "enabled" => confinement.enabled = value.flag()?,
            "write" => confinement.write = items.iter().map(Value::path).collect::<Result<_>>()?,
            "connect" => confinement.connect = items.iter().map(port).collect::<Result<_>>()?,
            "listen" => confinement.listen = items.iter().map(port).collect::<Result<_>>()?,
            "inherit_env" => {
                let names = items.iter().map(|item| variable_name(item, item.text()?));
                confinement.inherit_env = names.collect::<Result<_>>()?;
            }
            "memory" => confinement.memory = size(&value, LEAST_MEMORY)?,
            _ => confinement.disk = size(&value, 1 << 10)?,
        }
    }
    Ok(confinement)
}

pub fn environment(controller: &Section) -> Result<Vec<(String, String)>> {
    let Some(section) = controller.section("env")? else { return Ok(Vec::new()) };
    section.values().map(|value| Ok((variable_name(&value, value.key)?, word(&value)?))).collect()
}

/// An argument or a variable's value. A number is as good as its text.
pub fn word(value: &Value) -> Result<String> {
    let text = match value.exact() {
        Ok(number) => number.to_string(),
        Err(_) => value.text()?.to_owned(),
    };
    match text.contains('\0') {
        true => Err(value.error("a program cannot be given a NUL character", "remove it")),
        false => Ok(text),
    }
}

fn variable_name(place: &Value, name: &str) -> Result<String> {
    match name.is_empty() || name.contains(['=', '\0']) {
        true => Err(place.error(format!("`{name}` cannot name a variable"), "write a name without `=`")),
        false => Ok(name.to_owned()),
    }
}

fn size(value: &Value, least: u64) -> Result<u64> {
    crate::text::size(value.text().unwrap_or_default()).filter(|bytes| *bytes >= least).ok_or_else(|| {
        value.error(format!("`{}` is not a usable size", value.key), "write one such as \"512 MiB\" or \"4 GB\"")
    })
}
