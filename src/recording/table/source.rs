//! The rows of a table, whichever format holds it.

use std::path::{Path, PathBuf};

use super::column::Decimal;
use super::delimited::Delimited;
use super::parquet::Parquet;
use super::row::{HEAD_BYTES, HEAD_ROWS, Row, Visitor};
use super::workbook::Workbook;
use crate::error::{Error, Result};
use crate::recording::Dialect;
use crate::recording::cell::{Mark, Marks};
use crate::recording::file_format::FileFormat;

pub struct Source {
    pub path: PathBuf,
    pub format: Format,
}

pub enum Format {
    Delimited(Delimited),
    Workbook(Workbook),
    Parquet(Parquet),
}

impl Source {
    /// `names` are columns that the table should have.
    pub fn open(path: &Path, format: FileFormat, dialect: &Dialect, names: &[&str]) -> Result<Self> {
        let format = match format {
            FileFormat::Text => Delimited::open(path, dialect, names).map(Format::Delimited),
            FileFormat::Spreadsheet => Workbook::open(path, dialect).map(Format::Workbook),
            FileFormat::Parquet => Parquet::open(path).map(Format::Parquet),
            FileFormat::Mdf => Err(Error::new("this is a measurement file, not a table").fix("write the table as CSV")),
        };
        Ok(Self { path: path.to_owned(), format: format.map_err(|error| error.in_file(path))? })
    }

    pub fn describe(&self) -> String {
        match &self.format {
            Format::Delimited(text) => text.describe(),
            Format::Workbook(workbook) => format!("spreadsheet, sheet `{}`", workbook.sheet),
            Format::Parquet(_) => "Parquet".to_owned(),
        }
    }

    /// `None` unless the file is text.
    pub fn separator(&self) -> Option<u8> {
        if let Format::Delimited(text) = &self.format { Some(text.separator) } else { None }
    }

    /// `chosen` is the decimal mark that the scenario names, and `seen` those that the file shows.
    pub fn decimal(&self, chosen: Option<Mark>, seen: Marks) -> Decimal {
        let separator = self.separator();
        Decimal { chosen, seen, usual: (separator != Some(b';')).then_some(Mark::Point), is_text: separator.is_some() }
    }

    /// Hands over every row in turn. Cells outside `columns` may be left empty.
    pub fn scan(&self, columns: Option<&[usize]>, visit: Visitor) -> Result<()> {
        match &self.format {
            Format::Delimited(text) => text.scan(&self.path, visit),
            Format::Workbook(workbook) => workbook.scan(&self.path, visit),
            Format::Parquet(parquet) => parquet.scan(&self.path, columns, visit),
        }
        .map_err(|error| error.in_file(&self.path))
    }

    /// The first rows that are not blank, as a person sees them. Cells outside `columns` may be left empty.
    pub fn head(&self, columns: Option<&[usize]>) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        let mut bytes = 0;
        self.scan(columns, &mut |row| {
            if !row.is_blank() {
                bytes += row.size();
                rows.push(row.as_text());
            }
            Ok(rows.len() < HEAD_ROWS && bytes < HEAD_BYTES)
        })?;
        match rows.is_empty() {
            true => Err(Error::new("the file is empty").fix("export it again").in_file(&self.path)),
            false => Ok(rows),
        }
    }
}
