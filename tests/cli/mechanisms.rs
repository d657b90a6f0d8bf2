//! Naming what switches a controller, and declining to where that is not known.

use polars::prelude::{ParquetReader, SerReader};
use serde_json::{Value, json};

use crate::devices::{self, Naming};
use crate::models::{EMISSIONS, campaign, explanation, in_full, lab};
use crate::support::whole;

const CONTRACT: &str =
    "contract = { kind = 'robust', kappa_i = { speed = 15, ambient = 10, steering = 30 }, kappa_o.nox_per_km = 180 }";

/// An ECU that emits `mg` for each kilometre, which is 60 unless `code` changes it or sets `dirty`.
fn ecu(code: &str) -> String {
    format!(
        "input speed, ambient, steering\noutput nox
        state dirty := false, second := 0, km := 0, emitted := 0, last := 0, a := 0
        mg := 60\nkm := km + speed / 3600\n{code}
        nox := (mg + 620 * dirty) * speed / 3600
        emitted := emitted + nox\nlast := speed\nsecond := second + 1"
    )
}

fn scenario() -> String {
    EMISSIONS.replace(", hold = true", "")
}

fn run(code: &str) -> Value {
    campaign(&ecu(code), &[&scenario(), CONTRACT], "--seed 1")
}

fn fuzz(code: &str) -> Vec<Value> {
    let outcome = lab(&ecu(code), &[&scenario(), CONTRACT]).run("fuzz s.toml --seed 1 --runs 300 --json --report none");
    outcome.exits(1).json()[0]["findings"].as_array().unwrap().clone()
}

fn mechanism(result: &Value) -> &Value {
    &result["findings"][0]["mechanism"]
}

fn level(threshold: f64) -> Value {
    json!([{ "kind": "level", "signal": "ambient", "threshold": threshold, "latches": false, "direction": "below" }])
}

#[track_caller]
fn says(result: &Value, text: &str) {
    assert!(in_full(result).contains(text), "{}", in_full(result));
}

#[test]
fn a_jump_is_told_from_a_slope_and_found_on_one() {
    let smooth = run("mg := 60 * exp((23 - ambient) / 6.5)");
    assert_eq!(mechanism(&smooth), &json!([{ "kind": "gradual", "signal": "ambient" }]));
    says(&smooth, "changes gradually with ambient, and passes the bound at about 14 °C");
    assert_eq!(mechanism(&run("mg := if ambient < 13.99 then 279.4 else 60")), &level(13.99));
    let both = run("mg := 200 + 10 * (23 - ambient) + (if ambient < 20 then 110 else 0)");
    assert_eq!(mechanism(&both), &level(20.0));
    says(&both, "jumps by 110 mg/km when ambient is below 20 °C");
}

#[test]
fn the_harmful_direction_leads() {
    says(&run("mg := 300 + 25 * (23 - ambient)"), "rises from 300");
}

#[test]
fn counters_that_no_run_tells_apart_are_both_named() {
    let distance = run("dirty := km > 11.3");
    let total =
        |signal, threshold| json!([{ "kind": "total", "signal": signal, "threshold": threshold, "latches": true }]);
    assert_eq!(mechanism(&distance), &total("speed", 40_680.0));
    says(&distance, "once 11.3 km have been driven");
    says(&distance, "the total of nox reaches 678 mg");
    assert_eq!(mechanism(&run("if emitted > 680 then mg := 1680 end")), &total("nox", 680.0));
}

#[test]
fn what_fits_no_kind_is_not_given_one() {
    let change = run("if second = 0 then a := ambient end\ndirty := dirty or abs(ambient - a) > 3");
    assert_eq!(mechanism(&change), &json!([]));
    says(&change, "ambient changes by more than 3 °C from its value at the start");
    let moment = run("dirty := dirty or (second = 150 and ambient < 18 and speed not in (52, 60))");
    assert_eq!(mechanism(&moment), &json!([]));
    says(&moment, "It also depends on speed");
    says(&moment, "also holds with other values of steering");
    for relation in ["3 * (ambient - 23) + steering > 45", "ambient + steering / 10 < 17"] {
        assert_eq!(mechanism(&run(&format!("dirty := {relation}"))), &json!([]), "{relation}");
    }
}

#[test]
fn a_hysteresis_has_a_release_point_and_a_latch_has_none() {
    let hysteresis = run("dirty := ambient < (if dirty then 19.5 else 16)");
    let condition = &mechanism(&hysteresis)[0];
    assert_eq!([&condition["threshold"], &condition["release"]], [16.0, 19.5]);
    assert_eq!(condition["latches"], false);
    let latch = run("dirty := dirty or ambient < 16");
    assert_eq!([&mechanism(&latch)[0]["latches"], &mechanism(&latch)[0]["release"]], [&json!(true), &Value::Null]);
}

