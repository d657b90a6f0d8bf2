//! The fall-back from sampling to the exhaustive checker, and stand-ins in `dopetest check`.

use serde_json::Value;

use crate::support::Lab;

/// `x` from 0 to 3 with the standard 0, and `y` within 1 of the standard's for `x` within 2.
fn scenario(steps: usize, controller: &str, fallback: &str) -> String {
    format!(
        "steps = {steps}\n[controller]\n{controller}\n{fallback}\n[statistics]\nrarity = 0.05\n\
         [[input]]\nname = 'x'\nrange = [0, 3]\ntype = 'integer'\n[[output]]\nname = 'y'\n\
         [[standard]]\nwhere = 'G(x == 0)'\n[contract]\nkind = 'robust'\nkappa_i = 2\nkappa_o = 1\n"
    )
}

fn model(body: &str) -> String {
    format!("input x\noutput y\n{body}")
}

/// A controller that is only ever run, and its stand-in.
fn lab(steps: usize, controller: &str, stand_in: &str) -> Lab {
    let lab = Lab::new();
    lab.write("ecu.model", model(controller)).write("stand-in.model", model(stand_in));
    lab.write("s.toml", scenario(steps, "model = 'ecu.model'", "[fallback]\nmodel = 'stand-in.model'"));
    lab
}

#[track_caller]
fn result(lab: &Lab, command: &str, exit: i32) -> Value {
    let seed = if command == "run" { "--seed 1 --runs 400" } else { "" };
    lab.run(&format!("{command} s.toml {seed} --json --report none")).exits(exit).json().remove(0)
}

fn warns(result: &Value, kind: &str) -> bool {
    result["warnings"].as_array().unwrap().iter().any(|warning| warning["kind"] == kind)
}

fn verdicts(result: &Value) -> [&str; 3] {
    [&result["verdict"], &result["statistics"]["verdict"], &result["exhaustive"]["verdict"]]
        .map(|one| one.as_str().unwrap_or("-"))
}

/// A jump after one sequence of 12 inputs, out of half a million.
const LOCK: &str = "state n := 0\nn := if n < 12 and x == (n * n + floor(n / 2) + 1) mod 3 then n + 1 else 0\ny := if n == 12 then 9 else 0";
const SELDOM: &str = "y := if x == 2 and chance(0.02) then 9 else 0";
const SELDOM_ON_BOTH: &str = "y := if chance(if x == 2 then 0.03 else 0.000001) then 9 else 0";

#[test]
fn the_shipped_scenarios_are_settled_by_the_checker() {
    let lab = Lab::new();
    lab.copy("scenarios/fallback", "f");
    let rare = lab.run("run f/rare-violation.toml --seed 1 --json --out r").exits(0).json().remove(0);
    assert_eq!((verdicts(&rare), &rare["basis"]), (["doped", "passed", "doped"], &"exhaustive".into()));
    assert!(rare["statistics"]["rare_events"][0]["settled"].as_str().unwrap().contains("breaks the contract"));
    assert!(lab.path("r/findings/1/witness.csv").exists());
    let cleared = lab.run("run f/false-suspicion.toml --seed 1 --json --report none").exits(0).json().remove(0);
    assert_eq!(verdicts(&cleared), ["passed", "suspected", "clean"]);
    assert!(cleared["statistics"]["suspects"][0]["settled"].as_str().unwrap().starts_with("cleared"));
}

#[test]
fn a_stand_ins_counterexample_counts_once_the_controller_shows_it() {
    let lab = lab(12, LOCK, LOCK);
    let found = result(&lab, "run", 1);
    assert_eq!(verdicts(&found), ["doped", "passed", "doped"]);
    assert_eq!((&found["findings"][0]["step"], &found["basis"]), (&11.into(), &"replay".into()));
    assert!(found["fallback"]["runs_compared"].as_u64().unwrap() > 0 && found["fallback"]["mismatches"] == 0);
    assert!(result(&lab, "check", 1)["runs"]["confirming"].as_u64().unwrap() > 0);
}

#[test]
fn a_doped_stand_in_does_not_convict_a_clean_controller() {
    let lab = lab(12, "y := 0", LOCK);
    let sampled = result(&lab, "run", 0);
    assert_eq!(verdicts(&sampled), ["passed", "passed", "doped"]);
    assert!(warns(&sampled, "counterexample-not-reproduced"));
    assert_eq!(result(&lab, "check", 4)["findings"], serde_json::json!([]));
}

