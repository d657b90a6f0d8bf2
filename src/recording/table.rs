//! The columns of a table as numbers over time, in wide or long layout.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::Dialect;
use super::cell::{self, Kind};
use super::column::{Column, Filling};
use super::heading::Heading;
use super::layout::{Layout, is_signal};
use super::source::{Format, Row, Source};
use super::time::{Axis, AxisBuilder, time_columns};
use crate::error::{Error, Result};
use crate::text::{count, grouped, list};

/// The most rows of data, and the most signals in long layout.
const ROW_LIMIT: usize = 50_000_000;
const SIGNAL_LIMIT: usize = 16_384;

pub struct Table<'a> {
    pub source: Source,
    dialect: &'a Dialect,
    pub layout: Layout,
    /// Several where each signal has its own.
    time: Vec<usize>,
    long: Option<LongColumns>,
}

/// Where a table with one row a signal keeps its parts.
struct LongColumns {
    name: usize,
    value: usize,
    unit: Option<usize>,
    source: Option<usize>,
}

/// What was read of a table.
pub struct Contents {
    /// The kind of file, and where its header and data are, in words.
    pub format: String,
    pub layout: String,
    /// Every signal in the file, read or not.
    pub headings: Vec<Heading>,
    pub columns: Vec<Column>,
    pub axes: Vec<Axis>,
    pub rows: usize,
    /// The choices made on the way, a sentence each.
    pub notes: Vec<String>,
    /// In the `i`/`o` format, where signals go by their order.
    pub is_by_letter: bool,
}

impl<'a> Table<'a> {
    /// No column that answers to one of `signals` is taken for the time. Where there is no time
    /// column, a row is one `step`.
    pub fn open(source: Source, dialect: &'a Dialect, signals: &[&str], step: f64) -> Result<Self> {
        let place = |error: Error| error.in_file(&source.path);
        let (layout, head) = match &source.format {
            Format::Parquet(parquet) => (Layout::of_parquet(parquet), Vec::new()),
            format => {
                let head = source.head()?;
                let separator = if let Format::Delimited(text) = format { Some(text.separator) } else { None };
                (Layout::detect(&head, dialect, separator, signals).map_err(place)?, head)
            }
        };
        let body: Vec<&Row> = head.iter().filter(|row| row.line >= layout.first_line).collect();
        let time = time_columns(&layout.headings, &body, dialect, signals, step).map_err(place)?;
        let long = LongColumns::among(&layout.headings, &time, signals);
        let is_named = |heading: &Heading| signals.iter().any(|signal| heading.rank(signal).is_some());
        let is_series = |row: &&Row| is_signal(row.cell(0), signals) && row.width() > head.len();
        if let Some(row) =
            head.iter().find(is_series).filter(|_| long.is_none() && !layout.headings.iter().any(is_named))
        {
            return Err(Error::new(format!("the samples of `{}` run along a row", row.cell(0)))
                .fix("transpose the table, so that each signal has a column")
                .at_line(&source.path, row.line));
        }
        Ok(Self { source, dialect, layout, time, long })
    }

    pub fn path(&self) -> &Path {
        &self.source.path
    }

    /// Reads the signals that `keep` accepts, in one pass.
    pub fn read(&self, step: f64, keep: &dyn Fn(&Heading) -> bool) -> Result<Contents> {
        let mut pass = Pass::new(self, keep);
        let long =
            self.long.iter().flat_map(|long| [Some(long.name), Some(long.value), long.unit, long.source]).flatten();
        let needed: Vec<usize> =
            pass.columns.iter().map(|column| column.cell).chain(self.time.iter().copied()).chain(long).collect();
        self.source.scan(Some(&needed), &mut |row| pass.take(row, keep).map(|()| true))?;
        pass.finish(step)
    }
}

impl LongColumns {
    fn among(headings: &[Heading], time: &[usize], signals: &[&str]) -> Option<Self> {
        const NAMES: [&str; 14] = [
            "signal",
            "name",
            "signalname",
            "channel",
            "channelname",
            "variable",
            "parameter",
            "quantity",
            "pid",
            "tag",
            "key",
            "metric",
            "kanal",
            "sensor",
        ];
        let named =
            |words: &[&str]| words.iter().find_map(|word| headings.iter().position(|heading| heading.key() == *word));
        let only = |kind: Kind, except: &[Option<usize>]| {
            let mut fitting = (0..headings.len())
                .filter(|at| headings[*at].kind == kind && !time.contains(at) && !except.contains(&Some(*at)));
            fitting.next().filter(|_| fitting.next().is_none())
        };
        let (unit, source) = (named(&["unit", "units", "einheit", "uom"]), named(&["source", "quelle"]));
        let name = named(&NAMES).filter(|at| headings[*at].kind == Kind::Text);
        let value = named(&["value", "val", "wert", "messwert", "reading", "valeur"]);
        let (name, value) = match (name, value) {
            (None, None) => return None,
            _ => {
                (name.or_else(|| only(Kind::Text, &[unit, source, value]))?, value.or_else(|| only(Kind::Number, &[]))?)
            }
        };
        let is_a_signal = signals.iter().any(|signal| headings[value].rank(signal).is_some());
        (time.len() == 1 && !is_a_signal).then_some(Self { name, value, unit, source })
    }
}

