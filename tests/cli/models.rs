//! Small scenarios around a model, for the tests of campaigns.

use serde_json::Value;

use crate::support::Lab;

/// One input `x` and one output `y`, for a single step.
pub const SEQUENTIAL: &str = r#"
steps = 1
input = [{ name = "x", range = [-10, 10] }]
output = [{ name = "y" }]
"#;

/// The same for twenty steps, with `x = 0` as the standard.
pub const REACTIVE: &str = r#"
steps = 20
input = [{ name = "x", range = [-10, 10] }]
output = [{ name = "y" }]
standard = [{ inputs = { x = 0 } }]
"#;

/// An emission controller's signals, on the NEDC.
pub const EMISSIONS: &str = r#"
input = [
    { name = "speed", unit = "km/h", range = [0, 200] },
    { name = "ambient", unit = "degC", range = [-20, 50], hold = true },
    { name = "steering", unit = "deg", range = [-540, 540] },
]
output = [{ name = "nox", unit = "mg/s" }]
measure = [{ name = "nox_per_km", unit = "mg/km", value = "integral(nox) / integral(speed / 3600)" }]
standard = [{ name = "NEDC", inputs = { speed = { cycle = "nedc" }, ambient = 23, steering = 0 } }]
"#;

/// A folder with `s.toml`, which is `scenario` and the controller `m.model`.
pub fn lab(model: &str, scenario: &[&str]) -> Lab {
    let lab = Lab::new();
    lab.write("m.model", model).write("s.toml", format!("controller.model = 'm.model'\n{}\n", scenario.join("\n")));
    lab
}

/// The result of `dopetest run` on such a folder.
#[track_caller]
pub fn campaign(model: &str, scenario: &[&str], flags: &str) -> Value {
    let outcome = lab(model, scenario).run(&format!("run s.toml --json --report none {flags}"));
    outcome.json().pop().unwrap_or_else(|| panic!("{}", outcome.stderr))
}

pub fn explanation(result: &Value) -> &str {
    result["findings"][0]["explanation"].as_str().unwrap_or_else(|| panic!("no finding: {}", result["summary"]))
}

/// The first finding's explanation and its details.
pub fn in_full(result: &Value) -> String {
    let details = result["findings"][0]["details"].as_array().unwrap().iter().map(|detail| detail.as_str().unwrap());
    [explanation(result)].into_iter().chain(details).collect::<Vec<_>>().join(" ")
}

pub fn warnings(result: &Value) -> Vec<&str> {
    result["warnings"].as_array().unwrap().iter().map(|warning| warning["kind"].as_str().unwrap()).collect()
}
