//! One recorded road trip: the scenario's signals, and whatever else the file has logged.

use std::cell::Cell;
use std::path::Path;

use crate::error::{Error, Result};
use crate::format::Reading;
use crate::recording::{Log, Options, Role, name_key};
use crate::scenario::Scenario;
use crate::trace::{cycles, mean, units};

/// The longest interruption of the data that the rules allow, in seconds. It is bridged unless `max_gap` is set.
const ALLOWED_GAP: f64 = 30.0;
/// The most signals that are taken from a file beyond those of the scenario.
const OTHER_SIGNALS: usize = 64;
/// Parts of names. Pollutants and actuators follow a switch and do not cause it, and the rest only restate
/// the time or the place.
#[rustfmt::skip]
const NO_CAUSES: [&str; 16] = [
    "nox", "no2", "co2", "nh3", "concentration", "egr", "agr", "urea", "adblue", "dosing", "latitude", "longitude",
    "time", "zeit", "distance", "odometer",
];
const ENGINE_OUT: [&str; 4] = ["engine", "raw", "roh", "upstream"];

pub struct Drive {
    pub reading: Reading,
    /// At the scenario's step: its inputs and then its outputs. NaN where the file lacks one.
    pub columns: Vec<Vec<f64>>,
    /// The measures that the file holds as totals, by name.
    pub totals: Vec<(String, f64)>,
    /// In km/h: at the scenario's step, and one a second.
    pub stepped_speeds: Vec<f64>,
    pub speeds: Vec<f64>,
    /// Every signal that the file has apart from the speed, one sample a second.
    pub signals: Vec<Logged>,
    /// The inputs of the scenario that the file has no values of.
    pub unread: Vec<String>,
    /// The share of steps at which every needed signal was measured.
    pub completeness: f64,
}

pub struct Logged {
    pub name: String,
    pub unit: String,
    pub values: Vec<f64>,
    /// Whether it is an input of the scenario, and so a cause by the lab's own word.
    pub is_input: bool,
    /// Whether the scenario has it at all.
    pub is_declared: bool,
}

impl Logged {
    /// The flow of a pollutant out of the engine, whose total a controller may count.
    pub fn is_engine_out_flow(&self) -> bool {
        is_engine_out_flow(&self.name, &self.unit)
    }

    pub fn may_be_cause(&self) -> bool {
        self.is_input || may_be_cause(&self.name, &self.unit)
    }
}

fn is_engine_out_flow(name: &str, unit: &str) -> bool {
    let name = name_key(name);
    name.contains("nox") && ENGINE_OUT.iter().any(|word| name.contains(word)) && units::is_like(unit, "g/s")
}

fn may_be_cause(name: &str, unit: &str) -> bool {
    let name = name_key(name);
    let is_exhaust_or_speed = ["g/s", cycles::UNIT].iter().any(|other| units::is_like(unit, other));
    let is_concentration = unit.starts_with("pp") || unit.starts_with('#');
    !is_exhaust_or_speed && !is_concentration && !NO_CAUSES.iter().any(|word| name.contains(word))
}

impl Drive {
    pub fn read(scenario: &Scenario, path: &Path, options: &Options) -> Result<Self> {
        let interface = &scenario.interface;
        let to_kmh = speed_conversion(scenario)?;
        let options = for_trip(scenario, options.clone())?;
        let taken = Cell::new(0);
        let accepts = |name: &str, unit: &str| {
            let is_useful = may_be_cause(name, unit) || is_engine_out_flow(name, unit);
            is_useful && taken.replace(taken.get() + 1) < OTHER_SIGNALS
        };
        let log = Log::read_with_others(path, &options, interface.step, &accepts)?;
        let recorded = log.cut(options.window)?;
        let mut reading = recorded.reading.clone();
        if taken.get() > OTHER_SIGNALS {
            reading.notes.push(format!(
                "Of its further signals, only the first {OTHER_SIGNALS} are compared. Name any other as an [[input]]."
            ));
        }
        let columns: Vec<Vec<f64>> =
            recorded.inputs.columns().chain(recorded.outputs.columns()).map(<[f64]>::to_vec).collect();
        let declared = interface.inputs.iter().chain(&interface.outputs).enumerate();
        let declared = declared.skip(1).map(|(at, signal)| Logged {
            name: signal.name.clone(),
            unit: if signal.unit.is_empty() { &reading.signals[at].unit_in_file } else { &signal.unit }.clone(),
            values: each_second(&columns[at], interface.step),
            is_input: at < interface.inputs.len(),
            is_declared: true,
        });
        let others = log.others(options.window)?.into_iter().map(|(name, unit, values)| Logged {
            name,
            unit,
            values: each_second(&values, interface.step),
            is_input: false,
            is_declared: false,
        });
        let signals = declared.chain(others).filter(|signal| signal.values.iter().any(|value| !value.is_nan()));
        let stepped_speeds: Vec<f64> = columns[0].iter().map(|speed| to_kmh.apply(*speed)).collect();
        let needed = options.wanted.iter().zip(&reading.signals).filter(|(signal, _)| signal.is_needed);
        let filled = needed.map(|(_, signal)| signal.filled_steps).max().unwrap_or(0);
        let unread = interface.inputs.iter().zip(&columns).filter(|(_, values)| values[0].is_nan());
        let totals = options.wanted.iter().filter(|signal| signal.role == Role::Total).zip(&recorded.totals);
        Ok(Self {
            totals: totals.map(|(signal, total)| (signal.name.clone(), *total)).collect(),
            speeds: each_second(&stepped_speeds, interface.step),
            stepped_speeds,
            signals: signals.collect(),
            unread: unread.map(|(input, _)| input.name.clone()).collect(),
            completeness: 1.0 - filled as f64 / reading.steps as f64,
            columns,
            reading,
        })
    }

