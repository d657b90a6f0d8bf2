//! An FMU's units, known by their definitions or else by their names.

use roxmltree::Node;

use crate::error::{Error, Result};
use crate::trace::units::{Conversion, conversion, is_known};

const BASE_UNITS: [&str; 8] = ["kg", "m", "s", "A", "K", "mol", "cd", "rad"];

/// A definition rounds its factor, as 0.2777778 for km/h.
const ROUNDING: f64 = 1e-6;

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
        // Some exporters write an empty definition for every unit, whatever it measures.
        let base = base.filter(|base| base.attributes().len() > 0 || !is_known(name)).map(|base| {
            let number = |name: &str| base.attribute(name).and_then(|text| text.trim().parse::<f64>().ok());
            let power = |unit: &str| number(unit).filter(|power| *power != 0.0);
            let powers = BASE_UNITS.iter().filter_map(|unit| Some(format!(" {unit}^{}", power(unit)?)));
            let size = Conversion { factor: number("factor").unwrap_or(1.0), offset: number("offset").unwrap_or(0.0) };
            (format!("1{}", powers.collect::<String>()), size)
        });
        let base = base.filter(|(_, size)| size.factor.is_normal() && size.offset.is_finite());
        Self { name: name.to_owned(), base, is_relative }
    }

    /// Whether the rest of a scenario would take its name for what the FMU means by it.
    pub fn has_usual_name(&self) -> bool {
        is_known(&self.name) && self.by_meaning(&self.name).is_ok_and(|conversion| conversion == Conversion::NONE)
    }

    /// How a value in this unit is written in the scenario's.
    pub fn conversion_to(&self, unit: &str) -> Result<Conversion> {
        if unit.trim().is_empty() || unit.trim() == self.name {
            return Ok(Conversion::NONE);
        }
        let conversion = self.by_meaning(unit)?;
        Ok(if self.is_relative { Conversion { offset: 0.0, ..conversion } } else { conversion })
    }

    /// The standard lets the definition decide. The name is used where the two agree, since its factor is exact.
    fn by_meaning(&self, unit: &str) -> Result<Conversion> {
        let by_name = conversion(&self.name, unit);
        let Some((product, size)) = self.base.as_ref().filter(|_| is_known(unit)) else { return by_name };
        let through = |product: &str| {
            let rest = conversion(product, unit)?;
            Ok::<_, Error>(Conversion { factor: size.factor * rest.factor, offset: rest.apply(size.offset) })
        };
        // A radian is 1 in the SI, so many definitions of rpm or degrees leave it out.
        let readings = [through(product), through(&format!("{product} rad"))];
        if let Ok(named) = by_name
            && readings.iter().flatten().any(|defined| agree(named, *defined))
        {
            return Ok(named);
        }
        through(product).map(|defined| if agree(Conversion::NONE, defined) { Conversion::NONE } else { defined })
    }
}

fn agree(exact: Conversion, defined: Conversion) -> bool {
    (exact.factor / defined.factor - 1.0).abs() < ROUNDING
        && (exact.offset - defined.offset).abs() < ROUNDING * (1.0 + defined.offset.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definition_outranks_the_name() {
        for (name, definition, wanted, expected) in [
            ("mJ", "kg='1' m='2' s='-2' factor='0.001'", "J", Some(0.05)),
            ("mW", "kg='1' m='2' s='-3' A='0' K='0' mol='0' cd='0' rad='0' factor='0.001'", "W", Some(0.05)),
            ("gal", "m='3' factor='0.00454609'", "l", Some(227.3045)),
            ("C", "A='1' s='1'", "degC", None),
            ("km/h", "m='1' s='-1' factor='0.2777778'", "kph", Some(50.0)),
            ("km/h", "", "m/s", Some(50.0 / 3.6)),
            ("rpm", "s='-1' factor='0.104719755'", "rev/min", Some(50.0)),
            ("degC", "K='1' offset='273.15'", "degF", Some(122.0)),
        ] {
            let text = format!("<Unit><BaseUnit {definition}/></Unit>");
            let document = roxmltree::Document::parse(&text).unwrap();
            let unit = Unit::new(name, Some(document.root_element()), false);
            let converted = unit.conversion_to(wanted).ok().map(|it| (it.apply(50.0) * 1e9).round());
            assert_eq!(converted, expected.map(|it: f64| (it * 1e9).round()), "{name}");
        }
    }
}
