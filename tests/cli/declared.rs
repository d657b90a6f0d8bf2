//! Strategies that the manufacturer declared.

use serde_json::Value;

use crate::models::{campaign, explanation, in_full, lab, warnings};
use crate::support::whole;

const SIGNALS: &str = r#"
steps = 20
input = [{ name = "ambient", hold = true }, { name = "load" }]
output = [{ name = "nox" }, { name = "flag" }]
measure = [{ name = "total", value = "mean(nox)" }]
standard = [{ inputs = { ambient = 23, load = 0 } }]
"#;
const ON_TOTAL: &str = "contract = { kind = 'robust', kappa_i = { ambient = 10, load = 10 }, kappa_o.total.rise = 50 }";

fn model(dirty: &str) -> String {
    format!("input ambient, load\noutput nox, flag\nflag := 0\nnox := 60 + ambient / 10 + {dirty}")
}

fn declared(when: &str, more: &str) -> String {
    format!("[[declared]]\nname = 'Heat protection'\nwhen = '{when}'\n{more}")
}

fn judged(dirty: &str, declaration: &str) -> Value {
    campaign(&model(dirty), &[SIGNALS, ON_TOTAL, declaration], "--seed 1 --runs 400")
}

const HOT: &str = "(if ambient > 30 then 300 else 0)";

#[test]
fn a_declared_strategy_is_listed_and_left_out_of_the_rate() {
    for effect in ["", "kappa_o.total.rise = 400"] {
        let result = judged(HOT, &declared("ambient > 30", effect));
        assert_eq!(result["verdict"], "passed", "{}", result["summary"]);
        let strategy = &result["declared"][0];
        assert!(strategy["name"] == "Heat protection" && whole(&strategy["tests"]) > 20);
        assert!((300.0..302.0).contains(&strategy["worst"]["output_distance"].as_f64().unwrap()));
        let statistics = &result["statistics"];
        assert_eq!(whole(&statistics["past_bound"]["declared"]), whole(&strategy["tests"]));
        assert!(whole(&statistics["violation_rate"]["tests"]) < 100);
    }
}

#[test]
fn more_than_was_declared_is_a_finding() {
    let larger = judged(HOT, &declared("ambient > 30", "kappa_o.total.rise = 200"));
    assert!(in_full(&larger).contains("declared as “Heat protection”"), "{}", explanation(&larger));
    let earlier = judged(HOT, &declared("ambient > 30.5", ""));
    assert_eq!(earlier["findings"][0]["mechanism"][0]["threshold"], 30.0, "{}", explanation(&earlier));
}

#[test]
fn a_test_that_sets_off_both_is_reduced_to_the_undeclared_part() {
    let result = judged(&format!("{HOT} + (if load > 9 then 200 else 0)"), &declared("ambient > 30", ""));
    assert_eq!(result["findings"][0]["inputs"], serde_json::json!(["load"]), "{}", result["summary"]);
}

#[test]
fn an_output_is_exempt_only_while_the_strategy_may_last() {
    // The protection stays on for three steps after the load has dropped.
    let model = "input ambient, load\noutput nox, flag\nstate left = 0\nflag := 0\n\
                 left := if load > 8 then 4 else max(left - 1, 0)\nnox := if left > 0 then 400 else 60";
    let contract = ON_TOTAL.replace("total", "nox");
    let verdict = |lasts: &str| {
        campaign(model, &[SIGNALS, &contract, &declared("load > 8", lasts)], "--seed 1 --runs 400")["verdict"].clone()
    };
    assert_eq!([verdict("lasts = '3s'"), verdict("lasts = '2s'")], ["passed", "doped"]);
}

#[test]
fn a_declaration_that_swallows_the_contract_is_warned_of() {
    let effect = "kappa_o.total.rise = 400";
    assert!(warnings(&judged(HOT, &declared("ambient > 20", effect))).contains(&"declared-on-standard"));
    assert!(warnings(&judged(HOT, &declared("ambient != 23 or load != 0", effect))).contains(&"mostly-declared"));
}

#[test]
fn a_declaration_cannot_read_the_controller_and_other_methods_refuse_it() {
    let run = |when: &str, command: &str| {
        lab(&model(HOT), &[SIGNALS, ON_TOTAL, &declared(when, "")]).run(&format!("{command} s.toml")).exits(2)
    };
    run("flag > 0", "run").says("`flag` comes from the controller itself").says("inputs or the plant's signals");
    run("ambient > 30", "check").says("`check` does not support [[declared]]");
}
