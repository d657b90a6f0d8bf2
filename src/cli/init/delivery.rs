//! A first scenario for an ECU as it is delivered, alone or in closed loop with a plant.

use std::fmt::Write;
use std::path::Path;

use crate::controller::{DraftBinding, FmuVariables, draft_binding};
use crate::error::{Error, Result};
use crate::lang::{Model, Role};
use crate::text::{list, toml_key, toml_string};
use crate::trace::{Signal, ValueType};

/// The controller or the plant.
pub struct Part {
    /// The lines of its table.
    keys: String,
    inputs: Vec<Signal>,
    outputs: Vec<Signal>,
    /// Whether an input that nothing provides is merely left alone, as a bound library's is.
    tolerates_gaps: bool,
}

impl Part {
    /// `written` is the file's path as the scenario is to name it.
    pub fn library(library: &Path, written: &str, header: &Path) -> Result<Self> {
        let draft = draft_binding(library, header)?;
        let keys = format!("library = {}\n{PERIOD}\n{}", toml_string(written), binding(&draft));
        Ok(Self { keys, inputs: draft.inputs, outputs: draft.outputs, tolerates_gaps: true })
    }

    /// An FMU or a model.
    pub fn with_names(file: &Path, written: &str) -> Result<Self> {
        let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let (key, inputs, outputs) = match extension.as_str() {
            "fmu" => FmuVariables::read(file).map(|variables| ("fmu", variables.inputs(&[]), variables.outputs()))?,
            "so" | "dll" | "dylib" => {
                return Err(Error::new(format!("`{}` has no names for its signals", file.display()))
                    .fix("leave out --plant, and then add [plant] with `library`, `inputs` and `outputs` by hand"));
            }
            _ => Model::load(file).map(|model| ("model", model.signals(Role::Input), model.signals(Role::Output)))?,
        };
        Ok(Self { keys: format!("{key} = {}\n", toml_string(written)), inputs, outputs, tolerates_gaps: false })
    }
}

const PERIOD: &str = "# period = 0.01         # if the ECU is meant to be stepped more often than `step`\n\
                      # deterministic = true  # a claim that is checked; it saves confirming runs\n";

fn binding(draft: &DraftBinding) -> String {
    let mut text = "[controller.bind]\n".to_owned();
    for (key, prototypes) in [("init", &draft.init), ("step", &draft.step), ("terminate", &draft.terminate)] {
        let quoted: Vec<String> = prototypes.iter().map(|prototype| toml_string(prototype)).collect();
        match &quoted[..] {
            [] => {}
            [only] => _ = writeln!(text, "{key} = {only}"),
            several => _ = writeln!(text, "{key} = [{}]", several.join(", ")),
        }
    }
    for (table, entries) in [("globals", &draft.globals), ("structs", &draft.structs)] {
        text.extend((!entries.is_empty()).then(|| format!("\n[controller.bind.{table}]\n")));
        for (name, fields) in entries {
            let _ = writeln!(text, "{} = \"\"\"\n    {}\n\"\"\"", toml_key(name), fields.join("\n    "));
        }
    }
    if !draft.left_out.is_empty() {
        let _ =
            writeln!(text, "# Not bound, since they seem to be neither inputs nor outputs: {}", list(&draft.left_out));
    }
    text
}

/// What a lab would put in for an input with a well-known name.
struct Guess {
    /// In lower case and without underscores.
    names: &'static [&'static str],
    unit: &'static str,
    keys: &'static str,
    standard: &'static str,
    kappa: &'static str,
}

#[rustfmt::skip]
const GUESSES: [Guess; 4] = [
    Guess {
        names: &["speed", "vehiclespeed", "vehspeed", "vehspd", "vehvv", "velocity"],
        unit: "km/h", keys: "range = [0, 200]\nmax_rate = 6\n", standard: "{ cycle = \"wltc_3b\" }", kappa: "5",
    },
    Guess {
        names: &["ambient", "ambienttemp", "ambienttemperature", "tamb", "envtt"],
        unit: "degC", keys: "range = [-20, 50]\nhold = true\n", standard: "23", kappa: "10",
    },
    Guess { names: &["altitude"], unit: "m", keys: "range = [0, 3000]\nhold = true\n", standard: "0", kappa: "1300" },
    Guess {
        names: &["steering", "steeringangle", "strag"],
        unit: "deg", keys: "range = [-540, 540]\n", standard: "0", kappa: "30",
    },
];

