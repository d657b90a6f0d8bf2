//! Breaking a column into A4 pages, each with the document's identifier and "Page n of m".

use super::drawing::{Drawing, palette};
use super::flow::{Block, Flow};
use super::text::Style;

const PAGE: (f32, f32) = (595.28, 841.89);
const MARGIN: f32 = 56.0;
const TOP: f32 = 52.0;
pub const TEXT_HEIGHT: f32 = PAGE.1 - TOP - 62.0;
pub const TEXT_WIDTH: f32 = PAGE.0 - 2.0 * MARGIN;

pub struct Page {
    pub drawing: Drawing,
    /// The titles of the sections that begin on it, and how far down.
    pub bookmarks: Vec<(String, f32)>,
}

/// `identifier` stands at the foot of every page, and `title` at the head of all but the first.
pub fn paginate(flow: Flow, identifier: &str, title: &str) -> Vec<Page> {
    let columns = fill_columns(flow.blocks);
    let count = columns.len();
    let dress = |(index, column): (usize, Page)| {
        let mut drawing = Drawing::blank(PAGE.0, PAGE.1);
        if index > 0 {
            drawing.place(MARGIN, TOP - 24.0, Style::SMALL.line(title, TEXT_WIDTH));
        }
        drawing.place(MARGIN, TOP, column.drawing);
        let foot = PAGE.1 - 48.0;
        let number = Style::SMALL.line(&format!("Page {} of {count}", index + 1), TEXT_WIDTH);
        drawing.place(MARGIN, foot, Drawing::rule(TEXT_WIDTH, palette::RULE));
        drawing.place(MARGIN, foot + 4.0, Style::SMALL.line(identifier, TEXT_WIDTH - number.width - 12.0));
        drawing.place(MARGIN + TEXT_WIDTH - number.width, foot + 4.0, number);
        Page { drawing, bookmarks: column.bookmarks.into_iter().map(|(title, y)| (title, y + TOP)).collect() }
    };
    columns.into_iter().enumerate().map(dress).collect()
}

fn fill_columns(blocks: Vec<Block>) -> Vec<Page> {
    // The height of each block together with those that it is kept with.
    let mut needs = vec![0.0; blocks.len() + 1];
    for (index, block) in blocks.iter().enumerate().rev() {
        needs[index] = block.gap + block.drawing.height + if block.keeps_next { needs[index + 1] } else { 0.0 };
    }
    let blank = || Page { drawing: Drawing::default(), bookmarks: Vec::new() };
    let (mut pages, mut page, mut kept) = (Vec::new(), blank(), false);
    for (mut block, together) in blocks.into_iter().zip(needs) {
        let need = if kept || together > TEXT_HEIGHT { block.gap + block.drawing.height } else { together };
        if (block.starts_page || page.drawing.height + need > TEXT_HEIGHT) && page.drawing.height > 0.0 {
            pages.push(std::mem::replace(&mut page, blank()));
            page.drawing = block.table_head.as_deref().cloned().unwrap_or_default();
        }
        if page.drawing.height == 0.0 {
            block.gap = 0.0;
        }
        page.bookmarks.extend(block.bookmark.map(|title| (title, page.drawing.height + block.gap)));
        page.drawing.append(block.gap, block.drawing);
        kept = block.keeps_next;
    }
    pages.push(page);
    pages
}
