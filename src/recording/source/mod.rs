//! A file of any supported format as rows of text cells.

mod delimited;
mod lines;
mod parquet;
mod workbook;

use std::fmt::Write;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub use delimited::Delimited;
pub use parquet::Parquet;
use workbook::Workbook;

use super::Dialect;
use super::cell::{Mark, Marks};
use super::column::Decimal;
use crate::error::{Error, Result};

/// The most columns that a table may have: as many as a spreadsheet.
const COLUMN_LIMIT: usize = 16_384;
/// The rows from which a file's layout is told.
const HEAD_ROWS: usize = 2000;
const HEAD_BYTES: usize = 4 << 20;

/// One row. Its buffers are used again for the next.
#[derive(Debug, Clone, Default)]
pub struct Row {
    /// Counted from 1, as an editor or a spreadsheet does.
    pub line: usize,
    text: String,
    cells: Vec<Range<usize>>,
}

impl Row {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// Trimmed; empty beyond the row's end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |span| self.text[span.clone()].trim())
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// Whether the row is empty, or the fence around a pasted table.
    pub fn is_blank(&self) -> bool {
        self.cells().all(str::is_empty) || self.cell(0).starts_with("```")
    }

    /// For names in a table that spaces separate: words with a single space between them become one cell.
    /// Where all are so spaced, only a leading `#` is joined.
    pub fn join_words(&mut self) {
        let is_close = |a: &Range<usize>, b: &Range<usize>| &self.text[a.end..b.start] == " ";
        let has_wide_gaps = self.cells.windows(2).any(|pair| pair[1].start > pair[0].end + 1);
        let mut joined: Vec<Range<usize>> = Vec::new();
        for cell in &self.cells {
            match joined.last_mut() {
                Some(last) if &self.text[last.clone()] == "#" || (has_wide_gaps && is_close(last, cell)) => {
                    last.end = cell.end
                }
                _ => joined.push(cell.clone()),
            }
        }
        self.cells = joined;
    }

    fn start(&mut self, line: usize) {
        self.line = line;
        self.text.clear();
        self.cells.clear();
    }

    fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.cells.push(self.text.len() - cell.len()..self.text.len());
    }

    fn push_number(&mut self, number: f64) {
        let mut buffer = ryu::Buffer::new();
        let text = buffer.format(number);
        match text.split_once('.') {
            Some((whole, "0")) => self.push(whole),
            // Three decimals could be read as thousands.
            Some((_, decimals)) if decimals.len() == 3 && !decimals.contains('e') => self.push(&format!("{text}0")),
            _ => self.push(text),
        }
    }

    /// A typed date or duration, in a spelling that `clock` reads.
    fn push_stamp(&mut self, microseconds: i64) {
        const DAY: i64 = 86_400_000_000;
        let (days, rest) = (microseconds.div_euclid(DAY), microseconds.rem_euclid(DAY));
        let (seconds, start) = (rest / 1_000_000, self.text.len());
        let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
        write!(self.text, "{days} days {hours}:{minutes:02}:{:02}.{:06}", seconds % 60, rest % 1_000_000)
            .expect("a string takes any text");
        self.cells.push(start..self.text.len());
    }
}

/// Takes a row and says whether it wants another.
pub type Visitor<'a> = &'a mut dyn FnMut(&Row) -> Result<bool>;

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
    /// Tells the format from the content, since extensions mislead. `names` are columns that it should have.
    pub fn open(path: &Path, dialect: &Dialect, names: &[&str]) -> Result<Self> {
        let unreadable = |error| Error::io("read", path, &error).fix("check the path and its spelling");
        if !std::fs::metadata(path).map_err(unreadable)?.is_file() {
            return Err(Error::new("this is not a file")
                .fix("name a saved file, not a folder or a pipe")
                .in_file(path));
        }
        let mut magic = Vec::new();
        File::open(path).and_then(|file| file.take(8).read_to_end(&mut magic)).map_err(unreadable)?;
        let format = match magic.as_slice() {
            [b'P', b'A', b'R', b'1', ..] => Parquet::open(path).map(Format::Parquet),
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                Workbook::open(path, dialect).map(Format::Workbook)
            }
            [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                Err(Error::new("the file is compressed").fix("unpack it first"))
            }
            _ => Delimited::open(path, dialect, names).map(Format::Delimited),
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

    /// `chosen` is the decimal mark that the scenario names, and `seen` those that the file shows.
    pub fn decimal(&self, chosen: Option<Mark>, seen: Marks) -> Decimal {
        match &self.format {
            Format::Delimited(text) => {
                Decimal { chosen, seen, usual: (text.separator != b';').then_some(Mark::Point), is_text: true }
            }
            _ => Decimal { chosen, seen, usual: Some(Mark::Point), is_text: false },
        }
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

    /// The first rows that are not blank.
    pub fn head(&self) -> Result<Vec<Row>> {
        let (mut rows, mut bytes) = (Vec::new(), 0);
        self.scan(None, &mut |row| {
            if !row.is_blank() {
                bytes += row.text.len() + row.width();
                rows.push(row.clone());
            }
            Ok(rows.len() < HEAD_ROWS && bytes < HEAD_BYTES)
        })?;
        match rows.is_empty() {
            true => Err(Error::new("the file is empty").fix("export it again").in_file(&self.path)),
            false => Ok(rows),
        }
    }
}

fn too_wide() -> Error {
    Error::new(format!("a row has more than {COLUMN_LIMIT} columns"))
        .fix("give each signal a column and each sample a row")
}

/// Runs a decoder of a binary format, which may panic on a damaged file.
fn decoding<T>(what: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static DECODING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static QUIET: std::sync::Once = std::sync::Once::new();
    QUIET.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !DECODING.get() {
                report(panic);
            }
        }));
    });
    let outer = DECODING.replace(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    DECODING.set(outer);
    outcome.unwrap_or_else(|_| Err(damaged(what, "its content is malformed")))
}

fn damaged(what: &str, reason: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read this as {what}: {reason}")).fix("copy the file again, or export it as CSV")
}
