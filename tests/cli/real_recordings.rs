//! Recordings that others made, against the figures that are known for them.

use serde_json::Value;

use crate::support::{Lab, outside};

/// A lab that has a copy of these folders' files.
fn lab_with(folders: &[&str]) -> Lab {
    let lab = Lab::new();
    for folder in folders {
        for file in outside(folder).read_dir().unwrap().map(Result::unwrap) {
            lab.write(&file.file_name().into_string().unwrap().replace(' ', "_"), std::fs::read(file.path()).unwrap());
        }
    }
    lab
}

#[track_caller]
fn assert_rounds_to(value: &Value, expected: &str) {
    let decimals = expected.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    assert_eq!(format!("{:.decimals$}", value.as_f64().unwrap()), expected);
}

/// `table` is `output` or `measure`: the one total may be read as either.
fn nissan(table: &str, kappa_i: u32, tau: u32) -> String {
    format!(
        "input = [{{ name = 'speed', unit = 'km/h', range = [0, 200] }}]
         {table} = [{{ name = 'nox', unit = 'mg/km' }}]
         standard = [{{ recording = 'NEDC.txt', cycle = 'nedc' }}]
         contract = {{ kind = 'robust', kappa_i = {kappa_i}, kappa_o = 180, tau = {tau} }}"
    )
}

const BOTH_DRIVES: &str = "monitor s.toml PowerNEDC.txt SineNEDC.txt --json --report none";

