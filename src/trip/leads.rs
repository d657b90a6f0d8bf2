//! The switches that a search found, as leads and charts.

use std::collections::BTreeSet;

use super::baseline::Seconds;
use super::causes::{Cause, Form};
use super::dynamometer;
use super::search::{Explanation, Search, Switch};
use crate::format::{Condition, Lead, TripChart};
use crate::text::{count, list, plainest_between, quantity, significant};

const CHART_POINTS: usize = 40;
/// The fewest seconds behind a point of a chart.
const POINT_SECONDS: usize = 15;
/// The most charts of one emission against causes that gave no lead.
const PLAIN_CHARTS: usize = 6;

/// A lead whose test has yet to be given a file: the speeds of that test in km/h, one a second.
pub struct Draft {
    pub lead: Lead,
    pub cycle: Vec<f64>,
}

/// The leads of each switch.
pub fn groups(search: &Search, emission: &str, seconds: &Seconds) -> Vec<Vec<Draft>> {
    let mut groups: Vec<Vec<Draft>> = Vec::new();
    for switch in &search.switches {
        let drafts: Vec<Draft> =
            switch.explanations.iter().map(|it| draft(it, switch, search.factor(switch), emission, seconds)).collect();
        let likeliest = &switch.explanations[0];
        if !groups.iter_mut().any(|earlier| join_as_band(&mut earlier[0].lead, &drafts[0].lead, likeliest.cause)) {
            groups.push(drafts);
        }
    }
    groups
}

/// The plainest threshold among those that fit about as well, near the best one.
fn threshold(explanation: &Explanation) -> f64 {
    let (low, high) = explanation.step.between;
    let best = explanation.step.threshold;
    let reach = (best - low).min(high - best);
    plainest_between(best - reach, best + reach)
}

fn draft(explanation: &Explanation, switch: &Switch, factor: f64, emission: &str, seconds: &Seconds) -> Draft {
    let Explanation { cause, step } = explanation;
    let threshold = threshold(explanation);
    let side = if step.height > 0.0 { "above" } else { "below" };
    let mut text = format!(
        "At similar speed and acceleration, {emission} is about {} times as high {}.",
        significant(factor, 2),
        in_words(explanation)
    );
    let (low, high) = (significant(step.between.0, 3), significant(step.between.1, 3));
    if low != high {
        text += &format!(" Thresholds from {low} to {} fit about as well.", crate::text::with_unit(&high, &cause.unit));
    }
    let crossing: BTreeSet<usize> =
        switch.onsets.iter().chain(&switch.returns).map(|at| seconds.moments[*at].trip).collect();
    text += &match crossing.len() {
        0 => " No trip crosses the threshold, so this compares whole trips, which may differ in other ways.".to_owned(),
        trips => format!(" The step shows within {}.", count(trips as u64, "trip")),
    };
    let rivals = switch.explanations.iter().filter(|other| !std::ptr::eq(*other, explanation));
    let rivals = list(rivals.map(|rival| rival.cause.title()));
    if !rivals.is_empty() {
        text += &format!(" In these trips that cannot be told apart from {rivals}.");
    }
    let test = dynamometer::test(explanation, threshold, mean_speed_before(&switch.onsets, seconds), emission);
    let latches = if cause.only_grows() { Some(true) } else { (!switch.returns.is_empty()).then_some(false) };
    let stored = |value: f64| value * cause.stored_size;
    let lead = Lead {
        condition: Condition {
            signal: cause.signal.clone(),
            threshold: Some(stored(threshold)),
            latches,
            ..Condition::new(cause.kind())
        },
        side: side.to_owned(),
        emission: emission.to_owned(),
        factor,
        score: step.score,
        between: (stored(step.between.0), stored(step.between.1)),
        group: 0,
        cause: in_words(explanation),
        text,
        test: test.text,
        driver_file: String::new(),
    };
    Draft { lead, cycle: test.cycle }
}

