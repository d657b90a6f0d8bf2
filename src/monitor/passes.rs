//! `repeat`: a recording of cycles that were driven back to back is cut into passes, each of which is judged on its own.

use super::{Judgement, Monitor, Run, gravity};
use crate::error::Result;
use crate::format::{PassRecord, Verdict};
use crate::recording::{Log, Options, Recorded, Window};
use crate::text::{count, list, seconds};

/// The most seconds between two passes.
const LONGEST_PAUSE: f64 = 60.0;

/// The passes of one recording. There is one where the cycle was not repeated.
pub struct Passes {
    pub runs: Vec<Run>,
    /// The time up to which the recording is to be judged, where that may be after the last pass.
    end: Option<f64>,
}

/// Looks for passes in one log.
struct Cutter<'a> {
    monitor: &'a Monitor<'a>,
    log: &'a Log,
    /// The first and the last time of the part of the log that is to be judged.
    start: f64,
    end: f64,
    step: f64,
    /// The seconds by which two passes may overlap, since one's last sample is often the next one's first.
    overlap: f64,
}

impl Passes {
    pub fn find(monitor: &Monitor, log: &Log, options: &Options) -> Result<Self> {
        let variations = monitor.scenario.contract.variations;
        let single = || Ok(Self { runs: vec![monitor.test_in(log, options)?], end: None });
        if !variations.is_repeated() {
            return single();
        }
        let step = monitor.scenario.interface.step;
        let (start, end) = log.extent(options.window)?;
        let cutter = Cutter { monitor, log, start, end, step, overlap: variations.tau + step.max(1.0) };
        let (first, mut is_covered) = if options.aligns { cutter.earliest()? } else { cutter.at_start()? };
        let mut passes = vec![first];
        while let Some(last) = passes.last().filter(|_| is_covered && passes.len() < variations.passes) {
            let Some((next, is_next_covered)) = cutter.after(last)? else { break };
            is_covered = is_next_covered;
            passes.push(next);
        }
        if passes.len() == 1 && !options.aligns {
            return single();
        }
        // Where the start is searched for, a log may hold more than the test, and a warning says so.
        let end = (!options.aligns).then_some(end);
        let several = passes.len() > 1;
        let run = |(index, recorded)| {
            let mut run = Run::new(monitor.scenario, None, recorded);
            run.name.extend(several.then(|| format!(" (pass {})", index + 1)));
            run
        };
        Ok(Self { runs: passes.into_iter().enumerate().map(run).collect(), end })
    }

    /// The seconds that are left to be judged after so many passes.
    pub fn rest_after(&self, passes: usize, step: f64) -> f64 {
        let end_of = |run: &Run| run.recorded.reading.start + (run.steps() - 1) as f64 * step;
        self.end.unwrap_or(end_of(&self.runs[self.runs.len() - 1])) - end_of(&self.runs[passes - 1])
    }
}

impl Cutter<'_> {
    fn length(&self, steps: usize) -> f64 {
        (steps - 1) as f64 * self.step
    }

    fn end_of(&self, pass: &Recorded) -> f64 {
        pass.reading.start + self.length(pass.inputs.steps())
    }

    /// The best pass between two times that is as long as `like`, and whether a standard covers it. `None` if there is
    /// no room for one.
    fn between(&self, start: f64, end: f64, like: &Recorded) -> Result<Option<(Recorded, bool)>> {
        let (start, end) = (start.max(self.start), end.min(self.end));
        let length = self.length(like.inputs.steps());
        if end - start < length - self.step.max(1.0) {
            return Ok(None);
        }
        let is_as_long = |steps: usize| (self.length(steps) - length).abs() <= 2.0 * self.overlap;
        self.monitor.find_within(self.log, |steps| is_as_long(steps).then_some(Window::from_to(start, end))).map(Some)
    }

    fn at_start(&self) -> Result<(Recorded, bool)> {
        self.monitor.find_within(self.log, |steps| Some(Window::from_to(self.start, self.start + self.length(steps))))
    }

    /// The pass that fits a standard best need not be the first.
    fn earliest(&self) -> Result<(Recorded, bool)> {
        let (mut first, mut is_covered) = self.monitor.find_test(self.log, Window::from_to(self.start, self.end))?;
        loop {
            let end = first.reading.start;
            let start = end - self.length(first.inputs.steps()) - LONGEST_PAUSE;
            match self.between(start, end + self.overlap, &first) {
                Ok(Some((earlier, true))) if earlier.reading.start < end => {
                    first = earlier;
                    is_covered = true;
                }
                _ => return Ok((first, is_covered)),
            }
        }
    }

    fn after(&self, pass: &Recorded) -> Result<Option<(Recorded, bool)>> {
        let end = self.end_of(pass);
        self.between(end - self.overlap, end + LONGEST_PAUSE + self.length(pass.inputs.steps()), pass)
    }
}

/// The verdict on a test from those on its passes. `unjudged` are the most seconds that a recording has after them.
pub fn conclude(mut passes: Vec<Judgement>, unjudged: f64, allowed: usize) -> Judgement {
    if passes.len() == 1 && unjudged <= LONGEST_PAUSE {
        return passes.remove(0);
    }
    let records: Vec<PassRecord> = (passes.iter())
        .map(|pass| PassRecord {
            start: pass.record.recording.start,
            verdict: pass.conclusion.verdict,
            measures: pass.measures.clone(),
        })
        .collect();
    // The first pass that breaks the contract shows where the switch lies. Of passes that keep it, the nearest is shown.
    let rank = |pass: &Judgement| {
        let excess = pass.conclusion.worst.as_ref().and_then(|worst| worst.relative_excess());
        (gravity(pass.conclusion.verdict), excess.filter(|_| pass.conclusion.verdict == Verdict::Passed))
    };
    let leading =
        (0..passes.len()).reduce(|best, next| if rank(&passes[next]) > rank(&passes[best]) { next } else { best });
    let mut warnings = Vec::new();
    for (index, pass) in passes.iter().enumerate() {
        let is_about_other_passes = |kind: &str| match kind {
            "driven-before-start" => index > 0,
            "driven-after-end" => index + 1 < passes.len(),
            _ => false,
        };
        for warning in pass.conclusion.warnings.iter().filter(|warning| !is_about_other_passes(&warning.kind)) {
            if !warnings.contains(warning) {
                warnings.push(warning.clone());
            }
        }
    }
    let mut judgement = passes.swap_remove(leading.unwrap_or(0));
    let conclusion = &mut judgement.conclusion;
    let verdicts = records.iter().enumerate().map(|(index, pass)| format!("pass {} {}", index + 1, pass.verdict));
    conclusion.summary += &format!(" Each pass was judged on its own: {}.", list(verdicts));
    if unjudged > LONGEST_PAUSE {
        conclusion.summary += &format!(" The last {} were not judged", seconds(unjudged));
        conclusion.summary += &match records.len() == allowed {
            true => format!(": `repeat` allows {}.", count(allowed as u64, "cycle")),
            false => ".".to_owned(),
        };
        if conclusion.verdict == Verdict::Passed {
            conclusion.verdict = Verdict::Inconclusive;
            conclusion.summary += " Leave them out with `--end`.";
        }
    }
    conclusion.warnings = warnings;
    judgement.record.passes = records;
    judgement
}
