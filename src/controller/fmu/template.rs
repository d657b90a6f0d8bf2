//! A first scenario for an FMU, from its own variables.

use std::fmt::Write;
use std::path::Path;

use super::archive::Archive;
use super::code::Forms;
use super::description::ModelDescription;
use super::variable::{Causality, Storage, Variable};
use crate::error::{Error, Result};
use crate::text::{printable, significant, toml_key, toml_string};
use crate::trace::{self, ValueType, remark};

/// The most inputs, outputs and parameters that are written out, each.
const LISTED: usize = 200;
const DEFAULT_STEPS: f64 = 100.0;
const MOST_STEPS: f64 = 2000.0;

/// A commented scenario that runs as it is. `written` is the FMU's path as the scenario is to name it.
pub fn scenario_for(path: &Path, written: &str) -> Result<String> {
    let mut archive = Archive::open(path)?;
    let model = archive.description()?;
    Forms::among(archive.names(), &model.identifier)?;
    let mut inputs = signals(&model, Causality::Input);
    let mut outputs = signals(&model, Causality::Output);
    // Without inputs, the parameters are all that a test can vary.
    let mut remarks = if inputs.is_empty() {
        inputs = signals(&model, Causality::Parameter);
        "\n# The FMU has no inputs, so its parameters stand in for them.\n".to_owned()
    } else {
        parameters(&model)
    };
    if outputs.is_empty() {
        outputs = signals(&model, Causality::Internal);
        remarks += "\n# The FMU declares no outputs, so its local variables are listed. Keep those that matter.\n";
    }
    for (signals, noun) in [(&inputs, "input or parameter"), (&outputs, "output or local variable")] {
        if signals.is_empty() {
            return Err(Error::new(format!("`{}` has no numeric {noun}", path.display()))
                .fix("a contract relates inputs to outputs; export the FMU with both"));
        }
    }
    let seconds = model.time_unit()?;
    let span = model.stop_time.map(|stop| (stop - model.start_time) * seconds).filter(|span| *span > 0.0);
    // A simple solver diverges on long steps. So the guess is a power of ten that divides its experiment finely.
    let guessed_step = span.map_or(1.0, |span| 10f64.powf((span / DEFAULT_STEPS).log10().floor()).min(1.0));
    let step = model.step.map_or(guessed_step, |step| step * seconds);
    let steps = span.map(|span| (span / step).round()).filter(|steps| *steps >= 1.0);
    let steps = steps.unwrap_or(DEFAULT_STEPS).min(MOST_STEPS);
    let mut text = format!(
        "# A first scenario, written from the FMU's variables. It runs as it is, but its verdict means little until \
         you\n\
         # have put in your own standard test and contract. A line that begins with # has no effect.\n\
         name = {}\n\
         step = {}    # the time step in seconds\n\
         steps = {steps}    # the number of time steps in a run, if the standard has no driving cycle\n\n\
         # The software under test.\n\
         [controller]\nfmu = {}\n\
         timeout = \"10s\"    # how long one run may take before the FMU counts as hung\n\
         # deterministic = true    # if the same drive always gives the same result; this saves many runs\n\
         # stop_time = 3600    # seconds, for an FMU that must be told when it will stop\n\
         # convert_units = true    # lets the units below differ from the FMU's\n",
        toml_string(&model.name),
        significant(step, 15),
        toml_string(written),
    );
    text += &remarks;
    for (table, signals) in [("input", &inputs), ("output", &outputs)] {
        signals.iter().for_each(|signal| text += &signal.table(table));
    }
    text += "\n[[standard]]\nname = \"Start values\"\n\n\
             # Put in the official test, such as { cycle = \"nedc\" } or { file = \"x.csv\", column = \"v\" }.\n\
             [standard.inputs]\n";
    inputs.iter().for_each(|input| text += &format!("{} = {}\n", toml_key(&input.name), decimal(input.start())));
    text += "\n# The pass criterion. Choose it before you see any result.\n[contract]\nkind = \"robust\"\n\n\
             # EXAMPLE: how far each input of a test may differ from the standard. One with 0 is never varied.\n\
             [contract.kappa_i]\n";
    let strays = |input: &Signal| input.variable.levels().is_none() && input.value_type != ValueType::Boolean;
    let any_strays = inputs.iter().any(strays);
    for input in &inputs {
        let reach = if strays(input) || !any_strays { input.tenth() } else { 0.0 };
        text += &format!("{} = {}\n", toml_key(&input.name), decimal(reach));
    }
    text += "\n# EXAMPLE: how far the outputs may then change. What is not listed here is not judged.\n\
             [contract.kappa_o]\n";
    outputs.iter().for_each(|output| text += &format!("{} = {}\n", toml_key(&output.name), decimal(output.tenth())));
    Ok(text)
}

