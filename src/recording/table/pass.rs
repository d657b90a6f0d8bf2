//! One pass over the rows of a table, which turns its columns into channels.

use std::sync::Arc;

use super::axis::AxisBuilder;
use super::column::ColumnBuilder;
use super::layout::Layout;
use super::long::{LongColumns, LongSignals};
use super::row::Row;
use super::source::{Format, Source};
use crate::error::{Error, Result};
use crate::format::Warning;
use crate::recording::cell::{self, Cell, Marks};
use crate::recording::channel::{Contents, Request, Sink};
use crate::recording::heading::Heading;
use crate::text::{count, grouped, list, seconds};

const ROW_LIMIT: usize = 50_000_000;
/// The most skipped lines that a note lists.
const LISTED_LINES: usize = 8;

/// A table whose structure is known.
pub struct Table {
    pub source: Source,
    pub layout: Layout,
    /// The time columns: none, one, or several where each signal has its own.
    pub time: Vec<usize>,
    pub long: Option<LongColumns>,
}

pub struct Pass<'a> {
    table: &'a Table,
    request: Request<'a>,
    axes: Vec<AxisBuilder>,
    /// In wide layout: the columns that are kept, each with its place in `axes`.
    columns: Vec<(ColumnBuilder, usize)>,
    long: LongSignals,
    rows: usize,
    skipped: Vec<usize>,
    /// The lines of samples that end before a column that is kept.
    short: Vec<usize>,
    /// Why the last row was no sample. It was a footer if no sample follows it, and else this is the error.
    stray: Option<Error>,
}

impl Table {
    fn signal_headings(&self) -> impl Iterator<Item = &Heading> {
        self.layout.headings.iter().filter(|heading| self.long.is_none() && !self.time.contains(&(heading.number - 1)))
    }
}

impl<'a> Pass<'a> {
    pub fn new(table: &'a Table, request: Request<'a>) -> Self {
        let columns = table.signal_headings().filter(|heading| (request.keep)(heading)).map(|heading| {
            let axis = table.time.iter().rposition(|time| *time < heading.number).unwrap_or(0);
            (ColumnBuilder::new(heading.clone()), axis)
        });
        let mut axes: Vec<AxisBuilder> =
            table.time.iter().map(|at| AxisBuilder::new(Some(&table.layout.headings[*at]))).collect();
        if axes.is_empty() {
            axes.push(AxisBuilder::new(None));
        }
        Self {
            table,
            request,
            axes,
            columns: columns.collect(),
            long: LongSignals::default(),
            rows: 0,
            skipped: Vec::new(),
            short: Vec::new(),
            stray: None,
        }
    }

    pub fn needed_columns(&self) -> Vec<usize> {
        let kept = self.columns.iter().map(|(column, _)| column.heading.number - 1);
        let long = self.table.long.iter().flat_map(LongColumns::places);
        kept.chain(self.table.time.iter().copied()).chain(long).collect()
    }

    pub fn take(&mut self, row: &Row) -> Result<()> {
        let Table { source, layout, time, long } = self.table;
        let path = &source.path;
        // Without a time column every row counts, and Parquet has no blank ones.
        let keeps_blanks = time.is_empty() && matches!(source.format, Format::Parquet(_));
        if row.line < layout.first_line || (row.is_blank() && !keeps_blanks) || self.skips(row) {
            return Ok(());
        }
        if let Some(error) = self.stray.take() {
            return Err(error);
        }
        let width = layout.headings.len();
        if (width..row.width()).any(|column| row.cell(column).kind().is_value()) {
            return Err(Error::new(format!("the row has {} cells, but the header has {width}", row.width()))
                .fix("name every column; a number that contains the separator must stand in quotes")
                .at_line(path, row.line));
        }
        if self.rows == ROW_LIMIT {
            return Err(Error::new(format!("the table has more than {} rows", grouped(ROW_LIMIT as u64)))
                .fix("export only the test"));
        }
        let is_short = self.columns.last().is_some_and(|(last, _)| row.width() < last.heading.number);
        if is_short && source.separator() == Some(b' ') && self.axes.len() == 1 {
            self.short.push(row.line);
        }
        for (index, axis) in self.axes.iter_mut().enumerate() {
            if axis.push(row, path)? {
                for (column, _) in self.columns.iter_mut().filter(|(_, axis)| *axis == index) {
                    column.push(row.cell(column.heading.number - 1), row.line, path);
                }
            }
        }
        if let Some(columns) = long {
            self.long.take(row, self.rows, columns, self.request.keep, path)?;
        }
        self.rows += 1;
        Ok(())
    }

