//! The decision rule for a few runs that scatter: a z-test on logarithms, with the scatter that the lab states.

use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

use crate::contract::{Direction, Margin, RELATIVE_TOLERANCE};
use crate::format::Verdict;
use crate::trace::Sides;

/// Runs scatter "far more" than stated if honest runs would do so this seldom.
const IMPLAUSIBLE: f64 = 1e-3;
/// No lab would make more runs of each side than this.
pub const MOST_RUNS: usize = 100;
/// The ends of a guard band are sought within this factor of the mean.
const SEARCH_FACTOR: f64 = 1e9;
const BISECTIONS: usize = 80;

/// What is demanded of the test's mean.
#[derive(Debug, Clone)]
pub enum Demand {
    Margin(Direction, Margin),
    Limit(Direction, f64),
}

/// The estimate of one side's mean.
#[derive(Debug, Clone, Copy)]
pub struct Mean {
    pub value: f64,
    pub runs: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Rule {
    /// The standard deviation of a run's logarithm.
    spread: f64,
    uncertainty: f64,
    /// How many standard errors a mean must lie from its bound.
    quantile: f64,
}

impl Demand {
    pub fn direction(&self) -> Direction {
        let (Self::Margin(direction, _) | Self::Limit(direction, _)) = self;
        *direction
    }

    /// The test's value that lies exactly on the bound.
    pub fn at_bound(&self, standard: f64) -> f64 {
        match self {
            Self::Margin(direction, margin) => standard + direction.sign() * margin.beside(&standard),
            Self::Limit(_, limit) => *limit,
        }
    }

    /// The logarithm of how many times the bound is exceeded, and its variance in units of one run's.
    /// The bound is first loosened by the share `slack`, or tightened if that is negative.
    fn log_excess(&self, means: Sides<Mean>, slack: f64) -> (f64, f64) {
        let Sides { standard, test } = means;
        let variance = |mean: Mean| 1.0 / mean.runs as f64;
        // A bound at or below 0 is infinitely far below any value.
        let log_ratio = |a: f64, b: f64| a.max(0.0).ln() - b.max(0.0).ln();
        match self {
            // A fall is judged as a rise from the test to the standard, which keeps the sum positive.
            Self::Margin(direction, Margin::Absolute(distance)) => {
                let (higher, lower) = if *direction == Direction::Up { (test, standard) } else { (standard, test) };
                let allowed = lower.value + distance * (1.0 + slack);
                (log_ratio(higher.value, allowed), variance(higher) + (lower.value / allowed).powi(2) * variance(lower))
            }
            Self::Margin(direction, Margin::Share(share)) => {
                let allowed = standard.value * (1.0 + direction.sign() * share * (1.0 + slack));
                (direction.sign() * log_ratio(test.value, allowed), variance(test) + variance(standard))
            }
            Self::Limit(direction, limit) => {
                (direction.sign() * log_ratio(test.value, limit * (1.0 + direction.sign() * slack)), variance(test))
            }
        }
    }
}

impl Rule {
    /// Each of `decisions` gets an equal share of the chance of error (the Bonferroni correction).
    pub fn new(repeatability: f64, uncertainty: f64, confidence: f64, decisions: usize) -> Self {
        let quantile = -Normal::standard().inverse_cdf((1.0 - confidence) / decisions as f64);
        Self { spread: repeatability.powi(2).ln_1p().sqrt(), uncertainty, quantile }
    }

    /// The mean of a log-normal distribution with the stated scatter. The values must be positive.
    pub fn mean(&self, values: &[f64]) -> Mean {
        Mean { value: (mean_log(values) + self.spread.powi(2) / 2.0).exp(), runs: values.len() }
    }

    /// Whether the values scatter far more than was stated, by a chi-squared test.
    pub fn is_contradicted_by(&self, values: &[f64]) -> bool {
        let centre = mean_log(values);
        let squares: f64 = values.iter().map(|value| (value.ln() - centre).powi(2)).sum();
        ChiSquared::new(values.len() as f64 - 1.0).is_ok_and(|distribution| {
            squares > RELATIVE_TOLERANCE.powi(2) && distribution.sf(squares / self.spread.powi(2)) < IMPLAUSIBLE
        })
    }

    fn is_broken(&self, demand: &Demand, means: Sides<Mean>) -> bool {
        let (excess, variance) = demand.log_excess(means, self.uncertainty);
        excess > self.quantile * self.spread * variance.sqrt() + RELATIVE_TOLERANCE
    }

    fn is_kept(&self, demand: &Demand, means: Sides<Mean>) -> bool {
        let (excess, variance) = demand.log_excess(means, -self.uncertainty);
        excess < -self.quantile * self.spread * variance.sqrt() + RELATIVE_TOLERANCE
    }

    pub fn verdict(&self, demand: &Demand, means: Sides<Mean>) -> Verdict {
        if self.is_broken(demand, means) {
            Verdict::Doped
        } else if self.is_kept(demand, means) {
            Verdict::Passed
        } else {
            Self::undecided(demand, means)
        }
    }

