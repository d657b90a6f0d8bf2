//! The chart of a mechanism: the actuator and the judged signal against the quantity that triggers.

use super::diagnose::{Point, total_unit};
use super::mechanism_words::{MechanismWords, ends, is_speed, rate_unit};
use crate::finding::{Rule, signal_at};
use crate::format::{MechanismChart, Panel};
use crate::text::{significant, titled};

/// Digits that are stored of each point.
const DIGITS: i32 = 7;
/// The chart of a threshold on a held input ends this many times the input's reach away from it.
const REACHES_SHOWN: f64 = 2.5;

/// `reach` is how far the contract lets the first clause's input move.
pub fn chart(words: MechanismWords, reach: f64) -> Option<MechanismChart> {
    let MechanismWords { interface, diagnosis, figures, .. } = words;
    let rule = diagnosis.mechanism.clauses.first().filter(|_| !diagnosis.lines.is_empty())?.rule;
    let signal = signal_at(interface, rule.signal().unwrap_or(0));
    let name = signal.title();
    let (size, total) = total_unit(&signal.unit);
    let total_name = if is_speed(signal) { "distance".to_owned() } else { format!("total of {name}") };
    let (quantity, unit, thresholds): (String, String, Vec<f64>) = match rule {
        Rule::Level { zone, .. } => (name.to_owned(), signal.unit.clone(), ends(zone)),
        Rule::Start { zone, .. } => (format!("{name} at the start"), signal.unit.clone(), ends(zone)),
        Rule::Dwell { seconds, .. } => {
            (format!("time that {name} is past its threshold"), "s".to_owned(), vec![seconds])
        }
        Rule::Count { times, .. } => {
            (format!("times that {name} passes its threshold"), String::new(), vec![times as f64])
        }
        Rule::Rate { per_second, .. } => (format!("rate of {name}"), rate_unit(signal), vec![per_second]),
        Rule::Change { by, .. } => (format!("change of {name} since the start"), signal.unit.clone(), vec![by]),
        Rule::Elapsed { seconds } => ("time".to_owned(), "s".to_owned(), vec![seconds]),
        Rule::Total { amount, .. } => (total_name, total, vec![amount]),
        Rule::Corridor { ahead, behind, .. } => {
            (format!("{total_name} ahead of the standard"), total, vec![-behind, ahead])
        }
        Rule::Gradual { .. } => (name.to_owned(), signal.unit.clone(), Vec::new()),
    };
    let size = if matches!(rule, Rule::Total { .. } | Rule::Corridor { .. }) { size } else { 1.0 };
    let is_shown = |point: &&Point| match rule {
        Rule::Level { .. } | Rule::Start { .. } if diagnosis.lines.len() == 1 && reach > 0.0 => {
            let is_far = |threshold: &f64| (point.at - threshold).abs() > REACHES_SHOWN * reach;
            !thresholds.iter().all(is_far)
        }
        Rule::Corridor { ahead, behind, .. } => point.at.abs() <= 4.0 * ahead.max(behind),
        _ => true,
    };
    let rounded = |value: f64| significant(value, DIGITS).parse().unwrap_or(value);
    let panel = |label: String, value: &dyn Fn(&Point) -> f64| {
        let line = |points: &Vec<Point>| {
            let shown = points.iter().filter(is_shown).filter(|point| value(point).is_finite());
            let mut line: Vec<(f64, f64)> =
                shown.map(|point| (rounded(point.at / size), rounded(value(point)))).collect();
            line.sort_by(|a, b| a.0.total_cmp(&b.0));
            line
        };
        Panel { label, lines: diagnosis.lines.iter().map(line).collect() }
    };
    let of_output = |output: usize| {
        let signal = &interface.outputs[output];
        panel(titled(signal.title(), &signal.unit), &|point| point.outputs[output])
    };
    let points = || diagnosis.lines.iter().flatten();
    let emission = match 2 * points().filter(|point| point.judged.is_finite()).count() > points().count() {
        true => panel(titled(figures.output_title(), &figures.output_unit), &|point| point.judged),
        false => of_output(diagnosis.watched),
    };
    let panels = words.actuator().map(|moved| of_output(moved.output)).into_iter().chain([emission]).collect();
    let thresholds = thresholds.iter().map(|threshold| rounded(threshold / size)).collect();
    Some(MechanismChart { quantity: titled(&quantity, &unit), thresholds, panels })
}
