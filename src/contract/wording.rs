//! A contract in plain sentences.

use super::{Bound, Contract, Direction, InputTerm, Kind, Margin, OutputTerm, Source, Strategy};
use crate::text::{list, number, percent, significant, with_unit};

/// A contract's own numbers are given as they were written, not rounded.
const DIGITS: i32 = 12;

/// A bound with its signal's unit.
pub struct BoundWords<'a> {
    pub bound: &'a Bound,
    pub unit: &'a str,
}

impl BoundWords<'_> {
    fn amount(&self, value: f64) -> String {
        with_unit(&significant(value, DIGITS), self.unit)
    }

    fn margin(&self, direction: Direction) -> Option<String> {
        Some(match self.bound.margin(direction)? {
            Margin::Absolute(distance) => self.amount(*distance),
            Margin::Share(share) => format!("{}%", significant(100.0 * share, DIGITS)),
        })
    }

    fn limits(&self) -> Option<String> {
        Some(match (self.bound.lowest, self.bound.highest) {
            (Some(lowest), Some(highest)) => {
                format!("between {} and {}", significant(lowest, DIGITS), self.amount(highest))
            }
            (Some(lowest), None) => format!("at least {}", self.amount(lowest)),
            (None, Some(highest)) => format!("at most {}", self.amount(highest)),
            (None, None) => return None,
        })
    }

    /// For a table or a legend, as in "±15 km/h" or "+50%, at most 120 mg/km".
    pub fn briefly(&self) -> String {
        let margins = match Direction::BOTH.map(|direction| self.margin(direction)) {
            [Some(below), Some(above)] if below == above => Some(format!("±{above}")),
            [Some(below), Some(above)] => Some(format!("−{below} to +{above}")),
            [Some(below), None] => Some(format!("down to −{below}")),
            [None, Some(above)] => Some(format!("up to +{above}")),
            [None, None] => None,
        };
        margins.into_iter().chain(self.limits()).collect::<Vec<_>>().join(", ")
    }

    /// Completes "the input stays ...".
    pub fn of_input(&self) -> String {
        let is_zero = |direction: Direction| self.bound.margin(direction) == Some(&Margin::Absolute(0.0));
        let margins = self.margin(Direction::Down).zip(self.margin(Direction::Up)).map(|(below, above)| match () {
            _ if below == above => format!("within {above} of the standard"),
            _ if is_zero(Direction::Up) => format!("at the standard or up to {below} below it"),
            _ if is_zero(Direction::Down) => format!("at the standard or up to {above} above it"),
            _ => format!("from {below} below to {above} above the standard"),
        });
        list(margins.into_iter().chain(self.limits()))
    }

    /// Completes "the output ...".
    fn of_output(&self) -> String {
        let margins = match Direction::BOTH.map(|direction| self.margin(direction)) {
            [Some(fall), Some(rise)] if fall == rise => Some(format!("may move by at most {rise}")),
            [Some(fall), Some(rise)] => Some(format!("may rise by at most {rise} or fall by at most {fall}")),
            [Some(fall), None] => Some(format!("may fall by at most {fall}")),
            [None, Some(rise)] => Some(format!("may rise by at most {rise}")),
            [None, None] => None,
        };
        list(margins.into_iter().chain(self.limits().map(|limits| format!("must be {limits}"))))
    }
}

fn name_of(title: &str, source: &Source) -> String {
    match source {
        Source::Signal(_) => title.to_owned(),
        Source::Custom { formula, .. } => format!("{title} = {}", formula.text),
    }
}

impl InputTerm {
    fn demand_in_words(&self) -> Option<String> {
        let words = BoundWords { bound: &self.kappa.as_ref()?.to(), unit: &self.unit };
        let name = name_of(self.title(), &self.source);
        Some(match self.source {
            Source::Signal(_) => format!("{name} stays {}", words.of_input()),
            Source::Custom { .. } => format!("{name} stays within {}", words.margin(Direction::Up)?),
        })
    }
}

impl OutputTerm {
    /// As in "NOx may rise by at most 50%". `None` where `f` gives the bound.
    pub fn demand_in_words(&self) -> Option<String> {
        let words = BoundWords { bound: &self.kappa.as_ref()?.to(), unit: &self.unit };
        let name = name_of(self.title(), &self.source);
        let when = if self.on_measures { "" } else { " at any step" };
        Some(match self.source {
            Source::Signal(_) => format!("{name} {}{when}", words.of_output()),
            Source::Custom { .. } => format!("{name} may be at most {}{when}", words.margin(Direction::Up)?),
        })
    }
}

