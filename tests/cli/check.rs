//! `dopetest check`.

use serde_json::Value;

use crate::support::{Lab, outside};

/// `x` from 0 to 3 with the standard 0, and `y` within 1 of the standard's for `x` within 2.
fn scenario(top: &str, controller: &str) -> String {
    format!(
        "{top}\n[controller]\n{controller}\n[[input]]\nname = 'x'\nrange = [0, 3]\ngrid = 1\n[[output]]\nname = 'y'\n\
         [[standard]]\nwhere = 'G(x == 0)'\n[contract]\nkind = 'robust'\nkappa_i = 2\nkappa_o = 1\n"
    )
}

fn check(lab: &Lab, arguments: &str, exit: i32) -> Value {
    lab.run(&format!("check {arguments} --json --report none")).exits(exit).json().remove(0)
}

#[test]
fn the_papers_rows_are_all_decided() {
    let lab = Lab::new();
    let results =
        lab.copy("scenarios/paper", "paper").run("check paper --json --report none --time 1h").exits(0).json();
    assert_eq!(results.len(), 24);
    for result in results {
        assert_eq!(result["verdict"], result["expect"], "{}", result["scenario"]);
        assert_eq!(result["basis"], "exhaustive");
    }
}

#[test]
fn sampling_agrees_with_the_papers_rows() {
    let lab = Lab::new();
    // Sampling knows neither grids nor the `trace` semantics, so the other files repeat these.
    let rows = ["printer", "sequential", "c-f.toml", "c-robust.toml"].join(" --filter ");
    let command = format!("run paper --filter {rows} --seed 1 --runs 300 --json --report none");
    let results = lab.copy("scenarios/paper", "paper").run(&command).exits(0).json();
    assert_eq!(results.len(), 12);
    assert_eq!(results.iter().filter(|result| result["verdict"] == "doped").count(), 5);
}

#[test]
#[ignore = "needs ../shared"]
fn the_papers_circuits_flip_at_their_bounds() {
    let folder = outside("circuits");
    for (name, transitions, [from_a_tenth, from_zero, offset]) in
        [("ec", 1436, [1.05, 1.1, 0.1]), ("aec", 3756, [2.15, 2.2, 1.2])]
    {
        let rows = [("'(0, 2]'", from_a_tenth, true), ("[0, 2]", from_zero, true), ("'(0, 2]'", offset, false)];
        for ((range, least, is_robust), semantics) in rows.into_iter().flat_map(|row| [(row, "prefix"), (row, "trace")])
        {
            for (bound, exit) in [(least, 0), (least - 0.001, 1)] {
                let contract = match is_robust {
                    true => format!("kind = 'robust'\nkappa_i = 2\nkappa_o = {bound}"),
                    false => format!("kind = 'f'\nf = 'x / 2 + {bound}'"),
                };
                let (lab, circuit) = (Lab::new(), folder.join(format!("{name}.aag")));
                let text = format!(
                    "controller = {{ aiger = {circuit:?}, valid = 'valid' }}\n\
                     input = [{{ name = 'throttle', range = {range}, grid = 0.1 }}]\noutput = [{{ name = 'NOx', grid = 0.05 }}]\n\
                     standard = [{{ where = 'G(throttle <= 1)' }}]\n[contract]\n{contract}"
                );
                let found =
                    &check(lab.write("s.toml", text), &format!("s.toml --semantics {semantics}"), exit)["exhaustive"];
                match is_robust {
                    true => assert_eq!(found["least_kappa_o"][0]["value"], least),
                    false => assert!((found["least_f_offset"].as_f64().unwrap() + bound - least).abs() < 1e-9),
                }
                assert!(range != "[0, 2]" || found["transitions"] == transitions, "{found}");
            }
        }
    }
}

#[test]
fn a_counterexample_is_a_finding_with_traces_and_a_report() {
    let lab = Lab::new();
    lab.write("t.csv", "state,x,y,next\na,0,0,a\na,1,0,b\nb,0,0,a\nb,1,7,b\n")
        .write("s.toml", scenario("", "table = 't.csv'"));
    lab.run("check s.toml --out r")
        .exits(1)
        .says("shortest counterexample has 2 steps")
        .says("Tightest bound met  7 for y");
    let finding = &lab.result("r")["findings"][0];
    assert_eq!(
        (&finding["kind"], &finding["step"], &finding["inputs"][0]),
        (&"distance".into(), &1.into(), &"x".into())
    );
    assert_eq!(lab.read("r/findings/1/witness.csv"), "time,x,y\n0,1,0\n1,1,7\n");
    assert!(lab.path("r/report.pdf").exists() && lab.path("r/summary.png").exists());
}

#[test]
fn a_bad_table_names_its_line() {
    let lab = Lab::new();
    lab.write("s.toml", scenario("", "table = 't.csv'"));
    lab.write("t.csv", "state,x,y,next\na,0,0,a\na,one,0,a\n")
        .run("check s.toml")
        .exits(2)
        .says("t.csv:3")
        .says("`one`");
    lab.write("t.csv", "state,x,y,next\na,0,0,\n").run("check s.toml").exits(2).says("t.csv:2").says("no `next`");
    lab.write("t.csv", "state,x,y,next\n").run("check s.toml").exits(2).says("no row");
    lab.write("t.csv", "state,x,next\na,0,a\n").run("check s.toml").exits(2).says("no column `y`");
}

