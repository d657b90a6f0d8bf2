//! A file's wanted signals, in the scenario's units and still on the file's own time.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cell::Kind;
use super::channel::{Channel, Request};
use super::heading::Heading;
use super::series::Series;
use super::timeline::{Timeline, usual_interval};
use super::wanted::{Role, Wanted};
use super::{Dialect, Options, assumptions, choose, reader};
use crate::error::{Error, Result};
use crate::format::{Reading, SignalReading};
use crate::text::{count, seconds, significant};

/// What loggers write for "no value".
#[rustfmt::skip]
const SENTINELS: [f64; 21] = [
    -999.0, -999.9, -999.99, -999.25, -9999.0, -9999.9, -9999.99, -99_999.0, -999_999.0, -32_768.0,
    999.9, 9999.0, 9999.9, 9999.99, 99_999.0, 999_999.0, 32_767.0, 65_535.0, 6553.5, 655.35, 4_294_967_295.0,
];
const HUGE: f64 = 1e10;

pub struct Log {
    pub(super) path: PathBuf,
    pub(super) step: f64,
    pub(super) max_gap: Option<f64>,
    /// In the `i`/`o` format, where a step has only the outputs that are written.
    pub(super) is_by_letter: bool,
    pub(super) signals: Vec<Found>,
    /// Signals that were read although nobody named them.
    pub(super) others: Vec<Found>,
    /// The first row's time, and the end of the last row's.
    pub(super) span: (f64, f64),
    pub(super) reading: Reading,
}

pub(super) struct Found {
    pub wanted: Wanted,
    /// `None` where the file lacks a signal that is not needed.
    pub series: Option<Series>,
    pub reading: SignalReading,
}

impl Log {
    pub fn read(path: &Path, wanted: &[Wanted], dialect: &Dialect, step: f64) -> Result<Self> {
        Self::read_all(path, wanted, dialect, step, &|_, _| false)
    }

    /// Also reads the other numeric signals whose name and unit `accepts`.
    pub fn read_with_others(
        path: &Path,
        options: &Options,
        step: f64,
        accepts: &dyn Fn(&str, &str) -> bool,
    ) -> Result<Self> {
        Self::read_all(path, &options.wanted, &options.dialect, step, accepts)
    }

    fn read_all(
        path: &Path,
        wanted: &[Wanted],
        dialect: &Dialect,
        step: f64,
        accepts: &dyn Fn(&str, &str) -> bool,
    ) -> Result<Self> {
        let wanted = &with_needed_operands(wanted);
        let names: Vec<&str> = wanted.iter().flat_map(Wanted::names).collect();
        let takes_any = wanted.iter().any(|signal| signal.role == Role::Cycle && signal.columns.is_empty());
        let is_named = |heading: &Heading| takes_any || names.iter().any(|name| heading.answers_to(name).is_some());
        let keep = |heading: &Heading| {
            let (name, unit) = heading.name_and_unit();
            is_named(heading) || (heading.kind == Kind::Number && !name.is_empty() && accepts(name, unit))
        };
        let mut channels = Vec::new();
        let request = Request { dialect, names: &names, step, keep: &keep };
        let contents = reader::read(path, request, &mut |channel| channels.push(channel))?;
        let choose = |signal| Ok(choose::channel(&contents, &channels, signal, wanted)?.cloned());
        let chosen = wanted.iter().map(choose).collect::<Result<Vec<_>>>().map_err(|error| error.in_file(path))?;
        check_distinct(wanted, &chosen).map_err(|error| error.in_file(path))?;
        // Only the others stay. Each chosen channel is then the only owner of its values, which are converted where they lie.
        channels.retain(|channel| !is_named(&channel.heading) && !channel.is_empty());

        let mut log = Self {
            path: path.to_owned(),
            step,
            max_gap: dialect.max_gap,
            is_by_letter: contents.is_by_letter,
            signals: Vec::new(),
            others: Vec::new(),
            span: (f64::INFINITY, f64::NEG_INFINITY),
            reading: Reading::default(),
        };
        for (signal, channel) in wanted.iter().zip(chosen) {
            log.add(signal, channel, dialect).map_err(|error| error.in_file(path))?;
        }
        log.apply_wiring().map_err(|error| error.in_file(path))?;
        channels.into_iter().for_each(|channel| log.add_other(channel, dialect));
        let read = log.signals.iter().filter(|found| found.series.is_some() && found.wanted.wiring.is_none());
        let of_units = read.filter_map(|found| assumptions::of_unit(&found.reading, &contents));
        log.reading = Reading {
            file: path.display().to_string(),
            assumptions: contents.assumptions.iter().cloned().chain(of_units).collect(),
            conditions: dialect.conditions.clone(),
            format: contents.format,
            layout: contents.layout,
            time: contents.time,
            rows: contents.rows,
            notes: contents.notes,
            ..Reading::default()
        };
        Ok(log)
    }

