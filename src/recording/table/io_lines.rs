//! The line format of published doping tests: `i <input>` begins a step, and `o <output>` belongs to it.

use std::sync::Arc;

use super::column::ColumnBuilder;
use super::row::Row;
use super::source::{Format, Source};
use crate::error::{Error, Result};
use crate::recording::cell::{self, Cell, Kind, Marks, Number};
use crate::recording::channel::{Contents, Request, Sink};
use crate::recording::heading::Heading;
use crate::recording::timeline::{Timeline, describe_steps};
use crate::text::count;
use crate::trace::STEP_LIMIT;

const LETTERS: [&str; 2] = ["i", "o"];
/// The most values on the lines of one step.
const VALUE_LIMIT: usize = 1000;

/// Which of `LETTERS` begins the line, and the values after it.
fn parse(line: &str) -> Option<(usize, Vec<&str>)> {
    let line = line.trim_start_matches('"');
    let side =
        LETTERS.iter().position(|letter| line.get(..1).is_some_and(|first| first.eq_ignore_ascii_case(letter)))?;
    let rest = line[1..].trim_start_matches('"');
    let is_apart = |c: char| c.is_whitespace() || matches!(c, ';' | '"');
    // A comma is a decimal mark, unless it follows the letter or stands beside points or other commas.
    let has_commas = rest.starts_with(',') || (rest.contains('.') && rest.contains(',')) || rest.contains(", ");
    let values = rest.split(|c| is_apart(c) || (c == ',' && has_commas)).filter(|value| !value.is_empty());
    let values: Vec<&str> = values.take_while(|value| !value.starts_with('#') || cell::is_missing(value)).collect();
    (rest.starts_with(|c| is_apart(c) || c == ',') && !values.is_empty()).then_some((side, values))
}

/// The same file with each line as one cell, if it is in this format.
pub fn recognise(source: &Source) -> Result<Option<Source>> {
    let Format::Delimited(text) = &source.format else { return Ok(None) };
    let unsplit = Source { path: source.path.clone(), format: Format::Delimited(text.unsplit()) };
    let head = unsplit.head(None)?;
    let lines = || head.iter().map(|row| row.text(0)).filter(|line| !line.starts_with('#'));
    let is_sample = |line: &&str| parse(line).is_some_and(|(_, values)| Number::parse(values[0]).is_some());
    Ok((lines().filter(is_sample).count() * 2 > lines().count()).then_some(unsplit))
}

/// The columns are named `i` and `o`, or `i1`, `i2` and so on where a step has several values.
pub fn read(source: &Source, request: Request, sink: Sink) -> Result<Contents> {
    let mut reader = Reader { source, sides: Default::default(), taken: [0; 2], lines: Vec::new(), skipped: 0 };
    source.scan(None, &mut |row| {
        reader.take(row).map(|()| true).map_err(|error| error.at_line(&source.path, row.line))
    })?;
    let Reader { sides, lines, skipped, .. } = reader;
    let marks = sides.iter().flatten().fold(Marks::default(), |all, column| all.join(column.marks));
    let decimal = source.decimal(request.dialect.decimal, marks);
    let timeline = Arc::new(Timeline::of_steps(lines, request.step));
    let mut headings = Vec::new();
    for (letter, side) in LETTERS.iter().zip(sides) {
        let is_alone = side.len() == 1;
        for mut column in side {
            column.values.resize(timeline.times.len(), f64::NAN);
            let title = if is_alone { letter } else { column.heading.title.as_str() };
            column.heading = Heading::new(headings.len() + 1, title, Vec::new(), "", Kind::Number);
            headings.push(column.heading.clone());
            sink(column.into_channel(timeline.clone(), &source.path, &decimal));
        }
    }
    Ok(Contents {
        format: "lines of `i` (an input) and `o` (its output)".to_owned(),
        layout: if skipped > 0 { format!("{} skipped", count(skipped, "other line")) } else { String::new() },
        time: describe_steps(request.step),
        headings,
        rows: timeline.times.len(),
        is_by_letter: true,
        ..Contents::default()
    })
}

struct Reader<'a> {
    source: &'a Source,
    /// The columns of the inputs and of the outputs, and how many of each the present step has filled.
    sides: [Vec<ColumnBuilder>; 2],
    taken: [usize; 2],
    lines: Vec<usize>,
    skipped: u64,
}

impl Reader<'_> {
    fn take(&mut self, row: &Row) -> Result<()> {
        let line = row.text(0);
        let is_title = |values: &[&str]| self.lines.is_empty() && Kind::of(values[0]) == Kind::Text;
        let Some((side, values)) = parse(line).filter(|(_, values)| !is_title(values)) else {
            let is_empty = row.is_blank() || line.chars().all(|c| matches!(c, ',' | ';'));
            if !is_empty && !line.starts_with('#') && !self.lines.is_empty() {
                return Err(Error::new("this line is neither `i <number>` nor `o <number>`")
                    .fix("fix it, or begin it with # to make it a comment"));
            }
            self.skipped += u64::from(!is_empty);
            return Ok(());
        };
        if side == 0 {
            if !self.lines.is_empty() && values.len() != self.sides[0].len() {
                let cause = format!(
                    "the line has {}, but the first has {}",
                    count(values.len() as u64, "input"),
                    self.sides[0].len()
                );
                return Err(Error::new(cause).fix("give every `i` line the same number of values"));
            }
            self.lines.push(row.line);
            self.taken = [0; 2];
        }
        if self.lines.is_empty() {
            return Err(Error::new("this output has no input before it").fix("begin each step with its `i` line"));
        }
        if self.taken[side] + values.len() > VALUE_LIMIT || self.lines.len() > STEP_LIMIT {
            return Err(Error::new(format!("a file has at most {STEP_LIMIT} steps of {VALUE_LIMIT} values")));
        }
        for value in values {
            let (columns, place) = (&mut self.sides[side], self.taken[side]);
            if place == columns.len() {
                let title = format!("{}{}", LETTERS[side], place + 1);
                columns.push(ColumnBuilder::new(Heading::new(place + 1, &title, Vec::new(), "", Kind::Number)));
            }
            columns[place].values.resize(self.lines.len() - 1, f64::NAN);
            columns[place].push(Cell::Text(value), row.line, &self.source.path);
            self.taken[side] += 1;
        }
        Ok(())
    }
}
