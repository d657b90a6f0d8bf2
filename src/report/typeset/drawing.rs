//! Marks at fixed places: what layout makes and the renderers read.

use std::rc::Rc;

use resvg::usvg::Tree;

use super::text::GlyphRun;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Colour(pub u8, pub u8, pub u8);

/// Blue against orange, and dark against light: both survive colour blindness and a grey printer.
pub mod palette {
    use super::Colour;

    pub const INK: Colour = Colour(0x1b, 0x1f, 0x24);
    pub const GREY: Colour = Colour(0x58, 0x60, 0x69);
    pub const RULE: Colour = Colour(0xc4, 0xca, 0xd1);
    pub const GRID: Colour = Colour(0xe6, 0xe9, 0xec);
    pub const PALE_GREY: Colour = Colour(0xf3, 0xf4, 0xf6);
    pub const BLUE: Colour = Colour(0x14, 0x3c, 0x6b);
    pub const MID_BLUE: Colour = Colour(0x5b, 0x87, 0xb8);
    pub const BAND_BLUE: Colour = Colour(0xd6, 0xe4, 0xf3);
    pub const PALE_BLUE: Colour = Colour(0xed, 0xf3, 0xfa);
    pub const ORANGE: Colour = Colour(0xe8, 0x83, 0x1d);
    pub const DARK_ORANGE: Colour = Colour(0xa3, 0x45, 0x00);
    pub const BAND_ORANGE: Colour = Colour(0xfb, 0xe6, 0xd0);
    pub const PALE_ORANGE: Colour = Colour(0xfd, 0xf3, 0xe8);
}

#[derive(Clone)]
pub enum Mark {
    Rectangle {
        width: f32,
        height: f32,
        colour: Colour,
    },
    /// Placed by the left end of its baseline.
    Glyphs(Rc<GlyphRun>),
    Picture {
        tree: Rc<Tree>,
        width: f32,
        height: f32,
    },
}

#[derive(Clone, Default)]
pub struct Drawing {
    pub width: f32,
    pub height: f32,
    /// Each with its x and y, the hindmost first.
    pub marks: Vec<(f32, f32, Mark)>,
}

impl Drawing {
    pub fn blank(width: f32, height: f32) -> Self {
        Self { width, height, marks: Vec::new() }
    }

    pub fn filled(width: f32, height: f32, colour: Colour) -> Self {
        Self { width, height, marks: vec![(0.0, 0.0, Mark::Rectangle { width, height, colour })] }
    }

    pub fn rule(width: f32, colour: Colour) -> Self {
        Self::filled(width, 0.5, colour)
    }

    /// The picture as large as fits the box, in its own proportions.
    pub fn picture(tree: Tree, width: f32, height: f32) -> Self {
        let size = tree.size();
        let scale = (width / size.width()).min(height / size.height());
        let (width, height) = (size.width() * scale, size.height() * scale);
        Self { width, height, marks: vec![(0.0, 0.0, Mark::Picture { tree: Rc::new(tree), width, height })] }
    }

    pub fn stack(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = Self::default();
        parts.into_iter().for_each(|part| whole.append(0.0, part));
        whole
    }

    /// Puts `part` on top, and grows to hold it.
    pub fn place(&mut self, x: f32, y: f32, part: Self) {
        self.width = self.width.max(x + part.width);
        self.height = self.height.max(y + part.height);
        self.marks.extend(part.marks.into_iter().map(|(left, top, mark)| (x + left, y + top, mark)));
    }

    /// Puts `part` below all that is there.
    pub fn append(&mut self, gap: f32, part: Self) {
        self.place(0.0, self.height + gap, part);
    }

    pub fn glyph_runs(&self) -> impl Iterator<Item = (f32, f32, &GlyphRun)> {
        self.marks.iter().filter_map(|(x, y, mark)| match mark {
            Mark::Glyphs(run) => Some((*x, *y, &**run)),
            _ => None,
        })
    }

    /// Whether some character is in no font, and is shown by its number.
    pub fn lacks_glyphs(&self) -> bool {
        self.glyph_runs().any(|(_, _, run)| run.stands_in)
    }
}
