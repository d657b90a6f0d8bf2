//! `modelDescription.xml`: what an FMU says about itself.

use std::collections::HashMap;
use std::str::FromStr;

use roxmltree::{Document, Node};

use super::units::Unit;
use super::variable::{Causality, Storage, Variable, Version};
use crate::error::{Error, Result};
use crate::text::{encoding_of, grouped};

const ELEMENT_LIMIT: usize = 1_000_000;
/// The parser takes about 150 bytes for each tag and 80 for each attribute, so these keep it near 1 GiB.
const MARKUP_LIMITS: [(u8, usize, &str); 2] = [(b'<', 3_000_000, "tags"), (b'=', 8_000_000, "attributes")];
const FAILURE_CATEGORIES: [&str; 3] = ["logStatusDiscard", "logStatusError", "logStatusFatal"];

#[derive(Debug)]
pub struct ModelDescription {
    pub version: Version,
    pub name: String,
    /// The GUID or instantiation token, which the binary checks.
    pub token: String,
    /// The binary's file name, without its extension.
    pub identifier: String,
    /// As FMI 2.0 lists them, within `sources/`.
    pub source_files: Vec<String>,
    pub once_a_process: bool,
    pub saves_state: bool,
    /// The standard's log categories for failures, as far as the FMU has them.
    pub failure_categories: Vec<String>,
    /// Times are in the unit of the independent variable.
    pub start_time: f64,
    pub stop_time: Option<f64>,
    /// The step that it prefers, which is a multiple of any fixed one.
    pub step: Option<f64>,
    pub fixed_step: Option<f64>,
    pub tolerance: Option<f64>,
    pub variables: Vec<Variable>,
}

impl ModelDescription {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let (text, _, _) = encoding_of(bytes).decode(bytes);
        check_markup(&text)?;
        let document = Document::parse(text.trim_start()).map_err(|error| malformed(&error.to_string()))?;
        let root = document.root_element();
        if !root.has_tag_name("fmiModelDescription") {
            return Err(invalid(root, "does not describe an FMU"));
        }
        let version = match required(root, "fmiVersion")?.trim() {
            text if text.starts_with("2.") => Version::Two,
            // The drafts of 3.0 have other signatures under the same function names.
            text if text.starts_with("3.") && !text.contains('-') => Version::Three,
            text => {
                return Err(Error::new(format!("the FMU follows FMI {text}")).fix("export it as FMI 2.0 or 3.0"));
            }
        };
        let Some(interface) = child(root, "CoSimulation") else {
            let offered = match child(root, "ScheduledExecution") {
                Some(_) => "scheduled execution",
                None => "model exchange",
            };
            return Err(Error::new(format!("the FMU is for {offered} only, not for co-simulation"))
                .fix("export it again for co-simulation, which puts a solver inside it"));
        };
        let identifier = required(interface, "modelIdentifier")?;
        if identifier.is_empty() || identifier.contains(['/', '\\']) {
            return Err(invalid(interface, "has a `modelIdentifier` that is not a plain name"));
        }
        let flag = |name: &str| is_set(interface, name);
        let experiment = |name| child(root, "DefaultExperiment").map_or(Ok(None), |node| finite(node, name));
        let fixed_step = finite(interface, "fixedInternalStepSize")?.filter(|step| *step > 0.0);
        let suits = |step: &f64| *step > 0.0 && fixed_step.is_none_or(|fixed| is_multiple(*step, fixed));
        Ok(Self {
            version,
            name: root.attribute("modelName").unwrap_or(identifier).to_owned(),
            token: required(root, if version == Version::Two { "guid" } else { "instantiationToken" })?.to_owned(),
            identifier: identifier.to_owned(),
            source_files: members(interface, "SourceFiles")
                .filter_map(|it| it.attribute("name"))
                .map(str::to_owned)
                .collect(),
            once_a_process: flag("canBeInstantiatedOnlyOncePerProcess"),
            saves_state: match version {
                Version::Two => flag("canGetAndSetFMUstate") && flag("canSerializeFMUstate"),
                Version::Three => flag("canGetAndSetFMUState") && flag("canSerializeFMUState"),
            },
            failure_categories: members(root, "LogCategories")
                .filter_map(|category| category.attribute("name").filter(|name| FAILURE_CATEGORIES.contains(name)))
                .map(str::to_owned)
                .collect(),
            start_time: experiment("startTime")?.unwrap_or(0.0),
            stop_time: experiment("stopTime")?,
            step: experiment("stepSize")?.filter(suits).or(fixed_step),
            fixed_step,
            tolerance: experiment("tolerance")?.filter(|tolerance| *tolerance > 0.0),
            variables: Definitions::of(root, version).variables(root)?,
        })
    }

    /// One unit of the FMU's time, in seconds.
    pub fn time_unit(&self) -> Result<f64> {
        let clock = self.variables.iter().find(|variable| variable.causality == Causality::Independent);
        let Some(unit) = clock.and_then(|clock| clock.unit.as_ref()) else { return Ok(1.0) };
        unit.conversion_to("s").map(|conversion| conversion.factor).map_err(|_| {
            Error::new(format!("the FMU advances in `{}`, not in time", unit.name)).fix("export it over time")
        })
    }
}

