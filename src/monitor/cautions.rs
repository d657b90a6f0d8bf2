//! What the reader of a verdict on a recording must know about the files behind it.

use std::path::Path;

use super::compare::Comparison;
use super::cover::Inputs;
use super::{Monitor, Run};
use crate::error::{Error, Result};
use crate::format::{MonitorRecord, SignalReading, Warning};
use crate::recording::{Log, Role, Wanted, Window};
use crate::text::{count, figure_against, list, number, quantity, seconds, with_unit};
use crate::trace::Trace;
use crate::trace::units::{self, Conversion};

/// A sensor strays a little beyond a signal's range. This share of the range's width is no longer a little.
const STRAY_SHARE: f64 = 0.05;
/// Outputs whose sizes differ by this factor are more likely in different units than that far apart.
const UNIT_FACTOR: f64 = 100.0;
/// Samples that are more steps apart than this, and more seconds, leave much to the straight line between them.
const COARSE: f64 = 5.0;

/// Without a unit in the scenario nothing is converted, so the files must agree.
pub fn check_units(monitor: &Monitor, test: &Run) -> Result<()> {
    for (at, signal) in needed(monitor).filter(|(_, signal)| signal.unit.is_empty()) {
        let units = monitor.runs.iter().chain([test]).map(|run| (run, &reading(run, at).unit_in_file));
        let mut stated = units.filter(|(_, unit)| !unit.is_empty());
        let Some((first, unit)) = stated.next() else { continue };
        if let Some((other, own)) = stated.find(|(_, own)| units::conversion(own, unit).ok() != Some(Conversion::NONE))
        {
            return Err(Error::new(format!("`{}` is in {own} here, but in {unit} in {}", signal.name, first.name()))
                .fix(format!(
                    "give `{}` the `unit` that the contract's bounds are in, so that both are converted",
                    signal.name
                ))
                .in_file(Path::new(&other.recorded.reading.file)));
        }
    }
    Ok(())
}

pub fn warnings(monitor: &Monitor, test: &Run, log: &Log, record: &MonitorRecord) -> Vec<Warning> {
    let files = Files { monitor, test };
    let by_kind = [
        ("recording-is-standard", Vec::from_iter(files.twin())),
        ("driven-before-start", Vec::from_iter(files.driven_before(log))),
        ("driven-after-end", Vec::from_iter(files.driven_after(log))),
        ("total-of-longer-log", Vec::from_iter(files.totals_of_more(log))),
        ("cycle-not-followed", files.unfollowed_cycles(record)),
        ("repeats-differ", files.differing_repeats()),
        ("repeats-scatter", files.scattered_repeats()),
        ("output-flat", files.flat_outputs()),
        ("gaps-bridged", files.bridged_gaps()),
        ("coarse-samples", files.coarse_samples()),
        ("outside-range", files.strays()),
        ("unit-assumed", files.assumed_units()),
        ("standard-not-recorded", Vec::from_iter(files.unrecorded_standards())),
        ("variations-not-applied", Vec::from_iter(files.variations(record))),
    ];
    let warnings =
        |(kind, messages): (&'static str, Vec<String>)| messages.into_iter().map(move |text| Warning::new(kind, text));
    by_kind.into_iter().flat_map(warnings).collect()
}

/// Copies of one file would pass for independent runs, and narrow a guard band that they know nothing about.
pub fn identical_repeats(tests: &[&Run]) -> Option<Warning> {
    let mut pairs =
        tests.iter().enumerate().flat_map(|(at, first)| tests[at + 1..].iter().map(move |other| (first, other)));
    let (first, other) = pairs.find(|(first, other)| have_equal_values(first, other))?;
    let message = format!(
        "{} and {} have the very same values. If one is a copy, it is no repeat: leave it out.",
        first.name(),
        other.name()
    );
    Some(Warning::new("repeats-identical", message))
}

fn have_equal_values(a: &Run, b: &Run) -> bool {
    (0..a.recorded.reading.signals.len()).all(|at| values(a, at).eq(values(b, at)))
}

/// The signals that a verdict rests on, with their places among a file's.
fn needed<'a>(monitor: &'a Monitor) -> impl Iterator<Item = (usize, &'a Wanted)> {
    monitor.scenario.recordings.options.wanted.iter().enumerate().filter(|(_, signal)| signal.is_needed)
}

