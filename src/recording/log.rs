//! A file's wanted signals, in the scenario's units and still on the file's own time.

use std::path::{Path, PathBuf};

use super::column::Column;
use super::heading::Heading;
use super::series::Series;
use super::source::Source;
use super::table::{Contents, Table};
use super::time::Axis;
use super::{Dialect, choose, io_lines};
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

/// A signal to look for.
#[derive(Debug, Clone, Default)]
pub struct Wanted {
    pub name: String,
    pub unit: String,
    pub role: Role,
    /// Names or numbers of its column, where that is not called `name`. The first that a file has is taken.
    pub columns: Vec<String>,
    pub source: Option<String>,
    /// The column's unit where the file states none that is known.
    pub column_unit: Option<String>,
    /// The seconds by which the column lags behind the event.
    pub delay: f64,
    /// It takes whole numbers only, so it is neither averaged nor interpolated.
    pub is_whole: bool,
    /// One value may stand for the whole run.
    pub holds: bool,
    /// If not, a file may lack it.
    pub is_needed: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Input,
    Output,
    /// One number a run: the column's last value.
    Total,
    /// An input as it is to be driven, which may be given by its corners alone.
    Cycle,
}

pub struct Log {
    pub(super) path: PathBuf,
    pub(super) step: f64,
    pub(super) max_gap: Option<f64>,
    /// In the `i`/`o` format, where a step has only the outputs that are written.
    pub(super) is_by_letter: bool,
    pub(super) signals: Vec<Found>,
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
        let names: Vec<&str> = wanted.iter().flat_map(Wanted::names).collect();
        let takes_any = wanted.iter().any(|signal| signal.role == Role::Cycle && signal.columns.is_empty());
        let keep = |heading: &Heading| takes_any || names.iter().any(|name| heading.rank(name).is_some());
        let contents = contents(path, dialect, &names, step, &keep)?;
        let mut span = (f64::INFINITY, f64::NEG_INFINITY);
        let mut taken: Vec<(usize, &Wanted)> = Vec::new();
        let mut signals = Vec::new();
        for signal in wanted {
            let reading =
                SignalReading { name: signal.name.clone(), column: "not read".to_owned(), ..SignalReading::default() };
            let absent = || Found { wanted: signal.clone(), series: None, reading: reading.clone() };
            let Some(column) = choose::column(&contents, signal, wanted).map_err(|error| error.in_file(path))? else {
                signals.push(absent());
                continue;
            };
            let is_twin = |(number, other): &&(usize, &Wanted)| {
                *number == column.heading.number && other.columns.is_empty() && signal.columns.is_empty()
            };
            if let Some((_, other)) = taken.iter().find(is_twin) {
                return Err(Error::new(format!(
                    "{} fits both `{}` and `{}`",
                    column.heading.describe(),
                    other.name,
                    signal.name
                ))
                .fix("give each its own `column`")
                .in_file(path));
            }
            taken.push((column.heading.number, signal));
            let axis = &contents.axes[column.axis];
            check_order(axis, path)?;
            check_resolution(axis, step, path)?;
            if let (Some(first), Some(last), true) = (axis.times.first(), axis.times.last(), signal.is_needed) {
                let interval = super::time::usual_interval(&axis.times).map_or(step, |interval| interval.min(step));
                span = (span.0.min(*first), span.1.max(last + interval));
            }
            signals.push(match Found::new(signal, column, axis, dialect, path) {
                Err(error) if !signal.is_needed => Found {
                    reading: SignalReading { notes: vec![error.cause().to_owned()], ..reading.clone() },
                    ..absent()
                },
                found => found.map_err(|error| error.in_file(path))?,
            });
        }
        let Contents { format, layout, axes, rows, notes, is_by_letter, .. } = contents;
        let time = axes.first().map(|axis| axis.description.clone()).unwrap_or_default();
        let reading =
            Reading { file: path.display().to_string(), format, layout, time, rows, notes, ..Reading::default() };
        Ok(Self { path: path.to_owned(), step, max_gap: dialect.max_gap, is_by_letter, signals, span, reading })
    }
}

