//! Units in their usual spellings, and the conversion from one to another.

use crate::error::{Error, Result};
use crate::exact::Exact;

/// `to = from * factor + offset`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Conversion {
    pub factor: f64,
    pub offset: f64,
}

impl Conversion {
    pub const NONE: Self = Self { factor: 1.0, offset: 0.0 };

    /// Leaves every bit as it is where there is nothing to convert.
    pub fn apply(self, value: f64) -> f64 {
        if self == Self::NONE { value } else { value * self.factor + self.offset }
    }
}

/// How a value in the unit `from` is written in the unit `to`.
///
/// Nothing is converted where either is empty, or where both are spelled alike, known or not.
pub fn conversion(from: &str, to: &str) -> Result<Conversion> {
    let (from, to) = (from.trim(), to.trim());
    if from.is_empty() || to.is_empty() || from == to {
        return Ok(Conversion::NONE);
    }
    let refusal = |reason: String| Error::new(format!("cannot convert `{from}` to `{to}`: {reason}"));
    match (Unit::parse(from), Unit::parse(to)) {
        (Some(source), Some(target))
            if source.is_mass_ratio != target.is_mass_ratio && source.powers == target.powers =>
        {
            Err(refusal("a ratio of masses is not a share of a volume or of saturation".to_owned())
                .fix("check that this is the right signal, and give it the unit that the file has"))
        }
        (Some(source), Some(target)) => source.conversion_to(&target).ok_or_else(|| {
            refusal("they measure different things".to_owned()).fix("check that this is the right signal and unit")
        }),
        _ if is_spelled_alike(from, to) => Ok(Conversion::NONE),
        (source, _) => Err(refusal(format!("`{}` is not a known unit", if source.is_none() { from } else { to }))
            .fix("spell both alike, or use units such as km/h, mph, m/s, degC, K, mg/s, g/h, kPa or s")),
    }
}

/// The size of a product of powers of units, in the unit `to`. `None` if that measures something else or is unknown.
pub fn size_of_product(factors: &[(&str, i32)], to: &str) -> Option<f64> {
    let multiple = |text: &str| Unit::parse(text).filter(|unit| unit.zero.is_zero());
    let one = Unit::number(Exact::ONE);
    let product = factors.iter().try_fold(one, |product, (unit, power)| product.times(&multiple(unit)?, *power))?;
    Some(product.conversion_to(&multiple(to)?)?.factor)
}

/// Whether `text` spells a unit that can be converted.
pub fn is_known(text: &str) -> bool {
    Unit::parse(text).is_some()
}

/// Whether both are known, and measure the same thing.
pub fn is_like(unit: &str, other: &str) -> bool {
    is_known(unit) && is_known(other) && conversion(unit, other).is_ok()
}

/// Alike but for spaces and letter case, unless the one difference is between the prefixes milli and mega.
fn is_spelled_alike(a: &str, b: &str) -> bool {
    let [a, b] = [a, b].map(|unit| unit.replace(' ', ""));
    let differs_in_prefix = a != b && a.replace('M', "m") == b.replace('M', "m");
    a.to_lowercase() == b.to_lowercase() && !differs_in_prefix
}

/// Units that the others are defined by: one for each dimension.
const BASES: [&str; 7] = ["m", "kg", "s", "K", "A", "mol", "rev"];
const MASS: usize = 1;
const TIME: usize = 2;
const ANGLE: usize = 6;