    /// Whether the row is no sample. It is then noted as skipped.
    fn skips(&mut self, row: &Row) -> bool {
        let is_remark = || {
            (row.text(0).starts_with('#') && !cell::is_missing(row.text(0)))
                || (!row.cells().any(|cell| cell.kind().is_value()) && !row.cells().all(Cell::is_missing))
        };
        let is_timed = self.axes.iter().any(|axis| axis.accepts(row));
        let holds_no_sample = match self.table.time.is_empty() {
            true => self.table.layout.headings.len() > 1 && is_remark(),
            false => !is_timed && (is_remark() || self.axes.iter().all(|axis| axis.is_empty_in(row))),
        };
        let error = if holds_no_sample { self.interruption(row) } else { self.misfit(row, is_timed) };
        let is_skipped = holds_no_sample || error.is_some();
        if let Some(error) = error {
            self.stray.get_or_insert(error.at_line(&self.table.source.path, row.line));
        }
        if is_skipped {
            self.skipped.push(row.line);
        }
        is_skipped
    }

    /// Why no sample may follow a row of words.
    fn interruption(&self, row: &Row) -> Option<Error> {
        let layout = &self.table.layout;
        if layout.is_new_header(row) {
            return Some(
                Error::new("a header with other names or units begins here").fix("give each table a file of its own"),
            );
        }
        (self.table.time.is_empty() && !row.text(0).starts_with('#') && !layout.repeats(row)).then(|| {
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

    pub fn finish(self, sink: Sink) -> Result<Contents> {
        let Table { source, layout, .. } = self.table;
        if self.rows == 0 {
            return Err(self.stray.unwrap_or_else(|| Error::new("the table has no data").fix("export it again")));
        }
        let marks = self.marks();
        let decimal = source.decimal(self.request.dialect.decimal, marks);
        let mut contents = Contents {
            format: source.describe(),
            layout: layout.description.clone(),
            headings: self.table.signal_headings().chain(&self.long.headings).cloned().collect(),
            rows: self.rows,
            notes: self.notes(marks),
            assumptions: self.assumptions(),
            skipped_lines: layout.skipped_lines.clone(),
            ..Contents::default()
        };
        let mut timelines = Vec::new();
        for axis in self.axes {
            let (timeline, description) = axis.finish(&source.path, self.request, &decimal)?;
            if timelines.is_empty() {
                contents.time = description;
            }
            timelines.push(Arc::new(timeline));
        }
        for (column, axis) in self.columns {
            sink(column.into_channel(timelines[axis].clone(), &source.path, &decimal));
        }
        for (column, rows) in self.long.kept {
            sink(column.into_channel(Arc::new(timelines[0].select(rows.into_iter())), &source.path, &decimal));
        }
        Ok(contents)
    }

    fn marks(&self) -> Marks {
        let wide = self.columns.iter().map(|(column, _)| column.marks);
        let long = self.long.kept.iter().map(|(column, _)| column.marks);
        wide.chain(long).chain(self.axes.iter().map(AxisBuilder::marks)).fold(self.table.layout.marks, Marks::join)
    }

    fn notes(&self, marks: Marks) -> Vec<String> {
        let mut notes = Vec::new();
        if marks.comma {
            notes.push("Numbers have decimal commas.".to_owned());
        }
        notes.extend(self.table.long.as_ref().map(LongColumns::describe));
        if !self.skipped.is_empty() {
            let more = (self.skipped.len() > LISTED_LINES).then(|| "more".to_owned());
            let lines = list(self.skipped.iter().take(LISTED_LINES).map(usize::to_string).chain(more));
            let rows = count(self.skipped.len() as u64, "row");
            notes.push(format!("Skipped {rows} with no whole sample, at line {lines}."));
        }
        notes
    }

    fn assumptions(&self) -> Vec<Warning> {
        let mut assumptions = Vec::new();
        if self.table.time.is_empty() && self.request.dialect.time.is_none() && self.rows > 1 {
            let message = format!(
                "No column is the time, so each row is taken as one step of {}. If that is right, set `time = \"none\"`.",
                seconds(self.request.step)
            );
            assumptions.push(Warning::new("time-assumed", message));
        }
        if let Some(line) = self.short.first() {
            let message = format!(
                "Cells are missing from {}, first on line {line}. Spaces do not show which, so the last ones are taken to be missing.",
                count(self.short.len() as u64, "row")
            );
            assumptions.push(Warning::new("rows-ragged", message));
        }
        assumptions
    }
}
