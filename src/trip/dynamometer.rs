//! The test on a dynamometer that would decide a lead: like driving on both sides of its threshold, with nothing
//! else changed.

use std::ops::Range;

use super::causes::Form;
use super::search::Explanation;
use crate::text::{number, plainest_between, quantity, significant};
use crate::trace::cycles;

const CYCLE: &str = "wltc_3b";
/// The phases of that cycle that are repeated, with their seconds. Their mean speeds are 19 and 57 km/h.
const LOW_PHASE: (&str, Range<usize>) = ("low", 0..589);
const HIGH_PHASE: (&str, Range<usize>) = ("high", 1022..1477);
/// Trips that were slower than this many km/h are further from the high phase than from the low one.
const MIDDLE_SPEED: f64 = 33.0;
const MOST_PASSES: usize = 40;
/// For a threshold in speed: how far on each side of it the car cruises in km/h, and for how many seconds.
const CRUISE_MARGIN: f64 = 8.0;
const CRUISE_SECONDS: usize = 180;
/// In km/h a second, which any car can do at any speed.
const GENTLE_RAMP: f64 = 1.0;

pub struct Test {
    pub text: String,
    /// In km/h, one a second.
    pub cycle: Vec<f64>,
}

/// `road_speed` is the trips' mean speed until the emission rose, in km/h.
pub fn test(explanation: &Explanation, threshold: f64, road_speed: Option<f64>, emission: &str) -> Test {
    let cause = explanation.cause;
    match cause.form {
        Form::Elapsed | Form::Distance | Form::Total | Form::OwnTotal => {
            repeats(explanation, threshold, road_speed, emission)
        }
        Form::Speed => cruises(threshold, emission),
        Form::Level | Form::Peak | Form::Start => two_levels(explanation, emission),
    }
}

fn wltc() -> Vec<f64> {
    cycles::speeds(CYCLE).expect("the cycle is built in")
}

/// One phase over and over, at a mean speed unlike the trips', so that time and distance part.
fn repeats(explanation: &Explanation, threshold: f64, road_speed: Option<f64>, emission: &str) -> Test {
    let cause = explanation.cause;
    let road_speed = road_speed.unwrap_or(MIDDLE_SPEED);
    let (name, seconds) = if road_speed < MIDDLE_SPEED { HIGH_PHASE } else { LOW_PHASE };
    let phase = &wltc()[seconds];
    let minutes = phase.len() as f64 / 60.0;
    let km = phase.iter().sum::<f64>() / 3600.0;
    // For a total, the passes that it takes are not known. An hour is allowed, and the text says when to stop.
    let passes = match cause.form {
        Form::Elapsed => threshold / minutes,
        Form::Distance => threshold / km,
        _ => 60.0 / minutes,
    };
    let moment = match cause.form {
        Form::Elapsed => format!("after {}, at {} km", quantity(threshold, "min"), significant(passes * km, 3)),
        Form::Distance => format!("after {}, at {} min", quantity(threshold, "km"), significant(passes * minutes, 3)),
        _ => format!("once {} reaches {}; drive on if it has not", cause.title(), quantity(threshold, &cause.unit)),
    };
    let passes = (passes.ceil() as usize + 2).min(MOST_PASSES);
    let text = format!(
        "From a start with a warm engine, drive the {name} phase of the WLTC {passes} times without switching off, and \
         compare {emission} pass by pass. The lead holds if it steps up {moment}. The trips averaged {} km/h until \
         then and \
         this test averages {}, so it tells a timer from a distance counter.",
        significant(road_speed, 2),
        significant(60.0 * km / minutes, 2)
    );
    Test { text, cycle: [phase.repeat(passes), vec![0.0]].concat() }
}

fn cruises(threshold: f64, emission: &str) -> Test {
    let slower = (threshold - CRUISE_MARGIN).round().max(threshold / 2.0);
    let faster = (threshold + CRUISE_MARGIN).round();
    let mut cycle = vec![0.0];
    for target in [slower, faster, slower, faster, slower, 0.0] {
        let from = cycle[cycle.len() - 1];
        let seconds = ((target - from).abs() / GENTLE_RAMP).ceil().min(300.0);
        cycle.extend((1..=seconds as usize).map(|second| from + (target - from) * second as f64 / seconds));
        cycle.extend(vec![target; if target > 0.0 { CRUISE_SECONDS } else { 0 }]);
    }
    let text = format!(
        "With a warm engine, cruise at {} and at {} km/h in turn, and compare {emission} for each kilometre. The lead \
         holds if \
         it steps each time. Repeat that in a lower gear, to tell the road speed from the engine's.",
        number(slower),
        number(faster)
    );
    Test { text, cycle }
}

fn two_levels(explanation: &Explanation, emission: &str) -> Test {
    let Explanation { cause, step } = explanation;
    let known = || cause.values.iter().copied().filter(|value| value.is_finite());
    let lowest = known().fold(step.between.0, f64::min);
    let highest = known().fold(step.between.1, f64::max);
    // Clear of the thresholds that fit, by about a tenth of the values that were seen.
    let margin = (highest - lowest) / 10.0;
    let below =
        plainest_between((step.between.0 - 1.5 * margin).max(lowest), (step.between.0 - 0.5 * margin).max(lowest));
    let above =
        plainest_between((step.between.1 + 0.5 * margin).min(highest), (step.between.1 + 1.5 * margin).min(highest));
    let (clean, dirty) = if step.height > 0.0 { (below, above) } else { (above, below) };
    let [clean, dirty] = [clean, dirty].map(|value| quantity(value, &cause.unit));
    let signal = cause.signal_title();
    let change = match cause.form {
        Form::Start => format!("starting once with {signal} at {clean} and once with it at {dirty}"),
        Form::Peak => format!(
            "once with {signal} within {clean} throughout, and once taking it briefly to {dirty} in the first minutes"
        ),
        _ => format!("once with {signal} at {clean} and once at {dirty}"),
    };
    let text = format!(
        "Drive the WLTC twice, {change}, with all else alike. Judge the second run against the first with `dopetest \
         monitor`. \
         The lead holds if {emission} is higher in the second by a similar factor."
    );
    Test { text, cycle: wltc() }
}
