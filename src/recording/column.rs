//! One column's cells as numbers, with the doubt about `1,234` settled at the end.

use std::path::Path;

use super::cell::{self, Mark, Marks, Number, Spelling};
use super::heading::Heading;
use super::source::Row;
use crate::error::{Error, Result};

pub struct Column {
    pub heading: Heading,
    /// Which of the table's time axes the values lie on.
    pub axis: usize,
    /// NaN where a cell is empty. The error is the first bad cell, and matters only if the column is used.
    pub values: Result<Vec<f64>>,
}

impl Column {
    pub fn is_empty(&self) -> bool {
        self.values.as_ref().is_ok_and(|values| values.iter().all(|value| value.is_nan()))
    }

    /// Whether this is a copy of `other`, so that it does not matter which is taken.
    pub fn repeats(&self, other: &Self) -> bool {
        let (Ok(own), Ok(others)) = (&self.values, &other.values) else { return false };
        let bits = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
        self.axis == other.axis && self.heading.unit == other.heading.unit && bits(own) == bits(others)
    }
}

/// What is known of a file's decimal mark.
pub struct Decimal {
    /// By the scenario.
    pub chosen: Option<Mark>,
    pub seen: Marks,
    /// What a point is in such a file where nothing shows it.
    pub usual: Option<Mark>,
    /// False where most numbers are stored as numbers, whose points say nothing of the text cells.
    pub is_text: bool,
}

impl Decimal {
    /// Whether `mark` parts thousands in `text`, in a column that shows the marks `own`.
    pub fn parts_thousands(&self, mark: Mark, own: Marks, text: &str) -> Result<bool> {
        let shown = match self.is_text {
            true if own.point && own.comma => None,
            true => own.only().or(self.seen.only()),
            false => self.seen.comma.then_some(Mark::Comma),
        };
        let usual = self.usual.filter(|usual| *usual == mark && !own.comma);
        let decimal = self.chosen.or(shown).or(usual).ok_or_else(|| {
            Error::new(format!("`{text}` may have a decimal mark or a mark between thousands"))
                .fix("set `decimal = \",\"` or `decimal = \".\"` under [recording], or export without thousands marks")
        })?;
        Ok(decimal != mark)
    }
}

/// A column that is being read.
pub struct Filling {
    pub heading: Heading,
    /// Its place in a row.
    pub cell: usize,
    pub axis: usize,
    pub values: Vec<f64>,
    pub marks: Marks,
    /// Those with a point and those with a comma.
    doubtful: [Doubtful; 2],
    fault: Option<Error>,
}

#[derive(Default)]
struct Doubtful {
    places: Vec<usize>,
    /// The line and text of the first.
    example: Option<(usize, String)>,
}

impl Filling {
    pub fn new(heading: Heading, cell: usize, axis: usize) -> Self {
        Self {
            heading,
            cell,
            axis,
            values: Vec::new(),
            marks: Marks::default(),
            doubtful: Default::default(),
            fault: None,
        }
    }

    pub fn push(&mut self, row: &Row, path: &Path) {
        self.push_text(row.cell(self.cell), row.line, path);
    }

    pub fn push_text(&mut self, text: &str, line: usize, path: &Path) {
        let Some(number) = Number::parse(text) else {
            if self.fault.is_none() && !cell::is_missing(text) {
                let shown: String = text.chars().take(40).collect();
                let error = Error::new(format!("`{shown}` in {} is not a number", self.heading.describe()));
                self.fault = Some(error.fix("write the number alone, or leave the cell empty").at_line(path, line));
            }
            return self.values.push(f64::NAN);
        };
        self.marks.note(number.spelling);
        if let Spelling::Doubtful(mark) = number.spelling {
            let doubtful = &mut self.doubtful[mark as usize];
            doubtful.places.push(self.values.len());
            doubtful.example.get_or_insert_with(|| (line, text.to_owned()));
        }
        self.values.push(number.value);
    }

    pub fn finish(mut self, path: &Path, decimal: &Decimal) -> Column {
        for (mark, Doubtful { places, example }) in [Mark::Point, Mark::Comma].into_iter().zip(self.doubtful) {
            let Some((line, text)) = example else { continue };
            match decimal.parts_thousands(mark, self.marks, &text) {
                Ok(true) => places.iter().for_each(|at| self.values[*at] = (self.values[*at] * 1000.0).round()),
                Ok(false) => {}
                Err(error) => drop(self.fault.get_or_insert(error.at_line(path, line))),
            }
        }
        Column { heading: self.heading, axis: self.axis, values: self.fault.map_or(Ok(self.values), Err) }
    }
}
