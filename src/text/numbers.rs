//! Numbers, units and counts in sentences. The results of tests are first rounded by the rule in `rounding`.

/// A setting or a number in a message: four significant digits, and no trailing zeros.
pub fn number(value: f64) -> String {
    significant(value, 4)
}

pub fn significant(value: f64, digits: i32) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    if !value.is_finite() {
        return value.to_string();
    }
    let magnitude = value.abs().log10().floor() as i32;
    let trimmed = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    if (-5..9).contains(&magnitude) {
        return trimmed(&format!("{value:.*}", (digits - 1 - magnitude).max(0) as usize));
    }
    let scientific = format!("{value:.*e}", (digits - 1).max(0) as usize);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    format!("{}e{exponent}", trimmed(mantissa))
}

/// The number with the fewest digits from `a` to `b`, both included.
pub fn plainest_between(a: f64, b: f64) -> f64 {
    let (low, high, middle) = (a.min(b), a.max(b), (a + b) / 2.0);
    let slack = 1e-12 * middle.abs();
    let rounded = (0..17).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
    [0.0].into_iter().chain(rounded).find(|plain| (low - slack..=high + slack).contains(plain)).unwrap_or(middle)
}

/// "14.3 km/h", or the bare number where there is no unit.
pub fn quantity(value: f64, unit: &str) -> String {
    with_unit(&number(value), unit)
}

/// A time with all the digits that a log has, down to the microsecond.
pub fn seconds(time: f64) -> String {
    format!("{} s", significant((time * 1e6).round() / 1e6, 9))
}

pub fn with_unit(number: &str, unit: &str) -> String {
    match unit {
        "" => number.to_owned(),
        unit => format!("{number} {}", unit_symbol(unit)),
    }
}

/// A unit as it is printed: `degC` is °C.
pub fn unit_symbol(unit: &str) -> &str {
    match unit {
        "degC" => "°C",
        "degF" => "°F",
        other => other,
    }
}

/// "speed (km/h)", for the title of an axis or a row.
pub fn titled(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} ({})", unit_symbol(unit)) }
}

/// The length of a run whose first sample is at 0 s, as in "1,800 s".
pub fn run_length(seconds: f64) -> String {
    let whole = seconds.round();
    if (seconds - whole).abs() < 1e-6 { format!("{} s", grouped(whole as u64)) } else { self::seconds(seconds) }
}

/// "1 run", "12,000 runs".
pub fn count(amount: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(amount), if amount == 1 { "" } else { "s" })
}

/// "12,000".
pub fn grouped(amount: u64) -> String {
    match amount {
        0..1000 => amount.to_string(),
        _ => format!("{},{:03}", grouped(amount / 1000), amount % 1000),
    }
}

/// A share from 0 to 1, as "0.46%".
pub fn percent(share: f64) -> String {
    let digits = if share > 0.99 && share < 1.0 { 6 } else { 3 };
    format!("{}%", significant(100.0 * share, digits))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_four_digits_without_trailing_zeros() {
        let cases = [(403.967, "404"), (0.65, "0.65"), (11013.2, "11013"), (-1.5e-7, "-1.5e-7"), (100.0, "100")];
        for (value, text) in cases {
            assert_eq!(number(value), text);
        }
        assert_eq!(count(1_002_003, "run"), "1,002,003 runs");
    }
}
