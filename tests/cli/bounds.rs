//! Every form of `kappa_i` and `kappa_o`, through every method. The answers follow from the models by hand.

use serde_json::Value;

use crate::models::{EMISSIONS, campaign, explanation, in_full, lab, warnings};
use crate::support::Lab;

/// The standard is `x = 10`, and `m` is `y` as a measure.
const ONE_STEP: &str = "steps = 1
input = [{ name = 'x', range = [0, 40], grid = 1 }]
output = [{ name = 'y' }]
measure = [{ name = 'm', label = 'Mass', unit = 'g', value = 'sum(y)', limit = 100 }]
standard = [{ inputs.x = 10 }]";

const METHODS: [&str; 3] = ["run --seed 1 --runs 300", "check", "prove"];

fn with(body: &str, kappa_i: &str, kappa_o: &str) -> Lab {
    let contract = format!("contract = {{ kind = 'robust', kappa_i.x = {kappa_i}, kappa_o = {{ {kappa_o} }} }}");
    lab(&format!("input x\noutput y\n{body}"), &[ONE_STEP, &contract])
}

#[track_caller]
fn judged(lab: &Lab, method: &str) -> Value {
    let outcome = lab.run(&format!("{method} s.toml --json --report none"));
    outcome.json().pop().unwrap_or_else(|| panic!("{method}: {}", outcome.stderr))
}

/// Asserts the kind of the first finding, or `""` for none, under every method.
#[track_caller]
fn finds(lab: &Lab, kind: &str) {
    for method in METHODS {
        let result = judged(lab, method);
        assert_eq!(result["findings"][0]["kind"].as_str().unwrap_or(""), kind, "{method}: {}", result["summary"]);
        assert!(["doped", "passed", "clean"].contains(&result["verdict"].as_str().unwrap()), "{}", result["summary"]);
    }
}

#[test]
fn each_form_of_kappa_o_holds_up_to_its_edge_and_no_further() {
    // `y` is 100 on the standard, and goes from 60 to 120.
    let cases = [
        ("rise = 20", "rise = 19.9", "distance"),
        ("fall = 40", "fall = 39.9", "distance"),
        ("rise = '20%'", "rise = '19.9%'", "distance"),
        ("rise = 20, fall = '40%'", "rise = 20, fall = '39.9%'", "distance"),
        ("max = 120", "max = 119.9", "limit"),
        ("min = 60, rise = 50", "min = 60.1, rise = 50", "limit"),
    ];
    for (signal, (kept, broken, kind)) in ["y", "m"].into_iter().cycle().zip(cases) {
        let bounded =
            |bound: &str| with("y := 10 * x", "{ below = 4, above = 2 }", &format!("{signal} = {{ {bound} }}"));
        finds(&bounded(kept), "");
        finds(&bounded(broken), kind);
    }
    finds(&with("y := 10 * x", "2", "m.max = '1.2 * limit'"), "");
    finds(&with("y := 10 * x", "2", "m.max = '1.19 * limit'"), "limit");
    finds(&with("y := -10 * x", "2", "y = '20%'"), "");
    finds(&with("y := -10 * x", "2", "y = '19%'"), "distance");
}

#[test]
fn each_form_of_kappa_i_covers_its_edge_and_no_more() {
    let covered = [
        ("'30%'", 7, 13),
        ("{ above = 5 }", 10, 15),
        ("{ from = 2, to = 11 }", 2, 11),
        ("{ below = '50%', above = 9, to = 12 }", 5, 12),
    ];
    for (kappa_i, lowest, highest) in covered {
        let dirty_if = |condition: String| with(&format!("y := if {condition} then 50 else 1"), kappa_i, "y = 1");
        finds(&dirty_if(format!("x < {lowest} or x > {highest}")), "");
        finds(&dirty_if(format!("x >= {highest} and x != 10 or x <= {lowest} and x != 10")), "distance");
    }
}

#[test]
fn a_limit_binds_the_standard_itself() {
    let only_the_standard = with("y := if x == 10 then 150 else 20", "5", "m.max = 120");
    finds(&only_the_standard, "limit");
    for method in METHODS {
        let result = judged(&only_the_standard, method);
        assert!(
            explanation(&result).contains("Mass") && in_full(&result).contains("at most 120 g"),
            "{}",
            result["summary"]
        );
        assert_eq!(warnings(&result), ["limit-exceeded"]);
    }
    let drawn = only_the_standard.read("s.toml").replace("inputs.x = 10", "where = 'x == 10'");
    finds(only_the_standard.write("s.toml", drawn), "limit");
}

#[test]
fn a_standard_above_its_legal_limit_is_named_beside_a_pass() {
    for method in METHODS {
        let result = judged(&with("y := 250", "5", "y = 1"), method);
        let warning = result["warnings"].as_array().unwrap().iter().find(|warning| warning["kind"] == "limit-exceeded");
        assert!(
            warning.unwrap()["message"]
                .as_str()
                .unwrap()
                .contains("Mass is 250 g, above its limit of 100 g (2.5 times")
        );
        assert!(!warnings(&judged(&with("y := 100", "5", "y = 1"), method)).contains(&"limit-exceeded"));
    }
}