/// One pass over the rows.
struct Pass<'a> {
    table: &'a Table<'a>,
    headings: Vec<Heading>,
    columns: Vec<Filling>,
    axes: Vec<AxisBuilder>,
    /// In long layout: each signal's place in `columns`, and for each of those its rows of the one axis.
    signals: FxHashMap<String, Option<usize>>,
    rows_of: Vec<Vec<usize>>,
    rows: usize,
    skipped: Vec<usize>,
    /// A row that is no sample: a footer if no sample follows it, else an error.
    stray: Option<Error>,
}

impl<'a> Pass<'a> {
    fn new(table: &'a Table, keep: &dyn Fn(&Heading) -> bool) -> Self {
        let all = &table.layout.headings;
        let is_signal = |heading: &&Heading| table.long.is_none() && !table.time.contains(&(heading.number - 1));
        let headings: Vec<Heading> = all.iter().filter(is_signal).cloned().collect();
        let columns = headings.iter().filter(|heading| keep(heading)).map(|heading| {
            let axis = table.time.iter().rposition(|time| *time < heading.number).unwrap_or(0);
            Filling::new(heading.clone(), heading.number - 1, axis)
        });
        let mut axes: Vec<AxisBuilder> = table.time.iter().map(|at| AxisBuilder::new(Some(&all[*at]))).collect();
        if axes.is_empty() {
            axes.push(AxisBuilder::new(None));
        }
        let (signals, rows_of, skipped) = Default::default();
        Self { table, columns: columns.collect(), headings, axes, signals, rows_of, rows: 0, skipped, stray: None }
    }

    fn take(&mut self, row: &Row, keep: &dyn Fn(&Heading) -> bool) -> Result<()> {
        let (layout, path) = (&self.table.layout, self.table.path());
        if row.line < layout.first_line {
            return Ok(());
        }
        // Without a time column every row counts, and Parquet has no blank ones.
        let is_kept = self.table.time.is_empty() && matches!(self.table.source.format, Format::Parquet(_));
        if row.is_blank() && !is_kept {
            return Ok(());
        }
        let is_remark = || {
            (row.cell(0).starts_with('#') && !cell::is_missing(row.cell(0)))
                || (!row.cells().any(cell::is_value) && !row.cells().all(cell::is_missing))
        };
        let is_timed = self.axes.iter().any(|axis| axis.accepts(row));
        if (!is_timed && (is_remark() || self.axes.iter().all(|axis| axis.is_empty_in(row))))
            || (self.table.time.is_empty() && layout.headings.len() > 1 && is_remark())
        {
            if let Some(error) = self.interruption(row) {
                self.stray.get_or_insert(error.at_line(path, row.line));
            }
            self.skipped.push(row.line);
            return Ok(());
        }
        if let Some(error) = self.misfit(row, is_timed) {
            self.stray.get_or_insert(error.at_line(path, row.line));
            self.skipped.push(row.line);
            return Ok(());
        }
        if let Some(error) = self.stray.take() {
            return Err(error);
        }
        if (layout.headings.len()..row.width()).any(|column| cell::is_value(row.cell(column))) {
            return Err(Error::new(format!(
                "the row has {} cells, but the header has {}",
                row.width(),
                layout.headings.len()
            ))
            .fix("name every column; a number that contains the separator must stand in quotes")
            .at_line(path, row.line));
        }
        self.rows += 1;
        if self.rows > ROW_LIMIT {
            return Err(Error::new(format!("the table has more than {} rows", grouped(ROW_LIMIT as u64)))
                .fix("export only the test"));
        }
        for (index, axis) in self.axes.iter_mut().enumerate() {
            if axis.push(row, path)? && self.table.long.is_none() {
                let own = self.columns.iter_mut().filter(|column| column.axis == index);
                own.for_each(|column| column.push(row, path));
            }
        }
        self.table.long.as_ref().map_or(Ok(()), |long| self.take_long(row, long, keep))
    }