/// Spellings, then the size in an earlier unit. Where letter case is ignored, the first match wins.
#[rustfmt::skip]
const DERIVED: &[(&str, &str, &str)] = &[
    ("m meter metre meters metres", "1", "m"), ("km kilometer kilometre kilometers kilometres", "1000", "m"),
    ("cm", "0.01", "m"), ("mm", "0.001", "m"), ("um", "1e-6", "m"), ("in inch", "0.0254", "m"),
    ("ft foot feet", "0.3048", "m"), ("mi mile miles", "1609.344", "m"),
    ("kg kilogram kilograms", "1", "kg"), ("g gram grams", "0.001", "kg"), ("mg milligram milligrams", "1e-6", "kg"),
    ("ug microgram micrograms", "1e-9", "kg"), ("ng", "1e-12", "kg"), ("t tonne Mg", "1000", "kg"),
    ("lb lbs lbm", "0.45359237", "kg"),
    ("s sec secs second seconds sek sekunden", "1", "s"), ("ms msec millisecond milliseconds", "0.001", "s"),
    ("us usec microseconds", "1e-6", "s"), ("ns", "1e-9", "s"), ("min mins minute minutes", "60", "s"),
    ("h hr hrs hour hours std", "3600", "s"), ("d day days", "86400", "s"), ("Hz", "1", "1/s"), ("kHz", "1000", "1/s"),
    ("MHz", "1e6", "1/s"), ("mHz", "0.001", "1/s"),
    ("kph kmh kmph", "1", "km/h"), ("mph", "1", "mi/h"), ("mps", "1", "m/s"), ("knot knots", "1852", "m/h"),
    ("K kelvin degK", "1", "K"), ("A amp amps", "1", "A"), ("mA", "0.001", "A"), ("Ah", "1", "A*h"), ("mAh", "0.001", "A*h"),
    ("mol", "1", "mol"), ("mmol", "0.001", "mol"),
    ("rev revs U tr", "1", "rev"), ("rpm", "1", "rev/min"), ("rps", "1", "rev/s"),
    ("deg degree degrees", "1", "rev/360"), ("rad", "0.15915494309189533577", "rev"),
    ("l L liter litre liters litres", "0.001", "m3"), ("ml mL cc ccm", "1e-6", "m3"), ("ccps", "1", "cm3/s"),
    ("gal", "3.785411784", "l"), ("cfm", "1", "ft3/min"), ("lpm", "1", "l/min"), ("mpg", "1", "mi/gal"),
    ("N newton", "1", "kg*m/s2"), ("kN", "1000", "N"), ("lbf", "4.4482216152605", "N"), ("Nm", "1", "N*m"),
    ("J joule", "1", "N*m"), ("kJ", "1000", "J"), ("MJ", "1e6", "J"), ("mJ", "0.001", "J"),
    ("W watt watts", "1", "J/s"), ("kW", "1000", "W"), ("MW", "1e6", "W"), ("mW", "0.001", "W"),
    ("hp bhp", "745.69987158227022", "W"),
    ("Wh", "1", "W*h"), ("kWh", "1000", "W*h"), ("MWh", "1e6", "W*h"), ("mWh", "0.001", "W*h"),
    ("V volt volts", "1", "W/A"), ("mV", "0.001", "V"), ("kV", "1000", "V"),
    ("Pa pascal", "1", "N/m2"), ("hPa", "100", "Pa"), ("kPa", "1000", "Pa"), ("MPa", "1e6", "Pa"), ("mPa", "0.001", "Pa"),
    ("bar", "1e5", "Pa"), ("mbar", "100", "Pa"), ("atm", "101325", "Pa"), ("psi psia", "1", "lbf/in2"),
    ("mmHg", "133.322387415", "Pa"), ("inHg", "25.4", "mmHg"), ("Torr", "1", "atm/760"),
    ("% percent pct vol% %vol", "0.01", "1"), ("‰", "0.001", "1"), ("ppm ppmv", "1e-6", "1"), ("ppb", "1e-9", "1"),
    ("# - count fraction ratio", "1", "1"),
];

/// In these, milli is as likely as mega, so they are known only in their right letter case.
const CASE_MATTERS: [&str; 2] = ["mw", "mwh"];

/// Whether the letter case of a unit can be trusted. It cannot in `KM/H` or `Mg/S`.
#[derive(Clone, Copy, PartialEq)]
enum Case {
    Kept,
    Lost,
}

/// Scales whose zero is not absolute: spellings, the size of a degree as a divisor, and absolute zero negated.
const THERMOMETERS: [(&[&str], &str, &str); 2] =
    [(&["c", "celsius", "centigrade"], "1", "273.15"), (&["f", "fahrenheit"], "1.8", "459.67")];

/// Longer text is a remark, not a unit.
const LENGTH_LIMIT: usize = 40;

#[derive(Debug, Clone, PartialEq)]
struct Unit {
    /// In base units. Exact, so that grams to milligrams is 1000 and not a neighbour of it.
    size: Exact,
    /// What is added to a reading to count it from absolute zero.
    zero: Exact,
    powers: [i32; BASES.len()],
    /// Such as g/kg, which has no dimension and yet is neither a relative humidity nor a concentration in ppm.
    is_mass_ratio: bool,
}

impl Unit {
    fn number(size: Exact) -> Self {
        Self { size, zero: Exact::ZERO, powers: [0; BASES.len()], is_mass_ratio: false }
    }

