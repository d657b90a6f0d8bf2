//! Mechanisms in which held inputs are past their thresholds: one alone, or several together.

use rand::RngExt;

use super::drive::{resized, spaced};
use super::edge::{self, Edge, resolution};
use super::lab::{Attempt, Failure, Lab, require, tried};
use super::sweep::Sweep;
use super::timing::Timing;
use super::validate::Score;
use super::{Diagnosis, counter, onset, sensed};
use crate::finding::{Clause, Mechanism, Rule};
use crate::search::Rng;
use crate::trace::{Trace, extremes};

/// Another input is no part of the mechanism if this share of the jump is left without it.
const KEPT_SHARE: f64 = 0.5;
/// The jump is looked for at this many steady values of the driven input, from this share of the way to its top.
const STEADY_INTERVALS: usize = 5;
const LOWEST_SHARE: f64 = 0.06;
/// It is absent where it is less than this share of the largest.
const ABSENT_SHARE: f64 = 0.02;
/// Halvings of the interval in which it vanishes, before that is looked at as an edge of its own.
const HALVINGS: usize = 4;
/// A delay is the same at two values if the shorter is this share of the longer.
const SAME_DELAY: f64 = 0.9;
/// Experiments last at least this many times as long as the switch took to come.
const LENGTH_OVER_DELAY: usize = 5;

pub fn identify(lab: &mut Lab) -> Attempt<Diagnosis> {
    let background = lab.drives.held_witness();
    for input in lab.drives.causes() {
        for edge in tried(edge::find(lab, &background, input))?.unwrap_or_default() {
            if let Some(diagnosis) = tried(complete(lab, background.clone(), edge))? {
                return Ok(diagnosis);
            }
        }
    }
    Err(Failure::Refuted)
}

/// The size of the jump at `edge`, with the other inputs as in `background`.
fn jump_on(lab: &mut Lab, background: &Trace, edge: &Edge) -> Attempt<f64> {
    let drives = lab.drives;
    let [off, on] = edge.nearest_off_and_on().map(|value| drives.holding(background, edge.input, value));
    lab.compare(&on, &off, 0..background.steps())
}

/// Finds what else must hold for the jump at `first`, and how each input must get past its edge.
fn complete(lab: &mut Lab, mut background: Trace, first: Edge) -> Attempt<Diagnosis> {
    let drives = lab.drives;
    let mut edges = vec![first.clone()];
    let is_driven = drives.follows_cycle(first.input);
    if is_driven {
        background =
            drives.holding(&drives.steady(&background, None, background.steps()), first.input, first.deep(drives));
    }
    for other in drives.causes().into_iter().filter(|other| *other != first.input && !drives.follows_cycle(*other)) {
        let without = drives.restored(&background, other);
        if jump_on(lab, &without, &first)? >= KEPT_SHARE * first.jump.gain {
            background = without;
        } else {
            edges.push(edge::find(lab, &background, other)?.pop().ok_or(Failure::Refuted)?);
        }
    }
    let mut is_steady = true;
    if let Some(driven) = drives.driven().filter(|_| !is_driven) {
        match steady_drive(lab, &background, &first, driven)? {
            Some((steady, edge)) => {
                background = steady;
                edges.extend(edge);
            }
            None => {
                background = drives.restored(&background, driven);
                is_steady = false;
            }
        }
    }
    // Each input is tried with the others only just past their thresholds, which fails if they trade off.
    for edge in edges.iter().filter(|edge| edges.len() > 1 && !drives.follows_cycle(edge.input)) {
        background = drives.holding(&background, edge.input, edge.off_and_on(drives)[1]);
    }
    let mut diagnosis = Diagnosis::default();
    let delay = if is_steady && !is_driven { delay(lab, &background, &first)? } else { 0 };
    let steps = background.steps().max(LENGTH_OVER_DELAY * delay);
    let background = &resized(&background, steps);
    let begin = delay + steps / 10;
    let follows_cycle_too = edges.iter().any(|edge| drives.follows_cycle(edge.input));
    // The standard's own cycle makes the better trial, unless the switch needs something of the drive.
    let fresh = |rng: &mut Rng| match drives.driven().filter(|_| is_steady && !follows_cycle_too && delay == 0) {
        Some(driven) => {
            let factor = rng.random_range(0.85..1.0);
            let slower = drives.reference.column(driven).iter().map(|value| value * factor).collect();
            drives.with(background, driven, &drives.course_of(driven, slower))
        }
        None => background.clone(),
    };
    for edge in &edges {
        let timing = Timing { drives, edge, background, begin };
        let timed = timing.classify(lab)?;
        require(is_steady || !matches!(timed.clause.rule, Rule::Dwell { .. }) || timed.clause.latches == Some(true))?;
        diagnosis.score += timing.validate(lab, timed.clause, &fresh)?;
        diagnosis.mechanism.clauses.push(timed.clause);
        if edge.input == first.input {
            diagnosis.onset = timed.onset.filter(|_| is_steady);
            diagnosis.lines = vec![if timed.points.is_empty() { first.points.clone() } else { timed.points }];
        }
    }
    let has_dwell = diagnosis.mechanism.clauses.iter().any(|clause| matches!(clause.rule, Rule::Dwell { .. }));
    if delay > 0 && !has_dwell {
        diagnosis.score += add_counter(lab, background, &mut diagnosis.mechanism)?;
    }
    require(lab.accounts_for_witness(&diagnosis.mechanism, first.jump.gain))?;
    let fixed: Vec<usize> = edges.iter().map(|edge| edge.input).collect();
    let clause = &mut diagnosis.mechanism.clauses[0];
    let sensed = sensed::examine(lab, background, &first, clause.rule, &fixed)?;
    diagnosis.alternatives = sensed.alternatives;
    if let Some(rule) = sensed.instead {
        *clause = Clause::new(rule, clause.latches);
        diagnosis.lines.clear();
    }
    let has_one_cause = !is_driven && drives.causes().len() == edges.len() && !follows_cycle_too;
    diagnosis.jump = has_one_cause.then_some(first.jump.after.judged - first.jump.before.judged);
    Ok(diagnosis)
}