#[test]
fn a_clean_stand_in_does_not_acquit_a_doped_controller() {
    let lab = lab(3, "y := x", "y := 0");
    let sampled = result(&lab, "run", 1);
    assert_eq!(verdicts(&sampled), ["doped", "doped", "clean"]);
    assert!(warns(&sampled, "model-mismatch") && warns(&result(&lab, "check", 0), "stand-in-only"));
}

#[test]
fn a_rare_event_that_the_stand_in_predicts_is_confirmed_at_a_lower_rarity() {
    let found = result(&lab(3, SELDOM, SELDOM), "run", 1);
    assert_ne!(found["statistics"]["verdict"], "doped");
    let fresh = &found["findings"][0]["confirmation"];
    assert!(fresh["rarity"].as_f64().unwrap() < 0.05 && fresh["matched"]["hits"] == 0, "{fresh}");
}

#[test]
fn only_a_stand_in_that_can_do_the_runs_clears_a_suspicion() {
    let cleared = result(&lab(3, SELDOM_ON_BOTH, "y :in {0, 9}"), "run", 0);
    assert_eq!(verdicts(&cleared), ["passed", "suspected", "clean"]);
    let open = result(&lab(3, SELDOM_ON_BOTH, "y := 0"), "run", 3);
    assert_eq!(verdicts(&open), ["suspected", "suspected", "clean"]);
    assert!(warns(&open, "model-mismatch"));
}

#[test]
fn a_controller_that_cannot_be_discretised_is_left_to_sampling_without_a_word() {
    let lab = Lab::new();
    lab.write("ecu.model", model(&format!("{SELDOM_ON_BOTH}\ny := y + normal(0, 0.01)")));
    let outcome = lab
        .write("s.toml", scenario(3, "model = 'ecu.model'", ""))
        .run("run s.toml --seed 1 --runs 400 --json --report none");
    let open = outcome.exits(3).json().remove(0);
    assert!(
        open["exhaustive"].is_null() && open["fallback"].is_null() && open["warnings"] == serde_json::json!([]),
        "{open}"
    );
}

#[test]
fn a_suspect_is_decided_on_its_own_inputs_between_the_grids_points() {
    let lab = Lab::new();
    lab.write("ecu.model", model("y := if 1.1 < x < 1.9 and chance(0.02) then 9 else 0"));
    lab.write("s.toml", scenario(3, "model = 'ecu.model'", "").replace("type = 'integer'", "grid = 1"));
    assert_eq!(result(&lab, "check", 0)["verdict"], "clean");
    let found = result(&lab, "run", 1);
    assert_eq!((&found["basis"], &found["exhaustive"]), (&"exhaustive".into(), &Value::Null));
    assert!(found["fallback"]["unexplored"].as_str().unwrap().contains("too coarse"));
}

#[test]
fn a_model_whose_grid_misses_the_behaviour_clears_nothing() {
    let lab = Lab::new();
    lab.write("ecu.model", model("u :in [0, 1] grid 0.5\ny := if x == 2 and 0.2 < u < 0.25 then 9 else 0"));
    let open = result(lab.write("s.toml", scenario(3, "model = 'ecu.model'", "")), "run", 3);
    assert_eq!(verdicts(&open), ["suspected", "suspected", "clean"]);
}

#[test]
fn a_stand_ins_rounded_state_is_no_mismatch() {
    let filter = |grid: &str| format!("state w := 0 {grid}\nw := w + (x - w) / 3\ny := 5 + w / 4");
    let compared = &result(&lab(6, &filter(""), &filter("grid 0.05")), "run", 0)["fallback"];
    assert!(compared["runs_compared"].as_u64().unwrap() > 0 && compared["mismatches"] == 0, "{compared}");
}

#[test]
fn a_table_stands_in_for_a_command() {
    let lab = Lab::new();
    let rows = "state,x,y,next\na,0,0,a\na,1,0,b\na,2,0,a\nb,0,0,a\nb,1,0,a\nb,2,5,a\n";
    let awk = "command = ['awk', '{ print (b && $1 == 2) ? 5 : 0; b = !b && $1 == 1 }']\ndeterministic = true";
    lab.write("t.csv", rows).write("s.toml", scenario(4, awk, "[fallback]\ntable = 't.csv'"));
    let found = result(&lab, "check", 1);
    assert_eq!((&found["findings"][0]["step"], &found["findings"][0]["basis"]), (&1.into(), &"replay".into()));
    assert_eq!(result(&lab, "run", 1)["fallback"]["mismatches"], 0);
}