    /// The verdict where nothing is sure, which depends on which side of the bound the means lie.
    pub fn undecided(demand: &Demand, means: Sides<Mean>) -> Verdict {
        if demand.log_excess(means, 0.0).0 > RELATIVE_TOLERANCE { Verdict::Suspected } else { Verdict::Inconclusive }
    }

    /// The test's mean up to which it would pass.
    pub fn passes_to(&self, demand: &Demand, means: Sides<Mean>) -> Option<f64> {
        turning_point(means, |means| self.is_kept(demand, means))
    }

    /// The test's mean from which it would be a violation.
    pub fn fails_from(&self, demand: &Demand, means: Sides<Mean>) -> Option<f64> {
        turning_point(means, |means| self.is_broken(demand, means))
    }

    /// The least number of runs on each side that would decide, if the means stayed as they are.
    pub fn runs_needed(&self, demand: &Demand, means: Sides<Mean>) -> Option<usize> {
        (1..=MOST_RUNS).find(|&runs| {
            let means = means.map(|mean| Mean { runs: mean.runs.max(runs), ..mean });
            self.is_broken(demand, means) || self.is_kept(demand, means)
        })
    }
}

fn mean_log(values: &[f64]) -> f64 {
    values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64
}

/// The test's mean at which `holds` changes, by bisection on logarithms.
fn turning_point(means: Sides<Mean>, holds: impl Fn(Sides<Mean>) -> bool) -> Option<f64> {
    let holds_at = |value: f64| holds(Sides { test: Mean { value, ..means.test }, ..means });
    let (mut low, mut high) = (means.test.value / SEARCH_FACTOR, means.test.value * SEARCH_FACTOR);
    let holds_below = holds_at(low);
    if holds_below == holds_at(high) {
        return None;
    }
    for _ in 0..BISECTIONS {
        let middle = low.sqrt() * high.sqrt();
        if holds_at(middle) == holds_below { low = middle } else { high = middle }
    }
    Some(low)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_distr::{Distribution, LogNormal};

    use super::*;

    const RISE: Demand = Demand::Margin(Direction::Up, Margin::Absolute(180.0));

    fn means(rule: &Rule, standard: &[f64], test: &[f64]) -> Sides<Mean> {
        Sides { standard, test }.map(|values| rule.mean(values))
    }

    #[test]
    fn the_guard_band_is_that_of_a_calculation_by_hand() {
        // s = 0.099751 and q = 2.32635, so X = 79.819, and the band is 259.819 times exp(±0.237469).
        let rule = Rule::new(0.1, 0.0, 0.99, 1);
        let means = means(&rule, &[76.0, 83.0], &[264.0]);
        assert!((means.standard.value - 79.819).abs() < 1e-3);
        assert!((rule.passes_to(&RISE, means).unwrap() - 204.90).abs() < 0.01);
        assert!((rule.fails_from(&RISE, means).unwrap() - 329.46).abs() < 0.01);
        assert_eq!(rule.verdict(&RISE, means), Verdict::Suspected);
    }

    #[test]
    fn no_number_of_runs_overcomes_the_uncertainty() {
        let rule = Rule::new(0.1, 0.05, 0.99, 1);
        assert_eq!(rule.runs_needed(&RISE, means(&rule, &[80.0], &[264.0])), None);
        let runs = rule.runs_needed(&RISE, means(&rule, &[80.0], &[300.0])).unwrap();
        let verdict = |runs: usize| rule.verdict(&RISE, means(&rule, &vec![80.0; runs], &vec![300.0; runs]));
        assert_eq!([verdict(runs - 1), verdict(runs)], [Verdict::Suspected, Verdict::Doped]);
    }

    #[test]
    fn a_car_exactly_at_its_bound_is_seldom_accused_and_seldom_passed() {
        const TRIALS: usize = 20_000;
        let demands = [
            RISE,
            Demand::Margin(Direction::Down, Margin::Absolute(60.0)),
            Demand::Margin(Direction::Up, Margin::Share(0.5)),
            Demand::Margin(Direction::Down, Margin::Share(0.5)),
            Demand::Limit(Direction::Up, 120.0),
            Demand::Limit(Direction::Down, 40.0),
        ];
        let (rule, mut rng) = (Rule::new(0.1, 0.0, 0.99, 1), rand_pcg::Pcg64::seed_from_u64(1));
        for demand in demands {
            let mut runs = |mean: f64, runs: usize| -> Vec<f64> {
                LogNormal::from_mean_cv(mean, 0.1).unwrap().sample_iter(&mut rng).take(runs).collect()
            };
            let trial = |_| rule.verdict(&demand, means(&rule, &runs(80.0, 2), &runs(demand.at_bound(80.0), 1)));
            let verdicts: Vec<Verdict> = (0..TRIALS).map(trial).collect();
            for wrong in [Verdict::Doped, Verdict::Passed] {
                let share = verdicts.iter().filter(|verdict| **verdict == wrong).count() as f64 / TRIALS as f64;
                // Three standard errors around 1%.
                assert!((0.0079..0.0121).contains(&share), "{demand:?}: {wrong} in {share}");
            }
        }
    }
}
