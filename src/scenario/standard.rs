//! `[[standard]]`: the inputs of the official test.

use super::cycle::{self, Cycle};
use super::document::{Section, Value};
use super::recorded::Recordings;
use crate::error::Result;
use crate::exact::Exact;
use crate::lang::Ltl;
use crate::text::{count, list, number, quantity, run_length, suggest};
use crate::trace::{Interface, SAMPLE_LIMIT, STEP_LIMIT, Signal, Trace, cycles, units};

#[derive(Debug, Clone)]
pub struct Standard {
    pub name: String,
    /// What it consists of, in words.
    pub text: String,
    pub inputs: StandardInputs,
    pub cycle: Cycle,
}

#[derive(Debug, Clone)]
pub enum StandardInputs {
    Trace(Trace),
    /// Every trace within the inputs' ranges that satisfies the formula.
    Set(Ltl),
}

impl Standard {
    /// `None` for a standard that is a set of traces.
    pub fn trace(&self) -> Option<&Trace> {
        match &self.inputs {
            StandardInputs::Trace(trace) => Some(trace),
            StandardInputs::Set(_) => None,
        }
    }
}

pub fn read(
    top: &Section,
    interface: &Interface,
    steps: Option<usize>,
    recordings: &mut Recordings,
) -> Result<Vec<Standard>> {
    let sections = top.sections("standard")?;
    if sections.is_empty() {
        return Err(
            top.error("the scenario has no [[standard]]", "add one with inputs = { speed = { cycle = \"nedc\" } }")
        );
    }
    let standard = |(index, section): (usize, &Section)| {
        section.allow(&["name", "inputs", "where", "recording", "cycle", "phases"])?;
        let unnamed = || if sections.len() == 1 { "standard".to_owned() } else { format!("standard {}", index + 1) };
        let name = section.text("name")?.unwrap_or_else(unnamed);
        let (inputs, text) = match (section.get("inputs"), section.get("where"), section.get("recording")) {
            (_, None, Some(files)) => recorded(&name, files, section, interface, recordings)?,
            _ if section.get("cycle").is_some() => {
                let fix = format!("write inputs = {{ {} = {{ cycle = \"nedc\" }} }}", interface.inputs[0].name);
                return Err(section.error("without a `recording`, a `cycle` must be given to one of the inputs", fix));
            }
            (Some(inputs), None, None) => trace(&inputs.section()?, interface, steps)?,
            (None, Some(condition), None) => set(condition, section, interface, steps)?,
            _ => {
                let fix = "write inputs = { speed = { cycle = \"nedc\" } }, where = \"G(throttle <= 1)\" or recording \
                    = \"x.csv\"";
                return Err(section.error("a standard needs one of `inputs`, `where` and `recording`", fix));
            }
        };
        let cycle = match (&inputs, section.get("phases")) {
            (StandardInputs::Trace(trace), _) => cycle::read(section, interface, trace)?,
            (StandardInputs::Set(_), None) => Cycle::default(),
            (StandardInputs::Set(_), Some(phases)) => {
                return Err(phases.error("a standard that is given by `where` has no phases", "remove `phases`"));
            }
        };
        Ok(Standard { name, text, inputs, cycle })
    };
    sections.iter().enumerate().map(standard).collect()
}

