//! Road trips, which have no standard run: their measures part by part, the rules for a valid trip, and a search
//! for switches.

mod baseline;
mod causes;
mod drive;
mod dynamometer;
mod emission;
mod leads;
mod parts;
mod rules;
mod search;
mod step;
mod verdict;

use std::path::PathBuf;

use self::baseline::Seconds;
use self::causes::{Cause, Form};
use self::drive::Drive;
use self::leads::Draft;
use crate::error::Result;
use crate::finding::Conclusion;
use crate::format::{TripRecord, TripRecording};
use crate::scenario::{Scenario, with_settings};
use crate::stop;
use crate::trace::extremes;

pub struct Evaluation {
    pub conclusion: Conclusion,
    pub record: TripRecord,
    /// For each lead, the speeds of its test in km/h, one a second.
    pub cycles: Vec<Vec<f64>>,
    /// For each input, its least and its greatest value in all trips.
    pub intervals: Vec<(f64, f64)>,
}

/// `files` are trips of one car, at least one. `settings` are `KEY=VALUE` texts on top of `[recording]`.
pub fn evaluate(scenario: &Scenario, files: &[PathBuf], settings: &[String]) -> Result<Evaluation> {
    let options = with_settings(scenario.recordings.options.clone(), settings)?;
    let read = |file: &PathBuf| stop::check().and_then(|()| Drive::read(scenario, file, &options));
    let drives = files.iter().map(read).collect::<Result<Vec<Drive>>>()?;
    drive::check_distinct(&drives)?;
    let recording = |drive: &Drive| TripRecording {
        reading: drive.reading.clone(),
        copy: String::new(),
        parts: parts::parts(scenario, std::slice::from_ref(drive)),
    };
    let mut record = TripRecord {
        rules: rules::RULES.to_owned(),
        not_evaluated: rules::NOT_EVALUATED.map(str::to_owned).into(),
        parts: parts::parts(scenario, &drives),
        checks: drives.iter().flat_map(rules::checks).collect(),
        recordings: drives.iter().map(recording).collect(),
        settings: settings.to_vec(),
        ..TripRecord::default()
    };
    let cycles = find_leads(scenario, &drives, &mut record)?;
    let conclusion = verdict::conclude(&record, &scenario.contract.measures, &drives);
    let interval = |input: usize| {
        let ends = drives.iter().map(|drive| extremes(&drive.columns[input]));
        ends.fold((f64::INFINITY, f64::NEG_INFINITY), |all, own| (all.0.min(own.0), all.1.max(own.1)))
    };
    let intervals = (0..scenario.interface.inputs.len()).map(interval).collect();
    Ok(Evaluation { conclusion, record, cycles, intervals })
}

fn label_of(scenario: &Scenario, name: &str) -> Option<String> {
    let interface = &scenario.interface;
    let signals = interface.inputs.iter().chain(&interface.outputs).map(|signal| (&signal.name, &signal.label));
    let measures = scenario.contract.measures.iter().map(|measure| (&measure.name, &measure.label));
    signals.chain(measures).find(|(own, _)| *own == name)?.1.clone()
}

/// Fills in what `record` says of switches, and returns the cycle of each lead's test.
fn find_leads(scenario: &Scenario, drives: &[Drive], record: &mut TripRecord) -> Result<Vec<Vec<f64>>> {
    let seconds = Seconds::of(drives);
    let emissions = emission::emissions(scenario, drives);
    let mut common = causes::common(drives, &scenario.interface.inputs[0]);
    common
        .retain(|cause| cause.is_known() && emissions.iter().all(|emission| !emission.reads(cause.signal.as_deref())));
    for cause in &mut common {
        cause.label = cause.signal.as_deref().and_then(|name| label_of(scenario, name));
    }
    let mut groups: Vec<Vec<Draft>> = Vec::new();
    for emission in &emissions {
        stop::check()?;
        let mut own_total = causes::total(Form::OwnTotal, &emission.name, &emission.unit, &emission.trips);
        own_total.label = label_of(scenario, &emission.name);
        let title = own_total.signal_title();
        let causes: Vec<&Cause> = common.iter().chain([&own_total]).collect();
        let values = emission.trips.concat();
        if let Some(search) = search::search(&seconds, &values, &causes) {
            record.searched.push(title.to_owned());
            record.charts.extend(leads::charts(&search, title, &causes));
            groups.extend(leads::groups(&search, title, &seconds));
        }
    }
    let is_plain = |cause: &&Cause| !matches!(cause.form, Form::Start | Form::Peak);
    record.compared = common.iter().filter(is_plain).map(Cause::title).collect();
    if emissions.len() > 1 {
        groups.sort_by(|a, b| b[0].lead.score.total_cmp(&a[0].lead.score));
    }
    let mut cycles = Vec::new();
    for (index, group) in groups.into_iter().enumerate() {
        for Draft { mut lead, cycle } in group {
            lead.group = index + 1;
            record.leads.push(lead);
            cycles.push(cycle);
        }
    }
    Ok(cycles)
}
