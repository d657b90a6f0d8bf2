//! Where a table's header and data are, told from its first rows.

use std::collections::BTreeSet;

use super::Dialect;
use super::cell::{Kind, Marks, Number};
use super::heading::{Heading, key, unbracketed};
use super::source::{Parquet, Row};
use crate::error::{Error, Result};
use crate::trace::units;

/// The most rows that names, sources and units take.
const HEADER_ROWS: usize = 5;
/// So many rows of numbers together are data, not details above the table.
const DATA_RUN: usize = 3;

pub struct Layout {
    pub headings: Vec<Heading>,
    /// The line on which the data begin.
    pub first_line: usize,
    /// Where rows are of one length, the fewest cells that a whole one has.
    pub least_width: usize,
    pub marks: Marks,
    /// Where the header is and what was skipped above it.
    pub description: String,
}

impl Layout {
    pub fn of_parquet(parquet: &Parquet) -> Self {
        let heading = |(index, (name, kind))| Heading::new(index + 1, name, Vec::new(), "", kind);
        let headings = parquet.columns().enumerate().map(heading).collect();
        Self { headings, first_line: 2, least_width: 0, marks: Marks::default(), description: String::new() }
    }

    /// `head` has no blank row. Rows of a text file that fall short of the others are not whole.
    pub fn detect(head: &[Row], dialect: &Dialect, is_text: bool) -> Result<Self> {
        let cells: Vec<Vec<Kind>> = head.iter().map(|row| row.cells().map(Kind::of).collect()).collect();
        let shape = Shape::of(&cells);
        let fixed = dialect.header_line.map(|line| {
            head.iter().position(|row| row.line == line).ok_or_else(|| {
                Error::new(format!("line {line} holds no names"))
                    .mend("set `header_line` to the line of the column names")
            })
        });
        let fixed = fixed.transpose()?;
        let first = shape.first_data_row(&cells, fixed.map_or(0, |names| names + 1)).ok_or_else(|| {
            Error::new("found no rows of numbers").mend("export the table with its data, one sample a row")
        })?;
        let top = fixed.unwrap_or(first.saturating_sub(HEADER_ROWS));
        let header = Header::among(&head[top..first], shape.filled, fixed.is_some());

        let body = &head[first..];
        let widths: Vec<usize> = body.iter().map(Row::width).collect();
        let usual =
            widths.iter().copied().max_by_key(|width| widths.iter().take(50).filter(|other| *other == width).count());
        let usual = usual.unwrap_or(0);
        let width = header.names.map_or(widths.iter().copied().max().unwrap_or(0), Row::width);
        let width = (shape.kinds.len().min(width)..width)
            .rev()
            .find(|column| header.names.is_some_and(|names| !names.cell(*column).is_empty()))
            .map_or(shape.kinds.len().min(width), |last| last + 1);
        let kinds = Shape::kinds(&cells[first..]);
        let is_regular = is_text && widths.iter().filter(|own| **own >= usual).count() * 10 >= widths.len() * 9;
        let mut marks = Marks::default();
        body.iter().flat_map(Row::cells).filter_map(Number::parse).for_each(|number| marks.note(number.spelling));
        Ok(Self {
            headings: (0..width)
                .map(|column| header.heading(column, *kinds.get(column).unwrap_or(&Kind::Empty)))
                .collect(),
            first_line: head[first].line,
            least_width: if is_regular { usual.min(shape.kinds.len()).min(width) } else { 0 },
            marks,
            description: header.describe(head, first),
        })
    }
}

/// What the columns hold in the lower part of the head, where the data are.
struct Shape {
    /// Up to the last column that holds anything.
    kinds: Vec<Kind>,
    /// How many columns hold anything.
    filled: usize,
}

impl Shape {
    fn of(cells: &[Vec<Kind>]) -> Self {
        let with_values: Vec<Vec<Kind>> =
            cells.iter().filter(|row| row.iter().any(|kind| kind.is_value())).cloned().collect();
        let kinds = Self::kinds(&with_values[with_values.len() / 2..]);
        Self { filled: kinds.iter().filter(|kind| **kind != Kind::Empty).count(), kinds }
    }

    fn kinds(rows: &[Vec<Kind>]) -> Vec<Kind> {
        let commonest = |column: usize| {
            let count = |kind: &Kind| rows.iter().filter(|row| row.get(column) == Some(kind)).count();
            [Kind::Text, Kind::Stamp, Kind::Number].into_iter().max_by_key(count).filter(|kind| count(kind) > 0)
        };
        let width = rows.iter().filter_map(|row| row.iter().rposition(|kind| *kind != Kind::Empty)).max();
        (0..width.map_or(0, |last| last + 1)).map(|column| commonest(column).unwrap_or(Kind::Empty)).collect()
    }

    /// How many values, and how many words, a row has where values belong.
    fn tally(&self, row: &[Kind]) -> (usize, usize) {
        let cells = || row.iter().zip(&self.kinds).filter(|(_, column)| column.is_value()).map(|(cell, _)| *cell);
        (cells().filter(|cell| cell.is_value()).count(), cells().filter(|cell| *cell == Kind::Text).count())
    }

