//! Recorded runs against recorded standard runs.
//!
//! Each recording is first judged by itself, with the standard runs taken as all that the standard can do (`verdict`).
//! Measures whose scatter the lab has stated are then decided on the means of all repeats (`guard_band`).

mod cautions;
mod compare;
mod cover;
mod drivable;
mod driving;
mod guard_band;
mod passes;
mod repeats;
mod rounding;
mod scatter;
mod verdict;

use std::path::{Path, PathBuf};

use self::compare::Comparison;
use self::cover::Inputs;
use self::passes::Passes;
use self::repeats::{Outcome, Repeats};
use crate::contract::{Behaviour, Excess, Source, StandardRuns};
use crate::error::{Error, Result};
use crate::finding::{Conclusion, Side};
use crate::format::{MonitorRecord, Reading, RepeatRecord, StandardRecord, Verdict};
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
    /// The file's name without its folders, and which pass of it this is.
    name: String,
    pub recorded: Recorded,
    /// Only the outputs that were measured.
    pub behaviour: Behaviour,
}

/// One test to judge.
pub struct Request<'a> {
    /// One recording, or several repeats.
    pub files: &'a [PathBuf],
    /// `KEY=VALUE` texts on top of the scenario's `[recording]`.
    pub settings: &'a [String],
    /// How many other tests are judged beside it. They share the chance of error.
    pub other_tests: usize,
}

/// One recording, judged by itself.
struct Judged<'a> {
    test: &'a Run,
    /// With each standard run.
    comparisons: Vec<Comparison<'a>>,
    conclusion: Conclusion,
    record: MonitorRecord,
}

/// One pass of one test, judged over all of its recordings.
struct Judgement {
    conclusion: Conclusion,
    /// The copies of the files are not yet in it.
    record: MonitorRecord,
    /// The recording that the conclusion shows, and its measures.
    leading: usize,
    measures: Vec<Option<f64>>,
}

/// Orders verdicts by which of them stands for several.
fn gravity(verdict: Verdict) -> u8 {
    match verdict {
        Verdict::Passed | Verdict::Clean => 0,
        Verdict::Inconclusive => 1,
        Verdict::Suspected => 2,
        Verdict::Doped => 3,
    }
}

impl Run {
    fn new(scenario: &Scenario, standard: Option<usize>, recorded: Recorded) -> Self {
        let mut behaviour = Behaviour { outputs: recorded.outputs.clone(), ..Behaviour::default() };
        scenario.contract.measure(&recorded.inputs, &mut behaviour, &mut Scratch::default());
        let totals =
            scenario.recordings.options.wanted.iter().filter(|signal| signal.role == Role::Total).zip(&recorded.totals);
        for (signal, total) in totals {
            let places = scenario.contract.measures.iter().zip(&mut behaviour.measures);
            places.filter(|(measure, _)| measure.name == signal.name).for_each(|(_, value)| *value = *total);
        }
        behaviour.outputs.clone_from(&recorded.measured);
        let name = recorded.reading.file.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
        Self { standard, name, recorded, behaviour }
    }

    fn steps(&self) -> usize {
        self.recorded.inputs.steps()
    }

    fn side(&self) -> Side {
        let Recorded { inputs, outputs, .. } = &self.recorded;
        Side {
            spreads: Vec::new(),
            inputs: inputs.clone(),
            outputs: outputs.clone(),
            measures: self.behaviour.defined_measures(),
            ..Side::default()
        }
    }

    fn name(&self) -> &str {
        &self.name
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
        self.scenario.refuse_sampled_keys("monitor", true)?;
        self.check_scenario().map_err(|error| error.in_file(&self.scenario.path))
    }

    fn check_scenario(&self) -> Result<()> {
        let contract = &self.scenario.contract;
        if self.runs.is_empty() {
            return Err(Error::new("no [[standard]] has a `recording`, so there are no outputs to compare with").fix(
                "add recording = \"NEDC.csv\", the log of the standard test; `dopetest run` tests a controller instead",
            ));
        }
        let custom =
            contract.outputs.iter().filter(|term| term.on_measures && matches!(term.source, Source::Custom { .. }));
        let mut read = custom.flat_map(|term| term.source.signals()).map(|measure| &contract.measures[measure]);
        if let Some(measure) = read.find(|measure| measure.has_guard_band()) {
            let cause =
                format!("the `repeatability` and `uncertainty` of `{}` cannot be applied to a `d_out`", measure.name);
            return Err(Error::new(cause).fix("bound the measure itself in `kappa_o`, or remove those keys"));
        }
        self.standard_runs().iter().try_for_each(|standard| contract.check_percentages(standard))
    }