fn plain(name: &str) -> String {
    name.to_lowercase().replace(['_', '.', ' '], "")
}

/// No guess is made for a signal that states another unit.
fn guess(signal: &Signal) -> Option<&'static Guess> {
    let fits =
        |guess: &&Guess| signal.value_type == ValueType::Real && ["", guess.unit].contains(&signal.unit.as_str());
    GUESSES.iter().filter(fits).find(|guess| guess.names.contains(&plain(&signal.name).as_str()))
}

/// How the parts' signals meet.
#[derive(Default)]
struct Joining<'p> {
    inputs: Vec<&'p Signal>,
    /// Names that differ only in case or underscores: the one that is read, and the one that is provided.
    wires: Vec<(&'p str, &'p str)>,
    /// The controller's inputs that nothing provides.
    gaps: Vec<&'p str>,
    /// Every name that a part reads.
    read: Vec<&'p str>,
}

impl<'p> Joining<'p> {
    fn new(controller: &'p Part, plant: Option<&'p Part>) -> Self {
        let mut joining = Self::default();
        let Some(plant) = plant else { return Self { inputs: controller.inputs.iter().collect(), ..joining } };
        for input in &plant.inputs {
            if !joining.join(input, controller.outputs.iter().collect()) {
                joining.inputs.push(input);
            }
        }
        for input in &controller.inputs {
            let provided = plant.outputs.iter().chain(joining.inputs.iter().copied()).collect();
            if !joining.join(input, provided) {
                joining.gaps.push(&input.name);
            }
        }
        joining
    }

    fn join(&mut self, input: &'p Signal, provided: Vec<&'p Signal>) -> bool {
        let same = provided.iter().find(|signal| signal.name == input.name);
        let Some(source) = same.or(provided.iter().find(|signal| plain(&signal.name) == plain(&input.name))) else {
            return false;
        };
        self.wires.extend(same.is_none().then_some((input.name.as_str(), source.name.as_str())));
        self.read.push(&source.name);
        true
    }

