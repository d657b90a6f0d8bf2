//! FMUs under `init`, `run` and `check`.

use std::io::Write;
use std::process::Command;

use serde_json::json;
use zip::write::SimpleFileOptions;

use crate::support::{Lab, Outcome, repository};

/// A lab with `vendor/my ecu.fmu`.
fn lab(version: u8) -> Lab {
    lab_with(version, |description| description)
}

fn lab_with(version: u8, edit: impl Fn(String) -> String) -> Lab {
    let description = std::fs::read_to_string(repository(&format!("tests/controllers/fmu{version}.xml"))).unwrap();
    let lab = Lab::new();
    lab.copy("tests/controllers/fmu.c", "fmu.c").write("vendor/my ecu.fmu", "");
    lab.cc(&["-shared", "-fPIC", &format!("-DFMI={version}"), "fmu.c", "-o", "ecu.so"]);
    let system = if cfg!(target_vendor = "apple") { "darwin" } else { "linux" };
    let binary = format!("binaries/{}-{system}/ecu.{}", std::env::consts::ARCH, std::env::consts::DLL_EXTENSION);
    let mut zip = zip::ZipWriter::new(std::fs::File::create(lab.path("vendor/my ecu.fmu")).unwrap());
    for (name, content) in [
        ("modelDescription.xml", edit(description).into_bytes()),
        (&binary, std::fs::read(lab.path("ecu.so")).unwrap()),
        ("resources/stored.txt", b"1".to_vec()),
    ] {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(&content).unwrap();
    }
    zip.finish().unwrap();
    lab
}

fn init(lab: &Lab, folder: &str) {
    assert!(lab.command(&["init", folder, "--fmu", "vendor/my ecu.fmu"]).output().unwrap().status.success());
}

#[test]
fn init_names_the_fmu_as_seen_from_the_new_scenario() {
    let lab = lab(3);
    for (folder, path) in [(".", "vendor/my ecu.fmu"), ("vendor", "my ecu.fmu"), ("a/b", "../../vendor/my ecu.fmu")] {
        init(&lab, folder);
        assert!(lab.read(&format!("{folder}/scenario.toml")).contains(&format!("fmu = \"{path}\"")), "{folder}");
    }
    assert_eq!(lab.run("simulate a/b/scenario.toml --json").exits(0).json()[0]["outputs"]["y"][0], 100_100.0);
    lab.run("init elsewhere --fmu fmu.c").exits(2).says("is not an FMU");
    assert!(!lab.path("elsewhere").exists());
}

#[test]
fn check_branches_from_an_fmus_saved_states_up_to_the_length_of_a_test() {
    for version in [2, 3] {
        let lab = lab(version);
        let scenario = |kappa: u32| {
            format!(
                "steps = 5\ncontroller = {{ fmu = 'vendor/my ecu.fmu', deterministic = true }}\n\
                 input = [{{ name = 'x', range = [0, 3], grid = 1 }}]\noutput = [{{ name = 'total' }}]\n\
                 standard = [{{ where = 'G(x == 0)' }}]\ncontract = {{ kind = 'robust', kappa_i = 2, kappa_o = {kappa} }}"
            )
        };
        let check = |kappa, exit| {
            lab.write("s.toml", scenario(kappa)).run("check s.toml --json --report none").exits(exit).json().remove(0)
        };
        let bounded = check(10, 0);
        assert_eq!((&bounded["verdict"], &bounded["exhaustive"]["depth"]), (&"passed".into(), &5.into()));
        // Run from its start, it would have a state for each of the 364 sequences.
        assert!(bounded["exhaustive"]["states"].as_u64().unwrap() < 250, "{bounded}");
        assert_eq!(check(9, 1)["findings"][0]["step"], 4);
    }
}

#[test]
fn the_parameters_of_an_fmu_without_inputs_stand_in_for_them() {
    let lab = lab_with(2, |description| description.replace("causality=\"input\"", ""));
    init(&lab, ".");
    let result = &lab.run("run --seed 1 --runs 20 --report none --json").exits(0).json()[0];
    assert_eq!(result["runs"]["tests"], 20);
    let scenario: toml::Table = lab.read("scenario.toml").parse().unwrap();
    let gain = scenario["input"].as_array().unwrap().iter().find(|input| input["name"].as_str() == Some("gain"));
    assert_eq!(gain.unwrap()["hold"].as_bool(), Some(true));
}

/// Runs `command` on a contract that `y = 2 * x` keeps, with `x` within 10 of `standard`.
fn judge(lab: &Lab, command: &str, controller: &str, standard: u32) -> Outcome {
    let scenario = format!(
        "steps = 3\n[[input]]\nname = 'x'\nrange = [40, 120]\ngrid = 10\n[[output]]\nname = 'y'\ngrid = 1\n\
         [[standard]]\ninputs.x = {standard}\n[contract]\nkind = 'robust'\nkappa_i = 10\nkappa_o = 30\n\
         [statistics]\nrarity = 0.2\n[controller]\n{controller}"
    );
    lab.write("s.toml", scenario).run(&format!("{command} s.toml --report none --json"))
}

