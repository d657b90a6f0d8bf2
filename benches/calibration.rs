//! How often noisy clean controllers are accused, and noisy doped ones exposed.
//!
//! `cargo bench --bench calibration [-- --seeds N]`

#[path = "support/suites.rs"]
mod suites;

use std::path::Path;

use serde_json::Value;

fn row(name: &str, results: &[Value]) {
    let [passed, suspected, doped] = ["passed", "suspected", "doped"].map(|is| suites::with_verdict(results, is).len());
    let runs =
        |result: &Value| result["runs"].as_object().into_iter().flatten().filter_map(|(_, runs)| runs.as_u64()).sum();
    let [median, most] = suites::median_and_most(results.iter().map(runs));
    println!("| {name} | {} | {passed} | {suspected} | {doped} | {median} | {most} |", results.len());
}

fn main() {
    for kind in ["clean", "doped"] {
        println!(
            "\n| {kind} | Campaigns | passed | suspected | doped | All runs, median | Most |\n{}|",
            "| --- ".repeat(7)
        );
        let results = suites::results(&Path::new("benches/calibration").join(kind), suites::seeds(110));
        results.iter().for_each(|(name, results)| row(name, results));
        row("all", &results.into_values().flatten().collect::<Vec<_>>());
    }
}
