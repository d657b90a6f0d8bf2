//! A contract in plain sentences.

use super::{Contract, Kind, Source};
use crate::exact::Exact;
use crate::text::{list, number, with_unit};

fn name_of(name: &str, source: &Source) -> String {
    match source {
        Source::Signal(_) => name.to_owned(),
        Source::Custom { formula, .. } => format!("{name} = {}", formula.text),
    }
}

impl Contract {
    /// `compares_parameters` says whether there is more than one combination of parameters.
    pub fn in_words(&self, compares_parameters: bool) -> String {
        let amount =
            |kappa: &Option<Exact>, unit: &str| with_unit(&kappa.clone().unwrap_or(Exact::ZERO).to_string(), unit);
        let free = || self.inputs.iter().filter(|term| term.is_free());
        let judged = list(self.outputs.iter().map(|term| name_of(&term.name, &term.source)));
        let varied = list(free().map(|term| name_of(&term.name, &term.source)));
        let by_f = |f: &str| format!("{judged} may move by at most f(x) = {f}, where x is the distance in {varied}");
        let mut text = match &self.kind {
            Kind::Clean => {
                format!("On every standard input, {judged} must be the same for all parameters of interest.")
            }
            Kind::Robust => {
                let tube = list(free().map(|term| match &term.source {
                    Source::Signal(_) => {
                        format!("{} stays within {} of the standard", term.name, amount(&term.kappa, &term.unit))
                    }
                    source => format!("{} stays within {}", name_of(&term.name, source), amount(&term.kappa, "")),
                }));
                let demand = list(self.outputs.iter().map(|term| {
                    let verb = if matches!(term.source, Source::Signal(_)) { "move by" } else { "be" };
                    let when = if term.on_measures { "" } else { " at any step" };
                    format!(
                        "{} may {verb} at most {}{when}",
                        name_of(&term.name, &term.source),
                        amount(&term.kappa, &term.unit)
                    )
                }));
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
        if compares_parameters && !matches!(self.kind, Kind::Clean) {
            text += " This holds between any two combinations of the parameters of interest.";
        }
        text
    }
}
