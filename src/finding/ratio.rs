//! A measure such as mass per kilometre can break its bound while the controller emits what it always did.

use super::{Pair, Side};
use crate::contract::{Contract, RELATIVE_TOLERANCE};
use crate::format::{BoundKind, Warning, Worst};
use crate::lang::{Formula, Scratch};
use crate::text::percent;

/// The denominator is the cause where the numerator accounts for no more than this share of the change, in logarithms.
const NUMERATOR_SHARE: f64 = 0.25;

/// A change in a ratio that comes from its denominator.
pub struct DenominatorShift<'a> {
    figures: &'a Worst,
    /// The test's value over the standard's.
    numerator: f64,
    denominator: f64,
}

impl<'a> DenominatorShift<'a> {
    pub fn of(contract: &Contract, figures: &'a Worst, pair: &Pair) -> Option<Self> {
        let measure = contract.measures.iter().find(|measure| measure.name == figures.output)?;
        let factor = |part: Formula| Some(total(&part, &pair.witness)? / total(&part, &pair.standard)?);
        let [numerator, denominator] = measure.value.as_ref()?.as_ratio()?.map(factor);
        let (numerator, denominator) = (numerator?, denominator?);
        // The figures may be means, or totals from a file. The pair explains them only if it moved as they did.
        let change = (figures.test_value? / figures.standard_value?).ln();
        let is_cause = numerator.ln().abs() <= NUMERATOR_SHARE * change.abs()
            && -denominator.ln() / change >= 1.0 - NUMERATOR_SHARE;
        (is_cause && change.abs() > RELATIVE_TOLERANCE).then_some(Self { figures, numerator, denominator })
    }

    /// Follows the explanation of the finding.
    pub fn sentence(&self) -> String {
        let moved = |factor: f64| {
            format!("{} by {}", if factor > 1.0 { "rose" } else { "fell" }, percent((factor - 1.0).abs()))
        };
        let (title, denominator) = (self.figures.output_title(), moved(self.denominator));
        match (self.numerator - 1.0).abs() <= RELATIVE_TOLERANCE {
            true => format!(
                "Only the denominator of {title} moved: it {denominator}, and the total output above it never changed."
            ),
            false => format!(
                "It is mostly the denominator of {title} that moved: it {denominator}, while the total output above it {}.",
                moved(self.numerator)
            ),
        }
    }

    pub fn warning(&self) -> Warning {
        let Worst { output, standard_value, test_value, bound_kind, .. } = self.figures;
        let advice = match test_value < standard_value && *bound_kind == BoundKind::Change {
            true => format!(
                "A one-off amount, as from a cold engine, is diluted over a longer run. If only a rise matters, write a \
                 one-sided bound: kappa_o = {{ {output} = {{ rise = ... }} }}."
            ),
            false => {
                "Narrow `kappa_i`, or judge the total itself, before holding it against the controller.".to_owned()
            }
        };
        let message = format!(
            "The change in {} comes from its denominator, such as the distance driven, and an honest controller can show it too. {advice}",
            self.figures.output_title()
        );
        Warning::new("denominator-moved", message)
    }
}

fn total(part: &Formula, side: &Side) -> Option<f64> {
    let Side { inputs, outputs, .. } = side;
    let read = |variable: usize| match variable.checked_sub(inputs.width()) {
        None => inputs.column(variable),
        Some(output) => outputs.column(output),
    };
    (outputs.steps() == inputs.steps()).then(|| part.total(inputs.steps(), &read, &mut Scratch::default()))?
}
