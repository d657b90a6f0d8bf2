//! `dopetest trip`: one result for road trips of one car.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::exit::Exit;
use super::flags::OutputFlags;
use super::recordings::{self, FileFlags};
use super::suite::{Case, Suite, stem};
use super::{driver, terminal};
use crate::error::Result;
use crate::format::{Fact, Record, TripRecord};
use crate::methods;
use crate::scenario::{Purpose, Scenario};
use crate::text::{figure, number, titled, with_unit};

const HELP: &str = "\
Exit codes:
  0  passed: the trips meet the checks and the limits, and no switch stands out
  2  bad usage or a bad file
  3  suspected: a limit is exceeded, or there is a lead
  4  inconclusive: neither of those, but a check is not met or too little could be evaluated
Observation alone never gives `doped`.";
/// Checks that are not met and are spelt out. The report has them all.
const CHECKS_SHOWN: usize = 12;

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    /// A scenario whose first input is the speed; it needs no standard and no contract
    #[arg(value_name = "SCENARIO")]
    scenario: PathBuf,
    /// Trips of one car, or folders of them; they are evaluated together
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    recordings::check_is_scenario(&arguments.scenario, "trip")?;
    let scenario = Arc::new(Scenario::load_for(Purpose::Reading, &arguments.scenario)?);
    let settings = arguments.files.settings(&scenario)?;
    let files = recordings::listed(&arguments.recordings)?;
    let name = scenario.name.clone();
    let case = Case { name: name.clone(), stem: stem(&arguments.scenario), scenario: Ok(scenario), subject: files };
    let suite = Suite { title: name, noun: "Trip", cases: vec![case], is_single: true };
    driver::judge(&suite, &arguments.output, false, |scenario, files, folder| {
        methods::trip(scenario, files, &settings, |index, file| recordings::keep(folder, files, index, file))
    })
}

/// The measures of each part, as a table.
pub fn print_parts(record: &Record, trip: &TripRecord) {
    let mut rows: Vec<Vec<String>> = vec![
        [""].into_iter().chain(trip.parts.iter().map(|part| &*part.name)).chain(["limit"]).map(str::to_owned).collect(),
    ];
    rows.push([titled("Distance", "km")].into_iter().chain(trip.parts.iter().map(|part| figure(part.km))).collect());
    for measure in &record.measures {
        let signal = &measure.signal;
        let values = trip.parts.iter().map(|part| part.figure(measure)).chain([measure.limit.map(number)]);
        let cells = values.map(|value| value.unwrap_or("-".to_owned()));
        rows.push([titled(signal.title(), &signal.unit)].into_iter().chain(cells).collect());
    }
    let width = rows.iter().map(|row| row[0].chars().count()).max().unwrap_or(0);
    for row in rows {
        let cells: String = row[1..].iter().map(|cell| format!("  {cell:>9}")).collect();
        terminal::print(&format!("  {:width$}{cells}", row[0]));
    }
    terminal::print("");
}

pub fn facts(trip: &TripRecord, folder: &Path) -> Vec<Fact> {
    let mut facts = Vec::new();
    for (index, lead) in trip.leads.iter().enumerate() {
        let text = format!("{}\n{}\n{}", lead.text, lead.test, folder.join(&lead.driver_file).display());
        facts.push((format!("Lead {}", index + 1), text));
    }
    let failed: Vec<_> = trip.checks.iter().filter(|check| check.passed == Some(false)).collect();
    for check in failed.iter().take(CHECKS_SHOWN) {
        let file = if trip.recordings.len() > 1 { format!("{}: ", check.recording) } else { String::new() };
        let value = with_unit(&check.figure().unwrap_or_default(), &check.unit);
        facts
            .push(("Not met".to_owned(), format!("{file}{}: {value}, where {} is asked", check.title, check.demand())));
    }
    if failed.len() > CHECKS_SHOWN {
        facts.push((String::new(), format!("and {} more in the report", failed.len() - CHECKS_SHOWN)));
    }
    facts.push(("Rules".to_owned(), format!("{}; the report says which are not evaluated", trip.rules)));
    facts
}
