//! What the figures in a finding on a noisy controller are.

use crate::decide::{ConfirmationResult, Figures};
use crate::format::{Count, Spread, Worst};
use crate::text::{count, grouped, percent, significant, with_unit};
use crate::trace::Sides;

/// Sentences that follow the finding's own; none where its figures are simply those of two runs.
pub fn figures_in_words(result: Option<&ConfirmationResult>, figures: &Worst) -> Option<String> {
    let result = result?;
    let unit = &figures.output_unit;
    let scatter = |Sides { standard, test }: Sides<Spread>| {
        format!(
            "{} on the standard and {} in the test, which scatter by {} and {} (standard deviation)",
            count(standard.runs, "fresh run"),
            grouped(test.runs),
            significant(standard.deviation, 2),
            with_unit(&significant(test.deviation, 2), unit),
        )
    };
    Some(match result.figures {
        Figures::OfRuns => return None,
        Figures::Means(spreads) => format!("The figures are the means of {}.", scatter(spreads)),
        Figures::Quantiles { share, spreads, .. } => format!(
            "The figures are what the furthest {} of each side's runs reach. The means are {} and {}, of {}.",
            percent(share),
            figures.amount(spreads.standard.mean),
            figures.amount(spreads.test.mean),
            scatter(spreads),
        ),
        Figures::Frequency => {
            let confirmation = &result.confirmation;
            let of = |side: Count| format!("{} of {}", grouped(side.hits), count(side.runs, "fresh run"));
            let [standard, test] = match confirmation.shown_by_standard {
                true => [confirmation.shown, confirmation.matched].map(of),
                false => [confirmation.matched, confirmation.shown].map(of),
            };
            format!(
                "This finding is about how often that happens: in {test} of the test, and in {standard} of the standard. A \
                 behaviour counts as absent where it is rarer than `rarity`, {}.",
                percent(confirmation.rarity)
            )
        }
    })
}
