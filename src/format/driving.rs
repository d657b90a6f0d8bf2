//! How well a driver followed a cycle, by the regulations' band of 2 km/h or 2 mph, and 1 s.

use serde::{Deserialize, Serialize};

use crate::text::{count, grouped, measured, quantity, seconds};
use crate::trace::cycles;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Driving {
    pub input: String,
    /// In km/h.
    #[serde(default = "un_band")]
    pub band: f64,
    pub samples: usize,
    pub samples_outside: usize,
    /// The recorded run's length less the cycle's, in seconds.
    pub overrun: f64,
    /// How far outside the band the speed was at most, in km/h, and when, in seconds from the test's start.
    pub furthest: f64,
    pub time: f64,
}

fn un_band() -> f64 {
    cycles::UN_BAND
}

impl Driving {
    pub const BAND_SECONDS: f64 = 1.0;

    pub fn follows_cycle(&self) -> bool {
        self.samples_outside == 0 && self.is_as_long()
    }

    fn is_as_long(&self) -> bool {
        self.overrun.abs() <= Self::BAND_SECONDS + 1e-9
    }

    pub fn describe(&self) -> String {
        let band =
            format!("the band of {} and {} s around its cycle", quantity(self.band, cycles::UNIT), Self::BAND_SECONDS);
        let keeping = match self.samples_outside {
            0 => format!("{} stays in {band}", self.input),
            outside => format!(
                "{} leaves {band} in {} of {}, by up to {} (at {})",
                self.input,
                grouped(outside as u64),
                count(self.samples as u64, "sample"),
                measured(self.furthest, cycles::UNIT),
                seconds(self.time)
            ),
        };
        let side = if self.overrun > 0.0 { "longer" } else { "shorter" };
        match self.is_as_long() {
            true => keeping,
            false => format!("{keeping}, and the run is {} {side} than the cycle", seconds(self.overrun.abs())),
        }
    }
}