    fn add(&mut self, wanted: &Wanted, channel: Option<Channel>, dialect: &Dialect) -> Result<()> {
        let Some(mut channel) = channel else {
            self.signals.push(Found::absent(wanted, Vec::new()));
            return Ok(());
        };
        channel.timeline.check_order(&self.path)?;
        let has_jumps = channel.timeline.has_jumps(wanted.role == Role::Cycle);
        let mut notes = Vec::new();
        if !has_jumps && let Some((spread, tick)) = channel.timeline.spread(self.step, &self.path)? {
            channel.timeline = Arc::new(spread);
            notes.push(format!("its clock ticks every {}, so samples are spread evenly between", seconds(tick)));
        }
        if wanted.is_needed {
            self.extend_span(&channel.timeline);
        }
        let found = match Found::new(wanted, channel, has_jumps, notes, dialect, &self.path) {
            Err(error) if !wanted.is_needed => Found::absent(wanted, vec![error.cause().to_owned()]),
            found => found?,
        };
        self.signals.push(found);
        Ok(())
    }

    /// A signal that cannot be used is passed over, since nobody asked for it.
    fn add_other(&mut self, channel: Channel, dialect: &Dialect) {
        let (name, unit) = channel.heading.name_and_unit();
        let is_taken = self.signals.iter().chain(&self.others).any(|found| found.wanted.name == name);
        let name = if is_taken { channel.heading.describe().replace('`', "") } else { name.to_owned() };
        let wanted = Wanted { name, unit: unit.to_owned(), holds: true, ..Wanted::default() };
        if self.add(&wanted, Some(channel), dialect).is_ok() {
            self.others.extend(self.signals.pop());
        }
    }

    /// Computes each wired signal as soon as all that it reads is there.
    fn apply_wiring(&mut self) -> Result<()> {
        let mut waiting: Vec<usize> = (0..self.signals.len()).collect();
        while let Some((place, series)) =
            waiting.iter().enumerate().find_map(|(place, at)| Some((place, self.wired(*at)?)))
        {
            let found = &mut self.signals[waiting.swap_remove(place)];
            let formula = found.wanted.wiring.as_ref().map_or("", |wiring| &wiring.formula.text);
            found.reading.column = format!("`{formula}`");
            found.reading.unit.clone_from(&found.wanted.unit);
            found.reading.unit_in_file.clone_from(&found.wanted.unit);
            found.reading.interval = series.interval.map(super::clock::to_microsecond);
            found.series = Some(series);
        }
        match self.signals.iter().find(|found| found.wanted.is_needed && found.series.is_none()) {
            Some(found) => Err(Error::new(format!("the wiring of `{}` gives no value", found.wanted.name))
                .fix("check its expression, and that the signals which it reads have values at the same times")),
            None => Ok(()),
        }
    }

    fn wired(&self, at: usize) -> Option<Series> {
        let wanted = &self.signals[at].wanted;
        let wiring = wanted.wiring.as_ref()?;
        let series = |name: &String| self.signals.iter().find(|found| found.wanted.name == *name)?.series.as_ref();
        let operands: Vec<&Series> = wiring.reads.iter().map(series).collect::<Option<_>>()?;
        wiring.apply(&operands, wanted.is_whole, self.span.0)
    }

    fn extend_span(&mut self, timeline: &Timeline) {
        if let (Some(first), Some(last)) = (timeline.times.first(), timeline.times.last()) {
            let interval = usual_interval(&timeline.times).map_or(self.step, |interval| interval.min(self.step));
            self.span = (self.span.0.min(*first), self.span.1.max(last + interval));
        }
    }
}

/// What the wiring of a needed signal reads is needed too.
fn with_needed_operands(wanted: &[Wanted]) -> Vec<Wanted> {
    let mut wanted = wanted.to_vec();
    let mut needed: Vec<usize> = (0..wanted.len()).filter(|at| wanted[*at].is_needed).collect();
    while let Some(at) = needed.pop() {
        for name in wanted[at].wiring.clone().into_iter().flat_map(|wiring| wiring.reads) {
            if let Some(operand) = wanted.iter().position(|signal| signal.name == name && !signal.is_needed) {
                wanted[operand].is_needed = true;
                needed.push(operand);
            }
        }
    }
    wanted
}

