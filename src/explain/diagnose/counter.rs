//! Mechanisms that count up to a threshold: the time, the total of a signal, or a temperature of the plant.
//!
//! Steady drives at several speeds switch at different moments. The counter is what is the same at all of them.

use rand::RngExt;

use super::drive::resized;
use super::lab::{Attempt, Failure, Lab, Response, require, tail, tried};
use super::onset::{self, Onset};
use super::sweep::Point;
use super::validate::{Score, TRIALS};
use super::{Diagnosis, total_unit};
use crate::bisection::{digits, roundest};
use crate::finding::{Clause, Rule, Signals, Zone, running_total, signal_at};
use crate::trace::{Trace, extremes, mean};

/// The drives that a counter is fitted to: multiples of the witness's mean speed, and of its other offsets.
const FITTED: [(f64, f64); 5] = [(1.0, 1.0), (1.7, 1.3), (0.71, 1.12), (1.33, 1.04), (0.53, 1.2)];
const LEAST_FITTED: usize = 3;
/// A drive goes on for this many times the witness's length, or its distance if that takes longer.
const LENGTH: f64 = 1.3;
/// Steady drives emit less and stay cooler than a cycle. If they do not switch, their lengths and their offsets are
/// multiplied by the second pair.
const EFFORTS: [(f64, f64); 2] = [(1.0, 1.0), (3.0, 1.3)];
/// A moment may be out by this share of the time up to it, through lag or noise.
const LARGEST_SLACK: f64 = 0.015;
/// A controller may count a step's value in that step or in the next, and a plant answers a step later still.
const STEPS_LATE: usize = 2;
/// A total is no candidate if its signal has the same mean in all drives, to within this share. It is then a timer.
const SAME_MEAN: f64 = 0.05;
/// Trials of each outcome that must have been made.
const LEAST_TRIALS: usize = 3;
/// The points of each drive in the chart.
const CHART_POINTS: usize = 150;

#[derive(Clone, Copy, PartialEq)]
enum Counter {
    Time,
    Total(usize),
    /// The greatest value so far of an output times 1 or -1.
    Peak(usize, f64),
}

/// A drive, and the switch that it showed.
struct Switch {
    drive: Trace,
    response: Response,
    onset: Onset,
}

/// A counter that is the same at all switches, to within `slack` steps.
struct Candidate {
    counter: Counter,
    slack: usize,
    threshold: f64,
    /// The digits of the threshold in the unit that people use for it.
    digits: usize,
}

impl Counter {
    fn values(self, run: Signals) -> Vec<f64> {
        let samples = |signal| run.column(signal).unwrap_or_default();
        match self {
            Self::Time => (1..=run.inputs.steps()).map(|steps| steps as f64 * run.step).collect(),
            Self::Total(signal) => running_total(samples(signal), run.step).collect(),
            Self::Peak(signal, side) => {
                let peak = |peak: &mut f64, value: &f64| {
                    *peak = peak.max(side * value);
                    Some(*peak)
                };
                samples(signal).iter().scan(f64::NEG_INFINITY, peak).collect()
            }
        }
    }

    fn rule(self, threshold: f64) -> Rule {
        match self {
            Self::Time => Rule::Elapsed { seconds: threshold },
            Self::Total(signal) => Rule::Total { signal, amount: threshold },
            Self::Peak(signal, side) => Rule::Level { signal, zone: Zone::beyond(side * threshold, side) },
        }
    }
}

/// The counter behind the witness. Inputs that it does not read must not be needed for the switch.
pub fn identify(lab: &mut Lab) -> Attempt<Diagnosis> {
    let diagnosis = Experiment::any(lab, &lab.drives.held_witness(), true)?;
    let steady_size = diagnosis.onset.as_ref().map_or(0.0, |onset| onset.size);
    // The witness may switch under a heavy load, where there is more to switch off than in a steady drive.
    let witness = &lab.responses.test;
    let is_on = diagnosis.mechanism.clauses[0].rule.truth(lab.signals(lab.drives.witness, witness)).unwrap_or_default();
    let samples = witness.outputs.column(lab.watched).iter().zip(is_on);
    let while_on: Vec<f64> = samples.filter_map(|(value, is_on)| is_on.then_some(*value)).collect();
    let size = steady_size.max(lab.sign * (mean(&while_on) - lab.level(&lab.responses.standard)));
    require(lab.accounts_for_witness(&diagnosis.mechanism, size))?;
    Ok(diagnosis)
}

