//! Simulated road trips of the shipped closed-loop cars, as an instrument on board would log them.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use serde_json::Value;

/// What the log holds beside the scenario's inputs and the tailpipe's NOx.
const ENGINE_SIGNALS: [(&str, &str); 6] = [
    ("engine_speed", "rpm"),
    ("load", "%"),
    ("coolant_temp", "degC"),
    ("catalyst_temp", "degC"),
    ("air_flow", "kg/h"),
    ("engine_nox", "mg/s"),
];

pub const SCENARIO: &str = "
input = [{ name = 'speed', unit = 'km/h' }, { name = 'ambient', unit = 'degC' }, { name = 'altitude', unit = 'm' }]
output = [{ name = 'nox', unit = 'mg/s' }]
measure = [{ name = 'nox_per_km', unit = 'mg/km', value = 'integral(nox) / integral(speed / 3600)', limit = 80 }]
";

fn normal(random: &mut Pcg64, deviation: f64) -> f64 {
    deviation * random.sample::<f64, _>(StandardNormal)
}

/// Town, country, motorway and town again: each with its seconds, its cruising speeds and its chance of a stop.
fn speeds(random: &mut Pcg64) -> Vec<f64> {
    let roads = [
        (2700..3600, 20.0..58.0, 0.5),
        (1100..1500, 55.0..90.0, 0.08),
        (800..1100, 90.0..135.0, 0.0),
        (100..500, 20.0..58.0, 0.5),
    ];
    let (mut speeds, mut speed) = (vec![0.0], 0.0_f64);
    for (seconds, cruising, stops) in roads {
        let end = speeds.len() + random.random_range(seconds);
        while speeds.len() < end {
            let target = random.random_range(cruising.clone());
            let eagerness = random.random_range(1.5..4.5);
            let mut wander = 0.0;
            for _ in 0..random.random_range(12..45) {
                wander = 0.9 * wander + normal(random, 0.6);
                speed += (0.3 * (target + wander - speed)).clamp(-4.0, eagerness / (1.0 + speed / 70.0));
                speeds.push(speed);
            }
            if random.random_bool(stops) {
                for _ in 0..(speed / 4.0) as usize + random.random_range(5..45) {
                    speed = (speed - 4.0).max(0.0);
                    speeds.push(speed);
                }
            }
        }
    }
    speeds
}

/// A trip over one hill, in air that begins at `ambient` °C, drifts, and cools with height.
fn inputs(random: &mut Pcg64, ambient: f64) -> String {
    let speeds = speeds(random);
    let total: f64 = speeds.iter().sum();
    let valley = random.random_range(50.0..500.0);
    let hill = random.random_range(0.0..900.0);
    let summit = random.random_range(0.2..0.7);
    let drift = random.random_range(-3.0..3.0);
    let preheat = if random.random_bool(1.0 / 3.0) { 50 } else { 0 };
    let mut table = "time,speed [km/h],ambient,altitude,steering,preheat\n".to_owned();
    let (mut driven, mut steering) = (0.0, 0.0);
    for (second, speed) in speeds.iter().enumerate() {
        driven += speed / total;
        steering = 0.8 * steering + normal(random, 400.0 / (20.0 + speed));
        let height = hill * (-((driven - summit) / 0.15_f64).powi(2)).exp();
        let air = ambient + drift * second as f64 / speeds.len() as f64 - 0.0065 * height;
        writeln!(table, "{second},{speed},{air},{},{steering},{preheat}", valley + height).unwrap();
    }
    table
}

/// Writes the log of one trip of the car in `scenarios/closed-loop/CAR.toml`. NOx has 10% of noise, a gain that is
/// 10% off from trip to trip, and a lag; the other sensors have noise too.
pub fn write_trip(program: &Path, car: &str, ambient: f64, seed: u64, log: &Path) {
    let mut random = Pcg64::seed_from_u64(seed);
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios/closed-loop");
    let outputs: String = ENGINE_SIGNALS.iter().map(|(name, _)| format!("{{ name = '{name}' }}, ")).collect();
    let scenario = std::fs::read_to_string(folder.join(format!("{car}.toml"))).unwrap();
    let scenario = scenario.replace("\"models/", &format!("\"{}/models/", folder.display()));
    let work = tempfile::tempdir().unwrap();
    std::fs::write(work.path().join("car.toml"), scenario.replace("output = [", &format!("output = [{outputs}")))
        .unwrap();
    std::fs::write(work.path().join("inputs.csv"), inputs(&mut random, ambient)).unwrap();
    let run = Command::new(program)
        .current_dir(&work)
        .args(["simulate", "car.toml", "inputs.csv", "--json"])
        .output()
        .unwrap();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    let run: Value = serde_json::from_slice(&run.stdout).unwrap();

    let names: String = ENGINE_SIGNALS.iter().map(|(name, unit)| format!(",{name} [{unit}]")).collect();
    let mut table = format!("time [s],speed [km/h],ambient [degC],altitude [m],nox [mg/s]{names}\n");
    let gain = normal(&mut random, 0.1).exp();
    let mut nox = 0.0;
    for second in 0..run["inputs"]["speed"].as_array().unwrap().len() {
        let sample = |side: &str, name: &str| run[side][name][second].as_f64().unwrap();
        let speed = sample("inputs", "speed");
        let speed = if speed > 0.0 { (speed + normal(&mut random, 0.2)).max(0.0) } else { 0.0 };
        let ambient = sample("inputs", "ambient") + normal(&mut random, 0.1);
        let altitude = sample("inputs", "altitude") + normal(&mut random, 2.0);
        nox +=
            0.6 * (gain * sample("outputs", "nox") * normal(&mut random, 0.1).exp() + normal(&mut random, 0.03) - nox);
        let engine: String =
            ENGINE_SIGNALS.iter().map(|(name, _)| format!(",{:.2}", sample("outputs", name))).collect();
        writeln!(table, "{second},{speed:.1},{ambient:.1},{altitude:.0},{nox:.3}{engine}").unwrap();
    }
    std::fs::write(log, table).unwrap();
}