/// Two signals may share a column only where the scenario says so.
fn check_distinct(wanted: &[Wanted], chosen: &[Option<Channel>]) -> Result<()> {
    let by_name = wanted.iter().zip(chosen).filter(|(signal, _)| signal.columns.is_empty());
    let taken: Vec<(&str, &Heading)> =
        by_name.filter_map(|(signal, channel)| Some((signal.name.as_str(), &channel.as_ref()?.heading))).collect();
    for (at, (name, heading)) in taken.iter().enumerate() {
        if let Some((other, _)) = taken[..at].iter().find(|(_, other)| other.number == heading.number) {
            let cause = format!("{} fits both `{other}` and `{name}`", heading.describe());
            return Err(Error::new(cause).fix("give each its own `column`"));
        }
    }
    Ok(())
}

/// The first sample that is one of `SENTINELS` or huge, and far from the rest of its channel.
/// Taken for a measurement, it would break any contract.
fn sentinel(values: &[f64], listed: &[f64]) -> Option<usize> {
    let is_suspect = |value: f64| (SENTINELS.contains(&value) || value.abs() >= HUGE) && !listed.contains(&value);
    let row = values.iter().position(|value| is_suspect(*value))?;
    let others =
        || values.iter().copied().filter(|value| !is_suspect(*value) && !value.is_nan() && !listed.contains(value));
    let is_far = match values[row].abs() >= HUGE {
        // Counts of particles are huge too, but they vary.
        true => {
            let is_alone = values.iter().all(|value| !is_suspect(*value) || *value == values[row]);
            is_alone && others().next().is_some() && others().all(|value| value.abs() < 1e-5 * HUGE)
        }
        false => others().all(|value| value / values[row] < 0.2),
    };
    is_far.then_some(row)
}

fn check_sentinels(values: &[f64], channel: (&Heading, &Timeline), dialect: &Dialect, path: &Path) -> Result<()> {
    let (heading, timeline) = channel;
    let listed = dialect.missing.as_deref().unwrap_or_default();
    let Some(at) = sentinel(values, listed).filter(|_| dialect.missing != Some(Vec::new())) else { return Ok(()) };
    let marks: Vec<String> = listed.iter().chain([&values[at]]).map(|mark| significant(*mark, 15)).collect();
    let cause = format!("{} in {} looks like a logger's mark for no value", marks[listed.len()], heading.describe());
    let fix = format!(
        "list such marks under [recording], as in `missing = [{}]`; `missing = []` if there are none",
        marks.join(", ")
    );
    Err(timeline.place(at).mark(Error::new(cause).fix(fix), path))
}

impl Found {
    fn absent(wanted: &Wanted, notes: Vec<String>) -> Self {
        let name = wanted.name.clone();
        let reading = SignalReading { name, column: "not read".to_owned(), notes, ..SignalReading::default() };
        Self { wanted: wanted.clone(), series: None, reading }
    }

    fn new(
        wanted: &Wanted,
        channel: Channel,
        has_jumps: bool,
        mut notes: Vec<String>,
        dialect: &Dialect,
        path: &Path,
    ) -> Result<Self> {
        let Channel { heading, mut timeline, values } = channel;
        let (unit_in_file, conversion) = choose::unit(&heading, wanted)?;
        let mut values = Arc::unwrap_or_clone(values?);
        check_sentinels(&values, (&heading, &timeline), dialect, path)?;
        let missing = dialect.missing.as_deref().unwrap_or_default();
        for value in &mut values {
            *value = if missing.contains(value) { f64::NAN } else { conversion.apply(*value) };
        }
        if wanted.delay != 0.0 {
            Arc::make_mut(&mut timeline).times.iter_mut().for_each(|time| *time -= wanted.delay);
            notes.push(format!("a delay of {} removed", seconds(wanted.delay)));
        }
        let series = Series::new(timeline, values, wanted.is_whole, has_jumps).ok_or_else(|| {
            Error::new(format!("{} has no value", heading.describe())).fix("check `missing` under [recording]")
        })?;
        if series.merged > 0 {
            notes.push(format!("{} merged with another of the same time", count(series.merged, "sample")));
        }
        if series.jump_count() > 0 {
            notes.push(format!("{} where two samples have one time", count(series.jump_count() as u64, "jump")));
        }
        let reading = SignalReading {
            name: wanted.name.clone(),
            column: heading.describe(),
            unit_in_file,
            unit: wanted.unit.clone(),
            interval: series.interval.map(super::clock::to_microsecond),
            filled_steps: 0,
            notes,
        };
        Ok(Self { wanted: wanted.clone(), series: Some(series), reading })
    }
}
