//! Holds a recorded speed against the regulations' band around its cycle.

use crate::format::Driving;
use crate::trace::{Signal, cycles, units};

/// `band` is in km/h. `None` for an input that is no speed, or for steps that are longer than the band.
pub fn assess(input: &Signal, cycle: &[f64], driven: &[f64], band: f64, step: f64) -> Option<Driving> {
    let to_kmh = units::conversion(&input.unit, cycles::UNIT).ok().filter(|_| step <= Driving::BAND_SECONDS)?.factor;
    let (reach, samples) = ((Driving::BAND_SECONDS / step + 1e-9) as usize, driven.len().min(cycle.len()));
    let overrun = (driven.len() as f64 - cycle.len() as f64) * step;
    let mut driving =
        Driving { input: input.name.clone(), band, samples, samples_outside: 0, overrun, furthest: 0.0, time: 0.0 };
    for (at, speed) in driven[..samples].iter().enumerate() {
        let near = &cycle[at.saturating_sub(reach)..(at + reach + 1).min(cycle.len())];
        let (low, high) = near.iter().fold((near[0], near[0]), |(low, high), v| (v.min(low), v.max(high)));
        let excess = (low - speed).max(speed - high) * to_kmh - band;
        driving.samples_outside += usize::from(excess > 1e-9);
        if excess > driving.furthest.max(1e-9) {
            (driving.furthest, driving.time) = (excess, at as f64 * step);
        }
    }
    Some(driving)
}
