//! How `monitor` grows with the length of a log: `cargo bench --bench recording`.
//!
//! Each figure is of a whole process that reads a standard and a recording, both at 10 Hz with 100 columns,
//! and writes the result folder with its report. The cheapest of three counts. It needs 3 GB of temporary
//! space. DOPETEST names another build to measure.

#[path = "support/process.rs"]
mod process;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use process::Cost;

const HOURS: [u32; 2] = [3, 30];
const COLUMNS: u32 = 100;
const REPEATS: usize = 3;

const SIGNALS: &str = "input = [{ name = 'speed', unit = 'km/h' }]
output = [{ name = 'nox', unit = 'mg/s' }]
measure = [{ name = 'per_km', unit = 'mg/km', value = 'integral(nox) / integral(speed / 3600)' }]
standard = [{ recording = 'standard.csv' }]";

const CASES: [(&str, &str); 2] = [
    ("a measure, step 1 s", "contract = { kind = 'robust', kappa_i = 15, kappa_o = { per_km = 180 } }"),
    (
        "every 0.1 s, tau 2 s, start searched",
        "step = 0.1
         recording = { start = 'auto' }
         contract = { kind = 'robust', kappa_i = 15, kappa_o = { nox = 2 }, tau = 2 }",
    ),
];

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let mut first_costs: Vec<f64> = Vec::new();
    println!(
        "{:<38}{:>6}{:>9}{:>8}{:>8}{:>11}{:>7}",
        "Judged", "Hours", "File MB", "CPU s", "Wall s", "Memory MB", "Ratio"
    );
    for hours in HOURS {
        write_log(&folder.path().join("standard.csv"), hours, 0.0);
        write_log(&folder.path().join("test.csv"), hours, 2.0);
        let size = fs::metadata(folder.path().join("test.csv")).unwrap().len() / 1_000_000;
        for (case, (name, contract)) in CASES.iter().enumerate() {
            fs::write(folder.path().join("s.toml"), format!("{SIGNALS}\n{contract}")).unwrap();
            let costs = (0..REPEATS).map(|_| monitor(folder.path()));
            let Cost { cpu_seconds, wall_seconds, megabytes } =
                costs.min_by(|a, b| a.cpu_seconds.total_cmp(&b.cpu_seconds)).unwrap();
            first_costs.extend((case == first_costs.len()).then_some(cpu_seconds));
            let ratio = cpu_seconds / first_costs[case];
            println!("{name:<38}{hours:>6}{size:>9}{cpu_seconds:>8.2}{wall_seconds:>8.2}{megabytes:>11.0}{ratio:>7.1}");
        }
    }
}

/// A drive that never repeats itself, up to `excess` km/h off the standard's. The wanted columns come last.
fn write_log(path: &Path, hours: u32, excess: f64) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    let names: String = (3..COLUMNS).map(|column| format!("channel {column} [V],")).collect();
    writeln!(file, "time [s],{names}speed [km/h],nox [g/s]").unwrap();
    let others =
        |row: u32| (3..COLUMNS).map(|column| format!("{:.3},", f64::from(row * column).sin() * 90.0)).collect();
    let others: Vec<String> = (0..97).map(others).collect();
    for row in 0..hours * 36_000 {
        let time = f64::from(row) / 10.0;
        let speed = 60.0 + 35.0 * (time / 41.0).sin() + 20.0 * (time / 613.0).sin() + excess * (time / 7.0).sin();
        writeln!(file, "{time:.1},{}{speed:.2},{:.6}", others[row as usize % others.len()], speed / 5e4).unwrap();
    }
    file.flush().unwrap();
}

fn monitor(folder: &Path) -> Cost {
    let arguments = ["monitor", "s.toml", "test.csv", "--out", "out"];
    let cost = process::cost(process::dopetest().current_dir(folder).args(arguments));
    fs::remove_dir_all(folder.join("out")).unwrap();
    cost
}
