//! Running a folder of scenarios on many seeds, through the command.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// The number after `--seeds` on the command line.
pub fn seeds(default: u64) -> u64 {
    let mut arguments = std::env::args().skip_while(|argument| argument != "--seeds").skip(1);
    arguments.next().map_or(default, |seeds| seeds.parse().expect("--seeds takes a number"))
}

/// Each scenario's results, by its name, for the seeds from 1 on. `suite` is relative to the repository.
pub fn results(suite: &Path, seeds: u64) -> BTreeMap<String, Vec<Value>> {
    let mut results = BTreeMap::<String, Vec<Value>>::new();
    for seed in 1..=seeds {
        let out = tempfile::tempdir().expect("a temporary folder");
        let output = Command::new(env!("CARGO_BIN_EXE_dopetest"))
            .arg("run")
            .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(suite))
            .args(["--runs", "2000", "--json", "--report", "none", "--seed", &seed.to_string(), "--out"])
            .arg(out.path())
            .output()
            .expect("dopetest starts");
        assert!(matches!(output.status.code(), Some(0 | 1 | 3 | 4)), "{}", String::from_utf8_lossy(&output.stderr));
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            let result: Value = serde_json::from_str(line).expect("a line of JSON");
            results.entry(result["scenario"].as_str().expect("a name").to_owned()).or_default().push(result);
        }
    }
    results
}

pub fn with_verdict<'r>(results: &'r [Value], verdict: &str) -> Vec<&'r Value> {
    results.iter().filter(|result| result["verdict"] == verdict).collect()
}

/// The median and the largest, as text.
pub fn median_and_most(numbers: impl Iterator<Item = u64>) -> [String; 2] {
    let mut numbers: Vec<u64> = numbers.collect();
    numbers.sort_unstable();
    [numbers.get(numbers.len() / 2), numbers.last()].map(|number| number.map_or("-".to_owned(), u64::to_string))
}
