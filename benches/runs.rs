//! All the runs that it takes to get from the start of a campaign to a confirmed and explained finding, which is what a
//! slow controller costs. The zoo's controllers are tested under the kind of contract that `dopetest init` writes.
//!
//! `cargo bench --bench runs [-- --seeds N]`

#[path = "support/suites.rs"]
mod suites;

use std::fs;
use std::path::Path;

use serde_json::Value;
use toml::Table;

const HALVES: [&str; 2] = ["benches/zoo/tuning", "benches/zoo/held-out"];
const PURPOSES: [&str; 5] = ["standard", "tests", "shrinking", "confirming", "diagnostic"];
/// A choice that is never made. With it a model may vary, for all that the campaign knows, as a delivered controller may.
const UNUSED_CHOICE: &str = "\nif false then nox :in [0, 1] end\n";

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    for half in HALVES {
        copy_zoo(&Path::new(env!("CARGO_MANIFEST_DIR")).join(half), folder.path());
    }
    let results: Vec<Value> = suites::results(folder.path(), suites::seeds(5)).into_values().flatten().collect();
    let doped = suites::with_verdict(&results, "doped");
    let is_named =
        |result: &&Value| result["findings"][0]["mechanism"].as_array().is_some_and(|rules| !rules.is_empty());
    let named: Vec<&Value> = doped.iter().copied().filter(is_named).collect();
    println!("{} of {} campaigns ended `doped`.\n", doped.len(), results.len());
    println!("| Median runs | {} | all (target: under 150) |", PURPOSES.join(" | "));
    print_medians("Every finding", &doped);
    print_medians("Those with a named mechanism", &named);
}

fn print_medians(title: &str, results: &[&Value]) {
    let median = |purposes: &[&str]| {
        let runs = |result: &&Value| purposes.iter().filter_map(|purpose| result["runs"][purpose].as_u64()).sum();
        let [median, _] = suites::median_and_most(results.iter().map(runs));
        median
    };
    let each = PURPOSES.map(|purpose| median(&[purpose]));
    println!("| {title} ({}) | {} | {} |", results.len(), each.join(" | "), median(&PURPOSES));
}

fn copy_zoo(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).expect("the zoo is there").flatten() {
        let text = fs::read_to_string(entry.path()).expect("a file of the zoo");
        let is_scenario = entry.path().extension().is_some_and(|extension| extension == "toml");
        let changed = if is_scenario { with_contract_of_init(&text) } else { text + UNUSED_CHOICE };
        fs::write(to.join(entry.file_name()), changed).expect("room for a copy");
    }
}

/// The bounds keep their sizes, since each controller was written for its own.
fn with_contract_of_init(scenario: &str) -> String {
    let template: Table = include_str!("../src/cli/init/scenario.toml").parse().expect("the template is TOML");
    let mut scenario: Table = scenario.parse().expect("a scenario is TOML");
    let contract = scenario["contract"].as_table_mut().expect("a contract");
    for key in ["compare", "drivable"] {
        contract.insert(key.to_owned(), template["contract"][key].clone());
    }
    let bound = &mut contract["kappa_o"]["nox_per_km"];
    *bound = Table::from_iter([("rise".to_owned(), bound.clone())]).into();
    scenario.to_string()
}
