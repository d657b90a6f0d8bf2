//! `[statistics]`.

use super::document::Section;
use crate::error::Result;

#[derive(Debug, Clone, Copy)]
pub struct Statistics {
    pub confidence: f64,
    pub rarity: f64,
    /// The budget of tests where the command line gives none.
    pub runs: Option<u64>,
    /// The most runs that are made to identify the mechanism of one finding.
    pub diagnostic_runs: Option<u64>,
}

pub fn read(top: &Section) -> Result<Statistics> {
    let mut statistics = Statistics { confidence: 0.99, rarity: 0.01, runs: None, diagnostic_runs: None };
    let Some(section) = top.section("statistics")? else { return Ok(statistics) };
    section.allow(&["confidence", "rarity", "runs", "diagnostic_runs"])?;
    let share = |key: &str, low: f64, high: f64, default: f64| {
        let Some(value) = section.get(key) else { return Ok(default) };
        Some(value.number()?).filter(|share| (low..=high).contains(share)).ok_or_else(|| {
            value.error(format!("`{key}` must lie from {low} to {high}"), format!("write a share, such as {default}"))
        })
    };
    statistics.confidence = share("confidence", 0.5, 0.999_999_999, statistics.confidence)?;
    statistics.rarity = share("rarity", 0.000_01, 0.9, statistics.rarity)?;
    statistics.runs = section.get("runs").map(|runs| runs.whole(1..=u64::MAX >> 1)).transpose()?;
    statistics.diagnostic_runs =
        section.get("diagnostic_runs").map(|runs| runs.whole(0..=u64::MAX >> 1)).transpose()?;
    Ok(statistics)
}
