//! Flags into the text of a scenario, which is then read and checked like any other.

use std::path::Path;

use clap::Args;

use crate::error::{Error, Result};
use crate::scenario::kind_of_file;
use crate::text::{suggest, toml_key, toml_string};
use crate::trace::cycles;

const INPUT_FORM: &str = "write it like ambient:degC=23,range=-20..50,hold";
const BOUND_PARTS: [&str; 8] = ["below", "above", "from", "to", "rise", "fall", "max", "min"];
const INPUT_OPTIONS: [&str; 5] = ["range", "max_rate", "hold", "integer", "boolean"];

#[derive(Debug, Default, PartialEq, Args)]
#[command(next_help_heading = "Controller and contract")]
pub struct ContractFlags {
    /// The driving cycle of the standard test: nedc, wltc_3a, wltc_3b, udds, ftp75, us06, hwfet, or a file with a speed
    /// column. It feeds the first input, `speed` in km/h, unless you place it with --input NAME=cycle
    #[arg(long, value_name = "NAME|FILE")]
    cycle: Option<String>,
    /// A further input, in the software's order, with its value in the standard test, such as ambient:degC=23. After
    /// commas may follow range=LOW..HIGH, max_rate=N (change per second), hold (constant during a run), integer or
    /// boolean
    #[arg(long, value_name = "NAME[:UNIT]=VALUE", allow_hyphen_values = true)]
    input: Vec<String>,
    /// An output, in the software's order; may be repeated [default: nox:mg/s]
    #[arg(long, value_name = "NAME[:UNIT]")]
    output: Vec<String>,
    /// A result for the whole run, such as 'peak:mg/s=max(nox)'; OUTPUT_per_km needs no formula
    #[arg(long, value_name = "NAME[:UNIT]=FORMULA")]
    measure: Vec<String>,
    /// How far the inputs of a test may differ from the standard, such as speed=15,ambient=10. Other forms are
    /// speed=10%, ambient=-7..35 and ambient.below=30,ambient.above=12
    #[arg(long, alias = "kappa_i", value_name = "NAME=N,...", value_delimiter = ',')]
    kappa_i: Vec<String>,
    /// How far the results may then change, such as nox_per_km=180. An output is judged at every time step. Other forms
    /// are nox_per_km=50%, nox_per_km.rise=50% (or .fall) and 'nox_per_km.max=1.5*limit' (or .min)
    #[arg(long, alias = "kappa_o", value_name = "NAME=N,...", value_delimiter = ',')]
    kappa_o: Vec<String>,
    /// The legal limit of a result, such as nox_per_km=80
    #[arg(long, value_name = "NAME=N,...", value_delimiter = ',')]
    limit: Vec<String>,
    /// The values that a measure or an output can take, such as nox_per_km=0..2000
    #[arg(long, value_name = "NAME=LOW..HIGH,...", value_delimiter = ',')]
    range: Vec<String>,
    /// What the report calls a signal, such as nox_per_km=NOx
    #[arg(long, value_name = "NAME=TEXT")]
    label: Vec<String>,
    /// What to compare if repeated runs scatter: which results occur (sets), their mean (needs --range), or how often
    /// they occur (quantiles) [default: sets]
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = ["sets", "mean", "quantiles"])]
    compare: Vec<String>,
    /// Who chose the bounds and why, for the report
    #[arg(long, value_name = "TEXT")]
    rationale: Option<String>,
    /// Allow tests that run up to this many seconds ahead of the cycle or behind it
    #[arg(long, value_name = "SECONDS")]
    tau: Option<f64>,
    /// Allow tests that drive the cycle twice, or its phases in another order
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = ["twice", "reordered"])]
    variations: Vec<String>,
    /// Allow tests that drive the cycle up to this many times in a row; each pass is judged on its own
    #[arg(long, value_name = "N")]
    repeat: Option<u64>,
    /// Use only tests that a driver could and would follow
    #[arg(long)]
    drivable: bool,
    /// Also report and judge these measures in each phase of the cycle, such as nox_per_km
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    per_phase: Vec<String>,
    /// The phases of a cycle file with the seconds of each, such as urban=780,extra_urban=400
    #[arg(long, value_name = "NAME=SECONDS,...", value_delimiter = ',')]
    phases: Vec<String>,
    /// A setting of the software, with the values that must all behave alike, such as calibration=eu,uk
    #[arg(long, value_name = "NAME=VALUE,...")]
    parameter: Vec<String>,
    /// The length of one time step [default: 1]
    #[arg(long, value_name = "SECONDS")]
    step: Option<f64>,
    /// The number of time steps in a run, if there is no cycle
    #[arg(long, value_name = "N", conflicts_with = "cycle")]
    steps: Option<u64>,
    /// How long one run may take before the software counts as hung [default: 10s]
    #[arg(long, value_name = "TIME")]
    timeout: Option<String>,
    /// State that the same inputs always give the same outputs; this is checked, and saves many runs
    #[arg(long)]
    deterministic: bool,
    /// Start the program once for many runs, which is faster; the program must be written for this
    #[arg(long)]
    keep_alive: bool,
}