/// The counter that switches while the inputs that follow no cycle stay as in `background`.
pub fn identify_on(lab: &mut Lab, background: &Trace) -> Attempt<Diagnosis> {
    Experiment::any(lab, background, false)
}

struct Experiment<'e> {
    background: &'e Trace,
    /// Whether the offsets of the background are varied too.
    varies_offsets: bool,
    repeats: usize,
    longer: f64,
    further: f64,
}

impl Experiment<'_> {
    /// A noisy total reaches its threshold at another moment in each run, so single runs are tried before means.
    fn any(lab: &mut Lab, background: &Trace, varies_offsets: bool) -> Attempt<Diagnosis> {
        require(background.steps() > 1)?;
        for (longer, further) in EFFORTS {
            for repeats in [1].into_iter().chain(lab.is_noisy().then_some(lab.repeats())) {
                let experiment = Experiment { background, varies_offsets, repeats, longer, further };
                if let Some(diagnosis) = tried(experiment.run(lab))? {
                    return Ok(diagnosis);
                }
            }
        }
        Err(Failure::Refuted)
    }

    /// A drive that follows the cycle for `prefix` steps, and is steady from the step that is given with it.
    fn drive(&self, lab: &Lab, speed: f64, offsets: f64, prefix: usize, steps: usize) -> (Trace, usize) {
        let drives = lab.drives;
        let mut drive = drives.steady(self.background, None, steps);
        for input in drives.causes().into_iter().filter(|input| self.varies_offsets && !drives.follows_cycle(*input)) {
            let usual = drives.usual(input);
            drive =
                drives.holding(&drive, input, usual + self.further * offsets * (self.background.get(input, 0) - usual));
        }
        let Some(driven) = drives.driven() else { return (drive, 0) };
        let cycle = drives.reference.column(driven);
        let (low, high) = extremes(cycle);
        let level = (low + speed * (mean(drives.witness.column(driven)) - low)).min(high);
        let course = drives.course_of(driven, cycle[..prefix.clamp(1, cycle.len())].to_vec()).go(level);
        (drives.with(&drive, driven, &course), course.steps() + 1)
    }

    fn length(&self, lab: &Lab, speed: f64) -> usize {
        (self.longer * LENGTH * lab.drives.steps() as f64 / speed.min(1.0)) as usize
    }

    fn run(&self, lab: &mut Lab) -> Attempt<Diagnosis> {
        let mut switches = Vec::new();
        for (index, (speed, offsets)) in FITTED.into_iter().enumerate() {
            require(switches.len() + FITTED.len() - index >= LEAST_FITTED)?;
            let (drive, steady_from) = self.drive(lab, speed, offsets, 0, self.length(lab, speed));
            let response = lab.run_repeats(&drive, self.repeats)?;
            if let Some(onset) = onset::in_steady(lab, &response.outputs, steady_from) {
                switches.push(Switch { drive, response, onset });
            }
        }
        require(switches.len() >= LEAST_FITTED)?;
        let mut candidates = candidates(lab, &switches);
        require(!candidates.is_empty())?;
        let chosen = candidates.remove(0);
        let score = self.validate(lab, &chosen, &switches, &mut candidates)?;
        let stays = |switch: &Switch| {
            let watched = switch.response.outputs.column(lab.watched);
            let before = switch.onset.moves.iter().find(|moved| moved.output == lab.watched).map(|moved| moved.before);
            lab.sign * (mean(&watched[tail(watched.len())]) - before.unwrap_or(0.0)) > switch.onset.size / 4.0
        };
        // Whether a temperature that has come down again lets the switch go was not tried.
        let latches = (!matches!(chosen.counter, Counter::Peak(..))).then(|| switches.iter().all(stays));
        let mut diagnosis = Diagnosis { score, ..Diagnosis::default() };
        diagnosis.mechanism.clauses.push(Clause::new(chosen.counter.rule(chosen.threshold), latches));
        diagnosis.alternatives = candidates.iter().map(|other| other.counter.rule(other.threshold)).collect();
        diagnosis.lines = switches.iter().take(LEAST_FITTED).map(|switch| line(lab, chosen.counter, switch)).collect();
        diagnosis.onset = Some(switches.swap_remove(0).onset);
        Ok(diagnosis)
    }

    /// Drives that begin as the cycle does and go on at a new speed must switch when the counter says, or not at all.
    /// Those of the `others` that predict otherwise are dropped.
    fn validate(
        &self,
        lab: &mut Lab,
        chosen: &Candidate,
        switches: &[Switch],
        others: &mut Vec<Candidate>,
    ) -> Attempt<Score> {
        let earliest = switches.iter().map(|switch| switch.onset.step).min().unwrap_or(0);
        let window = onset::window(lab.drives.steps());
        let reads_offsets = match chosen.counter {
            Counter::Time => false,
            Counter::Total(signal) => Some(signal) != lab.drives.driven(),
            Counter::Peak(..) => true,
        };
        let is_timer = chosen.counter == Counter::Time;
        let mut off_steps = if is_timer { earliest * 19 / 20 } else { switches[0].onset.step * 6 / 5 };
        let [mut on, mut off] = [0, 0];
        for trial in 0..3 * TRIALS {
            if on >= TRIALS && off >= LEAST_TRIALS {
                break;
            }
            lab.renew_seeds();
            let prefix = (lab.rng.random_range(0.1..0.5) * earliest as f64) as usize;
            let mut speed = lab.rng.random_range(0.7..1.9);
            let mut offsets = if reads_offsets { lab.rng.random_range(1.0..1.3) } else { 0.0 };
            let mut steps = prefix + self.length(lab, speed);
            let is_to_stay_off = trial % 2 == 1 && off < LEAST_TRIALS;
            if is_to_stay_off {
                // These go further than a drive that switched, or last longer, and yet stay short of the threshold.
                speed = if is_timer { lab.rng.random_range(2.0..3.0) } else { lab.rng.random_range(0.25..0.45) };
                offsets *= lab.rng.random_range(0.1..0.4);
                steps = off_steps;
            }
            let (drive, steady_from) = self.drive(lab, speed, offsets, prefix, steps.max(2));
            let response = lab.run_repeats(&drive, self.repeats)?;
            let run = lab.signals(&drive, &response);
            let predicted = |candidate: &Candidate| {
                candidate.counter.values(run).iter().position(|value| *value >= candidate.threshold)
            };
            if let Some(step) = predicted(chosen).filter(|_| is_to_stay_off) {
                off_steps = step * 3 / 4;
            }
            if predicted(chosen).is_some_and(|step| step < steady_from + window || step + window > drive.steps()) {
                continue;
            }
            let seen = onset::in_steady(lab, &response.outputs, steady_from).map(|onset| onset.step);
            let agrees = |candidate: &Candidate| match (predicted(candidate), seen) {
                (Some(predicted), Some(seen)) => {
                    predicted.abs_diff(seen) <= STEPS_LATE + largest_slack(seen).max(chosen.slack)
                }
                (predicted, seen) => predicted == seen,
            };
            require(agrees(chosen))?;
            others.retain(agrees);
            on += usize::from(seen.is_some());
            off += usize::from(seen.is_none());
        }
        require(on >= LEAST_TRIALS && off >= LEAST_TRIALS)?;
        Ok(Score::of(on + off, off, self.repeats))
    }
}

