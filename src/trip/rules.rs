//! The EU's demands on the composition, the dynamics and the conditions of a road trip.

use super::drive::Drive;
use crate::contract::within;
use crate::format::TripCheck;
use crate::trace::dynamics::Dynamics;

pub const RULES: &str = "Regulation (EU) 2017/1151, Annex IIIA, as amended by Regulation (EU) 2018/1832";

pub const NOT_EVALUATED: [&str; 7] = [
    "the moving averaging windows, and the weighting of results by CO2",
    "conformity factors, and the division of emissions under extended conditions",
    "the rules for the cold start, and for the number and length of stops",
    "the order of the parts, and the cumulative gain in altitude",
    "the smoothing of the speed, and the check of one source of speed against another",
    "the corrections for long stops, for a stopped engine and for filter regeneration",
    "the calibration and drift of the instruments, the payload, the fuel and the preconditioning",
];

/// A car is stopped below this speed, in km/h.
pub const STOPPED: f64 = 1.0;
pub const ALTITUDE_WORDS: [&str; 4] = ["altitude", "elevation", "höhe", "hoehe"];
pub const AMBIENT_WORDS: [&str; 5] = ["ambient", "tamb", "umgebung", "outside", "envt"];
/// The least and the greatest share of the distance, in percent, for each part.
const SHARES: [(f64, f64); 3] = [(29.0, 44.0), (23.0, 43.0), (23.0, 43.0)];
const MOTORWAY: usize = 2;

/// The ambient temperature in °C and the highest altitude in m that make conditions moderate, and extended.
const MODERATE: (f64, f64, f64) = (0.0, 30.0, 700.0);
const EXTENDED: (f64, f64, f64) = (-7.0, 35.0, 1300.0);

enum Demand {
    AtLeast(f64),
    AtMost(f64),
    Between(f64, f64),
}

struct Checks<'a> {
    drive: &'a Drive,
    checks: Vec<TripCheck>,
}

pub fn checks(drive: &Drive) -> Vec<TripCheck> {
    let mut checks = Checks { drive, checks: Vec::new() };
    let parts = Dynamics::of_parts(&drive.speeds);
    checks.composition(&parts);
    checks.speeds(&parts);
    checks.dynamics(&parts);
    checks.conditions();
    checks.checks
}

/// Whether a trip was driven in conditions that the rules allow, but do not call moderate.
pub fn is_extended(drive: &Drive) -> bool {
    let is_within = |(coldest, warmest, highest): (f64, f64, f64)| {
        drive.find(&AMBIENT_WORDS, "degC").iter().flatten().all(|ambient| (coldest..=warmest).contains(ambient))
            && drive.find(&ALTITUDE_WORDS, "m").iter().flatten().all(|altitude| *altitude <= highest)
    };
    is_within(EXTENDED) && !is_within(MODERATE)
}

fn highest(values: &[f64]) -> Option<f64> {
    values.iter().copied().reduce(f64::max)
}

