//! `dopetest replay` and `dopetest report` on stored results.

use std::fs;

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::ecu::{CLEAN, COMMAND, DOPED, MODEL, scenario, warning_kinds};
use crate::support::Lab;

fn tested(controller: &str, window: i32) -> Lab {
    let lab = Lab::new();
    let exit = i32::from(window == DOPED);
    lab.ecu("lab", controller, window).run("run lab/ecu.toml --seed 1 --runs 50 --out r --report none").exits(exit);
    lab
}

/// Leaves only the result `r`, under the name `moved`.
fn move_away(lab: &Lab) {
    fs::rename(lab.path("r"), lab.path("moved")).unwrap();
    fs::remove_dir_all(lab.path("lab")).unwrap();
}

#[test]
fn a_noisy_finding_is_confirmed_again_from_a_moved_folder_alone() {
    let lab = tested(MODEL, DOPED);
    move_away(&lab);
    let manifest = lab.read("moved/manifest.sha256");
    let replay = &lab.run("replay moved --json --seed 2").exits(1).json()[0]["replay"];
    let again = &replay["findings"][0];
    assert_eq!(
        [&again["confirmed"], &again["identical"], &replay["id"]],
        [&json!(true), &json!(true), &lab.result("moved")["id"]]
    );
    assert_eq!(again["confirmation"]["frozen"], lab.result("moved")["findings"][0]["confirmation"]["frozen"]);
    assert!(again["confirmation"]["matched"]["runs"].as_u64().unwrap() > 40);
    lab.run("replay moved --verify-only").exits(0).says(replay["digest"].as_str().unwrap());
    assert_eq!((lab.read("moved/manifest.sha256"), lab.path("reports").exists()), (manifest, false));
}

#[test]
fn a_replay_can_be_kept_as_a_result_of_its_own() {
    let lab = tested(COMMAND, DOPED);
    lab.run("replay r --out again --report pdf").exits(1).says("The replay confirmed the finding");
    assert_ne!(lab.result("again")["id"], lab.result("r")["id"]);
    assert_eq!(lab.read("again/findings/1/witness.csv"), lab.read("r/findings/1/witness.csv"));
    lab.run("replay again").exits(1);
}

#[test]
fn altered_evidence_is_named() {
    let lab = tested(MODEL, DOPED);
    lab.run("report r --report png").exits(0);
    for line in lab.read("r/manifest.sha256").lines() {
        let name = line.split_once("  ").unwrap().1;
        let (path, content) = (format!("r/{name}"), fs::read(lab.path("r").join(name)).unwrap());
        lab.write(&path, [&content[..], b" "].concat()).run("replay r").exits(2).says(&format!("`{name}` was altered"));
        lab.write(&path, content);
    }
    lab.write("r/notes.txt", "").run("replay r --seed 2").exits(1).says("`notes.txt`");
    fs::remove_file(lab.path("r/tests.parquet")).unwrap();
    lab.run("report r").exits(2).says("`tests.parquet` is missing");
}

#[test]
fn a_changed_controller_is_named_and_a_moved_one_can_be_pointed_to() {
    let lab = tested(COMMAND, DOPED);
    fs::rename(lab.path("lab"), lab.path("elsewhere")).unwrap();
    lab.run("replay r").exits(2).says("ecu.awk` is missing").says("--controller-dir");
    lab.run("replay r --controller-dir elsewhere").exits(1);
    lab.ecu("lab", COMMAND, CLEAN).run("replay r").exits(2).says("ecu.awk` was altered");
    lab.run("replay r --verify-only").exits(0);
}

#[test]
fn a_model_that_changed_since_is_replayed_from_its_copy() {
    let lab = tested(MODEL, DOPED);
    let result = &lab.ecu("lab", MODEL, CLEAN).run("replay r --json --seed 2").exits(1).json()[0];
    assert_eq!(warning_kinds(result), ["original-changed"]);
}

#[test]
fn a_finding_that_does_not_recur_is_only_suspected() {
    // No hash covers a file that the controller opens by itself.
    let lab = Lab::new();
    let indirect = "command = ['sh', '-c', 'exec awk -F, -f ecu.awk'], deterministic = true";
    lab.ecu("lab", indirect, DOPED).run("run lab/ecu.toml --out r --report none").exits(1);
    lab.ecu("lab", indirect, CLEAN).run("replay r").exits(3).says("NOT confirmed").says("other outputs");
}

#[test]
fn every_finding_of_a_fuzz_is_run_again_and_a_crash_too() {
    let lab = Lab::new();
    lab.ecu("lab", COMMAND, DOPED).write("lab/ecu.awk", "$2 > 30 { exit 3 } { print ($2 < 17 ? 9 : 1) }");
    lab.run("fuzz lab/ecu.toml --seed 1 --runs 40 --out r --report none").exits(1);
    lab.run("replay r").exits(1).says("confirmed 2 of the 2 findings");
}

