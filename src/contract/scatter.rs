//! Any number of tests into one chart's worth of points.

use serde::{Deserialize, Serialize};

use super::{Contract, Gap, InputGap};
use crate::exact::Exact;
use crate::format::{Scatter, ScatterPoint};
use crate::text::unit_symbol;

/// Above this many points, those that share a cell of the chart are kept once.
const POINT_LIMIT: usize = 8192;
const CELLS: f64 = 56.0;

/// With several terms on an axis, or a bound that is not one number, that axis is in shares of each term's own bound.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ScatterBuilder {
    points: Vec<ScatterPoint>,
    tests: u64,
}

impl Contract {
    /// Whether input distances can be drawn in one unit, against one bound.
    fn has_one_input_unit(&self) -> bool {
        let mut free = self.inputs.iter().filter(|term| term.is_free());
        let first = free.next();
        first.is_none_or(|term| term.kappa.is_none() || term.plain_kappa().is_some()) && free.next().is_none()
    }

    fn has_one_output_unit(&self) -> bool {
        let is_plain = self.outputs.iter().all(|term| term.kappa.is_none() || term.plain_kappa().is_some());
        is_plain
            && (self.outputs.len() == 1 || self.outputs.iter().any(|term| term.plain_kappa() == Some(&Exact::ZERO)))
    }

    /// Where a test lies in the chart. `input_distance` is the one that belongs to the gap's slot.
    pub fn scatter_point(&self, nearest: &InputGap, input_distance: f64, gap: &Gap) -> ScatterPoint {
        ScatterPoint {
            input_distance: if self.has_one_input_unit() { input_distance } else { nearest.ratio },
            output_distance: if self.has_one_output_unit() { gap.distance } else { gap.ratio },
            beyond: gap.is_beyond(),
        }
    }
}

impl ScatterBuilder {
    pub fn add(&mut self, point: ScatterPoint) {
        self.tests += 1;
        self.points.push(point);
        if self.points.len() >= POINT_LIMIT {
            self.thin();
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.points.extend(other.points);
        self.tests += other.tests;
        self.thin();
    }

    /// Keeps the highest point of each cell.
    fn thin(&mut self) {
        let extent = |axis: fn(&ScatterPoint) -> f64| self.points.iter().map(axis).fold(f64::MIN_POSITIVE, f64::max);
        let (width, height) = (extent(|point| point.input_distance), extent(|point| point.output_distance));
        let mut cells: Vec<Option<ScatterPoint>> = vec![None; 2 * (CELLS as usize + 1).pow(2)];
        for point in self.points.drain(..) {
            let (column, row) = (point.input_distance / width * CELLS, point.output_distance / height * CELLS);
            let cell =
                &mut cells[2 * (row as usize * (CELLS as usize + 1) + column as usize) + usize::from(point.beyond)];
            if cell.is_none_or(|kept| point.output_distance > kept.output_distance) {
                *cell = Some(point);
            }
        }
        self.points.extend(cells.into_iter().flatten());
    }

    pub fn finish(mut self, contract: &Contract) -> Scatter {
        if self.points.len() > POINT_LIMIT / 4 {
            self.thin();
        }
        let label = |name: &str, unit: &str| match unit {
            "" => format!("change in {name}"),
            unit => format!("change in {name} ({})", unit_symbol(unit)),
        };
        let (input_label, reach) = match contract.inputs.iter().find(|term| term.is_free()) {
            None => ("input distance".to_owned(), Some(0.0)),
            Some(_) if !contract.has_one_input_unit() => {
                ("change of input, as a share of what is covered".to_owned(), Some(1.0))
            }
            Some(term) => (label(term.title(), &term.unit), term.plain_kappa().map(Exact::to_f64)),
        };
        let (output_label, height) = match &contract.outputs[..] {
            [term] if contract.has_one_output_unit() => {
                (label(term.title(), &term.unit), term.plain_kappa().map_or(0.0, Exact::to_f64))
            }
            _ if contract.has_one_output_unit() => ("output distance (each in its own unit)".to_owned(), 0.0),
            _ => ("output, as a share of what is allowed".to_owned(), 1.0),
        };
        let boundary = match reach {
            Some(reach) => vec![(0.0, height), (reach, height)],
            None => {
                let width = self.points.iter().map(|point| point.input_distance).fold(0.0, f64::max);
                let line = (0..=200).map(|index| width * f64::from(index) / 200.0).map(|x| (x, contract.bound_at(x)));
                line.take_while(|(_, bound)| bound.is_finite()).collect()
            }
        };
        Scatter { input_label, output_label, boundary, points: self.points, tests: self.tests }
    }
}
