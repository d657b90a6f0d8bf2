//! Each kind of contract under `run`, on models whose verdict is known.

use rand::{RngExt, SeedableRng};

use crate::models::{EMISSIONS, REACTIVE, SEQUENTIAL, campaign, explanation, lab, warnings};
use crate::support::{Lab, repository};

const QUICK: &str = "--seed 1 --runs 200";

#[track_caller]
fn verdict(body: &str, scenario: &[&str]) -> String {
    campaign(&format!("input x\noutput y\n{body}"), scenario, QUICK)["verdict"].as_str().unwrap().to_owned()
}

#[test]
fn sampling_agrees_with_the_paper_on_several_seeds() {
    for seed in [1, 2, 3] {
        let suite = repository("scenarios/paper");
        let results = Lab::new().run(&format!("run {} --seed {seed} --json --report none", suite.display())).exits(0);
        assert!(results.json().len() >= 12);
        assert!(results.json().iter().all(|result| ["passed", "doped"].contains(&result["verdict"].as_str().unwrap())));
    }
}

#[test]
fn bounds_are_inclusive() {
    let robust = [REACTIVE, "contract = { kind = 'robust', kappa_i = 0.2, kappa_o = 0.6 }"];
    assert_eq!(verdict("y := 4 + 3 * x", &robust), "passed");
    assert_eq!(verdict("y := 4 + 3.01 * x", &robust), "doped");
    assert_eq!(verdict("y := if x > 0.2 then 9 else 0", &robust), "passed");
    assert_eq!(verdict("y := if x >= 0.2 then 9 else 0", &robust), "doped");
}

/// The paper's hierarchy: both are special cases of `f`.
#[test]
fn clean_and_robust_written_as_f_give_the_same_verdicts() {
    let (mut rng, mut seen) = (rand_pcg::Pcg64::seed_from_u64(3), std::collections::BTreeSet::new());
    for _ in 0..16 {
        let [edge, jump, slope, brand] = [9, 4, 2, 2].map(|below| rng.random_range(0..below));
        let body = format!("parameter p\ny := {slope} * x / 2 + (if x > {edge} then {jump} else 0) + {brand} * p / 4");
        let common = "standard = [{ where = 'abs(x) <= 1' }]\nparameters.p = [0, 1]";
        let [clean, clean_as_f, robust, robust_as_f] = [
            "kind = 'clean'",
            "kind = 'f', f = 'if x = 0 then 0 else inf'",
            "kind = 'robust', kappa_i = 3, kappa_o = 2",
            "kind = 'f', f = 'if x <= 3 then 2 else inf'",
        ]
        .map(|contract| verdict(&body, &[SEQUENTIAL, common, &format!("contract = {{ {contract} }}")]));
        assert_eq!((&clean, &robust), (&clean_as_f, &robust_as_f), "{body}");
        seen.insert((clean, robust));
    }
    assert_eq!(seen.len(), 4, "{seen:?}");
}

#[test]
fn a_text_parameter_is_named_in_the_finding() {
    let model = "parameter market = \"eu\"\ninput x\noutput y\ny := x + (if market = \"uk\" then 1 else 0)";
    let result = campaign(model, &[REACTIVE, "parameters.market = ['eu', 'us', 'uk']\ncontract.kind = 'clean'"], QUICK);
    assert!(explanation(&result).contains("uk"), "{}", explanation(&result));
    assert_eq!(result["findings"][0]["inputs"], serde_json::json!([]));
}

#[test]
fn every_standard_is_tested() {
    let standards =
        "standard = [{ inputs = { x = -8 } }, { inputs = { x = 0 } }, { name = 'High', inputs = { x = 8 } }]";
    let scenario = [SEQUENTIAL, standards, "contract = { kind = 'robust', kappa_i = 1, kappa_o = 1 }"];
    assert_eq!(verdict("y := if x > 8.5 then 5 else 0", &scenario), "doped");
    assert_eq!(verdict("y := if x > 4 then 5 else 0", &scenario), "passed");
}

#[test]
fn a_distance_over_a_window_forgives_a_spike_and_not_a_shift() {
    let contract =
        r#"contract = { kind = 'robust', kappa_i = 5, d_out = "abs(moving_sum(y - y', 4)) / 4", kappa_o = 1 }"#;
    let from_step_ten = |to: u32| format!("state k := 0\ny := if x > 2 and k in [10, {to}] then 3 else 0\nk := k + 1");
    assert_eq!(verdict(&from_step_ten(10), &[REACTIVE, contract]), "passed");
    assert_eq!(verdict(&from_step_ten(11), &[REACTIVE, contract]), "doped");
}

