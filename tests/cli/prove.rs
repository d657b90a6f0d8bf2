//! `dopetest prove`, with a real solver and with solvers that misbehave.

use std::fs::{Permissions, set_permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Lab, Outcome};

fn lab() -> Lab {
    let lab = Lab::new();
    lab.copy("scenarios/proofs", "proofs").copy("scenarios/paper", "paper");
    lab
}

/// A solver that names itself z3 and then runs `script`.
fn lab_with_solver(script: &str) -> Lab {
    let lab = lab();
    lab.write("solver", format!("#!/bin/sh\n[ \"$1\" = --version ] && exec echo Z3 version 1.0\n{script}\n"));
    set_permissions(lab.path("solver"), Permissions::from_mode(0o755)).unwrap();
    lab
}

#[test]
fn the_suite_gives_the_known_answers() {
    let results = lab().run("prove proofs --json --report none --timeout 5m").exits(0).json();
    assert_eq!(results.len(), 13);
    for result in results {
        assert_eq!(result["verdict"], result["expect"], "{result}");
        assert_eq!((result["basis"].as_str(), result["proof"]["arithmetic"].as_str()), (Some("proof"), Some("reals")));
    }
}

#[test]
fn a_trigger_that_the_grid_misses_is_found() {
    let lab = lab();
    assert_eq!(lab.run("check proofs/narrow-trigger.toml --json --report none").json()[0]["verdict"], "clean");
    lab.run("prove proofs/narrow-trigger.toml --out out").exits(0).says("DOPED").says("not floating point");
    let witness = lab.read("out/findings/1/witness.csv");
    let row: Vec<f64> = witness.lines().nth(1).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!((1.234567..=1.234568).contains(&row[1]) && (row[2] - 5.0 * row[1]).abs() < 1e-9, "{witness}");
    assert!(lab.path("out/report.pdf").exists());
}

#[test]
fn a_third_party_gets_the_same_answers_from_the_queries() {
    let lab = lab();
    let result = lab.run("prove proofs/dosing-loop.toml --out out --json --report none").exits(0).json().remove(0);
    assert_eq!(result["proof"]["loops"]["suffices"], true);
    let solver = result["proof"]["solver"].as_str().unwrap().split(' ').next().unwrap();
    let answers = result["proof"]["queries"].as_array().unwrap().iter().map(|query| {
        let file = lab.path("out").join(query["file"].as_str().unwrap());
        let answer = Outcome::from(Command::new(solver).arg(file).output().unwrap()).exits(0).stdout;
        assert_eq!(query["answer"], answer.trim());
        answer
    });
    assert_eq!(answers.collect::<Vec<_>>(), ["unsat\n", "unsat\n", "sat\n"]);
}

#[test]
fn without_a_solver_it_says_how_to_get_one() {
    let lab = lab();
    let without = |scenario| Outcome::from(lab.command(&["prove", scenario]).env("PATH", "/nowhere").output().unwrap());
    without("proofs").exits(2).says("pip install z3-solver");
    without("paper/reactive-ec-f.toml").exits(2).says("ec-reactive.model:9").says("`dopetest check`");
    lab.run("prove proofs --solver ./missing").exits(2).says("cannot start the solver");
    assert!(!lab.path("reports").exists());
}

#[test]
fn a_solver_that_gives_no_answer_proves_nothing() {
    for (script, said) in [
        ("echo unknown", "answered `unknown`"),
        ("echo '(error \"no\")'; echo unsat", "printed `(error"),
        ("kill -9 $$", "ended without an answer"),
        ("exec yes", "printed `y`"),
        ("echo unsat", "Nothing was judged"),
    ] {
        let lab = lab_with_solver(script);
        let outcome = lab.run("prove proofs/sequential-aec-f.toml --solver ./solver --report none");
        outcome.exits(1).says("INCONCLUSIVE").says(said);
    }
    let lab = lab_with_solver("exec sleep 600");
    lab.run("prove proofs/sequential-aec-f.toml --solver ./solver --timeout 100ms --report none")
        .says("ran out of time");
}

#[test]
fn a_counterexample_that_the_model_does_not_bear_out_accuses_nobody() {
    // Within the bound, outside the standard, outside the range, and unreadable.
    for values in ["(a 0) (b 1) (c 0) (d 1)", "(a 0) (b 2) (c 0) (d 0.5)", "(a 0) (b 1) (c 0) (d 9)", "(a b)"] {
        let lab = lab_with_solver(&format!("echo sat; echo '({values})'"));
        lab.run("prove proofs/sequential-aec-robust.toml --solver ./solver --report none").says("SUSPECTED");
    }
}
