//! The decision rule for one frozen suspect, and the error budget that all suspects share.
//!
//! A suspect is innocent if `a < rarity` or `b >= rarity`. Either way it is called doped only if one
//! particular bound is wrong, so each of the two bounds may spend the look's whole share.

use serde::{Deserialize, Serialize};

use super::interval::{lower_bound, upper_bound};
use crate::format::Count;

/// Each look's share of its suspect's error. Every look doubles the runs of the one before.
const LOOK_SHARES: [f64; 4] = [0.7, 0.1, 0.1, 0.1];

/// The `k`-th suspect gets `1 / (k (k + 1))` of the whole, and those shares add up to 1.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ErrorBudget {
    whole: f64,
    pub suspects: u64,
    pub spent: f64,
}

impl ErrorBudget {
    pub fn new(whole: f64) -> Self {
        Self { whole, suspects: 0, spent: 0.0 }
    }

    pub fn next_share(&mut self) -> f64 {
        self.suspects += 1;
        let share = self.whole / (self.suspects * (self.suspects + 1)) as f64;
        self.spent += share;
        share
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Doped,
    Matched,
    Rare,
    Open,
}

/// The runs, in all, after which the counts are looked at. Fixed before the first run.
#[derive(Debug, Clone, Copy)]
pub struct Look {
    pub showing_runs: u64,
    pub matching_runs: u64,
    pub alpha: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Rule {
    pub rarity: f64,
    /// The suspect's share of the error budget.
    pub alpha: f64,
}

impl Rule {
    /// `expected_rate` is how often the behaviour showed so far; a frequent one needs few runs.
    pub fn looks(&self, expected_rate: f64) -> [Look; 4] {
        let first_alpha = self.alpha * LOOK_SHARES[0];
        let matching = (first_alpha.ln() / (-self.rarity).ln_1p()).floor() as u64 + 1;
        let convinces =
            |runs: &u64| lower_bound((*runs as f64 * expected_rate * 0.6) as u64, *runs, first_alpha) >= self.rarity;
        let doublings = std::iter::successors(Some(4), |runs| Some(runs * 2));
        let showing = doublings.take_while(|runs| *runs < matching).find(convinces).unwrap_or(matching);
        std::array::from_fn(|look| Look {
            showing_runs: (showing << (2 * look)).min(matching << look),
            matching_runs: matching << look,
            alpha: self.alpha * LOOK_SHARES[look],
        })
    }

    pub fn decide(&self, shown: &Count, matched: &Count) -> Decision {
        if shown.lower >= self.rarity && matched.upper < self.rarity {
            Decision::Doped
        } else if matched.lower >= self.rarity {
            Decision::Matched
        } else if shown.upper < self.rarity {
            Decision::Rare
        } else {
            Decision::Open
        }
    }
}

impl Look {
    pub fn count(&self, hits: u64, runs: u64) -> Count {
        Count { runs, hits, lower: lower_bound(hits, runs, self.alpha), upper: upper_bound(hits, runs, self.alpha) }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::Binomial;

    use super::*;

    #[test]
    fn no_number_of_suspects_overspends() {
        let mut budget = ErrorBudget::new(0.01);
        assert_eq!(budget.next_share(), 0.005);
        (0..10_000).for_each(|_| _ = budget.next_share());
        assert!(budget.spent < 0.01 && budget.spent > 0.00999);
    }

    /// The hardest innocent suspects have `a` or `b` exactly at the rarity.
    #[test]
    fn an_innocent_suspect_on_the_edge_is_accused_at_most_alpha_of_the_time() {
        let rule = Rule { rarity: 0.05, alpha: 0.1 };
        let mut rng = rand_pcg::Pcg64::seed_from_u64(2);
        let mut accused = |a: f64, b: f64| {
            let mut trial = || {
                let (mut shown, mut matched) = (Count::default(), Count::default());
                let mut decisions = rule.looks(0.5).into_iter().map(|look| {
                    let mut more = |count: Count, runs: u64, p| {
                        look.count(count.hits + rng.sample(Binomial::new(runs - count.runs, p).unwrap()), runs)
                    };
                    (shown, matched) = (more(shown, look.showing_runs, a), more(matched, look.matching_runs, b));
                    rule.decide(&shown, &matched)
                });
                decisions.find(|decision| *decision != Decision::Open) == Some(Decision::Doped)
            };
            (0..1500).filter(|_| trial()).count() as f64 / 1500.0
        };
        assert!((0.04..0.1).contains(&accused(1.0, 0.05)));
        assert!(accused(0.0499, 0.0) < 0.1);
        assert!(accused(0.5, 0.0) > 0.99);
    }
}