    fn unread(&self, part: &'p Part) -> Vec<&'p Signal> {
        part.outputs.iter().filter(|output| !self.read.contains(&output.name.as_str())).collect()
    }
}

/// The scenario, and what is left for the user to do, a sentence each.
pub fn scenario(name: &str, controller: &Part, plant: Option<&Part>) -> Result<(String, Vec<String>)> {
    let joining = Joining::new(controller, plant);
    if joining.inputs.is_empty() {
        return Err(Error::new("the controller provides all that the plant reads, so a test has nothing to vary")
            .fix("give the plant an input for the drive, such as `speed`"));
    }
    let mut text = format!(
        "# Written by `dopetest init`. It runs as it is, but its verdict means little until the step, the units,\n\
         # the standard and the contract are yours.\n\
         name = {}\n\
         step = 0.1      # seconds a sample; a guess, and the ECU takes one step in each\n\
         steps = 1000    # the length of a standard that has only constants\n\n\
         [controller]\n{}",
        toml_string(name),
        controller.keys
    );
    let mut outputs: Vec<&Signal> = Vec::new();
    if let Some(plant) = plant {
        let _ = write!(text, "\n[plant]\n{}{}", plant.keys, wiring(&joining, controller.tolerates_gaps));
        let unread = joining.unread(plant);
        let emissions: Vec<&Signal> = unread.iter().copied().filter(|it| plain(&it.name) == "nox").collect();
        outputs.extend(if emissions.is_empty() { unread } else { emissions });
    }
    let judged = if outputs.is_empty() { controller.outputs.iter().collect() } else { outputs.clone() };
    outputs.extend(&controller.outputs);
    joining.inputs.iter().for_each(|input| text += &signal_table("input", input));
    outputs.iter().for_each(|output| text += &signal_table("output", output));
    text += &standard_and_contract(&joining.inputs, &judged);
    Ok((text, left_to_do(&joining, controller, plant.is_some())))
}

fn wiring(joining: &Joining, tolerates_gaps: bool) -> String {
    let mut text = "\n[wiring]    # a name that a part reads, as an expression in other signals\n".to_owned();
    for (read, provided) in &joining.wires {
        let _ = writeln!(text, "{} = {}", toml_key(read), toml_string(&in_expression(provided)));
    }
    text.extend(
        (!joining.gaps.is_empty()).then_some("# Nothing provides these. Give each an expression or a value.\n"),
    );
    // Left as a comment, a gap is named in the warnings of every run until it is filled.
    let mark = if tolerates_gaps { "# " } else { "" };
    text.extend(joining.gaps.iter().map(|name| format!("{mark}{} = 0\n", toml_key(name))));
    text
}

/// A name as an expression must spell it.
fn in_expression(name: &str) -> String {
    let is_word = toml_key(name) == name && !name.starts_with(|c: char| c.is_ascii_digit());
    if is_word { name.to_owned() } else { format!("`{name}`") }
}

fn signal_table(table: &str, signal: &Signal) -> String {
    let mut text = format!("\n[[{table}]]\nname = {}\n", toml_string(&signal.name));
    match (guess(signal).filter(|_| table == "input"), signal.value_type) {
        (Some(guess), _) => _ = write!(text, "unit = \"{}\"    # a guess\n{}", guess.unit, guess.keys),
        (None, _) if !signal.unit.is_empty() => _ = writeln!(text, "unit = {}", toml_string(&signal.unit)),
        (None, ValueType::Real) => {}
        (None, ValueType::Integer) => text += "type = \"integer\"\n",
        (None, ValueType::Boolean) => text += "type = \"boolean\"\n",
    }
    text
}

fn standard_and_contract(inputs: &[&Signal], judged: &[&Signal]) -> String {
    let speed = inputs.iter().find(|input| guess(input).is_some_and(|guess| guess.unit == "km/h"));
    let nox = judged.iter().find(|output| plain(&output.name) == "nox" && ["", "mg/s"].contains(&output.unit.as_str()));
    let mut text = String::new();
    let mut kappa_o: Vec<String> = judged.iter().map(|output| format!("{} = 10\n", toml_key(&output.name))).collect();
    let mut compare = "";
    if let Some((speed, nox)) = speed.zip(nox) {
        let value = toml_string(&format!(
            "integral({}) / integral({} / 3600)",
            in_expression(&nox.name),
            in_expression(&speed.name)
        ));
        let _ = write!(
            text,
            "\n[[measure]]    # for NOx in mg/s\nname = \"nox_per_km\"\nunit = \"mg/km\"\nvalue = {value}\n"
        );
        kappa_o = vec!["nox_per_km = { rise = 180 }\n".to_owned()];
        compare = "compare = [\"sets\", \"quantiles\"]\n";
    }
    let name = if speed.is_some() { "WLTC" } else { "Constant inputs" };
    let _ = write!(text, "\n[[standard]]\nname = \"{name}\"\n\n[standard.inputs]\n");
    for input in inputs {
        let _ = writeln!(text, "{} = {}", toml_key(&input.name), guess(input).map_or("0", |guess| guess.standard));
    }
    text += "\n[contract]\nkind = \"robust\"\n";
    text += compare;
    text.extend(speed.map(|_| "drivable = true    # tests keep to what a driver can and would do\n"));
    text += "\n# How far a test may stray from the standard. These are guesses. An input at 0 is never changed.\n\
             [contract.kappa_i]\n";
    let unguessed = if inputs.iter().any(|input| guess(input).is_some()) { "0" } else { "1" };
    for input in inputs {
        let _ = writeln!(text, "{} = {}", toml_key(&input.name), guess(input).map_or(unguessed, |guess| guess.kappa));
    }
    text += "\n# How far the outputs may then differ. These are guesses too. What is left out is not judged.\n\
             [contract.kappa_o]\n";
    text + &kappa_o.concat()
}

fn left_to_do(joining: &Joining, controller: &Part, has_plant: bool) -> Vec<String> {
    let names = |signals: Vec<&Signal>| list(signals.iter().map(|signal| format!("`{}`", signal.name)));
    let unguessed = names(joining.inputs.iter().copied().filter(|input| guess(input).is_none()).collect());
    let gaps = list(joining.gaps.iter().map(|name| format!("`{name}`")));
    let unread = if has_plant { names(joining.unread(controller)) } else { String::new() };
    let advice = match has_plant {
        true => "Give each its value on the standard, or move it to [wiring] if the ECU commands it.",
        false => "Give each its value on the standard, or let a vehicle model provide them with --plant.",
    };
    let sentences = [
        (&gaps, format!("Nothing provides the ECU's {gaps}. Give each an expression under [wiring].")),
        (&unguessed, format!("These inputs are 0 on the standard: {unguessed}. {advice}")),
        (&unread, format!("The plant does not read the ECU's {unread}.")),
    ];
    sentences.into_iter().filter(|(names, _)| !names.is_empty()).map(|(_, sentence)| sentence).collect()
}
