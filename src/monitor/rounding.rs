//! Whether the few digits of a log can explain why a recording is past its bound.

use super::compare::Comparison;
use super::{Monitor, Run};
use crate::contract::{Digits, Excess};

/// Judges the recording again with each output moved a last digit towards what is allowed.
pub fn excess(monitor: &Monitor, comparison: &Comparison) -> Excess {
    let (scenario, test) = (monitor.scenario, comparison.test);
    let Some(widest) = comparison.widest().filter(|widest| widest.gap.is_beyond()) else { return Excess::None };
    if !scenario.contract.may_be_rounding(&widest.gap) {
        return Excess::Real;
    }
    let standard = comparison.run_of(&widest);
    let mut nearer = test.recorded.clone();
    for output in 0..nearer.outputs.width() {
        let values = [standard, test].into_iter().flat_map(|run| run.recorded.measured.column(output));
        let digits = Digits::of(values.copied().filter(|value| value.is_finite()));
        for trace in [&mut nearer.outputs, &mut nearer.measured] {
            let pairs = trace.column_mut(output).iter_mut().zip(standard.recorded.outputs.column(output));
            for (value, goal) in pairs.filter(|(value, goal)| value.is_finite() && goal.is_finite()) {
                *value = digits.move_towards(*value, widest.gap.goal_beside(*goal));
            }
        }
    }
    let nearer = Run::new(scenario, None, nearer);
    let all = Vec::from_iter(&monitor.runs);
    let again = Comparison::new(
        &scenario.contract,
        scenario.interface.step,
        &all,
        comparison.standard,
        &nearer,
        monitor.reach(test),
    );
    Excess::of(&widest.gap, again.violations().next().is_none())
}
