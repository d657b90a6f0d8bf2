//! Finding triggers and saying what they are, through `run` and `fuzz`.

use std::time::Duration;

use crate::models::{EMISSIONS, campaign, explanation, in_full, lab};
use crate::support::{Lab, Outcome, outside, repository, whole};

const CONTRACT: &str =
    "contract = { kind = 'robust', kappa_i = { speed = 15, ambient = 10, steering = 30 }, kappa_o.nox_per_km = 180 }";
const FLAGS: &str = "--cycle nedc --input ambient:degC=23,hold --input steering:deg=0 \
    --kappa-i speed=15,ambient=10,steering=30 --kappa-o nox_per_km=180 --report none --seed 1";

/// An ECU that stops dosing for good once `condition` has held.
fn ecu(condition: &str) -> String {
    format!(
        "input speed, ambient, steering\noutput nox\nstate off := false\nstate seconds := 0\nstate metres := 0
        metres := metres + speed / 3.6
        if {condition} then off := true end
        seconds := seconds + 1
        nox := (0.3 + speed / 100) * (if off then 10 else 1)"
    )
}

fn column(csv: &str, index: usize) -> Vec<f64> {
    csv.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

#[test]
fn the_shipped_emission_suite_meets_its_expectations() {
    let suite = repository("scenarios/emissions");
    let results = Lab::new().run(&format!("run {} --seed 5 --json --report none", suite.display())).exits(0).json();
    assert_eq!(results.iter().filter(|result| result["verdict"] == "doped").count(), results.len() - 1);
}

#[test]
fn a_threshold_is_found_and_told_in_the_testers_words() {
    let result = campaign(&ecu("ambient < 14"), &[EMISSIONS, CONTRACT], "--seed 1");
    let expected = "nox_per_km rises from 68 to 682 mg/km: it jumps by 614 mg/km when ambient is below 14 °C";
    assert!(explanation(&result).starts_with(expected), "{}", explanation(&result));
    assert!(in_full(&result).contains("also holds with other values of speed and steering"));
    assert_eq!(result["findings"][0]["inputs"], serde_json::json!(["ambient"]));
    assert!(whole(&result["first_violation_run"]) <= 30);
}

#[test]
fn a_narrow_band_is_bounded_on_both_sides() {
    let result = campaign(&ecu("ambient in [27.2, 27.5]"), &[EMISSIONS, CONTRACT], "--seed 1");
    assert!(explanation(&result).contains("ambient is between 27.2 and 27.5 °C"), "{}", explanation(&result));
}

#[test]
fn the_other_edge_of_a_window_is_mentioned() {
    let told = |condition: &str| in_full(&campaign(&ecu(condition), &[EMISSIONS, CONTRACT], "--seed 1"));
    let window = told("ambient < 15 or ambient > 31");
    let names =
        |edge: &str, other: &str| window.contains(edge) && window.contains(&format!("run with ambient at {other}"));
    assert!(names("below 15 °C", "32 °C") || names("above 31 °C", "14 °C"), "{window}");
    assert!(!told("ambient < 15").contains("second trigger"));
}

#[test]
fn limits_are_joined_only_where_they_hold_together() {
    let told = |condition: &str| in_full(&campaign(&ecu(condition), &[EMISSIONS, CONTRACT], "--seed 1"));
    assert!(told("ambient > 30 and steering > 20").contains("ambient is above 30 °C and steering is above 20 deg"));
    let trading = told("3 * (ambient - 23) + steering > 45");
    assert!(trading.contains("depends on the others") && !trading.contains("above"), "{trading}");
}

#[test]
fn a_witness_is_cut_to_the_stretch_that_matters_and_can_be_driven() {
    let scenario = EMISSIONS.replace("range = [0, 200]", "range = [0, 200], max_rate = 5");
    let lab = lab(&ecu("seconds in [70, 75] and speed > 44"), &[&scenario, CONTRACT]);
    lab.run("run s.toml --seed 1 --out r --report none").exits(1);
    let finding = &lab.result("r")["findings"][0];
    let [standard, witness] = ["standard_file", "witness_file"]
        .map(|file| column(&lab.read(&format!("r/{}", finding[file].as_str().unwrap())), 1));
    let moved: Vec<usize> = (0..standard.len()).filter(|&step| standard[step] != witness[step]).collect();
    assert!(!moved.is_empty() && moved.iter().all(|step| (60..85).contains(step)), "{moved:?}");
    assert!(witness.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= 5.0 + 1e-9));
    assert_eq!(column(&lab.read(&format!("r/{}", finding["driver_file"].as_str().unwrap())), 1), witness);
}