/// Recorded runs, and perhaps the cycle that their driver was to follow. A controller is run on
/// `inputs` where those are complete, and else on what was recorded.
fn recorded(
    name: &str,
    files: Value,
    section: &Section,
    interface: &Interface,
    recordings: &mut Recordings,
) -> Result<(StandardInputs, String)> {
    let (mut cycles, mut texts, nominal) = (Vec::new(), Vec::new(), section.section("inputs")?);
    if let Some(nominal) = &nominal {
        nominal.allow(&interface.inputs.iter().map(|input| &input.name).collect::<Vec<_>>())?;
        for (place, input) in interface.inputs.iter().enumerate() {
            let column = nominal.get(&input.name).map(|value| column(value, input, interface.step)).transpose()?;
            if let Some(column) = column.filter(|column| !column.is_constant) {
                texts.push(format!("{} {}", input.title(), column.text));
                cycles.push((place, column.samples));
            }
        }
    }
    if let Some(cycle) = section.get("cycle") {
        let is_speed = |input: &Signal| {
            interface.inputs.len() == 1
                || (!input.unit.is_empty() && units::conversion(cycles::UNIT, &input.unit).is_ok())
        };
        let speeds: Vec<_> = interface.inputs.iter().enumerate().filter(|(_, input)| is_speed(input)).collect();
        let ([(place, input)], true) = (&speeds[..], cycles.is_empty()) else {
            return Err(cycle.error(
                "it is not clear which input follows this cycle",
                "write inputs = { speed = { cycle = \"nedc\" } } instead",
            ));
        };
        texts.push(format!("{} follows {}", input.title(), cycle.text()?.to_uppercase()));
        cycles.push((*place, built_in(cycle, input, interface.step)?));
    }
    if cycles.iter().any(|(_, samples)| samples.len() != cycles[0].1.len()) {
        return Err(
            section.error("the cycles in `inputs` differ in length", "give all inputs of a standard the same length")
        );
    }
    let inner = nominal.iter().flat_map(Section::values).find_map(|value| value.section().ok()?.get("cycle"));
    let cycle_name = section.get("cycle").or(inner).map(|cycle| cycle.text()).transpose()?;
    let (run, text) = recordings.add(name, files, cycles, cycle_name, interface.step)?;
    let text = [text].into_iter().chain(texts).collect::<Vec<_>>().join("; ");
    if let Some(nominal) = nominal.filter(|nominal| nominal.values().count() == interface.inputs.len()) {
        return Ok((trace(&nominal, interface, Some(run.inputs.steps()))?.0, text));
    }
    // A dynamometer shows slightly negative speeds at rest, which no controller should be given.
    let mut inputs = run.inputs.clone();
    for (place, (low, high)) in interface.inputs.iter().map(Signal::limits).enumerate() {
        inputs.column_mut(place).iter_mut().for_each(|sample| *sample = sample.clamp(low, high));
    }
    Ok((StandardInputs::Trace(inputs), text))
}

fn set(
    value: Value,
    section: &Section,
    interface: &Interface,
    steps: Option<usize>,
) -> Result<(StandardInputs, String)> {
    let names: Vec<String> = interface.inputs.iter().map(|input| input.name.clone()).collect();
    let ltl = value.parse(|text| Ltl::parse(text, &names))?;
    if !ltl.is_temporal()
        && steps != Some(1)
        && !interface.inputs.iter().all(|input| input.hold)
        && ltl.text.trim() != "true"
    {
        let message =
            format!("The standard `{0}` constrains only the first step. For every step, write `G({0})`.", ltl.text);
        section.document.warn("standard-first-step", message);
    }
    let text = format!("every input with {}", ltl.text);
    Ok((StandardInputs::Set(ltl), text))
}

/// One input of a standard; a constant has no length of its own.
pub(super) struct Column {
    pub samples: Vec<f64>,
    pub is_constant: bool,
    pub text: String,
}

pub(super) fn trace(
    section: &Section,
    interface: &Interface,
    steps: Option<usize>,
) -> Result<(StandardInputs, String)> {
    section.allow(&interface.inputs.iter().map(|input| &input.name).collect::<Vec<_>>())?;
    let mut columns = Vec::new();
    let mut length: Option<(usize, &str)> = None;
    for input in &interface.inputs {
        let value =
            section.require(&input.name, &format!("{} = 0, or whichever value the standard has", input.name))?;
        let column = column(value, input, interface.step)?;
        check(value, input, &column.samples, interface.step, section)?;
        match length {
            _ if column.is_constant => {}
            Some((steps, other)) if steps != column.samples.len() => {
                let cause = format!(
                    "`{}` has {}, but `{other}` has {steps}",
                    input.name,
                    count(column.samples.len() as u64, "sample")
                );
                return Err(value.error(cause, "give all inputs of a standard the same length"));
            }
            _ => length = Some((column.samples.len(), &input.name)),
        }
        columns.push(column);
    }
    let steps = length.map(|(steps, _)| steps).or(steps).ok_or_else(|| {
        section.error(
            "this standard has only constants, so it has no length",
            "put a number of time steps, such as `steps = 100`, at the top of the scenario",
        )
    })?;
    if steps * interface.inputs.len().max(interface.outputs.len()) > SAMPLE_LIMIT {
        return Err(section.error(format!("a run has at most {SAMPLE_LIMIT} samples"), "use fewer steps or signals"));
    }
    let text =
        list(interface.inputs.iter().zip(&columns).map(|(input, column)| format!("{} {}", input.title(), column.text)));
    let stretch = |column: Column| if column.is_constant { column.samples.repeat(steps) } else { column.samples };
    let trace = Trace::from_columns(&columns.into_iter().map(stretch).collect::<Vec<_>>());
    Ok((StandardInputs::Trace(trace), text + &length_in_words(steps, interface.step)))
}

