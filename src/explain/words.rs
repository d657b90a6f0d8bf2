//! A finding in the tester's words. Every clause rests on runs that were made.

use std::ops::Range;

use super::mechanism_words::MechanismWords;
use crate::contract::Slot;
use crate::decide::ConfirmationResult;
use crate::format::{FindingKind, Samples, Worst};
use crate::runner::Testbed;
use crate::search::Case;
use crate::shrink::{BYSTANDER_SHARES, Cause, Edge, Trigger, offsets};
use crate::text::{count, distinguish, grouped, list, quantity, significant, with_unit};
use crate::trace::constant;

/// An input that changes sides of its standard more often than this is summed up.
const SIDES_TOLD: usize = 3;
/// Conditions that would take the opening sentence past this many words go into the details.
const OPENING_WORDS: usize = 32;
/// More inputs than this are counted, and not named.
const INPUTS_NAMED: usize = 4;

/// One sentence, and further ones for a list below it.
pub struct Told {
    pub opening: String,
    pub details: Vec<String>,
}

pub struct Words<'w> {
    pub testbed: Testbed<'w>,
    pub is_noisy: bool,
    pub case: &'w Case,
    pub trigger: &'w Trigger,
    pub figures: &'w Worst,
    pub mechanism: Option<MechanismWords<'w>>,
}