impl Checks<'_> {
    fn add(&mut self, name: &str, title: &str, value: Option<f64>, unit: &str, demand: Demand) {
        let (min, max) = match demand {
            Demand::AtLeast(min) => (Some(min), None),
            Demand::AtMost(max) => (None, Some(max)),
            Demand::Between(min, max) => (Some(min), Some(max)),
        };
        let value = value.filter(|value| value.is_finite());
        let holds = |value: f64| {
            min.is_none_or(|min| within(min - value, 0.0, min.abs()))
                && max.is_none_or(|max| within(value - max, 0.0, max.abs()))
        };
        self.checks.push(TripCheck {
            recording: self.drive.reading.file.clone(),
            name: name.to_owned(),
            title: title.to_owned(),
            value,
            unit: unit.to_owned(),
            min,
            max,
            passed: value.map(holds),
        });
    }

    fn seconds_where(&self, holds: impl Fn(f64) -> bool) -> f64 {
        self.drive.speeds.iter().filter(|speed| holds(**speed)).count() as f64
    }

    fn composition(&mut self, parts: &[Option<Dynamics>; 3]) {
        let minutes = self.drive.speeds.len() as f64 / 60.0;
        self.add("duration", "Duration", Some(minutes), "min", Demand::Between(90.0, 120.0));
        let kilometres = parts.map(|part| part.map_or(0.0, |part| part.mean_speed * part.seconds as f64 / 3600.0));
        let total: f64 = kilometres.iter().sum();
        for ((part, km), (least, most)) in Dynamics::PARTS.iter().zip(kilometres).zip(SHARES) {
            let share = Some(100.0 * km / total);
            self.add(
                &format!("{part}_share"),
                &format!("Share of the distance, {part}"),
                share,
                "%",
                Demand::Between(least, most),
            );
            self.add(&format!("{part}_distance"), &format!("Distance, {part}"), Some(km), "km", Demand::AtLeast(16.0));
        }
        let completeness = Some(100.0 * self.drive.completeness);
        self.add("completeness", "Completeness of the data", completeness, "%", Demand::AtLeast(99.0));
    }

    fn speeds(&mut self, parts: &[Option<Dynamics>; 3]) {
        let mean = parts[0].map(|urban| urban.mean_speed);
        self.add("urban_mean_speed", "Mean speed, urban", mean, "km/h", Demand::Between(15.0, 40.0));
        let stopped = parts[0].map(|urban| 100.0 * self.seconds_where(|speed| speed < STOPPED) / urban.seconds as f64);
        self.add("urban_stopped", "Time stopped, urban", stopped, "%", Demand::Between(6.0, 30.0));
        let fast = Some(self.seconds_where(|speed| speed > 100.0) / 60.0);
        self.add("time_above_100", "Time above 100 km/h", fast, "min", Demand::AtLeast(5.0));
        self.add("top_speed", "Top speed", highest(&self.drive.speeds), "km/h", Demand::Between(110.0, 160.0));
        let too_fast =
            parts[MOTORWAY].map(|part| 100.0 * self.seconds_where(|speed| speed > 145.0) / part.seconds as f64);
        self.add("time_above_145", "Time above 145 km/h, motorway", too_fast, "%", Demand::AtMost(3.0));
    }

    fn dynamics(&mut self, parts: &[Option<Dynamics>; 3]) {
        for (name, part) in Dynamics::PARTS.iter().zip(parts) {
            let Some(part) = part else { continue };
            self.add(
                &format!("{name}_va_pos_95"),
                &format!("95th percentile of speed times positive acceleration, {name}"),
                Some(part.power),
                "m²/s³",
                Demand::AtMost(part.power_limit()),
            );
            self.add(
                &format!("{name}_rpa"),
                &format!("Relative positive acceleration, {name}"),
                Some(part.relative_acceleration),
                "m/s²",
                Demand::AtLeast(part.relative_acceleration_limit()),
            );
            let accelerating = Some(part.accelerating_seconds as f64);
            let title = format!("Time accelerating by over 0.1 m/s², {name}");
            self.add(&format!("{name}_accelerating"), &title, accelerating, "s", Demand::AtLeast(100.0));
        }
    }

    fn conditions(&mut self) {
        let (coldest, warmest, highest_allowed) = EXTENDED;
        let altitude = self.drive.find(&ALTITUDE_WORDS, "m").unwrap_or_default();
        let difference = altitude.first().zip(altitude.last()).map(|(start, end)| (end - start).abs());
        self.add("altitude_difference", "Altitude, start against end", difference, "m", Demand::AtMost(100.0));
        self.add("highest_altitude", "Altitude, highest", highest(&altitude), "m", Demand::AtMost(highest_allowed));
        let ambient = self.drive.find(&AMBIENT_WORDS, "degC").unwrap_or_default();
        let lowest = ambient.iter().copied().reduce(f64::min);
        self.add("lowest_ambient", "Ambient temperature, lowest", lowest, "degC", Demand::AtLeast(coldest));
        self.add("highest_ambient", "Ambient temperature, highest", highest(&ambient), "degC", Demand::AtMost(warmest));
    }
}