    fn parse(text: &str) -> Option<Self> {
        if text.len() > LENGTH_LIMIT || text.trim().parse::<f64>().is_ok_and(|number| number != 1.0) {
            return None;
        }
        let text = plain_spelling(text);
        let text = if text.starts_with('/') { format!("1{text}") } else { text };
        let in_either_case = || Self::quotient(&text, Case::Kept).or_else(|| Self::quotient(&text, Case::Lost));
        Self::thermometer(&text).or_else(in_either_case)
    }

    fn thermometer(text: &str) -> Option<Self> {
        let word = text.to_lowercase().replace([' ', '_', '.'], "");
        let scale = ["degrees", "degree", "deg", "grad", "grd"].iter().find_map(|prefix| word.strip_prefix(prefix));
        let (_, degree, zero) = THERMOMETERS.iter().find(|(names, ..)| names.contains(&scale.unwrap_or(&word)))?;
        let size = Exact::ONE.checked_div(&Exact::parse(degree)?)?;
        Some(Self { size, zero: Exact::parse(zero)?, ..Self::named("K", Case::Kept)? })
    }

    /// All that follows a slash divides, as in `g/kW h` and `l/100 km`.
    fn quotient(text: &str, case: Case) -> Option<Self> {
        let mut unit = Self::number(Exact::ONE);
        let mut has_mass = false;
        for (place, product) in text.split('/').enumerate() {
            let mut factors = product.split([' ', '*', '.', '(', ')']).filter(|factor| !factor.is_empty()).peekable();
            factors.peek()?;
            for factor in factors {
                let factor = Self::factor(factor, case)?;
                has_mass |= factor.powers[MASS] != 0 && factor.powers[TIME] == 0;
                unit = unit.times(&factor, if place == 0 { 1 } else { -1 })?;
            }
        }
        unit.is_mass_ratio = has_mass && unit.powers == [0; BASES.len()];
        Some(unit)
    }

    /// A name with an optional count before it and power after it: `100km`, `s^2`, `h-1`.
    fn factor(text: &str, case: Case) -> Option<Self> {
        let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
        let count = Self::number(Exact::parse(&text[..text.len() - rest.len()]).unwrap_or(Exact::ONE));
        if count.size.is_zero() || rest.is_empty() {
            return (!count.size.is_zero()).then_some(count);
        }
        let (name, power) = match rest.find(|c: char| c.is_ascii_digit() || c == '^' || c == '-') {
            Some(at) if at > 0 => (&rest[..at], rest[at..].trim_start_matches('^').parse().ok()?),
            _ => (rest, 1),
        };
        (-4..=4).contains(&power).then(|| count.times(&Self::named(name, case)?, power))?
    }

    fn named(name: &str, case: Case) -> Option<Self> {
        if let Some(base) = BASES.iter().position(|base| *base == name) {
            let mut unit = Self::number(Exact::ONE);
            unit.powers[base] = 1;
            return Some(unit);
        }
        let find = |same: fn(&str, &str) -> bool| {
            DERIVED.iter().find(|(spellings, ..)| spellings.split(' ').any(|spelling| same(spelling, name)))
        };
        let is_exact = case == Case::Kept || CASE_MATTERS.iter().any(|unit| unit.eq_ignore_ascii_case(name));
        let (_, size, definition) = if is_exact { find(|a, b| a == b) } else { find(is_same_in_other_case) }?;
        Self::number(Exact::parse(size)?).times(&Self::quotient(definition, Case::Kept)?, 1)
    }

    fn times(mut self, other: &Self, power: i32) -> Option<Self> {
        for _ in 0..power.abs() {
            self.size = if power > 0 { &self.size * &other.size } else { self.size.checked_div(&other.size)? };
        }
        self.powers.iter_mut().zip(other.powers).for_each(|(own, other)| *own += other * power);
        Some(self)
    }

    fn conversion_to(&self, target: &Self) -> Option<Conversion> {
        // Engine speeds are written `1/min` as often as `rpm`.
        let without_turns = |mut powers: [i32; BASES.len()]| {
            powers[ANGLE] = if powers[TIME] == -1 { 0 } else { powers[ANGLE] };
            powers
        };
        if without_turns(self.powers) != without_turns(target.powers) {
            return None;
        }
        let factor = self.size.checked_div(&target.size)?;
        let offset = &(&self.zero * &factor) - &target.zero;
        Some(Conversion { factor: factor.to_f64(), offset: offset.to_f64() })
    }
}