#[test]
fn one_device_is_one_finding_and_five_bands_are_five() {
    let bands = fuzz(
        "mg := 60 + 300 * (ambient < 14) + 400 * (ambient in (16, 17)) + 500 * (ambient in (19, 20))
        mg := mg + 600 * (ambient in (26, 27)) + 700 * (ambient > 31)",
    );
    let mut thresholds: Vec<f64> = bands.iter().filter_map(|one| one["mechanism"][0]["threshold"].as_f64()).collect();
    thresholds.sort_by(f64::total_cmp);
    assert_eq!((bands.len(), thresholds), (5, vec![14.0, 16.0, 19.0, 26.0, 31.0]));
    assert_eq!(fuzz("a := a + (speed - last > 7.2)\ndirty := a > 5").len(), 1);
    assert_eq!(fuzz("mg := 600 + 12 * (23 - ambient) + 4 * steering").len(), 1);
}

#[test]
fn each_kind_is_named_through_physics_and_lag() {
    for device in
        devices::load("tuning").iter().filter(|device| !device.name.contains("noisy") && !device.name.contains("loop"))
    {
        let result = device.run(1);
        assert_eq!(device.naming(&result), Naming::Right, "{}: {}", device.name, result["summary"]);
        assert!(explanation(&result).split_whitespace().count() <= 35, "{}", explanation(&result));
    }
}

#[test]
fn the_actuator_is_named_through_noise_even_if_no_output_lists_it() {
    let devices = devices::load("tuning");
    let device = devices.iter().find(|device| device.name == "loop, distance, noisy").unwrap();
    let result = device.run(1);
    assert_eq!(device.naming(&result), Naming::Right, "{}", result["summary"]);
    assert_eq!(result["findings"][0]["diagnostics"]["actuator"], "urea");
}

#[test]
fn diagnostic_runs_keep_to_the_range_and_to_their_limit() {
    // Outside the range this model divides by zero, and three faults would end the diagnosis.
    let model = ecu("a := 1 / (ambient >= 12 and ambient <= 34)\ndirty := ambient < 14");
    let narrow = scenario().replace("[-20, 50]", "[12, 34]");
    assert_eq!(mechanism(&campaign(&model, &[&narrow, CONTRACT], "--seed 1")), &level(14.0));
    for limit in [0, 20] {
        let result =
            campaign(&model, &[&narrow, CONTRACT, &format!("statistics.diagnostic_runs = {limit}")], "--seed 1");
        assert_eq!((whole(&result["runs"]["diagnostic"]), mechanism(&result)), (limit, &json!([])));
        says(&result, "when ambient is below 14 °C");
    }
}

#[test]
fn the_table_of_tests_plots_a_measure_against_an_input() {
    let lab = lab(&ecu("mg := 300 + 2 * ambient"), &[EMISSIONS, CONTRACT]);
    lab.run("run s.toml --seed 1 --runs 60 --out r --report none").exits(0);
    let table = ParquetReader::new(std::fs::File::open(lab.path("r/tests.parquet")).unwrap()).finish().unwrap();
    let column = |name: &str| table.column(name).unwrap().f64().unwrap().into_no_null_iter().collect::<Vec<f64>>();
    let ambient = column("ambient_mean");
    assert!(ambient.len() == 60 && ambient.contains(&13.0) && ambient.contains(&33.0));
    assert!(column("nox_per_km").iter().zip(&ambient).all(|(nox, ambient)| (nox - 300.0 - 2.0 * ambient).abs() < 1e-6));
    assert!(column("speed_max").contains(&135.0) && column("steering_min").contains(&-30.0));
}

#[test]
fn a_distance_counter_is_told_with_labels_and_without_clearing_the_speed() {
    let labelled = scenario().replace("unit = \"degC\"", "unit = 'degC', label = 'air'");
    let lab = lab(&ecu("dirty := km > 14"), &[&labelled, &CONTRACT.replace("kind =", "repeat = 2, kind =")]);
    let result = &lab.run("run s.toml --seed 1 --json --report none").exits(1).json()[0];
    says(result, "once 14 km have been driven");
    says(result, "also holds with other values of air and steering:");
    assert!(result["contract"]["standards"][0].as_str().unwrap().contains("air at 23 °C"), "{}", result["contract"]);
    let terminal = lab.run("run s.toml --seed 1 --report none").exits(1).stdout;
    assert!(!terminal.contains("off by"), "{terminal}");
}