/// The steps that the switch takes to come when the input is past its edge from the start. 0 if they are few, or fewer
/// for a value further past it: the delay is then that of a filter on the input.
fn delay(lab: &mut Lab, steady: &Trace, edge: &Edge) -> Attempt<usize> {
    let drives = lab.drives;
    if steady.steps() == 1 {
        return Ok(0);
    }
    let [off, on] = edge.off_and_on(drives);
    let plain = lab.run(&drives.holding(steady, edge.input, off))?;
    let mut delays = [0; 2];
    for (delay, value) in delays.iter_mut().zip([on, edge.deep(drives)]) {
        let switched = lab.run(&drives.holding(steady, edge.input, value))?;
        *delay = onset::between(lab, &switched, &plain).map_or(0, |onset| onset.step);
    }
    let [near, deep] = delays;
    Ok(if near > onset::window(steady.steps()) && deep as f64 >= SAME_DELAY * near as f64 { near } else { 0 })
}

/// A switch that comes late waits for a timer or a total as well; or else the controller had nothing to switch off yet,
/// as before a catalyst is warm. Only in the first case does the output of the switched run itself jump.
fn add_counter(lab: &mut Lab, background: &Trace, mechanism: &mut Mechanism) -> Attempt<Score> {
    let response = lab.run(background)?;
    let drives = lab.drives;
    let pulled_away =
        drives.driven().map_or(0, |input| drives.course(input, background.get(input, background.steps() - 1)).steps());
    if onset::in_steady(lab, &response.outputs, pulled_away).is_none() {
        return Ok(Score::default());
    }
    let counter = counter::identify_on(lab, background)?;
    mechanism.clauses.extend(counter.mechanism.clauses);
    Ok(counter.score)
}

/// A steady drive that shows the jump at `edge`, and the edge of the driven input if it must be past one as well.
/// `None` if steady drives set the switch off by themselves, as they leave a corridor.
fn steady_drive(
    lab: &mut Lab,
    background: &Trace,
    edge: &Edge,
    driven: usize,
) -> Attempt<Option<(Trace, Option<Edge>)>> {
    let drives = lab.drives;
    let steady = |level: f64| drives.steady(background, Some(level), background.steps());
    let usual = drives.usual(driven);
    let (low, high) = extremes(background.column(driven));
    let mut levels: Vec<f64> =
        spaced(low + LOWEST_SHARE * (high - low), high, STEADY_INTERVALS).chain([usual]).collect();
    levels.sort_by(f64::total_cmp);
    let mut jumps = Vec::new();
    for level in &levels {
        jumps.push(jump_on(lab, &steady(*level), edge)?);
    }
    let largest = extremes(&jumps).1;
    let [off, on] = edge.nearest_off_and_on();
    let plain = lab.run(&drives.holding(&steady(usual), edge.input, off))?;
    let progress = (plain.judged - edge.jump.before.judged) / (edge.jump.after.judged - edge.jump.before.judged);
    let at_usual = jumps[levels.partition_point(|level| *level < usual)];
    if progress > KEPT_SHARE && at_usual < KEPT_SHARE * edge.jump.gain {
        return Ok(None);
    }
    require(largest >= lab.least_jump())?;
    let least = (ABSENT_SHARE * largest).max(lab.noise_over(background.steps()));
    let clear = (0..levels.len()).filter(|at| jumps[*at] >= lab.least_jump());
    let distance = |at: &usize| (levels[*at] - usual).abs();
    let chosen = clear.min_by(|a, b| distance(a).total_cmp(&distance(b))).ok_or(Failure::Refuted)?;
    let below = (0..chosen).rfind(|at| jumps[*at] < least).map(|at| [at, at + 1]);
    let above = (chosen..levels.len()).find(|at| jumps[*at] < least).map(|at| [at, at - 1]);
    let mut found: Option<Edge> = None;
    for ends in below.into_iter().chain(above) {
        let [mut absent, mut present] = ends.map(|at| levels[at]);
        for _ in 0..HALVINGS {
            let middle = (absent + present) / 2.0;
            if jump_on(lab, &steady(middle), edge)? < least {
                absent = middle;
            } else {
                present = middle;
            }
        }
        let [plain, switched] =
            [off, on].map(|value| move |level: f64| drives.holding(&steady(level), edge.input, value));
        let sweep = &mut Sweep::new(&switched, resolution(drives, driven));
        let Some(jump) = sweep.jump(lab, absent, present)?.filter(|jump| jump.gain > 0.0) else { continue };
        // If the plain run jumps there too, the controller has a switch of its own there, which only hides this one.
        if lab.compare(&plain(jump.after.at), &plain(jump.before.at), 0..background.steps())?.abs() < jump.gain / 4.0 {
            let end = Edge::at(drives, driven, sweep, jump);
            match &mut found {
                Some(lower) => lower.far = Some(end.threshold),
                None => found = Some(end),
            }
        }
    }
    Ok(Some((steady(levels[chosen]), found)))
}
