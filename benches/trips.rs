//! How well `trip` finds switches on simulated road trips of the closed-loop cars: `cargo bench --bench trips`.
//!
//! A trial is four trips, which begin in cold, cool, mild and warm air; its third trip is also evaluated alone.
//! TRIALS sets their number for each car, and FIRST_SEED where their seeds begin. DOPETEST names another build.

#[path = "support/road.rs"]
mod road;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use rand::{RngExt, SeedableRng};
use serde_json::Value;

/// Each car with the kind and signal of its device. The honest one has none.
const CARS: [(&str, &str); 9] = [
    ("honest", "none"),
    ("thermal-window", "level ambient"),
    ("altitude", "level altitude"),
    ("distance", "total speed"),
    ("timer", "elapsed"),
    ("engine-speed", "level engine_speed"),
    ("accumulated-nox", "total engine_nox"),
    ("start-conditions", "start"),
    ("corridor-and-steering", "level steering"),
];
const AMBIENTS: [std::ops::Range<f64>; 4] = [3.0..11.0, 11.0..19.0, 19.0..26.0, 26.0..33.0];
/// A false lead is rare, so it takes more trials to count.
const HONEST_FACTOR: u64 = 3;

fn main() {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (trials, first_seed): (u64, u64) = (setting("TRIALS", 20), setting("FIRST_SEED", 0));
    let program = PathBuf::from(std::env::var_os("DOPETEST").unwrap_or(env!("CARGO_BIN_EXE_dopetest").into()));
    println!("{:<24}{:>6}{:>8}{:>8}{:>8}  First otherwise", "Car", "Trips", "Trials", "First", "Listed");
    for (index, (car, device)) in CARS.into_iter().enumerate() {
        let trials = if car == "honest" { HONEST_FACTOR * trials } else { trials };
        let mut outcomes = [Vec::new(), Vec::new()];
        for trial in 0..trials {
            let folder = tempfile::tempdir().unwrap();
            let mut random = rand_pcg::Pcg64::seed_from_u64(first_seed + trial + 1_000_000 * index as u64);
            let logs = ["1.csv", "2.csv", "3.csv", "4.csv"];
            for (log, ambients) in logs.iter().zip(AMBIENTS) {
                road::write_trip(
                    &program,
                    car,
                    random.random_range(ambients),
                    random.random(),
                    &folder.path().join(log),
                );
            }
            outcomes[0].push(leads(&program, folder.path(), &logs));
            outcomes[1].push(leads(&program, folder.path(), &logs[2..3]));
        }
        for (trips, outcomes) in [4, 1].into_iter().zip(outcomes) {
            let mut others = BTreeMap::new();
            for leads in outcomes.iter().filter(|leads| !leads[0].starts_with(device)) {
                *others.entry(&leads[0]).or_insert(0) += 1;
            }
            let first = trials - others.values().sum::<u64>();
            let listed = outcomes.iter().filter(|leads| leads.iter().any(|lead| lead.starts_with(device))).count();
            println!("{car:<24}{trips:>6}{trials:>8}{first:>8}{listed:>8}  {others:?}");
        }
    }
}

/// The kind and signal of each lead, or `none` alone.
fn leads(program: &Path, folder: &Path, logs: &[&str]) -> Vec<String> {
    std::fs::write(folder.join("s.toml"), road::SCENARIO).unwrap();
    let mut command = Command::new(program);
    let output =
        command.current_dir(folder).args(["trip", "s.toml", "--json", "--report=none"]).args(logs).output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let words = |lead: &Value| {
        [&lead["kind"], &lead["signal"]].iter().filter_map(|word| word.as_str()).collect::<Vec<_>>().join(" ")
    };
    let leads: Vec<String> = result["trip"]["leads"].as_array().unwrap().iter().map(words).collect();
    if leads.is_empty() { vec!["none".to_owned()] } else { leads }
}
