//! What a chart shows, in the units of its data.

use crate::report::typeset::{Colour, palette};
use crate::text::{as_written, figure, list, with_unit};

/// An infinite coordinate is the chart's edge.
pub type Point = (f64, f64);

pub const EDGE: f64 = f64::INFINITY;

#[derive(Debug, Clone, Default)]
pub struct Plot {
    /// Stands above the chart, and names the vertical axis where there is one.
    pub title: String,
    pub x_title: String,
    /// Names for the heights 0, 1, ..., in place of a vertical scale.
    pub rows: Vec<String>,
    /// The horizontal axis ends with the data, not at a round number beyond it.
    pub tight: bool,
    /// Whether each axis has only whole numbers.
    pub whole: (bool, bool),
    /// The hindmost first.
    pub layers: Vec<Layer>,
    pub notes: Vec<Note>,
}

#[derive(Debug, Clone)]
pub struct Layer {
    pub look: Look,
    pub colour: Colour,
    /// Polygons, lines or groups of markers, by `look`.
    pub parts: Vec<Vec<Point>>,
    /// Its entry in the legend; empty for none.
    pub name: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Look {
    Area,
    /// With its width.
    Line(f32),
    Dashes,
    /// Markers, with their radius.
    Dots(f32),
    Diamonds(f32),
    Rings(f32),
}

/// Text that is centred just above a point.
#[derive(Debug, Clone)]
pub struct Note {
    pub at: Point,
    pub text: String,
}

/// The two sides look alike in every chart, and differ in shape and weight as well as in colour.
pub const STANDARD: Colour = palette::BLUE;
pub const WITNESS: Colour = palette::ORANGE;

impl Plot {
    pub fn add(&mut self, look: Look, colour: Colour, name: &str, mut parts: Vec<Vec<Point>>) {
        parts.iter_mut().for_each(|part| part.retain(|(x, y)| !x.is_nan() && !y.is_nan()));
        parts.retain(|part| !part.is_empty());
        if !parts.is_empty() {
            self.layers.push(Layer { look, colour, parts, name: name.to_owned() });
        }
    }

    /// The region that the contract allows, with an edge so that one of no width still shows.
    pub fn add_band(&mut self, name: &str, polygons: Vec<Vec<Point>>) {
        self.add(Look::Area, palette::BAND_BLUE, name, polygons.clone());
        self.add(Look::Line(0.8), palette::BAND_BLUE, "", polygons);
    }

    /// A dashed line at each threshold. The legend gives their values, in the unit that ends the title of the axis.
    pub fn add_thresholds(&mut self, thresholds: &[f64]) {
        let unit =
            self.x_title.strip_suffix(')').and_then(|title| title.rsplit_once(" (")).map_or("", |(_, unit)| unit);
        let values = with_unit(&list(thresholds.iter().map(|at| as_written(*at).unwrap_or_else(|| figure(*at)))), unit);
        let name = match thresholds.len() {
            1 => format!("threshold, {values}"),
            2 => format!("thresholds, {values}"),
            _ => "thresholds".to_owned(),
        };
        self.add(Look::Dashes, palette::INK, &name, thresholds.iter().map(|at| vertical(*at)).collect());
    }

    pub fn has_band(&self) -> bool {
        self.layers.iter().any(|layer| layer.colour == palette::BAND_BLUE)
    }

    pub fn points(&self) -> impl Iterator<Item = Point> + Clone {
        self.layers.iter().flat_map(|layer| layer.parts.iter().flatten().copied())
    }
}

pub fn rectangle((left, right): (f64, f64), (bottom, top): (f64, f64)) -> Vec<Point> {
    vec![(left, bottom), (left, top), (right, top), (right, bottom)]
}

pub fn vertical(x: f64) -> Vec<Point> {
    vec![(x, -EDGE), (x, EDGE)]
}