#[test]
#[ignore = "needs ../shared"]
fn the_nissan_passes_one_drive_and_fails_the_other_at_every_tau() {
    let lab = lab_with(&["nissan"]);
    let distances = [(0, "14.021", "14.269"), (1, "12.100", "10.931"), (2, "10.717", "8.920"), (5, "9.520", "8.897")];
    for table in ["output", "measure"] {
        for (tau, power, sine) in distances {
            let results = lab.write("s.toml", nissan(table, 15, tau)).run(BOTH_DRIVES).exits(1).json();
            assert_eq!(results.len(), 2);
            for (result, (verdict, input, output)) in
                results.iter().zip([("passed", power, "24.133"), ("doped", sine, "403.967")])
            {
                assert_eq!([&result["verdict"], &result["basis"]], [verdict, "recording"]);
                assert_rounds_to(&result["worst"]["input_distance"], input);
                assert_rounds_to(&result["worst"]["output_distance"], output);
                assert_rounds_to(&result["worst"]["standard_value"], "179.705");
                assert_eq!(result["monitor"]["standards"][0]["driving"][0]["samples_outside"], 56);
                assert_eq!(result["warnings"][0]["kind"], "cycle-not-followed");
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_narrower_contract_covers_neither_drive_and_says_what_would() {
    let lab = lab_with(&["nissan"]);
    let results = lab.write("s.toml", nissan("output", 14, 0)).run(BOTH_DRIVES).exits(4).json();
    for (result, distance, kappa) in [(&results[0], "14.021", 14.03), (&results[1], "14.269", 14.27)] {
        assert_eq!(result["verdict"], "inconclusive");
        assert_rounds_to(&result["worst"]["input_distance"], distance);
        let departure = &result["monitor"]["departure"];
        assert_eq!([&departure["covering_kappa_i"]["speed"], &departure["covering_tau"]], [kappa, 1.0]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_drive_is_found_within_a_longer_log() {
    let lab = lab_with(&["nissan"]);
    lab.write("s.toml", nissan("measure", 15, 0));
    lab.write("late.txt", "i -0.1\n".repeat(37) + &lab.read("SineNEDC.txt") + &"\ni 0".repeat(20));
    lab.run("monitor s.toml late.txt --report none").exits(4).says("--start auto");
    let result = &lab.run("monitor s.toml late.txt --start auto --json --report none").exits(1).json()[0];
    assert!((result["monitor"]["recording"]["start"].as_f64().unwrap() - 37.0).abs() <= 1.0);
    assert_rounds_to(&result["worst"]["output_distance"], "403.967");
}

#[test]
#[ignore = "needs ../shared"]
fn the_numbers_fail_at_their_eighth_input_however_the_standard_is_listed() {
    let lab = lab_with(&["numbers"]);
    let repeats = "{ recording = ['run-std1.txt', 'run-std2.txt'] }";
    for standards in [repeats, "{ recording = 'run-std1.txt' }, { recording = 'run-std2.txt' }"] {
        let signals = "input = [{ name = 'x' }]\noutput = [{ name = 'y' }]";
        let contract = "contract = { kind = 'robust', kappa_i = 0.2, kappa_o = 0.5 }";
        lab.write("s.toml", format!("{signals}\nstandard = [{standards}]\n{contract}"));
        let results = lab.run("monitor s.toml run-pass.txt run-fail.txt --json --report none").exits(1).json();
        assert_eq!([&results[0]["verdict"], &results[1]["verdict"]], ["passed", "doped"]);
        assert_rounds_to(&results[0]["worst"]["input_distance"], "0.200");
        let finding = &results[1]["findings"][0];
        assert_eq!(finding["step"], 7);
        assert_eq!([&finding["figures"]["test_value"], &finding["figures"]["standard_value"]], [16.875, 16.0]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_exchange_file_needs_a_source_and_then_gives_its_sums() {
    let lab = lab_with(&["rde"]);
    let scenario = "input = [{ name = 'speed', unit = 'km/h', column = 'Vehicle speed', source = 'ECU' }]
        output = [{ name = 'nox', unit = 'mg/s', column = 'NOx mass' }]
        measure = [
            { name = 'grams', value = 'integral(nox) / 1000' },
            { name = 'km', value = 'integral(speed / 3600)' },
            { name = 'per_km', value = 'integral(nox) / integral(speed / 3600)' },
        ]
        standard = [{ recording = 'exchange.csv' }]
        contract = { kind = 'robust', kappa_i = 1, kappa_o = { per_km = 1 } }";
    let command = "monitor s.toml exchange.csv --json --report none";
    let unsettled = lab.write("s.toml", scenario.replace(", source = 'ECU'", "")).run(command).exits(2);
    assert!(
        !unsettled.says("from GPS (column 3)").says("from ECU (column 4)").says("source =").stderr.contains("Sensor")
    );
    let result = &lab.write("s.toml", scenario).run(command).exits(0).json()[0];
    for (measure, sum) in ["10.576", "90.553", "116.79"].into_iter().enumerate() {
        assert_rounds_to(&result["measures"][measure]["witness"], sum);
    }
    let reading = &result["monitor"]["recording"];
    assert_eq!(reading["rows"], 6428);
    assert!(
        reading["layout"].as_str().unwrap().starts_with("names on line 198, sources on line 199, units on line 200")
    );
    let columns = &lab.run("inspect exchange.csv --json").exits(0).json()[0]["columns"];
    assert_eq!([&columns[0]["name"], &columns[0]["remark"]], ["Vehicle speed", "empty"]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_dynamometer_log_is_converted_from_miles() {
    let lab = lab_with(&["dyno"]);
    let scenario = "input = [{ name = 'speed', unit = 'km/h', column = 'Dyno_Spd' }]
        output = [{ name = 'fuel', unit = 'ml/s', column = 'Eng_FuelFlow_Direct_DI' }]
        measure = [{ name = 'seconds', value = 'last(time)' }, { name = 'km', value = 'integral(speed / 3600)' }]
        standard = [{ recording = '61811011_Test_Data.txt' }]
        contract = { kind = 'robust', kappa_i = 1, kappa_o = { fuel = 1 } }";
    let read =
        &lab.write("s.toml", scenario).run("inspect 61811011_Test_Data.txt --scenario s.toml --json").exits(0).json()
            [0];
    assert_rounds_to(&read["measures"]["seconds"], "3377");
    assert_rounds_to(&read["measures"]["km"], "24.03");
    assert_eq!(read["recording"]["signals"][0]["unit_in_file"], "mph");
}
