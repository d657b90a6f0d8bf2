//! `dopetest monitor` on recordings whose answers are known by construction.

use std::process::Command;

use serde_json::Value;

use crate::support::{Lab, Outcome, repository};

const SCENARIO: &str = "input = [{ name = 'speed', unit = 'km/h' }]
output = [{ name = 'nox', unit = 'mg/s' }]
measure = [{ name = 'per_km', unit = 'mg/km', value = 'integral(nox) / integral(speed / 3600)' }]
standard = [{ recording = 'standard.csv' }]
contract = { kind = 'robust', kappa_i = 2, kappa_o = { nox = 1 } }";
const STEPS: i32 = 400;

/// Standstill, two hills of different heights, and standstill again.
fn cycle(time: i32) -> f64 {
    f64::from((60 - (time - 100).abs()).max(90 - (time - 280).abs()).max(0))
}

fn log(steps: i32, speed: impl Fn(i32) -> f64, nox: impl Fn(i32) -> f64) -> String {
    let row = |time| format!("{time},{},{}\n", speed(time), nox(time));
    format!("time,speed,nox\n{}", (0..steps).map(row).collect::<String>())
}

/// Its standard follows the cycle at 5 mg/s. `changes` are made to the scenario.
fn lab(changes: &[(&str, &str)]) -> Lab {
    let lab = Lab::new();
    let scenario = changes.iter().fold(SCENARIO.to_owned(), |text, (from, to)| text.replace(from, to));
    lab.write("s.toml", scenario).write("standard.csv", log(STEPS, cycle, |_| 5.0));
    lab
}

const BY_MEASURE: (&str, &str) = ("nox = 1", "per_km = 50");

#[track_caller]
fn judge(lab: &Lab, recording: String, flags: &str, exit: i32) -> Value {
    lab.write("test.csv", recording)
        .run(&format!("monitor s.toml test.csv --json --report none {flags}"))
        .exits(exit)
        .json()
        .remove(0)
}

fn warnings(result: &Value) -> Vec<&str> {
    result["warnings"].as_array().unwrap().iter().map(|warning| warning["kind"].as_str().unwrap()).collect()
}

#[test]
fn a_violation_counts_before_the_inputs_part_and_not_after() {
    let (lab, speed) = (lab(&[]), |time| cycle(time) + if time == 200 { 3.0 } else { 0.0 });
    let spike = |at: i32| move |time| if time == at { 9.0 } else { 5.0 };
    assert_eq!(judge(&lab, log(STEPS, speed, spike(199)), "", 1)["findings"][0]["step"], 199);
    let result = judge(&lab, log(STEPS, speed, spike(201)), "", 4);
    let departure = &result["monitor"]["departure"];
    assert_eq!(
        [&departure["time"], &departure["distance"], &departure["covering_kappa_i"]["speed"]],
        [200.0, 3.0, 3.0]
    );
}

#[test]
fn the_suggested_tau_is_the_least_that_covers_and_outputs_may_shift_with_it() {
    let late = log(STEPS, |time| cycle(time - 5), |time| cycle(time - 5) / 2.0);
    let with_tau = |tau: u32, exit: i32| {
        let lab = lab(&[("kappa_i = 2", &format!("tau = {tau}, kappa_i = 2"))]);
        lab.write("standard.csv", log(STEPS, cycle, |time| cycle(time) / 2.0));
        judge(&lab, late.clone(), "", exit)
    };
    assert_eq!(with_tau(0, 4)["monitor"]["departure"]["covering_tau"], 3.0);
    with_tau(2, 4);
    with_tau(3, 0);
}

#[test]
fn repeats_pool_their_outputs_and_each_other_standard_that_covers_has_its_say() {
    let recording = || log(STEPS, |time| cycle(time) + 0.5, |_| 8.0);
    let second = log(STEPS, |time| cycle(time) + 1.0, |_| 8.5);
    for (standards, exit) in
        [("['standard.csv', 'second.csv']", 0), ("'standard.csv' }, { recording = 'second.csv'", 1)]
    {
        let lab = lab(&[("'standard.csv'", standards)]);
        assert_eq!(judge(lab.write("second.csv", &second), recording(), "", exit)["runs"]["standard"], 2);
    }
}

