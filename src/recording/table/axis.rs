//! The cells of a time column as seconds.

use std::path::Path;

use super::column::{ColumnBuilder, Decimal};
use super::row::Row;
use crate::error::{Error, Result};
use crate::recording::Dialect;
use crate::recording::cell::{Cell, Marks};
use crate::recording::channel::Request;
use crate::recording::clock::{self, Clock, Stamp, to_microsecond};
use crate::recording::heading::{Claim, Heading};
use crate::recording::timeline::{Timeline, describe_steps, usual_interval};
use crate::text::number;
use crate::trace::units;

/// A time column that is being read.
pub struct AxisBuilder {
    /// `None` for a table that has no time.
    numbers: Option<ColumnBuilder>,
    clock: Clock,
    stamps: Vec<f64>,
    /// A second date without a time is no midnight.
    follows_midnight: bool,
    lines: Vec<usize>,
}

impl AxisBuilder {
    pub fn new(heading: Option<&Heading>) -> Self {
        let mut clock = Clock::default();
        clock.short_is_hours = heading.is_some_and(|heading| heading.unit.eq_ignore_ascii_case("hh:mm"));
        let numbers = heading.cloned().map(ColumnBuilder::new);
        Self { numbers, clock, stamps: Vec::new(), follows_midnight: false, lines: Vec::new() }
    }

    fn cell<'a>(&self, row: &'a Row) -> Option<Cell<'a>> {
        self.numbers.as_ref().map(|column| row.cell(column.heading.number - 1))
    }

    /// Whether the row has a time, or needs none.
    pub fn accepts(&self, row: &Row) -> bool {
        self.cell(row).is_none_or(|cell| cell.number().is_some() || cell.stamp().or(self.midnight(cell)).is_some())
    }

    fn midnight(&self, cell: Cell) -> Option<Stamp> {
        match cell {
            Cell::Text(text) if !self.follows_midnight && cell.number().is_none() => Stamp::midnight(text),
            _ => None,
        }
    }

    pub fn is_empty_in(&self, row: &Row) -> bool {
        self.cell(row).is_some_and(Cell::is_missing)
    }

    pub fn refusal(&self, row: &Row) -> Error {
        let text = self.cell(row).map(Cell::excerpt).unwrap_or_default();
        let column = self.numbers.as_ref().map(|column| column.heading.describe()).unwrap_or_default();
        Error::new(format!("`{text}` in {column} is not a time"))
            .fix("write seconds, a clock time such as 10:15:00.5, or a date with one")
    }

    pub fn marks(&self) -> Marks {
        self.numbers.as_ref().map(|numbers| numbers.marks).unwrap_or_default()
    }

    /// False where this column has no time in the row.
    pub fn push(&mut self, row: &Row, path: &Path) -> Result<bool> {
        if self.is_empty_in(row) {
            return Ok(false);
        }
        let cell = self.cell(row);
        let stamp = cell.and_then(Cell::stamp);
        let midnight = cell.filter(|_| stamp.is_none()).and_then(|cell| self.midnight(cell));
        if let (Some(cell), Some(numbers)) = (cell, &mut self.numbers) {
            self.follows_midnight = midnight.is_some();
            match stamp.or(midnight) {
                Some(stamp) => self.stamps.push(self.clock.seconds(stamp)),
                None => numbers.push(cell, row.line, path),
            }
            if !self.stamps.is_empty() && !numbers.values.is_empty() {
                return Err(Error::new("the time changes here between a clock time and a number")
                    .fix("give the whole column one format")
                    .at_line(path, row.line));
            }
        }
        self.lines.push(row.line);
        Ok(true)
    }

    /// The times, and where they came from in words.
    pub fn finish(self, path: &Path, request: Request, decimal: &Decimal) -> Result<(Timeline, String)> {
        let Some(numbers) = self.numbers else {
            return Ok((Timeline::of_steps(self.lines, request.step), describe_steps(request.step)));
        };
        let heading = numbers.heading.clone();
        let (times, reading) = if self.stamps.is_empty() {
            in_seconds(numbers.finish(path, decimal)?, &heading, request.dialect, request.step)?
        } else {
            let style = if self.clock.saw_short { "minutes and seconds" } else { "clock times" };
            let round = if self.clock.went_round { " that go round" } else { "" };
            (self.stamps, format!("{style}{round}, counted from the first row"))
        };
        Ok((Timeline::on_lines(times, self.lines), format!("{}, {reading}", heading.describe())))
    }
}

