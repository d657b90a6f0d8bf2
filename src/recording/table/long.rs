//! The long layout, in which a row holds one sample of one signal, with that signal's name.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::column::ColumnBuilder;
use super::row::Row;
use crate::error::{Error, Result};
use crate::recording::cell::Kind;
use crate::recording::heading::Heading;

const SIGNAL_LIMIT: usize = 16_384;
#[rustfmt::skip]
const NAME_TITLES: [&str; 14] = [
    "signal", "name", "signalname", "channel", "channelname", "variable", "parameter", "quantity", "pid", "tag",
    "key", "metric", "kanal", "sensor",
];
const VALUE_TITLES: [&str; 6] = ["value", "val", "wert", "messwert", "reading", "valeur"];

/// Where such a table keeps its parts.
pub struct LongColumns {
    name: Heading,
    value: Heading,
    unit: Option<usize>,
    source: Option<usize>,
}

impl LongColumns {
    pub fn among(headings: &[Heading], time: &[usize], signals: &[&str]) -> Option<Self> {
        let titled =
            |words: &[&str]| words.iter().find_map(|word| headings.iter().position(|heading| heading.key() == *word));
        let only = |kind: Kind, except: &[Option<usize>]| {
            let mut fitting = (0..headings.len())
                .filter(|at| headings[*at].kind == kind && !time.contains(at) && !except.contains(&Some(*at)));
            fitting.next().filter(|_| fitting.next().is_none())
        };
        let unit = titled(&["unit", "units", "einheit", "uom"]);
        let source = titled(&["source", "quelle"]);
        let name = titled(&NAME_TITLES).filter(|at| headings[*at].kind == Kind::Text);
        let value = titled(&VALUE_TITLES);
        if time.len() != 1 || (name.is_none() && value.is_none()) {
            return None;
        }
        let name = &headings[name.or_else(|| only(Kind::Text, &[unit, source, value]))?];
        let value = &headings[value.or_else(|| only(Kind::Number, &[]))?];
        let is_a_signal = signals.iter().any(|signal| value.answers_to(signal).is_some());
        (!is_a_signal).then(|| Self { name: name.clone(), value: value.clone(), unit, source })
    }

    pub fn places(&self) -> impl Iterator<Item = usize> {
        [self.name.number - 1, self.value.number - 1].into_iter().chain(self.unit).chain(self.source)
    }

    pub fn describe(&self) -> String {
        let (name, value) = (self.name.describe(), self.value.describe());
        format!("Each row holds one signal, named in {name}, with its value in {value}.")
    }
}

/// Sorts the rows by signal.
#[derive(Default)]
pub struct LongSignals {
    /// Every signal that was met.
    pub headings: Vec<Heading>,
    /// Those that are kept, each with the numbers of its rows.
    pub kept: Vec<(ColumnBuilder, Vec<usize>)>,
    /// The place in `kept` for each spelling of a name, unit and source.
    places: FxHashMap<String, Option<usize>>,
}

impl LongSignals {
    /// `index` counts the rows of data from 0.
    pub fn take(
        &mut self,
        row: &Row,
        index: usize,
        columns: &LongColumns,
        keep: &dyn Fn(&Heading) -> bool,
        path: &Path,
    ) -> Result<()> {
        let value = row.cell(columns.value.number - 1);
        // A row without a value often lacks its unit too, and is no further signal.
        if value.is_missing() {
            return Ok(());
        }
        let part = |column: Option<usize>| column.map_or(String::new(), |column| row.cell(column).to_string());
        let name = part(Some(columns.name.number - 1));
        let unit = part(columns.unit);
        let source = part(columns.source);
        let spelling = format!("{name}\n{unit}\n{source}");
        let place = match self.places.get(&spelling) {
            Some(place) => *place,
            None => {
                let unit = if unit.is_empty() { &columns.value.unit } else { &unit };
                let sources = Vec::from_iter((!source.is_empty()).then_some(source));
                let place = self.add(Heading::new(self.headings.len() + 1, &name, sources, unit, Kind::Number), keep);
                *self.places.entry(spelling).or_insert(place)
            }
        };
        if let Some((column, rows)) = place.map(|place| &mut self.kept[place]) {
            column.push(value, row.line, path);
            rows.push(index);
        }
        match self.places.len() > SIGNAL_LIMIT {
            true => Err(Error::new(format!("the table names more than {SIGNAL_LIMIT} signals"))
                .fix("export only those that the scenario needs")),
            false => Ok(()),
        }
    }

    /// The place of a signal, which may have been spelt otherwise before; `None` if it is not kept.
    fn add(&mut self, heading: Heading, keep: &dyn Fn(&Heading) -> bool) -> Option<usize> {
        if let Some(place) = self.kept.iter().position(|(column, _)| column.heading.is_same_signal(&heading)) {
            return Some(place);
        }
        self.headings.push(heading.clone());
        keep(&heading).then(|| {
            self.kept.push((ColumnBuilder::new(heading), Vec::new()));
            self.kept.len() - 1
        })
    }
}