#[test]
fn a_sequential_black_box_is_run_on_every_grid_input() {
    let lab = Lab::new();
    let top = "steps = 1\nstatistics = { rarity = 0.2 }";
    let awk = |program: &str| scenario(top, &format!("command = ['awk', '{program}']"));
    assert_eq!(check(lab.write("s.toml", awk("{ print $1 / 2 }")), "s.toml", 0)["verdict"], "clean");
    assert_eq!(check(lab.write("s.toml", awk("{ print $1 }")), "s.toml", 1)["worst"]["output_distance"], 2.0);
    assert_eq!(
        check(lab.write("s.toml", awk("$1 == 2 { exit 3 } { print 0 }")), "s.toml", 1)["findings"][0]["kind"],
        "crash"
    );
    lab.write("s.toml", awk("{ srand({seed}); print 9 * rand() }"))
        .run("check s.toml --report none")
        .exits(4)
        .says("different results");
}

#[test]
fn a_black_box_whose_modes_only_seem_to_differ_is_never_doped() {
    let lab = Lab::new();
    let awk = "command = ['awk', 'BEGIN { srand({seed}); rand() } { print (($1 == 0) == (rand() < 0.1)) ? 9 : 0 }']";
    let found = check(lab.write("s.toml", scenario("steps = 1", awk)), "s.toml", 4);
    assert_eq!((&found["findings"], &found["exhaustive"]["verdict"]), (&serde_json::json!([]), &"inconclusive".into()));
}

#[test]
fn a_reactive_black_box_is_explored_to_a_depth_and_is_never_clean() {
    let lab = Lab::new();
    lab.write(
        "s.toml",
        scenario("", "command = ['awk', '{ sum += $1; print (sum >= 6 ? 5 : 0) }']\ndeterministic = true"),
    );
    let bounded = check(&lab, "s.toml --depth 2", 0);
    assert_eq!((&bounded["verdict"], &bounded["exhaustive"]["bounded"]), (&"passed".into(), &true.into()));
    assert_eq!(check(&lab, "s.toml --depth 3", 1)["findings"][0]["step"], 2);
    assert_eq!(check(&lab, "s.toml --runs 5", 4)["exhaustive"]["limit"], "runs");
}

#[test]
fn a_library_that_saves_its_state_is_explored_to_a_fixed_point() {
    let source = r#"
        #include <stdlib.h>
        #include <string.h>
        #include "dopetest.h"
        void *dopetest_open(const char *const *parameters, uint64_t seed) { return calloc(1, sizeof(int)); }
        void dopetest_close(void *state) { free(state); }
        int dopetest_step(void *state, const double *in, double *out) {
            int *streak = state;
            *streak = in[0] == 1 ? *streak + (*streak < 30) : 0;
            out[0] = *streak == 30 ? JUMP : 0;
            return 0;
        }
        size_t dopetest_save(void *state, void *buffer, size_t capacity) {
            if (capacity >= sizeof(int)) memcpy(buffer, state, sizeof(int));
            return sizeof(int);
        }
        int dopetest_restore(void *state, const void *buffer, size_t size) { memcpy(state, buffer, size); return 0; }"#;
    let lab = Lab::new();
    lab.write("ecu.c", source).write("s.toml", scenario("statistics = { rarity = 0.2 }", "library = 'ecu.so'"));
    let clean = check(lab.cc(&["-shared", "-fPIC", "-DJUMP=1", "ecu.c", "-o", "ecu.so"]), "s.toml", 0);
    assert_eq!((&clean["verdict"], &clean["exhaustive"]["states"]), (&"clean".into(), &31.into()));
    let doped = check(lab.cc(&["-shared", "-fPIC", "-DJUMP=2", "ecu.c", "-o", "ecu.so"]), "s.toml", 1);
    assert_eq!(doped["findings"][0]["step"], 29);
}

#[test]
fn the_last_digit_of_a_black_box_makes_no_violation_and_hides_none() {
    // The true output moves by exactly its bound between the standard and x = 2.
    let verdict = |slope: f64, cheat: f64, exit: i32| {
        let program = format!("awk '{{ printf \"%.2f\\n\", 0.0045 + $1 * {slope} + ($1 == 2 && NR > 1) * {cheat} }}'");
        let text = scenario("steps = 3", "command = ['sh', 'c.sh']")
            .replace("kappa_o = 1", &format!("kappa_o = {}", 2.0 * slope));
        let lab = Lab::new();
        let result = check(lab.write("c.sh", program).write("s.toml", text), "s.toml", exit);
        assert!(crate::models::warnings(&result).contains(&"coarse-outputs"), "{result}");
        result["verdict"].clone()
    };
    assert_eq!(verdict(0.401, 0.0, 0), "passed");
    assert_eq!(verdict(0.401, 5.0, 1), "doped");
    assert_eq!(verdict(0.0405, 0.0, 3), "suspected");
}
