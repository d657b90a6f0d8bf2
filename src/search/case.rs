//! A test as samples, with what it is compared against.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Variation;
use crate::contract::Slot;
use crate::trace::Trace;

/// Two runs to compare.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Case {
    pub standard: usize,
    pub parameters: [usize; 2],
    /// The inputs that are compared against, unless they are the standard's one fixed trace.
    pub own_base: Option<Trace>,
    /// The rearranged standard that the test is laid around.
    pub varied: Option<(Variation, Trace)>,
    pub test: Trace,
    /// For a suspected jump: the only slot that is judged, and its bound.
    pub jump: Option<(Slot, f64)>,
}

impl Case {
    pub fn variation(&self) -> Option<Variation> {
        self.varied.as_ref().map(|(variation, _)| *variation)
    }

    /// Under `repeat`, the steps of the pass that the test's measures are taken over.
    pub fn judged_steps(&self) -> Option<Range<usize>> {
        self.variation()?.judged_steps(self.test.steps())
    }

    /// The first `passes` passes of a test under `repeat`, of which the last is judged.
    pub fn first_passes(&self, passes: usize) -> Self {
        let Some(((_, varied), pass)) = self.varied.as_ref().zip(self.judged_steps()) else { return self.clone() };
        let steps = 0..passes * pass.len();
        let varied = (passes > 1).then(|| (Variation::repeated(passes), varied.part(steps.clone())));
        Self { varied, test: self.test.part(steps), own_base: self.own_base.clone(), ..*self }
    }
}
