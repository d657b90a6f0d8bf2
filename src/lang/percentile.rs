//! Percentiles as the EU's rules for road trips define them (Regulation 2017/1151, Annex IIIA, Appendix 7a).

/// The `j`th smallest of `n` samples lies at `100 j / n` percent, with straight lines between them.
/// `None` without samples, or where one is NaN.
pub fn percentile(mut samples: Vec<f64>, percentage: f64) -> Option<f64> {
    if samples.is_empty() || samples.iter().any(|sample| sample.is_nan()) {
        return None;
    }
    let rank = (percentage * samples.len() as f64 / 100.0).clamp(1.0, samples.len() as f64);
    let (_, below, higher) = samples.select_nth_unstable_by(rank as usize - 1, f64::total_cmp);
    let above = higher.iter().copied().reduce(f64::min).unwrap_or(*below);
    Some(*below + (above - *below) * rank.fract())
}

#[cfg(test)]
mod tests {
    use crate::exact::Exact;
    use crate::lang::{Formula, Place, Scratch};

    #[test]
    fn a_measure_takes_the_percentile_of_the_steps_that_count() {
        let parse = |text| Formula::parse(text, Place::Measure, &["x".to_owned()], &Exact::ONE);
        let cases = [
            ("percentile(x, 0)", Some(10.0)),
            ("percentile(x, 50)", Some(20.0)),
            ("percentile(x, 87.5)", Some(35.0)),
            ("percentile(x, 100)", Some(40.0)),
            ("percentile(2 * x, 50, x > 25)", Some(60.0)),
            ("percentile(x, 50, x > 99)", None),
        ];
        for (text, expected) in cases {
            let value = parse(text).unwrap().total(4, &|_| &[40.0, 10.0, 30.0, 20.0], &mut Scratch::default());
            assert_eq!(value, expected, "{text}");
        }
        assert!(["percentile(x, 101)", "percentile(x, x)", "percentile(x)"].iter().all(|text| parse(text).is_err()));
    }
}
