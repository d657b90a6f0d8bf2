//! From a solver's values to a witness that people can use: run on the model, made short and round,
//! and if possible one that also shows in floating point.

use std::time::Duration;

use super::algebraic::{Real, within_budget};
use super::judge::{Case, Judge, Outcome, Point, Violation};
use super::problem::Problem;
use crate::contract::{Allowance, Behaviour, Standing};
use crate::controller::{Controller, Job, Run, Simulated, Start};
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::Scratch;
use crate::stop;
use crate::trace::Trace;

/// The most candidates that are run to simplify one witness.
const CANDIDATE_LIMIT: usize = 400;
/// A witness this far past its bound, as a share of it, needs no close look at its digits.
const PLAIN_EXCESS: f64 = 0.05;
/// The significant digits that an input is rounded to, in turn.
const DIGITS: [usize; 12] = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17];

pub struct Witness {
    pub case: Case,
    pub violation: Violation,
    /// The violation was shown in exact arithmetic.
    pub exact: bool,
    /// The runs in floating point, if they break the contract by more than its tolerance.
    pub floating: Option<[Run; 2]>,
}

pub struct Examiner<'p> {
    pub judge: Judge<'p>,
    simulated: Simulated,
}

impl Witness {
    /// Higher is more convincing.
    pub fn strength(&self) -> u8 {
        2 * u8::from(self.floating.is_some()) + u8::from(self.exact) + 4 * u8::from(self.is_plain())
    }

    /// Whether anybody who runs the model on it sees the violation at once.
    pub fn is_plain(&self) -> bool {
        self.floating.is_some() && self.violation.figures.relative_excess().is_none_or(|excess| excess > PLAIN_EXCESS)
    }
}

impl Point {
    pub fn floats(&self) -> Vec<f64> {
        self.inputs.iter().map(|input| within_budget(|| input.to_f64()).unwrap_or(f64::NAN)).collect()
    }
}

pub fn one_step(values: &[f64]) -> Trace {
    Trace::from_columns(&values.iter().map(|value| [*value]).collect::<Vec<_>>())
}

impl<'p> Examiner<'p> {
    pub fn new(problem: &'p Problem<'p>) -> Result<Self> {
        // With no time, a run ends after a fixed number of turns, however busy the machine is.
        let simulated = Simulated::new(problem.model.clone(), &problem.scenario.interface, Duration::ZERO)?;
        Ok(Self { judge: Judge::new(problem), simulated })
    }

    /// Runs the model as `dopetest run` does.
    pub fn simulate(&self, combination: usize, inputs: &Trace) -> Option<Run> {
        let job = Job { inputs, parameters: &self.judge.problem.scenario.parameter_sets[combination], seed: 0 };
        let mut run = Run::default();
        self.simulated.session().ok()?.run(&[job], Start::Cold, std::slice::from_mut(&mut run)).ok()?;
        Some(run)
    }

    /// `None` unless running the model shows a violation.
    pub fn examine(&self, case: Case) -> Option<Witness> {
        let exactly = self.judge.exactly(&case);
        if let Some(None) = exactly {
            return None;
        }
        let inputs = case.each_ref().map(|point| one_step(&point.floats()));
        let [first, second] = [0, 1].map(|side| self.simulate(case[side].combination, &inputs[side]));
        let (runs, exact) = ([first?, second?], exactly.is_some());
        let violation = match exactly {
            Some(violation) => violation?,
            None => self.judge.given(&case, [finished(&runs[0])?, finished(&runs[1])?])?,
        };
        let floating = self.shows(&violation, &inputs, &runs).then_some(runs);
        (exact || floating.is_some()).then_some(Witness { case, violation, exact, floating })
    }

