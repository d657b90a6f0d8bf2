//! `drivable`, `repeat` and `per_phase`, in campaigns and on recordings.

use serde_json::{Value, json};

use crate::support::Lab;

/// A car whose NOx is `factor` times the usual, given the `seconds` and the `km` so far.
fn car(factor: &str) -> String {
    format!(
        "input ambient, speed\noutput nox\nstate seconds := 0\nstate km := 0\nstate before := 0\nstate jolts := 0
        km := km + speed * dt / 3600
        seconds := seconds + dt
        if abs(speed - before) > 7 * dt then jolts := jolts + 1 end
        before := speed
        nox := speed / 60 * ({factor})"
    )
}

/// NOx is 60 mg/km on the NEDC, and may rise by 30. The speed is not the first input.
fn scenario(measure: &str, standard: &str, contract: &str) -> String {
    format!(
        "controller.model = 'car.model'
        input = [{{ name = 'ambient', unit = 'degC', hold = true }}, {{ name = 'speed', unit = 'km/h', range = [0, 200] }}]
        output = [{{ name = 'nox', unit = 'mg/s' }}]
        [[measure]]\nname = 'nox_per_km'\nunit = 'mg/km'\nvalue = 'integral(nox) / integral(speed / 3600)'\n{measure}
        [[standard]]\ninputs = {{ ambient = 23, speed = {{ cycle = 'nedc' }} }}\n{standard}
        [contract]\nkind = 'robust'\nkappa_i = {{ speed = 10, ambient = 5 }}\nkappa_o.nox_per_km.rise = 30\n{contract}"
    )
}

fn lab(factor: &str, scenario: &str) -> Lab {
    let lab = Lab::new();
    lab.write("car.model", car(factor)).write("scenario.toml", scenario);
    lab
}

fn run(lab: &Lab, exit: i32) -> Value {
    lab.run("run --seed 1 --runs 150 --json --report none --out out").exits(exit).json().remove(0)
}

