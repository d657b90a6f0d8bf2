mod known;
mod naive;

use std::fs;

use super::{Checked, Limits, Request, Subject, check};
use crate::error::Result;
use crate::scenario::Scenario;

/// A scenario whose controller is the file `name`, with the given content.
fn scenario(name: &str, content: &str, rest: &str) -> Scenario {
    let folder = tempfile::tempdir().unwrap();
    let kind = if name.ends_with(".csv") { "table" } else { "model" };
    fs::write(folder.path().join(name), content).unwrap();
    fs::write(folder.path().join("s.toml"), format!("controller = {{ {kind} = \"{name}\" }}\n{rest}")).unwrap();
    Scenario::load(folder.path().join("s.toml")).unwrap_or_else(|error| panic!("{error}"))
}

fn checked_within(scenario: &Scenario, limits: &Limits) -> Result<Checked> {
    let subject = Subject::disclosed(scenario.controller.as_ref().unwrap()).unwrap();
    check(&Request::new(scenario, subject, limits))
}

fn checked(scenario: &Scenario) -> Checked {
    let patient = Limits { time: std::time::Duration::from_secs(3600), ..Limits::default() };
    checked_within(scenario, &patient).unwrap_or_else(|error| panic!("{error}"))
}
