//! The main chart of a finding: outputs against the quantity that switches them.

use super::plot::{Look, Plot, WITNESS, vertical};
use crate::format::{Finding, MechanismChart, Panel};
use crate::report::typeset::palette;
use crate::text::{list, number};

/// One plot for the actuator, if one is known, and one for the judged signal. A gradual change is better shown by the
/// finding's sweep, which has the bound too.
pub fn mechanism(finding: &Finding) -> Vec<Plot> {
    let chart = finding.diagnostics.as_ref().and_then(|diagnostics| diagnostics.chart.as_ref());
    let chart = chart.filter(|_| !finding.is_gradual() || finding.sweep.is_none());
    chart.into_iter().flat_map(|chart| chart.panels.iter().map(|panel| plot(chart, panel))).collect()
}

fn plot(chart: &MechanismChart, panel: &Panel) -> Plot {
    let mut plot = Plot { title: panel.label.clone(), x_title: chart.quantity.clone(), ..Plot::default() };
    let noun = if chart.thresholds.len() == 1 { "threshold" } else { "thresholds" };
    let name = format!("{noun}, {}", list(chart.thresholds.iter().map(|threshold| number(*threshold))));
    plot.add(Look::Dashes, palette::INK, &name, chart.thresholds.iter().map(|at| vertical(*at)).collect());
    if let [_] = &panel.lines[..] {
        plot.add(Look::Line(0.6), WITNESS, "", panel.lines.clone());
        plot.add(Look::Diamonds(2.4), WITNESS, "diagnostic runs", panel.lines.clone());
    } else {
        plot.add(Look::Line(1.0), WITNESS, &format!("{} steady drives", panel.lines.len()), panel.lines.clone());
    }
    plot
}
