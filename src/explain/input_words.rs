//! What the inputs of a finding's test do, and between which values they break the contract, in the tester's words.

use std::ops::Range;

use super::mechanism_words::MechanismWords;
use crate::runner::Testbed;
use crate::search::Case;
use crate::shrink::{Cause, Edge, Trigger, offsets};
use crate::text::{Rounding, as_written, count, figure, measured, quantity, significant, with_unit};
use crate::trace::constant;

/// An input that changes sides of its standard more often than this is summed up.
const SIDES_TOLD: usize = 3;

#[derive(Clone, Copy)]
pub struct InputWords<'w> {
    pub testbed: Testbed<'w>,
    pub is_noisy: bool,
    pub case: &'w Case,
    pub trigger: &'w Trigger,
    pub mechanism: Option<MechanismWords<'w>>,
}

impl InputWords<'_> {
    pub fn seconds(&self, steps: usize) -> String {
        format!("{} s", significant(steps as f64 * self.testbed.scenario.interface.step, 8))
    }

    fn during(&self, span: &Range<usize>) -> String {
        match span.len() {
            length if length == self.case.test.steps() => String::new(),
            1 => format!(" at {}", self.seconds(span.start)),
            _ => format!(" from {} to {}", self.seconds(span.start), self.seconds(span.end - 1)),
        }
    }

    /// The held value, nearest to the standard, from which the contract is broken.
    pub fn crossing(&self) -> Option<String> {
        let [cause] = &self.trigger.causes[..] else { return None };
        let (span, [low, high]) = self.band(cause)?;
        let signal = &self.testbed.scenario.interface.inputs[cause.input];
        let level = constant(&self.testbed.space.reference(self.case).column(cause.input)[span.clone()]);
        let is_above = cause.extent.1 > -cause.extent.0;
        let value = if is_above { low } else { high }.threshold(level.unwrap_or(0.0))?;
        let about = if self.is_noisy || figure(value) != significant(value, 10) { "about " } else { "" };
        let side = if is_above { "above" } else { "below" };
        Some(match level {
            Some(_) => format!("{about}{}", measured(value, &signal.unit)),
            None => format!("{about}{} {side} the standard", measured(value.abs(), &signal.unit)),
        })
    }

    /// A window has two edges, and a reader who is told of one would take the other side for safe.
    pub fn other_band(&self) -> Option<String> {
        let ([cause], false) = (&self.trigger.causes[..], self.is_noisy) else { return None };
        let (span, edges) = self.band(cause)?;
        let offset = edges.iter().filter_map(|edge| edge.again).min_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        let signal = &self.testbed.scenario.interface.inputs[cause.input];
        let place = match constant(&self.testbed.space.reference(self.case).column(cause.input)[span.clone()]) {
            Some(level) => format!("at {}", quantity(level + offset, &signal.unit)),
            None if offset < 0.0 => format!("{} below the standard", quantity(-offset, &signal.unit)),
            None => format!("{} above the standard", quantity(offset, &signal.unit)),
        };
        Some(format!(
            "A single run with {} {place} broke the contract too, and may show a second trigger.",
            signal.title()
        ))
    }

    /// The stretch and the edges of a held offset, if they say when the contract is broken.
    pub fn band<'c>(&self, cause: &'c Cause) -> Option<(&'c Range<usize>, [Edge; 2])> {
        cause.held.as_ref().filter(|_| !self.trigger.trades_off).and_then(|held| Some((&held.span, held.edges?)))
    }

    pub fn condition(&self, cause: &Cause) -> String {
        let signal = &self.testbed.scenario.interface.inputs[cause.input];
        let Some((span, [low, high])) = self.band(cause) else {
            return format!("{} {}", signal.title(), self.course(cause, &cause.span));
        };
        let level = constant(&self.testbed.space.reference(self.case).column(cause.input)[span.clone()]);
        let is_whole = self.testbed.space.is_discrete(cause.input);
        // Enough digits to show the band's width, and its distance from the standard.
        let finest = (high.inside - low.inside).abs().min(low.inside.abs().max(high.inside.abs())).max(1e-300);
        let digits = |value: f64| if is_whole { 10 } else { (value.abs() / finest).log10().clamp(0.0, 6.0) as i32 + 4 };
        let rounded = |value: f64| significant(value, digits(value));
        let amount = |value: f64| with_unit(&rounded(value), &signal.unit);
        let mut thresholds = [low, high].into_iter().filter_map(|edge| edge.threshold(level.unwrap_or(0.0)));
        let is_rounded = thresholds.any(|value| rounded(value) != significant(value, 10));
        let about = if self.is_noisy || is_rounded { "about " } else { "" };
        let edge = |edge: Edge, level: f64| {
            if is_whole { edge.outside.map(|_| level + edge.inside) } else { edge.threshold(level) }
        };
        let band = match level {
            Some(level) if is_whole && low.inside == high.inside => amount(level + low.inside),
            Some(level) => match (edge(low, level), edge(high, level)) {
                (Some(low), Some(high)) if low == high => amount(low),
                (Some(low), Some(high)) => format!("between {about}{} and {}", rounded(low), amount(high)),
                (Some(low), None) if is_whole => format!("{} or more", amount(low)),
                (None, Some(high)) if is_whole => format!("{} or less", amount(high)),
                (Some(low), None) => format!("above {about}{}", amount(low)),
                (None, Some(high)) => format!("below {about}{}", amount(high)),
                (None, None) => "at any value that the contract covers".to_owned(),
            },
            None => {
                let is_above = cause.extent.1 > -cause.extent.0;
                let (side, near, far) = if is_above { ("above", low, high) } else { ("below", high, low) };
                // With other inputs moved too, the violation may reach past the standard to its other side.
                let near = edge(near, 0.0).filter(|offset| (*offset > 0.0) == is_above).map(f64::abs);
                let far = edge(far, 0.0).map(f64::abs);
                match (near.unwrap_or(0.0), far) {
                    (near, Some(far)) => {
                        format!("{about}{} to {} {side} the standard", rounded(near), amount(far))
                    }
                    (0.0, None) => format!("{side} the standard"),
                    (near, None) if is_whole => format!("at least {} {side} the standard", amount(near)),
                    (near, None) => format!("more than {about}{} {side} the standard", amount(near)),
                }
            }
        };
        let instead = level
            .filter(|_| self.case.own_base.is_some())
            .map(|level| format!(" instead of {}", quantity(level, &signal.unit)));
        format!("{} is {band}{}{}", signal.title(), instead.unwrap_or_default(), self.during(span))
    }

    /// The course of an input that lies on both sides of its standard.
    fn swings(&self, cause: &Cause, span: &Range<usize>) -> String {
        let unit = &self.testbed.scenario.interface.inputs[cause.input].unit;
        let standard = &self.testbed.space.reference(self.case).column(cause.input)[span.clone()];
        let moved = offsets(standard, &self.case.test.column(cause.input)[span.clone()]).zip(span.clone());
        let moved: Vec<(f64, usize)> = moved.filter(|(offset, _)| *offset != 0.0).collect();
        let sides: Vec<&[(f64, usize)]> = moved.chunk_by(|a, b| (a.0 < 0.0) == (b.0 < 0.0)).collect();
        if sides.len() > SIDES_TOLD {
            let times = count(sides.len() as u64 - 1, "time");
            let during = self.during(span);
            let [below, above] = [-cause.extent.0, cause.extent.1].map(|reach| measured(reach, unit));
            return format!("crosses the standard {times}{during}, as far as {below} below and {above} above it");
        }
        let told = sides.iter().enumerate().map(|(index, side)| {
            let furthest = side.iter().fold(0.0, |furthest, (offset, _)| offset.abs().max(furthest));
            let is_level = side.iter().all(|(offset, _)| offset.abs() > 0.999 * furthest);
            format!(
                "{}{} {} {}{}",
                if is_level { "" } else { "at most " },
                measured(furthest, unit),
                if side[0].0 < 0.0 { "below" } else { "above" },
                if index == 0 { "the standard" } else { "it" },
                self.during(&(side[0].1..side[side.len() - 1].1 + 1)),
            )
        });
        format!("is {}", told.collect::<Vec<_>>().join(", then "))
    }

    /// The value at which a test holds an input whose standard is `level`. One that was not chosen for being round is
    /// rounded, but never past the standard or a threshold.
    fn held_value(&self, input: usize, value: f64, level: f64) -> String {
        let mut marks = self.mechanism.map_or(Vec::new(), |mechanism| mechanism.thresholds(input));
        let edges =
            self.trigger.causes.iter().filter(|cause| cause.input == input).filter_map(|cause| self.band(cause));
        marks.extend(edges.flat_map(|(_, edges)| edges).filter_map(|edge| edge.threshold(level)).chain([level]));
        as_written(value)
            .unwrap_or_else(|| format!("about {}", Rounding::of([value]).against(&[value], &marks).value(value)))
    }

    /// What the witness's input does in `span`; completes "speed ...".
    pub fn course(&self, cause: &Cause, span: &Range<usize>) -> String {
        let unit = &self.testbed.scenario.interface.inputs[cause.input].unit;
        let standard = &self.testbed.space.reference(self.case).column(cause.input)[span.clone()];
        let test = &self.case.test.column(cause.input)[span.clone()];
        let below = -cause.extent.0;
        let above = cause.extent.1;
        let (offset, side) = if above > below { (above, "above") } else { (below, "below") };
        let course = match (constant(test), constant(standard)) {
            (Some(value), Some(level)) => {
                let value = self.held_value(cause.input, value, level);
                let level = as_written(level).unwrap_or_else(|| significant(level, 8));
                format!("is {} instead of {}", with_unit(&value, unit), with_unit(&level, unit))
            }
            (Some(value), None) => format!("stays at {}", quantity(value, unit)),
            (_, Some(level)) if cause.held.is_some() => format!("goes to {}", quantity(level + above - below, unit)),
            _ if cause.held.is_some() => format!("is {} {side} the standard", measured(offset, unit)),
            _ if below > 0.0 && above > 0.0 => return self.swings(cause, span),
            _ => format!("varies by up to {} {side} the standard", measured(offset, unit)),
        };
        course + &self.during(span)
    }
}
