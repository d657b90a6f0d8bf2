//! Which column of a table is the time.

use super::row::Row;
use crate::error::{Error, Result};
use crate::recording::cell::{Kind, Number};
use crate::recording::channel::Request;
use crate::recording::clock::{Clock, Stamp};
use crate::recording::heading::{Heading, Match};
use crate::recording::timeline::usual_interval;
use crate::text::{list, suggest};
use crate::trace::units;

/// How pandas names an index that has no name. Parquet has it last, where CSV has it first.
const PANDAS_INDEX: &str = "__index_level_";
const DISTANCE_NAMES: [&str; 9] = ["s", "dist", "distance", "km", "odometer", "position", "weg", "strecke", "chainage"];

/// The columns whose first rows `find` may look at.
pub fn candidates(headings: &[Heading]) -> Vec<usize> {
    let is_candidate = |heading: &&Heading| {
        is_index(heading)
            || heading.kind != Kind::Number
            || heading.time_rank().is_some()
            || sounds_like_time(heading)
            || sounds_like_distance(heading)
    };
    headings.iter().filter(is_candidate).map(|heading| heading.number - 1).collect()
}

/// None, one, or several of one name where each signal has its own. `body` is the first rows of data.
pub fn find(headings: &[Heading], body: &[&Row], request: Request) -> Result<Vec<usize>> {
    let is_signal = |heading: &Heading| {
        request.names.iter().any(|name| heading.answers_to(name).is_some_and(|found| found != Match::WithSource))
    };
    // The product's own traces have `time` first even where a signal has that name too.
    let is_free = |heading: &Heading| {
        !is_signal(heading) || (heading.number == 1 && headings[1..].iter().any(|other| other.title == heading.title))
    };
    let found = match request.dialect.time.as_deref() {
        Some("none") => return Ok(Vec::new()),
        Some(name) => match best(headings, |heading| heading.answers_to(name)) {
            found if found.is_empty() => {
                let titles = headings.iter().map(|heading| &heading.title);
                return Err(Error::new(format!("there is no time column `{name}`")).fix(suggest(name, titles)));
            }
            found => found,
        },
        None => {
            best(headings, |heading| heading.time_rank().filter(|_| heading.kind != Kind::Empty && is_free(heading)))
        }
    };
    let is_adjacent = found.windows(2).any(|pair| pair[0] + 1 == pair[1]);
    let is_repeated = found.iter().all(|at| headings[*at].key() == headings[found[0]].key());
    match found[..] {
        [] if headings.len() == 1 => Ok(found),
        [] => {
            let free = headings.iter().filter(|heading| !is_signal(heading));
            let columns: Vec<Preview> = free.map(|heading| Preview::of(heading, body)).collect();
            unnamed_time(&columns, request.step).map(Vec::from_iter)
        }
        [_] => Ok(found),
        _ if is_repeated && !is_adjacent => Ok(found),
        _ => agreeing(&found, headings, body).map(|column| vec![column]).ok_or_else(|| {
            let columns = list(found.iter().map(|at| headings[*at].describe())).replace(" and ", " or ");
            Error::new(format!("the time may be {columns}"))
                .fix(format!("choose one with `time = {}` under [recording]", found[0] + 1))
        }),
    }
}

/// The columns with the lowest rank.
fn best<R: Ord>(headings: &[Heading], rank: impl Fn(&Heading) -> Option<R>) -> Vec<usize> {
    let least = headings.iter().filter_map(&rank).min();
    (0..headings.len()).filter(|at| least.is_some() && rank(&headings[*at]) == least).collect()
}

