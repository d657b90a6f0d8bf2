//! Recorded runs against recorded standard runs, which are taken as all that the standard can do.

mod cautions;
mod compare;
mod cover;
mod driving;
mod verdict;

use std::path::Path;

use self::compare::Comparison;
use self::cover::Inputs;
use crate::contract::Behaviour;
use crate::error::{Error, Result};
use crate::finding::{Conclusion, Side};
use crate::format::{MonitorRecord, Reading, StandardRecord};
use crate::lang::Scratch;
use crate::recording::{Log, Options, Recorded, Role, Window};
use crate::scenario::{Scenario, with_settings};

pub struct Monitor<'a> {
    scenario: &'a Scenario,
    /// Every recorded run of every standard.
    runs: Vec<Run>,
}

/// A recorded run with its measures.
pub struct Run {
    /// Which of the recorded standards it is a repeat of; `None` for a run that is to be judged.
    standard: Option<usize>,
    pub recorded: Recorded,
    /// Only the outputs that were measured.
    pub behaviour: Behaviour,
}

impl Run {
    fn new(scenario: &Scenario, standard: Option<usize>, recorded: Recorded) -> Self {
        let mut behaviour = Behaviour { outputs: recorded.outputs.clone(), measures: Vec::new() };
        scenario.contract.measure(&recorded.inputs, &mut behaviour, &mut Scratch::default());
        let totals =
            scenario.recordings.options.wanted.iter().filter(|signal| signal.role == Role::Total).zip(&recorded.totals);
        for (signal, total) in totals {
            let places = scenario.contract.measures.iter().zip(&mut behaviour.measures);
            places.filter(|(measure, _)| measure.name == signal.name).for_each(|(_, value)| *value = *total);
        }
        behaviour.outputs.clone_from(&recorded.measured);
        Self { standard, recorded, behaviour }
    }

    fn steps(&self) -> usize {
        self.recorded.inputs.steps()
    }

    fn side(&self) -> Side {
        let Recorded { inputs, outputs, .. } = &self.recorded;
        Side {
            inputs: inputs.clone(),
            outputs: outputs.clone(),
            measures: self.behaviour.defined_measures(),
            ..Side::default()
        }
    }

    /// The file's name without its folders.
    fn name(&self) -> &str {
        self.recorded.reading.file.rsplit(['/', '\\']).next().unwrap_or_default()
    }
}