fn reading(run: &Run, at: usize) -> &SignalReading {
    &run.recorded.reading.signals[at]
}

/// A signal's values without its blanks. Signals come in the order inputs, outputs, totals.
fn values(run: &Run, at: usize) -> impl Iterator<Item = f64> {
    let recorded = &run.recorded;
    let mut columns = recorded.inputs.columns().chain(recorded.outputs.columns()).chain(recorded.totals.chunks(1));
    columns.nth(at).unwrap_or_default().iter().copied().filter(|value| !value.is_nan())
}

/// A stretch of equal values.
#[derive(Clone, Copy, Default)]
struct Level {
    value: f64,
    samples: usize,
}

fn longest_level(values: impl Iterator<Item = f64>) -> Level {
    let levels = values.scan(Level::default(), |level, value| {
        *level = Level { value, samples: if value == level.value { level.samples + 1 } else { 1 } };
        Some(*level)
    });
    levels.max_by_key(|level| level.samples).unwrap_or_default()
}

/// A recording and the standard runs. Each method words one kind of warning.
struct Files<'a> {
    monitor: &'a Monitor<'a>,
    test: &'a Run,
}

impl Files<'_> {
    fn all(&self) -> impl Iterator<Item = &Run> {
        [self.test].into_iter().chain(&self.monitor.runs)
    }

    fn step(&self) -> f64 {
        self.monitor.scenario.interface.step
    }

    fn is_covered(&self, standard: &Trace, other: &Trace) -> bool {
        let inputs = Inputs::new(&self.monitor.scenario.contract, self.step(), standard, other);
        inputs.is_covered(&inputs.allowance(0))
    }

    fn twin(&self) -> Option<String> {
        let twin = self.monitor.runs.iter().find(|run| have_equal_values(run, self.test))?;
        Some(format!("The recording equals the standard run {}, so it tests nothing.", twin.name()))
    }

    /// Whether a part of the log holds more than waiting, with the inputs as they are at `step` of the test.
    fn moves(&self, log: &Log, part: Window, step: usize) -> bool {
        log.inputs(part).is_some_and(|part| {
            let waiting: Vec<_> = self.test.recorded.inputs.row(step).map(|value| vec![value; part.steps()]).collect();
            !self.is_covered(&Trace::from_columns(&waiting), &part)
        })
    }

    fn moves_before(&self, log: &Log) -> bool {
        self.moves(log, Window { end: Some(self.test.recorded.reading.start - self.step()), ..Window::default() }, 0)
    }

    fn driven_before(&self, log: &Log) -> Option<String> {
        self.moves_before(log).then(|| {
            format!(
                "The inputs move before {}, where the test is taken to begin. The vehicle may not have been \
                 conditioned as for the standard test.",
                seconds(self.test.recorded.reading.start)
            )
        })
    }

    fn end(&self) -> f64 {
        self.test.recorded.reading.start + self.test.steps() as f64 * self.step()
    }

    fn moves_after(&self, log: &Log) -> bool {
        self.moves(log, Window { start: Some(self.end()), ..Window::default() }, self.test.steps() - 1)
    }

    fn driven_after(&self, log: &Log) -> Option<String> {
        (self.test.recorded.is_start_searched && self.moves_after(log)).then(|| {
            format!(
                "The inputs move after {}, where the test is taken to end. That part was not judged.",
                seconds(self.end())
            )
        })
    }

    fn totals_of_more(&self, log: &Log) -> Option<String> {
        let totals = needed(self.monitor).filter(|(_, signal)| signal.role == Role::Total);
        let totals = list(totals.map(|(_, signal)| &signal.name));
        (!totals.is_empty() && (self.moves_before(log) || self.moves_after(log))).then(|| {
            format!("The file holds more driving than the test. Check that its {totals} is of the test alone.")
        })
    }

    fn unfollowed_cycles(&self, record: &MonitorRecord) -> Vec<String> {
        let runs = self.monitor.runs.iter().zip(&record.standards);
        let drives = runs.flat_map(|(run, standard)| standard.driving.iter().map(move |driving| (run, driving)));
        drives
            .filter(|(_, driving)| !driving.follows_cycle())
            .map(|(run, driving)| {
                let advice = match 2 * driving.samples_outside > driving.samples {
                    true => {
                        " Check that `cycle` names the right one, and set `start = \"auto\"` if the log begins early."
                    }
                    false => "",
                };
                format!("In the standard run {}, {}.{advice}", run.name(), driving.describe())
            })
            .collect()
    }

    /// Each repeat of a standard, after the first run of that standard.
    fn repeats(&self) -> impl Iterator<Item = (&Run, &Run)> {
        let tests = self.monitor.runs.chunk_by(|a, b| a.standard == b.standard);
        tests.flat_map(|runs| runs[1..].iter().map(|repeat| (&runs[0], repeat)))
    }

    fn differing_repeats(&self) -> Vec<String> {
        let differing =
            self.repeats().filter(|(first, run)| !self.is_covered(&first.recorded.inputs, &run.recorded.inputs));
        let words = |(first, run): (&Run, &Run)| {
            format!(
                "{} is listed as a repeat of {}, but their inputs differ by more than the contract allows. Both are \
                 used all the same.",
                run.name(),
                first.name()
            )
        };
        differing.map(words).collect()
    }

    /// A repeat that would itself be called doped shows that the bound is within the scatter of the test.
    fn scattered_repeats(&self) -> Vec<String> {
        let (contract, runs) = (&self.monitor.scenario.contract, &self.monitor.runs);
        let reach = self.monitor.reach(self.test);
        let scatter = |(first, repeat): (&Run, &Run)| {
            let others = runs.iter().filter(|run| !std::ptr::eq(*run, repeat)).collect::<Vec<_>>();
            let comparison = Comparison::new(contract, self.step(), &others, first, repeat, reach);
            let gap = comparison.widest()?.gap;
            let term = &contract.outputs[gap.term];
            (gap.is_beyond() && !gap.kind.is_limit()).then(|| {
                format!(
                    "In the standard run {}, {} lies {} from its repeats, where {} is allowed. Runs of one test may \
                     break this contract by scatter alone.",
                    repeat.name(),
                    term.name,
                    with_unit(&figure_against(gap.distance, &[gap.bound]), &term.unit),
                    quantity(gap.bound, &term.unit)
                )
            })
        };
        self.repeats().filter_map(scatter).collect()
    }

    /// An analyser that was off or stuck can accuse as well as acquit.
    fn flat_outputs(&self) -> Vec<String> {
        let mut messages = Vec::new();
        for (at, signal) in needed(self.monitor).filter(|(_, signal)| signal.role != Role::Input && !signal.is_whole) {
            let stretches: Vec<_> = self.all().map(|run| (run, longest_level(values(run, at)))).collect();
            let Some((lively, least)) = stretches.iter().min_by_key(|(_, level)| (level.samples, level.value == 0.0))
            else {
                continue;
            };
            let is_flat = |(run, level): &&(&Run, Level)| match signal.role {
                Role::Total => level.samples == 1 && level.value == 0.0 && least.value != 0.0,
                _ => level.samples >= (run.steps() / 4).max(10) && level.samples > 2 * least.samples,
            };
            let flat = list(stretches.iter().filter(is_flat).map(|(run, level)| {
                let length = format!(" for {}", seconds(level.samples as f64 * self.step()));
                format!(
                    "{}{} in {}",
                    quantity(level.value, &signal.unit),
                    if level.samples > 1 { &length } else { "" },
                    run.name()
                )
            }));
            messages.extend((!flat.is_empty()).then(|| {
                format!(
                    "{} stays at {flat}, unlike in {}. Check that it was being measured.",
                    signal.name,
                    lively.name()
                )
            }));
        }
        messages
    }

    fn bridged_gaps(&self) -> Vec<String> {
        let bridged = |run: &Run| {
            let filled = run.recorded.reading.signals.iter().filter(|signal| signal.filled_steps > 0);
            let filled =
                list(filled.map(|signal| format!("{} of {}", count(signal.filled_steps as u64, "step"), signal.name)));
            (!filled.is_empty())
                .then(|| format!("Gaps in {} were bridged: {filled}. They count towards measures only.", run.name()))
        };
        self.all().filter_map(bridged).collect()
    }

    fn coarse_samples(&self) -> Vec<String> {
        let coarse = |run: &Run| {
            let varying = needed(self.monitor).filter(|(at, signal)| {
                signal.role != Role::Total && !signal.holds && values(run, *at).count() == run.steps()
            });
            let signals = list(varying.filter_map(|(at, signal)| {
                let interval =
                    reading(run, at).interval.filter(|interval| *interval > COARSE * self.step().max(1.0))?;
                Some(format!("{} every {}", signal.name, seconds(interval)))
            }));
            (!signals.is_empty())
                .then(|| format!("{} has only {signals}. What happened between those samples is unknown.", run.name()))
        };
        self.all().filter_map(coarse).collect()
    }

    fn strays(&self) -> Vec<String> {
        let interface = &self.monitor.scenario.interface;
        let mut messages = Vec::new();
        for (at, signal) in interface.inputs.iter().chain(&interface.outputs).enumerate() {
            let (Some(range), (low, high)) = (&signal.range, signal.limits()) else { continue };
            let excess = |value: &f64| (low - value).max(value - high);
            messages.extend(self.all().filter_map(|run| {
                let far = values(run, at).filter(|value| excess(value) > STRAY_SHARE * (high - low));
                let furthest = quantity(far.max_by(|a, b| excess(a).total_cmp(&excess(b)))?, &signal.unit);
                Some(format!(
                    "In {}, {} reaches {furthest}, well outside its range {range}. Check its column and unit.",
                    run.name(),
                    signal.name
                ))
            }));
        }
        messages
    }

    fn assumed_units(&self) -> Vec<String> {
        let doubt = |(at, signal): (usize, &Wanted)| {
            let bare = self.all().find(|run| reading(run, at).unit_in_file.is_empty())?;
            let is_converted = |run: &&Run| {
                units::conversion(&reading(run, at).unit_in_file, &signal.unit).is_ok_and(|way| way != Conversion::NONE)
            };
            let (file, name) = (bare.name(), &signal.name);
            if let Some(other) = self.all().find(is_converted) {
                return Some(format!(
                    "{file} states no unit for {name}, which is taken as {}, while {} has it in {}. If it is the same \
                     in both, the result is wrong: state it with `column_unit`.",
                    signal.unit,
                    other.name(),
                    reading(other, at).unit_in_file
                ));
            }
            let size = |run: &Run| values(run, at).map(f64::abs).fold(0.0, f64::max);
            let factor = |run: &Run| (size(run) / size(bare)).max(size(bare) / size(run));
            let other = self.all().find(|run| (UNIT_FACTOR..f64::INFINITY).contains(&factor(run)))?;
            Some(format!(
                "{file} states no unit for {name}, and its values differ from those in {} by a factor of {}. Check \
                 that both have the same unit.",
                other.name(),
                number(factor(other).round())
            ))
        };
        needed(self.monitor).filter_map(doubt).collect()
    }

    fn unrecorded_standards(&self) -> Option<String> {
        let is_recorded = |name: &str| self.monitor.runs.iter().any(|run| self.monitor.standard_name(run) == name);
        let names = self.monitor.scenario.standards.iter().map(|standard| &standard.name);
        let unrecorded = list(names.filter(|name| !is_recorded(name)));
        (!unrecorded.is_empty())
            .then(|| format!("Nothing was compared with {unrecorded}, since no `recording` is given for it."))
    }

    fn variations(&self, record: &MonitorRecord) -> Option<String> {
        let variations = self.monitor.scenario.contract.variations;
        (record.departure.is_some() && (variations.twice || variations.reordered)).then(|| {
            "The contract's `variations` do not apply to recordings: a drive is covered only if it follows a standard \
             from start to end."
                .to_owned()
        })
    }
}