/// Whether `step` is a whole number of times `fixed`, but for rounding.
pub fn is_multiple(step: f64, fixed: f64) -> bool {
    let ratio = step / fixed;
    (ratio - ratio.round()).abs() < 1e-6 * ratio
}

fn check_markup(text: &str) -> Result<()> {
    for (mark, limit, what) in MARKUP_LIMITS {
        if memchr::memchr_iter(mark, text.as_bytes()).count() > limit {
            let cause = format!("the FMU's modelDescription.xml has more than {} {what}", grouped(limit as u64));
            return Err(Error::new(cause).fix("export it without its internal variables"));
        }
    }
    Ok(())
}

/// What variables refer to by name or by number.
struct Definitions<'a, 'x> {
    version: Version,
    types: HashMap<&'a str, Node<'a, 'x>>,
    units: HashMap<&'a str, Node<'a, 'x>>,
    by_reference: HashMap<&'a str, Node<'a, 'x>>,
}

impl<'a, 'x> Definitions<'a, 'x> {
    fn of(root: Node<'a, 'x>, version: Version) -> Self {
        let index = |list: &str, key: &str| {
            members(root, list).filter_map(|node| Some((node.attribute(key)?, node))).collect::<HashMap<_, _>>()
        };
        Self {
            version,
            types: index("TypeDefinitions", "name"),
            units: index("UnitDefinitions", "name"),
            by_reference: index("ModelVariables", "valueReference"),
        }
    }

    fn variables(&self, root: Node<'a, 'x>) -> Result<Vec<Variable>> {
        let mut variables = members(root, "ModelVariables").map(|it| self.variable(it)).collect::<Result<Vec<_>>>()?;
        if let Some((node, twin)) = first_twin(members(root, "ModelVariables").zip(&variables)) {
            return Err(invalid(node, &format!("is a second variable named `{}`", twin.name)));
        }
        let dimensions = members(root, "ModelVariables").flat_map(|node| children(node, "Dimension"));
        let mut sizes: Vec<u32> = dimensions.filter_map(|it| it.attribute("valueReference")?.parse().ok()).collect();
        sizes.sort_unstable();
        for variable in &mut variables {
            variable.sizes_arrays = sizes.binary_search(&variable.reference).is_ok();
        }
        Ok(variables)
    }

    /// FMI 2.0 has the type as an element inside the variable or definition; in 3.0 they are one.
    fn typed(&self, node: Node<'a, 'x>) -> Option<Node<'a, 'x>> {
        match self.version {
            Version::Two => node.children().find(|inner| inner.is_element() && !inner.has_tag_name("Annotations")),
            Version::Three => Some(node),
        }
    }

    fn variable(&self, node: Node<'a, 'x>) -> Result<Variable> {
        let typed = self.typed(node).ok_or_else(|| invalid(node, "has no type"))?;
        let declared = typed.attribute("declaredType").and_then(|name| self.typed(*self.types.get(name)?));
        let holder = |name: &str| declared.filter(|_| !typed.has_attribute(name)).unwrap_or(typed);
        let unit = holder("unit").attribute("unit").map(str::trim).filter(|name| !name.is_empty());
        let is_relative = is_set(holder("relativeQuantity"), "relativeQuantity");
        let item = |item: Node| Ok((required(item, "name")?.to_owned(), required_number::<i64>(item, "value")? as f64));
        let items = declared.into_iter().flat_map(|declared| children(declared, "Item"));
        let value = |word: &str| match word {
            "true" => Some(1.0),
            "false" => Some(0.0),
            _ => word.parse().ok(),
        };
        let is_constant = node.attribute("variability") == Some("constant");
        Ok(Variable {
            name: required(node, "name")?.to_owned(),
            aliases: children(node, "Alias").filter_map(|it| it.attribute("name")).map(str::to_owned).collect(),
            description: node.attribute("description").unwrap_or_default().to_owned(),
            reference: required_number(node, "valueReference")?,
            causality: Causality::named(node.attribute("causality").unwrap_or_default()),
            is_tunable: node.attribute("variability") == Some("tunable"),
            is_constant,
            has_exact_start: node.attribute("initial") == Some("exact") && !is_constant,
            storage: Storage::named(typed.tag_name().name(), self.version).filter(|_| !node.has_attribute("clocks")),
            items: items.map(item).collect::<Result<_>>()?,
            unit: unit.map(|name| Unit::new(name, self.units.get(name).copied(), is_relative)),
            min: finite(holder("min"), "min")?,
            max: finite(holder("max"), "max")?,
            start: typed.attribute("start").unwrap_or_default().split_whitespace().filter_map(value).collect(),
            dimensions: self.dimensions(node)?,
            sizes_arrays: false,
        })
    }

