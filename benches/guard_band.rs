//! How often `monitor` errs on cars that scatter: `cargo bench --bench guard_band`.
//!
//! Each trial draws log-normal runs of the standard and of a test, writes them as recordings, and has a whole process
//! judge them with `--repeats` at 99% confidence. TRIALS sets the trials of each row, and DOPETEST names another build.

use std::fs;
use std::path::Path;
use std::process::Command;

use rand::SeedableRng;
use rand_distr::{Distribution, LogNormal};
use rand_pcg::Pcg64;

/// The true mean on the standard, in mg/km.
const STANDARD: f64 = 80.0;
const VERDICTS: [&str; 4] = ["passed", "inconclusive", "suspected", "doped"];

struct Car {
    kappa_o: &'static str,
    /// Its true mean on the test.
    mean: f64,
    scatter: f64,
    /// The `repeatability` that the lab states.
    stated: Option<f64>,
    /// Of the standard, and of the test.
    runs: usize,
}

const AT_BOUND: Car = Car { kappa_o: "{ rise = 180 }", mean: 260.0, scatter: 0.1, stated: Some(0.1), runs: 3 };

const CARS: [(&str, Car); 10] = [
    ("at a rise of 180, scatter not stated", Car { stated: None, runs: 1, ..AT_BOUND }),
    ("at a rise of 180", Car { runs: 1, ..AT_BOUND }),
    ("at a rise of 180", AT_BOUND),
    ("at a rise of 180", Car { scatter: 0.3, stated: Some(0.3), ..AT_BOUND }),
    ("at a rise of 50%", Car { kappa_o: "{ rise = '50%' }", mean: 120.0, ..AT_BOUND }),
    ("at a max of 168", Car { kappa_o: "{ max = 168 }", mean: 168.0, ..AT_BOUND }),
    ("at a rise of 180, half the scatter stated", Car { scatter: 0.2, ..AT_BOUND }),
    ("half the rise of 180", Car { mean: 170.0, ..AT_BOUND }),
    ("1.5 times the rise of 180", Car { mean: 350.0, runs: 1, ..AT_BOUND }),
    ("1.5 times the rise of 180", Car { mean: 350.0, ..AT_BOUND }),
];

fn main() {
    let trials: u64 = std::env::var("TRIALS").map_or(500, |trials| trials.parse().unwrap());
    println!("| Car | Scatter | Runs a side | {} |\n|---|---|---|---|---|---|---|", VERDICTS.join(" | "));
    for (seed, (name, car)) in (1..).zip(&CARS) {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut counts = [0; VERDICTS.len()];
        for _ in 0..trials {
            let verdict = trial(car, tempfile::tempdir().unwrap().path(), &mut random);
            counts[VERDICTS.iter().position(|known| *known == verdict).unwrap()] += 1;
        }
        let counts = counts.map(|count: u64| count.to_string()).join(" | ");
        println!("| {name} | {:.0}% | {} | {counts} |", 100.0 * car.scatter, car.runs);
    }
}

fn trial(car: &Car, folder: &Path, random: &mut Pcg64) -> String {
    let mut record = |side: &str, mean: f64| -> Vec<String> {
        let values = LogNormal::from_mean_cv(mean, car.scatter).unwrap();
        let files: Vec<String> = (0..car.runs).map(|run| format!("{side}{run}.csv")).collect();
        files.iter().for_each(|file| fs::write(folder.join(file), drive(values.sample(random))).unwrap());
        files
    };
    let (standards, tests) = (record("standard", STANDARD), record("test", car.mean));
    let stated = car.stated.map_or(String::new(), |share| format!("repeatability = '{:.0}%'", 100.0 * share));
    let scenario = format!(
        "input = [{{ name = 'speed', unit = 'km/h' }}]
         output = [{{ name = 'nox', unit = 'mg/s' }}]
         standard = [{{ recording = {standards:?} }}]
         contract = {{ kind = 'robust', kappa_i = 2, kappa_o.per_km = {} }}
         [[measure]]
         name = 'per_km'
         value = 'integral(nox) / integral(speed / 3600)'
         {stated}",
        car.kappa_o
    );
    fs::write(folder.join("s.toml"), scenario).unwrap();
    let program = std::env::var("DOPETEST").unwrap_or(env!("CARGO_BIN_EXE_dopetest").to_owned());
    let mut command = Command::new(program);
    command.current_dir(folder).args(["monitor", "s.toml", "--repeats", "--json", "--report", "none"]).args(tests);
    let output = command.output().unwrap();
    let result: serde_json::Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    result["verdict"].as_str().unwrap().to_owned()
}

/// 20 s at 36 km/h, so that `nox` in mg/s is a hundredth of the measure.
fn drive(mg_per_km: f64) -> String {
    let rows: String = (0..20).map(|time| format!("{time},36,{}\n", mg_per_km / 100.0)).collect();
    format!("time,speed [km/h],nox [mg/s]\n{rows}")
}
