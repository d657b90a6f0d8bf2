//! The charts and the table that show one pair of runs.

use crate::contract::BoundWords;
use crate::error::Result;
use crate::finding::Side;
use crate::format::{Basis, Spread};
use crate::report::case::{Case, Subject};
use crate::report::typeset::{Align, Flow, Table};
use crate::report::wording::{self, BLANK, heading};
use crate::text::{capitalised, count, figure_against, list, times_limit, unit_symbol, with_unit};

/// The plotting area of a chart that only has the two sides as rows.
const ROWS_HEIGHT: f32 = 54.0;

pub const INPUTS_THAT_DIFFER: &str = "Inputs that differ";
pub const CYCLE: &str = "Cycle";

/// The most inputs and outputs that are drawn for the leading pair.
const INPUTS_DRAWN: usize = 4;
const OUTPUTS_DRAWN: usize = 5;

/// One figure with a chart for each of `subjects`, which are all inputs or all outputs and measures.
pub fn figure(flow: &mut Flow, case: &Case, subjects: &[Subject], height: f32) -> Result<()> {
    let Some(first) = subjects.first() else { return Ok(()) };
    let views = |subject: &Subject| {
        let close_up = case.close_up(*subject);
        [(close_up.is_none() || case.moves(*subject)).then(|| case.plot(*subject)), close_up]
    };
    let plots: Vec<_> = subjects.iter().flat_map(views).flatten().collect();
    let charts =
        plots.iter().map(|plot| plot.draw(flow.width, if plot.rows.is_empty() { height } else { ROWS_HEIGHT }));
    let charts = charts.collect::<Result<_>>()?;
    let names = list(subjects.iter().map(|subject| case.signal(*subject).title()));
    let standard = match case.pair.standard_name.as_str() {
        "" | "standard" => format!("the {}", case.own()),
        name => format!("the {} ({name})", case.own()),
    };
    let variation = case.pair.variation.as_ref().map_or(String::new(), |variation| format!(" ({variation})"));
    let mut caption = match case.samples(*first) {
        [_, []] => format!("The values of {names} on {standard}. The {} has none.", case.other()),
        _ => format!("The {}{variation} against {standard}: {names}.", case.other()),
    };
    let is_input = matches!(first, Subject::Input(_));
    if plots.iter().any(|plot| plot.has_band()) {
        caption += if is_input {
            " The criterion covers inputs in the shaded band."
        } else {
            " The criterion allows values in the shaded band."
        };
    }
    let noisy = case.record.statistics.as_ref().is_some_and(|statistics| statistics.noisy);
    if !is_input && noisy && !matches!(first, Subject::Measure(_)) {
        caption += " This is one run of each side; the controller varies from run to run.";
    } else if !is_input && case.finding.is_some_and(|finding| finding.basis == Basis::Exhaustive) {
        caption += " Where the model has a choice, this is one of its possible runs.";
    }
    flow.figure(charts, &caption);
    Ok(())
}

/// The charts of a pair, but for the one that the first page `shown` already.
pub fn figures(flow: &mut Flow, case: &Case, shown: Option<Subject>, in_full: bool) -> Result<()> {
    let mut inputs = case.inputs();
    // The facts give a steady input's two values.
    inputs.retain(|input| case.differs(*input) && case.levels(*input).is_none());
    inputs.truncate(if in_full { INPUTS_DRAWN } else { 2 });
    let mut outputs = case.outputs();
    // The table has every measure, so only the deciding one is drawn.
    let deciding = case.deciding();
    outputs.retain(|output| !matches!(output, Subject::Measure(_)) || Some(*output) == deciding);
    // A steady signal that is not judged is given among the facts.
    outputs.retain(|output| case.signal(*output).in_contract || case.levels(*output).is_none());
    // Outputs that are not judged are drawn too if they moved, since actuators show how the software reacted.
    if outputs.iter().any(|output| case.differs(*output)) {
        outputs.retain(|output| case.differs(*output));
    } else {
        outputs.retain(|output| case.moves(*output));
    }
    outputs.truncate(if in_full { OUTPUTS_DRAWN } else { 2 });
    for mut subjects in [inputs, outputs] {
        subjects.retain(|subject| Some(*subject) != shown);
        // A figure is never split, so a tall one would leave half a page empty.
        for charts in subjects.chunks(2) {
            figure(flow, case, charts, if subjects.len() > 1 || !in_full { 72.0 } else { 96.0 })?;
        }
    }
    Ok(())
}

/// Every measure on both sides, with its ratio to any legal limit.
pub fn measures(flow: &mut Flow, case: &Case) {
    let measures = &case.record.measures;
    let own = capitalised(case.own()).replacen(' ', "\n", 1);
    let other = capitalised(case.other());
    let mut columns = vec![("Measure", Align::Left), ("Unit", Align::Left)];
    columns.extend([&own, &other, "Change", "Allowed"].map(|title| (title, Align::Right)));
    let ratio_title = format!("{other}\n÷ limit");
    if measures.iter().any(|measure| measure.limit.is_some()) {
        columns.extend(["Legal\nlimit", "Standard\n÷ limit", &ratio_title].map(|title| (title, Align::Right)));
    }
    let mut table = Table::new(&columns);
    for index in 0..measures.len() {
        table
            .row(measure_row(case, index).into_iter().take(columns.len()).map(|cell| cell.unwrap_or(BLANK.to_owned())));
    }
    flow.table(table);
    if let Some(note) = note_on_scatter(case) {
        flow.note(&note);
    }
}

