//! `monitor`: a recording is judged against recorded standard runs.

use std::path::Path;
use std::time::SystemTime;

use crate::error::Result;
use crate::evidence::Evidence;
use crate::monitor::Monitor;
use crate::scenario::Scenario;

/// Once `file` has been judged, `keep` copies it into the result folder and gives the copy's path there.
pub fn monitor(
    scenario: &Scenario,
    monitor: &Monitor,
    file: &Path,
    settings: &[String],
    keep: impl FnOnce() -> Result<String>,
) -> Result<Evidence> {
    let started = SystemTime::now();
    let (conclusion, mut record) = monitor.judge(file, settings)?;
    record.copy = keep()?;
    let mut evidence = Evidence::new(scenario, conclusion, "monitor", 0, started, None);
    evidence.record.monitor = Some(record);
    Ok(evidence)
}
