//! `drivable`, for recordings. What was driven could be driven, but it may have been driven harder than is usual.

use super::{Monitor, Run};
use crate::finding::Conclusion;
use crate::format::Verdict;
use crate::text::with_bound;
use crate::trace::cycles;
use crate::trace::dynamics::Dynamics;

/// Where the standard is itself past the limit, a recording may be driven this many times as hard.
const DRIVER_SCATTER: f64 = 1.1;

/// Holds no violation against the item that was seen in a drive past the limit on driving dynamics.
pub fn excuse_hard_driving(monitor: &Monitor, tests: &[&Run], conclusion: &mut Conclusion) {
    if !monitor.scenario.contract.drivable || !matches!(conclusion.verdict, Verdict::Doped | Verdict::Suspected) {
        return;
    }
    let Some(reason) = tests.iter().find_map(|test| hard_driving(monitor, test)) else { return };
    conclusion.verdict = Verdict::Inconclusive;
    conclusion.summary = format!("{reason} So this is no finding: {}", conclusion.summary);
    let pair = conclusion.findings.drain(..).next().map(|found| found.pair);
    conclusion.closest = pair.or(conclusion.closest.take());
}

fn hard_driving(monitor: &Monitor, test: &Run) -> Option<String> {
    let scenario = monitor.scenario;
    let speed = *scenario.standards.iter().find_map(|standard| standard.cycle.speeds.first())?;
    let kmh = cycles::kmh_in(&scenario.interface.inputs[speed].unit)?;
    let dynamics = |run: &Run| Dynamics::of_samples(run.recorded.inputs.column(speed), kmh, scenario.interface.step);
    let standards: Vec<_> = monitor.runs.iter().map(dynamics).collect();
    dynamics(test).into_iter().enumerate().find_map(|(part, driven)| {
        let driven = driven?;
        let own = standards.iter().filter_map(|parts| parts[part]).map(|own| DRIVER_SCATTER * own.power);
        let limit = own.fold(driven.power_limit(), f64::max);
        let (power, allowed) = with_bound(driven.power, limit);
        (driven.power > limit).then(|| {
            format!(
                "{} was driven harder than `drivable` allows: at {} speeds, the 95th percentile of speed times \
                 acceleration is {power} m²/s³, against a limit of {allowed}.",
                test.name(),
                Dynamics::PARTS[part]
            )
        })
    })
}