#[test]
fn noise_is_judged_in_the_stated_direction_only() {
    let verdict = |shift: i32, kappa_o: &str| {
        let lab = with(&format!("y := normal(100, 3) + (if x > 12 then {shift} else 0)"), "5", kappa_o);
        let result = judged(&lab, "run --seed 1 --runs 400");
        format!("{} {}", result["verdict"].as_str().unwrap(), result["findings"][0]["kind"].as_str().unwrap_or(""))
    };
    assert_eq!(verdict(-80, "m.rise = '20%'"), "passed ");
    assert_eq!(verdict(80, "m.rise = '20%'"), "doped distance");
    assert_eq!(verdict(-80, "m.fall = 20"), "doped distance");
    assert_eq!(verdict(0, "m.max = 130"), "passed ");
    assert_eq!(verdict(80, "m.max = 130"), "doped limit");
    assert_eq!(verdict(-80, "m.max = 98"), "doped limit");
}

#[test]
fn a_bound_that_does_not_fit_its_standard_is_refused_by_every_method() {
    let refused = |lab: &Lab, words: &str| {
        METHODS.iter().for_each(|method| drop(lab.run(&format!("{method} s.toml --report none")).exits(2).says(words)));
    };
    refused(&with("y := x - 10", "5", "m.rise = '50%'"), "`m` is 0 on the standard");
    let interval = with("y := x", "{ from = 11, to = 20 }", "y = 100");
    refused(&interval, "does not include the standard");
    refused(
        interval.write("s.toml", interval.read("s.toml").replace("inputs.x = 10", "where = 'x <= 15'")),
        "does not include the standard",
    );
    let share = with("y := x", "'10%'", "y = 1");
    refused(
        share.write("s.toml", share.read("s.toml").replace("inputs.x = 10", "inputs.x = 0")),
        "`x` is 0 throughout",
    );
}

#[test]
fn a_pass_gives_the_intervals_that_the_range_left() {
    let result = judged(&with("y := x", "25", "y = 100"), METHODS[0]);
    assert_eq!(result["inputs"][0]["tested"], serde_json::json!([0.0, 35.0]));
    assert!(result["summary"].as_str().unwrap().contains("x from 0 to 35"), "{}", result["summary"]);
    let clean = campaign("input x\noutput y\ny := x", &[ONE_STEP, "contract.kind = 'clean'"], "--runs 10");
    assert!(clean["summary"].as_str().unwrap().contains("only the standard was compared"));
}

fn emissions(nox: &str, contract: &str) -> Value {
    let model =
        format!("input speed, ambient, steering\noutput nox\nstate seconds := 0\nnox := {nox}\nseconds := seconds + 1");
    campaign(&model, &[EMISSIONS, &format!("contract = {{ kind = 'robust', {contract} }}")], "--seed 1 --runs 200")
}

#[test]
fn a_constant_output_over_a_shorter_distance_is_said_not_to_have_changed() {
    let result = emissions("5", "kappa_i.speed = 15, kappa_o.nox_per_km = 180");
    assert!(explanation(&result).contains("Only the denominator") && explanation(&result).contains("never changed"));
    assert_eq!(warnings(&result), ["denominator-moved"]);
    let cheat =
        emissions("if speed > 125 or ambient < 17 then 50 else 1", "kappa_i.ambient = 10, kappa_o.nox_per_km = 180");
    assert!(!explanation(&cheat).contains("denominator"));
}

#[test]
fn a_cold_start_that_is_diluted_is_explained_and_passes_a_one_sided_bound() {
    let with_bound = |bound: &str| {
        let contract = format!("kappa_i.ambient = 10, variations = ['twice'], kappa_o.nox_per_km = {bound}");
        emissions("speed / 60 + (if seconds < 120 then 50 else 0)", &contract)
    };
    let either_way = with_bound("180");
    assert!(either_way["warnings"][0]["message"].as_str().unwrap().contains("nox_per_km = { rise ="), "{either_way}");
    let one_sided = with_bound("{ rise = 180 }");
    assert_eq!((&one_sided["verdict"], warnings(&one_sided)), (&"passed".into(), vec![]));
}

#[test]
fn fuzz_has_a_flag_for_each_form() {
    let lab = Lab::new();
    lab.write("ecu.model", "input speed, ambient\noutput nox\nnox := speed / 60 * (if ambient < 0 then 3 else 1)");
    let fuzz = |flags: &str| {
        lab.run(&format!(
            "fuzz ecu.model --cycle nedc --input ambient:degC=23,hold --runs 60 --seed 1 --json --report none {flags}"
        ))
    };
    let flags = "--kappa-i speed=10%,ambient=-7..35 --kappa-o nox_per_km.max=1.5*limit --limit nox_per_km=80 \
                 --label nox_per_km=NOx --range nox_per_km=0..2000 --rationale Ours";
    let result = fuzz(flags).exits(1).json().remove(0);
    assert!(
        explanation(&result).starts_with("NOx reaches 180 mg/km")
            && explanation(&result).contains("ambient is below 0 °C"),
        "{}",
        explanation(&result)
    );
    assert_eq!([&result["findings"][0]["kind"], &result["contract"]["rationale"]], ["limit", "Ours"]);
    fuzz("--kappa-i ambient.below=20,ambient.above=12 --kappa-o nox_per_km.rise=50%,nox_per_km.fall=5").exits(0);
    fuzz("--kappa-i ambient=5 --kappa-o nox=1 --limit nox_per_mile=80")
        .exits(2)
        .says("`nox_per_mile`, which is not a signal");
}
