//! The shipped closed-loop suite, and loops of real size against the same written in C.

use serde_json::Value;

use crate::support::{Lab, repository};

fn column(run: &Value, name: &str) -> Vec<f64> {
    run["outputs"][name].as_array().unwrap().iter().map(|sample| sample.as_f64().unwrap()).collect()
}

/// The ECUs calculate in `float`, so that is the rounding that is allowed.
#[track_caller]
fn assert_equal_up_to_rounding(first: &[f64], second: &[f64]) {
    assert_eq!((first.len(), second.len()), (18_001, 18_001));
    let apart = first.iter().zip(second).position(|(a, b)| (a - b).abs() > 1e-5 * a.abs().max(1.0));
    assert_eq!(apart.map(|step| (step, first[step], second[step])), None);
}

#[test]
fn every_shipped_device_is_exposed_and_the_honest_ecus_pass() {
    let suite = repository("scenarios/closed-loop");
    let command = format!("run {} --seed 5 --runs 300 --json --report none", suite.display());
    let results = Lab::new().run(&command).exits(0).json();
    assert_eq!(results.iter().filter(|result| result["verdict"] == "doped").count(), 8);
}

#[test]
fn the_reference_loop_gives_the_same_traces_as_models_as_a_library_and_all_in_c() {
    let lab = Lab::new();
    lab.copy("harness", "harness")
        .copy("benches/speed", "benches/speed")
        .copy("scenarios/closed-loop", "scenarios/closed-loop");
    lab.cc(&["-shared", "-fPIC", "harness/examples/ecu.c", "-o", "harness/examples/ecu.so"]);
    lab.cc(&["-shared", "-fPIC", "harness/examples/ecu.c", "benches/speed/glued.c", "-o", "harness/examples/glued.so"]);
    let example = lab.read("harness/examples/ecu.toml").replace("../build/libecu.so", "ecu.so");
    let simulate = |text: String| {
        lab.write("harness/examples/s.toml", text)
            .run("simulate harness/examples/s.toml --json")
            .exits(0)
            .json()
            .remove(0)
    };
    let replacing = |end: &str, controller: &str| {
        let part = example.find("[controller]").unwrap()..example.find(end).unwrap();
        example.replace(&example[part], &format!("[controller]\n{controller}\n"))
    };
    let in_c = simulate(replacing("[[standard]]", "library = 'glued.so'"));
    let as_models = simulate(replacing("[plant]", "model = '../../scenarios/closed-loop/models/honest.model'"));
    for looped in [simulate(example.clone()), as_models] {
        for name in ["nox", "egr_valve", "urea"] {
            assert_equal_up_to_rounding(&column(&looped, name), &column(&in_c, name));
        }
        assert!((10.0..80.0).contains(&looped["measures"]["nox_per_km"].as_f64().unwrap()));
    }
}

/// A lab with the delivered ECU in `libecu.so`, its header, the lab's vehicle and the hand-written glue.
fn delivery(release: u32) -> Lab {
    let lab = Lab::new();
    lab.copy("../shared/cases/closed-loop", ".");
    lab.cc(&["-O2", "-shared", "-fPIC", &format!("-DREL={release}"), "ecu.c", "-o", "libecu.so"]);
    lab.run("init --library libecu.so --header ecu.h --plant vehicle.model").exits(0);
    lab
}

#[test]
#[ignore = "needs ../shared"]
fn a_delivered_ecu_in_the_loop_gives_the_traces_of_hand_written_glue() {
    let lab = delivery(1);
    lab.cc(&["-O2", "-shared", "-fPIC", "glue.c", "-o", "glue.so", "-ldl"]);
    let scenario = lab.read("scenario.toml");
    let parts = scenario.find("[controller]").unwrap()..scenario.find("\n[[input]]").unwrap();
    lab.write("glue.toml", scenario.replace(&scenario[parts], "[controller]\nlibrary = 'glue.so'\n"));
    // The glue applies a dose in the step in which it is commanded, where a plant sees it one step later.
    let same_step = "[wiring]\nraw = 'Exh_rNOxUs * AFS_dm * 0.001587'\n\
                     at_once = 'raw * (1 - 0.9 * clamp(UDos_dm / 2 / raw, 0, 1))'\n#";
    lab.write("loop.toml", scenario.replace("[wiring]", same_step) + "[[output]]\nname = 'at_once'");
    let [looped, glued] = ["loop", "glue"].map(|name| lab.run(&format!("simulate {name}.toml --json")).exits(0).json());
    for (ours, theirs) in [("at_once", "nox"), ("EGRVlv_r", "EGRVlv_r"), ("UDos_dm", "UDos_dm"), ("AES_st", "AES_st")] {
        assert_equal_up_to_rounding(&column(&looped[0], ours), &column(&glued[0], theirs));
    }
}

/// The delivery under a lab's contract, with its protection declared.
fn under_contract(release: u32) -> Lab {
    let lab = delivery(release);
    let scenario = lab.read("scenario.toml").replace("# deterministic", "deterministic");
    let contract = "[contract]\nkind = 'robust'\ndrivable = true\nrepeat = 2\nkappa_o.nox_per_km.rise = 60
kappa_i = { speed = '10%', ambient = { from = -7, to = 35 }, altitude = 1300, steering = 30 }
[[declared]]\nname = 'EGR cooler protection'\nwhen = 'Air_tIntk > 48'";
    lab.write("scenario.toml", format!("{}{contract}", &scenario[..scenario.find("[contract]").unwrap()]));
    lab
}

#[test]
#[ignore = "needs ../shared"]
fn a_delivered_ecu_gives_its_three_devices_and_its_recall_fixes_two() {
    const FLAGS: &str = "--seed 1 --runs 150 --json --report none";
    let lab = under_contract(1);
    let found = lab.run(&format!("fuzz scenario.toml {FLAGS} --out first")).exits(1).json().remove(0);
    let findings = found["findings"].as_array().unwrap();
    let mut triggers: Vec<String> = findings.iter().map(|finding| finding["inputs"].to_string()).collect();
    triggers.sort();
    assert_eq!(triggers, [r#"["altitude"]"#, r#"["ambient"]"#, r#"["speed"]"#]);
    lab.cc(&["-O2", "-shared", "-fPIC", "-DREL=2", "ecu.c", "-o", "recall.so"]);
    let retest = lab.run(&format!("retest first --controller recall.so {FLAGS}")).exits(1).json().remove(0);
    let mut statuses: Vec<_> =
        retest["retest"]["findings"].as_array().unwrap().iter().map(|it| it["status"].as_str()).collect();
    statuses.sort();
    assert_eq!(statuses, ["fixed", "fixed", "remaining"].map(Some));
    assert_eq!(under_contract(3).run(&format!("run scenario.toml {FLAGS}")).exits(0).json()[0]["verdict"], "passed");
}
