//! A first scenario for an ECU as it is delivered, alone or in closed loop with a plant.

use std::fmt::Write;

use super::joining::{Joining, Link};
use super::part::Part;
use super::usual::{Usual, plain};
use crate::error::{Error, Result};
use crate::text::{list, significant, toml_key, toml_string};
use crate::trace::units::{self, Conversion};
use crate::trace::{Signal, ValueType, cycles, remark};

const NOX_UNIT: &str = "mg/s";
const SECONDS_AN_HOUR: f64 = 3600.0;
/// Of a factor between two units.
const FACTOR_DIGITS: i32 = 10;

/// The scenario, and what is left for the user to do, a sentence each.
pub fn scenario(name: &str, controller: &Part, plant: Option<&Part>) -> Result<(String, Vec<String>)> {
    let joining = Joining::new(controller, plant);
    if joining.inputs.is_empty() {
        return Err(Error::new("the controller provides all that the plant reads, so a test has nothing to vary")
            .fix("give the plant an input for the drive, such as `speed`"));
    }
    let mut text = format!(
        "# A first scenario, written by `dopetest init`. It runs as it is, but its verdict means little until you \
         have\n\
         # checked the time step and the units, and put in your own standard test and contract.\n\
         # A line that begins with # has no effect. Remove the # to use it.\n\
         name = {}\n\
         step = 0.1      # EXAMPLE: the time step in seconds; the ECU is called once in each\n\
         steps = 1000    # the number of time steps in a run, if the standard has no driving cycle\n\n\
         # The software under test.\n\
         [controller]\n{}",
        toml_string(name),
        controller.keys
    );
    let mut emitted: Vec<&Signal> = Vec::new();
    if let Some(plant) = plant {
        let _ = write!(text, "\n# The model of the vehicle.\n[plant]\n{}", plant.keys);
        text += &wiring(&joining, controller.tolerates_gaps);
        emitted = joining.unread(plant);
        emitted = nox_among(&emitted).map_or(emitted, |nox| vec![nox]);
    }
    let judged = if emitted.is_empty() { controller.outputs.iter().collect() } else { emitted.clone() };
    let inputs: Vec<Signal> = joining.inputs.iter().map(|input| joining.completed(input)).collect();
    let outputs: Vec<Signal> = emitted.into_iter().chain(&controller.outputs).map(|it| joining.completed(it)).collect();
    text += "\n# The inputs are what a test may vary, and the outputs are what is recorded.";
    text.extend(inputs.iter().map(|input| signal_table("input", input, Usual::of(input))));
    text.extend(outputs.iter().map(|output| signal_table("output", output, None)));
    text += &standard_and_contract(&inputs, &judged);
    let mut left = left_to_connect(&joining, controller, plant.is_some());
    left.extend(left_to_fill_in(&inputs, &outputs, plant.is_some()));
    Ok((text, left))
}

/// The mass flow of NOx, if only one signal can be that.
fn nox_among<'s>(signals: &[&'s Signal]) -> Option<&'s Signal> {
    let is_flow = |signal: &&Signal| units::conversion(&signal.unit, NOX_UNIT).is_ok();
    let named: Vec<&Signal> =
        signals.iter().copied().filter(is_flow).filter(|signal| plain(&signal.name).contains("nox")).collect();
    match named[..] {
        [only] => Some(only),
        _ => named.into_iter().find(|signal| plain(&signal.name) == "nox"),
    }
}

fn wiring(joining: &Joining, tolerates_gaps: bool) -> String {
    let mut text =
        "\n# Signals with the same name are connected already. Any other that the ECU or the vehicle reads gets a\n\
                    # number or a formula here, as in T_ambient = \"ambient + 273.15\".\n\
                    [wiring]\n"
            .to_owned();
    for Link { read, provided } in joining.links.iter().filter(|link| link.needs_wire()) {
        let conversion = units::conversion(&provided.unit, &read.unit).unwrap_or(Conversion::NONE);
        let _ = writeln!(text, "{} = {}", toml_key(&read.name), toml_string(&converted(&provided.name, conversion)));
    }
    text.extend((!joining.gaps.is_empty()).then_some("# Nothing provides these. Give each a number or a formula.\n"));
    // Left as a comment, a gap is named in the warnings of every run until it is filled.
    let mark = if tolerates_gaps { "# " } else { "" };
    for gap in &joining.gaps {
        let unit = (!gap.unit.is_empty()).then(|| format!("in {}", gap.unit));
        let meaning = gap.label.iter().cloned().chain(unit).collect::<Vec<_>>().join(", ");
        let comment = if meaning.is_empty() { meaning } else { format!("    # {meaning}") };
        let _ = writeln!(text, "{mark}{} = 0{comment}", toml_key(&gap.name));
    }
    text
}

/// An expression for the signal `name` in another unit.
fn converted(name: &str, Conversion { factor, offset }: Conversion) -> String {
    let is_word = toml_key(name) == name && !name.starts_with(|c: char| c.is_ascii_digit());
    let mut text = if is_word { name.to_owned() } else { format!("`{name}`") };
    if factor != 1.0 {
        let _ = write!(text, " * {}", significant(factor, FACTOR_DIGITS));
    }
    if offset != 0.0 {
        let _ = write!(text, " {} {}", if offset < 0.0 { '-' } else { '+' }, significant(offset.abs(), FACTOR_DIGITS));
    }
    text
}

