//! Shaping text in any script and direction, and breaking it into lines.

use std::ops::Range;
use std::rc::Rc;

use rustybuzz::{Direction, UnicodeBuffer};
use unicode_bidi::{BidiInfo, Level};
use unicode_linebreak::{BreakClass, break_property, linebreaks};

use super::drawing::{Colour, Drawing, Mark, palette};
use super::fonts::{Face, Family};
use crate::text::printable;

/// Characters of one text that are set: some three pages. The evidence holds the rest.
const TEXT_LIMIT: usize = 20_000;

#[derive(Debug, Clone, Copy)]
pub struct Style {
    family: Family,
    size: f32,
    colour: Colour,
    /// Whether `quoted` words are set as code. Off for text that users wrote.
    marks_code: bool,
}

impl Style {
    pub const BODY: Self = Self { family: Family::Regular, size: 9.0, colour: palette::INK, marks_code: false };
    pub const PROSE: Self = Self::BODY.marking_code();
    pub const SMALL: Self = Self::BODY.sized(7.5).coloured(palette::GREY);
    pub const CODE: Self = Self { family: Family::Mono, ..Self::BODY };

    pub const fn bold(self) -> Self {
        Self { family: Family::Bold, ..self }
    }

    pub const fn sized(self, size: f32) -> Self {
        Self { size, ..self }
    }

    pub const fn coloured(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }

    pub const fn marking_code(self) -> Self {
        Self { marks_code: true, ..self }
    }

    pub fn leading(self) -> f32 {
        self.size * if self.size > 12.0 { 1.25 } else { 1.42 }
    }

    /// One line, cut short with an ellipsis where it is wider than `width`.
    pub fn line(self, text: &str, width: f32) -> Drawing {
        self.clamped(&text.replace('\n', " "), width, 1)
    }

    /// At most `lines` lines, the last with an ellipsis where there would be more.
    pub fn clamped(self, text: &str, width: f32, lines: usize) -> Drawing {
        Drawing::stack(Text::new(text, self).first_lines(width, lines))
    }
}

/// Glyphs of one face, from left to right.
pub struct GlyphRun {
    pub face: &'static Face,
    pub size: f32,
    pub colour: Colour,
    pub text: String,
    pub glyphs: Vec<Glyph>,
    /// The run spells the number of a character that no font has.
    pub stands_in: bool,
}

/// Lengths are in ems.
#[derive(Clone)]
pub struct Glyph {
    pub id: u16,
    pub advance: f32,
    pub offset: (f32, f32),
    /// The bytes of the text that it draws.
    pub cluster: Range<usize>,
}

/// A stretch of text in one face and direction, with its glyphs in reading order.
struct Span {
    bytes: Range<usize>,
    face: &'static Face,
    size: f32,
    stands_in: bool,
    level: Level,
    glyphs: Vec<Glyph>,
}

/// Shaped text, ready to be broken at any width.
pub struct Text {
    text: String,
    style: Style,
    spans: Vec<Span>,
    /// The width of the text before each byte.
    reach: Vec<f32>,
    /// The bytes before which a word that is too long may be cut.
    cuts: Vec<usize>,
}

impl Text {
    pub fn new(source: &str, style: Style) -> Self {
        let (text, faces) = choose_faces(source, style);
        let levels = if text.is_ascii() { Vec::new() } else { BidiInfo::new(&text, None).levels };
        let mut spans: Vec<Span> = Vec::new();
        for ((start, character), (face, stands_in)) in text.char_indices().zip(faces) {
            let (end, level) = (start + character.len_utf8(), levels.get(start).copied().unwrap_or(Level::ltr()));
            match spans.last_mut() {
                Some(last) if std::ptr::eq(last.face, face) && (last.level, last.stands_in) == (level, stands_in) => {
                    last.bytes.end = end;
                }
                _ => {
                    // The fixed-width face looks larger than the condensed one beside it.
                    let size = style.size * if std::ptr::eq(face, Family::Mono.face()) { 0.9 } else { 1.0 };
                    spans.push(Span { bytes: start..end, face, size, stands_in, level, glyphs: Vec::new() });
                }
            }
        }
        let (mut reach, mut cuts) = (vec![0.0; text.len() + 1], vec![text.len()]);
        for span in &mut spans {
            span.shape(&text);
            for glyph in &span.glyphs {
                reach[glyph.cluster.end] += glyph.advance * span.size;
                cuts.push(glyph.cluster.start);
            }
        }
        (1..reach.len()).for_each(|byte| reach[byte] += reach[byte - 1]);
        cuts.sort_unstable();
        Self { text, style, spans, reach, cuts }
    }

    /// The width at which no line has to be broken.
    pub fn width(&self) -> f32 {
        self.break_lines(f32::INFINITY).into_iter().map(|line| self.measure(line)).fold(0.0, f32::max)
    }

    pub fn lines(&self, width: f32) -> Vec<Drawing> {
        self.first_lines(width, usize::MAX)
    }

