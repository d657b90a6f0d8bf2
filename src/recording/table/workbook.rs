//! Spreadsheets: xlsx and xlsb row by row, and xls and ods whole.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use calamine::{Data, DataRef, Reader, SheetType, Sheets};

use super::decoder::decoding;
use super::row::{COLUMN_LIMIT, Row, Visitor, too_wide};
use crate::error::{Error, Result};
use crate::recording::Dialect;
use crate::recording::cell::Cell;
use crate::recording::file_format::damaged;
use crate::text::{list, suggest};

const WHAT: &str = "a spreadsheet";
/// A sheet with more rows of numbers than this is a table whatever the others hold.
const TABLE_ROWS: usize = 50;
/// The most bytes that a spreadsheet may unpack to: in all, and in the parts that are held in memory whole.
const UNPACKED_LIMIT: u64 = 1 << 30;
const HELD_LIMIT: u64 = 256 << 20;
/// The most bytes in one piece of text. Excel allows 32,767 characters.
const TEXT_LIMIT: usize = 1 << 20;
/// Only so much of a cell's text is looked at.
const CELL_BYTES: usize = 1024;

pub struct Workbook {
    pub sheet: String,
}

impl Workbook {
    /// Takes the named sheet, or else the only one that holds a table of numbers.
    pub fn open(path: &Path, dialect: &Dialect) -> Result<Self> {
        decoding(WHAT, || check_unpacked_size(path))?;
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
            let workbook = Self { sheet };
            let mut rows = 0;
            workbook.scan(path, &mut |row| {
                rows += usize::from(row.cells().any(|cell| cell.kind().is_value()));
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
            let mut rows = RowBuilder { row: Row::default(), visit, is_done: false };
            match open_sheets(path)? {
                Sheets::Xlsx(mut workbook) => {
                    let mut cells =
                        workbook.worksheet_cells_reader(&self.sheet).map_err(|error| damaged(WHAT, error))?;
                    rows.add_all(|| cells.next_cell().map_err(|error| damaged(WHAT, error)))?;
                }
                Sheets::Xlsb(mut workbook) => {
                    let mut cells =
                        workbook.worksheet_cells_reader(&self.sheet).map_err(|error| damaged(WHAT, error))?;
                    rows.add_all(|| cells.next_cell().map_err(|error| damaged(WHAT, error)))?;
                }
                mut workbook => {
                    let range = workbook.worksheet_range(&self.sheet).map_err(|error| damaged(WHAT, error))?;
                    let (top, left) = range.start().unwrap_or_default();
                    for (row, column, value) in range.used_cells() {
                        rows.add(top as usize + row, left as usize + column, value)?;
                    }
                }
            }
            rows.hand_over()
        })
    }
}

/// Unpacks a zipped spreadsheet without keeping it, since the sizes that it declares may be false.
fn check_unpacked_size(path: &Path) -> Result<()> {
    let file = File::open(path).map_err(|error| Error::io("read", path, &error))?;
    let Ok(mut archive) = zip::ZipArchive::new(BufReader::new(file)) else { return Ok(()) };
    let too_large = |what: &str, limit: u64| {
        Error::new(format!("{what} to more than {} MiB, which is the limit", limit >> 20))
            .fix("export the table as CSV")
    };
    let mut unpacked = 0;
    let mut held = 0;
    for index in 0..archive.len() {
        let Ok(part) = archive.by_index(index) else { continue };
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let is_streamed = name.starts_with("xl/worksheets/") && !name.ends_with(".rels");
        let mut part = BufReader::with_capacity(1 << 16, part);
        let mut since_tag = 0;
        while let Some(bytes) = part.fill_buf().ok().filter(|bytes| !bytes.is_empty()) {
            let length = bytes.len();
            since_tag = memchr::memrchr(b'<', bytes).map_or(since_tag + length, |tag| length - tag);
            part.consume(length);
            unpacked += length as u64;
            held += if is_streamed { 0 } else { length as u64 };
            if since_tag > TEXT_LIMIT && name.ends_with(".xml") {
                return Err(too_large("one text in the spreadsheet unpacks", TEXT_LIMIT as u64));
            } else if held > HELD_LIMIT {
                return Err(too_large("the spreadsheet's texts, styles and pictures unpack", HELD_LIMIT));
            } else if unpacked > UNPACKED_LIMIT {
                return Err(too_large("the spreadsheet unpacks", UNPACKED_LIMIT));
            }
        }
    }
    Ok(())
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
struct RowBuilder<'a> {
    row: Row,
    visit: Visitor<'a>,
    /// The visitor wants no more rows.
    is_done: bool,
}

impl RowBuilder<'_> {
    fn add_all<'c>(&mut self, mut next: impl FnMut() -> Result<Option<calamine::Cell<DataRef<'c>>>>) -> Result<()> {
        while !self.is_done
            && let Some(cell) = next()?
        {
            let (row, column) = cell.get_position();
            let value = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::SharedString(text) => Data::String(beginning(text).to_owned()),
                other => other.clone().into(),
            };
            self.add(row as usize, column as usize, &value)?;
        }
        Ok(())
    }

    fn hand_over(&mut self) -> Result<()> {
        if self.row.line > 0 && !self.is_done {
            self.is_done = !(self.visit)(&self.row)?;
        }
        Ok(())
    }

    fn add(&mut self, row: usize, column: usize, value: &Data) -> Result<()> {
        if row + 1 != self.row.line {
            self.hand_over()?;
            self.row.start(row + 1);
        }
        if column.max(self.row.width()) >= COLUMN_LIMIT {
            return Err(too_wide());
        }
        self.row.pad(column);
        match value {
            Data::Float(number) => self.row.push(Cell::Number(*number)),
            Data::Int(number) => self.row.push(Cell::Number(*number as f64)),
            // Days as a float hold no more than milliseconds reliably.
            Data::DateTime(days) => {
                self.row.push(Cell::Microseconds(((days.as_f64() * 86_400e3).round() * 1e3) as i64))
            }
            Data::String(text) => self.row.push(Cell::Text(&beginning(text).replace(['\r', '\n'], " "))),
            Data::DurationIso(text) => {
                self.row.push(Cell::Text(&text.replace(['H', 'M'], ":").replace(['P', 'T', 'S'], "")))
            }
            other => self.row.push(Cell::Text(&other.to_string())),
        }
        Ok(())
    }
}

fn beginning(text: &str) -> &str {
    &text[..text.floor_char_boundary(CELL_BYTES)]
}
