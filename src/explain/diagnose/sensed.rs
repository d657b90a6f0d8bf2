//! What the controller senses at an input's threshold. In a closed loop it often reads the plant and not the input, and
//! several inputs may move what it reads. The threshold of one of them is then no mechanism.

use super::edge::{Edge, resolution};
use super::lab::{Attempt, Failure, Lab, Response, require};
use super::sweep::Sweep;
use crate::bisection::{digits, roundest};
use crate::finding::{Rule, Zone};
use crate::trace::Trace;

/// The other inputs are moved by this share of their reach.
const MOVED_SHARE: f64 = 0.15;
/// The threshold has stayed if this share of the jump is still found at it.
const KEPT_SHARE: f64 = 0.25;
/// An output is the same at two thresholds if it differs by less than this share of its way there.
const SAME_SHARE: f64 = 0.01;
/// A reading is worth telling if it has at most this many digits, and fewer than the input's threshold.
const ROUND_DIGITS: usize = 3;

#[derive(Default)]
pub struct Sensed {
    /// Takes the place of the input's own rule, whose threshold moves with other inputs.
    pub instead: Option<Rule>,
    /// Rules on outputs that hold just when that one does.
    pub alternatives: Vec<Rule>,
}

/// An output that passes a value as the input passes its threshold.
struct Reading {
    output: usize,
    value: f64,
    /// From where it is while the input rests.
    way: f64,
}

/// `rule` is that of `edge`. The inputs `fixed` stay as in `background`.
pub fn examine(lab: &mut Lab, background: &Trace, edge: &Edge, rule: Rule, fixed: &[usize]) -> Attempt<Sensed> {
    let drives = lab.drives;
    let step = if matches!(rule, Rule::Start { .. }) { 0 } else { background.steps() - 1 };
    let hold = |lab: &mut Lab, background: &Trace, value: f64| lab.run(&drives.holding(background, edge.input, value));
    let [off, on] = edge.nearest_off_and_on();
    let resting = hold(lab, background, edge.rest)?;
    let plain = hold(lab, background, off)?;
    let switched = hold(lab, background, on)?;
    let whole = 0..background.steps();
    let size = lab.gain(&switched, &plain, whole.clone());
    let mut readings = readings(lab, step, [&resting, &plain, &switched]);
    let is_other = |input: &usize| !fixed.contains(input) && !drives.follows_cycle(*input);
    let mut has_moved = false;
    for (end, side) in [-1.0, 1.0].into_iter().enumerate().filter(|_| size >= edge.jump.gain * KEPT_SHARE) {
        let moved = (0..background.width()).filter(is_other).fold(background.clone(), |drive, input| {
            drives.holding(&drive, input, drives.usual(input) + side * MOVED_SHARE * drives.reach[input][end])
        });
        if moved == *background {
            continue;
        }
        let moved_off = hold(lab, &moved, off)?;
        let moved_on = hold(lab, &moved, on)?;
        if lab.gain(&moved_on, &moved_off, whole.clone()) >= KEPT_SHARE * size {
            continue;
        }
        let is_on = lab.gain(&moved_off, &plain, whole.clone()) > size / 2.0;
        let towards = if is_on { -edge.side } else { edge.side };
        let family = |value: f64| drives.holding(&moved, edge.input, value);
        let far = drives.allowed(edge.input, off + towards * drives.scale(edge.input));
        let Some(jump) = Sweep::new(&family, resolution(drives, edge.input)).jump(lab, off, far)? else {
            // If it is on throughout, the other inputs set off another device. If it is off, it needs them as they were.
            require(is_on)?;
            continue;
        };
        let outside = hold(lab, &moved, if is_on { jump.after.at } else { jump.before.at })?;
        readings.retain(|one| (outside.outputs.get(one.output, step) - one.value).abs() <= SAME_SHARE * one.way.abs());
        has_moved = true;
    }
    if !has_moved {
        readings.retain(|reading| digits(reading.value) <= ROUND_DIGITS.min(digits(edge.threshold) - 1));
    }
    let mut rules = readings.iter().filter_map(|reading| {
        let signal = background.width() + reading.output;
        let zone = Zone::beyond(reading.value, reading.way);
        match rule {
            Rule::Level { .. } => Some(Rule::Level { signal, zone }),
            Rule::Start { .. } => Some(Rule::Start { signal, zone }),
            _ => None,
        }
    });
    let instead = if has_moved { Some(rules.next().ok_or(Failure::Refuted)?) } else { None };
    Ok(Sensed { instead, alternatives: rules.collect() })
}

/// The outputs that follow the input at this step and do not jump with the switch, the roundest first.
fn readings(lab: &Lab, step: usize, responses: [&Response; 3]) -> Vec<Reading> {
    let reading = |output: usize| {
        let [rest, off, on] = responses.map(|response| response.outputs.get(output, step));
        let follows = off != on && (on - off).abs() <= SAME_SHARE * (off - rest).abs();
        follows.then(|| Reading { output, value: roundest(off, on), way: off - rest })
    };
    let outputs = (0..responses[0].outputs.width()).filter(|output| *output != lab.watched);
    let mut readings: Vec<Reading> = outputs.filter_map(reading).collect();
    readings.sort_by_key(|reading| digits(reading.value));
    readings
}
