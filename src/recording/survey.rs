//! All that a file holds, for someone who has yet to write a scenario.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::cell::Kind;
use super::channel::{Channel, Request};
use super::heading::Claim;
use super::timeline::{Timeline, usual_interval};
use super::{Dialect, assumptions, reader};
use crate::error::Result;
use crate::format::{Fact, Reading, Warning};
use crate::text::seconds;
use crate::trace::units;

#[derive(Debug, Serialize)]
pub struct Survey {
    pub file: String,
    pub format: String,
    pub layout: String,
    pub time: String,
    pub rows: usize,
    /// In seconds: the first and the last row's time, and the usual and the longest step between rows.
    pub start: f64,
    pub end: f64,
    pub interval: Option<f64>,
    pub longest_interval: Option<f64>,
    pub columns: Vec<ColumnSurvey>,
    pub notes: Vec<String>,
    pub assumptions: Vec<Warning>,
}

#[derive(Debug, Serialize)]
pub struct ColumnSurvey {
    /// Counted from 1, as `column` takes it.
    pub number: usize,
    pub name: String,
    pub sources: Vec<String>,
    pub unit: String,
    pub values: usize,
    /// The lowest, the mean and the highest value, in the file's own unit.
    pub figures: Option<[f64; 3]>,
    /// Why it could not be used as it is.
    pub remark: Option<String>,
}

impl Survey {
    pub fn of(path: &Path, dialect: &Dialect) -> Result<Self> {
        let mut columns = Vec::new();
        let mut longest: Arc<Timeline> = Arc::default();
        let mut disorder = None;
        let request = Request { dialect, names: &[], step: 1.0, keep: &|_| true };
        let contents = reader::read(path, request, &mut |channel| {
            columns.push(ColumnSurvey::of(&channel));
            if disorder.is_none() && !Arc::ptr_eq(&longest, &channel.timeline) {
                disorder = channel.timeline.check_order(path).err();
            }
            if channel.timeline.times.len() > longest.times.len() {
                longest = channel.timeline;
            }
        })?;
        columns.sort_by_key(|column| column.number);
        let of_skipped_lines = assumptions::of_skipped_lines(&contents);
        let times = &longest.times;
        let to_microsecond = |time: Option<f64>| time.map(super::clock::to_microsecond);
        Ok(Self {
            file: path.display().to_string(),
            format: contents.format,
            layout: contents.layout,
            time: contents.time,
            rows: contents.rows,
            start: times.first().copied().unwrap_or(0.0),
            end: times.last().copied().unwrap_or(0.0),
            interval: to_microsecond(usual_interval(times)),
            longest_interval: to_microsecond(times.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::max)),
            columns,
            notes: contents.notes.into_iter().chain(disorder.map(|error| error.to_string())).collect(),
            assumptions: contents.assumptions.into_iter().chain(of_skipped_lines).collect(),
        })
    }

    pub fn facts(&self) -> Vec<Fact> {
        let mut facts = Reading::facts_of_file(&self.format, self.rows, &self.layout, &self.time);
        let mut span = format!("{} to {}", seconds(self.start), seconds(self.end));
        if let Some((usual, longest)) = self.interval.zip(self.longest_interval) {
            span += &format!(", a row every {}", seconds(usual));
            if longest > 1.5 * usual {
                span += &format!(" but up to {} apart", seconds(longest));
            }
        }
        facts.push(("Span".to_owned(), span));
        facts.extend(self.notes.iter().map(|note| ("Note".to_owned(), note.clone())));
        facts.extend(Reading::facts_of_assumptions(&self.assumptions));
        facts
    }
}

impl ColumnSurvey {
    fn of(column: &Channel) -> Self {
        let heading = &column.heading;
        let values = || column.values.iter().flat_map(|values| values.iter().copied()).filter(|value| !value.is_nan());
        let count = values().count();
        let range = values().reduce(f64::min).zip(values().reduce(f64::max));
        let unit = if matches!(heading.claim, Claim::Stated | Claim::Ending) { heading.unit.as_str() } else { "" };
        let remark = match &column.values {
            Err(_) if heading.kind == Kind::Text => Some("text".to_owned()),
            Err(_) if heading.kind == Kind::Stamp => Some("dates or clock times".to_owned()),
            Err(error) => Some(error.line().map_or(String::new(), |line| format!("line {line}: ")) + error.cause()),
            Ok(_) if count == 0 => Some("empty".to_owned()),
            Ok(_) => (!unit.is_empty() && !units::is_known(unit)).then(|| "a unit that cannot be converted".to_owned()),
        };
        Self {
            number: heading.number,
            name: heading.title.clone(),
            sources: heading.sources.clone(),
            unit: unit.to_owned(),
            values: count,
            figures: range.map(|(low, high)| [low, values().map(|value| value / count as f64).sum(), high]),
            remark,
        }
    }
}
