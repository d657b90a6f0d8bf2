//! How hard a speed trace is driven, and the limits that the EU's rules for road trips set on that
//! (Regulation 2017/1151, Annex IIIA, Appendix 7a). Speeds are in km/h, one a second.

use crate::lang::percentile;

const KMH_IN_A_METRE_A_SECOND: f64 = 3.6;
/// The highest urban speed, and the highest rural one.
const PART_EDGES: [f64; 2] = [60.0, 90.0];
/// Only accelerations above this many m/s² count.
const LEAST_ACCELERATION: f64 = 0.1;
const PERCENTILE: f64 = 95.0;

/// The dynamics of the urban, the rural or the motorway part of a drive.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dynamics {
    pub seconds: usize,
    pub accelerating_seconds: usize,
    pub mean_speed: f64,
    /// The 95th percentile of speed times positive acceleration, in m²/s³.
    pub power: f64,
    /// The relative positive acceleration, in m/s².
    pub relative_acceleration: f64,
}

impl Dynamics {
    pub const PARTS: [&str; 3] = ["urban", "rural", "motorway"];

    /// The place in [`Self::PARTS`] of a second at this speed.
    pub fn part_of(speed: f64) -> usize {
        PART_EDGES.partition_point(|edge| speed > *edge)
    }

    /// For each of [`Self::PARTS`], unless the drive has no such part.
    pub fn of_parts(speeds: &[f64]) -> [Option<Self>; 3] {
        let mut parts: [Sums; 3] = Default::default();
        for (second, &speed) in speeds.iter().enumerate() {
            let change = speeds[(second + 1).min(speeds.len() - 1)] - speeds[second.saturating_sub(1)];
            let acceleration = change / (2.0 * KMH_IN_A_METRE_A_SECOND);
            let part = &mut parts[Self::part_of(speed)];
            part.seconds += 1;
            part.speeds += speed;
            if acceleration > LEAST_ACCELERATION {
                part.powers.push(speed * acceleration / KMH_IN_A_METRE_A_SECOND);
            }
        }
        parts.map(Sums::dynamics)
    }

    /// The same for speeds that are `step` seconds apart, in a unit in which one km/h is `kmh`.
    pub fn of_samples(speeds: &[f64], kmh: f64, step: f64) -> [Option<Self>; 3] {
        let mut each_second = super::cycles::sampled(speeds, 1.0 / step);
        each_second.iter_mut().for_each(|speed| *speed /= kmh);
        Self::of_parts(&each_second)
    }

    /// The most `power` that the rules allow at this mean speed.
    pub fn power_limit(&self) -> f64 {
        if self.mean_speed <= 74.6 { 0.136 * self.mean_speed + 14.44 } else { 0.0742 * self.mean_speed + 18.966 }
    }

    /// The least `relative_acceleration` that the rules allow at this mean speed.
    pub fn relative_acceleration_limit(&self) -> f64 {
        if self.mean_speed <= 94.05 { 0.1755 - 0.0016 * self.mean_speed } else { 0.025 }
    }
}

#[derive(Default)]
struct Sums {
    seconds: usize,
    speeds: f64,
    powers: Vec<f64>,
}

impl Sums {
    fn dynamics(self) -> Option<Dynamics> {
        let metres = self.speeds / KMH_IN_A_METRE_A_SECOND;
        (self.seconds > 0).then(|| Dynamics {
            seconds: self.seconds,
            accelerating_seconds: self.powers.len(),
            mean_speed: self.speeds / self.seconds as f64,
            relative_acceleration: if metres > 0.0 { self.powers.iter().sum::<f64>() / metres } else { 0.0 },
            power: percentile(self.powers, PERCENTILE).unwrap_or(0.0),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_acceleration_has_the_figures_that_follow_by_hand() {
        // 1 m/s² from rest to 10 m/s, and ten more seconds at that speed. The corner counts with 0.5 m/s².
        let speeds: Vec<f64> = (0..=20).map(|second| 3.6 * f64::from(second.min(10))).collect();
        let [Some(urban), None, None] = Dynamics::of_parts(&speeds) else { panic!("the drive is urban") };
        assert!((urban.relative_acceleration - 50.0 / 155.0).abs() < 1e-12);
        assert!((urban.power - 8.45).abs() < 1e-12, "{urban:?}");
        assert!((urban.power_limit() - (0.136 * 155.0 * 3.6 / 21.0 + 14.44)).abs() < 1e-12);
    }
}
