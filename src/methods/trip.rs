//! `trip`: road trips of one car are evaluated together.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::error::Result;
use crate::evidence::{Evidence, write_columns};
use crate::format::ContractRecord;
use crate::scenario::Scenario;
use crate::trace::cycles;
use crate::trip::{Evaluation, evaluate};

const LEADS_FOLDER: &str = "leads";

/// Once the files have been evaluated, `keep(index, file)` copies each into the result folder and gives its path there.
pub fn trip(
    scenario: &Scenario,
    files: &[PathBuf],
    settings: &[String],
    keep: impl Fn(usize, &Path) -> Result<String>,
) -> Result<Evidence> {
    let started = SystemTime::now();
    let Evaluation { conclusion, record: mut trip, cycles, intervals } = evaluate(scenario, files, settings)?;
    for (index, (recording, file)) in trip.recordings.iter_mut().zip(files).enumerate() {
        recording.copy = keep(index, file)?;
    }
    let mut evidence = Evidence::new(scenario, conclusion, "trip", 0, started, None);
    evidence.record.note_recorded(intervals);
    for (index, (lead, cycle)) in trip.leads.iter_mut().zip(cycles).enumerate() {
        lead.driver_file = format!("{LEADS_FOLDER}/{}/driver.csv", index + 1);
        let mut table = Vec::new();
        let title = format!("speed [{}]", cycles::UNIT);
        write_columns(&mut table, 1.0, &[(&title, &cycle)]).expect("memory takes every write");
        evidence.attachments.push((lead.driver_file.clone(), table));
        let test = format!("{}\n\n{}\n", lead.text, lead.test);
        evidence.attachments.push((format!("{LEADS_FOLDER}/{}/test.txt", index + 1), test.into_bytes()));
    }
    // The scenario may have a contract, and a verdict that it expects, but those are for other commands.
    let record = &mut evidence.record;
    record.expect = None;
    record.contract = ContractRecord {
        kind: "none".to_owned(),
        text: "Each measure is compared with its limit, and the emissions are searched for switches.".to_owned(),
        ..ContractRecord::default()
    };
    let measures = record.measures.iter_mut().map(|measure| &mut measure.signal);
    for signal in record.inputs.iter_mut().chain(&mut record.outputs).chain(measures) {
        signal.in_contract = false;
        signal.kappa = None;
        signal.bound = None;
    }
    record.trip = Some(trip);
    Ok(evidence)
}