    /// Why no sample may follow a row of words.
    fn interruption(&self, row: &Row) -> Option<Error> {
        let layout = &self.table.layout;
        if layout.is_new_header(row) {
            return Some(
                Error::new("a header with other names or units begins here").fix("give each table a file of its own"),
            );
        }
        (self.table.time.is_empty() && !row.cell(0).starts_with('#') && !layout.repeats(row)).then(|| {
            Error::new("this row has no number, and without a time column it may or may not be a step")
                .fix("delete it, or begin it with # to make it a comment")
        })
    }

    /// Why a row with numbers in it is no sample.
    fn misfit(&self, row: &Row, is_timed: bool) -> Option<Error> {
        let least = self.table.layout.least_width;
        if !is_timed {
            return Some(self.axes[0].refusal(row));
        }
        (row.width() < least).then(|| {
            Error::new(format!("the row has {} of {least} cells", row.width())).fix("complete the row, or delete it")
        })
    }

    fn take_long(&mut self, row: &Row, long: &LongColumns, keep: &dyn Fn(&Heading) -> bool) -> Result<()> {
        let part = |column: Option<usize>| column.map_or("", |column| row.cell(column));
        let (name, unit, source) = (row.cell(long.name), part(long.unit), part(long.source));
        // A row without a value often lacks its unit too, and is no further signal.
        if cell::is_missing(row.cell(long.value)) {
            return Ok(());
        }
        let spelling = [name, unit, source].join("\n");
        let place = match self.signals.get(&spelling) {
            Some(place) => *place,
            None => {
                let unit = if unit.is_empty() { &self.table.layout.headings[long.value].unit } else { unit };
                let sources = Vec::from_iter((!source.is_empty()).then(|| source.to_owned()));
                let place =
                    self.place_of(Heading::new(self.headings.len() + 1, name, sources, unit, Kind::Number), long, keep);
                *self.signals.entry(spelling).or_insert(place)
            }
        };
        if let Some(place) = place {
            self.columns[place].push(row, self.table.path());
            self.rows_of[place].push(self.rows - 1);
        }
        match self.signals.len() > SIGNAL_LIMIT {
            true => Err(Error::new(format!("the table names more than {SIGNAL_LIMIT} signals"))
                .fix("export only those that the scenario needs")),
            false => Ok(()),
        }
    }

    /// The column of a signal in long layout, which may have been spelt otherwise before; `None` if it is not kept.
    fn place_of(&mut self, heading: Heading, long: &LongColumns, keep: &dyn Fn(&Heading) -> bool) -> Option<usize> {
        let is_same = |column: &Filling| column.heading.is_same_signal(&heading);
        if let Some(place) = self.columns.iter().position(is_same) {
            return Some(place);
        }
        self.headings.push(heading.clone());
        keep(&heading).then(|| {
            self.rows_of.push(Vec::new());
            self.columns.push(Filling::new(heading, long.value, self.columns.len()));
            self.columns.len() - 1
        })
    }

    fn finish(self, step: f64) -> Result<Contents> {
        let table = self.table;
        if self.rows == 0 {
            let empty = || Error::new("the table has no data").fix("export it again").in_file(table.path());
            return Err(self.stray.unwrap_or_else(empty));
        }
        let marks = self.columns.iter().map(|column| column.marks).chain(self.axes.iter().map(AxisBuilder::marks));
        let marks = marks.fold(table.layout.marks, |all, own| all.join(own));
        let decimal = table.source.decimal(table.dialect.decimal, marks);
        let mut notes = Vec::new();
        if marks.comma {
            notes.push("Numbers have decimal commas.".to_owned());
        }
        if let Some(long) = &table.long {
            let [name, value] = [long.name, long.value].map(|column| table.layout.headings[column].describe());
            notes.push(format!("Each row holds one signal, named in {name}, with its value in {value}."));
        }
        if !self.skipped.is_empty() {
            let lines = self
                .skipped
                .iter()
                .take(8)
                .map(usize::to_string)
                .chain((self.skipped.len() > 8).then(|| "more".to_owned()));
            notes.push(format!(
                "Skipped {} with no whole sample, at line {}.",
                count(self.skipped.len() as u64, "row"),
                list(lines)
            ));
        }
        let axes = self.axes.into_iter().map(|axis| axis.finish(table.path(), table.dialect, &decimal, step));
        let mut axes = axes.collect::<Result<Vec<Axis>>>()?;
        if table.long.is_some() {
            axes = self.rows_of.iter().map(|rows| axes[0].select(rows)).collect();
        }
        let columns = self.columns.into_iter().map(|column| column.finish(table.path(), &decimal)).collect();
        let (format, layout) = (table.source.describe(), table.layout.description.clone());
        Ok(Contents {
            format,
            layout,
            headings: self.headings,
            columns,
            axes,
            rows: self.rows,
            notes,
            is_by_letter: false,
        })
    }
}
