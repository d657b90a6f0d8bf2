//! The top level of `result.json`.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{
    Basis, Bound, DeclaredRecord, Exploration, Fallback, Finding, MonitorRecord, Proof, Replay, Retest, Runs, Spread,
    Statistics, Stop, TripRecord, Verdict, Warning, Worst,
};
use crate::text::{
    Rounding, as_written, count, figure_against, grouped, list, percent, percent_at_most, run_length, with_unit,
};

pub const FORMAT: u32 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Record {
    pub format: u32,
    pub scenario: String,
    pub verdict: Verdict,
    pub basis: Basis,
    pub seed: u64,
    pub runs: Runs,
    pub first_violation_run: Option<u64>,
    pub worst: Option<Worst>,
    pub findings: Vec<Finding>,
    /// The verdict and its reason in plain sentences.
    pub summary: String,
    pub expect: Option<Verdict>,
    pub warnings: Vec<Warning>,
    /// Unique to this result.
    pub id: String,
    /// The release of dopetest, and the command that gave the result.
    pub version: String,
    pub command: String,
    /// RFC 3339, in UTC.
    pub started: String,
    pub finished: String,
    pub contract: ContractRecord,
    /// Seconds a sample.
    pub step: f64,
    pub inputs: Vec<SignalRecord>,
    pub outputs: Vec<SignalRecord>,
    pub measures: Vec<MeasureRecord>,
    pub controller: Option<ControllerRecord>,
    pub statistics: Option<Statistics>,
    #[serde(default)]
    pub declared: Vec<DeclaredRecord>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exhaustive: Option<Exploration>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback: Option<Fallback>,
    #[serde(default)]
    pub proof: Option<Proof>,
    pub report: ReportDetails,
    #[serde(default)]
    pub source: SourceRecord,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub monitor: Option<MonitorRecord>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trip: Option<TripRecord>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replay: Option<Replay>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retest: Option<Retest>,
}

impl Record {
    /// Where the result folder keeps the recordings that the command was given.
    pub fn copies_of_recordings(&self) -> impl Iterator<Item = &String> {
        let judged = self.monitor.iter().map(|monitor| &monitor.copy);
        let repeats = self.monitor.iter().flat_map(|monitor| &monitor.repeats).map(|repeat| &repeat.copy);
        let trips = self.trip.iter().flat_map(|trip| &trip.recordings).map(|recording| &recording.copy);
        judged.chain(repeats).chain(trips)
    }

    /// Gives each recording its hash. `hash_of` takes the path of a copy within the result folder.
    pub fn note_hashes(&mut self, hash_of: impl Fn(&str) -> Option<String>) {
        if let Some(monitor) = &mut self.monitor {
            monitor.recording.sha256 = hash_of(&monitor.copy);
            monitor.repeats.iter_mut().for_each(|repeat| repeat.reading.sha256 = hash_of(&repeat.copy));
            for run in &mut monitor.standards {
                run.reading.sha256 = self.source.files.get(&run.reading.file).and_then(|copy| hash_of(copy));
            }
        }
        for recording in self.trip.iter_mut().flat_map(|trip| &mut trip.recordings) {
            recording.reading.sha256 = hash_of(&recording.copy);
        }
    }

    /// Notes the least and the greatest value that was recorded of each input. An empty interval means that none was.
    pub fn note_recorded(&mut self, intervals: impl IntoIterator<Item = (f64, f64)>) {
        for (input, (least, greatest)) in self.inputs.iter_mut().zip(intervals) {
            input.tested = (least <= greatest).then_some((least, greatest));
        }
    }

    /// The findings with their places in `findings`. Those that a replay did not confirm come last.
    pub fn findings_by_rank(&self) -> Vec<(usize, &Finding)> {
        let again = |index: usize| self.replay.as_ref()?.findings.get(index);
        let mut ranked: Vec<_> = self.findings.iter().enumerate().collect();
        ranked.sort_by_key(|(index, _)| again(*index).is_some_and(|again| !again.confirmed));
        ranked
    }

    /// The finding that the verdict rests on.
    pub fn leading_finding(&self) -> Option<&Finding> {
        self.findings_by_rank().first().map(|(_, finding)| *finding)
    }

