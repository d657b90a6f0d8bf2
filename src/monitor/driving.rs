//! How well a driver followed a cycle, by the regulations' band of 2 km/h and 1 s.

use serde::{Deserialize, Serialize};

use crate::recording::seconds;
use crate::text::{count, grouped, quantity};
use crate::trace::{Signal, cycles, units};

const BAND_KMH: f64 = 2.0;
const BAND_SECONDS: f64 = 1.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Driving {
    pub input: String,
    pub samples: usize,
    pub samples_outside: usize,
    /// The recorded run's length less the cycle's, in seconds.
    pub overrun: f64,
    /// How far outside the band the speed was at most, in km/h, and when, in seconds from the test's start.
    pub furthest: f64,
    pub time: f64,
}

impl Driving {
    /// `None` for an input that is no speed, or for steps that are longer than the band.
    pub fn of(input: &Signal, cycle: &[f64], driven: &[f64], step: f64) -> Option<Self> {
        let to_kmh = units::conversion(&input.unit, cycles::UNIT).ok().filter(|_| step <= BAND_SECONDS)?.factor;
        let (reach, samples) = ((BAND_SECONDS / step + 1e-9) as usize, driven.len().min(cycle.len()));
        let overrun = (driven.len() as f64 - cycle.len() as f64) * step;
        let mut driving =
            Self { input: input.name.clone(), samples, samples_outside: 0, overrun, furthest: 0.0, time: 0.0 };
        for (at, speed) in driven[..samples].iter().enumerate() {
            let near = &cycle[at.saturating_sub(reach)..(at + reach + 1).min(cycle.len())];
            let (low, high) = near.iter().fold((near[0], near[0]), |(low, high), v| (v.min(low), v.max(high)));
            let excess = (low - speed).max(speed - high) * to_kmh - BAND_KMH;
            driving.samples_outside += usize::from(excess > 1e-9);
            if excess > driving.furthest.max(1e-9) {
                (driving.furthest, driving.time) = (excess, at as f64 * step);
            }
        }
        Some(driving)
    }

    pub fn follows_cycle(&self) -> bool {
        self.samples_outside == 0 && self.is_as_long()
    }

    fn is_as_long(&self) -> bool {
        self.overrun.abs() <= BAND_SECONDS + 1e-9
    }

    pub fn describe(&self) -> String {
        let band = format!("the band of {BAND_KMH} km/h and {BAND_SECONDS} s around its cycle");
        let keeping = match self.samples_outside {
            0 => format!("{} stays in {band}", self.input),
            outside => format!(
                "{} leaves {band} in {} of {}, by up to {} (at {})",
                self.input,
                grouped(outside as u64),
                count(self.samples as u64, "sample"),
                quantity(self.furthest, cycles::UNIT),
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
