//! One row of a table.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::recording::cell::Cell;

/// The most columns that a table may have: as many as a spreadsheet.
pub const COLUMN_LIMIT: usize = 16_384;
/// The rows from which a file's layout is told.
pub const HEAD_ROWS: usize = 2000;
pub const HEAD_BYTES: usize = 4 << 20;

/// Takes a row and says whether it wants another.
pub type Visitor<'a> = &'a mut dyn FnMut(&Row) -> Result<bool>;

/// Its buffers are used again for the next row.
#[derive(Debug, Clone, Default)]
pub struct Row {
    /// Counted from 1, as an editor or a spreadsheet does.
    pub line: usize,
    text: String,
    /// Where each cell is in `text`. The span of a typed cell is empty.
    spans: Vec<Range<usize>>,
    /// The cells that the file stores as numbers or times. It ends with the last of them.
    typed: Vec<Option<Cell<'static>>>,
}

impl Row {
    pub fn width(&self) -> usize {
        self.spans.len()
    }

    /// Roughly the bytes that it takes.
    pub fn size(&self) -> usize {
        self.text.len() + self.spans.len() + 8 * self.typed.len()
    }

    /// Empty text beyond the row's end.
    pub fn cell(&self, column: usize) -> Cell<'_> {
        self.typed.get(column).copied().flatten().unwrap_or_else(|| Cell::Text(self.text(column)))
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// Trimmed; empty for a typed cell.
    pub fn text(&self, column: usize) -> &str {
        self.spans.get(column).map_or("", |span| self.text[span.clone()].trim())
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.text(column))
    }

    /// The row as a person sees it, with its typed cells written out.
    pub fn as_text(&self) -> Self {
        if self.typed.is_empty() {
            return self.clone();
        }
        let mut row = Self { line: self.line, ..Self::default() };
        self.cells().for_each(|cell| row.push(Cell::Text(&cell.to_string())));
        row
    }

    /// Whether the row is empty, or the fence around a pasted table.
    pub fn is_blank(&self) -> bool {
        self.typed.is_empty() && (self.texts().all(str::is_empty) || self.text(0).starts_with("```"))
    }

    /// For names in a table that spaces separate: words with a single space between them become one cell.
    /// Where all are so spaced, only a leading `#` is joined.
    pub fn join_words(&mut self) {
        let is_close = |a: &Range<usize>, b: &Range<usize>| &self.text[a.end..b.start] == " ";
        let has_wide_gaps = self.spans.windows(2).any(|pair| pair[1].start > pair[0].end + 1);
        let mut joined: Vec<Range<usize>> = Vec::new();
        for span in &self.spans {
            match joined.last_mut() {
                Some(last) if &self.text[last.clone()] == "#" || (has_wide_gaps && is_close(last, span)) => {
                    last.end = span.end
                }
                _ => joined.push(span.clone()),
            }
        }
        self.spans = joined;
    }

    pub fn start(&mut self, line: usize) {
        self.line = line;
        self.text.clear();
        self.spans.clear();
        self.typed.clear();
    }

    /// Adds empty cells until the row has `width`.
    pub fn pad(&mut self, width: usize) {
        self.spans.resize(width.max(self.width()), 0..0);
    }

    pub fn push(&mut self, cell: Cell) {
        let start = self.text.len();
        match cell {
            Cell::Text(text) => self.text.push_str(text),
            Cell::Number(number) => self.push_typed(Cell::Number(number)),
            Cell::Microseconds(time) => self.push_typed(Cell::Microseconds(time)),
        }
        self.spans.push(start..self.text.len());
    }

    fn push_typed(&mut self, cell: Cell<'static>) {
        self.typed.resize(self.width(), None);
        self.typed.push(Some(cell));
    }

    /// Fills an empty row with the cells of a line in which quotes mean nothing.
    pub fn split(&mut self, line: &str, separator: u8) {
        self.text.push_str(line);
        let mut start = 0;
        for end in memchr::memchr_iter(separator, line.as_bytes()).chain([line.len()]) {
            match self.spans.last_mut() {
                // Between spaces no cell is empty, and a unit belongs to the name before it.
                _ if separator == b' ' && start == end => {}
                Some(name)
                    if separator == b' '
                        && line[start..].starts_with(['[', '('])
                        && !line[name.clone()].ends_with([']', ')']) =>
                {
                    name.end = end;
                }
                _ => self.spans.push(start..end),
            }
            start = end + 1;
        }
    }
}

pub fn too_wide() -> Error {
    Error::new(format!("a row has more than {COLUMN_LIMIT} columns"))
        .fix("give each signal a column and each sample a row")
}
