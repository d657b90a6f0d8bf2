//! A test as a short recipe, which can be varied and recombined.

use serde::{Deserialize, Serialize};

use super::Variation;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Plan {
    pub family: Family,
    pub standard: usize,
    /// Picks the trace where the standard is a set, or the witness of a retest.
    pub draw: u64,
    /// The combinations of parameters of the standard run and of the test.
    pub parameters: [usize; 2],
    pub variation: Option<Variation>,
    /// Applied in order; a later move overwrites an earlier one.
    pub moves: Vec<Move>,
    /// Multiplies every offset.
    pub scale: f64,
    /// For continuity: moves that take the run that is compared against off the standard as well.
    pub base_moves: Vec<Move>,
    /// Keep to the inputs' grids, where the checker's model can be compared with the run.
    pub on_grid: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Family {
    /// The only tests that count towards the bound on the violation rate.
    Random,
    #[default]
    Opening,
    Sweep,
    Shape,
    Probe,
    Optimised,
    Steered,
    /// A witness of an earlier result.
    Retest,
}

impl Family {
    /// In the order of the variants.
    pub const NAMES: [&str; 8] = ["random", "opening", "sweep", "shape", "probe", "optimised", "steered", "retest"];
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Move {
    pub input: usize,
    /// Shares of the run's length. A move covers at least one sample.
    pub from: f64,
    pub to: f64,
    pub form: Form,
}

/// Offsets run from -1 to 1, in units of how far the input may go that way. Times are in steps.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Form {
    Offset(f64),
    Ramp(f64, f64),
    Sine {
        centre: f64,
        amplitude: f64,
        period: f64,
        phase: f64,
    },
    /// Two offsets in turn, each for its own time.
    Alternation([(f64, usize); 2]),
    /// A new random offset every `length` steps.
    Pieces {
        length: usize,
        kind: Pieces,
        seed: u64,
    },
    /// One end of the tube or the other in each of up to 64 equal stretches. The lowest bit is the first.
    Ends {
        ups: u64,
        stretches: usize,
    },
    /// Added to what is there already.
    Jitter {
        amplitude: f64,
        seed: u64,
    },
    /// An offset each for the cycle's idling, accelerating, cruising and braking.
    Phases([f64; 4]),
    /// An offset in proportion to the standard's own value, so that stops stay stops.
    Proportional(f64),
    /// As near this value, in the input's unit, as the contract allows.
    Level(f64),
    /// Keeps one value for as long as it stays within this offset of the standard.
    Plateaus(f64),
    /// The standard's own value this many steps earlier.
    Lag(isize),
    /// Towards the standard's mean over `window` steps each way, as a gentle driver; away from it if `gain` is negative.
    Smoothed {
        window: usize,
        gain: f64,
    },
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Pieces {
    Level,
    Extremes,
    Joined,
    /// Mostly the standard, and now and then an end of the tube.
    Sparse,
}

impl Plan {
    pub fn new(family: Family, moves: Vec<Move>) -> Self {
        let base_moves = Vec::new();
        Self {
            family,
            standard: 0,
            draw: 0,
            parameters: [0; 2],
            variation: None,
            moves,
            scale: 1.0,
            base_moves,
            on_grid: false,
        }
    }
}

impl Move {
    pub fn whole(input: usize, form: Form) -> Self {
        Self { input, from: 0.0, to: 1.0, form }
    }

    /// Whether nothing that was there before is left.
    pub fn overwrites(&self, length: usize) -> bool {
        self.steps(length).len() == length && !matches!(self.form, Form::Jitter { .. })
    }

    pub fn steps(&self, length: usize) -> std::ops::Range<usize> {
        let start = ((self.from * length as f64) as usize).min(length - 1);
        start..((self.to * length as f64) as usize).clamp(start + 1, length)
    }
}
