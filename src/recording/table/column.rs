//! One column's cells as numbers. Whether `1,234` has a decimal comma is decided once all cells are known.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::recording::cell::{Cell, Mark, Marks, Spelling};
use crate::recording::channel::Channel;
use crate::recording::heading::Heading;
use crate::recording::timeline::Timeline;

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
pub struct ColumnBuilder {
    pub heading: Heading,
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

impl ColumnBuilder {
    pub fn new(heading: Heading) -> Self {
        Self { heading, values: Vec::new(), marks: Marks::default(), doubtful: Default::default(), fault: None }
    }

    pub fn push(&mut self, cell: Cell, line: usize, path: &Path) {
        let Some(number) = cell.number() else {
            if self.fault.is_none() && !cell.is_missing() {
                let shown = cell.excerpt();
                let error = Error::new(format!("`{shown}` in {} is not a number", self.heading.describe()));
                self.fault = Some(error.fix("write the number alone, or leave the cell empty").at_line(path, line));
            }
            return self.values.push(f64::NAN);
        };
        self.marks.note(number.spelling);
        if let Spelling::Doubtful(mark) = number.spelling {
            let doubtful = &mut self.doubtful[mark as usize];
            doubtful.places.push(self.values.len());
            doubtful.example.get_or_insert_with(|| (line, cell.to_string()));
        }
        self.values.push(number.value);
    }

    pub fn into_channel(self, timeline: Arc<Timeline>, path: &Path, decimal: &Decimal) -> Channel {
        Channel { heading: self.heading.clone(), timeline, values: self.finish(path, decimal).map(Arc::new) }
    }

    pub fn finish(mut self, path: &Path, decimal: &Decimal) -> Result<Vec<f64>> {
        for (mark, Doubtful { places, example }) in [Mark::Point, Mark::Comma].into_iter().zip(self.doubtful) {
            let Some((line, text)) = example else { continue };
            match decimal.parts_thousands(mark, self.marks, &text) {
                Ok(true) => places.iter().for_each(|at| self.values[*at] = (self.values[*at] * 1000.0).round()),
                Ok(false) => {}
                Err(error) => drop(self.fault.get_or_insert(error.at_line(path, line))),
            }
        }
        self.fault.map_or(Ok(self.values), Err)
    }
}