fn number(flag: &str, text: &str) -> Result<String> {
    let number = text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
    let shortest = |number: f64| {
        if number.fract() == 0.0 && number.abs() < 1e15 { number.to_string() } else { format!("{number:?}") }
    };
    number.map(shortest).ok_or_else(|| {
        Error::new(format!("`{text}` in {flag} is not a number")).fix("write one such as 15 or 0.5, without its unit")
    })
}

/// "nox:mg/s" is the name `nox` with a unit.
fn named(text: &str) -> (&str, &str) {
    let (name, unit) = text.split_once(':').unwrap_or((text, ""));
    (name.trim(), unit.trim())
}

fn table(heading: &str, name: &str, unit: &str) -> String {
    let unit = if unit.is_empty() { String::new() } else { format!("unit = {}\n", toml_string(unit)) };
    format!("\n[[{heading}]]\nname = {}\n{unit}", toml_string(name))
}

/// The scenario outlives the folder that the command was typed in.
fn whole_path(path: &str) -> String {
    let whole = std::path::absolute(path).ok().filter(|whole| whole.is_file());
    toml_string(&whole.map_or(path.into(), |whole| whole.to_string_lossy().into_owned()))
}

/// A number as it is; a percentage or an expression in quotes, for the scenario's reader to check.
fn amount(flag: &str, text: &str) -> Result<String> {
    if text.contains('%') || text.contains("limit") { Ok(toml_string(text.trim())) } else { number(flag, text) }
}

/// The signal that an entry such as `nox.rise=50%` is about, and the part of its bound.
fn bounded_signal(name: &str) -> (&str, Option<&str>) {
    match name.trim().rsplit_once('.') {
        Some((signal, part)) if BOUND_PARTS.contains(&part) => (signal, Some(part)),
        _ => (name.trim(), None),
    }
}

fn bounds(flag: &str, example: &str, entries: &[String]) -> Result<String> {
    let entry = |(name, bound): (&str, &str)| {
        Ok(match (bounded_signal(name), bound.split_once("..")) {
            ((signal, None), Some((from, to))) => {
                format!("{} = {{ from = {}, to = {} }}", toml_key(signal), number(flag, from)?, number(flag, to)?)
            }
            ((signal, None), None) => format!("{} = {}", toml_key(signal), amount(flag, bound)?),
            ((signal, Some(part)), _) => format!("{}.{part} = {}", toml_key(signal), amount(flag, bound)?),
        })
    };
    match entries {
        [] => Err(Error::new(format!("{flag} is missing")).fix(format!("add it, such as {flag} {example}"))),
        [plain] if !plain.contains('=') => amount(flag, plain),
        _ => Ok(format!(
            "{{ {} }}",
            by_name(flag, example, entries)?.into_iter().map(entry).collect::<Result<Vec<_>>>()?.join(", ")
        )),
    }
}

