//! What the plant or the controller says of its own signals and parameters.

use crate::controller::{FmuVariables, argument_names, field_names};
use crate::error::{Error, Result};
use crate::lang::{Model, Role};
use crate::scenario::controller::Entry;
use crate::scenario::document::{Section, Value};
use crate::trace::{Interface, Parameter, Provider, Signal};

/// Names in a binding that the harness itself fills in.
const BUILT_IN: [&str; 3] = ["seed", "time", "dt"];

pub struct Ports<'e> {
    pub entry: &'e Entry<'e>,
    /// `None` where that follows from what the others provide and read.
    pub inputs: Option<Vec<Signal>>,
    pub outputs: Option<Vec<Signal>>,
    pub names: Names,
}

/// Where a part's names come from.
pub enum Names {
    Model(Model),
    Fmu(Box<FmuVariables>),
    Bound(BoundNames),
    /// It goes by order alone, as a command and a library with our header do.
    Unnamed,
}

/// The names in a binding, each of which may be an input or an output.
#[derive(Default)]
pub struct BoundNames {
    /// Each global or struct, with its fields.
    pub structs: Vec<(String, Vec<String>)>,
    /// Those of arguments and results.
    pub arguments: Vec<String>,
    parameters: Vec<String>,
}

impl<'e> Ports<'e> {
    pub fn read(entry: &'e Entry<'e>, whole: &Interface, parameters: &[Parameter], has_plant: bool) -> Result<Self> {
        let kind = entry.kind;
        let names = match (kind.key, entry.section.section("bind")?) {
            ("model", _) => Names::Model(Model::load(&kind.data_file()?).map_err(|error| kind.place(error))?),
            ("fmu", _) => Names::Fmu(Box::new(FmuVariables::read(&kind.path()?).map_err(|error| kind.place(error))?)),
            ("library", Some(bind)) => Names::Bound(BoundNames::read(&bind, parameters)?),
            ("library" | "command", _) => Names::Unnamed,
            (other, _) => {
                let fix = "write it as a model, or remove [plant], [wiring] and `period`";
                return Err(kind.error(format!("`{other}` cannot be a part of a closed loop"), fix));
            }
        };
        let (inputs, outputs) = match &names {
            Names::Model(model) => (Some(model.signals(Role::Input)), Some(model.signals(Role::Output))),
            Names::Fmu(variables) => {
                let mut inputs = variables.inputs(&whole.inputs);
                inputs.retain(|input| parameters.iter().all(|parameter| parameter.name != input.name));
                (Some(inputs), Some(variables.outputs()))
            }
            _ => (listed(&entry.section, "inputs")?, listed(&entry.section, "outputs")?),
        };
        let mut ports = Self { entry, inputs, outputs, names };
        if ports.inputs.is_none() && ports.goes_by_order("inputs") {
            if has_plant {
                return Err(ports.needs_list("inputs"));
            }
            ports.inputs = Some(whole.inputs.clone());
        }
        if has_plant && ports.outputs.is_none() && ports.goes_by_order("outputs") {
            return Err(ports.needs_list("outputs"));
        }
        Ok(ports)
    }

    pub fn provider(&self) -> Provider {
        if self.entry.key == "plant" { Provider::Plant } else { Provider::Controller }
    }

    /// `key` is "inputs" or "outputs".
    pub fn goes_by_order(&self, key: &str) -> bool {
        match &self.names {
            Names::Bound(bound) => bound.all().any(|name| name == key) || (key == "inputs" && bound.all().count() == 0),
            names => matches!(names, Names::Unnamed),
        }
    }

    pub fn needs_list(&self, key: &str) -> Error {
        let part = self.entry.key;
        let cause = format!("the {part} has no names of its own for its {key}, so they cannot be joined to anything");
        self.entry.kind.error(cause, format!("list them in [{part}] in its own order, as in {key} = [\"a\", \"b\"]"))
    }

    /// The names in its binding, if it has one.
    pub fn bound_names(&self) -> Vec<&String> {
        match &self.names {
            Names::Bound(bound) => bound.all().collect(),
            _ => Vec::new(),
        }
    }

    /// Points `error` at the place where this part asks for the input `name`.
    pub fn at_input(&self, name: &str, cause: String, fix: String) -> Error {
        if let Names::Model(model) = &self.names
            && let Some(variable) = model.variables.iter().find(|variable| variable.name == name)
        {
            return model.error(&variable.span, cause, fix);
        }
        self.entry.section.get("inputs").unwrap_or(self.entry.kind).error(cause, fix)
    }

    pub fn takes_parameter(&self, name: &str) -> bool {
        match &self.names {
            Names::Model(model) => model.signals(Role::Parameter).iter().any(|parameter| parameter.name == name),
            Names::Fmu(variables) => variables.has_parameter(name),
            Names::Bound(bound) => bound.parameters.iter().any(|parameter| parameter == name),
            Names::Unnamed if self.entry.kind.key == "command" => {
                let env = self.entry.section.get("env").and_then(|env| env.section().ok());
                let mut words = self.entry.kind.items().into_iter().chain(env.iter().flat_map(Section::values));
                words.any(|word| word.text().is_ok_and(|text| text.contains(&format!("{{{name}}}"))))
            }
            Names::Unnamed => true,
        }
    }
}

fn listed(section: &Section, key: &str) -> Result<Option<Vec<Signal>>> {
    let Some(value) = section.get(key) else { return Ok(None) };
    let mut signals: Vec<Signal> = Vec::new();
    for item in value.items() {
        let name = item.text()?;
        if signals.iter().any(|signal| signal.name == name) {
            let fix = "list each once; [wiring] can give a signal a second name";
            return Err(item.error(format!("`{key}` lists `{name}` twice"), fix));
        }
        signals.push(Signal::named(name));
    }
    match signals.is_empty() {
        true => Err(value.error(format!("`{key}` is empty"), "list at least one signal")),
        false => Ok(Some(signals)),
    }
}

impl BoundNames {
    fn read(bind: &Section, parameters: &[Parameter]) -> Result<Self> {
        let mut found = Self::default();
        let mut signals_among = |value: &Value, read: fn(&str) -> Result<Vec<String>>| -> Result<Vec<String>> {
            let mut signals = Vec::new();
            for item in value.items() {
                for name in read(item.text()?).map_err(|error| item.place(error))? {
                    if parameters.iter().any(|parameter| parameter.name == name) {
                        found.parameters.push(name);
                    } else if !BUILT_IN.contains(&name.as_str()) {
                        signals.push(name);
                    }
                }
            }
            Ok(signals)
        };
        for key in ["globals", "structs"] {
            for value in bind.section(key)?.iter().flat_map(Section::values) {
                found.structs.push((value.key.to_owned(), signals_among(&value, field_names)?));
            }
        }
        for value in ["init", "step", "terminate"].into_iter().filter_map(|key| bind.get(key)) {
            found.arguments.extend(signals_among(&value, argument_names)?);
        }
        Ok(found)
    }

    fn all(&self) -> impl Iterator<Item = &String> {
        self.structs.iter().flat_map(|(_, fields)| fields).chain(&self.arguments)
    }
}