    fn standard_runs(&self) -> Vec<StandardRuns<'_>> {
        let tests = self.runs.chunk_by(|a, b| a.standard == b.standard);
        let pooled = tests.map(|runs| StandardRuns {
            name: self.standard_name(&runs[0]),
            runs: runs.iter().map(|run| (&run.behaviour, 1)).collect(),
        });
        pooled.collect()
    }

    fn has_guard_bands(&self) -> bool {
        let contract = &self.scenario.contract;
        contract.outputs.iter().any(|term| compare::has_guard_band(contract, term))
    }

    /// `keep(index, file)` copies a file into the result, and gives its path there.
    pub fn judge(
        &self,
        request: &Request,
        keep: impl Fn(usize, &Path) -> Result<String>,
    ) -> Result<(Conclusion, MonitorRecord)> {
        self.check_standards()?;
        let options = with_settings(self.scenario.recordings.options.clone(), request.settings)?;
        let logs = request.files.iter().map(|file| self.log(file, &options)).collect::<Result<Vec<_>>>()?;
        let files = logs.iter().map(|log| Passes::find(self, log, &options)).collect::<Result<Vec<_>>>()?;
        let count = files.iter().map(|file| file.runs.len()).min().unwrap_or(0);
        let judge = |pass: usize| {
            let tests: Vec<&Run> = files.iter().map(|file| &file.runs[pass]).collect();
            self.judge_pass(&tests, &logs, &options, (request.other_tests + 1) * count)
        };
        let judgements = (0..count).map(judge).collect::<Result<_>>()?;
        let rests = files.iter().map(|file| file.rest_after(count, self.scenario.interface.step));
        let Judgement { conclusion, mut record, leading, .. } =
            passes::conclude(judgements, rests.fold(0.0, f64::max), self.scenario.contract.variations.passes);

        record.settings = request.settings.to_vec();
        record.other_tests = request.other_tests;
        record.copy = keep(leading, &request.files[leading])?;
        for (repeat, index) in record.repeats.iter_mut().zip((0..files.len()).filter(|index| *index != leading)) {
            repeat.copy = keep(index, &request.files[index])?;
        }
        Ok((conclusion, record))
    }

    /// `tests` are repeats of one test, one from each of `logs`. So many `decisions` share the chance of error.
    fn judge_pass(&self, tests: &[&Run], logs: &[Log], options: &Options, decisions: usize) -> Result<Judgement> {
        let judged = tests.iter().zip(logs).map(|(test, log)| self.judge_alone(test, log, options));
        let judged = judged.collect::<Result<Vec<_>>>()?;
        let repeats = Repeats { monitor: self, judged: &judged, tests: decisions };
        let Outcome { mut conclusion, leading, guard_bands } = repeats.conclude();

        for (one, log) in judged.iter().zip(logs) {
            let of_reading = one.test.recorded.reading.warnings().filter(|it| it.kind != Reading::UNIT_NOT_STATED);
            for warning in cautions::warnings(self, one.test, log, &one.record).into_iter().chain(of_reading) {
                if !conclusion.warnings.contains(&warning) {
                    conclusion.warnings.push(warning);
                }
            }
        }
        conclusion.warnings.extend(cautions::identical_repeats(tests));
        conclusion.warnings.extend(self.scenario.contract.limit_warnings(&self.standard_runs()));

        let repeat = |index: usize| RepeatRecord {
            reading: tests[index].recorded.reading.clone(),
            copy: String::new(),
            measures: tests[index].behaviour.defined_measures(),
        };
        let record = MonitorRecord {
            repeats: (0..tests.len()).filter(|index| *index != leading).map(repeat).collect(),
            guard_bands,
            ..judged[leading].record.clone()
        };
        Ok(Judgement { conclusion, record, leading, measures: tests[leading].behaviour.defined_measures() })
    }

    fn judge_alone<'t>(&'t self, test: &'t Run, log: &Log, options: &Options) -> Result<Judged<'t>> {
        cautions::check_units(self, test)?;
        let Scenario { contract, interface, .. } = self.scenario;
        let (all, reach) = (Vec::from_iter(&self.runs), self.reach(test));
        let compare = |standard| Comparison::new(contract, interface.step, &all, standard, test, reach);
        let mut comparisons: Vec<Comparison> = self.runs.iter().map(compare).collect();
        let excesses: Vec<Excess> = comparisons.iter().map(|comparison| rounding::excess(self, comparison)).collect();
        // What rounding can explain gives way to any graver excess, and a slight one to any other verdict too.
        let gravest = excesses.iter().copied().max().unwrap_or(Excess::None);
        for (comparison, excess) in comparisons.iter_mut().zip(excesses) {
            if excess < gravest || excess == Excess::SlightRounding {
                comparison.excuse();
            }
        }
        let mut record = MonitorRecord {
            recording: test.recorded.reading.clone(),
            standards: self.runs.iter().map(|run| self.standard_record(run)).collect(),
            ..MonitorRecord::default()
        };
        let later_start = || {
            let found =
                self.find_test(log, options.window).ok().filter(|(_, is_covered)| *is_covered && !options.aligns);
            found.map(|(recorded, _)| recorded.reading.start)
        };
        let mut conclusion = verdict::conclude(self, &comparisons, &later_start, &mut record);
        if let Some(found) = conclusion.findings.pop_if(|_| gravest == Excess::GrossRounding) {
            conclusion.verdict = Verdict::Suspected;
            conclusion.summary =
                format!("{} The outputs have so few digits that rounding could explain it.", found.finding.explanation);
            conclusion.closest = Some(found.pair);
        }
        conclusion.warnings.extend(gravest.warning());
        Ok(Judged { test, comparisons, conclusion, record })
    }

    /// A standard run as a test beside itself, which only a `max` or `min` can fail.
    fn against_itself<'r>(&'r self, run: &'r Run) -> Comparison<'r> {
        Comparison::new(&self.scenario.contract, self.scenario.interface.step, &[run], run, run, 0)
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
        self.find_within(log, |_| Some(bounds))
    }

    /// The same where `bounds(steps)` says where to look for a standard of that length, if at all.
    fn find_within(&self, log: &Log, bounds: impl Fn(usize) -> Option<Window>) -> Result<(Recorded, bool)> {
        let (mut longest, mut failure): (Option<(usize, Recorded)>, _) = (None, None);
        // A short standard may well cover a part of a long one's test.
        let mut standards: Vec<_> = self.runs.iter().map(|run| &run.recorded.inputs).collect();
        standards.sort_by_key(|inputs| std::cmp::Reverse(inputs.steps()));
        let standards: Vec<_> = standards.into_iter().filter_map(|one| Some((one, bounds(one.steps())?))).collect();
        for &(standard, bounds) in &standards {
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
            (None, None) => Ok((log.cut(standards.first().map(|(_, bounds)| *bounds).unwrap_or_default())?, false)),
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
