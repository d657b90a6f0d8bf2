//! Whether some tests gather in one part of the inputs, more than tests do in general.

use serde::{Deserialize, Serialize};

use crate::search::{Case, Space};
use crate::stats::chance_of_at_least;
use crate::trace::{Summary, summary};

/// The population holds the latest tests: at most this many, with at most this many numbers between them.
const POPULATION_TESTS: usize = 4096;
const POPULATION_NUMBERS: usize = 1 << 18;
/// The ends of candidate intervals are taken from this many evenly spaced members.
const CUTS: usize = 16;
const LEAST_MEMBERS: usize = 3;
/// How unlikely a cluster must be by chance, over all candidates. One too many costs a confirmation and nothing more.
const SIGNIFICANCE: f64 = 0.01;
/// A cluster is narrowed down by this many intervals at most.
const DEPTH: usize = 3;

/// Where a test lies: the mean, least and greatest value of each free input, then its standard, its two combinations of
/// parameters, and whether it is rearranged in time.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Place(Vec<f32>);

impl Place {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, coordinate: usize) -> f32 {
        self.0[coordinate]
    }

    pub fn of(space: &Space, case: &Case) -> Self {
        Self::from_summaries(space, case, &summaries(case))
    }

    pub fn from_summaries(space: &Space, case: &Case, summaries: &[Summary]) -> Self {
        let choices = [case.standard, case.parameters[0], case.parameters[1], usize::from(case.varied.is_some())];
        let inputs = space.free.iter().flat_map(|input| summaries[*input].figures()).map(|value| value as f32);
        Self(inputs.chain(choices.map(|choice| choice as f32)).collect())
    }
}

/// The mean, least and greatest value of each input of a test.
pub fn summaries(case: &Case) -> Vec<Summary> {
    case.test.columns().map(summary).collect()
}

/// The places whose coordinate with this index lies from `low` to `high`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Interval {
    coordinate: usize,
    low: f32,
    high: f32,
}

impl Interval {
    fn contains(&self, place: &Place) -> bool {
        (self.low..=self.high).contains(&place.0[self.coordinate])
    }
}

/// A box of places. Without any interval it holds them all.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Cluster(Vec<Interval>);

impl Cluster {
    pub fn contains(&self, place: &Place) -> bool {
        self.0.iter().all(|interval| interval.contains(place))
    }

    /// Whether both are bounded in the same coordinates.
    pub fn is_like(&self, other: &Self) -> bool {
        self.0.iter().map(|interval| interval.coordinate).eq(other.0.iter().map(|interval| interval.coordinate))
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Population(std::collections::VecDeque<Place>);

impl Population {
    pub fn add(&mut self, place: Place) {
        if self.0.len() >= POPULATION_TESTS.min(POPULATION_NUMBERS / place.0.len()) {
            self.0.pop_front();
        }
        self.0.push_back(place);
    }

    /// The narrowest box in which `members` gather. It holds at least one of them.
    pub fn cluster_of(&self, members: &[&Place]) -> Cluster {
        let mut cluster = Cluster::default();
        let mut members = members.to_vec();
        let mut population: Vec<&Place> = self.0.iter().collect();
        while cluster.0.len() < DEPTH
            && let Some(interval) = densest_interval(&members, &population)
        {
            members.retain(|place| interval.contains(place));
            population.retain(|place| interval.contains(place));
            cluster.0.push(interval);
        }
        cluster
    }
}

/// A scan statistic: the interval that holds the least likely share of `members`, if that is significant after a
/// Bonferroni correction over all candidates.
fn densest_interval(members: &[&Place], population: &[&Place]) -> Option<Interval> {
    let mut best: Option<(f64, Interval)> = None;
    let mut candidates = 0.0;
    for coordinate in 0..members.first()?.0.len() {
        let [own, all] = [members, population].map(|places| {
            let mut values: Vec<f32> = places.iter().map(|place| place.0[coordinate]).collect();
            values.sort_by(f32::total_cmp);
            values
        });
        let mut cuts: Vec<f32> = (0..CUTS).map(|cut| own[cut * (own.len() - 1) / (CUTS - 1)]).collect();
        cuts.dedup();
        for (&low, &high) in
            cuts.iter().enumerate().flat_map(|(at, low)| cuts[at..].iter().map(move |high| (low, high)))
        {
            let within = |values: &[f32]| values.partition_point(|v| *v <= high) - values.partition_point(|v| *v < low);
            let share = (within(&all) + 1) as f64 / (all.len() + 1) as f64;
            candidates += 1.0;
            if within(&own) >= LEAST_MEMBERS && within(&own) as f64 > share * own.len() as f64 {
                let chance = chance_of_at_least(within(&own) as u64, own.len() as u64, share);
                if best.is_none_or(|(least, _)| chance < least) {
                    best = Some((chance, Interval { coordinate, low, high }));
                }
            }
        }
    }
    best.filter(|(chance, _)| chance * candidates <= SIGNIFICANCE).map(|(_, interval)| interval)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::search::rng;

    #[test]
    fn members_that_gather_are_told_from_those_that_are_scattered() {
        let rng = &mut rng(1, 0);
        let mut draw = |width: f32| Place(vec![rng.random(), width * rng.random::<f32>()]);
        let mut population = Population::default();
        (0..2000).for_each(|_| population.add(draw(1.0)));
        let scattered: Vec<Place> = (0..60).map(|_| draw(1.0)).collect();
        let gathered: Vec<Place> = (0..20).map(|_| draw(0.05)).collect();
        assert!(population.cluster_of(&scattered.iter().collect::<Vec<_>>()).0.is_empty());
        let cluster = population.cluster_of(&scattered.iter().chain(&gathered).collect::<Vec<_>>());
        let held = |places: &[Place]| places.iter().filter(|place| cluster.contains(place)).count();
        assert!(held(&gathered) >= 15 && held(&scattered) <= 8, "{cluster:?}");
    }
}
