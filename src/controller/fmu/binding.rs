//! Connects a scenario's signals and parameters to an FMU's variables, by name.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::description::ModelDescription;
use super::variable::{Causality, Storage, Variable};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::text::{number, suggest};
use crate::trace::units::Conversion;
use crate::trace::{Parameter, ParameterValue, Range, Signal, ValueType};

/// Array elements that are offered as corrections of a name.
const ELEMENTS_SUGGESTED: usize = 10;

/// Variables of one type, which cross the interface in one call.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Block {
    pub storage: Storage,
    /// Held inputs that the FMU takes only before its first step.
    pub is_fixed: bool,
    pub references: Vec<u32>,
    /// For messages.
    pub names: Vec<String>,
    /// Every element of every variable. Those without a link keep these values.
    pub values: Vec<f64>,
    pub links: Vec<Link>,
}

/// The scenario's value is the FMU's times `factor`, plus `offset`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Link {
    pub signal: usize,
    pub slot: usize,
    pub factor: f64,
    pub offset: f64,
}

/// One combination of the parameters of interest.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Settings {
    /// FMI 3.0 takes these in configuration mode only.
    pub structural: Vec<Block>,
    pub parameters: Assignments,
    /// Inputs that no test drives. FMI 2.0 takes these only from initialisation mode on.
    pub inputs: Assignments,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Assignments {
    pub numbers: Vec<Block>,
    pub texts: Vec<Text>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Text {
    pub name: String,
    pub reference: u32,
    pub value: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Input,
    Output,
    Parameter,
}

impl Role {
    fn noun(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Output => "output",
            Self::Parameter => "parameter",
        }
    }

    fn is_declared_by(self, variable: &Variable) -> bool {
        matches!(
            (self, variable.causality),
            (Self::Input, Causality::Input)
                | (Self::Output, Causality::Output)
                | (Self::Parameter, Causality::Parameter | Causality::StructuralParameter)
        )
    }

    fn can_be_played_by(self, variable: &Variable) -> bool {
        self.is_declared_by(variable)
            || match self {
                Self::Input => {
                    variable.causality == Causality::Parameter
                        || (variable.has_exact_start && variable.causality != Causality::StructuralParameter)
                }
                Self::Output => variable.causality != Causality::Input,
                Self::Parameter => variable.causality == Causality::Input || variable.has_exact_start,
            }
    }
}

/// A scalar variable, or one element of an array.
pub struct Element<'a> {
    pub variable: &'a Variable,
    index: usize,
    storage: Storage,
}

pub fn find<'a>(model: &'a ModelDescription, name: &str, role: Role) -> Result<Element<'a>> {
    let noun = role.noun();
    let found = model.variables.iter().find_map(|variable| Some((variable, variable.element_named(name)?)));
    let Some((variable, index)) = found.filter(|(variable, _)| role.can_be_played_by(variable)) else {
        let candidates = model.variables.iter().filter(|variable| role.is_declared_by(variable));
        let names = candidates.flat_map(|it| (0..it.elements().min(ELEMENTS_SUGGESTED)).map(|at| it.element_name(at)));
        let cause = match found {
            Some(_) => format!("the FMU's `{name}` is not among its {noun}s"),
            None => format!("the FMU has no {noun} `{name}`"),
        };
        return Err(Error::new(cause).fix(suggest(name, names)));
    };
    let is_usable =
        |storage: &Storage| *storage != Storage::String || (role == Role::Parameter && variable.dimensions.is_empty());
    let storage = variable.storage.filter(is_usable).ok_or_else(|| {
        Error::new(format!("the FMU's `{name}` is text, binary or clocked, and cannot be a scenario's {noun}"))
            .fix("use its real, integer, Boolean and enumeration variables")
    })?;
    Ok(Element { variable, index, storage })
}

