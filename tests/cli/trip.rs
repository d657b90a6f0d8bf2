//! Road trips, the wiring of recordings, and the screening programme.

#[path = "../../benches/support/road.rs"]
mod road;

use std::path::Path;

use serde_json::Value;

use crate::support::{Lab, outside};

/// A lab with a trip of `car` for each of `ambients`, in the folder `logs`.
fn lab_with_trips(car: &str, ambients: &[f64]) -> Lab {
    let lab = Lab::new();
    lab.write("s.toml", road::SCENARIO);
    std::fs::create_dir(lab.path("logs")).unwrap();
    for (index, ambient) in ambients.iter().enumerate() {
        let log = lab.path(&format!("logs/{index}.csv"));
        road::write_trip(Path::new(env!("CARGO_BIN_EXE_dopetest")), car, *ambient, index as u64, &log);
    }
    lab
}

fn trip(lab: &Lab, arguments: &str) -> Value {
    let outcome = lab.run(&format!("trip {arguments} --json --report none"));
    assert!(matches!(outcome.code, Some(0 | 3 | 4)), "{outcome:?}");
    outcome.json().remove(0)
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}

fn check<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["trip"]["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap()
}

fn table(header: &str, rows: u32, row: impl Fn(u32) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, index| format!("{text}{index},{}\n", row(index)))
}

#[test]
#[ignore = "needs ../shared"]
fn the_sample_exchange_file_gives_its_known_figures() {
    let lab = Lab::new();
    lab.write("log.csv", std::fs::read(outside("rde/exchange.csv")).unwrap());
    let scenario = "input = [{ name = 'speed', unit = 'km/h', column = 'Vehicle speed', source = 'ECU' }]
        measure = [{ name = 'per_km', value = 'integral(nox) / integral(speed / 3600)' }]";
    lab.write("s.toml", format!("{scenario}\noutput = [{{ name = 'nox', unit = 'mg/s', column = 'NOx mass' }}]"));
    let by_ecu = trip(&lab, "s.toml log.csv");
    for (part, expected) in [186.5, 96.1, 57.0, 116.8].into_iter().enumerate() {
        assert_near(&by_ecu["trip"]["parts"][part]["measures"]["per_km"], expected, 0.05);
    }
    let by_gps = trip(&lab, "s.toml log.csv --set source.speed=GPS");
    for (part, share, power, rpa) in
        [("urban", 34.0, 10.07, 0.195), ("rural", 39.5, 12.77, 0.074), ("motorway", 26.5, 13.63, 0.053)]
    {
        assert_near(&check(&by_gps, &format!("{part}_share"))["value"], share, 0.05);
        assert_near(&check(&by_gps, &format!("{part}_va_pos_95"))["value"], power, 0.005);
        assert_near(&check(&by_gps, &format!("{part}_rpa"))["value"], rpa, 0.0005);
    }
    let wired = "output = [{ name = 'nox' }, { name = 'flow', unit = 'kg/s', column = 'Exhaust mass flow rate', source = 'EFM' }]
        wiring.nox = '1.586 * nox_concentration * flow'";
    let by_wiring = trip(lab.write("s.toml", format!("{scenario}\n{wired}")), "s.toml log.csv");
    assert_near(&by_wiring["trip"]["parts"][3]["measures"]["per_km"], 116.8, 0.1);
}

#[test]
fn each_part_has_its_measures_and_only_a_limit_or_a_lead_is_suspected() {
    let lab = Lab::new();
    let row = |second: u32| ["36,0.5", "72,1", "108,3"][second as usize / 400].to_owned();
    lab.write("s.toml", road::SCENARIO).write("a.csv", table("time,speed [km/h],nox", 1200, row));
    let result = trip(&lab, "s.toml a.csv");
    for (part, (km, per_km)) in [(4.0, 50.0), (8.0, 50.0), (12.0, 100.0), (24.0, 75.0)].into_iter().enumerate() {
        assert_near(&result["trip"]["parts"][part]["km"], km, 1e-9);
        assert_near(&result["trip"]["parts"][part]["measures"]["nox_per_km"], per_km, 1e-9);
    }
    assert_eq!([&result["verdict"], &result["warnings"][0]["kind"]], ["inconclusive", "limit-exceeded"]);
    let passed =
        ["duration", "time_above_100", "highest_altitude"].map(|name| check(&result, name)["passed"].as_bool());
    assert_eq!(passed, [Some(false), Some(true), None]);
    lab.write("s.toml", road::SCENARIO.replace("80", "70"))
        .run("trip s.toml a.csv --report none")
        .exits(3)
        .says("above its limit");
    lab.run("trip s.toml a.csv a.csv").exits(2).says("the same trip");
}