    /// The figures that the verdict rests on: the leading finding's, or else the worst pair's.
    pub fn figures(&self) -> Option<&Worst> {
        self.leading_finding().map(|finding| &finding.figures).or(self.worst.as_ref())
    }

    /// The same with the output's legal limit, which results of the first release give only with the measure.
    pub fn figures_with_limit(&self) -> Option<Worst> {
        let figures = self.figures()?;
        let measure = self.measures.iter().find(|measure| measure.signal.name == figures.output);
        Some(Worst { output_limit: measure.and_then(|measure| measure.limit), ..figures.clone() })
    }

    /// As in "speed off by 14 km/h". `figures` name the input that came nearest its bound, which says something only
    /// where no other input may vary, and where that bound is the same at every step.
    pub fn offset_in_words(&self, figures: &Worst) -> Option<String> {
        let mut free = self.inputs.iter().filter(|input| input.in_contract);
        let (Some(input), None) = (free.next(), free.next()) else { return None };
        let is_even = input.own_bound().is_none() || input.kappa.is_some();
        let distance = with_unit(&figure_against(figures.input_distance, input.kappa.as_slice()), &figures.input_unit);
        (is_even && figures.input_distance > 0.0).then(|| format!("{} off by {distance}", figures.input_title()))
    }

    /// The sentences that end the summary of a pass by sampling, and say how far it reaches. A report leaves them out of
    /// its statement of conformity, since it gives the same in rows of their own.
    pub fn reach_of_pass(&self) -> Vec<String> {
        let Some(statistics) = &self.statistics else { return Vec::new() };
        let rate = statistics.violation_rate.as_ref().map(|rate| {
            let seen = if rate.violations == 0 { "none".to_owned() } else { grouped(rate.violations) };
            format!(
                "Of {}, {seen} went past the bound, so with {} confidence at most {} of such tests do.",
                count(rate.tests, "independent random test"),
                percent(statistics.confidence),
                percent_at_most(rate.upper),
            )
        });
        let longest = statistics.longest_test.filter(|seconds| *seconds > 0.0);
        let sentences = [
            rate,
            longest.map(|seconds| format!("No test was longer than {}.", run_length(seconds))),
            Some("Testing cannot show that there is no violation.".to_owned()),
            self.inputs_tested(),
        ];
        sentences.into_iter().flatten().collect()
    }

    /// The values that tests really gave the inputs, which `range` may have cut short.
    fn inputs_tested(&self) -> Option<String> {
        const NAMED_INPUTS: usize = 6;
        let mut intervals: Vec<String> =
            self.inputs.iter().filter_map(|input| Some(input.taking(input.tested?))).collect();
        if intervals.len() > NAMED_INPUTS {
            let others = intervals.split_off(NAMED_INPUTS - 1);
            intervals.push(format!("{} as the report lists them", count(others.len() as u64, "other input")));
        }
        (!intervals.is_empty() && self.contract.kind != "clean").then(|| format!("The tests had {}.", list(intervals)))
    }

    /// From its start to its end, with any time that it lay interrupted.
    pub fn duration(&self) -> Duration {
        let time = |stamp: &str| chrono::DateTime::parse_from_rfc3339(stamp).ok();
        let span = time(&self.started).zip(time(&self.finished)).map(|(started, finished)| finished - started);
        span.and_then(|span| span.to_std().ok()).unwrap_or_default()
    }

    /// Whether this is the result so far of a campaign that can be resumed.
    pub fn is_interrupted(&self) -> bool {
        self.replay.is_none() && self.statistics.as_ref().is_some_and(|sampled| sampled.stopped == Stop::Interrupted)
    }
}

