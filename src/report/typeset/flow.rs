//! A column of headings, paragraphs, lists and figures, not yet broken into pages.

use std::rc::Rc;

use super::drawing::{Colour, Drawing, palette};
use super::table::Table;
use super::text::{Style, Text};

/// A slice of the column that is never split.
pub(super) struct Block {
    pub drawing: Drawing,
    /// The space above it, which is dropped at the top of a page.
    pub gap: f32,
    pub keeps_next: bool,
    pub starts_page: bool,
    pub bookmark: Option<String>,
    /// The head of its table, repeated where the block begins a page.
    pub table_head: Option<Rc<Drawing>>,
}

pub struct Flow {
    pub width: f32,
    pub(super) blocks: Vec<Block>,
    /// What stands before the number of a section.
    prefix: &'static str,
    /// Whether the next block begins a new page.
    is_at_page_break: bool,
    sections: u32,
    subsections: u32,
    figures: u32,
}

impl Flow {
    pub fn new(width: f32) -> Self {
        Self { width, blocks: Vec::new(), prefix: "", is_at_page_break: false, sections: 0, subsections: 0, figures: 0 }
    }

    pub fn block(&mut self, gap: f32, drawing: Drawing) {
        let starts_page = std::mem::take(&mut self.is_at_page_break);
        self.blocks.push(Block { drawing, gap, keeps_next: false, starts_page, bookmark: None, table_head: None });
    }

    pub fn break_page(&mut self) {
        self.is_at_page_break = true;
    }

    /// Begins an annex on a new page. Its sections are numbered A1, A2 and so on.
    pub fn annex(&mut self, title: &str) {
        self.prefix = "A";
        self.sections = 0;
        self.break_page();
        self.heading(title, Style::BODY.bold().sized(15.0).coloured(palette::BLUE).line(title, self.width));
    }

    fn heading(&mut self, bookmark: &str, drawing: Drawing) {
        self.block(18.0, drawing);
        self.keep_with_next();
        if let Some(last) = self.blocks.last_mut() {
            last.bookmark = Some(bookmark.to_owned());
        }
    }

    /// Keeps the last block on one page with whatever follows.
    pub fn keep_with_next(&mut self) {
        if let Some(last) = self.blocks.last_mut() {
            last.keeps_next = true;
        }
    }

    /// Keeps all that was added since `position` on one page.
    pub fn keep_together_since(&mut self, position: usize) {
        self.blocks[position..].iter_mut().rev().skip(1).for_each(|block| block.keeps_next = true);
    }

    /// Lines that may be split between pages, but never so as to leave one or two alone.
    pub fn lines(&mut self, gap: f32, lines: Vec<Drawing>) {
        let count = lines.len();
        for (index, line) in lines.into_iter().enumerate() {
            self.block(if index == 0 { gap } else { 0.0 }, line);
            if index + 1 < count && (index < 2 || index + 3 >= count) {
                self.keep_with_next();
            }
        }
    }

    /// A numbered heading, with a bookmark.
    pub fn section(&mut self, title: &str) {
        self.sections += 1;
        self.subsections = 0;
        let title = format!("{}{}  {title}", self.prefix, self.sections);
        let mut heading = Style::BODY.bold().sized(11.5).coloured(palette::BLUE).clamped(&title, self.width, 2);
        heading.append(1.0, Drawing::rule(self.width, palette::BLUE));
        self.heading(&title, heading);
    }

    pub fn subsection(&mut self, title: &str) {
        self.subsections += 1;
        let title = format!("{}{}.{}  {title}", self.prefix, self.sections, self.subsections);
        self.block(13.0, Style::BODY.bold().sized(10.0).coloured(palette::BLUE).clamped(&title, self.width, 2));
        self.keep_with_next();
    }

    /// A small heading without a number.
    pub fn label(&mut self, title: &str) {
        self.block(9.0, Style::BODY.bold().line(title, self.width));
        self.keep_with_next();
    }

    pub fn paragraph(&mut self, text: &str) {
        self.styled(text, Style::PROSE);
    }

