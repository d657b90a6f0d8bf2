//! Where a table's header and data are, told from its first rows.

use std::collections::BTreeSet;

use super::row::Row;
use crate::error::{Error, Result};
use crate::recording::Dialect;
use crate::recording::cell::{Cell, Kind, Marks, Number};
use crate::recording::heading::{Claim, Heading, key, unbracketed};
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
    /// The rows above the data, which a logger may write again on each page.
    preamble: Vec<Row>,
    /// Where the header is and what was skipped above it.
    pub description: String,
    /// The lines above the data that are no part of the header, with their numbers.
    pub skipped_lines: Vec<(usize, String)>,
}

impl Layout {
    /// For a format that names its columns itself. The names count as line 1.
    pub fn of_headings(headings: Vec<Heading>) -> Self {
        Self {
            headings,
            first_line: 2,
            least_width: 0,
            marks: Marks::default(),
            preamble: Vec::new(),
            description: String::new(),
            skipped_lines: Vec::new(),
        }
    }

    /// `head` has no blank row. `separator` is that of a text file, whose short rows are not whole.
    /// `signals` are names that the header should have.
    pub fn detect(head: &[Row], dialect: &Dialect, separator: Option<u8>, signals: &[&str]) -> Result<Self> {
        let cells: Vec<Vec<Kind>> = head.iter().map(|row| row.texts().map(Kind::of).collect()).collect();
        let shape = Shape::of(&cells);
        let fixed = dialect.header_line.map(|line| {
            head.iter().position(|row| row.line == line).ok_or_else(|| {
                Error::new(format!("line {line} holds no names"))
                    .fix("set `header_line` to the line of the column names")
            })
        });
        let fixed = fixed.transpose()?;
        let first = shape.first_data_row(&cells, fixed.map_or(0, |names| names + 1)).ok_or_else(|| {
            Error::new("found no rows of numbers").fix("export the table with its data, one sample a row")
        })?;
        let first =
            first + head[first..head.len() - 1].iter().take_while(|row| is_rule(row) || is_statistic(row)).count();
        let body = &head[first..];
        let widths: Vec<usize> = body.iter().map(Row::width).collect();
        let usual =
            widths.iter().copied().max_by_key(|width| widths.iter().take(50).filter(|other| *other == width).count());
        let usual = usual.unwrap_or(0);
        let mut preamble = head[..first].to_vec();
        if separator == Some(b' ') {
            preamble.iter_mut().filter(|row| row.width() > usual).for_each(Row::join_words);
        }
        if let Some(last) = preamble.last_mut().filter(|row| row.width() != usual) {
            *last = split_after_units(last, usual).unwrap_or_else(|| last.clone());
        }
        let above: Vec<&Row> = preamble.iter().filter(|row| !is_rule(row) && !is_statistic(row)).collect();
        let top = fixed.map_or(above.len().saturating_sub(HEADER_ROWS), |at| {
            above.partition_point(|row| row.line < head[at].line)
        });
        let mut header = Header::among(&above[top..], shape.filled, fixed.is_some(), signals);
        header.units =
            header.units.or_else(|| above.iter().rev().copied().find(|row| is_labelled_units(row, shape.filled)));
        header.legend = &above[..above.partition_point(|row| header.names.is_some_and(|names| row.line < names.line))];
        if let Some(names) = header.names.filter(|names| separator == Some(b' ') && names.width() > usual) {
            return Err(Error::new(format!("line {} has {} words for {usual} columns", names.line, names.width()))
                .fix("put names that contain spaces in quotes, or export with commas or tabs"));
        }
        let width = header.names.map_or(widths.iter().copied().max().unwrap_or(0), Row::width);
        let width = (shape.kinds.len().min(width)..width)
            .rev()
            .find(|column| header.names.is_some_and(|names| !names.text(*column).is_empty()))
            .map_or(shape.kinds.len().min(width), |last| last + 1);
        let kinds = Shape::kinds(&cells[first..]);
        let is_regular =
            separator.is_some() && widths.iter().filter(|own| **own >= usual).count() * 10 >= widths.len() * 9;
        let mut marks = Marks::default();
        body.iter().flat_map(Row::texts).filter_map(Number::parse).for_each(|number| marks.note(number.spelling));
        Ok(Self {
            headings: (0..width)
                .map(|column| header.heading(column, *kinds.get(column).unwrap_or(&Kind::Empty)))
                .collect(),
            first_line: head[first].line,
            least_width: if is_regular { usual.min(shape.kinds.len()).min(width) } else { 0 },
            marks,
            description: header.describe(head, first),
            skipped_lines: preamble.iter().filter(|row| !header.has(row)).map(|row| (row.line, joined(row))).collect(),
            preamble,
        })
    }

