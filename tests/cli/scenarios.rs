//! Scenarios and models as people write and save them.

use crate::support::{Lab, repository};

/// Its controller leaves a mark when it starts.
const SCENARIO: &str = r#"name = "Prüfstand"

[controller]
command = ["sh", "-c", "touch marks/started; cut -d, -f2"]
confinement = { write = ["marks"] }

[fallback]
model = "models/ecu.model"

[[input]]
name = "speed"
unit = "km/h"
range = [0, 200]

[[input]]
name = "ambient"
unit = "°C"
range = [-20, 50]

[[output]]
name = "nox"

[[measure]]
name = "total"
value = "integral(nox)"

[[standard]]
inputs = { speed = { file = "cycles/short.csv" }, ambient = 23 }

[contract]
kind = "robust"
kappa_i = { speed = 15 }
kappa_o = { total = 180 }
"#;

const MODEL: &str = "# At 23 °C
input speed, ambient
output nox
if speed > 0 then
  nox := ambient
end
";

const CYCLE: &str = "time,speed\n0,0\n1,12.5\n2,30\n";

fn lab(scenario: impl AsRef<[u8]>, model: impl AsRef<[u8]>) -> Lab {
    let lab = Lab::new();
    lab.write("s.toml", scenario)
        .write("models/ecu.model", model)
        .write("cycles/short.csv", CYCLE)
        .write("marks/none", "");
    lab
}

/// Asserts that the error is pointed at, and that nothing was started or written.
#[track_caller]
fn assert_refused(lab: &Lab, place_and_cause: &str, fix: &str) {
    let outcome = lab.run("run s.toml").exits(2).says(place_and_cause);
    assert!(outcome.stderr.lines().any(|line| line.contains("help:") && line.contains(fix)), "{}", outcome.stderr);
    assert!(!lab.path("marks/started").exists() && !lab.path("reports").exists(), "{place_and_cause}");
}

#[test]
fn without_a_slip_the_controller_starts() {
    let lab = lab(SCENARIO, MODEL);
    lab.run("simulate s.toml").exits(0).says("1,12.5,23,23");
    assert!(lab.path("marks/started").exists());
}

#[test]
fn a_slip_in_a_scenario_is_pointed_at_before_anything_starts() {
    let (brackets, sums) = ("[".repeat(50_000), format!("{}nox{}", "(".repeat(50_000), ")".repeat(50_000)));
    let cycle = "{ file = \"cycles/short.csv\" }";
    let cases = [
        ("kappa_i", "kapa_i", "s.toml:32: unknown key `kapa_i`", "did you mean `kappa_i`?"),
        ("[[measure]]", "[[measures]]", "s.toml:23: unknown key `measures`", "did you mean `measure`?"),
        ("command =", "comand =", "s.toml:4: unknown key `comand`", "did you mean `command`?"),
        ("speed = 15", "sped = 15", "s.toml:32: unknown key `sped`", "did you mean `speed`?"),
        ("integral(nox)", "integral(NOx)", "s.toml:25: unknown name `NOx`", "did you mean `nox`?"),
        (cycle, "{ cycle = \"ndec\" }", "s.toml:28: unknown cycle `ndec`", "did you mean `nedc`?"),
        ("total = 180", "total = -180", "s.toml:33: `total` cannot be negative", "drop the sign"),
        ("total = 180", "total = \"180 mg\"", "s.toml:33: `total` must be a number", "without quotes or a unit"),
        ("speed = 15", "speed = 1,5", "s.toml:32: this is not valid TOML", "with a point"),
        ("ambient = 23", "ambient = 73", "s.toml:28: the standard has `ambient` = 73 °C, outside", "check the unit"),
        ("[0, 200]", "[0, 20]", "s.toml:28: the standard has `speed` = 30 km/h at 2 s", "widen"),
        ("[0, 200]", "[200, 0]", "s.toml:13: this range is empty", "lower end first"),
        ("short.csv", "shrot.csv", "s.toml:28: there is no file", "did you mean `short.csv`?"),
        ("ecu.model", "ecu.mdl", "s.toml:8: there is no file", "did you mean `ecu.model`?"),
        ("[\"sh\",", "[\"./vendor\",", "s.toml:4: ", "relative"),
        ("[0, 200]", &brackets, "s.toml:13: this is not valid TOML", "less deeply"),
        ("(nox)", &sums, "s.toml:25: ", "split"),
        ("\"robust\"", "“robust”", "s.toml:31: this is not valid TOML", "curly quotes"),
        ("cycles/short", "cycles\\short", "s.toml:28: this is not valid TOML", "write paths with /"),
        ("models/ecu", "models\\ecu", "s.toml:8: a backslash in double quotes", "write paths with /"),
    ];
    for (from, to, place_and_cause, fix) in cases {
        assert_refused(&lab(SCENARIO.replace(from, to), MODEL), place_and_cause, fix);
    }
}

