//! One-sided Clopper-Pearson bounds.

use statrs::function::beta::beta_reg;

/// The probability that `hits` or fewer in `runs` would have a chance of only `alpha`.
pub fn upper_bound(hits: u64, runs: u64, alpha: f64) -> f64 {
    match hits {
        _ if hits >= runs => 1.0,
        0 => -(alpha.ln() / runs as f64).exp_m1(),
        _ => {
            // Bisection, since the quantile function of statrs stops at about four digits.
            let (mut low, mut high) = (hits as f64 / runs as f64, 1.0);
            for _ in 0..60 {
                let middle = (low + high) / 2.0;
                let at_most_hits = beta_reg((runs - hits) as f64, hits as f64 + 1.0, 1.0 - middle);
                *(if at_most_hits > alpha { &mut low } else { &mut high }) = middle;
            }
            high
        }
    }
}

pub fn lower_bound(hits: u64, runs: u64, alpha: f64) -> f64 {
    1.0 - upper_bound(runs - hits, runs, alpha)
}

/// The chance of `hits` or more in `runs`, each a hit with the chance `share`.
pub fn chance_of_at_least(hits: u64, runs: u64, share: f64) -> f64 {
    if hits == 0 { 1.0 } else { beta_reg(hits as f64, (runs - hits + 1) as f64, share) }
}

/// The chance that `hits` runs out of two like samples all fall in the one of size `own`.
pub fn chance_of_split(hits: u64, own: u64, other: u64) -> f64 {
    (0..hits.min(own)).map(|taken| (own - taken) as f64 / (own + other - taken) as f64).product()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_459_runs_without_a_hit_to_bound_one_percent() {
        assert!(upper_bound(0, 459, 0.01) < 0.01 && upper_bound(0, 458, 0.01) > 0.01);
    }

    #[test]
    fn the_bounds_leave_alpha_in_the_binomial_tail() {
        let at_most = |hits: u64, runs: u64, p: f64| {
            let mut term = (1.0 - p).powi(runs as i32);
            (0..=hits).fold(0.0, |sum, k| {
                let sum = sum + term;
                term *= (runs - k) as f64 / (k + 1) as f64 * p / (1.0 - p);
                sum
            })
        };
        for (hits, runs, alpha) in [(1, 10, 0.025), (7, 20, 0.01), (3, 2000, 1e-5), (40, 1_000_000, 0.01)] {
            assert!((at_most(hits, runs, upper_bound(hits, runs, alpha)) / alpha - 1.0).abs() < 1e-5);
            assert!(((1.0 - at_most(hits - 1, runs, lower_bound(hits, runs, alpha))) / alpha - 1.0).abs() < 1e-5);
        }
    }
}