fn largest_slack(moment: usize) -> usize {
    (LARGEST_SLACK * moment as f64) as usize
}

/// The counters that fit, the likeliest first.
fn candidates(lab: &Lab, switches: &[Switch]) -> Vec<Candidate> {
    let interface = lab.drives.interface;
    let inputs = interface.inputs.len();
    let runs: Vec<Signals> = switches.iter().map(|switch| lab.signals(&switch.drive, &switch.response)).collect();
    let before_switch = |signal: usize| {
        let samples = runs.iter().zip(switches);
        samples.map(move |(run, switch)| &run.column(signal).unwrap_or_default()[..switch.onset.step])
    };
    let varies = |signal: &usize| {
        let (least, most) = extremes(&before_switch(*signal).map(|samples| mean(samples).abs()).collect::<Vec<_>>());
        most - least > SAME_MEAN * most
    };
    let is_copy = |signal: &usize| (0..*signal).any(|earlier| before_switch(earlier).eq(before_switch(*signal)));
    let is_moved = |signal: &usize| switches[0].onset.moves.iter().any(|moved| inputs + moved.output == *signal);
    let signals: Vec<usize> = (0..inputs + interface.outputs.len()).filter(|signal| !is_copy(signal)).collect();
    let totals = signals.iter().copied().filter(varies).map(Counter::Total);
    let sensed = signals.iter().copied().filter(|signal| *signal >= inputs && !is_moved(signal));
    let peaks = sensed.flat_map(|signal| [1.0, -1.0].map(|side| Counter::Peak(signal, side)));
    let counters = [Counter::Time].into_iter().chain(totals).chain(peaks);
    let mut candidates: Vec<Candidate> = counters.filter_map(|counter| fit(lab, counter, &runs, switches)).collect();
    // Where counters cannot be told apart, a calibrator's round number speaks for one. The sort is stable, which
    // leaves the time before the inputs, and the inputs before the outputs.
    let best_slack = candidates.iter().map(|candidate| candidate.slack).min().unwrap_or(0);
    candidates.retain(|candidate| candidate.slack <= 2 * best_slack + 1);
    candidates.sort_by_key(|candidate| (candidate.slack > best_slack, candidate.digits));
    candidates
}

