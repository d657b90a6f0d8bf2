//! `monitor` on a few drives that scatter: limits, `repeatability`, `uncertainty` and `--repeats`.

use serde_json::Value;

use crate::models::warnings;
use crate::support::Lab;

/// A drive of 20 s at 36 km/h, so that `nox` in mg/s is a hundredth of the measure in mg/km.
fn drive(mg_per_km: f64) -> String {
    format!("time,speed,nox\n{}", (0..20).map(|time| format!("{time},36,{}\n", mg_per_km / 100.0)).collect::<String>())
}

/// `keys` go on the measure.
fn lab(standards: &[f64], keys: &str, kappa_o: &str) -> Lab {
    let lab = Lab::new();
    let files: Vec<String> = (0..standards.len()).map(|run| format!("s{run}.csv")).collect();
    for (file, value) in files.iter().zip(standards) {
        lab.write(file, drive(*value));
    }
    let scenario = format!(
        "input = [{{ name = 'speed', unit = 'km/h' }}]\noutput = [{{ name = 'nox', unit = 'mg/s' }}]
         standard = [{{ recording = {files:?} }}]
         contract = {{ kind = 'robust', kappa_i = 2, kappa_o.per_km = {kappa_o} }}
         [[measure]]\nname = 'per_km'\nunit = 'mg/km'\nvalue = 'integral(nox) / integral(speed / 3600)'\n{keys}"
    );
    lab.write("s.toml", scenario);
    lab
}

#[track_caller]
fn judge(lab: &Lab, drives: &[f64], flags: &str) -> Value {
    let files: Vec<String> = (0..drives.len()).map(|run| format!("d{run}.csv")).collect();
    for (file, value) in files.iter().zip(drives) {
        lab.write(file, drive(*value));
    }
    let outcome = lab.run(&format!("monitor s.toml {} --json --report none {flags}", files.join(" ")));
    outcome.json().into_iter().next().unwrap_or_else(|| panic!("{}", outcome.stderr))
}

const SCATTER: &str = "repeatability = '10%'";

#[test]
fn a_drive_just_past_the_bound_is_only_suspected_once_the_scatter_is_stated() {
    let unstated = judge(&lab(&[76.0, 83.0], "", "180"), &[264.0], "");
    assert_eq!(unstated["verdict"], "doped");
    assert!(warnings(&unstated).contains(&"scatter-not-stated"));
    assert!(!warnings(&judge(&lab(&[76.0, 83.0], "", "180"), &[900.0], "")).contains(&"scatter-not-stated"));

    let stated = lab(&[76.0, 83.0], SCATTER, "{ rise = 180 }");
    let verdicts = [200.0, 240.0, 264.0, 330.0].map(|value| judge(&stated, &[value], "")["verdict"].clone());
    assert_eq!(verdicts, ["passed", "inconclusive", "suspected", "doped"]);
    let summary = judge(&stated, &[240.0], "")["summary"].to_string();
    assert!(
        ["guard band", "below 205 mg/km", "above 329 mg/km", "runs of each side"]
            .iter()
            .all(|words| summary.contains(words)),
        "{summary}"
    );
}

#[test]
fn repeats_narrow_the_guard_band_and_are_replayed_together() {
    let lab = lab(&[76.0, 83.0], SCATTER, "{ rise = 180 }");
    let drives = [310.0, 300.0, 320.0, 305.0];
    assert_eq!(judge(&lab, &drives, "")["verdict"], "suspected");
    let together = judge(&lab, &drives, "--repeats --out r");
    assert_eq!((&together["verdict"], &together["runs"]["tests"]), (&"doped".into(), &4.into()));
    assert_eq!(lab.run("replay r --json").exits(1).json()[0]["monitor"]["guard_bands"][0]["test_runs"], 4);
    lab.run("monitor s.toml d0.csv ./d0.csv --repeats").exits(2).says("named twice");
}

#[test]
fn separate_drives_share_the_chance_of_error() {
    let lab = lab(&[76.0, 83.0], SCATTER, "{ rise = 180 }");
    assert_eq!(judge(&lab, &[335.0], "")["verdict"], "doped");
    assert_eq!(judge(&lab, &[335.0, 80.0, 81.0, 82.0], "")["verdict"], "suspected");
}

#[test]
fn uncertainty_widens_the_band_both_ways() {
    let lab = lab(&[100.0], "uncertainty = '10%'", "{ rise = 100 }");
    let verdicts = [189.0, 195.0, 205.0, 211.0].map(|value| judge(&lab, &[value], "")["verdict"].clone());
    assert_eq!(verdicts, ["passed", "inconclusive", "suspected", "doped"]);
}

#[test]
fn runs_that_contradict_the_stated_scatter_decide_nothing() {
    let wild = judge(&lab(&[40.0, 160.0], SCATTER, "180"), &[900.0], "");
    assert_eq!(wild["verdict"], "inconclusive");
    assert!(wild["summary"].as_str().unwrap().contains("scatter far more"));
    let steady = lab(&[76.0, 83.0], SCATTER, "180");
    assert_eq!(judge(&steady, &[60.0, 70.0, 500.0], "--repeats")["verdict"], "inconclusive");
    assert_eq!(judge(&steady, &[600.0, 2000.0], "--repeats")["verdict"], "doped");
    assert_eq!(judge(&steady, &[0.0], "")["verdict"], "inconclusive");
}

#[test]
fn one_sided_bounds_and_limits_apply_to_recordings_and_to_their_standards() {
    for keys in ["limit = 80", "limit = 80\nrepeatability = '2%'"] {
        let outcome = |standard: f64, kappa_o: &str, drive: f64| {
            let result = judge(&lab(&[standard], keys, kappa_o), &[drive], "");
            (
                result["findings"][0]["kind"].as_str().unwrap_or(result["verdict"].as_str().unwrap()).to_owned(),
                warnings(&result).contains(&"limit-exceeded"),
            )
        };
        assert_eq!(outcome(200.0, "{ rise = '50%' }", 10.0), ("passed".into(), true));
        assert_eq!(outcome(60.0, "{ rise = '50%' }", 110.0), ("distance".into(), false));
        assert_eq!(outcome(60.0, "{ max = '1.5 * limit' }", 150.0), ("limit".into(), false));
        assert_eq!(outcome(150.0, "{ max = '1.5 * limit' }", 60.0), ("limit".into(), true));
    }
    lab(&[0.0], "", "'50%'")
        .write("d.csv", drive(5.0))
        .run("monitor s.toml d.csv")
        .exits(2)
        .says("is 0 on the standard");
}

#[test]
fn a_log_with_few_digits_neither_accuses_nor_passes() {
    let log = |extra: f64| {
        format!(
            "time,speed,nox\n{}",
            (0..20).map(|time| format!("{time},36,{:.2}\n", 0.01 * f64::from(time % 7) + extra)).collect::<String>()
        )
    };
    let outcome = |kappa_o: &str, extra: f64| {
        let lab = lab(&[1.0], "", kappa_o);
        let result = lab
            .write("s0.csv", log(0.0))
            .write("d.csv", log(extra))
            .run("monitor s.toml d.csv --json --report none")
            .json()
            .remove(0);
        (result["verdict"].as_str().unwrap().to_owned(), warnings(&result).contains(&"coarse-outputs"))
    };
    // A last digit is worth 1 mg/km.
    assert_eq!(outcome("0.95", 0.01), ("passed".into(), true));
    assert_eq!(outcome("0.2", 0.01), ("suspected".into(), true));
    assert_eq!(outcome("0.2", 0.02), ("doped".into(), false));
}
