//! `[controller]`, `[plant]` and `[fallback]`.

use std::path::Path;
use std::sync::Arc;

use super::document::{Section, Value};
use super::{binding, confinement, fmu};
use crate::controller::aiger::Circuit;
use crate::controller::table::Table;
use crate::controller::{Kind, Options, SourceFile, Spec};
use crate::error::Result;
use crate::lang::Model;
use crate::text::list;
use crate::trace::{Interface, Parameter};

const KINDS: &[&str] = &["command", "library", "fmu", "model", "aiger", "table"];
const PLANT_KINDS: &[&str] = &["model", "library", "fmu"];
const FALLBACK_KINDS: &[&str] = &["model", "aiger", "table"];

/// Keys that only some kinds take.
const OPTIONS: [(&str, &[&str]); 11] = [
    ("inputs", &["command", "library"]),
    ("outputs", &["command", "library"]),
    ("env", &["command", "library", "fmu"]),
    ("confinement", &["command", "library", "fmu"]),
    ("keep_alive", &["command"]),
    ("cold_start", &["command", "library", "fmu"]),
    ("bind", &["library"]),
    ("convert_units", &["fmu"]),
    ("from_sources", &["fmu"]),
    ("stop_time", &["fmu"]),
    ("valid", &["aiger"]),
];

/// The key that a file of this name belongs under, if its name shows that.
pub fn kind_of_file(file: &Path) -> Option<&'static str> {
    let name = file.file_name()?.to_string_lossy().to_lowercase();
    match name.rsplit_once('.')?.1 {
        "fmu" => Some("fmu"),
        "model" => Some("model"),
        "so" | "dll" | "dylib" => Some("library"),
        // A version may follow, as in `libecu.so.2`.
        version if version.parse::<u32>().is_ok() && name.contains(".so.") => Some("library"),
        _ => None,
    }
}

/// One of the three tables, whose keys fit its kind.
pub struct Entry<'d> {
    /// "controller", "plant" or "fallback".
    pub key: &'static str,
    pub section: Section<'d>,
    /// The value that names the kind, such as `library = "ecu.so"`.
    pub kind: Value<'d>,
}

pub fn entry<'d>(top: &Section<'d>, key: &'static str) -> Result<Option<Entry<'d>>> {
    let Some(section) = top.section(key)? else { return Ok(None) };
    let (kinds, own_keys): (_, &[&str]) = match key {
        "controller" => (KINDS, &["period"]),
        "plant" => (PLANT_KINDS, &[]),
        _ => (FALLBACK_KINDS, &[]),
    };
    if let Some(command) = section.get("command").filter(|_| key == "plant") {
        return Err(command.error("a plant cannot be a command", "give it as a `model`, a `library` or an `fmu`"));
    }
    section.allow(&[kinds, own_keys, &["timeout", "deterministic", "files"], &OPTIONS.map(|it| it.0)].concat())?;
    let [value] = section.values().filter(|value| kinds.contains(&value.key)).collect::<Vec<_>>()[..] else {
        return Err(section.error(format!("[{key}] needs exactly one kind"), format!("keep one of {}", list(kinds))));
    };
    for (option, kinds) in OPTIONS {
        if let Some(misplaced) = section.get(option).filter(|_| !kinds.contains(&value.key)) {
            let fix = format!("remove it; it is for {}", list(kinds.iter().map(|kind| format!("`{kind}`"))));
            return Err(misplaced.error(format!("`{}` takes no `{option}`", value.key), fix));
        }
    }
    Ok(Some(Entry { key, section, kind: value }))
}

impl Entry<'_> {
    /// `interface` and `parameter_sets` are what this very part is given.
    pub fn spec(&self, interface: &Interface, parameter_sets: &[Vec<Parameter>]) -> Result<Spec> {
        let Self { section, kind: value, .. } = self;
        let mut files = Vec::new();
        if FALLBACK_KINDS.contains(&value.key) {
            files.push(SourceFile::read(&value.data_file()?));
        }
        for item in section.get("files").iter().flat_map(Value::items) {
            let file = SourceFile::read(&item.path()?);
            file.sha256.clone().map_err(|error| item.place(error.fix("name each file that the controller reads")))?;
            files.push(file);
        }
        let kind = match value.key {
            "command" => {
                let arguments = value.items().iter().map(confinement::word).collect::<Result<_>>()?;
                Kind::Command { arguments, keep_alive: section.flag("keep_alive")? }
            }
            "library" => {
                Kind::Library { path: value.path()?, binding: binding::read(section, interface, parameter_sets)? }
            }
            "fmu" => Kind::Fmu(fmu::read(section, value, interface.step)?),
            "aiger" => {
                let circuit =
                    Circuit::load(&value.data_file()?, section.text("valid")?.as_deref(), interface, parameter_sets);
                Kind::Aiger(Arc::new(circuit.map_err(|error| value.place(error))?))
            }
            "table" => {
                let table = Table::load(&value.data_file()?, interface, parameter_sets);
                Kind::Table(Arc::new(table.map_err(|error| value.place(error))?))
            }
            _ => {
                let model = Model::load(&value.data_file()?).and_then(|model| {
                    model.bind(interface)?;
                    parameter_sets.iter().try_for_each(|set| model.initial_values(set, interface.step).map(drop))?;
                    Ok(model)
                });
                Kind::Model(Arc::new(model.map_err(|error| value.place(error))?))
            }
        };
        let options = Options {
            folder: section.document.folder.to_owned(),
            timeout: section.get("timeout").map_or(Ok(Options::DEFAULT_TIMEOUT), |timeout| timeout.duration())?,
            cold_start: section.flag("cold_start")?,
            env: confinement::environment(section)?,
            confinement: confinement::read(section)?,
        };
        Ok(Spec { kind, deterministic: section.flag("deterministic")?, files, options })
    }
}
