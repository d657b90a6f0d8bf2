//! Scenario files: TOML in, checked types out. Nothing else sees TOML.

mod binding;
mod bound;
mod closed_loop;
mod compare;
mod confinement;
mod contract;
mod controller;
mod cycle;
mod declared;
mod details;
mod document;
mod file_settings;
mod fmu;
mod measure_unit;
mod parameters;
mod recorded;
mod recorded_wiring;
mod release;
mod signals;
mod standard;
mod statistics;
mod syntax;
mod terms;
#[cfg(test)]
mod tests;
mod variations;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use controller::kind_of_file;
pub use details::Particulars;
pub use file_settings::with_settings;
pub use recorded::Recordings;
pub use release::with_release;
pub use standard::{Standard, StandardInputs};
pub use statistics::Statistics;

use self::document::{Document, Section};
use crate::contract::Contract;
use crate::controller::{Controller, Kind, Loop, Spec, prepare};
use crate::error::{Error, Location, Result};
use crate::exact::Exact;
use crate::format::{Verdict, Warning};
use crate::recording::EXTENSIONS;
use crate::text::{read_source, suggest};
use crate::trace::{Interface, Parameter, Provider, STEP_LIMIT, Signal};

const KEYS: &[&str] = &[
    "name",
    "step",
    "steps",
    "expect",
    "controller",
    "plant",
    "wiring",
    "fallback",
    "parameters",
    "input",
    "output",
    "measure",
    "standard",
    "recording",
    "contract",
    "declared",
    "statistics",
    "report",
];

/// A checked scenario file: a controller, its standard inputs, and the contract that it must keep.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    /// What the scenario's paths are relative to.
    pub(crate) folder: PathBuf,
    pub(crate) text: String,
    /// The data files that it names (models, cycles, recordings), by the path as written.
    pub(crate) files: BTreeMap<String, PathBuf>,
    pub(crate) interface: Interface,
    /// The length of a test on a standard that has no length of its own. 1 is a sequential program.
    pub(crate) steps: Option<usize>,
    /// Every combination of the parameters of interest; one empty combination if there are none.
    pub(crate) parameter_sets: Vec<Vec<Parameter>>,
    pub(crate) standards: Vec<Standard>,
    pub(crate) recordings: Recordings,
    pub(crate) contract: Contract,
    pub(crate) statistics: Statistics,
    pub(crate) controller: Option<Spec>,
    /// Where the text names the controller.
    pub(crate) controller_location: Option<Location>,
    pub(crate) fallback: Option<Spec>,
    pub(crate) expect: Option<Verdict>,
    pub(crate) report: Particulars,
    pub(crate) warnings: Vec<Warning>,
}

/// What a scenario is loaded for, which decides what it must have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Judging,
    /// Only to read recordings by: it needs no standard and no contract, and its controller is passed over.
    Reading,
}

