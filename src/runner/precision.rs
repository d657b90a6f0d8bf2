//! How many digits the controller's outputs have. A last digit alone never makes a violation.

use serde::{Deserialize, Serialize};

use super::execution::{Purpose, Runner};
use super::halt::Flow;
use super::observation::{Observation, RunRequest};
use super::testbed::Testbed;
use crate::contract::{Behaviour, Digits, Excess};
use crate::search::{Case, Family, rng};
use crate::trace::Sides;

/// Random tests that show how many digits the outputs have.
const PROBES: u64 = 24;
/// Each probe goes another unround share of the way to the edge of the contract, since the inputs there are round.
const FIRST_SCALE: f64 = 0.97;
const SCALE_STEP: f64 = 0.0371;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Precision {
    /// For each output. Empty until a test comes so near its bound that it matters.
    digits: Vec<Digits>,
}

impl Precision {
    /// Whether two runs are past a bound, and by more than their last digits. If those may be the cause, tests are made
    /// to see how many digits the controller gives.
    pub fn excess(&mut self, runner: &mut Runner, case: &Case, runs: &Sides<Observation>) -> Flow<Excess> {
        let testbed = runner.testbed;
        if testbed.is_disclosed() || runner.is_noisy() || !runs.standard.has_outputs() || !runs.test.has_outputs() {
            return Ok(Excess::Real);
        }
        let sides = runs.as_ref().map(|run| &run.behaviour);
        let coarsest = vec![Digits::COARSEST; sides.test.outputs.width()];
        if self.digits.is_empty() && excess_with(testbed, case, sides, &coarsest) != Excess::Real {
            self.learn(runner, sides)?;
        }
        Ok(self.known_excess(testbed, case, sides))
    }

    pub fn into_digits(self) -> Vec<Digits> {
        self.digits
    }

    /// The same question, answered without any run.
    pub fn known_excess(&self, testbed: Testbed, case: &Case, sides: Sides<&Behaviour>) -> Excess {
        excess_with(testbed, case, sides, &self.digits)
    }

    fn learn(&mut self, runner: &mut Runner, seen: Sides<&Behaviour>) -> Flow<()> {
        let probe = |index: u64| {
            let mut plan = runner.testbed.space.random_plan(Family::Random, &mut rng(runner.seed(), index));
            plan.scale *= FIRST_SCALE - SCALE_STEP * index as f64;
            runner.testbed.render(&plan)
        };
        let cases: Vec<Case> = (0..PROBES).map(probe).collect();
        let requests: Vec<RunRequest> = cases.iter().map(RunRequest::test_of).collect();
        let runs = runner.run(Purpose::Shrinking, runner.safe_start(), &requests)?;
        let finished = runs.iter().filter(|run| run.fault.is_none()).map(|run| &run.behaviour).chain(seen.into_array());
        let digits = |output| Digits::of(finished.clone().flat_map(|run| run.outputs.column(output)).copied());
        self.digits = (0..seen.test.outputs.width()).map(digits).collect();
        Ok(())
    }
}

fn excess_with(testbed: Testbed, case: &Case, sides: Sides<&Behaviour>, digits: &[Digits]) -> Excess {
    if let Some(pass) = case.judged_steps() {
        let test = Behaviour { outputs: sides.test.outputs.part(pass.clone()), ..sides.test.clone() };
        let sides = Sides { test: &test, ..sides };
        return testbed.contract().excess(&testbed.allowance(case), &case.test.part(pass), sides, digits);
    }
    // The steps of a rearranged test have no partners in the standard.
    let digits = if case.varied.is_some() { &[] } else { digits };
    testbed.contract().excess(&testbed.allowance(case), &case.test, sides, digits)
}
