//! A run's inputs as the text that a command reads.

use std::io::Write;
use std::ops::Range;

use crate::trace::Parameter;

/// Appends the line that begins a run of a command that is kept alive.
pub fn write_begin(text: &mut Vec<u8>, seed: u64, parameters: &[Parameter]) {
    let parameters: String = parameters.iter().map(|parameter| format!(",{parameter}")).collect();
    text.extend(format!("begin,{seed}{parameters}\n").bytes());
}

/// Appends a line a step. `columns` holds one input after the other.
pub fn write_rows(text: &mut Vec<u8>, columns: &[f64], steps: usize) {
    let width = columns.len().checked_div(steps).unwrap_or(0);
    // Most samples repeat the one before, and copying its text is far cheaper than formatting it.
    let mut previous: Vec<(f64, Range<usize>)> = vec![(f64::NAN, 0..0); width];
    for step in 0..steps {
        for (signal, (last, place)) in previous.iter_mut().enumerate() {
            if signal > 0 {
                text.push(b',');
            }
            let value = columns[signal * steps + step];
            if value == *last {
                text.extend_from_within(place.clone());
            } else {
                let start = text.len();
                write_number(text, value);
                *last = value;
                *place = start..text.len();
            }
        }
        text.push(b'\n');
    }
}

/// The shortest decimal that reads back exactly, with no exponent and no `.0`, which not every program reads.
fn write_number(text: &mut Vec<u8>, value: f64) {
    let mut buffer = ryu::Buffer::new();
    // Adding zero turns -0 into 0.
    let digits = buffer.format(value + 0.0);
    if digits.contains('e') {
        let _ = write!(text, "{value}");
    } else {
        text.extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_plain_decimals_that_read_back_exactly() {
        let mut text = Vec::new();
        write_rows(&mut text, &[23.0, 23.0, -0.0, 1e21, 0.1 + 0.2, 1.5e-7, 1.5e-7, -4.25], 4);
        let expected = "23,0.30000000000000004\n23,0.00000015\n0,0.00000015\n1000000000000000000000,-4.25\n";
        assert_eq!(String::from_utf8(text).unwrap(), expected);
    }
}
