//! Tables whose columns take the room that their text needs.

use std::collections::BTreeMap;

use super::drawing::{Drawing, palette};
use super::text::{Style, Text};
use crate::text::capitalised;

const GUTTER: f32 = 12.0;
const PADDING: f32 = 2.0;
const LABEL_WIDTH: f32 = 118.0;
const CELL_SIZE: f32 = 8.5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Right,
}

pub struct Table {
    aligns: Vec<Align>,
    /// Empty in a table of facts.
    head: Vec<Text>,
    rows: Vec<Vec<Text>>,
    /// A line of small type below a row, by the row's place.
    remarks: BTreeMap<usize, String>,
}

impl Table {
    pub fn new(columns: &[(&str, Align)]) -> Self {
        let head = columns.iter().map(|(title, _)| Text::new(title, Style::SMALL.bold())).collect();
        Self {
            aligns: columns.iter().map(|(_, align)| *align).collect(),
            head,
            rows: Vec::new(),
            remarks: BTreeMap::new(),
        }
    }

    /// Labels and values, with no head.
    pub fn of_facts() -> Self {
        Self { aligns: vec![Align::Left; 2], head: Vec::new(), rows: Vec::new(), remarks: BTreeMap::new() }
    }

    pub fn fact(&mut self, label: &str, value: &str, style: Style) {
        let label = capitalised(label);
        self.styled_row([(label.as_str(), Style::PROSE.coloured(palette::GREY)), (value, style)]);
    }

    pub fn row<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = S>) {
        self.styled_row(cells.into_iter().map(|cell| (cell, Style::BODY)));
    }

    pub fn styled_row<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = (S, Style)>) {
        self.rows
            .push(cells.into_iter().map(|(cell, style)| Text::new(cell.as_ref(), style.sized(CELL_SIZE))).collect());
    }

    /// Adds a line below the last row, across all columns but the first.
    pub fn remark(&mut self, text: String) {
        self.remarks.insert(self.rows.len().saturating_sub(1), text);
    }

    /// The head, and each row as its lines, so that a long row can cross pages.
    pub(super) fn lay_out(&self, width: f32) -> (Option<Drawing>, Vec<Vec<Drawing>>) {
        let widths = self.column_widths(width);
        let row = |cells: &[Text], remark: Option<&String>, rule| {
            let mut lines = vec![Drawing::default()];
            let mut left = 0.0;
            for ((cell, width), align) in cells.iter().zip(&widths).zip(&self.aligns) {
                for (index, line) in cell.lines(*width).into_iter().enumerate() {
                    lines.resize_with(lines.len().max(index + 1), Drawing::default);
                    let indent = if *align == Align::Right { width - line.width } else { 0.0 };
                    lines[index].place(left + indent, if index == 0 { PADDING } else { 0.0 }, line);
                }
                left += width + GUTTER;
            }
            lines.extend(remark.map(|remark| {
                let indent = widths[0] + GUTTER;
                let mut line = Drawing::default();
                line.place(indent, 0.0, Style::SMALL.line(remark, width - indent));
                line
            }));
            lines.last_mut().into_iter().for_each(|last| last.append(PADDING, Drawing::rule(width, rule)));
            lines
        };
        let head = (!self.head.is_empty()).then(|| Drawing::stack(row(&self.head, None, palette::GREY)));
        let rows = self.rows.iter().enumerate();
        (head, rows.map(|(index, cells)| row(cells, self.remarks.get(&index), palette::GRID)).collect())
    }

    /// Narrow columns get what they need and wide ones share the rest; spare room is spread evenly.
    fn column_widths(&self, width: f32) -> Vec<f32> {
        if self.head.is_empty() {
            return vec![LABEL_WIDTH, width - LABEL_WIDTH - GUTTER];
        }
        let count = self.aligns.len();
        let cells = |column: usize| self.rows.iter().chain([&self.head]).filter_map(move |row| row.get(column));
        let mut widths: Vec<f32> =
            (0..count).map(|column| cells(column).map(Text::width).fold(0.0, f32::max)).collect();
        let mut narrowest_first: Vec<usize> = (0..count).collect();
        narrowest_first.sort_by(|a, b| widths[*a].total_cmp(&widths[*b]));
        let mut room = width - GUTTER * (count - 1) as f32;
        for (done, column) in narrowest_first.into_iter().enumerate() {
            widths[column] = widths[column].min(room / (count - done) as f32);
            room -= widths[column];
        }
        widths.into_iter().map(|width| width + room / count as f32).collect()
    }
}
