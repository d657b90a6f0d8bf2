//! No switch at all: the outputs follow the inputs smoothly, so runs at held values predict all other runs.

use rand::RngExt;

use super::Diagnosis;
use super::drive::spaced;
use super::edge::resolution;
use super::lab::{Attempt, Failure, Lab, Response, require};
use super::sweep::{Point, Sweep};
use super::validate::{Score, TRIALS};
use crate::finding::{Clause, Rule};
use crate::trace::{Trace, extremes, mean};

const INTERVALS: usize = 8;
/// An interval is halved while it holds more than this share of the whole change, up to this many values in all.
const LARGEST_SHARE: f64 = 0.2;
const VALUE_LIMIT: usize = 24;
/// An input with less than this share of the witness's change is not named.
const LEAST_SHARE: f64 = 0.05;
/// A prediction may miss by this share of the witness's change: for a fresh drive, and for the witness itself.
const TOLERANCE: f64 = 0.12;
const WITNESS_TOLERANCE: f64 = 0.25;
/// Half way, this much of the change must be partly made at its own step. A switch that comes sooner or later also
/// moves a run's mean smoothly, but at each step it is either on or off.
const PARTLY_MADE: std::ops::Range<f64> = 0.1..0.9;
const LEAST_PARTLY_MADE: f64 = 0.6;
/// Under noise, this many steps are taken together for that.
const NOISY_BLOCK: usize = 8;

/// The responses at held values of one input, ascending.
struct Map {
    input: usize,
    held: Vec<(f64, Response)>,
}

pub fn identify(lab: &mut Lab) -> Attempt<Diagnosis> {
    let drives = lab.drives;
    let mut diagnosis = Diagnosis::default();
    require(drives.reference == drives.standard)?;
    for input in drives.causes() {
        let mut background = drives.held_witness();
        let mut span = [drives.usual(input), drives.furthest(input)];
        if drives.follows_cycle(input) {
            background = drives.steady(&background, None, background.steps());
            span = extremes(&[drives.standard.column(input), drives.witness.column(input)].concat()).into();
        }
        let map = Map::measure(lab, &background, input, extremes(&span))?;
        if map.change(lab) < LEAST_SHARE * lab.effect {
            continue;
        }
        let points = map.rule_out_switch(lab, &background)?;
        let misses = |drive: &Trace, response: &Response| (map.predict(lab, drive) - lab.level(response)).abs();
        require(misses(drives.witness, &lab.responses.test) <= WITNESS_TOLERANCE * lab.effect)?;
        if drives.causes().len() == 1 {
            require(misses(drives.standard, &lab.responses.standard) <= WITNESS_TOLERANCE * lab.effect)?;
        }
        diagnosis.score += map.validate(lab, &background)?;
        diagnosis.mechanism.clauses.push(Clause::new(Rule::Gradual { signal: input }, None));
        if diagnosis.lines.is_empty() {
            diagnosis.lines.push(points);
        }
    }
    require(diagnosis.mechanism.is_known())?;
    Ok(diagnosis)
}

impl Map {
    fn measure(lab: &mut Lab, background: &Trace, input: usize, (low, high): (f64, f64)) -> Attempt<Self> {
        let drives = lab.drives;
        let mut map = Self { input, held: Vec::new() };
        let mut wanted: Vec<f64> = spaced(low, high, INTERVALS).collect();
        while let Some(value) = wanted.pop().map(|value| drives.allowed(input, value)) {
            let Err(at) = map.held.binary_search_by(|(known, _)| known.total_cmp(&value)) else { continue };
            map.held.insert(at, (value, lab.run(&drives.holding(background, input, value))?));
            if wanted.is_empty() && map.held.len() < VALUE_LIMIT {
                let largest = LARGEST_SHARE * map.change(lab);
                let is_large =
                    |pair: &&[(f64, Response)]| (lab.level(&pair[1].1) - lab.level(&pair[0].1)).abs() > largest;
                wanted.extend(map.held.windows(2).filter(is_large).map(|pair| (pair[0].0 + pair[1].0) / 2.0));
            }
        }
        Ok(map)
    }

    fn levels(&self, lab: &Lab) -> Vec<f64> {
        self.held.iter().map(|(_, response)| lab.level(response)).collect()
    }

    fn change(&self, lab: &Lab) -> f64 {
        let (least, most) = extremes(&self.levels(lab));
        most - least
    }

    /// Gives the points that were tried.
    fn rule_out_switch(&self, lab: &mut Lab, background: &Trace) -> Attempt<Vec<Point>> {
        let drives = lab.drives;
        let family = |value: f64| drives.holding(background, self.input, value);
        let mut sweep = Sweep::new(&family, resolution(drives, self.input));
        sweep.points = self.held.iter().map(|(value, response)| Point::of(*value, response)).collect();
        let grid: Vec<f64> = self.held.iter().map(|(value, _)| *value).collect();
        require(sweep.first(lab, &grid, |_| true)?.is_none())?;
        let levels = self.levels(lab);
        let (least, most) = extremes(&levels);
        let nearest = |level: f64| {
            let distance = |at: &usize| (levels[*at] - level).abs();
            let at = (0..levels.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).ok_or(Failure::Refuted)?;
            let blocks =
                self.held[at].1.outputs.column(lab.watched).chunks(if lab.noise > 0.0 { NOISY_BLOCK } else { 1 });
            Ok::<_, Failure>(blocks.map(mean).collect::<Vec<_>>())
        };
        let [low, middle, high] = [nearest(least)?, nearest((least + most) / 2.0)?, nearest(most)?];
        let change = |at: usize| (high[at] - low[at]).abs();
        let is_partly_made = |at: &usize| PARTLY_MADE.contains(&((middle[*at] - low[*at]) / (high[*at] - low[*at])));
        let partly_made: f64 = (0..low.len()).filter(is_partly_made).map(change).sum();
        require(partly_made >= LEAST_PARTLY_MADE * (0..low.len()).map(change).sum::<f64>())?;
        Ok(sweep.points)
    }

    /// The mean of the watched output, if each step is as in a run that is held at that step's value.
    fn predict(&self, lab: &Lab, drive: &Trace) -> f64 {
        let at_step = |(step, value): (usize, &f64)| {
            let above = self.held.partition_point(|(held, _)| held < value).clamp(1, self.held.len() - 1);
            let [(from, first), (to, second)] =
                [above - 1, above].map(|at| (self.held[at].0, self.held[at].1.outputs.get(lab.watched, step)));
            first + (second - first) * (value - from) / (to - from)
        };
        mean(&drive.column(self.input).iter().enumerate().map(at_step).collect::<Vec<_>>())
    }

    /// Each drive changes from one new value to another. The seeds stay, since the map holds their noise.
    fn validate(&self, lab: &mut Lab, background: &Trace) -> Attempt<Score> {
        let drives = lab.drives;
        let values = self.held[0].0..=self.held[self.held.len() - 1].0;
        let steps = background.steps();
        let tolerance = (TOLERANCE * self.change(lab).max(lab.effect)).max(lab.noise_over(steps));
        for _ in 0..2 * TRIALS {
            let [first, second] = [(); 2].map(|()| lab.rng.random_range(values.clone()));
            let turn = lab.rng.random_range(steps / 4..=steps * 3 / 4);
            let drive = drives.with(background, self.input, &drives.course(self.input, first).until(turn).go(second));
            let response = lab.run(&drive)?;
            require((self.predict(lab, &drive) - lab.level(&response)).abs() <= tolerance)?;
        }
        Ok(Score::of(2 * TRIALS, 0, lab.repeats()))
    }
}
