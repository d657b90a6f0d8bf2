//! The reader of tables: text, spreadsheets and Parquet.
//!
//! `source` gives the rows, `layout` finds the header, `time_column` finds the time, and `pass` turns the rows
//! into channels. Cells that a file stores as numbers or times keep their type on the way.

mod axis;
mod column;
mod decoder;
mod delimited;
mod io_lines;
mod layout;
mod lines;
mod long;
mod parquet;
mod pass;
mod row;
mod source;
mod text_table;
mod time_column;
mod workbook;

use std::path::Path;

pub use text_table::TextTable;

use self::layout::{Layout, is_signal};
use self::long::LongColumns;
use self::pass::{Pass, Table};
use self::row::Row;
use self::source::{Format, Source};
use super::channel::{Contents, Request, Sink};
use super::file_format::FileFormat;
use super::heading::Heading;
use crate::error::{Error, Result};

pub fn read(path: &Path, format: FileFormat, request: Request, sink: Sink) -> Result<Contents> {
    let source = Source::open(path, format, request.dialect, request.names)?;
    if let Some(lines) = io_lines::recognise(&source)? {
        return io_lines::read(&lines, request, sink);
    }
    let table = open(source, request)?;
    let mut pass = Pass::new(&table, request);
    table.source.scan(Some(&pass.needed_columns()), &mut |row| pass.take(row).map(|()| true))?;
    pass.finish(sink)
}

/// Tells a table's structure from its first rows.
fn open(source: Source, request: Request) -> Result<Table> {
    let (layout, head) = match &source.format {
        Format::Parquet(parquet) => {
            let layout = Layout::of_headings(parquet.headings());
            let head = source.head(Some(&time_column::candidates(&layout.headings)))?;
            (layout, head)
        }
        _ => {
            let head = source.head(None)?;
            (Layout::detect(&head, request.dialect, source.separator(), request.names)?, head)
        }
    };
    let body: Vec<&Row> = head.iter().filter(|row| row.line >= layout.first_line).collect();
    let time = time_column::find(&layout.headings, &body, request)?;
    let long = LongColumns::among(&layout.headings, &time, request.names);
    let is_named = |heading: &Heading| request.names.iter().any(|name| heading.answers_to(name).is_some());
    if long.is_none() && !layout.headings.iter().any(is_named) {
        refuse_transposed(&head, request.names, &source.path)?;
    }
    if source.separator().is_some() && layout.headings.iter().all(|heading| heading.title.is_empty()) {
        refuse_wrapped(&body, !time.is_empty(), &source.path)?;
    }
    Ok(Table { source, layout, time, long })
}

fn refuse_transposed(head: &[Row], names: &[&str], path: &Path) -> Result<()> {
    match head.iter().find(|row| row.width() > head.len() && is_signal(row.text(0), names)) {
        None => Ok(()),
        Some(row) => Err(Error::new(format!("the samples of `{}` run along a row", row.text(0)))
            .fix("transpose the table, so that each signal has a column")
            .at_line(path, row.line)),
    }
}

/// Bare numbers in rows of several lengths are most likely one trace that was wrapped over lines, and any one
/// column of them would be nonsense. A table with a time may have a few short rows, which are dealt with later.
fn refuse_wrapped(body: &[&Row], has_time: bool, path: &Path) -> Result<()> {
    let rows: Vec<&Row> = body.iter().copied().filter(|row| row.cell(0).kind().is_value()).collect();
    let Some(first) = rows.first() else { return Ok(()) };
    let others: Vec<&Row> = rows.iter().copied().filter(|row| row.width() != first.width()).collect();
    match others.first() {
        Some(other) if !has_time || others.len() * 10 > rows.len().max(10) => Err(Error::new(format!(
            "the rows differ in length and have no names: this one has {} cells, and the first has {}",
            other.width(),
            first.width()
        ))
        .fix("if this is one trace wrapped over lines, put each value on a line of its own; else complete the rows")
        .at_line(path, other.line)),
        _ => Ok(()),
    }
}