fn in_words(explanation: &Explanation) -> String {
    let Explanation { cause, step } = explanation;
    let value = quantity(threshold(explanation), &cause.unit);
    let signal = cause.signal_title();
    let side = if step.height > 0.0 { "above" } else { "below" };
    match cause.form {
        Form::Elapsed | Form::Distance => format!("after {value}"),
        Form::Speed | Form::Level => format!("when {signal} is {side} {value}"),
        Form::Peak => format!("once {signal} has been beyond {value}"),
        Form::Start => format!("when {signal} starts {side} {value}"),
        Form::Total | Form::OwnTotal => format!("after a total of {value} of {signal}"),
    }
}

/// From the start of a trip until the emission rose, in km/h.
fn mean_speed_before(onsets: &[usize], seconds: &Seconds) -> Option<f64> {
    let before = |onset: &usize| &seconds.speeds[onset - seconds.moments[*onset].second..*onset];
    let speeds: Vec<f64> = onsets.iter().flat_map(before).copied().collect();
    (!speeds.is_empty()).then(|| crate::trace::mean(&speeds))
}

/// Makes `earlier` a band if `later` is the other edge of one, and says whether it did.
fn join_as_band(earlier: &mut Lead, later: &Lead, cause: &Cause) -> bool {
    let (own, other) = (&earlier.condition, &later.condition);
    let is_other_edge =
        own.kind == other.kind && own.signal == other.signal && own.upper.is_none() && earlier.side != later.side;
    let Some((a, b)) = own.threshold.zip(other.threshold).filter(|_| is_other_edge) else { return false };
    let [low, high] = [a.min(b), a.max(b)];
    earlier.condition.threshold = Some(low);
    earlier.condition.upper = Some(high);
    if b < a {
        earlier.between = later.between;
    }
    earlier.side = "outside".to_owned();
    let [low, high] = [low, high].map(|edge| edge / cause.stored_size);
    earlier.cause =
        format!("when {} is outside {} to {}", cause.title(), significant(low, 4), quantity(high, &cause.unit));
    earlier.text += &format!(" For the other edge: {}", later.text);
    earlier.test += &format!(" For the other edge: {}", later.test);
    true
}

/// Against the likeliest cause of each switch, and then against the usual causes.
pub fn charts(search: &Search, emission: &str, causes: &[&Cause]) -> Vec<TripChart> {
    let explanations: Vec<&Explanation> = search.switches.iter().flat_map(|switch| &switch.explanations).collect();
    let usual =
        causes.iter().copied().filter(|cause| cause.is_expected && cause.form != Form::Speed).take(PLAIN_CHARTS);
    let mut charts: Vec<TripChart> = Vec::new();
    for cause in search.switches.iter().map(|switch| switch.explanations[0].cause).chain(usual) {
        let points = points(search, cause);
        if points.len() > 1 && charts.iter().all(|chart| chart.signal != cause.title()) {
            let own = explanations.iter().filter(|it| std::ptr::eq(it.cause, cause));
            charts.push(TripChart {
                emission: emission.to_owned(),
                signal: cause.title(),
                unit: cause.unit.clone(),
                points,
                thresholds: own.map(|it| threshold(it)).collect(),
            });
        }
    }
    charts
}

/// A point for each of equally wide stretches of the cause that holds enough seconds.
fn points(search: &Search, cause: &Cause) -> Vec<(f64, f64)> {
    let value = |row: &usize| cause.values[*row];
    let mut rows = search.rows.clone();
    rows.sort_by(|a, b| value(a).total_cmp(&value(b)));
    let lowest = value(&rows[0]);
    let width = (value(&rows[rows.len() - 1]) - lowest) / CHART_POINTS as f64;
    let stretch = |row: &usize| (((value(row) - lowest) / width) as usize).min(CHART_POINTS - 1);
    let stretches = rows.chunk_by(|a, b| stretch(a) == stretch(b)).filter(|rows| rows.len() >= POINT_SECONDS);
    let points = stretches.map(|rows| (rows.iter().map(value).sum::<f64>() / rows.len() as f64, search.excess(rows)));
    points.filter(|(value, excess)| value.is_finite() && excess.is_finite()).collect()
}