impl Scenario {
    /// Reads and checks a scenario file and the data files that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_for(Purpose::Judging, path.as_ref())
    }

    pub(crate) fn load_for(purpose: Purpose, path: &Path) -> Result<Self> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let text = read_source(path, "scenario");
        let scenario = text.and_then(|text| Self::parse_for(purpose, path, text, folder, &BTreeMap::new()));
        scenario.map_err(|error| other_kind_of_file(path).unwrap_or(error))
    }

    /// Checks a scenario that is given as text. Its paths are relative to the current folder.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::parse(Path::new("scenario"), text.to_owned(), Path::new("."), &BTreeMap::new())
    }

    /// `path` names the text in errors. `copies` stand in for data files, by their paths as written.
    pub(crate) fn parse(path: &Path, text: String, folder: &Path, copies: &BTreeMap<String, PathBuf>) -> Result<Self> {
        Self::parse_for(Purpose::Judging, path, text, folder, copies)
    }

    pub(crate) fn parse_for(
        purpose: Purpose,
        path: &Path,
        text: String,
        folder: &Path,
        copies: &BTreeMap<String, PathBuf>,
    ) -> Result<Self> {
        let document = Document::parse(path, &text, folder, copies)?;
        let top = document.top();
        top.allow(KEYS)?;
        let step = time_step(&top)?;
        let steps = top.get("steps").map(|steps| steps.whole(1..=STEP_LIMIT as u64)).transpose()?.map(|n| n as usize);
        let (mut interface, measures) = signals::read(&top, &step)?;
        fmu::complete(&top, &mut interface)?;
        let variables: Vec<&Signal> = interface.inputs.iter().chain(&interface.outputs).collect();
        for message in measures.iter().filter_map(|measure| measure_unit::mismatch(measure, &variables)) {
            document.warn("measure-unit", message);
        }
        let parameter_sets = parameters::read(&top)?;
        let is_spared = |key: &str| purpose == Purpose::Reading && top.get(key).is_none();
        let mut contract = match is_spared("contract") {
            true => contract::placeholder(&interface, measures, &step)?,
            false => contract::read(&top, &interface, measures, &step)?,
        };
        let mut recordings = recorded::read(&top, &interface, &contract)?;
        let standards = match is_spared("standard") {
            true => Vec::new(),
            false => standard::read(&top, &interface, steps, &mut recordings)?,
        };
        contract::check_standards(&top, &contract, &standards, &recordings)?;
        if purpose == Purpose::Judging {
            cycle::complete(&top, &interface, &standards, &mut contract)?;
        }
        let (controller, fallback) = match purpose {
            Purpose::Judging => closed_loop::read(&top, &interface, &parameter_sets)?,
            Purpose::Reading => (None, None),
        };
        let controller_location = controller::entry(&top, "controller")?.map(|entry| entry.kind.location());
        let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name = top.text("name")?.filter(|name| !name.trim().is_empty()).unwrap_or_else(stem);
        let (statistics, expect) = (statistics::read(&top)?, expectation(&top)?);
        let report = details::read(&top)?;
        let (path, folder) = (path.to_owned(), folder.to_owned());
        let mut scenario = Self {
            name,
            path,
            folder,
            text: text.clone(),
            files: BTreeMap::new(),
            interface,
            steps,
            parameter_sets,
            standards,
            recordings,
            contract,
            statistics,
            controller,
            controller_location,
            fallback,
            expect,
            report,
            warnings: Vec::new(),
        };
        declared::read(&top, &mut scenario, &step)?;
        if let Some(value) = top.get("fallback").filter(|_| !scenario.contract.is_about_sets()) {
            let cause =
                "the checker compares sets of single runs, so it does not support this `compare` or [[declared]]";
            return Err(value.error(cause, "remove [fallback]"));
        }
        (scenario.files, scenario.warnings) = document.finish();
        Ok(scenario)
    }

    /// The scenario's name, or else its file's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether every run has a single step.
    pub(crate) fn is_sequential(&self) -> bool {
        self.standards.iter().all(|standard| match &standard.inputs {
            StandardInputs::Trace(trace) => trace.steps() == 1,
            _ => self.steps == Some(1),
        })
    }

    /// Refuses the keys that only `run` and `fuzz` honour. Unless runs `may_vary`, means and quantiles add nothing
    /// to sets.
    pub(crate) fn refuse_sampled_keys(&self, command: &str, may_vary: bool) -> Result<()> {
        let contract = &self.contract;
        let (key, fix) = match contract.compare.averages().next() {
            _ if !contract.declared.is_empty() => ("[[declared]]".to_owned(), "remove it"),
            Some(average) if may_vary || !contract.is_about_sets() => {
                (format!("\"{average}\" in `compare`"), "write compare = [\"sets\"]")
            }
            _ => return Ok(()),
        };
        let error = Error::new(format!("`{command}` does not support {key}"));
        Err(error.fix(format!("{fix}, or use `dopetest run`")).in_file(&self.path))
    }

    /// The `[controller]`, checked but not started.
    pub(crate) fn prepare_controller(&self) -> Result<Box<dyn Controller>> {
        let Some((spec, location)) = self.controller.as_ref().zip(self.controller_location.as_ref()) else {
            let fix =
                "add one with `command`, `library`, `fmu` or `model`, or judge recordings with `dopetest monitor`";
            return Err(Error::new("the scenario has no [controller]").fix(fix).in_file(&self.path));
        };
        prepare(spec, &self.interface, &self.parameter_sets).map_err(|error| error.at(location))
    }

    /// The plant, the wiring and the controller, if the scenario joins any.
    pub(crate) fn closed_loop(&self) -> Option<&Loop> {
        match &self.controller.as_ref()?.kind {
            Kind::Loop(closed) => Some(closed),
            _ => None,
        }
    }

    /// Every signal and where it comes from, including those of a loop that no `[[output]]` lists.
    pub(crate) fn signals(&self) -> Vec<(Signal, Provider)> {
        let Interface { inputs, outputs, .. } = &self.interface;
        let mut signals: Vec<_> = inputs.iter().map(|input| (input.clone(), Provider::Input)).collect();
        match self.closed_loop() {
            Some(closed) => signals.extend(closed.signals()),
            None => signals.extend(outputs.iter().map(|output| (output.clone(), Provider::Controller))),
        }
        signals
    }

    /// Makes every run give these of its [`Self::signals`] too, as unjudged outputs after the listed ones. Each costs
    /// time and memory in every run, which is why a run does not give them all.
    pub(crate) fn observe(&mut self, is_wanted: impl Fn(&Signal, Provider) -> bool) {
        for (signal, provider) in self.signals() {
            let is_listed = self.interface.outputs.iter().any(|output| output.name == signal.name);
            if provider != Provider::Input && !is_listed && is_wanted(&signal, provider) {
                self.interface.outputs.push(signal);
            }
        }
    }
}

/// The error for a file that is easily named in the place of a scenario.
fn other_kind_of_file(path: &Path) -> Option<Error> {
    let extension = path.extension().filter(|_| path.is_file())?.to_string_lossy().to_lowercase();
    let (kind, fix) = match kind_of_file(path).unwrap_or(&extension) {
        "library" => ("a library", "write a scenario for it with `dopetest init --library FILE --header FILE`"),
        "fmu" => ("an FMU", "write a scenario for it with `dopetest init --fmu FILE`"),
        "model" => ("a model", "name the scenario (.toml) that uses it; `dopetest init` writes an example"),
        other if EXTENSIONS.contains(&other) => {
            ("a recording", "`dopetest monitor` and `dopetest trip` take the scenario first, and then the recordings")
        }
        _ => return None,
    };
    Some(Error::new(format!("`{}` is {kind}, not a scenario", path.display())).fix(fix))
}

/// In seconds.
fn time_step(top: &Section) -> Result<Exact> {
    let step = top.get("step").map_or(Ok(Exact::ONE), |step| step.positive());
    step.map_err(|error| error.fix("write the seconds without quotes or a unit, so that 100 ms is 0.1"))
}

fn expectation(top: &Section) -> Result<Option<Verdict>> {
    let Some(value) = top.get("expect") else { return Ok(None) };
    let word = value.text()?;
    let verdict = Verdict::ALL.into_iter().find(|verdict| verdict.to_string() == word);
    let fix = || suggest(word, Verdict::ALL.map(|verdict| verdict.to_string()));
    verdict.map(Some).ok_or_else(|| value.error(format!("`{word}` is not a verdict"), fix()))
}
