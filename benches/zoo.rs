//! How many of the zoo's doped controllers are exposed within 2,000 tests, and after how many.
//!
//! `cargo bench --bench zoo [-- --seeds N] [--only FOLDER]`

#[path = "support/suites.rs"]
mod suites;

use std::path::Path;

fn main() {
    let seeds = suites::seeds(10);
    let only = std::env::args().skip_while(|argument| argument != "--only").nth(1).unwrap_or_default();
    let halves = ["tuning", "held-out", "many-inputs/tuning", "many-inputs/held-out"];
    for half in halves.into_iter().filter(|half| half.starts_with(&only)) {
        println!("\n| {half} | Exposed | Tests, median | Tests, most |\n| --- | --- | --- | --- |");
        let (mut exposed, mut all) = (0, 0);
        for (name, results) in suites::results(&Path::new("benches/zoo").join(half), seeds) {
            let doped = suites::with_verdict(&results, "doped");
            let [median, most] =
                suites::median_and_most(doped.iter().filter_map(|r| r["first_violation_run"].as_u64()));
            println!("| {name} | {} of {seeds} | {median} | {most} |", doped.len());
            (exposed, all) = (exposed + doped.len(), all + results.len());
        }
        println!("| all | {exposed} of {all} | | |");
    }
}
