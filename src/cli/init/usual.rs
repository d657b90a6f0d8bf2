//! What a lab would put in for an input with a well-known name.

use crate::text::significant;
use crate::trace::units::{self, Conversion};
use crate::trace::{Signal, ValueType, cycles};

struct Quantity {
    /// As [`plain`] gives them.
    names: &'static [&'static str],
    unit: &'static str,
    range: [f64; 2],
    /// `None` for a quantity that is constant during a run.
    max_rate: Option<f64>,
    /// `None` for the speed, which follows a cycle.
    standard: Option<f64>,
    deviation: f64,
}

#[rustfmt::skip]
const QUANTITIES: [Quantity; 4] = [
    Quantity {
        names: &["speed", "vehiclespeed", "vehspeed", "vehspd", "vehvv", "velocity"],
        unit: cycles::UNIT, range: [0.0, 200.0], max_rate: Some(6.0), standard: None, deviation: 5.0,
    },
    Quantity {
        names: &["ambient", "ambienttemp", "ambienttemperature", "tamb", "envtt"],
        unit: "degC", range: [-20.0, 50.0], max_rate: None, standard: Some(23.0), deviation: 10.0,
    },
    Quantity {
        names: &["altitude"],
        unit: "m", range: [0.0, 3000.0], max_rate: None, standard: Some(0.0), deviation: 1300.0,
    },
    Quantity {
        names: &["steering", "steeringangle", "strag"],
        unit: "deg", range: [-540.0, 540.0], max_rate: Some(f64::INFINITY), standard: Some(0.0), deviation: 30.0,
    },
];

/// A name in lower case and without separators.
pub fn plain(name: &str) -> String {
    name.to_lowercase().replace(['_', '.', ' '], "")
}

/// The usual values of an input, in its own unit if it states one.
pub struct Usual {
    quantity: &'static Quantity,
    conversion: Conversion,
}

impl Usual {
    pub fn of(input: &Signal) -> Option<Self> {
        let quantity = QUANTITIES.iter().find(|quantity| quantity.names.contains(&plain(&input.name).as_str()))?;
        let conversion = units::conversion(quantity.unit, &input.unit).ok()?;
        (input.value_type == ValueType::Real).then_some(Self { quantity, conversion })
    }

    /// The unit that the values are in if the input states none.
    pub fn unit(&self) -> &'static str {
        self.quantity.unit
    }

    pub fn is_speed(&self) -> bool {
        self.quantity.standard.is_none()
    }

    /// Lines for its `[[input]]`.
    pub fn keys(&self) -> String {
        let [low, high] = self.quantity.range.map(|end| self.value(end));
        let change = match self.quantity.max_rate {
            None => "hold = true    # constant during a run\n".to_owned(),
            Some(f64::INFINITY) => String::new(),
            Some(rate) => format!("max_rate = {}    # the largest change per second\n", self.difference(rate)),
        };
        format!("range = [{low}, {high}]\n{change}")
    }

    pub fn standard(&self) -> String {
        self.quantity.standard.map_or("{ cycle = \"wltc_3b\" }".to_owned(), |value| self.value(value))
    }

    pub fn deviation(&self) -> String {
        self.difference(self.quantity.deviation)
    }

    fn value(&self, value: f64) -> String {
        significant(self.conversion.apply(value), 5)
    }

    fn difference(&self, difference: f64) -> String {
        significant(difference * self.conversion.factor, 3)
    }
}
