//! Spreadsheets: xlsx row by row, and xls, xlsb and ods whole.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use calamine::{Data, DataRef, Reader, SheetType, Sheets};

use super::{COLUMN_LIMIT, Row, Visitor, damaged, decoding, too_wide};
use crate::error::{Error, Result};
use crate::recording::{Dialect, cell};
use crate::text::{list, suggest};

const WHAT: &str = "a spreadsheet";
/// A sheet with more rows of numbers than this is a table whatever the others hold.
const TABLE_ROWS: usize = 50;

pub struct Workbook {
    pub sheet: String,
}

impl Workbook {
    /// Takes the named sheet, or else the only one that holds a table of numbers.
    pub fn open(path: &Path, dialect: &Dialect) -> Result<Self> {
        let sheets = decoding(WHAT, || Ok(open_sheets(path)?.sheets_metadata().to_vec()))?;
        let names: Vec<String> =
            sheets.into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).map(|sheet| sheet.name).collect();
        if let Some(wanted) = &dialect.sheet {
            let found = names.iter().find(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase());
            let missing = || Error::new(format!("there is no sheet `{wanted}`")).fix(suggest(wanted, &names));
            return found.map(|name| Self { sheet: name.clone() }).ok_or_else(missing);
        }
        let mut sized = Vec::new();
        for sheet in names {
            let (workbook, mut rows) = (Self { sheet }, 0);
            workbook.scan(path, &mut |row| {
                let values = row.cells().filter(|text| cell::is_value(text)).count();
                rows += usize::from(values > 0);
                Ok(rows < 10 * TABLE_ROWS)
            })?;
            sized.push((rows, workbook));
        }
        let most = sized.iter().map(|(rows, _)| *rows).max().unwrap_or(0);
        sized.retain(|(rows, _)| *rows > TABLE_ROWS || rows * 3 >= most);
        if sized.len() > 1 && most > 0 {
            let names = list(sized.iter().map(|(_, workbook)| format!("`{}`", workbook.sheet)));
            return Err(Error::new(format!("the sheets {names} each hold a table"))
                .fix(format!("choose one with `sheet = \"{}\"` under [recording]", sized[0].1.sheet)));
        }
        sized.into_iter().next().map(|(_, workbook)| workbook).ok_or_else(|| damaged(WHAT, "it has no sheet"))
    }

    pub fn scan(&self, path: &Path, visit: Visitor) -> Result<()> {
        decoding(WHAT, || {
            let mut rows = Gatherer { row: Row::default(), visit };
            match open_sheets(path)? {
                Sheets::Xlsx(mut workbook) => {
                    let mut cells =
                        workbook.worksheet_cells_reader(&self.sheet).map_err(|error| damaged(WHAT, error))?;
                    while let Some(cell) = cells.next_cell().map_err(|error| damaged(WHAT, error))? {
                        let (row, column) = cell.get_position();
                        let is_empty = *cell.get_value() == DataRef::Empty;
                        if !is_empty && !rows.add(row as usize, column as usize, &cell.get_value().clone().into())? {
                            return Ok(());
                        }
                    }
                }
                mut workbook => {
                    let range = workbook.worksheet_range(&self.sheet).map_err(|error| damaged(WHAT, error))?;
                    let (top, left) = range.start().unwrap_or_default();
                    for (row, column, value) in range.used_cells() {
                        if !rows.add(top as usize + row, left as usize + column, value)? {
                            return Ok(());
                        }
                    }
                }
            }
            (rows.visit)(&rows.row).map(drop)
        })
    }
}

/// By content, where calamine's own choice goes by the name.
fn open_sheets(path: &Path) -> Result<Sheets<BufReader<File>>> {
    calamine::open_workbook(path)
        .map(Sheets::Xlsx)
        .or_else(|error| calamine::open_workbook(path).map(Sheets::Xls).map_err(|_| error))
        .or_else(|error| calamine::open_workbook(path).map(Sheets::Xlsb).map_err(|_| error))
        .or_else(|error| calamine::open_workbook(path).map(Sheets::Ods).map_err(|_| error))
        .map_err(|error| damaged(WHAT, error))
}

/// Joins single cells, which come in reading order, into rows.
struct Gatherer<'a> {
    row: Row,
    visit: Visitor<'a>,
}

impl Gatherer<'_> {
    fn add(&mut self, row: usize, column: usize, value: &Data) -> Result<bool> {
        if row + 1 != self.row.line {
            if self.row.line > 0 && !(self.visit)(&self.row)? {
                return Ok(false);
            }
            self.row.start(row + 1);
        }
        if column >= COLUMN_LIMIT {
            return Err(too_wide());
        }
        self.row.cells.resize(column, 0..0);
        match value {
            Data::Float(number) => self.row.push_number(*number),
            Data::Int(number) => self.row.push_number(*number as f64),
            // Days as a float hold no more than milliseconds reliably.
            Data::DateTime(days) => self.row.push_stamp(((days.as_f64() * 86_400e3).round() * 1e3) as i64),
            Data::String(text) => self.row.push(&text.replace(['\r', '\n'], " ")),
            Data::DurationIso(text) => self.row.push(&text.replace(['H', 'M'], ":").replace(['P', 'T', 'S'], "")),
            other => self.row.push(&other.to_string()),
        }
        Ok(true)
    }
}
