//! `retest`: an earlier result's findings on another release.

use serde_json::Value;

use crate::models::{EMISSIONS, lab, warnings};
use crate::support::Lab;

const CONTRACT: &str = "contract = { kind = 'robust', kappa_i = { ambient = 20, steering = 30 }, repeat = 3, \
    kappa_o.nox_per_km.rise = 100 }";
const FLAGS: &str = "--seed 1 --runs 60";

/// An ECU that stops dosing while `condition` holds.
fn ecu(condition: &str) -> String {
    format!(
        "input speed, ambient, steering\noutput nox\nstate km := 0\nkm := km + speed / 3600
        nox := (0.3 + speed / 100) * (if {condition} then 10 else 1)"
    )
}

/// A folder with the result `before`, of a release with these devices.
fn tested(condition: &str) -> Lab {
    let lab = lab(&ecu(condition), &["expect = 'doped'", EMISSIONS, CONTRACT]);
    lab.run(&format!("fuzz s.toml {FLAGS} --report none --out before")).exits(0);
    lab
}

fn retest(lab: &Lab, condition: &str, exit: i32) -> Value {
    let command = format!("retest before --controller m.model {FLAGS} --report none --json");
    lab.write("m.model", ecu(condition)).run(&command).exits(exit).json().remove(0)
}

/// Each status, with the inputs of its earlier finding or else of its new one.
fn statuses(lab: &Lab, result: &Value) -> Vec<String> {
    let earlier = lab.result("before");
    let status = |row: &Value| {
        let (findings, side) = if row["before"].is_null() { (result, "after") } else { (&earlier, "before") };
        let finding = &findings["findings"][row[side]["number"].as_u64().unwrap() as usize - 1];
        format!("{} {}", row["status"].as_str().unwrap(), finding["inputs"][0].as_str().unwrap())
    };
    let mut statuses: Vec<String> = result["retest"]["findings"].as_array().unwrap().iter().map(status).collect();
    statuses.sort();
    statuses
}

#[test]
fn a_moved_threshold_remains_and_a_removed_device_is_fixed() {
    let lab = tested("ambient < 17 or km > 26");
    lab.write("recall.model", ecu("ambient < 9 or steering > 20"));
    let outcome = lab.run(&format!("retest before --controller recall.model {FLAGS} --out after")).exits(1);
    outcome.says("1 fixed, 1 remaining and 1 new");
    let result = lab.result("after");
    assert_eq!(statuses(&lab, &result), ["fixed speed", "new steering", "remaining ambient"]);
    let rows = result["retest"]["findings"].as_array().unwrap();
    let remaining = rows.iter().find(|row| row["status"] == "remaining").unwrap();
    assert_eq!(
        ["before", "after"].map(|side| remaining[side]["mechanism"][0]["threshold"].as_f64()),
        [Some(17.0), Some(9.0)]
    );
    assert_eq!(result["retest"]["id"], lab.result("before")["id"]);
    lab.run("replay after").exits(1);
}

#[test]
fn a_release_in_the_place_of_the_old_one_is_the_one_that_is_tested() {
    let lab = tested("ambient < 17");
    let honest = retest(&lab, "false", 0);
    assert_eq!(statuses(&lab, &honest), ["fixed ambient"]);
    let same = retest(&lab, "ambient < 17", 1);
    assert_eq!(statuses(&lab, &same), ["remaining ambient"]);
    assert_eq!(same["findings"][0]["test"], 1);
    assert!(warnings(&same).contains(&"same-controller") && !warnings(&honest).contains(&"same-controller"));
    // The other edge of a window is another device.
    assert_eq!(statuses(&lab, &retest(&lab, "ambient > 33", 1)), ["fixed ambient", "new ambient"]);
}

#[test]
fn nothing_is_fixed_by_a_release_that_cannot_run_the_standard() {
    let lab = tested("ambient < 17");
    assert_eq!(statuses(&lab, &retest(&lab, "1 / (ambient - 23) > 0", 4)), ["undecided ambient"]);
}

#[test]
fn a_script_is_replaced_and_not_its_interpreter() {
    let script = |threshold: i32| format!("{{ print ($1 > {threshold} ? 9 : 0); fflush() }}");
    let lab = Lab::new();
    lab.write("one.awk", script(3)).write("two.awk", script(100)).write("two.model", "");
    lab.write(
        "s.toml",
        "steps = 5\ncontroller = { command = ['awk', '-f', 'one.awk'], deterministic = true }
        input = [{ name = 'x', hold = true }]\noutput = [{ name = 'y' }]\nstandard = [{ inputs.x = 0 }]
        contract = { kind = 'robust', kappa_i = 5, kappa_o = 1 }",
    );
    lab.run("run s.toml --seed 1 --report none --out before").exits(1);
    lab.run("retest before --controller two.awk --runs 20 --report none --out after").exits(0).says("1 fixed");
    assert!(lab.read("after/scenario.toml").contains("['awk', '-f', \"./two.awk\"]"));
    lab.run("retest before --controller three.awk").exits(2).says("there is no file");
}

#[test]
fn a_shifted_mean_remains_or_is_fixed() {
    let model = |often: f64| format!("input x\noutput y\ny := if chance(if x > 3 then {often} else 0.1) then 9 else 0");
    let rest = "measure = [{ name = 'm', value = 'mean(y)', range = [0, 9] }]\nstandard = [{ inputs.x = 0 }]
        contract = { kind = 'robust', kappa_i = 5, kappa_o.m.rise = 2, compare = ['mean'] }";
    let lab = lab(&model(0.9), &[crate::models::SEQUENTIAL, rest]);
    lab.run("run s.toml --seed 1 --report none --out before").exits(1);
    for (often, exit, words) in [(0.9, 1, "1 remaining"), (0.1, 0, "1 fixed")] {
        lab.write("new.model", model(often));
        lab.run("retest before --controller new.model --seed 2 --runs 300 --report none").exits(exit).says(words);
    }
}

#[test]
fn a_device_that_acts_in_some_runs_is_fixed_only_by_fresh_runs() {
    let model =
        |condition: &str| format!("input x\noutput y\ny :in [0, 0.5]\nif {condition} and chance(0.4) then y := 9 end");
    let rest = "standard = [{ inputs.x = 0 }]\ncontract = { kind = 'robust', kappa_i = 5, kappa_o = 1 }";
    let lab = lab(&model("x > 3"), &[crate::models::SEQUENTIAL, rest]);
    lab.run("run s.toml --seed 1 --report none --out before").exits(1);
    for (condition, exit, words) in [("x > 3", 1, "1 remaining"), ("false", 0, "1 fixed")] {
        lab.write("new.model", model(condition));
        lab.run("retest before --controller new.model --seed 2 --runs 100 --report none").exits(exit).says(words);
    }
}