impl Words<'_> {
    fn seconds(&self, steps: usize) -> String {
        format!("{} s", significant(steps as f64 * self.testbed.scenario.interface.step, 8))
    }

    fn at(&self, slot: Slot) -> String {
        match slot {
            Slot::Step(step) if self.case.test.steps() > 1 => format!(" at {}", self.seconds(step)),
            _ => String::new(),
        }
    }

    fn during(&self, span: &Range<usize>) -> String {
        match span.len() {
            length if length == self.case.test.steps() => String::new(),
            1 => format!(" at {}", self.seconds(span.start)),
            _ => format!(" from {} to {}", self.seconds(span.start), self.seconds(span.end - 1)),
        }
    }

    fn change(&self, verbs: [&str; 2]) -> String {
        let (output, unit) = (self.figures.output_title(), &self.figures.output_unit);
        // A limit binds the test's value alone.
        let is_change = self.figures.output != "d_out" && !self.figures.bound_kind.is_limit();
        match self.figures.standard_value.zip(self.figures.test_value).filter(|_| is_change) {
            Some((before, after)) => {
                let (from, to) = distinguish(before, after);
                format!("{output} {} from {from} to {}", verbs[usize::from(after < before)], with_unit(&to, unit))
            }
            None => {
                let (value, _) =
                    distinguish(self.figures.output_distance.unwrap_or(0.0), self.figures.bound.unwrap_or(0.0));
                format!("{output} reaches {}", with_unit(&value, unit))
            }
        }
    }

    pub fn distance(&self, slot: Slot, result: Option<&ConfirmationResult>) -> Told {
        let Worst { output_unit: unit, standard_value, bound, .. } = self.figures;
        let output = self.figures.output_title();
        let allowed = match bound.unwrap_or(0.0) {
            bound if bound > 0.0 && self.trigger.kind == FindingKind::Discontinuity => {
                format!("For so small a change of input, `lipschitz` allows {}.", quantity(bound, unit))
            }
            _ => format!("The contract allows {}.", self.figures.allowed_in_words()),
        };
        if result.is_some_and(|result| result.figures.values().is_some()) {
            return self.tell(self.change(["rises", "falls"]), None, Some(allowed));
        }
        let Some(missing) = result.map(|result| &result.confirmation).filter(|shown| shown.shown_by_standard) else {
            let is_matched_alone =
                |samples: &Samples| Some(samples.witness_to_standard) <= *bound && !self.figures.bound_kind.is_limit();
            return match result.filter(|result| result.samples.as_ref().is_some_and(is_matched_alone)) {
                Some(ConfirmationResult { confirmation, .. }) if self.testbed.space.contract.outputs.len() > 1 => {
                    let effect = format!("A combination that the standard lacks ({}) appears", confirmation.region);
                    self.tell(effect, result, None)
                }
                _ => self.tell(self.change(["rises", "falls"]) + &self.at(slot), result, Some(allowed)),
            };
        };
        let value = standard_value.map_or(String::new(), |value| format!(" about {}", quantity(value, unit)));
        let effect = format!(
            "On the standard, {output} is{value}{} in {} of {} runs, but it came near that in {} of {}",
            self.at(slot),
            missing.shown.hits,
            missing.shown.runs,
            if missing.matched.hits == 0 { "none".to_owned() } else { missing.matched.hits.to_string() },
            missing.matched.runs,
        );
        self.tell(effect, None, Some(allowed))
    }

    pub fn jump(&self, slot: Slot) -> Told {
        let inputs = &self.testbed.scenario.interface.inputs;
        let places = self.trigger.causes.iter().map(|cause| {
            let signal = &inputs[cause.input];
            match constant(&self.case.test.column(cause.input)[cause.span.clone()]) {
                Some(value) => format!("{} passes {}", signal.title(), with_unit(&significant(value, 6), &signal.unit)),
                None => format!("{} passes the witness's course", signal.title()),
            }
        });
        let apart = significant(self.figures.input_distance, 2);
        Told {
            opening: format!("{}{} where {}.", self.change(["jumps", "drops"]), self.at(slot), list(places)),
            details: vec![format!(
                "The two runs' inputs are {apart} apart, and the jump did not shrink as they came together."
            )],
        }
    }

    /// Tells `effect` with what brings it about. `allowed` is a sentence on the bound.
    pub fn tell(&self, mut effect: String, result: Option<&ConfirmationResult>, allowed: Option<String>) -> Told {
        // Counts, since a share would look surer than a few runs make it.
        if let Some((hits, runs)) = result.map(|result| result.breaking).filter(|(hits, runs)| 10 * hits < 7 * runs) {
            effect += &format!(" in {} of {}", grouped(hits), count(runs, "fresh run"));
        }
        let mut told = match self.mechanism {
            Some(mechanism) => self.by_mechanism(&effect, mechanism),
            None => self.by_witness(&effect),
        };
        told.details.splice(..0, allowed);
        told.details.extend(self.other_inputs());
        told.details.extend(self.other_band().filter(|_| !self.trigger.mechanism.is_gradual()));
        told
    }

    fn name(&self, input: usize) -> &str {
        self.testbed.scenario.interface.inputs[input].title()
    }

    /// The conditions other than inputs: a rearranged standard, and parameters that differ.
    fn circumstances(&self) -> Vec<String> {
        let [before, after] = self.case.parameters.map(|set| &self.testbed.scenario.parameter_sets[set]);
        let changed = before.iter().zip(after).filter(|(before, after)| before != after);
        let parameters =
            changed.map(|(before, after)| format!("{} is {} instead of {}", after.name, after.value, before.value));
        let variation = self.trigger.variation.map(|variation| format!("the standard is {}", variation.in_words()));
        variation.into_iter().chain(parameters).collect()
    }

    /// What both runs have in common, where the standard alone does not say so: ", with ...", ", at ...".
    fn setting(&self) -> String {
        let Self { case, trigger, testbed: Testbed { scenario, .. }, .. } = self;
        let mut text = String::new();
        let [before, after] = case.parameters.map(|set| &scenario.parameter_sets[set]);
        let unchanged =
            before.iter().zip(after).filter(|(before, after)| before == after && scenario.parameter_sets.len() > 1);
        if let shared @ [_, ..] = &unchanged.map(|(_, after)| after.to_string()).collect::<Vec<_>>()[..] {
            text += &format!(", with {}", list(shared));
        }
        if case.own_base.is_some() && case.test.steps() == 1 {
            let is_shared = |input: &usize| !trigger.bystanders.contains(input) && !trigger.has_cause(*input);
            let value = |input: usize| {
                let signal = &scenario.interface.inputs[input];
                format!("{} = {}", signal.title(), quantity(case.test.get(input, 0), &signal.unit))
            };
            if let shared @ [_, ..] = &(0..case.test.width()).filter(is_shared).map(value).collect::<Vec<_>>()[..] {
                text += &format!(", at {}", list(shared));
            }
        }
        text
    }

    fn by_mechanism(&self, effect: &str, mechanism: MechanismWords) -> Told {
        let course = |cause: &Cause| format!("{} {}", self.name(cause.input), self.course(cause, &cause.span));
        let witness = list(self.trigger.causes.iter().map(course).chain(self.circumstances()));
        let mut details = vec![format!("These figures are from a test in which {witness}{}.", self.setting())];
        let cause = mechanism.cause(self.crossing().as_deref());
        let mut opening = format!("{effect}: {cause}.");
        let conditions = mechanism.diagnosis.mechanism.clauses.len();
        if opening.split_whitespace().count() > OPENING_WORDS && conditions > 1 {
            opening = format!("{effect} when {conditions} conditions hold together.");
            details.insert(0, format!("In full, {cause}."));
        }
        details.extend(mechanism.details());
        Told { opening, details }
    }

    /// The held value, nearest to the standard, from which the contract is broken.
    fn crossing(&self) -> Option<String> {
        let [cause] = &self.trigger.causes[..] else { return None };
        let (span, [low, high]) = self.band(cause)?;
        let signal = &self.testbed.scenario.interface.inputs[cause.input];
        let level = constant(&self.testbed.space.reference(self.case).column(cause.input)[span.clone()]);
        let is_above = cause.extent.1 > -cause.extent.0;
        let value = if is_above { low } else { high }.threshold(level.unwrap_or(0.0))?;
        let about = if self.is_noisy { "about " } else { "" };
        let side = if is_above { "above" } else { "below" };
        Some(match level {
            Some(_) => format!("{about}{}", quantity(value, &signal.unit)),
            None => format!("{about}{} {side} the standard", quantity(value.abs(), &signal.unit)),
        })
    }

    fn by_witness(&self, effect: &str) -> Told {
        let Self { case, trigger, .. } = self;
        let conditions = list(trigger.causes.iter().map(|cause| self.condition(cause)).chain(self.circumstances()));
        let mut opening = match conditions.as_str() {
            "" => format!("{effect} on the standard input{}.", self.setting()),
            conditions => format!("{effect} when {conditions}{}.", self.setting()),
        };
        let mut details = Vec::new();
        if opening.split_whitespace().count() > OPENING_WORDS && !trigger.causes.is_empty() {
            let inputs: Vec<usize> = trigger.causes.iter().map(|cause| cause.input).collect();
            opening = format!("{effect} in a test that changes {}.", self.names(&inputs, "inputs"));
            details.push(format!("In that test {conditions}{}.", self.setting()));
        }
        let told_span = |cause: &Cause| self.band(cause).map_or(cause.span.len(), |(span, _)| span.len());
        if trigger.causes.iter().any(|cause| told_span(cause) < case.test.steps()) {
            details.push("At other times the inputs are the standard's.".to_owned());
        }
        if trigger.trades_off {
            details.push("How far one of these inputs has to go depends on the others.".to_owned());
        }
        for cause in trigger.causes.iter().filter(|cause| told_span(cause) != cause.span.len()) {
            let name = self.name(cause.input);
            // With several causes, one alone is not enough.
            let lead = match trigger.causes.len() {
                1 => format!("It is enough that {name}"),
                _ => format!("As for {name}, it is enough that it"),
            };
            details.push(format!("{lead} {}.", self.course(cause, &cause.span)));
        }
        Told { opening, details }
    }

    fn names(&self, inputs: &[usize], noun: &str) -> String {
        match inputs.len() > INPUTS_NAMED {
            true => format!("{} {noun}", inputs.len()),
            false => list(inputs.iter().map(|input| self.name(*input))),
        }
    }

    /// What moving the inputs that the witness leaves alone did to the violation.
    fn other_inputs(&self) -> Vec<String> {
        let Trigger { bystanders, spoilers, .. } = self.trigger;
        let spoils = |&(input, offset): &(usize, f64)| {
            let name = self.name(input);
            let size = quantity(offset.abs(), &self.testbed.scenario.interface.inputs[input].unit);
            let side = if offset > 0.0 { "above" } else { "below" };
            format!("It also depends on {name}: with that {size} {side} the standard, the same test kept the contract.")
        };
        let mut sentences: Vec<String> = spoilers.iter().take(INPUTS_NAMED).map(spoils).collect();
        if !bystanders.is_empty() {
            let verb = if bystanders.len() == 1 { "does" } else { "do" };
            let names = self.names(bystanders, "other inputs");
            sentences
                .push(format!("At {} offsets across the contract, {names} {verb} not matter.", BYSTANDER_SHARES.len()));
        }
        sentences
    }

    /// A window has two edges, and a reader who is told of one would take the other side for safe.
    fn other_band(&self) -> Option<String> {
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
    fn band<'c>(&self, cause: &'c Cause) -> Option<(&'c Range<usize>, [Edge; 2])> {
        cause.held.as_ref().filter(|_| !self.trigger.trades_off).and_then(|held| Some((&held.span, held.edges?)))
    }

    fn condition(&self, cause: &Cause) -> String {
        let signal = &self.testbed.scenario.interface.inputs[cause.input];
        let Some((span, [low, high])) = self.band(cause) else {
            return format!("{} {}", signal.title(), self.course(cause, &cause.span));
        };
        let level = constant(&self.testbed.space.reference(self.case).column(cause.input)[span.clone()]);
        let is_whole = self.testbed.space.is_discrete(cause.input);
        // Enough digits to show the band's width, and its distance from the standard.
        let finest = (high.inside - low.inside).abs().min(low.inside.abs().max(high.inside.abs())).max(1e-300);
        let digits = |value: f64| if is_whole { 10 } else { (value.abs() / finest).log10().clamp(0.0, 6.0) as i32 + 4 };
        let figure = |value: f64| significant(value, digits(value));
        let amount = |value: f64| with_unit(&figure(value), &signal.unit);
        let mut thresholds = [low, high].into_iter().filter_map(|edge| edge.threshold(level.unwrap_or(0.0)));
        let is_rounded = thresholds.any(|value| figure(value) != significant(value, 10));
        let about = if self.is_noisy || is_rounded { "about " } else { "" };
        let edge = |edge: Edge, level: f64| {
            if is_whole { edge.outside.map(|_| level + edge.inside) } else { edge.threshold(level) }
        };
        let band = match level {
            Some(level) if is_whole && low.inside == high.inside => amount(level + low.inside),
            Some(level) => match (edge(low, level), edge(high, level)) {
                (Some(low), Some(high)) if low == high => amount(low),
                (Some(low), Some(high)) => format!("between {about}{} and {}", figure(low), amount(high)),
                (Some(low), None) if is_whole => format!("{} or more", amount(low)),
                (None, Some(high)) if is_whole => format!("{} or less", amount(high)),
                (Some(low), None) => format!("above {about}{}", amount(low)),
                (None, Some(high)) => format!("below {about}{}", amount(high)),
                (None, None) => "anywhere within the contract".to_owned(),
            },
            None => {
                let is_above = cause.extent.1 > -cause.extent.0;
                let (side, near, far) = if is_above { ("above", low, high) } else { ("below", high, low) };
                // With other inputs moved too, the violation may reach past the standard to its other side.
                let near = edge(near, 0.0).filter(|offset| (*offset > 0.0) == is_above).map(f64::abs);
                let far = edge(far, 0.0).map(f64::abs);
                match (near.unwrap_or(0.0), far) {
                    (near, Some(far)) => {
                        format!("{about}{} to {} {side} the standard", figure(near), amount(far))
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
            let [below, above] = [-cause.extent.0, cause.extent.1].map(|reach| quantity(reach, unit));
            return format!("crosses the standard {times}{during}, as far as {below} below and {above} above it");
        }
        let told = sides.iter().enumerate().map(|(index, side)| {
            let furthest = side.iter().fold(0.0, |furthest, (offset, _)| offset.abs().max(furthest));
            let is_level = side.iter().all(|(offset, _)| offset.abs() > 0.999 * furthest);
            format!(
                "{}{} {} {}{}",
                if is_level { "" } else { "at most " },
                quantity(furthest, unit),
                if side[0].0 < 0.0 { "below" } else { "above" },
                if index == 0 { "the standard" } else { "it" },
                self.during(&(side[0].1..side[side.len() - 1].1 + 1)),
            )
        });
        format!("is {}", told.collect::<Vec<_>>().join(", then "))
    }

    /// What the witness's input does in `span`; completes "speed ...".
    fn course(&self, cause: &Cause, span: &Range<usize>) -> String {
        let unit = &self.testbed.scenario.interface.inputs[cause.input].unit;
        let standard = &self.testbed.space.reference(self.case).column(cause.input)[span.clone()];
        let test = &self.case.test.column(cause.input)[span.clone()];
        let below = -cause.extent.0;
        let above = cause.extent.1;
        let (offset, side) = if above > below { (above, "above") } else { (below, "below") };
        let course = match (constant(test), constant(standard)) {
            (Some(value), Some(level)) => {
                // Fewer digits might put the value on the other side of a threshold.
                let told_apart = distinguish(value, level);
                let value =
                    [significant(value, 7), told_apart.0].into_iter().max_by_key(String::len).unwrap_or_default();
                let level = told_apart.1;
                format!("is {} instead of {}", with_unit(&value, unit), with_unit(&level, unit))
            }
            (Some(value), None) => format!("stays at {}", quantity(value, unit)),
            (_, Some(level)) if cause.held.is_some() => format!("goes to {}", quantity(level + above - below, unit)),
            _ if cause.held.is_some() => format!("is {} {side} the standard", quantity(offset, unit)),
            _ if below > 0.0 && above > 0.0 => return self.swings(cause, span),
            _ => format!("varies by up to {} {side} the standard", quantity(offset, unit)),
        };
        course + &self.during(span)
    }
}
