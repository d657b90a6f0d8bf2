//! The input side: how far a standard run covers a recording, and what would cover the rest.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::contract::{Allowance, Bound, Contract, InputGap, InputTerm, Kind, Standing};
use crate::exact::Exact;
use crate::lang::Scratch;
use crate::trace::Trace;

/// Two runs count as equally long if they differ by at most one sample or second, and by no more
/// than this share: one logger writes both end points of a cycle, and another does not.
const LENGTH_SHARE: f64 = 0.005;
/// The longest `tau` that is ever suggested, in seconds.
const LONGEST_TAU: f64 = 30.0;

/// The inputs of a standard run and of a recording.
pub struct Inputs<'a> {
    contract: &'a Contract,
    step: f64,
    standard: Cow<'a, Trace>,
    test: Cow<'a, Trace>,
}

impl<'a> Inputs<'a> {
    pub fn new(contract: &'a Contract, step: f64, standard: &'a Trace, test: &'a Trace) -> Self {
        let (steps, apart) = (standard.steps().max(test.steps()), standard.steps().abs_diff(test.steps()) as f64);
        let is_as_long = apart <= (1.0 / step).max(1.0) + 1e-9 && apart <= LENGTH_SHARE * steps as f64;
        let evened = |trace: &'a Trace| match is_as_long && trace.steps() < steps {
            true => {
                let held = |column: &[f64]| (0..steps).map(|at| column[at.min(column.len() - 1)]).collect::<Vec<_>>();
                Cow::Owned(Trace::from_columns(&trace.columns().map(held).collect::<Vec<_>>()))
            }
            false => Cow::Borrowed(trace),
        };
        Self { contract, step, standard: evened(standard), test: evened(test) }
    }

    /// `standard_steps` is how long the recording's inputs equal those of any standard.
    pub fn allowance(&self, standard_steps: usize) -> Allowance {
        self.allowance_under(self.contract, self.contract.variations.tau_steps, standard_steps)
    }

    fn allowance_under(&self, contract: &Contract, tau_steps: usize, standard_steps: usize) -> Allowance {
        let mut allowance = Allowance::default();
        if tau_steps > 0 {
            contract.allow_within_tau(&self.standard, &self.test, tau_steps, &mut allowance);
        } else {
            let standing = Standing { test: standard_steps, ..Standing::PLAIN };
            contract.allow(&self.standard, &self.test, standing, &mut Scratch::default(), &mut allowance);
        }
        allowance
    }

    /// Each term's largest distance over all the steps that the two runs share.
    pub fn distances(&self) -> Vec<InputGap> {
        self.distances_within(self.contract.variations.tau_steps)
    }

    fn distances_within(&self, tau_steps: usize) -> Vec<InputGap> {
        let boundless = Exact::from_f64(1e100).map(Bound::either_way);
        let largest = |(index, term): (usize, &InputTerm)| {
            let alone = |term: InputTerm| {
                let contract = Contract { kind: Kind::Robust, inputs: vec![term], ..self.contract.clone() };
                self.allowance_under(&contract, tau_steps, 0)
            };
            let gap = alone(InputTerm { kappa: boundless.clone(), ..term.clone() }).nearest;
            let ratio = match (&term.kappa, term.plain_kappa()) {
                (None, _) => 0.0,
                (_, Some(kappa)) => gap.distance / kappa.to_f64().max(1e-100),
                // Such a bound differs from step to step, so the largest distance need not be the one that leaves it.
                (Some(_), None) => {
                    let own = alone(term.clone());
                    own.departure.unwrap_or(own.nearest).ratio
                }
            };
            InputGap { term: index, ratio, ..gap }
        };
        self.contract.inputs.iter().enumerate().map(largest).collect()
    }

    /// Wider bounds under which the whole recording is covered; none if no bounds would do.
    pub fn covering_kappa(&self) -> BTreeMap<String, f64> {
        let tau_steps = self.contract.variations.tau_steps;
        // Under `tau` each input may find its match at another instant, and all must find it at one.
        let widened = |distances: Vec<InputGap>| {
            let (mut contract, mut bounds) = (self.contract.clone(), BTreeMap::new());
            for gap in distances.iter().filter(|gap| gap.ratio > 1.0 + 1e-9) {
                let (term, kappa) = (&mut contract.inputs[gap.term], rounded_up(gap.distance));
                term.kappa = Exact::from_f64(kappa).map(Bound::either_way);
                bounds.insert(term.name.clone(), kappa);
            }
            self.is_covered(&self.allowance_under(&contract, tau_steps, 0)).then_some(bounds)
        };
        let is_robust = matches!(self.contract.kind, Kind::Robust);
        [tau_steps, 0]
            .into_iter()
            .filter(|_| is_robust)
            .find_map(|tau| widened(self.distances_within(tau)))
            .unwrap_or_default()
    }

    /// The least time tolerance, in seconds, under which the whole recording is covered.
    pub fn covering_tau(&self) -> Option<f64> {
        let covers = |tau_steps: usize| self.is_covered(&self.allowance_under(self.contract, tau_steps, 0));
        let longest = ((LONGEST_TAU / self.step) as usize).clamp(1, 1000).min(self.standard.steps() / 4);
        let taus: Vec<usize> = (self.contract.variations.tau_steps + 1..=longest).collect();
        let least = matches!(self.contract.kind, Kind::Robust).then(|| taus.partition_point(|tau| !covers(*tau)))?;
        taus.get(least).map(|tau_steps| (*tau_steps as f64 * self.step * 1e9).round() / 1e9)
    }

    /// A recording that stops early is covered unless a measure needs the whole run.
    pub fn is_covered(&self, allowance: &Allowance) -> bool {
        allowance.whole || (allowance.steps >= self.test.steps() && !self.contract.judges_measures())
    }
}

/// How many leading steps of two traces are equal.
pub fn equal_steps(a: &Trace, b: &Trace) -> usize {
    let equal =
        |(a, b): (&[f64], &[f64])| a.iter().zip(b).take_while(|(a, b)| (*a - *b).abs() <= 1e-12 * a.abs()).count();
    a.columns().zip(b.columns()).map(equal).min().unwrap_or(0)
}

/// To four digits.
fn rounded_up(value: f64) -> f64 {
    let exponent = value.log10().floor() as i32 - 3;
    let digits = (value / 10f64.powi(exponent) - 1e-7).ceil();
    format!("{digits}e{exponent}").parse().unwrap_or(value)
}
