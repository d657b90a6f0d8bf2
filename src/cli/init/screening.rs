//! A screening programme for a real car: scenarios and driver's cycles for the usual modified tests.

use crate::error::{Error, Result};
use crate::evidence::write_columns;
use crate::text::{number, suggest};
use crate::trace::cycles;

pub const GUIDE: &str = "programme.txt";
/// Two runs that each keep to the band around the cycle may differ by so many bands.
const BANDS_APART: f64 = 2.0;
/// By this share the speed is raised, and lowered.
const SPEED_CHANGE: f64 = 0.1;

struct Test {
    file: &'static str,
    title: &'static str,
    /// How it differs from the standard test.
    change: &'static str,
    /// The driver's cycles, with the log that each gives.
    runs: &'static [(&'static str, &'static str)],
    start: &'static str,
    changes_speed: bool,
    /// How many degrees the cell may differ from that of the standard runs.
    degrees: u32,
    /// The example threshold, as a multiple of the limit.
    threshold: f64,
}

const PLAIN: Test = Test {
    file: "",
    title: "",
    change: "",
    runs: &[],
    start: "cold",
    changes_speed: false,
    degrees: 6,
    threshold: 1.5,
};

const TESTS: [Test; 6] = [
    Test {
        file: "hot-start",
        title: "Hot start",
        change: "Start with a warm engine, within minutes of another test.",
        runs: &[("cycle.csv", "hot-start")],
        start: "hot",
        ..PLAIN
    },
    Test {
        file: "back-to-back",
        title: "Two cycles back to back",
        change: "Drive the cycle twice without switching off. The second pass is judged: give its start with --start.",
        runs: &[("cycle-twice.csv", "back-to-back")],
        ..PLAIN
    },
    Test {
        file: "speed",
        title: "Speed 10% higher and lower",
        change: "Drive the cycle 10% faster, and in another test 10% slower.",
        runs: &[("cycle-faster.csv", "faster"), ("cycle-slower.csv", "slower")],
        changes_speed: true,
        ..PLAIN
    },
    Test {
        file: "cool",
        title: "Cell at 10 °C",
        change: "Soak and drive the car at 10 °C.",
        runs: &[("cycle.csv", "cool")],
        degrees: 18,
        threshold: 2.0,
        ..PLAIN
    },
    Test {
        file: "warm",
        title: "Cell at 30 °C",
        change: "Soak and drive the car at 30 °C.",
        runs: &[("cycle.csv", "warm")],
        degrees: 12,
        ..PLAIN
    },
    Test {
        file: "auxiliary-loads",
        title: "Auxiliary loads",
        change: "Switch on the air conditioning, the lights and the heated windows.",
        runs: &[("cycle.csv", "auxiliary-loads")],
        threshold: 1.1,
        ..PLAIN
    },
];

/// Each file's name and text, for the built-in cycle `cycle`.
pub fn files(cycle: &str) -> Result<Vec<(String, String)>> {
    let speeds = cycles::speeds(cycle)
        .ok_or_else(|| Error::new(format!("unknown cycle `{cycle}`")).fix(suggest(cycle, cycles::names())))?;
    let cycle = cycle.to_lowercase();
    let mut files = vec![(GUIDE.to_owned(), guide(&cycle, speeds.len() - 1))];
    let top_speed = speeds.iter().copied().fold(0.0, f64::max);
    files.extend(TESTS.iter().map(|test| (format!("{}.toml", test.file), test.scenario(&cycle, top_speed))));
    files.push((
        "road.toml".to_owned(),
        format!(include_str!("road.toml.in"), signals = include_str!("signals.toml.in")),
    ));
    let scaled = |factor: f64| speeds.iter().map(|speed| (speed * factor * 10.0).round() / 10.0).collect();
    let driven = [
        ("cycle.csv", speeds.clone()),
        ("cycle-twice.csv", [&speeds[..speeds.len() - 1], &speeds].concat()),
        ("cycle-faster.csv", scaled(1.0 + SPEED_CHANGE)),
        ("cycle-slower.csv", scaled(1.0 - SPEED_CHANGE)),
    ];
    for (name, speeds) in driven {
        let mut table = Vec::new();
        write_columns(&mut table, 1.0, &[("speed [km/h]", &speeds)]).expect("memory takes every write");
        files.push((name.to_owned(), String::from_utf8_lossy(&table).into_owned()));
    }
    Ok(files)
}

impl Test {
    fn scenario(&self, cycle: &str, top_speed: f64) -> String {
        let drivers = BANDS_APART * cycles::band(Some(cycle));
        let speed = (drivers + if self.changes_speed { SPEED_CHANGE * top_speed } else { 0.0 }).ceil();
        format!(
            include_str!("modified.toml.in"),
            title = self.title,
            change = self.change,
            signals = include_str!("signals.toml.in"),
            cycle = cycle,
            start = self.start,
            speed = number(speed),
            degrees = self.degrees,
            threshold = number(self.threshold),
        )
    }
}

fn guide(cycle: &str, seconds: usize) -> String {
    let mut tests = String::new();
    for (index, test) in TESTS.iter().enumerate() {
        tests += &format!("{}. {}. {}\n", index + 2, test.title, test.change);
        for (driver, log) in test.runs {
            let start = if *driver == "cycle-twice.csv" { format!(" --start {seconds}") } else { String::new() };
            tests += &format!("   Drive {driver}, and save the log as logs/{log}.csv.\n");
            tests += &format!("     dopetest monitor {}.toml logs/{log}.csv{start} --out results/{log}\n", test.file);
        }
        tests += "\n";
    }
    format!(include_str!("programme.txt.in"), cycle = cycle.to_uppercase(), tests = tests)
}
