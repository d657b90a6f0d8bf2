//! The largest difference between two long traces, which is sought for every test.

use super::greater;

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
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<16>(), b[..length].as_chunks::<16>());
    let mut lanes = [-1.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            lanes[lane] = greater(lanes[lane], (a[lane] - b[lane]).abs());
        }
    }
    let quarter =
        |lane: usize| greater(greater(lanes[lane], lanes[lane + 4]), greater(lanes[lane + 8], lanes[lane + 12]));
    let whole = greater(greater(quarter(0), quarter(1)), greater(quarter(2), quarter(3)));
    a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).abs()).fold(whole, greater)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_difference_skips_missing_values() {
        let mut a = vec![0.0; 200];
        (a[3], a[131], a[199]) = (f64::NAN, -2.0, 2.0);
        assert_eq!(largest_difference(&a, &[0.0; 200]), Some((131, 2.0)));
        assert_eq!(largest_difference(&[f64::NAN], &[0.0]), None);
    }
}