/// As in "; lasts 1,800 s". A standard of one step has no length.
pub(super) fn length_in_words(steps: usize, step: f64) -> String {
    if steps > 1 { format!("; lasts {}", run_length((steps - 1) as f64 * step)) } else { String::new() }
}

pub(super) fn column(value: Value, input: &Signal, step: f64) -> Result<Column> {
    let varying = |samples: Vec<f64>, text: String| match samples.is_empty() {
        true => Err(value.error(format!("`{}` has no samples", input.name), "give at least one")),
        false => Ok(Column { samples, is_constant: false, text }),
    };
    if value.is_list() {
        return varying(value.items().iter().map(Value::sample).collect::<Result<_>>()?, "as listed".to_owned());
    }
    if value.is_text() {
        let fix = format!("write a number, {{ cycle = \"{}\" }} or {{ file = \"x.csv\" }}", value.text()?);
        return Err(value.error(format!("`{}` cannot be text", input.name), fix));
    }
    if !value.is_table() {
        let constant = value.sample()?;
        return Ok(Column {
            samples: vec![constant],
            is_constant: true,
            text: format!("at {}", quantity(constant, &input.unit)),
        });
    }
    let section = value.section()?;
    if let Some(file) = section.get("file") {
        let (samples, text) = super::recorded::cycle(&section, file, input, step)?;
        return varying(samples, text);
    }
    section.allow(&["cycle", "file"])?;
    let cycle = section.require("cycle", "cycle = \"nedc\" or file = \"x.csv\"")?;
    varying(built_in(cycle, input, step)?, format!("follows {}", cycle.text()?.to_uppercase()))
}

fn built_in(cycle: Value, input: &Signal, step: f64) -> Result<Vec<f64>> {
    let name = cycle.text()?;
    let speeds = cycles::speeds(name)
        .ok_or_else(|| cycle.error(format!("unknown cycle `{name}`"), suggest(name, cycles::names())))?;
    if speeds.len() as f64 / step > STEP_LIMIT as f64 {
        return Err(cycle.error(format!("this cycle would have more than {STEP_LIMIT} steps"), "use a longer `step`"));
    }
    let conversion = units::conversion(cycles::UNIT, &input.unit).map_err(|error| cycle.place(error))?;
    let speeds = cycles::sampled(&speeds, step).into_iter().map(|speed| conversion.apply(speed));
    Ok(speeds.map(|speed| if input.is_whole() { speed.round() } else { speed }).collect())
}

/// A standard must itself be an input that the scenario allows.
fn check(value: Value, input: &Signal, samples: &[f64], step: f64, section: &Section) -> Result<()> {
    let name = &input.name;
    let at = |index: usize| match samples.len() {
        1 => quantity(samples[0], &input.unit),
        _ => format!("{} at {} s", quantity(samples[index], &input.unit), number(index as f64 * step)),
    };
    if let Some(range) = &input.range {
        let (low, high) = input.limits();
        let outside = |sample: f64| {
            !(low..=high).contains(&sample) && !Exact::from_f64(sample).is_some_and(|s| range.contains(&s))
        };
        let excess = |index: &usize| (low - samples[*index]).max(samples[*index] - high);
        if let Some(index) =
            (0..samples.len()).filter(|&i| outside(samples[i])).max_by(|a, b| excess(a).total_cmp(&excess(b)))
        {
            let cause = format!("the standard has `{name}` = {}, outside its range {range}", at(index));
            return Err(value.error(cause, "widen the input's `range`, or check the unit"));
        }
    }
    if let Some(index) = samples.iter().position(|sample| input.is_whole() && sample.fract() != 0.0) {
        return Err(
            value.error(format!("`{name}` takes whole numbers, not {}", at(index)), "fix the value or the `type`")
        );
    }
    if let Some(index) = samples.iter().position(|sample| input.hold && *sample != samples[0]) {
        let cause = format!("`{name}` has `hold = true`, but the standard changes it to {}", at(index));
        return Err(value.error(cause, "give it one value, or remove `hold`"));
    }
    let steepest = samples.windows(2).map(|pair| (pair[1] - pair[0]).abs() / step).fold(0.0, f64::max);
    if let Some(rate) = input.max_rate.filter(|rate| steepest > rate * (1.0 + 1e-9)) {
        let message = format!(
            "The standard itself changes {name} by up to {} a second, above its max_rate of {}. Where it does, tests \
             may too.",
            quantity(steepest, &input.unit),
            number(rate),
        );
        section.document.warn("standard-too-steep", message);
    }
    Ok(())
}
