//! What a verdict on a recording rests on, and how each file was read.

use crate::format::{BoundKind, Fact, Record};
use crate::report::typeset::{Align, Flow, Table};
use crate::report::wording::{self, BLANK};
use crate::text::{Rounding, count, figure_against, percent, seconds, titled, with_unit};

pub fn write(flow: &mut Flow, record: &Record) {
    let Some(monitor) = &record.monitor else { return };
    flow.section("How the files were read");
    flow.subsection(&format!("Recording: {}", monitor.recording.file));
    flow.facts(&monitor.recording.facts());
    for (index, pass) in monitor.passes.iter().enumerate() {
        flow.subsection(&format!("Pass {}: {}", index + 1, pass.verdict));
        flow.facts(&[vec![("Start".to_owned(), seconds(pass.start))], measures(record, &pass.measures)].concat());
    }
    for repeat in &monitor.repeats {
        flow.subsection(&format!("Repeat: {}", repeat.reading.file));
        flow.facts(&[repeat.reading.facts(), measures(record, &repeat.measures)].concat());
    }
    for run in &monitor.standards {
        flow.subsection(&format!("Standard run of {}: {}", run.standard, run.reading.file));
        let mut facts = run.reading.facts();
        facts.extend(measures(record, &run.measures));
        facts.extend(run.driving.iter().map(|driving| ("Driving".to_owned(), driving.describe())));
        flow.facts(&facts);
    }
}

fn measures(record: &Record, values: &[Option<f64>]) -> Vec<Fact> {
    let facts = record.measures.iter().zip(values).filter_map(|(measure, value)| {
        let value = figure_against((*value)?, measure.limit.as_slice());
        let text = format!("{} = {}", measure.signal.title(), with_unit(&value, &measure.signal.unit));
        Some(("Measure".to_owned(), text))
    });
    facts.collect()
}

pub fn guard_bands(flow: &mut Flow, record: &Record) {
    let bands = record.monitor.as_ref().map_or(&[][..], |monitor| &monitor.guard_bands);
    let Some(first) = bands.first() else { return };
    flow.section("Guard band");
    let mut columns = vec![("Judged", Align::Left)];
    let figures = ["Repeat-\nability", "Uncer-\ntainty", "Runs", "Mean", "Passes\nup to", "Bound", "Fails\nfrom"];
    columns.extend(figures.map(|title| (title, Align::Right)));
    columns.push(("Criterion", Align::Left));
    let mut table = Table::new(&columns);
    for band in bands {
        let Some(measure) = record.measures.iter().find(|measure| measure.signal.name == band.measure) else {
            continue;
        };
        let part = match band.kind {
            BoundKind::Change | BoundKind::Rise => "rise",
            BoundKind::Fall => "fall",
            BoundKind::Max => "greatest value",
            BoundKind::Min => "least value",
        };
        let side = if band.of_standard { " on the standard" } else { "" };
        let rounding = band.rounding(Rounding::of([band.standard, band.test]).given(band.uncertainty_of_means()));
        let figure = |value: f64| rounding.value(value);
        let cell = |value: Option<f64>, write: &dyn Fn(f64) -> String| value.map_or(BLANK.to_owned(), write);
        table.row([
            format!("{}, {part}{side}", titled(measure.signal.title(), &measure.signal.unit)),
            cell(band.repeatability, &percent),
            cell(band.uncertainty, &percent),
            band.test_runs.to_string(),
            figure(band.test),
            cell(band.passes_to, &figure),
            rounding.bound(band.at_bound),
            cell(band.fails_from, &figure),
            wording::conformity_briefly(record, band.verdict).to_owned(),
        ]);
    }
    flow.table(table);
    flow.keep_with_next();
    let shared = match first.decisions {
        1 => String::new(),
        several => format!(", which {} share", count(several as u64, "decision")),
    };
    flow.note(&format!(
        "Between “passes up to” and “fails from”, scatter and uncertainty leave the result open. The bound is set from {}. \
         With a repeatability, the chance of a wrong decision is at most {}{shared}, and a mean is estimated from the \
         logarithms of the runs, so it may differ a little from their plain average.",
        count(first.standard_runs as u64, "standard run"),
        percent(1.0 - first.confidence)
    ));
}
