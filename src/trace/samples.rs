//! Figures of a column of samples. They are taken for every test, so each works in lanes that the processor can
//! compute side by side; one chain of additions or comparisons cannot be.

const LANES: usize = 8;

/// The mean, least and greatest of some samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Summary {
    pub mean: f64,
    pub least: f64,
    pub greatest: f64,
}

impl Summary {
    pub fn figures(self) -> [f64; 3] {
        [self.mean, self.least, self.greatest]
    }
}

/// The one value that all `samples` have, if they do.
pub fn constant(samples: &[f64]) -> Option<f64> {
    samples.first().copied().filter(|first| samples.iter().all(|sample| sample == first))
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn sum(samples: &[f64]) -> f64 {
    let (blocks, rest) = samples.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for block in blocks {
        for (lane, sample) in lanes.iter_mut().zip(block) {
            *lane += sample;
        }
    }
    lanes.iter().chain(rest).sum()
}

/// The mean of some samples; 0 if there are none.
pub fn mean(samples: &[f64]) -> f64 {
    sum(samples) / samples.len().max(1) as f64
}

/// The least and the greatest of some samples, passing over NaN.
pub fn extremes(samples: &[f64]) -> (f64, f64) {
    let (blocks, rest) = samples.as_chunks();
    let [least, greatest] = extremes_of_lanes(blocks);
    let least = least.iter().chain(rest).copied().fold(f64::INFINITY, lesser);
    let greatest = greatest.iter().chain(rest).copied().fold(f64::NEG_INFINITY, greater);
    (least, greatest)
}

/// The lanes are given back as they are, since the compiler makes a far slower loop if it sees them combined.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn extremes_of_lanes(blocks: &[[f64; 2 * LANES]]) -> [[f64; 2 * LANES]; 2] {
    let mut least = [f64::INFINITY; 2 * LANES];
    let mut greatest = [f64::NEG_INFINITY; 2 * LANES];
    for block in blocks {
        for lane in 0..2 * LANES {
            least[lane] = lesser(least[lane], block[lane]);
            greatest[lane] = greater(greatest[lane], block[lane]);
        }
    }
    [least, greatest]
}

/// Unlike `f64::min`, this is a single instruction. It passes over a `next` that is NaN.
#[inline(always)]
pub fn lesser(least: f64, next: f64) -> f64 {
    if next < least { next } else { least }
}

/// The same for `f64::max`.
#[inline(always)]
pub fn greater(greatest: f64, next: f64) -> f64 {
    if next > greatest { next } else { greatest }
}

pub fn summary(samples: &[f64]) -> Summary {
    let (least, greatest) = extremes(samples);
    // Rounding must not take the mean of a constant away from it.
    Summary { mean: mean(samples).max(least).min(greatest), least, greatest }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sample_counts_wherever_it_lies() {
        for place in 0..19 {
            let mut samples = [0.0; 19];
            samples[place] = 38.0;
            samples[(place + 5) % 19] = -19.0;
            assert_eq!(summary(&samples), Summary { mean: 1.0, least: -19.0, greatest: 38.0 });
            assert_eq!(mean(&samples), 1.0);
            samples[(place + 9) % 19] = f64::NAN;
            assert_eq!(extremes(&samples), (-19.0, 38.0));
        }
        assert_eq!(summary(&[0.1; 19]).mean, 0.1);
    }
}
