//! Several scenarios at once: the table, the summary, JUnit XML and the exit code.

use crate::ecu::{CLEAN, DOPED, MODEL, scenario};
use crate::support::Lab;

const QUICK: &str = "--seed 1 --runs 40";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.ecu("suite/clean", MODEL, CLEAN).ecu("suite/doped", MODEL, DOPED);
    lab
}

#[test]
fn a_broken_scenario_does_not_stop_the_others() {
    let lab = lab();
    lab.write("suite/broken.toml", "nmae = 'x'");
    let outcome = lab.run(&format!("run suite {QUICK} --out r --junit junit.xml")).exits(2);
    outcome.says("broken.toml:1: unknown key `nmae`").says("1 passed, 1 doped and 1 could not be run");
    for file in ["summary.pdf", "summary.png", "clean-ecu/report.pdf", "doped-ecu/summary.png"] {
        assert!(lab.path("r").join(file).exists(), "{file}");
    }
    let xml = lab.read("junit.xml");
    let document = roxmltree::Document::parse(&xml).unwrap();
    let totals = ["tests", "failures", "errors"].map(|name| document.root_element().attribute(name).unwrap());
    assert_eq!(totals, ["3", "1", "1"]);
    lab.run("report r --out print --report pdf").exits(0);
    assert!(std::fs::read(lab.path("print/summary.pdf")).unwrap() == std::fs::read(lab.path("r/summary.pdf")).unwrap());
}

#[test]
fn a_list_a_summary_or_a_result_that_was_exchanged_is_named() {
    let lab = lab();
    lab.run(&format!("run suite {QUICK} --out r --report pdf")).exits(1);
    lab.write("r/summary.pdf", "").run("replay r").exits(2).says("`summary.pdf` was altered");
    lab.run("report r --report pdf").exits(0);
    lab.run("replay r --verify-only").exits(0);
    let list = lab.read("r/suite.json");
    lab.write("r/suite.json", list.replace("doped-ecu", "clean-ecu"))
        .run("report r")
        .exits(2)
        .says("`suite.json` was altered");
    std::fs::remove_dir_all(lab.write("r/suite.json", list).path("r/doped-ecu")).unwrap();
    lab.run(&format!("run suite/clean/ecu.toml {QUICK} --out r/doped-ecu --report none")).exits(0);
    lab.run("replay r").exits(2).says("`doped-ecu/result.json` was altered");
}

#[test]
fn the_gravest_outcome_is_the_exit_code_and_expectations_count() {
    let lab = lab();
    let run = |exit| lab.run(&format!("run suite {QUICK} --report none")).exits(exit);
    lab.write("suite/clean/failing.toml", scenario("command = ['false']"));
    run(1);
    lab.write("suite/doped/ecu.toml", scenario(MODEL) + "expect = 'doped'");
    run(4);
    lab.write("suite/clean/failing.toml", scenario(MODEL) + "expect = 'clean'");
    run(0);
    lab.write("suite/clean/ecu.toml", scenario(MODEL) + "expect = 'doped'");
    run(1).says("NO: doped");
}

#[test]
fn a_filter_picks_by_name_and_suggests_the_nearest() {
    let lab = lab();
    let results = lab.run(&format!("run suite {QUICK} --filter CLEAN --json --report none")).exits(0).json();
    assert_eq!(results.len(), 1);
    lab.run("run suite --filter dopd-ecu").exits(2).says("did you mean `doped-ecu`?");
}

#[test]
fn earlier_results_are_neither_run_nor_overwritten() {
    let lab = lab();
    let command = format!("run suite {QUICK} --json --report none --out");
    lab.run(&format!("{command} suite/first")).exits(1);
    assert_eq!(lab.run(&format!("{command} second")).exits(1).json().len(), 2);
    lab.run(&format!("{command} second")).exits(2).says("never overwritten");
}

#[test]
fn several_results_get_one_report_and_stay_as_they_are() {
    let lab = Lab::new();
    lab.ecu("suite/a", MODEL, CLEAN).ecu("suite/b", MODEL, DOPED).copy("tests/format-1/monitor", "drive");
    lab.run("run suite --runs 50 --out r --report none").exits(1);
    lab.run("report r drive").exits(2).says("add --out");
    lab.run("report drive r ./drive --out all").exits(2).says("named twice");
    lab.run("report r drive --out all").exits(0).says("report.pdf");
    assert!(std::fs::read(lab.path("all/report.pdf")).unwrap().starts_with(b"%PDF-"));
    assert!(!lab.path("drive/report.pdf").exists());
    lab.write("drive/result.json", lab.read("drive/result.json").replace("doped", "passed"));
    lab.run("report r drive --out again").exits(2).says("altered");
}
