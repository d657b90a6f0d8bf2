//! For the annex: the fresh runs that confirmed a finding, or left a suspect undecided.

use super::findings::DRAWN;
use crate::error::Result;
use crate::format::{Confirmation, Count, Record, Samples, Sequential};
use crate::report::chart;
use crate::report::neutral::neutral;
use crate::report::typeset::{Align, Flow, Table};
use crate::text::{count, distinguish, figure_against, grouped, measured, percent};

pub fn write(flow: &mut Flow, record: &Record) -> Result<()> {
    let findings = || record.findings_by_rank().into_iter().take(DRAWN);
    if findings().any(|(_, finding)| finding.confirmation.is_some() || finding.samples.is_some()) {
        flow.section("Confirmation");
    }
    for (index, finding) in findings() {
        if let Some(confirmed) = &finding.confirmation {
            if record.findings.len() > 1 {
                flow.label(&format!("Finding {}", index + 1));
            }
            runs(flow, confirmed);
        }
        if let Some(both) = &finding.samples {
            samples(flow, both, !finding.is_about_averages())?;
        }
    }
    Ok(())
}

fn sequential_test(flow: &mut Flow, test: &Sequential, alpha: Option<f64>) {
    let pairs = count(test.pairs, "fresh pair");
    let (evidence, needed) = distinguish(test.evidence, test.needed);
    flow.paragraph(&match alpha {
        Some(alpha) => format!(
            "After {pairs} of runs, the evidence stood at {evidence}, where {needed} confirms a failure. If the criterion were met, it \
             would ever reach that value with a chance of at most {} (a sequential test by Ville's inequality).",
            percent(alpha),
        ),
        None => format!("{pairs} of runs gave identical results, so no probability is estimated."),
    });
}

pub fn runs(flow: &mut Flow, confirmation: &Confirmation) {
    let Confirmation { region, shown, matched, rarity, alpha, .. } = confirmation;
    let (shows, lacks) = if confirmation.shown_by_standard { ("standard", "test") } else { ("test", "standard") };
    flow.paragraph(&format!(
        "What to look for was written down before these fresh runs were made: {}",
        neutral(region)
    ));
    flow.keep_with_next();
    if let Some(sequential) = &confirmation.sequential {
        return sequential_test(flow, sequential, *alpha);
    }
    let mut columns =
        vec![("Side", Align::Left), ("Event", Align::Left), ("Runs", Align::Right), ("Hits", Align::Right)];
    if alpha.is_some() {
        columns.extend(
            ["Probability,\nat least", "Probability,\nat most", "A failure\nneeds"].map(|title| (title, Align::Right)),
        );
    }
    let mut table = Table::new(&columns);
    let mut row = |side: &str, event: &str, count: &Count, needs: &str| {
        let cells = [side.to_owned(), event.to_owned(), grouped(count.runs), grouped(count.hits)];
        let bounds =
            [share(count.lower, *rarity), share(count.upper, *rarity), format!("{needs} {}", percent(*rarity))];
        table.row(cells.into_iter().chain(bounds).take(columns.len()));
    };
    let is_fault = confirmation.frozen.is_none();
    row(shows, if is_fault { "fails in this way" } else { "shows the behaviour" }, shown, "≥");
    row(lacks, if is_fault { "fails in any way" } else { "comes within the bound of it" }, matched, "<");
    flow.table(table);
    flow.keep_with_next();
    flow.note(&match alpha {
        Some(alpha) => {
            format!("Exact one-sided Clopper-Pearson bounds, each with a chance of error of {}.", percent(*alpha))
        }
        None => "Repeats of each side gave identical results, so no probability is estimated.".to_owned(),
    });
}

/// A probability with the digits that show on which side of the threshold it lies.
fn share(probability: f64, threshold: f64) -> String {
    format!("{}%", figure_against(100.0 * probability, &[100.0 * threshold]))
}

fn samples(flow: &mut Flow, samples: &Samples, is_of_sets: bool) -> Result<()> {
    if !is_of_sets {
        let caption = format!("Samples of {} from the confirming runs, thinned where there were many.", samples.signal);
        flow.figure(vec![chart::samples(samples, "test", false).draw(flow.width, 80.0)?], &caption);
        return Ok(());
    }
    let [there, back] =
        [samples.witness_to_standard, samples.standard_to_witness].map(|gap| measured(gap, &samples.unit));
    let estimate = measured(samples.witness_to_standard.max(samples.standard_to_witness), &samples.unit);
    if !chart::has_spread(samples) {
        flow.note(&format!(
            "The Hausdorff distance between the two samples is {estimate}; it is an estimate from these runs."
        ));
        return Ok(());
    }
    let caption = format!(
        "Samples of {} from the confirming runs, thinned where there were many. Their Hausdorff distance, {estimate}, is only an estimate of the distance between all that \
         the two sides can do. A value of the test lies up to {there} from the standard's sample, and a value of the \
         standard up to {back} from the test's.",
        samples.signal
    );
    flow.figure(vec![chart::samples(samples, "test", true).draw(flow.width, 80.0)?], &caption);
    Ok(())
}