    /// The first signal that has one of `words` in its name, in `unit`.
    pub fn find(&self, words: &[&str], unit: &str) -> Option<Vec<f64>> {
        let is_named = |signal: &&Logged| words.iter().any(|word| name_key(&signal.name).contains(word));
        let signal = self.signals.iter().filter(is_named).find(|signal| units::is_like(&signal.unit, unit))?;
        let conversion = units::conversion(&signal.unit, unit).ok()?;
        Some(signal.values.iter().filter(|value| !value.is_nan()).map(|value| conversion.apply(*value)).collect())
    }
}

/// A trip that is given twice would count as evidence twice.
pub fn check_distinct(drives: &[Drive]) -> Result<()> {
    fn bits(drive: &Drive) -> impl Iterator<Item = u64> {
        drive.columns.iter().flatten().map(|value| value.to_bits())
    }
    for (at, drive) in drives.iter().enumerate() {
        if let Some(twin) = drives[..at].iter().find(|other| bits(other).eq(bits(drive))) {
            let cause = format!("`{}` is the same trip as `{}`", drive.reading.file, twin.reading.file);
            return Err(Error::new(cause).fix("name each trip once"));
        }
    }
    Ok(())
}

fn speed_conversion(scenario: &Scenario) -> Result<units::Conversion> {
    let speed = &scenario.interface.inputs[0];
    if scenario.interface.step > 1.0 {
        let error = Error::new("the rules for trips need a sample every second").fix("set `step` to 1 or less");
        return Err(error.in_file(&scenario.path));
    }
    units::conversion(&speed.unit, cycles::UNIT).ok().filter(|_| !speed.unit.is_empty()).ok_or_else(|| {
        Error::new(format!("the first input of a trip is its speed, but `{}` has no unit of speed", speed.name))
            .fix("put the speed first among the [[input]] tables, with a `unit` such as \"km/h\"")
            .in_file(&scenario.path)
    })
}

/// A trip needs the speed and what its measures read, whatever a contract in the scenario judges.
fn for_trip(scenario: &Scenario, mut options: Options) -> Result<Options> {
    if options.aligns {
        return Err(Error::new("a trip has no standard run that its start could be found from").fix(
            "add `--start 0` to use each log from its beginning, or remove `start = \"auto\"` from the scenario",
        ));
    }
    let formulas: Vec<_> = scenario.contract.measures.iter().filter_map(|measure| measure.value.as_ref()).collect();
    let is_read = |at: usize| formulas.iter().any(|formula| formula.reads(at));
    for (at, signal) in options.wanted.iter_mut().enumerate() {
        signal.is_needed = at == 0 || is_read(at);
    }
    options.dialect.max_gap.get_or_insert(ALLOWED_GAP);
    Ok(options)
}

/// The mean of each second. `step` is at most one.
pub fn each_second(values: &[f64], step: f64) -> Vec<f64> {
    let first_step = |second: usize| ((second as f64 / step - 1e-6).ceil() as usize).min(values.len());
    let seconds = (0..).map(|second| &values[first_step(second)..first_step(second + 1)]);
    seconds.take_while(|samples| !samples.is_empty()).map(mean).collect()
}
