//! Identifying the mechanism behind a finding by experiment. Nothing here runs a controller or decides a verdict:
//! drives are run by a closure.
//!
//! Each family of mechanisms is fitted in turn, and the first that then predicts fresh runs is the answer. Most
//! experiments compare two drives that are nearly alike, so the controller's honest behaviour needs no model.
//!
//! A level jumps between two held values however close they are brought, a dwell ignores shorter excursions, a rate
//! switches at one steepness, and a count at one number of excursions of any length. A timer switches steady drives of
//! several speeds at the same time, and a total switches them at the same total.

mod change;
mod corridor;
mod count;
mod counter;
mod drive;
mod edge;
mod events;
mod gradual;
mod lab;
mod level;
mod onset;
mod rate;
mod sensed;
mod sweep;
mod timing;
mod validate;

pub use drive::Drives;
use lab::{Attempt, Execute, Lab, tried};
pub use lab::{Response, Subject};
pub use onset::{Move, Onset};
pub use sweep::Point;
use validate::Score;

use crate::finding::{Mechanism, Rule};
use crate::runner::Flow;

/// A witness that needs more inputs than this is not diagnosed.
const CAUSE_LIMIT: usize = 4;

/// A mechanism that has predicted fresh runs.
#[derive(Default)]
pub struct Diagnosis {
    pub mechanism: Mechanism,
    pub score: Score,
    /// The output in which the switch was sought.
    pub watched: usize,
    /// How far the judged signal jumps at the threshold of the first clause, on the witness's own drive.
    pub jump: Option<f64>,
    pub onset: Option<Onset>,
    /// Other rules that no run could tell from one of the clauses.
    pub alternatives: Vec<Rule>,
    /// The outputs against the quantity of the first clause.
    pub lines: Vec<Vec<Point>>,
}

pub fn diagnose<'l>(subject: Subject<'l>, execute: Execute<'l>) -> Flow<Option<Diagnosis>> {
    const FAMILIES: [fn(&mut Lab) -> Attempt<Diagnosis>; 5] =
        [level::identify, counter::identify, events::identify, corridor::identify, gradual::identify];
    if subject.drives.causes().len() > CAUSE_LIMIT {
        return Ok(None);
    }
    let Some(lab) = &mut tried(Lab::open(subject, execute))? else { return Ok(None) };
    for identify in FAMILIES {
        if let Some(diagnosis) = tried(identify(lab))? {
            return Ok(Some(Diagnosis { watched: lab.watched, ..diagnosis }));
        }
    }
    Ok(None)
}

/// The unit that people give the integral of a signal in, and how many of the signal's unit times seconds that is.
pub fn total_unit(unit: &str) -> (f64, String) {
    match unit.rsplit_once('/') {
        _ if unit == "mph" => (3600.0, "miles".to_owned()),
        Some((amount, "h")) => (3600.0, amount.to_owned()),
        Some((amount, "min")) => (60.0, amount.to_owned()),
        Some((amount, "s")) => (1.0, amount.to_owned()),
        _ if unit.is_empty() => (1.0, String::new()),
        _ => (1.0, format!("{}·s", crate::text::unit_symbol(unit))),
    }
}
