//! The charts and the table that show one pair of runs.

use crate::contract::BoundWords;
use crate::error::Result;
use crate::finding::Side;
use crate::format::Basis;
use crate::report::case::{Case, Subject};
use crate::report::typeset::{Align, Flow, Table};
use crate::report::wording::{BLANK, apart, times_limit};
use crate::text::{list, number, unit_symbol, with_unit};

/// The plotting area of a chart that only has the two sides as rows.
pub const ROWS_HEIGHT: f32 = 62.0;

/// The most outputs that are drawn for the leading pair.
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
        "" | "standard" => "the standard".to_owned(),
        name => format!("the standard ({name})"),
    };
    let variation = case.pair.variation.as_ref().map_or(String::new(), |variation| format!(" ({variation})"));
    let mut caption = match case.samples(*first) {
        [_, []] => format!("{names} on {standard}. The {} has no value.", case.other()),
        _ => format!("{names} on {standard} and on the {}{variation}.", case.other()),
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
    // The facts give a constant input's two values.
    inputs.retain(|input| case.levels(*input).is_none());
    let differing = inputs.iter().filter(|input| case.differs(**input)).count();
    inputs.truncate(if in_full { differing.clamp(2, 4) } else { differing.min(2) });
    let mut outputs = case.outputs();
    // The table has every measure, so only the deciding one is drawn.
    let deciding = case.deciding();
    outputs.retain(|output| !matches!(output, Subject::Measure(_)) || Some(*output) == deciding);
    // Outputs that are not judged are drawn too if they moved, since actuators show how the software reacted.
    if outputs.iter().any(|output| case.differs(*output)) {
        outputs.retain(|output| case.differs(*output));
    } else {
        outputs.retain(|output| case.moves(*output));
    }
    outputs.truncate(if in_full { OUTPUTS_DRAWN } else { 2 });
    for mut subjects in [inputs, outputs] {
        subjects.retain(|subject| Some(*subject) != shown);
        figure(flow, case, &subjects, if subjects.len() > 1 || !in_full { 72.0 } else { 96.0 })?;
    }
    Ok(())
}

/// Every measure on both sides, with its ratio to any legal limit.
pub fn measures(flow: &mut Flow, case: &Case) {
    let measures = &case.record.measures;
    let other = capitalised(case.other());
    let mut columns = vec![("Measure", Align::Left), ("Unit", Align::Left)];
    columns.extend(["Standard", &other, "Change", "Allowed"].map(|title| (title, Align::Right)));
    let ratio_title = format!("{other}\n÷ limit");
    let has_limits = measures.iter().any(|measure| measure.limit.is_some());
    if has_limits {
        columns.extend(["Legal\nlimit", "Standard\n÷ limit", &ratio_title].map(|title| (title, Align::Right)));
    }
    let mut table = Table::new(&columns);
    let cell = |value: Option<f64>| value.map_or(BLANK.to_owned(), number);
    for (index, measure) in measures.iter().enumerate() {
        let [standard, witness] = case.samples(Subject::Measure(index)).map(|values| values.first().copied());
        let bound = case.bound(Subject::Measure(index), 0);
        let plain = bound.as_ref().and_then(|bound| bound.plain().copied());
        let change = standard.zip(witness).map(|(standard, witness)| witness - standard);
        let size = |change: f64| plain.map_or(number(change.abs()), |plain| apart(change.abs(), plain).0);
        let distance = change.map_or(BLANK.to_owned(), |change| {
            format!(
                "{}{}",
                if change < 0.0 {
                    "−"
                } else if change > 0.0 {
                    "+"
                } else {
                    ""
                },
                size(change)
            )
        });
        let allowed = match (&bound, plain) {
            (_, Some(plain)) => format!("±{}", apart(change.map_or(plain, f64::abs), plain).1),
            (Some(bound), None) => BoundWords { bound, unit: "" }.briefly(),
            (None, None) => BLANK.to_owned(),
        };
        let (name, unit) = (measure.signal.title().to_owned(), unit_symbol(&measure.signal.unit).to_owned());
        let mut row = vec![name, unit, cell(standard), cell(witness), distance, allowed];
        if has_limits {
            let ratio = |value: Option<f64>| match value.zip(measure.limit.filter(|limit| *limit != 0.0)) {
                Some((value, limit)) => times_limit(value, limit),
                None => BLANK.to_owned(),
            };
            row.extend([cell(measure.limit), ratio(standard), ratio(witness)]);
        }
        table.row(row);
    }
    flow.table(table);
    let [standard, witness] =
        [&case.pair.standard, &case.pair.witness].map(|side| side.spreads.iter().flatten().next());
    match (standard, witness) {
        (Some(standard), Some(witness)) => flow.note(&format!(
            "Runs vary, so these are means: of {} runs of the standard, and {} of the test.",
            standard.runs, witness.runs
        )),
        (Some(standard), None) => flow.note(&format!(
            "Runs vary. The standard's figures are means of {} runs. The test's are of one run, which was judged against \
             the standard run nearest to it.",
            standard.runs
        )),
        _ => {}
    }
}

/// Which standard, and which parameters on each side.
pub fn facts(case: &Case) -> Vec<(&'static str, String)> {
    let (pair, mut facts) = (case.pair, Vec::new());
    if !pair.standard_name.is_empty() {
        facts.push(("Standard", pair.standard_name.clone()));
    }
    for input in case.inputs() {
        let (Some([standard, test]), signal) = (case.levels(input), case.signal(input)) else { continue };
        let (standard, test) = apart(standard, test);
        let [standard, test] = [standard, test].map(|value| with_unit(&value, &signal.unit));
        let text = format!("{} is {test}, against {standard} on the standard", signal.title());
        facts.extend((standard != test).then_some(("Condition", text)));
    }
    facts.extend(pair.variation.clone().map(|variation| ("Variation", variation)));
    let settings = |side: &Side| side.parameters.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    let (standard, witness) = (settings(&pair.standard), settings(&pair.witness));
    if standard != witness {
        facts.push(("Parameters", format!("standard: {standard}\n{}: {witness}", case.other())));
    } else if !standard.is_empty() {
        facts.push(("Parameters", format!("{standard}, on both sides")));
    }
    facts
}

fn capitalised(word: &str) -> String {
    word[..1].to_uppercase() + &word[1..]
}