#[test]
fn a_finding_too_rare_for_sampling_is_put_to_the_checker_again() {
    let lab = Lab::new();
    let scenario = "steps = 1\ncontroller = { model = 'rare.model' }\ninput = [{ name = 'x', range = [0, 2], grid = 1 }]\n\
                    output = [{ name = 'y', grid = 1 }]\nstandard = [{ inputs = { x = 0 } }]\n\
                    contract = { kind = 'robust', kappa_i = 2, kappa_o = 1 }\nstatistics = { rarity = 0.2 }";
    let model = format!("input x\noutput y\nk :in {{{}9}}\ny := if x > 0 then k else 0", "0, ".repeat(39));
    lab.write("s.toml", scenario)
        .write("rare.model", model)
        .run("run s.toml --seed 1 --runs 400 --out r --report none")
        .exits(1);
    assert_eq!(lab.result("r")["basis"], "exhaustive");
    lab.run("replay r").exits(1).says("confirmed by the exhaustive checker");
}

#[test]
fn a_replay_exits_as_the_verdict_does_whatever_is_expected() {
    let lab = Lab::new();
    lab.ecu("lab/a", MODEL, CLEAN).ecu("lab/b", MODEL, DOPED);
    lab.write("lab/b/ecu.toml", scenario(MODEL) + "expect = 'doped'");
    lab.run("run lab --seed 1 --runs 50 --out r --report none").exits(0);
    lab.run("replay r/a-ecu").exits(0).says("no finding to run again");
    assert_eq!(lab.run("replay r --json --seed 2").exits(1).json().len(), 2);
}

#[test]
fn checks_and_proofs_are_decided_again_from_the_stored_model() {
    let cases = [
        ("check lab/paper/reactive-aec-robust.toml --semantics trace", "doped", 1),
        ("check lab/paper/reactive-ec-robust.toml", "clean", 0),
        ("prove lab/proofs/sequential-aec-f.toml", "doped", 1),
        ("prove lab/proofs/dosing-loop.toml", "clean", 0),
    ];
    for (command, verdict, exit) in cases {
        let lab = Lab::new();
        lab.copy("scenarios/paper", "lab/paper").copy("scenarios/proofs", "lab/proofs");
        lab.run(&format!("{command} --out r --report none")).exits(0);
        move_away(&lab);
        let result = &lab.run("replay moved --json").exits(exit).json()[0];
        assert_eq!([&result["verdict"], &result["replay"]["repeated"]], [&json!(verdict), &json!(true)], "{command}");
        assert_eq!(result["exhaustive"]["semantics"], lab.result("moved")["exhaustive"]["semantics"]);
    }
}

#[test]
fn a_recording_is_judged_again_from_its_copy_with_its_settings() {
    let lab = Lab::new();
    let scenario = "input = [{ name = 'x' }]\noutput = [{ name = 'y' }]\nstandard = [{ recording = 'standard.csv' }]\n\
                    contract = { kind = 'robust', kappa_i = 1, kappa_o = 1 }";
    lab.write("lab/s.toml", scenario).write("lab/standard.csv", "time,x,y\n0,1,1\n1,2,1\n2,3,1\n");
    lab.write("lab/test.csv", "time,x,y\n0,50,1\n1,1,1\n2,2,1\n3,3,7\n");
    lab.run("monitor lab/s.toml lab/test.csv --start 1 --out r --report none").exits(1);
    move_away(&lab);
    lab.run("replay moved --out again --report none").exits(1);
    assert_eq!(lab.result("again")["worst"], lab.result("moved")["worst"]);
    lab.run("replay again").exits(1);
}

#[test]
fn a_report_is_drawn_again_to_the_byte_after_a_move() {
    let lab = Lab::new();
    lab.ecu("lab", MODEL, DOPED).run("run lab/ecu.toml --seed 1 --out r").exits(1);
    move_away(&lab);
    lab.run("report moved --out print").exits(0);
    for name in ["report.pdf", "summary.png"] {
        let [first, again] = ["moved", "print"].map(|folder| fs::read(lab.path(folder).join(name)).unwrap());
        assert!(first == again, "{name}");
    }
}

#[test]
fn results_of_format_1_are_still_replayed_and_drawn() {
    let released = [
        ("run", "becb96b0bc81287ef8e8c64436970513a37434fe868f958b78ea8a2b1a5c5b3e"),
        ("check", "38b1b34dff2ef31da3753a51801977296bb56515e3c8df68067a33af9ae0e313"),
        ("prove", "9b203400ece2e630f4994d62bcfb47d5aa096db61f6bb26d2b32ff4e26479cc4"),
        ("monitor", "cabffbe2d7a195309e2c3c0b3eb026ee16b094e03690a14c2aaaf628cec833de"),
    ];
    for (command, digest) in released {
        let lab = Lab::new();
        lab.copy(&format!("tests/format-1/{command}"), "r");
        let manifest = Sha256::digest(lab.read("r/manifest.sha256"));
        assert_eq!(manifest.iter().map(|byte| format!("{byte:02x}")).collect::<String>(), digest);
        assert_eq!([&lab.result("r")["format"], &lab.result("r")["command"]], [&json!(1), &json!(command)]);
        assert_eq!(lab.run("replay r --json --seed 1").exits(1).json()[0]["replay"]["repeated"], true);
        lab.run("report r").exits(0).says("report.pdf");
    }
}
