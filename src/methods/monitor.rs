//! `monitor`: a recording is judged against recorded standard runs.

use std::path::Path;
use std::time::SystemTime;

use crate::error::Result;
use crate::evidence::Evidence;
use crate::monitor::{Monitor, Request};
use crate::scenario::Scenario;

/// Once the files have been judged, `keep(index, file)` copies each into the result folder and gives its path there.
pub fn monitor(
    scenario: &Scenario,
    monitor: &Monitor,
    request: &Request,
    keep: impl Fn(usize, &Path) -> Result<String>,
) -> Result<Evidence> {
    let started = SystemTime::now();
    let (conclusion, record) = monitor.judge(request, keep)?;
    let mut evidence = Evidence::new(scenario, conclusion, "monitor", 0, started, None);
    evidence.record.monitor = Some(record);
    Ok(evidence)
}
