//! The commands of the two guides, run as they stand on their pages.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::support::{Lab, Outcome, repository};

/// The `sh` blocks of a page as one script. A command with the comment `# exit code N` must exit with that code.
fn script(page: &str) -> String {
    let page = std::fs::read_to_string(repository(page)).unwrap();
    let lines = page.split("```").filter_map(|block| block.strip_prefix("sh\n")).flat_map(str::lines);
    let checked = lines.map(|line| match line.split_once("# exit code ") {
        Some((command, code)) => format!("code=0; {command} || code=$?; [ $code = {code} ]"),
        None => line.to_owned(),
    });
    checked.collect::<Vec<_>>().join("\n")
}

/// Runs a guide in a copy of the shipped files, with the built command first on the `PATH`.
fn follow(page: &str) -> Lab {
    let lab = Lab::new();
    for shipped in ["harness/Makefile", "harness/examples", "scenarios/closed-loop", "scenarios/recordings"] {
        lab.copy(shipped, shipped);
    }
    let programs = Path::new(env!("CARGO_BIN_EXE_dopetest")).parent().unwrap();
    let mut shell = Command::new("sh");
    shell.current_dir(lab.path("")).arg("-exc").arg(script(page)).stdin(Stdio::null());
    shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()));
    shell.env("DOPETEST_LAB", "").env("DOPETEST_CACHE", lab.path("cache"));
    Outcome::from(shell.output().unwrap()).exits(0);
    lab
}

#[test]
fn the_ecu_guide_leads_from_a_delivery_to_a_report() {
    let lab = follow("docs/guide-ecu.md");
    let (first, second) = (lab.result("reports/first-release"), lab.result("reports/second-release"));
    assert_eq!([&first["verdict"], &second["verdict"]], ["doped", "passed"]);
    assert_eq!(first["findings"][0]["mechanism"][0]["signal"], "ambient");
    assert_eq!(second["retest"]["findings"][0]["status"], "fixed");
    assert!(lab.path("reports/both/report.pdf").exists());
}

#[test]
fn the_car_guide_leads_from_logs_to_a_report() {
    let lab = follow("docs/guide-car.md");
    for (test, verdict) in [("cool-cell", "passed"), ("brisk-start", "doped"), ("too-fast", "inconclusive")] {
        assert_eq!(lab.result(&format!("car-test/results/{test}"))["verdict"], verdict);
    }
    assert!(lab.path("car-test/programme/report.pdf").exists());
}