impl<'a> Monitor<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let standards = scenario.recordings.standards.iter().enumerate();
        let runs = standards
            .flat_map(|(at, standard)| standard.runs.iter().map(move |run| Run::new(scenario, Some(at), run.clone())));
        Self { scenario, runs: runs.collect() }
    }

    /// Refuses a scenario under which no recording can be judged.
    pub fn check_standards(&self) -> Result<()> {
        let error = Error::new("no [[standard]] has a `recording`, so there are no outputs to compare with").fix(
            "add recording = \"NEDC.csv\", the log of the standard test; `dopetest run` tests a controller instead",
        );
        if self.runs.is_empty() { Err(error.in_file(&self.scenario.path)) } else { Ok(()) }
    }

    /// `settings` are `KEY=VALUE` texts on top of the scenario's `[recording]`.
    pub fn judge(&self, file: &Path, settings: &[String]) -> Result<(Conclusion, MonitorRecord)> {
        self.check_standards()?;
        let Scenario { contract, interface, recordings, .. } = self.scenario;
        let options = with_settings(recordings.options.clone(), settings)?;
        let log = self.log(file, &options)?;
        let test = self.test_in(&log, &options)?;
        cautions::check_units(self, &test)?;
        let (all, reach) = (Vec::from_iter(&self.runs), self.reach(&test));
        let compare = |standard| Comparison::new(contract, interface.step, &all, standard, &test, reach);
        let comparisons: Vec<Comparison> = self.runs.iter().map(compare).collect();

        let mut record = MonitorRecord {
            recording: test.recorded.reading.clone(),
            settings: settings.to_vec(),
            standards: self.runs.iter().map(|run| self.standard_record(run)).collect(),
            ..MonitorRecord::default()
        };
        let later_start = || {
            let found =
                self.find_test(&log, options.window).ok().filter(|(_, is_covered)| *is_covered && !options.aligns);
            found.map(|(recorded, _)| recorded.reading.start)
        };
        let mut conclusion = verdict::conclude(self, &comparisons, &later_start, &mut record);
        conclusion.warnings.extend(cautions::warnings(self, &test, &log, &record));
        conclusion.warnings.extend(test.recorded.reading.warnings().filter(|it| it.kind != Reading::UNIT_NOT_STATED));
        Ok((conclusion, record))
    }

    /// The most steps by which an output may be matched earlier or later. A start that was searched for
    /// may be off by one, which must accuse no one.
    fn reach(&self, test: &Run) -> usize {
        let is_searched = self.runs.iter().chain([test]).any(|run| run.recorded.is_start_searched);
        self.scenario.contract.variations.tau_steps.max(usize::from(is_searched))
    }

    /// A recording as it would be judged.
    pub fn read(&self, file: &Path, options: &Options) -> Result<Run> {
        self.test_in(&self.log(file, options)?, options)
    }

    fn log(&self, file: &Path, options: &Options) -> Result<Log> {
        Log::read(file, &options.wanted, &options.dialect, self.scenario.interface.step)
    }

    fn test_in(&self, log: &Log, options: &Options) -> Result<Run> {
        let recorded = if options.aligns { self.find_test(log, options.window)?.0 } else { log.cut(options.window)? };
        Ok(Run::new(self.scenario, None, recorded))
    }

    /// The stretch of a log that a standard covers, and `true`; or else the one that is covered longest.
    fn find_test(&self, log: &Log, bounds: Window) -> Result<(Recorded, bool)> {
        let (mut longest, mut failure): (Option<(usize, Recorded)>, _) = (None, None);
        // A short standard may well cover a part of a long one's test.
        let mut standards: Vec<_> = self.runs.iter().map(|run| &run.recorded.inputs).collect();
        standards.sort_by_key(|inputs| std::cmp::Reverse(inputs.steps()));
        for standard in standards {
            let guides: Vec<(usize, &[f64])> = standard.columns().enumerate().collect();
            for window in log.align(&guides, bounds)? {
                let Ok(recorded) = log.cut(window).map_err(|error| failure.get_or_insert(error)) else { break };
                let inputs =
                    Inputs::new(&self.scenario.contract, self.scenario.interface.step, standard, &recorded.inputs);
                let allowance = inputs.allowance(0);
                if inputs.is_covered(&allowance) {
                    return Ok((recorded, true));
                }
                if longest.as_ref().is_none_or(|(steps, _)| allowance.steps > *steps + recorded.inputs.steps() / 20) {
                    longest = Some((allowance.steps, recorded));
                }
            }
        }
        match (longest, failure) {
            (Some((_, recorded)), _) => Ok((recorded, false)),
            (None, Some(error)) => Err(error),
            (None, None) => Ok((log.cut(bounds)?, false)),
        }
    }

    fn standard_name(&self, run: &Run) -> &str {
        run.standard.map_or("", |at| &self.scenario.recordings.standards[at].name)
    }

    fn standard_record(&self, run: &Run) -> StandardRecord {
        let interface = &self.scenario.interface;
        let standard = run.standard.map(|at| &self.scenario.recordings.standards[at]);
        let driving = standard.iter().flat_map(|standard| &standard.cycles).filter_map(|(input, cycle)| {
            let driven = run.recorded.inputs.column(*input);
            driving::assess(&interface.inputs[*input], cycle, driven, standard?.band, interface.step)
        });
        StandardRecord {
            standard: self.standard_name(run).to_owned(),
            reading: run.recorded.reading.clone(),
            measures: run.behaviour.defined_measures(),
            driving: driving.collect(),
        }
    }
}