impl Element<'_> {
    /// How the FMU's values are written in the signal's unit. A difference is an error unless `convert` is set.
    fn conversion(&self, signal: &Signal, convert: bool) -> Result<Conversion> {
        let Some(unit) = &self.variable.unit else { return Ok(Conversion::NONE) };
        let mismatch = |hint: &str| {
            let (name, ours, theirs) = (&signal.name, &signal.unit, &unit.name);
            Error::new(format!("`{name}` is in {ours} in the scenario, but in {theirs} in the FMU"))
                .fix(format!("write unit = \"{theirs}\" and give its values in that unit{hint}"))
        };
        match unit.conversion_to(&signal.unit) {
            Ok(conversion) if conversion == Conversion::NONE => Ok(conversion),
            // Rounding a converted value could carry it out of the contract.
            Ok(_) if self.storage.value_type() != Some(ValueType::Real) => Err(mismatch("")),
            Ok(conversion) if convert => Ok(conversion),
            Ok(_) => Err(mismatch(", or set `convert_units = true` in [controller]")),
            Err(_) => Err(mismatch("")),
        }
    }

    /// Fills in the type, unit and range that the scenario leaves out. Gives a warning about a range that it states.
    pub fn complete(&self, signal: &mut Signal, role: Role, convert: bool) -> Result<Option<String>> {
        let conversion = self.conversion(signal, convert)?;
        if let Some(unit) = self.variable.unit.as_ref().filter(|unit| signal.unit.is_empty() && unit.has_usual_name()) {
            signal.unit.clone_from(&unit.name);
        }
        if let (ValueType::Real, Some(own @ (ValueType::Integer | ValueType::Boolean))) =
            (signal.value_type, self.storage.value_type())
        {
            signal.value_type = own;
            signal.grid = signal.grid.take().filter(|grid| grid.to_i64().is_some()).or(Some(Exact::ONE));
        }
        if role == Role::Output {
            return Ok(None);
        }
        if self.variable.is_fixed() && !signal.hold {
            return Err(Error::new(format!("the FMU's `{}` cannot change during a run", signal.name))
                .fix("add `hold = true`, so that each test gives it one value"));
        }
        let (least, greatest) = self.variable.limits();
        let (least, greatest) = (conversion.apply(least), conversion.apply(greatest));
        if signal.range.is_none() {
            let ends = Exact::from_f64(least).zip(Exact::from_f64(greatest)).filter(|(low, high)| low <= high);
            signal.range = ends.map(|(low, high)| Range::closed(low, high));
        }
        let (low, high) = signal.limits();
        if low > high {
            let cause = format!("the FMU's `{}` takes whole numbers, and its range holds none", signal.name);
            return Err(Error::new(cause).fix("widen its `range`"));
        }
        let slack = |limit: f64| limit.abs() * 1e-9;
        Ok((low < least - slack(least) || high > greatest + slack(greatest)).then(|| {
            format!(
                "The FMU declares {} valid from {} to {} only, and tests may leave that. Narrow its `range` unless the \
                 contract is to hold outside too.",
                signal.name,
                number(least),
                number(greatest)
            )
        }))
    }

    /// The place of this element among the blocks' values, which is made if need be.
    fn slot<'b>(&self, blocks: &'b mut Blocks, role: Role) -> (&'b mut Block, usize) {
        let Self { variable, index, storage } = *self;
        let is_fixed = role == Role::Input && variable.is_fixed();
        // What is set only once a run gets a call of its own, so that a failure shows which variable was refused.
        let may_share = !is_fixed && role != Role::Parameter;
        let known = blocks.list.iter().position(|block| {
            (block.storage, block.is_fixed) == (storage, is_fixed)
                && (may_share || block.references == [variable.reference])
        });
        let place = known.unwrap_or_else(|| {
            blocks.list.push(Block {
                storage,
                is_fixed,
                references: Vec::new(),
                names: Vec::new(),
                values: Vec::new(),
                links: Vec::new(),
            });
            blocks.list.len() - 1
        });
        let (block, key) = (&mut blocks.list[place], (place, variable.reference, variable.elements()));
        let first = *blocks.first_slots.entry(key).or_insert_with(|| {
            block.references.push(variable.reference);
            block.names.push(variable.name.clone());
            block.values.extend((0..variable.elements()).map(|element| variable.start_of(element)));
            block.values.len() - variable.elements()
        });
        (block, first + index)
    }

    fn value_of(&self, parameter: &Parameter) -> Result<f64> {
        let (Parameter { name, value }, items) = (parameter, &self.variable.items);
        let refusal = |fix: String| Error::new(format!("the FMU's `{name}` cannot be {value}")).fix(fix);
        let number = match value {
            ParameterValue::Number(number) => *number,
            ParameterValue::Text(text) if !items.is_empty() => {
                let item = items.iter().find(|item| item.0 == *text);
                item.ok_or_else(|| refusal(suggest(text, items.iter().map(|item| &item.0))))?.1
            }
            ParameterValue::Text(_) => return Err(refusal("write a number, true or false, without quotes".to_owned())),
        };
        let (least, greatest) = self.variable.limits();
        match self.variable.levels() {
            Some(levels) if !levels.contains(&number) => Err(refusal(suggest("", items.iter().map(|item| &item.0)))),
            _ if !(least..=greatest).contains(&number) => Err(refusal(format!("it lies from {least} to {greatest}"))),
            _ if self.storage.value_type() != Some(ValueType::Real) && number.fract() != 0.0 => {
                Err(refusal("it takes whole numbers".to_owned()))
            }
            _ => Ok(number),
        }
    }
}

