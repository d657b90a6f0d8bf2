//! Which column holds a signal, and in what unit.

use super::cell::Kind;
use super::channel::{Channel, Contents};
use super::heading::{Claim, Heading, Match, key};
use super::wanted::{Role, Wanted};
use crate::error::{Error, Result};
use crate::text::{count, list, suggest};
use crate::trace::units::{self, Conversion};

/// Words in brackets that are known not to be units.
const SOURCES: [&str; 14] = [
    "gps", "ecu", "obd", "can", "sensor", "dyno", "pems", "analyser", "analyzer", "raw", "actual", "measured",
    "tailpipe", "ist",
];

/// `None` for a signal that is neither there nor needed. `all` are the signals that the file is read for.
pub fn channel<'a>(
    contents: &Contents,
    channels: &'a [Channel],
    wanted: &Wanted,
    all: &[Wanted],
) -> Result<Option<&'a Channel>> {
    if wanted.wiring.is_some() {
        return Ok(None);
    }
    let named = |name: &str| {
        // `nox_in` is not `nox` in inches, and may well be another signal.
        let rank = |heading: &Heading| {
            heading
                .answers_to(name)
                .filter(|found| *found != Match::WithoutEnding || !has_other_ending(heading, wanted))
        };
        let best = channels.iter().filter_map(|column| rank(&column.heading)).min()?;
        // A name that is exact only in its letter case settles nothing between sources.
        let worst = if wanted.source.is_some() { best.max(Match::WithoutSource) } else { best };
        let fits = |column: &&Channel| rank(&column.heading).is_some_and(|rank| rank <= worst);
        Some(channels.iter().filter(fits).collect::<Vec<_>>())
    };
    let found = match wanted.names().into_iter().find_map(named) {
        Some(candidates) => among(candidates, wanted),
        None if contents.is_by_letter => by_letter(channels, wanted, all),
        None => only_column(channels, wanted).ok_or_else(|| absent(&contents.headings, wanted)),
    };
    match found {
        Err(_) if !wanted.is_needed => Ok(None),
        found => found.map(Some),
    }
}

/// Whether the name ends in what only looks like a unit, since it is none that the signal could have.
fn has_other_ending(heading: &Heading, wanted: &Wanted) -> bool {
    heading.claim == Claim::VagueEnding
        && (wanted.unit.is_empty() || units::conversion(&heading.unit, &wanted.unit).is_err())
}

fn among<'a>(mut candidates: Vec<&'a Channel>, wanted: &Wanted) -> Result<&'a Channel> {
    let described = |columns: &[&Channel]| list(columns.iter().take(12).map(|column| column.heading.describe()));
    let has_sources = candidates.len() > 1 || !candidates[0].heading.sources.is_empty();
    if let Some(source) = wanted.source.as_ref().filter(|_| has_sources) {
        if !candidates.iter().any(|column| column.heading.has_source(source)) {
            let sources = candidates.iter().flat_map(|column| &column.heading.sources);
            return Err(Error::new(format!(
                "`{}` has no column from `{source}`, only {}",
                wanted.name,
                described(&candidates)
            ))
            .fix(suggest(source, sources)));
        }
        candidates.retain(|column| column.heading.has_source(source));
    }
    // An unknown word in brackets is more likely a source than a unit, so it rules no column out.
    let may_convert =
        |column: &&Channel| column.heading.claim == Claim::Bracketed || unit(&column.heading, wanted).is_ok();
    let preferences: [&dyn Fn(&&Channel) -> bool; 2] = [&|column| !column.is_empty(), &may_convert];
    for prefer in preferences {
        if candidates.iter().any(prefer) {
            candidates.retain(prefer);
        }
    }
    let first = candidates[0];
    if first.is_empty() {
        return Err(Error::new(format!("{} is empty", first.heading.describe()))
            .fix(format!("export it with its values, or give `{}` another `column` or `source`", wanted.name)));
    }
    if candidates[1..].iter().all(|other| other.repeats(first)) {
        return Ok(first);
    }
    let is_telling =
        |source: &&String| candidates.iter().filter(|column| column.heading.has_source(source)).count() == 1;
    let setting = match first.heading.sources.iter().find(is_telling) {
        Some(source) => format!("source = \"{source}\""),
        None if first.heading.title != candidates[1].heading.title => format!("column = \"{}\"", first.heading.title),
        None => format!("column = {}", first.heading.number),
    };
    Err(Error::new(format!("`{}` fits several columns: {}", wanted.name, described(&candidates)))
        .fix(format!("choose one in the scenario, as with `{setting}` on `{}`", wanted.name)))
}