/// The `NAME=VALUE` entries of a flag such as --limit.
fn by_name<'a>(flag: &str, example: &str, entries: &'a [String]) -> Result<Vec<(&'a str, &'a str)>> {
    let split = |entry: &'a String| {
        let form = || Error::new(format!("`{entry}` in {flag} has no name")).fix(format!("write {flag} {example}"));
        entry.split_once('=').map(|(name, value)| (name.trim(), value.trim())).ok_or_else(form)
    };
    entries.iter().map(split).collect()
}

/// Adds a line to the table of the signal `name`.
fn add_to_signal(text: &mut String, flag: &str, name: &str, line: &str) -> Result<()> {
    let heading = format!("]]\nname = {}\n", toml_string(name));
    let unknown = || {
        Error::new(format!("{flag} names `{name}`, which is not a signal"))
            .fix("check its spelling against --input, --output, --measure and --kappa-o")
    };
    let place = text.find(&heading).ok_or_else(unknown)? + heading.len();
    text.insert_str(place, &format!("{line}\n"));
    Ok(())
}

impl ContractFlags {
    pub fn scenario_text(&self, controller: &Path, arguments: &[String]) -> Result<String> {
        let file = controller.file_name().unwrap_or_default().to_string_lossy();
        let standard = self.cycle.as_ref().map_or("Constant inputs".to_owned(), |cycle| {
            match cycles::speeds(&cycle.to_lowercase()) {
                Some(_) => cycle.to_uppercase(),
                None => crate::cli::suite::stem(Path::new(cycle)),
            }
        });
        let mut text = format!(
            "name = {}\n",
            toml_string(&self.cycle.as_ref().map_or(file.to_string(), |_| format!("{file} on {standard}")))
        );
        text.extend(self.step.map(|step| format!("step = {step:?}\n")));
        text.extend(self.steps.map(|steps| format!("steps = {steps}\n")));
        text += &self.controller(controller, arguments)?;
        text += &self.parameters()?;
        let (inputs, values, speed) = self.inputs()?;
        text += &inputs;
        text += &self.outputs_and_measures(speed.as_deref())?;
        self.describe_signals(&mut text)?;
        text += &format!("\n[[standard]]\nname = {}\ninputs = {{ {} }}\n", toml_string(&standard), values.join(", "));
        let phase = |(name, length): (&str, &str)| Ok(format!("{} = {}", toml_key(name), number("--phases", length)?));
        let phases =
            by_name("--phases", "urban=780", &self.phases)?.into_iter().map(phase).collect::<Result<Vec<_>>>()?;
        text.extend((!phases.is_empty()).then(|| format!("phases = {{ {} }}\n", phases.join(", "))));
        text += &format!(
            "\n[contract]\nkind = \"robust\"\nkappa_i = {}\n",
            bounds("--kappa-i", "speed=15", &self.kappa_i)?
        );
        text += &format!("kappa_o = {}\n", bounds("--kappa-o", "nox_per_km=180", &self.kappa_o)?);
        text.extend(self.rationale.iter().map(|rationale| format!("rationale = {}\n", toml_string(rationale))));
        if !self.compare.is_empty() {
            text += &format!("compare = {:?}\n", self.compare);
        }
        text.extend(self.tau.map(|tau| format!("tau = {tau:?}\n")));
        text.extend(self.repeat.map(|passes| format!("repeat = {passes}\n")));
        text.extend(self.drivable.then_some("drivable = true\n"));
        if !self.variations.is_empty() {
            text += &format!("variations = {:?}\n", self.variations);
        }
        Ok(text)
    }

