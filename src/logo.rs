//! A lab's logo: checked when a scenario is loaded, and drawn on its reports.

use std::sync::Arc;

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{ImageHrefResolver, ImageKind, Options, Tree};

use crate::error::{Error, Result};

/// The largest logo file.
pub const BYTE_LIMIT: u64 = 8 << 20;
/// The most pixels in a PNG or JPEG logo. It is printed some five centimetres wide.
const PIXEL_LIMIT: f32 = 16e6;

/// The extension that a logo's content calls for.
pub fn extension(bytes: &[u8]) -> &'static str {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => "png",
        [0xff, 0xd8, ..] => "jpg",
        _ => "svg",
    }
}

/// Reads a PNG, JPEG or SVG, and makes sure that it shows something. No other file is ever opened.
pub fn decode(bytes: &[u8]) -> Result<Tree> {
    let refuse = |why: &str| Error::new(format!("the logo {why}")).fix("save it again as a PNG, JPEG or SVG file");
    let mut options = Options::default();
    let tree = match extension(bytes) {
        "svg" => {
            let (text, _, _) = crate::text::encoding_of(bytes).decode(bytes);
            options.image_href_resolver.resolve_string = Box::new(|_, _| None);
            if text.contains("<text") || text.contains(":text") {
                let fonts = options.fontdb_mut();
                fonts.load_font_data(dejavu::sans_condensed::regular().to_vec());
                fonts.load_font_data(dejavu::sans_condensed::bold().to_vec());
                let built_in = fonts.faces().next().map(|face| face.families[0].0.clone()).unwrap_or_default();
                fonts.load_system_fonts();
                // The serif family is also the last resort for one that is not installed.
                fonts.set_serif_family(&built_in);
                fonts.set_sans_serif_family(built_in);
            }
            Tree::from_str(&text, &options).map_err(|_| refuse("is not a PNG, JPEG or SVG picture"))?
        }
        raster => {
            let data = Arc::new(bytes.to_vec());
            let image = if raster == "png" { ImageKind::PNG(data) } else { ImageKind::JPEG(data) };
            options.image_href_resolver = ImageHrefResolver {
                resolve_string: Box::new(move |_, _| Some(image.clone())),
                ..ImageHrefResolver::default()
            };
            let frame = r#"<svg xmlns="http://www.w3.org/2000/svg"><image href="logo"/></svg>"#;
            let tree = Tree::from_str(frame, &options).map_err(|_| refuse("is damaged"))?;
            if tree.size().width() * tree.size().height() > PIXEL_LIMIT {
                return Err(Error::new(format!("the logo has more than {} million pixels", PIXEL_LIMIT / 1e6))
                    .fix("scale it down; 1,000 pixels across are plenty"));
            }
            tree
        }
    };
    if is_blank(&tree) { Err(refuse("is damaged or empty")) } else { Ok(tree) }
}

fn is_blank(tree: &Tree) -> bool {
    const SIDE: u32 = 96;
    let Some(mut thumbnail) = Pixmap::new(SIDE, SIDE) else { return true };
    let scale = Transform::from_scale(SIDE as f32 / tree.size().width(), SIDE as f32 / tree.size().height());
    resvg::render(tree, scale, &mut thumbnail.as_mut());
    thumbnail.pixels().iter().all(|pixel| pixel.alpha() == 0)
}

#[cfg(test)]
mod tests {
    use resvg::tiny_skia::Color;

    use super::*;

    #[test]
    fn a_png_keeps_its_size_and_half_of_one_is_refused() {
        let mut pixmap = Pixmap::new(300, 120).unwrap();
        pixmap.fill(Color::BLACK);
        let png = pixmap.encode_png().unwrap();
        let size = decode(&png).unwrap().size();
        assert_eq!((size.width(), size.height()), (300.0, 120.0));
        assert!(decode(&png[..png.len() / 2]).unwrap_err().cause().contains("damaged"));
        assert!(decode(b"%PDF-1.7").unwrap_err().cause().contains("not a PNG, JPEG or SVG"));
    }

    #[test]
    fn the_words_of_an_svg_are_drawn_whatever_font_it_asks_for() {
        for family in ["sans-serif", "No Such Font"] {
            let text = format!(r#"<text y="20" font-size="20" font-family="{family}">Lab</text>"#);
            let svg = format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="50" height="25">{text}</svg>"#);
            assert!(decode(svg.as_bytes()).is_ok(), "{family}");
        }
    }

    #[test]
    fn an_svg_does_not_pull_in_other_files() {
        let folder = tempfile::tempdir().unwrap();
        let other = folder.path().join("other.svg");
        let svg = |body: &str| format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">{body}</svg>"#);
        std::fs::write(&other, svg(r#"<rect width="9" height="9"/>"#)).unwrap();
        assert!(decode(&std::fs::read(&other).unwrap()).is_ok());
        let linking = svg(&format!(r#"<image href="{}" width="9" height="9"/>"#, other.display()));
        assert!(decode(linking.as_bytes()).unwrap_err().cause().contains("empty"));
    }
}