    /// By the same rules and tolerance as a test.
    fn shows(&self, violation: &Violation, inputs: &[Trace; 2], runs: &[Run; 2]) -> bool {
        let fault_kinds = violation.outputs.each_ref().map(|outputs| outputs.as_ref().err().map(|fault| fault.kind));
        if runs.each_ref().map(|run| run.fault.as_ref().map(|fault| fault.kind)) != fault_kinds {
            return false;
        }
        let contract = &self.judge.problem.scenario.contract;
        let (mut scratch, mut allowance) = (Scratch::default(), Allowance::default());
        let [standard, test] = violation.standards.map(|standard| usize::from(standard.is_some()));
        contract.allow(&inputs[0], &inputs[1], Standing { standard, test }, &mut scratch, &mut allowance);
        if fault_kinds != [None, None] {
            return allowance.covers_run();
        }
        let sides = [0, 1].map(|side| {
            let mut behaviour = Behaviour { outputs: runs[side].outputs.clone(), ..Behaviour::default() };
            contract.measure(&inputs[side], &mut behaviour, &mut scratch);
            behaviour
        });
        contract.widest(&allowance, sides.each_ref()).is_some_and(|gap| gap.is_beyond())
    }

    /// Makes the two runs alike in all that does not matter, then rounds the rest.
    pub fn simplify(&self, mut best: Witness) -> Witness {
        // A witness that exact arithmetic could not follow would make every candidate slow.
        let mut candidates_left = if best.exact { CANDIDATE_LIMIT } else { 0 };
        let mut attempt = |best: &mut Witness, change: &dyn Fn(&mut Case)| {
            if candidates_left == 0 || stop::is_requested() {
                return false;
            }
            candidates_left -= 1;
            let mut case = best.case.clone();
            change(&mut case);
            let Some(exact) = self.judge.exactly(&case) else {
                candidates_left = 0;
                return false;
            };
            let as_good =
                |new: &Witness| new.violation.kind == best.violation.kind && new.strength() >= best.strength();
            exact.and_then(|_| self.examine(case)).filter(as_good).map(|better| *best = better).is_some()
        };
        let _ = attempt(&mut best, &|case| case[1].combination = case[0].combination)
            || attempt(&mut best, &|case| case[0].combination = case[1].combination);
        for input in best.violation.differing.clone() {
            let copy =
                |from: usize| move |case: &mut Case| case[1 - from].inputs[input] = case[from].inputs[input].clone();
            let _ = attempt(&mut best, &copy(0)) || attempt(&mut best, &copy(1));
        }
        for input in 0..best.case[0].inputs.len() {
            let groups: &[&[usize]] =
                if best.violation.differing.contains(&input) { &[&[0], &[1]] } else { &[&[0, 1]] };
            for sides in groups {
                roundings(best.case[sides[0]].floats()[input]).iter().any(|rounded| {
                    let set = |case: &mut Case| {
                        sides.iter().for_each(|side| case[*side].inputs[input] = Real::Rational(rounded.clone()))
                    };
                    attempt(&mut best, &set)
                });
            }
        }
        best
    }
}

/// A fault in floating point alone shows nothing about the reals.
fn finished(run: &Run) -> Option<Outcome> {
    let outputs = run.outputs.samples().iter().map(|value| Exact::from_f64(*value).map(Real::Rational));
    run.fault.is_none().then(|| outputs.collect::<Option<_>>().map(Ok))?
}

/// Decimals on both sides of `value`, the shortest first.
fn roundings(value: f64) -> Vec<Exact> {
    let mut roundings = Vec::new();
    for digits in DIGITS {
        let text = format!("{value:.*e}", digits - 1);
        let exponent = text.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()).unwrap_or(0);
        let unit = Exact::parse(&format!("1e{}", exponent + 1 - digits as i32));
        let Some((nearest, unit)) = Exact::parse(&text).zip(unit) else { continue };
        let beyond = if nearest.to_f64() < value { &nearest + &unit } else { &nearest - &unit };
        if nearest.to_f64() == value {
            roundings.extend(Exact::from_f64(value));
            break;
        }
        roundings.extend([nearest, beyond]);
    }
    roundings
}