fn column(csv: &str, index: usize) -> Vec<f64> {
    csv.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

#[test]
fn a_car_that_only_minds_impossible_driving_is_not_accused() {
    let jolted = "if jolts > 0 or (seconds < 9 and speed > 0) then 5 else 1";
    run(&lab(jolted, &scenario("", "", "")), 1);
    run(&lab(jolted, &scenario("", "", "drivable = true")), 0);
}

#[test]
fn a_shrunk_witness_can_be_driven() {
    let lab = lab("if speed > 124 then 100 else 1", &scenario("", "", "drivable = true"));
    run(&lab, 1);
    let [standard, witness] =
        ["standard", "witness"].map(|side| column(&lab.read(&format!("out/findings/1/{side}.csv")), 2));
    let offsets: Vec<f64> = witness.iter().zip(&standard).map(|(witness, standard)| witness - standard).collect();
    assert!(witness.iter().any(|speed| *speed > 124.0));
    assert!(offsets.windows(2).all(|two| (two[1] - two[0]).abs() <= 1.5 + 1e-9));
    assert!(standard.iter().zip(&witness).all(|(standard, witness)| (*standard == 0.0) == (*witness == 0.0)));
}

#[test]
fn a_late_switch_is_not_diluted_by_the_passes_before_it() {
    // Over all four passes this is a rise of 10 mg/km, and in the last of 39.
    let late = "if seconds > 3 * 1181 then 1.65 else 1";
    run(&lab(late, &scenario("", "", "repeat = 3")), 0);
    let lab = lab(late, &scenario("", "", "repeat = 4"));
    let result = run(&lab, 1);
    assert!((result["findings"][0]["figures"]["test_value"].as_f64().unwrap() - 99.0).abs() < 1e-6);
    assert_eq!(column(&lab.read("out/findings/1/driver.csv"), 2).len(), 4 * 1181);
    lab.run("replay out").exits(1).says("confirmed the finding");
}

#[test]
fn a_pass_in_the_middle_is_judged_and_the_witness_ends_with_it() {
    let lab = lab("if seconds > 1181 and seconds <= 2 * 1181 then 2 else 1", &scenario("", "", "repeat = 5"));
    run(&lab, 1);
    assert_eq!(column(&lab.read("out/findings/1/driver.csv"), 2).len(), 2 * 1181);
}

#[test]
fn a_declared_strategy_excuses_the_pass_in_which_it_applies_and_no_other() {
    let declared = "repeat = 3\n[[declared]]\nname = 'Protection'\nwhen = 'speed > 125'";
    let fast = |rest: &str| format!("if speed > 125 then 100 else {rest}");
    run(&lab(&fast("1"), &scenario("", "", declared)), 0);
    run(&lab(&fast("if seconds > 2 * 1181 then 2 else 1"), &scenario("", "", declared)), 1);
}

#[test]
fn a_rise_in_one_phase_shows_only_under_per_phase() {
    let urban = "if ambient < 20 and seconds < 780 then 1.8 else 1";
    run(&lab(urban, &scenario("", "", "")), 0);
    let result = run(&lab(urban, &scenario("per_phase = true", "", "repeat = 2")), 1);
    assert_eq!(result["findings"][0]["figures"]["output"], "nox_per_km_urban");
    let names: Vec<&Value> = result["measures"].as_array().unwrap().iter().map(|measure| &measure["name"]).collect();
    assert_eq!(json!(names), json!(["nox_per_km", "nox_per_km_urban", "nox_per_km_extra_urban"]));

    let own = scenario("per_phase = true", "phases = { start = 195, rest = 985 }", "");
    let result = run(&lab("if ambient < 20 and seconds < 195 then 2 else 1", &own), 1);
    assert_eq!(result["findings"][0]["figures"]["output"], "nox_per_km_start");
    assert!((result["findings"][0]["figures"]["test_value"].as_f64().unwrap() - 120.0).abs() < 1e-6);
}

#[test]
fn keys_that_cannot_be_honoured_are_refused_by_name() {
    let refused = |text: String, command: &str, words: &str| drop(lab("1", &text).run(command).exits(2).says(words));
    for (measure, contract, key) in
        [("", "drivable = true", "`drivable`"), ("", "repeat = 2", "`repeat`"), ("per_phase = true", "", "`per_phase`")]
    {
        refused(scenario(measure, "", contract), "check", &format!("does not support {key}"));
    }
    let with_speed = |speed: &str, contract: &str| scenario("", "", contract).replace("{ cycle = 'nedc' }", speed);
    refused(with_speed("[5, 5]", "drivable = true"), "run", "`drivable` needs a driving cycle");
    refused(with_speed("[0, 1, 2]", "drivable = true\nrepeat = 2"), "run", "jump from 2 km/h back to 0 km/h");
    refused(scenario("", "phases = { a = 780, b = 1180 }", ""), "run", "the phases add up to");
    refused(scenario("per_phase = true", "", "").replace("nedc", "us06"), "run", "no standard has any");
    refused(scenario("per_phase = true", "", "variations = ['reordered']"), "run", "reordered");
}

/// A log of the NEDC, once for each of `factors` on its NOx, with `pause` seconds at rest before each pass.
fn log(factors: &[f64], pause: usize) -> String {
    let nedc = column(&std::fs::read_to_string(crate::support::repository("src/trace/cycles/nedc.csv")).unwrap(), 1);
    let pass = |factor: &f64| {
        [&vec![0.0; pause], &nedc[1..]].concat().into_iter().map(|speed| (speed, *factor)).collect::<Vec<_>>()
    };
    let rows = [(0.0, 1.0)].into_iter().chain(factors.iter().flat_map(pass)).enumerate();
    let lines = rows.map(|(time, (speed, factor))| format!("{time},23,{speed},{}\n", speed / 60.0 * factor));
    "time,ambient,speed,nox\n".to_owned() + &lines.collect::<String>()
}

#[test]
fn each_pass_of_a_recording_is_judged_on_its_own() {
    let lab = lab("1", &scenario("per_phase = true", "recording = 'standard.csv'", "repeat = 4\ndrivable = true"));
    lab.write("standard.csv", log(&[1.0], 0));
    let judge = |text: String, flags: &str, exit: i32| {
        let outcome =
            lab.write("drive.csv", text).run(&format!("monitor scenario.toml drive.csv --json --report none {flags}"));
        let result = outcome.exits(exit).json().remove(0);
        let passes = result["monitor"]["passes"].as_array().unwrap().iter();
        passes.map(|pass| format!("{} {}", pass["start"], pass["verdict"].as_str().unwrap())).collect::<Vec<_>>()
    };
    assert_eq!(judge(log(&[1.1, 1.1, 1.6], 0), "", 1), ["0.0 passed", "1180.0 passed", "2360.0 doped"]);
    assert_eq!(judge(log(&[1.1, 1.2], 30), "--start auto", 0), ["30.0 passed", "1240.0 passed"]);
    assert!(judge(log(&[1.1], 0), "", 0).is_empty());
    // The fifth pass is outside the contract, so it accuses no one, and the recording does not pass either.
    assert_eq!(judge(log(&[1.1, 1.1, 1.1, 1.1, 3.0], 0), "", 4).len(), 4);
}

#[test]
fn a_recording_that_was_driven_too_hard_accuses_no_one() {
    let surge = |(row, line): (usize, &str)| {
        let cells: Vec<&str> = line.split(',').collect();
        let speed = cells[2].parse::<f64>().ok().filter(|speed| *speed > 20.0);
        let speed = speed.map_or(cells[2].to_owned(), |speed| (speed + 9.0 * (row as f64).sin()).to_string());
        format!("{},{},{speed},{}\n", cells[0], cells[1], cells[3])
    };
    let judge = |contract: &str| {
        let lab = lab("1", &scenario("", "recording = 'standard.csv'", contract));
        lab.write("standard.csv", log(&[1.0], 0));
        lab.write("drive.csv", log(&[2.0], 0).lines().enumerate().map(surge).collect::<String>());
        lab.run("monitor scenario.toml drive.csv --report none")
    };
    judge("").exits(1);
    judge("drivable = true").exits(4).says("driven harder");
}