    pub fn note(&mut self, text: &str) {
        self.styled(text, Style::SMALL.marking_code());
    }

    pub fn styled(&mut self, text: &str, style: Style) {
        self.lines(4.0, Text::new(text, style).lines(self.width));
    }

    pub fn bullet(&mut self, text: &str, style: Style) {
        const INDENT: f32 = 10.0;
        let lines = Text::new(text, style).lines(self.width - INDENT).into_iter().enumerate().map(|(index, line)| {
            let mut row = if index == 0 { style.line("•", INDENT) } else { Drawing::default() };
            row.place(INDENT, 0.0, line);
            row
        });
        self.lines(2.5, lines.collect());
    }

    /// Labels on the left and their values on the right.
    pub fn facts<L: AsRef<str>, V: AsRef<str>>(&mut self, facts: &[(L, V)]) {
        let mut table = Table::of_facts();
        facts.iter().for_each(|(label, value)| table.fact(label.as_ref(), value.as_ref(), Style::PROSE));
        self.table(table);
    }

    pub fn section_of_facts<L: AsRef<str>, V: AsRef<str>>(&mut self, title: &str, facts: &[(L, V)]) {
        if !facts.is_empty() {
            self.section(title);
            self.facts(facts);
        }
    }

    pub fn table(&mut self, table: Table) {
        let (head, rows) = table.lay_out(self.width);
        let (head, count) = (head.map(Rc::new), rows.len());
        if let (Some(head), true) = (&head, count > 0) {
            self.block(7.0, Drawing::clone(head));
            self.keep_with_next();
        }
        for (index, row) in rows.into_iter().enumerate() {
            let first = self.blocks.len();
            self.lines(if index == 0 && head.is_none() { 3.0 } else { 0.0 }, row);
            self.blocks[first..].iter_mut().for_each(|block| block.table_head.clone_from(&head));
            if index + 1 < count && (index == 0 || index + 2 == count) {
                self.keep_with_next();
            }
        }
    }

    /// Lines on a tinted ground with a bar at the left. They must be no wider than [`Self::panel_width`].
    pub fn panel(&mut self, gap: f32, lines: Vec<Drawing>, bar: Colour, tint: Colour) {
        const PADDING: f32 = 7.0;
        // A panel is drawn in as few slices as pages need, since viewers show a seam between two.
        let slices = lines.chunks(24).map(|lines| {
            let text = Drawing::stack(lines.iter().cloned());
            let mut slice = Drawing::filled(self.width, text.height + 2.0 * PADDING, tint);
            slice.place(0.0, 0.0, Drawing::filled(3.0, slice.height, bar));
            slice.place(13.0, PADDING, text);
            slice
        });
        for slice in slices.collect::<Vec<_>>() {
            self.block(gap, slice);
        }
    }

    pub fn panel_width(&self) -> f32 {
        self.width - 23.0
    }

    /// Charts, one below the other, with a numbered caption after the last.
    pub fn figure(&mut self, charts: Vec<Drawing>, caption: &str) {
        self.figures += 1;
        for chart in charts {
            self.block(8.0, chart);
            self.keep_with_next();
        }
        let caption = format!("Figure {}. {caption}", self.figures);
        self.block(3.0, Style::SMALL.clamped(&caption, self.width, 8));
    }

    pub fn lacks_glyphs(&self) -> bool {
        self.blocks.iter().any(|block| block.drawing.lacks_glyphs())
    }

    pub fn height(&self) -> f32 {
        self.blocks.iter().map(|block| block.gap + block.drawing.height).sum()
    }

    /// The number of blocks so far: a place to come back to.
    pub fn position(&self) -> usize {
        self.blocks.len()
    }

    pub fn insert(&mut self, position: usize, other: Self) {
        self.blocks.splice(position..position, other.blocks);
    }

    /// The whole column as one drawing, for a picture.
    pub fn into_drawing(self) -> Drawing {
        let mut whole = Drawing::blank(self.width, 0.0);
        self.blocks.into_iter().for_each(|block| whole.append(block.gap, block.drawing));
        whole
    }
}