    /// The last of them ends in an ellipsis where there would be more.
    pub fn first_lines(&self, width: f32, most: usize) -> Vec<Drawing> {
        let ranges = self.break_lines(width);
        let mut lines: Vec<Drawing> = ranges.iter().take(most).map(|line| self.draw(line.clone())).collect();
        if let (true, Some(last)) = (ranges.len() > most, lines.last_mut()) {
            let ellipsis = Text::new("…", self.style).draw(0.."…".len());
            let start = ranges[most - 1].start;
            let paragraph_end = self.text[start..].find('\n').map_or(self.text.len(), |end| start + end);
            *last = self.draw(start..self.cut(start, width - ellipsis.width).min(paragraph_end));
            last.place(last.width, 0.0, ellipsis);
        }
        lines
    }

    fn trimmed(&self, line: Range<usize>) -> Range<usize> {
        line.start..line.start + self.text[line].trim_end_matches([' ', '\n']).len()
    }

    fn measure(&self, line: Range<usize>) -> f32 {
        let line = self.trimmed(line);
        self.reach[line.end] - self.reach[line.start]
    }

    /// The end of the most that fits from `start` on, words or not; at least one letter.
    fn cut(&self, start: usize, width: f32) -> usize {
        let later = &self.cuts[self.cuts.partition_point(|cut| *cut <= start)..];
        let fitting = later.partition_point(|cut| self.reach[*cut] - self.reach[start] <= width);
        later.get(fitting.saturating_sub(1)).copied().unwrap_or(self.text.len())
    }

    /// As [`Self::cut`], but after an underscore where one is near.
    fn cut_name(&self, start: usize, width: f32) -> usize {
        let end = self.cut(start, width);
        let joint = self.text[start..end].rfind('_').map(|at| start + at + 1);
        joint.filter(|at| self.cuts.binary_search(at).is_ok() && self.measure(start..*at) > 0.5 * width).unwrap_or(end)
    }

    fn break_lines(&self, width: f32) -> Vec<Range<usize>> {
        // A text must fit the width that `width()` gave, whatever the rounding on the way.
        let width = width + 0.01;
        let mut lines = Vec::new();
        // The last places at which the line could end: a good one, and any.
        let (mut start, mut good, mut any) = (0, 0, 0);
        for (end, _) in linebreaks(&self.text) {
            while self.measure(start..end) > width {
                let fills = good > start && self.measure(start..good) > 0.6 * width;
                let at = if fills { good } else { any };
                let at = if at > start { at } else { self.cut_name(start, width).min(end) };
                lines.push(start..at);
                start = at;
            }
            any = end;
            // "mg/km" and "15 km/h" stay whole where they can.
            let before = &self.text[..end];
            if !before.ends_with('/') && !before.trim_end_matches(' ').ends_with(|c: char| c.is_ascii_digit()) {
                good = end;
            }
            if (before.ends_with('\n') || end == self.text.len()) && start < end {
                lines.push(start..end);
                start = end;
            }
        }
        lines
    }

    fn draw(&self, line: Range<usize>) -> Drawing {
        let line = self.trimmed(line);
        let Style { size, colour, .. } = self.style;
        let mut drawing = Drawing::blank(0.0, self.style.leading());
        let baseline = drawing.height / 2.0 + 0.34 * size;
        let first = self.spans.partition_point(|span| span.bytes.end <= line.start);
        let spans: Vec<&Span> = self.spans[first..].iter().take_while(|span| span.bytes.start < line.end).collect();
        let levels: Vec<Level> = spans.iter().map(|span| span.level).collect();
        for span in BidiInfo::reorder_visual(&levels).into_iter().map(|index| spans[index]) {
            let before = |byte: usize| span.glyphs.partition_point(|glyph| glyph.cluster.start < byte);
            let mut glyphs = span.glyphs[before(line.start)..before(line.end)].to_vec();
            let (Some(first), Some(last)) = (glyphs.first(), glyphs.last()) else { continue };
            let (start, end) = (first.cluster.start, last.cluster.end);
            glyphs.iter_mut().for_each(|glyph| glyph.cluster = glyph.cluster.start - start..glyph.cluster.end - start);
            if span.level.is_rtl() {
                glyphs.reverse();
            }
            let text = self.text[start..end].to_owned();
            let run = GlyphRun { face: span.face, size: span.size, colour, text, glyphs, stands_in: span.stands_in };
            drawing.marks.push((drawing.width, baseline, Mark::Glyphs(Rc::new(run))));
            drawing.width += self.reach[end] - self.reach[start];
        }
        drawing
    }
}

