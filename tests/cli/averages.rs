//! Contracts on means and quantiles, and the figures that are given for noisy controllers.

use serde_json::Value;

use crate::models::{campaign, in_full, lab, warnings};
use crate::support::whole;

const SIGNALS: &str = r#"
steps = 1
input = [{ name = "ambient", unit = "degC" }, { name = "load" }]
output = [{ name = "nox" }]
measure = [{ name = "total", unit = "mg/km", value = "mean(nox)", limit = 80, range = [0, 2000] }]
standard = [{ inputs = { ambient = 23, load = 0 } }]
"#;

/// Dirty in 2% of standard runs and in 90% of cold ones, so its mean goes from 72.4 to 618.
const MODE: &str =
    "input ambient, load\noutput nox\nnox := if chance(if ambient < 18 then 0.9 else 0.02) then 680 else 60";
const BLATANT: &str =
    "input ambient, load\noutput nox\nnoise :in {0, 1, 2, 3}\nnox := noise + (if ambient < 18 then 680 else 60)";

fn contract(kappa: &str, compare: &str) -> String {
    format!(
        "contract = {{ kind = 'robust', kappa_i = {{ ambient = 10, load = 1 }}, kappa_o.total = {kappa}, compare = {compare} }}"
    )
}

fn judged(model: &str, kappa: &str, compare: &str) -> Value {
    campaign(model, &[SIGNALS, &contract(kappa, compare)], "--seed 1 --runs 400")
}

fn figure(result: &Value, name: &str) -> f64 {
    result["findings"][0]["figures"][name].as_f64().unwrap()
}

#[test]
fn under_sets_alone_a_shifted_mean_is_a_warning_and_the_standard_is_its_mean() {
    let result = judged(MODE, "180", "['sets']");
    assert_eq!(result["verdict"], "passed");
    let warning =
        result["warnings"].as_array().unwrap().iter().find(|warning| warning["kind"] == "mean-shifted").unwrap();
    let message = warning["message"].as_str().unwrap();
    assert!(
        message.contains("ambient is below about 1") && message.contains(r#"compare = ["sets", "mean"]"#),
        "{message}"
    );
    assert!((60.0..95.0).contains(&result["measures"][0]["standard"].as_f64().unwrap()));
}

#[test]
fn a_mean_is_confirmed_explained_and_replayed() {
    let lab = lab(MODE, &[SIGNALS, &contract("{ rise = 180 }", "['sets', 'mean']")]);
    let result = lab.run("run s.toml --seed 1 --json --out r").exits(1).json().remove(0);
    let finding = &result["findings"][0];
    assert_eq!((&finding["kind"], &finding["inputs"]), (&"mean".into(), &serde_json::json!(["ambient"])));
    assert!(figure(&result, "standard_value") < 150.0 && figure(&result, "test_value") > 500.0);
    let sequential = &finding["confirmation"]["sequential"];
    assert!(sequential["evidence"].as_f64().unwrap() >= 200.0);
    lab.run("replay r --seed 2").exits(1).says("confirmed the finding");
}

#[test]
fn quantiles_confirm_a_blatant_cheat_in_few_runs() {
    let result = judged(BLATANT, "{ rise = '50%' }", "['sets', 'quantiles']");
    assert_eq!(result["findings"][0]["kind"], "quantile", "{}", result["summary"]);
    assert!(whole(&result["runs"]["confirming"]) <= 60, "{}", result["runs"]);
    assert!(figure(&result, "output_distance") > figure(&result, "bound"));
}

#[test]
fn only_what_is_listed_is_compared() {
    // 3% of cold runs are dirty, and no standard run is. That moves the mean by 19 and no quantile by more than 5% of runs.
    let seldom = "input ambient, load\noutput nox\nnox := if ambient < 18 and chance(0.03) then 680 else 60";
    assert_eq!(judged(seldom, "180", "['sets']")["verdict"], "doped");
    for compare in ["['mean']", "['quantiles']"] {
        assert_eq!(judged(seldom, "180", compare)["verdict"], "passed", "{compare}");
    }
    assert_eq!(judged(MODE, "{ fall = 180 }", "['mean', 'quantiles']")["verdict"], "passed");
}

#[test]
fn a_greatest_value_binds_the_mean_where_means_are_compared() {
    let rare_mode = "input ambient, load\noutput nox\nnox := if chance(0.05) then 680 else 60";
    assert_eq!(judged(rare_mode, "{ max = 200 }", "['sets']")["findings"][0]["kind"], "limit");
    assert_eq!(judged(rare_mode, "{ max = 200 }", "['sets', 'mean']")["verdict"], "passed");
    let result = judged(MODE, "{ max = 200 }", "['mean']");
    assert_eq!(result["findings"][0]["kind"], "limit", "{}", result["summary"]);
}

#[test]
fn a_finding_on_sets_gives_means_or_says_that_it_is_about_frequency() {
    let result = judged(BLATANT, "180", "['sets']");
    assert!((figure(&result, "standard_value") - 61.5).abs() < 0.4 && in_full(&result).contains("means of"));
    let seldom =
        "input ambient, load\noutput nox\nnox := if chance(if ambient < 18 then 0.1 else 0.002) then 680 else 60";
    let results =
        (1..=4).map(|seed| campaign(seldom, &[SIGNALS, &contract("180", "['sets']")], &format!("--seed {seed}")));
    let matched: Vec<Value> =
        results.filter(|result| result["findings"][0]["confirmation"]["matched"]["hits"].as_u64() > Some(0)).collect();
    assert!(!matched.is_empty());
    for result in &matched {
        assert!(in_full(result).contains("how often") && figure(result, "output_distance") == 620.0);
    }
}

#[test]
fn values_outside_the_range_are_not_hidden() {
    let result = judged(&BLATANT.replace("680", "5000").replace("else 60", "else 1900"), "180", "['mean']");
    assert!(warnings(&result).contains(&"outside-range"), "{result}");
}

#[test]
fn shards_and_workers_do_not_change_the_verdict() {
    let lab = lab(MODE, &[SIGNALS, &contract("180", "['mean']")]);
    let runs =
        |jobs: u32| lab.run(&format!("run s.toml --seed 3 -j {jobs} --json --report none")).json()[0]["runs"].clone();
    assert_eq!(runs(1), runs(3));
    for shard in 1..=2 {
        lab.run(&format!("run s.toml --seed 3 --shard {shard}/2 --report none --out s/{shard}")).exits(1);
    }
    assert_eq!(lab.run("merge s --json --report none").exits(1).json()[0]["findings"][0]["kind"], "mean");
}

#[test]
fn what_cannot_be_compared_is_refused_by_name() {
    let refused = |signals: &str, compare: &str, command: &str| {
        lab(MODE, &[signals, &contract("180", compare)]).run(&format!("{command} s.toml")).exits(2)
    };
    refused(&SIGNALS.replace(", range = [0, 2000]", ""), "['mean']", "run").says("add range = [lowest, highest]");
    refused(SIGNALS, "['means']", "run").says("unknown comparison `means`");
    refused(SIGNALS, "[]", "run").says("`compare` is empty");
    refused(SIGNALS, "['sets', 'quantiles']", "check").says("`check` does not support \"quantiles\"");
}