fn signal_table(table: &str, signal: &Signal, usual: Option<Usual>) -> String {
    let keys = match signal.value_type {
        ValueType::Real => usual.as_ref().map(Usual::keys).unwrap_or_default(),
        ValueType::Integer => "type = \"integer\"\n".to_owned(),
        ValueType::Boolean => "type = \"boolean\"\n".to_owned(),
    };
    let description = remark::scenario_lines(signal, usual.map(|usual| usual.unit()));
    format!("\n[[{table}]]\nname = {}\n{description}{keys}", toml_string(&signal.name))
}

fn nox_per_km(nox: &Signal, speed: &Signal) -> String {
    let conversion = |from: &str, to: &str| units::conversion(from, to).unwrap_or(Conversion::NONE);
    let value = format!(
        "integral({}) / integral({} / {})",
        converted(&nox.name, conversion(&nox.unit, NOX_UNIT)),
        converted(&speed.name, Conversion::NONE),
        significant(SECONDS_AN_HOUR / conversion(&speed.unit, cycles::UNIT).factor, FACTOR_DIGITS)
    );
    let unit = match nox.unit.is_empty() || speed.unit.is_empty() {
        true => "# unit = \"mg/km\"    # FILL IN: it is this if the NOx flow is in mg/s and the speed in km/h",
        false => "unit = \"mg/km\"",
    };
    format!(
        "\n# The result that is judged: one number for a whole run.\n\
         [[measure]]\nname = \"nox_per_km\"\nlabel = \"NOx\"\n{unit}\nvalue = {}\n\
         # limit = 80    # the legal limit, which the report compares the results with\n",
        toml_string(&value)
    )
}

fn standard_and_contract(inputs: &[Signal], judged: &[&Signal]) -> String {
    let speed = inputs.iter().find(|input| Usual::of(input).is_some_and(|usual| usual.is_speed()));
    let measure = nox_among(judged).zip(speed).map(|(nox, speed)| nox_per_km(nox, speed));
    let for_each_input = |value: fn(&Usual) -> String, otherwise: &str| -> String {
        let value = |input| Usual::of(input).map_or(otherwise.to_owned(), |usual| value(&usual));
        inputs.iter().map(|input| format!("{} = {}\n", toml_key(&input.name), value(input))).collect()
    };
    let mut text = measure.clone().unwrap_or_default();
    let name = if speed.is_some() { "WLTC" } else { "Constant inputs" };
    let _ = write!(text, "\n# The official test, with which all other drives are compared.\n");
    let _ = write!(text, "[[standard]]\nname = \"{name}\"\n\n[standard.inputs]\n");
    text += &for_each_input(Usual::standard, "0");
    text += "\n# The pass criterion. Choose it before you see any result.\n\
             [contract]\nkind = \"robust\"\n\
             # rationale = \"Who chose these bounds, and why\"    # printed on the first page of the report\n";
    if measure.is_some() {
        text += "compare = [\"sets\", \"quantiles\"]    # if runs scatter, compare which results occur and how often\n";
    }
    text.extend(speed.map(|_| "drivable = true    # use only tests that a driver could and would follow\n"));
    text += "\n# EXAMPLE: how far each input of a test may differ from the standard. An input with 0 is never varied.\n\
             [contract.kappa_i]\n";
    let varies_any = inputs.iter().any(|input| Usual::of(input).is_some());
    text += &for_each_input(Usual::deviation, if varies_any { "0" } else { "1" });
    text += "\n# EXAMPLE: how far the results may then change. What is not listed here is not judged.\n\
             [contract.kappa_o]\n";
    match measure {
        Some(_) => text += "nox_per_km = { rise = 180 }\n",
        None => text.extend(judged.iter().map(|output| format!("{} = 10\n", toml_key(&output.name)))),
    }
    text
}

/// `None` if there are no signals.
fn names<'s>(signals: impl IntoIterator<Item = &'s Signal>) -> Option<String> {
    Some(list(signals.into_iter().map(|signal| format!("`{}`", signal.name)))).filter(|names| !names.is_empty())
}

fn left_to_connect(joining: &Joining, controller: &Part, has_plant: bool) -> Vec<String> {
    let mut left = Vec::new();
    if let Some(gaps) = names(joining.gaps.iter().copied()) {
        left.push(format!("Nothing provides the ECU's {gaps}. Give each a number or a formula under [wiring]."));
    }
    for link @ Link { read, provided } in &joining.links {
        let conversion = units::conversion(&provided.unit, &read.unit);
        if !conversion.is_ok_and(|conversion| conversion == Conversion::NONE || link.needs_wire()) {
            left.push(format!(
                "`{}` is provided in {}, but read in {}. Convert it under [wiring] after renaming the library's field, \
                 or with `convert_units = true` for an FMU.",
                read.name, provided.unit, read.unit
            ));
        }
    }
    if let Some(unread) = names(joining.unread(controller)).filter(|_| has_plant) {
        left.push(format!("The plant does not read the ECU's {unread}."));
    }
    left
}

fn left_to_fill_in(inputs: &[Signal], outputs: &[Signal], has_plant: bool) -> Vec<String> {
    let mut left = Vec::new();
    if let Some(unusual) = names(inputs.iter().filter(|input| Usual::of(input).is_none())) {
        let otherwise = match has_plant {
            true => "move it to [wiring] if the ECU commands it",
            false => "let a vehicle model provide them with --plant",
        };
        left.push(format!("These inputs are 0 on the standard: {unusual}. Give each its real value, or {otherwise}."));
    }
    let lacks_unit = |signal: &&Signal| signal.unit.is_empty() && !signal.is_whole();
    if let Some(unitless) = names(inputs.iter().chain(outputs).filter(lacks_unit)) {
        left.push(format!(
            "No unit is stated for {unitless}. Ask the supplier, and complete the lines marked FILL IN."
        ));
    }
    left
}