/// Whether `name` is `spelling` in another letter case. A name such as `mPa` has kept the case of its prefix.
fn is_same_in_other_case(spelling: &str, name: &str) -> bool {
    let has_milli = name.starts_with('m') && name.contains(char::is_uppercase);
    spelling.eq_ignore_ascii_case(name) && !(has_milli && spelling.starts_with('M'))
}

/// The same unit without typography.
fn plain_spelling(text: &str) -> String {
    let mut plain = String::new();
    for c in text.trim().chars() {
        match c {
            '°' | 'º' | '˚' => plain.push_str("deg"),
            '℃' => plain.push_str("degC"),
            '℉' => plain.push_str("degF"),
            'µ' | 'μ' | 'Μ' => plain.push('u'),
            '·' | '⋅' | '×' | '_' | '\u{a0}' => plain.push(' '),
            '⁻' | '−' => plain.push('-'),
            '¹' => plain.push('1'),
            '²' => plain.push('2'),
            '³' => plain.push('3'),
            _ => plain.push(c),
        }
    }
    [" per ", " Per ", " PER "].iter().fold(plain.replace("**", "^"), |text, per| text.replace(per, "/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_quantities_convert_in_both_directions() {
        let cases = [
            (60.0, "mph", 96.56064, "km/h"),
            (10.0, "m.s-1", 36.0, "KM/H"),
            (10.0, "meters per second", 36.0, "km·h⁻¹"),
            (293.15, "K", 20.0, "degC"),
            (-40.0, "°F", -40.0, "deg C"),
            (212.0, "degF", 373.15, "K"),
            (3.6, "g/h", 1.0, "Mg/S"),
            (1.0, "g/mi", 621.371_192_237_334, "mg/km"),
            (1.0, "psi", 68.947_572_931_683_6, "mbar"),
            (5.0, "l/100 km", 50.0, "ml/km"),
            (1.0, "g/(kW h)", 1000.0, "mg/kWh"),
            (1.0, "MW", 1e9, "mW"),
            (1.0, "MJ/kg", 1e9, "mJ/KG"),
            (1.0, "Mg/s", 1e6, "g/s"),
            (1.0, "g/kg", 1000.0, "mg/kg"),
            (60.0, "/min", 60.0, "rpm"),
            (60.0, "1/min", 60.0, "rpm"),
            (60.0, "rpm", std::f64::consts::TAU, "rad/s"),
            (1.0, "%", 10_000.0, "ppm"),
            (1.0, "m/s²", 3.6, "km/h/s"),
            (1.0, "ccps", 3.6, "L/h"),
            (1500.0, "ms", 0.025, "min"),
        ];
        for (a, from, b, to) in cases {
            let near = |value: f64, expected: f64| (value - expected).abs() <= 1e-12 * expected.abs();
            assert!(near(conversion(from, to).unwrap().apply(a), b), "{from} to {to}");
            assert!(near(conversion(to, from).unwrap().apply(b), a), "{to} to {from}");
        }
    }

    #[test]
    fn other_spellings_of_one_unit_change_nothing() {
        for (from, to) in [("kph", "km/h"), ("°C", "degC"), ("Widgets", "widgets"), ("", "K"), ("N m", "Nm")] {
            assert_eq!(conversion(from, to).unwrap(), Conversion::NONE, "{from}");
        }
        assert_eq!(conversion("g/s", "mg/s").unwrap().factor, 1000.0);
    }

    #[test]
    fn what_cannot_be_converted_is_refused() {
        let of_other_kinds = [("ppm", "mg/s"), ("g", "g/s"), ("deg", "%"), ("g/kg", "%"), ("ppm", "mg/kg")];
        let unknown = [("furlongs", "m"), ("m/0", "m"), ("m/", "m"), ("mw", "kW"), ("mOhm", "MOhm")];
        for (from, to) in of_other_kinds.into_iter().chain(unknown) {
            assert!(conversion(from, to).is_err(), "{from} to {to}");
        }
    }

    #[test]
    fn every_listed_spelling_is_defined() {
        for spelling in DERIVED.iter().flat_map(|(spellings, ..)| spellings.split(' ')) {
            assert!(is_known(spelling), "{spelling}");
        }
    }
}
