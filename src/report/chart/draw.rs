//! Drawing a plot. Plotters draws its shapes as SVG; its words are set like all other text, so
//! that they are measured, can be in any script, and never pass through markup.

use std::collections::HashSet;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use resvg::usvg;

use super::axis::Axis;
use super::plot::{Layer, Look, Plot, Point};
use crate::error::{Error, Result};
use crate::report::typeset::{Colour, Drawing, Style, palette};
use crate::report::wording::heading;

/// Plotters counts in whole pixels, so each point is many of them.
const PIXELS: f32 = 20.0;
const TICKS: Style = Style::SMALL.sized(7.0);
const KEY_WIDTH: f32 = 13.0;

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The plotting area within the chart.
struct Frame {
    x: Axis,
    y: Axis,
    left: f32,
    top: f32,
    width: f32,
    height: f32,
}

impl Frame {
    fn locate(&self, (x, y): Point) -> (f32, f32) {
        (self.left + self.width * self.x.share(x) as f32, self.top + self.height * (1.0 - self.y.share(y) as f32))
    }
}

impl Plot {
    /// `height` is that of the plotting area; title, legend and scale come on top.
    pub fn draw(&self, width: f32, height: f32) -> Result<Drawing> {
        let (mut words, keys) = self.heading(width);
        let frame = self.frame(&mut words, width, height);
        for note in &self.notes {
            let text = Style::BODY.sized(7.5).line(&note.text, frame.width);
            let (x, y) = frame.locate(note.at);
            words.place(self.note_start(&frame, x, text.width), y - text.height, text);
        }
        let failed = |error: &dyn std::error::Error| Error::new(format!("cannot draw a chart: {error}"));
        let mut svg = String::new();
        let size = ((width * PIXELS) as u32, (words.height * PIXELS) as u32);
        self.shapes(SVGBackend::with_string(&mut svg, size).into_drawing_area(), &frame, &keys)
            .map_err(|error| failed(&error))?;
        let svg = svg.replacen("<svg ", r#"<svg stroke-linejoin="bevel" "#, 1);
        let tree = usvg::Tree::from_str(&svg, &usvg::Options::default()).map_err(|error| failed(&error))?;
        let mut chart = Drawing::picture(tree, width, words.height);
        chart.place(0.0, 0.0, words);
        Ok(chart)
    }

    /// Where a note about `x` begins: centred if it can be, within the frame, and clear of a dashed line.
    fn note_start(&self, frame: &Frame, x: f32, width: f32) -> f32 {
        let room = frame.left + 2.0..=frame.left + frame.width - width;
        let centred = (x - width / 2.0).min(*room.end()).max(*room.start());
        let dashed = self.layers.iter().filter(|layer| layer.look == Look::Dashes);
        let mut lines = dashed.map(|layer| frame.locate(layer.parts[0][0]).0);
        let Some(line) = lines.find(|line| (centred - 2.0..centred + width + 2.0).contains(line)) else {
            return centred;
        };
        let (before, after) = (line - width - 3.0, line + 3.0);
        let sides = if x < line { [before, after] } else { [after, before] };
        sides.into_iter().find(|start| room.contains(start)).unwrap_or(centred)
    }

    /// The title and the legend, and where the key of each named layer goes.
    fn heading(&self, width: f32) -> (Drawing, Vec<(&Layer, f32, f32)>) {
        const SPACE: f32 = 9.0;
        let mut words = Style::BODY.bold().sized(8.0).line(&heading(&self.title), width);
        let named = self.layers.iter().filter(|layer| !layer.name.is_empty());
        let mut entries: Vec<_> = named.map(|layer| (layer, Style::SMALL.line(&layer.name, width * 0.6))).collect();
        entries.sort_by_key(|(layer, _)| matches!(layer.look, Look::Area | Look::Dashes));
        let needed: f32 = entries.iter().map(|(_, name)| KEY_WIDTH + 3.0 + name.width + SPACE).sum();
        let beside = words.width + SPACE + needed <= width;
        let (mut x, mut y) = if beside { (width - needed + SPACE - 0.1, 0.4) } else { (0.0, words.height) };
        let mut keys = Vec::new();
        for (layer, name) in entries {
            let length = KEY_WIDTH + 3.0 + name.width;
            if x + length > width {
                (x, y) = (0.0, words.height);
            }
            keys.push((layer, x, y + name.height / 2.0));
            words.place(x + KEY_WIDTH + 3.0, y, name);
            x += length + SPACE;
        }
        (words, keys)
    }

    /// Chooses the axes and adds their labels to `words`.
    fn frame(&self, words: &mut Drawing, width: f32, height: f32) -> Frame {
        let y = match self.rows.is_empty() {
            true => Axis::covering(self.points().map(|(_, y)| y), (height / 20.0).min(6.0), false, self.whole.1),
            false => Axis::of_rows(&self.rows),
        };
        let y_labels: Vec<_> = y.ticks.iter().map(|(at, label)| (*at, TICKS.line(label, width / 4.0))).collect();
        let left = y_labels.iter().map(|(_, label)| label.width).fold(26.0, f32::max) + 6.0;
        let x = Axis::covering(self.points().map(|(x, _)| x), (width - left) / 60.0, self.tight, self.whole.0);
        let frame = Frame { x, y, left, top: words.height + 5.0, width: width - left - 4.0, height };
        for (at, label) in y_labels {
            words.place(left - 6.0 - label.width, frame.locate((0.0, at)).1 - label.height / 2.0, label);
        }
        let (below, mut taken) = (frame.top + height + 4.0, f32::MIN);
        for (at, label) in &frame.x.ticks {
            let label = TICKS.line(label, width);
            let start = (frame.locate((*at, 0.0)).0 - label.width / 2.0).clamp(0.0, width - label.width);
            if start > taken + 5.0 {
                taken = start + label.width;
                words.place(start, below, label);
            }
        }
        let title = Style::SMALL.line(&heading(&self.x_title), frame.width);
        words.place(left + (frame.width - title.width) / 2.0, below + TICKS.leading(), title);
        frame
    }

    fn shapes(&self, canvas: Canvas, frame: &Frame, keys: &[(&Layer, f32, f32)]) -> Drawn {
        let (left, right, bottom) = (frame.left, frame.left + frame.width, frame.top + frame.height);
        let line = |points: &[(f32, f32)], colour| shape(&canvas, Look::Line(0.5), colour, points);
        for (at, _) in &frame.y.ticks {
            let y = frame.locate((0.0, *at)).1;
            line(&[(left, y), (right, y)], palette::GRID)?;
            line(&[(left - 2.5, y), (left, y)], palette::GREY)?;
        }
        for (at, _) in &frame.x.ticks {
            let x = frame.locate((*at, 0.0)).0;
            line(&[(x, bottom), (x, bottom + 2.5)], palette::GREY)?;
        }
        let (areas, others): (Vec<_>, Vec<_>) =
            self.layers.iter().partition(|layer| layer.look == Look::Area || layer.colour == palette::BAND_BLUE);
        let draw = |layers: Vec<&Layer>| {
            layers.iter().flat_map(|layer| layer.parts.iter().map(move |part| (layer, part))).try_for_each(
                |(layer, part)| {
                    let points: Vec<_> = part.iter().map(|point| frame.locate(*point)).collect();
                    shape(&canvas, layer.look, layer.colour, &points)
                },
            )
        };
        draw(areas)?;
        line(&[(left, frame.top), (left, bottom), (right, bottom)], palette::GREY)?;
        draw(others)?;
        for &(layer, x, y) in keys {
            let end = x + KEY_WIDTH;
            let points = match layer.look {
                Look::Area => vec![(x, y - 3.5), (end, y - 3.5), (end, y + 3.5), (x, y + 3.5)],
                Look::Line(_) | Look::Dashes => vec![(x, y), (end, y)],
                _ => vec![(end - 4.0, y)],
            };
            let look = if let Look::Rings(_) = layer.look { Look::Rings(3.2) } else { layer.look };
            shape(&canvas, look, layer.colour, &points)?;
        }
        canvas.present()
    }
}

fn shape(canvas: &Canvas, look: Look, Colour(r, g, b): Colour, points: &[(f32, f32)]) -> Drawn {
    let pixels = |length: f32| (length * PIXELS).round() as i32;
    let colour = RGBColor(r, g, b);
    let pen = |width: f32| colour.stroke_width(pixels(width) as u32);
    let mut points: Vec<(i32, i32)> = points.iter().map(|(x, y)| (pixels(*x), pixels(*y))).collect();
    if let Look::Dots(radius) | Look::Diamonds(radius) | Look::Rings(radius) = look {
        // Markers that would hide each other are drawn once, which bounds the work by the chart's area.
        let (cell, mut taken) = (pixels(radius * if points.len() > 3000 { 1.5 } else { 0.5 }), HashSet::new());
        points.retain(|(x, y)| taken.insert((x / cell, y / cell)));
    }
    points.dedup();
    match look {
        Look::Area => canvas.draw(&Polygon::new(points, colour)),
        Look::Line(width) => canvas.draw(&PathElement::new(points, pen(width))),
        Look::Dashes => canvas.draw(&DashedPathElement::new(points, pixels(3.0), pixels(2.0), pen(0.7))),
        Look::Dots(radius) => {
            points.iter().try_for_each(|at| canvas.draw(&Circle::new(*at, pixels(radius), colour.filled())))
        }
        Look::Rings(radius) => {
            points.iter().try_for_each(|at| canvas.draw(&Circle::new(*at, pixels(radius), pen(0.9))))
        }
        Look::Diamonds(radius) => points.iter().try_for_each(|&(x, y)| {
            let reach = pixels(radius);
            canvas.draw(&Polygon::new([(x - reach, y), (x, y - reach), (x + reach, y), (x, y + reach)], colour))
        }),
    }
}