    fn dimensions(&self, variable: Node) -> Result<Vec<usize>> {
        let size = |dimension: Node| match dimension.attribute("valueReference") {
            None => required_number(dimension, "start"),
            Some(reference) => match self.by_reference.get(reference) {
                Some(parameter) => required_number(*parameter, "start"),
                None => Err(invalid(dimension, "refers to no variable")),
            },
        };
        let sizes: Vec<usize> = children(variable, "Dimension").map(size).collect::<Result<_>>()?;
        let elements = sizes.iter().try_fold(1usize, |elements, size| elements.checked_mul(*size));
        if elements.is_none_or(|elements| elements > ELEMENT_LIMIT) {
            return Err(invalid(variable, &format!("has more than {ELEMENT_LIMIT} elements")));
        }
        Ok(sizes)
    }
}

/// An input, output or parameter with the name of another, or of another's element. A scenario could mean either.
fn first_twin<'v, T>(variables: impl Iterator<Item = (T, &'v Variable)>) -> Option<(T, &'v Variable)> {
    let is_external =
        |it: &Variable| matches!(it.causality, Causality::Input | Causality::Output | Causality::Parameter);
    let external: Vec<_> = variables.filter(|(_, variable)| is_external(variable)).collect();
    let first_named: HashMap<&str, &Variable> = external.iter().rev().map(|&(_, it)| (it.name.as_str(), it)).collect();
    external.into_iter().find(|(_, variable)| {
        let array = variable.name.rsplit_once('[').and_then(|(array, _)| first_named.get(array));
        !std::ptr::eq(first_named[variable.name.as_str()], *variable)
            || array.is_some_and(|array| array.element_named(&variable.name).is_some())
    })
}

pub fn children<'a, 'x>(node: Node<'a, 'x>, name: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(move |child| child.has_tag_name(name))
}

fn child<'a, 'x>(node: Node<'a, 'x>, name: &str) -> Option<Node<'a, 'x>> {
    node.children().find(|child| child.has_tag_name(name))
}

fn members<'a, 'x>(root: Node<'a, 'x>, list: &str) -> impl Iterator<Item = Node<'a, 'x>> + use<'a, 'x> {
    child(root, list).into_iter().flat_map(|list| list.children()).filter(Node::is_element)
}

pub fn is_set(node: Node, name: &str) -> bool {
    matches!(node.attribute(name).map(str::trim), Some("true" | "1"))
}

fn required<'a>(node: Node<'a, '_>, name: &str) -> Result<&'a str> {
    node.attribute(name).ok_or_else(|| invalid(node, &format!("lacks `{name}`")))
}

fn required_number<T: FromStr>(node: Node, name: &str) -> Result<T> {
    let text = required(node, name)?;
    text.trim().parse().map_err(|_| invalid(node, &format!("has `{text}` for the number `{name}`")))
}

/// Exporters write `INF` or the largest float for "no limit".
fn finite(node: Node, name: &str) -> Result<Option<f64>> {
    let number = node.has_attribute(name).then(|| required_number::<f64>(node, name)).transpose()?;
    Ok(number.filter(|number| number.abs() < 1e30))
}

fn invalid(node: Node, complaint: &str) -> Error {
    let line = node.document().text_pos_at(node.range().start).row;
    malformed(&format!("<{}> in line {line} {complaint}", node.tag_name().name()))
}

fn malformed(reason: &str) -> Error {
    Error::new(format!("the FMU's modelDescription.xml is not valid: {reason}"))
        .fix("export the FMU again, or ask its vendor to")
}
