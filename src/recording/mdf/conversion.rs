//! The rules that turn a channel's raw values into physical ones.

use std::rc::Rc;

use crate::exact::Exact;
use crate::lang::{Formula, Place};
use crate::recording::heading::key;

/// A label with one of these in it says that there is no measurement.
const NO_VALUE_WORDS: [&str; 8] =
    ["invalid", "notavailable", "unavailable", "novalue", "error", "fehler", "ungültig", "ungueltig"];
const NO_VALUE_LABELS: [&str; 4] = ["sna", "na", "init", "fault"];

#[derive(Default)]
pub enum Conversion {
    #[default]
    Identity,
    Linear {
        factor: f64,
        offset: f64,
    },
    /// One quadratic over another, the highest power first.
    Rational([f64; 6]),
    Formula(Formula),
    /// Pairs of a raw and a physical value, ascending.
    Table {
        points: Vec<(f64, f64)>,
        interpolates: bool,
    },
    /// Ranges of raw values, ascending, and what applies outside them.
    Cases {
        cases: Vec<Case>,
        default: Outcome,
    },
    /// What it is, in words.
    Unsupported(String),
}

pub struct Case {
    pub low: f64,
    pub high: f64,
    pub outcome: Outcome,
}

pub enum Outcome {
    Value(f64),
    Scaled(Rc<Conversion>),
    /// The name of a state, such as a gear. The state's number stands for it.
    Label,
    NoValue,
}

impl Outcome {
    pub fn of_label(label: &str) -> Self {
        let label = key(label);
        let is_no_value =
            NO_VALUE_LABELS.contains(&label.as_str()) || NO_VALUE_WORDS.iter().any(|word| label.contains(word));
        if is_no_value { Self::NoValue } else { Self::Label }
    }
}

impl Conversion {
    pub fn linear(parameters: &[f64]) -> Self {
        match *parameters {
            [0.0, 1.0, ..] => Self::Identity,
            [offset, factor, ..] => Self::Linear { factor, offset },
            _ => Self::incomplete(),
        }
    }

    pub fn rational(parameters: &[f64]) -> Self {
        parameters.first_chunk().map_or_else(Self::incomplete, |parameters| Self::Rational(*parameters))
    }

    pub fn formula(text: &str) -> Self {
        let names = ["X", "X1", "x", "x1"].map(str::to_owned);
        let parsed = Formula::parse(text, Place::Bound, &names, &Exact::ONE);
        parsed.map_or_else(|_| Self::Unsupported(format!("the formula `{text}`")), Self::Formula)
    }

    pub fn table(parameters: &[f64], interpolates: bool) -> Self {
        let mut points: Vec<(f64, f64)> = parameters.as_chunks().0.iter().map(|[raw, value]| (*raw, *value)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        if points.is_empty() { Self::incomplete() } else { Self::Table { points, interpolates } }
    }

    pub fn cases(mut cases: Vec<Case>, mut default: Outcome) -> Self {
        let scale = |outcome: &Outcome| if let Outcome::Scaled(scale) = outcome { Some(scale.clone()) } else { None };
        let scales: Vec<Rc<Self>> =
            cases.iter().map(|case| &case.outcome).chain([&default]).filter_map(scale).collect();
        if let Some(Self::Unsupported(what)) =
            scales.iter().map(Rc::as_ref).find(|scale| matches!(scale, Self::Unsupported(_)))
        {
            return Self::Unsupported(what.clone());
        }
        // Beside a scale, a label is a status code, and its raw number is no physical value.
        if scales.iter().any(|scale| !matches!(**scale, Self::Identity)) {
            let outcomes = cases.iter_mut().map(|case| &mut case.outcome).chain([&mut default]);
            outcomes.filter(|outcome| matches!(outcome, Outcome::Label)).for_each(|label| *label = Outcome::NoValue);
        }
        cases.sort_by(|a, b| a.low.total_cmp(&b.low));
        Self::Cases { cases, default }
    }

    pub fn incomplete() -> Self {
        Self::Unsupported("a conversion that lacks its parameters".to_owned())
    }

    /// NaN where there is no physical value. A range includes its upper end only if the raw values are whole.
    pub fn apply(&self, raw: f64, is_whole: bool) -> f64 {
        match self {
            Self::Identity => raw,
            Self::Linear { factor, offset } => raw * factor + offset,
            Self::Rational([a, b, c, d, e, f]) => ((a * raw + b) * raw + c) / ((d * raw + e) * raw + f),
            Self::Formula(formula) => formula.at(0, &|_, _| raw).unwrap_or(f64::NAN),
            Self::Table { points, interpolates } => look_up(points, raw, *interpolates),
            Self::Cases { cases, default } => {
                let holds = |case: &&Case| raw < case.high || (raw == case.high && (is_whole || raw == case.low));
                let case = cases[..cases.partition_point(|case| case.low <= raw)].last().filter(holds);
                match case.map_or(default, |case| &case.outcome) {
                    Outcome::Value(value) => *value,
                    Outcome::Scaled(scale) => scale.apply(raw, is_whole),
                    Outcome::Label => raw,
                    Outcome::NoValue => f64::NAN,
                }
            }
            Self::Unsupported(_) => f64::NAN,
        }
    }
}

/// Beyond its ends a table keeps its end values. Without interpolation the nearest point counts, or the lower of two.
fn look_up(points: &[(f64, f64)], raw: f64, interpolates: bool) -> f64 {
    let above = points.partition_point(|(key, _)| *key <= raw);
    if above == 0 || above == points.len() {
        return points[above.saturating_sub(1)].1;
    }
    let ((low, at_low), (high, at_high)) = (points[above - 1], points[above]);
    let share = (raw - low) / (high - low);
    match interpolates {
        true => at_low + (at_high - at_low) * share,
        false if share > 0.5 => at_high,
        false => at_low,
    }
}
