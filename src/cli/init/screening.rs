//! A screening programme for a real car: scenarios and driver's cycles for the usual modified tests.

use clap::Args;

use crate::error::{Error, Result};
use crate::evidence::write_columns;
use crate::text::{number, suggest, toml_string};
use crate::trace::cycles;

pub const GUIDE: &str = "programme.txt";
/// Two runs that each keep to the band around the cycle may differ by so many bands.
const BANDS_APART: f64 = 2.0;
/// By this share the speed is raised, and lowered.
const SPEED_CHANGE: f64 = 0.1;

/// Each with an example of its column in a log.
const SIGNALS: [(&str, &str); 3] = [("speed", "Roller speed"), ("ambient", "Cell temperature"), ("nox", "NOx mass")];

#[derive(Args)]
#[command(next_help_heading = "With --screening")]
pub struct ScreeningFlags {
    /// The driving cycle: nedc, wltc_3a, wltc_3b, udds, ftp75, us06 or hwfet [default: wltc_3b]
    #[arg(long, value_name = "NAME", requires = "screening")]
    cycle: Option<String>,
    /// The car's legal limit for NOx in mg/km [default: 80, marked as an example]
    #[arg(long, value_name = "N", requires = "screening", value_parser = limit)]
    limit: Option<f64>,
    /// What your logs call `speed`, `ambient` or `nox`, such as "speed=Roller speed"; may be repeated
    #[arg(long, value_name = "SIGNAL=COLUMN", requires = "screening", value_parser = column)]
    column: Vec<(String, String)>,
}

fn limit(text: &str) -> Result<f64, &'static str> {
    let limit = text.parse().ok().filter(|limit| (1e-3..1e9).contains(limit));
    limit.ok_or("write a number above 0 without its unit, such as 80")
}

fn column(text: &str) -> Result<(String, String), String> {
    let (signal, column) = text.split_once('=').ok_or("write it like \"speed=Roller speed\"")?;
    let names = SIGNALS.map(|(name, _)| name);
    match names.contains(&signal.trim()) {
        true => Ok((signal.trim().to_owned(), column.trim().to_owned())),
        false => Err(format!("the programme has no signal `{signal}`; {}", suggest(signal, names))),
    }
}

impl ScreeningFlags {
    /// The tables that all scenarios of the programme share.
    fn signals(&self) -> String {
        let [speed, ambient, nox] = SIGNALS.map(|(name, example)| {
            let given = self.column.iter().filter(|(signal, _)| signal == name);
            match &given.map(|(_, column)| toml_string(column)).collect::<Vec<_>>()[..] {
                [] => format!("{:33}# if the logs have another name for it", format!("# column = \"{example}\"")),
                [only] => format!("column = {only}"),
                several => format!("column = [{}]", several.join(", ")),
            }
        });
        let example = || format!("{:33}# EXAMPLE: put in the limit that applies to this car", "limit = 80");
        let limit = self.limit.map_or_else(example, |limit| format!("limit = {limit}"));
        format!(include_str!("signals.toml.in"), speed = speed, ambient = ambient, nox = nox, limit = limit)
    }
}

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

/// Each file's name and text.
pub fn files(flags: &ScreeningFlags) -> Result<Vec<(String, String)>> {
    let cycle = flags.cycle.as_deref().unwrap_or("wltc_3b");
    let signals = flags.signals();
    let speeds = cycles::speeds(cycle)
        .ok_or_else(|| Error::new(format!("unknown cycle `{cycle}`")).fix(suggest(cycle, cycles::names())))?;
    let cycle = cycle.to_lowercase();
    let mut files = vec![(GUIDE.to_owned(), guide(&cycle, speeds.len() - 1))];
    let top_speed = speeds.iter().copied().fold(0.0, f64::max);
    files.extend(TESTS.iter().map(|test| (format!("{}.toml", test.file), test.scenario(&signals, &cycle, top_speed))));
    files.push(("road.toml".to_owned(), format!(include_str!("road.toml.in"), signals = signals)));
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
    fn scenario(&self, signals: &str, cycle: &str, top_speed: f64) -> String {
        let drivers = BANDS_APART * cycles::band(Some(cycle));
        let speed = (drivers + if self.changes_speed { SPEED_CHANGE * top_speed } else { 0.0 }).ceil();
        format!(
            include_str!("modified.toml.in"),
            title = self.title,
            change = self.change,
            signals = signals,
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
    format!(include_str!("programme.txt.in"), cycle = cycle.to_uppercase(), key = cycle, tests = tests)
}
