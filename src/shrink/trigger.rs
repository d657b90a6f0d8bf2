//! What sets a finding off, as far as shrinking showed. It groups findings, and takes known ones out of later tests.
//!
//! So that one device gives one finding, a later suspect is run again without each known trigger. It is a new finding
//! only if it still breaks the contract and has no known mechanism.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::finding::{Mechanism, Signals};
use crate::format::{FindingKind, Sweep};
use crate::search::{Case, Space, Variation};
use crate::text::plainest_between;

/// Findings without a known mechanism that may share one set of inputs.
const FINDINGS_AN_INPUT_SET: usize = 3;
/// From this breadth on, a cause takes in the offsets on both sides of the standard.
const BOTH_SIDES: u8 = 3;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trigger {
    pub kind: FindingKind,
    pub causes: Vec<Cause>,
    pub variation: Option<Variation>,
    /// The test's combination of parameters, where it must differ from the standard's.
    pub parameters: Option<usize>,
    /// Other inputs, with which the violation stayed at offsets across all that the contract allows.
    pub bystanders: Vec<usize>,
    /// Other inputs, each with an offset at which it did not.
    #[serde(default)]
    pub spoilers: Vec<(usize, f64)>,
    pub sweep: Option<Sweep>,
    /// Each input's edges hold only while the others stay as in the witness.
    pub trades_off: bool,
    /// How often a test violated the contract in this way even without the trigger as it was known.
    pub breadth: u8,
    #[serde(default)]
    pub mechanism: Mechanism,
}

/// One input's part in a trigger.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Cause {
    pub input: usize,
    /// The steps in which the witness was moved.
    pub span: Range<usize>,
    /// The witness's furthest offsets below and above its standard.
    pub extent: (f64, f64),
    /// Where the input keeps one offset from its standard.
    pub held: Option<Held>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Held {
    /// The steps over which the offset was held when the edges were found.
    pub span: Range<usize>,
    /// The lower and the upper end of the offsets that were seen to violate; `None` where that was not searched.
    pub edges: Option<[Edge; 2]>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Edge {
    /// The last offset that violated the contract.
    pub inside: f64,
    /// The first that did not; `None` at the end of what the contract allows.
    pub outside: Option<f64>,
    /// The nearest offset of the sweep, further out, that violated it again.
    pub again: Option<f64>,
}

impl Edge {
    /// The plainest number between the last offset that violates and the first that does not, counted from `level`.
    pub fn threshold(&self, level: f64) -> Option<f64> {
        self.outside.map(|outside| plainest_between(level + self.inside, level + outside))
    }
}

/// How far each sample of `test` lies above the standard's.
pub fn offsets<'a>(
    standard: &'a [f64],
    test: &'a [f64],
) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator + use<'a> {
    test.iter().zip(standard).map(|(test, standard)| test - standard)
}

/// The inputs that `case` moves.
pub fn causes_of(space: &Space, case: &Case) -> Vec<Cause> {
    let cause = |input: usize| {
        let offsets = || offsets(space.reference(case).column(input), case.test.column(input));
        let span = offsets().position(|offset| offset != 0.0)?..offsets().rposition(|offset| offset != 0.0)? + 1;
        let extent = offsets().fold((0.0, 0.0), |(low, high), offset| (offset.min(low), offset.max(high)));
        Some(Cause { input, span, extent, held: None })
    };
    (0..case.test.width()).filter_map(cause).collect()
}