    /// Whether `row` says again what a row above the data says.
    pub fn repeats(&self, row: &Row) -> bool {
        let letters = |row: &Row| row.texts().map(key).collect::<String>();
        self.preamble.iter().any(|own| letters(own) == letters(row))
    }

    /// Whether `row` gives the columns below it other names or units.
    pub fn is_new_header(&self, row: &Row) -> bool {
        row.texts().filter(|text| !text.is_empty()).count() > 1
            && (is_units(row) || has_time(row))
            && !self.repeats(row)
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
            // Rows such as `Samples,120,120` are details, however many numbers they have.
            let is_labelled = self.kinds.first().is_some_and(|kind| kind.is_value()) && cells[row][0] == Kind::Text;
            is_data(row) && (((is_run || follows_names) && !is_labelled) || last_names.is_none_or(|names| names < row))
        };
        let mut first = (from..cells.len()).find(|row| begins_data(*row))?;
        // A first row with an error in it is data all the same, and will be refused by its line.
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
    /// The rows above the names, which may list each signal with its unit.
    legend: &'a [&'a Row],
}

impl<'a> Header<'a> {
    /// `rows` lie just above the data, of which `filled` columns hold anything.
    fn among(rows: &[&'a Row], filled: usize, names_come_first: bool, signals: &[&str]) -> Self {
        let words =
            |row: &Row| row.texts().filter(|text| Kind::of(text) == Kind::Text).map(key).collect::<BTreeSet<_>>().len();
        let is_wide = |row: &Row| {
            row.width() >= filled.min(2)
                && words(row) > 0
                && row.texts().filter(|text| !text.is_empty()).count() * 2 >= filled
        };
        let candidates = || rows.iter().enumerate().filter(|(_, row)| is_wide(row));
        let named = candidates().filter(|(_, row)| !is_units(row));
        let names_signal = |row: &Row| row.width() >= filled && row.texts().any(|text| is_signal(text, signals));
        let best = named
            .max_by_key(|(_, row)| (has_time(row), names_signal(row), words(row).min(filled.max(2)), !is_detail(row)));
        let at = if names_come_first { Some(0) } else { best.or(candidates().next_back()).map(|(at, _)| at) };
        let Some(at) = at else { return Self::default() };
        let (above, names, below) = (&rows[..at], rows[at], rows[at + 1..].iter().copied());
        let adjoining = above.last().copied().filter(|row| row.line + 1 == names.line && row.width() > 1);
        let units = below.clone().rev().chain(adjoining).find(|row| is_units(row));
        let units = units.or_else(|| below.clone().rev().find(|row| row.texts().any(is_surely_unit)));
        let is_other = |row: &&Row| units.is_none_or(|units| units.line != row.line);
        let groups = adjoining.filter(is_other).filter(|row| filled > 2 && row.width() >= filled && !is_detail(row));
        let groups = groups.filter(|row| row.texts().skip(1).any(|text| !text.is_empty()));
        Self {
            groups,
            names: Some(names),
            sources: below.filter(is_other).filter(|row| is_wide(row)).collect(),
            units,
            legend: &[],
        }
    }

    fn has(&self, row: &Row) -> bool {
        [self.groups, self.names, self.units].iter().flatten().chain(&self.sources).any(|own| own.line == row.line)
    }

    fn heading(&self, column: usize, kind: Kind) -> Heading {
        let cell = |row: Option<&'a Row>| row.map_or("", |row| row.text(column));
        let group =
            self.groups.and_then(|row| (0..=column).rev().map(|left| row.text(left)).find(|text| !text.is_empty()));
        let sources = self.sources.iter().map(|row| row.text(column)).chain(group).filter(|text| !text.is_empty());
        // A name that spans both rows is written in the upper one only.
        let title = if cell(self.names).is_empty() { cell(self.groups) } else { cell(self.names) };
        let uncommented = |text: &'a str| if column == 0 { text.trim_start_matches(['#', ' ']) } else { text };
        let unit = Some(uncommented(cell(self.units))).filter(|unit| !is_units_label(unit)).unwrap_or_default();
        let mut heading =
            Heading::new(column + 1, uncommented(title), sources.map(str::to_owned).collect(), unit, kind);
        if let Some(unit) = self.listed_unit(&heading.title).filter(|_| heading.unit.is_empty()) {
            (heading.unit, heading.claim) = (unit.to_owned(), Claim::Stated);
        }
        heading
    }

    /// From a row such as `3,speed,mph`, but not from a result such as `NOx,52,mg/km`.
    fn listed_unit(&self, title: &str) -> Option<&'a str> {
        self.legend.iter().filter(|_| !title.is_empty()).find_map(|row| {
            let at = row.texts().take(3).position(|text| text.trim_end_matches(':').eq_ignore_ascii_case(title))?;
            let rest = row.texts().skip(at + 1).take_while(|text| !Kind::of(text).is_value());
            rest.map(unbracketed).find(|text| text.len() > 1 && units::is_known(text))
        })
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

fn joined(row: &Row) -> String {
    row.texts().collect::<Vec<_>>().join(" ").trim().to_owned()
}

/// A heading such as `Test time, secs Target speed, mph`, which is not separated as its data are. It is split
/// after each unit, if that gives `columns` names of which the first is a time.
fn split_after_units(row: &Row, columns: usize) -> Option<Row> {
    let line = joined(row);
    let is_unit = |word: &&str| {
        let unit = unbracketed(word.trim_end_matches([',', ';']));
        (unit.len() > 2 || unit == "s" || unit != *word) && units::is_known(unit) && !Kind::of(unit).is_value()
    };
    let words: Vec<&str> = line.split_whitespace().collect();
    let names: Vec<&[&str]> = words.split_inclusive(is_unit).collect();
    let mut split = Row::default();
    split.start(row.line);
    for name in &names {
        let (unit, stem) = name.split_last().filter(|(unit, stem)| is_unit(unit) && !stem.is_empty())?;
        let unit = unbracketed(unit.trim_end_matches([',', ';']));
        let has_figures = stem.iter().any(|word| Kind::of(word).is_value());
        if has_figures || (split.width() == 0 && !units::is_like(unit, "s")) {
            return None;
        }
        split.push(Cell::Text(&format!("{} [{unit}]", stem.join(" ").trim_end_matches(','))));
    }
    (columns > 1 && names.len() == columns).then_some(split)
}

pub fn is_signal(title: &str, signals: &[&str]) -> bool {
    let heading = Heading::new(0, title, Vec::new(), "", Kind::Number);
    Kind::of(title) == Kind::Text && signals.iter().any(|signal| heading.answers_to(signal).is_some())
}

/// Nothing but dashes, as a line under the names or as "no unit".
pub fn is_rule(row: &Row) -> bool {
    row.texts().all(|text| text.chars().all(|c| c == '-'))
}

/// A row such as `Maximum,120,4.2`.
fn is_statistic(row: &Row) -> bool {
    const LABELS: [&str; 11] =
        ["min", "max", "minimum", "maximum", "mean", "average", "avg", "mittelwert", "stddev", "sum", "total"];
    LABELS.contains(&key(row.text(0)).as_str()) && row.texts().any(|text| Kind::of(text).is_value())
}

fn is_units_label(text: &str) -> bool {
    ["unit", "einheit"].iter().any(|word| key(text).contains(word))
}

/// A row such as `Y_Unit_Label,mph,g/s`, wherever it stands above the data.
fn is_labelled_units(row: &Row, filled: usize) -> bool {
    row.width() >= filled
        && is_units_label(row.text(0))
        && row.texts().any(is_surely_unit)
        && (filled > 2 || !row.text(0).ends_with(':'))
}

/// Too long to be anything else, or a rate of which a part is known.
fn is_surely_unit(text: &str) -> bool {
    let is_rate = !text.contains(' ') && text.contains('/') && text.split('/').any(units::is_known);
    Kind::of(text) == Kind::Text && (is_rate || (text.len() > 2 && units::is_known(text)))
}

fn has_time(row: &Row) -> bool {
    row.texts().any(|text| Heading::new(0, text, Vec::new(), "", Kind::Number).time_rank().is_some()) && !is_detail(row)
}

/// A line such as `Driver:,Jane` or `Date,2024-03-01`.
fn is_detail(row: &Row) -> bool {
    row.text(0).ends_with(':') || (row.texts().skip(2).all(str::is_empty) && Kind::of(row.text(1)).is_value())
}

pub fn is_units(row: &Row) -> bool {
    // `t`, `v` and `a` are names far more often than tonnes, volts and amperes.
    let is_unit = |text: &&str| {
        unbracketed(text) != *text
            || text.contains("mm:ss")
            || (units::is_known(text) && !["t", "v", "a", "u", "n", "d"].contains(text))
    };
    let filled: Vec<&str> = row.texts().filter(|text| Kind::of(text) != Kind::Empty).collect();
    let known = filled.iter().copied().filter(|text| Kind::of(text) != Kind::Number).filter(is_unit).count();
    let names_time = filled.iter().any(|text| ["time", "t"].contains(&key(text).as_str()));
    !names_time && known > 0 && (known * 2 >= filled.len() || filled[0] == "s")
}