impl Span {
    fn shape(&mut self, text: &str) {
        let mut buffer = UnicodeBuffer::new();
        buffer.push_str(&text[self.bytes.clone()].replace('\n', " "));
        buffer.set_direction(if self.level.is_rtl() { Direction::RightToLeft } else { Direction::LeftToRight });
        // Ligatures of "fi" and "ff" defeat the search of some viewers.
        let no_ligatures = rustybuzz::Feature::new(rustybuzz::ttf_parser::Tag::from_bytes(b"liga"), 0, ..);
        let shaped = rustybuzz::shape(&self.face.shaper, &[no_ligatures], buffer);
        let ems = |units: i32| units as f32 / self.face.units_per_em();
        let glyphs = shaped.glyph_infos().iter().zip(shaped.glyph_positions()).map(|(info, position)| Glyph {
            id: info.glyph_id as u16,
            advance: ems(position.x_advance),
            offset: (ems(position.x_offset), ems(position.y_offset)),
            cluster: self.bytes.start + info.cluster as usize..self.bytes.end,
        });
        self.glyphs = if self.level.is_rtl() { glyphs.rev().collect() } else { glyphs.collect() };
        for index in (1..self.glyphs.len()).rev() {
            let next = self.glyphs[index].cluster.clone();
            let cluster = &mut self.glyphs[index - 1].cluster;
            cluster.end = if next.start > cluster.start { next.start } else { next.end };
        }
    }
}

/// The text as it will be set, and for each character its face and whether it stands in for another.
fn choose_faces(source: &str, style: Style) -> (String, Vec<(&'static Face, bool)>) {
    let source = source.trim_end();
    let mut source = match source.char_indices().nth(TEXT_LIMIT) {
        Some((end, _)) => format!("{} […]", &source[..end]),
        None => source.to_owned(),
    };
    source = source.replace("\r\n", "\n").replace(['\u{2028}', '\u{2029}'], "\n").replace('\t', " ");
    let marks_code = style.marks_code && source.matches('`').count() % 2 == 0;
    let (mut text, mut faces) = (String::new(), Vec::<(&'static Face, bool)>::new());
    let mut in_code = false;
    for character in printable(&source).chars() {
        if marks_code && character == '`' {
            in_code = !in_code;
            continue;
        }
        let family = if in_code { Family::Mono } else { style.family };
        let before = faces.last().map(|(face, _)| *face);
        let joins = matches!(break_property(character as u32), BreakClass::CombiningMark | BreakClass::ZeroWidthJoiner);
        let invisible = matches!(character, '\n' | '\u{200c}' | '\u{200d}' | '\u{fe00}'..='\u{fe0f}');
        let face = match before {
            Some(face) if invisible || (joins && face.has(character)) => Some(face),
            None if invisible => Some(family.face()),
            _ => family.face_for(character, before),
        };
        let spelled = face.map_or_else(|| format!("[U+{:04X}]", character as u32), |_| character.to_string());
        faces.extend(spelled.chars().map(|_| (face.unwrap_or(family.face()), face.is_none())));
        text.push_str(&spelled);
    }
    (text, faces)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(line: &Drawing) -> String {
        line.glyph_runs().map(|(_, _, run)| run.text.as_str()).collect()
    }

    #[test]
    fn lines_fit_their_width_and_lose_no_letter() {
        let source = format!("Prüfstand {} Ελληνικά, русский\nand 180 mg/km at most", "Abgas".repeat(30));
        for width in [12.0, 40.0, 133.0, 500.0] {
            let lines = Text::new(&source, Style::BODY).lines(width);
            assert!(lines.iter().all(|line| line.width <= width + 0.02), "at {width}");
            let letters = |text: &str| text.replace([' ', '\n'], "");
            assert_eq!(letters(&lines.iter().map(words).collect::<String>()), letters(&source));
        }
    }

    #[test]
    fn a_number_keeps_its_unit() {
        let width = Text::new("the output may move by at most 180 mg/", Style::BODY).width();
        let lines = Text::new("the output may move by at most 180 mg/km", Style::BODY).lines(width);
        assert_eq!(lines.iter().map(words).collect::<Vec<_>>(), ["the output may move by at most", "180 mg/km"]);
    }

    #[test]
    fn a_line_that_is_cut_short_says_so() {
        let line = Style::BODY.line("a rather long name", 40.0);
        assert!(line.width <= 40.0 && words(&line).starts_with("a rat") && words(&line).ends_with('…'));
    }

    #[test]
    fn hebrew_runs_from_right_to_left_inside_english() {
        let line = Style::BODY.line("lab אבג ok", 500.0);
        let (_, _, run) = line.glyph_runs().nth(1).unwrap();
        let drawn: String = run.glyphs.iter().map(|glyph| &run.text[glyph.cluster.clone()]).collect();
        assert_eq!(drawn, "גבא");
    }

    #[test]
    fn a_character_that_no_font_has_is_shown_by_its_number() {
        let line = Style::BODY.line("a\u{50000}", 500.0);
        assert_eq!(words(&line), "a[U+50000]");
        assert!(line.lacks_glyphs() && !Style::BODY.line("größer κ", 500.0).lacks_glyphs());
    }

    #[test]
    fn backticks_mark_code_in_our_prose_but_not_in_a_name() {
        assert_eq!(words(&Style::PROSE.line("set `tau`", 500.0)), "set tau");
        assert_eq!(words(&Style::BODY.line("set `tau`", 500.0)), "set `tau`");
    }
}