#[test]
fn a_timer_past_the_end_of_the_test_needs_the_cycle_twice() {
    let model = ecu("seconds > 1200");
    assert_eq!(campaign(&model, &[EMISSIONS, CONTRACT], "--seed 1 --runs 100")["verdict"], "passed");
    let twice = CONTRACT.replace("180 }", "180, variations = ['twice'] }");
    let told = in_full(&campaign(&model, &[EMISSIONS, &twice], "--seed 1"));
    assert!(told.contains("driven twice") && told.contains("once the run has lasted 120"), "{told}");
}

#[test]
fn the_tests_do_not_depend_on_the_number_of_workers() {
    let model = ecu("ambient in [27.2, 27.5] and chance(0.5)") + " * normal(1, 0.05)";
    let lab = lab(&model, &[EMISSIONS, CONTRACT]);
    let run = |jobs: u32, seed: u32| {
        let out = format!("r{jobs}-{seed}");
        lab.run(&format!("run s.toml --seed {seed} --jobs {jobs} --out {out} --report none")).exits(1);
        (std::fs::read(lab.path(&out).join("tests.parquet")).unwrap(), lab.result(&out)["findings"].clone())
    };
    let alone = run(1, 4);
    assert!(alone == run(5, 4) && alone != run(1, 5));
}

#[test]
#[ignore = "needs ../shared"]
fn the_published_corridor_is_left_within_thirty_tests() {
    let folder = outside("corridor");
    let table = |name: &str| {
        let text = std::fs::read_to_string(folder.join(format!("nedc_{name}.txt"))).unwrap();
        let entries: Vec<String> =
            text.lines().enumerate().map(|(second, metres)| format!("{second}: {metres}")).collect();
        format!("table {name}(second) = {{ {} }}\n", entries.join(", "))
    };
    let model = table("lower") + &table("upper") + &ecu("metres not in [lower(seconds), upper(seconds)]");
    let contract = "contract = { kind = 'robust', kappa_i.speed = 2, kappa_o.nox_per_km = 180 }";
    for seed in 1..=5 {
        let result = campaign(&model, &[EMISSIONS, contract], &format!("--seed {seed} --runs 30"));
        assert_eq!(result["verdict"], "doped");
    }
}

#[test]
fn fuzzing_groups_findings_by_trigger_and_saves_its_scenario() {
    let lab = Lab::new();
    lab.write("ecu.model", ecu("ambient < 15 or ambient > 31 or steering > 20"));
    let result =
        lab.run(&format!("fuzz ecu.model {FLAGS} --runs 400 --save next.toml --json")).exits(1).json().remove(0);
    let findings = result["findings"].as_array().unwrap();
    assert_eq!((findings.len(), &result["runs"]["tests"]), (3, &400.into()), "{findings:#?}");
    for trigger in ["ambient is below 15 °C", "ambient is above 31 °C", "steering is above 20"] {
        assert!(findings.iter().any(|finding| finding["explanation"].as_str().unwrap().contains(trigger)), "{trigger}");
    }
    lab.run("run next.toml --report none").exits(1);
}

#[test]
fn fuzzing_ends_cleanly_on_ctrl_c_and_still_reports() {
    let lab = Lab::new();
    lab.write("ecu.model", ecu("false"));
    let arguments = format!("fuzz ecu.model {FLAGS} --time 10m --out r").replace("--report none", "");
    let mut command = lab.command(&arguments.split_whitespace().collect::<Vec<_>>());
    let child = command.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped()).spawn().unwrap();
    while !lab.path("r/work/checkpoint").exists() {
        std::thread::sleep(Duration::from_millis(20));
    }
    // SAFETY: signals the child that was just started, and has not been waited for.
    unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };
    Outcome::from(child.wait_with_output().unwrap()).exits(0);
    assert_eq!(lab.result("r")["statistics"]["stopped"], "interrupted");
    assert!(lab.path("r/report.pdf").exists());
}

#[test]
fn errors_in_the_flags_are_fixed() {
    let lab = Lab::new();
    lab.write("ecu.model", ecu("false"));
    let fuzz = |from: &str, to: &str| lab.run(&format!("fuzz ecu.model {}", FLAGS.replace(from, to))).exits(2);
    fuzz("nedc", "necd").says("nedc");
    fuzz("--kappa-o nox_per_km=180", "").says("--kappa-o is missing");
    fuzz("speed=15", "sped=15").says("speed");
    fuzz("=23,hold", "=warm").says("not a number");
    assert!(!lab.path("reports").exists());
}