/// The first of several time columns, if they all advance alike.
fn agreeing(found: &[usize], headings: &[Heading], body: &[&Row]) -> Option<usize> {
    let span = |column: usize| {
        let first = body.first()?.text(column);
        let last = body.get(body.len() / 2 + 1).or(body.last())?.text(column);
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

fn is_index(heading: &Heading) -> bool {
    heading.number == 1 || heading.title.starts_with(PANDAS_INDEX)
}

fn sounds_like_time(heading: &Heading) -> bool {
    units::is_like(&heading.unit, "s") || ["time", "zeit", "sec"].iter().any(|word| heading.key().contains(word))
}

fn sounds_like_distance(heading: &Heading) -> bool {
    let is_length = units::is_like(&heading.unit, "m");
    let is_named = DISTANCE_NAMES.contains(&heading.key().as_str()) || heading.key().contains("distance");
    (is_length && is_index(heading)) || (is_named && (is_length || heading.unit.is_empty()))
}

/// The first values of a column.
struct Preview<'a> {
    heading: &'a Heading,
    /// Its numbers, or else its clock times in seconds.
    values: Vec<f64>,
    has_clock_times: bool,
}

impl<'a> Preview<'a> {
    fn of(heading: &'a Heading, body: &[&Row]) -> Self {
        let texts = body.iter().map(|row| row.text(heading.number - 1));
        let has_clock_times = texts.clone().next().and_then(Stamp::parse).is_some();
        let mut clock = Clock::default();
        let values = match has_clock_times {
            true => texts.filter_map(|text| Some(clock.seconds(Stamp::parse(text)?))).collect(),
            false => texts.filter_map(|text| Some(Number::parse(text)?.value)).collect(),
        };
        Self { heading, values, has_clock_times }
    }

    /// Whether nine in ten steps are upwards.
    fn rises(&self) -> bool {
        let rising = self.values.windows(2).filter(|pair| pair[0] < pair[1]).count();
        self.values.len() > 1 && rising * 10 >= (self.values.len() - 1) * 9
    }

    /// Whether it rises now and then and never falls, as a clock does that is coarser than the rows.
    fn climbs(&self) -> bool {
        self.values.is_sorted() && self.values.first() < self.values.last()
    }

    fn interval(&self) -> f64 {
        usual_interval(&self.values).unwrap_or(1.0)
    }

    fn is_even(&self) -> bool {
        let usual = self.interval();
        self.values.windows(2).all(|pair| (pair[1] - pair[0] - usual).abs() < 0.01 * usual)
    }

    fn is_surely_time(&self, step: f64) -> bool {
        let heading = self.heading;
        if self.has_clock_times {
            return heading.number <= 2 || self.climbs();
        }
        let is_unnamed = is_index(heading) && (heading.title.is_empty() || heading.title.starts_with(PANDAS_INDEX));
        let starts_at_zero = self.values.first().is_some_and(|first| *first <= step);
        let may_count_rows = self.interval() == 1.0 && step != 1.0;
        self.rises() && (sounds_like_time(heading) || (is_unnamed && starts_at_zero && !may_count_rows))
    }

    fn may_be_time(&self, step: f64) -> bool {
        let interval = self.interval();
        let is_bare_index = is_index(self.heading) && self.heading.unit.is_empty();
        let differs_from_rows = interval != 1.0 && (interval - step).abs() > 1e-6 * step;
        (self.climbs() && sounds_like_time(self.heading)) || (is_bare_index && self.rises() && differs_from_rows)
    }

    /// An odometer beside other signals rises too, but neither first in the table nor evenly.
    fn is_route_distance(&self) -> bool {
        sounds_like_distance(self.heading) && self.rises() && (is_index(self.heading) || self.is_even())
    }
}

/// A column that runs like a clock although its name does not say so.
fn unnamed_time(columns: &[Preview], step: f64) -> Result<Option<usize>> {
    if let Some(time) = columns.iter().find(|column| column.is_surely_time(step)) {
        return Ok(Some(time.heading.number - 1));
    }
    if let Some(distance) = columns.iter().find(|column| column.is_route_distance()) {
        return Err(distance_based(distance.heading));
    }
    let Some(doubtful) = columns.iter().find(|column| column.may_be_time(step)) else { return Ok(None) };
    let mut fix = format!("set `time = {}` under [recording] if it is the time", doubtful.heading.number);
    if doubtful.rises() {
        fix += ", or `time = \"none\"` if each row is one step";
    }
    let column = doubtful.heading.describe();
    Err(Error::new(format!("no column is named as the time, but {column} rises like one")).fix(fix))
}

fn distance_based(heading: &Heading) -> Error {
    let error = Error::new(format!(
        "the table has no time and {} rises like a distance, so this seems to be a distance-based route",
        heading.describe()
    ));
    let error = error.fix("give it a time column, or export the speed over time from the tool that drives the route");
    match heading.title.eq_ignore_ascii_case("s") {
        true => error.or_fix("name that column `time`, if it holds seconds and not metres"),
        false => error,
    }
}
