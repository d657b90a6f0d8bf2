//! An FMU's units, known by their names or else by their definitions.

use roxmltree::Node;

use crate::error::Result;
use crate::trace::units::{Conversion, conversion, is_known};

const BASE_UNITS: [&str; 8] = ["kg", "m", "s", "A", "K", "mol", "cd", "rad"];

#[derive(Debug, Clone)]
pub struct Unit {
    pub name: String,
    /// A product of SI units, and how a value is written in it.
    base: Option<(String, Conversion)>,
    /// A difference, such as of temperatures, to which offsets do not apply.
    is_relative: bool,
}

impl Unit {
    /// `definition` is the `<Unit>` element of that name.
    pub fn new(name: &str, definition: Option<Node>, is_relative: bool) -> Self {
        let base = definition.and_then(|unit| unit.children().find(|child| child.has_tag_name("BaseUnit")));
        let base = base.map(|base| {
            let number = |name: &str| base.attribute(name).and_then(|text| text.trim().parse::<f64>().ok());
            let powers = BASE_UNITS.iter().filter_map(|unit| Some(format!(" {unit}^{}", number(unit)?)));
            let size = Conversion { factor: number("factor").unwrap_or(1.0), offset: number("offset").unwrap_or(0.0) };
            (format!("1{}", powers.collect::<String>()), size)
        });
        let base = base.filter(|(_, size)| size.factor.is_normal() && size.offset.is_finite());
        Self { name: name.to_owned(), base, is_relative }
    }

    /// How a value in this unit is written in the scenario's.
    pub fn conversion_to(&self, unit: &str) -> Result<Conversion> {
        let by_name = conversion(&self.name, unit);
        let Conversion { factor, offset } = match &self.base {
            Some((product, size)) if by_name.is_err() && !is_known(&self.name) => match conversion(product, unit) {
                Ok(rest) => Conversion { factor: size.factor * rest.factor, offset: rest.apply(size.offset) },
                Err(_) => by_name?,
            },
            _ => by_name?,
        };
        let offset = if self.is_relative { 0.0 } else { offset };
        // A definition rounds its factor, as 0.277777777777778 for km/h.
        let is_same = (factor - 1.0).abs() < 1e-9 && offset.abs() < 1e-9;
        Ok(if is_same { Conversion::NONE } else { Conversion { factor, offset } })
    }
}
