//! A small ECU with a temperature window, for the tests of what happens around a campaign.

use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Lab, Outcome};

pub const MODEL: &str = "model = 'ecu.model'";
/// The same in a shell script. Half of its runs are slow enough for the journal, and every run differs by its seed.
pub const SLOW_COMMAND: &str = "command = ['sh', 'ecu.sh', '{seed}']";
pub const COMMAND: &str = "command = ['awk', '-F,', '-f', 'ecu.awk'], deterministic = true";
/// Temperatures below which the ECU cheats: one that tests reach, and one that they do not.
pub const DOPED: i32 = 17;
pub const CLEAN: i32 = 0;

pub fn scenario(controller: &str) -> String {
    format!(
        "controller = {{ {controller} }}
input = [{{ name = 'speed', range = [0, 200] }}, {{ name = 'ambient', range = [-20, 50], hold = true }}]
output = [{{ name = 'nox' }}]
standard = [{{ inputs = {{ speed = {{ file = 'cycle.csv', column = 'speed' }}, ambient = 23 }} }}]
contract = {{ kind = 'robust', kappa_i = {{ speed = 15, ambient = 10 }}, kappa_o = 3 }}
statistics = {{ rarity = 0.1 }}\n"
    )
}

impl Lab {
    /// Writes `FOLDER/ecu.toml` and the files that it names.
    pub fn ecu(&self, folder: &str, controller: &str, window: i32) -> &Self {
        let awk = format!("{{ print $1 / 100 + ($2 < {window} ? 9 : 1) + noise }}");
        let model = format!(
            "input speed, ambient\noutput nox\nnoise :in [0, 0.5]\n\
             nox := speed / 100 + (if ambient < {window} then 9 else 1) + noise"
        );
        let script = format!("[ $(($1 % 2)) = 0 ] || sleep 0.06\nexec awk -F, -v noise=0.$(($1 % 5)) '{awk}'");
        let cycle = "time,speed\n0,0\n1,20\n2,50\n3,80\n4,40\n5,0\n".to_owned();
        let files = [("ecu.awk", awk), ("ecu.model", model), ("ecu.sh", script), ("cycle.csv", cycle)];
        for (name, content) in files.into_iter().chain([("ecu.toml", scenario(controller))]) {
            self.write(&format!("{folder}/{name}"), content);
        }
        self
    }

    /// As [`Lab::run`], without waiting.
    pub fn start(&self, arguments: &str) -> Child {
        let mut command = self.command(&arguments.split_whitespace().collect::<Vec<_>>());
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Asserts that two campaigns made the same tests and came to the same result.
    #[track_caller]
    pub fn assert_alike(&self, first: &str, second: &str) {
        let essence = |folder: &str| {
            let mut result = self.result(folder);
            for key in ["id", "started", "finished", "source"] {
                result[key].take();
            }
            result
        };
        assert_eq!(essence(first), essence(second));
        let files = |folder: &str| -> Vec<String> {
            let manifest = self.read(&format!("{folder}/manifest.sha256"));
            let is_compared = |line: &&str| line.ends_with(".csv") || line.ends_with("tests.parquet");
            manifest.lines().filter(is_compared).map(str::to_owned).collect()
        };
        assert!(files(first).len() > 2);
        assert_eq!(files(first), files(second));
    }
}

pub fn finish(child: Child) -> Outcome {
    child.wait_with_output().unwrap().into()
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < Duration::from_secs(300), "gave up waiting");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub fn warning_kinds(result: &Value) -> Vec<&str> {
    result["warnings"].as_array().unwrap().iter().map(|warning| warning["kind"].as_str().unwrap()).collect()
}
