//! The quantities that a switch may depend on, each with a value for every second of every trip.

use super::drive::{Drive, Logged};
use super::rules::{ALTITUDE_WORDS, AMBIENT_WORDS};
use crate::format::ConditionKind;
use crate::recording::name_key;
use crate::trace::{Signal, cycles, units};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Elapsed,
    Distance,
    Speed,
    /// A signal's value in that second.
    Level,
    /// The largest size that a signal has had so far, which a switch that latches depends on.
    Peak,
    /// A signal's value at the start of the trip.
    Start,
    /// The integral of an engine-out flow.
    Total,
    /// The integral of the emission itself. It leaps after any switch, so it fits one that it did not cause.
    OwnTotal,
}

pub struct Cause {
    pub form: Form,
    /// `None` for the elapsed time.
    pub signal: Option<String>,
    /// What the scenario calls that signal for people.
    pub label: Option<String>,
    /// The unit in which people state it, and what one of those is in the unit of a stored threshold.
    pub unit: String,
    pub stored_size: f64,
    /// It is one of the usual causes, or an input of the scenario. Any other may as well be an effect.
    pub is_expected: bool,
    /// In `unit`, trip after trip. NaN where a trip lacks the signal.
    pub values: Vec<f64>,
}

impl Cause {
    pub fn kind(&self) -> ConditionKind {
        match self.form {
            Form::Elapsed => ConditionKind::Elapsed,
            Form::Distance | Form::Total | Form::OwnTotal => ConditionKind::Total,
            Form::Speed | Form::Level | Form::Peak => ConditionKind::Level,
            Form::Start => ConditionKind::Start,
        }
    }

    /// Whether it only grows during a trip. An emission that falls with such a quantity is a car warming up.
    pub fn only_grows(&self) -> bool {
        matches!(self.form, Form::Elapsed | Form::Distance | Form::Total | Form::OwnTotal | Form::Peak)
    }

    /// Whether every trip has it throughout. Only then can it be ranked against the others.
    pub fn is_known(&self) -> bool {
        self.values.iter().all(|value| value.is_finite())
    }

    /// What sentences call its signal.
    pub fn signal_title(&self) -> &str {
        self.label.as_deref().or(self.signal.as_deref()).unwrap_or_default()
    }

    pub fn title(&self) -> String {
        let signal = self.signal_title();
        match self.form {
            Form::Elapsed => "elapsed time".to_owned(),
            Form::Distance => "distance".to_owned(),
            Form::Speed | Form::Level => signal.to_owned(),
            Form::Peak => format!("the largest {signal} so far"),
            Form::Start => format!("{signal} at the start"),
            Form::Total | Form::OwnTotal => format!("the total of {signal}"),
        }
    }
}

fn running(values: &[f64], combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let next = |so_far: &mut f64, value: &f64| {
        *so_far = combine(*so_far, *value);
        Some(*so_far)
    };
    values.iter().scan(0.0, next).collect()
}

/// The causes that do not depend on which emission is looked at. `speed` is the scenario's first input.
pub fn common(drives: &[Drive], speed: &Signal) -> Vec<Cause> {
    let from_kmh = units::conversion(cycles::UNIT, &speed.unit).map_or(1.0, |conversion| conversion.factor);
    let of_speed = |form, unit: &str, stored_size, values: &dyn Fn(&[f64]) -> Vec<f64>| Cause {
        form,
        signal: (form != Form::Elapsed).then(|| speed.name.clone()),
        label: None,
        unit: unit.to_owned(),
        stored_size,
        is_expected: true,
        values: drives.iter().flat_map(|drive| values(&drive.speeds)).collect(),
    };
    let mut causes = vec![
        of_speed(Form::Elapsed, "min", 60.0, &|speeds| (0..speeds.len()).map(|second| second as f64 / 60.0).collect()),
        of_speed(Form::Distance, "km", 3600.0 * from_kmh, &|speeds| running(speeds, |km, speed| km + speed / 3600.0)),
        of_speed(Form::Speed, cycles::UNIT, from_kmh, &<[f64]>::to_vec),
    ];
    let mut seen: Vec<&str> = Vec::new();
    for signal in drives.iter().flat_map(|drive| &drive.signals) {
        if !seen.contains(&signal.name.as_str()) {
            seen.push(&signal.name);
            causes.extend(of_signal(drives, signal));
        }
    }
    causes
}

fn of_signal(drives: &[Drive], signal: &Logged) -> Vec<Cause> {
    // A trip that lacks the signal, or has it in a unit of another kind, has no values.
    let by_trip = |drive: &Drive| {
        let own = drive.signals.iter().find(|own| own.name == signal.name);
        let converted = own.and_then(|own| Some((own, units::conversion(&own.unit, &signal.unit).ok()?)));
        converted.map_or(vec![f64::NAN; drive.speeds.len()], |(own, conversion)| {
            own.values.iter().map(|value| conversion.apply(*value)).collect()
        })
    };
    let trips: Vec<Vec<f64>> = drives.iter().map(by_trip).collect();
    if signal.is_engine_out_flow() {
        return vec![total(Form::Total, &signal.name, &signal.unit, &trips)];
    }
    if !signal.may_be_cause() {
        return Vec::new();
    }
    let name = name_key(&signal.name);
    let is_named =
        |words: &[&str], unit| units::is_like(&signal.unit, unit) && words.iter().any(|it| name.contains(it));
    let is_altitude = is_named(&ALTITUDE_WORDS, "m");
    let is_temperature = units::is_like(&signal.unit, "K");
    let is_expected = signal.is_input || is_altitude || is_named(&AMBIENT_WORDS, "K");
    // People know the thresholds of temperatures in °C, and exchange files have them in kelvins.
    let to_celsius = units::conversion(&signal.unit, "degC").ok().filter(|_| signal.unit == "K" && !signal.is_declared);
    let cause = |form, values: &dyn Fn(&[f64]) -> Vec<f64>| Cause {
        form,
        signal: Some(signal.name.clone()),
        label: None,
        unit: if to_celsius.is_some() { "degC".to_owned() } else { signal.unit.clone() },
        stored_size: 1.0,
        is_expected: is_expected && form == Form::Level,
        values: trips
            .iter()
            .flat_map(|trip| values(trip))
            .map(|value| to_celsius.map_or(value, |way| way.apply(value)))
            .collect(),
    };
    let mut causes = vec![cause(Form::Level, &<[f64]>::to_vec)];
    if drives.len() > 1 && (is_temperature || (signal.is_input && !is_altitude)) {
        causes.push(cause(Form::Start, &|values| vec![values[0]; values.len()]));
    }
    if signal.is_input && !is_temperature && !is_altitude {
        let larger = |peak: f64, value: f64| if value.is_nan() { value } else { peak.max(value.abs()) };
        causes.push(cause(Form::Peak, &|values| running(values, larger)));
    }
    causes
}

/// The integral of a flow: in grams, if it is a flow of mass.
pub fn total(form: Form, name: &str, unit: &str, trips: &[Vec<f64>]) -> Cause {
    let to_grams = units::conversion(unit, "g/s").ok().filter(|_| !unit.is_empty()).map(|way| way.factor);
    let factor = to_grams.unwrap_or(1.0);
    Cause {
        form,
        signal: Some(name.to_owned()),
        label: None,
        unit: to_grams.map_or(String::new(), |_| "g".to_owned()),
        stored_size: 1.0 / factor,
        is_expected: false,
        values: trips.iter().flat_map(|trip| running(trip, |total, flow| total + flow * factor)).collect(),
    }
}
