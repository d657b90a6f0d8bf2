//! `per_phase`: a measure of one phase of the cycle is a measure of its own, under the bound of the whole.

use std::ops::{Range, RangeInclusive};

use super::{Contract, Measure, OutputTerm, Source};

/// A named part of a cycle.
#[derive(Debug, Clone)]
pub struct Phase {
    pub name: String,
    /// For each standard that has it: the lengths of that standard's runs, and the phase's steps within them.
    pub places: Vec<(RangeInclusive<usize>, Range<usize>)>,
}

impl Phase {
    /// Its steps in a run of `steps` steps; `None` in a run of a cycle that lacks it.
    pub fn within(&self, steps: usize) -> Option<Range<usize>> {
        let (_, own) = self.places.iter().find(|(lengths, _)| lengths.contains(&steps))?;
        Some(own.start..own.end.min(steps)).filter(|own| !own.is_empty())
    }
}

impl Contract {
    /// Adds `name`, which is the measure with the index `whole` in one phase. Legal limits, `max` and `min` are set for
    /// a whole cycle, so only the bound on the change from the standard carries over.
    pub fn add_phase(&mut self, whole: usize, name: String, phase: Phase) {
        let measure = &self.measures[whole];
        let label = Some(format!("{} in the {} phase", measure.title(), phase.name.replace('_', " ")));
        let judges_whole = |term: &&OutputTerm| term.on_measures && term.source.signals() == [whole];
        let term = self.outputs.iter().find(judges_whole).map(|term| OutputTerm {
            name: name.clone(),
            label: label.clone(),
            source: Source::Signal(self.measures.len()),
            kappa: term.kappa.clone().map(|kappa| crate::format::Bound { lowest: None, highest: None, ..kappa }),
            ..term.clone()
        });
        let is_bounded =
            |term: &OutputTerm| term.kappa.as_ref().is_none_or(|kappa| kappa.below.is_some() || kappa.above.is_some());
        let measure = Measure { name, label, limit: None, phase: Some((whole, phase)), ..measure.clone() };
        self.measures.push(measure);
        self.outputs.extend(term.filter(is_bounded));
    }

    /// The measure that `term` judges a phase of, if it is such a term.
    pub fn whole_of(&self, term: &OutputTerm) -> Option<usize> {
        match term.source {
            Source::Signal(measure) if term.on_measures => {
                self.measures[measure].phase.as_ref().map(|(whole, _)| *whole)
            }
            _ => None,
        }
    }

    /// The key of this contract that only sampling and the monitor can honour, if it has one. `per_phase` comes first.
    pub fn driving_key(&self) -> Option<&'static str> {
        let keys = [
            (self.measures.iter().any(|measure| measure.phase.is_some()), "per_phase"),
            (self.variations.is_repeated(), "repeat"),
            (self.drivable, "drivable"),
        ];
        keys.into_iter().find_map(|(is_set, key)| is_set.then_some(key))
    }
}