    fn describe_signals(&self, text: &mut String) -> Result<()> {
        for (name, limit) in by_name("--limit", "nox_per_km=80", &self.limit)? {
            add_to_signal(text, "--limit", name, &format!("limit = {}", number("--limit", limit)?))?;
        }
        for (name, range) in by_name("--range", "nox_per_km=0..2000", &self.range)? {
            let form =
                || Error::new(format!("`{range}` in --range is not a range")).fix("write it like nox_per_km=0..2000");
            let (low, high) = range.split_once("..").ok_or_else(form)?;
            add_to_signal(
                text,
                "--range",
                name,
                &format!("range = [{}, {}]", number("--range", low)?, number("--range", high)?),
            )?;
        }
        for name in &self.per_phase {
            add_to_signal(text, "--per-phase", name.trim(), "per_phase = true")?;
        }
        for (name, label) in by_name("--label", "nox_per_km=NOx", &self.label)? {
            add_to_signal(text, "--label", name, &format!("label = {}", toml_string(label)))?;
        }
        Ok(())
    }

    fn controller(&self, path: &Path, arguments: &[String]) -> Result<String> {
        let kind = kind_of_file(path).unwrap_or("command");
        let path = whole_path(&path.to_string_lossy());
        let mut text = match (kind, arguments) {
            ("command", _) => {
                let words: Vec<String> =
                    [path].into_iter().chain(arguments.iter().map(|word| whole_path(word))).collect();
                format!("\n[controller]\ncommand = [{}]\n", words.join(", "))
            }
            (_, []) => format!("\n[controller]\n{kind} = {path}\n"),
            _ => return Err(Error::new(format!("a {kind} takes no arguments")).fix("pass values with --parameter")),
        };
        text.extend(self.timeout.iter().map(|timeout| format!("timeout = {}\n", toml_string(timeout))));
        text.extend(self.deterministic.then_some("deterministic = true\n"));
        text.extend(self.keep_alive.then_some("keep_alive = true\n"));
        Ok(text)
    }

    fn parameters(&self) -> Result<String> {
        let line = |parameter: &String| {
            let form =
                || Error::new(format!("--parameter {parameter} has no values")).fix("write it like calibration=eu,uk");
            let (name, values) = parameter.split_once('=').ok_or_else(form)?;
            // Only what reads back as typed is a number, so that a controller gets `007` as it is.
            let value = |value: &str| {
                number("", value).ok().filter(|number| number == value).unwrap_or_else(|| toml_string(value))
            };
            Ok(format!(
                "{} = [{}]\n",
                toml_key(name.trim()),
                values.split(',').map(str::trim).map(value).collect::<Vec<_>>().join(", ")
            ))
        };
        let lines = self.parameter.iter().map(line).collect::<Result<String>>()?;
        Ok(if lines.is_empty() { lines } else { format!("\n[parameters]\n{lines}") })
    }

    fn cycle_value(&self) -> Result<String> {
        let missing =
            || Error::new("there is no standard cycle").fix("add --cycle nedc, or --steps for constant inputs");
        let cycle = self.cycle.as_ref().ok_or_else(missing)?;
        let is_built_in = cycles::speeds(&cycle.to_lowercase()).is_some();
        Ok(match !is_built_in && cycle.contains(['.', '/']) {
            true => format!("{{ file = {} }}", whole_path(cycle)),
            false => format!("{{ cycle = {} }}", toml_string(&cycle.to_lowercase())),
        })
    }