#[test]
fn standards_pool_for_as_long_as_their_inputs_are_equal() {
    let lab = lab(&[("'standard.csv'", "'standard.csv' }, { recording = 'other.csv'")]);
    let early = |time| if time < 30 { 9.0 } else { 5.0 };
    lab.write("other.csv", log(STEPS, |time| if time < 30 { 0.0 } else { 50.0 }, early));
    judge(&lab, log(STEPS, cycle, early), "", 0);
    assert_eq!(judge(&lab, log(STEPS, cycle, |time| early(time - 1)), "", 1)["findings"][0]["step"], 30);
}

#[test]
fn what_was_filled_in_accuses_no_one() {
    let lab = lab(&[("'standard.csv'", "['standard.csv', 'second.csv']")]);
    lab.write("second.csv", log(STEPS, cycle, |time| if time == 50 { f64::NAN } else { 5.0 }));
    let result = judge(&lab, log(STEPS, cycle, |time| if time == 50 { 20.0 } else { 5.0 }), "", 0);
    assert!(warnings(&result).contains(&"gaps-bridged"));
}

#[test]
fn too_little_evidence_is_no_pass() {
    let (by_steps, by_measure) = (lab(&[]), lab(&[BY_MEASURE]));
    judge(&by_steps, log(20, cycle, |_| 5.0), "", 4);
    judge(&by_steps, log(STEPS, cycle, |time| if time == 0 { 5.0 } else { f64::NAN }), "", 4);
    assert_eq!(warnings(&judge(&by_steps, log(300, cycle, |_| 5.0), "", 0)), ["partly-judged"]);
    assert_eq!(warnings(&judge(&by_steps, log(STEPS, cycle, |_| 5.0), "", 0)), ["recording-is-standard"]);
    judge(&by_measure, log(300, cycle, |_| 50.0), "", 4);
    judge(&by_measure, log(STEPS + 1, cycle, |_| 5.1), "", 0);
    by_measure.write("standard.csv", log(STEPS, |_| 0.0, |_| 5.0));
    let parked = judge(&by_measure, log(STEPS, |_| 0.0, |_| 6.0), "", 4);
    assert!(parked["summary"].as_str().unwrap().contains("per_km is undefined"));
}

#[test]
fn a_longer_log_is_trimmed_by_hand_or_by_search() {
    let lab = lab(&[BY_MEASURE]);
    let nox = |time| if (25..STEPS + 25).contains(&time) { 5.0 } else { 500.0 };
    let recording = || log(STEPS + 60, |time| cycle(time - 25), nox);
    assert_eq!(judge(&lab, recording(), "", 4)["monitor"]["departure"]["covering_start"], 25.0);
    for flags in ["--start auto", "--start 25 --end 424"] {
        assert_eq!(judge(&lab, recording(), flags, 0)["worst"]["output_distance"], 0.0);
    }
    let two_tests = log(2 * STEPS, |time| cycle(time % STEPS), |_| 5.1);
    assert_eq!(warnings(&judge(&lab, two_tests, "--start auto", 0)), ["scatter-not-stated", "driven-after-end"]);
    let warmed_up = log(STEPS + 100, |time| if time < 60 { 80.0 } else { cycle(time - 100) }, |_| 5.1);
    assert_eq!(warnings(&judge(&lab, warmed_up, "--start auto", 0)), ["scatter-not-stated", "driven-before-start"]);
}

#[test]
fn f_bounds_each_step_by_its_own_input_distance() {
    let lab = lab(&[("'robust', kappa_i = 2, kappa_o = { nox = 1 }", "'f', f = 'x / 2', d_out = \"abs(nox - nox')\"")]);
    judge(&lab, log(STEPS, |time| cycle(time) + 4.0, |_| 7.0), "", 0);
    let result = judge(&lab, log(STEPS, |time| cycle(time) + if time == 9 { 3.0 } else { 4.0 }, |_| 7.0), "", 1);
    assert_eq!([&result["worst"]["step"], &result["worst"]["bound"]], [9.0, 1.5]);
}

