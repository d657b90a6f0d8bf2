//! Pages as a PDF: vectors, selectable text and embedded fonts.

use chrono::{Datelike, Timelike};
use krilla::Document;
use krilla::destination::XyzDestination;
use krilla::geom::{PathBuilder, Point, Rect, Size, Transform};
use krilla::metadata::{DateTime, Metadata};
use krilla::outline::{Outline, OutlineNode};
use krilla::page::PageSettings;
use krilla::paint::Fill;
use krilla::surface::Surface;
use krilla::text::{GlyphId, KrillaGlyph};
use krilla_svg::{SurfaceExt, SvgSettings};

use super::drawing::{Colour, Mark};
use super::pages::Page;
use crate::error::{Error, Result};
use crate::text::printable;

/// `created` is in RFC 3339. The clock is never read, so that equal pages give equal bytes.
pub fn render(pages: &[Page], title: &str, identifier: &str, created: &str) -> Result<Vec<u8>> {
    let mut document = Document::new();
    let mut outline = Outline::new();
    for (index, Page { drawing, bookmarks }) in pages.iter().enumerate() {
        let mut page =
            document.start_page_with(PageSettings::from_wh(drawing.width, drawing.height).unwrap_or_default());
        let mut surface = page.surface();
        for (x, y, mark) in &drawing.marks {
            draw(&mut surface, *x, *y, mark);
        }
        for (title, y) in bookmarks {
            outline.push_child(OutlineNode::new(title.clone(), XyzDestination::new(index, Point::from_xy(0.0, *y))));
        }
    }
    let mut metadata = Metadata::new()
        .title(printable(title).chars().take(300).collect())
        .document_id(identifier.to_owned())
        .creator("dopetest".to_owned())
        .language("en".to_owned());
    if let Ok(time) = chrono::DateTime::parse_from_rfc3339(created).map(|time| time.to_utc()) {
        let date = DateTime::new(time.year() as u16).month(time.month() as u8).day(time.day() as u8);
        let clock = date.hour(time.hour() as u8).minute(time.minute() as u8).second(time.second() as u8);
        metadata = metadata.creation_date(clock.utc_offset_hour(0));
    }
    document.set_metadata(metadata);
    document.set_outline(outline);
    document.finish().map_err(|error| Error::new(format!("cannot draw the PDF: {error}")))
}

/// A mark without extent draws nothing.
fn draw(surface: &mut Surface, x: f32, y: f32, mark: &Mark) -> Option<()> {
    let fill =
        |Colour(r, g, b)| Some(Fill { paint: krilla::color::rgb::Color::new(r, g, b).into(), ..Fill::default() });
    match mark {
        Mark::Rectangle { width, height, colour } => {
            let mut path = PathBuilder::new();
            path.push_rect(Rect::from_xywh(x, y, *width, *height)?);
            surface.set_fill(fill(*colour));
            surface.draw_path(&path.finish()?);
        }
        Mark::Glyphs(run) => {
            let glyphs = run.glyphs.iter().map(|glyph| {
                let (id, (right, up)) = (GlyphId::new(glyph.id.into()), glyph.offset);
                KrillaGlyph::new(id, glyph.advance, right, up, 0.0, glyph.cluster.clone(), None)
            });
            let glyphs: Vec<KrillaGlyph> = glyphs.collect();
            surface.set_fill(fill(run.colour));
            surface.draw_glyphs(Point::from_xy(x, y), &glyphs, run.face.for_pdf()?, &run.text, run.size, false);
        }
        Mark::Picture { tree, width, height } => {
            let size = Size::from_wh(*width, *height)?;
            surface.push_transform(&Transform::from_translate(x, y));
            surface.draw_svg(tree, size, SvgSettings { embed_text: false, ..SvgSettings::default() });
            surface.pop();
        }
    }
    Some(())
}
