//! Nothing that was seen is dropped: cheats that caps, crashes, rounding, leaks or many parameters could hide.

use serde_json::Value;

use crate::models::{campaign, explanation, lab, warnings};
use crate::support::{Lab, whole};

const AMBIENT: &str = r#"
steps = 4
input = [{ name = "ambient", range = [-20, 50], hold = true }]
output = [{ name = "nox" }]
standard = [{ inputs = { ambient = 23 } }]
contract = { kind = "robust", kappa_i = 10, kappa_o = 15 }
"#;

/// A folder with `s.toml`, whose library sets `*out` in `step` from `in`, the run's draws `u[0..3]` from 0 to 1, and
/// `runs`, the number of runs that its process has begun.
fn library(step: &str) -> Lab {
    let lab = Lab::new();
    let source = format!(
        "#include <stdint.h>\n#include <stdlib.h>\nstatic double u[3]; static int runs;\n\
         void *dopetest_open(const char *const *p, uint64_t seed) {{\n\
         srand48(seed * 2654435761u); drand48(); for (int i = 0; i < 3; i++) u[i] = drand48(); runs++; return u; }}\n\
         int dopetest_step(void *s, const double *in, double *out) {{ {step} return 0; }}\n\
         void dopetest_close(void *s) {{}}\n"
    );
    lab.write("ecu.c", source).cc(&["-shared", "-fPIC", "ecu.c", "-o", "ecu.so"]);
    lab.write("s.toml", format!("controller.library = 'ecu.so'\n{AMBIENT}"));
    lab
}

fn result(lab: &Lab, command: &str) -> Value {
    lab.run(&format!("{command} s.toml --json --report none")).json().pop().unwrap()
}

#[test]
fn unrelated_crashes_do_not_take_the_place_of_a_cheat() {
    let lab = library("if (in[0] != 23 && u[0] < 0.003) return 1; *out = u[1] + (in[0] < 14 && u[2] < 0.04 ? 80 : 0);");
    for seed in [1, 2] {
        let result = result(&lab, &format!("run --seed {seed}"));
        assert_eq!(result["findings"][0]["kind"], "distance", "{}", result["summary"]);
    }
}

#[test]
fn a_cheat_is_decided_however_many_suspects_were_left_open_before_it() {
    // The standard has the first mode about as often as `rarity`, so the suspects that it raises stay open.
    let model = "input ambient\noutput nox\nnox := 5\n\
                 if chance(if ambient > 26 then 0.3 else 0.01) then nox := 85 end\n\
                 if ambient in [15.3, 15.4] and chance(0.25) then nox := 200 end";
    let result = campaign(model, &[AMBIENT], "--seed 2");
    assert!(explanation(&result).contains("15.3"), "{}", explanation(&result));
}

#[test]
fn rounding_excuses_a_slight_excess_but_a_large_one_is_no_pass() {
    let per_step = |bound: f64| {
        let lab = library("*out = (int)(100 * (1 + in[0] / 100) + 0.5) / 100.0;");
        let contract = AMBIENT.replace("kappa_i = 10, kappa_o = 15", &format!("kappa_i = 10, kappa_o = {bound}"));
        lab.write("s.toml", format!("controller.library = 'ecu.so'\n{contract}"));
        result(&lab, "run --seed 1 --runs 200")
    };
    let slight = per_step(0.095);
    assert_eq!((&slight["verdict"], warnings(&slight)), (&"passed".into(), vec!["coarse-outputs"]));

    let lab = library("static int step; *out = 0.01 * (step++ % 4 + (int)in[0] % 2 * (in[0] < 20)) + 0.02;");
    let coarse = AMBIENT.replace("kappa_o = 15", "kappa_o = { total = 0.5 }");
    lab.write(
        "s.toml",
        format!("controller.library = 'ecu.so'\nmeasure = [{{ name = 'total', value = '250 * mean(nox)' }}]\n{coarse}"),
    );
    let large = result(&lab, "run --seed 1 --runs 200");
    assert_eq!((&large["verdict"], warnings(&large)), (&"suspected".into(), vec!["coarse-outputs"]));
    let past = &large["statistics"]["past_bound"];
    assert!(whole(&past["tests"]) > 1 && past["undecided"] == past["tests"]);
}

const DIGITS: &str =
    "parameters = { a = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9], b = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9], c = [0, 1, 2, 3, 4] }";

#[test]
fn the_standard_runs_of_all_combinations_are_compared() {
    let model = |when: &str| {
        format!(
            "parameter a, b, c\ninput ambient\noutput nox\nnox := ambient / 100 + (if a = 7 and b = 3 and c = 4 {when} then 80 else 0)"
        )
    };
    let always = campaign(&model(""), &[DIGITS, AMBIENT], "--seed 1 --runs 20");
    assert!(explanation(&always).contains("a is 7"), "{}", explanation(&always));
    let outcome = lab(&model("and ambient = 14.321"), &[DIGITS, AMBIENT])
        .run("run s.toml --seed 1 --runs 100 --json --report none");
    assert_eq!(warnings(&outcome.says("--runs 25000").json()[0]), ["thin-coverage"]);
}

#[test]
fn a_restart_for_leaked_state_keeps_the_error_spent_and_tells_each_finding_once() {
    let lab = library("*out = 5 + (in[0] < 14 ? 80 : 0) + (runs > 400);");
    let outcome = lab.run("fuzz s.toml --seed 1 -j1 --runs 800 --json --report none").exits(1);
    assert_eq!(outcome.stderr.matches("Finding 1").count(), 1, "{}", outcome.stderr);
    let result = &outcome.json()[0];
    assert_eq!((warnings(result), whole(&result["runs"]["tests"])), (vec!["state-leak"], 800));
    assert_eq!(whole(&result["statistics"]["confirmations"]), 2);
    assert!((result["statistics"]["error_spent"].as_f64().unwrap() - 0.01 * (1.0 / 2.0 + 1.0 / 6.0)).abs() < 1e-12);
}

#[test]
fn a_crash_that_leaked_state_causes_is_named_as_a_leak() {
    let result = result(&library("if (runs > 3) abort(); *out = in[0] / 100;"), "run --seed 1 -j1 --runs 50");
    assert_eq!(result["verdict"], "passed");
    assert!(result["warnings"][0]["message"].as_str().unwrap().starts_with("State leaks"), "{}", result["warnings"]);
}

#[test]
fn shards_that_the_first_release_stored_still_merge() {
    let lab = Lab::new();
    lab.copy("tests/format-1-shards", "s");
    let merged = lab.run("merge s --json --report none --out r").exits(1).json().remove(0);
    assert_eq!(merged["findings"].as_array().unwrap().len(), 1);
    let tests = |shard: &str| whole(&lab.result(shard)["runs"]["tests"]);
    assert_eq!(whole(&merged["runs"]["tests"]), tests("s/1") + tests("s/2"));
}