fn measure_row(case: &Case, index: usize) -> [Option<String>; 9] {
    let subject = Subject::Measure(index);
    let (signal, rounding, limit) = (case.signal(subject), case.rounding(subject), case.limit(subject));
    let [standard, test] = case.samples(subject).map(|values| values.first().copied());
    let change = standard.zip(test).map(|(standard, test)| match test - standard {
        fall if fall < 0.0 => format!("−{}", rounding.change(-fall)),
        0.0 => "0".to_owned(),
        rise => format!("+{}", rounding.change(rise)),
    });
    let allowed = case.bound(subject, 0).map(|bound| match bound.plain() {
        Some(plain) => format!("±{}", rounding.bound(*plain)),
        None => BoundWords { bound: &bound, unit: "" }.briefly(),
    });
    let ratio = |value: Option<f64>| Some(times_limit(value?, limit.filter(|limit| *limit != 0.0)?));
    // The standard run that is nearest to the worst test may be far from what the standard usually gives.
    let mean = case.pair.standard.spread(index).map(|spread| spread.mean);
    let usual = mean.filter(|_| wording::is_one_noisy_run(case.record)).or(standard);
    [
        Some(heading(signal.title())),
        Some(unit_symbol(&signal.unit).to_owned()),
        standard.map(|value| rounding.value(value)),
        test.map(|value| rounding.value(value)),
        change,
        allowed,
        limit.map(|limit| rounding.bound(limit)),
        ratio(usual),
        ratio(test),
    ]
}

/// Which of the table's figures are means, where runs vary.
fn note_on_scatter(case: &Case) -> Option<String> {
    let measures = case.record.measures.iter().enumerate();
    let spreads: Vec<(usize, &Spread)> =
        measures.filter_map(|(index, _)| Some((index, case.pair.standard.spread(index)?))).collect();
    let runs = count(spreads.first()?.1.runs, "run");
    if wording::is_one_noisy_run(case.record) {
        let means = spreads.iter().map(|(index, spread)| {
            let measure = &case.record.measures[*index];
            let mean = figure_against(spread.mean, measure.limit.as_slice());
            format!("{} is {}", measure.signal.title(), with_unit(&mean, &measure.signal.unit))
        });
        return Some(format!(
            "Runs vary, so the test was judged against the standard run nearest to it. In the mean of the standard's {runs}, \
             {}; a legal limit is compared with that mean.",
            list(means)
        ));
    }
    // The finding's own sentences say what the deciding measure's figures are.
    let is_mean = |(index, _): &&(usize, &Spread)| !case.decides(Subject::Measure(*index));
    let means = list(spreads.iter().filter(is_mean).map(|(index, _)| case.record.measures[*index].signal.title()));
    let tests = count(case.pair.witness.spreads.iter().flatten().next()?.runs, "run");
    (!means.is_empty())
        .then(|| format!("For {means}, these are the means of {runs} of the standard and {tests} of the test."))
}

/// Which standard, and how the inputs, the parameters and the steady outputs of the test differ from it.
pub fn facts(case: &Case) -> Vec<(&'static str, String)> {
    let (pair, mut facts) = (case.pair, Vec::new());
    if case.record.contract.standards.len() > 1 {
        facts.push(("Standard", pair.standard_name.clone()));
    }
    let actuators = case.outputs().into_iter().filter(|output| {
        matches!(output, Subject::Output(_)) && !case.signal(*output).in_contract && case.levels(*output).is_some()
    });
    for (label, subjects) in [(INPUTS_THAT_DIFFER, case.inputs()), ("Steady outputs that differ", actuators.collect())]
    {
        let lines: Vec<String> = subjects.into_iter().filter_map(|subject| difference(case, subject)).collect();
        facts.extend((!lines.is_empty()).then(|| (label, lines.join("\n"))));
    }
    facts.extend(pair.variation.as_ref().map(|variation| (CYCLE, capitalised(variation))));
    let settings = |side: &Side| side.parameters.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    let (standard, witness) = (settings(&pair.standard), settings(&pair.witness));
    if standard != witness {
        facts.push(("Parameters", format!("standard: {standard}\n{}: {witness}", case.other())));
    } else if !standard.is_empty() {
        facts.push(("Parameters", format!("{standard}, on both sides")));
    }
    facts
}

/// How one signal of the test differs from the standard's, if it does.
fn difference(case: &Case, subject: Subject) -> Option<String> {
    let signal = case.signal(subject);
    let text = match case.levels(subject) {
        _ if !case.differs(subject) => return None,
        Some(levels) => {
            let [standard, test] = case.labels(subject, levels).map(|value| with_unit(&value, &signal.unit));
            let about = if case.record.basis == Basis::Recording { "about " } else { "" };
            format!("{about}{test}, against {standard} on the standard")
        }
        None => {
            let widest = Some(case.widest_difference(subject)).filter(|widest| *widest > 0.0)?;
            let amount = with_unit(&figure_against(widest, signal.kappa.as_slice()), &signal.unit);
            // The contract may allow a shift in time, which this difference does not allow for.
            let is_shifted = case.pair.variation.is_some() || case.record.contract.tau > 0.0;
            format!("up to {amount} from the standard{}", if is_shifted { " at the same moment" } else { "" })
        }
    };
    Some(format!("{}: {text}", heading(signal.title())))
}
