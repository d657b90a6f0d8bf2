//! What the standard's own inputs and results mean for a contract, whatever the tests show.

use std::collections::BTreeSet;

use super::{Behaviour, Contract, InputTerm, Measure, Source, within};
use crate::error::{Error, Result};
use crate::format::Warning;
use crate::text::{count, list, significant, with_bound, with_unit};

/// The runs of one standard input, with one combination of parameters.
pub struct StandardRuns<'a> {
    pub name: &'a str,
    /// Each behaviour, with how often it came.
    pub runs: Vec<(&'a Behaviour, u64)>,
}

impl InputTerm {
    /// Whether `from` and `to` hold this value of a standard, as they must.
    pub fn holds_standard(&self, value: f64) -> bool {
        let passed = self.kappa.as_ref().and_then(|kappa| kappa.to().limit_passed_by(&value).copied());
        passed.is_none_or(|limit| within((value - limit).abs(), 0.0, value.abs()))
    }

    /// The error for a standard that they do not hold. `value` is where it goes, in words.
    pub fn leaves_out(&self, standard: &str, value: &str) -> Error {
        let cause = format!(
            "the interval of `{}` in `kappa_i` does not include the standard \"{standard}\", which goes to {value}",
            self.name
        );
        Error::new(cause).fix(
            "widen `from` and `to`; they are values of the input itself, while `below` and `above` \
            are deviations from the standard",
        )
    }
}

impl Contract {
    /// Refuses a percentage of an output or measure that is 0 throughout the runs of a standard.
    pub fn check_percentages(&self, standard: &StandardRuns) -> Result<()> {
        for term in self.outputs.iter().filter(|term| term.kappa.as_ref().is_some_and(|kappa| kappa.is_relative())) {
            let Source::Signal(signal) = term.source else { continue };
            let values = standard.runs.iter().flat_map(|(run, _)| run.series(term.on_measures, signal));
            let mut values = values.filter(|value| !value.is_nan()).peekable();
            if values.peek().is_some() && values.all(|value| *value == 0.0) {
                let (name, standard) = (&term.name, standard.name);
                return Err(Error::new(format!(
                    "`{name}` is 0 on the standard \"{standard}\", so the percentage in `kappa_o` would allow no \
                     change at all"
                ))
                .fix(format!(
                    "give the bound in the signal's own unit, as in kappa_o = {{ {name} = {{ rise = 5 }} \
                    }}"
                )));
            }
        }
        Ok(())
    }

    /// A warning for each measure whose `limit` is exceeded on a standard. Runs that differ are judged by their mean.
    pub fn limit_warnings(&self, standards: &[StandardRuns]) -> Vec<Warning> {
        let warning = |(index, measure): (usize, &Measure)| {
            let limit = measure.limit?;
            let levels =
                standards.iter().filter_map(|standard| Some((standard.name, Level::of(&standard.runs, index)?)));
            let above: Vec<_> = levels.filter(|(_, level)| !within(level.mean - limit, 0.0, limit.abs())).collect();
            let (name, level) = above.iter().max_by(|a, b| a.1.mean.total_cmp(&b.1.mean))?;
            let (value, allowed) = with_bound(level.mean, limit);
            let mut message = format!(
                "On {}, {} is {}{}, above its limit of {}",
                if *name == "standard" {
                    "the standard itself".to_owned()
                } else {
                    format!("the standard itself ({name})")
                },
                measure.title(),
                with_unit(&value, &measure.unit),
                if level.varies { format!(" in the mean of {}", count(level.runs, "run")) } else { String::new() },
                with_unit(&allowed, &measure.unit),
            );
            let times = significant(level.mean / limit, 2);
            if limit > 0.0 && times != "1" {
                message += &format!(" ({times} times as much)");
            }
            let others: BTreeSet<&str> = above.iter().map(|(other, _)| *other).filter(|other| other != name).collect();
            if !others.is_empty() {
                message += &format!(". It is above the limit on {} too", list(others));
            }
            Some(Warning::new(Warning::LIMIT_EXCEEDED, message + "."))
        };
        self.measures.iter().enumerate().filter_map(warning).collect()
    }
}

/// One measure over the runs of one standard.
struct Level {
    mean: f64,
    runs: u64,
    varies: bool,
}

impl Level {
    fn of(runs: &[(&Behaviour, u64)], measure: usize) -> Option<Self> {
        let values =
            || runs.iter().map(|(run, weight)| (run.measures[measure], *weight)).filter(|(value, _)| value.is_finite());
        let (first, _) = values().next()?;
        let total: u64 = values().map(|(_, weight)| weight).sum();
        let mean = values().map(|(value, weight)| value * (weight as f64 / total as f64)).sum();
        Some(Self { mean, runs: total, varies: values().any(|(value, _)| value != first) })
    }
}
