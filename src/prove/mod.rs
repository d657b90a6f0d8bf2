//! Deciding a contract for a sequential program over the reals, by self-composition.
//!
//! The program becomes terms (`symbolic`), two copies are joined under the contract (`compose`), and
//! an SMT solver is asked for a pair of runs that breaks it (`decide`). A counterexample counts only
//! once it has been run on the model (`judge`, `witness`).
//!
//! The method is that of D'Argenio, Barthe, Biewer, Finkbeiner and Hermanns, "Is Your Software on Dope?" (ESOP 2017). A
//! query is the negation of the paper's weakest precondition, in both termination-sensitive directions. A loop of
//! unknown length is unrolled 4, 8, 16 and more times, until the solver shows that no covered input needs another turn.

mod algebraic;
mod answer;
mod compose;
mod decide;
mod finding;
mod inquiry;
mod judge;
mod problem;
mod script;
mod slopes;
mod solver;
mod symbolic;
mod term;
#[cfg(test)]
mod tests;
mod witness;

use std::time::Duration;

#[cfg(fuzzing)]
pub use answer::read as read_answer;
pub use solver::Solver;

use self::compose::Composition;
use self::decide::{Decider, Decision, undecided};
use self::inquiry::Inquiry;
use self::problem::Problem;
use self::witness::{Examiner, Witness};
use crate::error::Result;
use crate::finding::Conclusion;
use crate::format::{Basis, Counterexample, ExactRun, Proof, Verdict, Warning};
use crate::scenario::Scenario;

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// For all questions about one scenario together.
    pub time: Duration,
    /// The most turns that a loop is unrolled to.
    pub unroll: usize,
}

/// Refuses a scenario that cannot be proved, whatever the solver.
pub fn admit(scenario: &Scenario) -> Result<()> {
    let translate = |problem: Problem| match Composition::new(&problem, 1)? {
        Some(mut pair) => problem.clauses().iter().try_for_each(|clause| pair.demand(*clause).map(drop)),
        None => Ok(()),
    };
    Problem::new(scenario).and_then(translate).map_err(|error| error.in_file(&scenario.path))
}

pub fn prove(scenario: &Scenario, solver: &Solver, limits: Limits) -> Result<(Conclusion, Proof)> {
    conclude(scenario, solver, limits).map_err(|error| error.in_file(&scenario.path))
}

fn conclude(scenario: &Scenario, solver: &Solver, limits: Limits) -> Result<(Conclusion, Proof)> {
    let (mut problem, inquiry) = (Problem::new(scenario)?, Inquiry::new(solver, limits.time));
    let unsettled = inquiry.settle_standards(&mut problem)?;
    let examiner = Examiner::new(&problem)?;
    let mut decider = Decider::new(&examiner, inquiry);
    let decision = unsettled.map_or_else(|| decider.decide(limits.unroll), |reason| Ok(undecided(&reason)))?;
    let (mut conclusion, counterexample) = conclusion(&examiner, decision);
    conclusion.warnings.extend(decider.warnings);
    if let Some(span) = &problem.model.rounded_constant {
        let line = problem.model.line(span);
        let message =
            format!("The constant in line {line} of the model is taken as its nearest floating-point number.");
        conclusion.warnings.push(Warning::new("rounded-constant", message));
    }
    let (loops, queries) = (decider.loops, decider.inquiry.queries);
    Ok((
        conclusion,
        Proof { solver: solver.version.clone(), arithmetic: "reals".into(), loops, queries, counterexample },
    ))
}

fn conclusion(examiner: &Examiner, decision: Decision) -> (Conclusion, Option<Counterexample>) {
    let model = examiner.judge.problem.model;
    let name = model.path.file_name().unwrap_or_default().to_string_lossy();
    let (verdict, summary) = match decision {
        Decision::Holds => (
            Verdict::Clean,
            format!(
                "The model {name} keeps the contract on every input that it covers. This is proved over the real \
                 numbers, not floating point."
            ),
        ),
        // Rounding alone never makes a violation.
        Decision::Broken(witness) if witness.floating.is_none() && model.rounded_constant.is_some() => (
            Verdict::Suspected,
            "The model breaks the contract over the real numbers but not in floating point, so a rounded constant may \
             be the only cause. Write that constant as a decimal, or calculate it in a statement."
                .to_owned(),
        ),
        Decision::Broken(witness) => return refutation(examiner, &witness),
        Decision::Unconfirmed => (
            Verdict::Suspected,
            "The solver says that the contract can be broken, but running the model on its values did not show that. \
             Try another solver with --solver."
                .to_owned(),
        ),
        Decision::Open(reason) => (Verdict::Inconclusive, reason),
    };
    (Conclusion::new(verdict, Basis::Proof, summary), None)
}

fn refutation(examiner: &Examiner, witness: &Witness) -> (Conclusion, Option<Counterexample>) {
    let found = finding::finding(examiner, witness);
    let mut conclusion = Conclusion::new(Verdict::Doped, Basis::Proof, &found.finding.explanation);
    conclusion.runs.confirming = 2;
    conclusion.worst = Some(found.finding.figures.clone());
    conclusion.findings.push(found);
    if witness.floating.is_none() {
        let message = "The violation was confirmed in exact arithmetic, but rounding hides it in floating point, so the \
                       traces will not show it on a device. result.json has the exact inputs.";
        conclusion.warnings.push(Warning::new("reals-only", message));
    }
    let [standard, other] = witness.case.each_ref().map(|point| ExactRun {
        combination: point.combination,
        inputs: point.inputs.iter().map(ToString::to_string).collect(),
    });
    let counterexample = Counterexample {
        standard,
        witness: other,
        confirmed_exactly: witness.exact,
        confirmed_in_floating_point: witness.floating.is_some(),
    };
    (conclusion, Some(counterexample))
}
