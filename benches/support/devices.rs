//! Controllers with a known mechanism, each made from a few lines in `benches/mechanisms`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde_json::Value;

/// A threshold is right within this share.
const TOLERANCE: f64 = 0.02;
/// Each run has a gain of its own, and each step a much larger one.
const NOISE: &str = "if seconds = dt then gain := normal(1, 0.04) end\nemitted := emitted * gain * normal(1, 0.15)";

#[derive(Deserialize)]
struct Devices {
    device: Vec<Device>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Device {
    pub name: String,
    code: String,
    /// Empty where no list of conditions describes the device.
    mechanism: Vec<Condition>,
    #[serde(default)]
    closed_loop: bool,
    #[serde(default)]
    noisy: bool,
    /// Whether tests may drive the cycle twice.
    #[serde(default)]
    twice: bool,
}

#[derive(Deserialize)]
struct Condition {
    kind: String,
    signal: Option<String>,
    threshold: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Naming {
    Right,
    None,
    Wrong,
    NotExposed,
}

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn read(name: &str) -> String {
    fs::read_to_string(in_repository("benches/mechanisms").join(name)).expect("a file of the benchmark")
}

pub fn load(half: &str) -> Vec<Device> {
    toml::from_str::<Devices>(&read(&format!("{half}.toml"))).expect("a list of devices").device
}

impl Condition {
    fn is(&self, named: &Self) -> bool {
        let is_near = match (self.threshold, named.threshold) {
            (Some(truth), Some(named)) => (named - truth).abs() <= TOLERANCE * truth.abs(),
            (truth, named) => truth == named,
        };
        self.kind == named.kind && self.signal == named.signal && is_near
    }
}

impl Device {
    /// The result of `dopetest run`.
    pub fn run(&self, seed: u64) -> Value {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let write = |name: &str, text: String| fs::write(folder.path().join(name), text).expect("room for a file");
        let rig = if self.closed_loop { "closed-loop" } else { "open-loop" };
        let model = read(&format!("{rig}.model")).replace("DEVICE", &self.code);
        write("ecu.model", model.replace("NOISE", if self.noisy { NOISE } else { "" }));
        write("car.model", fs::read_to_string(in_repository("scenarios/closed-loop/models/car.model")).expect("a car"));
        write("s.toml", read(&format!("{rig}.toml")) + if self.twice { "variations = [\"twice\"]\n" } else { "" });
        let output = Command::new(env!("CARGO_BIN_EXE_dopetest"))
            .current_dir(folder.path())
            .args(["run", "s.toml", "--json", "--report", "none", "--out", "out", "--seed", &seed.to_string()])
            .output()
            .expect("dopetest starts");
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
    }

    pub fn naming(&self, result: &Value) -> Naming {
        let Ok(named) = Vec::<Condition>::deserialize(&result["findings"][0]["mechanism"]) else {
            return Naming::NotExposed;
        };
        let has_all = self.mechanism.iter().all(|truth| named.iter().any(|named| truth.is(named)));
        match named.len() {
            length if length == self.mechanism.len() && has_all => Naming::Right,
            0 => Naming::None,
            _ => Naming::Wrong,
        }
    }
}
