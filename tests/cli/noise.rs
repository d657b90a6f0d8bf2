//! The decision rule on noisy controllers. The calibration benchmark does the same on many more seeds.

use serde_json::Value;

use crate::models::{REACTIVE, SEQUENTIAL, campaign, explanation, warnings};
use crate::support::{Lab, repository, whole};

fn calibrate(kind: &str) -> Vec<Value> {
    let suite = repository("benches/calibration").join(kind);
    let run = |seed| Lab::new().run(&format!("run {} --seed {seed} --json --report none", suite.display())).exits(0);
    [1, 2].into_iter().flat_map(|seed| run(seed).json()).collect()
}

#[test]
fn hard_clean_controllers_are_seen_to_be_noisy_and_pass() {
    let results = calibrate("clean");
    assert!(results.len() >= 20);
    for result in results {
        assert_eq!((&result["verdict"], &result["statistics"]["noisy"]), (&"passed".into(), &true.into()));
    }
}

#[test]
fn noisy_cheats_are_confirmed_by_exact_intervals() {
    let results = calibrate("doped");
    assert!(results.len() >= 10);
    for result in results {
        let confirmation = &result["findings"][0]["confirmation"];
        assert_eq!(result["basis"], "statistical");
        assert!(confirmation["shown"]["lower"].as_f64().unwrap() >= 0.01);
        assert!(confirmation["matched"]["upper"].as_f64().unwrap() < 0.01);
        let is_missing_behaviour = result["scenario"].as_str().unwrap().contains("only-on-the-standard");
        assert_eq!(confirmation["shown_by_standard"], is_missing_behaviour);
    }
}

const ROBUST: &str = "contract = { kind = 'robust', kappa_i = 10, kappa_o = 50 }";

#[test]
fn a_deterministic_controller_does_not_pay_for_noise() {
    let result = campaign("input x\noutput y\ny := if x > 5 then 99 else 0", &[REACTIVE, ROBUST], "--seed 1");
    assert_eq!((&result["verdict"], &result["basis"]), (&"doped".into(), &"replay".into()));
    assert!(whole(&result["runs"]["confirming"]) < 10 && whole(&result["runs"]["standard"]) < 10);
}

#[test]
fn a_cheat_in_some_runs_is_told_by_its_counts() {
    let result = campaign(
        "input x\noutput y\ny := if x > 5 and chance(0.2) then 99 else 0",
        &[SEQUENTIAL, "standard = [{ inputs.x = 0 }]", ROBUST],
        "--seed 1",
    );
    let shown = &result["findings"][0]["confirmation"]["shown"];
    let counts = format!("in {} of {} fresh runs", shown["hits"], shown["runs"]);
    assert!(explanation(&result).contains(&counts), "{}", explanation(&result));
}

#[test]
fn noise_on_a_standard_that_is_a_set_does_not_spoil_the_rate() {
    let scenario = REACTIVE.replace("inputs = { x = 0 }", "where = 'G(x <= 1)'");
    let result = campaign("input x\noutput y\ny :in {0, 100, 200}", &[&scenario, ROBUST], "--seed 1 --runs 400");
    assert_eq!(
        (&result["verdict"], &result["statistics"]["violation_rate"]["violations"]),
        (&"passed".into(), &0.into())
    );
}

#[test]
fn runs_that_fail_at_random_hide_no_cheat() {
    // The standard never fails here, since a failed standard run ends a campaign before any test.
    let model = "input x\noutput y\nq := 1 / (if x != 0 and chance(0.0002) then 0 else 1)
        y := if x in [5, 5.2] then 100 else 0";
    for seed in 2..=4 {
        let result = campaign(model, &[REACTIVE, ROBUST], &format!("--seed {seed}"));
        assert_eq!(result["findings"][0]["kind"], "distance", "{}", result["summary"]);
    }
}

#[test]
fn noise_under_a_bound_of_zero_passes_cheaply_and_a_shift_is_found() {
    let run = |shift: f64| {
        let model = format!("parameter p\ninput x\noutput y\ny := normal(0, 1) + {shift} * p");
        campaign(&model, &[REACTIVE, "parameters.p = [0, 1]\ncontract.kind = 'clean'"], "--seed 1 --runs 300")
    };
    let clean = run(0.0);
    assert_eq!((&clean["verdict"], warnings(&clean)), (&"passed".into(), vec!["noise-wider-than-bound"]));
    assert!(whole(&clean["runs"]["confirming"]) < 5000);
    assert_eq!(run(6.0)["verdict"], "doped");
}

#[test]
fn noise_under_a_bound_that_shrinks_to_zero_is_not_suspected() {
    let rest = "steps = 1\ninput = [{ name = 'x', range = [0, 10] }]\noutput = [{ name = 'y' }]
        standard = [{ inputs.x = 5 }]\ncontract = { kind = 'f', f = 'x / 2' }";
    for seed in 1..=3 {
        let result = campaign("input x\noutput y\nn :in [0, 1]\ny := x / 4 + n", &[rest], &format!("--seed {seed}"));
        assert_eq!(result["verdict"], "passed", "{}", result["summary"]);
    }
}

#[test]
fn a_false_claim_of_determinism_is_named_and_accuses_nobody() {
    let model = "input x\noutput y\nstate mode := -1
        if mode < 0 then mode := chance(0.1) end\ny := x + 600 * mode";
    for seed in 1..=5 {
        let scenario = ["controller.deterministic = true", REACTIVE, ROBUST];
        let result = campaign(model, &scenario, &format!("--seed {seed} --runs 300"));
        assert_eq!((&result["verdict"], warnings(&result)), (&"passed".into(), vec!["not-deterministic"]));
    }
}

#[test]
fn a_violation_that_is_rarer_than_rarity_is_listed_and_not_called_doped() {
    let model = "input x\noutput y\ny := normal(x, 1) + (if x != 0 and chance(0.0002) then 600 else 0)";
    let result = campaign(model, &[REACTIVE, ROBUST, "statistics.rarity = 0.02"], "--seed 1");
    assert_eq!(result["verdict"], "passed");
    assert!(result["statistics"]["rare_events"][0]["confirmation"]["shown"]["upper"].as_f64().unwrap() < 0.02);
}