impl Cause {
    /// The offsets that belong to this cause, taken ever more widely as `breadth` grows.
    fn offsets(&self, breadth: u8) -> (f64, f64) {
        let edges = self.held.as_ref().and_then(|held| held.edges);
        match (edges, self.extent) {
            (Some([low, high]), _) if breadth == 0 => {
                (low.outside.unwrap_or(f64::NEG_INFINITY), high.outside.unwrap_or(f64::INFINITY))
            }
            (_, (0.0, _)) if breadth < BOTH_SIDES => (0.0, f64::INFINITY),
            (_, (_, 0.0)) if breadth < BOTH_SIDES => (f64::NEG_INFINITY, 0.0),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}

impl Trigger {
    /// The trigger of a case as it stands, with nothing known beyond it.
    pub fn plain(space: &Space, case: &Case, kind: FindingKind) -> Self {
        Self {
            kind,
            causes: causes_of(space, case),
            variation: case.varied.as_ref().map(|(variation, _)| *variation),
            parameters: (case.parameters[0] != case.parameters[1]).then_some(case.parameters[1]),
            bystanders: Vec::new(),
            spoilers: Vec::new(),
            sweep: None,
            trades_off: false,
            breadth: 0,
            mechanism: Mechanism::default(),
        }
    }

    pub fn has_cause(&self, input: usize) -> bool {
        self.causes.iter().any(|cause| cause.input == input)
    }

    fn has_inputs_of(&self, other: &Self) -> bool {
        self.kind.is_like(other.kind)
            && self.causes.iter().map(|cause| cause.input).eq(other.causes.iter().map(|cause| cause.input))
            && self.variation.map(|v| std::mem::discriminant(&v)) == other.variation.map(|v| std::mem::discriminant(&v))
            && self.parameters.is_some() == other.parameters.is_some()
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let overlap = |(a, b): (&Cause, &Cause)| {
            let [a, b] = [a, b].map(|cause| cause.offsets(0));
            a.0.max(b.0) < a.1.min(b.1)
        };
        self.has_inputs_of(other) && self.causes.iter().zip(&other.causes).all(overlap)
    }

    /// Whether both have a mechanism, and it is the same one.
    pub fn has_mechanism_of(&self, other: &Self) -> bool {
        self.kind == other.kind && self.mechanism.is_like(&other.mechanism)
    }

    /// The known trigger that `new`, the trigger of another finding, is only another view of.
    pub fn repeated(known: &[Self], new: &Self) -> Option<usize> {
        let is_told_apart = |known: &Self| known.mechanism.is_known() && new.mechanism.is_known();
        known.iter().position(|known| known.has_mechanism_of(new)).or_else(|| Self::alike(known, new, is_told_apart))
    }

    /// The known trigger that explains `new`, whose own mechanism has not been sought yet.
    pub fn explaining(known: &[Self], new: &Self, witness: Signals) -> Option<usize> {
        let explains = |known: &Self| {
            // A further input that the witness needs may belong to another device.
            let is_read = |cause: &Cause| known.has_cause(cause.input) || known.mechanism.reads(cause.input);
            let is_comparable = known.kind == new.kind && known.parameters == new.parameters;
            is_comparable && new.causes.iter().all(is_read) && known.mechanism.is_set_off_by(witness) == Some(true)
        };
        let is_told_apart = |known: &Self| known.mechanism.is_set_off_by(witness) == Some(false);
        known.iter().position(explains).or_else(|| Self::alike(known, new, is_told_apart))
    }

    /// Goes by the inputs and their offsets alone.
    fn alike(known: &[Self], new: &Self, is_told_apart: impl Fn(&Self) -> bool) -> Option<usize> {
        let relatives = (0..known.len()).filter(|&at| known[at].has_inputs_of(new) && !is_told_apart(&known[at]));
        relatives
            .clone()
            .find(|&at| known[at].is_like(new))
            .or_else(|| relatives.clone().nth(FINDINGS_AN_INPUT_SET - 1))
    }

    /// Takes this trigger more widely, since `other` turned out to have the same mechanism.
    pub fn take_in(&mut self, other: &Self) {
        self.broaden();
        if other.mechanism.is_gradual() {
            self.breadth = self.breadth.max(BOTH_SIDES);
        }
    }

    pub fn broaden(&mut self) {
        self.breadth = self.breadth.saturating_add(1);
    }

    /// Takes the trigger out of `case`, and says whether it was in it. Of several causes, `turn` picks the one to go.
    pub fn undo(&self, space: &Space, case: &mut Case, turn: u64) -> bool {
        let same_kind = |own: Variation| std::mem::discriminant(&own);
        if self.variation.is_some() && self.variation.map(same_kind) != case.varied.as_ref().map(|v| same_kind(v.0)) {
            return false;
        }
        if self.parameters.is_some() && case.parameters[0] == case.parameters[1] {
            return false;
        }
        let mut test = std::mem::take(&mut case.test);
        let reference = space.reference(case);
        let is_in = |cause: &Cause, value: f64, standard: f64| {
            let (low, high) = cause.offsets(self.breadth);
            let offset = value - standard;
            // A mechanism says just which values are meant, so a second device on the same input is not taken out too.
            let is_meant = self.mechanism.zone_of(cause.input).map(|zone| zone.contains(value));
            offset != 0.0 && is_meant.unwrap_or(low < offset && offset < high)
        };
        let is_present = self.causes.iter().all(|cause| {
            test.column(cause.input).iter().zip(reference.column(cause.input)).any(|(a, b)| is_in(cause, *a, *b))
        });
        let cause = self.causes.get(turn as usize / 16 % self.causes.len().max(1)).filter(|_| is_present);
        if let Some(cause) = cause {
            let samples = test.column_mut(cause.input).iter_mut().zip(reference.column(cause.input));
            samples.filter(|(a, b)| is_in(cause, **a, **b)).for_each(|(value, standard)| *value = *standard);
        }
        case.test = test;
        if self.causes.is_empty() {
            match self.variation {
                Some(_) => space.drop_variation(case),
                None => case.parameters[1] = case.parameters[0],
            }
        }
        is_present
    }
}