/// The `i` values are the inputs in the scenario's order; the `o` values are its outputs, or else its totals.
fn by_letter<'a>(channels: &'a [Channel], wanted: &Wanted, all: &[Wanted]) -> Result<&'a Channel> {
    let (letter, noun) = if wanted.role == Role::Input { ('i', "input") } else { ('o', "output") };
    let columns: Vec<&Channel> = channels.iter().filter(|column| column.heading.title.starts_with(letter)).collect();
    let side = || all.iter().filter(|other| (other.role == Role::Input) == (wanted.role == Role::Input));
    let mut signals: Vec<&Wanted> = side().collect();
    if signals.len() != columns.len() && wanted.role != Role::Input {
        signals.retain(|signal| signal.is_needed);
    }
    let place = signals.iter().position(|signal| signal.name == wanted.name).filter(|_| signals.len() == columns.len());
    place.map(|place| columns[place]).ok_or_else(|| {
        let names = list(signals.iter().map(|signal| format!("`{}`", signal.name)));
        Error::new(format!("the file has {} a step, but the scenario reads {names}", count(columns.len() as u64, noun)))
            .fix(format!("give the file an `{letter}` value for each, in the scenario's order"))
    })
}

/// A cycle's file needs no name for it if it has no other numbers, or none in a unit that fits.
fn only_column<'a>(channels: &'a [Channel], wanted: &Wanted) -> Option<&'a Channel> {
    let numeric = || channels.iter().filter(|column| column.heading.kind == Kind::Number && !column.is_empty());
    let fits = |column: &&Channel| {
        !wanted.unit.is_empty() && unit(&column.heading, wanted).is_ok_and(|(own, _)| !own.is_empty())
    };
    let only = |columns: Vec<&'a Channel>| (columns.len() == 1).then(|| columns[0]);
    let found = only(numeric().collect()).or_else(|| only(numeric().filter(fits).collect()));
    found.filter(|_| wanted.role == Role::Cycle && wanted.columns.is_empty())
}

fn absent(headings: &[Heading], wanted: &Wanted) -> Error {
    let (name, own) = (wanted.names()[0], &wanted.name);
    let error = Error::new(format!(
        "there is no column {}",
        wanted.names().iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(" or ")
    ));
    if let Some(first) = headings.first().filter(|_| headings.iter().all(|heading| heading.title.is_empty())) {
        return error.fix(format!(
            "the file has no names: add a header or, if each row is one sample, give `{own}` its number, as in `column = {}`",
            first.number
        ));
    }
    let mut similar: Vec<String> = headings
        .iter()
        .filter(|heading| heading.key().contains(&key(name)))
        .map(|heading| format!("`{}`", heading.title))
        .collect();
    similar.dedup();
    let hint = match similar.len() {
        1..=12 => format!("the file has {}", list(similar)),
        _ => suggest(name, headings.iter().map(|heading| &heading.title).filter(|title| !title.is_empty())),
    };
    let place = if wanted.role == Role::Operand { "list it as an [[output]], and " } else { "" };
    error.fix(format!("{place}say where `{own}` is with `column = \"...\"`; {hint}"))
}

/// The unit that the column is in, or none, and the way from there to the signal's.
pub fn unit(heading: &Heading, wanted: &Wanted) -> Result<(String, Conversion)> {
    // The `_g` of a signal that is itself called `nox_g` says nothing new.
    let is_own_name = key(&heading.title) == key(&wanted.name);
    let is_source = SOURCES.contains(&key(&heading.unit).as_str())
        || wanted.source.as_ref().is_some_and(|source| key(source) == key(&heading.unit));
    let stated = match heading.claim {
        Claim::Stated => heading.unit.as_str(),
        _ if is_own_name => "",
        Claim::Bracketed if is_source => "",
        _ if has_other_ending(heading, wanted) => "",
        _ => &heading.unit,
    };
    let is_sure = heading.claim == Claim::Stated && units::is_known(stated);
    let unit = wanted.column_unit.as_deref().filter(|_| !is_sure).unwrap_or(stated);
    let conversion = units::conversion(unit, &wanted.unit).map_err(|error| {
        let error = Error::new(format!("{}: {}", heading.describe(), error.cause()));
        match is_sure {
            true => error.fix(format!("check that this is the right `column` and `unit` for `{}`", wanted.name)),
            false => error.fix(format!("say which unit the column is in with `column_unit` on `{}`", wanted.name)),
        }
    })?;
    Ok((unit.to_owned(), conversion))
}
