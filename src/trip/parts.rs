//! The measures of the urban, the rural and the motorway part, and of the whole.

use super::drive::Drive;
use crate::contract::{Measure, within};
use crate::format::TripPart;
use crate::scenario::Scenario;
use crate::trace::dynamics::Dynamics;

pub const TOTAL: &str = "total";

/// Of all `drives` together, as if they were driven one after the other.
pub fn parts(scenario: &Scenario, drives: &[Drive]) -> Vec<TripPart> {
    let step = scenario.interface.step;
    let column = |at: usize| drives.iter().flat_map(|drive| &drive.columns[at]).copied().collect();
    let columns: Vec<Vec<f64>> = (0..drives[0].columns.len()).map(column).collect();
    let speeds: Vec<f64> = drives.iter().flat_map(|drive| &drive.stepped_speeds).copied().collect();
    let part = |(index, name): (usize, &str)| {
        let is_within = |at: &usize| name == TOTAL || Dynamics::part_of(speeds[*at]) == index;
        let steps: Vec<usize> = (0..speeds.len()).filter(is_within).collect();
        let mut part = TripPart {
            name: name.to_owned(),
            km: steps.iter().fold(0.0, |sum, at| sum + speeds[*at]) * step / 3600.0,
            seconds: steps.len() as f64 * step,
            ..TripPart::default()
        };
        for measure in &scenario.contract.measures {
            let value = match (recorded_total(measure, drives), &measure.value) {
                (Some(total), _) => Some(total).filter(|total| name == TOTAL && drives.len() == 1 && total.is_finite()),
                (None, Some(formula)) => formula.total_over(&steps, speeds.len(), &|at| &columns[at]),
                (None, None) => None,
            };
            if value.zip(measure.limit).is_some_and(|(value, limit)| !within(value - limit, 0.0, limit.abs())) {
                part.above_limit.push(measure.name.clone());
            }
            part.measures.insert(measure.name.clone(), value);
        }
        part
    };
    Dynamics::PARTS.into_iter().chain([TOTAL]).enumerate().map(part).collect()
}

/// A total that a file holds is of that whole trip, and cannot be split or pooled.
fn recorded_total(measure: &Measure, drives: &[Drive]) -> Option<f64> {
    drives[0].totals.iter().find(|(name, _)| *name == measure.name).map(|(_, total)| *total)
}