/// The columns that `keep` accepts, from a file of any format. None of `signals` is taken for the time.
pub(super) fn contents(
    path: &Path,
    dialect: &Dialect,
    signals: &[&str],
    step: f64,
    keep: &dyn Fn(&Heading) -> bool,
) -> Result<Contents> {
    let source = Source::open(path, dialect, signals)?;
    match io_lines::recognise(&source)? {
        Some(lines) => io_lines::read(&lines, dialect, step),
        None => Table::open(source, dialect, signals, step)?.read(step, keep),
    }
}

pub(super) fn check_order(axis: &Axis, path: &Path) -> Result<()> {
    let Some(at) = axis.times.windows(2).position(|pair| pair[1] < pair[0]) else { return Ok(()) };
    Err(Error::new(format!(
        "the time runs backwards, from {} to {}",
        seconds(axis.times[at]),
        seconds(axis.times[at + 1])
    ))
    .fix("sort the rows by time, and give each test a file of its own")
    .at_line(path, axis.lines[at + 1]))
}

/// A spreadsheet that saves dates as text drops their seconds. The mean of each minute would hide the whole drive.
fn check_resolution(axis: &Axis, step: f64, path: &Path) -> Result<()> {
    let repeats = || (1..axis.times.len()).filter(|row| axis.times[*row] == axis.times[row - 1]);
    let tick = super::time::usual_interval(&axis.times).unwrap_or(f64::INFINITY);
    match repeats().next().filter(|_| tick > 1.5 * step && 3 * repeats().count() >= axis.times.len()) {
        None => Ok(()),
        Some(row) => Err(Error::new(format!(
            "many rows share one time, so the time is too coarse for a step of {}",
            seconds(step)
        ))
        .fix("export the time with all its digits; if each row is one step, set `time = \"none\"` under [recording]")
        .at_line(path, axis.lines[row])),
    }
}

/// The first row with such a mark, or with a huge value, far from everything else in its column.
/// Taken for a measurement, it would accuse anyone.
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

impl Found {
    fn new(wanted: &Wanted, column: &Column, axis: &Axis, dialect: &Dialect, path: &Path) -> Result<Self> {
        let (unit_in_file, conversion) = choose::unit(&column.heading, wanted)?;
        let values = column.values.as_ref().map_err(Clone::clone)?;
        let missing = dialect.missing.as_deref().unwrap_or_default();
        let rows = || (0..values.len()).filter(|row| !values[*row].is_nan() && !missing.contains(&values[*row]));
        if let Some(row) = sentinel(values, missing).filter(|_| dialect.missing != Some(Vec::new())) {
            let (mark, column) = (significant(values[row], 15), column.heading.describe());
            let marks: Vec<String> = missing.iter().chain([&values[row]]).map(|mark| significant(*mark, 15)).collect();
            let marks = marks.join(", ");
            return Err(Error::new(format!("{mark} in {column} looks like a logger's mark for no value"))
                .fix(format!(
                    "list such marks under [recording], as in `missing = [{marks}]`; `missing = []` if there are none"
                ))
                .at_line(path, axis.lines[row]));
        }
        let samples =
            rows().map(|row| (axis.times[row] - wanted.delay, conversion.apply(values[row]), axis.lines[row]));
        let (series, merged) = Series::gather(samples, wanted.is_whole).ok_or_else(|| {
            Error::new(format!("{} has no value", column.heading.describe())).fix("check `missing` under [recording]")
        })?;
        let mut notes = Vec::new();
        if wanted.delay != 0.0 {
            notes.push(format!("a delay of {} removed", seconds(wanted.delay)));
        }
        if merged > 0 {
            notes.push(format!("{} merged with another of the same time", count(merged, "sample")));
        }
        let reading = SignalReading {
            name: wanted.name.clone(),
            column: column.heading.describe(),
            unit_in_file,
            unit: wanted.unit.clone(),
            interval: series.interval.map(super::clock::to_microsecond),
            filled_steps: 0,
            notes,
        };
        Ok(Self { wanted: wanted.clone(), series: Some(series), reading })
    }
}