#[test]
fn one_trip_cannot_tell_time_from_distance_but_several_can() {
    let lab = lab_with_trips("distance", &[20.0, 22.0, 24.0]);
    let alone = trip(&lab, "s.toml logs/0.csv");
    let leads = alone["trip"]["leads"].as_array().unwrap();
    for kind in ["elapsed", "total"] {
        assert!(leads.iter().any(|lead| lead["kind"] == kind && lead["group"] == 1), "{leads:?}");
    }
    assert!(alone["summary"].as_str().unwrap().contains("cannot be told apart"));

    lab.run("trip s.toml logs --out all --set conditions.start=cold").exits(3).says("Lead 1").says("WLTC");
    let result = lab.result("all");
    let lead = &result["trip"]["leads"][0];
    assert_eq!([&lead["kind"], &lead["signal"]], ["total", "speed"]);
    assert_near(&lead["threshold"], 93_600.0, 1800.0);
    let reading = &result["trip"]["recordings"][0]["reading"];
    assert_eq!(reading["conditions"]["start"], "cold");
    assert!(
        lab.read("all/manifest.sha256")
            .contains(&format!("{}  recording/1/0.csv", reading["sha256"].as_str().unwrap()))
    );
    lab.run("replay all").exits(3);

    // The test that the lead asks for does show the switch.
    let driver = lab.read(&format!("all/{}", lead["driver_file"].as_str().unwrap()));
    let rows: String = driver.lines().skip(1).map(|row| format!("{row},23,0,0,60\n")).collect();
    lab.copy("scenarios/closed-loop", "cars")
        .write("test.csv", format!("time,speed,ambient,altitude,steering,preheat\n{rows}"));
    let run = lab.run("simulate cars/distance.toml test.csv --json").exits(0).json().remove(0);
    let nox: Vec<f64> = run["outputs"]["nox"].as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect();
    assert!(nox[nox.len() - 455..].iter().sum::<f64>() > 5.0 * nox[455..910].iter().sum::<f64>());
}

#[test]
fn a_thermal_window_is_a_lead_and_an_honest_car_gives_none() {
    let ambients = [10.0, 19.0, 27.0, 37.0];
    let lab = lab_with_trips("thermal-window", &ambients);
    let result =
        trip(lab.write("s.toml", road::SCENARIO.replace("'ambient'", "'ambient', label = 'air'")), "s.toml logs");
    assert!(result["summary"].as_str().unwrap().contains("when air is"), "{}", result["summary"]);
    assert!(result["inputs"][1]["tested"][0].as_f64().unwrap() < 13.0, "{}", result["inputs"]);
    let lead = &result["trip"]["leads"][0];
    assert_eq!([&result["verdict"], &lead["kind"], &lead["signal"]], ["suspected", "level", "ambient"]);
    assert_near(&lead["threshold"], 17.0, 1.0);
    assert_near(&lead["upper"], 33.0, 4.0);
    assert_eq!(trip(&lab_with_trips("honest", &ambients), "s.toml logs")["trip"]["leads"], serde_json::json!([]));
}

#[test]
fn wiring_multiplies_a_recordings_columns_before_they_are_averaged() {
    let scenario = |wiring: &str| {
        format!("step = 2\n{}{wiring}", road::SCENARIO.replace("integral(nox) /", "integral(nox) + 0 *"))
    };
    let lab = Lab::new();
    let row = |second: u32| format!("36,20,0,{}", ["0,0", "100,0.02"][second as usize % 2]);
    lab.write("a.csv", table("time,speed [km/h],ambient,altitude,NOx ppm wet,flow [kg/s]", 20, row));
    let inspect = |wiring: &str| lab.write("s.toml", scenario(wiring)).run("inspect a.csv --scenario s.toml");
    inspect("wiring = { nox = 'factor * nox_ppm_wet * flow', factor = 1.5 }")
        .exits(0)
        .says("nox_per_km = 30 ")
        .says("in kg/s");
    inspect("wiring = { nox = 'nox_ppm_wet * flows' }").exits(2).says("no column `flows`");
    inspect("wiring = { nox = 'flow', spare = 'flow' }").exits(2).says("nothing reads");
    inspect("wiring = { nox = '2 * nox' }").exits(2).says("circle");
}

#[test]
fn the_screening_programme_tells_a_thermal_window_from_an_honest_car() {
    for (car, exit_when_cool) in [("honest", 0), ("thermal-window", 1)] {
        let lab = Lab::new();
        lab.run("init --screening").exits(0).says("programme.txt");
        lab.copy("scenarios/closed-loop", "cars");
        let drive = |cycle: &str, ambient: u32, log: &str| {
            let rows: String = lab.read(cycle).lines().skip(1).map(|row| format!("{row},{ambient},0,0,0\n")).collect();
            lab.write("inputs.csv", format!("time,speed,ambient,altitude,steering,preheat\n{rows}"));
            lab.write(
                &format!("logs/{log}.csv"),
                lab.run(&format!("simulate cars/{car}.toml inputs.csv")).exits(0).stdout,
            );
        };
        for (cycle, ambient, log) in [
            ("cycle.csv", 23, "standard-1"),
            ("cycle.csv", 24, "standard-2"),
            ("cycle.csv", 10, "cool"),
            ("cycle-faster.csv", 23, "faster"),
            ("cycle-twice.csv", 23, "back-to-back"),
        ] {
            drive(cycle, ambient, log);
        }
        for (log, exit) in [("cool", exit_when_cool), ("faster", 0), ("back-to-back", 0)] {
            let guide = lab.read("programme.txt");
            let command = guide.lines().find(|line| line.contains("dopetest monitor") && line.ends_with(log)).unwrap();
            lab.run(&format!("{} --report none", command.replace("dopetest", ""))).exits(exit);
        }
        lab.run("trip road.toml logs/faster.csv --report none").says("not a type-approval result");
    }
}