/// Where the scenario came from. It is filled in when the result folder is written.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SourceRecord {
    /// The scenario file's name, and its folder: in full, and as seen from the result folder.
    pub file: String,
    pub folder: String,
    pub relative_folder: String,
    /// The copy of each data file within the result folder, by its path as the scenario writes it.
    pub files: BTreeMap<String, String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ContractRecord {
    pub kind: String,
    /// What `compare` lists. The first release compared sets, and did not say so.
    #[serde(default)]
    pub compare: Vec<String>,
    /// The whole demand in plain sentences.
    pub text: String,
    /// `text` without the inputs' bounds, where the `bound` of each input says all of them.
    #[serde(default)]
    pub demand: Option<String>,
    /// Each standard in words, its name first.
    pub standards: Vec<String>,
    /// Each parameter of interest with its values.
    pub parameters: Vec<String>,
    /// The time tolerance in seconds; 0 where there is none.
    #[serde(default)]
    pub tau: f64,
    /// Who chose the bounds, and why.
    #[serde(default)]
    pub rationale: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SignalRecord {
    pub name: String,
    #[serde(default)]
    pub label: Option<String>,
    pub unit: String,
    pub range: Option<(f64, f64)>,
    /// Whether the range leaves out its lower and its upper end.
    #[serde(default)]
    pub open_ends: [bool; 2],
    /// The signal's own `kappa_i` or `kappa_o`, where that is one number.
    pub kappa: Option<f64>,
    /// The same in any form.
    #[serde(default)]
    pub bound: Option<Bound>,
    /// Whether the contract lets this input vary, or judges this output.
    pub in_contract: bool,
    /// For an input, the least and the greatest value that it took in the tests.
    #[serde(default)]
    pub tested: Option<(f64, f64)>,
}

impl SignalRecord {
    /// What reports call it.
    pub fn title(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.name)
    }

    /// As in "ambient from 13 to 33 °C".
    pub fn taking(&self, interval: (f64, f64)) -> String {
        format!("{} {}", self.title(), self.interval_in_words(interval))
    }

    /// As in "from 13 to 33 °C" or "at 23 °C".
    pub fn interval_in_words(&self, (lowest, highest): (f64, f64)) -> String {
        let rounding = Rounding::of([lowest, highest]).apart(lowest, highest);
        let [low, high] = [lowest, highest].map(|end| rounding.value(end));
        match low == high {
            true => format!("at {}", with_unit(&as_written(highest).unwrap_or(high), &self.unit)),
            false => format!("from {low} to {}", with_unit(&high, &self.unit)),
        }
    }

    /// Its own bound. Results of the first release have only `kappa`.
    pub fn own_bound(&self) -> Option<Bound> {
        self.bound.clone().or(self.kappa.map(Bound::either_way))
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct MeasureRecord {
    #[serde(flatten)]
    pub signal: SignalRecord,
    pub formula: String,
    pub limit: Option<f64>,
    /// Its value on each side of the first finding, or else of the closest pair.
    pub standard: Option<f64>,
    pub witness: Option<f64>,
    /// Where runs vary, the value above is a mean, and this says of how many runs and how widely they scatter.
    #[serde(default)]
    pub standard_spread: Option<Spread>,
    #[serde(default)]
    pub witness_spread: Option<Spread>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ControllerRecord {
    pub kind: String,
    pub text: String,
    pub files: Vec<HashedFile>,
    /// The confinement that was in force, a sentence each.
    pub confinement: Vec<String>,
    /// The lab's simulation with which it ran in closed loop.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub plant: Option<Box<ControllerRecord>>,
}

impl ControllerRecord {
    /// Its own, and then the plant's.
    pub fn all_files(&self) -> impl Iterator<Item = &HashedFile> {
        self.files.iter().chain(self.plant.iter().flat_map(|plant| &plant.files))
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct HashedFile {
    pub path: String,
    pub sha256: String,
}

/// The particulars that a report prints.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ReportDetails {
    pub lab: Option<String>,
    pub lab_address: Option<String>,
    /// Where the test was made, if not at the lab's address.
    pub location: Option<String>,
    pub customer: Option<String>,
    pub customer_address: Option<String>,
    /// The item under test.
    pub item: Option<String>,
    /// When the lab received it.
    pub received: Option<String>,
    /// The lab's own order or report number.
    pub reference: Option<String>,
    pub tester: Option<String>,
    pub approver: Option<String>,
    /// Departures from the method that the lab wishes to state.
    pub deviations: Option<String>,
    /// The logo's path within the result folder.
    pub logo: Option<String>,
}
