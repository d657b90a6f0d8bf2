//! The main chart of a finding: outputs against the quantity that switches them.

use super::plot::{Look, Plot, WITNESS};
use crate::format::{Finding, MechanismChart, Panel};

/// One plot for the actuator, if one is known, and one for the judged signal. A gradual change is better shown by the
/// finding's sweep, which has the bound too.
pub fn mechanism(finding: &Finding) -> Vec<Plot> {
    let chart = finding.diagnostics.as_ref().and_then(|diagnostics| diagnostics.chart.as_ref());
    let chart = chart.filter(|_| !finding.is_gradual() || finding.sweep.is_none());
    chart.into_iter().flat_map(|chart| chart.panels.iter().map(|panel| plot(chart, panel))).collect()
}

fn plot(chart: &MechanismChart, panel: &Panel) -> Plot {
    let mut plot = Plot { title: panel.label.clone(), x_title: chart.quantity.clone(), ..Plot::default() };
    plot.add_thresholds(&chart.thresholds);
    if let [_] = &panel.lines[..] {
        plot.add(Look::Line(0.6), WITNESS, "", panel.lines.clone());
        plot.add(Look::Diamonds(2.4), WITNESS, "diagnostic runs", panel.lines.clone());
    } else {
        plot.add(
            Look::Line(1.0),
            WITNESS,
            &format!("{} drives at steady speeds", panel.lines.len()),
            panel.lines.clone(),
        );
    }
    plot
}
