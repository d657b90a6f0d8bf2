//! Which column is the time, and its cells as seconds.

use std::path::Path;

use super::Dialect;
use super::cell::{self, Kind, Marks, Number};
use super::clock::{Clock, Stamp, to_microsecond};
use super::column::{Decimal, Filling};
use super::heading::{Claim, Heading};
use super::source::Row;
use crate::error::{Error, Result};
use crate::text::{list, number, suggest};
use crate::trace::units;

/// When each row of a column was sampled.
#[derive(Debug, Clone)]
pub struct Axis {
    /// Seconds: as the file counts them, or from its first row where it has dates or a clock.
    pub times: Vec<f64>,
    pub lines: Vec<usize>,
    pub description: String,
}

impl Axis {
    /// A row a step.
    pub fn untimed(lines: Vec<usize>, step: f64) -> Self {
        let description = format!("none in the file; each sample is taken as one step of {} s", number(step));
        Self { times: (0..lines.len()).map(|row| row as f64 * step).collect(), lines, description }
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let (times, lines) = rows.iter().map(|row| (self.times[*row], self.lines[*row])).unzip();
        Self { times, lines, description: self.description.clone() }
    }
}

/// The median of the forward steps between `times`.
pub fn usual_interval(times: &[f64]) -> Option<f64> {
    let mut intervals: Vec<f64> =
        times.windows(2).map(|pair| pair[1] - pair[0]).filter(|interval| *interval > 0.0).collect();
    let middle = intervals.len().checked_sub(1)? / 2;
    Some(*intervals.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// None, one, or several of one name where each signal has its own.
pub fn time_columns(
    headings: &[Heading],
    body: &[&Row],
    dialect: &Dialect,
    signals: &[&str],
    step: f64,
) -> Result<Vec<usize>> {
    let best = |rank: &dyn Fn(&Heading) -> Option<u8>| -> Vec<usize> {
        let least = headings.iter().filter_map(rank).min();
        (0..headings.len()).filter(|at| least.is_some() && rank(&headings[*at]) == least).collect()
    };
    let is_signal = |heading: &Heading| signals.iter().any(|signal| heading.rank(signal).is_some_and(|rank| rank != 3));
    // The product's own traces have `time` first even where a signal has that name too.
    let is_free = |heading: &Heading| {
        !is_signal(heading) || (heading.number == 1 && headings[1..].iter().any(|other| other.title == heading.title))
    };
    let found = match dialect.time.as_deref() {
        Some("none") => return Ok(Vec::new()),
        Some(name) => match best(&|heading| heading.rank(name)) {
            found if found.is_empty() => {
                let titles = headings.iter().map(|heading| &heading.title);
                return Err(Error::new(format!("there is no time column `{name}`")).fix(suggest(name, titles)));
            }
            found => found,
        },
        None => best(&|heading| heading.time_rank().filter(|_| heading.kind != Kind::Empty && is_free(heading))),
    };
    let is_adjacent = found.windows(2).any(|pair| pair[0] + 1 == pair[1]);
    let is_repeated = found.iter().all(|at| headings[*at].key() == headings[found[0]].key());
    match found[..] {
        [] => unnamed_time(headings.iter().filter(|heading| !is_signal(heading)), headings.len(), body, step),
        [_] => Ok(found),
        _ if is_repeated && !is_adjacent => Ok(found),
        _ => match agreeing(&found, headings, body) {
            Some(column) => Ok(vec![column]),
            None => Err(Error::new(format!(
                "the time may be {}",
                list(found.iter().map(|at| headings[*at].describe())).replace(" and ", " or ")
            ))
            .fix(format!("choose one with `time = {}` under [recording]", found[0] + 1))),
        },
    }
}

/// The first of several time columns, if they all advance alike.
fn agreeing(found: &[usize], headings: &[Heading], body: &[&Row]) -> Option<usize> {
    let span = |column: usize| {
        let (first, last) = (body.first()?.cell(column), body.get(body.len() / 2 + 1).or(body.last())?.cell(column));
        if let (Some(first), Some(last)) = (Stamp::parse(first), Stamp::parse(last)) {
            let mut clock = Clock::default();
            return Some(-clock.seconds(first) + clock.seconds(last));
        }
        let factor = units::conversion(&headings[column].unit, "s").ok()?.factor;
        Some((Number::parse(last)?.value - Number::parse(first)?.value) * factor)
    };
    let spans: Vec<f64> = found.iter().map(|column| span(*column)).collect::<Option<_>>()?;
    let chosen = found.iter().find(|at| headings[**at].kind == Kind::Number).unwrap_or(&found[0]);
    spans.iter().all(|span| (span - spans[0]).abs() <= 1.0).then_some(*chosen)
}

/// A column that runs like a clock although its name does not say so.
fn unnamed_time<'a>(
    free: impl Iterator<Item = &'a Heading>,
    width: usize,
    body: &[&Row],
    step: f64,
) -> Result<Vec<usize>> {
    let mut doubtful = None;
    for heading in free.filter(|_| width > 1) {
        let column = heading.number - 1;
        let times: Vec<f64> = body.iter().filter_map(|row| Some(Number::parse(row.cell(column))?.value)).collect();
        let rises =
            times.len() > 1 && times.windows(2).filter(|pair| pair[0] < pair[1]).count() * 10 >= (times.len() - 1) * 9;
        let has_time_unit = units::is_known(&heading.unit) && units::conversion(&heading.unit, "s").is_ok();
        let sounds_like_time = has_time_unit || ["time", "zeit", "sec"].iter().any(|word| heading.key().contains(word));
        let is_stamped =
            heading.kind == Kind::Stamp && body.first().is_none_or(|row| Stamp::parse(row.cell(column)).is_some());
        let is_headless = heading.title.is_empty() && column == 0 && times.first().is_some_and(|first| *first <= step);
        let interval = usual_interval(&times).unwrap_or(1.0);
        let counts_rows = interval == 1.0 && !sounds_like_time;
        if (is_stamped && column < 2)
            || (sounds_like_time && (rises || body.is_empty()))
            || (rises && is_headless && (!counts_rows || step == 1.0))
        {
            return Ok(vec![column]);
        }
        if rises && column == 0 && !counts_rows && (interval - step).abs() > 1e-6 * step && heading.unit.is_empty() {
            doubtful = Some(heading);
        }
    }
    doubtful.map_or(Ok(Vec::new()), |heading| {
        Err(Error::new(format!("no column is named as the time, but {} rises like one", heading.describe()))
            .fix("set `time = 1` under [recording] if it is the time, or `time = \"none\"` if each row is one step"))
    })
}

/// A time column that is being read.
pub struct AxisBuilder {
    heading: Option<Heading>,
    numbers: Option<Filling>,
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
        let numbers = heading.map(|heading| Filling::new(heading.clone(), heading.number - 1, 0));
        Self {
            heading: heading.cloned(),
            numbers,
            clock,
            stamps: Vec::new(),
            follows_midnight: false,
            lines: Vec::new(),
        }
    }

    fn cell<'a>(&self, row: &'a Row) -> Option<&'a str> {
        self.heading.as_ref().map(|heading| row.cell(heading.number - 1))
    }

    /// Whether the row has a time, or needs none.
    pub fn accepts(&self, row: &Row) -> bool {
        self.cell(row).is_none_or(|text| Number::parse(text).is_some() || self.stamp(text).is_some())
    }

    fn stamp<'a>(&self, text: &'a str) -> Option<Stamp<'a>> {
        let is_midnight = || !self.follows_midnight && Number::parse(text).is_none();
        Stamp::parse(text).or_else(|| is_midnight().then(|| Stamp::midnight(text))?)
    }

    pub fn is_empty_in(&self, row: &Row) -> bool {
        self.cell(row).is_some_and(cell::is_missing)
    }

    pub fn refusal(&self, row: &Row) -> Error {
        let text: String = self.cell(row).unwrap_or_default().chars().take(40).collect();
        let column = self.heading.as_ref().map(Heading::describe).unwrap_or_default();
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
        let stamp = self.cell(row).and_then(|text| self.stamp(text));
        if let (Some(text), Some(numbers)) = (self.cell(row), &mut self.numbers) {
            self.follows_midnight = stamp.is_some() && !text.contains(':');
            match stamp {
                Some(stamp) => self.stamps.push(self.clock.seconds(stamp)),
                None => numbers.push(row, path),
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

    pub fn finish(self, path: &Path, dialect: &Dialect, decimal: &Decimal, step: f64) -> Result<Axis> {
        let (Some(heading), Some(numbers)) = (self.heading, self.numbers) else {
            return Ok(Axis::untimed(self.lines, step));
        };
        let (times, reading) = if self.stamps.is_empty() {
            let numbers = numbers.finish(path, decimal).values?;
            in_seconds(numbers, &heading, dialect, step).map_err(|error| error.in_file(path))?
        } else {
            let style = if self.clock.saw_short { "minutes and seconds" } else { "clock times" };
            let round = if self.clock.went_round { " that go round" } else { "" };
            (self.stamps, format!("{style}{round}, counted from the first row"))
        };
        Ok(Axis { times, lines: self.lines, description: format!("{}, {reading}", heading.describe()) })
    }
}

/// Numeric times as seconds, and how they were understood.
fn in_seconds(mut times: Vec<f64>, heading: &Heading, dialect: &Dialect, step: f64) -> Result<(Vec<f64>, String)> {
    let (first, interval) = (times.first().copied().unwrap_or(0.0), usual_interval(&times).unwrap_or(step));
    let span = times.last().map_or(0.0, |last| last - first);
    let per_unit = (times.len() as f64 - 1.0) / span;
    // Few loggers run at 60 Hz, but many count seconds in minutes or hours.
    let is_sixtieth = [60.0, 600.0, 3600.0].iter().any(|rate| (per_unit / rate - 1.0).abs() < 0.01) && step >= 0.1;
    let is_round = [100.0, 200.0, 250.0, 500.0, 1000.0].contains(&interval) && interval >= 100.0 * step;
    let is_unit = match heading.claim {
        Claim::Stated => !heading.unit.contains(':'),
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
            let (name, unit) = if is_round { ("milliseconds", "ms") } else { ("minutes or hours", "min") };
            let (column, interval) = (heading.describe(), number(interval));
            return Err(Error::new(format!("{column} has no unit and advances by {interval} a row, which may be {name}"))
                .fix(format!("put the unit in the name, as `time [{unit}]`, or set `time_unit = \"{unit}\"` or `\"s\"` under [recording]")));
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