#[test]
fn a_slip_in_a_model_or_a_cycle_is_pointed_at_in_its_own_file() {
    let blocks = "if true then ".repeat(50_000);
    let cases = [
        ("speed > 0", "sped > 0", "ecu.model:4: unknown name `sped`", "did you mean `speed`?"),
        ("nox := ambient", "nox = ambient", "ecu.model:5: ", ":="),
        ("nox := ambient", "speed := 1", "ecu.model:5: ", ""),
        ("end\n", "", "ecu.model:4: ", "end"),
        ("if speed > 0 then", &blocks, "ecu.model:4: ", "split"),
        ("output nox", "output co2", "ecu.model", "`output nox`"),
    ];
    for (from, to, place_and_cause, fix) in cases {
        assert_refused(&lab(SCENARIO, MODEL.replace(from, to)), place_and_cause, fix);
    }
    let lab = lab(SCENARIO, MODEL);
    lab.write("cycles/short.csv", CYCLE.replace("12.5", "fast"));
    assert_refused(&lab, "short.csv:3: `fast` in `speed`", "number alone");
}

#[test]
fn files_saved_on_windows_read_as_any_other() {
    let savers: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").into_bytes(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| [text.as_bytes(), b"# edited in another editor: \xb0"].concat(),
    ];
    let windows = |text: &str| text.replace('\n', "\r\n");
    let scenario = windows(&SCENARIO.replace("\"cycles/short.csv\"", "'cycles\\short.csv'"));
    let judged = |lab: Lab| {
        let result = lab.run("run s.toml --runs 5 --seed 1 --json --report none").exits(0).json().remove(0);
        // A warning spells a path as the scenario does.
        ["scenario", "inputs", "worst", "warnings"].map(|field| result[field].to_string().replace(r"\\", "/"))
    };
    let expected = judged(lab(SCENARIO, MODEL));
    assert_eq!(expected[0], r#""Prüfstand""#);
    for save in savers {
        let lab = lab(save(&scenario), save(&windows(MODEL)));
        lab.write("cycles/short.csv", save(&windows(CYCLE)));
        assert_eq!(judged(lab), expected);
    }
}

#[test]
fn text_in_another_code_page_gets_a_warning() {
    let (before, after) = SCENARIO.split_once("Prüfstand").unwrap();
    let cyrillic = [before.as_bytes(), b"\xd1\xf2\xe5\xed\xe4", after.as_bytes()].concat();
    lab(cyrillic, MODEL).run("simulate s.toml").exits(0).says("Save that file as UTF-8");
}

/// Every table that refuses a key lists those that it takes.
#[test]
fn the_reference_names_every_key() {
    let reference = std::fs::read_to_string(repository("docs/scenarios.md")).unwrap();
    let stray = "zzzzzz = 1";
    let within = |table: &str| SCENARIO.replacen(table, &format!("{table}\n{stray}"), 1);
    let added = |table: &str| format!("{SCENARIO}{table}\n{stray}");
    let tables = ["[controller]", "[[input]]", "[[output]]", "[[measure]]", "[[standard]]", "[contract]"].map(within);
    let optional = ["[statistics]", "[recording]", "[report]"].map(added);
    let inline = ["write =", "file ="].map(|key| SCENARIO.replace(key, &format!("{stray}, {key}")));
    for scenario in tables.into_iter().chain(optional).chain(inline).chain([format!("{stray}\n{SCENARIO}")]) {
        let message = lab(scenario, MODEL).run("run s.toml").exits(2).stderr;
        let keys = message.split_once("choose from").expect(&message).1.split('`').skip(1).step_by(2);
        for key in keys {
            assert!([format!("`{key}`"), format!("[{key}]")].iter().any(|name| reference.contains(name)), "{key}");
        }
    }
}