/// Numeric times as seconds, and how they were understood.
fn in_seconds(mut times: Vec<f64>, heading: &Heading, dialect: &Dialect, step: f64) -> Result<(Vec<f64>, String)> {
    if let Some(times) = clock::unpack(&times).filter(|_| dialect.time_unit.is_none()) {
        return Ok((times, "clock times written as HHMMSS, counted from the first row".to_owned()));
    }
    let first = times.first().copied().unwrap_or(0.0);
    let interval = usual_interval(&times).unwrap_or(step);
    let span = times.last().map_or(0.0, |last| last - first);
    let per_unit = (times.len() as f64 - 1.0) / span;
    // Few loggers run at 60 Hz, but many count seconds in minutes or hours.
    let is_sixtieth = [60.0, 600.0, 3600.0].iter().any(|rate| (per_unit / rate - 1.0).abs() < 0.01) && step >= 0.1;
    let is_round = [100.0, 200.0, 250.0, 500.0, 1000.0].contains(&interval) && interval >= 100.0 * step;
    let is_unit = match heading.claim {
        Claim::Stated => !heading.unit.contains(':') && !heading.unit.to_lowercase().starts_with("hhmm"),
        Claim::Bracketed => false,
        Claim::Ending | Claim::VagueEnding => units::conversion(&heading.unit, "s").is_ok(),
    };
    let stated =
        dialect.time_unit.as_deref().or(Some(heading.unit.as_str()).filter(|unit| is_unit && !unit.is_empty()));
    let (unit, reading) = match stated {
        Some(unit) => (unit, format!("in {unit}")),
        None if first > 1e17 => ("ns", "taken as nanoseconds since 1970".to_owned()),
        None if first > 1e14 => ("us", "taken as microseconds since 1970".to_owned()),
        None if first > 1e11 => ("ms", "taken as milliseconds since 1970".to_owned()),
        None if ((20_000.0..80_000.0).contains(&first) || (span < step.min(1.0) && times.len() > 20))
            && interval < 2e-4 =>
        {
            ("d", "taken as a spreadsheet's days".to_owned())
        }
        None if (is_round || is_sixtieth) && times.len() > 20 => {
            let (name, units) =
                if is_round { ("milliseconds", "`\"ms\"`") } else { ("minutes or hours", "`\"min\"`, `\"h\"`") };
            let (column, interval) = (heading.describe(), number(interval));
            return Err(Error::new(format!(
                "{column} has no unit and advances by {interval} a row, which may be {name}"
            ))
            .fix(format!("say which it is with `time_unit` under [recording]: {units} or `\"s\"`")));
        }
        None => ("s", "taken as seconds".to_owned()),
    };
    let fix = "set `time_unit` under [recording] to s, ms, min or h";
    let factor = units::conversion(unit, "s")
        .map_err(|error| Error::new(format!("{}: {}", heading.describe(), error.cause())).fix(fix))?
        .factor;
    let origin = if first * factor > 1e8 { first } else { 0.0 };
    if origin != 0.0 || factor != 1.0 {
        // Days as a float hold no more than milliseconds reliably.
        let round = |seconds: f64| if factor > 1.0 { (seconds * 1e3).round() / 1e3 } else { to_microsecond(seconds) };
        times.iter_mut().for_each(|time| *time = round((*time - origin) * factor));
    }
    Ok((times, if origin == 0.0 { reading } else { format!("{reading}, counted from the first row") }))
}