fn fit(lab: &Lab, counter: Counter, runs: &[Signals], switches: &[Switch]) -> Option<Candidate> {
    let values: Vec<Vec<f64>> = runs.iter().map(|run| counter.values(*run)).collect();
    let earliest = switches.iter().map(|switch| switch.onset.step).min()?;
    let is_output_total = matches!(counter, Counter::Total(signal) if signal >= runs[0].inputs.width());
    let common = |slack: usize| {
        let mut bounds = [f64::NEG_INFINITY, f64::INFINITY];
        for (values, switch) in values.iter().zip(switches) {
            // An output's total grows faster once it has switched, so it is read before that.
            let step = switch.onset.step;
            let last = (step + slack).min(values.len() - 1);
            let growth = values[step - 1] - values[step.saturating_sub(2)];
            let high = if is_output_total { values[step - 1] + (slack + 1) as f64 * growth } else { values[last] };
            let low = values[step.saturating_sub(STEPS_LATE + slack)];
            // A counter that stands still at the switch did not cause it.
            (high > low).then_some(())?;
            bounds = [bounds[0].max(low), bounds[1].min(high)];
        }
        (bounds[0] <= bounds[1]).then_some((slack, bounds))
    };
    let (slack, bounds) = (0..=largest_slack(earliest).max(1)).find_map(common)?;
    // The least slack leaves a narrower interval than noise warrants.
    let [low, high] = if slack == 0 { bounds } else { common(2 * slack)?.1 };
    let unit = match counter {
        Counter::Total(signal) => total_unit(&signal_at(lab.drives.interface, signal).unit).0,
        _ => 1.0,
    };
    let shown = roundest(low / unit, high / unit);
    let threshold = format!("{:.9e}", shown * unit).parse().ok()?;
    Some(Candidate { counter, slack, threshold, digits: digits(shown) })
}

/// The outputs of one drive against its counter.
fn line(lab: &Lab, counter: Counter, Switch { drive, response, onset }: &Switch) -> Vec<Point> {
    let steps = drive.steps().min(onset.step * 3 / 2 + 1);
    let values = counter.values(lab.signals(&resized(drive, steps), response));
    let side = if let Counter::Peak(_, side) = counter { side } else { 1.0 };
    let width = steps.div_ceil(CHART_POINTS);
    // The points are laid so that none straddles the switch.
    let starts = (onset.step % width..steps.saturating_sub(width)).step_by(width);
    starts.map(|start| Point::within(side * values[start + width / 2], response, start..start + width)).collect()
}
