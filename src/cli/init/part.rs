//! The controller or the plant of a delivery: its table in the scenario, and its signals as its files describe them.

use std::fmt::Write;
use std::path::Path;

use crate::controller::{DraftBinding, FmuVariables, draft_binding};
use crate::error::{Error, Result};
use crate::lang::{Model, Role};
use crate::scenario::kind_of_file;
use crate::text::{list, toml_key, toml_string};
use crate::trace::{Signal, remark, units};

const PERIOD: &str = "# period = 0.01    # the ECU's own time step in seconds, if it is shorter than `step`\n";
const DETERMINISTIC: &str = "# deterministic = true    # if the same drive always gives the same result; this is \
                             checked, and saves many runs\n";

pub struct Part {
    /// The lines of its table.
    pub keys: String,
    pub inputs: Vec<Signal>,
    pub outputs: Vec<Signal>,
    /// Whether an input that nothing provides is merely left alone, as a bound library's is.
    pub tolerates_gaps: bool,
}

impl Part {
    /// `written` is the file's path as the scenario is to name it.
    pub fn library(library: &Path, written: &str, header: &Path) -> Result<Self> {
        let draft = draft_binding(library, header)?;
        let keys = format!("library = {}\n{PERIOD}{DETERMINISTIC}\n{}", toml_string(written), binding(&draft));
        Ok(Self { keys, inputs: draft.inputs, outputs: draft.outputs, tolerates_gaps: true })
    }

    pub fn fmu(file: &Path, written: &str) -> Result<Self> {
        let variables = FmuVariables::read(file)?;
        let [inputs, outputs] = [variables.inputs(&[]), variables.outputs()]
            .map(|signals| signals.into_iter().map(|signal| variables.described(signal)).collect());
        let keys = format!("fmu = {}\n{DETERMINISTIC}", toml_string(written));
        Ok(Self { keys, inputs, outputs, tolerates_gaps: false })
    }

    /// An FMU or a model.
    pub fn plant(file: &Path, written: &str) -> Result<Self> {
        match kind_of_file(file) {
            Some("fmu") => Self::fmu(file, written),
            Some("library") => Err(Error::new(format!("`{}` has no names for its signals", file.display()))
                .fix("leave out --plant, and then add [plant] with `library`, `inputs` and `outputs` by hand")),
            kind => Self::model(file, written).map_err(|error| match kind.is_some() || !file.is_file() {
                true => error,
                false => Error::new(format!("`{}` is neither an FMU nor a dopetest model", file.display())).fix(
                    "export the vehicle model as an FMU for co-simulation; a script or a program cannot be a plant",
                ),
            }),
        }
    }

    fn model(file: &Path, written: &str) -> Result<Self> {
        let model = Model::load(file)?;
        let [inputs, outputs] = [Role::Input, Role::Output].map(|role| {
            let described = |signal: Signal| {
                let comment = comment_on(&model, &signal.name).unwrap_or_default();
                remark::described(signal, comment)
            };
            model.signals(role).into_iter().map(described).collect()
        });
        Ok(Self { keys: format!("model = {}\n", toml_string(written)), inputs, outputs, tolerates_gaps: false })
    }
}

/// The comment on the line that declares this name. If that declares several, it must list one unit for each.
fn comment_on<'m>(model: &'m Model, name: &str) -> Option<&'m str> {
    let span = &model.variables.iter().find(|variable| variable.name == name)?.span;
    let before = model.text.get(..span.start)?.rsplit('\n').next()?;
    let after = model.text.get(span.end..)?.lines().next()?;
    let (after, comment) = after.split_once('#')?;
    let [earlier, later] = [before, after].map(|code| code.matches(',').count());
    if earlier + later == 0 {
        return Some(comment);
    }
    let listed: Vec<&str> = comment.split(',').collect();
    (listed.len() == earlier + 1 + later && listed.iter().all(|unit| units::is_known(unit))).then(|| listed[earlier])
}

fn binding(draft: &DraftBinding) -> String {
    let mut text =
        "# The library's functions and variables, as its header declares them. Keep their order and types.\n\
                    [controller.bind]\n"
            .to_owned();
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
            writeln!(text, "# The header also declares these, which the test does not use: {}", list(&draft.left_out));
    }
    text
}
