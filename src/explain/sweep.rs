//! The chart of a sweep: the judged signal against the input that triggers a finding.

use crate::contract::Source;
use crate::decide::Evaluator;
use crate::format::Sweep;
use crate::search::Case;
use crate::shrink::SweepData;
use crate::text::titled;
use crate::trace::Signal;

/// `evaluator` took the readings of the sweep around `case`. `None` where they show nothing that can be drawn.
pub fn chart(sweep: &SweepData, inputs: &[Signal], evaluator: &Evaluator, case: &Case) -> Option<Sweep> {
    let mut values = evaluator.standard_values()?;
    let term = evaluator.term()?;
    let signal = &inputs[sweep.input];
    let input_name = match sweep.level {
        Some(_) => signal.title().to_owned(),
        None => format!("{}, less the standard's", signal.title()),
    };
    let level = sweep.level.unwrap_or(0.0);
    let finite = sweep.points.iter().filter(|(_, value)| value.is_finite());
    let mut points: Vec<(f64, f64)> = finite.map(|(offset, value)| (level + offset, *value)).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let kappa = term.kappa.as_ref().map(|kappa| kappa.to::<f64>());
    let mut output_name = term.title().to_owned();
    let mut standard = 0.0;
    let mut allowed = kappa.as_ref().and_then(|kappa| Some((0.0, *kappa.plain()?)));
    if evaluator.reads_value(case) {
        values.sort_by(f64::total_cmp);
        standard = *values.get(values.len() / 2)?;
        // JSON has no infinity, so a band that is open at one end stops at the last point.
        let (least, most) =
            points.iter().fold((standard, standard), |(least, most), (_, value)| (least.min(*value), most.max(*value)));
        let closed = |end: f64, last: f64| if end.is_finite() { end } else { last };
        allowed = kappa
            .map(|kappa| (closed(kappa.band(values[0]).0, least), closed(kappa.band(values[values.len() - 1]).1, most)))
            .filter(|(low, high)| low <= high);
    } else if matches!(term.source, Source::Signal(_)) {
        output_name = format!("change in {}", term.title());
    }
    (points.len() > 1).then(|| Sweep {
        input_label: titled(&input_name, &signal.unit),
        output_label: titled(&output_name, &term.unit),
        points,
        standard: (level, standard),
        allowed,
        thresholds: sweep.edges.iter().filter_map(|edge| edge.threshold(level)).collect(),
    })
}