    fn first_data_row(&self, cells: &[Vec<Kind>], from: usize) -> Option<usize> {
        let is_data = |row: usize| matches!(self.tally(&cells[row]), (values, words) if values > 2 * words);
        let is_names = |row: usize| {
            let words = cells[row].iter().filter(|kind| **kind == Kind::Text).count();
            self.tally(&cells[row]).0 == 0 && words >= self.filled
        };
        let last_names = (from..cells.len()).rev().find(|row| is_names(*row) && (row + 1..cells.len()).any(is_data));
        let begins_data = |row: usize| {
            let is_run = row + DATA_RUN <= cells.len() && (row..row + DATA_RUN).all(is_data);
            let follows_names = row > from && is_names(row - 1) && row + 1 < cells.len() && is_data(row + 1);
            is_data(row) && (is_run || follows_names || last_names.is_none_or(|names| names < row))
        };
        let mut first = (from..cells.len()).find(|row| begins_data(*row))?;
        // A first row with a slip in it is data all the same, and will be refused by its line.
        while first > from && matches!(self.tally(&cells[first - 1]), (values, words) if values >= words) {
            let is_headed = (from..first - 1).rev().take(HEADER_ROWS).any(is_names);
            if !is_headed && cells[first - 1].first() == Some(&Kind::Text) {
                break;
            }
            first -= 1;
        }
        Some(first)
    }
}

#[derive(Default)]
struct Header<'a> {
    /// A row above the names whose cells each stand for several columns.
    groups: Option<&'a Row>,
    names: Option<&'a Row>,
    sources: Vec<&'a Row>,
    units: Option<&'a Row>,
}

impl<'a> Header<'a> {
    /// `rows` lie just above the data, of which `filled` columns hold anything.
    fn among(rows: &'a [Row], filled: usize, names_come_first: bool) -> Self {
        let words =
            |row: &Row| row.cells().filter(|text| Kind::of(text) == Kind::Text).map(key).collect::<BTreeSet<_>>().len();
        let is_wide = |row: &Row| {
            row.width() >= filled.min(2)
                && words(row) > 0
                && row.cells().filter(|text| !text.is_empty()).count() * 2 >= filled
        };
        let candidates = || rows.iter().enumerate().filter(|(_, row)| is_wide(row));
        let named = candidates().filter(|(_, row)| !is_units(row));
        let best = named.max_by_key(|(_, row)| (has_time(row), words(row).min(filled.max(2)), !is_detail(row)));
        let at = if names_come_first { Some(0) } else { best.or(candidates().next_back()).map(|(at, _)| at) };
        let Some(at) = at else { return Self::default() };
        let (above, names, below) = (&rows[..at], &rows[at], &rows[at + 1..]);
        let adjoining = above.last().filter(|row| row.line + 1 == names.line && row.width() > 1);
        let units = below.iter().rev().chain(adjoining).find(|row| is_units(row));
        let is_other = |row: &&Row| units.is_none_or(|units| units.line != row.line);
        let groups = adjoining.filter(is_other).filter(|row| filled > 2 && row.width() >= filled && !is_detail(row));
        Self {
            groups,
            names: Some(names),
            sources: below.iter().filter(is_other).filter(|row| is_wide(row)).collect(),
            units,
        }
    }

    fn heading(&self, column: usize, kind: Kind) -> Heading {
        let cell = |row: Option<&'a Row>| row.map_or("", |row| row.cell(column));
        let group =
            self.groups.and_then(|row| (0..=column).rev().map(|left| row.cell(left)).find(|text| !text.is_empty()));
        let sources = self.sources.iter().map(|row| row.cell(column)).chain(group).filter(|text| !text.is_empty());
        // A name that spans both rows is written in the upper one only.
        let title = if cell(self.names).is_empty() { cell(self.groups) } else { cell(self.names) };
        let title = if column == 0 { title.trim_start_matches(['#', ' ']) } else { title };
        Heading::new(column + 1, title, sources.map(str::to_owned).collect(), cell(self.units), kind)
    }

    fn describe(&self, head: &[Row], first: usize) -> String {
        let parts = [
            ("groups", self.groups),
            ("names", self.names),
            ("sources", self.sources.first().copied()),
            ("units", self.units),
        ];
        let mut words: Vec<String> =
            parts.iter().filter_map(|(what, row)| Some(format!("{what} on line {}", (*row)?.line))).collect();
        let skipped = first - words.len();
        if self.names.is_none() {
            words.push("no names".to_owned());
        }
        words.push(format!("data from line {}", head[first].line));
        if skipped > 0 {
            words.push(format!("{} above skipped", crate::text::count(skipped as u64, "other row")));
        }
        words.join(", ")
    }
}

fn has_time(row: &Row) -> bool {
    row.cells().any(|text| Heading::new(0, text, Vec::new(), "", Kind::Number).time_rank().is_some()) && !is_detail(row)
}

/// A line such as `Driver:,Jane` or `Date,2024-03-01`.
fn is_detail(row: &Row) -> bool {
    row.cell(0).ends_with(':') || (row.cells().skip(2).all(str::is_empty) && Kind::of(row.cell(1)).is_value())
}

pub fn is_units(row: &Row) -> bool {
    // `t`, `v` and `a` are names far more often than tonnes, volts and amperes.
    let is_unit = |text: &&str| {
        unbracketed(text) != *text
            || text.contains("mm:ss")
            || (units::is_known(text) && !["t", "v", "a", "u", "n", "d"].contains(text))
    };
    let filled: Vec<&str> = row.cells().filter(|text| Kind::of(text) != Kind::Empty).collect();
    let known = filled.iter().copied().filter(is_unit).count();
    let names_time = filled.iter().any(|text| ["time", "t"].contains(&key(text).as_str()));
    !names_time && known > 0 && (known * 2 >= filled.len() || filled[0] == "s")
}
