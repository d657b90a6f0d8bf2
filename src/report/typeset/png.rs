//! A drawing as a PNG.

use resvg::tiny_skia::{Color, FillRule, Paint, PathBuilder, Pixmap, Rect, Transform};
use rustybuzz::ttf_parser::{GlyphId, OutlineBuilder};

use super::drawing::{Colour, Drawing, Mark};
use crate::error::{Error, Result};

const PIXELS_A_POINT: f32 = 2.0;
const MARGIN: f32 = 22.0;

pub fn render(drawing: &Drawing) -> Result<Vec<u8>> {
    let pixels = |length: f32| ((length + 2.0 * MARGIN) * PIXELS_A_POINT).ceil() as u32;
    let mut pixmap = Pixmap::new(pixels(drawing.width), pixels(drawing.height))
        .ok_or_else(|| Error::new("cannot draw the PNG: it is too large"))?;
    pixmap.fill(Color::WHITE);
    for (x, y, mark) in &drawing.marks {
        // Whole pixels keep rules and baselines sharp.
        let [x, y] = [x, y].map(|length| ((length + MARGIN) * PIXELS_A_POINT).round());
        draw(&mut pixmap, Transform::from_translate(x, y).pre_scale(PIXELS_A_POINT, PIXELS_A_POINT), mark);
    }
    pixmap.encode_png().map_err(|error| Error::new(format!("cannot draw the PNG: {error}")))
}

/// A mark without extent draws nothing.
fn draw(pixmap: &mut Pixmap, place: Transform, mark: &Mark) -> Option<()> {
    let paint = |Colour(r, g, b)| {
        let mut paint = Paint::default();
        paint.set_color_rgba8(r, g, b, 255);
        paint
    };
    match mark {
        Mark::Rectangle { width, height, colour } => {
            pixmap.fill_rect(Rect::from_xywh(0.0, 0.0, *width, *height)?, &paint(*colour), place, None);
        }
        Mark::Glyphs(run) => {
            let scale = run.size / run.face.units_per_em();
            let (mut pen, mut left) = (Pen { path: PathBuilder::new(), origin: (0.0, 0.0), scale }, 0.0);
            for glyph in &run.glyphs {
                pen.origin = ((left + glyph.offset.0) * run.size, -glyph.offset.1 * run.size);
                run.face.shaper.outline_glyph(GlyphId(glyph.id), &mut pen);
                left += glyph.advance;
            }
            pixmap.fill_path(&pen.path.finish()?, &paint(run.colour), FillRule::Winding, place, None);
        }
        Mark::Picture { tree, width, height } => {
            let size = tree.size();
            resvg::render(tree, place.pre_scale(width / size.width(), height / size.height()), &mut pixmap.as_mut());
        }
    }
    Some(())
}

/// Gathers the outlines of a run's glyphs into one path.
struct Pen {
    path: PathBuilder,
    origin: (f32, f32),
    scale: f32,
}

impl Pen {
    fn at(&self, x: f32, y: f32) -> (f32, f32) {
        (self.origin.0 + x * self.scale, self.origin.1 - y * self.scale)
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.at(x, y);
        self.path.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.at(x, y);
        self.path.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let ((x1, y1), (x, y)) = (self.at(x1, y1), self.at(x, y));
        self.path.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let ((x1, y1), (x2, y2), (x, y)) = (self.at(x1, y1), self.at(x2, y2), self.at(x, y));
        self.path.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
