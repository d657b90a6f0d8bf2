//! One variable of an FMU.

use serde::{Deserialize, Serialize};

use super::units::Unit;
use crate::trace::ValueType;

/// Of the FMI standard.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Version {
    Two,
    Three,
}

impl Version {
    /// The full name of one of the standard's functions.
    pub fn function(self, name: &str) -> String {
        format!("{}{name}", if self == Self::Two { "fmi2" } else { "fmi3" })
    }
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub aliases: Vec<String>,
    pub description: String,
    pub reference: u32,
    pub causality: Causality,
    pub is_tunable: bool,
    pub is_constant: bool,
    /// It may be set before initialisation, though it need not be a parameter.
    pub has_exact_start: bool,
    /// `None` for binaries, clocks and clocked variables.
    pub storage: Option<Storage>,
    /// An enumeration's names and values.
    pub items: Vec<(String, f64)>,
    pub unit: Option<Unit>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// One value for each element, one for all, or none.
    pub start: Vec<f64>,
    /// Empty for a scalar.
    pub dimensions: Vec<usize>,
    pub sizes_arrays: bool,
}

impl Variable {
    /// Whether it cannot be set once the simulation has begun.
    pub fn is_fixed(&self) -> bool {
        self.causality != Causality::Input && !(self.causality == Causality::Parameter && self.is_tunable)
    }

    pub fn elements(&self) -> usize {
        self.dimensions.iter().product()
    }

    pub fn start_of(&self, element: usize) -> f64 {
        self.start.get(element).or(self.start.first()).copied().unwrap_or(0.0)
    }

    /// `u[2]` or `A[1,3]`, counted from 1 with the last index changing fastest.
    pub fn element_name(&self, mut element: usize) -> String {
        if self.dimensions.is_empty() {
            return self.name.clone();
        }
        let mut indices = Vec::new();
        for size in self.dimensions.iter().rev() {
            indices.insert(0, (element % size + 1).to_string());
            element /= size;
        }
        format!("{}[{}]", self.name, indices.join(","))
    }

    /// The element that `name` stands for, by the variable's own name or an alias.
    pub fn element_named(&self, name: &str) -> Option<usize> {
        let is_called = |name: &str| self.name == name || self.aliases.iter().any(|alias| alias == name);
        if is_called(name) && self.elements() == 1 {
            return Some(0);
        }
        let (array, indices) = name.strip_suffix(']')?.rsplit_once('[')?;
        if !is_called(array) || indices.split(',').count() != self.dimensions.len() {
            return None;
        }
        indices.split(',').zip(&self.dimensions).try_fold(0, |element, (index, &size)| {
            let index = index.trim().parse::<usize>().ok().filter(|index| (1..=size).contains(index))?;
            Some(element * size + index - 1)
        })
    }

    /// An enumeration's values, ascending.
    pub fn levels(&self) -> Option<Vec<f64>> {
        let allowed = self.min.unwrap_or(f64::MIN)..=self.max.unwrap_or(f64::MAX);
        let mut levels: Vec<f64> = self.items.iter().map(|item| item.1).filter(|it| allowed.contains(it)).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        (!levels.is_empty()).then_some(levels)
    }

    /// The least and the greatest value that the FMU declares valid; infinite where it sets no limit.
    pub fn limits(&self) -> (f64, f64) {
        if let Some(levels) = self.levels() {
            return (levels[0], levels[levels.len() - 1]);
        }
        let (least, greatest) = self.storage.map_or((f64::NEG_INFINITY, f64::INFINITY), Storage::limits);
        (self.min.map_or(least, |min| min.max(least)), self.max.map_or(greatest, |max| max.min(greatest)))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Causality {
    Input,
    Output,
    Parameter,
    StructuralParameter,
    Independent,
    Internal,
}

impl Causality {
    pub fn named(name: &str) -> Self {
        match name {
            "input" => Self::Input,
            "output" => Self::Output,
            "parameter" => Self::Parameter,
            "structuralParameter" => Self::StructuralParameter,
            "independent" => Self::Independent,
            _ => Self::Internal,
        }
    }
}

/// The C type in which a value crosses the interface.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Storage {
    Float32,
    Float64,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    /// FMI 3.0's `bool`.
    Boolean,
    /// FMI 2.0's `int`.
    WideBoolean,
    String,
}

impl Storage {
    pub fn named(name: &str, version: Version) -> Option<Self> {
        Some(match (name, version) {
            ("Real" | "Float64", _) => Self::Float64,
            ("Integer" | "Int32", _) | ("Enumeration", Version::Two) => Self::Int32,
            ("Boolean", Version::Two) => Self::WideBoolean,
            ("String", _) => Self::String,
            (_, Version::Two) => return None,
            ("Boolean", _) => Self::Boolean,
            ("Float32", _) => Self::Float32,
            ("Int8", _) => Self::Int8,
            ("UInt8", _) => Self::UInt8,
            ("Int16", _) => Self::Int16,
            ("UInt16", _) => Self::UInt16,
            ("UInt32", _) => Self::UInt32,
            ("Int64" | "Enumeration", _) => Self::Int64,
            ("UInt64", _) => Self::UInt64,
            _ => return None,
        })
    }

    /// What follows `Get` and `Set` in the names of its functions.
    pub fn suffix(self, version: Version) -> String {
        match (self, version) {
            (Self::Float64, Version::Two) => "Real".to_owned(),
            (Self::Int32, Version::Two) => "Integer".to_owned(),
            (Self::WideBoolean, _) => "Boolean".to_owned(),
            _ => format!("{self:?}"),
        }
    }

    /// `None` for text, which cannot be a signal.
    pub fn value_type(self) -> Option<ValueType> {
        match self {
            Self::String => None,
            Self::Float32 | Self::Float64 => Some(ValueType::Real),
            Self::Boolean | Self::WideBoolean => Some(ValueType::Boolean),
            _ => Some(ValueType::Integer),
        }
    }

    /// Limits too far away to matter to a test count as none.
    fn limits(self) -> (f64, f64) {
        match self {
            Self::Boolean | Self::WideBoolean => (0.0, 1.0),
            Self::Int8 => (i8::MIN.into(), i8::MAX.into()),
            Self::UInt8 => (0.0, u8::MAX.into()),
            Self::Int16 => (i16::MIN.into(), i16::MAX.into()),
            Self::UInt16 => (0.0, u16::MAX.into()),
            Self::UInt32 | Self::UInt64 => (0.0, f64::INFINITY),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}