#[derive(Default)]
struct Blocks {
    list: Vec<Block>,
    /// By the place of a block and a variable's reference and size.
    first_slots: HashMap<(usize, u32, usize), usize>,
}

pub fn signals(model: &ModelDescription, signals: &[Signal], role: Role, convert: bool) -> Result<Vec<Block>> {
    let mut blocks = Blocks::default();
    for (index, signal) in signals.iter().enumerate() {
        let element = find(model, &signal.name, role)?;
        let Conversion { factor, offset } = element.conversion(signal, convert)?;
        let (block, slot) = element.slot(&mut blocks, role);
        if let Some(twin) = block.links.iter().find(|link| role == Role::Input && link.slot == slot) {
            let cause = format!("`{}` and `{}` are one variable of the FMU", signals[twin.signal].name, signal.name);
            return Err(Error::new(cause).fix("keep one of them"));
        }
        block.links.push(Link { signal: index, slot, factor, offset });
    }
    Ok(blocks.list)
}

pub fn settings(model: &ModelDescription, parameters: &[Parameter], inputs: &[Block]) -> Result<Settings> {
    let mut settings = Settings::default();
    let [mut structural, mut of_parameters, mut of_inputs] = <[Blocks; 3]>::default();
    for parameter in parameters {
        let element = find(model, &parameter.name, Role::Parameter)?;
        let Element { variable, storage, .. } = element;
        let refusal = |reason: &str| {
            Error::new(format!("the FMU's `{}` {reason}", variable.name)).fix("remove it from [parameters]")
        };
        if variable.sizes_arrays {
            return Err(refusal("sets the size of an array, which must stay as it is"));
        }
        if inputs.iter().any(|block| block.storage == storage && block.references.contains(&variable.reference)) {
            return Err(refusal("is set by an [[input]] already"));
        }
        let (blocks, texts) = match variable.causality {
            Causality::StructuralParameter => (&mut structural, &mut settings.parameters.texts),
            Causality::Input => (&mut of_inputs, &mut settings.inputs.texts),
            _ => (&mut of_parameters, &mut settings.parameters.texts),
        };
        if storage == Storage::String {
            let value = parameter.value.to_string();
            texts.push(Text { name: variable.name.clone(), reference: variable.reference, value });
            continue;
        }
        let (block, slot) = element.slot(blocks, Role::Parameter);
        block.values[slot] = element.value_of(parameter)?;
    }
    settings.structural = structural.list;
    settings.parameters.numbers = of_parameters.list;
    settings.inputs.numbers = of_inputs.list;
    Ok(settings)
}
