//! The one tolerance for samples: rounding alone never makes a violation, nor leaves a contract.

/// Of the largest of the two values and the bound. It covers double-precision arithmetic.
pub const RELATIVE_TOLERANCE: f64 = 1e-9;

/// The most that coarse numbers may add to a bound, as a share of the contract's scale.
pub const COARSE_SHARE: f64 = 1e-3;

/// Whether `distance` is within `bound`, between values no larger than `magnitude`.
#[inline]
pub fn within(distance: f64, bound: f64, magnitude: f64) -> bool {
    distance <= bound || (distance.is_finite() && distance - bound <= RELATIVE_TOLERANCE * magnitude.max(bound))
}

/// How far a value may lie from the one that the controller meant, judging by its digits: awk
/// and C print six significant digits or six decimals, and ECUs calculate in single precision.
pub fn coarseness(value: f64) -> f64 {
    let half_unit_if_multiple = |unit: f64| {
        let units = value / unit;
        if (units - units.round()).abs() < 1e-6 && units.abs() < 1e12 { unit / 2.0 } else { 0.0 }
    };
    let sixth_digit = 10f64.powi(value.abs().max(1e-300).log10().floor() as i32 - 5);
    let single = if f64::from(value as f32) == value { 4.0 * f64::from(f32::EPSILON) * value.abs() } else { 0.0 };
    half_unit_if_multiple(sixth_digit).max(half_unit_if_multiple(1e-6)).max(single)
}

/// The largest `|a - b|` and the first step at which it occurs, passing over NaN.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn largest_difference(a: &[f64], b: &[f64]) -> Option<(usize, f64)> {
    const BLOCK: usize = 128;
    let (mut largest, mut block_start) = (-1.0, 0);
    for (index, (a, b)) in a.chunks(BLOCK).zip(b.chunks(BLOCK)).enumerate() {
        let in_block = block_maximum(a, b);
        if in_block > largest {
            (largest, block_start) = (in_block, index * BLOCK);
        }
    }
    let offset = a[block_start..].iter().zip(&b[block_start..]).position(|(a, b)| (a - b).abs() == largest)?;
    Some((block_start + offset, largest))
}

/// In many lanes, so that it vectorises and no comparison waits for the one before.
#[inline(always)]
fn block_maximum(a: &[f64], b: &[f64]) -> f64 {
    let larger = |largest: f64, next: f64| if next > largest { next } else { largest };
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<16>(), b[..length].as_chunks::<16>());
    let mut lanes = [-1.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            lanes[lane] = larger(lanes[lane], (a[lane] - b[lane]).abs());
        }
    }
    let quarter = |lane: usize| larger(larger(lanes[lane], lanes[lane + 4]), larger(lanes[lane + 8], lanes[lane + 12]));
    let whole = larger(larger(quarter(0), quarter(1)), larger(quarter(2), quarter(3)));
    a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).abs()).fold(whole, larger)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_stays_within_and_a_real_excess_does_not() {
        assert!(within(4.2 - 4.0, 0.2, 4.2));
        assert!(within((1.3f64.powi(3) / (2.0 * 1.3f64.powi(2)) - 0.65).abs(), 0.0, 0.65));
        assert!(!within(0.200001, 0.2, 4.2));
        assert!(!within(f64::INFINITY, 1.0, f64::INFINITY));
    }

    #[test]
    fn coarseness_follows_the_digits() {
        assert!((coarseness(123.457) - 5e-4).abs() < 1e-12);
        assert!((coarseness(123.456789) - 5e-7).abs() < 1e-12);
        assert_eq!(coarseness(0.123456789), 0.0);
    }

    #[test]
    fn the_largest_difference_skips_missing_values() {
        let mut a = vec![0.0; 200];
        (a[3], a[131], a[199]) = (f64::NAN, -2.0, 2.0);
        assert_eq!(largest_difference(&a, &[0.0; 200]), Some((131, 2.0)));
        assert_eq!(largest_difference(&[f64::NAN], &[0.0]), None);
    }
}