impl Contract {
    /// `compares_parameters` says whether there is more than one combination of parameters.
    pub fn in_words(&self, compares_parameters: bool) -> String {
        let free = || self.inputs.iter().filter(|term| term.is_free());
        let wholes = || self.outputs.iter().filter(|term| self.whole_of(term).is_none());
        let judged = list(wholes().map(|term| name_of(term.title(), &term.source)));
        let varied = list(free().map(|term| name_of(term.title(), &term.source)));
        let by_f = |f: &str| format!("{judged} may move by at most f(x) = {f}, where x is the distance in {varied}");
        let text = match &self.kind {
            Kind::Clean => {
                format!("On every standard input, {judged} must be the same for all parameters of interest.")
            }
            Kind::Robust => {
                let tube = list(free().filter_map(InputTerm::demand_in_words));
                let demand = list(wholes().filter_map(OutputTerm::demand_in_words));
                if tube.is_empty() {
                    format!("On the standard input itself, {demand}.")
                } else {
                    format!("While {tube}, {demand}.")
                }
            }
            Kind::F { f } => format!("Against any standard input, {}.", by_f(&f.text)),
            Kind::Comprehensive { f, committed, lipschitz } => format!(
                "Standard inputs must give the same outputs for all parameters of interest. On committed inputs ({}), {}. \
                 On all other inputs it must be continuous{}.",
                committed.text,
                by_f(&f.text),
                lipschitz.as_ref().map_or(String::new(), |slope| format!(", moving by at most {slope} times x")),
            ),
        };
        text + &self.further_terms_in_words(compares_parameters)
    }

    /// The same without the inputs' bounds, for a page that lists those. `None` unless each input has a bound of its own.
    pub fn demand_in_words(&self, compares_parameters: bool) -> Option<String> {
        let is_own = |term: &InputTerm| matches!(term.source, Source::Signal(_));
        let is_listed = matches!(self.kind, Kind::Robust) && self.inputs.iter().all(is_own);
        let wholes = self.outputs.iter().filter(|term| self.whole_of(term).is_none());
        let demand = list(wholes.filter_map(OutputTerm::demand_in_words));
        (is_listed && self.inputs.iter().any(InputTerm::is_free))
            .then(|| format!("{demand}.{}", self.further_terms_in_words(compares_parameters)))
    }

    /// The sentences that follow the bounds, each after a space.
    fn further_terms_in_words(&self, compares_parameters: bool) -> String {
        let mut text = self.comparisons_in_words();
        if self.has_limits() {
            text += " A greatest or least value binds the standard too.";
        }
        let allowed = [
            (self.variations.tau > 0.0).then(|| format!("shifted in time by up to {} s", number(self.variations.tau))),
            self.variations.twice.then(|| "driven twice".to_owned()),
            self.variations.reordered.then(|| "driven with its phases reordered".to_owned()),
        ];
        if allowed.iter().any(Option::is_some) {
            text += &format!(
                " The standard may also be {}.",
                allowed.into_iter().flatten().collect::<Vec<_>>().join(", or ")
            );
        }
        text += &self.driving_in_words();
        if compares_parameters && !matches!(self.kind, Kind::Clean) {
            text += " This holds between any two combinations of the parameters of interest.";
        }
        if !self.declared.is_empty() {
            let names = list(self.declared.iter().map(|strategy| format!("“{}”", strategy.name)));
            text += &format!(" Exceptions are made for what the manufacturer declared: {names}.");
        }
        text
    }

    /// The sentences for `per_phase`, `repeat` and `drivable`, each after a space.
    fn driving_in_words(&self) -> String {
        let mut text = String::new();
        let mut by_phase: Vec<usize> = self.outputs.iter().filter_map(|term| self.whole_of(term)).collect();
        by_phase.dedup();
        if !by_phase.is_empty() {
            let names = list(by_phase.into_iter().map(|measure| self.measures[measure].title()));
            text += &format!(" The bound on the change in {names} also holds in each phase of the cycle.");
        }
        if self.variations.is_repeated() {
            let passes = self.variations.passes;
            text +=
                &format!(" The cycle may be driven up to {passes} times in a row, and each pass is judged on its own.");
        }
        if self.drivable {
            text += " The speed keeps to what a driver can and would do.";
        }
        text
    }

    fn comparisons_in_words(&self) -> String {
        let compared = [
            self.compare.sets.then(|| "single runs".to_owned()),
            self.compare.mean.then(|| "the means of many runs".to_owned()),
            self.compare.quantiles.map(|slack| format!("their quantiles, give or take {} of runs", percent(slack))),
        ];
        match self.compare.has_averages() {
            true => format!(" Where runs vary, this holds for {}.", list(compared.into_iter().flatten())),
            false => String::new(),
        }
    }

    /// As in "NOx may rise by at most 400 mg/km". `None` if no effect was declared.
    pub fn effect_in_words(&self, strategy: &Strategy) -> Option<String> {
        let terms =
            self.outputs.iter().zip(strategy.effect.as_ref()?).filter(|(term, _)| self.whole_of(term).is_none());
        Some(list(
            terms.filter_map(|(term, kappa)| OutputTerm { kappa: kappa.clone(), ..term.clone() }.demand_in_words()),
        ))
    }
}