struct Signal<'a> {
    name: String,
    variable: &'a Variable,
    element: usize,
    value_type: ValueType,
}

fn signals(model: &ModelDescription, causality: Causality) -> Vec<Signal<'_>> {
    let variables = model.variables.iter().filter(|variable| variable.causality == causality && !variable.is_constant);
    let numeric = variables.filter_map(|variable| Some((variable, variable.storage?.value_type()?)));
    let elements = numeric.flat_map(|(variable, value_type)| {
        (0..variable.elements()).map(move |element| Signal {
            name: variable.element_name(element),
            variable,
            element,
            value_type,
        })
    });
    elements.take(LISTED).collect()
}

impl Signal<'_> {
    fn start(&self) -> f64 {
        let (least, greatest) = self.variable.limits();
        Some(self.variable.start_of(self.element)).filter(|it| it.is_finite()).unwrap_or(0.0).max(least).min(greatest)
    }

    /// A tenth of the declared range, or else of the start value, or else 1.
    fn tenth(&self) -> f64 {
        let (least, greatest) = self.variable.limits();
        let size = [greatest - least, self.start().abs()].into_iter().find(|size| size.is_normal()).unwrap_or(10.0);
        let tenth = significant(size.abs() / 10.0, 2).parse().unwrap_or(1.0);
        if self.value_type == ValueType::Real { tenth } else { f64::ceil(tenth) }
    }

    fn table(&self, table: &str) -> String {
        let variable = self.variable;
        let mut text = format!("\n[[{table}]]\nname = {}{}\n", toml_string(&self.name), comment(&variable.description));
        let unit = variable.unit.as_ref().map_or(String::new(), |unit| unit.name.clone());
        let signal = trace::Signal { unit, value_type: self.value_type, ..trace::Signal::named(&self.name) };
        let mut signal = remark::described(signal, &variable.description);
        // The elements of an array would all get the same label.
        signal.label.take_if(|_| variable.elements() > 1);
        text += &remark::scenario_lines(&signal, None);
        if variable.causality == Causality::Parameter {
            text += "hold = true\n";
        }
        let items: Vec<String> = variable.items.iter().map(|(name, value)| format!("{value} is {name}")).collect();
        match self.value_type {
            ValueType::Real => {}
            ValueType::Integer => text += &format!("type = \"integer\"{}\n", comment(&items.join(", "))),
            ValueType::Boolean => return text + "type = \"boolean\"\n",
        }
        let (least, greatest) = variable.limits();
        if table == "input" && least <= greatest {
            let guess = |side: f64| self.start() + side * 10.0 * self.tenth();
            let (low, high) = (least.is_finite().then_some(least), greatest.is_finite().then_some(greatest));
            let note = if low.and(high).is_some() { "" } else { "    # EXAMPLE: the FMU does not state both ends" };
            let (low, high) = (low.unwrap_or_else(|| guess(-1.0)), high.unwrap_or_else(|| guess(1.0)));
            let _ = writeln!(text, "range = [{}, {}]{note}", decimal(low), decimal(high));
        }
        text
    }
}

fn parameters(model: &ModelDescription) -> String {
    let line = |variable: &Variable| {
        let start = variable.start_of(0);
        let value = match (variable.storage?, variable.items.iter().find(|item| item.1 == start)) {
            (_, Some((name, _))) => toml_string(name),
            (Storage::String, _) => toml_string(""),
            (Storage::Boolean | Storage::WideBoolean, _) => (start != 0.0).to_string(),
            _ => decimal(start),
        };
        Some(format!("# {} = [{value}]{}\n", toml_key(&variable.element_name(0)), comment(&variable.description)))
    };
    let variables = model
        .variables
        .iter()
        .filter(|it| it.causality == Causality::Parameter && !it.is_constant && it.elements() > 0);
    match variables.filter_map(line).take(LISTED).collect::<String>() {
        lines if lines.is_empty() => lines,
        lines => format!(
            "\n# Settings that must not change the behaviour. Give each several values to compare them.\n# \
             [parameters]\n{lines}"
        ),
    }
}

fn comment(text: &str) -> String {
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if words.is_empty() { words } else { format!("    # {}", printable(&words)) }
}

/// TOML's integers end at 2^63, so large numbers need an exponent.
fn decimal(number: f64) -> String {
    if number.abs() < 1e15 { number.to_string() } else { format!("{number:e}") }
}
