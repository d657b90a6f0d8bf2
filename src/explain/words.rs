//! A finding in the tester's words. Every clause rests on runs that were made.

use super::input_words::InputWords;
use super::mechanism_words::MechanismWords;
use crate::contract::Slot;
use crate::decide::ConfirmationResult;
use crate::format::{FindingKind, Samples, Worst};
use crate::runner::Testbed;
use crate::search::Case;
use crate::shrink::{BYSTANDER_SHARES, Cause, Trigger};
use crate::text::{count, grouped, list, quantity, significant, with_unit};
use crate::trace::constant;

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
    fn inputs(&self) -> InputWords<'_> {
        let Self { testbed, is_noisy, case, trigger, mechanism, .. } = *self;
        InputWords { testbed, is_noisy, case, trigger, mechanism }
    }

    fn at(&self, slot: Slot) -> String {
        match slot {
            Slot::Step(step) if self.case.test.steps() > 1 => format!(" at {}", self.inputs().seconds(step)),
            _ => String::new(),
        }
    }

    fn change(&self, verbs: [&str; 2]) -> String {
        let (output, unit) = (self.figures.output_title(), &self.figures.output_unit);
        // A limit binds the test's value alone.
        let is_change = self.figures.output != "d_out" && !self.figures.bound_kind.is_limit();
        match self.figures.standard_value.zip(self.figures.test_value).filter(|_| is_change) {
            Some((before, after)) => {
                let rounding = self.figures.rounding().apart(before, after);
                let (from, to) = (rounding.value(before), rounding.value(after));
                format!("{output} {} from {from} to {}", verbs[usize::from(after < before)], with_unit(&to, unit))
            }
            None => format!("{output} reaches {}", self.figures.distance_in_words()),
        }
    }

    pub fn distance(&self, slot: Slot, result: Option<&ConfirmationResult>) -> Told {
        let Worst { standard_value, bound, .. } = self.figures;
        let output = self.figures.output_title();
        let allowed = match bound.unwrap_or(0.0) {
            bound if bound > 0.0 && self.trigger.kind == FindingKind::Discontinuity => {
                format!("For so small a change of input, `lipschitz` allows {}.", self.figures.bound_in_words())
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
        let value = standard_value.map_or(String::new(), |value| format!(" about {}", self.figures.amount(value)));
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
                None => format!("{} passes the values of this test", signal.title()),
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
        told.details.extend(self.inputs().other_band().filter(|_| !self.trigger.mechanism.is_gradual()));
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
        let course = |cause: &Cause| format!("{} {}", self.name(cause.input), self.inputs().course(cause, &cause.span));
        let witness = list(self.trigger.causes.iter().map(course).chain(self.circumstances()));
        let mut details = vec![format!("These figures are from a test in which {witness}{}.", self.setting())];
        let cause = mechanism.cause(self.inputs().crossing().as_deref());
        let mut opening = format!("{effect}: {cause}.");
        let conditions = mechanism.diagnosis.mechanism.clauses.len();
        if opening.split_whitespace().count() > OPENING_WORDS && conditions > 1 {
            opening = format!("{effect} when {conditions} conditions hold together.");
            details.insert(0, format!("In full, {cause}."));
        }
        details.extend(mechanism.details());
        Told { opening, details }
    }

    fn by_witness(&self, effect: &str) -> Told {
        let Self { case, trigger, .. } = self;
        let conditions =
            list(trigger.causes.iter().map(|cause| self.inputs().condition(cause)).chain(self.circumstances()));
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
        let told_span = |cause: &Cause| self.inputs().band(cause).map_or(cause.span.len(), |(span, _)| span.len());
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
            details.push(format!("{lead} {}.", self.inputs().course(cause, &cause.span)));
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
        // A counter of distance trips at any speed, but it would be wrong to say that the speed plays no part in it.
        let is_unread = |input: &usize| self.mechanism.is_none_or(|mechanism| !mechanism.reads(*input));
        let bystanders: Vec<usize> = bystanders.iter().copied().filter(is_unread).collect();
        if !bystanders.is_empty() {
            sentences.push(format!(
                "The finding also holds with other values of {}: {} were tried, across all that the contract covers.",
                self.names(&bystanders, "other inputs"),
                BYSTANDER_SHARES.len()
            ));
        }
        sentences
    }
}
