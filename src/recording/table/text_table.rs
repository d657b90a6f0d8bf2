//! A plain table of named text columns, such as a controller's transitions.

use std::path::{Path, PathBuf};

use super::column::Decimal;
use super::layout::{is_rule, is_units};
use super::row::Row;
use super::source::Source;
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::recording::Dialect;
use crate::recording::cell::{self, Kind, Mark, Marks, Number, Spelling};
use crate::recording::file_format::FileFormat;
use crate::recording::heading::{Claim, Heading, Match, key};
use crate::text::{grouped, list, suggest};

const ROW_LIMIT: usize = 5_000_000;

pub struct TextTable {
    path: PathBuf,
    headings: Vec<Heading>,
    pub rows: Vec<TextRow>,
    decimal: Decimal,
    marks: Vec<Marks>,
}

pub struct TextRow {
    /// Counted from 1, as an editor or a spreadsheet does.
    pub line: usize,
    /// Trimmed, in the order in which the columns were asked for.
    pub cells: Vec<String>,
}

impl TextTable {
    /// The columns `names`, in any letter case and order, of the first table that has them all.
    /// Titles, empty rows, a row of units and `#` comments are passed over.
    pub fn read(path: &Path, names: &[&str]) -> Result<Self> {
        let source = Source::open(path, FileFormat::of(path)?, &Dialect::default(), names)?;
        let head = source.head(None)?;
        let at = (0..head.len()).rev().max_by_key(|at| named_in(&head[*at], names)).unwrap_or(0);
        let is_wordless = |row: &&Row| !row.texts().any(cell::is_value);
        let units = head.get(at + 1).filter(is_wordless).filter(|row| is_units(row));
        let all: Vec<Heading> = (0..head[at].width())
            .map(|column| {
                let unit = units.map_or("", |row| row.text(column));
                Heading::new(column + 1, head[at].text(column), Vec::new(), unit, Kind::Text)
            })
            .collect();
        let headings = names.iter().map(|name| find(&all, name).map_err(|error| error.at_line(path, head[at].line)));
        let headings = headings.collect::<Result<Vec<Heading>>>()?;
        let header_end = units.unwrap_or(&head[at]).line;

        let (mut rows, mut marks) = (Vec::new(), vec![Marks::default(); names.len()]);
        source.scan(None, &mut |row| {
            let row = &row.as_text();
            if row.line <= header_end || row.is_blank() || is_rule(row) || row.text(0).starts_with('#') {
                return Ok(true);
            }
            if (all.len()..row.width()).any(|column| !row.text(column).is_empty()) {
                return Err(Error::new(format!("the row has {} cells, but the header has {}", row.width(), all.len()))
                    .fix("name every column; a cell that contains the separator must stand in quotes")
                    .at_line(path, row.line));
            }
            if rows.len() == ROW_LIMIT {
                return Err(Error::new(format!("the table has more than {} rows", grouped(ROW_LIMIT as u64))));
            }
            let cells: Vec<String> = headings.iter().map(|heading| row.text(heading.number - 1).to_owned()).collect();
            for (marks, number) in marks.iter_mut().zip(cells.iter().map(|text| Number::parse(text))) {
                marks.note(number.map_or(Spelling::Whole, |number| number.spelling));
            }
            rows.push(TextRow { line: row.line, cells });
            Ok(true)
        })?;
        let decimal = source.decimal(None, marks.iter().fold(Marks::default(), |all, own| all.join(*own)));
        Ok(Self { path: path.to_owned(), headings, rows, decimal, marks })
    }

    /// The unit that the header states for a column; empty where it states none.
    pub fn unit(&self, column: usize) -> &str {
        Some(&self.headings[column])
            .filter(|heading| heading.claim == Claim::Stated)
            .map_or("", |heading| &heading.unit)
    }

    /// A cell as an exact number, in any usual spelling. `true` and `false` are 1 and 0.
    pub fn exact(&self, row: &TextRow, column: usize) -> Result<Exact> {
        let text = &row.cells[column];
        let parsed = cell::plain_decimal(text).and_then(|(plain, spelling)| Some((Exact::parse(&plain)?, spelling)));
        let number = match parsed {
            Some((number, Spelling::Doubtful(mark))) => self.in_thousands(number, mark, column, text),
            Some((number, _)) => Ok(number),
            None => {
                let shown: String = text.chars().take(40).collect();
                Err(Error::new(format!("`{shown}` in {} is not a number", self.headings[column].describe()))
                    .fix("write the number alone"))
            }
        };
        number.map_err(|error| error.at_line(&self.path, row.line))
    }

    fn in_thousands(&self, number: Exact, mark: Mark, column: usize, text: &str) -> Result<Exact> {
        let is_grouped = self.decimal.parts_thousands(mark, self.marks[column], text);
        let is_grouped =
            is_grouped.map_err(|error| error.fix("write it without a thousands mark, or add a fourth decimal"))?;
        Ok(if is_grouped { &number * &Exact::whole(1000) } else { number })
    }
}

/// How many of `names` start a cell of the row.
fn named_in(row: &Row, names: &[&str]) -> usize {
    let keys: Vec<String> = row.texts().map(key).collect();
    names.iter().map(|name| key(name)).filter(|name| keys.iter().any(|key| key.starts_with(name))).count()
}

fn find(headings: &[Heading], name: &str) -> Result<Heading> {
    let rank = |heading: &Heading| heading.answers_to(name).filter(|found| *found <= Match::WithoutEnding);
    let best = headings.iter().filter_map(rank).min();
    match headings.iter().filter(|heading| best.is_some() && rank(heading) == best).collect::<Vec<_>>()[..] {
        [heading] => Ok(heading.clone()),
        [] => Err(Error::new(format!("there is no column `{name}`"))
            .fix(suggest(name, headings.iter().map(|heading| &heading.title)))),
        ref several => Err(Error::new(format!("`{name}` names {}", list(several.iter().map(|one| one.describe()))))
            .fix("give each column its own name")),
    }
}
