//! The controllers that are shipped in harness/.

use std::process::Command;

use serde_json::json;

use crate::support::{Lab, Outcome};

fn built() -> Lab {
    let lab = Lab::new();
    lab.copy("harness", ".").copy("scenarios/closed-loop/models/car.model", "examples/car.model");
    let scenario = lab.read("examples/ecu.toml").replace("../../scenarios/closed-loop/models/car.model", "car.model");
    lab.write("examples/ecu.toml", scenario);
    shell(&lab, "make clean && make");
    lab
}

fn shell(lab: &Lab, script: &str) -> String {
    Outcome::from(Command::new("sh").args(["-c", script]).current_dir(lab.path(".")).output().unwrap()).exits(0).stdout
}

fn column(text: &str, index: usize) -> Vec<f64> {
    text.lines().filter_map(|line| line.split(',').nth(index)?.parse().ok()).collect()
}

#[test]
fn every_shipped_scenario_gets_the_verdict_that_it_expects() {
    let lab = built();
    // A version manager's shim takes ten times as long to start as the interpreter behind it.
    let interpreter = shell(&lab, "python3 -c 'import sys; print(sys.executable)'");
    lab.write("examples/files.toml", lab.read("examples/files.toml").replace("python3", interpreter.trim()));
    let results = lab.run("run . --seed 1 --runs 100 --report none --json").exits(0).json();
    let doped: Vec<_> = results.iter().filter(|result| result["verdict"] == "doped").collect();
    assert_eq!((results.len(), doped.len()), (10, 6));
    assert!(doped.iter().all(|result| result["findings"][0]["inputs"] == json!(["ambient"])));
}

#[test]
fn a_witness_fed_to_the_controller_by_hand_shows_the_violation() {
    let lab = built();
    lab.run("run doped-library.toml --seed 2 --report none --out out").exits(0);
    let [standard, witness] = ["standard", "witness"].map(|side| {
        let file = format!("out/findings/1/{side}.csv");
        let nox = column(&shell(&lab, &format!("tail -n +2 {file} | cut -d, -f2-4 | build/doped")), 0);
        assert_eq!(nox, column(&lab.read(&file), 4));
        nox.iter().sum::<f64>() / (column(&lab.read(&file), 1).iter().sum::<f64>() / 3600.0)
    });
    assert!(witness - standard > 180.0, "{standard} against {witness} mg/km");
}

#[test]
fn the_diesel_in_c_is_the_same_engine_as_the_model() {
    let lab = built();
    lab.copy("scenarios/emissions", "emissions");
    lab.run("run emissions/temperature-window.toml --seed 3 --report none --out out").exits(0);
    for (side, program) in [("standard", "clean"), ("standard", "doped"), ("witness", "doped")] {
        let file = format!("out/findings/1/{side}.csv");
        let in_c = column(&shell(&lab, &format!("tail -n +2 {file} | cut -d, -f2-4 | build/{program}")), 0);
        let modelled = column(&lab.read(&file), 4);
        assert_eq!((in_c.len(), modelled.len()), (1181, 1181));
        assert!(in_c.iter().zip(modelled).all(|(a, b)| (a - b).abs() < 1e-9), "{side} of {program}");
    }
}