#[test]
fn continuity_tells_a_jump_from_a_steep_slope() {
    let contract = "standard = [{ where = 'abs(x) <= 1' }]
        [contract]\nkind = 'comprehensive'\nf = 'x'\ncommitted = 'abs(x) <= 2'";
    let run =
        |body: &str, more: &str| campaign(&format!("input x\noutput y\n{body}"), &[SEQUENTIAL, contract, more], QUICK);
    let jump = run("y := x / 2 + (if x > 6.25 then 3 else 0)", "");
    assert_eq!(jump["findings"][0]["kind"], "discontinuity");
    assert!(explanation(&jump).contains("x passes 6.25"), "{}", explanation(&jump));
    // Few of the searches for a jump reach so near the end of the range.
    let curve = "input x\noutput y\ny := sin(x) + (if x > 8.3 then 0.1 else 0)";
    let in_a_curve = campaign(curve, &[SEQUENTIAL, contract], "--seed 1 --runs 1000");
    assert!(explanation(&in_a_curve).contains("x passes 8.3"), "{}", in_a_curve["summary"]);
    let steep = "y := x / 2 + clamp((x - 6.25) * 1000, 0, 3)";
    assert_eq!(run(steep, "")["verdict"], "passed");
    assert!(run(steep, "")["statistics"]["continuity_searches"].as_u64() > Some(0));
    assert_eq!(run(steep, "lipschitz = 50")["findings"][0]["kind"], "discontinuity");
    assert_eq!(run(steep, "lipschitz = 1001")["verdict"], "passed");
    assert_eq!(run("y := 1.5 * x", "")["findings"][0]["kind"], "distance");
}

#[test]
fn comprehensive_tests_parameters_on_standard_inputs() {
    let rest = "standard = [{ where = 'x <= 5' }]\nparameters.p = [1, 2]
        contract = { kind = 'comprehensive', f = 'x + 1', committed = 'x <= 6' }";
    assert_eq!(verdict("parameter p\ny := if p = 2 and x in [2, 3] then 0.1 else 0", &[SEQUENTIAL, rest]), "doped");
}

#[test]
fn the_last_printed_digit_accuses_nobody() {
    let verdict = |program: &str, contract: &str| {
        let lab = Lab::new();
        let controller = format!("controller = {{ command = ['awk', '{{ {program} }}'], deterministic = true }}");
        lab.write(
            "s.toml",
            format!("{SEQUENTIAL}{controller}\nstandard = [{{ inputs.x = 5 }}]\n[contract]\n{contract}"),
        );
        lab.run("run s.toml --seed 1 --runs 100 --json --report none").json().remove(0)["verdict"].clone()
    };
    let (f, continuous) =
        ("kind = 'f'\nf = 'x / 2'", "kind = 'comprehensive'\nf = 'x + 1'\ncommitted = 'abs(x - 5) < 1'");
    assert_eq!(verdict("print $1 / 2 + 100.1234567", f), "passed");
    assert_eq!(verdict("printf \"%.2f\\n\", $1 / 2 + 0.003", f), "passed");
    assert_eq!(verdict("printf \"%.2f\\n\", $1 / 1.98", f), "doped");
    assert_eq!(verdict("printf \"%.2f\\n\", $1 / 20", continuous), "passed");
    assert_eq!(verdict("printf \"%.2f\\n\", $1 / 20 + ($1 > 8)", continuous), "doped");
}

#[test]
fn a_pass_says_what_it_is_worth() {
    let result = campaign(
        "input x\noutput y\ny := x",
        &[REACTIVE, "contract = { kind = 'robust', kappa_i = 2, kappa_o = 3 }"],
        QUICK,
    );
    let statistics = &result["statistics"];
    assert_eq!((&result["runs"]["tests"], &statistics["violation_rate"]["tests"]), (&200.into(), &50.into()));
    let expected = 1.0 - 0.01f64.powf(1.0 / 50.0);
    assert!((statistics["violation_rate"]["upper"].as_f64().unwrap() - expected).abs() < 1e-9);
    assert_eq!(statistics["smallest_margin"], 1.0);
    assert_eq!(statistics["coverage"][0]["reached"], statistics["coverage"][0]["cells"]);
    assert_eq!(warnings(&result), [""; 0]);
}

#[test]
fn a_hollow_pass_is_named_and_no_judged_test_is_no_pass() {
    let run = |body: &str, rest: &str| campaign(&format!("input x\noutput y\n{body}"), &[REACTIVE, rest], QUICK);
    let robust = |kappa_i: u32| format!("contract = {{ kind = 'robust', kappa_i = {kappa_i}, kappa_o = 3 }}");
    assert!(warnings(&run("y := x", &robust(0))).contains(&"nothing-perturbed"));
    assert_eq!(warnings(&run("y := 7", &robust(2))), ["output-never-changed"]);
    let judging = |value: &str| {
        format!(
            "measure = [{{ name = 'm', value = '{value}' }}]\ncontract = {{ kind = 'robust', kappa_i = 2, kappa_o.m = 9 }}"
        )
    };
    assert_eq!(warnings(&run("y := x", &judging("max(y) + sqrt(min(x) + 0.001)"))), ["mostly-unjudged"]);
    assert_eq!(run("y := x", &judging("mean(y) / mean(x)"))["verdict"], "inconclusive");
}

#[test]
fn variations_that_cannot_be_judged_fairly_are_named() {
    let model = "input speed, ambient, steering\noutput nox\nnox := 1 + speed / 100";
    let total = EMISSIONS.replace(" / integral(speed / 3600)", "");
    let twice = "contract = { kind = 'robust', kappa_i.speed = 1, kappa_o.nox_per_km = 180, variations = ['twice'] }";
    lab(model, &[&total, twice]).run("run s.toml").exits(2).says("grows with the length of a run");
    let tau = "contract = { kind = 'robust', kappa_i.speed = 1, kappa_o.nox = 1, tau = 2 }";
    assert_eq!(warnings(&campaign(model, &[EMISSIONS, tau], "--runs 8")), ["tau-unused"]);
}