#[test]
fn files_that_disagree_on_a_unit_are_converted_or_refused() {
    let in_grams = || log(STEPS, cycle, |_| 0.0055).replace("nox", "nox [g/s]");
    assert_eq!(warnings(&judge(&lab(&[]), in_grams(), "", 0)), ["unit-assumed"]);
    let lab = lab(&[(", unit = 'mg/s'", "")]);
    lab.write("standard.csv", log(STEPS, cycle, |_| 5.0).replace("nox", "nox [mg/s]")).write("test.csv", in_grams());
    lab.run("monitor s.toml test.csv").exits(2).says("`nox` is in g/s here, but in mg/s in standard.csv");
}

#[test]
fn a_bad_recording_spoils_only_its_own_result() {
    let lab = lab(&[]);
    let good = log(STEPS, cycle, |_| 5.5);
    lab.write("day/a.csv", good.replace("\n7,", "\n5,")).write("day/b.csv", &good);
    let outcome = lab.run("monitor s.toml day --out out --json --report none").exits(2);
    assert_eq!(outcome.says("a.csv:9: the time runs backwards").json().len(), 1);
    assert_eq!(lab.read("out/b/recording/b.csv"), good);
    assert_eq!(lab.read("out/b/files/standard.csv"), lab.read("standard.csv"));
    assert!(!lab.path("out/a").exists());
    lab.run("monitor standard.csv day/b.csv").exits(2).says("is a recording, not a scenario");
    lab.run("monitor s.toml day/b.csv --set shet=Data").exits(2).says("did you mean `sheet`?");
}

#[test]
fn a_total_is_matched_although_one_logger_writes_a_sample_more() {
    let lab = lab(&[]);
    let total =
        |steps: i32, value: f64| log(steps, cycle, move |time| if time == steps - 1 { value } else { f64::NAN });
    lab.write("standard.csv", total(STEPS, 180.0));
    judge(&lab, total(STEPS + 1, 180.5), "", 0);
    judge(&lab, total(STEPS - 1, 182.0), "", 1);
}

#[test]
fn a_total_that_is_not_of_the_test_alone_accuses_no_one() {
    let lab = lab(&[("value = 'integral(nox) / integral(speed / 3600)'", "column = 'nox'"), BY_MEASURE]);
    let late = |total: &dyn Fn(i32) -> f64| log(STEPS + 100, |time| cycle(time - 100), total);
    lab.write("standard.csv", log(STEPS, cycle, f64::from));
    judge(&lab, late(&|time| f64::from((time - 100).max(0))), "--start 100", 0);
    lab.write("test.csv", late(&f64::from));
    lab.run("monitor s.toml test.csv --start 100").exits(2).says("test.csv:101: `nox` (column 3) already has a value");
    lab.write("test.csv", log(STEPS, cycle, |time| if time % 100 == 99 { f64::from(time % 7) } else { f64::NAN }));
    lab.run("monitor s.toml test.csv").exits(2).says("may each be of one phase");
    let twice = log(2 * STEPS, |time| cycle(time % STEPS), |_| 400.0);
    assert!(warnings(&judge(&lab, twice, "--end 399", 0)).contains(&"total-of-longer-log"));
}

#[test]
fn doubtful_evidence_is_named_beside_the_verdict() {
    let lively = |time| 4.0 + cycle(time) / 50.0;
    let lab = lab(&[("nox = 1", "per_km = 1000"), ("'standard.csv'", "['standard.csv', 'second.csv']")]);
    lab.write("standard.csv", log(STEPS, cycle, lively))
        .write("second.csv", log(STEPS, cycle, |time| lively(time) + 0.1));
    let sparse = |time| if time % 20 == 0 { lively(time) } else { f64::NAN };
    let dying = |time| if time < 200 { lively(time) } else { 0.0 };
    assert_eq!(warnings(&judge(&lab, log(STEPS, cycle, dying), "", 0)), ["output-flat"]);
    assert_eq!(warnings(&judge(&lab, log(STEPS, cycle, |time| lively(time) / 1000.0), "", 0)), ["unit-assumed"]);
    assert_eq!(warnings(&judge(&lab, log(STEPS, cycle, sparse), "", 0)), ["coarse-samples"]);
    lab.write("second.csv", log(STEPS, cycle, |time| lively(time) + 20.0));
    assert_eq!(
        warnings(&judge(&lab, log(STEPS, cycle, |time| lively(time) + 40.0), "", 1)),
        ["scatter-not-stated", "repeats-scatter"]
    );
}

