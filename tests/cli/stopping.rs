//! Work that ends early, or cannot begin. Each hang here would outlast any test, so no clock is needed.

use std::process::Command;

use crate::ecu::{CLEAN, MODEL, finish, wait_until};
use crate::support::Lab;

/// It hangs, and says so in the file `hangs`, once the air is cooler than the standard's.
const HANGING: &str = "command = ['sh', 'hang.sh'], timeout = '100h', confinement.write = ['hangs']";
const HANG: &str = r#"awk -F, '$2 < 22 { exit 1 } { print 1 }' || { echo >> hangs; sleep 400000; }"#;

#[test]
fn ctrl_c_gives_up_a_run_in_progress_and_holds_nothing_against_the_controller() {
    let lab = Lab::new();
    lab.ecu("lab", HANGING, CLEAN).write("lab/hang.sh", HANG).write("lab/hangs", "");
    let child = lab.start("run lab/ecu.toml --seed 1 --report none --out r");
    wait_until(|| !lab.read("lab/hangs").is_empty());
    assert!(Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success());
    finish(child).exits(4).says("interrupted");
    assert_eq!(lab.result("r")["findings"], serde_json::json!([]));
}

#[test]
fn the_deadline_ends_a_run_that_never_would() {
    let lab = Lab::new();
    lab.ecu("command", "command = ['sleep', '400000'], timeout = '100h'", CLEAN);
    lab.ecu("model", &format!("{MODEL}, timeout = '100h'"), CLEAN);
    lab.write("model/ecu.model", "input speed, ambient\noutput nox\nwhile true do nox := nox + 1 end");
    for folder in ["command", "model"] {
        lab.run(&format!("run {folder}/ecu.toml --deadline 300ms --report none")).exits(4).says("deadline has passed");
    }
    let scenario = lab.read("command/ecu.toml").replace("range =", "grid = 5, range =");
    lab.write("command/ecu.toml", scenario).run("check command/ecu.toml --deadline 300ms --report none").exits(4);
}

#[test]
fn the_deadline_ends_the_fall_back_checker() {
    let lab = Lab::new();
    let model = "input load, ambient\noutput nox\nstate a := 0 grid 0.01\nstate b := 0 grid 0.01\n\
                 a := a + (load - a) / 7\nb := b + (ambient - b) / 9\nnox := a + b / 10";
    let scenario = "controller.model = 'm.model'\nfallback.model = 'm.model'
input = [{ name = 'load', range = [0, 5], grid = 0.1 }, { name = 'ambient', range = [10, 40], grid = 0.1 }]
output = [{ name = 'nox' }]
standard = [{ inputs = { load = [1, 1, 2, 2, 3, 3, 4, 4, 3, 3, 2, 2, 1, 1, 0, 0], ambient = 23 } }]
contract = { kind = 'robust', kappa_i = { load = 1, ambient = 10 }, kappa_o = 15 }";
    lab.write("m.model", model).write("s.toml", scenario);
    lab.run("run s.toml --seed 1 --runs 100 --deadline 1s --report none").exits(4).says("interrupted");
}

#[test]
fn an_unwritable_junit_path_is_found_before_the_work() {
    let lab = Lab::new();
    lab.ecu("lab", HANGING, CLEAN).write("lab/hang.sh", HANG).write("lab/hangs", "").write("file", "");
    lab.run("run lab/ecu.toml --out r --junit file/deep/junit.xml").exits(2).says("cannot write `file/deep/junit.xml`");
    assert!(!lab.path("r").exists());
}

#[test]
fn a_run_that_could_not_start_leaves_its_folder_free() {
    let lab = Lab::new();
    lab.ecu("lab", "library = 'ecu.so'", CLEAN);
    let source = "double missing(void);\nvoid *dopetest_open(void) { return (void *)1; }\nvoid dopetest_close(void) {}\n\
                  int dopetest_step(void *state, const double *in, double *out) { *out = missing(); return 0; }";
    let build = |text: &str| _ = lab.write("ecu.c", text).cc(&["-shared", "-fPIC", "ecu.c", "-o", "lab/ecu.so"]);
    build(source);
    lab.run("run lab/ecu.toml --runs 20 --report none --out r").exits(2).says("cannot load the library");
    build(&source.replace("missing()", "1"));
    lab.run("run lab/ecu.toml --runs 20 --report none --out r").exits(0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_not_held_against_the_controller() {
    let lab = Lab::new();
    lab.ecu("lab", "command = ['sh', 'log.sh']", CLEAN);
    lab.write("lab/log.sh", "awk -F, '$2 < 22 { exit 1 } { print 1 }' || cat log.sh > /dev/full");
    lab.run("run lab/ecu.toml --seed 1 --report none").exits(2).says("a disk is full");
}

#[test]
fn the_limits_on_numbers_are_named_and_may_be_reached() {
    let lab = Lab::new();
    lab.write("m.model", "input x\noutput y\ny := x * 0.9");
    let run = |steps: &str, kappa: &str| {
        let scenario = format!(
            "steps = {steps}\ncontroller.model = 'm.model'\ninput = [{{ name = 'x', range = [-1e150, 1e150] }}]
output = [{{ name = 'y' }}]\nstandard = [{{ inputs.x = 1 }}]
contract = {{ kind = 'robust', kappa_i = {kappa}, kappa_o = 1e150 }}"
        );
        lab.write("s.toml", scenario).run("run s.toml --runs 50 --report none")
    };
    run("3", "1e150").exits(0);
    run("3", "1.1e150").exits(2).says("above the limit of 1e150");
    run("3", "1e-320").exits(2).says("below the limit of 1e-150");
    run("3", "inf").exits(2).says("must be a finite number");
    run("10000001", "1").exits(2).says("from 1 to 10000000");
}

#[test]
fn the_deadline_ends_a_solver_that_never_answers() {
    use std::os::unix::fs::PermissionsExt;
    let lab = Lab::new();
    let scenario = lab.copy("scenarios/proofs", "proofs").read("proofs/narrow-trigger.toml");
    lab.write("proofs/narrow-trigger.toml", scenario.replace("expect =", "# expect ="));
    lab.write("z3", "#!/bin/sh\n[ \"$1\" = --version ] && echo Z3 version 4.0 || exec sleep 400000\n");
    std::fs::set_permissions(lab.path("z3"), std::fs::Permissions::from_mode(0o755)).unwrap();
    lab.run("prove proofs/narrow-trigger.toml --solver ./z3 --timeout 100h --deadline 7s --report none")
        .exits(4)
        .says("putting questions to the solver, at most 4days")
        .says("interrupted");
}