fn with_mischief(mischief: &str) -> String {
    format!("fmu = 'vendor/my ecu.fmu'\nenv.MISCHIEF = '{mischief}'")
}

const RUN: &str = "run --seed 1 --runs 40";
const CHECK: &str = "check";

#[test]
fn both_versions_get_the_right_verdicts_by_testing_and_by_checking() {
    for lab in [lab(2), lab(3)] {
        for (command, kept) in [(RUN, "passed"), (CHECK, "clean")] {
            assert_eq!(judge(&lab, command, &with_mischief("none"), 50).exits(0).json()[0]["verdict"], kept);
            let result = &judge(&lab, command, &with_mischief("doped"), 50).exits(1).json()[0];
            assert_eq!(result["findings"][0]["inputs"], json!(["x"]), "{command}");
        }
    }
}

#[test]
fn an_fmus_fault_is_a_finding_on_a_test_and_inconclusive_on_the_standard() {
    for lab in [lab(2), lab(3)] {
        for command in [RUN, CHECK] {
            for (mischief, kind) in [("error", "crash"), ("nan", "invalid-output")] {
                let result = &judge(&lab, command, &with_mischief(mischief), 100).exits(1).json()[0];
                assert_eq!(result["findings"][0]["kind"], kind, "{command}");
            }
            judge(&lab, command, &with_mischief("error"), 110).exits(4).says("too hot in gear 3 at 99.5 °C");
        }
    }
}

#[test]
fn an_fmu_that_a_process_can_use_only_once_passes() {
    let lab = lab(2);
    for mischief in ["once", "free"] {
        judge(&lab, RUN, &with_mischief(mischief), 50).exits(0).says("worn-process");
        judge(&lab, CHECK, &with_mischief(mischief), 50).exits(0);
    }
}

#[test]
fn an_fmu_exported_by_pythonfmu_gets_the_right_verdicts() {
    let lab = Lab::new();
    lab.copy("tests/controllers/python_fmu.py", "odometer.py");
    let exported = Command::new("pythonfmu").args(["build", "-f", "odometer.py"]).current_dir(lab.path("")).output();
    if exported.is_err() && std::env::var_os("CI").is_none() {
        return eprintln!("skipped: `pythonfmu` is not on PATH");
    }
    Outcome::from(exported.unwrap()).exits(0);
    let controller = "fmu = 'Odometer.fmu'\ndeterministic = true\ntimeout = '60s'";
    for command in [RUN, CHECK] {
        judge(&lab, command, controller, 50).exits(0);
    }
    let result = &judge(&lab, CHECK, controller, 100).exits(1).json()[0];
    assert!(result["findings"][0].to_string().contains("too fast"), "{result}");
}

#[test]
fn an_fmu_can_be_either_part_of_a_loop_and_units_must_agree() {
    let lab = lab(2);
    let renamed = [("x", "v"), ("y", "x"), ("count", "plant_count"), ("fast", "plant_fast")];
    let rename =
        |text: String, (old, new): &(&str, &str)| text.replace(&format!("name=\"{old}\""), &format!("name=\"{new}\""));
    let plant = lab_with(2, |description| renamed.iter().fold(description, rename));
    std::fs::copy(plant.path("vendor/my ecu.fmu"), lab.path("plant.fmu")).unwrap();
    lab.write("pass.model", "input v\noutput x\nx := v").write("echo.model", "input x\noutput y\ny := x");
    let simulate = |plant: &str, controller: &str| {
        let scenario = format!(
            "plant.{plant}\ncontroller.{controller}\nwiring = {{ gear = 0, 'pedals.brake' = false, mode = 1 }}
input = [{{ name = 'v', range = [0, 9] }}]\noutput = [{{ name = 'y' }}, {{ name = 'total' }}]
standard = [{{ inputs.v = [1, 2, 3] }}]\ncontract = {{ kind = 'robust', kappa_i = 1, kappa_o.y = 1 }}"
        );
        lab.write("s.toml", scenario).run("simulate s.toml --json")
    };
    let as_controller = simulate("model = 'pass.model'", "fmu = 'vendor/my ecu.fmu'").exits(0).json().remove(0);
    let as_plant = simulate("fmu = 'plant.fmu'", "model = 'echo.model'").exits(0).json().remove(0);
    assert_eq!(as_controller["outputs"]["total"], json!([1.0, 3.0, 6.0]));
    assert_eq!(as_plant["outputs"]["y"].as_array().unwrap(), as_controller["outputs"]["y"].as_array().unwrap());
    simulate("fmu = 'plant.fmu'", "fmu = 'vendor/my ecu.fmu'")
        .exits(2)
        .says("`x` is in mg/s from the plant, but in Tacho");
}