    /// The `[[input]]` tables, each input's standard, and a formula for the speed in km/h.
    fn inputs(&self) -> Result<(String, Vec<String>, Option<String>)> {
        let is_cycle = |input: &str| {
            input
                .split(',')
                .next()
                .and_then(|head| head.split_once('='))
                .is_some_and(|(_, value)| value.trim() == "cycle")
        };
        let implied =
            (self.steps.is_none() && !self.input.iter().any(|input| is_cycle(input))).then_some("speed=cycle");
        let (mut tables, mut values, mut speed) = (String::new(), Vec::new(), None);
        for input in implied.into_iter().chain(self.input.iter().map(String::as_str)) {
            let mut parts = input
                .split(',')
                .map(|part| part.split_once('=').map_or((part.trim(), None), |(a, b)| (a.trim(), Some(b.trim()))));
            let Some((head, Some(value))) = parts.next() else {
                return Err(Error::new(format!("--input {input} has no standard value")).fix(INPUT_FORM));
            };
            let (name, unit) = named(head);
            let unit = if unit.is_empty() && is_cycle(input) { cycles::UNIT } else { unit };
            let options = parts.map(|option| input_option(input, option)).collect::<Result<String>>()?;
            let range = if is_cycle(input) && !options.contains("range") { "range = [0, 300]\n" } else { "" };
            tables += &format!("{}{range}{options}", table("input", name, unit));
            values.push(format!(
                "{} = {}",
                toml_key(name),
                if is_cycle(input) { self.cycle_value()? } else { number("--input", value)? }
            ));
            speed = speed.or((is_cycle(input) && unit == cycles::UNIT).then(|| name.to_owned()));
        }
        Ok((tables, values, speed))
    }

    fn outputs_and_measures(&self, speed: Option<&str>) -> Result<String> {
        let default = ["nox:mg/s".to_owned()];
        let outputs = if self.output.is_empty() { &default } else { &self.output[..] };
        let outputs: Vec<(&str, &str)> = outputs.iter().flat_map(|outputs| outputs.split(',')).map(named).collect();
        let mut text: String = outputs.iter().map(|(name, unit)| table("output", name, unit)).collect();
        let mut defined = Vec::new();
        for measure in &self.measure {
            let form =
                || Error::new(format!("--measure {measure} has no formula")).fix("write it like 'peak:mg/s=max(nox)'");
            let (head, formula) = measure.split_once('=').ok_or_else(form)?;
            let (name, unit) = named(head);
            text += &format!("{}value = {}\n", table("measure", name, unit), toml_string(formula.trim()));
            defined.push(name.to_owned());
        }
        for (output, unit) in outputs {
            let name = format!("{output}_per_km");
            let is_judged = self
                .kappa_o
                .iter()
                .filter_map(|entry| entry.split_once('='))
                .any(|(own, _)| bounded_signal(own).0 == name);
            let Some(speed) = speed.filter(|_| is_judged && !defined.contains(&name)) else { continue };
            let unit = match unit.strip_suffix("/s") {
                Some(mass) => format!("{mass}/km"),
                None if unit.is_empty() => String::new(),
                None => {
                    let cause = format!("`{name}` needs `{output}` in a unit per second, but it is in {unit}");
                    return Err(Error::new(cause).fix(format!("give its formula with --measure '{name}:UNIT=...'")));
                }
            };
            let formula = format!("integral({output}) / integral({speed} / 3600)");
            text += &format!("{}value = {}\n", table("measure", &name, &unit), toml_string(&formula));
        }
        Ok(text)
    }
}

fn input_option(input: &str, option: (&str, Option<&str>)) -> Result<String> {
    match option {
        ("hold", None) => Ok("hold = true\n".to_owned()),
        (kind @ ("integer" | "boolean"), None) => Ok(format!("type = \"{kind}\"\n")),
        ("max_rate" | "max-rate", Some(rate)) => Ok(format!("max_rate = {}\n", number("--input", rate)?)),
        ("range", Some(range)) if let Some((low, high)) = range.split_once("..") => {
            Ok(format!("range = [{}, {}]\n", number("--input", low)?, number("--input", high)?))
        }
        (option, _) => {
            let fix = if INPUT_OPTIONS.contains(&option) {
                INPUT_FORM.to_owned()
            } else {
                format!("{}; each input has an --input of its own", suggest(option, INPUT_OPTIONS))
            };
            Err(Error::new(format!("--input {input} has an option that is not understood: `{option}`")).fix(fix))
        }
    }
}