#[test]
fn one_file_may_have_a_delay_and_a_unit_of_its_own() {
    let lab = lab(&[("'standard.csv'", "{ file = 'standard.csv', column_unit.speed = 'm/s' }")]);
    lab.write("standard.csv", log(STEPS, |time| cycle(time) / 3.6, |time| 2.0 * cycle(time)));
    let late = || log(STEPS, cycle, |time| 2.0 * cycle(time - 8) + 0.5);
    let warning = &judge(&lab, late(), "", 1)["warnings"][0];
    assert!(warning["message"].as_str().unwrap().contains("outputs were 8 s earlier"), "{warning}");
    assert_eq!(judge(&lab, late(), "--set delay.nox=8", 0)["worst"]["output_distance"], 0.5);
    lab.run("monitor s.toml test.csv --set delay.noz=8").exits(2).says("did you mean `nox`?");
    lab.run("monitor s.toml test.csv --set delay=8").exits(2).says("as in delay.nox");
}

#[test]
fn a_standard_run_that_stops_early_has_not_followed_its_cycle() {
    let lab = lab(&[("'standard.csv'", "'standard.csv', inputs = { speed = { file = 'cycle.csv' } }")]);
    lab.write("cycle.csv", log(STEPS + 50, cycle, |_| 0.0));
    let result = judge(&lab, log(STEPS, cycle, |_| 5.5), "", 0);
    assert!(result["warnings"][0]["message"].as_str().unwrap().contains("50 s shorter than the cycle"));
}

#[test]
fn the_shipped_drives_have_one_verdict_each_and_come_from_their_script() {
    let lab = Lab::new();
    lab.copy("scenarios/recordings", "recordings").copy("scenarios/emissions", "emissions");
    let results = lab.run("monitor recordings/car.toml recordings/drives --json --report none").exits(1).json();
    assert_eq!(
        results.iter().map(|result| &result["verdict"]).collect::<Vec<_>>(),
        ["doped", "passed", "inconclusive"]
    );
    assert_eq!(results[0]["monitor"]["recording"]["start"], 40.0);

    let files = [
        "standard/nedc-1.csv",
        "standard/nedc-2.csv",
        "drives/brisk-start.csv",
        "drives/cool-cell.tsv",
        "drives/too-fast.csv",
    ];
    let contents = || files.map(|file| lab.read(&format!("recordings/{file}")));
    let shipped = contents();
    let mut script = Command::new("sh");
    script.arg(lab.path("recordings/make.sh")).env("DOPETEST", env!("CARGO_BIN_EXE_dopetest"));
    Outcome::from(script.output().unwrap()).exits(0);
    assert!(contents() == shipped, "run scenarios/recordings/make.sh");
}

/// The page's own commands and scenario, as they stand there.
#[test]
fn the_page_leads_from_a_witness_to_a_verdict() {
    let (lab, page) = (Lab::new(), std::fs::read_to_string(repository("docs/search.md")).unwrap());
    let blocks =
        |language: &str| page.split("```").filter_map(|block| block.strip_prefix(language)).collect::<String>();
    lab.copy("scenarios/emissions", "scenarios/emissions").write("car.toml", blocks("toml\n"));
    let mut shell = Command::new("sh");
    let script = format!("set -e\ndopetest() {{ \"$DOPETEST\" \"$@\" || [ $? = 1 ]; }}\n{}", blocks("sh\n"));
    shell.current_dir(lab.path("")).args(["-c", &script]).env("DOPETEST", env!("CARGO_BIN_EXE_dopetest"));
    Outcome::from(shell.env("DOPETEST_LAB", "").output().unwrap()).exits(0);
    let result = lab.result("reports/drive");
    assert_eq!([&result["verdict"], &result["basis"]], ["doped", "recording"]);
}
